"""Maximum-likelihood parameter generation with dynamic features, and global variance."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solveh_banded

from hts_py.acoustics.windows import WINDOWS

_SCALES = np.geomspace(0.5, 5.0, 1153)  # steps of 0.2%


class NormalEquations(NamedTuple):
    """W'PW c = W'P mean for each dimension. `bands[k, d, t]` is the matrix's entry at row t + k, column t."""

    bands: np.ndarray
    right: np.ndarray

    def solve(self) -> np.ndarray:
        """The `(frames, dims)` trajectory. End to end, the dimensions make one banded system."""
        if self.right.size == 0:
            return self.right.T
        bands = self.bands.reshape(len(self.bands), -1)[: self.right.size]
        right = self.right.ravel()
        solution = solveh_banded(bands, right, lower=True, check_finite=False) if len(bands) > 1 else right / bands[0]
        return solution.reshape(self.right.shape).T

    def quadratic(self, x: np.ndarray) -> np.ndarray:
        """x' W'PW x for each dimension of a `(frames, dims)` array."""
        frames = len(x)
        terms = (
            (self.bands[k, :, : frames - k].T * x[k:] * x[: frames - k]).sum(axis=0) for k in range(min(3, frames))
        )
        return np.sum([term * (2 if k else 1) for k, term in enumerate(terms)], axis=0)


def normal_equations(mean: np.ndarray, variance: np.ndarray, times: np.ndarray | None = None) -> NormalEquations:
    """From `(frames, 3 * dims)` Gaussians, window by window.

    `times` numbers the frames when some are left out, as unvoiced ones are. A dynamic window that would reach past
    either end, or into such a hole, gets zero precision.
    """
    frames, dims = len(mean), mean.shape[1] // len(WINDOWS)
    times = np.arange(frames) if times is None else times
    whole = np.zeros(frames, bool)
    whole[1:-1] = times[2:] - times[:-2] == 2
    precision = (1 / np.ascontiguousarray(variance.T, np.float64)).reshape(len(WINDOWS), dims, frames)
    precision[1:, :, ~whole] = 0
    weighted = precision * mean.T.reshape(precision.shape)
    bands, right = np.zeros((3, dims, frames + 2)), np.zeros((dims, frames + 2))
    for window, taps in enumerate(WINDOWS):
        for i in np.flatnonzero(taps):
            right[:, i : i + frames] += taps[i] * weighted[window]
            for j in np.flatnonzero(taps[i:]):
                bands[j, :, i : i + frames] += taps[i] * taps[i + j] * precision[window]
    return NormalEquations(bands[:, :, 1:-1], right[:, 1:-1])


def with_global_variance(
    trajectory: np.ndarray, equations: NormalEquations, counted: np.ndarray, mean: np.ndarray, variance: np.ndarray
) -> np.ndarray:
    """Widen each dimension of the `counted` frames about its mean, toward a variance of Gaussian `mean`, `variance`.

    The factor maximises the objective of Toda and Tokuda (2007). Searching only along this one direction avoids
    the isolated excursions that a free search makes.
    """
    if counted.sum() < 2:
        return trajectory
    swing = np.where(counted[:, None], trajectory - trajectory[counted].mean(axis=0), 0)
    scales = _SCALES[:, None]
    state_cost = (scales - 1) ** 2 * equations.quadratic(swing) / (len(WINDOWS) * len(trajectory))
    variance_cost = (scales**2 * swing[counted].var(axis=0) - mean) ** 2 / variance
    return trajectory + (_SCALES[(state_cost + variance_cost).argmin(axis=0)] - 1) * swing
