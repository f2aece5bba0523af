"""Running maps on the workers of a Dask scheduler. Dask runs again whatever a dead worker held."""

import time
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import cache, lru_cache, partial
from itertools import count, islice, repeat
from typing import Any

from threadpoolctl import threadpool_limits

from hts_py.support.allocation import reuse_freed_memory
from hts_py.support.errors import HtsError

try:
    import cloudpickle
    from distributed import Client, Future, KilledWorker
except ImportError as error:
    raise HtsError("--scheduler needs the `dask` extra: pip install 'dask[distributed]'") from error

_CONNECT_SECONDS = 10
_WORKERLESS_SECONDS = 60
_MOST_REPEATED = 1 << 20  # bytes of a function that goes with every task, which spares a map two round trips
_RESUME = "finished stages are kept, so run the command again"


@cache
def _prepare_worker() -> None:
    threadpool_limits(1)
    reuse_freed_memory()


_unpacked = lru_cache(maxsize=1)(cloudpickle.loads)


def _call(function: bytes, item: bytes) -> bytes:
    """The result is packed too, or Dask would weigh and frame each of its many small arrays."""
    _prepare_worker()
    return cloudpickle.dumps(_unpacked(function)(cloudpickle.loads(item)))


@contextmanager
def connect(address: str) -> Iterator[tuple[Callable[..., Any], int]]:
    """A `Launcher`, and the number of threads that the workers have."""
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise HtsError(f"{address}: no Dask scheduler answers there ({error})") from error

    def threads() -> dict[str, int]:
        """By worker."""
        try:
            return client.nthreads()
        except (OSError, RuntimeError) as error:
            raise HtsError(f"{address}: lost the scheduler ({error}); {_RESUME}") from error

    def wait(future: Future) -> Any:
        last_seen = time.monotonic()
        while True:
            try:
                try:
                    return future.result(timeout=2)
                except TimeoutError:
                    last_seen = time.monotonic() if threads() else last_seen
            except KilledWorker as error:
                raise HtsError(
                    f"{address}: workers keep dying on one task, perhaps out of memory; {_RESUME}"
                ) from error
            except (CancelledError, OSError, RuntimeError) as error:
                raise HtsError(f"{address}: lost the scheduler or a task ({error}); {_RESUME}") from error
            if time.monotonic() - last_seen > _WORKERLESS_SECONDS:
                raise HtsError(f"{address}: has had no worker for {_WORKERLESS_SECONDS} s; {_RESUME}")

    def result(future: Future) -> Any:
        return cloudpickle.loads(wait(future))

    def submit(*call: Any, **options: Any) -> list[Future]:
        if client.status != "running":
            raise HtsError(f"{address}: lost the scheduler; {_RESUME}")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return client.map(*call, pure=False, **options)

    def on_every_worker(packed: bytes) -> Future:
        """As a task's result it travels once to each worker, and unlike scattered data it outlives any of them."""
        shared = submit(bytes, [packed])
        # Dask gives tasks to the workers that hold their inputs, so all fetch it first.
        for (fetched,) in [submit(len, shared, workers=[worker], allow_other_workers=True) for worker in threads()]:
            wait(fetched)
        return shared[0]

    def launcher(function: Callable[[Any], Any]) -> Callable[[Sequence[Any]], list[Callable[[], Any]]]:
        packed = cloudpickle.dumps(function)  # and stays so, or one worker would pack it for another while using it
        shared = on_every_worker(packed) if len(packed) > _MOST_REPEATED else packed
        # Keys of one name make a group, whose tasks wait at the scheduler for whichever worker is free.
        keys = zip(repeat(f"map-{uuid.uuid4().hex}"), count())

        def start(items: Sequence[Any]) -> list[Callable[[], Any]]:
            sent, own = list(map(cloudpickle.dumps, items)), list(islice(keys, len(items)))
            return (
                [partial(result, each) for each in submit(_call, [shared] * len(sent), sent, key=own)] if sent else []
            )

        return start

    with client:
        yield launcher, max(sum(threads().values()), 2)
