"""What is proven over a cell: a bound for one horizon, or a rate."""

import itertools
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

from pepc.backends.conic.facial_reduction import Face, reduced
from pepc.backends.results.outcome import Outcome
from pepc.backends.solution import Watch
from pepc.checker.general.general_check import Checker
from pepc.checker.general.general_format import GeneralCertificate, Piece, Ranges
from pepc.errors import PepcError
from pepc.ir.algebra.symbolic import Symbolic
from pepc.ir.numbers import Number
from pepc.lowering.lowered_spec import Spec
from pepc.proofs.identities.context import Context
from pepc.proofs.identities.positivity import TooLarge
from pepc.proofs.identities.system import System
from pepc.proofs.identities.tasks import Task
from pepc.proofs.ranges.cells import Cell, Position, Values, opened, point_range
from pepc.proofs.ranges.claim_cases import decided
from pepc.proofs.ranges.coordinates import Coordinates
from pepc.proofs.ranges.kernels import has_directions, impose, kernels_at
from pepc.proofs.ranges.supports import short_support
from pepc.proofs.rates.probing import Probes, probe
from pepc.tensors.selection import Selection

Sample = tuple[float, ...]
"""The numbers that describe the best bound at one point."""
ClosedForm = tuple[str, ...]
"""An expression for each of them."""
Work = tuple["Subject", Callable[["Subject"], Any]]
"""The function must pickle, and its answer may depend only on the cell and the origin of the subject."""
Origin = tuple[Callable[["Job", Cell], "Subject"], Ranges]
"""What made the subject that another was narrowed from, and on which ranges."""


def _in_turn(works: Sequence[Work]) -> Iterator[Any]:
    return (function(subject) for subject, function in works)


class Job(NamedTuple):
    spec: Spec
    checker: Checker
    context: Context
    probes: Probes
    selection: Selection
    tolerance: float
    scales: Collection[str] = ()
    """Parameters that range only on the condition that they are not free."""
    may_simplify: bool = False
    """Whether a simple rate may lie beyond the tolerance."""
    crew: Callable[[Sequence[Work]], Iterator[Any]] = _in_turn
    """Applies each function to its subject, perhaps on other cores."""

    @property
    def blank(self) -> GeneralCertificate:
        return self.checker.blank

    @property
    def watch(self) -> Watch:
        return self.probes.watch

    def spec_at(self, values: dict[str, Fraction]) -> Spec:
        return self.spec.with_values(self.blank.params | {n: str(v) for n, v in values.items()})

    def solved_at(self, values: dict[str, Fraction], accuracy: float | None = None) -> Outcome:
        self.context.effort(0.03)
        return probe(self.spec_at(values), self.probes.solver, self.watch, self.selection, accuracy)

    def accepts(self, piece: Piece) -> bool:
        try:
            self.checker.piece(piece)
        except PepcError:
            return False
        return True

    def is_unbounded(self, values: dict[str, Fraction]) -> bool:
        with suppress(PepcError):
            return self.solved_at(values).status == "unbounded"
        return False


class Proven(NamedTuple):
    piece: Piece
    loss: float = 0
    """By how much its bound passes the best one at the samples."""


Support = Collection[Hashable] | None
Attempt = tuple[System, Callable[[Face], Piece | None]]
Conjecture = Callable[[Cell], "Subject"]
"""Gives the subject that claims it on a cell."""
_RESERVE_FOR_A_CHECK = 1.2
_DEGREES = ((0, 0), (0, 1), (1, 1), (2, 2), (4, 2))
_DEGREES_FOR_A_COUNT = ((0, 0), (1, 0), (2, 0), (3, 1), (4, 2))
"""The unknown polynomial has to clear the denominators of the rows, since no pole does."""
_KERNEL_POINTS = 9
_SUPPORT_POINTS = ((Fraction(1, 4), Fraction(2, 3)), (Fraction(3, 4), Fraction(1, 3)))


class NoBound(PepcError):
    pass


