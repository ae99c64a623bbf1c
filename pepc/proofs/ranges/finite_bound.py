"""A bound for one horizon, over a cell of parameters."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from pepc.backends.conic.facial_reduction import Face, reduced
from pepc.backends.conic.program import ONE, Role
from pepc.backends.evidence.rationalizing import rounded_up
from pepc.checker.general.general_format import DIRECT, Part, Piece
from pepc.ir.algebra.symbolic import inverse
from pepc.ir.model import FIXED, Model, Row
from pepc.ir.numbers import Number, tidy
from pepc.lowering.induction.symbolic_machine import whole_runs
from pepc.proofs.identities.best_points import attained
from pepc.proofs.identities.expanded_forms import UNIT
from pepc.proofs.identities.grading import OBJECTIVE, remove_scales, scale_factor
from pepc.proofs.identities.number_text import linear_text, shown
from pepc.proofs.identities.system import Point, System, value_of
from pepc.proofs.identities.tasks import Task, share_roots
from pepc.proofs.ranges.cells import Cell, Position, Values
from pepc.proofs.ranges.fitting import Fit, distance_terms
from pepc.proofs.ranges.subject import Attempt, ClosedForm, Job, Proven, Sample, Subject, Support
from pepc.proofs.rates.ansatz import Written

_ALL_ROWS_UP_TO = 50
_ACCURACY = 1e-10


class FiniteBound(Subject):
    noise, grid = 3e-8, 15

    def __init__(self, job: Job, cell: Cell) -> None:
        super().__init__(job, cell)
        self.origin = FiniteBound, cell.ranges
        self._tasks = [Task(DIRECT, 0, run, None, job.context) for run in whole_runs(cell.setting)]
        self.claim = job.context.hints.claim
        for task in self.tasks:
            task.drop_dependent([task.objective])
            if self.claim is not None:
                task.run.bound(self.claim)  # Where it is not one formula throughout, this error splits the range.
        self.scales = remove_scales({task: [(OBJECTIVE, task.objective)] for task in self.tasks})
        self.free, self.sense = self.tasks[0].free, 1 if job.blank.maximize else -1
        self._has_few_rows, cell.roots = False, share_roots(self.tasks)

    @property
    def tasks(self) -> list[Task]:
        return self._tasks

    def common_bound(self, bounds: list[str]) -> str | None:
        return self.claim or extreme_text(bounds, self.job.blank.maximize)

    def sample(self, values: Values) -> Sample | None:
        """The signed bound, so that larger is worse."""
        value = self.job.solved_at(values, _ACCURACY).value
        scale = math.prod(float(values[name]) ** own[OBJECTIVE] for name, own in self.scales.items())
        return None if value is None else (self.sense * value * scale,)

    def claimed_form(self) -> ClosedForm:
        task = self.tasks[0]
        return (str(tidy(self.sense * task.run.bound(str(self.claim)) * scale_factor(self.scales, OBJECTIVE, task))),)

    def _keep_useful_rows(self) -> None:
        """Of many rows, those that have weight at some sample."""
        if self._has_few_rows or max(len(task.rows) for task in self.tasks) <= _ALL_ROWS_UP_TO:
            return
        used: set[tuple[tuple[str, ...], str, tuple[int, ...]]] = set()
        for position in self.positions(5 if len(self.free) == 1 else 3):
            for solution in self.job.solved_at(self.cell.values(self.free, position)).solutions:
                if candidate := solution.candidate:
                    model, floor = solution.tensors.model, 1e-6 * abs(candidate.weights).max(initial=0)
                    rows = zip(solution.tensors.origins(candidate.rows), candidate.weights)
                    used |= {_name(model, row) for row, weight in rows if abs(weight) > floor}
        for task in self.tasks:
            task.rows = [
                r for r in task.rows if r.row.family == FIXED or r.equality or _name(task.model, r.row) in used
            ]
        self._has_few_rows = True

    def _system(
        self, w: Sequence[str], b: Sequence[str], degree: int, is_tied: bool, support: Support = None
    ) -> tuple[System, Written, Written]:
        """For w objective <= b. If they are tied, each term of b has the variable of that of w; else w has `ONE`."""
        self._keep_useful_rows()
        system = System(self.job.context.effort)
        system.support = support
        variables = [system.program.variable(Role.CONSTANT, is_tied) for _ in b]
        above, below = list(zip(variables, b)), list(zip(variables if is_tied else [ONE], w))
        if is_tied:
            system.program.equate(dict.fromkeys(variables, 1) | {ONE: -len(variables)})
        for task in self.tasks:
            goal = [(variable, task.number(text), task.objective) for variable, text in below]
            goal += [(variable, -task.number(text), UNIT) for variable, text in above]
            system.require(task, goal, task.spread(degree))
        return system, below, above

    def _piece(self, system: System, face: Face, w: Written, bound: str) -> Piece | None:
        for point in system.points(face, self.job.context.prune):
            divisors = [self._divisor(task, w, point) for task in self.tasks]
            if all(divisors):
                derivations = tuple(system.derivation(task, point, own) for task, own in zip(self.tasks, divisors))
                part = Part(self.cell.ranges, None, derivations)
                if piece := self.verified(Piece(self.cell.ranges, bound, (part,)), divisors[:1]):
                    return piece
        return None

    def _divisor(self, task: Task, w: Written, point: Point) -> Number:
        own = value_of([(variable, task.number(text)) for variable, text in w], point, task.run.field)
        return tidy(own * scale_factor(self.scales, OBJECTIVE, task))

    def _bound(self, text: str, is_closed_form: bool) -> str:
        if self.claim is not None:
            return self.claim
        task = self.tasks[0]
        factor = tidy(self.sense * inverse(scale_factor(self.scales, OBJECTIVE, task)))
        if factor == 1:
            return text
        return shown(tidy(task.number(text) * factor)) if is_closed_form else linear_text([(str(factor), text)])

    def plain(self) -> Proven | None:
        if (sample := self.sample(self.cell.values([], ()))) is None:
            return None
        system, w, b = self._system(["1"], ["1"], 0, False)
        if (face := reduced(system.program)) is None:
            return None
        value, variable = sample[0], b[0][0]
        if (found := attained(face, variable, value)) and (
            piece := self._piece(system, found[1], w, self._bound(shown(found[0]), True))
        ):
            return Proven(piece)
        for loss in (1e-6, 1e-4, self.job.tolerance / 2, 0.1):
            short = rounded_up(Fraction(value + loss / 2 * max(abs(value), 1e-6)), round(1.6 - math.log10(loss)))
            fixed = reduced(face.program.fixed(variable, short))
            if fixed and (piece := self._piece(system, fixed, w, self._bound(shown(short), True))):
                return Proven(piece, float(short - Fraction(value)) / max(abs(value), 1e-6))
        return None

    def attempts(self, form: ClosedForm, spare: int, extra: int, support: Support) -> Iterator[Attempt]:
        task = self.tasks[0]
        bound, field = task.number(form[0]), task.run.field
        bottom = field.number(task.domain.denominator([bound]))
        share_roots(self.tasks)
        degree = task.degree([bound])
        sides = [
            [f"({factor}) * ({side})" for factor in task.factors(spare)] for side in (bottom, tidy(bound * bottom))
        ]
        system, w, _ = self._system(sides[0], sides[1], degree + spare + extra, True, support)
        yield system, lambda face: self._piece(system, face, w, self._bound(form[0], True))

    def approximate(self, samples: dict[Position, Sample], tolerance: float) -> Proven | None:
        highest = 3 if len(self.free) == 1 else 2
        fits = (self._fit(samples, degree, highest) for degree in range(highest + 1))
        # The weights need some of the tolerance too, so a lower degree must fit well.
        shares = [*[0.1] * highest, 0.5]
        if not (fit := next((own for own, share in zip(fits, shares) if own.least_loss() < share * tolerance), None)):
            return None
        system, w, b = self._system([fit.divisor], fit.terms, highest + (fit.divisor != "1"), False)
        variables, face = [variable for variable, _ in b], reduced(system.program)
        if not face or not (factors := fit.closest(face, variables)) or fit.loss(factors) > 0.6 * tolerance:
            return None
        short, program = fit.shortened(factors, 0.15 * tolerance), face.program
        for variable, factor in zip(variables, short):
            program = program.fixed(variable, factor)
        piece = (fixed := reduced(program)) and self._piece(system, fixed, w, self._bound(fit.text(short), False))
        return Proven(piece, fit.loss(short)) if piece else None

    def _fit(self, samples: dict[Position, Sample], degree: int, highest: int) -> Fit:
        values = {position: sample[0] for position, sample in samples.items()}
        return Fit(self.cell, self.free, values, *distance_terms(self.cell, self.free, degree, highest))


def extreme_text(bounds: list[str], maximize: bool) -> str:
    return bounds[0] if len(bounds) == 1 else f"{'max' if maximize else 'min'}({', '.join(bounds)})"


def _name(model: Model, row: Row) -> tuple[tuple[str, ...], str, tuple[int, ...]]:
    return model.picks, model.source(row).name, row.at
