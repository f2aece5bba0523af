"""Giving every utterance phone times: its label's own, or else those of a flat start."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from hts_py.corpus.aligned import AlignedCorpus, AlignedUtterance
from hts_py.corpus.features import FeatureCache
from hts_py.corpus.labels import labels_from_json, labels_to_json
from hts_py.corpus.utterances import Losses, Utterance
from hts_py.labels.label import Label
from hts_py.support.errors import HtsError
from hts_py.support.parallel import Workers, or_error
from hts_py.support.stages import Result, Stage, Stages, fingerprint
from hts_py.training.config import TrainingConfig
from hts_py.training.flat_start import flat_start

FLAT_START = Stage("flat-start", 2, is_shared=True)


class PhoneTimer(NamedTuple):
    """A way to time labels, as `flat_start` does, with its stage and the settings that its result depends on."""

    stage: Stage
    inputs: list[object]
    run: Callable[
        [Sequence[Utterance], FeatureCache, TrainingConfig, Workers], tuple[list[Label | HtsError], list[float]]
    ]


def align_corpus(
    utterances: Sequence[Utterance],
    cache: FeatureCache,
    config: TrainingConfig,
    losses: Losses,
    stages: Stages,
    workers: Workers,
    timer: PhoneTimer | None = None,
) -> tuple[AlignedCorpus, dict[str, list[float]]]:
    """The corpus, and the likelihoods of the `timer`, by default a flat start, which runs if any label has no times."""
    stage, settings, run = timer or (FLAT_START, [config.states, config.flat_passes, config.variance_floor], flat_start)
    labels: list[Label | HtsError] = [utterance.label for utterance in utterances]
    sources, history = [utterance.label.source for utterance in utterances], {}

    def find_times() -> Result:
        timed, likelihoods = run(utterances, cache, config, workers)
        return Result({"labels": labels_to_json(timed, sources), "history": likelihoods}, {})

    if any(utterance.label.ends is None for utterance in utterances):
        corpus = fingerprint([[cache.key(utterance), utterance.contexts_digest] for utterance in utterances])
        found = stages.run(stage, [corpus, *settings], find_times).header
        history[stage.name] = found["history"]
        pairs = zip(utterances, labels_from_json(found["labels"], sources), strict=True)
        labels = [timed if utterance.label.ends is None else utterance.label for utterance, timed in pairs]

    def aligned(index: int) -> AlignedUtterance:
        if isinstance(label := labels[index], HtsError):
            raise label
        return AlignedUtterance.of(utterances[index], label, cache.analysis.frame_period_ms, config.states)

    return AlignedCorpus(losses.keep(or_error(aligned, index) for index in range(len(labels))), cache), history
