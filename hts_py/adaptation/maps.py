"""Fitting the maps from a base's templates to the speaker's, by Gaussian process regression.

The prior's mean is the base's own prediction, so a map moves only as far as the data carry it. The
kernels sit on a sample of the points: the subset of regressors of Rasmussen and Williams (2006).
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, solve

from hts_py.models.template_map import TemplateMap
from hts_py.support.parallel import Workers, batches

# Takes in one task. More make fewer and larger matrix products, and take more memory.
_SHARD = 10
# An exponent. 1 would give every coefficient the same say in a distance, and 0 leaves it to the largest.
_EVENING = 0.6
# A precision. It keeps the kernels' matrix invertible, and leaves the bias all but free.
_JITTER = 1e-3


class _Prior(NamedTuple):
    """How freely a map may move: with larger values it follows the speaker sooner, and noise too.

    `anchors` is the most kernels. The others are variances, over that of the noise: of the kernels'
    part, of the linear part, and of the offset that each take has of its own.
    """

    anchors: int
    kernels: float
    linear: float
    take: float


# A freer map of the spectrum has a little less distortion, but it shrinks the contrasts between
# sounds toward the noise of a few takes, and far more words are misheard.
_PRIORS = {
    "spectrum": _Prior(anchors=750, kernels=0.15, linear=0.02, take=0.02),
    "pitch": _Prior(anchors=0, kernels=1, linear=0.05, take=0.1),
    "voicing": _Prior(anchors=0, kernels=1, linear=0.05, take=0.01),
    "duration": _Prior(anchors=0, kernels=1, linear=0.05, take=0.01),
}


class Pairs(NamedTuple):
    """The base's templates and the speaker's, each `(phones, outputs, dims)`, and the phones' weights."""

    base: np.ndarray
    own: np.ndarray
    weights: np.ndarray

    @classmethod
    def join(cls, takes: Sequence["Pairs"]) -> "Pairs":
        return cls(*map(np.concatenate, zip(*takes, strict=True)))


def fit_map(name: str, takes: Sequence[Pairs], conversion: np.ndarray, workers: Workers) -> TemplateMap:
    """Fit the map of the forest `name`, starting from `template @ conversion`.

    With regressors X, their weights W, what the prior's mean leaves R and the prior's precision P,
    the map's weights are that mean plus (X'WX + P)^-1 X'WR.
    """
    prior = _PRIORS[name]
    pairs = Pairs.join(takes)
    if not pairs.weights.any():
        pairs = pairs._replace(weights=np.ones(len(pairs.weights)))
    start = _prior_mean(pairs, conversion, prior.anchors)

    usual_weight = float(pairs.weights[pairs.weights > 0].mean())
    measure = partial(_normal_equations, start, prior, usual_weight)
    equations = sum(workers.map(measure, batches(takes, _SHARD), "mapping"))
    gram, cross = np.split(equations, [len(start.weights)], axis=1)

    anchor_count, coordinates = start.anchors.shape
    precision = block_diag(
        start.kernels(start.anchors) / prior.kernels + _JITTER * np.eye(anchor_count),
        np.eye(coordinates) / prior.linear,
        _JITTER,
    )
    fitted = start._replace(weights=start.weights + solve(gram + precision, cross, assume_a="sym"))
    return TemplateMap(*(part.astype(np.float32) for part in fitted))


def _prior_mean(pairs: Pairs, conversion: np.ndarray, most_anchors: int) -> TemplateMap:
    """Return the map that only converts the base's templates, with its scale and anchors chosen."""
    base, own, weights = pairs
    _, outputs, dims = own.shape
    centre = np.average(base.mean(axis=1), axis=0, weights=weights)
    variance = np.average(((base - centre) ** 2).mean(axis=1), axis=0, weights=weights)
    spread = np.sqrt(variance) + 1e-4
    # Divided by this, the templates' variances sum to 1.
    scale = spread**_EVENING * np.linalg.norm(spread ** (1 - _EVENING))
    places = TemplateMap.places_between(base.shape[1], outputs)
    unfitted = TemplateMap(places, centre, scale, anchors=base[:0], weights=base[:0])

    points = unfitted.points(base)
    chances = weights.repeat(outputs).astype(np.float64)
    count = min(most_anchors, int(np.count_nonzero(chances)))
    chosen = np.random.default_rng(0).choice(len(points), count, replace=False, p=chances / chances.sum())

    # There is a row for each kernel, for each coordinate, and for the bias. The first coordinates
    # are the template itself, whose scaling and centring are undone here.
    mean = np.zeros((count + points.shape[1] + 1, dims), np.float32)
    mean[count : count + len(scale)] = scale[:, None] * conversion
    mean[-1] = centre @ conversion
    return unfitted._replace(anchors=points[chosen], weights=mean)


def _normal_equations(start: TemplateMap, prior: _Prior, usual_weight: float, takes: Sequence[Pairs]) -> np.ndarray:
    """Return [X'WX X'WR] for some takes, where R is what `start` leaves.

    Each take has an offset of its own, which is integrated out. For its rows Z = [X R] with weights
    w, that takes (Z'w)(Z'w)' / (sum w + 1 / prior.take) from Z'WZ.
    """
    tables = []
    offsets = []
    for base, own, weights in takes:
        regressors = start.regressors(base)
        residuals = own.reshape(len(regressors), -1) - regressors @ start.weights
        root_weights = np.sqrt(weights / usual_weight, dtype=np.float32).repeat(own.shape[1])
        rows = np.hstack([regressors, residuals], dtype=np.float32) * root_weights[:, None]
        tables.append(rows)
        offsets.append(root_weights @ rows / np.sqrt(root_weights @ root_weights + 1 / prior.take))
    table = np.concatenate(tables)
    shared = np.array(offsets, np.float64)
    return (table.T @ table - shared.T @ shared)[: len(start.weights)]
