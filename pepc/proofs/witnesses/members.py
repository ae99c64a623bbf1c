"""Values that the method reaches on true members of its classes. They bound the worst case from the other side."""

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pepc.backends.results.outcome import Outcome
from pepc.backends.solution import Watch
from pepc.backends.solving import OWN_SOLVER, Solution, solve_tensors
from pepc.checker.witness.member_conditions import can_have_floor, loose_functions, obstacles
from pepc.ir.curvature import is_of_block_class
from pepc.ir.model import Model
from pepc.ir.notation import text
from pepc.proofs.witnesses.coordinates import Point, principal
from pepc.proofs.witnesses.hulls import Hierarchy, Solved, smooth_subclasses
from pepc.proofs.witnesses.instance import Instance, tidy_instance
from pepc.proofs.witnesses.interpolants import Function, QuadraticFunction, Samples, function_through
from pepc.proofs.witnesses.programs import Subclass, member_model
from pepc.proofs.witnesses.quadratic_runs import Quadratic
from pepc.proofs.witnesses.quadratics import TooLarge, searched
from pepc.proofs.witnesses.rank_reduction import reduced
from pepc.tensors.compiler import compile_model

ACCEPTED = 1e-7
"""The largest violation of data that counts as coming from members, in units where the data are near 1."""
ATTAINED = 1e-5
"""How near to the bound, as a share of it, data counts as attaining it."""
_SEARCHED_BRANCHES = 3
_CLOSED = 1e-6
_SHARE_OF_THE_LIMIT = 0.7
"""The rest is for a certificate."""


class Member(NamedTuple):
    kind: str
    """`interpolated`, `weighted_smooth`, `linear_map`, `hull`, `polynomial` or `quadratic`."""
    branch: int
    instance: Instance
    subclasses: Mapping[int, Subclass]
    quadratics: dict[str, Quadratic]
    solved: Solved | None = None
    """For the kinds that have bonuses."""

    def function(self, index: int) -> Function | None:
        oracle = self.instance.model.oracles[index]
        if text(oracle.name) in self.quadratics:
            return QuadraticFunction(*self.quadratics[text(oracle.name)])
        if oracle.is_operator or not oracle.samples:
            return None
        _, *columns = zip(*self.instance.triples(oracle))
        samples = Samples(np.array(columns[0]), np.array(columns[1]), np.array(columns[2]), self.instance.dimensions)
        bonuses = self.solved.bonuses(index) if self.solved else []
        curvature = self.subclasses[index].curvature if index in self.subclasses else None
        return function_through(oracle, samples, curvature, bonuses)


class Members(NamedTuple):
    found: list[Member]
    notes: list[str]
    """Why a kind is missing."""


def true_members(outcome: Outcome, witness: Instance, seconds: float, watch: Watch) -> Members:
    """With `seconds`, larger subclasses are tried for about that long. A stop keeps what was found."""
    is_exact = not any(outcome.selection) and not witness.model.only_necessary
    if is_exact and _is_past_bound(outcome, witness):
        return Members([], ["the data passes the bound, so rounding has taken it out of the classes"])
    if is_exact and witness.violation <= ACCEPTED:
        return Members([Member("interpolated", outcome.worst, witness, {}, {})], [])
    if unknown := dict.fromkeys(name for model in outcome.spec.plain_models for name in obstacles(model)):
        cause = f"the conditions of {' and '.join(unknown)} are only necessary, and pepc knows no exact case of them"
        return Members([], [cause])
    if is_exact:
        return Members([], ["the solver's data does not meet all inequalities"])
    search, left = _Search(outcome, watch), watch.seconds_left()
    watch.attempt(lambda: search.run(seconds if left is None else min(seconds, _SHARE_OF_THE_LIMIT * left)))
    notes = [f"the search for members stopped early ({watch.stopped})"] if watch.stopped else []
    return Members(search.found + search.quadratics[-1:], search.notes + notes)


def _is_past_bound(outcome: Outcome, witness: Instance) -> bool:
    solution = outcome.solutions[outcome.worst]
    bound, value = _bound(solution), witness.value if outcome.spec.maximize else -witness.value
    size = solution.scaling.sources[0] if solution.quality.absolute else abs(bound)
    return bool(value > bound + max(ATTAINED, outcome.accuracy) * size)


def worst(members: list[Member]) -> Member | None:
    return max(members, key=badness, default=None)


def badness(member: Member) -> float:
    return member.instance.value if member.instance.model.maximize else -member.instance.value


def plain_solution(outcome: Outcome, branch: int) -> Solution:
    """With the rows of the spec itself, whatever the solve added or left out. Its weights do not fit those."""
    solution, model = outcome.solutions[branch], outcome.spec.plain_models[branch]
    first = 1 + len(model.constraints)
    added = np.arange(first, first + len(outcome.spec.cuts[branch]))
    scaling = solution.scaling._replace(sources=np.delete(solution.scaling.sources, added))
    return solution._replace(tensors=scaling.apply(compile_model(model, outcome.spec.limits)), scaling=scaling)


