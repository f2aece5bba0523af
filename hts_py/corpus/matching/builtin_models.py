"""These are phone models of the built-in voice, so that matching needs no corpus.

`builtin_estimation` makes them. Another language's phone is heard as the voice's phone that is
nearest to it in articulation.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hts_py.acoustics import mfcc
from hts_py.corpus.matching.phone_models import PhoneModels, observations
from hts_py.labels.formats import ContextFormat
from hts_py.labels.translation import Vocabulary, phone_map
from hts_py.support.archive import pack, read_archive, unpack, write_archive

MODELS_FILE = Path(__file__).with_name("builtin_models.zip")
_KIND = "hts_py phone models"
# Sound this far under the speech is not listened to. Less ignores more noise, and weak consonants.
_MASKING_DB = 25.0


class BuiltinModels(NamedTuple):
    """These are the built-in voice's phones, and their models in the same order."""

    phones: list[str]
    models: PhoneModels
    template: str | None

    def for_phones(self, phones: Sequence[str], form: ContextFormat | None) -> PhoneModels:
        """Make models of these phones, in this order, each a copy of its stand-in's.

        The voice's other phones follow, so that every sound of speech has a model.
        """
        return self.models.of_phones(np.array(self._order(phones, form)))

    def numbers(self, phones: Sequence[str], others: Sequence[str], form: ContextFormat | None) -> dict[str, int]:
        """Number the `phones` as `for_phones` does, and each of some `others` as a copy of its stand-in."""
        order = self._order(phones, form)
        copies = map(order.index, self._stand_ins(others, form))
        return dict(zip(others, copies, strict=True)) | {phone: number for number, phone in enumerate(phones)}

    def _order(self, phones: Sequence[str], form: ContextFormat | None) -> list[int]:
        used = self._stand_ins(phones, form)
        return used + sorted(set(range(len(self.phones))).difference(used))

    def _stand_ins(self, phones: Sequence[str], form: ContextFormat | None) -> list[int]:
        own = Vocabulary(form.template if form else None, (), phones)
        stand_ins = phone_map(own, Vocabulary(self.template, (), self.phones))
        return [self.phones.index(stand_ins[phone]) for phone in phones]

    def save(self, path: Path) -> None:
        write_archive(path, _KIND, 1, {"phones": self.phones, "template": self.template}, pack({"models": self.models}))


def heard(cepstra: np.ndarray, warp: float) -> np.ndarray:
    """Turn MFCCs into the frames that these models score, with formants `warp` times as high."""
    return observations(mfcc.masked(cepstra @ mfcc.warping(warp), _MASKING_DB))


@cache
def builtin_models() -> BuiltinModels:
    with read_archive(MODELS_FILE, _KIND, 1) as (header, arrays):
        return BuiltinModels(header["phones"], unpack(arrays, "models", PhoneModels), header["template"])
