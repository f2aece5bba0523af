"""The map from one speaker's templates of a phone to another's.

It is a linear transform, with Gaussian kernels for what that misses. `adaptation` fits it.
"""

from typing import NamedTuple

import numpy as np

# Stored maps were fitted with the weight and the width below, so both are part of the voice format.

# A template is seen with those this share of a phone before and after it. Further shows more of
# the phone's movement, and less of the sound itself.
_REACH = 3 / 7
# What those two neighbours count for in a distance, against 1 for the template itself.
_SIDE_WEIGHT = 0.5
# A kernel's standard deviation, where the templates' variances sum to 1. Narrower fits finer
# differences, and needs more speech.
_KERNEL_WIDTH = 0.8


class TemplateMap(NamedTuple):
    """This maps a phone's `inputs` templates by the base to `outputs` templates by the new speaker.

    `places`, `(3, outputs, inputs)`, interpolates the base's templates at each of ours, and before
    and after it. Less `centre` and over `scale`, those three make a point. The kernels sit on the
    points `anchors`. `weights` has a row for each kernel, for each coordinate, and for the bias.
    """

    places: np.ndarray
    centre: np.ndarray
    scale: np.ndarray
    anchors: np.ndarray
    weights: np.ndarray

    @staticmethod
    def places_between(inputs: int, outputs: int) -> np.ndarray:
        """Return `places` for templates that are spread evenly over the phone."""
        input_times = (np.arange(inputs) + 0.5) / inputs
        output_times = (np.arange(outputs) + 0.5) / outputs
        wanted = np.add.outer([0, -_REACH, _REACH], output_times)
        shares = np.dstack([np.interp(wanted, input_times, row) for row in np.eye(inputs)])
        side_weights = np.array([1, _SIDE_WEIGHT, _SIDE_WEIGHT])
        return (shares * side_weights[:, None, None]).astype(np.float32)

    def points(self, templates: np.ndarray) -> np.ndarray:
        """Turn `(phones, inputs, dims)` templates into `(phones * outputs, 3 * dims)` points."""
        standard = ((templates - self.centre) / self.scale).astype(np.float32)
        seen = (self.places @ standard[:, None]).transpose(0, 2, 1, 3)
        return seen.reshape(-1, 3 * len(self.centre))

    def kernels(self, points: np.ndarray) -> np.ndarray:
        """Return exp(-|point - anchor|^2 / (2 width^2)), `(points, anchors)`.

        The width is widened by as much as the two neighbours add to a point's length.
        """
        anchor_squares = np.einsum("ij,ij->i", self.anchors, self.anchors)
        closeness = 2 * points @ self.anchors.T
        closeness -= anchor_squares
        closeness -= np.einsum("ij,ij->i", points, points)[:, None]
        closeness /= np.float32(2 * _KERNEL_WIDTH**2 * (1 + 2 * _SIDE_WEIGHT**2))
        return np.exp(closeness, out=closeness)

    def regressors(self, templates: np.ndarray) -> np.ndarray:
        """Return what `weights` multiplies: a row for each output template of each phone."""
        points = self.points(templates)
        kernels = self.kernels(points) if len(self.anchors) else points[:, :0]
        return np.concatenate([kernels, points, np.ones((len(points), 1), np.float32)], axis=1)

    def apply(self, templates: np.ndarray) -> np.ndarray:
        """Return the new speaker's templates, `(phones, outputs, their dims)`."""
        outputs = self.places.shape[1]
        return (self.regressors(templates) @ self.weights).reshape(len(templates), outputs, -1)

    def fits(self, given: tuple[int, ...], made: tuple[int, ...]) -> bool:
        """Say whether it takes a phone's templates from the first shape to the second."""
        inputs, dims = given
        outputs, output_dims = made
        kernels = len(self.anchors)
        return (
            self.places.shape == (3, outputs, inputs)
            and self.centre.shape == self.scale.shape == (dims,)
            and self.anchors.shape == (kernels, 3 * dims)
            and self.weights.shape == (kernels + 3 * dims + 1, output_dims)
            and bool((self.scale > 0).all())
        )
