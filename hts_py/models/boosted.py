"""Boosted trees (Friedman 2001) over clustered HSMMs, for lengths, spectrum, log F0 and voicing.

For each phone a forest predicts a few templates, spread evenly over its states. The trajectory runs
straight from one template to the next, in place of MLPG's.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from hts_py.generation.covariance import CovarianceMap
from hts_py.generation.durations import rounded_ends, stretched
from hts_py.generation.templates import Movement, subdivided
from hts_py.labels.label import Label
from hts_py.labels.timing import timing_fields
from hts_py.models.base import AcousticModel, PostfilterSettings
from hts_py.models.clustered import ClusteredModel, ClusteredPrediction
from hts_py.models.request import ModelControls, StreamFrames
from hts_py.support.archive import Arrays, pack, unpack
from hts_py.trees.forest import Forest
from hts_py.trees.trees import Trees

FORESTS = ("spectrum", "pitch", "voicing", "duration")


class BoostedPrediction(ClusteredPrediction):
    """This asks the forests about a phone only when its frames are wanted, and only once."""

    model: "BoostedModel"

    def __init__(self, model: "BoostedModel", label: Label) -> None:
        super().__init__(model, label)
        # All depend on the phones' lengths, whose bytes are in the keys.
        self._timed_answers: dict[bytes, np.ndarray] = {}
        self._templates: dict[tuple[str, bytes], tuple[np.ndarray, np.ndarray]] = {}
        self._movements: dict[tuple[int, bytes], Movement] = {}

    def phone_frames(self) -> np.ndarray:
        """Return each phone's predicted length in frames."""
        return self.model.templates("duration", self.answers).ravel()

    def template_track(
        self, name: str, lengths: np.ndarray, state_frames: np.ndarray, frames: np.ndarray
    ) -> np.ndarray:
        """Return these `frames` of the trajectory through a forest's templates, `(frames, dims)`.

        `lengths` is `(phones,)` and `state_frames` is `(phones, states)`, both in frames.
        """
        bias = self.model.forests[name].bias
        parts, dims = bias.shape if name == "spectrum" else (bias.size, 1)
        key = (name, lengths.tobytes())
        if key not in self._templates:
            blank = np.zeros((len(lengths), parts, dims))
            self._templates[key] = (blank, np.zeros(len(lengths), bool))
        templates, is_known = self._templates[key]

        movement = self._movement(state_frames, parts).at(frames)
        neighbours = np.minimum([movement.left, movement.left + 1], movement.templates - 1)
        is_wanted = np.zeros(len(lengths), bool)
        is_wanted[neighbours // parts] = True
        unknown = np.flatnonzero(is_wanted & ~is_known)
        if len(unknown):
            answers = self._answers_with_timing(lengths)[unknown]
            templates[unknown] = self.model.templates(name, answers).reshape(-1, parts, dims)
            is_known[unknown] = True
        return movement.through(templates.reshape(-1, dims))

    def _movement(self, state_frames: np.ndarray, parts: int) -> Movement:
        """Place every frame of the sentence among templates that are so many to a phone."""
        key = (parts, state_frames.tobytes())
        if key not in self._movements:
            self._movements[key] = Movement.of(subdivided(state_frames, parts))
        return self._movements[key]

    def _answers_with_timing(self, lengths: np.ndarray) -> np.ndarray:
        """Return `answers`, with the questions about time answered for phones of these lengths."""
        key = lengths.tobytes()
        if key not in self._timed_answers:
            lengths_ms = lengths * self.model.analysis.frame_period_ms
            timing = timing_fields(self.label.is_pause, lengths_ms)
            self._timed_answers[key] = self.model.questions.with_timing(self.answers, timing)
        return self._timed_answers[key]


@dataclass(frozen=True, eq=False)
class BoostedModel(ClusteredModel):
    """This model speaks from `forests`, which has all of `FORESTS`.

    The single trees still give aperiodicity, the states' shares of a phone, and global variance.
    `modulation` holds the gains of the modulation-spectrum postfilter. With a `covariance` map,
    the spectrum needs no global variance.
    """

    forests: Mapping[str, Forest]
    modulation: np.ndarray | None
    covariance: CovarianceMap | None = field(default=None, kw_only=True)

    @property
    def single_trees(self) -> ClusteredModel:
        """The model without its forests."""
        own = {item.name: getattr(self, item.name) for item in fields(ClusteredModel)}
        return ClusteredModel(**own)

    def chosen_by(self, controls: ModelControls) -> AcousticModel:
        return self if controls.boost else self.single_trees.chosen_by(controls)

    def predict(self, label: Label) -> BoostedPrediction:
        return BoostedPrediction(self, label)

    def templates(self, name: str, answers: np.ndarray) -> np.ndarray:
        """Return what one of `FORESTS` predicts for these phones, `(phones, outputs, dims)`."""
        return self.forests[name].predict(answers)

    @property
    def postfilter_settings(self) -> PostfilterSettings:
        return replace(super().postfilter_settings, modulation=self.modulation, covariance=self.covariance)

    def shared_with(self, other: AcousticModel) -> AcousticModel:
        if isinstance(other, BoostedModel):
            return super().shared_with(other)
        return self.single_trees.shared_with(other)

    def describe(self) -> dict[str, Any]:
        leaves = {name: len(forest.values) for name, forest in self.forests.items()}
        return super().describe() | {"boosted_leaves": leaves}

    @property
    def beyond_single_trees(self) -> dict[str, str]:
        return dict.fromkeys(("spectrum", "pitch", "duration"), "the boosted trees")

    # Generating

    def _evenly_paced(self, prediction: BoostedPrediction, speed: float) -> np.ndarray:
        label = prediction.label
        mean, variance, _ = prediction.gaussians("duration")
        # Pauses count for little in boosting, so a small corpus teaches it nothing of theirs.
        lengths = np.where(label.is_pause, mean.sum(axis=1), prediction.phone_frames())
        shortest = 1 / max(speed, 1)
        ends = np.cumsum(rounded_ends(np.maximum(lengths / speed, shortest)))
        return self._ending_at(label, mean, variance, ends)

    def _voicing(self, wanted: StreamFrames) -> np.ndarray:
        return self._template_track("voicing", wanted)

    def _mean_track(self, wanted: StreamFrames) -> np.ndarray:
        if wanted.stream not in self.forests:
            return super()._mean_track(wanted)
        return self._template_track(wanted.stream, wanted)

    def _template_track(self, name: str, wanted: StreamFrames) -> np.ndarray:
        mean, variance, _ = wanted.prediction.gaussians("duration")
        lengths = wanted.durations.sum(axis=1)
        state_frames = stretched(mean, variance, lengths)
        return wanted.prediction.template_track(name, lengths, state_frames, wanted.frames)

    # Storing

    def _trees(self) -> list[Trees]:
        return super()._trees() + [forest.trees for forest in self.forests.values()]

    def _keeping_questions(self, questions: np.ndarray) -> Self:
        forests = {name: forest.renumbered(questions) for name, forest in self.forests.items()}
        return replace(super()._keeping_questions(questions), forests=forests)

    def to_archive(self) -> tuple[dict[str, Any], Arrays]:
        header, inherited = super().to_archive()
        arrays = dict(inherited)
        arrays |= pack({f"boosted/{name}": forest for name, forest in self.forests.items()})
        if self.modulation is not None:
            arrays["modulation"] = self.modulation
        if self.covariance:
            arrays |= pack({"covariance": self.covariance})
        return header, arrays

    @classmethod
    def _read_fields(cls, header: Mapping[str, Any], arrays: Arrays) -> dict[str, Any]:
        found = super()._read_fields(header, arrays)
        coefficients = found["analysis"].order + 1
        forests = {name: unpack(arrays, f"boosted/{name}", Forest) for name in FORESTS}
        for name, forest in forests.items():
            check_forest(name, forest, coefficients, len(found["questions"]))
        gains = arrays.get("modulation")
        if gains is not None and (gains.shape[1:] != (coefficients,) or len(gains) < 2):
            raise ValueError("modulation does not have a column for each coefficient")
        if "covariance/matrices" in arrays:
            found["covariance"] = unpack(arrays, "covariance", CovarianceMap)
            if not found["covariance"].fits(coefficients):
                raise ValueError("the arrays of covariance do not fit the order")
        return found | {"forests": forests, "modulation": gains}


def check_forest(name: str, forest: Forest, coefficients: int, questions: int) -> None:
    """Raise ValueError unless a forest that was read from a file can serve as this one of `FORESTS`."""
    forest.trees.check(questions, len(forest.values))
    outputs, dims = forest.bias.shape
    if name == "spectrum":
        expected = (outputs, coefficients)
    elif name == "duration":
        expected = (1, 1)
    else:
        expected = (1, dims)
    fits = (
        forest.bias.size > 0
        and forest.bias.shape == forest.step.shape == expected
        and forest.values.shape[1:] == (dims,)
        and forest.values.dtype == np.int8
        and len(forest.roots) > 0
        and len(forest.roots) % outputs == 0
    )
    if not fits:
        raise ValueError(f"the arrays of boosted/{name} do not fit together")
