"""This module looks for one cause behind many misfits: texts out of step, or the wrong language."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
from babel import Locale
from babel.core import get_global

from hts_py.corpus.labels import Readers
from hts_py.corpus.matching.judging import agreement_of
from hts_py.corpus.matching.one_take import HeardTake
from hts_py.corpus.utterances import Utterance
from hts_py.frontend import choose_front_end
from hts_py.frontend.reading import Word
from hts_py.frontend.tags import is_tag, primary_language
from hts_py.labels.label import Label
from hts_py.support.file_cache import FileCache
from hts_py.support.parallel import or_error

T = TypeVar("T")

# The lines by which texts may be out of step, the likeliest first.
_OFFSETS = (1, -1, 2, -2, 3, -3)
# The takes on which a cause is tried. More are surer, and slower.
_TRIED_TAKES = 10
# A cause needs this many takes. Two that fit each other's lines are only swapped.
_LEAST_TAKES = 3
# A cause is believed if it makes this share of the tried takes fit better.
_LEAST_SHARE = 0.7
# Another line fits better if its agreement is higher by this much. Less happens by chance.
_CLEAR_LEAD = 0.15
# Another language needs less, since two readings of one text share many sounds.
_LANGUAGE_LEAD = 0.075
# Speech that agrees this well with its text, with no adaptation, is in the language that was named.
_FLUENT_AGREEMENT = 0.5
# The takes whose words are used to tell the language. More are surer.
_READ_TAKES = 100
# Tags in this range are for private use, and name a language that nobody can tell.
_PRIVATE_TAGS = ("qaa", "qtz")


class Shift(NamedTuple):
    """Each of these takes says the text that stands `offset` lines after its own."""

    offset: int
    takes: list[Utterance]

    def __str__(self) -> str:
        lines = "one line" if abs(self.offset) == 1 else f"{abs(self.offset)} lines"
        side = "after" if self.offset > 0 else "before"
        first = self.takes[0]
        return (
            f"the texts are shifted by {lines}: from {first.audio.name} on ({first.label.source}), "
            f"each take says the text that stands {lines} {side} its own"
        )


def _spread(items: Sequence[T], count: int) -> list[T]:
    """Choose at most `count` items, evenly from the first to the last."""
    places = np.linspace(0, len(items) - 1, min(count, len(items)))
    return [items[round(place)] for place in places]


def _holds_for_most(holds: Callable[[T], bool], items: Sequence[T]) -> bool:
    """Tell whether a test holds for enough of the items, and stop as soon as it cannot."""
    possible = len(items)
    for item in items:
        if not holds(item):
            possible -= 1
        if possible < _LEAST_SHARE * len(items):
            return False
    return True


def _agreement(take: Utterance, label: Label, file_cache: FileCache) -> float:
    return agreement_of(*HeardTake.of_cepstra(take.cepstra(file_cache), label))


def find_shift(faulty: Sequence[Utterance], labels: Readers, file_cache: FileCache) -> Shift | None:
    """Find whether the faulty takes say the texts of nearby lines. `labels` are in the order of the lines."""
    line_of = {name: line for line, name in enumerate(labels)}
    readers = list(labels.values())
    in_order = sorted(faulty, key=lambda take: line_of[take.name])
    if len(in_order) < _LEAST_TAKES:
        return None
    tried = _spread(in_order, _TRIED_TAKES)
    own = {take.name: _agreement(take, take.label, file_cache) for take in tried}

    def is_shifted(take: Utterance, offset: int) -> bool:
        line = line_of[take.name] + offset
        if not 0 <= line < len(readers):
            return False
        other = or_error(lambda read: read(), readers[line])
        if not isinstance(other, Label) or other.is_pause.all():
            return False
        if take.name not in own:
            own[take.name] = _agreement(take, take.label, file_cache)
        return _agreement(take, other, file_cache) > max(own[take.name] + _CLEAR_LEAD, 0)

    for offset in _OFFSETS:
        if _holds_for_most(partial(is_shifted, offset=offset), tried):
            first = next(index for index, take in enumerate(in_order) if is_shifted(take, offset))
            return Shift(offset, in_order[first:])
    return None


def doubt_about_tag(language: str) -> str | None:
    """Warn of a tag of two letters that names no language. It is often a country's code."""
    code = primary_language(language) if is_tag(language) else ""
    names = Locale("en").languages
    if len(code) != 2 or code in names or code in get_global("language_aliases"):
        return None
    doubt = f"`language: {language}` names no language"
    likely = get_global("likely_subtags").get(f"und_{code.upper()}", "").partition("_")[0]
    if likely in names:
        return f"{doubt}, but a country; did you mean `language: {likely}`, for {names[likely]}?"
    return f"{doubt}; give its BCP 47 tag, or und if it has none"


def doubt_about_language(
    language: str,
    utterances: Sequence[Utterance],
    words: Mapping[str, Sequence[Word]],
    file_cache: FileCache,
) -> str | None:
    """Warn if the texts look like another language, and the speech fits them better when so read.

    Spelling alone would mistake a small language for a large neighbour.
    """
    texts = {take.name: " ".join(word.text for word in words.get(take.name, ())) for take in utterances}
    takes = [take for take in utterances if texts[take.name]]
    code = primary_language(language)
    is_private = len(code) == 3 and _PRIVATE_TAGS[0] <= code <= _PRIVATE_TAGS[1]
    if len(takes) < _LEAST_TAKES or is_private or code in ("und", "x"):
        return None
    tried = _spread(takes, _TRIED_TAKES)
    own = np.array([_agreement(take, take.label, file_cache) for take in tried])
    if np.median(own) >= _FLUENT_AGREEMENT:
        return None
    likely = _language_of(" ".join(texts[take.name] for take in _spread(takes, _READ_TAKES)))
    if likely == code:
        return None

    front_end = choose_front_end(likely, "english" if likely == "en" else None)  # it needs no other program
    labels = front_end.label_texts([(texts[take.name], take.name) for take in tried])

    def fits_better(index: int) -> bool:
        label = labels[index]
        needed = max(own[index] + _LANGUAGE_LEAD, 0)
        return isinstance(label, Label) and _agreement(tried[index], label, file_cache) > needed

    if not _holds_for_most(fits_better, range(len(tried))):
        return None
    name = Locale("en").languages.get(likely, likely)
    return (
        f"is `language: {language}` right? The texts look like {name}, and the speech fits them better "
        f"when they are read so; try `language: {likely}`"
    )


def _language_of(text: str) -> str:
    """Guess a text's language from its spelling."""
    from py3langid.langid import MODEL_FILE, LanguageIdentifier  # large, and seldom needed

    language, _ = LanguageIdentifier.from_model_file(MODEL_FILE).classify(text.lower())
    return str(language)
