"""Training from measured tracks, with EM for the values that were not measured (section 4)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hts_py.formants.factored import given_states
from hts_py.formants.peaks import PeakModel, peak_statistics
from hts_py.formants.spectra import FORMANTS, GRID_HZ, nearest_bins
from hts_py.formants.transitions import Transitions

_MISMEASURED = 1e-9  # lets a path pass by a measurement that no step can reach


class Token(NamedTuple):
    """Two or more frames: their `peak_measures`, their known states, and `(frames, P)` bins, NaN if not measured."""

    measures: np.ndarray
    states: np.ndarray
    bins: np.ndarray


class Tying(NamedTuple):
    """For each state, the number of its shared transition covariance and of its shared `PeakModel` group."""

    covariance: np.ndarray
    group: np.ndarray


def fit(tokens: Sequence[Token], tying: Tying, weight: float, iterations: int = 4) -> tuple[Transitions, PeakModel]:
    """`weight` scales the log of the observation. Each formant must be measured somewhere in `tokens`."""
    moves, peaks = _first_statistics(tokens, tying)
    for _ in range(iterations):
        moves, peaks = _expect(tokens, tying, Transitions.of(moves, tying.covariance), PeakModel.of(peaks), weight)
    return Transitions.of(moves, tying.covariance), PeakModel.of(peaks)


def _empty(tying: Tying) -> tuple[np.ndarray, np.ndarray]:
    return np.zeros((len(tying.group), FORMANTS, 6)), np.zeros((tying.group.max() + 1, FORMANTS, 2, 3))


def _first_statistics(tokens: Sequence[Token], tying: Tying) -> tuple[np.ndarray, np.ndarray]:
    """From the measurements alone, joined by straight lines."""
    moves, peaks = _empty(tying)
    for measures, states, bins in tokens:
        np.add.at(peaks, tying.group[states], peak_statistics(measures, nearest_bins(bins)))
        for formant, known in enumerate(np.isfinite(bins).T):
            if known.any():
                track = np.interp(np.arange(len(bins)), np.flatnonzero(known), bins[known, formant])
                i, j = track[:-1], track[1:]
                np.add.at(moves[:, formant], states[:-1], np.stack([i**0, i, j, i * i, i * j, j * j], axis=1))
    return moves, peaks


def _expect(
    tokens: Sequence[Token], tying: Tying, transitions: Transitions, model: PeakModel, weight: float
) -> tuple[np.ndarray, np.ndarray]:
    moves, peaks = _empty(tying)
    initial, matrices = transitions.marginal(), np.ascontiguousarray(transitions.matrices().swapaxes(0, 1))
    powers = np.arange(len(GRID_HZ), dtype=float)[:, None] ** np.arange(3)
    for measures, states, bins in tokens:
        groups = tying.group[states]
        heard = weight * model.score(measures, groups[:, None])[:, 0]
        emission = np.where(np.isnan(bins)[..., None], heard, np.log(nearest_bins(bins) + _MISMEASURED))
        posterior = np.empty_like(emission)
        for p in range(FORMANTS):
            _, posterior[:, p], moments = given_states(initial[states[0], p], matrices[p], states, emission[:, p])
            one, mean, square = (posterior[:, p] @ powers).T
            sums = one[:-1], mean[:-1], moments[:, 0], square[:-1], moments[:, 1], square[1:]
            np.add.at(moves[:, p], states[:-1], np.stack(sums, axis=1))
        np.add.at(peaks, groups, peak_statistics(measures, posterior))
    return moves, peaks
