"""Adapting the single trees' Gaussians: CSMAPLR, and then MAP (Yamagishi et al. 2009).

CSMAPLR moves whole classes of leaves by linear transforms, and so reaches leaves that the corpus
never visits. MAP then moves each leaf toward its own frames. The transforms are in `hmm.cmllr`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from hts_py.acoustics.windows import WINDOWS
from hts_py.corpus.aligned import UtteranceRows
from hts_py.corpus.features import FeatureCache
from hts_py.hmm.cmllr import Statistics, structural_transforms, transformed
from hts_py.hmm.gaussians import Gaussians, Layout, Observations, pooled
from hts_py.models.clustered import ClusteredModel
from hts_py.models.streams import STREAMS, observe
from hts_py.training.embedded import PARTS, EmbeddedTrainer, Fit, state_lengths
from hts_py.trees.regression import RegressionTree

# Passes over the corpus with each method. Each costs an alignment, and gives the next a better one.
_TRANSFORM_PASSES = 2
_MAP_PASSES = 2
# Regression classes that lie side by side. More follow the speaker more finely, on less data each.
_MOST_CLASSES = 16
# Shards of utterances. More would tell the transforms nothing that MAP does not learn.
_TRANSFORM_SHARDS = 6
# Frames. A transform could otherwise give a state a length that no alignment can.
_SHORTEST_STATE = 1.0


class _Priors(NamedTuple):
    """How firmly the base is held to, in frames, or for durations in phones.

    `least` is the smallest regression class. The others are what the prior counts for in a
    transform's matrix, in its bias, and in a leaf. Larger values are safer and adapt more slowly.
    """

    least: float
    matrix: float
    bias: float
    leaf: float


_PRIORS = {
    "spectrum": _Priors(least=150, matrix=1500, bias=100, leaf=30),
    "pitch": _Priors(least=150, matrix=2000, bias=400, leaf=100),
    "aperiodicity": _Priors(least=60, matrix=500, bias=60, leaf=30),
    # Only the phones' lengths are sure, and not how their states share them.
    "duration": _Priors(least=20, matrix=2000, bias=20, leaf=10),
}


class GaussianAdapter:
    """Fits the Gaussians of `base` to the trainer's corpus.

    Each pass of either method aligns with the Gaussians of the last, and estimates anew from the base's.
    """

    def __init__(self, trainer: EmbeddedTrainer, base: ClusteredModel) -> None:
        self.trainer = trainer
        answers = base.questions.answer(trainer.corpus.labels)
        self.tying = {name: base.parts[name].trees.leaves(answers) for name in PARTS}
        self.base = base

    def transformed(self) -> Fit:
        """Adapt by CSMAPLR."""
        base = self._at_speakers_tempo()
        fit = self._start({name: base.parts[name].gaussians for name in PARTS}, history=())
        for _ in range(_TRANSFORM_PASSES):
            totals, fit = self._expect(fit)
            fit = replace(fit, gaussians=self._transformed(base, totals, fit.ends))
        return fit

    def refined(self, prior: Fit) -> Fit:
        """Adapt by MAP, from what `transformed` gave for this corpus or for a part of it."""
        fit = self._start(prior.gaussians, prior.history)
        for _ in range(_MAP_PASSES):
            totals, fit = self._expect(fit)
            fit = replace(fit, gaussians=self._maximum_a_posteriori(totals, prior.gaussians, fit.overall))
        return fit

    def _start(self, gaussians: Mapping[str, Gaussians], history: Sequence[float]) -> Fit:
        trees = {name: self.base.parts[name].trees for name in PARTS}
        # The base's splits stay as they are, so none of them gains anything here.
        gains = {name: np.zeros(len(own.nodes)) for name, own in trees.items()}
        return Fit(gaussians, self.tying, {}, self.trainer.equal_ends(), trees, gains, history)

    def _at_speakers_tempo(self) -> ClusteredModel:
        """Stretch the base's durations so that the corpus's speech would last as long as it does."""
        utterances = self.trainer.corpus.utterances
        mean, variance, weight = self.base.parts["duration"].gaussians
        is_speech = ~np.concatenate([aligned.label.is_pause for aligned in utterances])
        recorded = np.concatenate([aligned.lengths for aligned in utterances])[is_speech].sum()
        predicted = mean[self.tying["duration"][is_speech]].sum()
        stretch = float(recorded / predicted)
        return self.base.with_parts({"duration": Gaussians(mean * stretch, variance * stretch**2, weight)})

    def _expect(self, fit: Fit) -> tuple[dict[str, np.ndarray], Fit]:
        """Return every leaf's statistics, and the fit with its new alignment and log likelihood."""
        title = f"pass {len(fit.history) + 1}"
        tally = self.trainer.tally(self.trainer.aligner(fit), fit.tying, fit.ends, title)
        totals = {}
        for name in PARTS:
            # The tally stops at the last leaf that the corpus visits.
            unvisited = len(fit.gaussians[name].mean) - len(tally.rows[name])
            totals[name] = np.pad(tally.rows[name], ((0, unvisited), (0, 0)))
        overall = {name: pooled(totals[name], self.trainer.layouts[name]) for name in PARTS}
        history = [*fit.history, tally.log_likelihood / self.trainer.corpus.frames]
        return totals, replace(fit, overall=overall, ends=tally.ends, history=history)

    def _transformed(
        self, base: ClusteredModel, totals: Mapping[str, np.ndarray], ends: np.ndarray
    ) -> dict[str, Gaussians]:
        """Return the base's Gaussians through the CSMAPLR transforms that fit this alignment."""
        corpus = self.trainer.corpus
        layouts = self.trainer.layouts
        parts = {name: _StandardPart.of(name, base, totals[name], layouts[name]) for name in PARTS}
        shards = corpus.shards({**self.tying, "ends": ends})
        shards = shards[:: len(shards) // _TRANSFORM_SHARDS + 1]
        measure = partial(_shard_statistics, corpus.cache, layouts, parts)
        by_shard = list(self.trainer.workers.map(measure, shards, "transforming"))

        gaussians = {}
        for name, part in parts.items():
            statistics = Statistics.total(shard[name] for shard in by_shard)
            gaussians[name] = part.adapted(statistics, _PRIORS[name])
        durations = gaussians["duration"]
        gaussians["duration"] = durations._replace(mean=np.maximum(durations.mean, _SHORTEST_STATE))
        return gaussians

    def _maximum_a_posteriori(
        self,
        totals: Mapping[str, np.ndarray],
        prior: Mapping[str, Gaussians],
        overall: Mapping[str, Gaussians],
    ) -> dict[str, Gaussians]:
        """Estimate each leaf as if it also had tau frames from its prior (Gauvain and Lee 1994).

        Its mean is then (tau prior_mean + sum_t gamma_t o_t) / (tau + sum_t gamma_t).
        """
        rows = {}
        for name in PARTS:
            one_frame = _expected_statistics(prior[name], self.trainer.layouts[name])
            rows[name] = totals[name] + _PRIORS[name].leaf * one_frame
        return self.trainer.estimate(rows, overall, prior)


class _StandardPart(NamedTuple):
    """A stream or the durations, centred and scaled so that one prior suits every dimension.

    `gaussians` are the base's, about their own mean, and a frame is taken to the same space as
    `(frame - centre) / scale`. So the identity transform already matches the two speakers' means.
    Each of the `blocks` has a transform of its own in each class of the `tree`.
    """

    gaussians: Gaussians
    centre: np.ndarray
    scale: np.ndarray
    blocks: int
    tree: RegressionTree

    @classmethod
    def of(cls, name: str, base: ClusteredModel, totals: np.ndarray, layout: Layout) -> "_StandardPart":
        trees, (mean, variance, weight) = base.parts[name]
        occupancy, counts, _, _ = layout.split(totals)
        frames = np.repeat(counts, layout.size, axis=1) + 1e-9  # by leaf and dimension
        base_mean = np.average(mean, axis=0, weights=frames)
        scale = np.sqrt(np.average(variance + (mean - base_mean) ** 2, axis=0, weights=frames))
        is_observed = frames.sum(axis=0) >= 1
        centre = np.where(is_observed, pooled(totals, layout).mean[0], base_mean)
        gaussians = Gaussians((mean - base_mean) / scale, variance / scale**2, weight)

        smallest_class = max(_PRIORS[name].least, occupancy.sum() / _MOST_CLASSES)
        tree = RegressionTree.of(trees, occupancy[:, 0], smallest_class)
        blocks = layout.dims if name == "duration" else len(WINDOWS)
        return cls(gaussians, centre, scale, blocks, tree)

    def statistics(self, observed: Observations, leaves: np.ndarray) -> Statistics:
        """Gather the statistics of each class, from frames that are aligned to these leaves."""
        shape = (len(leaves), self.blocks, -1)
        values = ((observed.values - self.centre) / self.scale).astype(np.float32).reshape(shape)
        present = np.broadcast_to(observed.present, shape[:2])
        mean = self.gaussians.mean[leaves].astype(np.float32).reshape(shape)
        variance = self.gaussians.variance[leaves].astype(np.float32).reshape(shape)
        classes = self.tree.class_of_leaf[leaves]
        by_class = []
        for number in range(len(self.tree.parents)):
            own = classes == number
            by_class.append(Statistics.of(values[own], present[own], mean[own], variance[own]))
        return Statistics(*map(np.stack, zip(*by_class, strict=True)))

    def adapted(self, statistics: Statistics, priors: _Priors) -> Gaussians:
        """Transform each leaf as its class is, and return the Gaussians in the corpus's units."""
        block_size = statistics.cross.shape[-2]
        strength = np.append(np.full(block_size, priors.matrix), priors.bias)
        mean = self.gaussians.mean.copy()
        variance = self.gaussians.variance.copy()
        for number, transforms in enumerate(structural_transforms(statistics, self.tree.parents, strength)):
            own = self.tree.class_of_leaf == number
            if own.any():
                mean[own], variance[own], _ = transformed(self.gaussians.take(own), transforms)
        return Gaussians(
            (mean * self.scale + self.centre).astype(np.float32),
            (variance * self.scale**2).astype(np.float32),
            self.gaussians.weight.astype(np.float32),
        )


def _shard_statistics(
    cache: FeatureCache,
    layouts: Mapping[str, Layout],
    parts: Mapping[str, _StandardPart],
    shard: Sequence[UtteranceRows],
) -> dict[str, Statistics]:
    """Gather each part's statistics for the transforms, from some aligned utterances."""
    observed = [observe(item.aligned.features(cache), layouts, STREAMS) for item in shard]
    lengths = np.concatenate([state_lengths(item.rows["ends"]) for item in shard])
    tying = {name: np.concatenate([item.rows[name].ravel() for item in shard]) for name in PARTS}
    durations = Observations.of(lengths.reshape(len(tying["duration"]), -1), layouts["duration"])
    found = {"duration": parts["duration"].statistics(durations, tying["duration"])}
    for name in STREAMS:
        values = np.concatenate([each[name].values for each in observed])
        present = np.concatenate([each[name].present for each in observed])
        found[name] = parts[name].statistics(Observations(values, present), tying[name].repeat(lengths))
    return found


def _expected_statistics(gaussians: Gaussians, layout: Layout) -> np.ndarray:
    """Return the row of statistics that one frame from each Gaussian would add, on average."""
    mean, variance, weight = (part.astype(np.float64) for part in gaussians)
    if not layout.multi_space:
        weight = np.ones((len(mean), layout.blocks))
    presence = np.repeat(weight, layout.size, axis=1)
    occupancy = np.ones((len(mean), 1))
    return np.hstack([occupancy, weight, presence * mean, presence * (variance + mean**2)])
