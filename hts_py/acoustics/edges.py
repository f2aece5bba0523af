"""Which frames are loud or quiet. Recordings trimmed too tight for their silence to hold a model are lent some."""

import numpy as np

from hts_py.acoustics.features import Features

# In nepers of c0 under the speech.
_QUIET = 2.0
_SILENT = 3.5
_LOW_BAND = (0.05, 0.4)  # radians of warped frequency: up to 400 Hz at 16 kHz, and 900 Hz at 48


def _speech_level(features: Features) -> float:
    return float(np.percentile(features.spectrum[:, 0], 90))


def low_band_level(features: Features) -> np.ndarray:
    """Each frame's amplitude where voicing is strongest, in nepers above the recording's loud frames."""
    angles = np.outer(np.arange(features.spectrum.shape[1]), np.linspace(*_LOW_BAND, 8))
    level = 0.5 * np.log(np.exp(2 * features.spectrum @ np.cos(angles)).mean(axis=1))
    return level - np.percentile(level, 90)


def span_with_silence(features: Features, frames: int) -> tuple[int, int]:
    """The span of the whole recording, widened so that it has `frames` quiet frames at both ends."""
    quiet = features.spectrum[:, 0] < _speech_level(features) - _QUIET
    return int(quiet[:frames].sum()) - frames, len(quiet) + frames - int(quiet[-frames:].sum())


def excerpt(features: Features, first: int, stop: int) -> Features:
    """Frames `first` to `stop`. Those outside the recording are its quietest frame, made silent and unvoiced."""
    count = len(features.pitch)
    if first >= 0 and stop <= count:
        return Features(*(stream[first:stop] for stream in features))
    silence = Features(*(stream[[features.spectrum[:, 0].argmin()]] for stream in features))
    silence.spectrum[0, 0] = min(silence.spectrum[0, 0], _speech_level(features) - _SILENT)
    silence.pitch[:], silence.aperiodicity[:] = np.nan, 0
    frames = np.arange(first, stop)
    frames[(frames < 0) | (frames >= count)] = count
    return Features(*(np.concatenate(pair)[frames] for pair in zip(features, silence, strict=True)))
