"""A program in floating point: on its known face, scaled, and with the free variables eliminated."""

import functools
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from pepc.backends.conic.dense_solver import Iterate, iterates
from pepc.backends.conic.program import ONE, Program
from pepc.backends.conic.scaling import Cone, Floats, packed, unpacked

_DEPENDENT = 1e-10


class Center(NamedTuple):
    """The point that lies deepest in the cone, among those of a fixed trace."""

    depth: float
    """Its least eigenvalue. It is positive only if the program has an interior."""
    point: Floats
    slack: Floats
    """Where the depth is zero, all points are orthogonal to this."""
    error: float


class Optimum(NamedTuple):
    value: float
    error: float
    values: Floats


class Numeric:
    def __init__(self, program: Program) -> None:
        self.program, self.units = program, program.units()
        self._optima: dict[Hashable, Optimum] = {}
        program.tick(1e-3 + len(program.equations) ** 2 * len(program.roles) / 2e9)
        full = program.floats() * self.units
        alive = np.ones(len(self.units), bool)
        alive[list(program.zeros)] = False
        full = full[(full[:, alive] != 0).any(1)] * alive
        full /= np.abs(full).max(1, keepdims=True, initial=0)
        if not (np.isfinite(full).all() and self.units.all()):
            raise FloatingPointError("the coefficients of a program are too far apart")
        signed, in_block = np.array(program.signed), np.zeros(len(alive), bool)
        self.spans: list[tuple[int, Floats]] = []
        """Each block that is left, with an orthonormal basis of what it may span."""
        for index, block in enumerate(program.blocks):
            in_block[block] = True
            if (span := self._span(index, alive[block.diagonal()])).shape[1]:
                self.spans.append((index, span))
        self.lines, self.free = np.flatnonzero(signed & alive), np.flatnonzero(~signed & ~in_block & alive)
        self.cone = Cone(len(self.lines), [span.shape[1] for _, span in self.spans])
        self.rows = self._on_cone(full)
        self._solved: Floats = np.zeros((0, self.rows.shape[1]))
        if len(self.free):
            turn, triangle, order = linalg.qr(full[:, self.free], pivoting=True, check_finite=False)
            rank = _rank(triangle)
            self.free, turned = self.free[order[:rank]], turn.T @ self.rows
            self._solved = -linalg.solve_triangular(triangle[:rank, :rank], turned[:rank], check_finite=False)
            self.rows = turned[rank:]
        if self.rows.size:
            basis, triangle, _ = linalg.qr(self.rows.T, mode="economic", pivoting=True, check_finite=False)
            self.rows = np.ascontiguousarray(basis[:, : _rank(triangle)].T)

    @property
    def work(self) -> float:
        """Of one iteration."""
        (count, length), sizes = self.rows.shape, self.cone.sizes
        return 3e-4 + 2.5e-4 * len(sizes) + count * (count * length + 8 * sum(size**3 for size in sizes)) / 1e10

    def _span(self, index: int, alive: NDArray[np.bool_]) -> Floats:
        span = np.eye(len(alive))[:, alive]
        if not self.program.nulls[index] or not span.size:
            return span
        sizes = np.sqrt(self.units[self.program.blocks[index].diagonal()])
        nulls = np.zeros((len(self.program.nulls[index]), len(alive)))
        for row, vector in zip(nulls, self.program.nulls[index]):
            row[list(vector)] = [float(c) for c in vector.values()]
            row *= sizes / np.abs(row * sizes).max()
        _, values, turn = np.linalg.svd(nulls @ span)
        return span @ turn[(values > _DEPENDENT).sum() :].T

    def _on_cone(self, full: Floats) -> Floats:
        """Linear forms in the scaled variables, as forms in the cone's coordinates."""
        parts = [full[:, self.lines]]
        for index, span in self.spans:
            block = self.program.blocks[index]
            own = np.zeros((len(full), span.shape[1] * (span.shape[1] + 1) // 2))
            used = np.flatnonzero(full[:, block[0, 0] : block[-1, -1] + 1].any(1))  # Most are about other blocks.
            own[used] = packed(span.T @ (full[used[:, None, None], block] * _halves(len(block))) @ span)
            parts.append(own)
        return np.hstack(parts)

    def values(self, point: Floats, unit: int = ONE) -> Floats:
        """Of all variables, with `unit` at 1."""
        values = np.zeros(len(self.units))
        values[self.lines], values[self.free] = point[: len(self.lines)], self._solved @ point
        for (index, span), (size, part) in zip(self.spans, self.cone.blocks):
            values[self.program.blocks[index]] = span @ unpacked(point[part], size) @ span.T
        return values * self.units / (values[unit] * self.units[unit])

    def depth(self, values: Floats) -> float:
        """The least eigenvalue of the blocks on their spans."""
        scaled = values / self.units
        blocks = (span.T @ scaled[self.program.blocks[index]] @ span for index, span in self.spans)
        return float(min((np.linalg.eigvalsh(block)[0] for block in blocks), default=1))

    def center(self, accuracy: float = 0.3) -> Center:
        """A depth that is clearly not zero is found to this relative accuracy."""
        unit, degree = self.cone.unit, self.cone.degree
        along = self.rows @ unit
        if along @ along > degree * (1 - 1e-9):
            return Center(-1, unit, unit, 0)
        best: tuple[float, Iterate] | None = None
        for iterate in iterates(self.cone, self.rows - np.outer(along, unit / degree), -along, unit / degree):
            self.program.tick(self.work)
            error = max(iterate.product, abs(iterate.primal - iterate.dual), iterate.residual)
            best = (error, iterate) if best is None or error < best[0] else best
            depth = 1 - iterate.primal
            is_clear = error < accuracy * abs(depth) and iterate.residual < 1e-3 * accuracy * abs(depth)
            if is_clear or error < 2e-13 or _is_past_best(error, best[0], near=1e-6):
                break
        assert best is not None
        error, iterate = best
        point = iterate.x + (1 - iterate.primal) * unit
        return Center(1 - iterate.primal, point - (self.rows @ point) @ self.rows, iterate.s, error)

    def least(self, costs: dict[int, float], accuracy: float = 1e-10, margin: float = 0, unit: int = ONE) -> Optimum:
        """The least cost with the variable `unit` at 1. With a `margin`, each block keeps that least eigenvalue."""
        if (key := (*costs.items(), accuracy, margin, unit)) not in self._optima:
            self._optima[key] = self._least(costs, accuracy, margin, unit)
        return self._optima[key]

    def _least(self, costs: dict[int, float], accuracy: float, margin: float, unit: int) -> Optimum:
        full = np.zeros((1, len(self.units)))
        full[0, list(costs)] = list(costs.values())
        full *= self.units
        cost = self._on_cone(full)[0] + full[0, self.free] @ self._solved
        line = int(np.searchsorted(self.lines, unit))
        across = np.eye(1, len(cost), line)[0] - self.rows[:, line] @ self.rows
        length = float(np.linalg.norm(across))
        rows = np.vstack([self.rows, across / length])
        shift = margin * self.cone.unit * (np.arange(len(cost)) >= self.cone.lines)
        right = np.append(np.zeros(len(self.rows)), 1 / length) - rows @ shift
        best: tuple[float, Iterate | None] = np.inf, None
        size = max(float(np.abs(cost).max()), 1e-300)
        for iterate in iterates(self.cone, rows, right, cost / size + 1e-300):
            self.program.tick(self.work)
            scale = max(abs(iterate.primal), 1e-3)
            error = max(iterate.product / scale, abs(iterate.primal - iterate.dual) / scale, iterate.residual)
            best = (error, iterate) if error < best[0] else best
            if error < accuracy or _is_past_best(error, best[0], near=1e-3):
                break
        if best[1] is None:
            return Optimum(np.inf, np.inf, full[0])
        values = self.values(best[1].x + shift, unit)
        return Optimum(sum(c * values[variable] for variable, c in costs.items()), best[0], values)


def _is_past_best(error: float, least_error: float, near: float) -> bool:
    """Whether rounding has taken over: the iterates were well within `near` of the solution, and have left it again."""
    clearly_worse = 100 * least_error
    return clearly_worse < near and error > clearly_worse


@functools.cache
def _halves(size: int) -> Floats:
    """A variable off the diagonal stands in two entries."""
    return (1 + np.eye(size)) / 2


def _rank(triangle: Floats) -> int:
    return int((np.abs(triangle.diagonal()) > _DEPENDENT).sum())
