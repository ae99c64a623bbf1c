"""Finding the saddle of one branch's smoothed bound, on a working set of rows."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pepc.backends.interior.nesterov_todd import Direction
from pepc.studies.tuning.barrier import Newton, Point, Section
from pepc.studies.tuning.tracing import Branch
from pepc.tensors.initial_rows import seed_rows
from pepc.tensors.pricing import Pricer
from pepc.tensors.tensor_types import Floats, Mask, Rows

_COLD_ITERATIONS, _WARM_ITERATIONS = 100, 30
_PRICING_ROUNDS = 20
# While the two sides are further apart than this multiple of the bound, a failing row says nothing of the solution.
_SETTLED_GAP = 30
_IDLE_LEVERAGE = 0.03
_FEW_ROWS = 80
_LARGEST_NEW_WEIGHT = 1 / 30
TINY = 1e-11
"""A smaller bound, at the problem's scale, counts as this large."""
Tick = Callable[[], None]
"""Called before each factorization. It may raise, to end the search."""


class Lost(Exception):
    """The saddle was not found: the bound may be infinite here, or precision has run out."""


class Saddle(NamedTuple):
    """A point that is one whole Newton step from the saddle. Its numbers are in the units of the cost."""

    newton: Newton
    change: Direction
    value: float
    error: float

    @property
    def section(self) -> Section:
        return self.newton.section

    @property
    def bound(self) -> float:
        """The dual side, which is at least the cost."""
        return self.section.unit * float(self.newton.bound + self.section.assembled.constants[1:] @ self.change.weights)

    @property
    def mu(self) -> float:
        return self.section.unit * self.newton.mu

    def point(self) -> Point:
        return self.newton.moved(self.change, 1, 1)


def centered(
    section: Section, point: Point, mu: float, tick: Tick, error: float = 0, iterations: int = _WARM_ITERATIONS
) -> Saddle:
    """`error` is the one that will do in the value; by default, mu."""
    for _ in range(iterations):
        tick()
        newton = Newton(section, point, mu / section.unit)
        change = newton.centering()
        lengths = newton.lengths(change)
        if lengths == (1, 1):
            saddle = Saddle(newton, change, *(section.unit * part for part in newton.smoothed(change)))
            if saddle.error <= (error or mu):
                return saddle
        point = newton.moved(*_corrected(newton, change, lengths))
    raise Lost


def _corrected(newton: Newton, change: Direction, lengths: tuple[float, float]) -> tuple[Direction, float, float]:
    """With the second-order term of the part that can be taken, if the step then goes further."""
    if lengths != (1, 1):
        corrected = newton.centering(predictor=change.scaled(*lengths))
        further = newton.lengths(corrected)
        if sum(further) > sum(lengths):
            return corrected, *further
    return change, *lengths


def first_saddle(branch: Branch, values: Floats, gap: float, least_mu: float, tick: Tick) -> Saddle:
    """From a cold start, to where the two sides are the share `gap` of the bound apart."""
    section = Section(branch, values, seed_rows(branch.tensors(values)))
    point, mu = section.cold_point(), 1.0
    for _ in range(_COLD_ITERATIONS):
        tick()
        newton = Newton(section, point, mu)
        change = newton.centering()
        change, *lengths = _corrected(newton, change, newton.lengths(change))
        point, per_pair = newton.moved(change, *lengths), max(abs(newton.bound), TINY) / section.degree
        goal = max(gap * per_pair, least_mu / section.unit)
        if lengths == [1, 1] and goal / 2 <= mu <= 2 * goal:
            return with_better_rows(centered(section, point, mu * section.unit, tick), tick)
        if mu < _SETTLED_GAP * per_pair:
            section, point = _with_failing_rows(section, point, mu, np.ones(section.rows.size, bool))
        mu = max(goal, point.complementarity / section.degree * max(0.1, 1 - min(lengths)))
    raise Lost


def with_better_rows(saddle: Saddle, tick: Tick, drop: bool = False) -> Saddle:
    """The saddle once no omitted row fails. With `drop`, the rows that hardly matter leave first."""
    if saddle.section.has_all_rows and not drop:
        return saddle
    for _ in range(_PRICING_ROUNDS):
        section = saddle.section
        kept = np.ones(section.rows.size, bool)
        if drop and section.rows.size > _FEW_ROWS:
            kept[1:] = (saddle.newton.leverages() > _IDLE_LEVERAGE) | ~section.signed
            kept |= section.rows.source <= len(section.tensors.stated)
        changed, point = _with_failing_rows(section, saddle.point(), saddle.newton.mu, kept)
        if changed is section:
            break
        saddle, drop = centered(changed, point, saddle.mu, tick), False
    return saddle


def _with_failing_rows(section: Section, point: Point, mu: float, kept: Mask) -> tuple[Section, Point]:
    """A row enters on the central path, with a slack as large as its violation."""
    failing, violations = _failing_rows(section, point, mu)
    chosen = np.argsort(-violations)[: max(2 * point.spectrum.size, 20)]
    if kept.all() and not len(chosen):
        return section, point
    slacks = np.maximum(violations[chosen], mu / _LARGEST_NEW_WEIGHT)
    point = point._replace(
        slacks=np.concatenate([point.slacks[kept[1:]], slacks]),
        weights=np.concatenate([point.weights[kept[1:]], mu / slacks]),
    )
    rows = Rows.joined([section.rows.taken(kept), failing.taken(chosen)])
    return Section(section.branch, section.values, rows), point


def _failing_rows(section: Section, point: Point, negligible: float) -> tuple[Rows, Floats]:
    tensors, rows = section.tensors, section.rows
    pricer = Pricer(tensors, tensors.table @ point.basis * np.sqrt(point.spectrum)[:, None, :], point.scalars)
    parts, violations = [rows.taken(slice(0))], [np.zeros(0)]
    for grid in tensors.grids:
        if tensors.equality[grid.source]:
            continue
        values, t = pricer.least(grid)
        failing = grid.allowed & (values < -negligible)
        if not grid.mixture:
            failing[tuple(rows.at[rows.source == grid.source, : failing.ndim].T)] = False
        at = np.nonzero(failing)
        parts.append(Rows.of(grid.source, at, 0.0 if t is None else t[at]))
        violations.append(-values[at])
    return Rows.joined(parts), np.concatenate(violations)
