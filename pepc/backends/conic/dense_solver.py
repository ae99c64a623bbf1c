"""The standard form, for `path_following`: minimize c'x with A x = b, for x in half-lines and semidefinite cones.

The direction is that of Nesterov and Todd, computed as by Todd, Toh and Tütüncü (SIAM J. Optim. 8, 1998). Near the end
it comes from an orthogonal factorization, since faces are read off the last digits.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from pepc.backends.conic.compiled_steps import MOST_WORK, CompiledProgram, CompiledSystem
from pepc.backends.conic.scaling import CompiledScaling, Cone, Floats, scaling_of
from pepc.backends.path_following import Lengths, NewtonSystem, Strategy, path_from

_STRATEGY = Strategy(
    most_steps=69,
    centring=lambda gap_left, length: max(gap_left, 0.02) ** max(1, 3 * length**2),
    predictor_to_boundary=1,
    to_boundary=(0.9, 0.98),
    is_short=lambda lengths: min(lengths) < 0.05,
    most_short_steps=3,
)
_ORTHOGONAL_BELOW = 1e-7
_PANEL = 32


class Iterate(NamedTuple):
    x: Floats
    s: Floats
    dual_residual: Floats
    y: Floats
    primal_residual: Floats
    primal: float
    dual: float
    residual: float
    """The larger of the two, relative."""
    product: float


class _Program:
    def __init__(self, cone: Cone, A: Floats, b: Floats, c: Floats) -> None:
        self.cone, self.A, self.b, self.c, self.largest_cost = cone, np.ascontiguousarray(A), b, c, np.abs(c).max()
        self.scaling = scaling_of(cone)

    def at(self, x: Floats, y: Floats, s: Floats) -> Iterate:
        primal, dual = self.b - self.A @ x, self.c - s - y @ self.A
        residual = max(np.abs(primal).max(initial=0) / (1 + np.abs(x).max()), np.abs(dual).max() / self.largest_cost)
        return Iterate(x, s, dual, y, primal, float(self.c @ x), float(self.b @ y), residual, np.float64(x @ s))


def iterates(cone: Cone, A: Floats, b: Floats, c: Floats) -> Iterator[Iterate]:
    """The caller stops when it knows enough. The rows of A are independent."""
    program = _Program(cone, A, b, c)
    start = program.at(cone.unit * max(1, np.abs(b).max(initial=0)), np.zeros(len(b)), cone.unit * program.largest_cost)
    yield start
    if isinstance(program.scaling, CompiledScaling) and len(b) * A.size < MOST_WORK:
        system = functools.partial(CompiledSystem, CompiledProgram(program.scaling, A, b, c))
        yield from (_unflattened(point, len(c), len(b)) for point in path_from(np.hstack(start), system, _STRATEGY))
    else:
        yield from path_from(start, functools.partial(_NesterovTodd, program), _STRATEGY)


def _unflattened(point: Floats, length: int, count: int) -> Iterate:
    (x, s, dual_residual), rest = point[: 3 * length].reshape(3, length), point[3 * length :]
    return Iterate(x, s, dual_residual, rest[:count], rest[count:-4], *point[-4:].tolist())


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
    def __init__(self, program: _Program, point: Iterate) -> None:
        cone, self.scaling = program.cone, program.scaling
        self.program, self.cone, self.point, self.gap, self.degree = program, cone, point, point.product, cone.degree
        self.scaling.move_to(point.x, point.s)
        self.middle, self.dual_residual = self.scaling.middle, self.scaling.scaled(point.dual_residual)
        self.triangle: Floats
        self.mirrors: tuple[Floats, Floats] | None = None
        """The orthogonal factor of the scaled rows, as LAPACK keeps it."""
        if count := len(program.A):
            self.scaled = self.scaling.scaled(program.A)
            is_late = self.gap / program.largest_cost / cone.degree < _ORTHOGONAL_BELOW
            self.triangle, failed = (self.scaled, 1) if is_late else lapack.dpotrf((self.scaled @ self.scaled.T).T)
            if failed:
                self.mirrors = lapack.dgeqrt(min(count, _PANEL), self.scaled.T, overwrite_a=True)[:2]
                self.triangle = np.asfortranarray(self.mirrors[0][:count])

    def predictor(self) -> _Direction:
        return self._with_sum(-self.middle)

    def corrector(self, predictor: _Direction, mu: float) -> _Direction:
        second_order = self.scaling.product(predictor.x, predictor.s)
        return self._with_sum((mu * self.cone.unit - second_order) / self.scaling.divisors - self.middle)

    def to_boundary(self, direction: _Direction) -> Lengths:
        return Lengths(self.scaling.to_boundary(direction.x), self.scaling.to_boundary(direction.s))

    def gap_after(self, direction: _Direction, lengths: Lengths) -> float:
        return float((self.middle + lengths.primal * direction.x) @ (self.middle + lengths.dual * direction.s))

    def moved(self, direction: _Direction, lengths: Lengths) -> Iterate:
        point, dx, dy = self.point, self.scaling.scaled(direction.x, back=True), direction.y
        if not math.isfinite(dx.sum() + dy.sum()):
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
        if not (count := len(residual)):
            return wanted, residual
        if self.mirrors is None:
            dy = _checked(lapack.dpotrs(self.triangle, residual - self.scaled @ wanted))
            return wanted + dy @ self.scaled, dy
        turned = _checked(lapack.dgemqrt(*self.mirrors, wanted[:, None], trans="T"))
        turned[:count, 0] = along = _checked(lapack.dtrtrs(self.triangle, residual, trans=1)) - turned[:count, 0]
        turned[count:] = 0
        change = _checked(lapack.dgemqrt(*self.mirrors, turned))[:, 0]
        return wanted + change, _checked(lapack.dtrtrs(self.triangle, along))
