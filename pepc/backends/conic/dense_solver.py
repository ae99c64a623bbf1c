"""A dense interior-point method: minimize c'x with A x = b, for x in a product of half-lines and semidefinite cones.

It uses the scaling of Nesterov and Todd with Mehrotra's corrector, and an orthogonal factorization near the end, since
faces are read off the last digits.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

Floats = NDArray[np.float64]
_MOST_ITERATIONS = 70
_STEP_SHARE = 0.98
_ORTHOGONAL_BELOW = 1e-7


@functools.cache
def packing(size: int) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
    """For the upper triangle as a vector: its places in the flat matrix, the reverse map, and norm-keeping weights."""
    rows, columns = np.triu_indices(size)
    places = np.zeros((size, size), np.intp)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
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
    s: Floats
    primal: float
    dual: float
    residual: float
    """The larger of the two, relative."""
    product: float


def iterates(cone: Cone, A: Floats, b: Floats, c: Floats) -> Iterator[Iterate]:
    """The caller stops when it knows enough. The rows of A are independent."""
    x, s, y = cone.unit * max(1, np.abs(b).max(initial=0)), cone.unit * np.abs(c).max(), np.zeros(len(b))
    matrices = [unpacked(A[:, part], size) for size, part in cone.blocks]
    slow = 0
    for _ in range(_MOST_ITERATIONS):
        primal_gap, dual_gap = b - A @ x, c - s - y @ A
        residual = max(
            np.abs(primal_gap).max(initial=0) / (1 + np.abs(x).max()), np.abs(dual_gap).max() / np.abs(c).max()
        )
        product = x @ s
        yield Iterate(x, s, float(c @ x), float(b @ y), residual, product)
        try:
            newton = _Newton(cone, A, matrices, x, s, product / np.abs(c).max() / cone.degree < _ORTHOGONAL_BELOW)
            dx, dy, primal_step, dual_step = newton.step(primal_gap, dual_gap, product)
        except np.linalg.LinAlgError:
            return
        slow = slow + 1 if min(primal_step, dual_step) < 0.05 else 0
        if slow > 3 or not np.isfinite(dx).all() or not np.isfinite(dy).all():
            return
        x, y, s = x + primal_step * dx, y + dual_step * dy, s + dual_step * (dual_gap - dy @ A)


def _checked(result: tuple[Floats, ...]) -> Floats:
    if result[-1]:
        raise np.linalg.LinAlgError
    return result[0]


class _Newton:
    """In scaled coordinates x and s are the same diagonal point, `middle`."""

    def __init__(self, cone: Cone, A: Floats, matrices: list[Floats], x: Floats, s: Floats, is_late: bool) -> None:
        self.cone, lines = cone, cone.lines
        if min(x[:lines].min(initial=1), s[:lines].min(initial=1)) <= 0:
            raise np.linalg.LinAlgError
        self.ratios = np.sqrt(x[:lines] / s[:lines])
        self.middle, self.divisors = np.zeros(len(x)), np.zeros(len(x))
        self.middle[:lines] = self.divisors[:lines] = np.sqrt(x[:lines] * s[:lines])
        self.scaled = np.empty_like(A)
        self.scaled[:, :lines] = A[:, :lines] * self.ratios
        self.factors, self.roots = [], []
        for (size, part), rows in zip(cone.blocks, matrices):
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
        self.basis: Floats | None = None
        self.triangle: Floats = A
        if len(A):
            self.triangle, failed = (A, 1) if is_late else lapack.dpotrf(self.scaled @ self.scaled.T)
            if failed:
                self.basis, self.triangle = np.linalg.qr(self.scaled.T)

    def _direction(self, wanted: Floats, primal_gap: Floats) -> tuple[Floats, Floats]:
        """The scaled step of x nearest to `wanted` that closes the gap, and the step of y."""
        if not len(primal_gap):
            return wanted, primal_gap
        if self.basis is None:
            dy = _checked(lapack.dpotrs(self.triangle, primal_gap - self.scaled @ wanted))
            return wanted + dy @ self.scaled, dy
        along = _checked(lapack.dtrtrs(self.triangle, primal_gap, trans=1)) - wanted @ self.basis
        return wanted + self.basis @ along, _checked(lapack.dtrtrs(self.triangle, along))

    def _lengths(self, dx: Floats, ds: Floats) -> tuple[float, float]:
        lines, both = self.cone.lines, np.stack([dx, ds])
        worst = (both[:, :lines] / self.middle[:lines]).min(1, initial=-1e-9)
        for (size, part), root in zip(self.cone.blocks, self.roots):
            worst = np.minimum(worst, np.linalg.eigvalsh(unpacked(both[:, part], size) * root)[:, 0])
        return -1 / worst[0], -1 / worst[1]

    def step(self, primal_gap: Floats, dual_gap: Floats, product: float) -> tuple[Floats, Floats, float, float]:
        cone, lines = self.cone, self.cone.lines
        pairs = list(zip(cone.blocks, self.factors))
        gap = np.concatenate(
            [dual_gap[:lines] * self.ratios, *(packed(g.T @ unpacked(dual_gap[part], n) @ g) for (n, part), g in pairs)]
        )
        dx, _ = self._direction(-self.middle - gap, primal_gap)
        ds = -self.middle - dx
        a, b = (min(1, length) for length in self._lengths(dx, ds))
        shrink = float((self.middle + a * dx) @ (self.middle + b * ds)) / product
        second = dx * ds
        for size, part in cone.blocks:
            mixed = unpacked(dx[part], size) @ unpacked(ds[part], size)
            second[part] = packed(mixed + mixed.T) / 2
        target = max(shrink, 0.02) ** max(1, 3 * min(a, b) ** 2) * product / cone.degree
        total = (target * cone.unit - second) / self.divisors - self.middle
        dx, dy = self._direction(total - gap, primal_gap)
        share = 0.9 + (_STEP_SHARE - 0.9) * min(a, b)
        a, b = (min(1, share * length) for length in self._lengths(dx, total - dx))
        step = [dx[:lines] * self.ratios, *(packed(g @ unpacked(dx[part], n) @ g.T) for (n, part), g in pairs)]
        return np.concatenate(step), dy, a, b
