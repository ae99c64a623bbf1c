"""A small interior-point method with hundreds of digits, on the exact rows, for what floating point cannot decide.

It follows the homogeneous self-dual embedding with the HKM direction and Mehrotra's corrector, as SDPT3 can (Toh,
Todd and Tütüncü). Row 0 is the objective: its weight is tau and its slack kappa. All blocks share one matrix. Of each
ball only the midpoint counts.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import flint
import numpy as np

from pepc.backends.assessment import Quality
from pepc.backends.evidence.balls import as_floats
from pepc.backends.evidence.primal import SCALAR, Face, Key
from pepc.backends.solution import Candidate, Kind, Watch
from pepc.backends.solving import OWN_SOLVER, Solution
from pepc.ir.model import Row
from pepc.ir.numbers import ball, ball_precision, midpoint
from pepc.tensors.initial_rows import all_rows
from pepc.tensors.scaling import Scaling
from pepc.tensors.tensor_types import Tensors

_MOST_ITERATIONS, _ITERATIONS_PER_DIGIT = 600, 8
# Multiplications of numbers of 1000 bits. Work is counted, not timed, so that every machine gives the same answer.
_WORK = 1e8
_GAP = 1e-12


class Answer(NamedTuple):
    solution: Solution
    """Its candidate is rounded to floats. A ray or a contradiction is not yet checked."""
    weights: list[Fraction]
    """Of the candidate's rows, with all digits, in the spec's units."""
    entries: dict[Key, Fraction]
    """Likewise those of the Gram matrices and the scalars, without the ones that vanish."""
    tight: list[Row]
    """The rows whose slack vanishes."""


def solve_extended(solution: Solution, unscaled: Tensors, detail: float, watch: Watch) -> Answer | None:
    """None if the problem is too large, or the method finds nothing. `detail` is the least that must not be lost."""
    tensors = solution.tensors
    digits = max(10.0, -math.log10(detail))
    bits, size = int(3.4 * (10 * digits + 150)), sum(tensors.sizes)
    count = tensors.row_count + len(tensors.value_scale) + 1
    work = (count * size**2 * (2 * size + count) + count**3) * max(1, bits / 1000) ** 1.5
    iterations = min(_MOST_ITERATIONS, int(_WORK / work))
    if iterations < min(_ITERATIONS_PER_DIGIT * digits, 300) or any(
        grid.mixture and grid.allowed.any() for grid in tensors.grids
    ):
        return None
    with ball_precision(bits):
        method = _Method(solution, flint.arb(2) ** -(bits * 2 // 3), watch.check)
        negligible = flint.arb(10) ** -int(2 * digits + 20)
        try:
            for _ in range(iterations):
                if kind := method.verdict(negligible):
                    return method.answer(kind, unscaled, negligible)
                method.step()
                watch.tick(method.rows.size, math.nan)
                if watch.stopped:
                    break
        except (ZeroDivisionError, np.linalg.LinAlgError):
            pass
    return None


def _column(entries: Sequence[Any]) -> Any:
    return flint.arb_mat(len(entries), 1, list(entries))


def _largest(*matrices: Any) -> Any:
    return max((abs(entry.mid()) for matrix in matrices for entry in matrix.entries()), default=flint.arb(0))


def _dot(left: Sequence[Any], right: Sequence[Any]) -> Any:
    return sum((a * b for a, b in zip(left, right)), flint.arb(0))


def _cholesky(matrix: Any) -> Any:
    lower: list[list[Any]] = []
    for i, line in enumerate(matrix.tolist()):
        own: list[Any] = []
        for j in range(i):
            own.append(((line[j] - _dot(own, lower[j])) / lower[j][j]).mid())
        if not (pivot := (line[i] - _dot(own, own)).mid()) > 0:
            raise np.linalg.LinAlgError("the step left the cone")
        lower.append([*own, pivot.sqrt().mid()] + [0] * (len(line) - i - 1))
    return flint.arb_mat(lower)


class _Point(NamedTuple):
    gram: Any
    dual: Any
    scalars: Any
    weights: Any
    slacks: Any

    def moved(self, length: float, direction: "_Point") -> "_Point":
        return _Point(*((own + change * flint.arb(length)).mid() for own, change in zip(self, direction)))

    def complementarity(self) -> Any:
        return _dot(self.gram.entries(), self.dual.entries()) + _dot(self.weights.entries(), self.slacks.entries())


class _Method:
    def __init__(self, solution: Solution, damping: Any, pause: Callable[[], None]) -> None:
        """`damping` keeps the system regular where scalars or equalities depend on each other."""
        self.tensors, self.scaling, self.damping = solution.tensors, solution.scaling, damping
        self.rows = all_rows(self.tensors)
        self.signed = (~self.tensors.equality[self.rows.source]).tolist()
        self.starts = np.cumsum([0, *self.tensors.sizes]).tolist()
        n, m, k = max(1, self.starts[-1]), self.rows.size, max(1, len(self.scaling.values))
        self.size, self.degree = n, n + sum(self.signed)
        self.matrices = [flint.arb_mat(n, n) for _ in range(m)]
        self.columns, self.skew = flint.arb_mat(m, k), flint.arb_mat(m, m)
        face = Face(self.tensors.model, pause=pause)
        for r, row in enumerate([None, *self.tensors.origins(self.rows)[1:]]):
            (form, constant), unit = face.coefficients(row), float(self.scaling.sources[self.rows.source[r]])
            for (block, i, j), c in form.items():
                if block == SCALAR:
                    self.columns[r, i] = ball(c) * float(self.scaling.values[i]) / unit
                else:
                    entry = ball(c) * float(self.scaling.axes[block, [i, j]].prod()) / unit / (1 + (i != j))
                    p, q = self.starts[block] + i, self.starts[block] + j
                    self.matrices[r][p, q] = self.matrices[r][q, p] = entry.mid()
            if r:
                self.skew[r, 0], self.skew[0, r] = ball(constant) / unit, -ball(constant) / unit
            else:
                self.offset = ball(constant) / unit
        self.flat = flint.arb_mat([matrix.entries() for matrix in self.matrices])
        self.identity = flint.arb_mat([[int(i == j) for j in range(n)] for i in range(n)])
        ones = _column([int(signed) for signed in self.signed])
        self._adopt(_Point(self.identity, self.identity, flint.arb_mat(k, 1), ones, ones))

    def _apply(self, matrix: Any) -> Any:
        return self.flat * _column(matrix.entries())

    def _combined(self, weights: Any) -> Any:
        return flint.arb_mat(self.size, self.size, (weights.transpose() * self.flat).entries())

    def _adopt(self, point: _Point) -> None:
        self.point, self.tau = point, point.weights[0, 0]
        values, constants = self._apply(point.gram) + self.columns * point.scalars, self.skew * point.weights
        self.primal_value, self.dual_value = values[0, 0].mid(), -constants[0, 0].mid()
        self.primal_residual = (values + constants - point.slacks).mid()
        self.dual_residual = (self._combined(point.weights) + point.dual).mid()
        self.uncancelled = (self.columns.transpose() * point.weights).mid()
        self.mu = (point.complementarity() / self.degree).mid()

    def verdict(self, negligible: Any) -> Kind | None:
        residual = _largest(self.primal_residual, self.dual_residual, self.uncancelled)
        if residual < negligible * self.tau and self._error() < _GAP * self._magnitude(negligible):
            return "point"
        if self.tau < negligible**2 * self.point.slacks[0, 0] or self.mu < negligible**4:
            return "contradiction" if -self.dual_value > self.primal_value else "ray"
        return None

    def _error(self) -> Any:
        point = self.point
        pairs = (
            (self.primal_residual, point.weights),
            (self.dual_residual, point.gram),
            (self.uncancelled, point.scalars),
        )
        effect = sum(abs(a * b) for left, right in pairs for a, b in zip(left.entries(), right.entries()))
        return ((effect + self.mu * self.degree) / self.tau**2).mid()

    def _magnitude(self, negligible: Any) -> Any:
        return max(abs(self.dual_value / self.tau + self.offset).mid(), negligible.mid())

    def step(self) -> None:
        point = self.point
        roots = [_cholesky(matrix).solve(self.identity, algorithm="approx") for matrix in (point.gram, point.dual)]
        inverse = (roots[1].transpose() * roots[1]).mid()
        system = self._system(inverse)
        predictor = self._direction(system, inverse, 0.0, None)
        after = point.moved(self._length(predictor, roots, 1), predictor).complementarity()
        centering = min(1.0, max(float((after / self.degree / self.mu).mid()), 0.1) ** 3)
        direction = self._direction(system, inverse, centering, predictor)
        self._adopt(point.moved(self._length(direction, roots, 0.9), direction))

    def _system(self, inverse: Any) -> Any:
        point = self.point
        images = flint.arb_mat([(point.gram * matrix * inverse).entries() for matrix in self.matrices])
        schur = self.flat * images.mid().transpose() + self.skew
        for r, signed in enumerate(self.signed):
            schur[r, r] += point.slacks[r, 0] / point.weights[r, 0] if signed else self.damping
        lines = [left + right for left, right in zip(schur.tolist(), self.columns.tolist())]
        k = self.columns.ncols()
        for i, line in enumerate(self.columns.transpose().tolist()):
            lines.append(line + [-self.damping * int(i == j) for j in range(k)])
        return flint.arb_mat(lines).mid()

    def _direction(self, system: Any, inverse: Any, centering: float, predictor: _Point | None) -> _Point:
        point, m = self.point, self.rows.size
        share, goal = 1 - flint.arb(centering), self.mu * centering
        target = inverse * goal - point.gram
        goals = [goal] * m
        if predictor:
            target -= predictor.gram * predictor.dual * inverse
            goals = [goal - w * z for w, z in zip(predictor.weights.entries(), predictor.slacks.entries())]
        pairs = list(zip(self.signed, point.weights.entries(), point.slacks.entries()))
        aims = [g / w - z if signed else 0 for g, (signed, w, z) in zip(goals, pairs)]
        right = _column(aims) - self.primal_residual * share
        right -= self._apply(target + point.gram * self.dual_residual * inverse * share)
        both = _column(right.entries() + (self.uncancelled * -share).entries())
        solved = system.solve(both.mid(), algorithm="approx").entries()
        weights = _column(solved[:m])
        dual = -self._combined(weights) - self.dual_residual * share
        gram = target - point.gram * dual * inverse
        slacks = [aim - z / w * dw if signed else 0 for aim, dw, (signed, w, z) in zip(aims, solved, pairs)]
        parts = (gram + gram.transpose()) / 2, dual, _column(solved[m:]), weights, _column(slacks)
        return _Point(*(part.mid() for part in parts))

    def _length(self, direction: _Point, roots: Sequence[Any], fraction: float) -> float:
        changes = [
            np.linalg.eigvalsh(as_floats(root * change * root.transpose()))[0] for root, change in zip(roots, direction)
        ]
        for own, change in zip(self.point[3:], direction[3:]):
            changes += [float((d / x).mid()) for x, d, s in zip(own.entries(), change.entries(), self.signed) if s]
        if not np.isfinite(changes).all():
            raise np.linalg.LinAlgError("the direction is not finite")
        return float(fraction / max(fraction, -min(changes)))

    def answer(self, kind: Kind, unscaled: Tensors, negligible: Any) -> Answer:
        point, sources = self.point, self.scaling.sources[self.rows.source]
        unit = self.tau if kind == "point" else _largest(point.gram if kind == "ray" else point.weights)
        weights, scalars = (
            as_floats(point.weights / unit)[:, 0],
            as_floats(point.scalars / unit)[: len(self.scaling.values), 0],
        )
        weights[0] = kind == "point"
        lower = as_floats(_cholesky(point.gram / unit))
        factor = np.zeros((len(self.tensors.sizes), *self.tensors.table.shape[2:] * 2))
        for block, (start, size) in enumerate(zip(self.starts, self.tensors.sizes)):
            factor[block, :size, :size] = lower[start : start + size, start : start + size]
        exact = [
            midpoint(weight / unit) * Fraction(sources[0] / source)
            for weight, source in zip(point.weights.entries(), sources)
        ]
        candidate, primal_side = Candidate(kind, self.rows, weights, factor, scalars), self._primal_side(negligible)
        if kind != "point":
            quality = Quality("inaccurate", math.nan, math.nan, math.inf, False, math.inf, math.inf)
            return Answer(Solution(self.tensors, self.scaling, candidate, quality, OWN_SOLVER), exact, *primal_side)
        bound, attained = (float((v / self.tau + self.offset).mid()) for v in (self.dual_value, self.primal_value))
        absolute = abs(bound) <= float(negligible)
        bound = float(negligible) if absolute else bound
        scaling, candidate = self._refitted(candidate, 1.0 if absolute else abs(bound))
        ratio = self.scaling.sources[0] / scaling.sources[0]
        primal, dual = (float(_largest(r) / self.tau) for r in (self.primal_residual, self.dual_residual))
        quality = Quality("optimal", bound * ratio, attained * ratio, _GAP, absolute, primal, dual)
        return Answer(Solution(scaling.apply(unscaled), scaling, candidate, quality, OWN_SOLVER), exact, *primal_side)

    def _primal_side(self, negligible: Any) -> tuple[dict[Key, Fraction], list[Row]]:
        gram, scalars, axes = self.point.gram, self.point.scalars, self.scaling.axes
        floor = _largest(gram, scalars) * negligible * negligible.sqrt().sqrt().sqrt()
        entries = {
            (SCALAR, i, 0): midpoint(scalars[i, 0]) * Fraction(unit) for i, unit in enumerate(self.scaling.values)
        }
        for block, (start, size) in enumerate(zip(self.starts, self.tensors.sizes)):
            kept = [i for i in range(size) if gram[start + i, start + i] > floor]
            for i, j in itertools.combinations_with_replacement(kept, 2):
                entries[block, i, j] = midpoint(gram[start + i, start + j]) * Fraction(axes[block, [i, j]].prod())
        slacks = zip(self.tensors.origins(self.rows), self.point.slacks.entries())
        return entries, [row for row, slack in list(slacks)[1:] if slack < floor]

    def _refitted(self, candidate: Candidate, bound: float) -> tuple[Scaling, Candidate]:
        """Units in which this solution is near 1, for proofs and witnesses, which work in floats."""

        def unit(sizes: Any) -> Any:
            return 2.0 ** np.round(np.log2(np.where(sizes > 1e-150, sizes, 1)))

        axes, values = unit(np.linalg.norm(candidate.factor, axis=2)), unit(np.abs(candidate.scalars))
        lengths = np.concatenate([*(axes[b, :size] for b, size in enumerate(self.tensors.sizes)), [1]])[: self.size]
        terms = np.hstack(
            [
                as_floats(self.flat) * np.outer(lengths, lengths).ravel(),
                as_floats(self.columns)[:, : len(values)] * values,
                as_floats(self.skew)[:, :1],
            ]
        )
        sources = np.zeros(len(self.scaling.sources))
        np.maximum.at(sources, self.rows.source, np.abs(terms).max(1))
        sources[0] = bound
        sources = unit(sources)
        return Scaling(*(old * new for old, new in zip(self.scaling, (axes, values, sources)))), candidate._replace(
            weights=candidate.weights * sources[self.rows.source] / sources[0],
            factor=candidate.factor / axes[:, :, None],
            scalars=candidate.scalars / values,
        )
