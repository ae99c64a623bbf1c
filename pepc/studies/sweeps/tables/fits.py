"""Rates fitted to a series."""

from typing import Any, NamedTuple

import numpy as np

from pepc.errors import PepcError, suggestion
from pepc.studies.sweeps.tables.series import Series

MODELS = ("power", "reciprocal")
# Two coefficients pass through any two values, and the misfit would say nothing.
_FEWEST = 3


class Fit(NamedTuple):
    """`a * x^b` for the model `power`, and `a / (x + b)` for `reciprocal`. Call it to evaluate it."""

    series: str
    model: str
    x: str
    a: float
    b: float
    misfit: float
    """The largest relative error at the values that were fitted."""
    points: int
    start: float
    """The least `x` that was fitted."""

    def __call__(self, x: Any) -> Any:
        x = np.asarray(x, float)
        with np.errstate(all="ignore"):
            return self.a * x**self.b if self.model == "power" else self.a / (x + self.b)

    @property
    def formula(self) -> str:
        if self.model == "power":
            return f"{self.a:.5g} * {self.x}^{self.b:.5g}"
        return f"{self.a:.5g} / ({self.x} {'-' if self.b < 0 else '+'} {abs(self.b):.5g})"

    def __str__(self) -> str:
        return f"{self.series}: fit {self.formula}, with relative misfit {self.misfit:.1e} over {self.points} values"


def fitted(series: Series, model: str, start: float | None) -> Fit:
    """Least squares on the relative errors, to first order."""
    if model not in MODELS:
        raise PepcError(f"there is no fit {model}{suggestion(str(model), MODELS) or '; use power or reciprocal'}")
    places, rows = series.reliable(start)
    x, y = np.array(places, float), np.array([row.value for row in rows], float)
    if model == "power":
        x, y = x[x > 0], y[x > 0]
    refusal = f"no {model} fit for {series.label}"
    if len(x) < _FEWEST:
        where = f" at positive {series.x}" if model == "power" else ""
        raise PepcError(f"{refusal}: it needs {_FEWEST} optimal values other than 0{where}, and there are {len(x)}")
    with np.errstate(all="ignore"):
        if model == "power":
            if y.min() < 0 < y.max():
                raise PepcError(f"{refusal}: the values change sign")
            b, logarithm = _line(np.log(x), np.ones_like(x), np.log(abs(y)))
            a = np.sign(y[0]) * np.exp(logarithm)
        else:
            slope, offset = _line(x / abs(x).max() * y, y, np.ones_like(x))
            a, b = abs(x).max() / slope, abs(x).max() * offset / slope
        fit = Fit(series.label, model, series.x, float(a), float(b), 0.0, len(x), float(x[0]))
        misfit = float(abs(fit(x) / y - 1).max())
    if not np.isfinite([a, b, misfit]).all() or (model == "reciprocal" and abs(b) > 1e6 * abs(x).max()):
        raise PepcError(f"{refusal}: the values do not follow that shape")
    return fit._replace(misfit=misfit)


def _line(first: Any, second: Any, target: Any) -> Any:
    return np.linalg.lstsq(np.column_stack([first, second]), target, rcond=None)[0]
