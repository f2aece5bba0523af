"""The store: some minutes of the speaker's recordings, less their envelopes, and an index to them.

A key describes 10 ms of speech. A tile is the stretch from one key to the third after it, and its
four keys are what it is found by. Tiles are sorted into cells by k-means, so that a search opens
only the cells nearest its target.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hts_py.acoustics.features import Analysis, Features
from hts_py.support.archive import Arrays
from hts_py.support.storable import Storable

# These are part of the voice format: a stored voice would be misread if one changed.
TILE_KEYS = 3  # steps from a tile's first key to its last
HARMONICS = 8  # the lowest, which are kept for each pitch mark
HARMONIC_NUMBERS = np.arange(1, HARMONICS + 1)
HARMONIC_STEP = 1 / 48  # of the strength that a harmonic has in a train of pulses
MARK_STEPS = 16  # in a sample
NO_CELL = -1  # for a key at which no tile starts
KEY_STEP = 0.05  # nepers of a mel-cepstral coefficient, for each step of a key's byte
_KEY_MS = 10
_KEY_COEFFICIENTS = 25
KEY_SIZE = _KEY_COEFFICIENTS + 2  # with log F0 and voicing
_PITCH_WEIGHT = 12.0  # on log F0, against the envelope. More finds cycles that need less stretch.
_VOICING_WEIGHT = 1.5  # the distance between a voiced key and an unvoiced one that is else alike
_MU = 40  # of the mu-law. More gives finer steps to small samples, and coarser ones to pulses.
_LOUDEST = 48.0  # the tallest pulse that is not clipped, in a residual of about unit power

TAPS = 8  # of the filter that reads between samples. Their bytes are fetched as one uint64.
_FRACTIONS = 64  # of a sample, for which that filter is tabulated: a power of two
_SEARCHED_CELLS = 3  # for each tile. More misses fewer near tiles, and is slower.


def _mu_law_table() -> np.ndarray:
    """Make the table that undoes `companded`, for its bytes read as unsigned."""
    levels = np.expm1(np.arange(129) / 127 * np.log1p(_MU)) * _LOUDEST / _MU
    return np.concatenate([levels[:128], -levels[:0:-1]]).astype(np.float32)


def _sinc_table() -> np.ndarray:
    """Make `(_FRACTIONS, TAPS)` windowed sincs, for places from one sample to the next."""
    taps = np.arange(1 - TAPS // 2, TAPS // 2 + 1)
    distances = taps - np.arange(_FRACTIONS)[:, None] / _FRACTIONS
    return (np.sinc(distances) * np.cos(np.pi * distances / TAPS)).astype(np.float32)


# The two samples that each pair of bytes stands for. Decoding in pairs halves the look-ups.
_DECODED_PAIRS = _mu_law_table().take(np.arange(1 << 16, dtype=np.uint16).view(np.uint8)).reshape(-1, 2)
_SINCS = _sinc_table()


def key_frames(analysis: Analysis) -> int:
    """Count the frames from one key to the next."""
    return max(round(_KEY_MS / analysis.frame_period_ms), 1)


def as_bytes(values: np.ndarray) -> np.ndarray:
    """Round and clip values to signed bytes."""
    return np.clip(np.rint(values), -127, 127).astype(np.int8)


def companded(residual: np.ndarray) -> np.ndarray:
    """Code a residual as mu-law bytes: 127 sign(x) ln(1 + mu |x| / loudest) / ln(1 + mu)."""
    compressed = np.log1p(np.abs(residual) * _MU / _LOUDEST)
    return as_bytes(127 * np.sign(residual) * compressed / np.log1p(_MU))


def keys_of(frames: Features, level: float, pitch: tuple[float, float, float]) -> np.ndarray:
    """Describe frames for the search, as `(frames, KEY_SIZE)` bytes.

    A key holds mel-cepstra 0 to 24, log F0 and voicing, weighted for a Euclidean distance. `level`
    is the speaker's usual c0, and `pitch` the low, usual and high log F0. Pitch beyond those counts
    as at them, so that a shifted voice still gets tiles of the right sound.
    """
    low, usual, high = pitch
    log_f0 = frames.pitch[:, 0]
    is_voiced = ~np.isnan(log_f0)
    spectrum = frames.spectrum[:, :_KEY_COEFFICIENTS]
    keys = np.zeros((len(log_f0), KEY_SIZE))
    keys[:, : spectrum.shape[1]] = spectrum
    keys[:, 0] -= level
    keys[:, -2] = _PITCH_WEIGHT * np.nan_to_num(np.clip(log_f0, low, high) - usual)
    keys[is_voiced, -1] = _VOICING_WEIGHT
    return as_bytes(keys / KEY_STEP)


def tiles_of(keys: np.ndarray) -> np.ndarray:
    """View keys as tiles: for each key but the last three, a row of four keys end to end."""
    return sliding_window_view(keys.ravel(), (TILE_KEYS + 1) * KEY_SIZE)[::KEY_SIZE]


class _Points(NamedTuple):
    """Some numbered rows of a table of bytes, made ready for measuring distances.

    A row r is kept with |r|^2 / 2 after it. Its product with the probe (-t, 1) of a target t is then
    |r|^2 / 2 - r . t, which ranks the rows as their distances do. Such sums are exact in float32,
    so every machine ranks them alike.
    """

    numbers: np.ndarray
    rows: np.ndarray

    @classmethod
    def of(cls, numbers: np.ndarray, table: np.ndarray) -> "_Points":
        rows = table[numbers].astype(np.float32)
        return cls(numbers, np.column_stack([rows, np.vecdot(rows, rows) / 2]))

    @staticmethod
    def probes(targets: np.ndarray) -> np.ndarray:
        return np.column_stack([-targets, np.ones(len(targets), np.float32)])


def _nearest(items: np.ndarray, distances: np.ndarray, count: int) -> np.ndarray:
    """Choose, for each row of `distances`, the `count` items with the least, in no order."""
    if len(items) <= count:
        return np.broadcast_to(items, distances.shape)
    return items.take(distances.argpartition(count)[..., :count])


@dataclass(frozen=True, eq=False)
class Store(Storable):
    """The speaker's excitation, with its pitch marks and the index that finds its tiles."""

    rate: int
    key_samples: int  # from one key to the next
    level: float  # the speaker's median c0
    pitch: tuple[float, float, float]  # the speaker's low, median and high log F0
    residual: np.ndarray  # mu-law bytes
    marks: np.ndarray  # each pitch mark's place, in `MARK_STEPS` to a sample
    harmonics: np.ndarray  # (marks, 2 * HARMONICS): real and imaginary parts; zeros if unvoiced
    keys: np.ndarray  # (keys, KEY_SIZE)
    cells: np.ndarray  # the cell of the tile that starts at each key, or `NO_CELL`
    centroids: np.ndarray  # each cell's centre, as a tile

    def __getstate__(self) -> dict[str, Any]:
        """Send another process the fields alone, since the cached views would be sent as large copies."""
        return {item.name: getattr(self, item.name) for item in fields(self)}

    @property
    def seconds(self) -> float:
        return len(self.residual) / self.rate

    @cached_property
    def mark_places(self) -> np.ndarray:
        """Each pitch mark's place in the residual, in samples."""
        return self.marks / MARK_STEPS

    @cached_property
    def is_voiced(self) -> np.ndarray:
        """Whether each mark has any harmonics. Their bytes are tested eight at a time."""
        return np.bitwise_or.reduce(self.harmonics.view(np.int64), axis=1) != 0

    @cached_property
    def tiles(self) -> np.ndarray:
        return tiles_of(self.keys)

    @cached_property
    def keys_with_harmonics(self) -> np.ndarray:
        """Each key, and then the harmonics of the first mark after it."""
        key_places = np.arange(len(self.keys)) * self.key_samples
        next_marks = np.searchsorted(self.mark_places[:-1], key_places)
        return np.hstack([self.keys, self.harmonics.take(next_marks, axis=0)])

    @cached_property
    def _centres(self) -> _Points:
        """The centroids of the cells that hold any tiles."""
        sizes = np.bincount(self.cells[self.cells != NO_CELL])
        return _Points.of(np.flatnonzero(sizes), self.centroids)

    @cached_property
    def _opened_cells(self) -> dict[int, _Points]:
        return {}

    def _tiles_in(self, cell: int) -> _Points:
        if cell not in self._opened_cells:
            self._opened_cells[cell] = _Points.of(np.flatnonzero(self.cells == cell), self.tiles)
        return self._opened_cells[cell]

    def nearest_tiles(self, targets: np.ndarray, count: int) -> list[np.ndarray]:
        """For each float32 target, find the first keys of the `count` nearest tiles in its nearest cells."""
        centres = self._centres
        probes = _Points.probes(targets)
        nearest_cells = _nearest(centres.numbers, probes @ centres.rows.T, _SEARCHED_CELLS)
        found = []
        for probe, numbers in zip(probes, nearest_cells.tolist(), strict=True):
            cells = [self._tiles_in(number) for number in numbers]
            tiles = np.concatenate([cell.numbers for cell in cells])
            distances = np.concatenate([cell.rows.dot(probe) for cell in cells])
            found.append(_nearest(tiles, distances, count))
        return found

    @cached_property
    def _tap_codes(self) -> np.ndarray:
        """For each sample, its byte and those of the next taps as one item, to be fetched at once."""
        return sliding_window_view(self.residual, TAPS).view(np.uint64)[:, 0]

    def read(self, places: np.ndarray) -> np.ndarray:
        """Decode the residual at these places, which may fall between samples."""
        # Each first tap's place, to the nearest of `_FRACTIONS` steps in a sample.
        offset = (1 - TAPS // 2) * _FRACTIONS + 0.5
        steps = (places * _FRACTIONS + offset).astype(np.int64)
        codes = self._tap_codes[steps // _FRACTIONS]
        taps = _DECODED_PAIRS.take(codes.view(np.uint16), axis=0).reshape(-1, TAPS)
        taps *= _SINCS.take(steps & (_FRACTIONS - 1), axis=0)
        return taps @ np.ones(TAPS, np.float32)

    def to_archive(self) -> tuple[dict[str, Any], Arrays]:
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
        header = {name: value for name, value in values.items() if name not in arrays}
        return header, arrays

    @classmethod
    def from_archive(cls, header: Mapping[str, Any], arrays: Arrays) -> Self:
        low, usual, high = map(float, header["pitch"])
        rate = int(header["rate"])
        key_samples = int(header["key_samples"])
        level = float(header["level"])
        key_count = len(arrays["keys"])
        mark_count = len(arrays["marks"])
        cell_count = len(arrays["centroids"])
        layout = {
            "residual": (np.int8, (key_count * key_samples,)),
            "marks": (np.uint32, (mark_count,)),
            "harmonics": (np.int8, (mark_count, 2 * HARMONICS)),
            "keys": (np.int8, (key_count, KEY_SIZE)),
            "cells": (np.int16, (key_count,)),
            "centroids": (np.int8, (cell_count, (TILE_KEYS + 1) * KEY_SIZE)),
        }
        for name, expected in layout.items():
            if (arrays[name].dtype, arrays[name].shape) != expected:
                raise ValueError(f"the store's {name} does not fit its other arrays")
        if not (8000 <= rate <= 96_000 and np.isfinite([level, low, usual, high]).all()):
            raise ValueError("the store's rate, level or pitch is impossible")
        checked = {name: arrays[name] for name in layout}
        store = cls(rate, key_samples, level, (low, usual, high), **checked)
        if not store._has_playable_marks():
            raise ValueError("the store's pitch marks are out of order, or outside its sound")
        if not store._has_valid_cells():
            raise ValueError("the store's index points outside it")
        return store

    def _has_playable_marks(self) -> bool:
        """Say whether every cycle lasts from a sample to a second, and can be read whole."""
        places = self.mark_places
        if len(places) < 4:
            return False
        lengths = np.diff(places)
        if lengths.min() < 1 or lengths.max() > self.rate:
            return False
        return bool(places[0] >= TAPS and places[-1] < len(self.residual) - TAPS)

    def _has_valid_cells(self) -> bool:
        """Say whether there are tiles, each in a known cell and none running past the end."""
        if not 0 <= self.cells.max() < len(self.centroids):
            return False
        return bool(self.cells.min() >= NO_CELL and self.cells[-TILE_KEYS:].max() == NO_CELL)
