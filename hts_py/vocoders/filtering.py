"""Passing an excitation through each frame's minimum-phase filter, straight from mel-cepstra.

WORLD filters pulse by pulse, with spectra interpolated between frames. Filtering each frame's share
of the excitation, under a triangular window, comes to the same and lets many frames go through at
once in float32.
"""

import math
from functools import lru_cache

import numpy as np

from hts_py.acoustics.melcepstrum import warped_frequencies
from hts_py.vocoders.framing import Tape

BATCH = 64  # frames at a time. More saves calls, until their spectra no longer stay in cache.
# Noise fades in over this much of the top of a recorded band. Wider keeps less of the recording.
_CROSSOVER_HZ = 500
_RINGING_SECONDS = 0.03  # room for a narrow formant to die away; more needs longer transforms
_SHORT_RINGING_SECONDS = 0.02  # what then wraps round is 40 to 60 dB under the speech
_LEAD_SECONDS = 0.002  # room for the zero-phase filters that mix pulses and noise; it adds delay
_HIGH_PASS_HZ = 20  # takes out the pulses' offset; higher would thin a deep voice
_MOST_COEFFICIENTS = 128  # one more than the highest order that `Analysis` allows
_NOISE_FRAMES = 512  # in the loop of noise. A longer loop repeats less, and takes more memory.
_ADDED_NOISE_FRAMES = 128  # in that of an added band, which lies above 11 kHz
_LOUDEST_NEPERS = 30.0  # caps a filter's gain, so that wild cepstra cannot overflow float32


def share_above(hertz: np.ndarray, edge: np.ndarray | float) -> np.ndarray:
    """Give the share of the power at each frequency that is left to what lies above a band's `edge`."""
    return np.clip((hertz - edge) / _CROSSOVER_HZ + 1, 0, 1)


def _triangle(hop: int) -> np.ndarray:
    return (1 - np.abs(np.arange(2 * hop) - hop) / hop).astype(np.float32)


def _spectra(signal: np.ndarray, window: np.ndarray, lead: int, size: int, chosen: np.ndarray | slice) -> np.ndarray:
    """Transform the `chosen` stretches under a window that moves by half its length, each after `lead` zeros."""
    hop = len(window) // 2
    hops = signal.reshape(-1, hop)
    rising = hops[:-1][chosen]
    padded = np.zeros((len(rising), size), np.float32)
    np.multiply(rising, window[:hop], out=padded[:, lead : lead + hop])
    np.multiply(hops[1:][chosen], window[hop:], out=padded[:, lead + hop : lead + 2 * hop])
    return np.fft.rfft(padded, norm="forward")  # only a scaled transform stays in float32


def _noise_loop(frames: int, hop: int, lead: int, size: int) -> np.ndarray:
    """Make the spectra of each frame's share of a loop of white noise."""
    noise = np.random.default_rng(0).standard_normal(frames * hop, np.float32)
    return _spectra(np.append(noise, noise[:hop]), _triangle(hop), lead, size, slice(None))


def _transform_size(rate: int, hop: int, lead: int, is_short: bool) -> int:
    """Choose a length that holds a frame's lead, window and ringing, and is quick to transform."""
    if not is_short:
        return 1 << int(2 * hop + lead + _RINGING_SECONDS * rate).bit_length()
    least = round(2 * hop + lead + _SHORT_RINGING_SECONDS * rate)
    power_of_two = 1 << (least - 1).bit_length()
    three_quarters = 3 * power_of_two // 4
    return three_quarters if three_quarters >= least else power_of_two


