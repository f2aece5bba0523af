"""The stages that turn an aligned corpus into an acoustic model, and what each depends on."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from hts_py.corpus.aligned import LARGE_SHARD, AlignedCorpus, UtteranceRows
from hts_py.corpus.outliers import outliers, state_distance
from hts_py.labels.formats import ContextFormat
from hts_py.labels.questions import QuestionSet
from hts_py.models.clustered import ClusteredModel
from hts_py.models.streams import GV_STREAMS, Tied
from hts_py.prosody.model import PhraseModel
from hts_py.support.parallel import Workers, batches
from hts_py.support.stages import Result, Stage, Stages, fingerprint
from hts_py.training.config import ClusteringConfig, Config, MdlFactors
from hts_py.training.contexts import about_fields, derived_questions
from hts_py.training.embedded import PARTS, EmbeddedTrainer, Fit, state_lengths
from hts_py.training.global_variance import train_global_variance
from hts_py.training.prosody import train_prosody
from hts_py.training.trainers import TrainedModel, choose_trainer
from hts_py.training.tying import cluster, held_out_pitch_trees, leading_questions
from hts_py.trees.coding import Coded, code_answers

log = logging.getLogger(__name__)
MONOPHONE = Stage("monophone", 3, is_shared=True)
OUTLIERS = Stage("outliers", 1, is_shared=True)
CLUSTER = Stage("cluster", 4)
TIED = Stage("tied", 3)
GLOBAL_VARIANCE = Stage("global-variance", 3)
PROSODY = Stage("prosody", 3)


class Recipe:
    """One run of the stages on a corpus. `record` gathers what the voice keeps about its training.

    A stage's result has a key, a digest of its inputs. Each stage lists the key of the one before
    among its own inputs, so that a change redoes what rests on it and nothing else.
    """

    def __init__(
        self,
        corpus: AlignedCorpus,
        config: Config,
        stages: Stages,
        workers: Workers,
        record: dict[str, Any],
    ) -> None:
        self.corpus = corpus
        self.config = config
        self.stages = stages
        self.workers = workers
        self.record = record
        self.embedded = EmbeddedTrainer(corpus, config.training, workers)
        self.questions = QuestionSet(())  # until `_single_trees` settles them

    def run(self, questions: QuestionSet | None, form: ContextFormat | None) -> ClusteredModel:
        """Train the single trees, global variance, the config's kind of model and the phrase model.

        With no `questions`, they are made from classes of phones that are found in the speech.
        """
        fit, key = self._single_trees(questions, form)
        parts = {name: Tied(fit.trees[name], fit.gaussians[name]) for name in PARTS}
        parts |= self._global_variance()
        clustered = ClusteredModel(self.corpus.analysis, self.questions, parts)
        single_trees = TrainedModel(clustered, partial(self._held_out_model, clustered, fit), key)

        trained = choose_trainer(self).train(single_trees, fit)
        model = trained.model
        if self.config.prosody.enabled and form:
            model = replace(model, prosody=self._phrase_model(trained, form))
        return model.without_unused_questions()

    @cached_property
    def coded(self) -> Coded:
        """Every phone's answers. They are kept only in this form, a quarter the size of their bits."""
        labels = self.corpus.labels
        phone_count = self.corpus.spans[-1].stop
        byte_count = (len(self.questions) + 7) // 8
        answers = np.empty((phone_count, byte_count), np.uint8)
        workers = self.workers.in_processes(len(labels))
        first = 0
        for bits in workers.map(self.questions.answer, batches(labels, LARGE_SHARD), "asking"):
            answers[first : first + len(bits)] = bits
            first += len(bits)
        return code_answers(answers, [question.field for question in self.questions.questions])

    @cached_property
    def contexts_key(self) -> str:
        """A digest of the questions and of the contexts that they are asked of."""
        return fingerprint([self.questions.to_json(), self.corpus.contexts_keys])

    def _fit(self, stage: Stage, inputs: list[object], compute: Callable[[], Fit]) -> tuple[Fit, str]:
        """Run a stage that makes a `Fit`, or read its stored result. Return the fit and its key."""
        result = self.stages.run(stage, inputs, lambda: compute().to_result())
        if result.header["history"]:
            self.record["log_likelihood"][stage.name] = result.header["history"]
        return Fit.from_result(result), result.key

    def _single_trees(self, questions: QuestionSet | None, form: ContextFormat | None) -> tuple[Fit, str]:
        """Train monophones, settle `self.questions`, and then cluster and re-estimate in rounds."""
        config = self.config
        corpus = self.corpus
        fit, key = self._monophones()
        self._report_outliers(fit, key)
        if questions is None:
            questions = derived_questions(corpus.labels, form, config.language, corpus.phones, fit.gaussians)
        self.questions = about_fields(questions, config.clustering.fields)

        for number in range(1, config.clustering.rounds + 1):
            clustering = replace(config.clustering, rounds=number)
            if number < config.clustering.rounds:
                # Earlier rounds only serve to align, so the size of the voice's trees is not theirs.
                clustering = replace(clustering, mdl_factor=MdlFactors())
            fit, key = self._clustering_round(fit, key, clustering, number)
        self.record["leading_questions"] = leading_questions(fit, self.questions)
        return fit, key

    def _monophones(self) -> tuple[Fit, str]:
        settings = self.config.training

        def train() -> Fit:
            return self.embedded.reestimate(self.embedded.monophones(), settings.monophone_passes)

        relevant_settings = replace(settings, flat_passes=0, tied_passes=0)
        return self._fit(MONOPHONE, [self.corpus.key, relevant_settings], train)

    def _clustering_round(self, fit: Fit, key: str, clustering: ClusteringConfig, number: int) -> tuple[Fit, str]:
        """Grow new trees on the statistics under `fit`, and re-estimate their leaves."""

        def grow() -> Fit:
            return cluster(self.embedded, fit, self.coded, clustering, self.stages.scratch)

        tied, key = self._fit(CLUSTER.numbered(number), [key, self.contexts_key, clustering], grow)
        passes = self.config.training.tied_passes
        reestimate = partial(self.embedded.reestimate, tied, passes)
        return self._fit(TIED.numbered(number), [key, passes], reestimate)

    def _report_outliers(self, fit: Fit, key: str) -> None:
        """Warn of the utterances whose frames lie far from the states that they are aligned to."""
        cache = self.corpus.cache
        gaussians = fit.gaussians["spectrum"]

        def measure(item: UtteranceRows) -> float:
            state_of_frame = item.rows["tying"].ravel().repeat(state_lengths(item.rows["ends"]))
            return state_distance(item.aligned.features(cache).spectrum, gaussians, state_of_frame)

        def measure_all() -> Result:
            tying = fit.tying["spectrum"]
            found = self.corpus.map(measure, self.workers, "measuring", tying=tying, ends=fit.ends)
            return Result({}, {"distances": np.array(list(found))})

        distances = self.stages.run(OUTLIERS, [key], measure_all).arrays["distances"]
        self.record["outliers"] = []
        for index in outliers(distances):
            utterance = self.corpus.utterances[index].utterance
            self.record["outliers"].append(utterance.name)
            log.warning(
                "alignment outlier: %s fits its label %.1f times worse than is usual; are the words and times right?",
                utterance.audio,
                distances[index] / np.median(distances),
            )

    def _global_variance(self) -> dict[str, Tied]:
        floor = self.config.training.variance_floor

        def train() -> Result:
            return train_global_variance(self.corpus, self.coded, len(self.questions), floor, self.workers)

        result = self.stages.run(GLOBAL_VARIANCE, [self.corpus.key, self.contexts_key, floor], train)
        names = [f"{stream}_gv" for stream in GV_STREAMS]
        return {name: Tied.unpacked(result.arrays, name) for name in names}

    def _held_out_model(self, model: ClusteredModel, fit: Fit) -> ClusteredModel:
        """Return the model with its pitch trees grown again without the held-out utterances."""
        settings = self.config.clustering
        pitch = held_out_pitch_trees(self.embedded, fit, self.coded, settings, self.stages.scratch)
        return replace(model, parts={**model.parts, "pitch": pitch})

    def _phrase_model(self, trained: TrainedModel, form: ContextFormat) -> PhraseModel | None:
        settings = self.config.prosody
        train = partial(train_prosody, self.corpus, form, settings, trained.held_out_model, self.workers)
        result = self.stages.run(PROSODY, [trained.key, settings], train)
        if result.header["model"] is None:
            return None
        self.record["held_out_cents"] = result.header["held_out_cents"]
        return PhraseModel.from_archive(result.header["model"], result.arrays)
