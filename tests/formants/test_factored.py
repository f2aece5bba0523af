"""The factored searches against the trellis core, run on the whole joint state space."""

from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hts_py.formants.best_path import best_path
from hts_py.formants.factored import FactoredHmm, given_states, log_likelihood, marginals
from hts_py.hmm.band import Band
from hts_py.hmm.trellis import Graph, NoPathError, forward_backward, viterbi

SIZES = [(1, 1, 1, 1), (3, 2, 3, 1), (2, 3, 3, 4), (3, 2, 6, 5), (4, 1, 7, 6), (3, 3, 4, 6)]
sized = pytest.mark.parametrize(("states", "formants", "bins", "frames"), SIZES)
seeded = pytest.mark.parametrize("seed", range(3))


def graph_of(initial, final, chances):
    source, target = np.nonzero(chances)
    with np.errstate(divide="ignore"):
        return Graph.of(np.log(initial), np.log(final), source, target, np.log(chances[source, target]))


class Case:
    """A random model with banded moves. If `fixed`, its states go round in one order from state 0."""

    def __init__(self, seed, states, formants, bins, frames, fixed=False):
        random = np.random.default_rng(seed)
        self.start, self.end = random.dirichlet(np.ones(states)), random.uniform(0.2, 1, states)
        self.chances = random.dirichlet(np.ones(states), states)
        if fixed:
            self.start, self.chances = np.eye(states)[0], np.roll(np.eye(states), 1, axis=1) * 0.7
        self.initial = random.uniform(0.1, 1, (states, formants, bins))
        if bins > 3:  # some states cannot hold the outer bins
            self.initial[..., [0, -1]] *= random.random((states, formants, 2)) < 0.5
        jump = np.arange(bins) - np.arange(bins)[:, None]
        self.matrices = random.random((states, formants, bins, bins), np.float32) * ((jump >= -1) & (jump <= 2))
        self.matrices = self.matrices.astype(float)
        self.group = np.arange(states) % 2
        self.emission = random.normal(0, 2, (frames, 2, formants, bins))
        self.hmm = FactoredHmm.of(graph_of(self.start, self.end, self.chances), self.group, self.initial, self.matrices)
        self.shape = (states, *[bins] * formants)

    def trellis(self, formants, root=1):
        """Equation 2's trellis over the states and these formants."""
        initial = np.array([reduce(np.kron, state[formants]) for state in self.initial])
        matrices = np.array([reduce(np.kron, state[formants]) for state in self.matrices])
        chances = np.einsum("ab,aij,bj->aibj", self.chances ** (1 / root), matrices, initial > 0)
        start, end = self.start[:, None] ** (1 / root) * initial, self.end.repeat(initial.shape[1]) ** (1 / root)
        graph = graph_of(start.ravel(), end, chances.reshape(initial.size, -1))
        heard = [[reduce(np.add.outer, frame[group, formants]) for group in self.group] for frame in self.emission]
        return graph, Band.full(initial.size, len(heard)), np.reshape(heard, (len(heard), -1)).T.ravel()

    def joint(self):
        return self.trellis(list(range(len(self.shape) - 1)))


@sized
@seeded
def test_one_state_sequence_makes_the_factored_pass_exact(seed, states, formants, bins, frames):
    case = Case(seed, states, formants, bins, frames, fixed=True)
    exact, found = forward_backward(*case.joint()), marginals(case.hmm, case.emission)
    assert_allclose([found.log_likelihood, log_likelihood(case.hmm, case.emission)], exact.log_likelihood)
    occupancy = exact.occupancy.reshape(*case.shape, frames)
    for axis in range(formants + 1):
        expected = occupancy.sum(axis=tuple(other for other in range(formants + 1) if other != axis)).T
        assert_allclose(found.formants[:, axis - 1] if axis else found.states, expected, atol=1e-10)


@sized
@seeded
def test_free_states_give_the_papers_upper_bound(seed, states, formants, bins, frames):
    case = Case(seed, states, formants, bins, frames)
    excess = log_likelihood(case.hmm, case.emission) - forward_backward(*case.joint()).log_likelihood
    assert excess > 1e-3 if states > 1 and formants > 1 else abs(excess) < 1e-9


@sized
@seeded
def test_marginals_are_those_of_the_product_of_one_trellis_a_formant(seed, states, formants, bins, frames):
    case = Case(seed, states, formants, bins, frames)
    alone = [forward_backward(*case.trellis([formant], root=formants)) for formant in range(formants)]
    gammas = np.array([each.occupancy.reshape(states, bins, frames) for each in alone])
    found, product = marginals(case.hmm, case.emission), gammas.sum(axis=2).prod(axis=0)
    assert_allclose(found.log_likelihood, sum(each.log_likelihood for each in alone))
    assert_allclose(found.states, (product / product.sum(axis=0)).T, atol=1e-10)
    expected = np.einsum("pqjt,qt->tpj", gammas / gammas.sum(axis=2, keepdims=True), product / product.sum(axis=0))
    assert_allclose(found.formants, expected, atol=1e-10)


@sized
@seeded
@pytest.mark.parametrize("fixed", [True, False])
def test_best_path_is_the_joint_viterbi_path(seed, states, formants, bins, frames, fixed):
    case = Case(seed, states, formants, bins, frames, fixed)
    (score, path), found = viterbi(*case.joint()), best_path(case.hmm, case.emission)
    assert_allclose(found.log_probability, score, atol=1e-5)
    assert_array_equal([found.states, *found.bins.T], np.unravel_index(path, case.shape))


def test_the_formants_own_best_paths_can_overstate_the_joint_one():
    case = Case(0, 3, 3, 4, 6)
    separate = sum(viterbi(*case.trellis([formant], root=3))[0] for formant in range(3))
    assert separate > best_path(case.hmm, case.emission).log_probability + 0.1


@seeded
@pytest.mark.parametrize("frames", [1, 2, 6])
def test_known_states_give_the_exact_posterior_and_moments(seed, frames):
    case, states = Case(seed, 6, 1, 3, frames, fixed=True), np.arange(frames)
    case.end[:], case.chances = 1, (case.chances > 0) * 1.0
    graph, band, emission = case.joint()
    exact, heard = forward_backward(graph, band, emission), case.emission[states, case.group[states], 0]
    score, gamma, moments = given_states(case.initial[0, 0], case.matrices[:, 0].copy(), states, heard)
    assert_allclose(score, exact.log_likelihood)
    assert_allclose(gamma, exact.occupancy.reshape(6, 3, frames).sum(axis=0).T, atol=1e-12)
    (state, i), j = np.divmod(graph.source, 3), graph.target % 3
    expected = np.stack([np.bincount(state, exact.arc_counts * value) for value in (j, i * j)], axis=1)
    assert_allclose(moments, expected[: frames - 1], atol=1e-12)


def test_a_long_recording_does_not_underflow():
    case = Case(0, 2, 2, 3, 3000, fixed=True)
    case.emission -= 500
    assert_allclose(marginals(case.hmm, case.emission).log_likelihood, forward_backward(*case.joint()).log_likelihood)


@pytest.mark.parametrize("search", [marginals, log_likelihood, best_path])
def test_a_chain_that_cannot_end_in_time_has_no_path(search):
    case = Case(0, 3, 2, 3, 2, fixed=True)
    with pytest.raises(NoPathError):
        search(case.hmm._replace(graph=graph_of(case.start, np.eye(3)[2], case.chances)), case.emission)
