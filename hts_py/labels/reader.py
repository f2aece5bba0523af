"""Label files in HTK's layout: `[start end] context [score ...]` a line."""

import os
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from hts_py.errors import HtsError
from hts_py.files import PathLike, numbered_lines, read_text
from hts_py.labels.label import TICKS_PER_SECOND, Label
from hts_py.labels.pauses import pause_context

MAX_LABEL_BYTES = 16 << 20
MAX_LABEL_PHONES = 50_000
MAX_LABEL_SECONDS = 3600
MAX_CONTEXT_LENGTH = 1000

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_STATE = re.compile(r"(.+)\[([0-9]{1,3})\]")
_ROUNDING_TICKS = 1000  # an overlap this small comes from printing times
_GAP_TICKS = 200_000  # a hole this long between two phones is a pause

LabelLike = Label | PathLike | Iterable[str]


class Row(NamedTuple):
    line: int
    context: str
    times: tuple[float, float] | None


def as_label(label: LabelLike) -> Label:
    """A label from a path, or from the lines of a label file."""
    if isinstance(label, Label):
        return label
    if isinstance(label, str | os.PathLike):
        return read_label(label)
    return parse_label("\n".join(line.rstrip("\r\n") for line in label), "label")


def read_label(path: PathLike) -> Label:
    return parse_label(read_text(path, MAX_LABEL_BYTES), str(path))


def parse_label(text: str, source: str) -> Label:
    rows = [_parse_row(line, number, source) for number, line in numbered_lines(text)]
    return label_from_rows(rows, source)


def _parse_row(line: str, number: int, source: str) -> Row:
    fields = line.split()
    if len(fields) == 1 and not _NUMBER.fullmatch(line):
        return Row(number, line, None)
    if len(fields) < 3 or not all(map(_NUMBER.fullmatch, fields[:2])):
        raise HtsError(f"{source}, line {number}: expected 'start end label' or a label alone, not {line[:60]!r}")
    return Row(number, fields[2], (float(fields[0]), float(fields[1])))


def label_from_rows(rows: list[Row], source: str) -> Label:
    """Check the rows, find their unit of time, join states into phones and fill holes with pauses."""
    if not rows:
        raise HtsError(f"{source}: holds no phones")
    for row in rows:
        if (row.times is None) != (rows[0].times is None):
            raise HtsError(f"{source}, line {row.line}: some lines have times and some do not; give all or none")
        if len(row.context) > MAX_CONTEXT_LENGTH:
            raise HtsError(f"{source}, line {row.line}: longer than the limit of {MAX_CONTEXT_LENGTH} characters")
    rows = _join_states(_in_ticks(rows, source))
    if len(rows) > MAX_LABEL_PHONES:
        raise HtsError(f"{source}: has {len(rows)} phones, past the limit of {MAX_LABEL_PHONES}; split it")
    label = Label(tuple(row.context for row in rows), None, source)
    return _with_times(label, [row.times for row in rows if row.times]) if rows[0].times else label


def _in_ticks(rows: list[Row], source: str) -> list[Row]:
    # No utterance is under a millisecond long, so times that small are seconds.
    latest = max(row.times[1] if row.times else 0 for row in rows)
    if latest == 0 and all(row.times in (None, (0, 0)) for row in rows):
        return [row._replace(times=None) for row in rows]
    scale = TICKS_PER_SECOND if latest < 10_000 else 1
    scaled, previous = [], 0.0
    for row in rows:
        start, end = row.times or (0, 0)
        place = f"{source}, line {row.line}"
        if start < 0 or end < start:
            raise HtsError(f"{place}: runs from {start:.10g} to {end:.10g}; times must rise from 0")
        if start * scale < previous * scale - _ROUNDING_TICKS:
            raise HtsError(f"{place}: starts at {start:.10g}, before the line above ends at {previous:.10g}")
        if end * scale > MAX_LABEL_SECONDS * TICKS_PER_SECOND:
            raise HtsError(f"{place}: ends past the limit of {MAX_LABEL_SECONDS} s; times are in 100 ns or seconds")
        previous = max(previous, end)
        scaled.append(row._replace(times=(start * scale, previous * scale)))
    return scaled


def _join_states(rows: list[Row]) -> list[Row]:
    states = [match for row in rows if (match := _STATE.fullmatch(row.context))]
    if len(states) < len(rows):
        return rows
    joined: list[Row] = []
    previous = 0
    for row, match in zip(rows, states, strict=True):
        if joined and match[1] == joined[-1].context and int(match[2]) > previous:
            if row.times and joined[-1].times:
                joined[-1] = joined[-1]._replace(times=(joined[-1].times[0], row.times[1]))
        else:
            joined.append(row._replace(context=match[1]))
        previous = int(match[2])
    return joined


def _with_times(label: Label, spans: list[tuple[float, float]]) -> Label:
    contexts: list[str] = []
    ends: list[int] = []
    for index, (start, end) in enumerate(spans):
        if start - (ends[-1] if ends else 0) >= _GAP_TICKS and not label.is_pause[index]:
            if index and label.is_pause[index - 1]:
                ends.pop()
            else:
                contexts.append(pause_context(label, index))
            ends.append(round(start))
        contexts.append(label.contexts[index])
        ends.append(round(end))
    return replace(label, contexts=tuple(contexts), ends=tuple(ends))
