"""The hybrid vocoder's excitation: stored pitch cycles, each resampled to fill its time."""

from typing import NamedTuple

import numpy as np

from hts_py.vocoders.store import HARMONIC_NUMBERS, HARMONICS, Store

_TABLE_STEPS = 512  # in the table of one cycle. More is smoother, and slower to fill.


def _harmonic_basis() -> np.ndarray:
    """Make the matrix that turns harmonics a_k into one cycle of 2 Re sum_k a_k exp(j k phase).

    It is `(2 * HARMONICS, _TABLE_STEPS + 1)`, with rows for real and imaginary parts in turn.
    """
    angles = np.outer(HARMONIC_NUMBERS, np.linspace(0, 2 * np.pi, _TABLE_STEPS + 1))
    waves = np.stack([np.cos(angles), -np.sin(angles)], axis=1)
    return 2 * waves.reshape(2 * HARMONICS, -1).astype(np.float32)


_HARMONIC_BASIS = _harmonic_basis()


class PlayedMarks(NamedTuple):
    """Pitch marks as they are played, with a row for each.

    `times` are in samples of the excitation, and `sources` are the numbers of the store's marks.
    `harmonic_changes`, complex and `(marks, HARMONICS)`, is what to add to the lowest harmonics.
    """

    times: np.ndarray
    sources: np.ndarray
    world_shares: np.ndarray
    harmonic_changes: np.ndarray


class ResampledCycles:
    """The excitation from the first of some marks to the last, at the sample rate `rate`.

    It covers the samples from `first` to `stop`. `lengths` has each cycle's length in samples.
    The store has the level of the output, whose band is `widening` times as wide as the excitation's.
    """

    def __init__(self, store: Store, marks: PlayedMarks, rate: int, widening: int) -> None:
        self._store = store
        self._marks = marks
        self._rate = rate
        self._widening = widening
        self.lengths = np.diff(marks.times)
        edges = np.ceil(marks.times).astype(np.int64)
        self.first = edges[0]
        self.stop = edges[-1]

        # For each sample: how far through its cycle it is, and a smooth step from 0 to 1.
        self._counts = np.diff(edges)  # of each cycle's samples
        phase = np.arange(self.first, self.stop) - marks.times[:-1].repeat(self._counts)
        phase /= self.lengths.repeat(self._counts)
        self._phase = phase
        self._fade = phase.astype(np.float32)
        self._fade *= self._fade * (3 - 2 * self._fade)

        # WORLD's share of the power at each sample.
        share_at_start = self._each_sample(marks.world_shares[:-1])
        self.world_shares = share_at_start + self._fade * self._each_sample(np.diff(marks.world_shares))

    def _each_sample(self, by_cycle: np.ndarray) -> np.ndarray:
        return by_cycle.astype(np.float32).repeat(self._counts)

    def excitation(self) -> np.ndarray:
        """Give the samples, with WORLD's share of the power left out."""
        sources = self._marks.sources
        residual = self._read(sources[:-1], self._counts, self._phase)
        # Before a join, a cycle fades into the one that led up to the next mark in the store.
        ends_in_join = np.diff(sources) != 1
        is_fading = ends_in_join.repeat(self._counts)
        leading_up = self._read(sources[1:] - 1, self._counts * ends_in_join, self._phase[is_fading])
        own = residual[is_fading]
        residual[is_fading] = own + self._fade[is_fading] * (leading_up - own)
        return residual * np.sqrt(np.maximum(1 - self.world_shares, 0)) + self._harmonic_change()

    def bandwidths(self, chosen: slice) -> np.ndarray:
        """Give the frequency in Hz that the resampled cycle reaches, at each `chosen` sample."""
        sources = self._marks.sources[:-1]
        places = self._store.mark_places
        speeds = (places[sources + 1] - places[sources]) / self.lengths
        return self._each_sample(speeds * self._rate / 2)[chosen]

    def _read(self, sources: np.ndarray, counts: np.ndarray, phase: np.ndarray) -> np.ndarray:
        """Read so many samples of each cycle, at their `phase`, from the store's marks in `sources`.

        A cycle that is played r times as fast as it was spoken has its spectrum spread r times as
        wide. A gain of sqrt(r) keeps the power in each hertz. r is a ratio of durations, so it is
        the ratio of the lengths in samples, corrected by that of the sample rates.
        """
        store = self._store
        starts = store.mark_places[sources]
        stored_lengths = store.mark_places[sources + 1] - starts
        speedups = stored_lengths / self.lengths * self._rate / store.rate
        gains = np.sqrt(self._widening * speedups).astype(np.float32)
        places = starts.repeat(counts) + phase * stored_lengths.repeat(counts)
        return gains.repeat(counts) * store.read(places)

    def _harmonic_change(self) -> np.ndarray:
        """Make the wave that corrects the lowest harmonics, fading from each mark's to the next."""
        parts = self._marks.harmonic_changes.view(float).astype(np.float32)
        tables = (parts @ _HARMONIC_BASIS).ravel()
        table_size = _TABLE_STEPS + 1
        nearest_step = (self._phase * _TABLE_STEPS + 0.5).astype(np.int64)
        entries = (np.arange(len(self.lengths)) * table_size).repeat(self._counts) + nearest_step
        this_mark = tables.take(entries)
        next_mark = tables[table_size:].take(entries)
        change = this_mark + self._fade * (next_mark - this_mark)
        # In a train of pulses of unit power, a harmonic's strength is 1 / sqrt(period).
        return change / self._each_sample(np.sqrt(self.lengths))
