"""How good an answer is, recomputed from the tensors. Nothing that a solver claims is taken on trust."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pepc.backends.interior.multiplier_estimates import MultiplierEstimates
from pepc.backends.solution import Candidate
from pepc.tensors.assembly import Assembled
from pepc.tensors.centring import centred
from pepc.tensors.pricing import Pricer, Recipe
from pepc.tensors.tensor_types import Floats, Tensors

OPTIMAL = 1e-6
ZERO = 1e-7
"""The absolute error of an optimal bound that cannot be told from 0."""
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


def _violations(assembled: Assembled, values: Floats) -> Floats:
    return np.where(assembled.equality, np.abs(values), np.maximum(-values, 0)) * (assembled.rows.source > 0)


def assess(tensors: Tensors, candidate: Candidate, recipes: Sequence[Recipe] = ()) -> Quality:
    """`recipes` saves building those again. They must come from these tensors, which are then centred already."""
    kind, rows, weights, factor, scalars = candidate
    if not all(np.isfinite(array).all() for array in (weights, factor, scalars)):
        return Quality("inaccurate", math.nan, math.nan, math.inf, False, math.inf, math.inf)
    tensors = centred(tensors)
    assembled, coordinates = Assembled(tensors, rows), tensors.table @ factor
    weights = np.where(assembled.equality, weights, np.maximum(weights, 0))
    values = assembled.values(coordinates, scalars)
    if kind == "ray":
        values = values - assembled.constants
    violations, bound, attained = _violations(assembled, values), float(assembled.constants @ weights), float(values[0])
    multipliers = MultiplierEstimates(assembled, weights, coordinates, abs(bound))
    pricer = Pricer(tensors, coordinates, scalars, kind != "ray")
    failing = [(violations, multipliers.of_rows(assembled))]
    known = {recipe.grid.source: recipe for recipe in recipes}
    failing += [(pricer.violations(grid, known.get(grid.source)), multipliers.of_grid(grid)) for grid in tensors.grids]
    if (omitted := tensors.omitted_constraints(rows)).size:
        others = Assembled(tensors, omitted)
        failing.append((_violations(others, pricer.values(others)), multipliers.of_rows(others)))
    worst = max(sizes.max(initial=0) for sizes, _ in failing)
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
    error = abs(bound - attained) + np.abs(weights) @ violations + shortfall
    bound += float(shortfall)
    error += max(multipliers.largest_cost(*each) for each in failing)
    dual_residual = float(max(excess, 0) / max(1, min(largest, abs(bound))))
    zero = tensors.zero_scale
    is_only_absolutely_small = OPTIMAL * abs(bound) <= error <= ZERO * zero
    may_be_zero = abs(bound) <= 10 * error + 1e-15 * zero
    absolute = bool(is_only_absolutely_small and may_be_zero)
    accuracy = float(max(error if absolute else error / max(abs(bound), 1e-300), dual_residual))
    if absolute:
        # The truth may be tiny and not 0, so the value must leave room for it.
        bound = max(bound, 0) + float(error)
    status = "optimal" if accuracy <= OPTIMAL else "inaccurate"
    return Quality(status, bound, attained, accuracy, absolute, float(worst), dual_residual)
