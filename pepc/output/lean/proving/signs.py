"""Proofs that a polynomial has a sign on a box, from its coefficients in the distances to the sides.

On a bounded range these are its coefficients in the Bernstein basis, up to positive factors. Where their signs differ,
the box is split: Bernstein subdivision.
"""

from __future__ import annotations

import copy
import functools
import itertools
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple, Self

from pepc.ir.algebra.orthant import variables_of
from pepc.ir.algebra.symbolic import Symbolic
from pepc.ir.numbers import Number, accumulate
from pepc.output.lean.proving.reflecting import Reflector, digits, horner
from pepc.output.lean.proving.tactics import DECIDED, Script, indented
from pepc.output.lean.terms import NotCovered

Table = dict[tuple[int, ...], Fraction]
_MOST_HALVINGS = 40
_MOST_BOXES = 400


class End(NamedTuple):
    at: Fraction
    strict: bool
    proof: str
    """Of the `Sign` of the distance to it."""


Box = tuple[tuple[End | None, End | None], ...]
"""The lower and the upper end of each symbol."""


class NoSign(Exception):
    def __init__(self, factor: Number) -> None:
        self.factor = factor

    def refusal(self) -> NotCovered:
        return NotCovered(f"a proof that needs the sign of {self.factor} on this range")


def with_end(box: Box, symbol: int, side: int, end: End) -> Box:
    ends = (end, box[symbol][1]) if side == 0 else (box[symbol][0], end)
    return (*box[:symbol], ends, *box[symbol + 1 :])


def _inside(low: End | None, high: End | None) -> Fraction:
    """Where a range is halved."""
    if low and high:
        return (low.at + high.at) / 2
    end = low or high
    return end.at + max(Fraction(1), abs(end.at)) * (1 if low else -1) if end else Fraction(0)


class Signs:
    def __init__(self, reflector: Reflector, script: Script, box: Box, known: dict[tuple[Number, bool], str]) -> None:
        self.reflector, self.script, self.box, self.known = reflector, script, box, known
        self._failed: set[tuple[Number, bool]] = set()

    def inner(self) -> Self:
        """For one case of a proof."""
        inner = copy.copy(self)
        inner.script, inner.known, inner._failed = self.script.inner(), self.known.copy(), set()
        return inner

    def distance(self, symbol: int, at: Fraction) -> Number:
        return list(self.reflector.space.symbols.values())[symbol] - at

    def factors(self, polynomial: Symbolic) -> list[tuple[Symbolic, int]]:
        field = self.reflector.field
        return [(Symbolic(field, factor, field.one), int(power)) for factor, power in polynomial.top.factor()[1]]

    def symbols_in(self, polynomial: Symbolic) -> list[int]:
        return [self.reflector.positions.index(position) for position in variables_of(polynomial.top)]

    def of(self, polynomial: Number, strict: bool) -> tuple[str, int]:
        """A proof of the `Sign` of the polynomial times 1 or -1, and which."""
        if polynomial == 0 and not strict:
            return "(Sign.square A₀ O)", 1
        proofs, rest = [], polynomial
        for factor, power in self.factors(polynomial) if isinstance(polynomial, Symbolic) else ():
            pairs, single = (0, power) if strict else divmod(power, 2)
            proofs += [f"(Sign.square A₀ {self.reflector.poly(factor)})"] * pairs
            signed = self._oriented(factor) if single else factor
            proofs += [self._factor(signed, strict)] * single if single else []
            rest = math.prod([signed.inverse()] * power, start=rest)
        assert isinstance(rest, int | Fraction)
        if rest == 0:
            raise NoSign(0)
        constant = f"(Sign.const A₀ (mkRat {digits(abs(rest.numerator))} {digits(rest.denominator)}) {DECIDED})"
        first = constant if strict else f"{constant}.weak"
        return functools.reduce(lambda a, b: f"({a}.mul {b})", proofs, first), 1 if rest > 0 else -1

    def _point(self) -> list[Fraction]:
        return [_inside(*ends) for ends in self.box]

    def _value(self, polynomial: Number, point: list[Fraction]) -> Fraction:
        terms = self.reflector.terms_of(self.reflector.field.ratio(polynomial)[0]).items()
        return sum((c * math.prod(x**e for x, e in zip(point, powers)) for powers, c in terms), Fraction(0))

    def _oriented(self, factor: Symbolic) -> Symbolic:
        point = self._point()
        value = self._value(factor, point)
        return Symbolic(factor.field, factor.top * (1 if value > 0 else -1), factor.bottom)

    def _factor(self, factor: Symbolic, strict: bool) -> str:
        if (factor, strict) in self._failed:
            raise NoSign(factor)
        if (factor, strict) not in self.known:
            try:
                proof = self._derived(factor, strict)
            except NoSign:
                self._failed.add((factor, strict))
                raise
            self.known[factor, strict] = self.script.have(proof, "s")
        return self.known[factor, strict]

    def _derived(self, factor: Symbolic, strict: bool) -> str:
        return self._on_box(factor, strict, self.box, 0, iter(range(_MOST_BOXES)))

    def _on_box(self, factor: Symbolic, strict: bool, box: Box, depth: int, boxes: Iterator[int]) -> str:
        symbols = self.symbols_in(factor)
        if next(boxes, None) is None or depth > _MOST_HALVINGS or any(box[s] == (None, None) for s in symbols):
            raise NoSign(factor)
        table, text = _in_distances(self.reflector.terms_of(factor.top), box), self.reflector.poly(factor)
        if min(table.values()) > 0:
            if strict and not (table := _with_positive_term(table, box)):
                raise NoSign(factor)
            present = {2 * s + side: end for s in sorted(symbols) for side, end in enumerate(box[s]) if end}
            known = "".join(f"({end.proof}.and " for end in present.values()) + "(noSigns A₀)" + ")" * len(present)
            written = horner({tuple(powers[i] for i in present): c for powers, c in table.items()})
            return f"Sign.of A₀ {str(strict).lower()} {text} {known} {written} {DECIDED}"
        if max(table.values()) < 0:
            raise NoSign(factor)
        symbol = symbols[depth % len(symbols)]
        at, name, halves = _inside(*box[symbol]), self.script.name("c"), []
        for side in (0, 1):
            half = self._on_box(factor, strict, with_end(box, symbol, side, End(at, False, name)), depth + 1, boxes)
            halves.append(indented(f"(fun {name} =>\n{indented(half)})"))
        claim = f"(claim := Sign A₀ {str(strict).lower()} {text})" if depth == 0 else ""
        return "\n".join([f"Sign.split A₀ {self.reflector.poly(self.distance(symbol, at))} {claim}", *halves])


