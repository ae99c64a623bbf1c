"""The check of a function that is given by bonuses:

    F(x) = max over shares w of  sum of w[j] (the tangent j at x)  +  the least bonus at w.

It is in its class if each bonus is concave by at least what each block demands. It passes through the data if each
evaluation has a bonus that rises from there no faster than the gaps allow. docs/brackets.md has the proof.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any

from pepc.checker.witness.instance_values import Judge, Values, is_semidefinite, sign_of
from pepc.checker.witness.witness_format import Bonus, mixed_terms
from pepc.errors import VerificationError
from pepc.ir.curvature import Curvature, Place
from pepc.ir.model import Oracle
from pepc.ir.notation import text

HIGHEST_DEGREE = 200


def steps_to_check(degree: int, count: int, blocks: int) -> int:
    matrices = math.comb(count + degree - 3, degree - 2)
    return matrices * (count**2 * (1 + degree // 20) + blocks * (count**2 + count**3 // 6)) // 4


def require_shapes(oracle: Oracle, bonuses: Sequence[Bonus]) -> None:
    count, name = len(oracle.samples), text(oracle.name)
    if sorted(point for bonus in bonuses for point in bonus.points) != list(range(count)):
        raise VerificationError(f"the bonuses of {name} must list each of its {count} evaluations once")
    for bonus in bonuses:
        if not 2 <= bonus.degree <= HIGHEST_DEGREE:
            raise VerificationError(f"the degree of a bonus must lie between 2 and {HIGHEST_DEGREE}")
        if len(bonus.coefficients) != math.comb(count + bonus.degree - 1, bonus.degree) - count:
            raise VerificationError(f"a bonus of {name} has the wrong number of coefficients for its degree")


def check_bonus(judge: Judge, oracle: Oracle, curvature: Curvature, bonus: Bonus) -> None:
    check, count, name = _Check(oracle, curvature, bonus), len(oracle.samples), text(oracle.name)
    for at, other in itertools.product(bonus.points, range(count)):
        if at != other and not judge.holds(check.is_low_enough, at, other):
            x, y = (text(oracle.samples[i].name) for i in (at, other))
            raise VerificationError(f"a bonus of {name} rises too fast from {x} toward {y}")
    for rest in itertools.combinations_with_replacement(range(count), bonus.degree - 2):
        if not judge.holds(check.is_concave_enough, rest):
            raise VerificationError(f"a bonus of {name} is not concave enough for the constants of its class")


class _Check:
    def __init__(self, oracle: Oracle, curvature: Curvature, bonus: Bonus) -> None:
        self.samples, self.degree = oracle.samples, bonus.degree
        self.coefficients = dict(zip(mixed_terms(len(self.samples), bonus.degree), bonus.coefficients, strict=True))
        x, y = Place.slot(0), Place.slot(1)
        self.gap, self.changes = curvature.gap(x, y), [curvature.change(block, x, y) for block in curvature.curved]
        self._demands: dict[Values, list[list[list[Any]]]] = {}

    def _coefficient(self, values: Values, term: tuple[int, ...]) -> Any:
        return values.number(self.coefficients.get(tuple(sorted(term)), 0))

    def is_low_enough(self, values: Values, at: int, other: int) -> bool:
        slope = self.degree * self._coefficient(values, (*[at] * (self.degree - 1), other))
        return sign_of(values.of(self.gap, (self.samples[at], self.samples[other])) - slope) >= 0

    def is_concave_enough(self, values: Values, rest: tuple[int, ...]) -> bool:
        """The Hessian is a mean of such matrices of second differences, one for each monomial of two degrees less."""
        if values not in self._demands:
            pairs = [[(x, y) for y in self.samples[: i + 1]] for i, x in enumerate(self.samples)]
            changes = ([[values.of(change, pair) for pair in row] for row in pairs] for change in self.changes)
            self._demands[values] = list(map(_centered, changes))
        count, factor = len(self.samples), self.degree * (self.degree - 1)
        offer = _centered([[self._coefficient(values, (*rest, i, j)) for j in range(i + 1)] for i in range(count)])
        return all(
            is_semidefinite([[factor * a - b for a, b in zip(*rows)] for rows in zip(offer, demand)])
            for demand in self._demands[values]
        )


def _centered(triangle: list[list[Any]]) -> list[list[Any]]:
    """Minus the form, on the directions from the first evaluation to each other one."""
    first = [row[0] for row in triangle]
    return [[first[i] + first[j] - first[0] - triangle[i][j] for j in range(1, i + 1)] for i in range(1, len(triangle))]
