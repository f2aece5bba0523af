"""Named stages, whose results are kept and reused for as long as their inputs stand."""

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
from hts_py.support.files import PathLike

log = logging.getLogger(__name__)
_KIND = "hts_py stage"
_LONG_SECONDS = 15  # after a shorter stage, little memory is idle, and asking for it again would cost too much time


class Result(NamedTuple):
    """What a stage made. A later stage that depends on it lists `key` among its inputs."""

    header: dict[str, Any]
    arrays: Arrays
    key: str = ""


class Stage(NamedTuple):
    """Raise `version` whenever the same inputs would give another result, so that no upgrade reuses a stale one.

    A stage that `is_shared` is alike in every recipe, so recipes that work in one folder keep one copy of it.
    """

    name: str
    version: int
    is_shared: bool = False

    def numbered(self, number: int) -> "Stage":
        return self._replace(name=f"{self.name}-{number}")


def fingerprint(inputs: object) -> str:
    return hashlib.sha256(json.dumps(inputs, default=repr, sort_keys=True).encode()).hexdigest()


@contextmanager
def announced(name: str) -> Iterator[None]:
    log.info("%s", name)
    start = time.perf_counter()
    yield
    if (seconds := time.perf_counter() - start) > _LONG_SECONDS:
        return_freed_memory()
    log.info("  took %.1f s", seconds)


@contextmanager
def work_folder(path: PathLike) -> Iterator[Path]:
    """The folder, locked, and cleared of half-written files. The system frees the lock when its process dies."""
    folder = Path(path)
    lock = filelock.FileLock(folder / "lock")
    try:
        (folder / "stages").mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise HtsError(f"{folder}: another run is training here; wait for it, or use another work folder") from None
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
    """Recipes that share a folder keep their results apart by a `prefix`."""

    def __init__(self, folder: Path, prefix: str = "") -> None:
        self.scratch, self.prefix = folder.absolute(), prefix

    def _place(self, stage: Stage) -> Path:
        is_own = self.prefix and not stage.is_shared
        return self.scratch / (f"{self.prefix}-{stage.name}.zip" if is_own else f"{stage.name}.zip")

    def _stored(self, stage: Stage, key: str) -> Result | None:
        with suppress(HtsError), read_archive(self._place(stage), _KIND, 1) as (header, arrays):
            if header["key"] == key:
                return Result(header["result"], arrays, key)
        return None

    def _store(self, stage: Stage, result: Result) -> None:
        write_archive(self._place(stage), _KIND, 1, {"key": result.key, "result": result.header}, result.arrays)

    def run(self, stage: Stage, inputs: object, compute: Callable[[], Result]) -> Result:
        """The stored result if it came from the same `inputs` and is whole; else a new one."""
        key = fingerprint([stage.name, stage.version, inputs])
        if stored := self._stored(stage, key):
            log.info("%s: up to date", stage.name)
            return stored
        with announced(stage.name):
            self._store(stage, result := compute()._replace(key=key))
        return result

    def run_each(
        self,
        stage: Stage,
        inputs: object,
        items: Sequence[object],
        compute: Callable[[list[int]], Iterable[Any]],
        holds: Callable[[Any], bool] = lambda result: True,
    ) -> list[Any]:
        """A result that JSON can hold for each item, which rests on that item and on the `inputs` that all share.

        `compute` is given the places of those items alone that have no stored result, or none that still `holds`.
        """
        key, names = fingerprint([stage.name, stage.version, inputs]), [fingerprint(item)[:32] for item in items]
        stored = found.header if (found := self._stored(stage, key)) else {}
        results = {name: stored[name] for name in names if name in stored and holds(stored[name])}
        if missing := [index for index, name in enumerate(names) if name not in results]:
            with announced(stage.name):
                if results:
                    log.info("  %d kept, %d to do again", len(names) - len(missing), len(missing))
                results.update(zip([names[index] for index in missing], compute(missing), strict=True))
                self._store(stage, Result(results, {}, key))
        else:
            log.info("%s: up to date", stage.name)
        return [results[name] for name in names]
