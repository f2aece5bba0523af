from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from hmmlearn.hmm import GMMHMM, CategoricalHMM, GaussianHMM
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from hts_py.hmm.msd import MSDHMM, NoPathError, Observation


def random_model(rng, states, dims, full=True):
    def covariances(n):
        root = rng.normal(size=(states, n, n))
        return root @ root.transpose(0, 2, 1) + np.eye(n) if full else rng.uniform(0.5, 2, (states, n))

    transitions = rng.random((states, states)) * (rng.random((states, states)) < 0.7) + 0.1 * np.eye(states)
    return MSDHMM(
        rng.dirichlet(np.ones(states)),
        transitions / transitions.sum(axis=1, keepdims=True),
        rng.dirichlet(np.ones(len(dims)) * 3, states),
        [rng.normal(size=(states, n)) * 2 for n in dims],
        [covariances(n) for n in dims],
    )


def random_sequence(rng, dims, frames):
    sequence = []
    for space in rng.integers(len(dims), size=frames):
        others = [g for g, n in enumerate(dims) if n == dims[space] and (g == space or rng.random() < 0.5)]
        sequence.append(Observation(rng.normal(size=dims[space]) * 2, others))
    return sequence


def enumerate_paths(model, sequence):
    """Equation 7, term by term: (states, spaces, probability)."""
    terms = {}
    for (t, (x, spaces)), i in product(enumerate(sequence), range(len(model.initial))):
        for g in spaces:
            density = multivariate_normal(model.means[g][i], model.covariances[g][i]).pdf(x) if len(x) else 1
            terms[t, i, g] = model.weights[i, g] * density
    for states in product(range(len(model.initial)), repeat=len(sequence)):
        moves = model.initial[states[0]] * np.prod([model.transitions[a, b] for a, b in pairwise(states)])
        moves *= 1 if model.final is None else model.final[states[-1]]
        for spaces in product(*(observation.spaces for observation in sequence)):
            yield states, spaces, moves * np.prod([terms[t, i, spaces[t]] for t, i in enumerate(states)])


@pytest.mark.parametrize("seed", range(12))
def test_every_quantity_matches_enumeration(seed):
    rng, dims = np.random.default_rng(seed), [0, 2, 2, 1, 0]
    states, frames = 1 + seed % 3, 1 + seed % 5
    model, sequence = random_model(rng, states, dims, full=seed % 2), random_sequence(rng, dims, frames)
    if seed > 7:
        model = replace(model, final=rng.random(states))
    gamma, xi, by_states = np.zeros((frames, states, len(dims))), np.zeros((states, states)), {}
    for path, spaces, probability in enumerate_paths(model, sequence):
        gamma[np.arange(frames), path, spaces] += probability
        np.add.at(xi, (np.array(path[:-1], int), np.array(path[1:], int)), probability)
        by_states[path] = by_states.get(path, 0) + probability
    total = sum(by_states.values())
    found = model.posteriors(sequence)
    assert_allclose([found.log_likelihood, model.log_likelihood(sequence)], np.log(total))
    assert_allclose(found.gamma, gamma / total, atol=1e-10)
    assert_allclose(found.xi, xi / total, atol=1e-10)
    assert_allclose(np.exp(model.forward(sequence) + model.backward(sequence)), gamma.sum(axis=2), rtol=1e-8)
    score, path = model.viterbi(sequence)
    assert tuple(path) == max(by_states, key=by_states.get)
    assert_allclose(score, np.log(max(by_states.values())))


def peer_step(kind, ours, x, lengths, attributes, **options):
    peer = kind(len(ours.initial), n_iter=1, init_params="", **options)
    for name, value in {"startprob_": ours.initial, "transmat_": ours.transitions, **attributes}.items():
        setattr(peer, name, value.copy())
    before = peer.score(x, lengths)
    return peer.fit(x, lengths), before


def test_the_discrete_case_is_hmmlearns():
    rng = np.random.default_rng(0)
    model, symbols = random_model(rng, 3, [0] * 4), rng.integers(4, size=90)
    peer, expected = peer_step(CategoricalHMM, model, symbols[:, None], [50, 40], {"emissionprob_": model.weights})
    sequence = [Observation([], [symbol]) for symbol in symbols]
    new, log_likelihood = model.reestimate([sequence[:50], sequence[50:]])
    assert_allclose(log_likelihood, expected)
    for ours, theirs in [
        (new.initial, peer.startprob_),
        (new.transitions, peer.transmat_),
        (new.weights, peer.emissionprob_),
    ]:
        assert_allclose(ours, theirs, atol=1e-9)
    assert list(new.viterbi(sequence)[1]) == list(peer.predict(symbols[:, None]))


