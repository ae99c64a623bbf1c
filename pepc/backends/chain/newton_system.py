"""The Newton system of a chain, for `path_following`, in the scaling of Nesterov and Todd.

Its matrix is block tridiagonal. The normal equations would square a condition that grows with the horizon, so the
banded factor comes from an orthogonal factorization, one stage after the other, as in a square-root information filter.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from pepc.backends.chain.assembly import Program
from pepc.backends.conic.scaling import packed, unpacked
from pepc.backends.path_following import Lengths, NewtonSystem
from pepc.tensors.tensor_types import Floats

_ENTRIES_AT_ONCE = 400_000
_REGULARIZATION = 1e-18
"""Only against a pivot of zero. Long chains have true pivots near the precision of floats."""


class Iterate(NamedTuple):
    x: Floats
    """The Gram matrices of the stages and the slacks of their rows."""
    y: Floats
    s: Floats
    """The remainders and the weights."""
    infeasibility: Lengths
    """The share of the first residuals that is left on each side."""


class Direction(NamedTuple):
    """`x` and `s` are in the scaled coordinates."""

    x: Floats
    y: Floats
    s: Floats
    plain_s: Floats


class Cones:
    """The vectors of all stages, as matrices and as half-lines."""

    def __init__(self, program: Program) -> None:
        self.layout, (self.count, length) = program.layout, program.constants.shape
        identity = np.broadcast_to(np.eye(self.layout.size), self.matrices(program.constants).shape)
        self.unit = self.joined(identity, np.ones((self.count, length - self.layout.entries)))

    def matrices(self, vectors: Floats) -> Floats:
        return unpacked(vectors[:, : self.layout.entries].reshape(self.count, self.layout.blocks, -1), self.layout.size)

    def lines(self, vectors: Floats) -> Floats:
        return vectors[:, self.layout.entries :]

    def joined(self, matrices: Floats, lines: Floats) -> Floats:
        return np.concatenate([packed(matrices).reshape(self.count, -1), lines], axis=1)


class ChainSystem(NewtonSystem[Iterate, Direction]):
    def __init__(self, program: Program, cones: Cones, pause: Callable[[], None], point: Iterate) -> None:
        self.program, self.cones, self.point = program, cones, point
        self.gap, self.degree = float((point.x * point.s).sum()), int(cones.unit.sum())
        left, right = (np.linalg.cholesky(cones.matrices(side)) for side in (point.x, point.s))
        _, self.spectrum, turn = np.linalg.svd(right.mT @ left)
        self.basis = left @ turn.mT / np.sqrt(self.spectrum)[..., None, :]
        self.ratios = np.sqrt(cones.lines(point.x) / cones.lines(point.s))
        self.means = np.sqrt(cones.lines(point.x) * cones.lines(point.s))
        self.middle = cones.joined(self.spectrum[..., None] * np.eye(program.layout.size), self.means)
        self.slack_residual = program.constants + program.applied(point.y) - point.s
        self.scaled_residual = self._scaled(self.slack_residual)
        self.gram_residual = program.transposed(point.x) - program.cost
        self.tie_residual = program.untied(point.y)
        self.band = self._factorized(pause)

    def _scaled(self, slack: Floats) -> Floats:
        cones = self.cones
        return cones.joined(self.basis.mT @ cones.matrices(slack) @ self.basis, cones.lines(slack) * self.ratios)

    def _unscaled(self, gram: Floats) -> Floats:
        cones = self.cones
        return cones.joined(self.basis @ cones.matrices(gram) @ self.basis.mT, cones.lines(gram) * self.ratios)

    def _scaled_matrices(self, part: slice) -> Floats:
        """Those of some stages, transposed, with room for the rows that the q before them brings."""
        layout, matrices, basis = self.program.layout, self.program.matrices[part], self.basis[part]
        count, length, columns = matrices.shape
        first, second = np.triu_indices(layout.size)
        weights = np.where(first == second, np.sqrt(0.5), 1)
        one, other = basis[:, :, first], basis[:, :, second]
        congruence = (one[..., first] * other[..., second] + one[..., second] * other[..., first]) * np.outer(
            weights, weights
        )
        scaled = np.empty((count, columns, length + layout.passed))
        for block in range(layout.blocks):
            own = slice(block * len(first), (block + 1) * len(first))
            np.matmul(matrices[:, own].mT, congruence[:, block], out=scaled[:, :, own])
        scaled[:, :, layout.entries : length] = matrices[:, layout.entries :].mT * self.ratios[part, None]
        return scaled

    def _factorized(self, pause: Callable[[], None]) -> Floats:
        """The triangular factor, in LAPACK's storage for the band of its transpose."""
        program, (count, length, columns) = self.program, self.program.matrices.shape
        potential, state, stride = program.layout.potential, program.layout.state, program.layout.stride
        band, earlier = np.zeros((count, stride, columns)), np.zeros((state, state))
        diagonal, chunk = np.arange(stride), max(1, _ENTRIES_AT_ONCE // (length * columns))
        for start in range(0, count, chunk):
            pause()
            part = slice(start, min(start + chunk, count))
            scaled, ties = self._scaled_matrices(part), program.ties[part]
            # Below each triangle is room for the skew by which its rows become those of the band.
            rows, triangles = np.zeros((len(scaled), stride, 2 * columns)), np.zeros((len(scaled), columns, columns)).mT
            triangles[:, potential:state] = -ties
            sizes = _REGULARIZATION * np.abs(scaled[:, :stride, :length]).max(axis=2)
            triangles[:, diagonal, diagonal] = np.where(program.padding[part], 1, sizes + 1e-150)
            for triangle, below, tie, finished in zip(triangles, scaled.mT, ties, rows):
                substituted = earlier[:, potential:] @ tie
                substituted[:, :potential] = earlier[:, :potential]
                triangle[:potential] += substituted[:potential]
                below[length:] = substituted[potential:]
                triangle = lapack.dtpqrt(0, min(columns, 8), triangle, below, overwrite_a=1, overwrite_b=1)[0]
                finished[:, :columns], earlier = triangle[:stride], triangle[stride:, stride:]
            band[part] = rows[:, diagonal[:, None], diagonal[:, None] + np.arange(columns)]
        if not np.isfinite(band).all():
            raise np.linalg.LinAlgError("the factor is not finite")
        return band.reshape(-1, columns).T

    def _solved(self, right_side: Floats, untied: Floats | float) -> Floats:
        """The rows that tie each q to the later stage are equations, so they have infinite weight."""
        layout, solution = self.program.layout, np.zeros_like(right_side)
        half, failed = lapack.dtbtrs(self.band, right_side[:-1].reshape(-1, 1), uplo="L")
        half.reshape(-1, layout.stride)[:, layout.potential : layout.state] = untied
        if failed:
            raise np.linalg.LinAlgError("the factor is singular")
        solution[:-1] = lapack.dtbtrs(self.band, half, uplo="L", trans="T")[0].reshape(-1, layout.stride)
        return solution

    def _with_sum(self, total: Floats, refinements: int) -> Direction:
        """The direction that removes both residuals, and whose scaled steps of x and s add up to `total`."""
        program, dy, plain, ds = self.program, np.zeros_like(self.point.y), self.slack_residual, self.scaled_residual
        for turn in range(1 + refinements):
            right_side = self.gram_residual + program.transposed(self._unscaled(total - ds))
            step = self._solved(right_side, self.tie_residual if refinements and not turn else 0)
            change = program.applied(step)
            dy, plain, ds = dy + step, plain + change, ds + self._scaled(change)
        if not np.isfinite(ds).all():
            raise np.linalg.LinAlgError("the direction is not finite")
        return Direction(total - ds, dy, ds, plain)

    def predictor(self) -> Direction:
        return self._with_sum(-self.middle, 0)

    def corrector(self, predictor: Direction, mu: float) -> Direction:
        cones = self.cones
        product = cones.matrices(predictor.x) @ cones.matrices(predictor.s)
        sums = self.spectrum[..., None] + self.spectrum[..., None, :]
        matrices = (2 * mu * np.eye(sums.shape[-1]) - product - product.mT) / sums
        lines = (mu - cones.lines(predictor.x) * cones.lines(predictor.s)) / self.means
        return self._with_sum(cones.joined(matrices, lines) - self.middle, 1)

    def to_boundary(self, direction: Direction) -> Lengths:
        roots = self.spectrum**-0.5
        roots = roots[..., None] * roots[..., None, :]

        def length(step: Floats) -> float:
            least = np.linalg.eigvalsh(self.cones.matrices(step) * roots).min()
            return float(-1 / (self.cones.lines(step) / self.means).min(initial=min(least, -1e-9)))

        return Lengths(length(direction.x), length(direction.s))

    def gap_after(self, direction: Direction, lengths: Lengths) -> float:
        return float(((self.middle + lengths.primal * direction.x) * (self.middle + lengths.dual * direction.s)).sum())

    def moved(self, direction: Direction, lengths: Lengths) -> Iterate:
        (x, y, s, left), (primal, dual) = self.point, lengths
        left = Lengths(left.primal * (1 - primal), left.dual * (1 - dual))
        return Iterate(
            x + primal * self._unscaled(direction.x), y + dual * direction.y, s + dual * direction.plain_s, left
        )
