"""Formant transitions: a Gaussian over a formant's bin in this frame and in the next (equation 11)."""

from typing import NamedTuple

import numpy as np

from hts_py.formants.spectra import GRID_HZ

LEAST_STEP = 0.6  # in bins: a narrower Gaussian cannot be told from its samples on the grid
_LEAST_SPREAD = 1.0
_REACH = 4.0  # in deviations: longer steps are impossible, which keeps the matrices banded
_PRIOR_FRAMES = 1e-3


class Transitions(NamedTuple):
    """The Gaussian's five parameters, each `(states, P)` and in bins, as a marginal and a regression.

    Now the formant is at i, about `mean` with deviation `spread`. Next it is about
    `next_mean + slope * (i - mean)` with deviation `step`.
    """

    mean: np.ndarray
    spread: np.ndarray
    next_mean: np.ndarray
    slope: np.ndarray
    step: np.ndarray

    @classmethod
    def of(cls, statistics: np.ndarray, tie: np.ndarray) -> "Transitions":
        """From sums of 1, i, j, i * i, i * j and j * j, `(states, P, 6)`. States of one `tie` share a covariance."""
        pool = statistics.sum(axis=0)
        count, i, j, ii, ij, jj = np.moveaxis(statistics + _PRIOR_FRAMES * pool / pool[:, :1], -1, 0)
        shared = (tie[:, None] == tie).astype(float)
        scatters = ii - i * i / count, ij - i * j / count, jj - j * j / count
        now, cross, later = (shared @ scatter / (shared @ count) for scatter in scatters)
        slope = cross / np.maximum(now, 1e-6)
        spread = np.sqrt(np.maximum(now, _LEAST_SPREAD**2))
        return cls(i / count, spread, j / count, slope, np.sqrt(np.maximum(later - slope * cross, LEAST_STEP**2)))

    def take(self, states: np.ndarray) -> "Transitions":
        return Transitions(*(part[states] for part in self))

    def marginal(self, reach: float = np.inf) -> np.ndarray:
        """p(i | state), `(states, P, N)`, cut off `reach` deviations from the mean."""
        return _masses((np.arange(len(GRID_HZ)) - self.mean[..., None]) / self.spread[..., None], reach)

    def matrices(self) -> np.ndarray:
        """p(j | i, state), `(states, P, N, N)`."""
        bins = np.arange(len(GRID_HZ))
        centre = self.next_mean[..., None] + self.slope[..., None] * (bins - self.mean[..., None])
        return _masses((bins - np.clip(centre, 0, bins[-1])[..., None]) / self.step[..., None, None], _REACH)


def _masses(deviations: np.ndarray, reach: float) -> np.ndarray:
    """A Gaussian integrated over each bin by the midpoint rule."""
    density = np.exp(-0.5 * np.minimum(deviations**2, 200)) * (np.abs(deviations) <= reach)
    return density / density.sum(axis=-1, keepdims=True)
