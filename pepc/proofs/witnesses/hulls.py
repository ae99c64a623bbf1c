"""The worst case on ever larger subclasses of the block classes, as far as the work allowed reaches."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from pepc.backends import lmi
from pepc.backends.solving import Solution
from pepc.backends.threads import tuned_for
from pepc.checker.witness.member_conditions import loose_functions, needs_floor
from pepc.clock import Deadline
from pepc.ir.curvature import curvature_of_some, is_of_block_class
from pepc.ir.model import Model
from pepc.limits import Limits
from pepc.proofs.witnesses.interpolants import Polynomial
from pepc.proofs.witnesses.programs import Group, Posed, Subclass, is_within_limits, work_of

# Without a time, work is counted, so that the answer is the same on every machine.
_FREE_WORK = 8e8
_USUAL_SECONDS_PER_WORK = 3e-9
_GAP = 1e-7
_GAP_OF_POLYNOMIALS = 1e-5
_MARGINS = (1e-10, 1e-13)
_MATTERS = 1e-3
_GAIN = 3e-5
_GROWTH_OF_ITERATIONS = 1.25
_GROWTH_OF_WORK = 4
_HIGHEST_DEGREE = 64


class Solved(NamedTuple):
    posed: Posed
    answer: lmi.Answer

    @property
    def value(self) -> float:
        """In units where the bound is near 1."""
        return float(self.posed.program.objective @ self.answer.unknowns.shared + self.posed.offset)

    def bonuses(self, function: int) -> list[Polynomial]:
        """In the units of the spec."""
        owns = zip(self.posed.groups, self.answer.unknowns.own[1:])
        return [Polynomial(group.degree, own * self.posed.units[i]) for (i, group), own in owns if i == function]


def solved(
    solution: Solution, subclasses: Mapping[int, Subclass], limits: Limits, deadline: Deadline | None = None
) -> Solved:
    posed = Posed(solution, subclasses, limits)
    gap = _GAP_OF_POLYNOMIALS if any(group.degree > 2 for _, group in posed.groups) else _GAP
    return Solved(posed, inner_answer(posed.program, gap, deadline))


def inner_answer(program: lmi.Program, gap: float = _GAP, deadline: Deadline | None = None) -> lmi.Answer:
    with tuned_for(lmi.UNTHREADED):
        for margin in _MARGINS:
            answer = lmi.solved(program, gap, deadline, margin)
            if answer.inside or (deadline and deadline.has_passed()):
                break
    return answer


def smooth_subclasses(model: Model, floor: Mapping[int, bool]) -> dict[int, Subclass]:
    """`floor` says which functions may be nonconvex although the spec minimizes them."""
    subclasses = {}
    for index in loose_functions(model):
        oracle = model.oracles[index]
        widest, convex = (curvature_of_some(oracle, model.blocks, is_convex) for is_convex in (False, True))
        assert widest and convex, "every loose function has them"
        must_be_convex = needs_floor(oracle, widest) and not floor[index]
        subclasses[index] = Subclass(must_be_convex, convex if must_be_convex else widest)
    return subclasses


class Hierarchy:
    """Solves on subclasses of rising degree, within one budget for all branches."""

    def __init__(self, seconds: float, limits: Limits) -> None:
        self.deadline, self.limits = Deadline(seconds), limits
        self.seconds_per_work = _USUAL_SECONDS_PER_WORK
        """Of the last solve."""
        self.notes: dict[str, None] = {}

    def linear_map(self, solution: Solution, smooth: Mapping[int, Subclass]) -> Solved | None:
        model = solution.tensors.model
        return self._solved_if_affordable(
            solution, {i: _grouped(model, i, subclass, True) for i, subclass in smooth.items()}
        )

    def hull(self, solution: Solution, smooth: Mapping[int, Subclass]) -> Solved | None:
        model = solution.tensors.model
        return self._solved_if_affordable(
            solution, {i: _grouped(model, i, subclass, False) for i, subclass in smooth.items()}
        )

    def polynomials(self, solution: Solution, best: Solved) -> Iterator[Solved]:
        """Each is better than the one before."""
        last, degree = best, 2
        while best.value < best.posed.bound - _GAIN and (higher := self._next_degree(last, degree)):
            found = self._timed(solution, _raised(last, higher), self.deadline)
            if found is None:
                return
            last, degree = found, higher
            if found.value > best.value + _GAIN:
                yield (best := found)

    def _next_degree(self, last: Solved, degree: int) -> int | None:
        """A moderate step shows what the next will cost. The last one takes all the time that is left."""
        model, growths = last.posed.model, {}
        for higher in range(degree + 1, _HIGHEST_DEGREE + 1):
            if not self._has_time(model, subclasses := _raised(last, higher)):
                break
            growths[higher] = work_of(model, subclasses) / work_of(model, last.posed.subclasses)
        if not growths or max(growths.values()) <= _GROWTH_OF_WORK**2:
            return max(growths, default=None)
        return max((higher for higher, growth in growths.items() if growth <= _GROWTH_OF_WORK), default=degree + 1)

    def _has_time(self, model: Model, subclasses: Mapping[int, Subclass]) -> bool:
        needed = _GROWTH_OF_ITERATIONS * self.seconds_per_work * work_of(model, subclasses)
        return self.deadline.allows(needed) and is_within_limits(model, subclasses, self.limits)

    def _solved_if_affordable(self, solution: Solution, subclasses: Mapping[int, Subclass]) -> Solved | None:
        model = solution.tensors.model
        if not any(subclass.groups for subclass in subclasses.values()):
            return None
        is_free = work_of(model, subclasses) <= _FREE_WORK
        if is_free or self._has_time(model, subclasses):
            if found := self._timed(solution, subclasses, None if is_free else self.deadline):
                return found
            if is_free or not self.deadline.has_passed():
                self.notes["on a larger subclass, no data was found that meets all inequalities strictly"] = None
                return None
        self.notes["larger subclasses need more time than was given; --refine gives it"] = None
        return None

    def _timed(
        self, solution: Solution, subclasses: Mapping[int, Subclass], deadline: Deadline | None
    ) -> Solved | None:
        before = self.deadline.elapsed()
        found = solved(solution, subclasses, self.limits, deadline)
        self.seconds_per_work = (self.deadline.elapsed() - before) / work_of(solution.tensors.model, subclasses)
        return found if found.answer.inside else None


def _grouped(model: Model, index: int, smooth: Subclass, together: bool) -> Subclass:
    """Bonuses help only a block class with two curved blocks. They give no floor, so a minimized one turns convex."""
    oracle = model.oracles[index]
    convex = smooth.convex or needs_floor(oracle, smooth.curvature)
    curvature, count = curvature_of_some(oracle, model.blocks, convex), len(oracle.samples)
    if not (curvature and is_of_block_class(oracle)) or min(count, len(curvature.curved)) < 2:
        return smooth
    groups = [tuple(range(count))] if together else [(at,) for at in range(count)]
    return Subclass(convex, curvature, tuple(Group(points, 2) for points in groups))


def _raised(last: Solved, degree: int) -> dict[int, Subclass]:
    """Only the bonuses whose rows have weight get the degree."""
    weights = [part[0].sum() for part in last.answer.weights[1:]]
    matters = {entry for entry, weight in zip(last.posed.groups, weights) if weight > _MATTERS * max(weights)}
    raised = {}
    for index, subclass in last.posed.subclasses.items():
        groups = (Group(group.points, degree if (index, group) in matters else 2) for group in subclass.groups)
        raised[index] = subclass._replace(groups=tuple(groups))
    return raised
