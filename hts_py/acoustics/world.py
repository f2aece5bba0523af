"""Speech to WORLD features and back."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyworld

from hts_py.acoustics.melcepstrum import to_mel_cepstrum, to_power_spectrum

LOWEST_RATE, HIGHEST_RATE = 16_000, 48_000
WIDEST_F0_RANGE = (40.0, 1400.0)
WORLD_F0_RANGE = (71.0, 800.0)


@dataclass(frozen=True)
class Analysis:
    """All that decides the features of a recording."""

    sample_rate: int
    frame_period_ms: float
    order: int
    alpha: float
    f0_floor: float
    f0_ceil: float

    def __post_init__(self) -> None:
        limits = {
            "sample_rate": (LOWEST_RATE, HIGHEST_RATE),
            "frame_period_ms": (1, 20),
            "order": (1, 127),
            "alpha": (-0.99, 0.99),
            "f0_floor": (20, self.f0_ceil),
            "f0_ceil": (self.f0_floor, 2000),
        }
        for name, (low, high) in limits.items():
            if not low <= getattr(self, name) <= high:
                raise ValueError(f"{name} is {getattr(self, name)}, outside {low} to {high}")

    @property
    def fft_size(self) -> int:
        """Long enough for three periods of the lowest F0."""
        return pyworld.get_cheaptrick_fft_size(self.sample_rate, min(self.f0_floor, WORLD_F0_RANGE[0]))

    @property
    def bands(self) -> int:
        return pyworld.get_num_aperiodicities(self.sample_rate)


class Features(NamedTuple):
    """An utterance's streams, each `(frames, dims)`: mel-cepstrum, log F0 (NaN if unvoiced), band aperiodicity (dB)."""

    spectrum: np.ndarray
    pitch: np.ndarray
    aperiodicity: np.ndarray

    @property
    def f0(self) -> np.ndarray:
        """F0 in Hz, 0 where unvoiced."""
        return np.nan_to_num(np.exp(self.pitch[:, 0].astype(np.float64)))


def track_f0(samples: np.ndarray, rate: int, floor: float, ceil: float, frame_period_ms: float) -> np.ndarray:
    """DIO refined by StoneMask. Harvest is not used: it calls nearly every frame voiced."""
    f0, times = pyworld.dio(samples, rate, f0_floor=floor, f0_ceil=ceil, frame_period=frame_period_ms)
    return pyworld.stonemask(samples, f0, times, rate)


def speaker_f0_range(tracks: Iterable[np.ndarray]) -> tuple[float, float]:
    """A search range from the quartiles of F0 tracked in `WIDEST_F0_RANGE`, which octave errors barely move.

    The ends lie on a quarter-octave grid, so that editing a few files leaves cached features valid.
    """
    f0 = np.concatenate([np.zeros(0), *tracks])
    if np.count_nonzero(f0) < 10:
        return WORLD_F0_RANGE
    low, high = np.percentile(f0[f0 > 0], [25, 75])
    ends = 2 ** (np.array([np.floor(4 * np.log2(0.6 * low)), np.ceil(4 * np.log2(2.0 * high))]) / 4)
    floor, ceil = np.clip(ends.round(), *WIDEST_F0_RANGE)
    return float(floor), float(ceil)


def analyse(samples: np.ndarray, analysis: Analysis, *, aperiodicity: bool = True) -> Features:
    """Frame t is centred on t frame periods. Without `aperiodicity`, the slowest part, that stream is empty."""
    rate, size = analysis.sample_rate, analysis.fft_size
    f0 = track_f0(samples, rate, analysis.f0_floor, analysis.f0_ceil, analysis.frame_period_ms)
    times = np.arange(len(f0)) * analysis.frame_period_ms / 1000
    power = pyworld.cheaptrick(samples, f0, times, rate, fft_size=size)
    bands = np.zeros((len(f0), 0))
    if aperiodicity:
        bands = pyworld.code_aperiodicity(pyworld.d4c(samples, f0, times, rate, fft_size=size), rate)
    streams = (
        to_mel_cepstrum(power, analysis.order, analysis.alpha),
        np.log(np.where(f0 > 0, f0, np.nan))[:, None],
        np.nan_to_num(bands),
    )
    return Features(*(stream.astype(np.float32) for stream in streams))


def vocode(features: Features, analysis: Analysis) -> np.ndarray:
    """The waveform, one frame period long for each frame."""
    rate, size = analysis.sample_rate, analysis.fft_size
    # WORLD extrapolates from its last two frames, so it needs one past the end.
    padded = Features(*(np.vstack([stream, stream[-1:]]).astype(np.float64) for stream in features))
    power = to_power_spectrum(padded.spectrum, analysis.alpha, size // 2 + 1)
    # WORLD plays a frame as noise if its bands average above -0.5 dB; here the pitch stream decides that.
    noise = pyworld.decode_aperiodicity(np.minimum(padded.aperiodicity, -1.0), rate, size)
    noise[padded.f0 == 0] = 1.0
    samples = pyworld.synthesize(padded.f0, power, noise, rate, analysis.frame_period_ms)
    return samples[: round(len(features.pitch) * analysis.frame_period_ms * rate / 1000)]
