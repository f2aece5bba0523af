"""This parser turns SSML into a script.

It is no XML parser, since a screen reader's markup is often ill-formed and must still be spoken.
No declaration is read, so no entity is expanded and no file is opened.
"""

import logging
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from html.entities import html5
from typing import NamedTuple

from hts_py.frontend.script import Break, Manner, Mark, Part, PhraseValues, Script, SentenceEnd, Stretch
from hts_py.frontend.ssml.detection import DECLARATION
from hts_py.frontend.ssml.say_as import REWRITERS, SPELT, spelt_out
from hts_py.frontend.ssml.values import EMPHASIS_LEVELS, PROSODY, break_seconds, with_contour, with_phrase_value
from hts_py.frontend.tags import is_tag

log = logging.getLogger(__name__)
_ATTRIBUTE = r"""\s*+([\w:.-]++)\s*+=\s*+(?:"([^"<]*+)"|'([^'<]*+)'|((?:[^\s<>"'/]|/(?!>))++))"""
_MARKUP = re.compile(
    rf"(?s){DECLARATION}|<\?[^<>]*+>|<!\[CDATA\[(?P<data>.*?)(?:\]\]>|\Z)"
    rf"|<(?P<closes>/?)(?P<name>[A-Za-z_][\w:.-]*+)"
    rf"(?P<attributes>(?:{_ATTRIBUTE})*+)\s*+(?P<is_empty>/?)>"
)
_REFERENCE = re.compile(r"&(?:([A-Za-z]{2,30};)|#([0-9]{1,7});|#x([0-9a-fA-F]{1,6});)")
# The text layer takes markup out before it turns these back, so what was escaped is said as text.
_ESCAPED = str.maketrans("<&", "＜＆")
_UNSPOKEN = frozenset({"desc", "meta", "metadata", "lexicon"})
_REWRITING = frozenset({"sub", "say-as", "phoneme"})
_SENTENCE_BOUNDS = frozenset({"s", "p", "speak"})
_WORD_BOUNDS = frozenset({"w", "token", "voice", "lang"})
# The language of `speak` is not followed, as many programs write the same one on every text.
_NAMING_LANGUAGE = frozenset({"lang", "s", "p", "w", "token"})
# Elements inside this many others are passed over, which bounds the work that each tag costs.
_DEEPEST = 100
# A `phoneme` is cut at this many characters. No word is longer, and more only costs time.
_LONGEST_WORD = 200


def _character(match: re.Match[str]) -> str:
    """Return the character that a reference, such as `&amp;` or `&#38;`, stands for."""
    if match[1]:
        return html5.get(match[1], match[0])
    code = int(match[2]) if match[2] else int(match[3], 16)
    return chr(code) if code <= sys.maxunicode and not 0xD800 <= code < 0xE000 else "\ufffd"


class _Element(NamedTuple):
    """This is an open element. Its parts start at `first`, and its content at `start` of the text."""

    name: str
    attributes: Mapping[str, str]
    manner: Manner
    first: int
    start: int


