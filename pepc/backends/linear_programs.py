"""Problems in which no row holds a square, as in a Bregman geometry.

Long enough vectors can have any products with each other, so these are linear programs, and HiGHS solves them.
"""

import contextlib
from typing import Any, NamedTuple

import numpy as np

from pepc.backends.assessment import OPTIMAL, assess
from pepc.backends.separate_process import NoAnswer, in_own_process
from pepc.backends.solution import Candidate, Watch
from pepc.tensors.assembly import Assembled
from pepc.tensors.initial_rows import all_rows, neighbour_rows
from pepc.tensors.tensor_types import Floats, Mask, Rows, Tensors

_FEWEST_ROWS, _MOST_ROWS = 2000, 60_000
"""With fewer, pepc's own method is done before HiGHS is imported."""
_QUICK_ENTRIES = 100_000
_TOLERANCE = 1e-10


class _Program(NamedTuple):
    """Maximize the first row, while the others are nonnegative or zero."""

    matrix: Any
    constants: Floats
    equality: Mask

    def solved(self) -> tuple[Floats, Floats] | None:
        """The unknowns and the weights, at a vertex."""
        from scipy import optimize

        signed, weights = ~self.equality, np.ones(len(self.constants))
        signed[0] = False
        sides = [part for rows in (signed, self.equality) for part in (-self.matrix[rows], self.constants[rows])]
        options = {"primal_feasibility_tolerance": _TOLERANCE, "dual_feasibility_tolerance": _TOLERANCE}
        found = optimize.linprog(-self.matrix[[0]].toarray()[0], *sides, (None, None), "highs-ipm", options=options)
        if not found.success:
            return None
        weights[signed], weights[self.equality] = -found.ineqlin.marginals, -found.eqlin.marginals
        return found.x, weights


def linear_candidate(tensors: Tensors, watch: Watch) -> Candidate | None:
    """None for any other problem, for a small one, and for one with no finite optimum."""
    if any(grid.mixture for grid in tensors.grids) or not _FEWEST_ROWS < tensors.row_count <= _MOST_ROWS:
        return None
    # Any subset of the rows gives a valid bound, which a stopped solve returns.
    if rough := _on(tensors, neighbour_rows(tensors), watch):
        quality = assess(tensors, rough)
        if quality.dual_residual <= OPTIMAL:
            watch.offer(quality.bound, rough)
    found = _on(tensors, all_rows(tensors), watch)
    shorter = found and rough and found._replace(rows=rough.rows, weights=rough.weights)
    return shorter if shorter and assess(tensors, shorter).status == "optimal" else found


def coefficient_matrix(assembled: Assembled) -> Any:
    """Sparse, over the scalars and then the upper triangle of each Gram matrix. The diagonal counts twice."""
    from scipy import sparse

    columns = [sparse.csr_array(assembled.scalars)]
    for block, size in enumerate(assembled.tensors.sizes):
        matrices, (i, j) = sparse.csc_array(assembled.gram_matrix(block)), np.triu_indices(size)
        columns.append(matrices[:, i * size + j] + matrices[:, j * size + i])
    return sparse.hstack(columns)


def _on(tensors: Tensors, rows: Rows, watch: Watch) -> Candidate | None:
    from scipy import sparse

    watch.check()
    assembled = Assembled(tensors, rows)
    matrix = sparse.csc_array(coefficient_matrix(assembled))
    matrix.eliminate_zeros()
    used, unknowns = np.diff(matrix.indptr) > 0, np.zeros(matrix.shape[1])
    places = [np.triu_indices(size) for size in tensors.sizes]
    if (used & np.concatenate([np.zeros(len(tensors.value_scale), bool), *(i == j for i, j in places)])).any():
        return None
    program, found = _Program(sparse.csr_array(matrix[:, used]), assembled.constants, assembled.equality), None
    with contextlib.suppress(NoAnswer):
        found = program.solved() if matrix.nnz <= _QUICK_ENTRIES else in_own_process(program.solved, watch)
    watch.tick(rows.size, np.nan)
    if found is None:
        return None
    unknowns[used], weights = found
    scalars, *entries = np.split(unknowns, np.cumsum([len(tensors.value_scale), *(len(i) for i, _ in places[:-1])]))
    upper = np.zeros((len(places), *tensors.table.shape[2:] * 2))
    for block, own in enumerate(entries):
        upper[block][places[block]] = own
    held = (weights != 0) | assembled.equality
    return Candidate("point", rows.taken(held), weights[held], _factor(upper + upper.mT), scalars)


def _factor(products: Floats) -> Floats:
    """Of the Gram matrices that have these entries beside the diagonal, and on it the least constant."""
    spectrum, directions = np.linalg.eigh(products)
    return directions * np.sqrt(spectrum - spectrum[:, :1])[:, None, :]
