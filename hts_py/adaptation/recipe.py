"""The stages that fit a base to an aligned corpus."""

from dataclasses import replace
from typing import Any

from hts_py.adaptation.base import Base
from hts_py.adaptation.questions import with_own_questions
from hts_py.adaptation.single_trees import GaussianAdapter
from hts_py.corpus.aligned import AlignedCorpus
from hts_py.corpus.core import core_of
from hts_py.labels.formats import ContextFormat
from hts_py.labels.questions import QuestionSet
from hts_py.models.clustered import ClusteredModel
from hts_py.support.parallel import Workers
from hts_py.support.stages import Result, Stage, Stages
from hts_py.training.config import Config
from hts_py.training.contexts import about_fields, derived_questions
from hts_py.training.embedded import EmbeddedTrainer, Fit
from hts_py.training.recipe import Recipe

TRANSFORMS = Stage("transforms", 1)
ADAPTATION = Stage("adaptation", 3)


class AdaptingRecipe(Recipe):
    """Keeps the base's single trees and adapts their Gaussians, where `Recipe` grows new ones.

    Global variance and the phrase model are trained from the corpus alone, as they are there.
    """

    def __init__(
        self,
        base: Base,
        corpus: AlignedCorpus,
        config: Config,
        stages: Stages,
        workers: Workers,
        record: dict[str, Any],
    ) -> None:
        super().__init__(corpus, config, stages, workers, record)
        self.base = base

    def _single_trees(self, questions: QuestionSet | None, form: ContextFormat | None) -> tuple[Fit, str]:
        corpus = self.corpus
        config = self.config
        base_trees = self.base.single_trees
        if questions is None:
            monophones = self.embedded.monophones().gaussians
            questions = derived_questions(corpus.labels, form, config.language, corpus.phones, monophones)
        own_questions = about_fields(questions, config.clustering.fields)
        self.questions = with_own_questions(base_trees.questions, own_questions)

        core = replace(corpus, utterances=core_of(corpus.utterances))

        def transform() -> Result:
            trainer = EmbeddedTrainer(core, config.training, self.workers)
            return GaussianAdapter(trainer, base_trees).transformed().to_result()

        inputs = [self.base.key, core.key, core.contexts_keys, config.training]
        prior = self.stages.run(TRANSFORMS, inputs, transform)

        def refine() -> Fit:
            return GaussianAdapter(self.embedded, base_trees).refined(Fit.from_result(prior))

        fit, key = self._fit(ADAPTATION, [prior.key, corpus.key, self.contexts_key], refine)
        self._report_outliers(fit, key)
        return fit, key

    def _held_out_model(self, model: ClusteredModel, fit: Fit) -> ClusteredModel:
        """Return the model itself, since a few held-out utterances barely move its leaves."""
        return model
