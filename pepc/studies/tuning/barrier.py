"""The bound of one branch, smoothed by a logarithmic barrier of weight mu.

The smoothed bound is the saddle value, over Gram matrices X, scalars v and weights y, of

    sum(y * rows(X, v)) + mu * (log det X - sum(log y) - trace X / R - |v|^2 / 2 R^2 + sum(y) / R)

where the weight of an equality counts y^2 / 2 R^2. The terms in R give both sides an interior. It is within about
`degree * mu` of the bound, and has no kinks. One factorization gives the Newton step to the saddle, and how the saddle
moves with each parameter. The step is that of the main method, in `nesterov_todd`, with this linear system.
"""

from __future__ import annotations

import copy
import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from pepc.backends.interior.nesterov_todd import Direction, ScaledPoint, rescaled
from pepc.backends.interior.schur import Schur
from pepc.studies.tuning.tracing import Branch
from pepc.tensors.assembly import Assembled
from pepc.tensors.tensor_types import Floats, Rows

_REACH = 20.0
"""R: the size of a vector or a weight that nothing else holds. It grows with a mu above 1."""
_TO_BOUNDARY = 0.9
_SHIFTS = (1e-14, 1e-11, 1e-8)


class Point(NamedTuple):
    basis: Floats
    spectrum: Floats
    slacks: Floats
    weights: Floats
    """These two leave out the objective, whose weight is 1."""
    scalars: Floats

    @property
    def complementarity(self) -> float:
        return float((self.spectrum**2).sum() + self.slacks @ self.weights)


class Section:
    """Some rows of a branch, at given values of the nodes of the tape."""

    by_products: Any
    schur: Schur

    def __init__(self, branch: Branch, values: Floats, rows: Rows, like: Section | None = None) -> None:
        self.branch, self.values, self.rows = branch, values, rows
        self.tensors = branch.tensors(values)
        if like and branch.has_fixed_forms:
            self.assembled: Assembled = copy.copy(like.assembled)
            self.assembled.tensors, self.by_products = self.tensors, like.by_products
            self.schur = like.schur.with_table(self.assembled)
        else:
            self.assembled = Assembled(self.tensors, rows)
            self.by_products, self.schur = _by_products(self.assembled), Schur(self.assembled)
        self.signed = ~self.assembled.equality[1:]
        self.degree = self.tensors.table[:, 0].size + int(self.signed.sum())
        self.unit = float(branch.scaling.sources[0])
        """Of the objective."""
        self.has_all_rows = rows.size > branch.row_count

    def complement(self, basis: Floats) -> Floats:
        """The Schur complement of the rows after the objective, in their own order."""
        upper, order = self.schur.matrix(basis, float), self.schur.position[1:]
        upper = upper.take(order, 0).take(order, 1)
        return np.where(order[:, None] <= order, upper, upper.T)

    def cold_point(self) -> Point:
        blocks, _, size = self.tensors.table.shape
        ones, scalars = self.signed.astype(float), np.zeros(len(self.tensors.value_scale))
        return Point(np.tile(np.eye(size), (blocks, 1, 1)), np.ones((blocks, size)), ones, ones, scalars)


def _by_products(assembled: Assembled) -> Any:
    """The sparse matrix that gives the rows from half of the inner products: it adds the transpose of its argument."""
    blocks, vectors, _ = assembled.tensors.table.shape
    (atom, place, value), atoms = assembled.by_product, len(assembled.atoms.block)
    left, right = place // vectors % vectors, place % vectors
    places = np.concatenate([place, place + (right - left) * (vectors - 1)])
    products = sparse.csr_array((np.tile(value, 2), (np.tile(atom, 2), places)), (atoms, blocks * vectors**2))
    return sparse.csr_array((assembled.by_atom.value, assembled.by_atom[:2]), (assembled.rows.size, atoms)) @ products


