"""The data of one function, as far as the conditions of a block class see it."""

from typing import NamedTuple

import numpy as np

from pepc.ir.curvature import Curvature
from pepc.tensors.tensor_types import Floats


class Planes(NamedTuple):
    """The tangents of the convex function F of a `Curvature`."""

    gaps: Floats
    """How far F lies at point i above tangent j."""
    grams: Floats
    """For each curved block, the inner products of the slopes on it, over its constant."""
    blocks: tuple[int, ...]

    @staticmethod
    def of(curvature: Curvature, points: list[Floats], gradients: list[Floats], values: Floats) -> "Planes":
        """`points` and `gradients` have a matrix for each block, with a row for each evaluation."""
        gaps, grams = values[:, None] - values, []
        for block, (x, g) in enumerate(zip(points, gradients)):
            steps, shift = x[:, None] - x, float(curvature.shift[block])
            gaps += (steps * (shift / 2 * steps - g)).sum(2)
            if block in curvature.curved:
                slopes = g - g.mean(0) + shift * (x - x.mean(0))
                grams.append(slopes @ slopes.T / float(curvature.constant(block)))
        return Planes(gaps, np.array(grams), tuple(curvature.curved))

    @property
    def changes(self) -> Floats:
        """For each curved block and two points: the squared change of the slope, over twice the constant."""
        squares = np.einsum("ljj->lj", self.grams)
        return (squares[:, :, None] + squares[:, None]) / 2 - self.grams
