"""Reads and writes the container of every stored model: a zip of a JSON header and `.npy` arrays.

It never holds pickle, so opening a stranger's voice runs none of their code.
"""

import io
import json
import math
import mmap
import struct
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hts_py.support.errors import HtsError
from hts_py.support.files import PathLike, atomic_write

# These keep a small file from unpacking into all of the memory.
MAX_UNPACKED_BYTES = 2 << 30
_MOST_PACKING = 100  # bytes unpacked for each byte of the file
_ALLOWANCE_BYTES = 1 << 20  # on top of that
_HEADER = "header.json"
_MOST_NPY_HEADER_BYTES = 10_010  # NumPy refuses a longer one
_ALIGNMENT = 64  # bytes, as NumPy pads a header to
# Of a zip member's local header, only the lengths of the name and of the extra field that follow it.
_LOCAL_HEADER = struct.Struct("<26xHH")
# An extra field of padding, as Android's tools write it: its tag, its length, and the alignment.
_PADDING = struct.Struct("<HHH")
_PADDING_TAG = 0xD935
_BLOCK_BYTES = 1 << 16  # read at a time. More saves calls, until a block no longer stays in cache.

Arrays = Mapping[str, np.ndarray]


def pack(groups: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """Flatten named tuples of arrays into arrays that are named `<group>/<field>`."""
    arrays = {}
    for name, group in groups.items():
        for field, array in group._asdict().items():
            arrays[f"{name}/{field}"] = array
    return arrays


def unpack(arrays: Arrays, name: str, kind: Any) -> Any:
    """Rebuild the named tuple of type `kind` that `pack` stored under `name`."""
    return kind(*(arrays[f"{name}/{field}"] for field in kind._fields))


def write_archive(
    path: PathLike,
    kind: str,
    version: int,
    header: Mapping[str, Any],
    arrays: Arrays,
) -> None:
    """Write an archive atomically. Equal contents give equal bytes, since no date is stored."""
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        text = json.dumps({"format": kind, "version": version, **header})
        archive.writestr(zipfile.ZipInfo(_HEADER), text, zipfile.ZIP_DEFLATED)
        for name, array in arrays.items():
            with archive.open(_aligned(f"{name}.npy", archive.start_dir), "w") as member:
                contiguous = np.ascontiguousarray(array)
                np.lib.format.write_array(member, contiguous, (1, 0), allow_pickle=False)


def _aligned(name: str, offset: int) -> zipfile.ZipInfo:
    """Describe a member that starts at this offset, padded so that its array can be mapped as it lies."""
    zeros = -(offset + _LOCAL_HEADER.size + len(name.encode()) + _PADDING.size) % _ALIGNMENT
    member = zipfile.ZipInfo(name)
    member.extra = _PADDING.pack(_PADDING_TAG, 2 + zeros, _ALIGNMENT) + bytes(zeros)
    return member


@contextmanager
def read_archive(
    path: PathLike, kind: str, newest: int, mapped: bool = False
) -> Iterator[tuple[dict[str, Any], Arrays]]:
    """Give the header and the arrays of an archive whose format version is at most `newest`.

    A missing or ill-typed field that is met in the `with` block is reported as damage to the file.
    `mapped` arrays are read-only views of the file, which must not be written over while they are in use.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            _check_size(archive, path)
            header = _read_header(archive, path, kind, newest)
            arrays = _read_arrays(archive, mapped)
        yield header, arrays
    except (zipfile.BadZipFile, zlib.error, struct.error, EOFError, RuntimeError) as error:
        raise HtsError(f"{path}: not an {kind} file, or cut short or damaged ({error})") from error
    except OSError as error:
        raise HtsError(f"{path}: cannot be read: {error.strerror or error}") from error
    except KeyError as error:
        raise HtsError(f"{path}: damaged: the field {error} is missing") from error
    except (ValueError, TypeError, IndexError, AttributeError, OverflowError) as error:
        raise HtsError(f"{path}: damaged: {error}") from error


def _check_size(archive: zipfile.ZipFile, path: PathLike) -> None:
    most = min(MAX_UNPACKED_BYTES, _ALLOWANCE_BYTES + _MOST_PACKING * Path(path).stat().st_size)
    if sum(member.file_size for member in archive.infolist()) > most:
        raise HtsError(
            f"{path}: declares more than {most >> 20} MB, the limit for a file of its size",
        )


def _read_header(
    archive: zipfile.ZipFile,
    path: PathLike,
    kind: str,
    newest: int,
) -> dict[str, Any]:
    header = json.loads(archive.read(_HEADER)) if _HEADER in archive.namelist() else None
    if not isinstance(header, dict) or header.get("format") != kind:
        raise HtsError(f"{path}: not an {kind} file")
    if not 1 <= header["version"] <= newest:
        raise HtsError(
            f"{path}: has format version {header['version']}, and this release reads up to {newest}; upgrade hts_py",
        )
    return header


def _read_arrays(archive: zipfile.ZipFile, mapped: bool) -> dict[str, np.ndarray]:
    """Read every `.npy` member. Each is checked whole first, so that damage is never parsed."""
    assert archive.fp
    pages = mmap.mmap(archive.fp.fileno(), 0, access=mmap.ACCESS_READ) if mapped else None
    arrays = {}
    for member in archive.infolist():
        if not member.filename.endswith(".npy"):
            continue
        if pages and member.compress_type == zipfile.ZIP_STORED:
            content = _mapped_member(pages, member)
        else:
            content = _read_member(archive, member)
        arrays[member.filename.removesuffix(".npy")] = _as_array(member.filename, content)
    return arrays


def _mapped_member(pages: mmap.mmap, member: zipfile.ZipInfo) -> np.ndarray:
    """View a member's bytes where they lie in the file, and check them against their checksum."""
    name_bytes, extra_bytes = _LOCAL_HEADER.unpack_from(pages, member.header_offset)
    start = member.header_offset + _LOCAL_HEADER.size + name_bytes + extra_bytes
    content = np.frombuffer(pages, np.uint8, member.file_size, start)
    if zlib.crc32(content.data) != member.CRC:
        raise zipfile.BadZipFile(f"Bad CRC-32 for file {member.filename!r}")
    return content


def _read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> np.ndarray:
    """Read a member's bytes into an array, and check them against their checksum."""
    content = np.empty(member.file_size, np.uint8)
    with archive.open(member) as stream:
        for first in range(0, len(content), _BLOCK_BYTES):
            block = content[first : first + _BLOCK_BYTES]
            if stream.readinto(block) != len(block):  # type: ignore[attr-defined]
                raise EOFError(f"{member.filename} ends early")
    return content


def _as_array(name: str, content: np.ndarray) -> np.ndarray:
    """View the bytes of a `.npy` member, which must hold plain numbers, as many as it declares."""
    opening = io.BytesIO(content[:_MOST_NPY_HEADER_BYTES].tobytes())
    np.lib.format.read_magic(opening)
    shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(opening)
    data = content[opening.tell() :]
    if fortran_order or dtype.kind not in "fiub" or math.prod(shape) * dtype.itemsize != len(data):
        raise ValueError(f"{name} does not hold the plain {shape} numbers that it declares")
    return np.require(data.view(dtype).reshape(shape), requirements=["ALIGNED"])
