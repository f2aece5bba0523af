"""The model that training makes first: clustered HSMMs as in HTS, and a phrase model of pitch."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from hts_py.acoustics.features import Analysis
from hts_py.acoustics.windows import WINDOWS
from hts_py.generation.durations import at_speed, within_phones
from hts_py.generation.fast_speech import FASTEST_ORDINARY, compressed_durations
from hts_py.hmm.gaussians import Gaussians
from hts_py.labels.derived import with_derived_contexts
from hts_py.labels.known_formats import with_word_marks
from hts_py.labels.label import PAUSES, Label
from hts_py.labels.questions import Question, QuestionSet
from hts_py.models.base import AcousticModel, PostfilterSettings
from hts_py.models.request import ModelControls
from hts_py.models.state_trees import StateTreeModel, TreePrediction
from hts_py.models.streams import STREAMS, Tied, layouts
from hts_py.prosody.model import PhraseModel
from hts_py.support.archive import Arrays
from hts_py.trees.trees import Trees

if TYPE_CHECKING:
    from hts_py.models.engine import EngineModel

# The postfilter settings that a voice file holds. Each is read as the type of its highest value.
_HIGHEST_SETTINGS = {
    "postfilter": 1.0,
    "unvoiced_db": 20.0,
    "pause_db": 60.0,
    "smoothing": 200,
    "sentence_phones": 100_000,
}


def _is_very_fast(controls: ModelControls) -> bool:
    return controls.speed > FASTEST_ORDINARY and not controls.use_label_times


class ClusteredPrediction(TreePrediction):
    def phrase_contour(self, lengths: np.ndarray) -> np.ndarray:
        """Return `(frames,)` log F0 by the phrase model, for phones of these lengths in frames."""
        assert self.model.phrase_model
        return self.model.phrase_model.contour(self.label, lengths)


@dataclass(frozen=True, eq=False)
class ClusteredModel(StateTreeModel):
    """This model was trained here, and has one MDL tree for each stream and state.

    If it `keeps_f0_range`, generated F0 is held to the range that the speaker's was searched in.
    `PostfilterSettings` describes `unvoiced_db`, `pause_db`, `smoothing` and `sentence_phones`.
    """

    prosody: PhraseModel | None = field(default=None, kw_only=True)
    keeps_f0_range: bool = field(default=True, kw_only=True)
    unvoiced_db: float = field(default=0.0, kw_only=True)
    pause_db: float = field(default=0.0, kw_only=True)
    smoothing: int = field(default=0, kw_only=True)
    sentence_phones: int = field(default=0, kw_only=True)

    @property
    def phrase_model(self) -> PhraseModel | None:
        return self.prosody

    def chosen_by(self, controls: ModelControls) -> AcousticModel:
        if controls.boost or not self.prosody:
            return self
        return replace(self, prosody=replace(self.prosody, default="msd"))

    def predict(self, label: Label) -> ClusteredPrediction:
        return ClusteredPrediction(self, label)

    def clear_durations(self, prediction: Any, durations: np.ndarray, controls: ModelControls) -> np.ndarray:
        if not _is_very_fast(controls):
            return durations
        return np.maximum(self._evenly_paced(prediction, 1), durations)

    @property
    def postfilter_settings(self) -> PostfilterSettings:
        f0_range = (self.analysis.f0_floor, self.analysis.f0_ceil)
        return replace(
            super().postfilter_settings,
            sentence_phones=self.sentence_phones,
            smoothing=self.smoothing,
            unvoiced_db=self.unvoiced_db,
            pause_db=self.pause_db,
            f0_range=f0_range if self.keeps_f0_range else None,
        )

    def shared_with(self, other: AcousticModel) -> AcousticModel:
        prosody = self.prosody if other.phrase_model else None
        own = replace(self, prosody=prosody, keeps_f0_range=False)
        return StateTreeModel.shared_with(own, other)

    def describe(self) -> dict[str, Any]:
        return super().describe() | {"postfilter": self.postfilter}

    # Durations

    def _predicted_durations(self, prediction: Any, controls: ModelControls) -> np.ndarray:
        if not _is_very_fast(controls):
            return super()._predicted_durations(prediction, controls)
        cepstra = prediction.gaussians("spectrum").mean[:, : self.analysis.order + 1]
        usual = self._evenly_paced(prediction, 1)
        return compressed_durations(usual, cepstra, prediction.label.is_pause, controls.speed)

    def _label_ends(self, label: Label, speed: float) -> np.ndarray:
        return label.end_frames(self.analysis.frame_period_ms * speed)

    def _at_speed(self, label: Label, mean: np.ndarray, variance: np.ndarray, speed: float) -> np.ndarray:
        return at_speed(mean, variance, label.is_pause, speed)

    def _within_phones(self, mean: np.ndarray, variance: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return within_phones(mean, variance, ends)

    # Exporting

    def for_engine(self) -> tuple["EngineModel", list[str]]:
        from hts_py.models.engine import EngineModel  # speaking starts sooner without it

        # The engine's frame is a whole number of samples, so durations are stretched to suit.
        rate = self.analysis.sample_rate
        period = self.analysis.frame_period_ms * rate / 1000
        analysis = replace(self.analysis, frame_period_ms=1000 * round(period) / rate)
        durations = self.parts["duration"].gaussians
        durations = durations._replace(mean=durations.mean * (period / round(period)))

        # The engine mixes its excitation by a low-pass filter, not by bands.
        bands = self.parts["aperiodicity"].gaussians
        taps = self.excitation.low_pass_taps(bands.mean[:, : self.analysis.bands], rate)
        filters = Gaussians(taps, np.zeros(taps.shape), bands.weight)

        gv_off = Question("GV_OFF_CONTEXT", tuple(f"*-{pause}+*" for pause in sorted(PAUSES)))
        model = EngineModel(
            analysis,
            replace(self.questions, questions=(*self.questions.questions, gv_off)),
            self.with_parts({"duration": durations, "aperiodicity": filters}).parts,
            stream_windows={"spectrum": WINDOWS, "pitch": WINDOWS, "aperiodicity": WINDOWS[:1]},
            gv_off=len(self.questions),
        )
        omissions = ["aperiodicity's movement within a state; each state has one low-pass filter"]
        if self.questions.derived:
            omissions.append("the making of contexts; `hts-py label` writes labels for the engine")
        return model, omissions

    def as_exported(self, label: Label) -> Label:
        if self.questions.derived:
            return with_derived_contexts(with_word_marks(label))
        return label

    @property
    def beyond_single_trees(self) -> dict[str, str]:
        if self._default_pitch_model == "msd":
            return {}
        return {"pitch": "the phrase model of pitch"}

    # Storing

    def without_unused_questions(self) -> Self:
        """Return the same model, with only the questions that some tree asks."""
        asked = [trees.nodes[:, 0] for trees in self._trees()]
        return self._keeping_questions(np.unique(np.concatenate(asked)))

    def _trees(self) -> list[Trees]:
        """Return all the trees that ask the model's questions."""
        return [part.trees for part in self.parts.values()]

    def _keeping_questions(self, questions: np.ndarray) -> Self:
        """Return the model with only the questions of these numbers, and its trees renumbered."""
        parts = {}
        for name, part in self.parts.items():
            parts[name] = part._replace(trees=part.trees.renumbered(questions))
        return replace(self, questions=self.questions.subset(questions), parts=parts)

    def to_archive(self) -> tuple[dict[str, Any], Arrays]:
        prosody, arrays = self.prosody.to_archive() if self.prosody else (None, {})
        for name, part in self.parts.items():
            arrays |= part.packed(name)
        header = {"analysis": asdict(self.analysis), "states": self.states, "prosody": prosody}
        header |= {name: getattr(self, name) for name in _HIGHEST_SETTINGS}
        return header | self.questions.to_json(), arrays

    @classmethod
    def from_archive(cls, header: Mapping[str, Any], arrays: Arrays) -> Self:
        return cls(**cls._read_fields(header, arrays))

    @classmethod
    def _read_fields(cls, header: Mapping[str, Any], arrays: Arrays) -> dict[str, Any]:
        """Read and check the fields of this class. A subclass adds its own."""
        # A file that names no method of analysis is from when pyworld was the only one.
        analysis = Analysis(**{"method": "pyworld", **header["analysis"]})
        questions = QuestionSet.from_json(header)
        parts = {}
        for name, layout in layouts(analysis, header["states"]).items():
            parts[name] = Tied.unpacked(arrays, name)
            trees = header["states"] if name in STREAMS else 1
            try:
                parts[name].check(layout, trees, len(questions))
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
        found: dict[str, Any] = {"analysis": analysis, "questions": questions, "parts": parts}
        if header["prosody"]:
            found["prosody"] = PhraseModel.from_archive(header["prosody"], arrays)
        for name, highest in _HIGHEST_SETTINGS.items():
            found[name] = type(highest)(header.get(name, 0))
            if not 0 <= found[name] <= highest:
                raise ValueError(f"{name} is outside 0 to {highest}")
        return found
