"""Telling SSML from plain text. Every text is asked this, so it does without the parser."""

import re

_QUOTED = r""""[^"]*+"|'[^']*+'"""
# What is opened and never closed runs to the end, so that nothing is searched twice.
DECLARATION = (
    r"<!--.*?(?:-->|\Z)|<\?xml.*?(?:\?>|\Z)"
    rf"|<!DOCTYPE(?:[^\[>]|\[(?:<!--.*?(?:-->|\Z)|{_QUOTED}|[^\]])*+\]?)*+>?"
)
_ROOT = rf"(?s)(?:[\s\ufeff]|{DECLARATION})*+<(?:\w+:)?speak(?:\s[^<>]*+)?/?>"
_TELLING_TAG = (
    r"<(?:break\s*+/>|(?:break\s++(?:time|strength)|mark\s++name|sub\s++alias"
    r"|lang\s++xml:lang|phrase\s++(?:bias|range)"
    r"|(?:prosody|say-as|phoneme|emphasis)\s++[\w-]++)\s*+=|emphasis\s*+>)"
)


def is_ssml(text: str) -> bool:
    """Tell whether the text opens with `<speak>`, or holds a tag that only SSML has."""
    return "<" in text and bool(re.match(_ROOT, text) or re.search(_TELLING_TAG, text))


def is_unfinished(text: str) -> bool:
    """Tell whether the text opens a document that it does not close."""
    is_opened = re.match(_ROOT, text) or re.match(r"\s*<(\?xml|!DOCTYPE speak|speak\s)", text)
    return bool(is_opened) and not re.search(r"</(\w+:)?speak\s*>", text)
