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


class _Request(NamedTuple):
    """A scaled problem, and all that a backend may need with it."""

    tensors: Tensors
    scaling: Scaling
    limits: Limits
    watch: Watch
    start: Rows | None = None
    tolerance: float | None = None


_Rescue = Callable[[Tensors, Scaling, Limits, Watch], Solution | None]
_SecondOpinion = Callable[[Quality], Solution | None]
"""Is shown each answer, and may give one to take in its place."""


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
    request = _Request(scaled, scaling, limits, watch, start, tolerance)
    solution = _by_solver(request, solver, rescue)
    if watch.stopped and solution.quality.status != "optimal":
        return _best_valid(solution, watch)
    if solution.quality.status == "unbounded":
        # A ray means nothing where no point is feasible.
        feasibility = _by_solver(_Request(without_objective(scaled), scaling, limits, watch), solver)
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


def _by_solver(request: _Request, solver: str, rescue: _Rescue | None = None) -> Solution:
    return _by_own_backends(request, rescue) if solver == "auto" else _by_outside_solver(request, solver)


def _by_own_backends(request: _Request, rescue: _Rescue | None = None) -> Solution:
    untried = [rescue] if rescue else []

    def rescued(quality: Quality) -> Solution | None:
        if not untried or request.watch.stopped or quality.status not in ("inaccurate", "unbounded"):
            return None
        arguments = request.tensors, request.scaling, request.limits, request.watch
        return request.watch.attempt(functools.partial(untried.pop(), *arguments))

    attempts = (attempt for backend in _OWN_BACKENDS for attempt in backend(request))
    return _first_decided(request, OWN_SOLVER, attempts, rescued)


def _by_outside_solver(request: _Request, solver: str) -> Solution:
    def bound_above_zero(quality: Quality) -> Solution | None:
        """An outside solver stops at an absolute tolerance, which can hide a bound that is small at this scale."""
        if not quality.absolute:
            return None
        own = _by_own_backends(request)
        return own if own.value is not None and not own.quality.absolute else None

    solution = _first_decided(request, solver, _picos(request, solver, _PICOS_TOLERANCES), bound_above_zero)
    if _is_undecided(solution) and not request.watch.stopped:
        # picos passes on a solver's word that there is no solution, but not the ray that would show it.
        own = _by_own_backends(request)
        if own.quality.status in ("unbounded", "infeasible"):
            return own
    return solution


def _first_decided(
    request: _Request, solver: str, attempts: Iterator[_Attempt], second_opinion: _SecondOpinion
) -> Solution:
    """The first answer that is not inaccurate, or else the most accurate. Later attempts do not run."""
    tensors, scaling, watch = request.tensors, request.scaling, request.watch
    best = Solution(tensors, scaling, None, _without_answer("inaccurate"), solver)
    for name, candidate in _until_stopped(attempts, watch):
        if candidate is None:
            continue
        quality = _assessed(tensors, candidate)
        # A bound that one attempt told from 0 is not 0 because a coarser attempt cannot.
        if quality.absolute and not _is_undecided(best):
            continue
        if other := second_opinion(quality):
            return other
        if quality.status != "inaccurate":
            return Solution(tensors, scaling, candidate, quality, name)
        # A run that was cut short may be anywhere. Its valid bounds are with the watch.
        if quality.accuracy < best.quality.accuracy and not watch.stopped:
            best = Solution(tensors, scaling, candidate, quality, name)
    return best._replace(quality=best.quality._replace(bound=np.nan)) if _is_undecided(best) else best


def _is_undecided(solution: Solution) -> bool:
    return solution.quality.status == "inaccurate" and solution.quality.accuracy >= _MEANINGFUL


def _assessed(tensors: Tensors, candidate: Candidate) -> Quality:
    quality = assess(tensors, candidate)
    if quality.status == "inaccurate" and candidate.kind == "point":
        return assess(centred(tensors, always=True), candidate)
    return quality


def _until_stopped(attempts: Iterator[_Attempt], watch: Watch) -> Iterator[_Attempt]:
    while attempt := watch.attempt(lambda: next(attempts, None)):
        yield attempt
        if watch.stopped:
            return


def _linear_program(request: _Request) -> Iterator[_Attempt]:
    if not request.tensors.shapes.square.any():
        from pepc.backends.linear_programs import linear_candidate

        yield OWN_SOLVER, linear_candidate(request.tensors, request.watch)


def _interior_point(request: _Request) -> Iterator[_Attempt]:
    for candidate in own_candidates(request.tensors, request.watch, request.start, request.tolerance):
        yield OWN_SOLVER, candidate


def _cvxopt_if_small(request: _Request) -> Iterator[_Attempt]:
    if dense_flops(request.tensors) < _FALLBACK_FLOPS:
        yield from _picos(request._replace(limits=Limits()), "cvxopt", _PICOS_TOLERANCES[1:2])


_OWN_BACKENDS = (_linear_program, _interior_point, _cvxopt_if_small)
"""What `auto` tries, in order. Each yields its attempts, and none for a problem that does not suit it."""


def _picos(request: _Request, solver: str, tolerances: tuple[float, ...]) -> Iterator[_Attempt]:
    from pepc.backends.outside_solvers import solve_outside
    from pepc.backends.picos_backend import require_solver

    require_solver(solver)
    require_memory(request.tensors, request.limits, 3)
    for tolerance in tolerances:
        yield solver, solve_outside(request.tensors, solver, tolerance, request.watch)
