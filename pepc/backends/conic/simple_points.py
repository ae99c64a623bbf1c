"""A point of a program that is short to write: few variables that are not zero, and small fractions for those.

Variables are fixed one after another, as in the diving heuristics of integer programming.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from pepc.backends.conic.exact_points import pinned_values, sparser
from pepc.backends.conic.facial_reduction import Face, reduced
from pepc.backends.conic.program import Role

_DENOMINATORS = (1, 2, 4, 3, 8, 6, 5, 10, 16, 12, 20, 32, 40, 64, 100, 200, 1000)
_TRIES = 3
_ACCURACY = 1e-6


def fewest_groups(face: Face, groups: Sequence[Sequence[int]]) -> Face:
    """No further group can be zero on it."""
    face = next(sparser(face, groups), face)
    sizes = abs(face.numeric.values(face.center.point)) / face.program.units()
    for group in sorted(groups, key=lambda group: sizes[list(group)].sum()):
        if not face.program.zeros.issuperset(group):
            smaller = face.program.copied()
            smaller.zeros.update(group)
            face = reduced(smaller) or face
    return face


def with_small_fractions(face: Face, margin: float) -> Face:
    """Each value keeps this share of its interval from both ends, which leaves room for the later ones."""
    roles = face.program.roles
    pinned = pinned_values(face.program)
    for variable in sorted(range(1, len(roles)), key=lambda variable: -roles[variable]):
        if roles[variable] == Role.HIDDEN or variable in face.program.zeros or variable in pinned:
            continue
        low, high = (_end(face, variable, direction) for direction in (-1, 1))
        middle = float(face.numeric.values(face.center.point)[variable])
        for value, _ in zip(_fractions(min(low, middle), middle, max(high, middle), margin), range(_TRIES)):
            if fixed := reduced(face.program.fixed(variable, value)):
                face, pinned = fixed, pinned_values(fixed.program)
                break
    return face


def _end(face: Face, variable: int, direction: int) -> float:
    optimum = face.numeric.least({variable: -direction}, _ACCURACY)
    return -direction * optimum.value if optimum.error < 1e-2 else direction * math.inf


def _fractions(low: float, middle: float, high: float, margin: float) -> Iterator[Fraction]:
    """The simplest first; of equally simple ones, the smallest."""
    size = max(abs(middle), *(abs(end) for end in (low, high) if math.isfinite(end)), 1e-9)
    width = min(high - low, 2 * size)
    inset = margin * width - 1e-4 * size
    low, high = low + inset, high - inset
    nearest, seen = min(max(0.0, low), high), set()
    if low - max(inset, 0) - 1e-4 * size <= 0 <= high + max(inset, 0) + 1e-4 * size:
        seen.add(Fraction(0))
        yield Fraction(0)
    for denominator in _DENOMINATORS:
        outward = math.ceil if nearest >= 0 else math.floor
        value = Fraction(outward(nearest * denominator), denominator)
        if low <= value <= high and value not in seen:
            seen.add(value)
            yield value
