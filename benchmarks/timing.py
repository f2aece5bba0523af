"""Timing whole processes."""

import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median
from typing import NamedTuple

import psutil
from threadpoolctl import threadpool_limits

HTS_PY = (sys.executable, "-m", "hts_py")
# The time between readings of memory. Less misses fewer peaks, and slows the run that is timed.
_READING_SECONDS = 0.25
# A run longer than these seconds is flagged if a virtual machine's host took this share of it.
_MOST_STOLEN = 0.05
_LEAST_SECONDS = 10


class Run(NamedTuple):
    """`peak_bytes` is the most that the process and those that it started held at once."""

    seconds: float
    peak_bytes: int
    log: str


def _held(child: psutil.Process, parent: psutil.Process) -> int:
    """Return a child's bytes of memory, or 0 if it has ended."""
    with suppress(psutil.NoSuchProcess):
        held = child.memory_info().rss
        # Until it has become its own program, it only shows its parent's memory again.
        if child.cmdline() != parent.cmdline():
            return held
    return 0


@contextmanager
def _memory(pid: int) -> Iterator[list[int]]:
    """Collect readings of a process's memory with its children's, and of its own peak.

    The peak that `wait4` reports will not do, as it may be this process's.
    """
    sums = [0]
    is_done = threading.Event()

    def watch() -> None:
        while not is_done.wait(_READING_SECONDS):
            with suppress(psutil.Error, OSError):
                parent = psutil.Process(pid)
                own = parent.memory_info().rss
                sums.append(own + sum(_held(each, parent) for each in parent.children(True)))
                peaks = re.findall(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
                sums.extend(1024 * int(peak) for peak in peaks)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield sums
    finally:
        is_done.set()


def _stolen_seconds() -> float:
    """Return the time of each core that a virtual machine's host has so far given to others."""
    return getattr(psutil.cpu_times(), "steal", 0.0) / (psutil.cpu_count() or 1)


@contextmanager
def on_one_core() -> Iterator[None]:
    """Hold this process, and any that it starts meanwhile, to one core and one thread of BLAS."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        with threadpool_limits(1):
            yield
    finally:
        os.sched_setaffinity(0, cores)


def run(command: Sequence[object], one_core: bool = False, variables: Mapping[str, str] | None = None) -> Run:
    """Time a command, with more environment `variables`. If it fails, so does the benchmark."""
    pin = (lambda: os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})) if one_core else None
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        stolen = _stolen_seconds()
        process = subprocess.Popen(
            list(map(str, command)), stdout=log, stderr=log, preexec_fn=pin, env={**os.environ, **(variables or {})}
        )
        with _memory(process.pid) as sums:
            _, status, _ = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = status
        log.seek(0)
        if status:
            sys.exit(f"{command[:5]} failed:\n{log.read()[-2000:]}")
        share = (_stolen_seconds() - stolen) / seconds
        if share > _MOST_STOLEN and seconds > _LEAST_SECONDS:
            print(f"          the host took {share:.0%} of the cores' time from a run of {seconds:.4g} s", flush=True)
        return Run(seconds, max(sums), log.read())


def typical(command: Sequence[object]) -> float:
    """Return the median seconds of nine runs."""
    return median(run(command).seconds for _ in range(9))


def show(title: str, value: float, reference: float, unit: str = "s") -> None:
    print(f"{value / reference:8.3f}  {title} ({value:.4g} against {reference:.4g} {unit})", flush=True)
