"""Terms in the syntax of reflection.lean, each with the denominator that its normal form has there.

This is proof by reflection: Lean's kernel computes the normal form, and one lemma says that doing so is sound.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

from pepc.ir.algebra.orthant import to_fraction
from pepc.ir.algebra.symbolic import Field, Symbolic, inverse
from pepc.ir.numbers import Number
from pepc.output.lean import terms as tm
from pepc.output.lean.proving.atom_forms import Linear, Products, Space
from pepc.output.lean.terms import NUMBER, SCALAR, Term

Item = TypeVar("Item")
_BINARY = {"+": "add", "-": "sub", "*": "mul"}


class Reflected(NamedTuple):
    text: str
    bottom: Number = 1


def node(constructor: str, *parts: Reflected) -> Reflected:
    return Reflected(f"(.{constructor} {' '.join(part.text for part in parts)})", math.prod(p.bottom for p in parts))


def balanced(join: Callable[[Item, Item], Item], items: Sequence[Item]) -> Item:
    half = len(items) // 2
    return join(balanced(join, items[:half]), balanced(join, items[half:])) if half else items[0]


def digits(whole: int) -> str:
    """Python limits the length of a decimal, but not of a hexadecimal."""
    text = str(abs(whole)) if whole.bit_length() < 10_000 else hex(abs(whole))
    return text if whole >= 0 else f"(-{text})"


def horner(terms: Mapping[tuple[int, ...], Fraction]) -> str:
    """A `Poly` in Horner form, from the exponents and the coefficient of each term."""
    if not any(map(any, terms)):
        constant = sum(terms.values(), Fraction(0))
        return (
            "O"
            if not constant
            else "I"
            if constant == 1
            else f"(q {digits(constant.numerator)} {digits(constant.denominator)})"
        )
    powers = range(max(exponents[0] for exponents in terms) + 1)
    parts = [horner({exponents[1:]: c for exponents, c in terms.items() if exponents[0] == power}) for power in powers]
    last = parts.pop() if len(parts) > 1 and not parts[-1].startswith("(.step") else "O"
    return "".join(f"(.step {part} " for part in parts) + last + ")" * len(parts)


class Reflector:
    def __init__(self, space: Space, field: Field) -> None:
        self.space, self.field = space, field
        self.numbers: dict[Term, int] = {}
        """The symbols and the scalar atoms."""
        self.vectors: dict[Term, int] = {}
        """Only the vector atoms that the proof mentions."""
        self.positions: list[int] = []
        """Those of the symbols in the field."""
        self.vanishing = "(plainly A₀)"
        """The test for zero, which knows the square of each root so far."""

    def add_symbol(self, term: Term, symbol: Symbolic) -> None:
        self.space.symbols[term] = symbol
        self.numbers.setdefault(term, len(self.numbers))
        self.positions.append(symbol.position)

    def term(self, value: Number) -> Term:
        """In the symbols, as a statement would write it."""
        if not isinstance(value, Symbolic):
            return tm.real(tm.numeral(Fraction(value)))  # type: ignore[arg-type]
        top, bottom = (self._polynomial_term(part) for part in (value.top, value.bottom))
        return top if value.bottom.is_one() else tm.combined("/", top, bottom)

    def _polynomial_term(self, polynomial: Any) -> Term:
        addends = []
        for powers, coefficient in self.terms_of(polynomial).items():
            factors = [
                Term("^", NUMBER, (symbol,), power) for symbol, power in zip(self.space.symbols, powers) if power
            ]
            addends.append(functools.reduce(functools.partial(tm.combined, "*"), factors, self.term(coefficient)))
        return tm.total(addends)

    def terms_of(self, polynomial: Any) -> dict[tuple[int, ...], Fraction]:
        return {tuple(int(powers[i]) for i in self.positions): to_fraction(c) for powers, c in polynomial.terms()}

    def poly(self, value: Number) -> str:
        if not isinstance(value, Symbolic):
            return horner({(): Fraction(value)})  # type: ignore[arg-type]
        assert value.bottom.is_one()
        symbols = {self.numbers[term]: symbol for symbol, term in enumerate(self.space.symbols)}
        order = [symbols.get(atom) for atom in range(max(symbols) + 1)]
        terms = self.terms_of(value.top).items()
        return horner({tuple(0 if symbol is None else powers[symbol] for symbol in order): c for powers, c in terms})

    def denominator(self, values: Sequence[Number]) -> Number:
        """The least common one that holds symbols."""
        return self.multiple([self.field.number(value.bottom) for value in values if isinstance(value, Symbolic)])

    def multiple(self, polynomials: Sequence[Number]) -> Number:
        """It holds no root."""
        common = self.field.one
        symbolic = (value for value in dict.fromkeys(polynomials) if isinstance(value, Symbolic))
        for top in (self.field.conjugated(value.top)[1] for value in symbolic):
            common *= top / top.gcd(common)
        return self.field.number(common / common.leading_coefficient())

    def ratio(self, value: Number) -> Reflected:
        bottom = self.denominator([value])
        top = f"(.poly {self.poly(value * bottom)})"
        return Reflected(top if bottom == 1 else f"(.frac {top} (.poly {self.poly(bottom)}))", bottom)

    def combination(self, vector: Linear) -> Reflected:
        """A vector that lies in one block."""
        bottom, atoms = self.denominator(list(vector.values())), list(self.space.atoms)
        cells = {self._position(atoms[position]): self.poly(c * bottom) for (_, position), c in vector.items()}
        text = f"(.combination [{', '.join(cells.get(i, 'O') for i in range(max(cells) + 1))}])"
        text = text if self.space.blocks == 1 else f"(.block {min(vector)[0]} {text})"
        return Reflected(text) if bottom == 1 else node("scale", self.ratio(inverse(bottom)), Reflected(text))

    def products(self, products: Products) -> Reflected:
        bottom = self.denominator(list(products.values()))
        rows: dict[tuple[int, int], Linear] = {}
        for (first, second), coefficient in products.items():
            rows.setdefault(first, {})[second] = coefficient * bottom
        dots = [node("dot", self.combination({axis: 1}), self.combination(row)) for axis, row in rows.items()]
        total = balanced(functools.partial(node, "add"), dots or [Reflected("(.num (.nat 0))")])
        return total if bottom == 1 else node("mul", self.ratio(inverse(bottom)), total)

    def _position(self, atom: Term) -> int:
        return self.vectors.setdefault(atom, len(self.vectors))

    def number(self, term: Term) -> Reflected:
        operation, _, parts, datum = term
        if operation in _BINARY or operation == "neg":
            return node(_BINARY.get(operation, "neg"), *map(self.number, parts))
        if operation == "/":
            return self._quotient(self.number(parts[0]), parts[1])
        if operation == "^":
            base = self.number(parts[0])
            return Reflected(f"(.pow {base.text} {datum})", math.prod([base.bottom] * datum))
        if operation == "numeral":
            return Reflected(f"(.nat {digits(datum)})")
        if operation == "cast" and parts[0].operation == "numeral":
            return Reflected(f"(.int {digits(parts[0].datum)})")
        return Reflected(f"(.atom {self.numbers.setdefault(term, len(self.numbers))})")

    def _quotient(self, dividend: Reflected, term: Term) -> Reflected:
        divisor = self.number(term)
        if not any(part in self.space.symbols for part in term.nodes()):
            return node("div", dividend, divisor)
        quotient = node("frac", dividend, divisor)
        return quotient._replace(bottom=quotient.bottom * divisor.bottom * self.space.number(term))

    def vector(self, term: Term) -> Reflected:
        operation, _, parts, _ = term
        if operation in ("+", "-", "neg"):
            return node(_BINARY.get(operation, "neg"), *map(self.vector, parts))
        if operation == "•" and not self.space.is_inexact_product(term):
            return node("scale", self.number(parts[0]), self.vector(parts[1]))
        if operation == "block":
            return node(f"block {parts[0].datum}", self.vector(parts[1]))
        return Reflected(".zero" if operation == "zero" else f"(.atom {self._position(term)})")

    def form(self, term: Term) -> Reflected:
        operation, _, parts, _ = term
        if operation == "dot":
            return node("dot", *map(self.vector, parts))
        if not _has_product(term):
            return node("num", self.number(term))
        if operation == "/":
            return self._quotient(self.form(parts[0]), parts[1])
        if operation == "*" and parts[0].sort == SCALAR:
            return node("mulRight", self.form(parts[0]), self.number(parts[1]))
        if operation == "*":
            return node("mul", self.number(parts[0]), self.form(parts[1]))
        return node(_BINARY.get(operation, "neg"), *map(self.form, parts))


def _has_product(term: Term) -> bool:
    return term.operation == "dot" or (term.sort == SCALAR and any(map(_has_product, term.parts)))
