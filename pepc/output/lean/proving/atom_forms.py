"""Terms as linear and quadratic forms in their atoms, and what the equations between them eliminate."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import NamedTuple, TypeVar

from pepc.ir.algebra.symbolic import Symbolic, inverse
from pepc.ir.numbers import Number, accumulate
from pepc.output.lean import terms as tm
from pepc.output.lean.terms import SCALAR, NotCovered, Term

Key = TypeVar("Key", bound=Hashable)
Axis = tuple[int, int]
"""A block, and the position of a vector atom."""
Linear = dict[Axis, Number]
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


class Pivot(NamedTuple):
    axis: Axis
    rest: Linear
    """The axis plus this is zero,"""
    sources: dict[Fact, Number]
    """as the block of this combination of equations is."""


class Space:
    def __init__(self, blocks: int, symbols: Mapping[Term, Number], has_roots: bool) -> None:
        self.blocks, self.symbols, self.has_roots = blocks, symbols, has_roots
        self.atoms: dict[Term, int] = {}
        self.pivots: list[Pivot] = []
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
        return frozenset(self._reduce(self.linear(term), {}).items())

    def _reduce(self, vector: Linear, sources: dict[Fact, Number]) -> Linear:
        for pivot in self.pivots:
            if factor := vector.pop(pivot.axis, 0):
                add(vector, pivot.rest, -factor)
                add(sources, pivot.sources, -factor)
        return vector

    def equate(self, fact: Fact) -> None:
        whole = self.linear(slack(fact.claim))
        for block in range(1, self.blocks + 1):
            sources: dict[Fact, Number] = {fact: 1}
            if vector := self._reduce({axis: c for axis, c in whole.items() if axis[0] == block}, sources):
                axis = max(vector, key=lambda axis: (not isinstance(vector[axis], Symbolic), axis))
                factor = inverse(vector.pop(axis))
                self.pivots.append(Pivot(axis, add({}, vector, factor), add({}, sources, factor)))

    def eliminate(self, form: Quadratic) -> tuple[dict[Fact, Number], dict[Fact, Linear]]:
        """Takes multiples of equations off the form until it has no atom that they define, and gives them."""
        scalars: dict[Fact, Number] = {}
        while atom := next((atom for atom in form.values if atom in self.scalar_equations), None):
            fact, factor = self.scalar_equations[atom], form.values[atom]
            accumulate(scalars, fact, factor)
            form.add(self.quadratic(slack(fact.claim)), -factor)
        vectors: dict[Fact, Linear] = {}
        for axis, rest, sources in self.pivots:
            square = form.products.get((axis, axis), 0)
            partner = {i if j == axis else j: c for (i, j), c in form.products.items() if axis in (i, j)}
            add(partner, rest, -square)
            add_product(form.products, {axis: 1} | rest, partner, -1)
            for fact, factor in sources.items():
                add(vectors.setdefault(fact, {}), partner, factor)
        return scalars, {fact: multiple for fact, multiple in vectors.items() if multiple}
