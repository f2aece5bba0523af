"""Joint embedded training of all streams and the durations."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from hts_py.clustering.trees import Trees
from hts_py.hmm.band import Band
from hts_py.hmm.chain import (
    Expectation,
    ScoredStream,
    chain_graph,
    equal_split,
    expect_given,
    expect_markov,
    expect_semi_markov,
    score,
)
from hts_py.hmm.emissions import Densities, add_rows, state_statistics
from hts_py.hmm.gaussians import Gaussians, Observations, estimate, pooled
from hts_py.parallel import Workers
from hts_py.training.config import TrainingConfig
from hts_py.training.features import FeatureCache
from hts_py.training.stages import Result
from hts_py.training.takes import Take
from hts_py.voice.file import pack, unpack
from hts_py.voice.model import ALIGNING_STREAMS, STREAMS, layouts, observe

log = logging.getLogger(__name__)
PARTS = (*STREAMS, "duration")
_BAND_FRAMES = 15  # how far a state may move in one pass
_DURATION_VARIANCE_FLOOR = 1.0  # frames squared; lower, and a duration once fitted can never move


@dataclass(frozen=True, eq=False)
class Fit:
    """Where training stands. Rows of `tying` and `ends` are the corpus's phones in order.

    `tying` says which Gaussian each state uses, or for duration each phone; `ends` is the last alignment.
    """

    gaussians: Mapping[str, Gaussians]
    tying: Mapping[str, np.ndarray]
    overall: Mapping[str, Gaussians]
    ends: np.ndarray
    trees: Mapping[str, Trees] = field(default_factory=dict)
    history: Sequence[float] = ()

    def to_result(self) -> Result:
        arrays = pack(self.gaussians) | pack(self.trees) | pack({f"{k}/overall": v for k, v in self.overall.items()})
        arrays |= {f"{name}/tying": tying for name, tying in self.tying.items()}
        return Result({"history": list(self.history), "trees": list(self.trees)}, arrays | {"ends": self.ends})

    @classmethod
    def from_result(cls, result: Result) -> "Fit":
        arrays = result.arrays
        return cls(
            {name: unpack(arrays, name, Gaussians) for name in PARTS},
            {name: arrays[f"{name}/tying"] for name in PARTS},
            {name: unpack(arrays, f"{name}/overall", Gaussians) for name in PARTS},
            arrays["ends"],
            {name: unpack(arrays, name, Trees) for name in result.header["trees"]},
            result.header["history"],
        )


class Tally(NamedTuple):
    """One take's statistics: a row for each state in the streams, and for each phone in duration."""

    rows: dict[str, np.ndarray]
    ends: np.ndarray
    log_likelihood: float


