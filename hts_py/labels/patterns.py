"""Matching thousands of patterns at once. A pattern covers a whole context; `*` and `?` are special."""

import fnmatch
import re
from collections.abc import Sequence

import numpy as np

_CODES = 1 << 21  # more than there are characters
_ANY, _EDGE = _CODES - 1, ord("\n")


def _ranges(first: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The numbers `first[c]` to `first[c + 1]` for each chosen c, end to end, and how many each has."""
    counts = first[chosen + 1] - first[chosen]
    return np.arange(counts.sum()) + (first[chosen] - np.cumsum(counts) + counts).repeat(counts), counts


class Patterns:
    """A trie of each pattern's longest run without `*`, walked from every place in the text at once."""

    def __init__(self, patterns: Sequence[tuple[str, int]]) -> None:
        """Each pattern comes with the number of the question that it makes true."""
        edges: dict[int, int] = {}
        ends: dict[str, int] = {}
        self.checks: list[re.Pattern[str]] = []  # of patterns with a `*` inside, which the trie only narrows down
        rows = []
        for pattern, question in patterns:
            runs = f"\n{pattern}\n".removeprefix("\n*").removesuffix("*\n").split("*")
            needle = max(runs, key=len)
            if is_loose := len(runs) > 1 or not needle.strip("\n"):
                needle = needle if needle.strip("\n") else "\n?"
                self.checks.append(re.compile(fnmatch.translate(pattern.replace("[", "[[]"))))
            if needle not in ends:
                node = 0
                for character in needle:
                    key = node * _CODES + (_ANY if character == "?" else ord(character))
                    node = edges.setdefault(key, len(edges) + 1)
                ends[needle] = node
            rows.append((ends[needle], question, len(self.checks) - 1 if is_loose else -1))
        nodes, self.questions, self.check_of = np.array(sorted(rows), np.int64).reshape(-1, 3).T
        self.first_row = np.searchsorted(nodes, np.arange(len(edges) + 2))
        self.keys, self.targets = np.array([*sorted(edges.items()), (np.iinfo(np.int64).max, 0)], np.int64).T.copy()
        self.wild = np.zeros(len(edges) + 1, np.int64)
        is_wild = self.keys[:-1] % _CODES == _ANY
        self.wild[self.keys[:-1][is_wild] // _CODES] = self.targets[:-1][is_wild]

    def matches(self, contexts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """The context and the question of every match."""
        joined = "".join(f"\n{context}" for context in contexts) + "\n"
        text = np.append(np.frombuffer(joined.encode("utf-32-le", "surrogatepass"), "<u4"), _ANY - 1).astype(np.int64)
        owner = np.cumsum(text == _EDGE) - 1
        start = np.arange(len(text) - 2)
        node, depth, starts, nodes = np.zeros_like(start), 0, [], []
        while len(start):
            character = text[np.minimum(start + depth, len(text) - 1)]
            key = node * _CODES + character
            found = np.searchsorted(self.keys, key)
            exact, wild = self.keys[found] == key, (self.wild[node] > 0) & (character != _EDGE)
            wild &= start + depth < len(text) - 1
            start = np.concatenate([start[exact], start[wild]])
            node = np.concatenate([self.targets[found[exact]], self.wild[node[wild]]])
            starts.append(start)
            nodes.append(node)
            depth += 1
        rows, counts = _ranges(self.first_row, np.concatenate(nodes))
        context, keep = owner[np.concatenate(starts).repeat(counts)], np.ones(len(rows), bool)
        for hit in np.flatnonzero(self.check_of[rows] >= 0):
            keep[hit] = self.checks[self.check_of[rows[hit]]].match(contexts[context[hit]]) is not None
        return context[keep], self.questions[rows[keep]]
