"""A primal-dual point of the interior-point method, on rows that come and go.

The point is kept in the Nesterov-Todd basis: X = basis diag(spectrum) basis', and the dual matrix is diag(spectrum)
too. Residuals are recomputed in that basis, so their rounding errors follow the size of the solution, not the data.
It lives in the homogeneous self-dual embedding: `weights[0]` is tau, the weight of the objective and of all
constants, and `slacks[0]` is kappa.
"""

import numpy as np

from pepc.backends.newton import Direction, Residuals
from pepc.backends.schur import Schur
from pepc.backends.solution import Candidate, Kind
from pepc.tensors.assembly import Assembled
from pepc.tensors.layout import Floats, Integers, Mask, Rows

# A row that enters gets at most this weight, so that it disturbs the dual side little.
_LARGEST_NEW_WEIGHT = 1 / 30


class Iterate:
    def __init__(self, assembled: Assembled, free: Integers) -> None:
        """`free` lists the scalars that may move; the others stay zero."""
        self.tensors, self.free = assembled.tensors, free
        blocks, _, size = self.tensors.table.shape
        self.identity = np.eye(size)
        self.basis = np.tile(self.identity, (blocks, 1, 1))
        self.spectrum = np.ones((blocks, size))
        self.scalars = np.zeros(len(free))
        self._adopt(assembled)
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

    @property
    def largest_weight(self) -> float:
        """What a violated row might weigh in a proof that uses it."""
        return min(float(np.abs(self.weights).max()), max(1, self.size) * self.tau)

    def _adopt(self, assembled: Assembled) -> None:
        self.assembled, self.schur = assembled, Schur(assembled)
        self.columns = assembled.scalars[:, self.free]
        self.signed: Mask = ~assembled.equality

    def _measure(self) -> None:
        assembled = self.assembled
        self.table = self.tensors.table @ self.basis
        self.coordinates = self.table * np.sqrt(self.spectrum)[:, None, :]
        self.diagonal = self.spectrum[:, :, None] * self.identity
        self.values = assembled.apply(self.coordinates @ self.coordinates.mT) + self.columns @ self.scalars
        self.primal_value = float(self.values[0])
        self.dual_value = float(assembled.constants[1:] @ self.weights[1:])
        self.values += assembled.constants * self.tau
        primal = self.values - self.slacks
        primal[0] = self.primal_value - self.dual_value - self.slacks[0]
        dual = assembled.matrices(self.weights, self.table) + self.diagonal
        self.residuals = Residuals(primal, dual, self.columns.T @ self.weights)
        self.degree = self.spectrum.size + int(self.signed.sum())
        self.mu = float(((self.spectrum**2).sum() + self.slacks @ self.weights) / self.degree)

    def all_scalars(self) -> Floats:
        scalars = np.zeros(self.assembled.scalars.shape[1])
        scalars[self.free] = self.scalars
        return scalars

    def candidate(self, kind: Kind) -> Candidate:
        unit = {"point": self.tau, "ray": self.primal_value, "contradiction": -self.dual_value}[kind]
        weights = self.weights / unit
        weights[0] = kind == "point"
        factor = self.basis * np.sqrt(self.spectrum / unit)[:, None, :]
        return Candidate(kind, self.rows, weights, factor, self.all_scalars() / unit)

    def change_rows(self, kept: Mask, added: Rows, violations: Floats) -> None:
        """A new row enters on the central path, with a slack as large as its violation."""
        self._adopt(Assembled(self.tensors, Rows.joined([self.rows.taken(kept), added])))
        slacks = np.maximum(violations, self.mu / (self.tau * _LARGEST_NEW_WEIGHT))
        self.slacks = np.concatenate([self.slacks[kept], slacks])
        self.weights = np.concatenate([self.weights[kept], self.mu / slacks])
        self._measure()

    def move(self, direction: Direction, primal: float, dual: float) -> None:
        factor = np.linalg.cholesky(self.diagonal + primal * direction.gram)
        squares, rotation = np.linalg.eigh(factor.mT @ (self.diagonal + dual * direction.dual) @ factor)
        if not squares.min() > 0:
            raise np.linalg.LinAlgError("the step left the cone")
        self.spectrum = np.sqrt(squares)
        self.basis = self.basis @ (factor @ rotation) / np.sqrt(self.spectrum)[:, None, :]
        self.slacks = self.slacks + primal * direction.slacks
        self.scalars = self.scalars + primal * direction.scalars
        self.weights = self.weights + dual * direction.weights
        self._measure()