class _Parser:
    """This reads one document from left to right, and keeps a stack of its open elements."""

    def __init__(self, text: str, language: str, usual_hz: Callable[[], float]) -> None:
        self._text = text
        self._language = language
        self._usual_hz = usual_hz
        self._open = [_Element("", {}, Manner(), 0, 0)]
        self._parts: list[Part] = []
        self._warned: set[str] = set()

    def parse(self) -> Script:
        done = 0
        for match in _MARKUP.finditer(self._text):
            self._parts += self._content(done, match.start())
            done = match.end()
            if match["data"]:
                manner = self._open[-1].manner
                self._parts.append(Stretch(match["data"], *match.span("data"), manner))
            elif match["name"]:
                name = match["name"].rpartition(":")[2].lower()
                if name in _WORD_BOUNDS:
                    self._part_words(match)
                if not match["closes"]:
                    self._start(name, match)
                if match["closes"] or match["is_empty"]:
                    self._end(name, match.start())
        self._parts += self._content(done, len(self._text))
        self._end("", len(self._text))
        return Script(tuple(map(_escaped, self._parts)))

    def _part_words(self, tag: re.Match[str]) -> None:
        """Put a space at a tag, but keep what follows an element, as in `<w>Lee</w>'s`, with it."""
        following = self._text[tag.end() : tag.end() + 1]
        if not tag["closes"] or following.isalnum():
            self._parts.append(Stretch(" ", *tag.span(), self._open[-1].manner))

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            log.warning("SSML: %s", message)
        self._warned.add(message)

    def _content(self, start: int, end: int) -> Iterator[Stretch]:
        """Yield the text between two tags, with a stretch of its own for each reference."""
        text = self._text[start:end]
        # Line breaks next to a tag are only its layout, so they become spaces.
        padded = text.lstrip().rjust(len(text)).rstrip().ljust(len(text))
        whole = Stretch(padded, start, end, self._open[-1].manner)
        done = 0
        for match in _REFERENCE.finditer(text):
            yield whole.part(done, match.start())
            yield whole.part(*match.span())._replace(text=_character(match))
            done = match.end()
        if done < len(text):
            yield whole.part(done, len(text))

    def _pass_over(self, name: str, key: str, value: str) -> None:
        self._warn(f"{name} cannot have {key}={value[:40]!r}, which is passed over")

    def _break(self, attributes: Mapping[str, str]) -> Break:
        seconds = break_seconds("strength", "medium")
        for key, value in sorted(attributes.items()):  # so that a time overrides a strength
            try:
                seconds = break_seconds(key, value.strip().lower())
            except ValueError:
                self._pass_over("break", key, value)
        return Break(seconds)

    def _prosody(self, manner: Manner, attributes: Mapping[str, str], start: int) -> Manner:
        for key, value in sorted(attributes.items()):  # so that a contour comes first
            has_own_contour = manner.contour is not None and manner.contour.start == start
            try:
                if key == "contour":
                    manner = with_contour(manner, value.lower(), self._usual_hz, start)
                elif not (has_own_contour and key in ("pitch", "range")):
                    manner = PROSODY[key](manner, value.strip().lower(), self._usual_hz)
            except (KeyError, ValueError):
                self._pass_over("prosody", key, value)
        return manner

    def _phrase(self, attributes: Mapping[str, str], start: int) -> PhraseValues:
        values = PhraseValues(start)
        for key, value in attributes.items():
            try:
                values = with_phrase_value(values, key, value.strip().lower())
            except ValueError:
                self._pass_over("phrase", key, value)
        return values

    def _emphasis(self, attributes: Mapping[str, str]) -> str:
        level = attributes.get("level", "moderate").strip().lower()
        if level in EMPHASIS_LEVELS:
            return level
        self._pass_over("emphasis", "level", level)
        return "moderate"

    def _manner_in(self, name: str, attributes: Mapping[str, str], start: int) -> Manner:
        """Return the manner of the content of the element that opens at `start`."""
        manner = self._open[-1].manner
        if name == "prosody":
            return self._prosody(manner, attributes, start)
        if name == "phrase":
            return manner._replace(phrase=self._phrase(attributes, start))
        if name == "emphasis":
            return manner._replace(emphasis=self._emphasis(attributes))
        if name in _NAMING_LANGUAGE and "xml:lang" in attributes:
            language = attributes["xml:lang"].strip()
            if is_tag(language):
                return manner._replace(language=language)
            self._pass_over(name, "xml:lang", language)
        return manner

    def _start(self, name: str, tag: re.Match[str]) -> None:
        """Act on an opening tag."""
        attributes = {}
        for key, *values in re.findall(_ATTRIBUTE, tag["attributes"]):
            attributes[key.lower()] = _REFERENCE.sub(_character, "".join(values))
        manner = self._manner_in(name, attributes, tag.start())
        if name == "break":
            self._parts += [Stretch(" ", *tag.span()), self._break(attributes)]
        elif name == "mark":
            self._parts.append(Mark(attributes.get("name", ""), *tag.span()))
        elif name in _REWRITING and any(element.name in _REWRITING for element in self._open):
            self._warn(f"{name} cannot stand inside sub, say-as or phoneme, and is passed over")
        elif len(self._open) < _DEEPEST:
            if name in _SENTENCE_BOUNDS:
                self._parts.append(SentenceEnd(ends_paragraph=name == "p"))
            self._open.append(_Element(name, attributes, manner, len(self._parts), tag.end()))

    def _end(self, name: str, end: int) -> None:
        """Close the innermost element of this name, and whatever was left open inside it."""
        while any(element.name == name for element in self._open):
            element = self._open.pop()
            if element.name in _UNSPOKEN:
                del self._parts[element.first :]
            elif element.name in _REWRITING:
                self._rewrite(element, max(end, element.start))
            elif element.name in _SENTENCE_BOUNDS:
                self._parts.append(SentenceEnd(ends_paragraph=element.name == "p"))
            if element.name == name:
                break

    def _rewrite(self, element: _Element, end: int) -> None:
        """Replace the content of `sub`, `phoneme` or `say-as` by what is said for it."""
        inner = self._parts[element.first :]
        text = "".join(part.text for part in inner if isinstance(part, Stretch))
        content = Stretch(text, element.start, end, element.manner)
        # Each of these gives None if the content is to be read as it stands.
        rewriters = {"sub": self._sub, "phoneme": self._phoneme, "say-as": self._say_as}
        said = rewriters[element.name](element.attributes, content)
        if said is not None:
            # Speech Dispatcher puts marks even inside these, and they then follow what is said.
            directions = [part for part in inner if isinstance(part, Mark | Break)]
            self._parts[element.first :] = [*said, *directions]

    def _sub(self, attributes: Mapping[str, str], content: Stretch) -> list[Stretch] | None:
        return [content._replace(text=attributes["alias"])] if "alias" in attributes else None

    def _phoneme(self, attributes: Mapping[str, str], content: Stretch) -> list[Stretch] | None:
        text = content.text.strip()
        ipa = attributes.get("ph", "")
        looks_like_ipa = not re.search("[A-Z0-9@]", ipa) and any(map(str.islower, ipa))
        if attributes.get("alphabet", "ipa").lower() == "ipa" and looks_like_ipa:
            return [content._replace(text=(text or ipa)[:_LONGEST_WORD], ipa=ipa[:_LONGEST_WORD])]
        self._warn(f"phoneme takes IPA, so {text[:40]!r} is read as it is written")
        return None

    def _say_as(self, attributes: Mapping[str, str], content: Stretch) -> list[Stretch] | None:
        text = content.text.strip()
        kind = attributes.get("interpret-as", "").lower()
        if kind in SPELT:
            return list(spelt_out(content, self._language))
        if kind in REWRITERS:
            words = REWRITERS[kind](text, self._language, attributes.get("format", ""))
            if words:
                return None if words == text else [content._replace(text=f" {words} ")]
        self._warn(f"cannot say {text[:40]!r} as {kind!r}, so it is read as it is written")
        return None


def _escaped(part: Part) -> Part:
    if isinstance(part, Stretch) and not part.is_spelt:
        return part._replace(text=part.text.translate(_ESCAPED))
    return part


def parse_ssml(text: str, language: str, usual_hz: Callable[[], float]) -> Script:
    """Parse SSML into a script. `usual_hz` gives the voice's pitch, for values in hertz.

    Unknown tags are passed over, and a value that cannot be followed is reported.
    """
    return _Parser(text, language, usual_hz).parse()
