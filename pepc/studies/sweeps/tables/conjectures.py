"""Guessing a closed form: a ratio of polynomials with small integer coefficients."""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyvander

from pepc.backends.evidence.rational_interpolation import rational_fit
from pepc.studies.sweeps.tables.series import Series

FEWEST_VALUES = 4
_HIGHEST_DEGREES = 5
"""Of the numerator and the denominator together."""
_LARGEST_COEFFICIENT = 5000
# With larger coefficients there are so many formulas that one would match by chance.
_MOST_DIGITS = 9
_TIGHTEST, _ACCURACY_FACTOR = 2e-8, 3


class Conjecture(NamedTuple):
    """A formula that matches the numerical values of a series. It is not proven."""

    series: str
    x: str
    formula: str
    """An expression of the language."""
    fitted_on: tuple[float, ...]
    tested_on: tuple[float, ...]
    """Values of `x` that had no part in finding the formula."""
    misfit: float
    """The largest relative error at those."""

    def __str__(self) -> str:
        return (
            f"{self.series}: conjecture, not proven: value = {self.formula}\n"
            f"  found from {self._listed(self.fitted_on)}; "
            f"it predicts {self._listed(self.tested_on)} with relative misfit {self.misfit:.1e}"
        )

    def _listed(self, places: tuple[float, ...]) -> str:
        words = [f"{place:g}" for place in places]
        return f"{self.x} = {', '.join(words if len(words) < 5 else [*words[:2], '...', words[-1]])}"


def conjectured(series: Series, start: float | None) -> Conjecture | None:
    """The formula of lowest degree that the first values give and the last third confirms."""
    places, rows = series.reliable(start)
    if len(places) < FEWEST_VALUES:
        return None
    x, y = np.array(places, float), np.array([row.value for row in rows], float)
    tolerance = np.array([max(_TIGHTEST, _ACCURACY_FACTOR * (row.accuracy or 0)) for row in rows])
    known = len(x) - max(2, len(x) // 3)
    for degrees in range(min(_HIGHEST_DEGREES + 1, known)):
        for top in range(degrees + 1):
            with np.errstate(all="ignore"):
                above, below = polyvander(x, top), polyvander(x, degrees - top)
                found = _integers(above[:known], below[:known], y[:known], tolerance[:known])
                if found is None:
                    continue
                errors = _errors(found, above, below, y)[known:]
            if (errors <= tolerance[known:]).all():
                formula = _formula(found[: top + 1], found[top + 1 :], series.x)
                fitted_on, tested_on = tuple(places[:known]), tuple(places[known:])
                return Conjecture(series.label, series.x, formula, fitted_on, tested_on, float(errors.max()))
    return None


def _errors(coefficients: Any, above: Any, below: Any, y: Any) -> Any:
    split = above.shape[1]
    return abs((coefficients[..., :split] @ above.T) / (coefficients[..., split:] @ below.T) / y - 1)


def _integers(above: Any, below: Any, y: Any, tolerance: Any) -> Any:
    """The smallest integer coefficients, of the numerator and then of the denominator, that match; or None."""
    fit = rational_fit(above, below, y, weights=1 / (y * abs(below).sum(1)))
    if fit is None:
        return None
    direction = fit.coefficients
    candidates = np.rint(np.arange(1, _LARGEST_COEFFICIENT + 1)[:, None] * direction / abs(direction).max())
    candidates = candidates[np.log10(2 * abs(candidates) + 1).sum(1) <= _MOST_DIGITS]
    for at in range(len(y)):
        candidates = candidates[_errors(candidates, above[[at]], below[[at]], y[at])[:, 0] <= tolerance[at]]
    return candidates[0].astype(int) if len(candidates) else None


def _formula(numerator: Any, denominator: Any, x: str) -> str:
    sign = np.sign(denominator[np.flatnonzero(denominator)[-1]])
    above, below = _polynomial(sign * numerator, x), _polynomial(sign * denominator, x)
    if below == "1":
        return above
    dividend = f"({above})" if " " in above else above
    divisor = f"({below})" if " " in below or "*" in below else below
    return f"{dividend}/{divisor}"


def _term(size: int, power: int, x: str) -> str:
    if power == 0:
        return str(size)
    monomial = x if power == 1 else f"{x}^{power}"
    return monomial if size == 1 else f"{size}*{monomial}"


def _polynomial(coefficients: Any, x: str) -> str:
    falling = reversed(list(enumerate(coefficients)))
    terms = [f"{'-' if c < 0 else '+'} {_term(abs(c), power, x)}" for power, c in falling if c]
    text = " ".join(terms)
    return text[2:] if text[0] == "+" else f"-{text[2:]}"
