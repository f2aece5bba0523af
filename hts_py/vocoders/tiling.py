"""Trajectory tiling (Qian, Soong and Yan 2013): choosing stretches of the store to follow frames."""

from collections import deque
from typing import NamedTuple

import numpy as np

from hts_py.vocoders.store import (
    HARMONIC_STEP,
    HARMONICS,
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
_JOIN_HARMONICS = 4  # the lowest, which are compared across a join
_HARMONIC_WEIGHT = 1.2  # against the keys. More puts a smooth waveform before a smooth envelope.


def _edge_weights() -> np.ndarray:
    """Weigh the bytes that are compared across a join: a key, and then its harmonics."""
    harmonics = np.zeros(2 * HARMONICS)
    harmonics[: 2 * _JOIN_HARMONICS] = _HARMONIC_WEIGHT * HARMONIC_STEP
    return np.append(np.full(KEY_SIZE, KEY_STEP), harmonics).astype(np.float32)


_EDGE_WEIGHTS = _edge_weights()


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
        # The last tile of each path, and the path's cost above that of the best.
        self._tiles = np.zeros(0, np.int64)
        self._costs = np.zeros(0, np.float32)

    def push(self, keys: np.ndarray) -> list[Tile]:
        """Take the target's next keys, and give the tiles that are now settled."""
        self._target_keys = np.concatenate([self._target_keys, keys])
        if len(self._target_keys) <= TILE_KEYS:
            return []
        targets = tiles_of(self._target_keys)[::TILE_KEYS].astype(np.float32)
        self._target_keys = self._target_keys[len(targets) * TILE_KEYS :]
        settled = []
        for target, nearest in zip(targets, self._store.nearest_tiles(targets, _CANDIDATES), strict=True):
            self._extend(target, nearest)
            if len(self._unsettled) > _LAG:
                settled.append(self._settle())
        return settled

    def _extend(self, target: np.ndarray, nearest: np.ndarray) -> None:
        """Lengthen the paths by one step, whose tile should be like `target`, as `nearest` are."""
        path_ends = self._tiles + TILE_KEYS
        tiles = self._candidates(nearest, path_ends)
        differences = self._store.tiles[tiles].astype(np.float32)
        differences -= target
        misfits = np.vecdot(differences, differences) * (KEY_STEP**2 / (TILE_KEYS + 1))
        if len(path_ends):
            origins, costs = self._cheapest_joins(path_ends, tiles)
            costs = costs + misfits
        else:
            origins = np.zeros(0, np.int64)
            costs = misfits
        self._tiles = tiles
        self._costs = costs - costs[costs.argmin()]  # which is quicker than `min`
        self._unsettled.append(_Step(tiles, misfits, origins))

    def _candidates(self, nearest: np.ndarray, path_ends: np.ndarray) -> np.ndarray:
        """List the `nearest` tiles, and those that carry on from the best paths."""
        best_paths = self._costs.argsort(kind="stable")[:_CONTINUED_PATHS]
        cells = self._store.cells.data  # which gives Python's own integers
        successors = [key for key in path_ends.take(best_paths).tolist() if cells[key] != NO_CELL]
        return np.array(sorted({*nearest.tolist(), *successors}), np.int64)

    def _cheapest_joins(
        self,
        path_ends: np.ndarray,
        tiles: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Find the path that each tile continues most cheaply, and that path's cost with the join.

        For a path's end e and a tile's start s, |e - s|^2 = |e|^2 - 2 e . s + |s|^2. The last term
        is the same for every path, so it is added after the choice.
        """
        paths = len(path_ends)
        keys = np.concatenate([path_ends, tiles])
        edges = self._store.keys_with_harmonics.take(keys, 0).astype(np.float32)
        edges *= _EDGE_WEIGHTS
        norms = np.vecdot(edges, edges)
        ends = edges[:paths]
        starts = edges[paths:]
        costs = (self._costs + norms[:paths]) - starts.dot(2 * ends.T)  # (tiles, paths)
        # Only differences matter, so neighbours are refunded the constant that no join was charged.
        costs[tiles[:, None] == path_ends] -= _JOIN_COST
        origins = costs.argmin(axis=1)
        return origins, costs[np.arange(len(tiles)), origins] + norms[paths:]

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
