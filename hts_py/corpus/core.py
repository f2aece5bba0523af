"""A corpus's core is its first takes, which stay the same while a few more are recorded.

What describes the speaker, and needs only so much speech, is learnt from the core. So it can be
reused when takes are added, and yet a voice depends on its corpus alone, not on earlier runs.
"""

import math
from collections.abc import Sequence
from typing import TypeVar

T = TypeVar("T")
# A corpus of up to this many takes is all core. With fewer, a small corpus would lose too much.
_LEAST_TAKES = 40
# The core grows by this factor at a time. More reuses work for longer, and learns from less.
_GROWTH = 1.5


def core_of(takes: Sequence[T]) -> Sequence[T]:
    """Return as many of the first takes as there are of 40, 60, 90, 135 and so on."""
    size = _LEAST_TAKES
    while math.ceil(size * _GROWTH) <= len(takes):
        size = math.ceil(size * _GROWTH)
    return takes[:size]
