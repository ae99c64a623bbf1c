"""The value of every row of a family at one point, from tables of inner products. No row is built."""

import functools
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from pepc.tensors.assembly import Assembled
from pepc.tensors.kernel.loader import Structure, address, loops
from pepc.tensors.tensor_types import ALL_BLOCKS, NO_SLOT, T_DENOMINATOR, Floats, Grid, Integers, Tensors

_Reference = tuple[int, int]
"""A slot of the row, and an offset in `Tensors.lookup`."""
_ZERO = NO_SLOT, 0
"""The lookup starts with 0."""


class _Term(NamedTuple):
    """An entry of the table that starts at `first`. The scalars are a table with one row."""

    first: int
    left: _Reference
    right: _Reference


class Recipe:
    """Where the terms of a family's rows stand among the numbers of a `Pricer`. It serves for every point."""

    def __init__(self, tensors: Tensors, grid: Grid) -> None:
        self.tensors, self.grid = tensors, grid
        blocks, vectors, _ = tensors.table.shape
        self.powers, values = 1 + 2 * grid.mixture, tensors.values
        own = slice(*values.start[grid.source : grid.source + 2].tolist())
        references = zip(values.slots[own, 0].tolist(), values.target[own].tolist())
        self.terms = [_Term((blocks + 1) * vectors**2, _ZERO, reference) for reference in references]
        products = self._products()
        self.terms += [_Term((blocks if b == ALL_BLOCKS else b) * vectors**2, *sides) for b, *sides in products]
        self.weights: Floats = np.array([*values.weight[own].tolist(), *products.values()]).reshape(-1, 3)
        self.constants: Floats = tensors.constants[grid.source, : self.powers]

    @functools.cached_property
    def parts(self) -> list[tuple[tuple[int, ...], Floats, Integers]]:
        """Terms that depend on the same slots: their shape, their weights for each power of t, and their places."""
        shape, lookup, vectors = self.grid.allowed.shape, self.tensors.lookup, self.tensors.table.shape[1]
        at = [*np.indices(shape, sparse=True), *[np.zeros((1,) * len(shape), np.intp)] * NO_SLOT]
        terms = defaultdict(list)
        for weight, (first, *sides) in zip(self.weights, self.terms):
            left, right = (lookup[offset + at[slot]] for slot, offset in sides)
            places = first + left * vectors + right
            terms[places.shape].append((weight[: self.powers], places.ravel()))
        return [
            (shape, np.array([w for w, _ in alike]).T, np.array([places for _, places in alike]))
            for shape, alike in sorted(terms.items(), key=lambda item: len(item[0]) - item[0].count(1))
        ]

    @functools.cached_property
    def structure(self) -> Structure:
        """For the compiled loops, which take plain rows in one or two samples."""
        terms = np.array([(first, *left, *right) for first, left, right in self.terms], np.intp)
        sizes = *(*self.grid.allowed.shape, 1)[:2], len(terms), self.tensors.table.shape[1]
        return Structure(*sizes, self.tensors.lookup, terms, self.weights[:, 0].copy())

    def _products(self) -> dict[tuple[int, _Reference, _Reference], list[float]]:
        """The row multiplied out, with like terms together."""
        products, shapes = self.tensors.products, self.tensors.shapes
        own = slice(*products.start[self.grid.source : self.grid.source + 2].tolist())
        of_shapes = (
            array[products.target[own]] for array in (shapes.block, shapes.slot, shapes.offset, shapes.coefficient)
        )
        found: dict[tuple[int, _Reference, _Reference], list[float]] = {}
        for weight, slots, block, *sides in zip(
            *(a.tolist() for a in (products.weight[own], products.slots[own], *of_shapes))
        ):
            left, right = ([((slots[slot], offset), c) for slot, offset, c in zip(*side) if c] for side in zip(*sides))
            for u, a in left:
                for v, b in right:
                    total = found.setdefault((block, min(u, v), max(u, v)), [0.0, 0.0, 0.0])
                    for power in range(self.powers):
                        total[power] += a * b * weight[power]
        return found


class Pricer:
    def __init__(self, tensors: Tensors, coordinates: Floats, scalars: Floats, constant: float = 1.0) -> None:
        """`coordinates` holds the vectors of the table. The constants are multiplied by `constant`: 0 for a ray."""
        self.tensors, self.scalars, self.constant = tensors, scalars, constant
        blocks, vectors, _ = coordinates.shape
        self.numbers = np.empty((blocks + 1) * vectors**2 + len(scalars))
        """The inner products in each block and in the whole space, and then the scalars."""
        tables = self.numbers[: (blocks + 1) * vectors**2].reshape(blocks + 1, vectors, vectors)
        self.products = np.matmul(coordinates, coordinates.mT, out=tables[:-1])
        self.summed = self.products[: tensors.model.blocks].sum(0, out=tables[-1])
        self.numbers[tables.size :] = scalars * tensors.value_scale

    def least(self, grid: Grid, recipe: Recipe | None = None) -> tuple[Floats, Floats | None]:
        """The value of the row at each tuple. For a mixture it is the least over t, and comes with that t."""
        recipe = recipe or Recipe(self.tensors, grid)
        if not grid.mixture and grid.allowed.ndim <= 2 and (library := loops()):
            values, constant = np.empty(grid.allowed.shape), recipe.constants[0] * self.constant
            library.price_grid(recipe.structure.address, address(self.numbers), constant, address(values))
            return values, None
        polynomial = (recipe.constants * self.constant).reshape(-1, *[1] * grid.allowed.ndim)
        for shape, weights, places in recipe.parts:
            polynomial = polynomial + (weights @ self.numbers.take(places)).reshape(len(weights), *shape)
        if polynomial.shape[1:] != grid.allowed.shape:
            polynomial = np.broadcast_to(polynomial, (len(polynomial), *grid.allowed.shape)).copy()
        if not grid.mixture:
            return polynomial[0], None
        constant, linear, quadratic = polynomial
        bottom = np.clip(-linear / np.maximum(2 * quadratic, 1e-200), 0, 1)
        t = np.round(np.where(quadratic > 0, bottom, linear + quadratic < 0) * T_DENOMINATOR) / T_DENOMINATOR
        return constant + t * (linear + t * quadratic), t

    def values(self, assembled: Assembled) -> Floats:
        return assembled.apply(self.products) + assembled.scalars @ self.scalars + self.constant * assembled.constants

    def violations(self, grid: Grid, recipe: Recipe | None = None) -> Floats:
        """By how much the row at each tuple fails. At most 0 where it holds, or does not count."""
        values = self.least(grid, recipe)[0]
        return (np.abs(values) if self.tensors.equality[grid.source] else -values) * grid.allowed
