"""The entry to the backends: which one runs, and what happens when it fails."""

import functools
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pepc.backends.assessment import OPTIMAL, Quality, assess
from pepc.backends.interior.attempts import own_candidates
from pepc.backends.solution import Candidate, Watch
from pepc.backends.standard_form import dense_flops, require_memory
from pepc.ir.model import Row
from pepc.ir.numbers import Number
from pepc.limits import Limits
from pepc.tensors.centring import centred
from pepc.tensors.scaling import Scaling, natural_scaling
from pepc.tensors.tensor_types import Rows, Tensors

OWN_SOLVER = "pepc"
_FALLBACK_FLOPS = 1e8
# Weights that miss their own conditions by more than this bound nothing.
_MEANINGFUL = 0.1
_PICOS_TOLERANCES = (1e-9, 1e-8, 1e-7)
_Attempt = tuple[str, Candidate | None]
"""A solver, and its answer."""


class Exact(NamedTuple):
    """Weights that the exact checker accepted."""

    weights: dict[Row, Number]
    bound: Fraction
    """Of the objective as the solver sees it, which is negated under `minimize`."""


class Solution(NamedTuple):
    """The checked answer for one model."""

    tensors: Tensors
    """In scaled units, as are the candidate and its quality."""
    scaling: Scaling
    candidate: Candidate | None
    quality: Quality
    solver: str
    contradiction: dict[Row, Number] | None = None
    """For an infeasible model, weights that the exact checker accepted. Their sum is at most -1."""
    doubt: str | None = None
    """What found no exact evidence: `unbounded`, `infeasible`, `feasible`, or a bound that may have lost a `detail`."""
    needs_many_digits: bool = False
    """Floating point could not decide this problem, so solving it again in floats would mislead."""
    proven: Exact | None = None
    """Where floats cannot hold the weights, so that the candidate proves nothing."""

    def in_spec_units(self, value: float) -> float:
        return self.scaling.objective(value, self.tensors.model.maximize)

    @property
    def value(self) -> float | None:
        return self.in_spec_units(self.quality.bound) if np.isfinite(self.quality.bound) else None


_Rescue = Callable[[Tensors, Scaling, Limits, Watch], Solution | None]


def _without_answer(status: str) -> Quality:
    return Quality(status, np.nan, np.nan, np.inf, False, np.inf, np.inf)


def solve_tensors(
    tensors: Tensors,
    solver: str,
    limits: Limits,
    watch: Watch,
    start: Rows | None = None,
    tolerance: float | None = None,
    rescue: _Rescue | None = None,
) -> Solution:
    """`start` is the working set of a like problem. The status is a numerical finding, for `evidence` to settle.

    `rescue` is tried once, if the first attempt of pepc's own method finds no bound, or only an inaccurate one.
    """
    scaling = natural_scaling(tensors)
    scaled = scaling.apply(tensors)
    watch.begin(lambda value: scaling.objective(value, tensors.model.maximize))
    solution = _best_attempt(scaled, scaling, solver, limits, watch, start, tolerance, rescue)
    if watch.stopped and solution.quality.status != "optimal":
        return _best_valid(solution, watch)
    if solution.quality.status == "unbounded":
        # A ray means nothing where no point is feasible.
        feasibility = _best_attempt(without_objective(scaled), scaling, solver, limits, watch, None, None)
        if feasibility.quality.status == "infeasible":
            return feasibility._replace(tensors=scaled)
    return solution


def _best_valid(solution: Solution, watch: Watch) -> Solution:
    """After a stop: the least bound whose weights hold, from an attempt that finished or from one on its way."""
    found = [solution]
    if watch.valid:
        found.append(solution._replace(candidate=watch.valid[1], quality=assess(solution.tensors, watch.valid[1])))
    valid = [each for each in found if each.value is not None and each.quality.dual_residual <= OPTIMAL]
    none = solution._replace(candidate=None, quality=_without_answer("inaccurate"))
    return min(valid, key=lambda each: each.quality.bound, default=none)


