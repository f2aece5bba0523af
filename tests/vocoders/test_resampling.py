"""The hybrid vocoder's levels and frequencies, from a store that holds one pure tone."""

import numpy as np
import pytest
from scipy.signal import welch

from hts_py.acoustics.features import Analysis, Features
from hts_py.acoustics.melcepstrum import to_power_spectrum
from hts_py.vocoders.hybrid import HybridVocoder
from hts_py.vocoders.store import HARMONICS, MARK_STEPS, NO_CELL, TILE_KEYS, Store, companded, keys_of, tiles_of

STORE_RATE = 24_000
STORED_F0 = 200
HARMONIC = 15  # above those that pitch correction changes
AMPLITUDE = 2.0


def flat_frames(f0, count):
    return Features(np.zeros((count, 2)), np.full((count, 1), np.log(f0)), np.full((count, 1), -60.0))


def store_of_a_tone():
    """Two seconds of one harmonic of a steady pitch."""
    pitch = (np.log(STORED_F0),) * 3
    keys = keys_of(flat_frames(STORED_F0, 200), 0.0, pitch)
    tone = AMPLITUDE * np.sin(2 * np.pi * HARMONIC * STORED_F0 * np.arange(2 * STORE_RATE) / STORE_RATE)
    period = STORE_RATE // STORED_F0
    marks = np.arange(period, len(tone), period, dtype=np.uint32) * MARK_STEPS
    harmonics = np.zeros((len(marks), 2 * HARMONICS), np.int8)
    harmonics[:, 0] = 1
    cells = np.zeros(len(keys), np.int16)
    cells[-TILE_KEYS:] = NO_CELL
    return Store(STORE_RATE, 240, 0.0, pitch, companded(tone), marks, harmonics, keys, cells, tiles_of(keys)[:1])


@pytest.mark.parametrize("is_lean", [False, True])
@pytest.mark.parametrize("rate", [24_000, 32_000, 44_100, 48_000])
@pytest.mark.parametrize("f0", [170, 200, 240])
def test_a_cycles_gain_follows_its_speed_and_not_the_sample_rate(rate, f0, is_lean):
    analysis = Analysis(rate, 5, 1, 0.5, 71, 800)
    samples = HybridVocoder(store_of_a_tone(), is_lean=is_lean).vocode(flat_frames(f0, 100), analysis)
    middle = samples[rate // 5 : 2 * rate // 5]
    probe = np.exp(-2j * np.pi * HARMONIC * f0 * np.arange(len(middle)) / rate)
    amplitude = 2 * abs(np.mean(middle * probe))
    # Harmonics that lie further apart must each be stronger, to keep the power in each hertz.
    assert amplitude == pytest.approx(AMPLITUDE * np.sqrt(f0 / STORED_F0), rel=0.03)


def test_world_fills_the_band_above_the_store_at_its_own_level():
    analysis = Analysis(48_000, 5, 1, 0.5, 71, 800)
    vocoder = HybridVocoder(store_of_a_tone())
    frames = flat_frames(STORED_F0, 100)
    hybrid = np.abs(np.fft.rfft(vocoder.vocode(frames, analysis)[9600:19200]))
    world = np.abs(np.fft.rfft(vocoder.world.vocode(frames, analysis)[9600:19200]))
    hertz = np.fft.rfftfreq(9600, 1 / 48_000)
    above = (hertz > 12_100) & (hertz < 18_000)
    below = (hertz > 4000) & (hertz < 11_400)
    assert np.linalg.norm(hybrid[above]) == pytest.approx(np.linalg.norm(world[above]), rel=0.05)
    assert np.linalg.norm(hybrid[below]) < 0.05 * np.linalg.norm(world[below])


@pytest.mark.parametrize("rate", [44_100, 48_000, 96_000])
def test_a_lean_vocoder_gives_every_band_the_power_that_the_envelope_asks(rate):
    """Unvoiced frames that nothing in the store fits are white noise through the filter."""
    frames = Features(np.tile([-2.0, 1.5], (1000, 1)), np.full((1000, 1), np.nan), np.zeros((1000, 1)))
    samples = HybridVocoder(store_of_a_tone(), is_lean=True).vocode(frames, Analysis(rate, 5, 1, 0.5, 71, 800))
    _, density = welch(samples, nperseg=128, detrend=False)
    wanted = to_power_spectrum(frames.spectrum[:1], 0.5, 65)[0]
    assert np.abs(10 * np.log10(density / 2 / wanted)[2:-1]).max() < 1.5


@pytest.mark.parametrize("cepstrum", [(0.0, 0.5), (-3.0, 1.0)], ids=["from the store", "from WORLD"])
def test_a_lean_vocoder_has_the_same_spectrum_under_8_khz(cepstrum):
    analysis = Analysis(48_000, 5, 1, 0.5, 71, 800)
    frames = flat_frames(STORED_F0, 100)._replace(spectrum=np.tile(cepstrum, (100, 1)))
    waves = [HybridVocoder(store_of_a_tone(), is_lean=is_lean).vocode(frames, analysis) for is_lean in (False, True)]
    full, lean = (np.fft.rfft(wave[9600:19200])[:1600] for wave in waves)
    assert np.linalg.norm(lean - full) < 0.03 * np.linalg.norm(full)
