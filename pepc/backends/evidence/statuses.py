"""A solver's finding becomes a status only with the evidence for it."""

import contextlib
import functools
import math
from fractions import Fraction

from pepc.backends.assessment import ZERO, Quality
from pepc.backends.evidence.equations import Equations
from pepc.backends.evidence.many_digits import Answer, solve_extended
from pepc.backends.evidence.primal import Data
from pepc.backends.evidence.rays import Search
from pepc.backends.evidence.resolving import Dual, dual_of
from pepc.backends.evidence.weight_rounding import FEW_ROWS, Rounder
from pepc.backends.solution import Candidate, Watch
from pepc.backends.solving import Exact, Solution, solve_tensors, without_objective
from pepc.backends.threads import tuned_for
from pepc.ir.model import Row
from pepc.ir.numbers import Number, Undecidable, ball_precision
from pepc.limits import Limits
from pepc.tensors.tensor_types import Tensors

_USUAL_DETAIL = 1e-10
_CONFIRMED_WITHIN = 9e-6


def settled(solution: Solution, unscaled: Tensors, detail: float | None, limits: Limits, watch: Watch) -> Solution:
    """For a solution that has no bound, or one near 0, or whose problem has a `detail` that floats may have lost."""
    inquiry = _Inquiry(solution, unscaled, limits, watch)
    with tuned_for(solution.candidate.rows.size if solution.candidate else 0), contextlib.suppress(Undecidable):
        if not watch.stopped and (found := watch.attempt(lambda: inquiry.decided(detail or _USUAL_DETAIL))):
            return found
    if inquiry.bound_holds:
        return solution._replace(quality=solution.quality._replace(status="inaccurate"), doubt="feasible")
    quality = solution.quality
    if quality.status == "inaccurate":
        return solution._replace(doubt=None if solution.value is None else "detail")
    doubt = "detail" if quality.status == "optimal" else quality.status
    return solution._replace(quality=_bare("inaccurate")._replace(attained=quality.attained), doubt=doubt)


def unless_unbounded(solution: Solution, unscaled: Tensors, limits: Limits, watch: Watch) -> Solution:
    """For an inaccurate bound, which is what a slow growth without end looks like."""
    with contextlib.suppress(Undecidable):
        return watch.attempt(lambda: _Inquiry(solution, unscaled, limits, watch).unbounded(solution)) or solution
    return solution


def _bare(status: str) -> Quality:
    return Quality(status, math.nan, math.nan, math.inf, False, math.inf, math.inf)


