"""The standard form, for `path_following`: minimize c'x with A x = b, for x in half-lines and semidefinite cones.

The direction is that of Nesterov and Todd, computed as by Todd, Toh and Tütüncü (SIAM J. Optim. 8, 1998). Near the end
it comes from an orthogonal factorization, since faces are read off the last digits.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from pepc.backends.lmi import triangle
from pepc.backends.path_following import Lengths, NewtonSystem, Strategy, path_from

Floats = NDArray[np.float64]
_STRATEGY = Strategy(
    most_steps=69,
    centring=lambda gap_left, length: max(gap_left, 0.02) ** max(1, 3 * length**2),
    predictor_to_boundary=1,
    to_boundary=(0.9, 0.98),
    is_short=lambda lengths: min(lengths) < 0.05,
    most_short_steps=3,
)
_ORTHOGONAL_BELOW = 1e-7


@functools.cache
def packing(size: int) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
    """For the upper triangle as a vector: its places in the flat matrix, the reverse map, and norm-keeping weights."""
    rows, columns, places = triangle(size)
    return rows * size + columns, places, np.where(rows == columns, 1, np.sqrt(2))


def packed(matrices: Floats) -> Floats:
    size = matrices.shape[-1]
    flat, _, weights = packing(size)
    return matrices.reshape(*matrices.shape[:-2], size * size)[..., flat] * weights


def unpacked(vectors: Floats, size: int) -> Floats:
    _, places, weights = packing(size)
    return (vectors / weights)[..., places]


class Cone:
    """Half-lines first, and then the packed blocks."""

    def __init__(self, lines: int, sizes: Sequence[int]) -> None:
        self.lines, self.sizes = lines, list(sizes)
        ends = np.cumsum([lines, *(size * (size + 1) // 2 for size in sizes)])
        self.blocks = [(size, slice(start, end)) for size, start, end in zip(sizes, ends, ends[1:])]
        self.unit = np.concatenate([np.ones(lines), *(packed(np.eye(size)) for size in sizes)])
        self.degree = lines + sum(sizes)

    def least(self, x: Floats) -> float:
        eigenvalues = (np.linalg.eigvalsh(unpacked(x[part], size))[0] for size, part in self.blocks)
        return float(min([x[: self.lines].min(initial=np.inf), *eigenvalues]))


class Iterate(NamedTuple):
    x: Floats
    y: Floats
    s: Floats
    primal: float
    dual: float
    primal_residual: Floats
    dual_residual: Floats
    residual: float
    """The larger of the two, relative."""
    product: float


class _Program:
    def __init__(self, cone: Cone, A: Floats, b: Floats, c: Floats) -> None:
        self.cone, self.A, self.b, self.c, self.largest_cost = cone, A, b, c, np.abs(c).max()
        self.matrices = [unpacked(A[:, part], size) for size, part in cone.blocks]

    def at(self, x: Floats, y: Floats, s: Floats) -> Iterate:
        primal, dual = self.b - self.A @ x, self.c - s - y @ self.A
        residual = max(np.abs(primal).max(initial=0) / (1 + np.abs(x).max()), np.abs(dual).max() / self.largest_cost)
        return Iterate(x, y, s, float(self.c @ x), float(self.b @ y), primal, dual, residual, np.float64(x @ s))


def iterates(cone: Cone, A: Floats, b: Floats, c: Floats) -> Iterator[Iterate]:
    """The caller stops when it knows enough. The rows of A are independent."""
    program = _Program(cone, A, b, c)
    start = program.at(cone.unit * max(1, np.abs(b).max(initial=0)), np.zeros(len(b)), cone.unit * program.largest_cost)
    yield start
    yield from path_from(start, functools.partial(_NesterovTodd, program), _STRATEGY)


def _checked(result: tuple[Floats, ...]) -> Floats:
    if result[-1]:
        raise np.linalg.LinAlgError
    return result[0]


class _Direction(NamedTuple):
    """`x` and `s` are in the scaled coordinates."""

    x: Floats
    y: Floats
    s: Floats


class _NesterovTodd(NewtonSystem[Iterate, _Direction]):
    """In scaled coordinates x and s are the same diagonal point, `middle`."""

    def __init__(self, program: _Program, point: Iterate) -> None:
        cone, lines, A, x, s = program.cone, program.cone.lines, program.A, point.x, point.s
        self.program, self.cone, self.point, self.gap, self.degree = program, cone, point, point.product, cone.degree
        if min(x[:lines].min(initial=1), s[:lines].min(initial=1)) <= 0:
            raise np.linalg.LinAlgError
        self.ratios = np.sqrt(x[:lines] / s[:lines])
        self.middle, self.divisors = np.zeros(len(x)), np.zeros(len(x))
        self.middle[:lines] = self.divisors[:lines] = np.sqrt(x[:lines] * s[:lines])
        self.scaled = np.empty_like(A)
        self.scaled[:, :lines] = A[:, :lines] * self.ratios
        self.factors, self.roots = [], []
        for (size, part), rows in zip(cone.blocks, program.matrices):
            left, right = (_checked(lapack.dpotrf(unpacked(v[part], size), lower=1)) for v in (x, s))
            _, values, turn = np.linalg.svd(right.T @ left)
            root = 1 / np.sqrt(values)
            factor = left @ turn.T * root
            self.factors.append(factor)
            self.roots.append(np.outer(root, root))
            self.middle[part] = packed(np.diag(values))
            self.divisors[part] = (values[:, None] + values).ravel()[packing(size)[0]] / 2
            half = (rows.reshape(-1, size) @ factor).reshape(rows.shape).transpose(0, 2, 1)
            self.scaled[:, part] = packed((half.reshape(-1, size) @ factor).reshape(rows.shape))
        residual, blocks = point.dual_residual, zip(cone.blocks, self.factors)
        in_blocks = (packed(factor.T @ unpacked(residual[part], size) @ factor) for (size, part), factor in blocks)
        self.dual_residual = np.concatenate([residual[:lines] * self.ratios, *in_blocks])
        is_late = self.gap / program.largest_cost / cone.degree < _ORTHOGONAL_BELOW
        self.basis: Floats | None = None
        self.triangle: Floats = A
        if len(A):
            self.triangle, failed = (A, 1) if is_late else lapack.dpotrf(self.scaled @ self.scaled.T)
            if failed:
                self.basis, self.triangle = np.linalg.qr(self.scaled.T)

    def predictor(self) -> _Direction:
        return self._with_sum(-self.middle)

    def corrector(self, predictor: _Direction, mu: float) -> _Direction:
        second_order = predictor.x * predictor.s
        for size, part in self.cone.blocks:
            product = unpacked(predictor.x[part], size) @ unpacked(predictor.s[part], size)
            second_order[part] = packed(product + product.T) / 2
        return self._with_sum((mu * self.cone.unit - second_order) / self.divisors - self.middle)

    def to_boundary(self, direction: _Direction) -> Lengths:
        lines, both = self.cone.lines, np.stack([direction.x, direction.s])
        worst = (both[:, :lines] / self.middle[:lines]).min(1, initial=-1e-9)
        for (size, part), root in zip(self.cone.blocks, self.roots):
            worst = np.minimum(worst, np.linalg.eigvalsh(unpacked(both[:, part], size) * root)[:, 0])
        return Lengths(-1 / worst[0], -1 / worst[1])

    def gap_after(self, direction: _Direction, lengths: Lengths) -> float:
        return float((self.middle + lengths.primal * direction.x) @ (self.middle + lengths.dual * direction.s))

    def moved(self, direction: _Direction, lengths: Lengths) -> Iterate:
        point, blocks = self.point, zip(self.cone.blocks, self.factors)
        in_blocks = (packed(factor @ unpacked(direction.x[part], size) @ factor.T) for (size, part), factor in blocks)
        dx, dy = np.concatenate([direction.x[: self.cone.lines] * self.ratios, *in_blocks]), direction.y
        if not (np.isfinite(dx).all() and np.isfinite(dy).all()):
            raise np.linalg.LinAlgError("the step is not finite")
        ds = point.dual_residual - dy @ self.program.A
        return self.program.at(point.x + lengths.primal * dx, point.y + lengths.dual * dy, point.s + lengths.dual * ds)

    def _with_sum(self, total: Floats) -> _Direction:
        """The direction that removes both residuals, and whose scaled steps of x and s add up to `total`."""
        dx, dy = self._projected(total - self.dual_residual)
        return _Direction(dx, dy, total - dx)

    def _projected(self, wanted: Floats) -> tuple[Floats, Floats]:
        """The scaled step of x nearest to `wanted` that removes the primal residual, and the step of y."""
        residual = self.point.primal_residual
        if not len(residual):
            return wanted, residual
        if self.basis is None:
            dy = _checked(lapack.dpotrs(self.triangle, residual - self.scaled @ wanted))
            return wanted + dy @ self.scaled, dy
        along = _checked(lapack.dtrtrs(self.triangle, residual, trans=1)) - wanted @ self.basis
        return wanted + self.basis @ along, _checked(lapack.dtrtrs(self.triangle, along))
