from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import logsumexp
from scipy.stats import norm

from hts_py.hmm import intermediate_training as training
from hts_py.hmm.intermediate import IntermediateHMM
from hts_py.hmm.trellis import NoPathError

FLOOR = np.full(2, 1e-3)


def random_model(rng, templates=3, resolution=4, steps=(1, 2, 4)):
    outputs = rng.normal(size=(templates, 2)), rng.uniform(0.5, 1.5, (templates, 2))
    return IntermediateHMM(*outputs, rng.dirichlet([6, 6, 6], templates), resolution, steps)


def draw(model, count, rng):
    return [model.sample_frames(path, rng) for path in model.sample_paths(count, rng)]


def between(model, table, point):
    return np.array([np.interp(point / model.resolution, np.arange(len(table)), column) for column in table.T])


def walks(model, point=0):
    """Every way from `point` to the end: the points that give a frame, the steps taken, and the probability."""
    for step, (size, chance) in enumerate(zip(model.steps, between(model, model.chances, point), strict=True)):
        if point + size >= (len(model.mean) - 1) * model.resolution:
            yield (), (step,), chance
        else:
            for path, steps, rest in walks(model, point + size):
                yield (point + size, *path), (step, *steps), chance * rest


def expected(model, takes):
    posteriors = [model.posteriors(take) for take in takes]
    counts = sum(model.step_counts(model.band(len(take)), p) for take, p in zip(takes, posteriors, strict=True))
    return training.moments_of(model, takes, posteriors), counts


def differences(function, at, size=1e-5):
    return np.array([(function(at + step) - function(at - step)) / (2 * size) for step in size * np.eye(len(at))])


@pytest.mark.parametrize(
    ("templates", "resolution", "steps"), [(3, 4, (1, 2, 4)), (2, 5, (1, 2, 4)), (4, 3, (1, 3, 7)), (3, 7, (2, 3, 5))]
)
def test_likelihood_viterbi_band_and_counts_match_enumeration(templates, resolution, steps):
    rng = np.random.default_rng(0)
    model = random_model(rng, templates, resolution, steps)
    every = list(walks(model))
    assert sum(chance for _, _, chance in every) == pytest.approx(1)
    outputs = np.array([[between(model, t, g) for g in range(model.points)] for t in (model.mean, model.deviation)])
    for length in range(1, model.points + 2):
        frames, fitting = rng.normal(size=(length, 2)), [walk for walk in every if len(walk[0]) == length]
        if not fitting:
            assert model.log_likelihood(frames) == -np.inf
            with pytest.raises(NoPathError):
                model.viterbi(frames)
            continue
        scores = [np.log(chance) + norm.logpdf(frames, *outputs[:, list(path)]).sum() for path, _, chance in fitting]
        assert model.log_likelihood(frames) == pytest.approx(logsumexp(scores), abs=1e-4)
        by_path = Counter()  # walks that differ only in the step that ends them are one path
        for (path, _, _), score in zip(fitting, scores, strict=True):
            by_path[path] += np.exp(score)
        best, path = model.viterbi(frames)
        assert by_path.most_common(1) == [(tuple(path), pytest.approx(np.exp(best), rel=1e-4, abs=0))]
        counts, sums = np.zeros((model.points, 3)), np.zeros((model.points, 2))
        for (path, taken, _), share in zip(fitting, np.exp(scores - logsumexp(scores)), strict=True):
            counts[[0, *path], list(taken)] += share
            sums[list(path)] += share * frames
        moments, found = expected(model, [frames])
        np.testing.assert_allclose(found, counts, atol=1e-5)
        np.testing.assert_allclose(moments.sums, sums, atol=1e-5)


def test_paths_and_frames_are_drawn_with_their_probabilities():
    rng = np.random.default_rng(1)
    model, chances = random_model(rng, 3, 3), Counter()
    for path, _, chance in walks(model):
        chances[path] += chance
    drawn = Counter(tuple(path.tolist()) for path in model.sample_paths(20_000, rng))
    assert set(drawn) <= set(chances)
    for path, chance in chances.items():
        assert abs(drawn[path] - 20_000 * chance) < 4 * np.sqrt(20_000 * chance)
    frames = model.sample_frames(np.full(20_000, 4), rng)
    np.testing.assert_allclose(frames.mean(axis=0), between(model, model.mean, 4), atol=0.03)
    np.testing.assert_allclose(frames.std(axis=0), between(model, model.deviation, 4), rtol=0.02)


