"""The trainer of `models.boosted.BoostedModel`. The forests themselves are grown in `boosting`."""

import logging
from dataclasses import replace
from functools import partial

import numpy as np

from hts_py.generation.durations import stretched
from hts_py.models.boosted import FORESTS, BoostedModel
from hts_py.support.archive import pack, unpack
from hts_py.support.stages import Result, Stage
from hts_py.training.boosting import (
    TimedQuestions,
    grow_forests,
    modulation_gains,
    with_timing_questions,
)
from hts_py.training.embedded import Fit
from hts_py.training.trainers import Inheritance, ModelTrainer, TrainedModel
from hts_py.trees.forest import Forest

log = logging.getLogger(__name__)
BOOSTING = Stage("boosting", 7)


class BoostedTrainer(ModelTrainer):
    """Adds boosted forests, and the modulation-spectrum postfilter's gains, to the single trees."""

    def suits(self) -> bool:
        return self.recipe.config.boosting.enabled

    @classmethod
    def inheritance(cls, model: BoostedModel) -> Inheritance:
        return Inheritance((), model.forests)

    def train(self, single_trees: TrainedModel, fit: Fit) -> TrainedModel:
        recipe = self.recipe
        settings = recipe.config.boosting
        if settings.timing:
            timed = with_timing_questions(recipe.corpus, recipe.questions, recipe.coded)
        else:
            timed = TimedQuestions(recipe.questions, recipe.coded)

        # The postfilter's strength is applied afterwards, so changing it grows nothing again.
        inputs = [single_trees.key, replace(settings, postfilter=0)]
        result = recipe.stages.run(BOOSTING, inputs, lambda: self.grow(self._state_frames(fit), timed))

        forests = {name: unpack(result.arrays, name, Forest) for name in FORESTS}
        sizes = [f"{name} {len(forest.values)}" for name, forest in forests.items()]
        log.info("  leaves: %s", ", ".join(sizes))
        gains = None
        if settings.postfilter:
            gains = result.arrays["modulation"] ** settings.postfilter
        clustered = single_trees.model
        model = BoostedModel(clustered.analysis, timed.questions, clustered.parts, forests, gains)
        model = self.finish(model, result)

        held_out_forests = {**forests, "pitch": unpack(result.arrays, "held_out_pitch", Forest)}
        return TrainedModel(model, partial(replace, model, forests=held_out_forests), result.key)

    def grow(self, state_frames: np.ndarray, timed: TimedQuestions) -> Result:
        """Return the forests of `grow_forests`, and the postfilter's gains as `modulation`."""
        recipe = self.recipe
        forests = grow_forests(
            recipe.corpus,
            state_frames,
            recipe.coded,
            timed,
            recipe.config.boosting,
            recipe.workers,
            recipe.stages.scratch,
        )
        gains = modulation_gains(recipe.corpus, state_frames, timed, forests["spectrum"], recipe.workers)
        return Result({}, pack(forests) | {"modulation": gains})

    def finish(self, model: BoostedModel, result: Result) -> BoostedModel:
        """Add to the model whatever else a subclass's `grow` has put in the result."""
        return model

    def _state_frames(self, fit: Fit) -> np.ndarray:
        """Share each phone's recorded length among its states, as `(phones, states)` frames.

        The states are placed as synthesis will place them, knowing only the phone's length, so that
        the leaves are fitted to the trajectory that will be generated.
        """
        durations = fit.gaussians["duration"].take(fit.tying["duration"][:, 0])
        lengths = np.concatenate([aligned.lengths for aligned in self.recipe.corpus.utterances])
        return stretched(durations.mean, durations.variance, lengths)
