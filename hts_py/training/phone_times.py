"""Giving every utterance phone times: its label's own, or else those of a flat start."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from hts_py.corpus.aligned import AlignedCorpus, AlignedUtterance
from hts_py.corpus.features import FeatureCache
from hts_py.corpus.labels import labels_from_json, labels_to_json
from hts_py.corpus.utterances import Losses, Utterance
from hts_py.labels.label import Label
from hts_py.support.errors import HtsError
from hts_py.support.parallel import Workers, or_error
from hts_py.support.stages import Stage, Stages, fingerprint
from hts_py.training.config import TrainingConfig
from hts_py.training.flat_start import Guess, aligner, flat_start

FLAT_START = Stage("flat-start", 3, is_shared=True)
TIMING = Stage("timing", 1, is_shared=True)


class PhoneTimer(NamedTuple):
    """A flat start: its stage, the settings that it depends on, and the takes that it learns from.

    Unless those are all the takes, it needs a `guess` at the phones that they lack.
    """

    stage: Stage
    inputs: list[object]
    takes: Sequence[Utterance]
    guess: Guess | None = None


def align_corpus(
    utterances: Sequence[Utterance],
    cache: FeatureCache,
    config: TrainingConfig,
    losses: Losses,
    stages: Stages,
    workers: Workers,
    timer: PhoneTimer | None = None,
) -> tuple[AlignedCorpus, dict[str, list[float]]]:
    """Return the corpus with phone times, and the timer's likelihoods under its stage's name.

    The `timer`, by default a flat start, runs only if some label has no times.
    """
    if timer is None:
        settings: list[object] = [config.states, config.flat_passes, config.variance_floor]
        timer = PhoneTimer(FLAT_START, settings, utterances)
    labels: list[Label | HtsError] = [utterance.label for utterance in utterances]
    untimed = [index for index, utterance in enumerate(utterances) if utterance.label.ends is None]
    history = {}
    if untimed:
        inputs = [fingerprint(_identities(timer.takes, cache)), *timer.inputs]
        train = partial(flat_start, timer.takes, cache, config, workers, timer.guess)
        trained = stages.run(timer.stage, inputs, train)
        history[timer.stage.name] = trained.header["history"]
        time_label = aligner(trained, timer.takes, cache, config.states, timer.guess)
        chosen = [utterances[index] for index in untimed]

        def time_all(indices: list[int]) -> list[Any]:
            takes = [chosen[index] for index in indices]
            timed = workers.in_processes(len(takes)).attempt(time_label, takes, "aligning")
            return labels_to_json(list(timed), [take.label.source for take in takes])

        rows = stages.run_each(TIMING, trained.key, _identities(chosen, cache), time_all)
        sources = [utterance.label.source for utterance in chosen]
        for index, label in zip(untimed, labels_from_json(rows, sources), strict=True):
            labels[index] = label

    def aligned(index: int) -> AlignedUtterance:
        label = labels[index]
        if isinstance(label, HtsError):
            raise label
        return AlignedUtterance.of(utterances[index], label, cache.analysis.frame_period_ms, config.states)

    kept = losses.keep(or_error(aligned, index) for index in range(len(labels)))
    return AlignedCorpus(kept, cache), history


def _identities(utterances: Sequence[Utterance], cache: FeatureCache) -> list[list[str]]:
    return [[cache.key(utterance), utterance.contexts_digest] for utterance in utterances]
