"""This module makes phone models from the built-in voice, so that matching needs no corpus.

Spectra are drawn at random from the voice's own Gaussians, as if many speakers said its babble.
They are analysed as recordings are, and the models are estimated from them.

The package holds the result. Run this module to write it again, once the voice or the analysis has
changed: `python -m hts_py.corpus.matching.builtin_estimation`.
"""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d

from hts_py.acoustics import mfcc
from hts_py.acoustics.melcepstrum import to_power_spectrum
from hts_py.corpus.matching.broad_classes import broad_classes
from hts_py.corpus.matching.builtin_models import MODELS_FILE, BuiltinModels, heard
from hts_py.corpus.matching.phone_models import FRAME_STEP, PAUSE, STATES, PhoneModels, Statistics
from hts_py.labels.label import PAUSES, Label
from hts_py.models.state_trees import StateTreeModel
from hts_py.voice.builtin import BUILTIN_FILE
from hts_py.voice.voice import Voice

# Sentences of babble that the models learn from. More cover rarer contexts, and take longer.
_SENTENCES = 300
# The ratios by which their formants are moved, in turn. A wider range suits more speakers, less well.
_SPEAKER_WARPS = tuple(1.04**step for step in range(-2, 3))
_LONGEST_STATE_MS = 40  # so that pauses do not swamp the speech
_BLEND_MS = 25  # over which one state's spectrum passes into the next, as in a window of analysis
# A component with fewer frames is dropped, unless its state has no better one.
_LEAST_FRAMES = 8
# This share of the overall variance is added. More forgives an accent, and wrong words too.
_ADDED_VARIANCE = 0.1


def estimated_models() -> BuiltinModels:
    """Estimate the models. A state has a component for each broad class of the phone beside it."""
    voice = Voice.load(BUILTIN_FILE)
    assert voice.babble and voice.context_format and isinstance(voice.model, StateTreeModel)
    labels = voice.babble.labels()[:_SENTENCES]
    phones = sorted({phone for label in labels for phone in label.phones} - PAUSES)
    rng = np.random.default_rng(0)
    frames = []
    kinds = []
    for number, (cepstra, places) in enumerate(_drawn_speech(voice.model, labels, rng)):
        frames.append(heard(cepstra, _SPEAKER_WARPS[number % len(_SPEAKER_WARPS)]))
        kinds.append(_states_and_neighbours(labels[number], places[::FRAME_STEP], phones))
    models = _estimated(np.concatenate(frames), np.concatenate(kinds))
    return BuiltinModels(phones, models, voice.context_format.template)


def _drawn_speech(
    model: StateTreeModel,
    labels: Collection[Label],
    rng: np.random.Generator,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield each label's MFCCs, and each frame's place in it: 2.5 is the middle of the third phone."""
    analysis = model.analysis
    static = slice(analysis.order + 1)
    bins = (mfcc.BINS - 1) * analysis.sample_rate // mfcc.RATE + 1
    hop_ms = 1000 * mfcc.HOP // mfcc.RATE
    trees, gaussians = model.parts["spectrum"]
    answers = model.questions.answer(list(labels))
    bounds = np.cumsum([len(label) for label in labels])[:-1]
    all_leaves = np.split(trees.leaves(answers), bounds)
    all_lengths = np.split(model.parts["duration"].select(answers).mean, bounds)
    for leaves, lengths in zip(all_leaves, all_lengths, strict=True):
        # A phone strays from its means in one direction throughout, as a real one does.
        strays = rng.standard_normal((len(leaves), 1, analysis.order + 1))
        drawn = gaussians.mean[leaves, static] + np.sqrt(gaussians.variance[leaves, static]) * strays
        power = to_power_spectrum(np.concatenate(drawn), analysis.alpha, bins)
        by_state = mfcc.of_power_spectra(power[:, : mfcc.BINS].astype(np.float32))

        lengths_ms = (lengths.ravel().clip(1) * analysis.frame_period_ms).clip(max=_LONGEST_STATE_MS)
        ends_ms = np.cumsum(lengths_ms)
        state_of_ms = ends_ms.searchsorted(np.arange(int(ends_ms[-1])))
        cepstra = uniform_filter1d(by_state[state_of_ms], _BLEND_MS, axis=0)[::hop_ms]
        states = state_of_ms[::hop_ms]
        yield cepstra, (states + rng.random(len(states))) / model.states


def _states_and_neighbours(label: Label, places: np.ndarray, phones: Sequence[str]) -> np.ndarray:
    """Give each frame's state of the phone models, and the broad class of the nearer neighbour."""
    index = places.astype(int)
    part = (places % 1 * STATES).astype(int)
    numbers = np.array([-1 if phone in PAUSES else phones.index(phone) for phone in label.phones])
    states = np.where(numbers[index] < 0, PAUSE, 1 + STATES * numbers[index] + part)
    classes = np.pad(broad_classes(label.phones), 1, "edge")
    neighbours = np.where(part == 0, classes[index], classes[index + 2])
    return np.column_stack([states, neighbours])


def _estimated(frames: np.ndarray, kinds: np.ndarray) -> PhoneModels:
    """Estimate one component for each kind of frame, which is a state and a class of neighbour."""
    classes = int(kinds[:, 1].max()) + 1
    frame_codes = kinds @ [classes, 1]
    codes, component, counts = np.unique(frame_codes, return_inverse=True, return_counts=True)
    owner = codes // classes
    most_in_state = np.zeros(owner[-1] + 1, int)
    np.maximum.at(most_in_state, owner, counts)
    is_kept = counts >= np.minimum(_LEAST_FRAMES, most_in_state[owner])

    sums = np.zeros((len(codes), frames.shape[1]))
    np.add.at(sums, component, frames)
    kept = frames[is_kept[component]].astype(np.float64)
    products = kept.T @ kept + _ADDED_VARIANCE * len(kept) * np.diag(kept.var(axis=0))
    statistics = Statistics(counts[is_kept].astype(np.float64), sums[is_kept], products)
    return PhoneModels.estimate(owner[is_kept], statistics)


if __name__ == "__main__":
    estimated_models().save(MODELS_FILE)
