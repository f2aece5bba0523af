"""A corpus's labels by name: a folder of label files, or one master label file (MLF)."""

import re
from base64 import b64decode, b64encode
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from functools import partial
from itertools import starmap
from pathlib import Path
from typing import Any

from hts_py.corpus.pairing import LABEL_SUFFIXES, files_by_name, utterance_name
from hts_py.labels.deflated import DeflatedLabel
from hts_py.labels.label import Label
from hts_py.labels.reader import MLF_ENTRY, MLF_MARK, parse_lines, read_label
from hts_py.support.errors import HtsError
from hts_py.support.files import PathLike, numbered_lines, read_text

Readers = dict[str, Callable[[], Label]]
_SEARCH = re.compile(r'"([^"]+)"\s*[-=]>\s*"?([^"]+)"?')


def find_labels(path: PathLike) -> Readers:
    """For each name, a function that reads its label, so that one bad label does not hide the others."""
    if Path(path).is_file():
        return _master_labels(path)
    return {name: partial(read_label, file) for name, file in files_by_name(path, LABEL_SUFFIXES).items()}


def labels_at(path: Path) -> Readers:
    """As `find_labels`, but a file that is not named `*.mlf` is one label."""
    return (
        find_labels(path) if path.is_dir() or path.suffix.lower() == ".mlf" else {path.stem: partial(read_label, path)}
    )


def labels_to_json(results: Sequence[Label | HtsError], sources: Sequence[str]) -> list[Any]:
    """Labels, or why there are none, without their sources, so that a stage's result outlives a move of the corpus."""

    def stored(item: Label | HtsError, source: str) -> Any:
        if isinstance(item, HtsError):
            return str(item).removeprefix(source)
        return [b64encode(DeflatedLabel.of(item).data).decode(), item.ends]

    return list(starmap(stored, zip(results, sources, strict=True)))


def labels_from_json(items: Sequence[Any], sources: Sequence[str]) -> list[Label | HtsError]:
    def restored(item: Any, source: str) -> Label | HtsError:
        if isinstance(item, str):
            return HtsError(source + item)
        data, ends = item
        return DeflatedLabel.from_data(b64decode(data), None if ends is None else tuple(ends), source)

    return list(starmap(restored, zip(items, sources, strict=True)))


def _master_labels(path: PathLike) -> Readers:
    lines = numbered_lines(read_text(path))
    if not lines or lines[0][1] != MLF_MARK:
        raise HtsError(f"{path}: labels come as a folder, or as one file that starts with {MLF_MARK}")
    found: Readers = {}
    searched: Readers = {}
    body: list[tuple[int, str]] | None = None
    for number, line in lines[1:]:
        if search := _SEARCH.fullmatch(line):
            searched = _in_folder(search[1], search[2], Path(path), number) | searched
        elif (header := re.fullmatch(r'"([^"]+)"', line)) and (body is None or MLF_ENTRY.fullmatch(line)):
            name, body = utterance_name(header[1].removesuffix(".rec")), []
            if name in found:
                raise HtsError(f"{path}, line {number}: {name} is labelled twice")
            found[name] = searched.get(name) or partial(parse_lines, body, f"{path} ({name})")
        elif line in (".", MLF_MARK):
            body = None
        elif body is None:
            raise HtsError(f'{path}, line {number}: expected a name such as "*/a.lab", not {line[:60]!r}')
        else:
            body.append((number, line))
    if not found and not searched:
        raise HtsError(f"{path}: holds no labels, and points to no file that fits its patterns")
    return searched | found


def _in_folder(pattern: str, folder: str, master: Path, line: int) -> Readers:
    """The labels that `"pattern" -> "folder"` points to.

    HTK finds a relative folder from where it is run, which is usually the MLF's own folder or one above.
    """
    places = [base / folder for base in (*master.absolute().parents[:3], Path())]
    if not (place := next((place for place in places if place.is_dir()), None)):
        raise HtsError(f"{master}, line {line}: there is no folder {folder}; correct it, or give the labels' folder")
    wanted, files = pattern.rpartition("/")[2].replace("[", "[[]"), files_by_name(place, LABEL_SUFFIXES)
    return {name: partial(read_label, file) for name, file in files.items() if fnmatchcase(file.name, wanted)}
