"""The trainer of `models.adapted.AdaptedModel`. Its maps and forests are fitted in `forests`."""

import numpy as np

from hts_py.adaptation.forests import ForestAdapter
from hts_py.adaptation.recipe import AdaptingRecipe
from hts_py.models.adapted import AdaptedModel, Ancestor
from hts_py.models.boosted import FORESTS, BoostedModel
from hts_py.models.template_map import TemplateMap
from hts_py.support.archive import unpack
from hts_py.support.stages import Result
from hts_py.training.boosted_trainer import BoostedTrainer
from hts_py.training.boosting import TimedQuestions
from hts_py.training.trainers import Inheritance


class AdaptedTrainer(BoostedTrainer):
    """Boosts on what a base's forests leave, and keeps the base as the model's last ancestor."""

    recipe: AdaptingRecipe

    def suits(self) -> bool:
        return isinstance(self.recipe, AdaptingRecipe) and super().suits()

    @classmethod
    def inheritance(cls, model: AdaptedModel) -> Inheritance:  # type: ignore[override]
        return Inheritance(model.ancestors, model.forests)

    def grow(self, state_frames: np.ndarray, timed: TimedQuestions) -> Result:
        recipe = self.recipe
        adapter = ForestAdapter(
            recipe.base.keeping_predictions(recipe.corpus.utterances, recipe.stages),
            recipe.corpus,
            state_frames,
            recipe.coded,
            timed,
            recipe.config.boosting,
            recipe.workers,
            recipe.stages.scratch,
        )
        return adapter.run()

    def finish(self, model: BoostedModel, result: Result) -> BoostedModel:
        base = self.recipe.base
        self.recipe.record["base"]["share"] = result.header["base_share"]
        maps = {name: unpack(result.arrays, f"maps/{name}", TemplateMap) for name in FORESTS}
        return AdaptedModel.of((*base.ancestors, Ancestor(base.forests, maps)), model)
