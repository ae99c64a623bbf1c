"""All rows written out as sparse matrices, for outside solvers."""

from typing import Any, NamedTuple

import numpy as np

from pepc.limits import Limits
from pepc.tensors.assembly import Assembled
from pepc.tensors.initial_rows import all_rows
from pepc.tensors.linear_algebra import independent_columns
from pepc.tensors.tensor_types import Floats, Integers, Mask, Rows, Tensors


class Written(NamedTuple):
    """Row r is `constants[r] + scalars[r] @ values`, plus `grams[block][r] @ X[block].ravel()` for each block."""

    grams: list[Any]
    scalars: Floats
    constants: Floats
    equality: Mask

    def taken(self, rows: Any) -> "Written":
        return Written(
            [gram[rows] for gram in self.grams], self.scalars[rows], self.constants[rows], self.equality[rows]
        )

    def independent_equalities(self) -> Integers:
        """Solvers want equalities of full rank."""
        rows = np.flatnonzero(self.equality)
        part = self.taken(rows)
        dense = np.hstack([*(gram.toarray() for gram in part.grams), part.scalars, part.constants[:, None]])
        return rows[independent_columns(dense.T, 1e-11)] if dense.any() else rows[:0]

    def inequalities(self) -> Integers:
        """Those after the objective that say anything."""
        weight = sum(abs(gram).sum(1) for gram in self.grams) + np.abs(self.scalars).sum(1) + (self.constants < 0)
        return 1 + np.flatnonzero((~self.equality & (weight > 0))[1:])


def written(tensors: Tensors, rows: Rows) -> Written:
    assembled, grams = Assembled(tensors, rows), []
    for block, size in enumerate(tensors.sizes):
        half = assembled.gram_matrix(block) / 2
        grams.append(half + half[:, np.arange(size * size).reshape(size, size).T.ravel()])
    return Written(grams, assembled.scalars, assembled.constants, assembled.equality)


def whole_problem(tensors: Tensors, limits: Limits) -> tuple[Written, tuple[Written, ...]]:
    """The plain rows; and the mixtures at t = 1, 0 and 1/2, if there are any.

    With those three values a, b and h, a mixture holds for all t exactly when [[a, m], [m, b]] is positive
    semidefinite for some m <= 2 h - (a + b) / 2.
    """
    require_memory(tensors, limits, 0)
    grids = [grid for grid in tensors.grids if grid.mixture and grid.allowed.any()]
    mixtures = [Rows.joined([Rows.of(g.source, np.nonzero(g.allowed), t) for g in grids]) for t in (1, 0, 0.5) if grids]
    return written(tensors, all_rows(tensors)), tuple(written(tensors, rows) for rows in mixtures)


def require_memory(tensors: Tensors, limits: Limits, dense_copies: int) -> None:
    entries = sum(size * (size + 1) // 2 for size in tensors.sizes)
    per_row = 60 * sum(tensors.sizes) + 8 * dense_copies * entries
    megabytes = round((tensors.row_count * per_row + 8 * dense_copies * entries**2) / 1e6)
    limits.enforce("memory", megabytes, f"writing out all rows needs about {megabytes} megabytes")


def dense_flops(tensors: Tensors) -> float:
    """About those of one iteration of an outside solver."""
    entries = sum(size * (size + 1) // 2 for size in tensors.sizes)
    return float((tensors.row_count + entries) * entries**2)