def _in_distances(terms: Table, box: Box) -> Table:
    """The exponents are those of the distances to the lower and to the upper end of each symbol in turn."""
    degrees = [max(powers[symbol] for powers in terms) for symbol in range(len(box))]
    for degree, ends in zip(degrees, box):
        images, moved = [_power_in_distances(power, degree, *ends) for power in range(degree + 1)], Table()
        for (power, *others), coefficient in terms.items():
            for pair, factor in images[power].items():
                accumulate(moved, (*others, *pair), coefficient * factor)
        terms = moved
    return terms


def _power_in_distances(power: int, degree: int, low: End | None, high: End | None) -> Table:
    factors: list[Table]
    if low and high:
        width = high.at - low.at
        factors = [{(1, 0): high.at / width, (0, 1): low.at / width}] * power
        factors += [{(1, 0): 1 / width, (0, 1): 1 / width}] * (degree - power)
    elif end := low or high:
        factors = [{(0, 0): end.at} | ({(1, 0): Fraction(1)} if low else {(0, 1): Fraction(-1)})] * power
    else:
        factors = []
    product: Table = {(0, 0): Fraction(1)}
    for factor in factors:
        before, product = product, {}
        for ((a, b), left), ((c, d), right) in itertools.product(before.items(), factor.items()):
            accumulate(product, (a + c, b + d), left * right)
    return product


def _with_positive_term(table: Table, box: Box) -> Table:
    """The same polynomial with a term in distances that cannot be zero; empty if it may vanish.

    On a closed range neither distance is such. But their sum is constant, so a power of it is taken off for a constant.
    """
    closed = [bool(low and high and not low.strict and not high.strict) for low, high in box]
    is_strict = [bool(end and end.strict) for ends in box for end in ends]
    for powers in table:
        kept = tuple(0 if closed[position // 2] else power for position, power in enumerate(powers))
        if any(power and not strict for power, strict in zip(kept, is_strict)):
            continue
        unit: Table = {(): Fraction(1)}
        for symbol, ends in enumerate(box):
            own = powers[2 * symbol : 2 * symbol + 2]
            factor = _power_in_distances(0, sum(own), *ends) if closed[symbol] else {own: Fraction(1)}
            unit = {(*left, *right): a * b for left, a in unit.items() for right, b in factor.items()}
        if share := min(table.get(key, Fraction(0)) / c for key, c in unit.items()):
            result = table.copy()
            for key, change in [*((key, -share * c) for key, c in unit.items()), (kept, share)]:
                accumulate(result, key, change)
            return result
    return {}
