"""Keeping the pitch that is heard on the generated contour.

The lowest harmonics carry it, and a join or a moving formant would jolt their phases. So they are
smoothed from cycle to cycle, and each pitch mark is moved to cancel the phase that they will then
gain, in the excitation and the filter.
"""

import numpy as np

from hts_py.acoustics.melcepstrum import warped
from hts_py.vocoders.store import HARMONIC_NUMBERS, HARMONICS

# The share of the last cycle's harmonics in this one's. More is steadier, and less as recorded.
_MEMORY = 0.3
# The exponents in a harmonic's weight. They lie between what pitch trackers that go by phase
# and those that go by correlation give each harmonic.
_LOUDNESS_POWER = 0.75
_NUMBER_POWER = 0.5
# The share of an unvoiced cycle's length by which a moved mark may return toward its time.
# More returns sooner, and stretches the noise further.
_RETURN_SHARE = 0.03


def log_responses(cepstra: np.ndarray, periods: np.ndarray, alpha: float) -> np.ndarray:
    """Give each mark's filter at its lowest harmonics, as `(marks, HARMONICS)` complex logarithms.

    `cepstra` is `(marks, order + 1)`, and `periods` are in samples. At a harmonic w,
    ln H = sum_m c_m exp(-j m warp(w)). Each row is scaled so that its strongest gain is 1.
    """
    frequencies = np.minimum(2 * np.pi * HARMONIC_NUMBERS / periods[:, None], np.pi)
    delays = np.exp(-1j * warped(frequencies, alpha))
    logs = np.polynomial.polynomial.polyval(delays, cepstra.T[:, :, None], tensor=False)
    return logs - logs.real.max(axis=1, keepdims=True)


class PitchCorrector:
    """Smooths the harmonics of one utterance's pitch marks, and moves the marks.

    Arrays have a row for each of the next marks. A period of 0 stands for an unvoiced one.
    """

    def __init__(self) -> None:
        # All of these are of the latest mark.
        self._smoothed: np.ndarray | None = None
        self._heard = np.zeros((1, HARMONICS), complex)
        self._time = 0.0
        self._delay = 0.0

    def smoothed(
        self,
        stored: np.ndarray,
        periods: np.ndarray,
        world_shares: np.ndarray,
    ) -> np.ndarray:
        """Give the harmonics to play in place of the `stored` ones, `(marks, HARMONICS)`.

        WORLD's share of each has a strength of 1 and keeps the phase that was running, so that
        the two shares do not cancel.
        """
        harmonics = np.zeros_like(stored)
        previous = self._smoothed
        marks = zip(periods.tolist(), world_shares.tolist(), strict=True)
        for row, (period, world_share) in enumerate(marks):
            if not period:
                previous = None
                continue
            wanted = stored[row]
            if world_share:
                phases = np.angle(wanted if previous is None else previous)
                wanted = (1 - world_share) * wanted + world_share * np.exp(1j * phases)
            if previous is not None:
                wanted = wanted + _MEMORY * (previous - wanted)
            harmonics[row] = wanted
            previous = wanted
        self._smoothed = previous
        return harmonics

    def moved(self, times: np.ndarray, heard: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """Give the marks' times, each put off by the phase that `heard` has gained so far.

        Let z_k be harmonic k times the conjugate of its value a cycle before, and let its weight
        be w_k = |z_k|^0.75 k^0.5. The phase gained, in cycles, is then
        sum_k w_k sin(arg z_k) / (2 pi sum_k w_k k).
        """
        turns = heard * np.concatenate([self._heard, heard[:-1]]).conj()
        strengths = np.abs(turns) + 1e-12
        weights = strengths**_LOUDNESS_POWER * HARMONIC_NUMBERS**_NUMBER_POWER
        weighted_sines = (weights * turns.imag / strengths).sum(axis=1)
        cycles_gained = weighted_sines / (2 * np.pi * weights @ HARMONIC_NUMBERS)

        lengths = np.diff(times, prepend=self._time)
        delay = self._delay
        delays = []
        marks = zip(lengths.tolist(), cycles_gained.tolist(), periods.tolist(), strict=True)
        for length, gained, period in marks:
            if period:
                delay += length * gained
            else:
                most = _RETURN_SHARE * length
                delay -= min(max(delay, -most), most)
            delays.append(delay)
        self._heard = heard[-1:]
        self._time = times[-1]
        self._delay = delay
        return times + delays
