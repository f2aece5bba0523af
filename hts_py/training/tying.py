"""Untying the states, and tying them again with new trees."""

import logging
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from hts_py.clustering.builder import Grown, Growth, grow_tree
from hts_py.clustering.trees import Trees
from hts_py.errors import HtsError
from hts_py.training.config import ClusteringConfig
from hts_py.training.embedded import PARTS, Fit, Trainer

log = logging.getLogger(__name__)


def cluster(
    trainer: Trainer, fit: Fit, answers: np.ndarray, question_count: int, config: ClusteringConfig, scratch: Path
) -> Fit:
    """Gather statistics for every context by itself under `fit`, then grow a tree for each part and state."""
    statistics, ends = _untied_statistics(trainer, fit, scratch)

    def grow(job: tuple[str, int]) -> Grown:
        name = job[0]
        least = config.min_phones if name == "duration" else config.min_frames
        growth = Growth(
            trainer.layouts[name], trainer.floor(name, fit.overall), getattr(config.mdl_factor, name), least
        )
        return grow_tree(statistics.pop(job), answers, np.arange(question_count), growth)

    jobs = list(statistics)
    grown: dict[str, list[Grown]] = {name: [] for name in PARTS}
    for (name, _), result in zip(jobs, trainer.workers.map(grow, jobs, "growing trees"), strict=True):
        grown[name].append(result)
    trees = {name: Trees.join([result.tree for result in grown[name]]) for name in PARTS}
    totals = {name: np.concatenate([result.leaf_statistics for result in grown[name]]) for name in PARTS}
    log.info("  leaves: %s", ", ".join(f"{name} {trees[name].leaf_count}" for name in PARTS))
    return replace(
        fit,
        gaussians=trainer.estimate(totals, fit.overall, fit.overall),
        tying={name: trees[name].leaves(answers) for name in PARTS},
        ends=ends,
        trees=trees,
        history=(),
    )


def _untied_statistics(
    trainer: Trainer, fit: Fit, scratch: Path
) -> tuple[dict[tuple[str, int], np.ndarray], np.ndarray]:
    """A row for each phone, by part and state, mapped from nameless files so that memory need not hold them."""
    counts = {name: fit.tying[name].shape[1] for name in PARTS}
    ends = []
    try:
        with ExitStack() as stack:
            jobs = [(name, state) for name in PARTS for state in range(counts[name])]
            files = {job: stack.enter_context(tempfile.TemporaryFile(dir=scratch)) for job in jobs}
            for tally in trainer.tallies(fit, "untying"):
                ends.append(tally.ends)
                for (name, state), file in files.items():
                    file.write(tally.rows[name][state :: counts[name]].astype(np.float32).tobytes())
            statistics = {}
            for (name, state), file in files.items():
                file.flush()
                shape = (len(fit.ends), trainer.layouts[name].width)
                statistics[name, state] = np.asarray(np.memmap(file, np.float32, "r", shape=shape))
    except OSError as error:
        raise HtsError(f"{scratch}: cannot be written: {error.strerror}") from error
    return statistics, np.concatenate(ends)
