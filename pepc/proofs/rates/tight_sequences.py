"""Theorems that are found in the spec's own sequence first, and get their closed bound from its growth.

An optimal method chooses its sequence so that the step of its proof is an identity. Its potential is then affine in a
sequence that grows geometrically, or a sum of partial fractions in one that counts down.
"""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from pepc.backends.conic.facial_reduction import Face, reduced
from pepc.backends.conic.program import ONE
from pepc.backends.evidence.rationalizing import simplest
from pepc.checker.general.general_format import Piece
from pepc.errors import LimitError, PepcError
from pepc.ir import formula as fm
from pepc.ir.algebra.symbolic import Symbolic, inverse, is_nonnegative
from pepc.ir.formula import Label
from pepc.ir.numbers import Number, Undecidable, may_vanish, tidy
from pepc.lowering.induction.obligations import Boundary, Obligation
from pepc.proofs.identities.best_points import best
from pepc.proofs.identities.number_text import linear_text, operand, shown
from pepc.proofs.identities.positivity import TooLarge
from pepc.proofs.identities.system import Addend, Point
from pepc.proofs.identities.tasks import Task
from pepc.proofs.identities.user_hints import respelled
from pepc.proofs.rates.ansatz import Ansatz
from pepc.proofs.rates.coefficients import Coefficients
from pepc.proofs.rates.induction_layout import Layout, Reach, obligation_of
from pepc.proofs.rates.lyapunov_search import Found, Search
from pepc.proofs.rates.sharpening import at_the_end, checked, entries_of
from pepc.proofs.rates.sublinear import largest_in_turn

_EFFORT = 15
_POLES = ((1, 0), (2, -1), (1, 1), (2, 1), (1, -1))
"""a and b, for the denominators a t + b that a potential may have in an entry t."""
_MULTIPLES = (4, 3, 2, 1)
_LARGEST_CONSTANT, _ACCURACY = 2**40, Fraction(1, 2000)


class Candidate(NamedTuple):
    ansatz: Ansatz
    face: Face
    sharp: str
    bound: str


def prove(search: Search) -> Found | None:
    plain = search.layout(Reach())
    if not plain or search.setting.ranges or not search.blank.maximize:
        return None
    if plain.clock.is_geometric:
        _first(search, (Reach(), Reach(2, is_lean=True)), _over_last_entry, "grows geometrically")
    elif _falling_table(plain):
        _first(search, (Reach(), Reach(1, has_finals=True)), _over_first_entry, "counts down")
    return search.found


def _first(
    search: Search, reaches: Sequence[Reach], candidates: Callable[[Layout], Iterator[Candidate]], kind: str
) -> None:
    with search.context.effort.at_most(_EFFORT):
        for layout in search.distinct(reaches):
            with search.noting(f"a bound in a sequence that {kind}", layout):
                try:
                    for ansatz, face, sharp, bound in candidates(layout):
                        if piece := checked(search, ansatz, face, Piece({}, bound, (), sharp)):
                            search.found = Found(piece, ansatz, None, 0)
                            return
                except (LimitError, TooLarge):
                    raise
                except (PepcError, Undecidable):
                    continue  # A short horizon has no such entry.


class _InSequence(Coefficients):
    """The weights are the numbers that the potential and the bound have, and the gaps between those."""

    cancels_poles, has_roots, timeless = True, False, 1

    def weights(self, task: Task, goal: Sequence[Addend]) -> list[Number]:
        run, numbers = task.run, [factor for _, factor, _ in goal]
        if isinstance(run, Obligation):
            boundaries = [*getattr(run, "afters", ())[:1], *([run.before] if hasattr(run, "before") else ())]
            numbers += [number for boundary in boundaries for number in self.potential(task, boundary)]
        moving = (own if float(own) > 0 else -own for own in numbers if isinstance(own, Symbolic) and own.varies)
        sizes = sorted(dict.fromkeys([1, *filter(is_nonnegative, dict.fromkeys(moving))]), key=float)
        gaps = (_least_gap(*pair) for pair in itertools.combinations(sizes, 2))
        return list(dict.fromkeys([*sizes, *filter(None, gaps)]))


def _least_gap(smaller: Number, larger: Number) -> Number:
    return next(filter(is_nonnegative, (larger - multiple * smaller for multiple in _MULTIPLES)), 0)


class Affine(_InSequence):
    has_constant = True

    def __init__(self, entry: str) -> None:
        self.entry = entry

    def potential(self, task: Task, boundary: Boundary) -> list[Number]:
        return [1, task.run.number(self.entry, boundary.scope)]