class Trainer:
    def __init__(self, takes: Sequence[Take], cache: FeatureCache, config: TrainingConfig, workers: Workers) -> None:
        self.takes, self.cache, self.config, self.workers = takes, cache, config, workers
        self.layouts = layouts(cache.analysis, config.states)
        bounds = np.cumsum([0] + [len(take.label) for take in takes])
        self.spans = list(map(slice, bounds[:-1], bounds[1:]))
        self.frames = sum(int(take.phone_ends[-1]) for take in takes)

    def floor(self, name: str, overall: Mapping[str, Gaussians]) -> np.ndarray:
        if name == "duration":
            return np.full(self.config.states, _DURATION_VARIANCE_FLOOR)
        return self.config.variance_floor * overall[name].variance[0].astype(np.float64)

    def monophones(self) -> Fit:
        """One model a phone, from its frames shared equally among its states."""
        states = self.config.states
        _, phones = np.unique([phone for take in self.takes for phone in take.label.phones], return_inverse=True)
        tying = dict.fromkeys(STREAMS, phones[:, None] * states + np.arange(states)) | {"duration": phones[:, None]}

        def tally(take: Take) -> Tally:
            return self._tally(self._observe(take), expect_given(equal_split(take.phone_ends, states)))

        totals, ends, _ = self._sum(self.workers.map(tally, self.takes, "segmenting"), tying)
        overall = {name: pooled(totals[name], self.layouts[name]) for name in PARTS}
        return Fit(self.estimate(totals, overall, overall), tying, overall, ends)

    def estimate(
        self, totals: Mapping[str, np.ndarray], overall: Mapping[str, Gaussians], fallback: Mapping[str, Gaussians]
    ) -> dict[str, Gaussians]:
        return {n: estimate(totals[n], self.layouts[n], self.floor(n, overall), fallback[n]) for n in PARTS}

    def reestimate(self, fit: Fit, passes: int) -> Fit:
        history: list[float] = []
        for number in range(1, passes + 1):
            totals, ends, log_likelihood = self._sum(self.tallies(fit, f"pass {number}"), fit.tying)
            fit = replace(fit, gaussians=self.estimate(totals, fit.overall, fit.gaussians), ends=ends)
            history.append(log_likelihood / self.frames)
            log.info("  pass %d: log likelihood %.3f a frame", number, history[-1])
        return replace(fit, history=history)

    def tallies(self, fit: Fit, title: str) -> Iterator[Tally]:
        """The E-step, take by take."""
        densities = {name: Densities.of(fit.gaussians[name]) for name in ALIGNING_STREAMS}

        def tally(index: int) -> Tally:
            take, span = self.takes[index], self.spans[index]
            observed, band = self._observe(take), self._band(take, fit.ends[span].ravel())
            emission = score(
                band, (ScoredStream(observed[n], densities[n], fit.tying[n][span].ravel()) for n in densities)
            )
            mean, variance, _ = fit.gaussians["duration"].take(fit.tying["duration"][span, 0])
            if self.config.duration_model == "hsmm":
                return self._tally(observed, expect_semi_markov(band, emission, mean, variance))
            return self._tally(observed, expect_markov(band, emission, chain_graph(mean)))

        return self.workers.map(tally, range(len(self.takes)), title)

    def _observe(self, take: Take) -> dict[str, Observations]:
        return observe(take.features(self.cache), self.layouts, STREAMS)

    def _band(self, take: Take, ends: np.ndarray) -> Band:
        """It holds the last alignment, so there is always a path."""
        band = Band.around(ends, _BAND_FRAMES)
        if self.config.boundary_tolerance_ms is None:
            return band
        phones = Band.around(
            take.phone_ends, round(self.config.boundary_tolerance_ms / self.cache.analysis.frame_period_ms)
        )
        return band.within(Band.of(phones.start.repeat(self.config.states), phones.stop.repeat(self.config.states)))

    def _tally(self, observed: Mapping[str, Observations], expectation: Expectation) -> Tally:
        log_likelihood, band, occupancy, moments = expectation
        rows = {name: state_statistics(band, occupancy, observed[name], self.layouts[name]) for name in STREAMS}
        by_phone = moments.reshape(-1, self.config.states, 3).transpose(0, 2, 1)
        rows["duration"] = np.column_stack([np.ones(len(by_phone)), by_phone.reshape(len(by_phone), -1)])
        return Tally(rows, expectation.ends.reshape(-1, self.config.states), log_likelihood)

    def _sum(
        self, tallies: Iterator[Tally], tying: Mapping[str, np.ndarray]
    ) -> tuple[dict[str, np.ndarray], np.ndarray, float]:
        totals = {name: np.zeros((tying[name].max() + 1, self.layouts[name].width)) for name in PARTS}
        ends, log_likelihood = [], 0.0
        for span, tally in zip(self.spans, tallies, strict=True):
            for name in PARTS:
                add_rows(totals[name], tying[name][span].ravel(), tally.rows[name])
            ends.append(tally.ends)
            log_likelihood += tally.log_likelihood
        return totals, np.concatenate(ends), log_likelihood
