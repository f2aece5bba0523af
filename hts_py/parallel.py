"""The one way work is spread over cores: an ordered map, so that no result depends on the number of workers."""

import logging
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from hts_py.errors import HtsError

T = TypeVar("T")
R = TypeVar("R")
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Workers:
    """Threads are enough: WORLD and the compiled kernels release the interpreter lock."""

    pool: ThreadPoolExecutor
    jobs: int

    def map(self, function: Callable[[T], R], items: Sequence[T], title: str) -> Iterator[R]:
        """Results in the order of `items`, a few computed ahead, under a progress bar if logs go to a terminal."""
        pending: deque[Future[R]] = deque()
        hidden = None if log.isEnabledFor(logging.INFO) else True
        with tqdm(total=len(items), desc=f"  {title}", leave=False, disable=hidden) as bar:
            for index in range(len(items)):
                ahead = items[index + len(pending) : index + 4 * self.jobs]
                pending.extend(self.pool.submit(function, item) for item in ahead)
                yield pending.popleft().result()
                bar.update()

    def attempt(self, function: Callable[[T], R], items: Sequence[T], title: str) -> Iterator[R | HtsError]:
        """As `map`, but bad input in one item comes back as that item's result."""

        def guarded(item: T) -> R | HtsError:
            try:
                return function(item)
            except HtsError as error:
                return error

        return self.map(guarded, items, title)


@contextmanager
def start_workers(jobs: int | None = None) -> Iterator[Workers]:
    """`jobs` workers, or one a core. BLAS is held to one thread, since its sums vary with its thread count."""
    if jobs is None:
        jobs = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if jobs < 1:
        raise HtsError(f"jobs must be 1 or more, not {jobs}")
    pool = ThreadPoolExecutor(jobs)
    try:
        with threadpool_limits(1):
            yield Workers(pool, jobs)
    finally:
        pool.shutdown(cancel_futures=True)