class PartialFractions(_InSequence):
    """With the poles that a pass has in the entry, each up to twice."""

    def __init__(self, layout: Layout, entry: str) -> None:
        task, run = layout.steps[0], obligation_of(layout.steps[0])
        forms = [*(row.form for row in task.rows), *layout.after[task]]
        common = task.domain.denominator(c for form in forms for c in form.values())
        now, later = (run.number(entry, boundary.scope) for boundary in (run.before, run.afters[0]))

        def is_pole(a: int, b: int) -> bool:
            if may_vanish(a * now + b) or may_vanish(a * later + b):
                return False
            bottom = run.field.ratio(inverse(a * now + b))[1]
            return common.gcd(bottom).total_degree() == bottom.total_degree()

        self.entry, self.poles = entry, [pole for pole in _POLES if is_pole(*pole)]

    def potential(self, task: Task, boundary: Boundary) -> list[Number]:
        return self.at(task.run.number(self.entry, boundary.scope))

    def at(self, value: Number) -> list[Number]:
        fractions = [inverse(a * value + b) for a, b in self.poles]
        return [1, *fractions, *(fraction * fraction for fraction in fractions)]


class CountdownAnsatz(Ansatz):
    """A step knows an entry only through the next one, which the last boundary lacks. So the invariant names it."""

    coefficients: PartialFractions

    def __init__(self, layout: Layout, name: str) -> None:
        super().__init__(layout, PartialFractions(layout, f"{name}[{layout.scheme.counter}]"))
        self.name = name

    @functools.cached_property
    def _entry(self) -> Number:
        run = obligation_of(self.layout.steps[0])
        span = run.recurrences[self.name].slot.range
        assert span
        return run.field.symbol(fm.name(Label(self.name, (run.index,))), run.interval(span))

    def _written_basis(self, place: int) -> list[Number]:
        return [1] if place == self.layout.fixed_place else self.coefficients.at(self._entry)

    def _invariant(self, point: Point, moves_constant: bool = True) -> tuple[str, str]:
        ((variable, text),) = self.c
        factor = tidy(point[variable] * inverse(self._norm(self.layout.steps[0], point)))
        return super()._invariant(point)[0], f"{operand(str(factor))} {text.removeprefix('1 ')}"


def _over_last_entry(layout: Layout) -> Iterator[Candidate]:
    """One over an affine function of it."""
    scheme, entry = layout.scheme, next(entries_of(layout))
    ansatz = Ansatz(layout, Affine(layout.clock.value))
    w = ansatz.variables([at_the_end(layout, entry), "1"])
    ansatz.require(w, [(ONE, "1")], [])
    if not (face := reduced(ansatz.program)):
        return
    values, face = largest_in_turn(face, [variable for variable, _ in w])
    if len(values) == len(w) and values[0]:
        growth = layout.setting.parsed(str(layout.clock.growth))
        least = respelled(growth, lambda name: scheme.horizon if name.tag == scheme.counter else None)
        sharp, bound = (
            linear_text([(shown(value), term) for value, term in zip(values, (own, "1")) if value])
            for own in (entry, f"({least})")
        )
        yield Candidate(ansatz, face, f"1 / ({sharp})", f"1 / ({bound})")


def _falling_table(layout: Layout) -> str | None:
    tables = obligation_of(layout.steps[0]).recurrences.items()
    return next((name for name, table in tables if table.direction < 0 and table.slot.growth), None)


def _over_first_entry(layout: Layout) -> Iterator[Candidate]:
    """A constant over its square, or over itself."""
    name, start = str(_falling_table(layout)), obligation_of(layout.steps[0]).start
    for power in (2, 1):
        divisor = f"{name}[{start}]" + ("^2" if power == 2 else "")
        ansatz = CountdownAnsatz(layout, name)
        for task in layout.directs:
            task.defined[f"1 / {divisor}"] = task.run.final_number(f"1 / {divisor}")
        c = ansatz.variables([f"1 / {divisor}"])
        ansatz.require([(ONE, "1")], [], c)
        if (face := reduced(ansatz.program)) and (least := best(face, c[0][0], -1)):
            sharp = f"{shown(least[0])} / {divisor}"
            if bound := _closed(layout, sharp):
                yield Candidate(ansatz, least[1], sharp, bound)


def _closed(layout: Layout, sharp: str) -> str | None:
    """The least C/(N + 1)^d that the growth of the table shows to lie above it, for the highest d."""
    for order in (4, 2, 1):
        divisor = f"({layout.scheme.horizon} + 1)" + (f"^{order}" if order > 1 else "")
        products = [layout.exits[0].number(f"({sharp}) * {divisor}")]
        products += [task.run.final_number(f"({sharp}) * {divisor}") for task in layout.directs]
        low, high = Fraction(1, _LARGEST_CONSTANT), Fraction(_LARGEST_CONSTANT)
        if not all(is_nonnegative(high - product) for product in products):
            continue
        while high > low * (1 + _ACCURACY):
            middle = simplest(mean := float(low * high) ** 0.5, min(mean / 4, float(high - low) / 4))
            low, high = (low, middle) if all(is_nonnegative(middle - own) for own in products) else (middle, high)
        return f"{shown(high)} / {divisor}"
    return None
