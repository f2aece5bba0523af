"""The built-in context formats, by language."""

import numpy as np

from hts_py.labels.english import ENGLISH
from hts_py.labels.japanese import JAPANESE
from hts_py.labels.label import Label

FORMATS = {"en": ENGLISH, "ja": JAPANESE}


def language_of(label: Label) -> str | None:
    return next((language for language, form in FORMATS.items() if form.fits(label)), None)


def may_pause_before(label: Label) -> np.ndarray:
    """Where a speaker may add a pause: between words, or anywhere if the format is not one that we know."""
    language = language_of(label)
    return FORMATS[language].may_pause_before(label) if language else np.ones(len(label), bool)
