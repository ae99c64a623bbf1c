"""The linear system of one interior-point iteration.

In the scaled basis both the Gram matrix and its dual are the same diagonal matrix. A direction solves

    A(dX) + B dv - ds = -share * (primal residual)         dX + dS = target
    A*(dy) + dS       = -share * (dual residual)           ds + (s / y) dy = slack target
    B' dy             = -share * (residual of the scalars)

Row 0 of every array is the objective, which takes no part in the system.
"""

import enum
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pepc.backends.schur import Schur
from pepc.tensors.algebra import Triangle
from pepc.tensors.layout import Floats

_PROBES = 12
_SHIFTS = (1e-15, 3e-14, 1e-12, 1e-10, 1e-7)
_SINGLE_SHIFTS = (3e-7,)


class Precision(enum.Enum):
    """How the Schur complement is factored. The directions themselves are always refined in double precision."""

    SINGLE = enum.auto()
    DOUBLE = enum.auto()
    QR = enum.auto()


class Residuals(NamedTuple):
    primal: Floats
    dual: Floats
    scalars: Floats


class Direction(NamedTuple):
    gram: Floats
    dual: Floats
    slacks: Floats
    weights: Floats
    scalars: Floats
    rows: Floats
    """The change of each row, without its constant."""

    def plus(self, factor: float, other: "Direction") -> "Direction":
        return Direction(*(mine + factor * theirs for mine, theirs in zip(self, other)))


class NewtonSystem:
    def __init__(
        self,
        schur: Schur,
        scalars: Floats,
        basis: Floats,
        table: Floats,
        ratio: Floats,
        precision: Precision,
        check: Callable[[], None],
    ) -> None:
        """`scalars` has independent columns, and `ratio` is s / y."""
        self.assembled, self.scalars, self.table, self.ratio = schur.assembled, scalars, table, ratio
        self.columns, self.check = scalars.copy(), check
        self.columns[0] = 0
        precise = precision is Precision.QR
        self.triangle = self._by_qr(schur, basis) if precise else self._by_cholesky(schur, basis, precision)
        self.reduced = self.triangle.solve(self.columns)
        self.small = Triangle.of_columns(self.reduced) if precise else _factored(self.reduced.T @ self.reduced)

    def _padding(self, lengths: Floats) -> float:
        """Adding a multiple of B B' changes no solution, and covers the rows that hold only scalars."""
        if not self.assembled.equality.any() and lengths[1:].all():
            return 0.0
        return 1e-3 * float(np.median(lengths[lengths > 0])) if lengths.any() else 1.0

    def _by_cholesky(self, schur: Schur, basis: Floats, precision: Precision) -> Triangle:
        matrix = schur.matrix(basis, np.float32 if precision is Precision.SINGLE else float, self.check)
        self.padding = self._padding(matrix.diagonal())
        if self.padding:
            matrix += self.columns @ (self.columns.T * self.padding)
        matrix[0] = matrix[:, 0] = 0
        matrix.flat[:: len(matrix) + 1] += self.ratio
        return _factored(matrix)

    def _by_qr(self, schur: Schur, basis: Floats) -> Triangle:
        root = schur.root(basis)
        self.padding = self._padding((root**2).sum(1))
        root[0] = 0
        root = np.hstack([root, self.columns * self.padding**0.5])
        lengths = (root**2).sum(1) + self.ratio
        floor = np.where(lengths > 0, np.where(self.assembled.equality, 1e-22, 1e-28) * lengths, 1)
        return Triangle.of_columns(np.vstack([root.T, np.diag(np.sqrt(self.ratio + floor))]))

    def _solved(self, right: Floats, right_scalars: Floats) -> tuple[Floats, Floats]:
        right = right + self.columns @ (self.padding * right_scalars) if self.padding else right.copy()
        right[0] = 0
        half = self.triangle.solve(right)
        scalars = self.small.solve(self.small.solve(self.reduced.T @ half - right_scalars), transposed=True)
        return self.triangle.solve(half - self.reduced @ scalars, transposed=True), scalars

    def leverages(self) -> Floats:
        """An estimate, from random probes, of how much each row shapes the direction: 0 for not at all, 1 for fully."""
        roots = np.sqrt(self.ratio)[:, None]
        probes = np.random.default_rng(0).choice([-1.0, 1.0], (len(roots), _PROBES))
        weights, _ = self._solved(roots * probes, np.zeros((self.columns.shape[1], _PROBES)))
        return ((probes - roots * weights) ** 2).mean(1)

    def rows(self, gram: Floats) -> Floats:
        return self.assembled.apply(self.table @ gram @ self.table.mT)

    def direction(self, residuals: Residuals, share: float, target: Floats, slack_target: Floats) -> Direction:
        start = target + share * residuals.dual
        right = slack_target - share * residuals.primal - self.rows(start)
        weights, scalars = self._solved(right, -share * residuals.scalars)
        gram = start + self.assembled.matrices(weights, self.table)
        rows = self.rows(gram) + self.scalars @ scalars
        return Direction(gram, target - gram, slack_target - self.ratio * weights, weights, scalars, rows)

    def errors(self, direction: Direction, residuals: Residuals, share: float) -> tuple[Floats, Floats]:
        primal = direction.slacks - direction.rows - share * residuals.primal
        primal[0] = 0
        return primal, -share * residuals.scalars - self.columns.T @ direction.weights

    def correction(self, errors: tuple[Floats, Floats]) -> Direction:
        weights, scalars = self._solved(*errors)
        gram = self.assembled.matrices(weights, self.table)
        return Direction(gram, -gram, -self.ratio * weights, weights, scalars, self.rows(gram) + self.scalars @ scalars)


def _factored(matrix: Floats) -> Triangle:
    """Cholesky, with the least relative shift of the diagonal that lets it finish."""
    diagonal = matrix.diagonal().copy()
    diagonal[diagonal <= 0] = 1
    for shift in _SHIFTS if matrix.dtype == float else _SINGLE_SHIFTS:
        np.fill_diagonal(matrix, diagonal * (1 + shift))
        try:
            return Triangle.cholesky(matrix)
        except np.linalg.LinAlgError:
            matrix = np.tril(matrix, -1)
            matrix += matrix.T
    raise np.linalg.LinAlgError("the Schur complement is not positive definite")
