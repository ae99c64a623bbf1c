"""The user's claim for all horizons, over a cell of parameters."""

import functools
from collections.abc import Hashable, Iterator
from fractions import Fraction
from typing import NamedTuple

from pepc.backends.conic.facial_reduction import Face, reduced
from pepc.checker.general.general_format import Piece
from pepc.proofs.identities.system import System
from pepc.proofs.identities.tasks import Task, share_poles, share_roots
from pepc.proofs.ranges.cells import Cell, Position, Values, point_range
from pepc.proofs.ranges.claim_cases import decided
from pepc.proofs.ranges.subject import Attempt, ClosedForm, Job, NoBound, Proven, Sample, Subject, Support
from pepc.proofs.ranges.supports import support_like_the_step
from pepc.proofs.rates.ansatz import Ansatz
from pepc.proofs.rates.claim_search import found_by
from pepc.proofs.rates.claims import ClaimShape, claim_numbers
from pepc.proofs.rates.coefficients import Degrees
from pepc.proofs.rates.horizon_solves import Solves
from pepc.proofs.rates.induction_layout import Layout, Reach, find_layout, find_period
from pepc.proofs.rates.lyapunov_search import Search
from pepc.proofs.rates.rising_claims import RisingShape

_EFFORT_WITH_FIXED_SQUARES = 60
"""Their many small matrices are counted as far more work than they take."""


class Plan(NamedTuple):
    """A claim, and the kind of induction for it."""

    claim: str
    shape: ClaimShape | RisingShape
    layout: Layout
    support: Support = None
    """All that its proof may use."""


class ClaimedRate(Subject):
    """Without a plan, the claim is the user's, and the kind of induction comes from the middle of the cell."""

    effort = 12

    def __init__(self, job: Job, cell: Cell, plan: Plan | None = None) -> None:
        super().__init__(job, cell)
        assert job.blank.horizon
        self.claim, horizon = plan.claim if plan else str(job.context.hints.claim), job.blank.horizon
        self.decided = decided(self.claim, cell)
        self.allowed = plan and plan.support
        if plan is not None:
            self.shape: ClaimShape | RisingShape = plan.shape
            self.layout: Layout = Layout(cell.setting, plan.layout.scheme, plan.layout.clock, job.context)
            self._read_claim()
            return
        period = find_period(cell.setting, *horizon, job.context)
        self.layout = find_layout(cell.setting, period, Reach(), job.context)
        self._read_claim()
        values = cell.typical(cell.varying, (Fraction(1, 2),) * len(cell.varying))
        middle = Cell(cell.setting, {name: point_range(str(value)) for name, value in values.items()})
        solves = Solves(job.spec_at(values), horizon.name, job.probes)
        search = Search(middle.setting, job.blank, job.context, solves.worst_cases, values)
        if (found := found_by(search)) is None or not isinstance(found.shape, ClaimShape | RisingShape):
            raise NoBound("no proof of the claim was found in its middle")
        reach = next(reach for reach, layout in search.layouts.items() if layout is found.ansatz.layout)
        if reach == Reach() and cell.count in self.free and self.layout.is_stationary:
            reach = Reach(1)  # The state alone may serve only for a few members.
        if reach != Reach():
            self.layout = find_layout(cell.setting, period, reach, job.context)
            self._read_claim()
        self.shape = found.shape

    def _read_claim(self) -> None:
        self.numbers, self.free = claim_numbers(self.decided, self.layout), self.layout.steps[0].free
        self.cell.roots = share_roots(self.layout.tasks)
        share_poles(self.layout.tasks)

    @property
    def tasks(self) -> list[Task]:
        return self.layout.tasks

    def narrowed(self, cell: Cell) -> Subject:
        return ClaimedRate(self.job, cell, Plan(self.claim, self.shape, self.layout, self.allowed))

    def exact(self, form: ClosedForm) -> Piece | None:
        shape = self.shape
        if isinstance(shape, ClaimShape) and (smaller := self._smaller(shape.degrees)):
            self.shape = shape._replace(degrees=smaller)
            self.effort = _EFFORT_WITH_FIXED_SQUARES if smaller.fixes_squares else self.effort
            if piece := super().exact(form):
                return piece
            self.shape, self.effort = shape, ClaimedRate.effort
        return super().exact(form)

    def _smaller(self, degrees: Degrees) -> Degrees | None:
        """A kind of induction that is worth a first try, since each degree in a parameter multiplies the program."""
        if self.free and self.layout.clock.growth:
            return degrees._replace(fixes_squares=True)
        if self.cell.count not in self.free or not isinstance(self.shape, ClaimShape) or not degrees.counter:
            return None
        values = self.cell.typical(self.free, (Fraction(3, 4),) * len(self.free))
        ranges = self.cell.ranges | {name: point_range(str(values[name])) for name in self.free}
        layout = Layout(
            Cell(self.cell.setting, ranges).setting, self.layout.scheme, self.layout.clock, self.job.context
        )
        lower = (self.shape._replace(degrees=degrees._replace(counter=own)) for own in range(degrees.counter))
        return next((own.degrees for own in lower if reduced(own.ansatz(layout, self.decided).program)), None)

    def support(self, system: System, face: Face) -> frozenset[Hashable]:
        fixes_squares = isinstance(self.shape, ClaimShape) and self.shape.degrees.fixes_squares
        return support_like_the_step(system, face) if fixes_squares else super().support(system, face)

    def claimed_form(self) -> ClosedForm:
        return ()  # Nothing is left to choose.

    def attempts(self, form: ClosedForm, spare: int, extra: int, support: Support) -> Iterator[Attempt]:
        task = self.layout.exits[0]
        degree = task.degree([task.pole, *self.numbers])
        ansatz = self.shape.ansatz(self.layout, self.decided, degree + spare + extra, spare, support or self.allowed)
        yield ansatz.system, functools.partial(self._piece, ansatz)

    def _piece(self, ansatz: Ansatz, face: Face) -> Piece | None:
        for point in ansatz.system.points(face, self.job.context.prune):
            if divisor := ansatz.value(ansatz.w, self.layout.exits[0], point):
                piece = Piece(self.cell.ranges, self.claim, (ansatz.part(point),))
                if found := self.verified(piece, [divisor]):
                    return found
        return None

    def sample(self, values: Values) -> Sample | None:
        return None  # The bound is given, so nothing is guessed or fitted.

    def plain(self) -> Proven | None:
        piece = self.exact(self.claimed_form())
        return piece and Proven(piece)

    def approximate(self, samples: dict[Position, Sample], tolerance: float) -> Proven | None:
        return None
