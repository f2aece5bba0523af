"""Static, delta and delta-delta windows."""

import numpy as np

Windows = tuple[tuple[float, ...], ...]  # the first of n taps falls n // 2 frames back
WINDOWS: Windows = ((1.0,), (-0.5, 0.0, 0.5), (1.0, -2.0, 1.0))


def with_deltas(static: np.ndarray) -> np.ndarray:
    """`(frames, dims)` as `(frames, 3 * dims)`, window by window, with the end frames repeated outward.

    A delta is NaN if its span touches a NaN, as it is unvoiced if it touches an unvoiced frame.
    """
    padded, result = (
        np.concatenate([static[:1], static, static[-1:]]),
        np.empty((len(static), 3, static.shape[1]), static.dtype),
    )
    rise = padded[1:] - padded[:-1]
    result[:, 0], result[:, 1], result[:, 2] = static, (rise[1:] + rise[:-1]) / 2, rise[1:] - rise[:-1]
    return result.reshape(len(static), -1)
