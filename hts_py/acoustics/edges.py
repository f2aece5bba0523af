"""Recordings trimmed so tight that their silence cannot hold a model's states are lent silent frames."""

import numpy as np

from hts_py.acoustics.world import Features

# In nepers of c0 under the speech.
_QUIET = 2.0
_SILENT = 3.5


def _speech_level(features: Features) -> float:
    return float(np.percentile(features.spectrum[:, 0], 90))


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
