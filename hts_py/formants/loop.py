"""The HMM that a whole recording is tracked with: one sex's vowels, in a loop with two states for all else."""

from typing import NamedTuple

import numpy as np

from hts_py.formants.factored import FactoredHmm
from hts_py.formants.model import STATES, FormantModel
from hts_py.formants.transitions import Transitions
from hts_py.hmm.trellis import Graph

OTHER, NONE = "other", "-"  # formants that fit no trained vowel or move too fast for one; and no formants to be seen
_FREE_STEPS = np.array([[1.6, 3.2, 3.2], [2.5, 5.0, 5.0]])  # in bins a frame, for those two states
_FREE_STAY = 0.9
_WIDENING = 1.3  # running speech goes beyond the vowels of a table
_SUPPORT = 4.0  # in deviations: a formant lies no farther from its state's mean
# With the marginal of equation 11 at full weight in every frame, the class mean drowns the spectrum. With none, the
# class hardly matters to a formant that keeps still.
_PULL = 0.1


class Loop(NamedTuple):
    """`phones` names each state, `OTHER` and `NONE` last. `log_marginal` is `(states, P, N)`."""

    sex: str
    phones: list[str]
    hmm: FactoredHmm
    log_marginal: np.ndarray


def build_loop(model: FormantModel, sex: str, phone: str | None = None) -> Loop:
    """With `phone`, that is its only vowel."""
    chosen = np.array(
        [index for index, (its, name) in enumerate(model.classes) if its == sex and phone in (None, name)]
    )
    vowels = model.transitions.take((chosen[:, None] * STATES + np.arange(STATES)).ravel())
    own = np.repeat([its == sex for its, _ in model.classes], STATES)
    free = _free_states(model.transitions.take(own))
    transitions = Transitions(*map(np.vstack, zip(vowels, free, strict=True)))
    marginal = transitions.marginal(_SUPPORT)
    pull = (marginal / _free_states(model.transitions).marginal()[0]) ** _PULL
    pull[-2:] = 1
    places = [*range(STATES)] * len(chosen) + [STATES // 2, STATES]
    group = np.array(places) if model.network is None else (np.array(places) == STATES).astype(np.int64)
    hmm = FactoredHmm.of(_graph(model.stay[chosen]), group, marginal, transitions.matrices() * pull[..., None])
    phones = [model.classes[index][1] for index in chosen.repeat(STATES)] + [OTHER, NONE]
    return Loop(sex, phones, hmm, np.log(transitions.marginal()))


def _free_states(vowels: Transitions) -> Transitions:
    """Two states whose formants wander over the range of all the vowels."""
    mean = np.tile(vowels.mean.mean(axis=0), (2, 1))
    spread = _WIDENING * np.sqrt(vowels.mean.var(axis=0) + (vowels.spread**2).mean(axis=0))
    spread = np.tile(np.maximum(spread, 1.5 * _FREE_STEPS.max(axis=0)), (2, 1))
    return Transitions(mean, spread, mean, np.sqrt(1 - (_FREE_STEPS / spread) ** 2), _FREE_STEPS)


def _graph(stay: np.ndarray) -> Graph:
    """Each vowel is a chain, entered from and left to a free state. A recording may start and end anywhere."""
    size = len(stay) * STATES
    chances = np.zeros((size + 2, size + 2))
    inner, leave = np.flatnonzero(np.arange(size) % STATES < STATES - 1), 1 - stay.repeat(STATES)
    chances[inner, inner + 1] = leave[inner]
    chances[STATES - 1 : size : STATES, size:] = (1 - stay[:, None]) / 2
    chances[size:, :size:STATES] = (1 - _FREE_STAY) / 2 / len(stay)
    chances[size:, size:] = (1 - _FREE_STAY) / 2
    np.fill_diagonal(chances, [*(1 - leave), _FREE_STAY, _FREE_STAY])
    source, target = np.nonzero(chances)
    start = np.full(size + 2, -np.log(size + 2))
    return Graph.of(start, np.zeros(size + 2), source, target, np.log(chances[source, target]))
