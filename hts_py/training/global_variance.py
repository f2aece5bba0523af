"""Models of how much each parameter varies over an utterance."""

import numpy as np

from hts_py.clustering.builder import Growth, grow_tree
from hts_py.hmm.gaussians import estimate, pooled, statistics_of
from hts_py.training.embedded import Trainer
from hts_py.training.stages import Result
from hts_py.training.takes import Take
from hts_py.voice.file import pack
from hts_py.voice.model import GV_STREAMS

_LEAST_UTTERANCES = 20  # in a leaf


def train_global_variance(trainer: Trainer, answers: np.ndarray, question_count: int) -> Result:
    """A tree for each stream over whole utterances, asking only what is the same for all phones of each."""

    def variances(take: Take) -> dict[str, np.ndarray]:
        features = take.features(trainer.cache)
        is_speech = ~take.label.is_pause.repeat(np.diff(take.phone_ends, prepend=0))
        result = {}
        for name in GV_STREAMS:
            stream = getattr(features, name)
            frames = stream[is_speech & ~np.isnan(stream[:, 0])]
            result[name] = frames.var(axis=0, dtype=np.float64) if len(frames) > 1 else np.full(stream.shape[1], np.nan)
        return result

    found = list(trainer.workers.map(variances, trainer.takes, "measuring"))
    starts = [span.start for span in trainer.spans]
    varies = np.bitwise_or.reduce(np.bitwise_or.reduceat(answers, starts) ^ np.bitwise_and.reduceat(answers, starts))
    questions = np.flatnonzero(~np.unpackbits(varies, count=question_count, bitorder="little").astype(bool))
    arrays: dict[str, np.ndarray] = {}
    for name in GV_STREAMS:
        layout = trainer.layouts[f"{name}_gv"]
        rows = statistics_of(np.array([item[name] for item in found]), layout).astype(np.float32)
        rows.flags.writeable = False  # as the streams' statistics are, so that one compiled kernel serves both
        overall = pooled(rows, layout)
        floor = trainer.config.variance_floor * np.maximum(overall.variance[0], overall.mean[0] ** 2)
        grown = grow_tree(rows, answers[starts], questions, Growth(layout, floor, 1.0, _LEAST_UTTERANCES))
        arrays |= pack({f"{name}_gv": grown.tree})
        arrays |= pack({f"{name}_gv": estimate(grown.leaf_statistics, layout, floor, overall)})
    return Result({}, arrays)
