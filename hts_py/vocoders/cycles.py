"""Laying the tiles' pitch cycles end to end, each as long as the generated pitch asks.

A cycle runs from one pitch mark to the next. Cycles are repeated or dropped to keep in step with
the tiles, as in pitch-synchronous overlap-add. Unvoiced cycles keep their own lengths.

A time counts samples of the excitation, and a place counts samples of the store.
"""

import math
from typing import NamedTuple

from hts_py.acoustics.features import Analysis
from hts_py.vocoders.store import TILE_KEYS, Store, key_frames
from hts_py.vocoders.tiling import Tile

# Cycles that the store may run ahead or behind. More makes fewer joins, and looser timing.
_MOST_DRIFT = 0.8
_SHORTEST_PERIOD = 2.0  # samples: the period of half the sample rate

# In each pair, WORLD starts to take over at the first value and has taken over at the second.
# Higher values keep more of the speaker's own sound, and play it where it fits less well.
_HANDOVER_MISFIT = (3.0, 5.0)  # as `Tile.misfit` measures it
_HANDOVER_OCTAVES = (0.35, 0.55)  # by which a cycle is stretched or squeezed
_HANDOVER_UNVOICED_CYCLES = (3, 5)  # in a row in the store, where the frames are voiced


class Mark(NamedTuple):
    """A pitch mark of the output: the store's mark number `source`, due at sample `time`.

    `period` is the generated one in samples, or 0 if the cycle keeps its own length.
    `world_share` is the share of the power that is left to WORLD's pulses and noise.
    """

    time: float
    source: int
    period: float
    world_share: float


class _NotYet(Exception):
    """A frame or a tile is still to come."""


def _ramp(value: float, ends: tuple[float, float]) -> float:
    """Rise in a straight line from 0 at the first of `ends` to 1 at the second."""
    start, stop = ends
    if value <= start:
        return 0.0
    return min((value - start) / (stop - start), 1.0)


class CycleChain:
    """Places the output's pitch marks one after another, and gives each a cycle of the store.

    It keeps only the frames and tiles that lie ahead of its latest mark.
    """

    def __init__(self, store: Store, analysis: Analysis, rate: int, hop: int) -> None:
        self._store = store
        self._place_of = store.mark_places.item
        self._rate = rate
        self._rate_ratio = rate / store.rate
        self._hop = hop
        self._tile_samples = TILE_KEYS * key_frames(analysis) * hop
        self._f0: list[float] = []
        self._first_frame = 0  # the number of the frame at `_f0[0]`
        self._tiles: list[Tile] = []
        self._first_tile = 0  # and of the tile at `_tiles[0]`
        self._unvoiced_run = 0  # the latest cycles that are voiced in the frames but not the store
        self._latest: Mark | None = None

    def push(self, f0: list[float], tiles: list[Tile]) -> list[Mark]:
        """Take more frames' F0 and settled tiles, and give the marks that can now be placed."""
        self._f0 += f0
        self._tiles += tiles
        marks = []
        while True:
            try:
                self._latest = self._next_mark()
            except _NotYet:
                break
            marks.append(self._latest)
        if marks:
            self._forget_before(marks[-1].time)
        return marks

    def _forget_before(self, time: float) -> None:
        frame = int(time // self._hop)
        del self._f0[: frame - self._first_frame]
        self._first_frame = frame
        tile = int(time // self._tile_samples)
        del self._tiles[: tile - self._first_tile]
        self._first_tile = tile

    def _next_mark(self) -> Mark:
        latest = self._latest
        if latest is None:
            return self._mark_at(0.0, following=1)
        if latest.period:
            # The period at the middle of the cycle follows a glide better than that at its start.
            length = self._period_at(latest.time + latest.period / 2) or latest.period
        else:
            length = self._stored_period(latest.source)
        return self._mark_at(latest.time + length, following=latest.source + 1)

    def _mark_at(self, time: float, following: int) -> Mark:
        """Make the mark at `time`. `following` is the store's mark that would need no join."""
        tile_number, offset = divmod(time, self._tile_samples)
        if tile_number - self._first_tile >= len(self._tiles):
            raise _NotYet
        tile = self._tiles[int(tile_number) - self._first_tile]
        period = self._period_at(time)
        place = tile.key * self._store.key_samples + offset / self._rate_ratio
        source = self._source_near(place, following)
        is_source_voiced = self._store.is_voiced.item(source)

        world_share = _ramp(tile.misfit, _HANDOVER_MISFIT)
        if period and not is_source_voiced:
            self._unvoiced_run += 1
            world_share = max(world_share, _ramp(self._unvoiced_run, _HANDOVER_UNVOICED_CYCLES))
        else:
            self._unvoiced_run = 0
        if period and is_source_voiced:
            octaves = abs(math.log2(self._stored_period(source) / period))
            world_share = max(world_share, _ramp(octaves, _HANDOVER_OCTAVES))

        if not is_source_voiced and not world_share:
            period = 0.0
        return Mark(time, source, period, world_share)

    def _period_at(self, time: float) -> float:
        """Give the generated period in samples, or 0 where the nearest frame is unvoiced."""
        frame_number, offset = divmod(time, self._hop)
        frame = int(frame_number) - self._first_frame
        if frame + 1 >= len(self._f0):
            raise _NotYet
        before = self._f0[frame]
        after = self._f0[frame + 1]
        fraction = offset / self._hop
        if before and after:
            f0 = before + fraction * (after - before)
        elif fraction > 0.5:
            f0 = after
        else:
            f0 = before
        if not f0:
            return 0.0
        return max(self._rate / f0, _SHORTEST_PERIOD)

    def _stored_period(self, source: int) -> float:
        """Give the length of a stored cycle in samples of the excitation."""
        return (self._place_of(source + 1) - self._place_of(source)) * self._rate_ratio

    def _source_near(self, place: float, following: int) -> int:
        """Choose the mark that follows on or, if that has drifted from `place`, the nearest."""
        last = len(self._store.marks) - 2  # that has a whole cycle after it
        if following <= last:
            start = self._place_of(following)
            length = self._place_of(following + 1) - start
            if abs(start - place) < _MOST_DRIFT * length:
                return following
        after = int(self._store.mark_places.searchsorted(place))
        after = min(max(after, 2), last)
        before = after - 1
        if place - self._place_of(before) < self._place_of(after) - place:
            return before
        return after
