"""Whole-frame state durations from their Gaussians, each `(phones, states)`."""

import numpy as np


def _stretch(mean: np.ndarray, variance: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """The likeliest durations, `mean + rho * variance` (Yoshimura et al. 1999), with each row summing to its total.

    No state is under one frame, unless the row has fewer frames than states.
    """
    least = np.minimum(totals / mean.shape[1], 1.0)[:, None]
    pinned = np.zeros(mean.shape, bool)
    while True:
        left = totals - np.where(pinned, least, mean).sum(axis=1)
        rho = left / np.maximum(np.where(pinned, 0, variance).sum(axis=1), 1e-30)
        durations = np.where(pinned, least, mean + rho[:, None] * variance)
        if not (short := durations < least).any():
            return durations
        pinned |= short


def _whole_frames(durations: np.ndarray) -> np.ndarray:
    """Round the boundaries rather than the lengths, so that errors do not add up."""
    ends = np.floor(np.cumsum(durations) + 0.5 + 1e-6).astype(np.int64)
    ends[-1] = max(ends[-1], 1)
    return np.diff(ends, prepend=0).reshape(durations.shape)


def at_speed(mean: np.ndarray, variance: np.ndarray, is_pause: np.ndarray, speed: float) -> np.ndarray:
    """Speech and pauses are fitted apart, or the pauses' large variances would take up most of the change."""
    durations, variance = mean.astype(np.float64), variance.astype(np.float64)
    for group in (is_pause, ~is_pause):
        if group.any():
            flat = durations[group].reshape(1, -1)
            fitted = _stretch(flat, variance[group].reshape(1, -1), flat.sum(axis=1) / speed)
            durations[group] = fitted.reshape(-1, mean.shape[1])
    return _whole_frames(durations)


def within_phones(mean: np.ndarray, variance: np.ndarray, phone_frames: np.ndarray) -> np.ndarray:
    """Share each phone's frames among its states."""
    return _whole_frames(_stretch(mean.astype(np.float64), variance.astype(np.float64), phone_frames))
