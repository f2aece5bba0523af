"""A base voice's trees and forests, in the form in which adaptation uses them."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from hts_py.corpus.aligned import AlignedUtterance
from hts_py.labels.timing import timing_fields
from hts_py.models.adapted import Ancestor, inherited
from hts_py.models.boosted import FORESTS
from hts_py.models.clustered import ClusteredModel
from hts_py.models.state_trees import StateTreeModel
from hts_py.models.streams import Tied
from hts_py.models.template_map import TemplateMap
from hts_py.support.file_cache import FileCache
from hts_py.support.stages import Stage, Stages, fingerprint
from hts_py.training.boosting import PITCH_TEMPLATES
from hts_py.training.trainers import Inheritance, inheritance_of
from hts_py.trees.forest import Forest

PREDICTIONS = Stage("predictions", 1)
# Frames. Only pauses are longer, and they would otherwise swamp the phones' lengths.
LONGEST_PHONE = 100


@dataclass(frozen=True, eq=False)
class Base:
    """What adaptation starts from.

    The `single_trees` are in the corpus's terms already. The `forests` add to what the `ancestors`
    predict, and the matrices of `conversions` take each forest's templates to the corpus's terms.
    A base `has_heard` a corpus that it was trained on. One that `is_trusted` keeps all the weight.
    """

    single_trees: ClusteredModel
    ancestors: tuple[Ancestor, ...]
    forests: Mapping[str, Forest]
    conversions: Mapping[str, np.ndarray]
    has_heard: bool = False
    is_trusted: bool = False
    kept: FileCache | None = None  # its predictions

    @classmethod
    def of(cls, model: StateTreeModel, single_trees: ClusteredModel, cepstral: np.ndarray) -> "Base":
        """Join a model's forests to its converted single trees, given the `cepstral` conversion."""
        inheritance = inheritance_of(model)
        stretch = model.analysis.frame_period_ms / single_trees.analysis.frame_period_ms
        if inheritance is None:
            # The single trees stand in for forests, and they need no more converting.
            inheritance = Inheritance((), _as_forests(single_trees))
            stretch = 1.0
            cepstral = np.eye(cepstral.shape[1])

        conversions = {}
        for name in ("pitch", "voicing"):
            templates = inheritance.forests[name].bias.shape[1]
            conversions[name] = TemplateMap.places_between(templates, PITCH_TEMPLATES)[0].T
        conversions["spectrum"] = cepstral
        conversions["duration"] = np.array([[stretch]])
        return cls(single_trees, inheritance.ancestors, inheritance.forests, conversions)

    @cached_property
    def key(self) -> str:
        """A digest of all that it holds, for the stages that depend on it."""
        groups: list[Iterable[np.ndarray]] = [self.conversions.values(), *self.forests.values()]
        for part in self.single_trees.parts.values():
            groups += [part.trees, part.gaussians]
        for ancestor in self.ancestors:
            groups += [*ancestor.forests.values(), *ancestor.maps.values()]
        digests = [hashlib.sha256(array.tobytes()).hexdigest() for group in groups for array in group]
        return fingerprint([self.single_trees.questions.to_json(), digests, self.has_heard, self.is_trusted])

    def keeping_predictions(self, utterances: Iterable[AlignedUtterance], stages: Stages) -> "Base":
        """Return a base that asks its forests only once about each of these, in this run or any later one."""
        return replace(self, kept=stages.by_take(PREDICTIONS, map(self._name_of, utterances)))

    def _name_of(self, aligned: AlignedUtterance) -> str:
        return fingerprint([PREDICTIONS.version, self.key, aligned.label.contexts, aligned.lengths.tolist()])[:32]

    def predict(self, aligned: AlignedUtterance) -> dict[str, np.ndarray]:
        """Predict each forest's `(phones, outputs, dims)` templates, at the recorded lengths."""
        compute = partial(self._templates, aligned)
        templates = self.kept.arrays(self._name_of(aligned), compute) if self.kept else compute()
        return dict(zip(FORESTS, templates, strict=True))

    def _templates(self, aligned: AlignedUtterance) -> list[np.ndarray]:
        questions = self.single_trees.questions
        lengths_ms = aligned.lengths * self.single_trees.analysis.frame_period_ms
        timing = timing_fields(aligned.label.is_pause, lengths_ms)
        answers = questions.with_timing(questions.answer([aligned.label]), timing)
        sums = [inherited(self.ancestors, name, answers) + self.forests[name].predict(answers) for name in FORESTS]
        return [templates.astype(np.float32) for templates in sums]


def _as_forests(model: ClusteredModel) -> dict[str, Forest]:
    """Make forests for a base that has none, with its states' means as templates."""
    spectrum = model.parts["spectrum"]
    cepstra = spectrum.gaussians.mean[:, : model.analysis.order + 1]

    # The pitch trees add up to one output with a column for each state, so a leaf fills only its own.
    pitch = model.parts["pitch"]
    log_f0 = pitch.gaussians.mean[:, :1]
    voicing = pitch.gaussians.weight[:, :1]
    own_column = np.eye(model.states)[pitch.trees.tree_of_leaf(len(log_f0))]
    # The F0 of a leaf that is seldom voiced means little, so it is drawn to the usual one.
    usual_log_f0 = np.average(log_f0, weights=voicing**4)
    offsets = np.clip(log_f0 - usual_log_f0, -1, 1) * np.minimum(2 * voicing, 1)
    offset_forest = _as_forest(pitch, offsets * own_column, 1)

    duration = model.parts["duration"]
    lengths = np.minimum(duration.gaussians.mean.sum(axis=1, keepdims=True), LONGEST_PHONE)
    return {
        "spectrum": _as_forest(spectrum, cepstra, model.states),
        "pitch": offset_forest._replace(bias=offset_forest.bias + np.float32(usual_log_f0)),
        "voicing": _as_forest(pitch, voicing * own_column, 1),
        "duration": _as_forest(duration, lengths, 1),
    }


def _as_forest(tied: Tied, values: np.ndarray, outputs: int) -> Forest:
    """Give the trees' leaves these `(leaves, dims)` values, as int8. With one output, they add up."""
    bias = np.zeros(values.shape[1])
    if outputs > 1:
        bias = (values.max(axis=0) + values.min(axis=0)) / 2
    step = np.maximum(np.abs(values - bias).max(axis=0), 1e-9) / 127
    quantised = np.rint((values - bias) / step).astype(np.int8)
    biases = np.tile(bias.astype(np.float32), (outputs, 1))
    steps = np.tile(step.astype(np.float32), (outputs, 1))
    return Forest(*tied.trees, quantised, biases, steps)
