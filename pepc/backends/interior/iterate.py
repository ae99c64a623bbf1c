"""A primal-dual point of the interior-point method, on rows that come and go.

The point is kept in the Nesterov-Todd basis: X = basis diag(spectrum) basis', and the dual matrix is diag(spectrum)
too. Residuals are recomputed in that basis, so their rounding errors follow the size of the solution, not the data.
It lives in the homogeneous self-dual embedding (Ye, Todd and Mizuno, Math. Oper. Res. 19, 1994): `weights[0]` is tau,
the weight of the objective and of all constants, and `slacks[0]` is kappa.
"""

from typing import NamedTuple

import numpy as np

from pepc.backends.interior.fused import ByBlock, Fused, loops_for
from pepc.backends.interior.multiplier_estimates import MultiplierEstimates
from pepc.backends.interior.nesterov_todd import Direction, rescaled
from pepc.backends.interior.schur import Schur
from pepc.backends.invariance import pinned_scalars
from pepc.backends.solution import Candidate, Kind
from pepc.tensors.assembly import Assembled
from pepc.tensors.in_basis import InBasis
from pepc.tensors.tensor_types import Floats, Integers, Mask, Rows


class Residuals(NamedTuple):
    primal: Floats
    dual: Floats
    scalars: Floats


class Iterate:
    """Its arrays change in place."""

    slacks: Floats
    weights: Floats
    _schur: Schur | None
    _in_basis: InBasis | None
    """These two are built only for the steps that need them."""

    def __init__(self, assembled: Assembled, free: Integers) -> None:
        """`free` lists the scalars that may move; the others stay zero."""
        self.tensors, self.free = assembled.tensors, free
        if assembled.equality.any():
            self.free = np.setdiff1d(free, pinned_scalars(assembled)[1])
        blocks, _, size = self.tensors.table.shape
        self.identity = np.eye(size)
        self.basis, self.diagonal, dual_residual = np.zeros((3, blocks, size, size))
        self.table, self.coordinates = np.empty((2, *self.tensors.table.shape))
        self.scalars, scalar_residual = np.zeros((2, len(self.free)))
        self.basis[:], self.spectrum = self.identity, np.ones((blocks, size))
        state, measured = (self.basis, self.spectrum, self.scalars), (self.table, self.coordinates, self.diagonal)
        self._by_block = ByBlock(*state, *measured, dual_residual, scalar_residual, np.empty(4))
        self.fused: Fused | None = None
        self._adopt(assembled)
        self.remaining = 1.0
        """The share of the starting point's violations that the steps have not yet removed."""
        self.weights[:] = self.slacks[:] = self.signed
        self._measure()

    @property
    def rows(self) -> Rows:
        return self.assembled.rows

    @property
    def schur(self) -> Schur:
        self._schur = self._schur or Schur(self.assembled)
        return self._schur

    @property
    def in_basis(self) -> InBasis:
        self._in_basis = self._in_basis or self.assembled.in_basis(self.table)
        return self._in_basis

    def multiplier_estimates(self, bound: float) -> MultiplierEstimates:
        return MultiplierEstimates(self.assembled, self.weights, self.coordinates, bound, self.tau)

    def _adopt(self, assembled: Assembled) -> None:
        self.assembled = assembled
        self._schur = None
        self.columns = assembled.scalars
        if len(self.free) < self.columns.shape[1]:
            self.columns = self.columns.take(self.free, axis=1)
        self.live: Mask = assembled.has_products.copy()
        """The other rows say 0 = 0 once the pinned scalars are gone. They would leave the problem no interior."""
        if len(bare := (~self.live).nonzero()[0]):
            self.live[bare] = self.columns[bare].any(1) | (assembled.constants[bare] != 0) | (bare == 0)
        self._has_dead_rows = not self.live[bare].all()
        self.signed: Mask = self.live & ~assembled.equality
        self.degree = self.spectrum.size + int(np.count_nonzero(self.signed))
        by_row = np.empty((5, assembled.rows.size))
        self.slacks, self.weights, self.values, self.violations, primal = by_row
        self.residuals = Residuals(primal, self._by_block.dual_residual, self._by_block.scalar_residual)
        if library := loops_for(self.tensors, assembled.rows.size):
            self.fused = self.fused or Fused(library, self.tensors, self._by_block)
            self.fused.adopt(assembled, self.columns, self.live, self.signed, self.degree, by_row)
        else:
            self.fused = None

    def _measure(self) -> None:
        self._in_basis = None
        if self.fused:
            self.fused.library.measure_point(self.fused.address)
        else:
            self._measure_in_numpy()
        self._read_summary()

    def _measure_in_numpy(self) -> None:
        constants, (primal, dual, of_scalars) = self.assembled.constants, self.residuals
        np.matmul(self.tensors.table, self.basis, out=self.table)
        np.multiply(self.table, np.sqrt(self.spectrum)[:, None, :], out=self.coordinates)
        np.multiply(self.spectrum[:, :, None], self.identity, out=self.diagonal)
        self.values[:] = self.in_basis.rows(self.diagonal) + self.columns @ self.scalars
        primal_value, dual_value = self.values[0], constants[1:] @ self.weights[1:]
        self.values += constants * self.weights[0]
        primal[:] = self.values - self.slacks
        primal[0] = primal_value - dual_value - self.slacks[0]
        dual[:], of_scalars[:] = self.in_basis.matrices(self.weights) + self.diagonal, self.columns.T @ self.weights
        self.violations[:] = np.where(self.signed, np.maximum(-self.values, 0), np.abs(self.values))
        self.violations[0] = 0
        effect = np.abs(self.weights) @ self.violations + np.abs(of_scalars) @ np.abs(self.scalars)
        mu = ((self.spectrum**2).sum() + self.slacks @ self.weights) / self.degree
        self._by_block.summary[:] = primal_value, dual_value, mu, effect + abs((dual * self.diagonal).sum())

    def _read_summary(self) -> None:
        summary: list[float] = self._by_block.summary.tolist()
        self.primal_value, self.dual_value, self.mu, self.effect_of_residuals = summary
        self.tau = float(self.weights[0])
        self.size = max(abs(self.dual_value / self.tau + float(self.assembled.constants[0])), 1e-300)
        """That of the bound."""

    def all_scalars(self) -> Floats:
        scalars = np.zeros(self.assembled.scalars.shape[1])
        scalars[self.free] = self.scalars
        return scalars

    def candidate(self, kind: Kind, weights: Floats | None = None) -> Candidate:
        """With other `weights`, if given. A row that pins a scalar gets the weight that cancels it."""
        unit = {"point": self.tau, "ray": self.primal_value, "contradiction": -self.dual_value}[kind]
        weights = (self.weights if weights is None else weights) / unit
        weights[0] = kind == "point"
        if self._has_dead_rows:
            rows, pinned = pinned_scalars(self.assembled)
            weights[rows] -= weights @ self.assembled.scalars[:, pinned] / self.assembled.scalars[rows, pinned]
        factor = self.basis * np.sqrt(self.spectrum / unit)[:, None, :]
        return Candidate(kind, self.rows, weights, factor, self.all_scalars() / unit)

    def change_rows(self, kept: Mask | slice, added: Rows, violations: Floats, largest_weights: Floats) -> None:
        """A new row enters on the central path, with a slack as large as its violation."""
        entering = np.maximum(violations, self.mu / largest_weights)
        slacks, weights = (self.slacks[kept], entering), (self.weights[kept], self.mu / entering)
        self._adopt(Assembled(self.tensors, Rows.joined([self.rows.taken(kept), added])))
        np.concatenate(slacks, out=self.slacks)
        np.concatenate(weights, out=self.weights)
        self._measure()

    def move(self, direction: Direction, primal: float, dual: float, share: float) -> None:
        """By these lengths. A full step removes that share of the residuals."""
        gram, dual_matrix = self.diagonal + primal * direction.gram, self.diagonal + dual * direction.dual
        self.basis[:], self.spectrum[:] = rescaled(self.basis, gram, dual_matrix)
        self.remaining *= 1 - primal * share
        self.slacks += primal * direction.slacks
        self.scalars += primal * direction.scalars
        self.weights += dual * direction.weights
        self._measure()

    def note_move(self, remaining: float) -> None:
        """After the compiled loops have moved and measured the point, and left that share of the residuals."""
        self.remaining *= remaining
        self._in_basis = None
        self._read_summary()
