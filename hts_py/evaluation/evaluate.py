"""A voice against recordings, at feature level."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hts_py.acoustics.audio import read_audio
from hts_py.acoustics.world import WORLD_F0_RANGE, Analysis, analyse
from hts_py.errors import HtsError
from hts_py.evaluation.metrics import Comparison, mel_cepstral_distortion, summarise
from hts_py.files import PathLike
from hts_py.labels.label import Label
from hts_py.parallel import start_workers
from hts_py.voice.recordings import labelled_recordings
from hts_py.voice.voice import Voice

_LENGTH_MISMATCH_MS = 500


def reference_analysis(voice: Voice) -> Analysis:
    """WORLD's default F0 range, so that figures compare across voices, widened only for a speaker outside it."""
    # A found floor lies well under the speaker's voice, so the default does for all but true basses.
    floor = voice.analysis.f0_floor if voice.analysis.f0_floor < 60 else WORLD_F0_RANGE[0]
    return replace(voice.analysis, f0_floor=floor, f0_ceil=max(voice.analysis.f0_ceil, WORLD_F0_RANGE[1]))


def evaluate(
    voice: Voice | PathLike,
    audio: PathLike,
    labels: PathLike,
    *,
    list_file: PathLike | None = None,
    use_label_times: bool = True,
    jobs: int | None = None,
) -> dict[str, Any]:
    """The figures of `hts-py eval --json`; `method` says how each was taken.

    Without `use_label_times`, timed labels are aligned by the voice as untimed ones are.
    """
    speaker = voice if isinstance(voice, Voice) else Voice.load(voice)
    recordings = [
        (path, label if use_label_times else label.without_times())
        for path, label in labelled_recordings(audio, labels, list_file).values()
    ]
    with start_workers(jobs) as workers:
        comparisons = list(workers.map(lambda pair: _compare(speaker, *pair), recordings, "evaluating"))
    aligned = sum(label.ends is None for _, label in recordings)
    return {
        **summarise(comparisons),
        "utterances": len(recordings),
        "frames": sum(len(comparison.distortion) for comparison in comparisons),
        "method": _method(reference_analysis(speaker), aligned, len(recordings)),
    }


def _compare(voice: Voice, audio: Path, given: Label) -> Comparison:
    period = voice.analysis.frame_period_ms
    label = given if given.ends else voice.align(audio, given)
    samples = read_audio(audio, voice.sample_rate, voice.sample_rate)
    natural = analyse(samples, reference_analysis(voice), aperiodicity=False)
    lengths = np.diff(label.end_frames(period), prepend=0)
    if abs(lengths.sum() - len(natural.pitch)) * period > _LENGTH_MISMATCH_MS:
        raise HtsError(
            f"{label.source}: lasts {lengths.sum() * period / 1000:.2f} s but {audio} lasts "
            f"{len(samples) / voice.sample_rate:.2f} s; if the times are not this recording's, use --ignore-label-times"
        )
    generated = voice.generate(label, use_label_times=True, gv=False).features
    frames = np.flatnonzero(~label.is_pause.repeat(lengths)[: len(natural.pitch)])
    predicted = voice.generate(given.without_times(), gv=False).durations.sum(axis=1)
    return Comparison(
        natural.f0[frames],
        generated.f0[frames],
        mel_cepstral_distortion(natural.spectrum[frames], generated.spectrum[frames]),
        period * (predicted[~given.is_pause] - lengths[~label.is_pause]),
    )


def _method(analysis: Analysis, aligned: int, total: int) -> dict[str, str]:
    own = "the voice's own alignment of the recording, pauses included"
    times = (
        own
        if aligned == total
        else "the labels' phone times" + f", or for {aligned} without any, {own}" * bool(aligned)
    )
    voiced = "over speech frames that both voice"
    return {
        "synthesis": f"maximum-likelihood parameters without global variance; of the recording it sees only {times}",
        "reference": (
            f"DIO and StoneMask from {analysis.f0_floor:g} to {analysis.f0_ceil:g} Hz, and CheapTrick, every "
            f"{analysis.frame_period_ms:g} ms at {analysis.sample_rate} Hz; pauses are left out and frames pooled"
        ),
        "f0_rmse_cents": f"root mean square of 1200 log2(generated / natural) {voiced}",
        "f0_rmse_hz": f"root mean square difference {voiced}",
        "f0_correlation": f"Pearson's r of F0 in Hz {voiced}",
        "voicing_error_percent": "speech frames that only one side voices",
        "mcd_db": f"mean distortion of mel-cepstra 1 to {analysis.order} at alpha {analysis.alpha:g}",
        "duration_rmse_ms": "phone durations predicted with no times, against those times, pauses left out",
    }
