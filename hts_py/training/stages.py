"""Named stages, whose results are kept and reused for as long as their inputs stand."""

import hashlib
import json
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from hts_py import __version__
from hts_py.archive import Arrays, read_archive, write_archive
from hts_py.errors import HtsError

log = logging.getLogger(__name__)
_KIND = "hts_py stage"


class Result(NamedTuple):
    """What a stage made. A later stage that depends on it lists `key` among its inputs."""

    header: dict[str, Any]
    arrays: Arrays
    key: str = ""


def fingerprint(inputs: object) -> str:
    return hashlib.sha256(json.dumps(inputs, default=repr, sort_keys=True).encode()).hexdigest()


@contextmanager
def announced(name: str) -> Iterator[None]:
    log.info("%s", name)
    start = time.perf_counter()
    yield
    log.info("  took %.1f s", time.perf_counter() - start)


class Stages:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def run(self, name: str, inputs: object, compute: Callable[[], Result]) -> Result:
        """The stored result if it came from the same `inputs` and is whole; else a new one."""
        path, key = self.folder / f"{name}.zip", fingerprint([__version__, name, inputs])
        with suppress(HtsError), read_archive(path, _KIND, 1) as (header, arrays):
            if header["key"] == key:
                log.info("%s: up to date", name)
                return Result(header["result"], arrays, key)
        with announced(name):
            result = compute()
            write_archive(path, _KIND, 1, {"key": key, "result": result.header}, result.arrays)
        return result._replace(key=key)
