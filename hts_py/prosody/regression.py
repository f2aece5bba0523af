"""Categorical multiple regression: Hayashi's quantification of the first kind (equations 3-5)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

Sample = Mapping[str, str]


@dataclass(frozen=True)
class Regression:
    """A prediction is `mean` plus the score of the sample's category in each factor.

    Scores average to zero within each factor, so a category that was never seen scores zero.
    """

    mean: float
    scores: Mapping[str, Mapping[str, float]]
    counts: Mapping[str, Mapping[str, int]]
    partial_correlations: Mapping[str, float]

    def predict(self, sample: Sample) -> float:
        return self.mean + sum(scores.get(sample[factor], 0.0) for factor, scores in self.scores.items())


def fit_regression(samples: Sequence[Sample], values: np.ndarray, factors: Sequence[str], ridge: float) -> Regression:
    """Least squares, with `ridge` times the squared scores added. Factors that repeat each other share their effect."""
    tables = [np.unique([sample[factor] for sample in samples], return_inverse=True) for factor in factors]
    blocks = [codes[:, None] == np.arange(len(names)) for names, codes in tables]
    design = np.hstack([block - block.mean(axis=0) for block in blocks])
    normal = design.T @ design + ridge * np.eye(design.shape[1])
    solution = np.linalg.lstsq(normal, design.T @ (values - values.mean()), rcond=1e-10)[0]
    scores, counts, effects = {}, {}, []
    for factor, (names, codes) in zip(factors, tables, strict=True):
        own, solution = solution[: len(names)] - solution[codes].mean(), solution[len(names) :]
        scores[factor] = dict(zip(names.tolist(), own.tolist(), strict=True))
        counts[factor] = dict(zip(names.tolist(), np.bincount(codes).tolist(), strict=True))
        effects.append(own[codes])
    partial = {factor: _partial_correlation(np.array(effects), index, values) for index, factor in enumerate(factors)}
    return Regression(float(values.mean()), scores, counts, partial)


def _partial_correlation(effects: np.ndarray, index: int, values: np.ndarray) -> float:
    """Between one factor's scores and the values, with the other factors' scores regressed out of both."""
    others, pair = np.delete(effects, index, axis=0).T, np.column_stack([effects[index], values - values.mean()])
    mine, target = (pair - others @ np.linalg.lstsq(others, pair, rcond=1e-10)[0]).T
    size = np.linalg.norm(mine) * np.linalg.norm(target)
    return float(mine @ target / size) if size > 1e-9 * (pair[:, 1] @ pair[:, 1]) > 0 else 0.0
