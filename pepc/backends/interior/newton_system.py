"""The linear system of one interior-point iteration.

In the scaled basis both the Gram matrix and its dual are the same diagonal matrix. A direction solves

    A(dX) + B dv - ds = -share * (primal residual)         dX + dS = target
    A*(dy) + dS       = -share * (dual residual)           ds + (s / y) dy = slack target
    B' dy             = -share * (residual of the scalars)

Row 0 of every array is the objective, which takes no part in the system.
"""

import abc
import contextlib
import enum
from collections.abc import Callable

import numpy as np

from pepc.backends.interior.fused import Fused
from pepc.backends.interior.iterate import Iterate, Residuals
from pepc.backends.interior.nesterov_todd import Direction
from pepc.backends.interior.settings import Settings
from pepc.backends.interior.splitting import Split
from pepc.tensors.kernel.loader import address
from pepc.tensors.tensor_types import Floats
from pepc.tensors.triangles import Triangle, cholesky, triangle_of_columns

_COLUMNS_AT_ONCE = 256
_SHIFTS = (1e-15, 3e-14, 1e-12, 1e-10, 1e-7)
_SINGLE_SHIFTS = (3e-7,)
_REPROJECTIONS = 2
_MOST_RIGHT_SIDES = 16
"""As in kernel/iterate.h."""


class Precision(enum.Enum):
    """How the Schur complement is factored. The directions themselves are always refined in double precision."""

    SINGLE = enum.auto()
    DOUBLE = enum.auto()
    SPLIT = enum.auto()
    """In double precision, with the dominant part apart."""
    QR = enum.auto()
    """The same, but the rest is never formed: its root is factored."""


class NewtonSystem(abc.ABC):
    """Its directions hold until the point moves, and its leverages until the rows change."""

    split: Split | None = None

    def __init__(self, point: Iterate, check: Callable[[], None]) -> None:
        """`check` is called between the parts of long work, and may raise to end it."""
        self.point, self.check = point, check
        self.ratio = np.divide(point.slacks, point.weights, np.zeros(point.rows.size), where=point.signed)

    @abc.abstractmethod
    def _solved(self, right: Floats, right_scalars: Floats, dominant: Floats | None = None) -> tuple[Floats, Floats]:
        """The weights; and the scalars, followed by the split entries. These start from `dominant`."""

    def _parts(self, right: Floats, right_scalars: Floats, dominant: Floats | None) -> tuple[Floats, Floats, Floats]:
        """The changes of the Gram matrices, the weights and the scalars."""
        self.check()
        weights, unknowns = self._solved(right, right_scalars, dominant)
        scalars, entries = unknowns[: len(right_scalars)], unknowns[len(right_scalars) :]
        gram = self.split.joined(weights, entries) if self.split else self.point.in_basis.matrices(weights)
        return gram, weights, scalars

    def leverages(self, probes: Floats) -> Floats:
        """An estimate, from random signs, of how much each row shapes the direction: 0 for not at all, 1 for fully."""
        roots = np.sqrt(self.ratio)[:, None]
        weights, _ = self._solved(roots * probes, np.zeros((len(self.point.scalars), probes.shape[1])))
        return ((probes - roots * weights) ** 2).mean(1)

    def direction(self, residuals: Residuals, share: float, target: Floats, slack_target: Floats) -> Direction:
        start, dominant = target + share * residuals.dual, None
        if self.split:
            start, dominant = self.split.divided(start)
        right = slack_target - share * residuals.primal - self.point.in_basis.rows(start)
        gram, weights, scalars = self._parts(right, -share * residuals.scalars, dominant)
        gram += start
        return Direction(gram, target - gram, slack_target - self.ratio * weights, weights, scalars)

    def errors(self, direction: Direction, residuals: Residuals, share: float) -> tuple[Floats, Floats]:
        primal = direction.slacks - self.point.in_basis.rows(direction.gram) - self.point.columns @ direction.scalars
        primal -= share * residuals.primal
        primal[0] = 0
        return primal, -share * residuals.scalars - self.point.columns[1:].T @ direction.weights[1:]

    def correction(self, errors: tuple[Floats, Floats]) -> Direction:
        gram, weights, scalars = self._parts(*errors, None)
        return Direction(gram, -gram, -self.ratio * weights, weights, scalars)


