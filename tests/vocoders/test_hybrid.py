import logging
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hts_py
from hts_py.acoustics.features import Analysis, Features
from hts_py.acoustics.world import analyse
from hts_py.evaluation.metrics import mel_cepstral_distortion
from hts_py.support.errors import HtsError
from hts_py.vocoders.framing import frames_of
from hts_py.vocoders.store import TILE_KEYS, Store
from hts_py.vocoders.tiling import TileSearch
from tests.vocoders.pieces import in_pieces


@pytest.fixture(scope="module")
def features(voice, corpus):
    return voice.generate(corpus / "lab/u25.lab").features


def steady(features, hertz, frames=200):
    vowel = np.argmax(np.where(features.f0 > 0, features.spectrum[:, 0], -np.inf))
    return frames_of(features, np.full(frames, vowel))._replace(pitch=np.full((frames, 1), np.log(hertz)))


def test_it_is_the_default_and_works_from_the_features_alone(voice, voice_file, corpus, features):
    samples, info = voice.synthesize(corpus / "lab/u25.lab"), voice.info()
    assert (info["vocoder"], info["recorded_seconds"]) == (
        "hybrid",
        pytest.approx(info["training"]["seconds"], rel=0.1),
    )
    assert_array_equal(hts_py.Voice.load(voice_file).vocode(features), samples)
    world = voice.vocode(features, vocoder="world")
    assert_array_equal(world, voice.vocoder.world.vocode(features, voice.analysis))
    assert abs(np.corrcoef(samples, world)[0, 1]) < 0.5
    assert samples.std() == pytest.approx(world.std(), rel=0.15)


@pytest.mark.parametrize("semitones", [0, -4, 4, -14, 14])
def test_the_generated_pitch_and_envelope_are_what_is_heard(voice, features, semitones):
    wanted = features._replace(pitch=features.pitch + semitones * np.log(2) / 12)
    analysis, count = replace(voice.analysis, f0_floor=50, f0_ceil=600), len(features.pitch)
    ours, world = (analyse(voice.vocode(wanted, vocoder=name).astype(float), analysis) for name in ("hybrid", "world"))
    cents = np.abs(ours.pitch[:count] - wanted.pitch) * 1200 / np.log(2)
    assert np.isfinite(cents).sum() > 0.95 * np.isfinite(world.pitch[:count] - wanted.pitch).sum() > 100
    assert np.nanmedian(cents) < 8
    errors = [mel_cepstral_distortion(made.spectrum[:count], wanted.spectrum).mean() for made in (ours, world)]
    assert errors[0] < errors[1] + 1


@pytest.mark.parametrize(("rate", "period"), [(16000, 5), (22050, 3.3), (48000, 20)])
def test_the_samples_do_not_depend_on_how_the_frames_are_cut(voice, features, rate, period):
    analysis, rng = replace(voice.analysis, sample_rate=rate, frame_period_ms=period), np.random.default_rng(0)
    gliding = features._replace(pitch=features.pitch + np.linspace(0, 1, len(features.pitch))[:, None])
    for part in (gliding, frames_of(features, slice(50, 51))):
        whole = voice.vocoder.vocode(part, analysis)
        assert len(whole) == round(len(part.pitch) * period * rate / 1000)
        for sizes in ([1] * len(part.pitch), rng.integers(0, 30, 20)):
            assert_allclose(np.concatenate(in_pieces(voice.vocoder, part, analysis, sizes)), whole, atol=1e-4)


def test_it_looks_ahead_by_no_more_than_140_ms(voice, features):
    given = np.cumsum(list(map(len, in_pieces(voice.vocoder, features, voice.analysis, [1] * 200)[:200])))
    assert (np.arange(1, 201) * 80 - given).max() <= 0.14 * 16000


def test_stored_speech_is_found_and_followed_without_a_join(voice):
    store = voice.vocoder.store
    first = int(np.flatnonzero(store.cells >= 0)[20])
    tiles = TileSearch(store).push(store.keys[first : first + 90])
    assert len(tiles) > 20
    assert tiles == [(first + number * TILE_KEYS, 0) for number in range(len(tiles))]


