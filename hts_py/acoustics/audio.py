"""Audio files, as mono samples between -1 and 1."""

import io
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from hts_py.errors import HtsError
from hts_py.files import PathLike, atomic_write

MAX_RECORDING_SECONDS = 120
_SILENT_PEAK = 2 / 32768
_HIGHEST_PEAK = 0.99


class AudioInfo(NamedTuple):
    rate: int
    seconds: float
    channels: int
    encoding: str


def _open(path: PathLike, raw_rate: int | None) -> soundfile.SoundFile:
    if Path(path).suffix.lower() != ".raw":
        return soundfile.SoundFile(path)
    if raw_rate is None:
        raise HtsError(f"{path}: headerless audio does not state its rate; set corpus.raw_sample_rate")
    return soundfile.SoundFile(path, samplerate=raw_rate, channels=1, subtype="PCM_16", endian="LITTLE", format="RAW")


def _unreadable(path: PathLike, error: soundfile.LibsndfileError) -> HtsError:
    cause = error.error_string if Path(path).exists() else "no such file"
    return HtsError(f"{path}: cannot be read as audio: {cause.rstrip('.')}")


def audio_info(path: PathLike, raw_rate: int | None = None) -> AudioInfo:
    """What the header says. An empty or overlong recording is refused."""
    try:
        with _open(path, raw_rate) as file:
            info = AudioInfo(file.samplerate, file.frames / file.samplerate, file.channels, file.subtype)
    except soundfile.LibsndfileError as error:
        raise _unreadable(path, error) from None
    if info.seconds == 0:
        raise HtsError(f"{path}: holds no samples")
    if info.seconds > MAX_RECORDING_SECONDS:
        raise HtsError(f"{path}: lasts {info.seconds:.0f} s, past the limit of {MAX_RECORDING_SECONDS} s; split it")
    return info


def read_audio(path: PathLike, rate: int, raw_rate: int | None = None) -> np.ndarray:
    """The recording mixed to mono and resampled to `rate`. `.raw` is 16-bit little-endian at `raw_rate`."""
    info = audio_info(path, raw_rate)
    try:
        with _open(path, raw_rate) as file:
            samples = file.read(always_2d=True).mean(axis=1)
    except soundfile.LibsndfileError as error:
        raise _unreadable(path, error) from None
    if not (finite := np.isfinite(samples)).all():
        raise HtsError(f"{path}: has a sample that is not a number at {finite.argmin() / info.rate:.3f} s")
    if len(samples) == 0 or np.ptp(samples) <= 2 * _SILENT_PEAK:
        raise HtsError(f"{path}: is silent")
    return resample(samples, info.rate, rate)


def resample(samples: np.ndarray, rate: int, new_rate: int) -> np.ndarray:
    if rate == new_rate:
        return samples
    from scipy.signal import resample_poly  # slow to import

    return np.ascontiguousarray(resample_poly(samples, new_rate, rate, window=("kaiser", 8.0)))


def within_full_scale(samples: np.ndarray) -> np.ndarray:
    """The samples, scaled down as a whole if they would clip."""
    peak = np.abs(samples).max(initial=0.0)
    return samples * (_HIGHEST_PEAK / peak) if peak > _HIGHEST_PEAK else samples


def write_wav(path: PathLike, samples: np.ndarray, rate: int) -> None:
    """Write 16-bit mono."""
    encoded = io.BytesIO()  # libsndfile would swallow the error of a full disk
    soundfile.write(encoded, within_full_scale(samples), rate, "PCM_16", format="WAV")
    with atomic_write(path) as file:
        file.write(encoded.getbuffer())
