"""A step in the basis of Nesterov and Todd (SIAM J. Optim. 8, 1998), for the main method and for tuning.

In that basis a Gram matrix and its dual are one diagonal matrix: X = basis diag(spectrum) basis'.
"""

import math
from typing import NamedTuple

import numpy as np

from pepc.tensors.spectra import eigenvectors, least_eigenvalue, upper_factors
from pepc.tensors.tensor_types import Floats, Mask


class Direction(NamedTuple):
    gram: Floats
    dual: Floats
    slacks: Floats
    weights: Floats
    scalars: Floats

    def plus(self, factor: float, other: "Direction") -> "Direction":
        return Direction(*[mine + factor * theirs for mine, theirs in zip(self, other)])

    def scaled(self, primal: float, dual: float) -> "Direction":
        return Direction(*(part * length for part, length in zip(self, (primal, dual, primal, dual, primal))))


class ScaledPoint:
    """What a step needs of a point, apart from the rows and their linear system. Only `signed` rows lie in a cone."""

    def __init__(self, spectrum: Floats, slacks: Floats, weights: Floats, signed: Mask) -> None:
        self.slacks, self.identity = slacks, np.eye(spectrum.shape[1])
        self.diagonal = spectrum[:, :, None] * self.identity
        self.inverse_weights = np.divide(1, weights, np.zeros(len(signed)), where=signed)
        self.inverse_slacks = np.divide(1, slacks, np.zeros(len(signed)), where=signed)
        self.inverse_roots = spectrum**-0.5
        self.sums = spectrum[:, :, None] + spectrum[:, None, :]

    def targets(self, mu: float, predictor: Direction | None = None) -> tuple[Floats, Floats]:
        """The right sides for X S = mu I and s y = mu. A `predictor` adds Mehrotra's second-order term."""
        products = 2 * mu * self.identity
        pairs: Floats | float = mu
        if predictor:
            cross = predictor.gram @ predictor.dual
            products, pairs = products - cross - cross.mT, mu - predictor.slacks * predictor.weights
        return products / self.sums - self.diagonal, pairs * self.inverse_weights - self.slacks

    def lengths(self, direction: Direction, fraction: float, equal: bool = False) -> tuple[float, float]:
        """For each side, that fraction of the longest step that stays in the cones, and at most 1."""
        primal = float((direction.slacks * self.inverse_slacks).min(initial=-fraction))
        dual = float((direction.weights * self.inverse_weights).min(initial=-fraction))
        primal = least_eigenvalue(direction.gram, self.inverse_roots, min(primal, dual) if equal else primal)
        dual = least_eigenvalue(direction.dual, self.inverse_roots, primal if equal else dual)
        if not math.isfinite(primal + dual):
            raise np.linalg.LinAlgError("the direction is not finite")
        if equal:
            primal = dual = min(primal, dual)
        return fraction / -primal, fraction / -dual


def rescaled(basis: Floats, gram: Floats, dual: Floats) -> tuple[Floats, Floats]:
    """The new basis and spectrum, for a Gram matrix and a dual that are written in the old `basis`."""
    factor = upper_factors(gram)
    squares, rotation = eigenvectors(factor @ dual @ factor.mT)
    if not squares.min() > 0:
        raise np.linalg.LinAlgError("the step left the cone")
    spectrum = np.sqrt(squares)
    return basis @ (rotation @ factor).mT / np.sqrt(spectrum)[:, None, :], spectrum
