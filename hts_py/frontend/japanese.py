"""Japanese text to labels, through Open JTalk's front end."""

import io
from contextlib import redirect_stdout
from functools import cache
from importlib import import_module
from types import ModuleType

from hts_py.errors import HtsError
from hts_py.labels.label import Label


@cache
def import_openjtalk() -> ModuleType:
    try:
        with redirect_stdout(io.StringIO()):  # it prints advice about a package that we do not use
            return import_module("pyopenjtalk")
    except ImportError as error:
        raise HtsError("Japanese text needs the `ja` extra: pip install pyopenjtalk-plus") from error


def label_text(text: str, source: str = "text") -> Label:
    label = Label(tuple(import_openjtalk().extract_fullcontext(text)), None, source)
    if label.is_pause.all():
        raise HtsError(f"{source}: there is nothing to pronounce in {text[:40]!r}")
    return label
