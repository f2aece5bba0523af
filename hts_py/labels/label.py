"""The label model: one utterance as a sequence of contexts, with or without times."""

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

TICKS_PER_SECOND = 10_000_000
PAUSES = frozenset({"sil", "pau", "sp", "h#", "brth", "ssil", "silB", "silE", "SIL", "SP", "<sil>"})
UNNAMED_WORD = "|"

# `p1^p2-p3+p4=p5`, then whatever else the format holds.
QUINPHONE = re.compile(r"([^^]+)\^([^-]+)-([^+]+)\+([^=]+)=(.[^@/]*)(.*)")
_MISREAD_START = re.compile(r"[^!-~]|[-+]?[0-9]")  # the engine stops at what is not ASCII, and takes a digit for a time
_CENTRE = re.compile(r"[^-]+-([^+]+)\+")


def phone_of(context: str) -> str:
    """The phone between `-` and `+`, or the whole of a context that is only a phone."""
    name = context.partition(" ")[0]
    match = _CENTRE.match(name)
    return sys.intern(match[1] if match else name)


class Row(NamedTuple):
    """A line of a label file, its times in whatever unit the file has."""

    line: int
    context: str
    times: tuple[float, float] | None


@dataclass(frozen=True)
class Label:
    """`ends` holds each phone's end in 100 ns ticks; the first phone starts at 0. `source` is for messages.

    A context may be just a phone. Then a word's first phone may be followed by a space and the word, as in HTK.
    """

    contexts: tuple[str, ...]
    ends: tuple[int, ...] | None = None
    source: str = "label"

    def __len__(self) -> int:
        return len(self.contexts)

    @cached_property
    def phones(self) -> tuple[str, ...]:
        return tuple(map(phone_of, self.contexts))

    @cached_property
    def is_pause(self) -> np.ndarray:
        return np.array([phone in PAUSES for phone in self.phones], bool)

    @cached_property
    def starts_word(self) -> np.ndarray:
        return np.array([" " in context for context in self.contexts])

    @property
    def is_phones_only(self) -> bool:
        return all(
            context.partition(" ")[0] == phone for context, phone in zip(self.contexts, self.phones, strict=True)
        )

    def speech_spans(self, starts: np.ndarray | bool = False) -> list[range]:
        """The runs of phones between pauses, cut also before each phone marked in `starts`."""
        cuts = np.flatnonzero(np.r_[starts | self.is_pause | np.r_[True, self.is_pause[:-1]], True]).tolist()
        return [range(first, stop) for first, stop in pairwise(cuts) if not self.is_pause[first]]

    def end_frames(self, frame_period_ms: float) -> np.ndarray:
        """Each end on the nearest frame boundary, so that rounding never adds up."""
        if self.ends is None:
            raise ValueError(f"{self.source} has no times")
        return np.floor(np.array(self.ends) / (frame_period_ms * 1e4) + 0.5).astype(np.int64)

    def with_end_frames(self, frames: Sequence[int] | np.ndarray, frame_period_ms: float) -> "Label":
        """Frame t is centred on t periods, so the boundary before it lies half a period earlier."""
        ticks = np.ceil(np.maximum(np.asarray(frames) - 0.5, 0) * (frame_period_ms * 1e4))
        return replace(self, ends=tuple(map(int, ticks)))

    def without_times(self) -> "Label":
        return replace(self, ends=None)

    def to_text(self) -> str:
        """The label as an HTS label file. Where hts_engine would misread a line's start, times of 0 go before it."""
        if self.ends is None and any(map(_MISREAD_START.match, self.contexts)) and not self.is_phones_only:
            return replace(self, ends=(0,) * len(self)).to_text()
        if self.ends is None:
            lines = (f"{UNNAMED_WORD} {c.partition(' ')[0]}" if " " in c else c for c in self.contexts)
            return "".join(f"{line}\n" for line in lines)
        rows = zip((0, *self.ends), self.ends, self.contexts, strict=False)
        return "".join(f"{start} {end} {context}\n" for start, end, context in rows)
