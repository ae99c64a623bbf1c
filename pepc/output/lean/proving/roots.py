"""Irrational factors of vectors. Each product becomes an atom, which an inequality keeps near a rational multiple."""

import math
from fractions import Fraction
from typing import NamedTuple

from pepc.output.lean import terms as tm
from pepc.output.lean.proving.atom_forms import Fact
from pepc.output.lean.proving.goals import Goal
from pepc.output.lean.proving.reflecting import digits
from pepc.output.lean.proving.sums import Weighted
from pepc.output.lean.proving.tactics import DECIDED, PRINTER, local
from pepc.output.lean.terms import NotCovered, Term

_GUARD_DIGITS = 12


class Enclosure(NamedTuple):
    low: Fraction
    high: Fraction
    proof: str


def _rational(value: Fraction) -> str:
    return f"(mkRat {digits(value.numerator)} {digits(value.denominator)})"


def _rounded(low: Fraction, high: Fraction, scale: int) -> tuple[Fraction, Fraction]:
    if low == high:
        return low, high
    return Fraction(math.floor(low * scale), scale), Fraction(math.ceil(high * scale), scale)


class Roots:
    def __init__(self, goal: Goal, precision: int) -> None:
        """`precision` counts decimal digits."""
        self.goal, self.space, self.script = goal, goal.space, goal.script
        self.scale, self.inner_scale = 10**precision, 10 ** (precision + _GUARD_DIGITS)
        self.definitions: dict[Term, Fact] = {}
        self.penalties: list[Weighted] = []
        """Their weight is large enough to outweigh the errors, and small enough to cost the remainder little."""
        self._enclosures: dict[Term, Enclosure] = {}
        self._seen: set[Term] = set()

    def note(self, term: Term) -> None:
        if term in self._seen:
            return
        self._seen.add(term)
        if not self._note_mean(term):
            for part in term.parts:
                self.note(part)
            if self.space.is_inexact_product(term):
                self._approximate(term)

    def _note_mean(self, term: Term) -> bool:
        """With an error in each weight of (1 - c) x + c y, the result would no longer move with x and y."""
        if term.operation != "+" or not all(map(self.space.is_inexact_product, term.parts)):
            return False
        for lemma, (rest, own) in (("mean", term.parts), ("meanReversed", term.parts[::-1])):
            if rest.parts[0] == tm.combined("-", tm.ONE, own.parts[0]):
                (share, end), start = own.parts, rest.parts[1]
                moved = tm.combined("+", start, tm.combined("*", share, tm.combined("-", end, start)))
                self.note(moved)
                arguments = " ".join(map(PRINTER.argument, (share, start, end)))
                self.space.equate(Fact(self.script.have(f"{lemma} {arguments}"), tm.relation("=", term, moved)))
                return True
        return False

    def _approximate(self, product: Term) -> None:
        factor, vector = product.parts
        low, high = _rounded(*self._enclosed(factor)[:2], self.scale)
        near, error = tm.real(tm.numeral(low)), tm.real(tm.numeral((high - low) ** 2))
        sides = (
            f"({self._enclosed(own).proof}.widen {_rational(low)} {_rational(high)} {DECIDED})"
            for own in (factor, near)
        )
        proof = f"Within.close {' '.join(sides)} {self._enclosed(error).proof} {PRINTER.argument(vector)} {DECIDED}"
        multiple = tm.combined("*", near, vector)
        gap = tm.combined("-", product, multiple)
        fact = Fact(
            self.script.have(proof), tm.relation("≤", tm.dot(gap, gap), tm.combined("*", error, tm.dot(vector, vector)))
        )
        if low == high:
            self.space.equate(self.goal.summer.equation(product, multiple, [(1, fact)]))
        else:
            self.penalties.append((self.scale, fact))

    def _enclosed(self, term: Term) -> Enclosure:
        if term not in self._enclosures:
            low, high, proof = self._computed(term)
            self._enclosures[term] = Enclosure(low, high, self.script.have(proof, "w"))
        return self._enclosures[term]

    def _computed(self, term: Term) -> Enclosure:
        operation, _, parts, datum = term
        if operation in ("numeral", "cast"):
            whole, lemma = (parts[0].datum, "int") if parts else (datum, "nat")
            return Enclosure(Fraction(whole), Fraction(whole), f"Within.{lemma} (𝕜 := 𝕜) {digits(whole)}")
        if term in self.definitions:
            own = self._enclosed(self.definitions[term].claim.parts[1])
            return own._replace(proof=f"{own.proof}.named {self.definitions[term].proof}")
        if operation == "^" and datum == 0:
            return Enclosure(Fraction(1), Fraction(1), f"Within.powZero (𝕜 := 𝕜) {PRINTER.argument(parts[0])}")
        first = self._enclosed(parts[0])
        if operation == "name":
            return self._root(first)
        if operation == "neg":
            return Enclosure(-first.high, -first.low, f"{first.proof}.neg")
        if operation == "^":
            product = self._product(self._enclosed(term._replace(datum=datum - 1)), first)
            return product._replace(proof=f"({product.proof}).powSucc")
        return self._combined(operation, first, self._enclosed(parts[1]))

    def _combined(self, operation: str, first: Enclosure, second: Enclosure) -> Enclosure:
        """Interval arithmetic, with a proof of each step."""
        if operation == "+":
            return Enclosure(first.low + second.low, first.high + second.high, f"{first.proof}.add {second.proof}")
        if operation == "-":
            return Enclosure(first.low - second.high, first.high - second.low, f"{first.proof}.sub {second.proof}")
        if operation == "*":
            return self._product(first, second)
        if second.low <= 0 <= second.high:
            raise NotCovered("a divisor so near to zero")
        inverse = f"({second.proof}.{'inverse' if second.low > 0 else 'inverseOfNegative'} {DECIDED})"
        product = self._product(first, Enclosure(1 / second.high, 1 / second.low, inverse))
        return product._replace(proof=f"({product.proof}).div")

    def _product(self, first: Enclosure, second: Enclosure) -> Enclosure:
        corners = [a * b for a in first[:2] for b in second[:2]]
        low, high = _rounded(min(corners), max(corners), self.inner_scale)
        return Enclosure(low, high, f"{first.proof}.mul {second.proof} {_rational(low)} {_rational(high)} {DECIDED}")

    def _root(self, radicand: Enclosure) -> Enclosure:
        if radicand.low < 0:
            raise NotCovered("the root of a number so near to zero")
        scale = self.inner_scale
        low = Fraction(math.isqrt(math.floor(radicand.low * scale**2)), scale)
        high = Fraction(math.isqrt(math.floor(radicand.high * scale**2)) + 1, scale)
        exact = Fraction(*map(math.isqrt, radicand.low.as_integer_ratio()))
        low, high = (exact, exact) if exact**2 == radicand.low == radicand.high else (low, high)
        meaning = local(self.goal.statement.root_hypothesis)
        return Enclosure(low, high, f"{radicand.proof}.root {meaning} {_rational(low)} {_rational(high)} {DECIDED}")
