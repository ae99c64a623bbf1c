"""A ratio of polynomials through sampled values, by linearized rational interpolation.

p(x) / q(x) = y becomes p(x) - y q(x) = 0, which is linear in the coefficients. The least singular vector solves that in
the sense of least squares. See Gonnet, Pachon and Trefethen, Robust rational interpolation and least-squares (2011).
"""

from typing import NamedTuple

import numpy as np

from pepc.tensors.tensor_types import Floats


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
