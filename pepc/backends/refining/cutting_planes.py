"""The cutting-plane method (Kelley, 1960): rounds of solving, and of adding the cuts that the worst case fails."""

from typing import NamedTuple

import numpy as np

from pepc.backends.refining.planes import Planes
from pepc.backends.refining.separation import DEEPEST, Found, separated
from pepc.backends.results.outcome import Outcome
from pepc.backends.solution import Progress, Watch
from pepc.backends.solving import Solution, solve_tensors
from pepc.clock import Deadline
from pepc.errors import Span
from pepc.ir import formula as fm
from pepc.ir.curvature import Curvature, curvature_of_all
from pepc.ir.model import GRADIENT, POINT, Constraint, Model
from pepc.ir.refinement import ROW_NAME, Cut, cut_form
from pepc.lowering.lowered_spec import Spec
from pepc.tensors.compiler import compile_model

_FAILS = 1e-6
"""Relative, as is the next."""
_PROGRESS = 2e-5
_PATIENCE = 2
_PATIENCE_AT_THE_END = 25
_IDLE_WEIGHT = 1e-6
_LIGHT_WEIGHT = 1e-3
_IDLE_ROUNDS = 2
_NEW_CUTS = 16
_NEW_CUTS_PER_POINT = 2
_SHARE_OF_THE_LIMIT = 0.7
"""The rest is for dropping idle rows, and for a proof."""


def refinable(model: Model) -> dict[int, Curvature]:
    """The functions that have further inequalities."""
    loose = ((index, oracle) for index, oracle in enumerate(model.oracles) if oracle.samples and not oracle.sufficient)
    return {index: curvature for index, oracle in loose if (curvature := curvature_of_all(oracle))}


def refined_outcome(outcome: Outcome, solver: str, seconds: float, watch: Watch) -> Outcome:
    """Always works on the worst branch. It ends at the time, at Ctrl-C, or when rounds no longer help.

    `watch` is that of the first solve, whose reports and time limit go on.
    """
    if outcome.status != "optimal" or outcome.solutions[outcome.worst].quality.absolute:
        return outcome
    spec, branches = outcome.spec, dict[int, _Branch]()
    if not watch.stopped:
        watch.attempt(lambda: _take_rounds(outcome, branches, solver, seconds, watch))
    spec = spec.refined([branches[b].best.cuts if b in branches else () for b in range(len(spec.models))])
    drafts = zip(_with(outcome, branches).solutions, spec.models)
    return outcome._replace(
        spec=spec, solutions=tuple(s._replace(tensors=s.tensors._replace(model=m)) for s, m in drafts)
    )


def _take_rounds(outcome: Outcome, branches: "dict[int, _Branch]", solver: str, seconds: float, watch: Watch) -> None:
    if (in_all := watch.seconds_left()) is not None:
        seconds = min(seconds, _SHARE_OF_THE_LIMIT * in_all)
    deadline = Deadline(seconds)
    while (left := deadline.seconds_left() or 0) > 0:
        worst = outcome.worst
        if worst not in branches:
            branches[worst] = _Branch(outcome.spec, worst, outcome.solutions[worst], solver)
        if not branches[worst].advance(left):
            break
        outcome = _with(outcome, branches)
        if watch.report:
            rounds, rows = sum(b.rounds for b in branches.values()), outcome.solutions[worst].tensors.row_count
            watch.report(Progress(watch.elapsed(), outcome.iterations + rounds, rows, np.inf, outcome.value))
    for branch in branches.values():
        branch.drop_idle()


def _with(outcome: Outcome, branches: "dict[int, _Branch]") -> Outcome:
    solutions = (branches[b].best.solution if b in branches else old for b, old in enumerate(outcome.solutions))
    return outcome._replace(solutions=tuple(solutions))


class _Solved(NamedTuple):
    cuts: tuple[Cut, ...]
    solution: Solution

    @property
    def bound(self) -> float:
        """Of the objective that is maximized, in the spec's units."""
        return float(self.solution.quality.bound * self.solution.scaling.sources[0])

    def active(self, least: float = _IDLE_WEIGHT) -> list[Cut]:
        candidate, last = self.solution.candidate, len(self.solution.tensors.model.constraints)
        assert candidate is not None, "only solutions with a bound are refined"
        if not self.cuts:
            return []
        weights = np.bincount(candidate.rows.source, candidate.weights, last + 1)[last + 1 - len(self.cuts) : last + 1]
        return [cut for cut, weight in zip(self.cuts, weights) if weight > least * weights.max()]


