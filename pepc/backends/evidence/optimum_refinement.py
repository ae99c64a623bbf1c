"""The optimum of a short proof to many digits, so that fractions can be read which are too long for floats.

At the optimum each row of the proof is tight, the scalars cancel, and the remainder maps the factor V of the Gram
matrix to zero. Gauss-Newton solves those equations, with steps in floats and residuals in many digits. The solution
need not be unique: the bound and the span of V are the same for all.
"""

from fractions import Fraction
from typing import Any, NamedTuple

import flint
import numpy as np
from scipy import linalg

from pepc.backends.evidence.equations import NullVector
from pepc.backends.evidence.primal import SCALAR, Face
from pepc.backends.evidence.resolving import Dual
from pepc.backends.evidence.weight_faces import DualFace
from pepc.backends.solving import Solution
from pepc.ir.numbers import ball, ball_precision, midpoint
from pepc.tensors.linear_algebra import reduced_echelon
from pepc.tensors.tensor_types import Floats

_MOST_ROWS, _LARGEST_ORDER, _MOST_UNKNOWNS = 120, 45, 400
_BITS, _RESIDUAL = 320, 1e-64
_LONGEST_DENOMINATOR, _AGREEMENT = 10**20, Fraction(1, 10**54)
_NEGLIGIBLE = 1e-7
_MOST_STEPS, _STEPS_WITH_NEW_JACOBIAN = 14, 3


class Optimum(NamedTuple):
    bound: Fraction
    """In the spec's units, of the objective as the solver sees it."""
    nulls: list[NullVector]


def rational_optimum(solution: Solution, face: DualFace, dual: Dual) -> Optimum | None:
    """A guess, for rational data only. None if the proof is long, or its optimum looks irrational."""
    tensors = solution.tensors
    if dual.rows.size > _MOST_ROWS or sum(tensors.sizes) > _LARGEST_ORDER or dual.factor is None:
        return None
    with ball_precision(_BITS):
        system = _System(solution, face, dual)
        return system.reading() if system.converges() else None


def _floats(matrix: Any) -> Floats:
    return np.array(list(map(float, matrix.entries()))).reshape(matrix.nrows(), matrix.ncols())


def _balls(matrix: Floats) -> Any:
    return flint.arb_mat(*matrix.shape, matrix.ravel().tolist())


