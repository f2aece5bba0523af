"""A trained voice."""

import logging
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hts_py.acoustics.audio import read_audio, within_full_scale
from hts_py.acoustics.world import Analysis, Features, analyse, vocode
from hts_py.errors import some
from hts_py.files import PathLike
from hts_py.labels.label import Label
from hts_py.labels.reader import LabelLike, as_label
from hts_py.voice.file import read_voice, write_voice
from hts_py.voice.model import ContextModel
from hts_py.voice.synthesis import Controls, generate, state_durations

log = logging.getLogger(__name__)


class Speech(NamedTuple):
    """Generated parameters: `durations` is `(phones, states)` in frames."""

    durations: np.ndarray
    features: Features


@dataclass(frozen=True, eq=False)
class Voice:
    """Get one from `Voice.load` or `hts_py.train`. It never changes, so threads may share it."""

    analysis: Analysis
    model: ContextModel = field(repr=False)
    phones: frozenset[str] = field(repr=False)
    training: Mapping[str, Any] = field(repr=False)

    @classmethod
    def load(cls, path: PathLike) -> "Voice":
        return cls(**read_voice(path))

    def save(self, path: PathLike) -> None:
        write_voice(path, vars(self))

    @property
    def sample_rate(self) -> int:
        return self.analysis.sample_rate

    def generate(self, labels: LabelLike, **controls: Any) -> Speech:
        """The parameters that `synthesize` would vocode."""
        label, chosen = as_label(labels), Controls(**controls)
        answers = self.model.questions.answer([label])
        if unseen := sorted(set(label.phones) - self.phones):
            log.warning("%s: the voice never heard %s; the trees pick the nearest sound", label.source, some(unseen))
        durations = state_durations(self.model, self.analysis, label, answers, chosen)
        return Speech(durations, generate(self.model, self.analysis, label, answers, durations, chosen))

    def synthesize(self, labels: LabelLike, **controls: Any) -> np.ndarray:
        """Samples between -1 and 1, from a label file's path or its lines.

        `controls` are `use_label_times`, `speed`, `pitch_shift` (semitones) and `gv`.
        """
        return within_full_scale(vocode(self.generate(labels, **controls).features, self.analysis))

    def align(self, audio: PathLike, labels: LabelLike) -> Label:
        """The label with its phones' times in the recording. Any times that it had are ignored."""
        from hts_py.voice.alignment import align  # loads the compiler, which synthesis never needs

        samples = read_audio(audio, self.sample_rate, self.sample_rate)
        return align(self.model, self.analysis, analyse(samples, self.analysis, aperiodicity=False), as_label(labels))

    def info(self) -> dict[str, Any]:
        """What the voice is made of and how it was trained, fit for JSON."""
        return {
            **asdict(self.analysis),
            "states": self.model.states,
            "phones": sorted(self.phones),
            "questions": len(self.model.questions),
            "leaves": {name: part.trees.leaf_count for name, part in self.model.parts.items()},
            "training": dict(self.training),
        }