class _Inquiry:
    """Tries the kinds of evidence, the cheapest first."""

    def __init__(self, solution: Solution, unscaled: Tensors, limits: Limits, watch: Watch) -> None:
        self.solution, self.unscaled, self.limits, self.watch = solution, unscaled, limits, watch
        self.bound_holds = False

    @functools.cached_property
    def search(self) -> Search:
        """It lists all rows, which must not keep a stopped solve waiting."""
        return Search(self.solution, self.watch.check)

    def decided(self, detail: float) -> Solution | None:
        solution = self.solution
        if solution.quality.status == "infeasible" and (found := self._infeasible(solution)):
            return found
        if solution.value is not None and (proven := self._proof_of_the_bound()):
            self.bound_holds = True
            if self._is_feasible():
                return _confirmed(solution, proven)
        elif found := self.unbounded(solution):
            return found
        answer = None if self.watch.stopped else solve_extended(solution, self.unscaled, detail, self.watch)
        if answer is None or (candidate := answer.solution.candidate) is None:
            return None
        if candidate.kind == "point":
            return answer.solution._replace(needs_many_digits=not answer.solution.quality.absolute)
        if candidate.kind == "contradiction":
            return self._infeasible(answer.solution) or self._narrowly_infeasible(answer, detail)
        with ball_precision():
            is_ray = self.search.ray_at(answer.entries, answer.tight) or self.search.ray_near(candidate)
        return self._with_ray(candidate) if is_ray and self._is_feasible() else None

    def _proof_of_the_bound(self) -> Exact | None:
        solution, quality = self.solution, self.solution.quality
        room = max(_CONFIRMED_WITHIN, quality.accuracy) * abs(quality.bound)
        room = 1e-8 * solution.tensors.zero_scale if quality.absolute else room
        rounder = Rounder(solution, quality.bound + room, self.watch)
        dual = _dual(solution)
        found = None
        if quality.absolute:
            found = rounder.zero(dual) if dual.rows.size <= FEW_ROWS else rounder.near_zero(dual)
        return found or rounder.rounded(dual)

    def _infeasible(self, solution: Solution) -> Solution | None:
        exact = Rounder(solution, 0, self.watch).contradiction(_dual(solution))
        return _refuted(solution, exact.weights, exact.bound) if exact else None

    def _narrowly_infeasible(self, answer: Answer, detail: float) -> Solution | None:
        """The conflict is too narrow for floats, so the weights keep their digits."""
        tensors, candidate = answer.solution.tensors, answer.solution.candidate
        assert candidate is not None
        origins, unit = tensors.origins(candidate.rows), Fraction(10) ** int(math.log10(detail) - 20)
        kept = [r for r in range(1, candidate.rows.size) if abs(candidate.weights[r]) > unit]
        rows, room = [origins[r] for r in kept], [abs(float(answer.weights[r])) for r in kept]
        steps = [unit * Fraction(10) ** math.floor(math.log10(size)) for size in room]
        guesses = [round(answer.weights[r] / step) * step for r, step in zip(kept, steps)]
        equations = Equations(tensors.model, rows, False, self.watch.check)
        rounder = Rounder(answer.solution, 0, self.watch)
        for nulls in [[], *rounder.null_guesses(_dual(answer.solution), 1e-12)]:
            if exact := rounder.checked(rows, equations.solutions(guesses, room, nulls, None), False):
                return _refuted(answer.solution, exact.weights, exact.bound)
        return None

    def unbounded(self, solution: Solution) -> Solution | None:
        claimed = solution.candidate if solution.quality.status == "unbounded" else None
        with ball_precision():
            ray = claimed if claimed and self.search.ray_near(claimed) else self.search.plain_ray()
            harmless = [] if ray else list(self.search.harmless_directions(claimed))
        if ray and self._is_feasible():
            return self._with_ray(ray)
        if harmless and self._inner:
            search, point = self._inner
            with ball_precision():
                bent = next(filter(None, (search.bent_ray(point, *direction) for direction in harmless)), None)
            return self._with_ray(bent) if bent else None
        return None

    def _with_ray(self, ray: Candidate | None) -> Solution:
        return self.solution._replace(candidate=ray, quality=_bare("unbounded"))

    def _is_feasible(self) -> bool:
        with ball_precision():
            if self.search.zero_is_feasible:
                return True
        return self._inner is not None

    @functools.cached_property
    def _inner(self) -> tuple[Search, Data] | None:
        """A feasible point, and the search in whose units it was found.

        With no objective, the solver ends deep inside the feasible set, where there is room for rounding.
        """
        own = Watch(self.watch.seconds_left())
        solution = solve_tensors(without_objective(self.unscaled), "auto", self.limits, own)
        self.watch.stopped = self.watch.stopped or own.stopped
        with ball_precision():
            search = Search(solution, self.watch.check)
            point = search.point_near(solution.candidate) if solution.candidate else None
        return (search, point) if point else None


def _confirmed(solution: Solution, proven: Exact) -> Solution:
    """A bound near 0 that only the residual of its weights kept from being optimal gives way to the proven one."""
    quality = solution.quality
    if quality.absolute and proven.bound == 0 and not solution.tensors.constants.any():
        # With no constants, the zero point attains it.
        return solution._replace(quality=quality._replace(status="optimal", bound=0.0))
    if quality.status == "optimal" or not quality.absolute:
        return solution
    bound = max(quality.bound, float(proven.bound) / solution.scaling.sources[0])
    error = bound + abs(quality.attained)
    if error > ZERO * solution.tensors.zero_scale:
        return solution
    return solution._replace(quality=quality._replace(status="optimal", bound=bound, accuracy=error))


def _dual(solution: Solution) -> Dual:
    assert solution.candidate is not None
    return dual_of(solution.tensors, *solution.candidate[1:])


def _refuted(solution: Solution, weights: dict[Row, Number], constant: Fraction) -> Solution:
    with ball_precision():
        normalised = {row: weight * (-1 / constant) for row, weight in weights.items()}
    return solution._replace(quality=_bare("infeasible"), contradiction=normalised)