class _System:
    """All blocks share one matrix. Row 0 is the objective, and its weight stays 1."""

    def __init__(self, solution: Solution, face: DualFace, dual: Dual) -> None:
        assert dual.factor is not None
        tensors, self.scaling, self.watch = solution.tensors, solution.scaling, face.problem.watch
        self.axes = [(block, i) for block, size in enumerate(tensors.sizes) for i in range(size)]
        self.units = np.array([self.scaling.axes[axis] for axis in self.axes])
        self.needed = np.array([face.problem.needed[axis] for axis in self.axes], bool)
        self.null_vectors = face.nulls
        self._read_rows(solution, dual)
        factors = (factor[:size] for factor, size in zip(dual.factor, tensors.sizes))
        vectors, sizes, _ = np.linalg.svd(linalg.block_diag(*factors) * self.needed[:, None], full_matrices=False)
        kept = sizes**2 > _NEGLIGIBLE * sizes.max(initial=0) ** 2
        self.factor = _balls(vectors[:, kept] * sizes[kept] * self.needed[:, None])
        self.weights = _balls(dual.weights[:, None])
        self.scalars = flint.arb_mat(self.columns.ncols(), 1)

    def _read_rows(self, solution: Solution, dual: Dual) -> None:
        n, count, places = len(self.axes), len(self.scaling.values), {axis: i for i, axis in enumerate(self.axes)}
        nulls = flint.arb_mat(len(self.null_vectors), n)
        for line, (block, vector) in enumerate(self.null_vectors):
            unit = float(min(self.scaling.axes[block, i] / abs(float(c)) for i, c in vector.items() if c))
            for i, entry in vector.items():
                nulls[line, places[block, i]] = ball(entry) * unit / float(self.scaling.axes[block, i])
        whole, flat, columns, constants = Face(solution.tensors.model), [], [], []
        for row, source in zip([None, *solution.tensors.origins(dual.rows)[1:]], dual.rows.source):
            (form, constant), unit = whole.coefficients(row), float(self.scaling.sources[source])
            matrix, values = flint.arb_mat(n, n), [flint.arb(0)] * count
            for (block, i, j), c in form.items():
                if block == SCALAR:
                    values[i] = ball(c) * float(self.scaling.values[i]) / unit
                else:
                    p, q = places[block, i], places[block, j]
                    matrix[p, q] = matrix[q, p] = ball(c) * float(self.units[p] * self.units[q] / unit) / (1 + (i != j))
            flat.append(matrix.entries())
            columns.append([*values, *(nulls * matrix).entries(), 0])  # With the 0 there is at least one column.
            constants.append([ball(constant) / unit])
        self.flat, self.columns, self.constants = map(flint.arb_mat, (flat, columns, constants))

    def converges(self) -> bool:
        n, rank, count = len(self.axes), self.factor.ncols(), self.weights.nrows() - 1
        if not rank or n * rank + count + self.scalars.nrows() > _MOST_UNKNOWNS:
            return False
        matrices, columns = _floats(self.flat).reshape(-1, n, n), _floats(self.columns)
        self.scalars = _balls(np.linalg.lstsq(columns[1:], -self._residual()[n * rank :][:count, None], 1e-10)[0])
        sizes = [np.inf]
        for step in range(_MOST_STEPS):
            self.watch.check()
            residual = self._residual()
            sizes.append(np.abs(residual).max())
            if sizes[-1] < _RESIDUAL or not sizes[-1] < sizes[-2] * 0.01:
                break
            if step < _STEPS_WITH_NEW_JACOBIAN:
                inverse = np.linalg.pinv(self._jacobian(matrices, columns), 1e-9)
            factor, weights, scalars = np.split(-inverse @ residual, [n * rank, n * rank + count])
            self.factor = (self.factor + _balls(factor.reshape(n, rank) * self.needed[:, None])).mid()
            self.weights = (self.weights + _balls(np.append(0, weights)[:, None])).mid()
            self.scalars = (self.scalars + _balls(scalars[:, None])).mid()
        return bool(sizes[-1] < _RESIDUAL)

    def _residual(self) -> Floats:
        n, weights = len(self.axes), self.weights.transpose()
        gram = flint.arb_mat(n * n, 1, (self.factor * self.factor.transpose()).entries())
        rows = self.flat * gram + self.columns * self.scalars + self.constants
        image = flint.arb_mat(n, n, (weights * self.flat).entries()) * self.factor
        return np.concatenate([_floats(image).ravel(), _floats(rows)[1:, 0], _floats(weights * self.columns)[0]])

    def _jacobian(self, matrices: Floats, columns: Floats) -> Floats:
        factor, count, scalars = _floats(self.factor), len(columns) - 1, columns.shape[1]
        total = np.tensordot(_floats(self.weights)[:, 0], matrices, 1)
        images = (matrices[1:] @ factor).reshape(count, -1)
        moves = np.repeat(self.needed, factor.shape[1])
        return np.block(
            [
                [np.kron(total, np.eye(factor.shape[1])) * moves, images.T, np.zeros((factor.size, scalars))],
                [2 * images * moves, np.zeros((count, count)), columns[1:]],
                [np.zeros((scalars, factor.size)), columns[1:].T, np.zeros((scalars, scalars))],
            ]
        )

    def reading(self) -> Optimum | None:
        bound = _fraction((self.weights.transpose() * self.constants)[0, 0] * float(self.scaling.sources[0]))
        if not bound:
            return None
        pivots, lines = reduced_echelon(_floats(self.factor).T)[1], self.factor.tolist()
        basis = flint.arb_mat([lines[p] for p in pivots]).transpose().solve(self.factor.transpose(), algorithm="approx")
        nulls = list(self.null_vectors)
        for pivot, line in zip(pivots, basis.tolist()):
            block, units = self.axes[pivot][0], (self.units / self.units[pivot]).tolist()
            entries = {i: _fraction(c * unit) for (b, i), c, unit in zip(self.axes, line, units) if b == block}
            if None in entries.values():
                return None
            nulls.append((block, {i: c for i, c in entries.items() if c}))
        return Optimum(bound, nulls)


def _fraction(number: Any) -> Fraction | None:
    value = midpoint(number)
    guess = value.limit_denominator(_LONGEST_DENOMINATOR)
    return guess if abs(guess - value) < _AGREEMENT * max(Fraction(1), abs(value)) else None
