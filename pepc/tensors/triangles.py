"""Triangular factors to solve with. Only large ones need scipy, whose import takes longer than a small solve."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from pepc.tensors.kernel.loader import Loops, address, loops_up_to
from pepc.tensors.tensor_types import Floats

_INVERTED_UP_TO, _PACKED_UP_TO = 130, (160, 1400)
# One call of LAPACK cannot be interrupted, so a larger matrix is factored in panels.
_AT_ONCE_UP_TO, _PANEL = 3000, 384


class Triangle(Protocol):
    """A lower triangular matrix."""

    def solve(self, right: Floats, transposed: bool = False) -> Floats: ...


def cholesky(matrix: Floats, check: Callable[[], None] = lambda: None) -> Triangle:
    """From the upper triangle. Raises `LinAlgError` if the matrix is not positive definite."""
    if library := loops_up_to(len(matrix), _PACKED_UP_TO):
        return _Packed(matrix, library)
    if len(matrix) <= _INVERTED_UP_TO:
        return _Inverse(np.linalg.cholesky(matrix.T))
    if len(matrix) <= _AT_ONCE_UP_TO:
        return _Full(_lower_factor(matrix.T))
    from scipy.linalg import solve_triangular

    upper = np.zeros_like(matrix)
    for start in range(0, len(matrix), _PANEL):
        check()
        own = slice(start, start + _PANEL)
        panel = matrix[own, start:] - upper[:start, own].T @ upper[:start, start:]
        corner = _lower_factor(panel[:, :_PANEL].T)
        upper[own, start:] = solve_triangular(corner, panel, lower=True, check_finite=False)
        upper[own, own] = corner.T
    return _Full(upper.T)


def triangle_of_columns(columns: Floats) -> Triangle:
    """The Cholesky factor of the columns' inner products, by QR, which never forms them."""
    lower = np.asarray(np.linalg.qr(columns, mode="r")).T
    return _Inverse(lower) if len(lower) <= _INVERTED_UP_TO else _Full(lower)


class _Packed:
    """In the layout of panels.h."""

    def __init__(self, matrix: Floats, library: Loops) -> None:
        is_single = matrix.dtype == np.float32
        factorize = library.cholesky_single if is_single else library.cholesky_double
        self.substitute = library.substitute_single if is_single else library.substitute_double
        line = library.line_bytes
        self.size, width, dtype = len(matrix), line // matrix.itemsize, np.float32 if is_single else np.float64
        padded = -(-self.size // width) * width
        entries = padded * (padded + width) // 2
        self.memory = np.empty(entries + (padded + 1) * width, dtype)
        self.factor = -(-address(self.memory, dtype) // line) * line
        self.work = self.factor + entries * matrix.itemsize
        matrix = np.ascontiguousarray(matrix)
        if not factorize(self.size, address(matrix, dtype), self.factor):
            raise np.linalg.LinAlgError("the matrix is not positive definite")

    def solve(self, right: Floats, transposed: bool = False) -> Floats:
        if len(right) != self.size:
            raise ValueError(f"expected {self.size} rows, not {len(right)}")
        solved = np.array(right, float, order="C")
        columns = solved.shape[1] if solved.ndim > 1 else 1
        self.substitute(self.size, self.factor, transposed, columns, address(solved), self.work)
        return solved


class _Inverse:
    def __init__(self, lower: Floats) -> None:
        self.inverse = np.linalg.inv(lower.T).T

    def solve(self, right: Floats, transposed: bool = False) -> Floats:
        return (self.inverse.T if transposed else self.inverse) @ right


class _Full:
    def __init__(self, lower: Floats) -> None:
        self.lower = np.asfortranarray(lower)

    def solve(self, right: Floats, transposed: bool = False) -> Floats:
        from scipy.linalg import blas

        one, many = (blas.dtrsv, blas.dtrsm) if self.lower.dtype == float else (blas.strsv, blas.strsm)
        if right.ndim == 1:
            return np.asarray(one(self.lower, right, lower=True, trans=transposed), float)
        return np.asarray(many(1.0, self.lower, right.T, side=True, lower=True, trans_a=not transposed).T, float)


def _lower_factor(matrix: Floats) -> Floats:
    from scipy.linalg import lapack

    lower, failure = (lapack.dpotrf if matrix.dtype == float else lapack.spotrf)(matrix, lower=True, clean=False)
    if failure:
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    return lower