class FactoredSystem(NewtonSystem):
    def __init__(self, point: Iterate, precision: Precision, settings: Settings, check: Callable[[], None]) -> None:
        super().__init__(point, check)
        self.schur = point.schur
        # These, like the factorization, have their rows in the order of the Schur complement.
        self.columns, self.live = point.columns[self.schur.order], point.live[self.schur.order]
        self.equality = self.live & ~point.signed[self.schur.order]
        self.columns[0] = 0
        if precision in (Precision.SPLIT, Precision.QR):
            by_qr = precision is Precision.QR
            self.split = split = Split(point, *(settings.split_with_qr if by_qr else settings.split))
            if by_qr:
                self.triangle = self._by_qr(split)
            else:
                self.triangle = self._by_cholesky(self.schur.matrix(split.basis, float, check, split.kept))
        else:
            dtype = np.float32 if precision is Precision.SINGLE else float
            self.triangle = self._by_cholesky(self.schur.matrix(point.basis, dtype, check))
        self.border = self.columns if self.split is None else np.hstack([self.columns, self.split.columns])
        self.border[0] = 0
        self.reduced = np.empty(self.border.shape)
        for start in range(0, self.border.shape[1], _COLUMNS_AT_ONCE):
            part = slice(start, start + _COLUMNS_AT_ONCE)
            self.reduced[:, part] = self.triangle.solve(self.border[:, part])
            check()
        if precision in (Precision.SINGLE, Precision.DOUBLE):
            self.small = _factored(self.reduced.T @ self.reduced, check)
        else:
            own_squares = np.eye(self.border.shape[1])[self.columns.shape[1] :]
            self.small = triangle_of_columns(np.vstack([self.reduced, own_squares]))

    def _padding(self, lengths: Floats) -> float:
        """Adding a multiple of B B' changes no solution, and covers the rows that hold only scalars."""
        if not self.equality.any() and lengths[1:][self.live[1:]].all():
            return 0.0
        rising = np.sort(lengths[lengths > 0])  # numpy's median takes longer than a small factorization.
        return 1e-3 * float((rising[len(rising) // 2] + rising[(len(rising) - 1) // 2]) / 2) if len(rising) else 1.0

    def _by_cholesky(self, matrix: Floats) -> Triangle:
        self.padding = self._padding(matrix.diagonal())
        if self.padding:
            columns = (self.columns * self.padding**0.5).astype(matrix.dtype)
            for start in range(0, len(matrix), _COLUMNS_AT_ONCE):
                part = slice(start, start + _COLUMNS_AT_ONCE)
                matrix[part, start:] += columns[part] @ columns[start:].T
        matrix[0] = 0
        matrix.flat[:: len(matrix) + 1] += self.ratio[self.schur.order]
        return _factored(matrix, self.check)

    def _by_qr(self, split: Split) -> Triangle:
        root, ratio = self.schur.root(split.basis), self.ratio[self.schur.order]
        i, j = np.triu_indices(split.basis.shape[2])
        root *= np.sqrt(split.staying[:, i, j]).ravel()
        self.padding = self._padding((root**2).sum(1))
        root[0] = 0
        root = np.hstack([root, self.columns * self.padding**0.5])
        lengths = (root**2).sum(1) + ratio
        floor = np.where(lengths > 0, np.where(self.equality, 1e-22, 1e-28) * lengths, 1)
        return triangle_of_columns(np.vstack([root.T, np.diag(np.sqrt(ratio + floor))]))

    def _solved(self, right: Floats, right_scalars: Floats, dominant: Floats | None = None) -> tuple[Floats, Floats]:
        right, count = right[self.schur.order], len(right_scalars)
        if self.padding:
            right += self.columns @ (self.padding * right_scalars)
        right[0] = 0
        goal = np.zeros((self.border.shape[1], *right.shape[1:]))
        goal[:count] = right_scalars
        if dominant is not None:
            goal[count:] = -dominant
        half = self.triangle.solve(right)
        unknowns = self._small_solved(self.reduced.T @ half - goal)
        weights = self.triangle.solve(half - self.reduced @ unknowns, transposed=True)
        for _ in range(_REPROJECTIONS if self.split else 0):
            # The split columns are long, so they magnify the rounding of the weights.
            excess = self.border.T @ weights - goal
            excess[count:] -= unknowns[count:]
            change = self._small_solved(excess)
            unknowns += change
            weights -= self.triangle.solve(self.reduced @ change, transposed=True)
        return weights[self.schur.position], unknowns

    def _small_solved(self, right: Floats) -> Floats:
        return self.small.solve(self.small.solve(right), transposed=True)


class CompiledSystem(NewtonSystem):
    """Factored within a fused iterate, in single or double precision."""

    def __init__(self, point: Iterate, fused: Fused, precision: Precision, check: Callable[[], None]) -> None:
        super().__init__(point, check)
        self.fused, shifts = fused, np.array(_SINGLE_SHIFTS + _SHIFTS)
        check()
        if not fused.library.factorize(fused.address, precision is Precision.SINGLE, len(_SHIFTS), address(shifts)):
            raise np.linalg.LinAlgError("the Schur complement is not positive definite")

    def _solved(self, right: Floats, right_scalars: Floats, dominant: Floats | None = None) -> tuple[Floats, Floats]:
        count = right.shape[1] if right.ndim > 1 else 1
        if count > _MOST_RIGHT_SIDES or (len(right), len(right_scalars)) != self.point.columns.shape:
            raise ValueError("the right sides do not fit the factorization")
        arrays = right, right_scalars, np.empty(right.shape), np.empty(right_scalars.shape)
        self.fused.library.solve_newton(self.fused.address, count, *map(address, arrays))
        return arrays[2:]


def _factored(matrix: Floats, check: Callable[[], None]) -> Triangle:
    """Cholesky, with the least relative shift of the diagonal that lets it finish."""
    diagonal = matrix.diagonal().copy()
    diagonal[diagonal <= 0] = 1
    for shift in _SHIFTS if matrix.dtype == float else _SINGLE_SHIFTS:
        matrix.flat[:: len(matrix) + 1] = diagonal * (1 + shift)
        with contextlib.suppress(np.linalg.LinAlgError):
            return cholesky(matrix, check)
    raise np.linalg.LinAlgError("the Schur complement is not positive definite")
