"""Answers, recoded so that a tree's search adds each item once for a whole group of questions.

Items that answer all of a group's questions alike share a bin. Questions about one field make one group.
"""

from collections.abc import Iterator, Sequence
from itertools import compress, pairwise, starmap
from typing import NamedTuple

import numpy as np

_MOST_BINS = 256
_MOST_MIXED_BINS = 64  # where it is not known which questions belong together


class Coded(NamedTuple):
    """`codes[g, item]` is the item's bin within group g, and `yes[q, code]` that bin's answer to question q.

    Questions are numbered group by group; `question` gives each its index among the answers. Group g has a list of
    its bins, `terms[first_term[g]:first_term[g + 1]]`, in which `starts[q]:stops[q]` make one side of q. After
    the last question's span comes an empty one.
    """

    codes: np.ndarray
    first_bin: np.ndarray
    first_question: np.ndarray
    question: np.ndarray
    yes: np.ndarray
    first_term: np.ndarray
    terms: np.ndarray
    starts: np.ndarray
    stops: np.ndarray

    @property
    def groups(self) -> int:
        return len(self.codes)

    @property
    def items(self) -> int:
        return self.codes.shape[1]

    def take(self, items: np.ndarray) -> "Coded":
        return self._replace(codes=self.codes.take(items, axis=1))

    def says_yes(self, question: int, items: np.ndarray) -> np.ndarray:
        """The items' answers to the question of that index among the answers."""
        q = int(np.argmax(self.question == question))
        return self.yes[q, self.codes[np.searchsorted(self.first_question, q, "right") - 1, items]]

    def answers(self, items: np.ndarray, questions: int) -> np.ndarray:
        """The items' answer bits again, with no to any question that was not coded, as one that all answer alike."""
        yes = np.zeros((len(items), questions), bool)
        for group in self._groups():
            yes[:, group.questions] = group.table[group.codes[items]]
        return np.packbits(yes, axis=1, bitorder="little")

    def answered_alike(self, others: np.ndarray) -> np.ndarray:
        """The indices of the questions that every item i answers as item `others[i]` does."""
        alike: list[int] = []
        for codes, table, questions in self._groups():
            pairs = np.flatnonzero(np.bincount(len(table) * codes.astype(np.int64) + codes[others]))
            alike += compress(questions, (table[pairs // len(table)] == table[pairs % len(table)]).all(axis=0))
        return np.array(sorted(alike), np.int64)

    def followed_by(self, more: "Coded", first: int) -> "Coded":
        """With the same items' answers to `more` questions, whose indices then start at `first`."""
        return _joined([*self._groups(), *more._replace(question=more.question + first)._groups()], self.items)

    def _groups(self) -> Iterator["_Group"]:
        spans = starmap(slice, pairwise(self.first_question))
        for codes, own, bins in zip(self.codes, spans, np.diff(self.first_bin), strict=True):
            yield _Group(codes, self.yes[own, :bins].T, self.question[own].tolist())


class _Group(NamedTuple):
    """`table` is `(bins, questions)`: each bin's answers."""

    codes: np.ndarray
    table: np.ndarray
    questions: list[int]

    def with_question(self, question: int, yes: np.ndarray) -> "_Group":
        refined = 2 * self.codes + yes
        used = np.bincount(refined, minlength=2 * len(self.table)) > 0
        bins = np.flatnonzero(used)
        table = np.column_stack([self.table[bins >> 1], (bins & 1).astype(bool)])
        return _Group((np.cumsum(used) - 1)[refined], table, [*self.questions, question])


def code_answers(answers: np.ndarray, fields: Sequence[str | None], questions: np.ndarray | None = None) -> Coded:
    """From answer bits and the field that each question asks about, if known. `questions` picks some by index."""
    by_field: dict[str | None, list[int]] = {}
    for question in range(len(fields)) if questions is None else questions.tolist():
        by_field.setdefault(fields[question], []).append(question)
    groups: list[_Group] = []
    for field, members in by_field.items():
        examples, kinds = _kinds(answers, members) if field else (answers, slice(None))
        found = _grouped(examples, members, _MOST_BINS if field else _MOST_MIXED_BINS)
        groups += [group._replace(codes=group.codes.astype(np.uint8)[kinds]) for group in found]
    return _joined(groups, len(answers))


def _kinds(answers: np.ndarray, questions: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """A row of answers for each way that the items answer these questions, and which of those is each item's."""
    masks = np.packbits(np.bincount(questions) > 0, bitorder="little")
    kinds, count = np.zeros(len(answers), np.int64), 1
    for byte in np.flatnonzero(masks):
        refined = 256 * kinds + (answers[:, byte] & masks[byte])
        numbers = np.cumsum(np.bincount(refined) > 0)
        kinds, count = (numbers - 1)[refined], numbers[-1]
    examples = np.empty(count, np.int64)
    examples[kinds] = np.arange(len(kinds))
    return answers[examples], kinds


def _grouped(answers: np.ndarray, questions: list[int], most_bins: int) -> Iterator[_Group]:
    columns, empty = np.ascontiguousarray(answers.T), _Group(np.zeros(len(answers), int), np.zeros((1, 0), bool), [])
    group = empty
    for question in questions:
        yes = columns[question >> 3] >> (question & 7) & 1
        if yes.min() == yes.max():
            continue
        grown = group.with_question(question, yes)
        if len(grown.table) > most_bins:
            yield group
            grown = empty.with_question(question, yes)
        group = grown
    if group.questions:
        yield group


def _joined(groups: list[_Group], items: int) -> Coded:
    first_bin = np.cumsum([0] + [len(group.table) for group in groups])
    first_question = np.cumsum([0] + [len(group.questions) for group in groups])
    codes, yes = np.zeros((len(groups), items), np.uint8), np.zeros((first_question[-1], _MOST_BINS), bool)
    terms: list[int] = []
    first_term, sides = [0], []
    for index, group in enumerate(groups):
        codes[index] = group.codes
        yes[first_question[index] : first_question[index + 1], : len(group.table)] = group.table.T
        previous, start = np.zeros(len(group.table), bool), 0
        for side in group.table.T:
            # Each `<=` question holds the one before it, and then costs one more bin.
            if not (previous.any() and side[previous].all()):
                side = ~side if 2 * side.sum() > len(side) else side
                previous, start = np.zeros_like(side), len(terms) - first_term[-1]
            terms += np.flatnonzero(side & ~previous).tolist()
            sides.append((start, len(terms) - first_term[-1]))
            previous = side
        first_term.append(len(terms))
    return Coded(
        codes,
        first_bin,
        first_question,
        np.array([question for group in groups for question in group.questions], np.int64),
        yes,
        np.array(first_term),
        np.array(terms, np.uint8),
        *np.array([*sides, (0, 0)], np.uint32).T.copy(),
    )
