"""How good an answer is, recomputed from the tensors. Nothing that a solver claims is taken on trust."""

import math
from typing import NamedTuple

import numpy as np

from pepc.backends.solution import Candidate
from pepc.tensors.assembly import Assembled
from pepc.tensors.layout import Floats, Tensors
from pepc.tensors.pricing import worst_violation

OPTIMAL = 1e-6
_ZERO = 1e-7
_DRIFT = 1e4
_RAY, _WEAK_RAY = 1e-7, 1e-4


class Quality(NamedTuple):
    """In scaled units, where the data are near 1."""

    status: str
    bound: float
    """What the weights prove, with an allowance for their residuals."""
    attained: float
    accuracy: float
    absolute: bool
    """The bound cannot be told from 0, and `accuracy` is absolute."""
    primal_residual: float
    dual_residual: float


def rounding_of_rows(coordinates: Floats, natural_size: float) -> float:
    """How much a row may fail by rounding alone. Vectors that have drifted far past their natural size earn no more."""
    return 1e-15 * min(float(np.abs(coordinates).max()) ** 2, _DRIFT * natural_size)


def assess(tensors: Tensors, candidate: Candidate) -> Quality:
    kind, rows, weights, factor, scalars = candidate
    if not all(np.isfinite(array).all() for array in (weights, factor, scalars)):
        return Quality("inaccurate", math.nan, math.nan, math.inf, False, math.inf, math.inf)
    assembled, coordinates = Assembled(tensors, rows), tensors.table @ factor
    weights = np.where(assembled.equality, weights, np.maximum(weights, 0))
    values = assembled.values(coordinates, scalars) - (kind == "ray") * assembled.constants
    violations = np.where(assembled.equality, np.abs(values), np.maximum(-values, 0))[1:]
    worst = max(violations.max(initial=0), worst_violation(tensors, coordinates, scalars, kind != "ray"))
    bound, attained = float(assembled.constants @ weights), float(values[0])
    uncancelled = assembled.scalars.T @ weights
    excess = max(
        np.linalg.eigvalsh(assembled.matrices(weights, tensors.table)).max(), np.abs(uncancelled).max(initial=0)
    )
    largest = float(np.abs(weights).max())
    if kind == "ray":
        size = max(1, np.abs(coordinates).max() ** 2, np.abs(scalars).max(initial=0))
        holds = attained > 0 and worst <= attained * min(_RAY * size, _WEAK_RAY)
        return Quality("unbounded" if holds else "inaccurate", math.nan, attained, math.inf, False, worst, math.inf)
    if kind == "contradiction":
        holds = bound < 0 and excess <= _RAY * -bound * max(1, largest * 1e-6)
        return Quality("infeasible" if holds else "inaccurate", math.nan, math.nan, math.inf, False, math.inf, excess)
    # A residual counts by its effect on the bound: the dual one against the worst case, the primal by the weights.
    shortfall = np.maximum(np.linalg.eigvalsh(assembled.matrices(weights, coordinates)), 0).sum()
    shortfall += np.abs(uncancelled) @ np.abs(scalars)
    error = abs(bound - attained) + np.abs(weights[1:]) @ violations + shortfall
    bound += float(shortfall)
    error += max(worst - rounding_of_rows(coordinates, max(1, abs(bound))), 0) * min(largest, max(1, abs(bound)))
    dual_residual = float(max(excess, 0) / max(1, min(largest, abs(bound))))
    zero = tensors.zero_scale
    absolute = bool(OPTIMAL * abs(bound) <= error <= _ZERO * zero and abs(bound) <= 10 * error + 1e-15 * zero)
    accuracy = float(max(error if absolute else error / max(abs(bound), 1e-300), dual_residual))
    if absolute:
        # The truth may be tiny and not 0, so the value must leave room for it.
        bound = max(bound, 0) + float(error)
    status = "optimal" if accuracy <= OPTIMAL else "inaccurate"
    return Quality(status, bound, attained, accuracy, absolute, float(worst), dual_residual)
