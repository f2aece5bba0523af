"""Yes-or-no questions about a context, and answering many of them for many contexts at once."""

import fnmatch
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from hts_py.errors import HtsError
from hts_py.labels.label import Label

_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_CAPTURE = re.compile(r"\((\\d|\[[-\\d.]+\])\+\)")
_MAX_THRESHOLDS = 64  # of one numeric field


@dataclass(frozen=True)
class Question:
    """Without a `field`: does the context match any of the patterns in `values`?

    With one: is the field one of `values`, or a number no larger than `at_most`?
    """

    name: str
    values: tuple[str, ...] = ()
    field: str | None = None
    at_most: float | None = None


class Template:
    """A context format written with its fields in braces, as `{left}-{phone}+{right}`.

    `<^@>` stands for either character, where front ends differ.
    """

    def __init__(self, text: str) -> None:
        parts = re.split(r"\{(\w+)\}", text)
        self.fields = tuple(parts[1::2])
        self.delimiters = [tuple(part[1:-1]) if re.fullmatch("<.+>", part) else (part,) for part in parts[::2]]
        first, *rest = ("|".join(map(re.escape, choices)) for choices in self.delimiters)
        # A field runs from its first character to the next delimiter, and the match never backtracks.
        self.regex = re.compile(f"(?:{first})" + "".join(f"(?>(.+?)(?:{delimiter or '$'}))" for delimiter in rest))

    def parse(self, context: str) -> tuple[str, ...] | None:
        match = self.regex.fullmatch(context)
        return match.groups() if match else None


def capture_regex(pattern: str) -> re.Pattern[str]:
    """A `CQS` pattern: plain text round one group such as `(\\d+)`, found anywhere in the context."""
    groups = list(_CAPTURE.finditer(pattern))
    if len(groups) != 1:
        raise ValueError(r"a CQS pattern needs exactly one group: (\d+), ([-\d]+) or ([\d\.]+)")
    before, after = pattern[: groups[0].start()].lstrip("*"), pattern[groups[0].end() :].rstrip("*")
    if (before + after).count("*") > 1:
        raise ValueError("a CQS pattern may have one '*' inside it at most")
    before, after = (re.escape(text).replace(r"\*", ".*?").replace(r"\?", ".") for text in (before, after))
    characters = r"\d" + "." * ("." in groups[0][0]) + r"\-" * ("-" in groups[0][0])
    return re.compile(f"{before}([{characters}]+){after}")


