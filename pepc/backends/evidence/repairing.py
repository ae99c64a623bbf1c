"""Weights that miss their conditions by a solver's error become weights that meet them, with no new solve.

Each weight of an inequality, and each eigenvalue of the remainder, should keep its size and be positive. The nearest
weights in that relative sense (Dikin's metric) cost as much as one iteration of the solver. Where they are not yet
inside the cones, a shorter step gives the next metric.
"""

import contextlib
from typing import NamedTuple

import numpy as np

from pepc.backends.evidence.resolving import Dual, Restricted
from pepc.backends.evidence.weight_faces import DualFace, FaceFinder
from pepc.backends.interior.schur import Schur
from pepc.tensors.tensor_types import Floats
from pepc.tensors.triangles import Triangle, cholesky

_MOST_ROUNDS, _REFINEMENTS = 12, 4
_VANISHED = 1e-3
"""What keeps less than this share of its size is on the boundary."""
_TO_BOUNDARY = 0.9
_HOPELESS = -30
_FREE_WEIGHT_COST = 1e-8
_SHIFTS = (1e-14, 1e-12, 1e-10, 1e-7)


class _Projection(NamedTuple):
    weights: Floats
    least_share: float
    """The least eigenvalue of the new remainder, against the sizes of the old one."""


def repaired(faces: FaceFinder, dual: Dual, ceiling: float) -> tuple[DualFace, Dual] | None:
    """Weights with room in every direction of their face, and a bound up to `ceiling`. Rows may leave."""
    face = faces.evident(dual.rows)
    near = dual.taken(face.kept)
    for _ in range(_MOST_ROUNDS):
        whole = face.problem.whole
        floor = min(1e-14 * face.problem.largest_weight(near.weights), 1e-8 * abs(ceiling))
        start = np.where(whole.equality, near.weights, np.maximum(np.abs(near.weights), 1e-6 * floor))
        try:
            weights, least_share = _projection(face.problem, start, floor)
        except np.linalg.LinAlgError:
            return None
        finally:
            faces.work += face.problem.work_of_iteration
        shares = np.divide(weights, start, np.ones(len(start)), where=~whole.equality)
        worst, kept = min(least_share, shares.min()), shares > _VANISHED
        if worst > _VANISHED:
            bound = float(whole.constants @ weights)
            return (face, near._replace(weights=weights, bound=bound)) if bound <= ceiling else None
        if not worst > _HOPELESS:
            return None
        length = 1 if least_share > 1 - _TO_BOUNDARY else _TO_BOUNDARY / (1 - min(least_share, 0))
        near = near._replace(weights=start + length * (weights - start))
        if not kept.all():
            fewer = faces.within(face, kept)
            face, near = fewer, near.taken(fewer.kept[face.kept])
    return None


def _projection(problem: Restricted, start: Floats, floor: float) -> _Projection:
    """Least squares, subject to the cancelling of scalars. An eigenvalue counts as at least `floor`."""
    whole, schur = problem.whole, Schur(problem.whole)
    basis, identity = _whitening(problem, start, floor)
    in_basis, order = whole.in_basis(problem.tensors.table @ basis), schur.order
    sizes = np.where(whole.equality, problem.largest_weight(start) / _FREE_WEIGHT_COST**0.5, start)
    matrix = schur.matrix(basis, float, problem.watch.check)
    matrix[0] = 0  # The weight of the objective stays.
    triangle = _factored(matrix, matrix.diagonal() + sizes[order] ** -2.0, problem)
    columns = whole.scalars[order]
    columns[0] = 0
    span, inverse = _orthonormal(triangle.solve(columns) if columns.size else columns)
    weights = start
    for _ in range(_REFINEMENTS):
        problem.watch.check()
        miss = -in_basis.matrices(weights) - identity
        slope = (in_basis.rows(miss) - (weights - start) / sizes**2)[order]
        slope[0] = 0
        half = triangle.solve(slope)
        half -= span @ (span.T @ half + inverse @ (whole.scalars.T @ weights))
        weights = weights + np.append(0, triangle.solve(half, transposed=True)[schur.position][1:])
    shares = 1 + np.linalg.eigvalsh(-in_basis.matrices(weights) - identity)
    return _Projection(weights, float(shares.min(initial=1)))


def _whitening(problem: Restricted, weights: Floats, floor: float) -> tuple[Floats, Floats]:
    """For each block, a basis in which the absolute value of the remainder is an identity; and that identity."""
    blocks, _, size = problem.tensors.table.shape
    basis, identity = np.zeros((2, blocks, size, size))
    for block, (remainder, needed) in enumerate(zip(problem.remainders(weights), problem.needed)):
        sizes, vectors = np.linalg.eigh(remainder)
        basis[block, needed, : len(sizes)] = vectors / np.sqrt(np.maximum(np.abs(sizes), floor))
        identity[block, : len(sizes), : len(sizes)] = np.eye(len(sizes))
    return basis, identity


def _factored(matrix: Floats, diagonal: Floats, problem: Restricted) -> Triangle:
    for shift in _SHIFTS:
        np.fill_diagonal(matrix, diagonal * (1 + shift))
        with contextlib.suppress(np.linalg.LinAlgError):
            return cholesky(matrix, problem.watch.check)
    raise np.linalg.LinAlgError("the metric is not positive definite")


def _orthonormal(columns: Floats) -> tuple[Floats, Floats]:
    """A basis of their span, and the map from a vector's products with the columns to those with the basis."""
    lengths = np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    span, sizes, turn = np.linalg.svd(columns / lengths, full_matrices=False)
    kept = sizes > 1e-12 * sizes.max(initial=0)
    return span[:, kept], turn[kept] / sizes[kept, None] / np.where(columns.any(0), lengths, np.inf)
