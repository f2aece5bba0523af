"""Finding phone times for labels that have none, from monophones that all start alike.

The models are small HMMs of their own, trained by EM for this alone. The early passes scale
the log densities down, which is deterministic annealing, so that no boundary settles too soon.
"""

import logging
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from hts_py.acoustics.edges import excerpt, low_band_level
from hts_py.acoustics.windows import WINDOWS, with_deltas
from hts_py.corpus.features import FeatureCache
from hts_py.corpus.forced_alignment import ADDED_PAUSE_COST, PausePlan, best_durations
from hts_py.corpus.utterances import SHARD, Utterance
from hts_py.hmm.band import Band
from hts_py.hmm.chain import ScoredStream, chain_graph, score
from hts_py.hmm.emissions import Densities, add_rows, state_statistics
from hts_py.hmm.gaussians import Gaussians, Layout, Observations, estimate, pooled, statistics_of
from hts_py.hmm.trellis import forward_backward
from hts_py.labels.formats import ContextFormat
from hts_py.labels.known_formats import commonest_format
from hts_py.labels.label import PAUSES, Label
from hts_py.support.archive import pack, unpack
from hts_py.support.parallel import Workers, batches
from hts_py.support.stages import Result
from hts_py.training.config import TrainingConfig

log = logging.getLogger(__name__)

# Mel-cepstra that the models see. The envelope's finer detail says little about the phone.
_COEFFICIENTS = 13
# How far a state may move in one pass. A wider band mends a bad start sooner, and costs more time.
_BAND_FRAMES = 40
# Under the loud frames, for a voiced frame to count as sonorous. More lets in voiced consonants.
_SONOROUS_NEPERS = 2.0
# The percentile of a take's levels under which its frames start the pause's model.
_QUIET_PERCENT = 10
# The speech that the models are trained on, and the instances of a rare phone that are sought
# beyond it. More takes longer, and such small models have little use for it.
_SAMPLE_SECONDS = 1000
_SAMPLE_PHONES = 30
# Frames that a guess at a state counts for. More hold a rare phone to it, even where it is wrong.
_GUESS_FRAMES = 20.0
# The factor on the log densities that annealing starts from, and the share of the passes in which
# it rises to 1. A lower and longer start avoids more bad optima, and leaves fewer passes to
# sharpen.
_FIRST_TEMPER = 0.03
_TEMPERED_SHARE = 0.75
# The share of the passes that add no pauses, while the models are too vague to tell one from
# speech.
_SEARCHING_SHARE = 0.25

# Gives, for every phone of some labels, its states' likely means as `(states, windows, mel-cepstra)`.
Guess = Callable[[Sequence[Label]], Mapping[str, np.ndarray]]


class _Take(NamedTuple):
    """An utterance being aligned, with the pauses that it may hold and where its states may lie.

    `tying` gives the model state of each of the plan's, and `is_sonorous` the strongly voiced
    frames.
    """

    utterance: Utterance
    plan: PausePlan
    band: Band
    tying: np.ndarray
    is_sonorous: np.ndarray


class _ShardSums(NamedTuple):
    """What the E-step finds: each state's statistics and visits, and each take's next band."""

    statistics: np.ndarray
    visits: np.ndarray
    log_likelihood: float
    bands: list[Band]


