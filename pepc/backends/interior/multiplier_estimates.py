"""Estimated multipliers: the weight that a row might get in a proof, and so what its violation could cost.

For a tiny bound, weights and vectors span many orders of magnitude. The early rows of a contraction weigh as little as
the bound, so their violations count as little, and they must enter a solve as lightly.
"""

import numpy as np

from pepc.tensors.assembly import Assembled
from pepc.tensors.grids import Grids
from pepc.tensors.tensor_types import NO_SLOT, Floats, Grid

_MARGIN = 1e3
"""A row is charged so many times its likely weight."""
_DRIFT = 1e4


class MultiplierEstimates:
    def __init__(
        self, assembled: Assembled, weights: Floats, coordinates: Floats, bound: float, tau: float = 1.0
    ) -> None:
        """The weights and the inner products of the coordinates are both `tau` times their true size."""
        self.tensors, self.unit = assembled.tensors, max(1.0, bound) * tau
        self.most = min(float(np.abs(weights).max()), self.unit)
        """No row is charged more."""
        self.rounding = 1e-15 * min(float(np.abs(coordinates).max()) ** 2, _DRIFT * self.unit)
        """A row may fail so much by rounding alone. Vectors that have drifted far past their size earn no more."""
        self._by_vector: Floats | None = None
        if _MARGIN * bound * tau < self.most:
            # A row that fails by a share of its own terms could cost that share of the bound, whatever its neighbours.
            squares = np.clip((coordinates**2).sum((0, 2)) / tau, 1e-300, 1)
            self._by_vector = np.maximum(assembled.largest_by_vector(np.abs(weights)), bound * tau / squares)

    def of_rows(self, assembled: Assembled) -> Floats | float:
        """The likely weight of each row: the least that rows on one of its vectors have."""
        if self._by_vector is None:
            return self.most
        return np.minimum(assembled.least_by_row(self._by_vector), self.most)

    def of_grid(self, grid: Grid) -> Floats | float:
        if self._by_vector is None:
            return self.most
        likely, at = np.full(grid.allowed.shape, self.most), np.indices(grid.allowed.shape, sparse=True)
        for slot, offset in self.tensors.references(grid):
            vectors = self.tensors.lookup[offset + (0 if slot == NO_SLOT else at[slot])]
            np.minimum(likely, self._by_vector[vectors], out=likely)
        return likely

    def of_grids(self, grids: Grids) -> Floats | float:
        if self._by_vector is None or not grids.recipes:
            return self.most
        return np.concatenate([np.ravel(self.of_grid(recipe.grid)) for recipe in grids.recipes])

    def charges(self, likely: Floats | float) -> Floats | float:
        """For each unit of violation, of rows with these likely weights."""
        return self.most if self._by_vector is None else np.minimum(_MARGIN * likely, self.most)

    def largest_cost(self, violations: Floats, likely: Floats | float) -> float:
        if self._by_vector is None:
            return max(float(violations.max(initial=0)) - self.rounding, 0) * self.most
        return float(((violations - self.rounding) * self.charges(likely)).max(initial=0))