def without_objective(tensors: Tensors) -> Tensors:
    products, values = (terms._replace(weight=terms.weight.copy()) for terms in (tensors.products, tensors.values))
    for terms in (products, values):
        terms.weight[: terms.start[1]] = 0
    constants = tensors.constants.copy()
    constants[0] = 1, 0, 0
    return tensors._replace(products=products, values=values, constants=constants)


def _best_attempt(
    tensors: Tensors,
    scaling: Scaling,
    solver: str,
    limits: Limits,
    watch: Watch,
    start: Rows | None,
    tolerance: float | None,
    rescue: _Rescue | None = None,
) -> Solution:
    if solver == "auto":
        attempts = _own_attempts(tensors, watch, start, tolerance)
    else:
        attempts = _picos_attempts(tensors, solver, limits, watch, _PICOS_TOLERANCES)
    best = Solution(tensors, scaling, None, _without_answer("inaccurate"), OWN_SOLVER if solver == "auto" else solver)
    for name, candidate in _until_stopped(attempts, watch):
        if candidate is not None:
            quality = assess(tensors, candidate)
            if quality.status == "inaccurate" and candidate.kind == "point":
                quality = assess(centred(tensors, always=True), candidate)
            # A bound that one attempt told from 0 is not 0 because a coarser attempt cannot.
            if quality.absolute and best.quality.accuracy < _MEANINGFUL:
                continue
            if quality.absolute and solver != "auto":
                # An outside solver stops at an absolute tolerance, which can hide a bound that is small at this scale.
                own = _best_attempt(tensors, scaling, "auto", limits, watch, start, tolerance)
                if own.value is not None and not own.quality.absolute:
                    return own
            if rescue and solver == "auto" and quality.status in ("inaccurate", "unbounded") and not watch.stopped:
                if rescued := watch.attempt(functools.partial(rescue, tensors, scaling, limits, watch)):
                    return rescued
                rescue = None
            if quality.status != "inaccurate":
                return Solution(tensors, scaling, candidate, quality, name)
            # A run that was cut short may be anywhere. Its valid bounds are with the watch.
            if quality.accuracy < best.quality.accuracy and not watch.stopped:
                best = Solution(tensors, scaling, candidate, quality, name)
        if watch.stopped:
            break
    if best.quality.accuracy < _MEANINGFUL:
        return best
    if solver != "auto" and not watch.stopped:
        # picos passes on a solver's word that there is no solution, but not the ray that would show it.
        own = _best_attempt(tensors, scaling, "auto", limits, watch, start, tolerance)
        if own.quality.status in ("unbounded", "infeasible"):
            return own
    return best._replace(quality=best.quality._replace(bound=np.nan))


def _until_stopped(attempts: Iterator[_Attempt], watch: Watch) -> Iterator[_Attempt]:
    while attempt := watch.attempt(lambda: next(attempts, None)):
        yield attempt


def _own_attempts(tensors: Tensors, watch: Watch, start: Rows | None, tolerance: float | None) -> Iterator[_Attempt]:
    if not tensors.shapes.square.any():
        from pepc.backends.linear_programs import linear_candidate

        yield OWN_SOLVER, linear_candidate(tensors, watch)
    for candidate in own_candidates(tensors, watch, start, tolerance):
        yield OWN_SOLVER, candidate
    if dense_flops(tensors) < _FALLBACK_FLOPS:
        yield from _picos_attempts(tensors, "cvxopt", Limits(), watch, _PICOS_TOLERANCES[1:2])


def _picos_attempts(
    tensors: Tensors, solver: str, limits: Limits, watch: Watch, tolerances: tuple[float, ...]
) -> Iterator[_Attempt]:
    from pepc.backends.outside_solvers import solve_outside
    from pepc.backends.picos_backend import require_solver

    require_solver(solver)
    require_memory(tensors, limits, 3)
    for tolerance in tolerances:
        yield solver, solve_outside(tensors, solver, tolerance, watch)
