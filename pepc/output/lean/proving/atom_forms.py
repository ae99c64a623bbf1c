"""Terms as linear and quadratic forms in their atoms, and what the equations between them eliminate."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, TypeVar

from pepc.ir.algebra.symbolic import Symbolic, inverse
from pepc.ir.elimination import Elimination
from pepc.ir.numbers import Number, accumulate
from pepc.output.lean import terms as tm
from pepc.output.lean.terms import SCALAR, NotCovered, Term

Key = TypeVar("Key", bound=Hashable)
Axis = tuple[int, int]
"""A block, and the position of a vector atom."""
Linear = dict[Axis, Number]
Row = dict[Axis | int, Number]
Products = dict[tuple[Axis, Axis], Number]
"""The first axis is the smaller, and both are in one block."""


class Fact(NamedTuple):
    proof: str
    claim: Term


class Quadratic(NamedTuple):
    values: dict[Term | None, Number]
    """By scalar atom, and under None the constant."""
    products: Products

    def add(self, other: Quadratic, factor: Number = 1) -> Quadratic:
        """In place."""
        add(self.values, other.values, factor)
        add(self.products, other.products, factor)
        return self


def add(total: dict[Key, Number], other: Mapping[Key, Number], factor: Number = 1) -> dict[Key, Number]:
    for key, coefficient in other.items():
        accumulate(total, key, coefficient * factor)
    return total


def add_product(products: Products, left: Linear, right: Linear, factor: Number = 1) -> Products:
    for i, a in left.items():
        scaled = a * factor
        for j, b in right.items():
            if i[0] == j[0]:
                accumulate(products, (min(i, j), max(i, j)), scaled * b)
    return products


def slack(claim: Term) -> Term:
    """What the claim says is not negative, or is zero."""
    left, right = claim.parts
    return tm.combined("-", *((right, left) if claim.operation == "≤" else (left, right)))


def _axes_of(row: Row) -> Linear:
    return {key: coefficient for key, coefficient in row.items() if isinstance(key, tuple)}


class Space:
    def __init__(self, blocks: int, has_roots: bool) -> None:
        """With `has_roots`, square roots are enclosed. Else they are symbols."""
        self.blocks, self.has_roots = blocks, has_roots
        self.symbols: dict[Term, Number] = {}
        self.atoms: dict[Term, int] = {}
        self._equations: list[Fact] = []
        self._elimination = Elimination[Axis | int]()
        """Beside its axes, a row holds the share of each equation that it is made of, under that equation's place."""
        self.scalar_equations: dict[Term, Fact] = {}
        """By the atom that each defines."""

    def number(self, term: Term) -> Number:
        if self.has_roots and term.names():
            raise NotCovered("irrational numbers other than as factors of vectors")
        return tm.number(term, self.symbols)

    def is_inexact_product(self, term: Term) -> bool:
        return self.has_roots and term.operation == "•" and bool(term.parts[0].names())

    def linear(self, term: Term) -> Linear:
        operation, _, parts, _ = term
        match operation:
            case "zero":
                return {}
            case "+" | "-":
                return add(self.linear(parts[0]), self.linear(parts[1]), 1 if operation == "+" else -1)
            case "neg" | "•" if not self.is_inexact_product(term):
                return add({}, self.linear(parts[-1]), -1 if operation == "neg" else self.number(parts[0]))
            case "block":
                return {axis: c for axis, c in self.linear(parts[1]).items() if axis[0] == parts[0].datum}
        position = self.atoms.setdefault(term, len(self.atoms))
        return {(block, position): 1 for block in range(1, self.blocks + 1)}

    def quadratic(self, term: Term) -> Quadratic:
        operation, sort, parts, _ = term
        if sort != SCALAR:
            return Quadratic(add({}, {None: self.number(term)}), {})
        match operation:
            case "dot":
                return Quadratic({}, add_product({}, self.linear(parts[0]), self.linear(parts[1])))
            case "+" | "-":
                return self.quadratic(parts[0]).add(self.quadratic(parts[1]), 1 if operation == "+" else -1)
            case "neg":
                return Quadratic({}, {}).add(self.quadratic(parts[0]), -1)
            case "*" | "/":
                scaled, factor = parts if parts[0].sort == SCALAR else reversed(parts)
                number = self.number(factor)
                return Quadratic({}, {}).add(self.quadratic(scaled), number if operation == "*" else inverse(number))
        return Quadratic({term: 1}, {})

    def reduced(self, term: Term) -> frozenset[tuple[Axis, Number]]:
        """Equal for vectors that the equations make equal."""
        return frozenset(_axes_of(self._reduced(self.linear(term))).items())

    def _reduced(self, row: Mapping[Any, Number]) -> Row:
        return self._elimination.reduced(row)

    def equate(self, fact: Fact) -> None:
        whole, place = self.linear(slack(fact.claim)), len(self._equations)
        self._equations.append(fact)
        for block in range(1, self.blocks + 1):
            row = self._reduced({axis: c for axis, c in whole.items() if axis[0] == block} | {place: 1})
            if vector := _axes_of(row):
                self._elimination.solve(row, max(vector, key=lambda a: (not isinstance(vector[a], Symbolic), a)))

    def eliminate(self, form: Quadratic) -> tuple[dict[Fact, Number], dict[Fact, Linear]]:
        """Takes multiples of equations off the form until it has no atom that they define, and gives them."""
        scalars: dict[Fact, Number] = {}
        while atom := next((atom for atom in form.values if atom in self.scalar_equations), None):
            fact, factor = self.scalar_equations[atom], form.values[atom]
            accumulate(scalars, fact, factor)
            form.add(self.quadratic(slack(fact.claim)), -factor)
        vectors: dict[Fact, Linear] = {}
        for axis, row in self._elimination.solved.items():
            assert isinstance(axis, tuple)
            rest = add({}, _axes_of(row), -1)
            square = form.products.get((axis, axis), 0)
            partner = {i if j == axis else j: c for (i, j), c in form.products.items() if axis in (i, j)}
            add(partner, rest, -square)
            add_product(form.products, {axis: 1} | rest, partner, -1)
            for key, share in row.items():
                if isinstance(key, int):
                    add(vectors.setdefault(self._equations[key], {}), partner, -share)
        return scalars, {fact: multiple for fact, multiple in vectors.items() if multiple}