class Newton:
    """The linearization at one point. Raises `LinAlgError` when precision runs out."""

    def __init__(self, section: Section, point: Point, mu: float) -> None:
        self.section, self.point, self.mu = section, point, mu
        assembled, signed, reach = section.assembled, section.signed, _reach(mu)
        self.table = section.tensors.table @ point.basis
        self.coordinates = self.table * np.sqrt(point.spectrum)[:, None, :]
        self.scaled = ScaledPoint(point.spectrum, point.slacks, point.weights, signed)
        self.weights = np.concatenate(([1.0], point.weights))
        self.rows = assembled.values(self.coordinates, point.scalars)
        self.bound = float(assembled.constants @ self.weights)
        self.ratio = np.where(signed, point.slacks * self.scaled.inverse_weights, mu / reach**2)
        self._weighted = assembled.matrices(self.weights, self.table)
        self._lower = _cholesky(section.complement(point.basis), self.ratio)
        self._columns = _solved(self._lower, assembled.scalars[1:])
        self._small = _cholesky(self._columns.T @ self._columns, mu / reach**2)

    def _halves(self, by_row: Floats, by_scalar: Floats) -> tuple[Floats, Floats]:
        half = _solved(self._lower, by_row)
        return half, _solved(self._small, self._columns.T @ half - by_scalar)

    def _change(self, halves: tuple[Floats, Floats], gram: Floats, target: Any, slack_target: Any) -> Direction:
        scalars = _solved(self._small, halves[1], transposed=True)
        weights = _solved(self._lower, halves[0] - self._columns @ scalars, transposed=True)
        gram = gram + self.section.assembled.matrices(np.concatenate(([0.0], weights)), self.table)
        slacks = (slack_target - self.ratio * weights) * self.section.signed
        return Direction(gram, target - gram, slacks, weights, scalars)

    def centering(self, mu: float = 0, predictor: Direction | None = None) -> Direction:
        """The step to the saddle, or to that of another `mu`. A `predictor` adds Mehrotra's second-order term."""
        point, assembled, mu = self.point, self.section.assembled, mu or self.mu
        reach = _reach(mu)
        target, slack_target = self.scaled.targets(mu, predictor)
        price = mu / reach * point.basis.mT @ point.basis
        gram = target + self._weighted + self.scaled.diagonal - price
        room = np.where(self.section.signed, mu / reach, mu / reach**2 * point.weights)
        rows = self.rows + assembled.apply(self.table @ gram @ self.table.mT)
        by_row = slack_target + point.slacks - room - rows[1:]
        by_scalar = mu / reach**2 * point.scalars - self.weights @ assembled.scalars
        return self._change(self._halves(by_row, by_scalar), gram, target, slack_target)

    def lengths(self, change: Direction) -> tuple[float, float]:
        """For each side, how much of the change keeps it well inside its cones."""
        return self.scaled.lengths(change, _TO_BOUNDARY)

    def moved(self, change: Direction, primal: float, dual: float) -> Point:
        point, diagonal = self.point, self.scaled.diagonal
        return Point(
            *rescaled(point.basis, diagonal + primal * change.gram, diagonal + dual * change.dual),
            point.slacks + primal * change.slacks,
            point.weights + dual * change.weights,
            point.scalars + primal * change.scalars,
        )

    def smoothed(self, change: Direction) -> tuple[float, float]:
        """The smoothed bound and its error, from both sides after a whole centering step, which must be possible."""
        point, mu, signed = self.point, self.mu, self.section.signed
        gram, dual = sides = np.array(change[:2]) + self.scaled.diagonal
        primal_log, dual_log = np.linalg.slogdet(sides)[1].sum(1)
        weights, scalars = point.weights + change.weights, point.scalars + change.scalars
        pairs = ((point.slacks + change.slacks) * weights)[signed] / mu
        size, log_mu, reach = point.spectrum.size, math.log(mu), _reach(mu)
        distance = (gram * dual).sum() / mu + size * (log_mu - 1) - primal_log - dual_log
        distance += (pairs - 1 - np.log(pairs)).sum()
        barrier = 2 * np.linalg.slogdet(point.basis)[1].sum() - dual_log - np.log(weights[signed]).sum()
        barrier += weights[signed].sum() / reach + ((weights[~signed] ** 2).sum() + scalars @ scalars) / 2 / reach**2
        bound = self.bound + self.section.assembled.constants[1:] @ change.weights
        return float(bound + mu * (barrier + size * (log_mu - 1) - distance / 2)), float(mu * distance / 2)

    def leverages(self) -> Floats:
        """How much each row shapes the saddle: 0 for not at all, 1 for fully."""
        half = lapack.dtrtri(np.tril(self._lower), lower=True)[0]
        rest = _solved(self._small, self._columns.T @ half)
        return 1 - self.ratio * ((half**2).sum(0) - (rest**2).sum(0))


