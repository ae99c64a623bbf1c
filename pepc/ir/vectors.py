"""Vectors, as sparse combinations of block-tagged basis vectors, and scalars, as affine forms in their products.

Basis vectors of different blocks are orthogonal by type. So each block has its own Gram matrix, and no
orthogonality constraint exists.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any

from pepc.ir.numbers import Number, accumulate

Basis = tuple[int, int]
"""An unknown vector, and the block of it that is meant. Blocks count from 0 here."""
_EMPTY: MappingProxyType[Any, Number] = MappingProxyType({})


def _scaled(table: Mapping[Any, Number], factor: Number) -> dict[Any, Number]:
    if not table or not factor:
        return {}
    return {key: factor if type(c) is int and c == 1 else c * factor for key, c in table.items()}


def _digest(terms: Iterable[tuple[Any, Number]]) -> int:
    """A hash that does not depend on the order, and in which a term can be exchanged."""
    return functools.reduce(operator.xor, map(hash, terms), 0)


def _summed(tables: Iterable[MappingProxyType[Any, Number]]) -> dict[Any, Number]:
    total: dict[Any, Number] = {}
    for table in tables:
        if total:
            for key, coefficient in table.items():
                accumulate(total, key, coefficient)
        elif table:
            total = table.copy()
    return total


class Vector:
    """Immutable. Equal exactly when all coefficients are."""

    __slots__ = ("_hash", "terms")

    def __init__(self, terms: dict[Basis, Number]) -> None:
        self.terms = MappingProxyType(terms)
        self._hash: int | None = None

    @staticmethod
    def sum(vectors: Iterable[Vector]) -> Vector:
        parts = list(vectors)
        total = Vector(_summed([part.terms for part in parts]))
        if len(parts) == 2 and 4 * len(parts[1].terms) < len(parts[0].terms):
            total._derive_hash(*parts)
        return total

    def _derive_hash(self, start: Vector, step: Vector) -> None:
        """Fractions are slow to hash, and a step of a method changes few coefficients of its long iterate."""
        if start._hash is not None:
            changed = [(b, terms[b]) for terms in (start.terms, self.terms) for b in step.terms if b in terms]
            self._hash = start._hash ^ _digest(changed)

    def __add__(self, other: Vector) -> Vector:
        return Vector.sum((self, other))

    def __sub__(self, other: Vector) -> Vector:
        return self + other * -1

    def __mul__(self, factor: Number) -> Vector:
        return self if factor == 1 else Vector(_scaled(self.terms, factor))

    def block(self, block: int) -> Vector:
        return Vector({basis: coefficient for basis, coefficient in self.terms.items() if basis[1] == block})

    def by_block(self) -> dict[int, dict[int, Number]]:
        """For each block that is not zero, the coefficient of each unknown."""
        parts: dict[int, dict[int, Number]] = {}
        for (unknown, block), coefficient in self.terms.items():
            parts.setdefault(block, {})[unknown] = coefficient
        return parts

    def substituted(self, values: Mapping[Basis, Vector]) -> Vector:
        """The vector with some basis vectors replaced."""
        if self.terms.keys().isdisjoint(values.keys()):
            return self
        small, large = (values, self.terms) if len(values) < len(self.terms) else (self.terms, values)
        replaced = [basis for basis in small if basis in large]
        kept = self.terms.copy()
        return Vector.sum([Vector(kept), *(values[basis] * kept.pop(basis) for basis in replaced)])

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Vector) and self.terms == other.terms

    def __hash__(self) -> int:
        if self._hash is None:
            self._hash = _digest(self.terms.items())
        return self._hash


ZERO = Vector({})


def bases_in(vectors: Iterable[Vector]) -> set[Basis]:
    found: set[Basis] = set()
    for vector in vectors:
        found.update(vector.terms.copy())  # A plain dict passes on the hashes of its keys.
    return found


class Scalar:
    """Immutable: a constant, plus multiples of unknown scalars, plus multiples of inner products.

    Products stay unexpanded, which keeps each one of rank two however long its vectors are.
    """

    __slots__ = ("_hash", "constant", "products", "values")

    def __init__(
        self,
        constant: Number = 0,
        values: dict[int, Number] | None = None,
        products: dict[tuple[Vector, Vector], Number] | None = None,
    ) -> None:
        self.constant = constant
        self.values = MappingProxyType(values) if values else _EMPTY
        self.products = MappingProxyType(products) if products else _EMPTY
        self._hash: int | None = None

    @staticmethod
    def dot(left: Vector, right: Vector) -> Scalar:
        return Scalar(products={(left, right): 1} if left and right else {})

    @staticmethod
    def sum(scalars: Iterable[Scalar]) -> Scalar:
        parts = list(scalars)
        constant: Number = sum([part.constant for part in parts])
        return Scalar(constant, _summed([part.values for part in parts]), _summed([part.products for part in parts]))

    def __add__(self, other: Scalar) -> Scalar:
        return Scalar.sum((self, other))

    def __sub__(self, other: Scalar) -> Scalar:
        return self + other * -1

    def __mul__(self, factor: Number) -> Scalar:
        if factor == 1:
            return self
        return Scalar(self.constant * factor, _scaled(self.values, factor), _scaled(self.products, factor))

    def substituted(self, values: Mapping[Basis, Vector]) -> Scalar:
        if not self.products:
            return self
        products: dict[tuple[Vector, Vector], Number] = {}
        for (left, right), coefficient in self.products.items():
            pair = left.substituted(values), right.substituted(values)
            if pair[0].terms and pair[1].terms:
                accumulate(products, pair, coefficient)
        return Scalar(self.constant, self.values.copy(), products)

    @property
    def is_constant(self) -> bool:
        return not self.values and not self.products

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Scalar):
            return False
        return self.constant == other.constant and self.products == other.products and self.values == other.values

    def __hash__(self) -> int:
        if self._hash is None:
            self._hash = hash((self.constant, _digest(self.values.items()), _digest(self.products.items())))
        return self._hash
