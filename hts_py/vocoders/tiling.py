"""Trajectory tiling (Qian, Soong and Yan 2013): choosing stretches of the store to follow frames."""

from collections import deque
from typing import NamedTuple

import numpy as np

from hts_py.vocoders.store import (
    HARMONIC_STEP,
    JOIN_HARMONICS,
    KEY_SIZE,
    KEY_STEP,
    NO_CELL,
    TILE_KEYS,
    Store,
    tiles_of,
)

_LAG = 3  # tiles that the search looks ahead. More finds cheaper paths, and delays the sound.
# Each step weighs so many tiles from the index, and the successors of so many of the best paths.
# More of either finds cheaper paths, and is slower.
_CANDIDATES = 24
_CONTINUED_PATHS = 12
_JOIN_COST = 1.0  # in units of misfit. More gives longer stretches, which fit less well.
_HARMONIC_WEIGHT = 1.2  # against the keys. More puts a smooth waveform before a smooth envelope.

# Below, a tile is a row of `Store.tiles_with_harmonics`. Its edges are its first key and its last.
_EDGE_SIZE = KEY_SIZE + 2 * JOIN_HARMONICS
_START = slice(0, _EDGE_SIZE)
_END = slice(-_EDGE_SIZE, None)
_HARMONIC_WEIGHTS = np.full(2 * JOIN_HARMONICS, _HARMONIC_WEIGHT * HARMONIC_STEP)
_EDGE_WEIGHTS = np.append(np.full(KEY_SIZE, KEY_STEP), _HARMONIC_WEIGHTS).astype(np.float32) ** 2
_CROSS_WEIGHTS = -2 * _EDGE_WEIGHTS
_MISFIT_WEIGHT = KEY_STEP**2 / (TILE_KEYS + 1)


def _norm_weights() -> np.ndarray:
    """Make the three rows that take a tile's squares to the squared norms of its keys, start and end."""
    weights = np.zeros((3, (TILE_KEYS + 1) * _EDGE_SIZE), np.float32)
    weights[0].reshape(-1, _EDGE_SIZE)[:, :KEY_SIZE] = 1
    weights[1, _START] = _EDGE_WEIGHTS
    weights[2, _END] = _EDGE_WEIGHTS
    return weights


_NORM_WEIGHTS = _norm_weights()


class Tile(NamedTuple):
    """A chosen tile: its first key in the store, and its keys' mean squared distance from target."""

    key: int
    misfit: float


class _Step(NamedTuple):
    """One step's candidates. `origins` has the row of the step before that each came from."""

    tiles: np.ndarray
    misfits: np.ndarray
    origins: np.ndarray


class TileSearch:
    """A Viterbi search for the cheapest run of tiles, with a fixed lag.

    A tile is settled by the best path three tiles later, and rival paths are then dropped. A path
    costs the sum of its tiles' misfits and of its joins. A join costs a constant, and the squared
    distance between the keys and the lowest harmonics that meet there. Tiles that were neighbours
    in the store join for nothing.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._target_keys = np.zeros((0, KEY_SIZE), np.int8)
        self._unsettled: deque[_Step] = deque()
        # For each path: its last key, its cost above that of the best, and what a join needs of its end.
        self._ends = np.zeros(0, np.int64)
        self._costs = np.zeros(0, np.float32)
        self._end_norms = np.zeros(0, np.float32)
        self._weighted_ends = np.zeros((0, _EDGE_SIZE), np.float32)

    def push(self, keys: np.ndarray) -> list[Tile]:
        """Take the target's next keys, and give the tiles that are now settled."""
        self._target_keys = np.concatenate([self._target_keys, keys])
        if len(self._target_keys) <= TILE_KEYS:
            return []
        targets = tiles_of(self._target_keys)[::TILE_KEYS].astype(np.float32)
        self._target_keys = self._target_keys[len(targets) * TILE_KEYS :]
        nearest = self._store.nearest_tiles(targets, _CANDIDATES)
        # A target has no harmonics, so zeros stand in their places.
        probes = np.zeros((len(targets), TILE_KEYS + 1, _EDGE_SIZE), np.float32)
        probes[:, :, :KEY_SIZE] = -2 * targets.reshape(len(targets), -1, KEY_SIZE)
        norms = np.vecdot(targets, targets)
        settled = []
        for probe, norm, near in zip(probes.reshape(len(targets), -1), norms, nearest, strict=True):
            self._extend(self._candidates(near), probe, norm)
            if len(self._unsettled) > _LAG:
                settled.append(self._settle())
        return settled

    def _candidates(self, nearest: np.ndarray) -> np.ndarray:
        """List the `nearest` tiles, and those that carry on from the best paths."""
        best_paths = self._costs.argsort(kind="stable")[:_CONTINUED_PATHS]
        cells = self._store.cells.data
        successors = [key for key in self._ends.take(best_paths).tolist() if cells[key] != NO_CELL]
        return np.array(sorted({*nearest.tolist(), *successors}), np.int64)

    def _extend(self, tiles: np.ndarray, probe: np.ndarray, target_norm: np.float32) -> None:
        """Lengthen the paths by one step, to each of these tiles.

        For a tile x and the target t, |x - t|^2 = |x|^2 - 2 t . x + |t|^2. `probe` is -2 t, and
        `target_norm` is |t|^2. These sums are of whole numbers, and are exact.
        """
        rows = self._store.tiles_with_harmonics[tiles].astype(np.float32)
        key_norms, start_norms, end_norms = _NORM_WEIGHTS.dot((rows * rows).T)
        misfits = (key_norms + rows.dot(probe) + target_norm) * _MISFIT_WEIGHT
        origins = np.zeros(0, np.int64)
        costs = misfits
        if len(self._ends):
            origins, joins = self._cheapest_joins(tiles, rows[:, _START])
            costs = joins + start_norms + misfits
        self._ends = tiles + TILE_KEYS
        self._costs = costs - costs[costs.argmin()]  # which is quicker than `min`
        self._end_norms = end_norms
        self._weighted_ends = rows[:, _END] * _CROSS_WEIGHTS
        self._unsettled.append(_Step(tiles, misfits, origins))

    def _cheapest_joins(self, tiles: np.ndarray, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Find the path that each tile continues most cheaply, and that path's cost with the join.

        For a path's end e and a tile's start s, |e - s|^2 = |e|^2 - 2 e . s + |s|^2. The last term
        is the same for every path, and is left out.
        """
        costs = starts @ self._weighted_ends.T  # (tiles, paths)
        costs += self._costs + self._end_norms
        # Only differences matter, so neighbours are refunded the constant that no join was charged.
        np.subtract(costs, _JOIN_COST, out=costs, where=tiles[:, None] == self._ends)
        origins = costs.argmin(axis=1)
        return origins, costs[np.arange(len(tiles)), origins]

    def _settle(self) -> Tile:
        """Fix the oldest unsettled tile by the best path, and drop the paths that disagree."""
        oldest = self._unsettled.popleft()
        first, *later = self._unsettled
        ancestors = first.origins  # the row of `oldest` that each path went through
        for step in later:
            ancestors = ancestors.take(step.origins)
        best = ancestors[self._costs.argmin()]
        self._costs[ancestors != best] = np.inf
        return Tile(oldest.tiles.item(best), oldest.misfits.item(best))
