"""Solving many symmetric positive-definite banded systems at once, by block cyclic reduction.

Cut into blocks as wide as its band, such a matrix is block-tridiagonal. Eliminating every other
block leaves a system of the same form and half the size, so each step is one NumPy operation over
all systems and half the rows. SciPy's solver would do as well, but it takes longer to import than
a sentence takes to speak.

Below, a set of blocks is `(block rows, block columns, blocks, systems)`.
"""

import numpy as np

# A single system of up to this many blocks is solved as a dense matrix. That takes fewer NumPy
# calls, but work that grows with the cube of its size.
_DENSE_BLOCKS = 52


def solve_banded(bands: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve A x = `right` for each system. `right` and the result are `(rows, systems)`.

    `bands[k, t, d]` is the entry of system d's matrix A at row t + k and column t.
    """
    size = len(bands) - 1
    rows, systems = right.shape
    if size == 0 or rows == 0:
        return right / bands[0]
    if systems == 1 and rows <= _DENSE_BLOCKS * size:
        return np.linalg.solve(_dense(bands[:, :, 0]), right)

    # Rows of the identity fill up the last block.
    blocks = (rows + size - 1) // size
    padded_bands = np.zeros((size + 1, blocks * size, systems))
    padded_bands[0, rows:] = 1
    for k in range(min(size + 1, rows)):
        padded_bands[k, : rows - k] = bands[k, : rows - k]
    padded_right = np.zeros((blocks * size, systems))
    padded_right[:rows] = right

    diagonal, below = np.zeros((2, size, size, blocks, systems))
    for i in range(size):
        for j in range(size):
            diagonal[i, j] = padded_bands[abs(i - j), min(i, j) :: size]
            if i <= j:
                below[i, j] = padded_bands[size + i - j, j::size]
    right_blocks = padded_right.reshape(blocks, size, 1, systems).transpose(1, 2, 0, 3)
    solution = _reduce(diagonal, below[:, :, :-1], right_blocks)
    return solution[:, 0].transpose(1, 0, 2).reshape(-1, systems)[:rows]


def _dense(bands: np.ndarray) -> np.ndarray:
    """Return the symmetric matrix that has these `(bands, rows)` on and below its diagonal."""
    rows = bands.shape[1]
    matrix = np.zeros((rows, rows))
    for k, band in enumerate(bands[:rows]):
        matrix.flat[k * rows :: rows + 1] = band[: rows - k]
        matrix[: rows - k].flat[k :: rows + 1] = band[: rows - k]
    return matrix


def _times(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Multiply each block by its counterpart."""
    return np.einsum("ij...,jk...->ik...", left, right)


def _inverse(matrix: np.ndarray) -> np.ndarray:
    """Invert each block by Gauss-Jordan elimination. A positive-definite one needs no pivoting."""
    result = matrix.copy()
    for k in range(len(result)):
        pivot = 1 / result[k, k]
        column = result[:, k].copy()
        column[k] = 0
        result[:, k] = 0
        result[k, k] = 1
        result[k] *= pivot
        result -= column[:, None] * result[k]
    return result


def _reduce(diagonal: np.ndarray, below: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve a block-tridiagonal system, given the blocks on its diagonal and those below them."""
    if diagonal.shape[2] == 1:
        return _times(_inverse(diagonal), right)

    # Each odd block is linked to the even one before it, and all but perhaps the last to the next.
    link_before = below[:, :, ::2]
    link_after = below[:, :, 1::2]
    odd_count = link_before.shape[2]
    inner_count = link_after.shape[2]

    # x[odd] = odd_solution - from_before x[odd - 1] - from_after x[odd + 1]
    inverse = _inverse(diagonal[:, :, 1::2])
    odd_solution = _times(inverse, right[:, :, 1::2])
    from_before = _times(inverse, link_before)
    from_after = _times(inverse[:, :, :inner_count], link_after.swapaxes(0, 1))

    # Putting that into the even rows leaves a system in the even blocks alone.
    even_diagonal = diagonal[:, :, ::2].copy()
    even_diagonal[:, :, :odd_count] -= _times(link_before.swapaxes(0, 1), from_before)
    even_diagonal[:, :, 1:] -= _times(link_after, from_after)
    even_below = -_times(link_after, from_before[:, :, :inner_count])
    even_right = right[:, :, ::2].copy()
    even_right[:, :, :odd_count] -= _times(link_before.swapaxes(0, 1), odd_solution)
    even_right[:, :, 1:] -= _times(link_after, odd_solution[:, :, :inner_count])
    even_solution = _reduce(even_diagonal, even_below, even_right)

    odd_solution -= _times(from_before, even_solution[:, :, :odd_count])
    odd_solution[:, :, :inner_count] -= _times(from_after, even_solution[:, :, 1:])
    solution = np.empty(right.shape)
    solution[:, :, ::2] = even_solution
    solution[:, :, 1::2] = odd_solution
    return solution
