"""Reads and writes the container of every stored model: a zip of a JSON header and `.npy` arrays.

It never holds pickle, so opening a stranger's voice runs none of their code.
"""

import io
import json
import math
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
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                contiguous = np.ascontiguousarray(array)
                np.lib.format.write_array(member, contiguous, (1, 0), allow_pickle=False)


@contextmanager
def read_archive(path: PathLike, kind: str, newest: int) -> Iterator[tuple[dict[str, Any], Arrays]]:
    """Give the header and the arrays of an archive whose format version is at most `newest`.

    A missing or ill-typed field that is met in the `with` block is reported as damage to the file.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            _check_size(archive, path)
            header = _read_header(archive, path, kind, newest)
            arrays = _read_arrays(archive)
        yield header, arrays
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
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


def _read_arrays(archive: zipfile.ZipFile) -> dict[str, np.ndarray]:
    """Read every `.npy` member into one block of memory, which a system hands out faster than many.

    Mapping the file would be little quicker, since every byte is checked. And a mapped file cannot
    be replaced on Windows, while elsewhere a copy over it would change a voice that is speaking.
    """
    members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    rooms = [math.ceil(member.file_size / _ALIGNMENT) * _ALIGNMENT for member in members]
    free = np.empty(sum(rooms), np.uint8)
    arrays = {}
    for member, room in zip(members, rooms, strict=True):
        content = free[: member.file_size]
        free = free[room:]
        # It is read whole first, so that damage fails the checksum and is never parsed.
        _read_member(archive, member, content)
        arrays[member.filename.removesuffix(".npy")] = _as_array(member.filename, content)
    return arrays


def _read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, content: np.ndarray) -> None:
    """Fill `content` with a member's bytes, and check them against their checksum."""
    with archive.open(member) as stream:
        for first in range(0, len(content), _BLOCK_BYTES):
            block = content[first : first + _BLOCK_BYTES]
            if stream.readinto(block) != len(block):  # type: ignore[attr-defined]
                raise EOFError(f"{member.filename} ends early")


def _as_array(name: str, content: np.ndarray) -> np.ndarray:
    """View the bytes of a `.npy` member, which must hold plain numbers, as many as it declares."""
    opening = io.BytesIO(content[:_MOST_NPY_HEADER_BYTES].tobytes())
    np.lib.format.read_magic(opening)
    shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(opening)
    data = content[opening.tell() :]
    if fortran_order or dtype.kind not in "fiub" or math.prod(shape) * dtype.itemsize != len(data):
        raise ValueError(f"{name} does not hold the plain {shape} numbers that it declares")
    return np.require(data.view(dtype).reshape(shape), requirements=["ALIGNED"])
