"""The richer observation of a release: the whole spectrum of each frame, given its state and the frame before.

It does not depend on any formant, so equation 4 still holds and its log is added to that of equation 10.
"""

from typing import NamedTuple

import numpy as np

from hts_py.acoustics.melcepstrum import to_mel_cepstrum

_ORDER, _ALPHA = 16, 0.42
_RIDGE = 0.05  # in squared nepers, as of one frame: it keeps the fit sound with few releases
_POOLED_FRAMES = 100  # a state's covariance is drawn to that of its frame as if by this many more


def release_cepstra(power: np.ndarray) -> np.ndarray:
    """Mel-cepstra of `(..., frames, bins)` spectra, with the level taken against each release's loudest frame."""
    cepstra = to_mel_cepstrum(power.reshape(-1, power.shape[-1]), _ORDER, _ALPHA).reshape(*power.shape[:-1], -1)
    cepstra[..., 0] -= cepstra[..., 0].max(axis=-1, keepdims=True)
    return cepstra


def _earlier(cepstra: np.ndarray) -> np.ndarray:
    return np.concatenate([np.zeros_like(cepstra[..., :1, :]), cepstra[..., :-1, :]], axis=-2)


class CepstralModel(NamedTuple):
    """Gaussians about `offset + earlier frame @ carry`. Chains share `carry`, `(frames, dims, dims)`.

    `offset` is `(chains, frames, dims)`, and `whitening`, with one more `dims`, the inverse root of the covariance.
    """

    carry: np.ndarray
    offset: np.ndarray
    whitening: np.ndarray

    @classmethod
    def fit(cls, cepstra: np.ndarray, chain: np.ndarray) -> "CepstralModel":
        """From `(releases, frames, dims)` and the number of each release's chain."""
        member, ridge = np.eye(chain.max() + 1)[chain], _RIDGE * np.eye(cepstra.shape[-1])

        def means(values: np.ndarray) -> np.ndarray:
            return np.tensordot(member / member.sum(axis=0), values, (0, 0))

        earlier = _earlier(cepstra)
        centred = earlier - means(earlier)[chain]
        scatter, cross = (np.einsum("rtd,rte->tde", centred, other) for other in (centred, cepstra))
        carry = np.linalg.solve(scatter + ridge, cross)
        news = cepstra - np.einsum("rtd,tde->rte", earlier, carry)
        residual = news - means(news)[chain]
        own = np.einsum("rc,rtd,rte->ctde", member, residual, residual, optimize=True)
        pooled = (own.sum(axis=0) + ridge) / len(chain)
        covariance = (own + _POOLED_FRAMES * pooled) / (member.sum(axis=0) + _POOLED_FRAMES)[:, None, None, None]
        return cls(carry, means(news), np.linalg.inv(np.linalg.cholesky(covariance)))

    def score(self, cepstra: np.ndarray) -> np.ndarray:
        """The log density of each frame of one release in each chain, `(chains, frames)`."""
        residual = cepstra - np.einsum("td,tde->te", _earlier(cepstra), self.carry) - self.offset
        white = np.einsum("ctde,cte->ctd", self.whitening, residual)
        scale = np.log(np.diagonal(self.whitening, axis1=2, axis2=3) / np.sqrt(2 * np.pi))
        return (scale - 0.5 * white**2).sum(axis=-1)
