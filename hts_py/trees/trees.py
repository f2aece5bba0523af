"""Trained context trees are stored as tables, which lead from a context's answers to its leaves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# Levels descended before those at a leaf are set aside. More saves that work, and wastes steps.
_LEVELS_AT_A_TIME = 4
# So few descents are quicker one by one in Python than together in NumPy.
_FEW_DESCENTS = 64


class Trees(NamedTuple):
    """This holds several binary trees in one table.

    `roots` is `(trees,)`. `nodes` is `(nodes, 3)`, and a row is a question, the child for no and
    the child for yes. A root or child c is the node c, or if it is negative the leaf `~c`, which is
    `-1 - c`. A node always comes after its parent.
    """

    roots: np.ndarray
    nodes: np.ndarray

    @classmethod
    def single_leaf(cls) -> "Trees":
        """Return one tree that asks nothing."""
        return cls(np.array([~0], np.int32), np.zeros((0, 3), np.int32))

    @property
    def leaf_count(self) -> int:
        return len(self.roots) + len(self.nodes)

    def leaves(self, answers: np.ndarray) -> np.ndarray:
        """Return the leaf that each row of answer bits reaches in each tree, `(contexts, trees)`.

        Every context descends every tree at once. Those in one tree stand together, so that its
        nodes are fetched from memory once.
        """
        contexts = len(answers)
        # For each context and question, the column of `nodes` that has the child to go to.
        columns = np.unpackbits(answers, axis=1, bitorder="little").astype(np.int32)
        columns += 1
        table = self.nodes.astype(np.int32, copy=False).reshape(-1)
        reached = self.roots.astype(np.int32).repeat(contexts)
        descending = np.flatnonzero(reached >= 0)
        first_bits = np.arange(contexts, dtype=np.int32) * columns.shape[1]
        first_bit = np.tile(first_bits, len(self.roots)).take(descending)
        node = reached[descending]
        while len(descending) > _FEW_DESCENTS:
            for _ in range(_LEVELS_AT_A_TIME):
                place = 3 * node
                place += columns.take(first_bit + table.take(place, mode="clip"), mode="clip")
                child = table.take(place, mode="clip")
                # Read as unsigned, a child is above its parent. A leaf's place is clipped to the
                # table's first question, and the leaf is above that, so it stays where it is.
                np.maximum(node.view(np.uint32), child.view(np.uint32), out=node.view(np.uint32))
            reached[descending] = node
            [going_on] = (node >= 0).nonzero()
            descending = descending.take(going_on)
            first_bit = first_bit.take(going_on)
            node = node.take(going_on)
        reached[descending] = _descend_each(table, columns.reshape(-1), node, first_bit)
        return np.ascontiguousarray(~reached.reshape(len(self.roots), contexts).T, np.int64)

    def tree_of_leaf(self, leaves: int) -> np.ndarray:
        """Return the tree that each leaf is in, `(leaves,)`. A leaf that none reaches gets 0."""
        found = np.zeros(leaves, np.int64)
        level = self.roots
        trees = np.arange(len(self.roots))
        while len(level):
            is_leaf = level < 0
            found[~level[is_leaf]] = trees[is_leaf]
            level = self.nodes[level[~is_leaf], 1:].ravel()
            trees = trees[~is_leaf].repeat(2)
        return found

    @classmethod
    def join(cls, parts: Sequence["Trees"]) -> "Trees":
        """Put the parts' trees into one table, with the leaves numbered on from part to part."""
        roots = []
        nodes = []
        node_count = 0
        leaf_count = 0
        for part in parts:
            roots.append(_shifted(part.roots, node_count, leaf_count))
            children = _shifted(part.nodes[:, 1:], node_count, leaf_count)
            nodes.append(np.column_stack([part.nodes[:, 0], children]))
            node_count += len(part.nodes)
            leaf_count += part.leaf_count
        return cls(np.concatenate(roots).astype(np.int32), np.concatenate(nodes).astype(np.int32))

    def grafted(self, below: "Trees") -> "Trees":
        """Put tree i of `below` in the place of leaf i. The leaves are then those of `below`."""
        lower_roots = _shifted(below.roots, len(self.nodes), 0)
        lower_children = _shifted(below.nodes[:, 1:], len(self.nodes), 0)

        def with_grafts(children: np.ndarray) -> np.ndarray:
            leaves = ~np.minimum(children, -1)
            return np.where(children >= 0, children, lower_roots[leaves])

        nodes = np.concatenate([self.nodes, below.nodes])
        nodes[:, 1:] = np.concatenate([with_grafts(self.nodes[:, 1:]), lower_children])
        return Trees(with_grafts(self.roots), nodes)

    def renumbered(self, questions: np.ndarray) -> "Trees":
        """Return the trees for a question set cut down to the sorted indices `questions`."""
        nodes = self.nodes.copy()
        nodes[:, 0] = np.searchsorted(questions, nodes[:, 0])
        return Trees(self.roots, nodes)

    def check(self, questions: int, leaves: int) -> None:
        """Raise ValueError unless every descent ends, at a leaf that exists."""
        are_integers = self.roots.dtype.kind == "i" and self.nodes.dtype.kind == "i"
        if not are_integers or self.roots.ndim != 1 or self.nodes.shape[1:] != (3,):
            raise ValueError("its trees are not tables of integers")
        asked, if_no, if_yes = self.nodes.T
        parents = np.arange(len(self.nodes), dtype=np.int32)
        for children, parent in ((self.roots, -1), (if_no, parents), (if_yes, parents)):
            children = np.ascontiguousarray(children)
            exists = (children >= -leaves) & (children < len(self.nodes))
            leads_on = (children < 0) | (children > parent)
            if not (exists & leads_on).all():
                raise ValueError("its trees point to nodes or leaves that do not exist")
        if len(asked) and not 0 <= asked.min() <= asked.max() < questions:
            raise ValueError("its trees ask questions that do not exist")


def _descend_each(table: np.ndarray, columns: np.ndarray, nodes: np.ndarray, first_bits: np.ndarray) -> list[int]:
    """Follow each of these nodes to its end, through the flat arrays of `Trees.leaves`."""
    entries = table.data  # which gives Python's own integers
    column_of = columns.data
    ends = []
    for node, first_bit in zip(nodes.tolist(), first_bits.tolist(), strict=True):
        while node >= 0:
            place = 3 * node
            node = entries[place + column_of[first_bit + entries[place]]]
        ends.append(node)
    return ends


def _shifted(children: np.ndarray, nodes: int, leaves: int) -> np.ndarray:
    """Renumber roots or children for a table that has so many nodes and leaves before theirs."""
    return np.where(children >= 0, children + nodes, children - leaves)
