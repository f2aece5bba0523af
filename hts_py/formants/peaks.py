"""The paper's observation: the amplitude and convexity of the spectrum at a formant's frequency (equations 12-18)."""

from typing import NamedTuple

import numpy as np

from hts_py.formants.spectra import GRID_BINS, HOP, STEP_HZ, power_spectra

_TAP_BINS = 4  # the lifter's taps lie 100 Hz apart, which is what a 10 ms frame resolves
_POLE_BANDWIDTH_HZ = 125
_LEAST_VARIANCE = 0.25
_FARTHEST = 10.0  # in deviations: a stranger value costs no more, so that no frame can rule out every path


def lifter() -> np.ndarray:
    """H(k): seven samples of a resonance's log spectrum about its peak, with zero mean and unit energy."""
    shape = -np.log1p((np.arange(-3, 4) * _TAP_BINS * STEP_HZ / (_POLE_BANDWIDTH_HZ / 2)) ** 2)
    return (shape - shape.mean()) / np.linalg.norm(shape - shape.mean())


def peak_measures(samples: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Amplitude (equation 14) and convexity (16) in dB, `(frames, 2, N)`, from 10 ms frames."""
    power = power_spectra(samples, centres, HOP)
    amplitude = 10 * np.log10(power / (power.sum(axis=1, keepdims=True) - power))[:, GRID_BINS]
    taps = np.abs(GRID_BINS[:, None] - _TAP_BINS * np.arange(-3, 4))  # the spectrum is even about 0 Hz
    return np.stack([amplitude, 10 * np.log10(power)[:, taps] @ lifter()], axis=1).astype(np.float32)


class PeakModel(NamedTuple):
    """The mean and variance of amplitude and convexity, each `(groups, P, 2)`."""

    mean: np.ndarray
    variance: np.ndarray

    @classmethod
    def of(cls, statistics: np.ndarray) -> "PeakModel":
        """From sums of `peak_statistics`, `(groups, P, 2, 3)`. A group with no frames takes the others' pool."""
        count, total, squares = np.moveaxis(np.where(statistics[..., :1] > 0, statistics, statistics.sum(0)), -1, 0)
        return cls(total / count, np.maximum(squares / count - (total / count) ** 2, _LEAST_VARIANCE))

    def score(self, measures: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """The log of equation 12, `(frames, k, P, N)`, for `groups` of shape `(frames, k)` or `(k,)`."""
        mean, variance = self.mean[groups][..., None], self.variance[groups][..., None]
        gap = measures[:, None, None] - mean
        gap[..., 1, :] = np.minimum(gap[..., 1, :], 0)  # equation 18: no peak is too sharp
        return -0.5 * (np.minimum(gap**2 / variance, _FARTHEST**2) + np.log(2 * np.pi * variance)).sum(axis=-2)


def peak_statistics(measures: np.ndarray, posterior: np.ndarray) -> np.ndarray:
    """Each frame's count, sum and sum of squares, `(frames, P, 2, 3)`, under a `(frames, P, N)` posterior."""
    parts = np.ones_like(measures), measures, measures * measures
    return np.stack([posterior @ part.swapaxes(1, 2) for part in parts], axis=-1)
