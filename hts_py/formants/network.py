"""The richer observation: a small network that scores a frequency as each formant from the spectrum around it.

A score depends on the frame and on one formant's frequency, so equation 4 holds and the trellis is unchanged.
It is the log probability that the formant lies in that bin.
"""

from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import log_softmax

from hts_py.formants.spectra import FORMANTS, GRID_BINS, GRID_HZ, floored, nearest_bins, predictors, to_bins

# All-pole fits, as the band's last DFT bin and the order. No one of them suits every voice.
_FITS = ((320, 14), (320, 18), (320, 24), (200, 10), (200, 13))
# Where each kind of spectrum is looked at, in bins from the candidate.
_NEAR = (-8, -3, -1, 1, 3, 8)
_HARMONICS = (-12, -9, -6, -4, -2, 0, 2, 4, 6, 9, 12)
_WIDE = (-76, -62, -50, -40, -31, -23, -16, -10, -5, 5, 10, 16, 23, 31, 40, 50, 62)
_MARGIN = 76
INPUTS = len(_FITS) * (len(_NEAR) + 1) + len(_HARMONICS) + len(_WIDE) + 4
_HIDDEN = (48, 32)
_BATCH = 16
_BLOCK = 32  # frames scored at once, to stay in cache
_LEARNING_RATE = 6e-3
_WIDEST_WARP = 0.16  # in nepers of frequency


class Network(NamedTuple):
    """Each layer is `(outputs, inputs + 1)`, with the bias last."""

    layers: tuple[np.ndarray, ...]

    def score(self, power: np.ndarray) -> np.ndarray:
        """Log probabilities, `(frames, P, N)`, from `power_spectra` of the long window."""
        blocks = (patches(power[first : first + _BLOCK]) for first in range(0, len(power), _BLOCK))
        outputs = np.hstack([self.activations(block)[-1] for block in blocks])
        return log_softmax(outputs.reshape(FORMANTS, len(power), -1).swapaxes(0, 1), axis=-1)

    def activations(self, inputs: np.ndarray) -> list[np.ndarray]:
        values = [inputs]
        for layer in self.layers:
            total = layer[:, :-1] @ values[-1]
            total += layer[:, -1:]
            values.append(total if layer is self.layers[-1] else np.maximum(total, 0, out=total))
        return values

    def gradients(self, inputs: np.ndarray, targets: np.ndarray) -> tuple[float, list[np.ndarray]]:
        """The cross-entropy to `(P, frames, N)` targets, which are zeros where unknown, and its gradients."""
        values = self.activations(inputs)
        logs = log_softmax(values[-1].reshape(targets.shape), axis=-1)
        chances = np.exp(np.maximum(logs, -30))  # subnormal numbers are slow
        error = (chances * targets.sum(axis=-1, keepdims=True) - targets).reshape(FORMANTS, -1)
        gradients = []
        for layer, below in zip(self.layers[::-1], values[-2::-1], strict=True):
            gradients.append(np.hstack([error @ below.T, error.sum(axis=1, keepdims=True)]))
            if below is not inputs:
                error = layer[:, :-1].T @ error
                error *= below > 0
        return -float((targets * logs).sum()), gradients[::-1]


@cache
def _delays(top: int, order: int) -> np.ndarray:
    """Takes a polynomial to its response, as far up as a patch looks."""
    bins = np.arange(GRID_BINS[-1] + max(_NEAR) + 1)
    return np.exp(-1j * np.pi / top * np.arange(order + 1)[:, None] * bins)


