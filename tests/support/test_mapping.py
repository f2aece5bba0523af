"""An archive whose arrays are mapped holds what one that is read does, and its damage is found too."""

import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hts_py import HtsError
from hts_py.support.archive import read_archive, write_archive

ARRAYS = {"a": np.arange(7, dtype=np.int8), "é/b": np.linspace(0, 1, 300).reshape(3, -1), "none": np.zeros((0, 3))}


def read(path):
    with read_archive(path, "test", 1, mapped=True) as (_, arrays):
        return arrays


@pytest.fixture
def path(tmp_path):
    write_archive(tmp_path / "a.zip", "test", 1, {}, ARRAYS)
    return tmp_path / "a.zip"


def test_what_we_write_is_mapped_without_a_copy(path):
    for name, array in read(path).items():
        assert_array_equal(array, ARRAYS[name], strict=True)
        assert not array.flags.writeable and array.ctypes.data % 64 == 0


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_members_that_are_deflated_or_not_aligned_are_copied(path, tmp_path, method):
    with zipfile.ZipFile(path) as ours, zipfile.ZipFile(tmp_path / "b.zip", "w", method) as other:
        for name in ours.namelist():
            other.writestr(name, ours.read(name))
    for name, array in read(tmp_path / "b.zip").items():
        assert_array_equal(array, ARRAYS[name], strict=True)
        assert array.flags.aligned


def test_a_changed_byte_is_refused_or_changes_no_array(path, tmp_path):
    data = path.read_bytes()
    refused = 0
    for at in range(0, len(data), 3):
        damaged = tmp_path / f"{at}.zip"
        damaged.write_bytes(data[:at] + bytes([data[at] ^ 0x81]) + data[at + 1 :])
        try:
            arrays = read(damaged)
        except HtsError:
            refused += 1
            continue
        for name in arrays.keys() & ARRAYS.keys():
            assert_array_equal(arrays[name], ARRAYS[name])
    assert refused > ARRAYS["é/b"].nbytes / 3
