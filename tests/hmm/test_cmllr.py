"""Constrained MLLR against planted transforms, the plain density, and a general optimiser."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import norm

from hts_py.hmm.cmllr import Statistics, estimate_transforms, structural_transforms, transformed
from hts_py.hmm.gaussians import Gaussians

SIZE = 4
IDENTITY, FLAT = np.eye(SIZE, SIZE + 1), np.full(SIZE + 1, 1e-6)


def planted(rng, spread=0.2):
    return IDENTITY + spread * rng.standard_normal(IDENTITY.shape)


def spoken(rng, transform, frames, blocks=1):
    """Frames that the transform takes to draws from some Gaussians, and those Gaussians."""
    states = rng.integers(0, 30, frames)
    mean, variance = rng.normal(0, 2, (30, blocks, SIZE))[states], rng.uniform(0.2, 1, (30, blocks, SIZE))[states]
    bias = transform[:, -1] * (np.arange(blocks) == 0)[:, None]
    values = (rng.normal(mean, np.sqrt(variance)) - bias) @ np.linalg.inv(transform[:, :-1]).T
    return values, np.ones((frames, blocks), bool), mean, variance


def density(transform, values, present, mean, variance):
    scores = norm.logpdf(values @ transform[:, :-1].T + transform[:, -1], mean, np.sqrt(variance)).sum(axis=-1)
    return (scores + np.log(abs(np.linalg.det(transform[:, :-1]))))[present].sum()


def test_a_planted_transform_is_recovered():
    transform = planted(rng := np.random.default_rng(0))
    found = estimate_transforms(Statistics.of(*spoken(rng, transform, 20_000)), IDENTITY, FLAT)
    assert_allclose(found[0], transform, atol=0.02)


def test_one_matrix_is_recovered_from_three_windows_of_which_one_has_the_bias():
    transform = planted(rng := np.random.default_rng(1))
    found = estimate_transforms(Statistics.of(*spoken(rng, transform, 8000, 3)).tied(), IDENTITY, FLAT)
    assert_allclose(found, transform, atol=0.03)


def test_the_statistics_give_the_density_of_the_frames_that_are_present():
    values, _, mean, variance = spoken(rng := np.random.default_rng(2), IDENTITY, 50)
    data, (first, second) = (values, rng.random((50, 1)) < 0.6, mean, variance), (planted(rng), planted(rng))
    frames, gram, cross = (part[0] for part in Statistics.of(*data))

    def score(w):
        return frames * np.linalg.slogdet(w[:, :-1])[1] - np.einsum("ij,ijk,ik", w, gram, w) / 2 + (w * cross).sum()

    assert score(first) - score(second) == pytest.approx(density(first, *data) - density(second, *data))


def test_the_estimate_is_the_posteriors_maximum():
    rng, strength = np.random.default_rng(3), np.array([30, 30, 30, 30, 5.0])
    data, prior = spoken(rng, planted(rng), 40), planted(rng, 0.1)

    def cost(flat):
        transform = flat.reshape(prior.shape)
        return (strength * (transform - prior) ** 2).sum() / 2 - density(transform, *data)

    found = estimate_transforms(Statistics.of(*data), prior, strength, sweeps=100)
    assert_allclose(found.ravel(), minimize(cost, prior.ravel()).x, atol=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_the_likelihood_never_falls_from_sweep_to_sweep(seed):
    rng = np.random.default_rng(seed)
    data = spoken(rng, planted(rng, 0.4), rng.integers(8, 200))
    found = [estimate_transforms(Statistics.of(*data), IDENTITY, FLAT, sweeps)[0] for sweeps in range(8)]
    scores = [density(transform, *data) for transform in found]
    assert scores[1] > scores[0] and (np.diff(scores) > -1e-5).all()


@pytest.mark.parametrize("seed", range(10))
def test_the_likelihood_never_falls_down_the_tree_and_a_class_with_no_frames_follows_its_parent(seed):
    rng, parents = np.random.default_rng(seed), np.array([-1, 0, 0, 1, 1, 2])
    data = [spoken(rng, planted(rng), frames) for frames in (5, 0, 60, 3, 300, 0)]
    statistics = Statistics(*map(np.stack, zip(*(Statistics.of(*own) for own in data), strict=True)))
    found = structural_transforms(statistics, parents, np.full(SIZE + 1, 20.0))[:, 0]
    for node, below in enumerate([range(6), [1, 3, 4], [2, 5], [3], [4]]):
        own, above = found[node], found[parents[node]] if node else IDENTITY
        assert sum(density(own, *data[k]) - density(above, *data[k]) for k in below) > 0
    assert_allclose(found[5], found[2], atol=1e-9)


def test_classes_with_many_frames_get_their_own_planted_transforms():
    rng = np.random.default_rng(4)
    transforms = [planted(rng), planted(rng)]
    data = [spoken(rng, IDENTITY, 0), *(spoken(rng, transform, 20_000) for transform in transforms)]
    statistics = Statistics(*map(np.stack, zip(*(Statistics.of(*own) for own in data), strict=True)))
    found = structural_transforms(statistics, np.array([-1, 0, 0]), np.full(SIZE + 1, 100.0))
    assert_allclose(found[1:, 0], transforms, atol=0.03)


def test_a_transformed_gaussian_has_the_moments_of_the_frames():
    transform = planted(rng := np.random.default_rng(5))
    gaussians = Gaussians(rng.normal(size=(1, SIZE)), rng.uniform(0.5, 2, (1, SIZE)), np.ones((1, 1)))
    draws = rng.normal(gaussians.mean, np.sqrt(gaussians.variance), (100_000, SIZE))
    frames = np.linalg.solve(transform[:, :-1], (draws - transform[:, -1]).T)
    mean, variance, _ = transformed(gaussians, transform[None])
    assert_allclose(mean[0], frames.mean(axis=1), atol=0.02)
    assert_allclose(variance[0], frames.var(axis=1), rtol=0.02)
