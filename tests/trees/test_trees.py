"""Descending many trees at once, against a plain walk down each."""

import numpy as np
import pytest

from hts_py.trees.trees import Trees

QUESTIONS = 21


def random_tree(rng, size):
    """Split a leaf so many times. It is often the newest, which makes long chains."""
    holder = [None]
    leaves = [(holder, 0)]
    nodes = []
    for number in range(size):
        parent, side = leaves.pop(-1 if rng.random() < 0.7 else rng.integers(len(leaves)))
        parent[side] = number
        nodes.append([rng.integers(QUESTIONS), None, None])
        leaves += [(nodes[-1], 1), (nodes[-1], 2)]
    for number, (parent, side) in enumerate(leaves):
        parent[side] = ~number
    return Trees(np.array(holder, np.int32), np.array(nodes, np.int32).reshape(-1, 3))


def walked(trees, node, yes):
    while node >= 0:
        question, if_no, if_yes = trees.nodes[node]
        node = if_yes if yes[question] else if_no
    return ~node


@pytest.mark.parametrize("contexts", [0, 1, 5, 70])
@pytest.mark.parametrize("dtype", [np.int16, np.int32, np.int64])
def test_every_context_reaches_the_leaf_that_a_walk_does(contexts, dtype):
    rng = np.random.default_rng(contexts)
    joined = Trees.join([random_tree(rng, size) for size in (0, 1, 60, 0, *rng.integers(2, 60, 20))])
    trees = Trees(*(part.astype(dtype) for part in joined))
    yes = rng.random((contexts, QUESTIONS)) < 0.8
    expected = [[walked(trees, root, row) for root in trees.roots] for row in yes]
    assert trees.leaves(np.packbits(yes, axis=1, bitorder="little")).tolist() == expected
