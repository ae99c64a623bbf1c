"""Cutting the ranges into cells until each has its theorem."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from pepc.checker.general.general_format import Piece, Ranges
from pepc.checker.general.general_theorem import range_text
from pepc.errors import LimitError, PepcError
from pepc.ir.algebra.symbolic import SignUnknown, Symbolic
from pepc.ir.numbers import Undecidable, tidy
from pepc.lowering.induction.symbolic_machine import Setting, origin_of
from pepc.proofs.identities.number_text import shown
from pepc.proofs.identities.positivity import TooLarge
from pepc.proofs.ranges.approximation import END, approximations, halves
from pepc.proofs.ranges.cells import Cell, point_range, simplest_between
from pepc.proofs.ranges.claim_cases import claim_sides
from pepc.proofs.ranges.idle_count import is_idle, pieces_from_one_count
from pepc.proofs.ranges.regimes import (
    Border,
    Samples,
    between,
    borders,
    closed_forms,
    explains,
    fits,
    samples_at,
    sole_form,
    spread,
)
from pepc.proofs.ranges.sampled_cell import grid_of
from pepc.proofs.ranges.subject import ClosedForm, Conjecture, Job, NoBound, Proven, Subject
from pepc.proofs.rates.loop_state import UnreadablePotential

MOST_FREE = 2
_DEEPEST, _DEEPEST_EXACT, _DEEPEST_WITHOUT_BOUND = 12, 2, 4
_MOST_APPROXIMATIONS = 50
_EFFORT_FOR_CONJECTURES = 120
_SHORTEST = Fraction(1, 10**20)
_EDGE, _ROOM = Fraction(1, 64), Fraction(1, 10**4)


def described(cell: Cell) -> str:
    return ", ".join(range_text(name, span) for name, span in cell.ranges.items())


class Exact(NamedTuple):
    """A closed form that was proven, and the bound of its piece."""

    subject: Subject
    form: ClosedForm
    bound: str


class Cover:
    def __init__(self, job: Job, subject_of: Callable[[Job, Cell], Subject], setting: Setting) -> None:
        self.job, self.subject_of, self._setting = job, subject_of, setting
        self._approximations, self._simplicity = 0, 0.0
        self._exact: list[Exact] = []
        self._whole: Ranges = {}
        self.proven: list[Proven] = []
        self.refused: list[str] = []
        """The cells that the spec does not allow, or that can have no bound, in words."""
        self._missing: dict[str, list[str]] = {}
        """By cause."""
        self.unproven: list[Cell] = []
        """The cells that are missing."""
        self.refusal: PepcError | None = None

    @property
    def simplicity(self) -> float:
        """The largest share of 1 - rho that was given up for a closed form."""
        return max(self._simplicity, *(exact.subject.simplicity for exact in self._exact), 0)

    def _leave(self, cell: Cell, cause: str) -> None:
        self.unproven.append(cell)
        self._missing.setdefault(cause, []).append(described(cell))

    @property
    def missing(self) -> list[str]:
        return [f"Nothing is proven for {', nor for '.join(cells)}: {cause}." for cause, cells in self._missing.items()]

    def _tell(self, cell: Cell, activity: str) -> None:
        status, count = self.job.context.status, len(self.proven)
        status.place, status.activity = described(cell), activity
        status.best = f"{count} {'piece' if count == 1 else 'pieces'} of the range verified so far" if count else None

    def add(self, cell: Cell, hints: Sequence[ClosedForm] = (), is_whole: bool = False) -> None:
        """`hints` are the closed forms of neighbours. A cell `is_whole` if it was asked for, and is no part of one."""
        self._tell(cell, "running the spec with symbols")
        if len(cell.varying) < len(cell.ranges) and self.job.is_unbounded(cell.values([], ())):
            cause = "the means give no bound" if self.job.spec.is_by_means else "the worst case is unbounded"
            self.refused.append(f"{described(cell)} is left out, since {cause} there.")
            return
        self._whole = cell.ranges if is_whole else self._whole
        # A rate that goes on to the very end needs no search of its own there.
        goes_on = self.job.blank.horizon is not None and self._is_at_an_end(cell)
        if goes_on and self._add_like_a_neighbour(cell):
            return
        if is_idle(self.job, cell) and (pieces := pieces_from_one_count(self.job, cell)) is not None:
            self.proven += map(Proven, pieces)
            if not pieces:
                self._leave(cell, "no Lyapunov function was found at its start")
            return
        sides = claim_sides(self.job.context.hints.claim, cell)
        try:
            subject: Subject | PepcError = self.subject_of(self.job, sides[0] if sides else cell)
        except (LimitError, TooLarge, UnreadablePotential):
            raise
        except PepcError as error:
            subject = error  # Handled outside, so that it is not the context of later errors.
        if isinstance(subject, NoBound):
            if goes_on or not self._add_like_a_neighbour(cell):
                self._leave(cell, subject.cause)
        elif isinstance(subject, PepcError):
            self._split_or_refuse(cell, subject, hints)
        elif free := [name for name in subject.free if name in self.job.scales]:
            raise PepcError(f"{free[0]} does not only scale the problem")
        elif len(subject.free) > MOST_FREE:
            names = ", ".join(subject.free)
            raise PepcError(f"{names} do not only scale the problem; at most {MOST_FREE} such parameters may range")
        elif is_whole and (short := [name for name in subject.free if _is_too_short(cell, name)]):
            raise PepcError(f"the range of {short[0]} is too short for floating point; give a wider one, or one value")
        elif sides:
            subjects = [subject, subject.narrowed(sides[1])]
            if not self._add_cases(cell, [(own, own.claimed_form()) for own in subjects]):
                self._leave(cell, "no proof of the claim was found")
        else:
            self._add_subject(subject, hints)

    def _add_cases(self, cell: Cell, cases: Sequence[tuple[Subject, ClosedForm]]) -> bool:
        """One piece, with a proof on each side of a border."""
        pieces = []
        for subject, form in cases:
            if (found := subject.exact_on_its_side(form)) is None:
                return False
            pieces.append(found)
        if not (bound := cases[0][0].common_bound([piece.bound for piece in pieces])):
            return False
        ranges = {
            name: span._replace(
                has_low=all(piece.ranges[name].has_low for piece in pieces),
                has_high=all(piece.ranges[name].has_high for piece in pieces),
            )
            for name, span in cell.ranges.items()
        }
        piece = Piece(ranges, bound, tuple(part._replace(ranges=ranges) for own in pieces for part in own.parts))
        if any(own.bound != bound for own in pieces) and not self.job.accepts(piece):
            return False
        self._exact += [Exact(subject, form, bound) for subject, form in cases]
        self.proven.append(Proven(piece))
        self._add_all(list(_lost_ends(cell, piece)), [])
        return True

    def _add_like_a_neighbour(self, cell: Cell) -> bool:
        """At the end of a range a rate may reach 1, which no search looks for."""
        for exact in self._neighbours(cell):
            with suppress(PepcError, ArithmeticError):
                self.job.spec_at(cell.values([], ()))  # An induction leaves out statements that the spec may refuse.
                subject = exact.subject.at_point(cell)
                form = exact.form if self.job.context.hints.claim is None else subject.claimed_form()
                if piece := subject.exact(form):
                    shared = piece._replace(bound=exact.bound)
                    self._record(cell, Proven(shared if shared == piece or self.job.accepts(shared) else piece))
                    return True
        return False

    def _neighbours(self, cell: Cell) -> Iterator[Exact]:
        """The closed forms whose cells touch this thin one."""
        if len(cell.varying) == len(cell.ranges):
            return
        values = cell.values(cell.varying, (Fraction(1, 2),) * len(cell.varying))
        yield from (exact for exact in self._exact if exact.subject.cell.touches(values))

    def _is_at_an_end(self, cell: Cell) -> bool:
        return all(span.low in self._whole[name][:2] for name, span in cell.ranges.items() if span.is_point)

    def _split_or_refuse(self, cell: Cell, error: PepcError, hints: Sequence[ClosedForm]) -> None:
        cause = origin_of(error)
        if isinstance(cause, SignUnknown) and (cells := cell.divided(cause.value, apart=True)):
            self._add_all(cells, hints)
            return
        try:
            self.job.spec_at(cell.values([], ()))
        except PepcError as concrete:
            if cause is None:
                self.refusal = self.refusal or concrete
                self.refused.append(f"{described(cell)} is left out, since the spec refuses it: {concrete.cause}.")
                return
        raise PepcError(f"for {described(cell)}, {error.cause}", error.span)

    def _add_all(self, cells: Sequence[Cell], hints: Sequence[ClosedForm]) -> None:
        """Thin cells come last, so that they can share the closed form of a neighbour."""
        for cell in sorted(cells, key=lambda cell: -len(cell.varying)):
            self.add(cell, [*(exact.form for exact in self._exact), *hints])

    def _add_subject(self, subject: Subject, hints: Sequence[ClosedForm]) -> None:
        cell = subject.cell
        self._tell(cell, "sampling the worst case, to guess its closed form")
        if self.job.context.hints.claim is not None:
            if not self._add_exact(subject, subject.claimed_form(), 0):
                self._add_approximate(subject)
            return
        if not subject.free and not hints:
            self._record(cell, subject.plain())
            return
        if subject.has_only_conjectures:
            if not self._add_conjectured(subject):
                self._leave(cell, "no simple bound was proven")
            return
        if subject.free == [cell.count] and self._add_for_all_counts(subject):
            return
        if (form := subject.unchanging_form()) and (piece := subject.exact(form)):
            self._add_proven(subject, form, piece)
            return
        samples = samples_at(subject, spread(subject, subject.grid if len(subject.free) < 2 else 5, _EDGE))
        known = [form for form in dict.fromkeys(hints) if form and explains(subject, form, samples)]
        if known and self._add_exact(subject, known[0], _DEEPEST_EXACT):
            return
        if not subject.free:
            self._record(cell, subject.plain())
            return
        forms = closed_forms(subject, samples)
        found = list(borders(subject, forms, samples)) if len(subject.free) == 1 else []
        has_one_border = len(subject.free) > 1 or [border.low < border.high for border in found] == [True]
        if len(forms) == 2 and has_one_border and self._add_worse_of(subject, forms):
            return
        for own, border in _regimes(subject, forms, found):
            part = own.cell
            if border and (
                self._add_sliver(own, border.forms) or (len(found) > 1 and self._add_worse_of(own, border.forms))
            ):
                continue
            inner = samples if part is cell else samples_at(own, spread(own, 3 if len(own.free) < 2 else 2, _EDGE))
            is_sole = part is cell and forms == [subject.familiar_form({p: s for p, s in inner.items() if s})]
            fitting = [form for form in forms if not border and (is_sole or explains(own, form, inner))]
            if not (fitting and self._add_exact(own, fitting[0], 0)) and not self._add_simple(own, inner):
                self._add_rest(
                    own.stronger() if not forms or own.simplicity else own, [] if fitting or border else forms
                )

    def _add_for_all_counts(self, subject: Subject) -> bool:
        """One bound, as papers state it: the best if that has a closed form, or else a simple one."""
        grid = grid_of(subject.cell, subject.free) if subject.samples_the_best else []
        form = sole_form(subject, samples_at(subject, grid))
        if form and not _around_poles(subject.cell, form) and (piece := subject.exact(form)):
            self._add_proven(subject, form, piece)
            return True
        return self.job.may_simplify and self._add_conjectured(subject)

    def _add_conjectured(self, subject: Subject) -> bool:
        with self.job.context.effort.at_most(_EFFORT_FOR_CONJECTURES):
            return any(self._add_claimed(subject.cell, own) for own in subject.conjectures())
        return False

    def _add_claimed(self, cell: Cell, conjecture: Conjecture) -> bool:
        """It may have a pole at an end of the cell, which then gets a search of its own."""
        try:
            subject = conjecture(cell)
        except LimitError:
            raise
        except PepcError as error:
            cause = origin_of(error)
            parts = cell.divided(cause.value, apart=True) if isinstance(cause, SignUnknown) else []
        else:
            if piece := subject.exact(()):
                with self.job.context.effort.granting(math.inf):
                    self._add_proven(subject, (), piece)
            return piece is not None
        wide = [part for part in parts if part.varying == cell.varying]
        if len(wide) != 1 or not self._add_claimed(wide[0], conjecture):
            return False
        with self.job.context.effort.granting(math.inf):
            self._add_all([part for part in parts if part not in wide], [])
        return True

    def _add_worse_of(self, subject: Subject, forms: Sequence[ClosedForm]) -> bool:
        """Two closed forms that cross, wherever that may be."""
        cell = subject.cell
        if any(len(form) > 1 or _around_poles(cell, form) for form in forms):
            return False
        sides = cell.sides(cell.machine.number(f"({forms[0][0]}) - ({forms[1][0]})"))
        return bool(sides) and self._add_cases(cell, [(subject.narrowed(own), form) for own, form in zip(sides, forms)])

    def _add_sliver(self, subject: Subject, forms: Sequence[ClosedForm]) -> bool:
        """Where two closed forms only touch, the worse one goes on to the next simple fraction."""
        cell, samples = subject.cell, samples_at(subject, spread(subject, 1, END))
        for form in (form for form in forms if len(form) == 1 and all(samples.values())):
            values = {at: float(cell.value(form[0], cell.values(subject.free, at))) for at in samples}
            losses = [subject.loss(values[at], sample[0]) for at, sample in samples.items() if sample]
            if -30 * subject.noise <= min(losses) <= max(losses) <= self.job.tolerance:
                earlier = (proven.piece._replace(ranges=cell.ranges) for proven in self.proven[-1:])
                alike = (subject.verified(own) for own in earlier if len(own.parts) == 1 and own.bound == form[0])
                if piece := next(alike, None) or subject.exact(form):
                    self._record(cell, Proven(piece))
                    return True
                # A tight proof may end at the border. With a little room there is one on both sides.
                if self.job.tolerance > _ROOM and (piece := subject.exact((f"{shown(1 + _ROOM)} * ({form[0]})",))):
                    loss = max(subject.loss(values[at] * (1 + _ROOM), own[0]) for at, own in samples.items() if own)
                    self._record(cell, Proven(piece, loss))
                    return True
        return False

    def _add_simple(self, subject: Subject, samples: Samples) -> bool:
        for form, loss in subject.simple_forms(samples):
            if (piece := subject.exact(form)) is not None:
                self._simplicity = max(self._simplicity, loss)
                self._add_proven(subject, form, piece)
                return True
        return False

    def _add_rest(self, subject: Subject, forms: Sequence[ClosedForm]) -> None:
        """A closed form that holds from one end keeps most of its stretch, so that little is left to fit."""
        if forms and len(subject.free) == 1:
            name, cell = subject.free[0], subject.cell
            samples = samples_at(subject, sorted(spread(subject, subject.grid, _EDGE)))
            for form, direction in itertools.product(forms, (1, -1)):
                explained = {position for position in samples if fits(subject, form, position, samples[position])}
                run = list(itertools.takewhile(explained.__contains__, [*samples][::direction]))
                if 2 < len(run) < len(samples):
                    place = simplest_between(*sorted(cell.values([name], p)[name] for p in run[-2:]))
                    exact, rest = map(subject.narrowed, cell.halves(name, tidy(place))[::direction])
                    if self._add_exact(exact, form, 0):
                        self._add_rest(rest, [other for other in forms if other != form])
                        return
        self._add_approximate(subject)

    def _add_proven(self, subject: Subject, form: ClosedForm, piece: Piece) -> None:
        self._exact.append(Exact(subject, form, piece.bound))
        self._record(subject.cell, Proven(piece))

    def _add_exact(self, subject: Subject, form: ClosedForm, depth: int) -> bool:
        """One closed form may need different weights on different parts of a cell."""
        cell = subject.cell
        self._tell(cell, f"trying to prove {' and '.join(form)}" if form else "trying to prove the claim")
        if cells := _around_poles(cell, form):
            for part in cells:
                if len(part.varying) < len(cell.varying):
                    self.add(part)
                elif not self._add_exact(own := subject.narrowed(part), form, depth):
                    self._add_approximate(own)
            return True
        if (piece := subject.exact(form)) is not None:
            self._add_proven(subject, form, piece)
            return True
        if depth >= _DEEPEST_EXACT or len(subject.free) != 1:
            return False
        name = subject.free[0]
        ends = [cell.values([name], (Fraction(share, 20),))[name] for share in (1, 19)]
        for half in cell.halves(name, tidy(simplest_between(*sorted(ends)))):
            own = subject.narrowed(half)
            if not self._add_exact(own, form, depth + 1):
                self._add_approximate(own)
        return True

    def _add_approximate(self, whole: Subject) -> None:
        """Level by level, so that the cells of a level can go to different cores."""
        if self.job.context.hints.claim is not None:
            self._leave(whole.cell, "no proof of the claim was found")  # No other bound was asked for.
            return
        subjects, depth = [whole], 0
        while subjects:
            for single in (subject for subject in subjects if not subject.free):
                self._record(single.cell, single.plain())  # A cut has left a single count.
            level, subjects = [subject for subject in subjects if subject.free], []
            self._tell((level or [whole])[0].cell, "fitting a bound, since no closed form was proven")
            lasts = [self._is_last(subject, depth) for subject in level]
            for subject, is_last, (proven, samples, is_sparse) in zip(level, lasts, approximations(level, lasts)):
                if is_sparse and (not samples or is_last or depth >= _DEEPEST_WITHOUT_BOUND):
                    self._leave(subject.cell, "no proof was found for some values there")
                elif (proven and subject.verified(proven.piece)) or is_last:
                    self._record(subject.cell, proven)
                else:
                    subjects += map(subject.narrowed, halves(subject, samples, depth))
            depth += 1

    def _is_last(self, subject: Subject, depth: int) -> bool:
        self._approximations += 1
        count = len(subject.free)
        return depth >= _DEEPEST * count or self._approximations > _MOST_APPROXIMATIONS * count**2

    def _record(self, cell: Cell, result: Proven | None) -> None:
        if result is None:
            self._leave(cell, "no exact weights were found")
            return
        self.proven.append(result)
        self._add_all(list(_lost_ends(cell, result.piece)), [])

    def pieces(self) -> list[Piece]:
        """In the order of their ranges."""

        def place(piece: Piece) -> list[Fraction]:
            cell = Cell(self._setting, piece.ranges)
            return list(cell.values(cell.varying, (Fraction(1, 2),) * len(cell.varying)).values())

        return sorted((proven.piece for proven in self.proven), key=place)


def _regimes(
    subject: Subject, forms: Sequence[ClosedForm], found: Sequence[Border]
) -> list[tuple[Subject, Border | None]]:
    """The cell stays whole if a border that moves would close one of its open ends."""
    try:
        parts = between(subject, forms, found)
        return [(subject if part is subject.cell else subject.narrowed(part), border) for part, border in parts]
    except (PepcError, Undecidable) as error:
        if len(subject.free) < 2 or origin_of(error) is None:
            raise
    return [(subject, None)]


def _is_too_short(cell: Cell, name: str) -> bool:
    """Whether floats cannot tell its values apart, beside the other numbers of a problem."""
    low, high, *_ = cell.machine.interval(cell.ranges[name])
    if not isinstance(low, int | Fraction) or not isinstance(high, int | Fraction):
        return False
    return high - low < _SHORTEST * max(1, low, -low)


def _around_poles(cell: Cell, form: ClosedForm) -> list[Cell]:
    for value in map(cell.formula, form):
        if isinstance(value, Symbolic) and isinstance(bottom := value.field.number(value.bottom), Symbolic):
            return cell.divided(bottom, apart=True)
    return []


def _lost_ends(cell: Cell, piece: Piece) -> Iterator[Cell]:
    """What the cell has beyond the piece."""
    ranges = dict(cell.ranges)
    for name, kept in piece.ranges.items():
        span = ranges[name]
        for end, had, has in ((span.low, span.has_low, kept.has_low), (span.high, span.has_high, kept.has_high)):
            if end is not None and had and not has:
                yield Cell(cell.setting, ranges | {name: point_range(end)})
        ranges[name] = kept
