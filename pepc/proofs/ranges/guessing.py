"""Closed forms for sampled values: powers of ratios of small polynomials. A guess counts only once it is proven."""

import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from pepc.backends.evidence.rational_interpolation import rational_fit
from pepc.backends.evidence.rationalizing import simplest
from pepc.ir.algebra.symbolic import inverse
from pepc.ir.numbers import Number, tidy

Powers = tuple[int, ...]
_HIGHEST_POWER = 60
_SPARE_SAMPLES = 2
_GREATEST_HEIGHT = 3000


def closed_form(
    points: Sequence[Sequence[Fraction]], values: Sequence[float], symbols: Sequence[Number], noise: float
) -> tuple[Number, Number, int] | None:
    """A constant, a base and an exponent. `noise` is the relative error of the values."""
    y = np.array(values)
    if not np.isfinite(y).all() or len(y) <= _SPARE_SAMPLES:
        return None
    if np.abs(y).max() < noise:
        return 0, 1, 1
    x = np.array(points, float)
    for top, bottom, exponent in _shapes(len(symbols), len(y) - _SPARE_SAMPLES):
        if exponent > 1 and y.min() * y.max() <= 0:
            continue
        root = y if exponent == 1 else np.abs(y / y[0]) ** (1 / exponent)
        root = root / np.abs(root).max()
        above, below = (np.prod(x[:, None, :] ** np.array(own), axis=2) for own in (top, bottom))
        fit = rational_fit(above, below, root)
        if fit is None or fit.misfit > noise or fit.next_misfit < 30 * fit.misfit:
            continue
        doubt = min(max(30 * max(fit.misfit, noise / 30) / fit.next_misfit, 1e-9), 2e-3)
        exact = _rational(fit.coefficients[: len(top)], doubt), _rational(fit.coefficients[len(top) :], doubt)
        with np.errstate(all="ignore"):
            shares = y / (above @ np.array(exact[0], float) / (below @ np.array(exact[1], float))) ** exponent
        if not np.isfinite(shares).all() or np.ptp(shares) > 30 * noise * abs(shares[0]):
            continue
        constant = simplest(float(np.median(shares)), 10 * noise * abs(shares[0]))
        # Some fraction is near every number, so only simple ones count.
        heights = [abs(c.numerator) * c.denominator for c in (constant, *exact[0], *exact[1])]
        if max(heights) < _GREATEST_HEIGHT and math.prod(filter(None, heights)) * exponent * noise < 30:
            numerator, denominator = _polynomial(exact[0], top, symbols), _polynomial(exact[1], bottom, symbols)
            return tidy(constant), tidy(numerator * inverse(denominator)), exponent
    return None


def _shapes(count: int, most: int) -> Iterator[tuple[list[Powers], list[Powers], int]]:
    """The monomials above and below, and the exponent; the fewest coefficients first."""

    degrees = [own for own in itertools.product(range(5), repeat=count) if max(own) < 3 or len(set(own)) == 1]
    pairs = itertools.product([list(itertools.product(*(range(d + 1) for d in own))) for own in degrees], repeat=2)
    for top, bottom in sorted(pairs, key=lambda pair: len(pair[0]) + len(pair[1])):
        size = len(top) + len(bottom)
        if size - 1 <= most:
            highest = _HIGHEST_POWER if 2 < size <= 4 * count else 2
            yield from ((top, bottom, exponent) for exponent in range(1, highest + 1))


def _rational(vector: np.ndarray, doubt: float) -> list[Fraction]:
    """Up to a factor."""
    scaled = vector / vector[np.abs(vector).argmax()]
    return [simplest(float(entry), doubt) for entry in scaled]


def _polynomial(factors: Sequence[Fraction], monomials: Sequence[Powers], symbols: Sequence[Number]) -> Number:
    terms = (
        math.prod((s for s, e in zip(symbols, own) for _ in range(e)), start=c) for c, own in zip(factors, monomials)
    )
    return tidy(sum(terms))
