"""Phone times for labels that have none, from monophones that all start alike."""

import logging
from collections.abc import Sequence

import numpy as np

from hts_py.acoustics.edges import excerpt
from hts_py.acoustics.windows import WINDOWS, with_deltas
from hts_py.errors import HtsError
from hts_py.hmm.band import Band
from hts_py.hmm.chain import ScoredStream, chain_graph, score
from hts_py.hmm.emissions import Densities, add_rows, state_statistics
from hts_py.hmm.gaussians import Gaussians, Layout, Observations, estimate, pooled, statistics_of
from hts_py.hmm.trellis import forward_backward
from hts_py.labels.label import Label
from hts_py.parallel import Workers
from hts_py.training.config import TrainingConfig
from hts_py.training.corpus import Utterance
from hts_py.training.features import FeatureCache
from hts_py.voice.alignment import ADDED_PAUSE_COST, PausePlan, best_durations

log = logging.getLogger(__name__)
_COEFFICIENTS = 13  # the envelope's fine detail says little about the phone
_BAND_FRAMES = 100
# Deterministic annealing: early passes scale the log densities down, so that no boundary settles too soon.
_FIRST_TEMPER = 0.03
_TEMPERED_SHARE = 0.75  # of the passes
_SEARCHING_SHARE = 0.25  # of the passes, which search the widest band and add no pauses


class FlatStart:
    """Embedded training of one model a phone, all pauses sharing one, on the low mel-cepstra and their deltas."""

    def __init__(
        self, utterances: Sequence[Utterance], plans: Sequence[PausePlan], cache: FeatureCache, config: TrainingConfig
    ) -> None:
        self.utterances, self.plans, self.cache, self.config = utterances, plans, cache, config
        self.coefficients = min(_COEFFICIENTS, cache.analysis.order + 1)
        self.layout = Layout(1, len(WINDOWS) * self.coefficients, False)
        phones = sorted({phone for plan in plans for phone in plan.label.phones})
        number = {phone: index for index, phone in enumerate(phones, 1)}
        models = [np.where(plan.label.is_pause, 0, [number[phone] for phone in plan.label.phones]) for plan in plans]
        self.tyings = [(model[:, None] * config.states + np.arange(config.states)).ravel() for model in models]
        self.bands = [plan.widest_band(config.states) for plan in plans]
        self.size = (len(phones) + 1) * config.states

    def _values(self, index: int) -> np.ndarray:
        plan = self.plans[index]
        features = excerpt(self.cache.load(self.utterances[index]), plan.first, plan.stop)
        return with_deltas(features.spectrum[:, : self.coefficients])

    def _stream(self, index: int, densities: Densities) -> ScoredStream:
        return ScoredStream(Observations.of(self._values(index), self.layout), densities, self.tyings[index])

    def _initial_statistics(self, index: int) -> np.ndarray:
        """Of the quietest frames, and of all."""
        values = self._values(index)
        rows = statistics_of(values, self.layout)
        return np.stack([rows[values[:, 0] <= np.percentile(values[:, 0], 10)].sum(axis=0), rows.sum(axis=0)])

    def run(self, workers: Workers) -> tuple[list[Label | HtsError], list[float]]:
        """The timed labels, and the log likelihood a frame of each pass, scaled back where it was tempered."""
        indices, states = range(len(self.plans)), self.config.states
        quiet, everything = np.sum(list(workers.map(self._initial_statistics, indices, "starting")), axis=0)
        overall = pooled(everything, self.layout)
        floor = self.config.variance_floor * overall.variance[0]
        gaussians = overall.take(np.zeros(self.size, int))
        gaussians.mean[:states] = pooled(quiet, self.layout).mean
        phones = sum(int((~plan.added).sum()) for plan in self.plans)
        durations = np.full(self.size, everything[0] / (phones * states))
        history = []
        for number in range(self.config.flat_passes):
            progress = (number + 1) / self.config.flat_passes
            totals, visits, log_likelihood = self._pass(gaussians, durations, progress, workers)
            gaussians = estimate(totals, self.layout, floor, gaussians)
            # With variances of their own, broad models swallow the edges of their neighbours.
            gaussians.variance[:] = np.average(gaussians.variance, axis=0, weights=totals[:, 0])
            durations = np.where(visits > 1, totals[:, 0] / np.maximum(visits, 1), durations)
            history.append(log_likelihood / totals[:, 0].sum())
            log.info("  pass %d: log likelihood %.3f a frame", number + 1, history[-1])
        densities = Densities.of(gaussians)

        def timed(index: int) -> Label:
            plan, mean = self.plans[index], durations[self.tyings[index]].reshape(-1, states)
            found = best_durations(plan, plan.widest_band(states), [self._stream(index, densities)], mean)
            return plan.timed(found.sum(axis=1), self.cache.analysis.frame_period_ms)

        return list(workers.attempt(timed, indices, "aligning")), history

    def _pass(
        self, gaussians: Gaussians, durations: np.ndarray, progress: float, workers: Workers
    ) -> tuple[np.ndarray, np.ndarray, float]:
        densities, states = Densities.of(gaussians), self.config.states
        temper = min(1.0, _FIRST_TEMPER ** (1 - progress / _TEMPERED_SHARE))

        def expect(index: int) -> tuple[np.ndarray, np.ndarray, float]:
            stream, band, plan = self._stream(index, densities), self.bands[index], self.plans[index]
            mean = durations[stream.tying].reshape(-1, states)
            graph = chain_graph(mean, plan.entry(ADDED_PAUSE_COST * temper if progress > _SEARCHING_SHARE else np.inf))
            log_likelihood, occupancy, counts = forward_backward(graph, band, temper * score(band, [stream]))
            rows = state_statistics(band, occupancy, stream.observations, self.layout)
            loops = graph.source == graph.target
            if progress > _SEARCHING_SHARE:
                self.bands[index] = Band.around(np.rint(np.cumsum(rows[:, 0])).astype(np.int64), _BAND_FRAMES)
            return rows, rows[:, 0] - counts[loops], log_likelihood / temper

        totals, visits, total = np.zeros((self.size, self.layout.width)), np.zeros(self.size), 0.0
        results = workers.map(expect, range(len(self.plans)), "aligning")
        for tying, (rows, entered, log_likelihood) in zip(self.tyings, results, strict=True):
            add_rows(totals, tying, rows)
            np.add.at(visits, tying, entered)
            total += log_likelihood
        return totals, visits, total
