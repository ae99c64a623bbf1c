"""Bounds that fall to a positive floor, as under noise or with a fixed step on a nonsmooth function."""

import math
from collections.abc import Iterator
from fractions import Fraction

from pepc.backends.conic.facial_reduction import Face, reduced
from pepc.backends.conic.program import ONE
from pepc.proofs.identities.best_points import best
from pepc.proofs.rates import linear
from pepc.proofs.rates.ansatz import Ansatz
from pepc.proofs.rates.coefficients import Degrees, Polynomials
from pepc.proofs.rates.induction_layout import Layout

_SHARE_OF_THE_GAP = 0.1


def may_have_floor(layout: Layout) -> bool:
    """Without a constant in the rows of a pass, a worst case can be scaled, and has none."""
    return any(() in row.form for task in layout.steps for row in task.rows)


def candidates(layout: Layout, ceiling: float) -> Iterator[tuple[Ansatz, Face]]:
    """With the least floor, if that lies between zero and `ceiling`; then with the least constant."""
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
        # The floor may grow without bound toward the best rho.
        unit = Fraction(10) ** math.floor(math.log10(_SHARE_OF_THE_GAP * (1 - estimate.rho)))
        slower = math.ceil((estimate.rho + _SHARE_OF_THE_GAP * (1 - estimate.rho)) / unit) * unit
        for rho in [*linear.guesses(estimate.rho), slower]:
            ansatz = linear.linear_ansatz(layout, rho, has_floor=True)
            yield ansatz, ansatz.b[0][0], ansatz.c[0][0]
    scale = layout.scale[0] if layout.scale else f"({layout.scheme.horizon} + 1)"
    ansatz = Ansatz(layout, Polynomials(layout, Degrees(1, 3 if layout.scale else 0, has_constant=True)))
    power = 3 if layout.scale else 1
    limit = ansatz.variables([f"{scale}^{power}", f"{scale}^{power - 1}"])
    ansatz.require([(ONE, limit[0][1])], limit, [])
    yield ansatz, limit[0][0], limit[1][0]
