"""Many symmetric positive-definite banded systems at once, by block cyclic reduction.

Each step is one NumPy operation over all systems and half the rows. SciPy's solver would do as well, but it takes
longer to import than a sentence takes to speak.
"""

import numpy as np

_DENSE_BLOCKS = 12


def solve_banded(bands: np.ndarray, right: np.ndarray) -> np.ndarray:
    """`bands[k, t, d]` is system d's entry at row t + k, column t; `right` and the result are `(rows, systems)`."""
    size, (rows, systems) = len(bands) - 1, right.shape
    if size == 0 or rows == 0:
        return right / bands[0]
    if systems == 1 and rows <= _DENSE_BLOCKS * size:  # so wide a band is quicker solved whole
        matrix = np.zeros((rows, rows))
        for k, band in enumerate(bands[:rows, :, 0]):
            matrix.flat[k * rows :: rows + 1] = matrix[: rows - k].flat[k :: rows + 1] = band[: rows - k]
        return np.linalg.solve(matrix, right)
    blocks = -(-rows // size)
    padded, target = np.zeros((size + 1, blocks * size, systems)), np.zeros((blocks * size, systems))
    padded[0, rows:], target[:rows] = 1, right
    for k in range(min(size + 1, rows)):
        padded[k, : rows - k] = bands[k, : rows - k]
    diagonal, below = np.zeros((2, size, size, blocks, systems))
    for i in range(size):
        for j in range(size):
            diagonal[i, j] = padded[abs(i - j), min(i, j) :: size]
            if i <= j:
                below[i, j] = padded[size + i - j, j::size]
    solution = _reduce(diagonal, below[:, :, :-1], target.reshape(blocks, size, 1, systems).transpose(1, 2, 0, 3))
    return solution[:, 0].transpose(1, 0, 2).reshape(-1, systems)[:rows]


def _times(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.einsum("ij...,jk...->ik...", left, right)


def _inverse(matrix: np.ndarray) -> np.ndarray:
    """Gauss-Jordan in place; a positive-definite matrix needs no pivoting."""
    result = matrix.copy()
    for k in range(len(result)):
        column, pivot = result[:, k].copy(), 1 / result[k, k]
        result[:, k], result[k, k], column[k] = 0, 1, 0
        result[k] *= pivot
        result -= column[:, None] * result[k]
    return result


def _reduce(diagonal: np.ndarray, below: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Eliminate the odd blocks, solve for the even ones, and put the odd ones back. Axis 2 counts blocks."""
    if diagonal.shape[2] == 1:
        return _times(_inverse(diagonal), right)
    inverse, back, on = _inverse(diagonal[:, :, 1::2]), below[:, :, ::2], below[:, :, 1::2]
    odd, inner = back.shape[2], on.shape[2]
    to_back, alone = _times(inverse, back), _times(inverse, right[:, :, 1::2])
    to_on = _times(inverse[:, :, :inner], on.swapaxes(0, 1))
    kept, rest = diagonal[:, :, ::2].copy(), right[:, :, ::2].copy()
    kept[:, :, :odd] -= _times(back.swapaxes(0, 1), to_back)
    kept[:, :, 1:] -= _times(on, to_on)
    rest[:, :, :odd] -= _times(back.swapaxes(0, 1), alone)
    rest[:, :, 1:] -= _times(on, alone[:, :, :inner])
    solution = np.empty(right.shape)
    solution[:, :, ::2] = even = _reduce(kept, -_times(on, to_back[:, :, :inner]), rest)
    alone -= _times(to_back, even[:, :, :odd])
    alone[:, :, :inner] -= _times(to_on, even[:, :, 1:])
    solution[:, :, 1::2] = alone
    return solution
