"""From a label to state durations, and from those to features."""

from dataclasses import dataclass

import numpy as np

from hts_py.acoustics.world import Analysis, Features
from hts_py.errors import HtsError
from hts_py.generation.durations import at_speed, within_phones
from hts_py.generation.trajectory import normal_equations, with_global_variance
from hts_py.labels.label import Label
from hts_py.labels.reader import MAX_LABEL_SECONDS
from hts_py.voice.model import GV_STREAMS, STREAMS, ContextModel


@dataclass(frozen=True, kw_only=True)
class Controls:
    """What a user may change at synthesis."""

    use_label_times: bool = False
    speed: float = 1.0
    pitch_shift: float = 0.0
    gv: bool = True

    def __post_init__(self) -> None:
        for name, (low, high) in {"speed": (0.1, 20), "pitch_shift": (-36, 36)}.items():
            if not low <= getattr(self, name) <= high:
                raise HtsError(f"{name.replace('_', ' ')} must be from {low} to {high}, not {getattr(self, name)}")


def state_durations(
    model: ContextModel, analysis: Analysis, label: Label, answers: np.ndarray, controls: Controls
) -> np.ndarray:
    """`(phones, states)`, in frames. Speed scales the label's times too."""
    mean, variance, _ = model.parts["duration"].select(answers)
    if not controls.use_label_times:
        durations = at_speed(mean, variance, label.is_pause, controls.speed)
    elif label.ends is None:
        raise HtsError(f"{label.source}: has no times, so label times cannot be used")
    else:
        ends = label.end_frames(analysis.frame_period_ms * controls.speed)
        durations = within_phones(mean, variance, np.diff(ends, prepend=0))
    if (seconds := durations.sum() * analysis.frame_period_ms / 1000) > MAX_LABEL_SECONDS:
        raise HtsError(f"{label.source}: would last {seconds:.0f} s, past the limit of {MAX_LABEL_SECONDS} s; split it")
    return durations


def generate(
    model: ContextModel,
    analysis: Analysis,
    label: Label,
    answers: np.ndarray,
    durations: np.ndarray,
    controls: Controls,
) -> Features:
    state_of_frame = np.arange(durations.size).repeat(durations.ravel())
    is_speech = ~label.is_pause[state_of_frame // model.states]
    streams = {}
    for name in STREAMS:
        mean, variance, weight = model.parts[name].select(answers).take(state_of_frame)
        present = np.flatnonzero(weight[:, 0] > 0.5)
        equations = normal_equations(mean[present], variance[present], present)
        trajectory = equations.solve()
        if controls.gv and name in GV_STREAMS:
            target = model.parts[f"{name}_gv"].select(answers[:1])
            trajectory = with_global_variance(trajectory, equations, is_speech[present], target.mean, target.variance)
        streams[name] = np.full((len(state_of_frame), trajectory.shape[1]), np.nan)
        streams[name][present] = trajectory
    clamped = np.clip(streams["pitch"], np.log(analysis.f0_floor), np.log(analysis.f0_ceil))
    streams["pitch"] = np.clip(clamped + controls.pitch_shift * np.log(2) / 12, np.log(20), np.log(4000))
    return Features(**streams)
