"""Labels from a corpus's texts."""

import logging
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from hts_py.corpus.labels import Readers, find_labels, labels_from_json, labels_to_json
from hts_py.corpus.pairing import read_list
from hts_py.corpus.transcripts import holds_sentences, read_transcripts
from hts_py.frontend import FRONT_ENDS
from hts_py.frontend.base import FrontEnd, label_of
from hts_py.frontend.kana import label_kana
from hts_py.frontend.lexicon import Lexicon, WatchedLexicon
from hts_py.frontend.reading import Word
from hts_py.labels.label import Label
from hts_py.support.errors import HtsError, some
from hts_py.support.files import PathLike
from hts_py.support.parallel import Workers, or_error
from hts_py.support.stages import Stage, Stages, fingerprint

log = logging.getLogger(__name__)
LABELLING = Stage("labelling", 4, is_shared=True)
PHRASING = Stage("phrasing", 2, is_shared=True)
_BATCH = 50
_LISTED = 50


def _given(result: Label | HtsError) -> Label:
    if isinstance(result, HtsError):
        raise result
    return result


class Labelled(NamedTuple):
    """By name: an untimed label or why there is none, and its words. `front_end` has learnt from those words."""

    front_end: FrontEnd
    labels: Mapping[str, Label | HtsError]
    words: Mapping[str, Sequence[Word]]
    warnings: list[str]

    @property
    def readers(self) -> Readers:
        return {name: partial(_given, result) for name, result in self.labels.items()}

    def choice(self) -> str:
        if not self.words:
            return "labels are made from the kana and their accents"
        front_end, lexicon = self.front_end, ", after the lexicon" * bool(self.front_end.lexicon)
        reader = f"the front end {FRONT_ENDS.name_of(front_end)} ({front_end.version()}){lexicon}"
        return f"text in {front_end.language} is read by {reader}"

    def report(self) -> None:
        log.info("%s", self.choice())
        for warning in self.warnings:
            log.warning("%s", warning)

    def guesses(self) -> Iterator[str]:
        """A line on each way in which words were guessed, the commonest words first."""
        kinds: dict[str, Counter[str]] = {}
        for word in (word for words in self.words.values() for word in words if word.is_guessed):
            kinds.setdefault(word.origin, Counter())[word.text] += 1
        for origin, counts in sorted(kinds.items()):
            listed = some((text for text, _ in counts.most_common()), _LISTED)
            yield f"words whose phones were guessed ({origin}), which a lexicon can mend: {listed}"


def front_end_key(front_end: FrontEnd) -> list[object]:
    """All that decides how it reads."""
    settings = front_end.to_archive()[0]
    return [FRONT_ENDS.name_of(front_end), settings, fingerprint(front_end.lexicon.text), front_end.version()]


def _entries(lexicon: Lexicon, words: Sequence[str]) -> list[list[str]]:
    return [[word, *entry] for word in words if (entry := lexicon.get(word))] if lexicon else []


def _read(front_end: FrontEnd, text: str, place: str) -> dict[str, Any]:
    """As JSON, with the words that were looked up in the lexicon, and the entries that they had."""
    lexicon = WatchedLexicon(source=front_end.lexicon)
    try:
        reading = replace(front_end, lexicon=lexicon).read_utterance(text, place)
        label: Label | HtsError = label_of(reading, place)
        found: dict[str, Any] = {"words": reading.words, "warnings": reading.warnings}
    except HtsError as error:
        label, found = error, {"words": (), "warnings": ()}
    asked = sorted(lexicon.asked)
    return found | {"label": labels_to_json([label], [place])[0], "asked": asked, "entries": _entries(lexicon, asked)}


def label_transcripts(
    path: PathLike,
    front_end: FrontEnd,
    workers: Workers,
    stages: Stages | None = None,
    learns_from: Callable[[str], bool] | None = None,
    only: Collection[str] | None = None,
) -> Labelled:
    """With `stages`, a text is read again only if it has changed, or an entry that it needs in the lexicon.

    The front end learns from the names that `learns_from` picks.
    """
    rows = read_transcripts(path, front_end.language)
    if "kana" in next(iter(rows.values()))[1]:
        from_kana = {n: or_error(lambda r: label_kana(r[1]["kana"], r[1]["accent"], r[0]), r) for n, r in rows.items()}
        return Labelled(front_end, from_kana, {}, [])
    rows = {name: row for name, row in rows.items() if only is None or name in only}
    places, texts = [place for place, _ in rows.values()], [cells["text"] for _, cells in rows.values()]

    def for_each(
        stage: Stage, reader: FrontEnd, items: Sequence[object], one: Callable[[int], Any], **more: Any
    ) -> Any:
        def compute(indices: Sequence[int]) -> list[Any]:
            return list(workers.map_brief(one, indices, _BATCH, stage.name))

        if stages is None:
            return compute(range(len(items)))
        return stages.run_each(stage, front_end_key(replace(reader, lexicon=Lexicon())), items, compute, **more)

    readings = for_each(
        LABELLING,
        front_end,
        texts,
        lambda index: _read(front_end, texts[index], places[index]),
        holds=lambda reading: reading["entries"] == _entries(front_end.lexicon, reading["asked"]),
    )
    words = [list(map(Word.from_json, reading["words"])) for reading in readings]
    labels = labels_from_json([reading["label"] for reading in readings], places)
    taught = [own for name, own in zip(rows, words, strict=True) if learns_from and learns_from(name)]
    learnt = front_end.knowing_words(taught) if taught else front_end

    def relabel(index: int) -> Any:
        label = labels[index]
        label = learnt.relabelled(words[index], label) if isinstance(label, Label) else label
        return labels_to_json([label], [places[index]])[0]

    if learnt != front_end:
        labels = labels_from_json(for_each(PHRASING, learnt, readings, relabel), places)
    return Labelled(
        learnt,
        dict(zip(rows, labels, strict=True)),
        dict(zip(rows, words, strict=True)),
        [f"{place}: {line}" for place, reading in zip(places, readings, strict=True) for line in reading["warnings"]],
    )


def given_labels(
    labels: PathLike | None,
    transcripts: PathLike | None,
    front_end: FrontEnd | None,
    workers: Workers,
    listing: PathLike | None = None,
) -> tuple[Readers, PathLike]:
    """Labels as they stand, or as a voice's front end reads the transcripts; and where they are from."""
    if (labels is None) == (transcripts is None):
        raise HtsError("give either the recordings' labels or their transcripts")
    if labels is not None and not holds_sentences(labels, front_end.language if front_end else None):
        return find_labels(labels), labels
    path = transcripts or labels or ""
    if front_end is None:
        raise HtsError(f"{path}: this voice has no front end to read text with; give it labels")
    labelled = label_transcripts(path, front_end, workers, only=set(read_list(listing)) if listing else None)
    labelled.report()
    return labelled.readers, path
