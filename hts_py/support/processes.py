"""Worker processes, for work whose many small steps would leave threads waiting for the interpreter lock.

They are new interpreters, so they neither inherit the host's threads, as a fork would, nor run its main script again.
"""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from queue import SimpleQueue
from typing import Any

import cloudpickle

from hts_py.support.allocation import reuse_freed_memory

_MOST_PROCESSES = 15  # each takes about 200 MB
_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def start_module(name: str, *arguments: str, pipe: int = subprocess.DEVNULL) -> subprocess.Popen[bytes]:
    """`python -m name`, with the modules that this process has, one BLAS thread, and nothing to say."""
    settings = {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), **dict.fromkeys(_BLAS_THREADS, "1")}
    command = [sys.executable or "", "-P", "-m", name, *arguments]
    return subprocess.Popen(command, env=os.environ | settings, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)


class _Seat:
    """A process, started by its first task. If it fails in any way, its tasks are done in the calling thread."""

    def __init__(self, is_apart: bool) -> None:
        self.is_apart = is_apart
        self.process: subprocess.Popen[bytes] | None = None

    def call(self, function: Callable[[Any], Any], packed: bytes, item: Any) -> Any:
        if self.is_apart:
            try:
                self.process = self.process or start_module(__name__, pipe=subprocess.PIPE)
                assert self.process.stdin and self.process.stdout
                self.process.stdin.write(cloudpickle.dumps((packed, item)))
                self.process.stdin.flush()
                is_done, result = pickle.load(self.process.stdout)
                if is_done:
                    return result
            except (OSError, EOFError, pickle.UnpicklingError):
                self.close()
        return function(item)

    def close(self) -> None:
        self.is_apart = False
        if self.process:
            with suppress(OSError), self.process:
                self.process.kill()


class Processes:
    """A seat for each of `jobs` threads. One at least is in this process, which is idle otherwise."""

    def __init__(self, jobs: int) -> None:
        self.seats, self.free = [_Seat(0 < seat <= _MOST_PROCESSES) for seat in range(jobs)], SimpleQueue[_Seat]()
        for seat in self.seats:
            self.free.put(seat)

    def sharing(self, function: Callable[[Any], Any]) -> Callable[[Any], Any]:
        """The same function, run at whichever seat is free."""
        return partial(self._call, function, cloudpickle.dumps(function))

    def _call(self, function: Callable[[Any], Any], packed: bytes, item: Any) -> Any:
        seat = self.free.get()
        try:
            return seat.call(function, packed, item)
        finally:
            self.free.put(seat)

    def close(self) -> None:
        for seat in self.seats:
            seat.close()


def _serve() -> None:
    """Until the input ends, as it does when the parent dies. The parent repeats a task that raises, to raise it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    reuse_freed_memory()
    results, unpacked = os.fdopen(os.dup(1), "wb"), lru_cache(maxsize=1)(pickle.loads)
    os.dup2(2, 1)
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        packed, item = pickle.load(sys.stdin.buffer)
        try:
            answer = cloudpickle.dumps((True, unpacked(packed)(item)))
        except Exception:
            answer = pickle.dumps((False, None))
        results.write(answer)
        results.flush()


if __name__ == "__main__":
    _serve()
