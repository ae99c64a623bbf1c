"""The compiled problem.

    maximize   row 0
    such that  each other row is >= 0 (or == 0), over Gram matrices X[block] >= 0 and free scalars

A row is a constant, plus multiples of scalars, plus multiples of inner products of vectors of the table.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pepc.ir.model import FIXED, Model, Row

Floats = NDArray[Any]
"""Of float64. numpy's annotations lose that type too often to state it."""
Integers = NDArray[np.intp]
Mask = NDArray[np.bool_]
NO_SLOT = 3
"""The column of `Rows.at` that is always zero, for references that depend on no sample."""
ALL_BLOCKS = -1
T_DENOMINATOR = 2**16
"""The t of a mixture is a multiple of its reciprocal, so a float holds it exactly."""


class Rows(NamedTuple):
    """Some rows. A source is the objective, then each constraint, then each family."""

    source: Integers
    at: Integers
    """For each row, the samples in slots 0 to 2, and a zero."""
    t: Floats

    @staticmethod
    def of(source: Any, at: Sequence[Any] = (), t: Any = 0.0) -> Rows:
        count = len(at[0]) if len(at) else len(source)
        rows = Rows(np.empty(count, np.intp), np.zeros((count, NO_SLOT + 1), np.intp), np.empty(count))
        rows.source[:], rows.t[:] = source, t
        for slot, samples in enumerate(at):
            rows.at[:, slot] = samples
        return rows

    @staticmethod
    def joined(parts: Sequence[Rows]) -> Rows:
        return Rows(*(np.concatenate(arrays) for arrays in zip(*parts)))

    def taken(self, which: Any) -> Rows:
        return Rows(self.source[which], self.at[which], self.t[which])

    def distinct(self) -> Rows:
        return self.taken(np.sort(np.unique(np.column_stack(self), axis=0, return_index=True)[1]))

    @property
    def size(self) -> int:
        return len(self.source)


class Terms(NamedTuple):
    """The terms of all sources, in one list. Those of source s run from `start[s]` to `start[s + 1]`."""

    start: Integers
    weight: Floats
    """The coefficients of 1, t and t^2."""
    target: Integers
    """For a product, its shape. For a scalar, its offset in `Tensors.lookup`."""
    slots: Integers
    """The slots of the row that fill those of the shape; for a scalar, only the first counts."""


class Shapes(NamedTuple):
    """Inner products with open slots. Reference r of a side is the vector `lookup[offset + at[slot]]` of the table."""

    block: Integers
    """One block, or `ALL_BLOCKS` for the sum over the blocks of the space."""
    square: Mask
    symmetric: Mask
    """Exchanging slots 0 and 1 changes nothing."""
    slot: Integers
    offset: Integers
    coefficient: Floats
    """These three are indexed by shape, side and reference. Unused references have the coefficient 0."""


class Grid(NamedTuple):
    """The rows of a family."""

    source: int
    oracles: tuple[int, ...]
    allowed: Mask
    """Which tuples of samples count; one axis for each slot."""
    mixture: bool


class Tensors(NamedTuple):
    model: Model
    table: Floats
    """Indexed by block, vector and basis vector. Smaller blocks are padded with zeros."""
    lookup: Integers
    shapes: Shapes
    products: Terms
    values: Terms
    value_scale: Floats
    constants: Floats
    """For each source, the coefficients of 1, t and t^2."""
    equality: Mask
    grids: tuple[Grid, ...]
    stated: Mask
    """For each constraint, whether it is in force."""
    zero_scale: float = 1.0
    """A bound passes for 0 only if it is small beside this."""

    @property
    def sizes(self) -> list[int]:
        return [len(basis) for basis in self.model.bases]

    @property
    def row_count(self) -> int:
        return int(self.stated.sum()) + sum(int(grid.allowed.sum()) for grid in self.grids)

    def blocks_of(self, block: int) -> slice:
        return slice(0, self.model.blocks) if block == ALL_BLOCKS else slice(block, block + 1)

    def single_rows(self) -> Rows:
        """The objective, and then the constraints."""
        return Rows.of(np.flatnonzero(np.concatenate(([True], self.stated))))

    def omitted_constraints(self, rows: Rows) -> Rows:
        omitted = self.stated.copy()
        omitted[rows.source[(rows.source > 0) & (rows.source <= len(omitted))] - 1] = False
        return Rows.of(1 + np.flatnonzero(omitted))

    def references(self, grid: Grid) -> set[tuple[int, int]]:
        """The vectors that a family's rows hold, each as a slot of the row and an offset in `lookup`."""
        terms = slice(*self.products.start[grid.source : grid.source + 2])
        shapes = self.products.target[terms]
        held = np.nonzero(self.shapes.coefficient[shapes])
        slots = self.products.slots[terms][held[0], self.shapes.slot[shapes][held]]
        return set(zip(slots.tolist(), self.shapes.offset[shapes][held].tolist()))

    def rows_of(self, origins: Sequence[Row]) -> Rows:
        """The objective, and then these rows of the model."""
        rows = Rows.of(np.zeros(1 + len(origins), np.intp))
        for place, (family, at, t) in enumerate(origins, 1):
            rows.source[place] = 1 + at[0] if family == FIXED else self.grids[family].source
            rows.at[place, : 0 if family == FIXED else len(at)] = () if family == FIXED else at
            rows.t[place] = t or 0
        return rows

    def origins(self, rows: Rows) -> list[Row]:
        """What each row is in the model."""
        first_family = 1 + len(self.model.constraints)
        found = []
        for source, at, t in zip(rows.source.tolist(), rows.at.tolist(), rows.t.tolist()):
            if source < first_family:
                found.append(Row(FIXED, (source - 1,)))
            else:
                grid = self.grids[source - first_family]
                found.append(
                    Row(source - first_family, tuple(at[: len(grid.oracles)]), Fraction(t) if grid.mixture else None)
                )
        return found
