"""Trajectories that move gradually from template to template (after Henter and Kleijn 2011).

A template stands at the centre of each state, and a frame between two centres is interpolated
linearly between their templates.
"""

from typing import NamedTuple

import numpy as np


def subdivided(durations: np.ndarray, parts: int) -> np.ndarray:
    """Turn `(phones, states)` durations into `(phones, parts)`, each an equal share of the states."""
    states = durations.shape[1]
    edges = np.linspace(0, states, parts + 1)
    share_before_edge = np.clip(edges - np.arange(states)[:, None], 0, 1)
    return durations @ np.diff(share_before_edge, axis=1)


class Movement(NamedTuple):
    """This places each frame `share` of the way from the template `left` to the next.

    `left` is `(frames,)`, `share` is `(frames, 1)`, and `templates` is how many there are.
    """

    left: np.ndarray
    share: np.ndarray
    templates: int

    @classmethod
    def of(cls, durations: np.ndarray) -> "Movement":
        """Place the frames of states with these durations, which need not be whole."""
        lengths = durations.ravel().astype(np.float64)
        count = len(lengths)
        frame_centres = np.arange(round(lengths.sum())) + 0.5
        state_centres = np.cumsum(lengths) - lengths / 2
        place = np.interp(frame_centres, state_centres, np.arange(count))
        left = np.minimum(place.astype(np.int64), max(count - 2, 0))
        return cls(left, (place - left)[:, None], count)

    def at(self, frames: np.ndarray) -> "Movement":
        """Keep only these frames."""
        return self._replace(left=self.left[frames], share=self.share[frames])

    def through(self, templates: np.ndarray) -> np.ndarray:
        """Return the `(frames, dims)` trajectory through `(templates, dims)`."""
        start = templates.take(self.left, axis=0)
        end = templates.take(self.left + 1, axis=0, mode="clip")
        return start + self.share * (end - start)
