"""Power spectra to mel-cepstra and back.

Both ways are linear in the log spectrum, so each is one matrix. A mel-cepstrum is a cepstrum in
which the delay z^-1 is replaced by the all-pass (z^-1 - alpha) / (1 - alpha z^-1).
"""

from functools import cache, lru_cache

import numpy as np

from hts_py.acoustics.features import Analysis

POWER_FLOOR = 1e-13  # 29 dB under 16-bit rounding noise: only digital silence reaches it
# The customary all-pass constant at each sample rate. A higher one resolves low frequencies better.
_MEL_ALPHAS = {16_000: 0.42, 22_050: 0.45, 32_000: 0.5, 44_100: 0.54, 48_000: 0.55}
# These give the frequencies under 1 kHz nearly the same resolution, in hertz, at every rate.
_BARK_ALPHAS = {16_000: 0.58, 22_050: 0.68, 24_000: 0.7, 32_000: 0.76, 44_100: 0.81, 48_000: 0.82}


def warped(omega: np.ndarray, alpha: float) -> np.ndarray:
    """Give the frequencies, in radians, to which the all-pass of constant `alpha` takes these."""
    return omega + 2 * np.arctan2(alpha * np.sin(omega), 1 - alpha * np.cos(omega))


def warped_frequencies(bins: int, alpha: float) -> np.ndarray:
    """Warp `bins` evenly spaced frequencies from 0 to pi."""
    return warped(np.linspace(0, np.pi, bins), alpha)


def mel_alpha(rate: int) -> float:
    """Give the customary all-pass constant for the mel scale at this sample rate."""
    alpha = np.interp(rate, list(_MEL_ALPHAS), list(_MEL_ALPHAS.values()))
    return round(float(alpha), 3)


def bark_alpha(rate: int) -> float:
    """Give an all-pass constant near the Bark scale's, which spends more coefficients on low frequencies.

    At every rate, about as many then describe the band under 8 kHz, where speech has its detail.
    """
    alpha = np.interp(rate, list(_BARK_ALPHAS), list(_BARK_ALPHAS.values()))
    return round(float(alpha), 3)


def warping_matrix(count: int, order: int, alpha: float) -> np.ndarray:
    """Make the `(count, order + 1)` matrix from a log power spectrum's cepstrum to a mel-cepstrum.

    Row n is the power series of z^-n in the warped delay (Oppenheim and Johnson 1972). Row 0 is
    halved, since the cepstrum is of power and the mel-cepstrum of amplitude.
    """
    one_delay = np.append(alpha, (1 - alpha**2) * (-alpha) ** np.arange(order))
    rows = np.eye(count, order + 1)
    for n in range(1, count):
        rows[n] = np.convolve(rows[n - 1], one_delay)[: order + 1]
    rows[0] /= 2
    return rows


@cache
def _analysis_matrix(bins: int, order: int, alpha: float) -> np.ndarray:
    """Make the `(bins, order + 1)` matrix whose row k is the mel-cepstrum of log power in bin k."""
    cepstra = np.fft.irfft(np.eye(bins))
    return cepstra @ warping_matrix(cepstra.shape[1], order, alpha)


def to_mel_cepstrum(power: np.ndarray, order: int, alpha: float) -> np.ndarray:
    """Turn `(frames, bins)` power spectra into `(frames, order + 1)` mel-cepstra."""
    log_power = np.log(np.maximum(power, POWER_FLOOR))
    return log_power @ _analysis_matrix(power.shape[1], order, alpha)


def to_power_spectrum(mel_cepstrum: np.ndarray, alpha: float, bins: int) -> np.ndarray:
    """Turn `(frames, order + 1)` mel-cepstra c into `(frames, bins)` power spectra.

    ln |H(w)|^2 = 2 sum_m c_m cos(m warp(w)).
    """
    return np.exp(mel_cepstrum @ log_power_basis(mel_cepstrum.shape[1], alpha, bins))


@lru_cache(maxsize=8)
def log_power_basis(coefficients: int, alpha: float, bins: int) -> np.ndarray:
    """Make the `(coefficients, bins)` matrix from a mel-cepstrum to its log power spectrum."""
    return 2 * np.cos(np.outer(np.arange(coefficients), warped_frequencies(bins, alpha)))


def cepstral_conversion(old: Analysis, new: Analysis, warp: float = 1.0) -> np.ndarray:
    """Return the `(old.order + 1, new.order + 1)` matrix that takes mel-cepstra to new terms.

    `mel_cepstrum @ conversion` has the same spectrum with its formants `warp` times as high, and
    above the old band it keeps its last value. The log power 2 sum_m c_m cos(m warped(omega)) is
    linear in c, so row m is the analysis of the m-th cosine alone.
    """
    is_alike = (old.sample_rate, old.order, old.alpha) == (new.sample_rate, new.order, new.alpha)
    if is_alike and warp == 1:
        return np.eye(old.order + 1)
    new_omega = np.linspace(0, np.pi, new.fft_size // 2 + 1)
    old_omega = np.minimum(new_omega * new.sample_rate / (old.sample_rate * warp), np.pi)
    log_powers = 2 * np.cos(np.outer(np.arange(old.order + 1), warped(old_omega, old.alpha)))
    return to_mel_cepstrum(np.exp(log_powers), new.order, new.alpha)
