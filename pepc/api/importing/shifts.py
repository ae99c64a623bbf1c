"""Keeping the invariances of a model exact.

Most methods do not notice a translation of all points, nor a linear function that moves from one term of a sum to
another. With rounded coefficients they would notice, ever so slightly, and since the shift can be of any size, the
exact worst case would be infinite. So each vector carries how it moves under the shifts that move all points of each
function alike, and all its gradients alike. Where a movement is only a rounding error, coefficients are corrected.
"""

import itertools
from collections.abc import Hashable, Sequence
from fractions import Fraction

from pepc.api.importing.float_reading import ROUNDING, is_simple

Motion = dict[int, Fraction]
"""The movement under each shift. Shift -1 - l moves block l of each point by one, whether that is noticed or not."""
Weighted = Sequence[tuple[Motion, Fraction]]
_TINY = 100 * ROUNDING


def combined(terms: Weighted) -> Motion:
    total: Motion = {}
    for motion, coefficient in terms:
        for shift, amount in motion.items():
            total[shift] = total.get(shift, 0) + coefficient * amount
    return {shift: amount for shift, amount in total.items() if amount}


class Shifts:
    def __init__(self) -> None:
        self._numbers = itertools.count()
        self._motions: list[Motion] = []
        self._of_group: dict[Hashable, Motion] = {}

    def free(self, block: int, is_point: bool) -> Motion:
        """The motion of one block of a new unknown."""
        return self.tracked({next(self._numbers): Fraction(1)} | ({-1 - block: Fraction(1)} if is_point else {}))

    def tracked(self, motion: Motion) -> Motion:
        """It changes in place whenever a shift is ruled out."""
        self._motions.append(motion)
        return motion

    def join(self, group: Hashable, terms: Weighted) -> None:
        """Only those shifts remain that move this vector like the others of the group."""
        if group not in self._of_group:
            self._of_group[group] = self.tracked({s: a for s, a in combined(terms).items() if s >= 0})
            return
        difference = [*terms, (self._of_group[group], Fraction(-1))]
        while large := [s for s, a in combined(difference).items() if s >= 0 and not _is_tiny(a, s, difference)]:
            self._rule_out(max(large), combined(difference))

    def _rule_out(self, shift: int, difference: Motion) -> None:
        block = {other: amount for other, amount in difference.items() if other >= 0}
        for motion in self._motions:
            if shift in motion:
                changed = combined([(motion, Fraction(1)), (block, -motion[shift] / block[shift])])
                motion.clear()
                motion.update(changed)

    def corrected(self, terms: Weighted, fixed: Weighted, group: Hashable) -> list[Fraction]:
        """Coefficients for `terms` with which their sum with `fixed` moves exactly as it moves nearly."""
        whole = [*terms, *fixed, (self._of_group.get(group, {}), Fraction(-1))]
        errors = {s: a - round(a) if s < 0 else a for s, a in combined(whole).items()}
        shifts = sorted({shift for motion, _ in terms for shift in motion})
        equations = [
            [*(motion.get(shift, Fraction(0)) for motion, _ in terms), errors.get(shift, Fraction(0))]
            for shift in shifts
            if _is_tiny(errors.get(shift, Fraction(0)), shift, whole)
        ]
        return _solved(equations, [coefficient for _, coefficient in terms])


def _is_tiny(amount: Fraction, shift: int, terms: Weighted) -> bool:
    return abs(amount) <= _TINY * sum(abs(float(c * motion[shift])) for motion, c in terms if shift in motion)


def _solved(equations: list[list[Fraction]], coefficients: list[Fraction]) -> list[Fraction]:
    """Each equation holds the effect of each coefficient, and last the error. Simple fractions change last."""
    if not any(equation[-1] for equation in equations):
        return coefficients
    pivots: dict[int, list[Fraction]] = {}
    for equation in equations:
        largest = max(abs(effect * c) for effect, c in zip(equation, coefficients))
        for column, pivot in pivots.items():
            equation = [a - equation[column] * b for a, b in zip(equation, pivot)]
        sizes = [abs(effect * c) for effect, c in zip(equation, coefficients)]
        usable = [column for column, size in enumerate(sizes) if size > 1e-6 * largest]
        if usable:
            column = max(usable, key=lambda column: (not is_simple(coefficients[column]), sizes[column]))
            pivot = [a / equation[column] for a in equation]
            pivots = {at: [a - row[column] * b for a, b in zip(row, pivot)] for at, row in pivots.items()}
            pivots[column] = pivot
    return [c - pivots[column][-1] if column in pivots else c for column, c in enumerate(coefficients)]
