"""Labels of nonsense that is built as a corpus's sentences are: their syllables, stresses and pauses, with new phones.

An export is distilled on them, so that a voice need keep no text.
"""

import random
import zlib
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise, repeat
from typing import NamedTuple

import numpy as np

from hts_py.labels.formats import ContextFormat
from hts_py.labels.known_formats import with_word_marks
from hts_py.labels.label import UNNAMED_WORD, Label
from hts_py.support.errors import HtsError

KEPT_PHONES = 40_000
_MOST_BYTES = 64 << 20
_LEAST_SEEN = 3  # a history that is rarer is cut short, or it would spell out the one sentence that it came from
_STRAY_SHARE = 0.04  # drawn evenly from the phones that could stand there, so that rare ones are not lost
_NEIGHBOURS = ("prev3_phone", "prev2_phone", "prev_phone", "phone", "next_phone", "next2_phone", "next3_phone")
_SLOT_FIELDS = ("phone_in_syllable", "phone_in_syllable_back", "stressed", "part_of_speech")
_MORA_FIELDS = ("mora_in_phrase", "phrase_in_group")


class _Slot(NamedTuple):
    """What a label says of a phone's place that bears on which phone can stand there."""

    is_nucleus: bool
    shares_mora: tuple[bool, bool]
    word_edges: tuple[bool, bool]
    fields: tuple[str | None, ...]

    def histories(self, before: Sequence[str]) -> tuple[Hashable, ...]:
        """From the most telling to the least."""
        broad = self.is_nucleus, self.shares_mora
        return (self, *before[-2:]), (self, *before[-1:]), (broad, *before[-1:]), broad


class _Skeleton:
    """A label in a built-in format, or else its phones and word marks alone."""

    def __init__(self, label: Label, form: ContextFormat | None) -> None:
        self.label = label = label if form else with_word_marks(label)
        self.form = form
        self.columns = columns = form.read_fields(label) if form else {}
        self.opens = (form.pause_places(columns) if form else label.starts_word).tolist()
        edges = [True, *(np.array(self.opens) | label.is_pause)[1:].tolist(), True]
        morae = list(self._rows(_MORA_FIELDS))
        joins = [False, *(mora == after and mora[0] is not None for mora, after in pairwise(morae)), False]
        nuclei = [
            part in (None, "nucleus") and vowel == phone
            for (part, vowel), phone in zip(self._rows(("syllable_part", "vowel")), label.phones, strict=True)
        ]
        slots = map(_Slot, nuclei, pairwise(joins), pairwise(edges), self._rows(_SLOT_FIELDS))
        self.slots = [None if is_pause else slot for slot, is_pause in zip(slots, label.is_pause.tolist(), strict=True)]

    def _rows(self, names: Sequence[str]) -> Iterator[tuple[str | None, ...]]:
        """Each phone's values of these fields, and None for one that the format lacks."""
        return zip(*(self.columns.get(name) or repeat(None, len(self.label)) for name in names), strict=True)

    def with_phones(self, phones: Sequence[str]) -> Label:
        if not self.form:
            marked = (f"{p} {UNNAMED_WORD}" if opens else p for p, opens in zip(phones, self.opens, strict=True))
            return Label(tuple(marked), None, "babble")
        columns, count = dict(self.columns), len(phones)
        for shift, name in enumerate(_NEIGHBOURS, -3):
            own = enumerate(columns.get(name, ()), shift)
            columns[name] = [phones[at] if 0 <= at < count else value for at, value in own]
        syllables = np.cumsum([row == ("1",) for row in self._rows(["phone_in_syllable"])]).tolist()
        vowels = {syllables[at]: phones[at] for at, slot in enumerate(self.slots) if slot and slot.is_nucleus}
        places = zip(columns.get("vowel", ()), syllables, self.slots, strict=False)
        columns["vowel"] = [vowels.get(syllable, own) if slot else own for own, syllable, slot in places]
        return Label(self.form.parser.fill_columns(columns), None, "babble")


def babble(labels: Sequence[Label], form: ContextFormat | None, seed: int) -> Iterator[Label]:
    """Each label in turn, without end, with its phones drawn anew: each by its slot and the two drawn before it."""
    skeletons, rng = [_Skeleton(label, form) for label in labels if not form or form.fits(label)], random.Random(seed)
    seen: dict[Hashable, list[str]] = defaultdict(list)
    for skeleton in skeletons:
        phones = skeleton.label.phones
        for at, slot in enumerate(skeleton.slots):
            for history in slot.histories(phones[max(at - 2, 0) : at]) if slot else ():
                seen[history].append(phones[at])
    kinds = {history: sorted(set(phones)) for history, phones in seen.items()}
    while skeletons:
        for skeleton in skeletons:
            drawn: list[str] = []
            for own, slot in zip(skeleton.label.phones, skeleton.slots, strict=True):
                pool = [own]
                if slot:
                    *histories, broad = slot.histories(drawn)
                    known = (seen[history] for history in histories if len(seen.get(history, ())) >= _LEAST_SEEN)
                    pool = kinds[broad] if rng.random() < _STRAY_SHARE else next(known, seen[broad])
                drawn.append(pool[int(rng.random() * len(pool))])
            yield skeleton.with_phones(drawn)


def up_to(phones: int, labels: Iterator[Label]) -> list[Label]:
    """The first labels, until they hold that many phones."""
    taken = []
    for label in labels:
        taken.append(label)
        if (phones := phones - len(label)) <= 0:
            break
    return taken


def sample_to_keep(labels: Sequence[Label]) -> list[Label]:
    """Those of a corpus that a voice's babble is built on."""
    return up_to(KEPT_PHONES, iter(random.Random(0).sample(labels, len(labels))))


@dataclass(frozen=True, eq=False)
class KeptBabble:
    """What a voice keeps: deflated text, with a context on each line and a blank line between labels."""

    data: np.ndarray

    @classmethod
    def of(cls, labels: Sequence[Label], form: ContextFormat | None, derived: bool) -> "KeptBabble | None":
        """None for contexts of an unknown format, whose other fields might hold the text."""
        if not form and not derived:
            return None
        drawn = islice(babble(labels, None if derived else form, 0), len(labels))
        text = "\n\n".join("\n".join(label.contexts) for label in drawn)
        return cls(np.frombuffer(zlib.compress(text.encode(), 3), np.uint8)) if text else None

    def labels(self) -> list[Label]:
        try:
            inflater = zlib.decompressobj()
            text = inflater.decompress(self.data.tobytes(), _MOST_BYTES).decode()
        except (zlib.error, UnicodeDecodeError):
            text = ""
        if not text or not inflater.eof:
            raise HtsError("the voice's babble is damaged; train the voice again")
        return [Label(tuple(lines.split("\n")), None, "babble") for lines in text.split("\n\n")]