@pytest.mark.parametrize("kind", ["full", "diag"])
def test_the_gaussian_mixture_case_is_hmmlearns(kind):
    rng = np.random.default_rng(1)
    model, x = random_model(rng, 2, [2, 2, 2], kind == "full"), rng.normal(size=(200, 2)) * 2
    means = np.stack(model.means, axis=1)
    start = {"weights_": model.weights, "means_": means, "covars_": np.stack(model.covariances, axis=1)}
    peer, expected = peer_step(GMMHMM, model, x, None, start, n_mix=3, covariance_type=kind)
    new, log_likelihood = model.reestimate([[Observation(row, [0, 1, 2]) for row in x]])
    assert_allclose(log_likelihood, expected)
    assert_allclose(new.transitions, peer.transmat_, atol=1e-9)
    assert_allclose(new.weights, peer.weights_, atol=1e-9)
    assert_allclose(np.stack(new.means, axis=1), peer.means_, atol=1e-8)
    # hmmlearn centres a mixture's covariances on the old means, and equation 20 on the new.
    shift = peer.means_ - means
    excess = shift[..., None] * shift[..., None, :] if kind == "full" else shift**2
    assert_allclose(np.stack(new.covariances, axis=1), peer.covars_ - excess, atol=1e-7)


def test_the_single_gaussian_case_is_hmmlearns():
    rng = np.random.default_rng(2)
    model, x = random_model(rng, 3, [2]), rng.normal(size=(150, 2)) * 2
    start = {"means_": model.means[0], "covars_": model.covariances[0]}
    peer, _ = peer_step(GaussianHMM, model, x, None, start, covariance_type="full", covars_prior=0)
    new, _ = model.reestimate([[Observation(row, [0]) for row in x]])
    assert_allclose(new.covariances[0], peer.covars_, atol=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_every_iteration_raises_the_likelihood(seed):
    rng, dims = np.random.default_rng(seed), [0, 1, 1, 3]
    sequences = [random_sequence(rng, dims, 60) for _ in range(3)]
    _, history = random_model(rng, 3, dims, seed % 2).fit(sequences, iterations=12, tolerance=-np.inf)
    assert len(history) == 12
    assert (np.diff(history) > 0).all()


def test_samples_follow_the_model():
    model = random_model(np.random.default_rng(5), 2, [0, 2])
    model = replace(model, transitions=np.array([[0.8, 0.2], [0.3, 0.7]]))
    observations, states = model.sample(6000, seed=1)
    assert np.mean(states[1:][states[:-1] == 0]) == pytest.approx(0.2, abs=0.03)
    x = np.array([o.x for o, state in zip(observations, states, strict=True) if state == 0 and o.spaces == (1,)])
    assert len(x) / (states == 0).sum() == pytest.approx(model.weights[0, 1], abs=0.03)
    assert_allclose(x.mean(axis=0), model.means[1][0], atol=0.2)
    assert_allclose(np.cov(x.T), model.covariances[1][0], atol=0.4)
    ending = replace(model, final=np.array([0.0, 1.0]))
    assert {ending.sample(4, seed)[1][-1] for seed in range(20)} == {1}


def test_impossible_and_ill_formed_input():
    model = MSDHMM([1.0], [[1.0]], [[1.0, 0.0]], [np.zeros((1, 0)), [[0.0]]], [np.zeros((1, 0)), [[1.0]]])
    assert model.log_likelihood([Observation([1.0], [1])]) == -np.inf
    with pytest.raises(NoPathError):
        model.viterbi([Observation([1.0], [1])])
    with pytest.raises(ValueError, match="observation 0 has 1 dimensions"):
        model.viterbi([Observation([1.0], [0])])
    with pytest.raises(ValueError, match="transitions"):
        replace(model, transitions=[[0.5]])
    with pytest.raises(ValueError, match="positive definite"):
        replace(model, covariances=[np.zeros((1, 0)), [[-1.0]]])