class _Branch:
    def __init__(self, spec: Spec, branch: int, solution: Solution, solver: str) -> None:
        self.spec, self.model, self.solver = spec, spec.models[branch], solver
        self.rows: dict[Cut, Constraint] = {}
        self.functions = {} if solution.needs_many_digits else refinable(self.model)
        self.best = self.last = _Solved((), solution)
        self.pool: dict[Cut, tuple[Found, int]] = {}
        """With the last round in which each was new or had weight."""
        self.rounds = self.depth = self.stalls = 0
        self.random = np.random.default_rng(0)

    def advance(self, seconds: float) -> bool:
        """One round. False if no more are worth their time."""
        if not self.functions or self.stalls >= _PATIENCE_AT_THE_END:
            return False
        self.rounds += 1
        before, new = self.best.bound, self._failing()
        tried = self.pool | {found.cut: (found, self.rounds) for found in new}
        if new and (solved := self._solved(tuple(tried), seconds)):
            tried |= {cut: (tried[cut][0], self.rounds) for cut in solved.active()}
            self.pool = {cut: entry for cut, entry in tried.items() if entry[1] >= self.rounds - _IDLE_ROUNDS}
            self.last = solved
            # A bound that is lower only by the error of a solve is not worth a longer proof.
            if solved.bound < before - _FAILS * abs(before):
                self.best = solved
        self.stalls = self.stalls + 1 if before - self.best.bound <= self._worthwhile() * abs(before) else 0
        if self.depth < DEEPEST and self.stalls >= (_PATIENCE if self.depth else 1):
            self.depth, self.stalls = self.depth + 1, 0
        return True

    def _worthwhile(self) -> float:
        """Shallow trees are left early, since deeper ones start from them."""
        return _PROGRESS * 4 ** max(0, DEEPEST - 2 - self.depth)

    def drop_idle(self) -> None:
        """A certificate holds all cuts of its result."""
        for least in (_LIGHT_WEIGHT, _IDLE_WEIGHT):
            active = tuple(self.best.active(least))
            solved = self._solved(active, None) if len(active) < len(self.best.cuts) else None
            if solved and solved.bound <= self.best.bound + _PROGRESS * abs(self.best.bound):
                self.best = solved
                return

    def _failing(self) -> list[Found]:
        solution, active, new = self.last.solution, self.last.active(), []
        for oracle, curvature in self.functions.items():
            planes = _planes(solution, oracle, curvature)
            earlier = [self.pool[cut][0].tree for cut in active if cut.oracle == oracle]
            found = separated(planes, oracle, self.depth, earlier, self.random)
            floor = _FAILS * float(np.median(planes.changes.max(0)))
            count = max(_NEW_CUTS, _NEW_CUTS_PER_POINT * len(planes.gaps))
            new += [row for row in found if row.failure > floor and row.cut not in self.pool][:count]
        return new

    def _draft(self, cut: Cut) -> Constraint:
        """Formulas cost more than a solve, so only the last rows get them."""
        return Constraint(ROW_NAME, cut_form(self.model, cut), False, fm.number(0), Span(self.spec.source, 0, 0), False)

    def _solved(self, cuts: tuple[Cut, ...], seconds: float | None) -> _Solved | None:
        self.rows = {cut: self.rows.get(cut) or self._draft(cut) for cut in cuts}
        model = self.model._replace(constraints=(*self.model.constraints, *self.rows.values()))
        tensors = compile_model(model, self.spec.limits)
        solution = solve_tensors(tensors, self.solver, self.spec.limits, watch := Watch(seconds))
        if watch.stopped == "interrupted":
            raise KeyboardInterrupt  # The solver took it, and it is meant for all rounds.
        return _Solved(cuts, solution) if solution.quality.status == "optimal" else None


def _planes(solution: Solution, oracle: int, curvature: Curvature) -> Planes:
    tensors, candidate = solution.tensors, solution.candidate
    assert candidate is not None, "only solutions with a bound are refined"
    samples = tensors.model.oracles[oracle].samples
    coordinates = (tensors.table @ candidate.factor)[: tensors.model.blocks]
    points, gradients = (list(coordinates[:, [s.vectors[field] for s in samples]]) for field in (POINT, GRADIENT))
    values = (candidate.scalars * tensors.value_scale)[np.array([sample.value for sample in samples])]
    return Planes.of(curvature, points, gradients, values)
