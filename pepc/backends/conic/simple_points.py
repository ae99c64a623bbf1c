"""A point of a program that is short to write: few variables that are not zero, and small fractions for those.

Variables are fixed one after another, as in the diving heuristics of integer programming.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from pepc.backends.conic.exact_points import pinned_values, sparser
from pepc.backends.conic.facial_reduction import Face, reduced
from pepc.backends.conic.program import Role

# Each divides the next, so that sums of the values have no longer denominators.
_HALVES, _SIXTHS, _TENTHS = tuple(2**i for i in range(11)), (1, 2, 6, 12, 24, 120, 600), (1, 2, 10, 20, 100, 1000)
_DIVES = ((0.1, _HALVES), (0.0, _HALVES), (0.25, _HALVES), (0.0, _SIXTHS), (0.15, _SIXTHS), (0.15, _TENTHS))
_TRIES = 3
_ACCURACY = 1e-6


def simple_faces(face: Face, groups: Sequence[Sequence[int]]) -> Iterator[Face]:
    """On each, all that is not hidden has its value. The fewest groups may leave no room for small fractions."""
    sparse = next(sparser(face, groups), face)
    fewest = _fewest_groups(sparse, groups)
    starts = (fewest, sparse) if fewest is not sparse else (fewest, face)
    return (_with_small_fractions(start, *dive) for dive in _DIVES for start in starts)


def _fewest_groups(face: Face, groups: Sequence[Sequence[int]]) -> Face:
    sizes = abs(face.numeric.values(face.center.point)) / face.program.units()
    for group in sorted(groups, key=lambda group: sizes[list(group)].sum()):
        if not face.program.zeros.issuperset(group):
            smaller = face.program.copied()
            smaller.zeros.update(group)
            face = reduced(smaller) or face
    return face


def _with_small_fractions(face: Face, margin: float, denominators: Sequence[int]) -> Face:
    """Each value keeps this share of its interval from both ends, which leaves room for the later ones."""
    roles = face.program.roles
    pinned = pinned_values(face.program)
    for variable in sorted(range(1, len(roles)), key=lambda variable: -roles[variable]):
        if roles[variable] == Role.HIDDEN or variable in face.program.zeros or variable in pinned:
            continue
        low, high = (_end(face, variable, direction) for direction in (-1, 1))
        middle = float(face.numeric.values(face.center.point)[variable])
        values = _fractions(min(low, middle), middle, max(high, middle), margin, denominators)
        for value in itertools.islice(values, _TRIES):
            if fixed := reduced(face.program.fixed(variable, value)):
                face, pinned = fixed, pinned_values(fixed.program)
                break
    return face


def _end(face: Face, variable: int, direction: int) -> float:
    optimum = face.numeric.least({variable: -direction}, _ACCURACY)
    return -direction * optimum.value if optimum.error < 1e-2 else direction * math.inf


def _fractions(
    low: float, middle: float, high: float, margin: float, denominators: Sequence[int]
) -> Iterator[Fraction]:
    """The simplest first; of equally simple ones, the smallest."""
    size = max(abs(middle), *(abs(end) for end in (low, high) if math.isfinite(end)), 1e-9)
    width = min(high - low, 2 * size)
    inset = margin * width - 1e-4 * size
    low, high = low + inset, high - inset
    nearest, seen = min(max(0.0, low), high), set()
    if low - max(inset, 0) - 1e-4 * size <= 0 <= high + max(inset, 0) + 1e-4 * size:
        seen.add(Fraction(0))
        yield Fraction(0)
    for denominator in denominators:
        outward = math.ceil if nearest >= 0 else math.floor
        value = Fraction(outward(nearest * denominator), denominator)
        if low <= value <= high and value not in seen:
            seen.add(value)
            yield value
