"""Linear algebra that imports scipy only for sizes where it pays: the import takes longer than a small solve."""

from typing import Any

import numpy as np

from pepc.tensors.kernel.loader import Structure, address, loops
from pepc.tensors.spectra import upper_factors
from pepc.tensors.tensor_types import Floats, Integers
from pepc.tensors.triangles import cholesky

_DENSE_UP_TO = 160 * 160
_CLEARLY_DEFINITE, _WELL_CONDITIONED = 1e-10, 1e-6


def sparse_matrix(
    row: Integers, column: Integers, value: Floats, shape: tuple[int, int], may_be_dense: bool = True
) -> Any:
    """A matrix that supports `@` and `.T`. Repeated positions add up."""
    if may_be_dense and shape[0] * shape[1] <= _DENSE_UP_TO:
        flat = np.bincount(row * shape[1] + column, value, shape[0] * shape[1])
        return flat.reshape(shape).astype(value.dtype, copy=False)
    from scipy import sparse

    if (np.diff(row) >= 0).all():
        return sparse.csr_array((value, column, np.searchsorted(row, np.arange(shape[0] + 1))), shape)
    return sparse.csr_array((value, (row, column)), shape)


def solve_with_ridge(matrix: Any, right: Floats, ridge: float) -> Floats:
    """For a semidefinite matrix, dense or sparse, to whose diagonal `ridge` is added."""
    if len(right) ** 2 <= 4 * _DENSE_UP_TO:
        return np.linalg.solve(matrix + ridge * np.eye(len(right)), right)
    from scipy import sparse
    from scipy.sparse.linalg import splu

    shifted = sparse.csc_matrix(matrix) + ridge * sparse.identity(len(right), format="csc")
    return np.asarray(splu(shifted, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).solve(right))


class Scatter:
    """A sparse matrix that is only ever multiplied with vectors. Repeated positions add up."""

    def __init__(self, row: Integers, column: Integers, value: Floats, shape: tuple[int, int]) -> None:
        self.arrays, self.shape = tuple(map(np.ascontiguousarray, (row, column, value))), shape
        self.structure = Structure(len(value), *shape, *self.arrays)

    def times(self, vector: Floats, transposed: bool = False) -> Floats:
        to, of = int(transposed), int(not transposed)
        if vector.size != self.shape[of]:
            raise ValueError(f"expected {self.shape[of]} numbers, not {vector.size}")
        if not (library := loops()):
            summed = np.bincount(self.arrays[to], self.arrays[2] * vector.take(self.arrays[of]), self.shape[to])
            return summed.astype(float, copy=False)
        vector, out = np.ascontiguousarray(vector, float), np.empty(self.shape[to])
        library.scatter(self.structure.address, transposed, address(vector), address(out))
        return out


def null_space(matrix: Floats, tolerance: float = 1e-12) -> Floats:
    """Columns that span the vectors which the matrix maps to zero. Rows and columns are brought to one size first."""
    matrix = matrix / np.maximum(np.abs(matrix).max(1, initial=0, keepdims=True), 1e-300)
    lengths = np.linalg.norm(matrix, axis=0)
    lengths[lengths == 0] = 1
    matrix = matrix / lengths
    products = matrix.T @ matrix
    if is_definite(products, max(tolerance, _CLEARLY_DEFINITE)):
        return products[:, :0]
    eigenvalues, vectors = np.linalg.eigh(products)
    return vectors[:, eigenvalues <= tolerance] / lengths[:, None]


def is_definite(matrix: Floats, margin: float) -> bool:
    """Whether it stays so without that share of its diagonal. This is far quicker than its eigenvalues."""
    try:
        upper_factors((matrix - np.diag(margin * matrix.diagonal()))[None])
    except np.linalg.LinAlgError:
        return False
    return True


def without_span(vectors: Floats, columns: Floats) -> Floats:
    """What least squares leave of the vectors."""
    products = columns.T @ columns
    if not is_definite(products, _WELL_CONDITIONED):
        return vectors - columns @ np.linalg.lstsq(columns, vectors)[0]
    triangle = cholesky(products)
    for _ in range(2):
        vectors = vectors - columns @ triangle.solve(triangle.solve(columns.T @ vectors), transposed=True)
    return vectors


def independent_columns(matrix: Floats, tolerance: float) -> Integers:
    """Some columns that span all, in their order. The tolerance is relative to the longest."""
    from scipy import linalg

    triangle, order = linalg.qr(matrix, mode="r", pivoting=True)
    sizes = np.abs(triangle.diagonal())
    return np.sort(order[: int((sizes > tolerance * sizes[0]).sum())])


def reduced_echelon(vectors: Floats, late: bool = False) -> tuple[Floats, list[int]]:
    """Rows with the same span, each with a 1 at its pivot where the others have 0. Early columns win ties.

    With `late`, a pivot is the last entry that is not small.
    """
    rows, pivots = vectors / np.abs(vectors).max(1, initial=0, keepdims=True), []
    for i in range(len(rows)):
        sizes = np.abs(rows[i])
        pivots.append(
            int(np.flatnonzero(sizes >= 0.02 * sizes.max())[-1] if late else np.argmax(sizes >= 0.5 * sizes.max()))
        )
        row = rows[i] / rows[i, pivots[-1]]
        rows -= np.outer(rows[:, pivots[-1]], row)
        rows[i] = row
    return rows, pivots
