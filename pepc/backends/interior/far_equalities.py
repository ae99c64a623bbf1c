"""A relaxation of the classes that have an equality for each pair of points, as linear maps do.

It keeps the pairs in a band, and those with one of the first or last points. The multiplier of a matrix inequality is
then a semidefinite matrix with that pattern. Its weights are valid for the whole problem. Its worst case may be too: if
that has low rank, the equalities between near points imply the others.
"""

import numpy as np

from pepc.backends.solution import Candidate
from pepc.tensors.tensor_types import Grid, Mask, Rows, Tensors

_BAND = 3
_FIRST, _LAST = 2, 3
"""So many points at each end pair with all others. Solutions, averages and the points of the objective are there."""
_WORTH_OMITTING = 1000


def count_of_pair_equalities(tensors: Tensors) -> int:
    return sum(int(grid.allowed.sum()) for grid in tensors.grids if _equates_pairs(tensors, grid))


def is_worth_omitting(tensors: Tensors, rows: Rows) -> bool:
    """Whether a solve on these rows would take several times as long as one without the far equalities."""
    if rows.size < 2 * _WORTH_OMITTING:
        return False
    return 2 * (tensors.row_count - without_far_equalities(tensors).row_count) >= rows.size


def without_far_equalities(tensors: Tensors) -> Tensors:
    grids = (
        grid._replace(allowed=grid.allowed & _near(grid)) if _equates_pairs(tensors, grid) else grid
        for grid in tensors.grids
    )
    return tensors._replace(grids=tuple(grids))


def with_all_equalities(tensors: Tensors, candidate: Candidate) -> Candidate:
    """The far ones get the weight 0. Pricing never adds an equality, so a later solve on these rows needs them."""
    grids = [grid for grid in tensors.grids if _equates_pairs(tensors, grid)]
    rows = Rows.joined([candidate.rows, *(Rows.of(g.source, np.nonzero(g.allowed & ~_near(g))) for g in grids)])
    return candidate._replace(rows=rows, weights=np.pad(candidate.weights, (0, rows.size - candidate.rows.size)))


def _equates_pairs(tensors: Tensors, grid: Grid) -> bool:
    return bool(tensors.equality[grid.source]) and grid.allowed.ndim == 2 and grid.allowed.size > 0


def _near(grid: Grid) -> Mask:
    """The two slots may hold different numbers of samples, so places count as shares of the run."""
    down, across = len(grid.allowed), grid.allowed.shape[1]
    i, j = np.arange(down)[:, None], np.arange(across)
    in_band = np.abs(i * across - j * down) <= _BAND * max(down, across)
    near: Mask = in_band | (np.minimum(i, j) < _FIRST) | (i >= down - _LAST) | (j >= across - _LAST)
    return near
