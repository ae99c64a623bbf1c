"""A ratio of polynomials through sampled values, by linearized rational interpolation.

p(x) / q(x) = y becomes p(x) - y q(x) = 0, which is linear in the coefficients. The least singular vector solves that in
the sense of least squares. See Gonnet, Pachon and Trefethen, Robust rational interpolation and least-squares (2011).
"""

import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pepc.ir.linear_systems import general_solution
from pepc.ir.numbers import Rational
from pepc.tensors.tensor_types import Floats

Powers = tuple[int, ...]
_HIGHEST_DEGREE, _SPARE_SAMPLES = 6, 1


class RationalFit(NamedTuple):
    coefficients: Floats
    """Of the numerator and then of the denominator, up to a common factor."""
    misfit: float
    """The least singular value."""
    next_misfit: float
    """The one before it. The fit is unique only if this is much larger."""


def rational_fit(above: Floats, below: Floats, values: Floats, weights: Floats | None = None) -> RationalFit | None:
    """`above` and `below` hold the monomials, with a row for each sample. None if a column is zero or not finite."""
    system = np.hstack([above, -values[:, None] * below])
    if weights is not None:
        system = system * weights[:, None]
    sizes = np.linalg.norm(system, axis=0)
    if not (np.isfinite(sizes).all() and sizes.all()):
        return None
    # With fewer rows than columns, the short decomposition would leave the null vector out.
    padding = np.zeros((max(0, len(sizes) - len(system)), len(sizes)))
    _, singular, vectors = np.linalg.svd(np.vstack([system / sizes, padding]), full_matrices=False)
    return RationalFit(vectors[-1] / sizes, singular[-1], singular[-2])


def exact_ratio(values: Mapping[Any, Rational]) -> tuple[dict[Powers, Rational], dict[Powers, Rational]] | None:
    """The numerator and denominator of least degrees through exact values at rational points, with samples to spare."""
    count = len(next(iter(values)))

    def monomials(degree: int) -> list[Powers]:
        return [powers for powers in itertools.product(range(degree + 1), repeat=count) if sum(powers) <= degree]

    shapes = [
        (monomials(above), monomials(below)) for above, below in itertools.product(range(_HIGHEST_DEGREE + 1), repeat=2)
    ]
    for shape in sorted(shapes, key=lambda shape: len(shape[0]) + len(shape[1])):
        keys = [(side, powers) for side, own in enumerate(shape) for powers in own]
        if len(keys) - 1 + _SPARE_SAMPLES > len(values):
            return None
        equations = [
            {(side, powers): (1, -value)[side] * math.prod(map(pow, point, powers)) for side, powers in keys}
            for point, value in values.items()
        ]
        solution = general_solution(equations, keys)
        if free := [key for key in keys if key in solution[key]]:
            top, bottom = (
                {powers: solution[side, powers].get(free[0], 0) for powers in own} for side, own in enumerate(shape)
            )
            if len(free) == 1 and any(bottom.values()):
                return top, bottom
    return None