def test_where_nothing_fits_world_speaks_and_takes_over_without_a_click(voice, features):
    store, gliding = voice.vocoder.store, steady(features, 160, 400)
    gliding.pitch[:, 0] += np.linspace(0, -1.1, 400)
    samples = voice.vocode(gliding)
    silenced = replace(voice.vocoder, store=replace(store, residual=np.zeros_like(store.residual)))
    assert_allclose(silenced.vocode(gliding, voice.analysis)[-3000:], samples[-3000:], atol=1e-6)
    assert silenced.vocode(gliding, voice.analysis)[:3000].std() < 0.6 * samples[:3000].std()
    ours, world = (np.diff(wave[-3000:], 2).std() for wave in (samples, voice.vocode(gliding, vocoder="world")))
    assert ours == pytest.approx(world, rel=0.1)
    decibels = 20 * np.log10(samples[800:-800].reshape(-1, 800).std(axis=1))
    assert np.abs(np.diff(decibels)).max() < 3
    peaks = np.abs(np.diff(samples))[799:-800].reshape(-1, 800).max(axis=1)
    assert (peaks[1:-1] / np.maximum(peaks[:-2], peaks[2:])).max() < 1.5


def test_the_band_that_a_slowed_cycle_leaves_empty_is_filled(voice, features):
    vowel = steady(features, 127)
    waves = (voice.vocode(vowel, vocoder=name) * np.hanning(16000) for name in ("hybrid", "world"))
    ours, world = (np.fft.rfft(wave)[6800:7600] for wave in waves)
    assert np.linalg.norm(ours) == pytest.approx(np.linalg.norm(world), rel=0.3)


def test_wild_features_give_finite_samples_of_the_right_length(voice):
    rng = np.random.default_rng(0)
    for order in (1, 39):
        pitch = np.where(rng.random((300, 1)) < 0.3, np.nan, rng.uniform(np.log(20), np.log(4000), (300, 1)))
        wild = Features(rng.normal(size=(300, order + 1)), pitch, rng.uniform(-60, 0, (300, 1)))
        samples = voice.vocoder.vocode(wild, Analysis(16000, 5, order, 0.42, 71, 800))
        assert len(samples) == 300 * 80
        assert np.isfinite(samples).all()


def test_a_mixture_never_plays_one_speakers_store(voice, features):
    mixture = voice.mixed_with([(voice, 0.5)])
    assert (mixture.info()["vocoder"], mixture.info()["recorded_seconds"]) == ("world", 0)
    assert_array_equal(mixture.vocode(features), voice.vocode(features, vocoder="world"))
    with pytest.raises(HtsError, match="needs a store"):
        mixture.vocode(features, vocoder="hybrid")


@pytest.mark.parametrize(("megabytes", "name"), [(0.6, "hybrid"), (0.1, "world"), (0, "world")])
def test_the_store_keeps_to_its_budget_or_is_left_out(copied, caplog, megabytes, name):
    with caplog.at_level(logging.INFO, "hts_py"):
        voice = hts_py.train(copied / "voice.yaml", copied / "work", overrides={"vocoder.store_megabytes": megabytes})
    size = sum(array.nbytes for array in voice.vocoder.to_archive()[1].values())
    assert voice.info()["vocoder"] == name
    assert 0.85e6 * megabytes < size <= 1e6 * megabytes if name == "hybrid" else size == 0
    assert ("s of the recordings" in caplog.text) == (name == "hybrid")


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("residual", lambda array: array[:-1]),
        ("marks", lambda array: array[::-1]),
        ("marks", lambda array: array + 10**6),
        ("harmonics", lambda array: array.astype(float)),
        ("cells", lambda array: array + 2000),
        ("cells", np.zeros_like),
        ("cells", lambda array: np.full_like(array, -1)),
    ],
)
def test_a_damaged_store_is_refused(voice, name, spoil):
    header, arrays = voice.vocoder.store.to_archive()
    with pytest.raises(ValueError, match="the store's"):
        Store.from_archive(header, arrays | {name: spoil(arrays[name])})
