"""The label model: one utterance as a sequence of contexts, with or without times."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

TICKS_PER_SECOND = 10_000_000
PAUSES = frozenset({"sil", "pau", "sp", "h#", "brth", "ssil", "silB", "silE", "SIL"})

# `p1^p2-p3+p4=p5`, then whatever else the format holds.
QUINPHONE = re.compile(r"([^^]+)\^([^-]+)-([^+]+)\+([^=]+)=(.[^@/]*)(.*)")
_CENTRE = re.compile(r"[^-]+-([^+]+)\+")


def phone_of(context: str) -> str:
    """The phone between `-` and `+`, or the whole of a context that is only a phone."""
    match = _CENTRE.match(context)
    return match[1] if match else context


@dataclass(frozen=True)
class Label:
    """`ends` holds each phone's end in 100 ns ticks; the first phone starts at 0. `source` is for messages."""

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
        return np.array([phone in PAUSES for phone in self.phones])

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
        """The label as an HTS label file."""
        if self.ends is None:
            return "".join(f"{context}\n" for context in self.contexts)
        rows = zip((0, *self.ends), self.ends, self.contexts, strict=False)
        return "".join(f"{start} {end} {context}\n" for start, end, context in rows)