def _bound(solution: Solution) -> float:
    assert solution.value is not None, "branches without a value are left out"
    return solution.value if solution.tensors.model.maximize else -solution.value


def _can_beat(solution: Solution, members: list[Member], by: float = 0) -> bool:
    return all(_bound(solution) > badness(member) + by * abs(badness(member)) for member in members)


def _smooth(model: Model) -> dict[int, Subclass]:
    return smooth_subclasses(model, {i: can_have_floor(model, oracle) for i, oracle in enumerate(model.oracles)})


class _Search:
    def __init__(self, outcome: Outcome, watch: Watch) -> None:
        self.outcome, self.limits, self.watch = outcome, outcome.spec.limits, watch
        self.order = [branch for branch, solution in enumerate(outcome.solutions) if solution.value is not None]
        self.order.sort(key=lambda branch: -_bound(outcome.solutions[branch]))
        self.found: list[Member] = []
        self.quadratics: list[Member] = []
        """Each is worse than the one before."""
        self.notes: list[str] = []

    @functools.cached_property
    def searched(self) -> dict[int, Solution]:
        return {branch: plain_solution(self.outcome, branch) for branch in self.order[:_SEARCHED_BRANCHES]}

    def run(self, seconds: float) -> None:
        for stage in (self.add_smooth, self.add_quadratics, lambda: self.add_hulls(Hierarchy(seconds, self.limits))):
            self.watch.check()
            stage()

    def add_smooth(self) -> None:
        found: list[Member] = []
        for branch in self.order:
            original, model = self.outcome.solutions[branch], self.outcome.spec.plain_models[branch]
            if not _can_beat(original, found):
                continue
            solver, subclasses = "auto" if original.solver == OWN_SOLVER else original.solver, _smooth(model)
            tensors = compile_model(member_model(model, subclasses), self.limits)
            solution = solve_tensors(tensors, solver, self.limits, self.watch)
            self.watch.check()
            if solution.value is not None and _can_beat(solution, found):
                instance = tidy_instance(solution.tensors, solution.scaling, reduced(solution, self.watch))
                is_exact = all(model.oracles[index].sufficient for index in subclasses)
                kind = "interpolated" if is_exact else "weighted_smooth"
                if instance.violation <= ACCEPTED:
                    found.append(Member(kind, branch, instance, subclasses, {}))
        if not self._keep_worst(found):
            self.notes.append("no data was found that meets the assumptions and exact conditions of the classes")

    def add_hulls(self, hierarchy: Hierarchy) -> None:
        hulls: list[Member] = []
        for kind, solve in (("linear_map", hierarchy.linear_map), ("hull", hierarchy.hull)):
            hulls = []
            for branch, solution in self.searched.items():
                if _can_beat(solution, [*self.found, *hulls], _CLOSED) and (
                    solved := solve(solution, _smooth(solution.tensors.model))
                ):
                    hulls.append(self._member(kind, branch, solved))
            self._keep_worst(hulls)
        self.notes += hierarchy.notes
        if (best := worst(hulls)) and best.solved:
            end = len(self.found)
            for solved in hierarchy.polynomials(self.searched[best.branch], best.solved):
                self.found[end:] = [self._member("polynomial", best.branch, solved)]

    def _keep_worst(self, members: list[Member]) -> bool:
        self.found += [best] if (best := worst(members)) else []
        return best is not None

    def _member(self, kind: str, branch: int, solved: Solved) -> Member:
        solution, posed, shared = self.searched[branch], solved.posed, solved.answer.unknowns.shared
        instance = tidy_instance(solution.tensors, solution.scaling, posed.point(shared))
        return Member(kind, branch, instance, posed.subclasses, {}, solved)

    def add_quadratics(self) -> None:
        found, note = self.quadratics, None
        for branch, solution in self.searched.items():
            model, candidate = solution.tensors.model, solution.candidate
            oracles = loose_functions(model)
            if not (candidate and oracles and all(is_of_block_class(model.oracles[index]) for index in oracles)):
                continue
            if not _can_beat(solution, found):
                break
            note = note or "the search found no quadratic on which the assumptions hold"
            hint = Point(principal(solution.tensors, candidate.factor)[0], candidate.scalars)
            unit = 1.0 if solution.quality.absolute else abs(solution.quality.bound)
            try:
                for instance, quadratics in searched(solution.tensors, solution.scaling, oracles, hint, unit):
                    member = Member("quadratic", branch, instance, {}, quadratics)
                    # Of two that are as bad, the one with fewer coordinates reads better.
                    if not found or badness(member) > badness(found[-1]) + 1e-7 * abs(badness(found[-1])):
                        found.append(member)
                    if not _can_beat(solution, found, _CLOSED):
                        break
            except TooLarge:
                note = "the problem is too large to search for quadratics"
        self.notes += [note] if note and not found else []
