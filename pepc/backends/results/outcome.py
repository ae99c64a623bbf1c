"""Solving all branches of a spec."""

import math
from typing import Any, NamedTuple

from pepc.backends.evidence.fine_detail import finest_detail
from pepc.backends.solution import Watch
from pepc.backends.solving import Solution, solve_tensors
from pepc.ir.model import Model
from pepc.limits import Limits
from pepc.lowering.lowered_spec import Spec
from pepc.lowering.readings import naming_the_means
from pepc.tensors.compiler import compile_model
from pepc.tensors.pairings import pairings
from pepc.tensors.scaling import Scaling
from pepc.tensors.selection import Selection
from pepc.tensors.tensor_types import Rows, Tensors


class Outcome(NamedTuple):
    spec: Spec
    selection: Selection
    solutions: tuple[Solution, ...]
    """One for each branch; fewer if the solve was stopped."""
    stopped: str | None
    iterations: int

    @property
    def worst(self) -> int:
        """The branch that decides the result."""

        def badness(branch: int) -> tuple[int, float]:
            solution = self.solutions[branch]
            if solution.value is not None:
                return 1, solution.value if self.spec.maximize else -solution.value
            return {"infeasible": 0, "inaccurate": 2, "unbounded": 3}[solution.quality.status], 0

        return max(range(len(self.solutions)), key=badness)

    @property
    def value(self) -> float | None:
        return self.solutions[self.worst].value if len(self.solutions) == len(self.spec.models) else None

    @property
    def accuracy(self) -> float:
        """That of the worst branch, unless the error of another leaves room for it to be worse still."""
        value, worst = self.value, self.solutions[self.worst].quality
        if value is None:
            return math.inf
        doubts = [worst.accuracy]
        for solution in self.solutions:
            if solution.quality.status == "inaccurate" and solution.value is not None:
                room = solution.quality.accuracy * abs(solution.value) - abs(value - solution.value)
                doubts.append(room / max(abs(value), abs(solution.value), 1e-300))
        return max(doubts)

    @property
    def status(self) -> str:
        status = self.solutions[self.worst].quality.status
        if status == "unbounded":
            return status
        if len(self.solutions) < len(self.spec.models) or (status == "optimal" and self.accuracy > 1e-6):
            return "inaccurate"
        return "inaccurate" if any(solution.doubt == "detail" for solution in self.solutions) else status

    def __reduce__(self) -> tuple[Any, ...]:
        bare = tuple(solution[1:] for solution in self.solutions)
        return _restored, (self.spec, self.selection, bare, self.stopped, self.iterations)


def _restored(spec: Spec, selection: Selection, bare: tuple[Any, ...], stopped: str | None, iterations: int) -> Outcome:
    solutions = (
        Solution(parts[0].apply(_tensors(spec, model, selection)), *parts) for model, parts in zip(spec.models, bare)
    )
    return Outcome(spec, selection, tuple(solutions), stopped, iterations)


def _tensors(spec: Spec, model: Model, selection: Selection) -> Tensors:
    return selection.apply(compile_model(model, spec.limits))


def solve_spec(
    spec: Spec,
    solver: str = "auto",
    watch: Watch | None = None,
    selection: Selection | None = None,
    like: Outcome | None = None,
    tolerance: float | None = None,
) -> Outcome:
    """`like` is the outcome for other parameters. Where the sizes agree, its rows are the ones to start from."""
    watch, selection = watch or Watch(), selection or Selection()
    selection.check(spec.models)
    solutions: list[Solution] = []
    for branch, model in enumerate(spec.models):
        try:
            with naming_the_means(spec.program):
                tensors = _tensors(spec, model, selection)
                start = _rows_of(like, branch, tensors)
                solution = solve_tensors(tensors, solver, spec.limits, watch, start, tolerance, _conditioned)
            solutions.append(solution if solution.proven else _with_evidence(solution, tensors, spec, watch))
        except KeyboardInterrupt:
            if not solutions:
                raise
            watch.stop("interrupted")
        if watch.stopped or solutions[-1].quality.status == "unbounded":
            break
    outcome = Outcome(spec, selection, tuple(solutions), watch.stopped, watch.iterations)
    return outcome._replace(stopped=None) if outcome.status == "optimal" else outcome


def _rows_of(like: Outcome | None, branch: int, tensors: Tensors) -> Rows | None:
    earlier = like.solutions[branch] if like and branch < len(like.solutions) else None
    return earlier.candidate.rows if earlier and earlier.candidate and _are_alike(earlier, tensors) else None


def _conditioned(tensors: Tensors, scaling: Scaling, limits: Limits, watch: Watch) -> Solution | None:
    if not pairings(tensors):
        return None
    from pepc.backends.evidence.conditioning import conditioned

    return conditioned(tensors, scaling, limits, watch)


def _with_evidence(solution: Solution, tensors: Tensors, spec: Spec, watch: Watch) -> Solution:
    if watch.stopped and solution.value is None and solution.quality.status == "inaccurate":
        return solution
    detail = finest_detail(solution.tensors)
    quality = solution.quality
    # The worst case may be infinite though it looks like 0, if a tiny rate multiplies a start that nothing bounds.
    is_plain = solution.value is not None and detail is None and not quality.absolute
    if is_plain and (quality.status == "optimal" or watch.stopped):
        return solution
    # This import takes longer than a small solve.
    from pepc.backends.evidence.statuses import settled, unless_unbounded

    if is_plain:
        return unless_unbounded(solution, tensors, spec.limits, watch)
    return settled(solution, tensors, detail, spec.limits, watch)


def _are_alike(earlier: Solution, tensors: Tensors) -> bool:
    def pattern(problem: Tensors) -> list[object]:
        grids = [(grid.allowed.shape, grid.allowed.tobytes(), grid.mixture) for grid in problem.grids]
        return [*grids, problem.equality.tobytes(), problem.stated.tobytes(), problem.lookup.tobytes()]

    return earlier.quality.status == "optimal" and pattern(earlier.tensors) == pattern(tensors)
