"""Keeps results that belong to one recording each, in a file each.

Plain files need no lock or database, so workers on many machines can share the folder.
"""

import io
import zlib
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hts_py.support.errors import HtsError
from hts_py.support.files import atomic_write

CHECKSUM_BYTES = 4


@dataclass(frozen=True)
class FileCache:
    """A folder of files, each of which holds some bytes and then their CRC-32.

    Nothing is ever invalidated, so a name must hold all that decides its bytes.
    """

    folder: Path

    def get(self, name: str) -> bytes | None:
        """Return the bytes, or None if the file is missing or damaged."""
        try:
            data = (self.folder / name).read_bytes()
        except OSError:
            return None
        content = data[:-CHECKSUM_BYTES]
        if not content or _checksum(content) != data[-CHECKSUM_BYTES:]:
            return None
        return content

    def put(self, name: str, content: bytes) -> None:
        with atomic_write(self.folder / name) as file:
            file.write(content + _checksum(content))

    def offer(self, name: str, content: bytes) -> bytes:
        """Keep and return bytes that only save time, so that a failed write is no error."""
        with suppress(HtsError):
            self.put(name, content)
        return content

    def arrays(self, name: str, compute: Callable[[], Sequence[np.ndarray]]) -> list[np.ndarray]:
        """Return the arrays of this name, which are computed and offered if they are not kept."""
        content = self.get(name)
        if not content:
            written = io.BytesIO()
            for array in compute():
                np.save(written, array, allow_pickle=False)
            content = self.offer(name, written.getvalue())
        stream = io.BytesIO(content)
        arrays = []
        while stream.tell() < len(content):
            arrays.append(np.load(stream, allow_pickle=False))
        return arrays

    def keep_only(self, names: Collection[str]) -> None:
        """Delete every other file, as far as that can be done."""
        for path in self.folder.glob("*"):
            if path.name not in names:
                with suppress(OSError):
                    path.unlink()


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(CHECKSUM_BYTES, "little")
