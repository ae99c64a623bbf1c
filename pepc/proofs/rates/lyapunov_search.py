"""The order in which Lyapunov functions are tried. It depends on counted work alone, not on a clock."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from typing import NamedTuple

from pepc.backends.conic.facial_reduction import Face
from pepc.checker.general.general_check import Checker
from pepc.checker.general.general_format import GeneralCertificate, Piece
from pepc.clock import GivenUp
from pepc.errors import LimitError, PepcError
from pepc.ir.numbers import Irrational, Number, Undecidable, tidy
from pepc.lowering.branches import evaluate_known
from pepc.lowering.induction.scheme import Scheme
from pepc.lowering.induction.symbolic_machine import Setting
from pepc.proofs.identities.context import Brevity, Context
from pepc.proofs.identities.positivity import TooLarge
from pepc.proofs.rates import floors, linear, sublinear
from pepc.proofs.rates.ansatz import Ansatz
from pepc.proofs.rates.claims import ClaimShape
from pepc.proofs.rates.coefficients import Degrees
from pepc.proofs.rates.cross_check import CHECKED_HORIZONS
from pepc.proofs.rates.cycles import cycle_note
from pepc.proofs.rates.horizon_solves import looks_linear, shifted_power
from pepc.proofs.rates.induction_layout import Layout, Reach, find_layout, find_period
from pepc.proofs.rates.rising_claims import RisingShape
from pepc.proofs.rates.sublinear import Opening, Shape

_LINEAR_REACHES = (Reach(1), Reach(2), Reach(1, 2), Reach(3), Reach(2, 2))
_SUBLINEAR_REACHES = (Reach(0), Reach(1), Reach(delay=1), Reach(2), Reach(last=1), Reach(1, 2))
_PROBING_REACHES = (Reach(probes=True), Reach(2, probes=True))
_EFFORT, _EFFORT_FOR_RHO, _EFFORT_FOR_CONSTANT = 30, 10, 1.5
EFFORT_WITH_A_RESERVE = 5
_LEAST_GAIN = 5e-6
_LOWER_FLOOR = 0.99
_TIGHT = 1e-5
_SHORT_HORIZONS = (2, 4, 8)
_FAR_HORIZONS = (30, 10**3, 10**6)


class Found(NamedTuple):
    piece: Piece
    ansatz: Ansatz
    shape: Shape | ClaimShape | RisingShape | None
    """None for a linear rate."""
    constant: Number
    """That of a linear rate, with the parameters that only scale at 1."""


class Search:
    def __init__(
        self,
        setting: Setting,
        blank: GeneralCertificate,
        context: Context,
        worst_at: Callable[[Iterable[int]], Mapping[int, float]] = lambda horizons: {},
        values: Mapping[str, Fraction] | None = None,
    ) -> None:
        """`blank` is the certificate without its pieces; `worst_at` gives the worst case at short horizons.

        `values` are those that the parameters with a range have there.
        """
        self.values = {name: tidy(value) for name, value in (values or {}).items()}
        self.setting, self.blank, self.context, self.worst_at = setting, blank, context, worst_at
        self.checker = Checker(blank, setting.program, setting.limits)
        self.worst = functools.cache(lambda: worst_at(_SHORT_HORIZONS))
        self.layouts: dict[Reach, Layout | None] = {}
        self.tried: dict[str, int] = {}
        """Each kind of bound that was sought, with the most terms that its potential had."""
        self.obstacle: str | None = None
        """The last reason why something could not be tried."""
        self.cycle: str | None = None
        self.has_given_up = False
        self.found: Found | None = None
        """The best theorem so far."""
        self.others: list[Piece] = []
        """Bounds that are better than that at some horizons."""
        self.reserve: list[Piece] = []
        """A slow rate, which stands if the rest of the search finds none."""
        self.weaker: str | None = None
        """A bound that was proven in place of a claim, which it does not imply."""

    @functools.cached_property
    def period(self) -> Scheme:
        assert self.blank.horizon
        return find_period(self.setting, *self.blank.horizon, self.context)

    def run(self, sharpens: bool = True, meanwhile: Callable[[], None] = lambda: None) -> Found | None:
        """The cheap and likely come first, and then `meanwhile`. Without `sharpens`, the first rate is kept."""
        self._sharpening = _EFFORT_FOR_CONSTANT if sharpens else 0
        plain = self.layout(Reach())
        assert plain
        small_power = functools.partial(self._sublinear_rate, _SUBLINEAR_REACHES[:1])
        large_power = functools.partial(self._sublinear_rate, _SUBLINEAR_REACHES[1:])
        stages: list[Callable[[], None]] = [small_power, meanwhile, large_power]
        if not plain.scale and (plain.is_stationary or self._looks_linear()):
            small_linear = functools.partial(self._linear_rate, _LINEAR_REACHES[:1])
            large_linear = functools.partial(self._linear_rate, _LINEAR_REACHES[1:3])
            cycle = functools.partial(self._find_cycle, plain)
            stages = [small_linear, small_power, cycle, meanwhile, large_linear, large_power]
            if self.setting.program.means and plain.is_stationary:
                stages.insert(2, self._floor)  # Steady noise leaves a floor, however large the state.
        with self.context.effort.at_most(_EFFORT):
            while stages and not (self.found or self.cycle):
                stages[0]()
                stages.pop(0)
        if stages and not (self.found or self.cycle):
            self.obstacle = "larger ones would take too long"
        if not (self.found or self.reserve):
            with self.context.effort.at_most(_EFFORT_FOR_RHO):
                self._floor()
        if not (self.found or self.cycle) and plain.clock.growth:
            with self.context.effort.at_most(_EFFORT_FOR_RHO):
                self._sublinear_rate([Reach(reads_last_clock=True)], filter(None, self.layouts.values()))
        oracles = plain.steps[0].run.ledger.oracles
        if not (self.found or self.cycle) and any(own.is_total and not own.sufficient for own in oracles):
            # Conditions that are only necessary may tell more with a point at which the method evaluates nothing.
            with self.context.effort.at_most(EFFORT_WITH_A_RESERVE if self.reserve else _EFFORT):
                self._sublinear_rate(_PROBING_REACHES, filter(None, self.layouts.values()))
        return self.found

    def _looks_linear(self) -> bool:
        return not shifted_power(self._first_worst(), self.period.horizon) and looks_linear(self.worst())

    def _floor(self) -> None:
        """A larger state may lower the floor. The earlier bound stays if it is the better one at first."""
        first, far = self.period.least, _FAR_HORIZONS[-1]
        for layout in filter(floors.may_have_floor, self.distinct(_SUBLINEAR_REACHES[:2])):
            with self.noting("a bound with a floor", layout):
                earlier, worst = self.found, max(map(abs, self.worst().values()), default=0)
                self.accept(floors.candidates(layout, worst), lambda new, old: new(far) < _LOWER_FLOOR * old(far))
                if earlier and self.found:
                    old, new = (self._values(found.piece.bound)(first) for found in (earlier, self.found))
                    self.others += [earlier.piece] if old < new else []

    def _find_cycle(self, layout: Layout) -> None:
        self.cycle = cycle_note(layout)

    def layout(self, reach: Reach) -> Layout | None:
        if reach not in self.layouts:
            self.context.status.activity = "finding what the loop carries from one iteration to the next"
            try:
                known = list(filter(None, self.layouts.values()))
                self.layouts[reach] = find_layout(self.setting, self.period, reach, self.context, known)
            except (PepcError, Undecidable) as error:
                if not any(self.layouts.values()):
                    raise
                self.obstacle = f"with more of the past, {getattr(error, 'cause', error)}"
                self.layouts[reach] = None
        return self.layouts[reach]

    def distinct(self, reaches: Iterable[Reach], known: Iterable[Layout] = ()) -> Iterator[Layout]:
        seen = {layout.scheme for layout in known}
        for layout in filter(None, map(self.layout, reaches)):
            if layout.scheme not in seen:
                seen.add(layout.scheme)
                yield layout

    def _linear_rate(self, reaches: Iterable[Reach]) -> None:
        for layout in self.distinct(reaches):
            with self.noting("a linear rate", layout):
                if (estimate := linear.estimate(layout)) and self.accept(linear.candidates(estimate)):
                    with self.context.effort.at_most(_EFFORT_FOR_RHO if self._sharpening else 0):
                        self._improve_linear(estimate)
                    return

    def _improve_linear(self, estimate: linear.Estimate) -> None:
        """More history and longer steps, for as long as they lower rho, or a constant that is far too large."""
        misses = 0
        layouts = self.distinct(_LINEAR_REACHES, [estimate.layout])
        while True:
            slacks = self._slacks(self._first_worst())
            if len(slacks) < CHECKED_HORIZONS or max(slacks) > (1 + _TIGHT) * min(slacks):
                slacks = self._slacks(self.worst())
            is_loose = bool(slacks) and min(slacks) > 30
            has_best_rho = len(slacks) > 1 and abs(slacks[-1] - slacks[-2]) <= _TIGHT * slacks[-1]
            if misses == 2 or (has_best_rho and not is_loose) or not (layout := next(layouts, None)):
                return
            misses += 1
            with self.noting("a linear rate", layout):
                if better := linear.estimate(layout, estimate.rho - _LEAST_GAIN):
                    estimate, misses = (better, 0) if self.accept(linear.candidates(better)) else (estimate, misses)
                elif is_loose and (same := linear.estimate(layout)) and same.rho < estimate.rho + _LEAST_GAIN:
                    self.accept(linear.candidates(same), lambda new, old: new(1) < old(1) / 2)

    def _sublinear_rate(self, reaches: Iterable[Reach], known: Iterable[Layout] = ()) -> None:
        attempts = ((layout, shape) for layout in self.distinct(reaches, list(known)) for shape in _shapes(layout))
        for layout, shape in attempts:
            with self.noting("a power of the horizon", layout):
                if (first := sublinear.opening(layout, shape)) and self.accept(
                    sublinear.candidates(first), shape=shape
                ):
                    with self.context.effort.at_most(self._sharpening):
                        self._improve_sublinear(first)
                    return

    def _improve_sublinear(self, first: Opening) -> None:
        if first.ansatz.layout.scale or not self._sharpening or self.is_tight():
            return
        merit = sublinear.merit(first)
        # The exit knows that a min is at most its last item only if it runs the last pass.
        has_fold = any(slot.fold is not None for slot in first.ansatz.layout.scheme.state)
        for layout in self.distinct((Reach(last=1), *_SUBLINEAR_REACHES) if has_fold else _SUBLINEAR_REACHES):
            for shape in _better_shapes(layout, first):
                with self.noting("a power of the horizon", layout):
                    other = sublinear.opening(layout, shape)
                    if not other or not sublinear.promises_more(own := sublinear.merit(other), merit):
                        continue
                    with self.context.effort.granting(_EFFORT_FOR_RHO):
                        merit = own if self.accept(sublinear.candidates(other), self.is_better, shape) else merit

    def is_better(self, new: Callable[[int], float], old: Callable[[int], float]) -> bool:
        assert self.blank.horizon
        ratios = [
            new(count) / max(old(count), 1e-300) for count in (*range(self.blank.horizon.least, 9), *_FAR_HORIZONS)
        ]
        return max(ratios) < 1 + 1e-12 or ratios[-1] < 0.01

    def value(self, expression: str, horizon: int) -> float:
        assert self.blank.horizon
        names = self.values | {self.blank.horizon.name: horizon}
        try:
            number = evaluate_known(expression, "<bound>", self.setting.limits, names)
        except LimitError:
            if horizon < _FAR_HORIZONS[1]:
                raise
            return self.value(expression, horizon // 10)  # A power with that many digits has long since vanished.
        return float(number.ball if isinstance(number, Irrational) else number)

    def _values(self, bound: str) -> Callable[[int], float]:
        return lambda horizon: abs(self.value(bound, horizon))

    def is_tight(self) -> bool:
        """At the first horizons."""
        return self.found is not None and max(self._slacks(self._first_worst()), default=2) < 1 + _TIGHT

    def _first_worst(self) -> Mapping[int, float]:
        """The cross-check needs those solves anyway."""
        return self.worst_at(range(self.period.least, self.period.least + CHECKED_HORIZONS))

    def _slacks(self, worst: Mapping[int, float]) -> list[float]:
        """The bound over the worst case, at these horizons."""
        assert self.found
        bound = self._values(self.found.piece.bound)
        return [bound(count) / abs(value) for count, value in worst.items() if value]

    @contextmanager
    def noting(self, kind: str, layout: Layout) -> Iterator[None]:
        terms = len(layout.scheme.terms)
        self.context.status.activity = f"trying {kind}, with a Lyapunov function of {terms} terms"
        self.tried[kind] = max(terms, self.tried.get(kind, 0))
        try:
            yield
        except TooLarge as error:
            self.obstacle = error.cause

    @contextmanager
    def beside(self) -> Iterator[None]:
        """What is accepted here joins the theorem so far, and does not replace it."""
        kept = self.found
        try:
            yield
        finally:
            if kept and self.found and self.found is not kept:
                self.others.append(self.found.piece)
            self.found = kept or self.found

    @contextmanager
    def reserving(self) -> Iterator[None]:
        """What is accepted here does not end the search, and takes none of its effort."""
        effort, spent = self.context.effort, self.context.effort.spent
        try:
            with effort.granting(_EFFORT, is_promising=False):
                yield
        finally:
            self.reserve, self.found, self.others, effort.spent = self.pieces, None, [], spent

    @property
    def pieces(self) -> list[Piece]:
        """Those of the best theorem so far."""
        return [self.found.piece, *self.others] if self.found else self.reserve

    def check(self, piece: Piece) -> None:
        """Raises unless the exact checker accepts it."""
        self.checker.piece(piece)
        self.context.effort.patience = math.inf
        if not self.setting.ranges and self.context.brevity is Brevity.NONE:
            self.context.status.best = f"verified so far: {piece.bound}"

    @contextmanager
    def patiently(self) -> Iterator[None]:
        """Leaves the block once the limit `effort` is spent, unless the checker has accepted something by then."""
        effort = self.context.effort
        effort.patience = self.setting.limits.effort
        try:
            yield
        except GivenUp:
            self.has_given_up = True
        finally:
            effort.patience = math.inf

    def accept(
        self,
        candidates: Iterable[tuple[Ansatz, Face]],
        is_better: Callable[..., bool] | None = None,
        shape: Shape | ClaimShape | RisingShape | None = None,
        bound: str | None = None,
    ) -> bool:
        """Keeps the first candidate that the checker accepts, unless it is worse than the theorem so far.

        It is checked against `bound`, or else against the best one that it gives.
        """
        for ansatz, face in candidates:
            for point in ansatz.system.points(face, self.context.prune):
                try:
                    piece = Piece(dict(self.setting.ranges), bound or ansatz.bound(point), (ansatz.part(point),))
                    if (
                        is_better
                        and self.found
                        and not is_better(*map(self._values, (piece.bound, self.found.piece.bound)))
                    ):
                        return False
                    self.check(piece)
                except LimitError:
                    raise
                except (PepcError, ArithmeticError) as error:
                    self.obstacle = f"the exact check refused one, since {getattr(error, 'cause', error)}"
                    continue
                self.found = Found(piece, ansatz, shape, ansatz.value(ansatz.c, ansatz.layout.exits[0], point))
                return True
        return False


def _shapes(layout: Layout) -> Iterator[Shape]:
    if layout.scale:
        yield from (Shape(Degrees(degree, 2, has_constant=True), 4, cancels_poles=False) for degree in (1, 2))
        return
    quadratic = Degrees(2, has_constant=True)
    for cancels_poles in (True,) if layout.is_stationary else (True, False):
        yield Shape(quadratic, 2, cancels_poles=cancels_poles)
        if layout.clock.growth and layout.clock.power == 1:
            yield Shape(quadratic._replace(has_roots=True), 2, cancels_poles=cancels_poles)
        yield Shape(quadratic, 1, f"({layout.scheme.horizon} + 1)", cancels_poles)


def _better_shapes(layout: Layout, first: Opening) -> Iterator[Shape]:
    shape, is_same = first.shape, layout is first.ansatz.layout
    if shape.factor != "1" and not layout.clock.growth:
        yield shape._replace(degrees=Degrees(1, has_constant=True, damping=Fraction(1, 2)), factor="1")
        yield shape._replace(factor=layout.scheme.horizon)
    if not is_same:
        yield shape
    elif shape.cancels_poles and not layout.is_stationary:
        yield shape._replace(cancels_poles=False)
