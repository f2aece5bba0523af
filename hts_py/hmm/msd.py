"""The multi-space probability distribution HMM of Tokuda et al. (1999), in full. Equation numbers are the paper's."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular

from hts_py.hmm import trellis
from hts_py.hmm.band import Band
from hts_py.hmm.trellis import NoPathError

__all__ = ["MSDHMM", "NoPathError", "Observation", "Posteriors"]


class Observation(NamedTuple):
    """A vector, empty for a discrete symbol, and the spaces that it may come from (equation 3)."""

    x: ArrayLike
    spaces: Sequence[int]


class Posteriors(NamedTuple):
    """`gamma[t, i, g]` is equation 21; `xi[i, j]` is equation 22 summed over time."""

    log_likelihood: float
    gamma: np.ndarray
    xi: np.ndarray


_BySpace = list[tuple[np.ndarray, np.ndarray]]  # for each space, the frames that name it (equation 15) and their x


def _log(probability: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.log(probability)


def _normalised(counts: np.ndarray, previous: np.ndarray) -> np.ndarray:
    total = counts.sum(axis=-1, keepdims=True)
    return np.divide(counts, total, out=previous.copy(), where=total > 0)


@dataclass(frozen=True, eq=False)
class MSDHMM:
    """N states and G spaces: `initial` is `(N,)`, `transitions` `(N, N)` and `weights` `(N, G)`.

    For space g of n dimensions, 0 included, `means[g]` is `(N, n)` and `covariances[g]` is `(N, n)` if diagonal or
    `(N, n, n)` if full. `final`, `(N,)`, weighs the last state, as when a sequence must end in a given one.
    """

    initial: np.ndarray
    transitions: np.ndarray
    weights: np.ndarray
    means: Sequence[np.ndarray]
    covariances: Sequence[np.ndarray]
    final: np.ndarray | None = None

    def __post_init__(self) -> None:
        for name in ("means", "covariances"):
            object.__setattr__(self, name, tuple(np.array(part, float) for part in getattr(self, name)))
        states, spaces = len(self.initial), len(self.means)
        for name, shape in (("initial", (states,)), ("transitions", (states, states)), ("weights", (states, spaces))):
            value = np.array(getattr(self, name), float)
            if value.shape != shape or (value < 0).any() or not np.allclose(value.sum(axis=-1), 1):
                raise ValueError(f"{name} must have shape {shape} and hold probabilities that sum to 1")
            object.__setattr__(self, name, value)
        if self.final is not None and (np.shape(self.final) != (states,) or np.min(self.final) < 0):
            raise ValueError(f"final must hold {states} weights, none negative")
        if len(self.covariances) != spaces:
            raise ValueError(f"there are means for {spaces} spaces but covariances for {len(self.covariances)}")
        for space, (mean, covariance) in enumerate(zip(self.means, self.covariances, strict=True)):
            if mean.ndim != 2 or len(mean) != states or not np.isfinite(mean).all():
                raise ValueError(f"means[{space}] must be finite, with shape ({states}, dimensions)")
            if covariance.shape not in (mean.shape, (*mean.shape, mean.shape[1])):
                raise ValueError(f"covariances[{space}] must have shape {mean.shape} or {(*mean.shape, mean.shape[1])}")
        self._factors  # noqa: B018  (refuses a covariance that is not positive definite)

    @cached_property
    def _factors(self) -> list[np.ndarray]:
        """Cholesky factors of the covariances."""
        factors = []
        for space, covariance in enumerate(self.covariances):
            full = covariance if covariance.ndim == 3 else covariance[:, :, None] * np.eye(covariance.shape[1])
            try:
                factors.append(np.linalg.cholesky(full))
            except np.linalg.LinAlgError:
                raise ValueError(f"covariances[{space}] is not positive definite") from None
        return factors

    @cached_property
    def _graph(self) -> trellis.Graph:
        source, target = np.nonzero(self.transitions)
        final = np.zeros(len(self.initial)) if self.final is None else _log(np.array(self.final, float))
        return trellis.Graph.of(_log(self.initial), final, source, target, np.log(self.transitions[source, target]))

    def _by_space(self, observations: Sequence[Observation]) -> _BySpace:
        if len(observations) == 0:
            raise ValueError("a sequence needs at least one observation")
        frames: list[list[int]] = [[] for _ in self.means]
        for t, (x, spaces) in enumerate(observations):
            if len(spaces) == 0:
                raise ValueError(f"observation {t} names no space")
            for space in set(spaces):
                if not 0 <= space < len(self.means) or np.size(x) != self.means[space].shape[1]:
                    raise ValueError(f"observation {t} has {np.size(x)} dimensions, which space {space} does not")
                frames[space].append(t)
        grouped = []
        for times, mean in zip(frames, self.means, strict=True):
            x = np.array([np.ravel(observations[t][0]) for t in times], float).reshape(len(times), mean.shape[1])
            if not np.isfinite(x).all():
                raise ValueError(f"observation {times[np.isfinite(x).all(axis=1).argmin()]} is not finite")
            grouped.append((np.array(times, int), x))
        return grouped

    def _log_terms(self, grouped: _BySpace, frames: int) -> np.ndarray:
        """`(frames, N, G)`: the terms of equation 6."""
        terms = np.full((frames, *self.weights.shape), -np.inf)
        for space, (times, x) in enumerate(grouped):
            terms[times, :, space] = _log(self.weights[:, space])
            for state, factor in enumerate(self._factors[space] if x.size else ()):
                z = solve_triangular(factor, (x - self.means[space][state]).T, lower=True)
                normaliser = np.log(np.diag(factor) * np.sqrt(2 * np.pi)).sum()
                terms[times, state, space] -= 0.5 * (z**2).sum(axis=0) + normaliser
        return terms

    def _cells(self, log_emissions: np.ndarray) -> tuple[Band, np.ndarray]:
        return Band.full(len(self.initial), len(log_emissions)), log_emissions.T.ravel()

    def log_emissions(self, observations: Sequence[Observation]) -> np.ndarray:
        """`(frames, N)`: ln b_i(o_t), equation 6."""
        return np.logaddexp.reduce(self._log_terms(self._by_space(observations), len(observations)), axis=2)

    def forward(self, observations: Sequence[Observation]) -> np.ndarray:
        """`(frames, N)`: ln alpha, equation 8."""
        emissions = self.log_emissions(observations)
        return trellis.arrivals(self._graph, *self._cells(emissions)).reshape(-1, len(emissions)).T + emissions

    def backward(self, observations: Sequence[Observation]) -> np.ndarray:
        """`(frames, N)`: ln beta, equation 9."""
        emissions = self.log_emissions(observations)[::-1]
        return trellis.arrivals(self._graph.reversed(), *self._cells(emissions)).reshape(-1, len(emissions)).T[::-1]

    def log_likelihood(self, observations: Sequence[Observation]) -> float:
        """Equation 7; minus infinity for a sequence that the model cannot produce."""
        return float(np.logaddexp.reduce(self.forward(observations)[-1] + self._graph.final))

    def viterbi(self, observations: Sequence[Observation]) -> tuple[float, np.ndarray]:
        """The log probability of the likeliest state sequence, and that sequence."""
        return trellis.viterbi(self._graph, *self._cells(self.log_emissions(observations)))

    def posteriors(self, observations: Sequence[Observation]) -> Posteriors:
        return self._posteriors(self._by_space(observations), len(observations))

    def _posteriors(self, grouped: _BySpace, frames: int) -> Posteriors:
        terms = self._log_terms(grouped, frames)
        emissions = np.logaddexp.reduce(terms, axis=2)
        log_likelihood, occupancy, arc_counts = trellis.forward_backward(self._graph, *self._cells(emissions))
        shares = np.exp(terms - np.where(emissions > -np.inf, emissions, 0)[:, :, None])
        xi = np.zeros_like(self.transitions)
        xi[self._graph.source, self._graph.target] = arc_counts
        return Posteriors(log_likelihood, occupancy.reshape(-1, frames).T[:, :, None] * shares, xi)

    def reestimate(
        self, sequences: Iterable[Sequence[Observation]], *, variance_floor: float = 1e-6
    ) -> tuple["MSDHMM", float]:
        """One step of equations 16-20: the new model, and the log likelihood under this one.

        No direction's variance goes under `variance_floor`. What the data never reach keeps its value.
        """
        grouped, posteriors = [], []
        for sequence in sequences:
            grouped.append(self._by_space(sequence))
            posteriors.append(self._posteriors(grouped[-1], len(sequence)))
        if not posteriors:
            raise ValueError("re-estimation needs at least one sequence")
        means, covariances = [part.copy() for part in self.means], [part.copy() for part in self.covariances]
        for space in range(len(means)):
            x = np.concatenate([group[space][1] for group in grouped])
            gamma = np.concatenate([p.gamma[g[space][0], :, space] for g, p in zip(grouped, posteriors, strict=True)])
            for state in np.flatnonzero(gamma.sum(axis=0) > 0) if x.size else ():
                share = gamma[:, state] / gamma[:, state].sum()
                means[space][state] = share @ x
                centred = x - means[space][state]
                if covariances[space].ndim == 2:
                    covariances[space][state] = np.maximum(share @ centred**2, variance_floor)
                else:
                    values, vectors = np.linalg.eigh((share * centred.T) @ centred)
                    covariances[space][state] = (vectors * np.maximum(values, variance_floor)) @ vectors.T
        model = replace(
            self,
            initial=_normalised(np.sum([p.gamma[0].sum(axis=1) for p in posteriors], axis=0), self.initial),
            transitions=_normalised(np.sum([p.xi for p in posteriors], axis=0), self.transitions),
            weights=_normalised(np.sum([p.gamma.sum(axis=0) for p in posteriors], axis=0), self.weights),
            means=means,
            covariances=covariances,
        )
        return model, sum(p.log_likelihood for p in posteriors)

    def fit(
        self,
        sequences: Sequence[Sequence[Observation]],
        *,
        iterations: int = 20,
        tolerance: float = 1e-4,
        variance_floor: float = 1e-6,
    ) -> tuple["MSDHMM", list[float]]:
        """Re-estimate until the log likelihood gains under `tolerance`: the model, and the likelihood at each step."""
        model, history = self, []
        for _ in range(iterations):
            model, log_likelihood = model.reestimate(sequences, variance_floor=variance_floor)
            history.append(log_likelihood)
            if len(history) > 1 and history[-1] - history[-2] < tolerance:
                break
        return model, history

    def sample(
        self, frames: int, seed: int | np.random.Generator | None = None
    ) -> tuple[list[Observation], np.ndarray]:
        """Observations, each naming the space it was drawn from, and their states. `final` is respected."""
        rng = np.random.default_rng(seed)
        # ahead[k] is each state's chance of a permitted ending k frames later.
        band = Band.full(len(self.initial), frames)
        ahead = trellis.arrivals(self._graph.reversed(), band, np.zeros(band.cells)).reshape(len(self.initial), -1).T
        observations, states = [], []
        chances = self.initial
        for remaining in range(frames - 1, -1, -1):
            scores = _log(chances) + ahead[remaining]
            if scores.max() == -np.inf:
                raise NoPathError(f"no sequence of {frames} states ends where `final` allows")
            state = rng.choice(len(scores), p=np.exp(scores - np.logaddexp.reduce(scores)))
            space = int(rng.choice(len(self.means), p=self.weights[state] / self.weights[state].sum()))
            mean = self.means[space][state]
            x = mean + self._factors[space][state] @ rng.standard_normal(len(mean))
            observations.append(Observation(x, (space,)))
            states.append(state)
            chances = self.transitions[state]
        return observations, np.array(states, int)
