"""The value of every row of a family at one point, from tables of inner products. No row is built."""

from collections.abc import Iterator, Sequence

import numpy as np

from pepc.tensors.layout import ALL_BLOCKS, NO_SLOT, T_DENOMINATOR, Floats, Grid, Tensors


class Pricer:
    def __init__(self, tensors: Tensors, coordinates: Floats, scalars: Floats, constant: float = 1.0) -> None:
        """`coordinates` holds the vectors of the table. The constants are multiplied by `constant`: 0 for a ray."""
        self.tensors, self.constant = tensors, constant
        self.scalars = scalars * tensors.value_scale
        self.products = coordinates @ coordinates.mT
        self.summed = self.products[: tensors.model.blocks].sum(0)
        self._shapes: dict[tuple[int, ...], Floats] = {}

    def least(self, grid: Grid) -> tuple[Floats, Floats | None]:
        """The value of the row at each tuple. For a mixture it is the least over t, and comes with that t."""
        tensors = self.tensors
        polynomial = [
            np.full(grid.allowed.shape, c * self.constant)
            for c in tensors.constants[grid.source, : 1 + 2 * grid.mixture]
        ]
        for weights, value in self._terms(grid):
            for total, weight in zip(polynomial, weights):
                if weight:
                    total += weight * value
        if not grid.mixture:
            return polynomial[0], None
        constant, linear, quadratic = polynomial
        bottom = np.clip(-linear / np.maximum(2 * quadratic, 1e-200), 0, 1)
        t = np.round(np.where(quadratic > 0, bottom, linear + quadratic < 0) * T_DENOMINATOR) / T_DENOMINATOR
        return constant + t * (linear + t * quadratic), t

    def _terms(self, grid: Grid) -> Iterator[tuple[Sequence[float], Floats]]:
        values, products, lookup = self.tensors.values, self.tensors.products, self.tensors.lookup
        at = [*np.indices(grid.allowed.shape, sparse=True), 0, 0, 0]
        at[NO_SLOT] = 0
        for term in range(*values.start[grid.source : grid.source + 2]):
            yield values.weight[term], self.scalars[lookup[values.target[term] + at[values.slots[term, 0]]]]
        for term in range(*products.start[grid.source : grid.source + 2]):
            shape, slots = products.target[term], products.slots[term].tolist()
            key = shape, grid.allowed.ndim, *slots
            value = self._shapes.get(key)
            if value is None:
                value = self._shape(shape, [at[slot] for slot in slots])
                if self.tensors.shapes.block[shape] == ALL_BLOCKS or grid.mixture:
                    self._shapes[key] = value
            yield products.weight[term], value

    def _shape(self, shape: int, at: Sequence[Floats]) -> Floats:
        shapes, lookup = self.tensors.shapes, self.tensors.lookup
        products = self.summed if shapes.block[shape] == ALL_BLOCKS else self.products[shapes.block[shape]]
        left, right = (
            [(lookup[offset + at[slot]], c) for slot, offset, c in zip(*references) if c]
            for references in zip(*(a[shape].tolist() for a in (shapes.slot, shapes.offset, shapes.coefficient)))
        )
        return sum((a * b * products[i, j] for i, a in left for j, b in right), np.zeros(()))


def worst_violation(tensors: Tensors, coordinates: Floats, scalars: Floats, constant: float = 1.0) -> float:
    """The most by which a row of any family fails."""
    pricer = Pricer(tensors, coordinates, scalars, constant)
    worst = 0.0
    for grid in tensors.grids:
        values = pricer.least(grid)[0][grid.allowed]
        worst = max(worst, (np.abs(values) if tensors.equality[grid.source] else -values).max(initial=0))
    return float(worst)
