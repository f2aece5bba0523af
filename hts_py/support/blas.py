"""Holding BLAS to one thread, since on some processors its sums vary with its thread count."""

import threading
from contextlib import ExitStack

from threadpoolctl import threadpool_limits


class _OneBlasThread:
    """BLAS has one thread count for the whole process. Of overlapping runs, the last to end gives it back."""

    def __init__(self) -> None:
        self.lock, self.runs, self.limit = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self.lock:
            if not self.runs:
                self.limit.enter_context(threadpool_limits(1, "blas"))
            self.runs += 1

    def __exit__(self, *error: object) -> None:
        with self.lock:
            self.runs -= 1
            if not self.runs:
                self.limit.close()


one_blas_thread = _OneBlasThread()
