"""The order in which invariants are tried."""

import functools
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from pepc.certificates.general.checker import Identity, check_piece
from pepc.certificates.general.format import GeneralCertificate, Piece
from pepc.conic.faces import Face
from pepc.errors import LimitError, PepcError
from pepc.identities.context import Context
from pepc.identities.positivity import TooLarge
from pepc.identities.settling import points
from pepc.induction.machine import Setting
from pepc.induction.scheme import Scheme
from pepc.ir.numbers import Undecidable
from pepc.rates import linear, sublinear
from pepc.rates.ansatz import Ansatz, Degrees
from pepc.rates.cycles import cycle_note
from pepc.rates.layout import Layout, Reach, find_layout, find_period
from pepc.rates.sublinear import Opening, Shape

_LINEAR_REACHES = (Reach(1), Reach(2), Reach(1, 2), Reach(3), Reach(2, 2))
_SUBLINEAR_REACHES = (Reach(0), Reach(1), Reach(0, 1, 1), Reach(2), Reach(1, 2))
_LEAST_GAIN = 5e-6
_MOST_ROWS_TO_IMPROVE = 260


class Found(NamedTuple):
    piece: Piece
    identities: list[list[Identity]]
    ansatz: Ansatz


class Search:
    def __init__(self, setting: Setting, blank: GeneralCertificate, context: Context) -> None:
        """`blank` is the certificate without its pieces."""
        self.setting, self.blank, self.context = setting, blank, context
        self.layouts: dict[Reach, Layout | None] = {}
        self.tried: dict[str, None] = {}
        """What failed, in words."""
        self.cycle: str | None = None
        self.found: Found | None = None
        """The best theorem so far."""

    @functools.cached_property
    def period(self) -> Scheme:
        assert self.blank.horizon
        return find_period(self.setting, *self.blank.horizon, self.context)

    def run(self) -> Found | None:
        """The cheap and likely come first."""
        return (
            self.linear_rate(_LINEAR_REACHES[:1])
            or self.sublinear_rate(_SUBLINEAR_REACHES[:1])
            or (
                None
                if self._has_cycle()
                else self.linear_rate(_LINEAR_REACHES[1:3]) or self.sublinear_rate(_SUBLINEAR_REACHES[1:])
            )
        )

    def _has_cycle(self) -> bool:
        self.cycle = next(map(cycle_note, self._distinct([Reach()])), None)
        return self.cycle is not None

    def layout(self, reach: Reach) -> Layout | None:
        """None if there is none, or if a smaller reach has the same."""
        if reach not in self.layouts:
            try:
                layout = find_layout(self.setting, self.period, reach, self.context)
                self.layouts[reach] = layout
            except (PepcError, Undecidable) as error:
                if not any(self.layouts.values()):
                    raise
                self.tried[f"a larger state, where {getattr(error, 'cause', error)}"] = None
                self.layouts[reach] = None
        return self.layouts[reach]

    def _distinct(self, reaches: Iterable[Reach]) -> Iterator[Layout]:
        seen = set()
        for layout in filter(None, map(self.layout, reaches)):
            if layout.scheme not in seen:
                seen.add(layout.scheme)
                yield layout

    def linear_rate(self, reaches: Iterable[Reach]) -> Found | None:
        """From the first reach that has one, improved by larger ones for as long as that helps."""
        for layout in self._distinct(reaches):
            if layout.scale:
                return None
            with self._noting("a linear rate", layout):
                if estimate := linear.estimate(layout):
                    return self._improved(estimate)
        return None

    def _improved(self, estimate: linear.Estimate) -> Found | None:
        estimates, misses = [estimate], 0
        for layout in self._distinct(_LINEAR_REACHES):
            if layout.scheme == estimate.layout.scheme:
                continue
            if sum(len(task.rows) for task in layout.steps) > _MOST_ROWS_TO_IMPROVE:
                misses += 1
            elif better := linear.estimate(layout, estimates[-1].rho - _LEAST_GAIN):
                estimates, misses = [*estimates, better], 0
            else:
                misses += 1
            if misses == 2:
                break
        return self._first_verified(own for found in reversed(estimates) for own in linear.candidates(found))

    def sublinear_rate(self, reaches: Iterable[Reach]) -> Found | None:
        for layout in self._distinct(reaches):
            for shapes in _shapes(layout):
                with self._noting("a power of the horizon", layout):
                    openings = list(filter(None, (sublinear.opening(layout, shape) for shape in shapes)))
                    if not openings:
                        continue
                    chosen = max(openings, key=_merit) if len(openings) > 1 else openings[0]
                    if found := self._first_verified((chosen.ansatz, face) for face in sublinear.candidates(chosen)):
                        return found
        return None

    @contextmanager
    def _noting(self, kind: str, layout: Layout) -> Iterator[None]:
        scheme = layout.scheme
        what = f"{kind}, with {len(scheme.terms)} terms in the invariant"
        what += f" and {scheme.stride} passes in a step" * (scheme.stride > 1)
        try:
            yield
        except TooLarge as error:
            self.tried[f"{what}, where {error.cause}"] = None
        else:
            self.tried[what] = None

    def _first_verified(self, candidates: Iterable[tuple[Ansatz, Face]]) -> Found | None:
        for ansatz, face in candidates:
            for point in points(face, ansatz.system.groups, self.context.prune):
                try:
                    piece = Piece(dict(self.setting.ranges), ansatz.bound(point), (ansatz.part(point),))
                    checked = check_piece(self.blank, piece, self.setting.program, self.setting.limits)
                except LimitError:
                    raise
                except (PepcError, ArithmeticError) as error:
                    self.tried[f"an invariant that the exact check refused: {getattr(error, 'cause', error)}"] = None
                    continue
                self.found = Found(piece, checked, ansatz)
                return self.found
        return None


def _merit(found: Opening) -> tuple[int, float]:
    uniform = sublinear.uniform_constant(found)
    return found.order, round(uniform[0], 6) if uniform else 0


def _shapes(layout: Layout) -> Iterator[list[Shape]]:
    """In groups, of which the best member counts."""
    horizon = layout.scheme.horizon
    if layout.scale:
        yield from ([Shape(Degrees(degree, 2, has_constant=True), 4, cancels_poles=False)] for degree in (1, 2))
        return
    quadratic = Degrees(2, has_constant=True)
    for cancels_poles in (True,) if layout.is_stationary else (True, False):
        yield [Shape(quadratic, 2, cancels_poles=cancels_poles)]
        yield [Shape(quadratic, 1, factor, cancels_poles) for factor in (f"({horizon} + 1)", horizon)]