class FilterPlan:
    """The sizes and tables for filtering an excitation of one sample rate, frame shift and warping.

    Spectra are `(frames, bins)`, of transforms `size` samples long. In each transform the frame's
    window, two hops long, starts after `lead` samples.

    The output has `widening` times the excitation's sample rate, and its spectra have `output_bins`.
    The band that this adds is excited by noise. A plan that `is_short` leaves less room for ringing.
    """

    def __init__(self, rate: int, hop: int, alpha: float, widening: int = 1, is_short: bool = False) -> None:
        self.rate = rate
        self.hop = hop
        self.widening = widening
        self.lead = round(_LEAD_SECONDS * rate)
        self.size = _transform_size(rate, hop, self.lead, is_short)
        self.bins = self.size // 2 + 1
        self.output_bins = widening * self.size // 2 + 1
        self.window = _triangle(hop)

        angles = np.outer(np.arange(_MOST_COEFFICIENTS), warped_frequencies(self.output_bins, alpha))
        self._log_gain_basis = np.cos(angles).astype(np.float32)
        self._phase_basis = -np.sin(angles[:, : self.bins]).astype(np.float32)

        # (1 - z^-1) / (1 - pole z^-1), times the `size` by which `spectra` divides. The square root
        # gives an excitation of unit power the same power in each hertz at any `widening`.
        delay = np.exp(-1j * np.linspace(0, np.pi, self.output_bins))
        pole = 1 - 2 * np.pi * _HIGH_PASS_HZ / (widening * rate)
        high_pass = self.size * np.sqrt(widening) * (1 - delay) / (1 - pole * delay)

        # The added band's noise fades in under the excitation's half rate.
        hertz = np.arange(self.output_bins) * rate / self.size
        added_share = share_above(hertz, rate / 2) if widening > 1 else np.zeros(self.bins)
        self._own_gains = (high_pass * np.sqrt(1 - added_share))[: self.bins].astype(np.complex64)
        self._noise = _noise_loop(_NOISE_FRAMES, hop, self.lead, self.size)
        if widening > 1:
            noise = _noise_loop(_ADDED_NOISE_FRAMES, widening * hop, widening * self.lead, widening * self.size)
            self._added_noise = noise * (high_pass * np.sqrt(widening * added_share)).astype(np.complex64)

    def spectra(self, signal: np.ndarray, chosen: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Transform the `chosen` frames' shares of a signal that starts a hop before frame 0."""
        return _spectra(signal, self.window, self.lead, self.size, chosen)

    def noise(self, frames: np.ndarray) -> np.ndarray:
        """Give the spectra of these numbered frames' shares of a loop of white noise."""
        return self._noise.take(frames % _NOISE_FRAMES, axis=0)

    def response(self, cepstra: np.ndarray) -> np.ndarray:
        """Give the frequency responses, `(frames, bins)`, of `(frames, order + 1)` mel-cepstra c.

        H(w) = exp sum_m c_m exp(-j m warp(w)), which is of minimum phase.
        """
        cepstra = cepstra.astype(np.float32)
        return self._with_phases(self._gains(cepstra), cepstra)

    def filtered(self, first: int, excitation: np.ndarray, cepstra: np.ndarray) -> np.ndarray:
        """Give the output's spectra for the frames numbered from `first`. `excitation` is overwritten.

        Noise has no phase to speak of, so the added band takes only the filter's gain.
        """
        cepstra = cepstra.astype(np.float32)
        gains = self._gains(cepstra)
        excitation *= self._with_phases(gains, cepstra)
        excitation *= self._own_gains
        if self.widening == 1:
            return excitation
        spectra = self._added_noise.take(np.arange(first, first + len(cepstra)), axis=0, mode="wrap")
        spectra *= gains
        spectra[:, : self.bins] += excitation
        return spectra

    def _gains(self, cepstra: np.ndarray) -> np.ndarray:
        """Give |H|, `(frames, output_bins)`."""
        log_gains = cepstra @ self._log_gain_basis[: cepstra.shape[1]]
        if log_gains.max(initial=0) > _LOUDEST_NEPERS:
            log_gains = np.minimum(log_gains, _LOUDEST_NEPERS)
        return np.exp(log_gains, out=log_gains)

    def _with_phases(self, gains: np.ndarray, cepstra: np.ndarray) -> np.ndarray:
        """Give H from its `gains`, `(frames, bins)`."""
        phases = cepstra @ self._phase_basis[: cepstra.shape[1]]
        response = np.empty(phases.shape, np.complex64)
        np.multiply(gains[:, : self.bins], np.cos(phases), out=response.real)
        np.multiply(gains[:, : self.bins], np.sin(phases), out=response.imag)
        return response


filter_plan = lru_cache(maxsize=4)(FilterPlan)


class FrameFilter:
    """Filters frames of excitation, and overlaps and adds them. `done` counts the frames."""

    def __init__(self, plan: FilterPlan) -> None:
        self.plan = plan
        self.done = 0
        self._hop = plan.widening * plan.hop
        self._lead = plan.widening * plan.lead
        self._output = Tape(-self._hop - self._lead)

    def add(self, excitation: np.ndarray, cepstra: np.ndarray) -> None:
        """Filter the next frames. `excitation` holds their spectra, and is overwritten."""
        hop = self._hop
        count = len(cepstra)
        waves = np.fft.irfft(self.plan.filtered(self.done, excitation, cepstra))

        # With a row of output for each hop, the same hop of every wave is added in one step.
        hops_in_wave = math.ceil(waves.shape[1] / hop)
        first = (self.done - 1) * hop - self._lead
        output = self._output.span(first, first + (count + hops_in_wave) * hop).reshape(-1, hop)
        for step in range(hops_in_wave):
            part = waves[:, step * hop : (step + 1) * hop]
            output[step : step + count, : part.shape[1]] += part
        self.done += count

    def take(self, is_last: bool = False) -> np.ndarray:
        """Give the samples that no later frame reaches or, at last, all to the last frame's time."""
        stop = (self.done - 1) * self._hop
        if not is_last:
            stop -= self._lead
        self._output.take(min(0, stop))  # what comes before sample 0 is dropped
        return self._output.take(stop)
