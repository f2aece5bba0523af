"""Growing a context tree from statistics, until no split shortens the description length."""

from typing import NamedTuple

import numpy as np

from hts_py.clustering.search import split_gains, sum_by_answer
from hts_py.clustering.trees import Trees
from hts_py.hmm.gaussians import Layout


class Growth(NamedTuple):
    """A split must gain `mdl_factor * 0.5 * parameters * ln(root occupancy)`, and leave `min_occupancy` each side."""

    layout: Layout
    variance_floor: np.ndarray
    mdl_factor: float
    min_occupancy: float


class Grown(NamedTuple):
    """A tree, the statistics of its leaves, and the log likelihood gained at each node."""

    tree: Trees
    leaf_statistics: np.ndarray
    gains: np.ndarray


class _Node(NamedTuple):
    """Items still to be split, the questions still worth asking of them, and their `sum_by_answer`."""

    items: np.ndarray
    questions: np.ndarray
    sums: np.ndarray
    tags: np.ndarray
    parent: list[int]
    slot: int


def grow_tree(rows: np.ndarray, answers: np.ndarray, questions: np.ndarray, growth: Growth) -> Grown:
    """Cluster items, each a row of statistics and a row of answer bits, using the question indices `questions`."""
    # Two questions split a node alike just when the random tags of their yes sides add up alike.
    tags = np.random.default_rng(0).integers(0, 2**64, len(rows), np.uint64)
    items, root = np.arange(len(rows)), [0]
    stack = [_Node(items, questions, *sum_by_answer(rows, answers, tags, items, questions), root, 0)]
    threshold = growth.mdl_factor * 0.5 * growth.layout.parameters * np.log(max(stack[0].sums[-1, 0], 2.0))
    inverse_floor = 1 / growth.variance_floor.astype(np.float64)
    nodes: list[list[int]] = []
    leaves: list[np.ndarray] = []
    node_gains = []
    while stack:
        node = stack.pop()
        useful = _useful(node, growth.min_occupancy)
        gains = split_gains(node.sums, useful, growth.layout, inverse_floor)
        if gains.max(initial=0.0) <= threshold:
            node.parent[node.slot] = ~len(leaves)
            leaves.append(node.sums[-1].copy())
            continue
        question = int(node.questions[useful[gains.argmax()]])
        node.parent[node.slot] = len(nodes)
        nodes.append([question, 0, 0])
        node_gains.append(gains.max())
        yes = (answers[node.items, question >> 3] >> (question & 7) & 1).astype(bool)
        small_side = int(2 * yes.sum() < len(yes))
        small, large = node.items[yes == small_side], node.items[yes != small_side]
        remaining, kept = node.questions[useful], np.append(useful, -1)
        sums, tag_sums = sum_by_answer(rows, answers, tags, small, remaining)
        # The smaller child goes on top, which keeps the stack of tables short.
        stack.append(
            _Node(large, remaining, node.sums[kept] - sums, node.tags[kept] - tag_sums, nodes[-1], 2 - small_side)
        )
        stack.append(_Node(small, remaining, sums, tag_sums, nodes[-1], 1 + small_side))
    tree = Trees(np.array(root, np.int32), np.array(nodes, np.int32).reshape(-1, 3))
    return Grown(tree, np.array(leaves), np.array(node_gains))


def _useful(node: _Node, min_occupancy: float) -> np.ndarray:
    """The first question of each distinct split that leaves enough on both sides. No other helps further down."""
    yes = node.sums[:-1, 0]
    split = np.minimum(node.tags[:-1], node.tags[-1:] - node.tags[:-1])
    allowed = np.flatnonzero((np.minimum(yes, node.sums[-1, 0] - yes) >= min_occupancy - 1e-3) & (split != 0))
    return allowed[np.sort(np.unique(split[allowed], return_index=True)[1])]
