"""The two costly steps of growing a tree: summing statistics by answer, and scoring each split."""

import numpy as np

from hts_py.hmm.compiled import kernel, vector_kernel
from hts_py.hmm.gaussians import Layout

_BLOCK = 64  # items summed together, so that their rows stay in cache
_TINY = 1e-6


@vector_kernel
def _add(total: np.ndarray, rows: np.ndarray, chosen: np.ndarray, count: int, sign: float) -> None:
    for k in range(0, count - 3, 4):
        a, b, c, d = chosen[k], chosen[k + 1], chosen[k + 2], chosen[k + 3]
        for column in range(len(total)):
            total[column] += sign * (rows[a, column] + rows[b, column] + rows[c, column] + rows[d, column])
    for k in range(count - count % 4, count):
        a = chosen[k]
        for column in range(len(total)):
            total[column] += sign * rows[a, column]


@kernel
def sum_by_answer(
    rows: np.ndarray, answers: np.ndarray, tags: np.ndarray, items: np.ndarray, questions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each question, the sums of `rows` and of `tags` over the items that answer yes; last, over all items."""
    sums, tag_sums = np.zeros((len(questions) + 1, rows.shape[1])), np.zeros(len(questions) + 1, np.uint64)
    block, block_sum = np.empty((_BLOCK, rows.shape[1])), np.empty((1, rows.shape[1]))
    bits, block_tags = np.empty((answers.shape[1], _BLOCK), np.uint8), np.empty(_BLOCK, np.uint64)
    everyone, chosen = np.arange(_BLOCK), np.empty(_BLOCK + 1, np.int64)
    for first in range(0, len(items), _BLOCK):
        size = min(_BLOCK, len(items) - first)
        for k in range(size):
            item = items[first + k]
            block_tags[k] = tags[item]
            tag_sums[-1] += tags[item]
            for column in range(rows.shape[1]):
                block[k, column] = rows[item, column]
            for column in range(answers.shape[1]):
                bits[column, k] = answers[item, column]
        block_sum[:] = 0
        _add(block_sum[0], block, everyone, size, 1.0)
        _add(sums[-1], block_sum, everyone, 1, 1.0)
        for index, question in enumerate(questions):
            byte, shift = question >> 3, question & 7
            yes, tag = 0, np.uint64(0)
            for k in range(size):
                bit = bits[byte, k] >> shift & 1
                yes += bit
                tag += block_tags[k] * np.uint64(bit)
            if yes == 0:
                continue
            tag_sums[index] += tag
            # Go through the smaller side only.
            flip, count = int(2 * yes > size), 0
            for k in range(size):
                chosen[count] = k
                count += (bits[byte, k] >> shift & 1) ^ flip
            if flip:
                _add(sums[index], block_sum, everyone, 1, 1.0)
            _add(sums[index], block, chosen, count, 1.0 - 2 * flip)
    return sums, tag_sums


@vector_kernel
def log_likelihood(row: np.ndarray, layout: Layout, inverse_floor: np.ndarray) -> float:
    """The log likelihood of a row's data under its own MSD Gaussians, less terms that no split changes."""
    blocks, size, multi_space = layout
    total = 0.0
    for block in range(blocks):
        count = row[1 + block]
        if multi_space:
            for part in (count, row[0] - count):
                if part > _TINY:
                    total += part * np.log(part / row[0])
        if count <= _TINY:
            continue
        sums, squares = row[1 + blocks + block * size :], row[1 + blocks + (blocks + block) * size :]
        scale, share = inverse_floor[block * size :], 1 / count
        # In units of the floor variances are 1 or more, and many can be multiplied under one logarithm.
        for first in range(0, size, 32):
            product, fit = 1.0, 0.0
            for k in range(min(32, size - first)):
                dim = np.uint64(first + k)
                variance = (squares[dim] * share - (sums[dim] * share) ** 2) * scale[dim]
                product *= min(max(variance, 1.0), 1e9)
                fit += min(variance, 1.0)
            total -= 0.5 * count * (np.log(product) + fit)
    return total


@vector_kernel
def split_gains(sums: np.ndarray, candidates: np.ndarray, layout: Layout, inverse_floor: np.ndarray) -> np.ndarray:
    """The log likelihood gained by each candidate row of a table from `sum_by_answer`."""
    gains, no = np.empty(len(candidates)), np.empty(sums.shape[1])
    whole = log_likelihood(sums[-1], layout, inverse_floor)
    for index, candidate in enumerate(candidates):
        for column in range(len(no)):
            no[column] = sums[-1, column] - sums[candidate, column]
        both = log_likelihood(sums[candidate], layout, inverse_floor) + log_likelihood(no, layout, inverse_floor)
        gains[index] = both - whole
    return gains
