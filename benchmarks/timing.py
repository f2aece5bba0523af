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

HTS_PY = (sys.executable, "-m", "hts_py")
_READING_SECONDS = 0.25
_MOST_STOLEN, _LEAST_SECONDS = 0.05, 10  # of the cores' time, in a run that long


class Run(NamedTuple):
    """`peak_bytes` is the most that the process and those that it started held at once."""

    seconds: float
    peak_bytes: int
    log: str


def _held(child: psutil.Process, parent: psutil.Process) -> int:
    """Nothing if it has ended, or has not yet become its own program and so only shows its parent's memory again."""
    with suppress(psutil.NoSuchProcess):
        return child.memory_info().rss * (child.cmdline() != parent.cmdline())
    return 0


@contextmanager
def _memory(pid: int) -> Iterator[list[int]]:
    """Readings of the process with its children, and of its own peak. That from `wait4` may be this process's."""
    sums, is_done = [0], threading.Event()

    def watch() -> None:
        while not is_done.wait(_READING_SECONDS):
            with suppress(psutil.Error, OSError):
                parent = psutil.Process(pid)
                sums.append(parent.memory_info().rss + sum(_held(each, parent) for each in parent.children(True)))
                peaks = re.findall(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
                sums.extend(1024 * int(peak) for peak in peaks)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield sums
    finally:
        is_done.set()


def _stolen_seconds() -> float:
    """For each core, since the start: the time that a virtual machine's host has given to others."""
    return getattr(psutil.cpu_times(), "steal", 0.0) / (psutil.cpu_count() or 1)


def run(command: Sequence[object], one_core: bool = False, variables: Mapping[str, str] | None = None) -> Run:
    pin = (lambda: os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})) if one_core else None
    with tempfile.TemporaryFile("w+") as log:
        start, stolen = time.perf_counter(), _stolen_seconds()
        process = subprocess.Popen(
            list(map(str, command)), stdout=log, stderr=log, preexec_fn=pin, env={**os.environ, **(variables or {})}
        )
        with _memory(process.pid) as sums:
            _, status, _ = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, status
        log.seek(0)
        if status:
            sys.exit(f"{command[:5]} failed:\n{log.read()[-2000:]}")
        if (share := (_stolen_seconds() - stolen) / seconds) > _MOST_STOLEN and seconds > _LEAST_SECONDS:
            print(f"          the host took {share:.0%} of the cores' time from a run of {seconds:.4g} s", flush=True)
        return Run(seconds, max(sums), log.read())


def typical(command: Sequence[object]) -> float:
    return median(run(command).seconds for _ in range(9))


def show(title: str, value: float, reference: float, unit: str = "s") -> None:
    print(f"{value / reference:8.3f}  {title} ({value:.4g} against {reference:.4g} {unit})", flush=True)
