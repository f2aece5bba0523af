"""Runs named stages, whose results are kept and reused for as long as their inputs stand.

A memoiser such as joblib's would store pickles, and hash the corpus that a stage is given. Here a
result is an archive, and a stage lists the few settings and keys that it rests on.
"""

import hashlib
import json
import logging
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import filelock

from hts_py.support.allocation import return_freed_memory
from hts_py.support.archive import Arrays, read_archive, write_archive
from hts_py.support.errors import HtsError
from hts_py.support.file_cache import FileCache
from hts_py.support.files import PathLike

log = logging.getLogger(__name__)
_KIND = "hts_py stage"
# Only a stage of over so many seconds gives its freed memory back. After a shorter one little is
# idle, and asking for it again would cost too much time.
_LONG_SECONDS = 15


class Result(NamedTuple):
    """Holds what a stage made. A later stage that depends on it lists `key` among its inputs."""

    header: dict[str, Any]
    arrays: Arrays
    key: str = ""


class Stage(NamedTuple):
    """Names a step of a recipe.

    Raise `version` whenever the same inputs would give another result, so that no upgrade reuses a
    stale one. A stage that `is_shared` is alike in every recipe, so recipes that work in one folder
    keep one copy of it.
    """

    name: str
    version: int
    is_shared: bool = False

    def numbered(self, number: int) -> "Stage":
        return self._replace(name=f"{self.name}-{number}")


def fingerprint(inputs: object) -> str:
    """Hash some inputs. What JSON cannot hold counts by its `repr`, which must show all of it."""
    text = json.dumps(inputs, default=repr, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


@contextmanager
def announced(name: str) -> Iterator[None]:
    """Log the name of a step, and then how long it took."""
    log.info("%s", name)
    start = time.perf_counter()
    yield
    seconds = time.perf_counter() - start
    if seconds > _LONG_SECONDS:
        return_freed_memory()
    log.info("  took %.1f s", seconds)


@contextmanager
def work_folder(path: PathLike) -> Iterator[Path]:
    """Lock the folder for one run, and clear it of half-written files.

    The system frees the lock when its process dies.
    """
    folder = Path(path)
    lock = filelock.FileLock(folder / "lock")
    try:
        (folder / "stages").mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise HtsError(
            f"{folder}: another run is training here; wait for it, or use another work folder",
        ) from None
    except OSError as error:
        raise HtsError(f"{folder}: cannot be used as the work folder: {error.strerror}") from error
    try:
        for place in (folder, folder / "stages", folder / "features", folder / "labels"):
            for leftover in place.glob(".*.partial"):
                leftover.unlink()
        yield folder
    finally:
        lock.release()


class Stages:
    """Keeps the results of stages in a folder. Recipes that share one differ in their `prefix`."""

    def __init__(self, folder: Path, prefix: str = "") -> None:
        self.scratch = folder.absolute()
        self.prefix = prefix

    def _place(self, stage: Stage) -> Path:
        if self.prefix and not stage.is_shared:
            return self.scratch / f"{self.prefix}-{stage.name}.zip"
        return self.scratch / f"{stage.name}.zip"

    def by_take(self, stage: Stage, names: Iterable[str]) -> FileCache:
        """Return a stage's cache of results that are too large to hold together, with none but these in it."""
        cache = FileCache(self._place(stage).with_suffix(""))
        cache.keep_only(set(names))
        return cache

    def _stored(self, stage: Stage, key: str) -> Result | None:
        with suppress(HtsError), read_archive(self._place(stage), _KIND, 1) as (header, arrays):
            if header["key"] == key:
                return Result(header["result"], arrays, key)
        return None

    def _store(self, stage: Stage, result: Result) -> None:
        header = {"key": result.key, "result": result.header}
        write_archive(self._place(stage), _KIND, 1, header, result.arrays)

    def run(self, stage: Stage, inputs: object, compute: Callable[[], Result]) -> Result:
        """Return the stored result if it is whole and of the same `inputs`, or else compute it."""
        key = fingerprint([stage.name, stage.version, inputs])
        stored = self._stored(stage, key)
        if stored:
            log.info("%s: up to date", stage.name)
            return stored
        with announced(stage.name):
            result = compute()._replace(key=key)
            self._store(stage, result)
        return result

    def run_each(
        self,
        stage: Stage,
        inputs: object,
        items: Sequence[object],
        compute: Callable[[list[int]], Iterable[Any]],
        holds: Callable[[Any], bool] = lambda result: True,
    ) -> list[Any]:
        """Return a result for each item, and compute only those that are not stored.

        A result must fit in JSON, and rest only on its item and on the `inputs` that all share.
        `compute` is given the indices of the items with no stored result that still `holds`.
        """
        key = fingerprint([stage.name, stage.version, inputs])
        names = [fingerprint(item)[:32] for item in items]
        found = self._stored(stage, key)
        stored = found.header if found else {}
        results = {name: stored[name] for name in names if name in stored and holds(stored[name])}
        missing = [index for index, name in enumerate(names) if name not in results]
        if missing:
            with announced(stage.name):
                if results:
                    log.info("  %d kept, %d to do again", len(names) - len(missing), len(missing))
                for index, result in zip(missing, compute(missing), strict=True):
                    results[names[index]] = result
                self._store(stage, Result(results, {}, key))
        else:
            log.info("%s: up to date", stage.name)
        return [results[name] for name in names]
