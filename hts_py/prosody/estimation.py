"""Training pitch-HMMs by forward-backward within each phone, and identifying accents with them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hts_py.hmm.band import Band
from hts_py.hmm.chain import ScoredStream, chain_graph, equal_split, expect_given, score
from hts_py.hmm.emissions import Densities, add_rows, state_statistics
from hts_py.hmm.gaussians import Gaussians, Layout, Observations
from hts_py.hmm.trellis import Graph, forward_backward, viterbi
from hts_py.prosody.contours import Spoken, voiced_spans
from hts_py.prosody.phrases import VOWEL_CATEGORIES
from hts_py.prosody.pitch_hmm import STATES, PitchHMMs, context_keys

_PASSES = 4
# A model is drawn toward the coarser one as if it had seen this many of that one's frames.
_MEAN_PRIOR, _VARIANCE_PRIOR = 15.0, 100.0
_VARIANCE_FLOOR = np.array([1e-3, 1e-6])


class _Phones(NamedTuple):
    """Voiced phones end to end. The chain is cut at their `ends`, which does the work of the paper's null code."""

    contexts: np.ndarray
    observations: Observations
    ends: np.ndarray

    @classmethod
    def of(cls, phrases: Sequence[Spoken], dims: int, vowels_only: bool = False) -> "_Phones":
        contexts, pieces = [], []
        for spoken in phrases:
            values = spoken.normalised[:, :dims]
            for context, start, length in zip(
                spoken.phrase.contexts, *voiced_spans(spoken.phrase, spoken.ends), strict=True
            ):
                if spoken.trusted[start : start + length].any() and (context[0] < VOWEL_CATEGORIES or not vowels_only):
                    contexts.append(context)
                    pieces.append(values[start : start + length].repeat(-(-STATES // length), axis=0))
        observations = Observations.of(np.concatenate([np.zeros((0, dims)), *pieces]), Layout(1, dims, False))
        return cls(np.array(contexts, np.int64).reshape(-1, 4), observations, np.cumsum([len(p) for p in pieces]))

    def trellis(self, models: PitchHMMs) -> tuple[Graph, Band, np.ndarray]:
        mean, variance, frames = models.lookup(self.contexts)
        phones, count = Band.around(self.ends, 0), frames.size
        band = Band.of(phones.start.repeat(STATES), phones.stop.repeat(STATES))
        densities = Densities.of(Gaussians(mean.reshape(count, -1), variance.reshape(count, -1), np.ones((count, 1))))
        return chain_graph(frames), band, score(band, [ScoredStream(self.observations, densities, np.arange(count))])


def train_pitch_hmms(phrases: Sequence[Spoken], levels: int, delta: bool = True) -> PitchHMMs:
    """Models down to the first `levels` of `context_keys`."""
    layout = Layout(1, 1 + delta, False)
    phones = _Phones.of(phrases, layout.dims)
    keys = context_keys(phones.contexts)[:levels]
    _, band, occupancy, _ = expect_given(equal_split(phones.ends, STATES))
    models = _maximise(keys, state_statistics(band, occupancy, phones.observations, layout), layout)
    for _ in range(_PASSES):
        graph, band, emission = phones.trellis(models)
        occupancy = forward_backward(graph, band, emission).occupancy
        models = _maximise(keys, state_statistics(band, occupancy, phones.observations, layout), layout)
    return models


def _maximise(keys: np.ndarray, rows: np.ndarray, layout: Layout) -> PitchHMMs:
    """Each level fits what the coarser ones left."""
    count, _, sums, squares = layout.split(rows.reshape(-1, STATES, layout.width))
    mean, variance, tables = np.zeros(sums.shape), np.zeros(sums.shape), []
    for level, level_keys in enumerate(keys):
        distinct, model = np.unique(level_keys, return_inverse=True)
        seen, phones = _by_model(model, count), np.bincount(model)[:, None]
        shift = _by_model(model, sums - count * mean) / (seen + _MEAN_PRIOR * bool(level))
        mean += shift[model]
        prior = _VARIANCE_PRIOR * bool(level)
        scatter = _by_model(model, squares - 2 * mean * sums + count * mean**2)
        spread = (scatter + prior * _by_model(model, count * variance) / seen) / (seen + prior)
        spread = np.maximum(spread, _VARIANCE_FLOOR[: layout.dims])
        variance = spread[model]
        tables.append((distinct, *(part.astype(np.float32) for part in (shift, spread, seen[:, :, 0] / phones))))
    return PitchHMMs(*map(np.concatenate, zip(*tables, strict=True)))


def _by_model(model: np.ndarray, values: np.ndarray) -> np.ndarray:
    totals = np.zeros((model.max() + 1, values[0].size))
    add_rows(totals, model, np.ascontiguousarray(values.reshape(len(values), -1)))
    return totals.reshape(-1, *values.shape[1:])


def accent_scores(models: PitchHMMs, spoken: Spoken, types: int) -> np.ndarray | None:
    """The Viterbi score of the phrase's vowels under accent types 0 to `types - 1`; None if no vowel is voiced."""
    phones = _Phones.of([spoken], models.shift.shape[2], vowels_only=True)
    if len(phones.contexts) == 0:
        return None
    scores = np.zeros(types)
    for accent in range(types):
        phones.contexts[:, 1] = accent
        scores[accent] = viterbi(*phones.trellis(models))[0]
    return scores