@pytest.mark.parametrize("part", ["deviation", 0, 2])
def test_gradients_and_hessians_match_finite_differences(part):
    """The gradient of Q is that of the log likelihood itself, so neither check trusts the formula for Q."""
    rng = np.random.default_rng(2)
    model = random_model(rng, 4, 5)
    takes, weights = draw(random_model(rng, 4, 5), 4, rng), model.weights
    moments, counts = expected(model, takes)
    if part == "deviation":
        start = model.deviation[:, 0]
        terms_at = partial(training.deviation_terms, moments.occupancy, moments.scatter(model.outputs.mean)[:, 0])
    else:
        start = model.chances[:, part]
        terms_at = partial(training.step_terms, counts[:, part], counts[:, 1], weights @ (start + model.chances[:, 1]))

    def log_likelihood(values):
        if part == "deviation":
            moved = replace(model, deviation=np.column_stack([values, model.deviation[:, 1]]))
        else:
            moved = replace(model, chances=model.chances + np.outer(values - start, np.eye(3)[part] - np.eye(3)[1]))
        return sum(map(moved.log_likelihood, takes))

    def gradient(values):
        return terms_at(weights @ values).slope @ weights

    np.testing.assert_allclose(gradient(start), differences(log_likelihood, start, 2e-3), rtol=2e-3, atol=0.01)
    np.testing.assert_allclose(gradient(start), differences(lambda x: terms_at(weights @ x).value.sum(), start), 1e-6)
    diagonal, under = training.tridiagonal(weights, terms_at(weights @ start).curvature)
    hessian = np.diag(diagonal) + np.diag(under[:-1], 1) + np.diag(under[:-1], -1)
    np.testing.assert_allclose(hessian, differences(gradient, start), rtol=1e-6, atol=1e-6)


def test_means_are_the_weighted_least_squares_fit():
    rng = np.random.default_rng(3)
    model = random_model(rng, 5, 6)
    moments, _ = expected(model, draw(random_model(rng, 5, 6), 6, rng))
    updated, seen = training.update_outputs(model, moments, FLOOR), moments.occupancy > 0
    for dim in range(2):
        scale = np.sqrt(moments.occupancy / model.outputs.variance[:, dim])[seen]
        centres = moments.sums[seen, dim] / moments.occupancy[seen]
        fit = np.linalg.lstsq(model.weights[seen] * scale[:, None], centres * scale, rcond=None)[0]
        np.testing.assert_allclose(updated.mean[:, dim], fit, atol=1e-6)


@pytest.mark.parametrize(("start", "low", "rounds"), [(1.0, 0.01, 8), (20.0, 0.01, 25), (1.2, 1.0, 8)])
def test_deviations_reach_the_bounded_maximum_from_either_side_of_the_inflection(start, low, rounds):
    """Past root 3 times the best deviation the Hessian changes sign, and only gradient steps go uphill."""
    rng = np.random.default_rng(4)
    weights = random_model(rng, 4, 6).weights
    occupancy = rng.uniform(1, 5, len(weights))
    scatter = occupancy * (weights @ [0.8, 1.3, 0.9, 1.4]) ** 2 * rng.uniform(0.8, 1.2, len(weights))
    terms_at = partial(training.deviation_terms, occupancy, scatter)
    best = minimize(lambda x: -terms_at(weights @ x).value.sum(), np.ones(4), bounds=[(low, None)] * 4, tol=1e-13).x
    found = np.full(4, start)
    for _ in range(rounds):
        found = training.ascend(terms_at, weights, found, low)
    np.testing.assert_allclose(found, best, atol=1e-5)


def test_chances_keep_moving_when_the_medium_step_is_never_taken():
    model = replace(random_model(np.random.default_rng(5)), chances=np.tile([0.2, 0.01, 0.79], (3, 1)))
    for _ in range(10):
        model = training.update_chances(model, np.tile([3.0, 0.0, 1.0], (model.points, 1)))
    np.testing.assert_allclose(model.chances, np.tile([0.7425, 0.01, 0.2475], (3, 1)), atol=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_no_iteration_lowers_the_likelihood(seed):
    rng = np.random.default_rng(seed)
    takes = draw(random_model(rng, 5, 8), 1 + seed, rng)
    model = random_model(rng, 5, 8)
    model = replace(model, deviation=model.deviation * 10 ** rng.uniform(-1, 1.5, (5, 2)))
    model, history = training.converge(model, partial(training.reestimate, takes=takes, floor=FLOOR), 25, -np.inf)
    assert len(history) == 25 and np.diff(history).min() > -1e-4 and history[-1] > history[0] + 1
    assert model.deviation.min() >= np.sqrt(FLOOR[0]) and model.chances.min() >= training.LEAST_CHANCE - 1e-12


def test_training_from_a_flat_start_recovers_the_model():
    rng = np.random.default_rng(6)
    mean = np.array([[0.0, 3], [4, -3], [-2, 0], [3, 4]])
    true = IntermediateHMM(mean, rng.uniform(0.2, 0.5, (4, 2)), np.tile([0.5, 0.25, 0.25], (4, 1)), 12)
    takes = draw(true, 120, rng)
    start = training.flat_intermediate(takes, 4, FLOOR)
    assert start.resolution == 12
    model, _ = training.converge(start, partial(training.reestimate, takes=takes, floor=FLOOR), 25, 0.01)
    np.testing.assert_allclose(model.mean, true.mean, atol=0.2)
    np.testing.assert_allclose(model.deviation, true.deviation, atol=0.1)
    np.testing.assert_allclose(model.chances, true.chances, atol=0.12)


@pytest.mark.parametrize(
    "fault", [{"resolution": 2}, {"steps": (2, 2, 4)}, {"chances": np.full((3, 3), 0.5)}, {"mean": np.zeros((3, 1))}]
)
def test_an_impossible_model_is_refused(fault):
    with pytest.raises(ValueError):
        replace(random_model(np.random.default_rng(7)), **fault)