def numeric_questions(name: str, values: Iterable[str]) -> list[Question]:
    """`<=` each number among the values seen, but the largest when that could only be true."""
    values = set(values)
    numbers = sorted({float(value) for value in values if _NUMBER.fullmatch(value)})
    if all(map(_NUMBER.fullmatch, values)):
        numbers = numbers[:-1]
    step = -(-len(numbers) // _MAX_THRESHOLDS) or 1
    return [Question(f"{name}<={number:g}", field=name, at_most=number) for number in numbers[::-step][::-1]]


@dataclass(frozen=True)
class QuestionSet:
    """Questions, with what is needed to read their fields: a `template`, or a `CQS` pattern for each."""

    questions: tuple[Question, ...]
    template: str | None = None
    captures: Mapping[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.questions)

    @cached_property
    def _template(self) -> Template | None:
        return Template(self.template) if self.template else None

    def read_fields(self, labels: Sequence[Label]) -> dict[str, Sequence[str]]:
        """Each field's value in every context of `labels`."""
        columns: dict[str, Sequence[str]] = {}
        if template := self._template:
            rows = []
            for label in labels:
                for number, context in enumerate(label.contexts, 1):
                    if (row := template.parse(context)) is None:
                        raise HtsError(
                            f"{label.source}, phone {number}: {context[:60]!r} is not in the voice's context format"
                        )
                    rows.append(row)
            columns.update(zip(template.fields, zip(*rows, strict=True), strict=True))
        for name, pattern in self.captures.items():
            regex = capture_regex(pattern)
            matches = (regex.search(context) for label in labels for context in label.contexts)
            columns[name] = [match[1] if match else "" for match in matches]
        return columns

    def answer(self, labels: Sequence[Label]) -> np.ndarray:
        """Bits, `(contexts, ceil(questions / 8))`: question q is bit `q % 8` of byte `q // 8`."""
        contexts = [context for label in labels for context in label.contexts]
        matcher = _Matcher(contexts)
        columns = {name: _Column(values) for name, values in self.read_fields(labels).items()}
        bits = np.zeros((-(-len(self) // 8), len(contexts)), np.uint8)
        for index, question in enumerate(self.questions):
            yes = matcher.any_of(question.values) if question.field is None else columns[question.field].ask(question)
            bits[index >> 3] |= yes.view(np.uint8) << (index & 7)
        return np.ascontiguousarray(bits.T)

    def subset(self, indices: Iterable[int]) -> "QuestionSet":
        questions = tuple(self.questions[index] for index in indices)
        used = {question.field for question in questions}
        return replace(self, questions=questions, captures={k: v for k, v in self.captures.items() if k in used})

    def to_json(self) -> dict[str, Any]:
        rows = [[question.name, question.values, question.field, question.at_most] for question in self.questions]
        return {"template": self.template, "captures": dict(self.captures), "questions": rows}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "QuestionSet":
        questions = tuple(
            Question(str(name), tuple(map(str, values)), asked, None if at_most is None else float(at_most))
            for name, values, asked, at_most in data["questions"]
        )
        result = cls(questions, data["template"], dict(data["captures"]))
        for pattern in result.captures.values():
            capture_regex(pattern)
        known = {None, *result.captures, *(result._template.fields if result._template else ())}
        for question in questions:
            if question.field not in known:
                raise ValueError(f"question {question.name!r} asks about the unknown field {question.field!r}")
        return result


class _Column:
    """One field of many contexts. A question is answered once for each distinct value."""

    def __init__(self, values: Sequence[str]) -> None:
        self.distinct = {value: code for code, value in enumerate(dict.fromkeys(values))}
        self.codes = np.array([self.distinct[value] for value in values])
        self.numbers = np.array([float(value) if _NUMBER.fullmatch(value) else np.inf for value in self.distinct])

    def ask(self, question: Question) -> np.ndarray:
        if question.at_most is not None:
            return (self.numbers <= question.at_most)[self.codes]
        return np.array([value in question.values for value in self.distinct])[self.codes]


class _Matcher:
    """Whole-context patterns in which only `*` and `?` are special. Each pattern is searched for once."""

    def __init__(self, contexts: Sequence[str]) -> None:
        self.contexts = contexts
        self.text = "\n" + "\n".join(contexts) + "\n"
        self.starts = np.cumsum([0] + [len(context) + 1 for context in contexts])
        self.found: dict[str, np.ndarray] = {}

    def any_of(self, patterns: Iterable[str]) -> np.ndarray:
        yes = np.zeros(len(self.contexts), bool)
        for pattern in patterns:
            if pattern not in self.found:
                self.found[pattern] = self._search(pattern)
            yes[self.found[pattern]] = True
        return yes

    def _search(self, pattern: str) -> np.ndarray:
        # Look for the longest plain run in all contexts at once; only wildcards inside need a second look.
        runs = re.split(r"[*?]", f"\n{pattern}\n".removeprefix("\n*").removesuffix("*\n"))
        needle = max(runs, key=len)
        if needle.strip("\n"):
            places = []
            place = self.text.find(needle)
            while place >= 0:
                places.append(place)
                place = self.text.find(needle, place + 1)
            hits = np.searchsorted(self.starts, np.array(places, int), side="right") - 1
            if len(runs) == 1:
                return hits
        else:
            hits = np.arange(len(self.contexts))
        regex = re.compile(fnmatch.translate(pattern.replace("[", "[[]")))
        return np.array([index for index in hits if regex.match(self.contexts[index])], int)
