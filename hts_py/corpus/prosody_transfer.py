"""A voice takes its timing and tune from a recording of anyone here. Start at `speech_like`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hts_py.acoustics.audio import read_audio
from hts_py.acoustics.features import F0_LIMITS, Analysis, Features
from hts_py.acoustics.pitch import speaker_f0_range, sure_f0
from hts_py.acoustics.world import analyse
from hts_py.corpus.matching.judging import LEAST_PHONES, WRONG_TEXT, fit_of
from hts_py.corpus.matching.one_take import HeardTake, align_to_text
from hts_py.frontend.base import label_of, reported
from hts_py.frontend.reading import Word
from hts_py.frontend.ssml.detection import is_ssml
from hts_py.labels.label import Label
from hts_py.prosody.contours import clean_log_f0, smoothed
from hts_py.prosody.intonation import bridged, word_phones
from hts_py.support.errors import HtsError
from hts_py.support.files import PathLike
from hts_py.voice.controls import Controls
from hts_py.voice.timeline import with_breaks
from hts_py.voice.voice import Voice

# The recording's pitch needs no more than this plain analysis, whatever the voice's is.
_ANALYSIS = Analysis(sample_rate=16_000, frame_period_ms=5.0, order=24, alpha=0.42, f0_floor=71.0, f0_ceil=800.0)
# A shorter gap between two words may be the closure of a stop, and goes to the word before it.
_SHORTEST_PAUSE_SECONDS = 0.05
# A text with less `Fit.advantage` is refused. This is stricter than the check of a take, since phone
# times from a doubtful fit would be wrong anyway. A higher limit refuses strong accents.
_LEAST_ADVANTAGE = 0.33
# With less trusted voicing than this, as in a whisper, there is no tune to follow.
_LEAST_VOICED_SECONDS = 0.05


def speech_like(voice: Voice, text: str, audio: PathLike, language: str | None, **controls: Any) -> Features:
    """Generate the text with the phone times and the pitch contour that it has in the recording.

    A recording that does not say the text is refused.
    """
    chosen = Controls(**controls)
    if is_ssml(text):
        raise HtsError("the recording gives the prosody, so the text must be plain and not SSML")
    [reading] = reported([voice.front_end_for(language).read_utterance(text)])
    label = label_of(reading, "the text")
    samples = read_audio(audio, _ANALYSIS.sample_rate)
    _refuse_another_text(samples, label, audio)
    spans = align_to_text(samples, _ANALYSIS.sample_rate, label, reading.words, audio)
    period_ms = voice.analysis.frame_period_ms
    timed = _timed(label, reading.words, spans, len(samples) / _ANALYSIS.sample_rate, period_ms)

    # The voice's own pitch, before any control moves it, gives its height and its voicing.
    unmoved = {**controls, "use_label_times": True, "pitch_shift": 0.0, "pitch_range": 1.0}
    features = voice.generate(timed, **unmoved).features
    is_voiced = ~np.isnan(features.pitch[:, 0])
    if not is_voiced.any():
        return features
    recorded = _recorded_log_f0(samples, spans, audio)
    times = np.arange(len(is_voiced)) * period_ms * chosen.speed
    recorded_times = np.arange(len(recorded)) * _ANALYSIS.frame_period_ms
    own = bridged(features.pitch[:, 0])
    # It is the difference that is bridged, so where the recording creaks the voice has its own shape.
    difference = smoothed(recorded - np.interp(recorded_times, times, own), _ANALYSIS.frame_period_ms)
    tune = (own + np.interp(times, recorded_times, difference))[is_voiced]
    log_f0 = _in_range(tune, float(np.nanmedian(features.pitch)), voice.analysis, chosen)
    pitch = features.pitch.copy()
    pitch[is_voiced, 0] = log_f0
    return features._replace(pitch=pitch)


def _refuse_another_text(samples: np.ndarray, label: Label, audio: PathLike) -> None:
    take = HeardTake.of(samples, _ANALYSIS.sample_rate, label)
    if len(take.text.phones) >= LEAST_PHONES and fit_of(*take).advantage < _LEAST_ADVANTAGE:
        raise HtsError(f"{audio} {WRONG_TEXT}")


def _timed(label: Label, words: Sequence[Word], spans: np.ndarray, seconds: float, period_ms: float) -> Label:
    """Give the label the speaker's pauses, and times from its phones' `(phones, 2)` spans."""
    word_ends = np.cumsum([len(word.phones) for word in words])[:-1]
    gaps = spans[word_ends, 0] - spans[word_ends - 1, 1]
    silences = [gap if gap >= _SHORTEST_PAUSE_SECONDS else 0.0 for gap in gaps.tolist()]
    paused = with_breaks(label, word_phones(label, words), silences)

    # A phone lasts until the next one starts, and a pause starts where the phone before it ends.
    phones_before = np.cumsum(~paused.is_pause) - ~paused.is_pause
    next_starts = np.append(spans[:, 0], seconds)[phones_before]
    last_ends = np.append(0, spans[:, 1])[phones_before]
    starts = np.where(paused.is_pause, last_ends, next_starts)
    ends = np.append(starts[1:], seconds)
    return paused.with_end_frames(np.rint(1000 * ends / period_ms), period_ms)


def _recorded_log_f0(samples: np.ndarray, spans: np.ndarray, audio: PathLike) -> np.ndarray:
    """Return the log F0 of each frame, with NaN outside the words and where it is not trusted."""
    floor, ceil = speaker_f0_range([sure_f0(samples, _ANALYSIS.sample_rate)])
    features = analyse(samples, replace(_ANALYSIS, f0_floor=floor, f0_ceil=ceil), aperiodicity=False)
    period_ms = _ANALYSIS.frame_period_ms
    log_f0 = clean_log_f0(features, period_ms)
    times = np.arange(len(log_f0)) * period_ms / 1000
    is_in_phone = np.searchsorted(spans[:, 0], times, "right") > np.searchsorted(spans[:, 1], times, "right")
    log_f0[~is_in_phone] = np.nan
    if np.count_nonzero(~np.isnan(log_f0)) * period_ms / 1000 < _LEAST_VOICED_SECONDS:
        raise HtsError(f"{audio}: has no pitch to follow; say the text aloud, not in a whisper")
    return log_f0


def _in_range(tune: np.ndarray, median: float, analysis: Analysis, controls: Controls) -> np.ndarray:
    """Move a tune to the voice's `median` log F0.

    Its intervals are kept, unless they would pass the range that the speaker's F0 was sought in.
    """
    swing = tune - np.median(tune)
    room_above = max(np.log(analysis.f0_ceil) - median, 0)
    room_below = max(median - np.log(analysis.f0_floor), 0)
    above = room_above / max(swing.max(), room_above, 1e-9)
    below = room_below / max(-swing.min(), room_below, 1e-9)
    swing *= controls.pitch_range * np.where(swing > 0, above, below)
    return np.clip(median + swing + controls.pitch_shift * np.log(2) / 12, *np.log(F0_LIMITS))