class _Monophones(NamedTuple):
    """One model for each phone, on the low mel-cepstra and their deltas. All pauses share model 0.

    `gaussians` and `durations`, in frames, have a row for each state, and `sonority` for each
    model.
    """

    cache: FeatureCache
    states: int
    numbers: dict[str, int]
    layout: Layout
    gaussians: Gaussians
    durations: np.ndarray
    sonority: np.ndarray

    @classmethod
    def untrained(
        cls,
        utterances: Sequence[Utterance],
        cache: FeatureCache,
        states: int,
    ) -> "_Monophones":
        labels = [utterance.label for utterance in utterances]
        phones = sorted({phone for label in labels for phone in label.phones} - PAUSES)
        coefficients = min(_COEFFICIENTS, cache.analysis.order + 1)
        layout = Layout(1, len(WINDOWS) * coefficients, False)
        return cls(
            cache,
            states,
            numbers={phone: number for number, phone in enumerate(phones, 1)},
            layout=layout,
            gaussians=pooled(np.zeros(layout.width), layout),
            durations=np.ones((len(phones) + 1) * states),
            sonority=_sonority(phones, commonest_format(labels)),
        )

    def with_guessed(self, phones: Sequence[str], guesses: Mapping[str, np.ndarray]) -> "_Monophones":
        """Add models of more phones, which have the others' variance and usual length."""
        numbers = {phone: number for number, phone in enumerate(phones, len(self.numbers) + 1)}
        means = _guessed_means(phones, guesses)
        added = self.gaussians.take(np.zeros(len(means), int))
        added.mean[:] = means
        return self._replace(
            numbers=self.numbers | numbers,
            gaussians=Gaussians.join([self.gaussians, added]),
            durations=np.append(self.durations, np.full(len(means), np.median(self.durations))),
        )

    def take(self, utterance: Utterance) -> _Take:
        features = self.cache.load(utterance)
        plan = PausePlan.of(utterance.label, features, self.states)
        models = np.array([self.numbers.get(phone, 0) for phone in plan.label.phones])
        tying = (models[:, None] * self.states + np.arange(self.states)).ravel()
        features = excerpt(features, plan.first, plan.stop)
        is_sonorous = (features.f0 > 0) & (low_band_level(features) > -_SONOROUS_NEPERS)
        return _Take(utterance, plan, plan.widest_band(self.states), tying, is_sonorous)

    def first_statistics(self, take: _Take) -> np.ndarray:
        """Return two rows of statistics: of the take's quietest frames, and of all."""
        frames = self._frames(take)
        rows = statistics_of(frames, self.layout)
        levels = frames[:, 0]
        is_quiet = levels <= np.percentile(levels, _QUIET_PERCENT)
        return np.stack([rows[is_quiet].sum(axis=0), rows.sum(axis=0)])

    def expect(self, progress: float, shard: Sequence[_Take]) -> _ShardSums:
        """Run the E-step of the pass that lies this share of the way through training."""
        temper = min(1.0, _FIRST_TEMPER ** (1 - progress / _TEMPERED_SHARE))
        pause_cost = np.inf if progress <= _SEARCHING_SHARE else ADDED_PAUSE_COST * temper
        densities = Densities.of(self.gaussians)
        totals = np.zeros((len(self.durations), self.layout.width))
        visits = np.zeros(len(self.durations))
        total_log_likelihood = 0.0
        bands = []
        for take in shard:
            stream = self._spectrum_stream(take, densities)
            graph = chain_graph(self._state_durations(take), take.plan.entry(pause_cost))
            emission = temper * score(take.band, [stream])
            if temper < 1:
                emission += score(take.band, [self._sonority_stream(take)])
            log_likelihood, occupancy, transitions = forward_backward(graph, take.band, emission)

            rows = state_statistics(take.band, occupancy, stream.observations, self.layout)
            add_rows(totals, take.tying, rows)
            # Each frame of a state either enters it or comes by its self-loop.
            self_loops = transitions[graph.source == graph.target]
            np.add.at(visits, take.tying, rows[:, 0] - self_loops)
            total_log_likelihood += log_likelihood / temper
            bands.append(take.band.narrowed(occupancy, _BAND_FRAMES))
        return _ShardSums(totals, visits, total_log_likelihood, bands)

    def maximised(
        self,
        totals: np.ndarray,
        visits: np.ndarray,
        prior: np.ndarray,
        floor: np.ndarray,
    ) -> "_Monophones":
        """Run the M-step, with the statistics of the `prior` added to the corpus's."""
        frames = totals[:, 0]
        gaussians = estimate(totals + prior, self.layout, floor, self.gaussians)
        # With variances of their own, broad models swallow the edges of their neighbours.
        gaussians.variance[:] = np.average(gaussians.variance, axis=0, weights=frames)
        durations = np.where(visits > 1, frames / np.maximum(visits, 1), self.durations)
        return self._replace(gaussians=gaussians, durations=durations)

    def timed(self, utterance: Utterance) -> Label:
        """Return the utterance's label with the times, and the pauses, of its best path."""
        take = self.take(utterance)
        stream = self._spectrum_stream(take, Densities.of(self.gaussians))
        durations = best_durations(take.plan, take.band, [stream], self._state_durations(take))
        return take.plan.timed(durations.sum(axis=1), self.cache.analysis.frame_period_ms)

    def _frames(self, take: _Take) -> np.ndarray:
        features = excerpt(self.cache.load(take.utterance), take.plan.first, take.plan.stop)
        return with_deltas(features.spectrum[:, : self.layout.dims // len(WINDOWS)])

    def _state_durations(self, take: _Take) -> np.ndarray:
        return self.durations[take.tying].reshape(-1, self.states)

    def _spectrum_stream(self, take: _Take, densities: Densities) -> ScoredStream:
        return ScoredStream(Observations.of(self._frames(take), self.layout), densities, take.tying)

    def _sonority_stream(self, take: _Take) -> ScoredStream:
        """Score whether each frame is strongly voiced, by fixed chances, to guide the early passes.

        It is a multi-space stream with no values, in which a sonorous frame counts as present.
        """
        chances = self.sonority[:, None]
        no_gaussians = np.zeros((len(chances), 1), np.float32)
        densities = Densities(no_gaussians, no_gaussians, np.log(chances), np.log(1 - chances))
        no_values = np.zeros((len(take.is_sonorous), 1), np.float32)
        observations = Observations(no_values, take.is_sonorous[:, None].copy())
        return ScoredStream(observations, densities, take.tying // self.states)


def flat_start(
    utterances: Sequence[Utterance],
    cache: FeatureCache,
    config: TrainingConfig,
    workers: Workers,
    guess: Guess | None = None,
) -> Result:
    """Train models for `aligner`. The header's `history` has each pass's log likelihood a frame.

    That is scaled back if it was tempered. A `guess` serves as the start, and as a prior.
    """
    workers = workers.in_processes(len(utterances))
    models = _Monophones.untrained(utterances, cache, config.states)
    planned = workers.attempt(models.take, _sample(utterances), "planning")
    takes = [take for take in planned if isinstance(take, _Take)]
    history: list[float] = []
    if takes:
        guesses = guess([utterance.label for utterance in utterances]) if guess else None
        models, history = _trained(models, takes, config, workers, guesses)
    return Result({"history": history}, pack({"gaussians": models.gaussians}) | {"durations": models.durations})


def aligner(
    trained: Result,
    utterances: Sequence[Utterance],
    cache: FeatureCache,
    states: int,
    guess: Guess | None,
) -> Callable[[Utterance], Label]:
    """Return what times a label, by the models that `flat_start` made from these utterances.

    A phone that they lack is modelled by a `guess`.
    """
    gaussians = unpack(trained.arrays, "gaussians", Gaussians)
    untrained = _Monophones.untrained(utterances, cache, states)
    return partial(_timed, untrained._replace(gaussians=gaussians, durations=trained.arrays["durations"]), guess)


def _timed(models: _Monophones, guess: Guess | None, utterance: Utterance) -> Label:
    unheard = sorted(set(utterance.label.phones) - PAUSES - set(models.numbers))
    if unheard:
        assert guess
        models = models.with_guessed(unheard, guess([utterance.label]))
    return models.timed(utterance)


def _trained(
    models: _Monophones,
    takes: Sequence[_Take],
    config: TrainingConfig,
    workers: Workers,
    guesses: Mapping[str, np.ndarray] | None,
) -> tuple[_Monophones, list[float]]:
    """Start the models flat and run the passes of EM. Return them, and each pass's likelihood."""
    models, prior = _started(models, takes, workers, guesses)
    floor = config.variance_floor * models.gaussians.variance[0]
    history = []
    for number in range(1, config.flat_passes + 1):
        expect = partial(models.expect, number / config.flat_passes)
        shards = list(workers.map(expect, batches(takes, SHARD), "aligning"))
        totals = np.sum([shard.statistics for shard in shards], axis=0)
        visits = np.sum([shard.visits for shard in shards], axis=0)
        log_likelihood = np.sum([shard.log_likelihood for shard in shards])
        bands = [band for shard in shards for band in shard.bands]

        takes = [take._replace(band=band) for take, band in zip(takes, bands, strict=True)]
        models = models.maximised(totals, visits, prior, floor)
        history.append(float(log_likelihood / totals[:, 0].sum()))
        log.info("  pass %d: log likelihood %.3f a frame", number, history[-1])
    return models, history


def _started(
    models: _Monophones,
    takes: Sequence[_Take],
    workers: Workers,
    guesses: Mapping[str, np.ndarray] | None,
) -> tuple[_Monophones, np.ndarray]:
    """Give every state the corpus's Gaussian and mean length, and the pause the quiet frames' mean.

    Return the models, and the statistics that stand for the `guesses` in every M-step.
    """
    layout = models.layout
    states = models.states
    state_count = len(models.durations)
    quiet, everything = np.sum(list(workers.map(models.first_statistics, takes, "starting")), axis=0)
    gaussians = pooled(everything, layout).take(np.zeros(state_count, int))
    gaussians.mean[:states] = pooled(quiet, layout).mean

    prior = np.zeros((state_count, layout.width))
    if guesses:
        gaussians.mean[states:] = _guessed_means(list(models.numbers), guesses)
        prior[states:] = _GUESS_FRAMES * statistics_of(gaussians.mean[states:], layout)
        # The last columns are the sums of squares. A guess's frames have half the corpus's
        # variance.
        prior[states:, -layout.dims :] += _GUESS_FRAMES * gaussians.variance[0] / 2

    frame_count = everything[0]
    labelled_phones = sum(int((~take.plan.added).sum()) for take in takes)
    durations = np.full(state_count, frame_count / (labelled_phones * states))
    return models._replace(gaussians=gaussians, durations=durations), prior


def _guessed_means(phones: Sequence[str], guesses: Mapping[str, np.ndarray]) -> np.ndarray:
    """Return a row for each state of each of these phones."""
    means = np.concatenate([guesses[phone][..., :_COEFFICIENTS] for phone in phones])
    return means.reshape(len(means), -1)


def _sonority(phones: Sequence[str], form: ContextFormat | None) -> np.ndarray:
    """Return each model's chance of strong voicing, as far as the format's classes tell it.

    Without this, a voiceless consonant's last states may learn the start of the vowel that it
    mostly precedes.
    """
    models = ("pau", *phones)
    chances: dict[str, float] = {}
    if form:
        classes = form.phone_classes(models)
        for name, chance in form.sonority.items():
            chances |= dict.fromkeys(classes.get(name, "").split(), chance)
    return np.array([chances.get(phone, 0.5) for phone in models])


def _sample(utterances: Sequence[Utterance]) -> list[Utterance]:
    """Choose enough speech for such small models, and every utterance with a phone still too rare."""
    chosen = []
    seconds = 0.0
    counts = Counter[str]()
    for utterance in sorted(utterances, key=lambda utterance: utterance.digest):
        phones = utterance.label.phones
        if seconds < _SAMPLE_SECONDS or any(counts[phone] < _SAMPLE_PHONES for phone in phones):
            chosen.append(utterance)
            seconds += utterance.seconds
            counts.update(phones)
    return chosen