def patches(power: np.ndarray) -> np.ndarray:
    """What the network sees of each frame at each bin, `(INPUTS, frames * N)`, scaled to about 1."""
    inputs = np.empty((INPUTS, len(power), len(GRID_BINS)), np.float32)
    rows, grid = iter(inputs), slice(GRID_BINS[0], GRID_BINS[-1] + 1)

    def around(logs: np.ndarray, offsets: tuple[int, ...], centre: np.ndarray) -> list[np.ndarray]:
        even = np.hstack([logs[:, _MARGIN:0:-1], logs])
        firsts = (_MARGIN + grid.start + offset for offset in offsets)
        return [np.subtract(even[:, first : first + len(GRID_BINS)], centre, out=next(rows)) for first in firsts]

    envelope = np.log(gaussian_filter1d(power, 4.0, mode="mirror"), dtype=np.float32) / 3
    here = envelope[:, grid]
    height = here - here.mean(axis=1, keepdims=True)
    around(envelope, _WIDE, here)
    around(np.log(power, dtype=np.float32) / 1.5, _HARMONICS, 2 * here - 0.7)
    for top, order in _FITS:
        response = predictors(power[:, : top + 1], order) @ _delays(top, order)
        fit = -np.log(response.real**2 + response.imag**2, dtype=np.float32)
        for row, offset in zip(around(fit, _NEAR, fit[:, grid]), _NEAR, strict=True):
            np.tanh(row * (2 * abs(offset) ** -0.7), out=row)
        next(rows)[:] = (fit[:, grid] - fit[:, grid].mean(axis=1, keepdims=True)) / 1.5 - 2 * height
    plain = height, here - here.max(axis=1, keepdims=True) + 1, GRID_HZ / 1000 - 2, 1.5 * np.log(GRID_HZ / 1500)
    for row, values in zip(rows, plain, strict=True):
        row[:] = values
    return inputs.reshape(INPUTS, -1)


def train_network(power: np.ndarray, hertz: np.ndarray, steps: int, seed: int = 0) -> Network:
    """From spectra and their `(frames, P)` formants, NaN where not measured.

    Adam, on batches that are each disguised afresh, since a table has few talkers and one microphone.
    """
    random = np.random.default_rng(seed)
    layers = tuple(
        np.hstack([random.normal(0, inputs**-0.5, (outputs, inputs)), np.zeros((outputs, 1))]).astype(np.float32)
        for inputs, outputs in pairwise((INPUTS, *_HIDDEN, FORMANTS))
    )
    network, moments = Network(layers), [np.zeros((2, *layer.shape), np.float32) for layer in layers]
    for step in range(1, steps + 1):
        chosen = random.integers(len(power), size=_BATCH)
        batch, warp = disguised(power[chosen], random)
        targets = nearest_bins(to_bins(hertz[chosen] * warp).T).astype(np.float32)
        _, gradients = network.gradients(patches(batch), targets)
        rate = _LEARNING_RATE * (1 - (step - 1) / steps) * np.sqrt(1 - 0.99**step) / (1 - 0.9**step)
        for layer, gradient, (mean, square) in zip(layers, gradients, moments, strict=True):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient**2 + 1e-12 - square)
            layer -= rate * mean / np.sqrt(square)
    return network


def disguised(power: np.ndarray, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The spectra as from another length of vocal tract and another channel, and the factor on their frequencies."""
    count, bins = power.shape
    band = np.linspace(0, 1, bins)

    def sometimes(chance: float) -> np.ndarray:
        return random.random((count, 1)) < chance

    warp = np.exp(random.uniform(-_WIDEST_WARP, _WIDEST_WARP, (count, 1)) * sometimes(0.7))
    source = (1 - np.abs(1 - band / warp)) * (bins - 1)
    below = np.minimum(source.astype(int), bins - 2)
    low, high = (np.take_along_axis(power, below + side, axis=1) for side in (0, 1))
    ripples = np.cos(np.pi * np.arange(1, 7)[:, None] * np.sqrt(band)) / np.arange(1, 7)[:, None]
    colour = np.exp(random.normal(0, 1.5, (count, len(ripples))) @ ripples * sometimes(0.7))
    power = (low + (source - below) * (high - low)) * colour
    noise = power.mean(axis=1, keepdims=True) * 10 ** random.uniform(-4, -1.5, (count, 1)) * sometimes(0.25)
    power += noise * random.exponential(size=power.shape)
    power *= np.where((band > random.uniform(0.48, 1, (count, 1))) & sometimes(0.15), 1e-6, 1)
    return floored(power), warp
