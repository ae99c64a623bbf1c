"""Bounds that fall to a positive floor, as under noise or with a fixed step on a nonsmooth function."""

import functools
import math
from collections.abc import Iterator
from fractions import Fraction

from pepc.backends.conic.facial_reduction import Face, reduced
from pepc.backends.conic.program import ONE
from pepc.backends.evidence.rationalizing import simplest
from pepc.proofs.identities.best_points import best, extreme
from pepc.proofs.rates import linear
from pepc.proofs.rates.ansatz import Ansatz
from pepc.proofs.rates.coefficients import Degrees, Polynomials
from pepc.proofs.rates.induction_layout import Layout

_SHARES_OF_THE_GAP = (0.001, 0.9)
"""Between the best rho and 1. Nearer to either end the floor may still fall, but the rate is no longer worth it."""
_SECTIONS, _GOLDEN = 12, (math.sqrt(5) - 1) / 2
_CEILING, _CEILING_OF_A_MEAN = 0.999, 10
"""A last iterate may just never get worse. A mean starts near its floor."""
_CEILING_UNDER_NOISE = 100
"""A random method may start far below its floor, and rise to it."""
_SAME_FLOOR = 1 + 1e-6


def may_have_floor(layout: Layout) -> bool:
    """Without a constant in the rows of a pass, a worst case can be scaled, and has none."""
    return any(() in row.form for task in layout.steps for row in task.rows)


def candidates(layout: Layout, worst: float) -> Iterator[tuple[Ansatz, Face]]:
    """With the least floor, if that is positive and says something beside the `worst` case; then the least constant."""
    ceiling = worst * (_CEILING_OF_A_MEAN if mean_divisor(layout) else _CEILING)
    ceiling = max(worst, 1e-9) * _CEILING_UNDER_NOISE if layout.setting.program.means else ceiling
    for ansatz, floor, constant in _ansatzes(layout):
        face = reduced(ansatz.program)
        lowest = face and best(face, floor, -1, least_step=1e-3)
        if (
            lowest
            and 1e-6 * ceiling < lowest[0] < ceiling
            and (found := best(lowest[1], constant, -1, least_step=1e-3))
        ):
            yield ansatz, found[1]


def _ansatzes(layout: Layout) -> Iterator[tuple[Ansatz, int, int]]:
    """Each with the variables of its floor and of its constant."""
    estimate = None if layout.scale or not layout.is_stationary else linear.estimate(layout, has_floor=True)
    if estimate and estimate.rho > 1e-3:
        for rho in _rates(layout, estimate.rho):
            ansatz = linear.linear_ansatz(layout, rho, has_floor=True)
            yield ansatz, ansatz.b[0][0], ansatz.c[0][0]
    for scale in scales(layout):
        ansatz = power_ansatz(layout, scale)
        yield ansatz, ansatz.b[0][0], ansatz.b[1][0]


def scales(layout: Layout) -> list[str]:
    """What the distance from a floor may be inverse to."""
    if layout.scale:
        return [layout.scale[0]]
    return [*filter(None, [mean_divisor(layout)]), f"({layout.scheme.horizon} + 1)"]


def power_ansatz(layout: Layout, scale: str) -> Ansatz:
    """Its `b` has the floor, and then the constant over the scale."""
    power = 3 if layout.scale else 1
    ansatz = Ansatz(layout, Polynomials(layout, Degrees(1, 3 if layout.scale else 0, has_constant=True)))
    limit = ansatz.variables([f"({scale})^{power}", f"({scale})^{power - 1}"])
    ansatz.require([(ONE, limit[0][1])], limit, [])
    return ansatz


def mean_divisor(layout: Layout) -> str | None:
    """If the objective is a mean over the run, what its sum is divided by."""
    task = layout.exits[0]
    divisor = task.run.field.number(task.domain.denominator(task.objective.values()))
    return str(divisor) if divisor != 1 and any(slot.fold is not None for slot in layout.scheme.state) else None


def _rates(layout: Layout, fastest: float) -> list[Fraction]:
    """Simple fractions, first the least rho that has the least floor. A golden section looks for that."""

    @functools.cache
    def floor(rho: Fraction) -> float:
        ansatz = linear.linear_ansatz(layout, rho, has_floor=True)
        face = reduced(ansatz.program)
        value = extreme(face, ansatz.b[0][0], -1) if face else None
        return math.inf if value is None else value

    gap = 1 - fastest
    low, high = (fastest + share * gap for share in _SHARES_OF_THE_GAP)
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    for _ in range(_SECTIONS):
        if floor(simplest(left, 1e-6 * gap)) <= _SAME_FLOOR * floor(simplest(right, 1e-6 * gap)):
            high, right, left = right, left, right - _GOLDEN * (right - low)
        else:
            low, left, right = left, right, left + _GOLDEN * (high - left)
    near = {simplest((low + high) / 2, share * gap) for share in (0.03, 0.01, 0.003)}
    rates = sorted({*linear.guesses(fastest), *(rho for rho in near if fastest < rho < 1)})
    least = min(map(floor, rates), default=0)
    return sorted(rates, key=lambda rho: max(floor(rho), _SAME_FLOOR * least))
