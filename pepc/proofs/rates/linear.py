"""The best linear rate that an invariant with fixed coefficients can show."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from pepc.backends.conic.facial_reduction import Face, has_interior, reduced
from pepc.backends.conic.numeric import Numeric
from pepc.backends.conic.program import ONE, Program
from pepc.backends.evidence.rationalizing import simplest
from pepc.proofs.identities.best_points import best, extreme
from pepc.proofs.identities.number_text import shown
from pepc.proofs.rates.ansatz import Ansatz
from pepc.proofs.rates.coefficients import Degrees, Polynomials
from pepc.proofs.rates.induction_layout import Layout

_SLOWEST = (Fraction(997, 1000), Fraction(999_997, 10**6))
_RESOLUTION = 2e-7
_MOST_TRIALS = 40
_STEPS_BACK = (1e-6, 4e-6, 3e-5, 3e-4, 3e-3)


class Estimate(NamedTuple):
    rho: float
    layout: Layout
    face: Face
    """That of a slower rate."""


def linear_ansatz(layout: Layout, rho: Fraction, has_floor: bool = False) -> Ansatz:
    ansatz = Ansatz(layout, Polynomials(layout, Degrees(has_constant=has_floor)), rho=shown(rho))
    ansatz.require([(ONE, "1")], ansatz.variables(["1"] if has_floor else []), ansatz.variables(["1"]))
    return ansatz


def estimate(layout: Layout, below: float | None = None, has_floor: bool = False) -> Estimate | None:
    """None if there is no linear rate, or none `below` this one."""
    programs = _Programs(layout, has_floor)
    for start in _SLOWEST if below is None else (_generic(below),):
        if face := reduced(programs.at(start)):
            return Estimate(_threshold(programs, face, float(start)), layout, face)
    return None


def _generic(rho: float) -> Fraction:
    return Fraction(round(rho * 10**10) | 1, 10**10)


class _Programs:
    """Those of one layout at many rates. Where no power of rho occurs, two of them give all others."""

    def __init__(self, layout: Layout, has_floor: bool) -> None:
        self.layout, self.has_floor, scheme = layout, has_floor, layout.scheme
        self.is_affine = max(scheme.first, scheme.stride, scheme.last) <= 1
        self.built: list[tuple[Fraction, Program]] = []

    def at(self, rho: Fraction) -> Program:
        if self.is_affine and len(self.built) > 1:
            (near, first), (far, second) = self.built[:2]
            if near != far and (program := first.toward(second, (rho - near) / (far - near))):
                return program
        program = linear_ansatz(self.layout, rho, self.has_floor).program
        self.built.append((rho, program.copied()))
        return program


def _threshold(programs: _Programs, face: Face, start: float) -> float:
    """The depth of the face falls to zero at the best rate, mostly along a line."""
    low, feasible, missed = 0.0, [(start, face.numeric.center(1e-3).depth)], 0
    for _ in range(_MOST_TRIALS):
        high, root = feasible[-1][0], -1.0
        if len(feasible) > 1 and feasible[-2][1] > feasible[-1][1]:
            root = high - feasible[-1][1] * (feasible[-2][0] - high) / (feasible[-2][1] - feasible[-1][1])
        if high - max(root, low) < _RESOLUTION:
            return max(root, low)
        is_guided = root > low and missed < 2
        trial = float(_generic(root + (high - root) * 0.03 * 8**missed if is_guided else (low + high) / 2))
        program = programs.at(_generic(trial))
        if not program.on_face_of(face.program):
            break
        center = Numeric(program).center(1e-3)
        if has_interior(center):
            feasible.append((trial, center.depth))
        low, missed = (low, 0) if has_interior(center) else (trial, missed + 1)
    return feasible[-1][0]


def candidates(found: Estimate) -> Iterator[tuple[Ansatz, Face]]:
    """Faces with their least constant: at a simple fraction if the rate is one, and then ever further from it."""
    steps = (Fraction(math.ceil((found.rho + 0.6 * step) / step)) * Fraction(str(step)) for step in _STEPS_BACK)
    for is_guess, rho in [*((True, guess) for guess in guesses(found.rho)), *((False, rho) for rho in steps)]:
        if not 0 < rho < 1:
            continue
        ansatz = linear_ansatz(found.layout, rho)
        if not is_guess:
            ansatz.program.on_face_of(found.face.program)
        if face := reduced(ansatz.program):
            if least := best(face, ansatz.c[0][0], -1, least_step=1e-3):
                yield ansatz, least[1]
            yield ansatz, face


def least_constant(layout: Layout, rho: Fraction) -> float:
    """Infinite if this rate has no proof."""
    ansatz = linear_ansatz(layout, rho)
    least = extreme(face, ansatz.c[0][0], -1) if (face := reduced(ansatz.program)) else None
    return math.inf if least is None else least


def guesses(rho: float) -> list[Fraction]:
    """The simple fractions, and squares of them, that an estimate may stand for."""
    found = []
    for accuracy in (5e-7, 2e-5, 3e-4):
        plain, root = simplest(rho, accuracy), simplest(math.sqrt(max(rho, 0)), accuracy)
        found += [guess**power for guess, power in ((plain, 1), (root, 2)) if guess.denominator**2 * accuracy < 0.05]
    decimal = Fraction(round(rho * 10**4), 10**4)
    found += [decimal] if abs(decimal - rho) < 5e-7 else []
    return sorted(guess for guess in set(found) if -3e-4 < guess - rho < 2e-6)
