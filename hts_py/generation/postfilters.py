"""The arithmetic of the postfilters on mel-cepstra: along time, and within each frame.

Trajectories are `(frames, dims)`, and `counted` marks the frames that a filter is to act on.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hts_py.acoustics.melcepstrum import log_power_basis

# The frames in a window of the modulation spectrum. More would tell slow movements apart, and need
# a wider margin around each piece of a stream.
MODULATION_FRAMES = 64
# The frequencies that a frame's power is averaged over. More suits sharper peaks, and costs time.
_POWER_BINS = 257
# The amplitude that is left of a response where it wraps round the FFT. Less magnifies rounding.
_WRAPPED_AMPLITUDE = 1e-6
# Responses are found for about this many frames at a time, which bounds the memory.
_BATCH_FRAMES = 1000


def modulation_power(trajectory: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Return the power at each modulation frequency, `(MODULATION_FRAMES / 2 + 1, dims)`.

    It is summed over Hann windows, half a window apart, of the counted frames' swing about their mean.
    """
    hop = MODULATION_FRAMES // 2
    swing = np.where(counted[:, None], trajectory - trajectory[counted].mean(axis=0), 0)
    padded = np.pad(swing, ((hop, hop), (0, 0)))
    segments = sliding_window_view(padded, MODULATION_FRAMES, axis=0)[::hop]
    spectra = np.fft.rfft(segments * np.hanning(MODULATION_FRAMES))
    return (np.abs(spectra) ** 2).sum(axis=0).T


def with_modulation_gains(
    trajectory: np.ndarray,
    counted: np.ndarray,
    gains: np.ndarray,
    centre: np.ndarray,
) -> np.ndarray:
    """Apply the modulation-spectrum postfilter (Takamichi et al. 2016) about `centre`.

    It is a fixed zero-phase filter along time, with `gains`, `(modulation frequencies, dims)`.
    """
    reach = len(gains) - 1
    response = np.roll(np.fft.irfft(gains, axis=0), reach, axis=0)
    taps = response * np.hanning(2 * reach + 1)[:-1, None]
    tracks = with_held_ends(trajectory - centre, reach, reach - 1).T.copy()
    filtered = [np.correlate(track, kernel) for track, kernel in zip(tracks, taps.T.copy(), strict=True)]
    return np.where(counted[:, None], centre + np.transpose(filtered), trajectory)


def with_held_ends(values: np.ndarray, before: int, after: int) -> np.ndarray:
    """Repeat the first row and the last so many times. `np.pad` takes several times as long."""
    return values.take(np.arange(-before, len(values) + after), axis=0, mode="clip")


def smoothed_within(trajectory: np.ndarray, counted: np.ndarray, passes: int) -> np.ndarray:
    """Return a copy after so many passes of the filter 1/4, 1/2, 1/4 along each counted run.

    Nothing flows into a run or out of it.
    """
    smooth = trajectory.copy()
    is_inside_run = (counted[1:] & counted[:-1])[:, None]
    for _ in range(passes):
        flow = np.diff(smooth, axis=0) * is_inside_run / 4
        smooth[:-1] += flow
        smooth[1:] -= flow
    return smooth


def moving_average(values: np.ndarray, reach: int) -> np.ndarray:
    """Return the mean of `(frames,)` values over `reach` frames each way. The end values go on past the ends."""
    width = 2 * reach + 1
    return np.convolve(with_held_ends(values, reach, reach), np.ones(width), "valid") / width


def _mean_power(mel_cepstrum: np.ndarray, alpha: float) -> np.ndarray:
    """Average each frame's power spectrum.

    Exponentials are far quicker in float32, and there none overflows once the peak is taken out.
    """
    log_power = mel_cepstrum @ log_power_basis(mel_cepstrum.shape[1], alpha, _POWER_BINS)
    peak = log_power.max(axis=1)
    log_power -= peak[:, None]
    return np.exp(peak) * np.exp(log_power, dtype=np.float32).mean(axis=1)


def frame_power(mel_cepstrum: np.ndarray, alpha: float, response: int | None = None) -> np.ndarray:
    """Return the energy of each frame's impulse response, or of its first `response` samples.

    Those samples come from H(z) = exp(sum_m c_m allpass(z)^m) on a circle outside the unit one,
    which damps what would wrap round the FFT. The damping is then undone.
    """
    if response is None:
        return _mean_power(mel_cepstrum, alpha)
    size = 1 << response.bit_length()
    damping = _WRAPPED_AMPLITUDE ** (1 / size)
    delay = damping * np.exp(-1j * np.linspace(0, np.pi, size // 2 + 1))
    all_pass = (delay - alpha) / (1 - alpha * delay)
    basis = all_pass ** np.arange(mel_cepstrum.shape[1])[:, None]
    undamping = damping ** (-2 * np.arange(response))
    powers = []
    for batch in np.array_split(mel_cepstrum, len(mel_cepstrum) // _BATCH_FRAMES + 1):
        damped_responses = np.fft.irfft(np.exp(batch @ basis))[:, :response]
        powers.append(damped_responses**2 @ undamping)
    return np.concatenate(powers)


def with_sharper_formants(
    mel_cepstrum: np.ndarray,
    alpha: float,
    beta: float,
    response: int | None = None,
    first: int = 2,
) -> np.ndarray:
    """Apply hts_engine's formant postfilter: coefficients from `first` up grow by `1 + beta`.

    c0 then moves so that each frame keeps its power, as `frame_power` finds it with `response`.
    """
    sharper = mel_cepstrum.copy()
    sharper[:, first:] *= 1 + beta
    power_before = frame_power(mel_cepstrum, alpha, response)
    power_after = frame_power(sharper, alpha, response)
    sharper[:, 0] += 0.5 * np.log(power_before / power_after)
    return sharper
