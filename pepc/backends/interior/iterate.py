"""A primal-dual point of the interior-point method, on rows that come and go.

The point is kept in the Nesterov-Todd basis: X = basis diag(spectrum) basis', and the dual matrix is diag(spectrum)
too. Residuals are recomputed in that basis, so their rounding errors follow the size of the solution, not the data.
It lives in the homogeneous self-dual embedding (Ye, Todd and Mizuno, Math. Oper. Res. 19, 1994): `weights[0]` is tau,
the weight of the objective and of all constants, and `slacks[0]` is kappa.
"""

from typing import NamedTuple

import numpy as np

from pepc.backends.interior.multiplier_estimates import MultiplierEstimates
from pepc.backends.interior.nesterov_todd import Direction, rescaled
from pepc.backends.interior.schur import Schur
from pepc.backends.invariance import pinned_scalars
from pepc.backends.solution import Candidate, Kind
from pepc.tensors.assembly import Assembled
from pepc.tensors.tensor_types import Floats, Integers, Mask, Rows


class Residuals(NamedTuple):
    primal: Floats
    dual: Floats
    scalars: Floats


class Iterate:
    def __init__(self, assembled: Assembled, free: Integers) -> None:
        """`free` lists the scalars that may move; the others stay zero."""
        self.tensors, self.free = assembled.tensors, np.setdiff1d(free, pinned_scalars(assembled)[1])
        blocks, _, size = self.tensors.table.shape
        self.identity = np.eye(size)
        self.basis = np.tile(self.identity, (blocks, 1, 1))
        self.spectrum = np.ones((blocks, size))
        self.scalars = np.zeros(len(self.free))
        self._adopt(assembled)
        self.remaining = 1.0
        """The share of the starting point's violations that the steps have not yet removed."""
        self.weights, self.slacks = self.signed.astype(float), self.signed.astype(float)
        self._measure()

    @property
    def tau(self) -> float:
        return float(self.weights[0])

    @property
    def rows(self) -> Rows:
        return self.assembled.rows

    @property
    def size(self) -> float:
        """That of the bound."""
        return max(abs(float(self.dual_value / self.tau + self.assembled.constants[0])), 1e-300)

    def multiplier_estimates(self) -> MultiplierEstimates:
        return MultiplierEstimates(self.assembled, self.weights, self.coordinates, self.size, self.tau)

    def _adopt(self, assembled: Assembled) -> None:
        self.assembled, self.schur = assembled, Schur(assembled)
        self.columns = assembled.scalars[:, self.free]
        self.live: Mask = assembled.has_products | self.columns.any(1) | (assembled.constants != 0)
        """The other rows say 0 = 0 once the pinned scalars are gone. They would leave the problem no interior."""
        self.live[0] = True
        self.signed: Mask = self.live & ~assembled.equality

    def _measure(self) -> None:
        assembled = self.assembled
        self.table = self.tensors.table @ self.basis
        self.coordinates = self.table * np.sqrt(self.spectrum)[:, None, :]
        self.diagonal = self.spectrum[:, :, None] * self.identity
        self.in_basis = assembled.in_basis(self.table)
        self.values = self.in_basis.rows(self.diagonal) + self.columns @ self.scalars
        self.primal_value = float(self.values[0])
        self.dual_value = float(assembled.constants[1:] @ self.weights[1:])
        self.values += assembled.constants * self.tau
        primal = self.values - self.slacks
        primal[0] = self.primal_value - self.dual_value - self.slacks[0]
        dual = self.in_basis.matrices(self.weights) + self.diagonal
        self.residuals = Residuals(primal, dual, self.columns.T @ self.weights)
        self.degree = self.spectrum.size + int(self.signed.sum())
        self.mu = float(((self.spectrum**2).sum() + self.slacks @ self.weights) / self.degree)

    def all_scalars(self) -> Floats:
        scalars = np.zeros(self.assembled.scalars.shape[1])
        scalars[self.free] = self.scalars
        return scalars

    def candidate(self, kind: Kind, weights: Floats | None = None) -> Candidate:
        """With other `weights`, if given. A row that pins a scalar gets the weight that cancels it."""
        unit = {"point": self.tau, "ray": self.primal_value, "contradiction": -self.dual_value}[kind]
        weights = (self.weights if weights is None else weights) / unit
        weights[0] = kind == "point"
        if not self.live.all():
            rows, pinned = pinned_scalars(self.assembled)
            weights[rows] -= weights @ self.assembled.scalars[:, pinned] / self.assembled.scalars[rows, pinned]
        factor = self.basis * np.sqrt(self.spectrum / unit)[:, None, :]
        return Candidate(kind, self.rows, weights, factor, self.all_scalars() / unit)

    def change_rows(self, kept: Mask, added: Rows, violations: Floats, largest_weights: Floats) -> None:
        """A new row enters on the central path, with a slack as large as its violation."""
        self._adopt(Assembled(self.tensors, Rows.joined([self.rows.taken(kept), added])))
        slacks = np.maximum(violations, self.mu / largest_weights)
        self.slacks = np.concatenate([self.slacks[kept], slacks])
        self.weights = np.concatenate([self.weights[kept], self.mu / slacks])
        self._measure()

    def move(self, direction: Direction, primal: float, dual: float, share: float) -> None:
        """By these lengths. A full step removes that share of the residuals."""
        gram, dual_matrix = self.diagonal + primal * direction.gram, self.diagonal + dual * direction.dual
        self.basis, self.spectrum = rescaled(self.basis, gram, dual_matrix)
        self.remaining *= 1 - primal * share
        self.slacks = self.slacks + primal * direction.slacks
        self.scalars = self.scalars + primal * direction.scalars
        self.weights = self.weights + dual * direction.weights
        self._measure()
