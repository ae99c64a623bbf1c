"""The value of every row of a family at one point, from tables of inner products. No row is built."""

from collections import defaultdict

import numpy as np

from pepc.tensors.assembly import Assembled
from pepc.tensors.tensor_types import ALL_BLOCKS, NO_SLOT, T_DENOMINATOR, Floats, Grid, Integers, Tensors

_Reference = tuple[int, int]
"""A slot of the row, and an offset in `Tensors.lookup`."""


class Recipe:
    """Where the terms of a family's rows stand among the numbers of a `Pricer`. It serves for every point."""

    def __init__(self, tensors: Tensors, grid: Grid) -> None:
        self.tensors, self.grid = tensors, grid
        self._at = [*np.indices(grid.allowed.shape, sparse=True), *[np.zeros((1,) * grid.allowed.ndim, np.intp)] * 3]
        blocks, vectors, _ = tensors.table.shape
        values, terms = tensors.values, defaultdict(list)
        for term in range(*values.start[grid.source : grid.source + 2]):
            places = (blocks + 1) * vectors**2 + self._entries((values.slots[term, 0], values.target[term]))
            terms[places.shape].append((values.weight[term], places))
        for (block, left, right), weight in self._products().items():
            first = (blocks if block == ALL_BLOCKS else block) * vectors
            places = (first + self._entries(left)) * vectors + self._entries(right)
            terms[places.shape].append((weight, places))
        powers = 1 + 2 * grid.mixture
        self.constants: Floats = tensors.constants[grid.source, :powers].reshape(powers, *[1] * grid.allowed.ndim)
        self.parts: list[tuple[tuple[int, ...], Floats, Integers]] = [
            (shape, np.array([w[:powers] for w, _ in alike]).T, np.array([places.ravel() for _, places in alike]))
            for shape, alike in sorted(terms.items(), key=lambda item: len(item[0]) - item[0].count(1))
        ]
        """Terms that depend on the same slots: their shape, their weights for each power of t, and their places."""

    def _entries(self, reference: _Reference) -> Integers:
        slot, offset = reference
        return self.tensors.lookup[offset + self._at[slot if slot != NO_SLOT else -1]]

    def _products(self) -> dict[tuple[int, _Reference, _Reference], Floats]:
        """The row multiplied out, with like terms together."""
        products, shapes = self.tensors.products, self.tensors.shapes
        found: dict[tuple[int, _Reference, _Reference], Floats] = {}
        for term in range(*products.start[self.grid.source : self.grid.source + 2]):
            shape, slots = products.target[term], products.slots[term].tolist()
            left, right = (
                [((slots[slot], offset), c) for slot, offset, c in zip(*references) if c]
                for references in zip(*(a[shape].tolist() for a in (shapes.slot, shapes.offset, shapes.coefficient)))
            )
            for u, a in left:
                for v, b in right:
                    key = int(shapes.block[shape]), min(u, v), max(u, v)
                    found[key] = found.get(key, 0) + a * b * products.weight[term]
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
        polynomial = recipe.constants * self.constant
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
