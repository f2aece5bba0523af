"""Constrained MLLR (Gales 1998) with a structural prior: CSMAPLR (Yamagishi et al. 2009).

A transform W = [A b] takes a block of a frame, o, into the model's space, where it scores |A| N(A o + b). So one matrix
moves a Gaussian's mean and its variance alike. With x = [o 1], the part of the log likelihood that depends on W is

    frames log |A| - sum_i (w_i G_i w_i' / 2 - w_i k_i'),    G_i = sum_t x x' / var_i,    k_i = sum_t x mean_i / var_i.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hts_py.hmm.gaussians import Gaussians

_SWEEPS, _LOWER_SWEEPS = 8, 2  # a class below the root starts near its maximum


class Statistics(NamedTuple):
    """For blocks of n dimensions: `frames` is `(...,)`, `gram` is G, `(..., n, n + 1, n + 1)`, and `cross` is k."""

    frames: np.ndarray
    gram: np.ndarray
    cross: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, present: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> "Statistics":
        """One for each block, from `(frames, blocks, n)` values and the Gaussians that they are aligned to."""
        _, blocks, size = values.shape
        extended = np.dstack([values, np.ones_like(values[:, :, :1])]).transpose(1, 0, 2)
        precision = (present[:, :, None] / variance).astype(values.dtype).transpose(1, 2, 0)
        products = (extended[:, :, :, None] * extended[:, :, None, :]).reshape(blocks, -1, (size + 1) ** 2)
        gram = (precision @ products).reshape(blocks, size, size + 1, size + 1)
        return cls(present.sum(axis=0), gram, (precision * mean.transpose(1, 2, 0)) @ extended)

    @classmethod
    def total(cls, parts: Iterable["Statistics"]) -> "Statistics":
        return cls(*(np.array(each, np.float64).sum(axis=0) for each in zip(*parts, strict=True)))

    def tied(self) -> "Statistics":
        """For one matrix that all blocks share, with a bias in the first alone, as static features and their deltas."""
        kept = np.ones((len(self.frames), 1, self.cross.shape[-1]))
        kept[1:, :, -1] = 0
        gram = self.gram * kept[..., None] * kept[..., None, :]
        return Statistics(self.frames.sum(), gram.sum(axis=0), (self.cross * kept).sum(axis=0))


def estimate_transforms(
    statistics: Statistics, prior: np.ndarray, strength: np.ndarray, sweeps: int = _SWEEPS
) -> np.ndarray:
    """The `(..., n, n + 1)` transforms that are likeliest under a Gaussian prior about `prior`.

    `strength` is the prior's precision for each column. Each row in turn is set to its exact maximum, starting from the
    prior's mean, so the likelihood is never lower than it is there.
    """
    frames, size = statistics.frames, prior.shape[-2]
    inverse_gram = np.linalg.inv(statistics.gram + np.diag(strength))
    pulled = (inverse_gram @ (statistics.cross + strength * prior)[..., None])[..., 0]
    transforms = np.array(np.broadcast_to(prior, pulled.shape), np.float64)
    for _ in range(sweeps):
        inverse = np.linalg.inv(transforms[..., :-1])
        for row in range(size):
            cofactors = inverse[..., row]  # over the determinant
            way = (inverse_gram[..., row, :, :-1] @ cofactors[..., None])[..., 0]
            a, b = ((cofactors * part[..., :-1]).sum(axis=-1) for part in (way, pulled[..., row, :]))
            best = pulled[..., row, :] + ((np.sqrt(b * b + 4 * a * frames) - b) / (2 * a))[..., None] * way
            moved = (best - transforms[..., row, :])[..., None, :-1] @ inverse
            inverse = inverse - cofactors[..., None] * moved / (1 + moved[..., row, None])  # Sherman and Morrison
            transforms[..., row, :] = best
    return transforms


def structural_transforms(statistics: Statistics, parents: np.ndarray, strength: np.ndarray) -> np.ndarray:
    """A transform for each node of a regression tree, with its parent's as the prior. The root's is the identity.

    `statistics` has a row for each node, of the frames that belong to it and to none below it. Node 0 is the root, and
    any other comes after its parent.
    """
    totals = Statistics(*(part.astype(np.float64) for part in statistics))
    for node in range(len(parents) - 1, 0, -1):
        for part in totals:
            part[parents[node]] += part[node]
    transforms = np.zeros(totals.cross.shape) + np.eye(*totals.cross.shape[-2:])
    level, sweeps = np.array([0]), _SWEEPS
    while len(level):
        prior = transforms[np.maximum(parents[level], 0)]
        transforms[level] = estimate_transforms(Statistics(*(part[level] for part in totals)), prior, strength, sweeps)
        level, sweeps = np.flatnonzero(np.isin(parents, level)), _LOWER_SWEEPS
    return transforms


def transformed(gaussians: Gaussians, transforms: np.ndarray) -> Gaussians:
    """The Gaussians in the frames' own space, given a transform for each block. Only the diagonal is kept."""
    inverse, shape = np.linalg.inv(transforms[..., :-1]), (len(gaussians.mean), len(transforms), -1)
    mean = np.einsum("bij,gbj->gbi", inverse, gaussians.mean.reshape(shape) - transforms[..., -1])
    variance = np.einsum("bij,gbj->gbi", inverse**2, gaussians.variance.reshape(shape))
    return Gaussians(mean.reshape(gaussians.mean.shape), variance.reshape(gaussians.mean.shape), gaussians.weight)
