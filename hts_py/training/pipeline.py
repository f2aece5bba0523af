"""The recipe, from a config to a voice."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path

import filelock

from hts_py.clustering.trees import Tied, Trees
from hts_py.errors import HtsError
from hts_py.files import PathLike
from hts_py.hmm.gaussians import Gaussians
from hts_py.labels.questions import QuestionSet
from hts_py.parallel import Workers, start_workers
from hts_py.training.config import Config, MdlFactors
from hts_py.training.contexts import choose_questions
from hts_py.training.corpus import read_corpus
from hts_py.training.embedded import PARTS, Fit, Trainer
from hts_py.training.features import FeatureCache, settle_analysis
from hts_py.training.global_variance import train_global_variance
from hts_py.training.settings import load_settings
from hts_py.training.stages import Stages, announced, fingerprint
from hts_py.training.takes import make_takes
from hts_py.training.tying import cluster
from hts_py.voice.file import unpack
from hts_py.voice.model import GV_STREAMS, ContextModel
from hts_py.voice.voice import Voice

log = logging.getLogger(__name__)
VOICE_FILE = "voice.htspy"


def train(
    config: PathLike, work_dir: PathLike, *, overrides: Mapping[str, object] | None = None, jobs: int | None = None
) -> Voice:
    """Train a voice and write it to `work_dir/voice.htspy`, reusing whatever earlier runs there left that still holds.

    `overrides` maps dotted config keys to values, as `--set` does.
    """
    settings, folder = load_settings(Config, config, overrides), Path(work_dir)
    with start_workers(jobs) as workers, _locked(folder):
        voice = _train(settings, folder, workers)
        voice.save(folder / VOICE_FILE)
    return voice


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system frees the lock when its process dies, so a killed run leaves none behind."""
    lock = filelock.FileLock(folder / "lock")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise HtsError(f"{folder}: another run is training here; wait for it, or use another work folder") from None
    except OSError as error:
        raise HtsError(f"{folder}: cannot be used as the work folder: {error.strerror}") from error
    try:
        yield
    finally:
        lock.release()


def _train(config: Config, folder: Path, workers: Workers) -> Voice:
    stages = Stages(folder / "stages")
    with announced("corpus"):
        utterances, losses = read_corpus(config.corpus, workers)
        questions = choose_questions(config, [utterance.label for utterance in utterances])
        minutes = sum(utterance.info.seconds for utterance in utterances) / 60
        log.info("  %d utterances, %.1f minutes, %d questions", len(utterances), minutes, len(questions))
    analysis = settle_analysis(config, utterances, stages, workers)
    features = FeatureCache(config.cache_dir or folder / "features", analysis, config.corpus.raw_sample_rate)
    with announced("analysis"):
        log.info("  %d Hz, F0 from %g to %g Hz", analysis.sample_rate, analysis.f0_floor, analysis.f0_ceil)
        utterances = losses.keep(features.fill(utterances, workers))
    takes, history = make_takes(utterances, features, config.training, losses, stages, workers)
    trainer = Trainer(takes, features, config.training, workers)
    model = _train_models(trainer, questions, config, stages, history)
    training = {
        "utterances": len(takes),
        "seconds": round(trainer.frames * analysis.frame_period_ms / 1000, 2),
        "duration_model": config.training.duration_model,
        "log_likelihood": history,
    }
    return Voice(analysis, model, frozenset(phone for take in takes for phone in take.label.phones), training)


def _train_models(
    trainer: Trainer, questions: QuestionSet, config: Config, stages: Stages, history: dict[str, list[float]]
) -> ContextModel:
    labels, settings = [take.label for take in trainer.takes], config.training
    answers = cache(lambda: questions.answer(labels))
    timing = [[trainer.cache.key(t.utterance), t.label.phones, t.first, t.phone_ends.tolist()] for t in trainer.takes]
    corpus = fingerprint(timing)
    contexts = fingerprint([questions.to_json(), [label.contexts for label in labels]])

    def stage(name: str, inputs: list[object], compute: Callable[[], Fit]) -> tuple[Fit, str]:
        result = stages.run(name, inputs, lambda: compute().to_result())
        if result.header["history"]:
            history[name] = result.header["history"]
        return Fit.from_result(result), result.key

    fit, key = stage(
        "monophone",
        [corpus, replace(settings, flat_passes=0, tied_passes=0)],
        lambda: trainer.reestimate(trainer.monophones(), settings.monophone_passes),
    )
    for number in range(1, config.clustering.rounds + 1):
        # Earlier rounds only serve to align, so the size of the voice's trees is not theirs.
        factors = config.clustering.mdl_factor if number == config.clustering.rounds else MdlFactors()
        clustering = replace(config.clustering, rounds=number, mdl_factor=factors)
        fit, key = stage(
            f"cluster-{number}",
            [key, contexts, clustering],
            lambda: cluster(trainer, fit, answers(), len(questions), clustering, stages.folder),  # noqa: B023
        )
        fit, key = stage(
            f"tied-{number}",
            [key, settings.tied_passes],
            lambda: trainer.reestimate(fit, settings.tied_passes),  # noqa: B023
        )
    parts = {name: Tied(fit.trees[name], fit.gaussians[name]) for name in PARTS}
    variances = stages.run(
        "global-variance",
        [corpus, contexts, settings.variance_floor],
        lambda: train_global_variance(trainer, answers(), len(questions)),
    )
    for name in (f"{stream}_gv" for stream in GV_STREAMS):
        parts[name] = Tied(unpack(variances.arrays, name, Trees), unpack(variances.arrays, name, Gaussians))
    return ContextModel(questions, parts).without_unused_questions()
