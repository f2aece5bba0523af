"""Sparing training the page faults of memory that is freed and asked for again at once."""

import ctypes
import platform

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_LARGEST_REUSED = 32 << 20  # bytes


def reuse_freed_memory() -> None:
    """Put glibc's thresholds where it would itself after freeing a large block. Dask's workers start with that off."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED)
        mallopt(_M_TRIM_THRESHOLD, 2 * _LARGEST_REUSED)


def return_freed_memory() -> None:
    """Give back what one stage's threads left in their heaps, where the next stage might not find it."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)
