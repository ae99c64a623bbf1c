"""From the face of a program to the best value of a variable on it, and to exact points."""

import itertools
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction

from pepc.backends.conic.exact_points import exact_points, sparser
from pepc.backends.conic.facial_reduction import Face, reduced
from pepc.backends.conic.program import ONE
from pepc.backends.conic.simple_points import simple_faces
from pepc.backends.evidence.rationalizing import simplest
from pepc.clock import Effort, Exhausted
from pepc.ir.numbers import Number

_STEPS_BACK = (2e-4, 3e-3, 3e-2, 0.3)
_ATTEMPTS = 2
_EFFORT_TO_SHORTEN = 6


def extreme(face: Face, variable: int, direction: int) -> float | None:
    """Its largest value for the direction 1, its least for -1. None if it seems unbounded."""
    if variable in face.program.zeros:
        return 0
    optimum = face.numeric.least({variable: -direction}, 1e-9)
    if optimum.error > 1e-4 and direction < 0 and face.program.signed[variable]:
        # A huge least value is better found as the largest value of its reciprocal.
        turned = face.numeric.least({ONE: -1}, 1e-9, unit=variable)
        if turned.error < min(optimum.error, 1e-2) and turned.value < 0:
            return -1 / turned.value
    return -direction * optimum.value if optimum.error < 1e-2 else None


def attained(face: Face, variable: int, value: float) -> tuple[Fraction, Face] | None:
    """The part of the face where the variable is a simple fraction near this value."""
    size = max(abs(value), 1e-3 * face.program.units()[variable])
    guesses = ((simplest(value, size * accuracy), accuracy) for accuracy in (1e-7, 3e-6, 2e-4))
    plausible = [g for g, accuracy in guesses if g.denominator**2 * size * accuracy < 0.02]
    for guess in dict.fromkeys(plausible):
        if found := reduced(face.program.fixed(variable, guess)):
            return guess, found
    return None


def stepped_back(
    face: Face, variable: int, value: float, direction: int, least: float = 0
) -> tuple[Fraction, Face] | None:
    """The part of the face where the variable is a short decimal, a little worse than this value."""
    for step in (step for step in _STEPS_BACK if step >= least):
        distance = max(abs(value), 1e-9) * step
        unit = Fraction(10) ** math.floor(math.log10(8 * distance))
        guess = direction * math.floor((direction * value - distance) / unit) * unit
        if found := reduced(face.program.fixed(variable, guess)):
            return guess, found
    return None


def best(face: Face, variable: int, direction: int, least_step: float = 0) -> tuple[Fraction, Face] | None:
    if (value := extreme(face, variable, direction)) is None:
        return None
    return attained(face, variable, value) or stepped_back(face, variable, value, direction, least_step)


def least_in_turn(face: Face | None, variables: Sequence[int]) -> Face | None:
    """The part where each is as small as those before it allow, to three digits."""
    for variable in variables:
        found = face and best(face, variable, -1, least_step=1e-3)
        face = found[1] if found else None
    return face


def points(face: Face, groups: Mapping[Hashable, Sequence[int]], prune: bool) -> Iterator[list[Number]]:
    """Exact points, the sparse ones first."""
    for smaller in sparser(face, list(groups.values())) if prune else ():
        yield from (point for point, _ in zip(exact_points(smaller), range(_ATTEMPTS)))
    yield from (point for point, _ in zip(exact_points(face), range(2 * _ATTEMPTS)))


def short_points(face: Face, groups: Sequence[Sequence[int]], effort: Effort) -> list[list[Number]]:
    """Some that are short to write."""
    found: dict[tuple[Number, ...], None] = {}
    with effort.granting(_EFFORT_TO_SHORTEN), suppress(Exhausted):
        for simple in simple_faces(face, groups):
            found |= dict.fromkeys(map(tuple, itertools.islice(exact_points(simple), 1)))
    return list(map(list, found))