class Sensitivity:
    """How the saddle and its value move with the parameters."""

    def __init__(self, newton: Newton, jacobian: Floats) -> None:
        self.newton = newton
        section, point, table = newton.section, newton.point, newton.table
        branch, count = section.branch, jacobian.shape[1]
        slopes = branch.table_slopes(jacobian) @ point.basis
        combined = section.assembled.combined(newton.weights)
        combined = combined + combined.mT
        pulled = combined @ table
        half = slopes.mT @ pulled / 2
        self.matrices = half + half.mT
        self.scalars = np.zeros((count, len(point.scalars)))
        pushed = slopes * point.spectrum[:, None, :]
        self.hessian = pushed.reshape(count, -1) @ (combined @ slopes).reshape(count, -1).T
        self.hessian += branch.replay.curvature(
            section.values, jacobian, branch.node_weights(pulled * point.spectrum[:, None, :] @ point.basis.mT)
        )
        self.gradient = pushed.reshape(count, -1) @ pulled.ravel()
        rows = np.zeros((section.rows.size, count))
        for entry in branch.parameters_in_forms(jacobian):
            rows[:, entry], matrices, self.scalars[entry], bend = self._through_forms(entry, jacobian)
            self.matrices[entry] += matrices
            self.hessian[entry, entry] += bend
        self.gradient += newton.weights @ rows
        products = (table @ self.matrices / 2 + pushed) @ table.mT
        moved_rows = (rows + section.by_products @ products.reshape(count, -1).T)[1:]
        self._halves = newton._halves(-moved_rows, -self.scalars.T)
        flat = self.matrices.reshape(count, -1)
        self.hessian += flat @ flat.T - self._halves[0].T @ self._halves[0] + self._halves[1].T @ self._halves[1]
        self._pushed, self._form_rows = pushed.reshape(count, -1), rows

    def gradient_after(self, change: Direction) -> Floats:
        flat, weights = self.matrices.reshape(len(self.gradient), -1), np.concatenate(([0.0], change.weights))
        combined = self.newton.section.assembled.combined(weights)
        through_rows = self._pushed @ ((combined + combined.mT) @ self.newton.table).ravel() + weights @ self._form_rows
        return self.gradient + through_rows + flat @ change.gram.ravel() + self.scalars @ change.scalars

    def change(self, step: Floats) -> Direction:
        halves = self._halves[0] @ step, self._halves[1] @ step
        return self.newton._change(halves, np.tensordot(step, self.matrices, 1), 0, 0)

    def _through_forms(self, entry: int, jacobian: Floats) -> tuple[Floats, Floats, Floats, float]:
        """By central differences on the tape: the slopes of the rows, of their two weighted sums, and one bend."""
        newton, section = self.newton, self.newton.section
        numbers = section.values[: jacobian.shape[1]]
        step = 1e-4 * max(abs(numbers[entry]), 1e-3)
        found = []
        for shift in (step, -step):
            values = section.branch.replay.values(numbers + shift * (np.arange(len(numbers)) == entry))
            assembled = Assembled(section.branch.tensors(values), section.rows)
            rows = assembled.values(newton.coordinates, newton.point.scalars)
            found.append((rows, assembled.matrices(newton.weights, newton.table), newton.weights @ assembled.scalars))
        rows, matrices, scalars = ((above - below) / (2 * step) for above, below in zip(*found))
        return rows, matrices, scalars, float(newton.weights @ (found[0][0] + found[1][0] - 2 * newton.rows)) / step**2


def _reach(mu: float) -> float:
    return _REACH * max(1, mu)


def _cholesky(matrix: Floats, diagonal: Any) -> Floats:
    own = matrix.diagonal() + diagonal
    for shift in _SHIFTS:
        shifted = matrix.copy()
        np.fill_diagonal(shifted, own * (1 + shift))
        lower, failure = lapack.dpotrf(shifted.T, lower=True, clean=False, overwrite_a=True)
        if not failure:
            return np.asarray(lower)
    raise np.linalg.LinAlgError("the Schur complement is not positive definite")


def _solved(lower: Floats, right: Floats, transposed: bool = False) -> Floats:
    if not right.size:
        return right
    if right.ndim == 1:
        return np.asarray(blas.dtrsv(lower, right, lower=True, trans=transposed))
    return np.asarray(blas.dtrsm(1.0, lower, right.T, side=True, lower=True, trans_a=not transposed).T)