class Subject(ABC):
    """Lowers the spec over the cell when it is made, so it raises where the cell must be split."""

    free: list[str]
    """The parameters that vary, and do not only scale."""
    noise: float
    """The relative error of a sample."""
    grid: int
    """How many samples to take along one parameter."""
    effort = 4
    """For the proof of one closed form."""
    simplicity = 0.0
    """By how much its samples are worse than the best bound, for the sake of a closed form."""
    least_share = 1.0
    """The share of a cell's samples that must have a bound. Below 1, a few may also be off a closed form."""
    has_only_conjectures = False
    """Whether its bounds are too involved to be sampled and fitted."""
    origin: Origin | None = None
    """None if no other process can make it."""

    def __init__(self, job: Job, cell: Cell) -> None:
        self.job, self.cell = job, cell

    def narrowed(self, cell: Cell) -> "Subject":
        other = type(self)(self.job, cell)
        other.origin = self.origin
        return other

    @property
    @abstractmethod
    def tasks(self) -> list[Task]:
        """In the order in which its programs require them."""

    @abstractmethod
    def sample(self, values: dict[str, Fraction]) -> Sample | None:
        """With the parameters that only scale at 1. None where there is no bound."""

    @abstractmethod
    def plain(self) -> Proven | None:
        """If no parameter is free."""

    @abstractmethod
    def attempts(self, form: ClosedForm, spare: int, extra: int, support: Support) -> Iterator[Attempt]:
        """Programs for a closed form. The claim is multiplied by an unknown polynomial of the degree `spare`.

        Weights get `extra` degrees beyond those of the claim.
        """

    def exact(self, form: ClosedForm) -> Piece | None:
        """Its ranges may lack ends of the cell, at which the proof breaks down."""
        counts = self.cell.count in self.free
        degrees = (_DEGREES_FOR_A_COUNT if counts else _DEGREES)[: (1, 5, 4)[len(self.free)]]
        if not self.free:
            return self._first_proof(form, [(None, degrees[0])])
        positions = (shares[: len(self.free)] for shares in _SUPPORT_POINTS)
        faces = filter(None, (self._face_at(form, self.cell.typical(self.free, own)) for own in positions))
        # What short proofs use at some points inside. With all rows, faces are far harder to read.
        supports = [self.support(system, face) for system, face in faces]
        is_hard = not supports
        if is_hard and (
            middle := self._face_at(form, self.cell.typical(self.free, (Fraction(1, 2),) * len(self.free)))
        ):
            supports.append(self.support(*middle))
        union = frozenset().union(*supports)
        trials: list[tuple[Support, tuple[int, int]]] = [(union, own) for own in degrees[:4] if union]
        trials += [(own, degree) for own in supports if own != union and not counts for degree in degrees[:3]]
        trials += [(union, own) for own in degrees[4:] if union]
        trials += [(None, own) for own in degrees[: 3 if union else None]]
        # With two parameters, kernels are cheap beside a program that lacks them.
        early = trials[: (len(self.free) == 1 and not is_hard) * (4 if counts else 1)]
        if piece := self._first_proof(form, early):
            return piece
        try:
            has_kernels = supports and self._impose_kernels(form, union if is_hard else None)
            return self._first_proof(form, trials if has_kernels else trials[len(early) :])
        finally:
            for task in self.tasks:
                task.kernels = {}

    def support(self, system: System, face: Face) -> frozenset[Hashable]:
        return short_support(system, face)

    def _first_proof(self, form: ClosedForm, trials: Iterable[tuple[Support, tuple[int, int]]]) -> Piece | None:
        with self.job.context.effort.at_most(self.effort):
            for support, (spare, extra) in trials:
                with suppress(TooLarge):
                    for system, finish in self.attempts(form, spare, extra, support):
                        if not (face := reduced(system.program)):
                            continue
                        with self.job.context.effort.granting(math.inf):
                            if piece := finish(face):
                                return piece
        return None

    def _impose_kernels(self, form: ClosedForm, support: Support) -> bool:
        coordinates, samples = Coordinates(self.cell, self.free), {}
        for values in self.cell.simple_points(self.free, _KERNEL_POINTS * len(self.free)):
            if found := self._face_at(form, values, support):
                samples[tuple(coordinates.of(values))] = kernels = kernels_at(*found)
                if len(samples) == 1 and not has_directions(kernels):
                    return False
        return impose(self.tasks, samples, coordinates.names)

    def exact_on_its_side(self, form: ClosedForm) -> Piece | None:
        """For a cell with a condition.

        At an irrational border a tight proof has a face that no fractions describe. But weights from a stretch beside
        the border mostly serve all the way.
        """
        if len(self.free) == 1 and (inner := self.cell.inner_stretch(self.free[0])):
            found = self.narrowed(inner).exact(form)
            if found and (piece := self.verified(found._replace(ranges=self.cell.ranges))):
                return piece
        return self.exact(form)

    def _face_at(self, form: ClosedForm, values: Values, support: Support = None) -> tuple[System, Face] | None:
        ranges = self.cell.ranges | {name: point_range(str(values[name])) for name in self.free}
        try:
            attempts = self.at_point(Cell(self.cell.setting, ranges)).attempts(form, 0, 0, support)
            return next(((system, face) for system, _ in attempts if (face := reduced(system.program))), None)
        except (PepcError, ArithmeticError):
            return None

    def loss(self, value: float, best: float) -> float:
        """By how much the first number of a bound is worse than that of a sample, relatively."""
        return (value - best) / max(abs(best), self.noise)

    def simple_forms(self, samples: Mapping[Position, Sample | None]) -> Iterator[tuple[ClosedForm, float]]:
        """Those that are worth more than a fit, though they are not the best; each with its loss."""
        return iter(())

    @property
    def samples_the_best(self) -> bool:
        """Otherwise a sample is only the best bound of one plain shape."""
        return True

    def conjectures(self) -> Iterator[Conjecture]:
        """Each is a simple bound that holds at some samples."""
        return iter(())

    def unchanging_form(self) -> ClosedForm | None:
        """Where samples are dear, numbers that two of them share."""
        return None

    def familiar_form(self, samples: Mapping[Position, Sample]) -> ClosedForm | None:
        """One that even rough samples give away."""
        return None

    def stronger(self) -> "Subject":
        """One that may prove better bounds, at a higher cost."""
        return self

    def common_bound(self, bounds: list[str]) -> str | None:
        """One that is the worse of these at each value."""
        return self.job.context.hints.claim

    def claimed_form(self) -> ClosedForm:
        """The user's claim, as `attempts` takes it."""
        return (decided(str(self.job.context.hints.claim), self.cell),)

    def at_point(self, cell: Cell) -> "Subject":
        return self.narrowed(cell)

    @abstractmethod
    def approximate(self, samples: dict[Position, Sample], tolerance: float) -> Proven | None:
        """A bound for the whole cell that is within the tolerance at the samples."""

    def positions(self, count: int) -> list[Position]:
        """A grid inside the cell, with simple fractions."""
        shares = [Fraction(i, count + 1) for i in range(1, count + 1)]
        return list(itertools.product(shares, repeat=len(self.free)))

    def verified(self, piece: Piece, divisors: Iterable[Number] = ()) -> Piece | None:
        """Without the ends at which a number vanishes that the weights were divided by."""
        ranges = dict(piece.ranges)
        for divisor in (divisor for divisor in divisors if isinstance(divisor, Symbolic)):
            for name, end, is_low in self._ends():
                if self._vanishes(divisor, name, end):
                    ranges[name] = opened(ranges[name], is_low)
        inside = {n: s._replace(has_low=False, has_high=False) if n in self.free else s for n, s in ranges.items()}
        for own in [ranges, inside][: 1 + ((len(self.free) > 1 or bool(self.cell.where)) and inside != ranges)]:
            (part,) = (part._replace(ranges=own, where=self.cell.where) for part in piece.parts)
            started = time.monotonic()
            try:
                self.job.checker.part(piece, part)
            except PepcError:  # Also a limit: a smaller cell has signs that are easier to decide.
                continue
            # Pieces that are joined are checked again at the end, within the same time limit.
            self.job.watch.reserve(_RESERVE_FOR_A_CHECK * (time.monotonic() - started))
            return Piece(own, piece.bound, (part,))
        return None

    def _ends(self) -> Iterator[tuple[str, str, bool]]:
        for name in self.free:
            span = self.cell.ranges[name]
            yield from ((name, end, is_low) for end, is_low in ((span.low, True), (span.high, False)) if end)

    def _vanishes(self, divisor: Symbolic, name: str, end: str) -> bool:
        field = divisor.field
        symbols = {
            str(g.name.datum): Symbolic(field, field.context.gen(p), field.one) for p, g in field.generators.items()
        }
        place = self.cell.machine.number(end)
        if isinstance(place, Symbolic):
            own = self.cell.machine.symbols
            place = place.substituted({own[n].position: symbols[n] for n in self.cell.varying}, field)
        top = Symbolic(field, divisor.top, field.one).substituted({symbols[name].position: place}, field)
        return top == 0
