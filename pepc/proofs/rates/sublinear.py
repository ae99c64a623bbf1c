"""Bounds that fall like a power of the horizon, from invariants whose coefficients are polynomials."""

import functools
import math
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from pepc.backends.conic.facial_reduction import Face, reduced
from pepc.backends.conic.program import ONE, Role
from pepc.backends.evidence.rationalizing import rounded_up
from pepc.proofs.identities.best_points import attained, best, extreme
from pepc.proofs.rates.ansatz import Ansatz
from pepc.proofs.rates.coefficients import Degrees, Polynomials
from pepc.proofs.rates.induction_layout import Layout

_MOST_WORK_TO_SHARPEN = 0.06


class Shape(NamedTuple):
    """The bound is one over a polynomial of at most the degree `order`."""

    degrees: Degrees
    order: int
    factor: str = "1"
    """Both sides of the exit hold it, so that the potential may grow."""
    cancels_poles: bool = True


@dataclass(frozen=True)
class Opening:
    """A shape that has points, with the degree that its polynomial can reach."""

    shape: Shape
    ansatz: Ansatz
    face: Face
    order: int

    @property
    def variables(self) -> list[int]:
        return [variable for variable, _ in self.ansatz.w[: self.order + 1]]

    @functools.cached_property
    def uniform(self) -> tuple[float, Face, int] | None:
        return _uniform_constant(self)


def exit_terms(layout: Layout, shape: Shape) -> tuple[list[str], str]:
    """The bound is the last, over a combination of the others."""
    exponents = range(shape.order + 1)
    if layout.scale:
        return [f"{layout.scale[0]}^{exponent}" for exponent in exponents], f"{layout.scale[0]}^{shape.degrees.scale}"
    start = f"({layout.scheme.horizon} - {layout.scheme.least})"
    return [f"{shape.factor} * {start}^{exponent}" for exponent in exponents], shape.factor


def plain_coefficients(layout: Layout, order: int) -> list[int]:
    """Those of (N + 1)^order, or of the highest power of a root."""
    return [int(i == order) if layout.scale else _uniform(order, i, layout.scheme.least + 1) for i in range(order + 1)]


def sharp_coefficients(found: Opening) -> tuple[float, ...] | None:
    """Those of the best bound for long runs, if they are simple fractions."""
    values, _ = largest_in_turn(found.face, found.variables[::-1])
    is_bound = len(values) == len(found.variables) and (values[-1] or found.ansatz.layout.scale)
    return tuple(map(float, reversed(values))) if is_bound else None


def best_plain_coefficients(found: Opening) -> tuple[float, ...] | None:
    layout = found.ansatz.layout
    constant = extreme(found.face, found.variables[-1], 1) if layout.scale else (found.uniform or [None])[0]
    return tuple(constant * share for share in plain_coefficients(layout, found.order)) if constant else None


def power_ansatz(layout: Layout, shape: Shape, support: Collection[Hashable] | None = None) -> Ansatz:
    ansatz = Ansatz(layout, Polynomials(layout, shape.degrees, shape.cancels_poles), support=support)
    terms, limit = exit_terms(layout, shape)
    ansatz.require(ansatz.variables(terms), [(ONE, limit)], [])
    return ansatz


def opening(layout: Layout, shape: Shape) -> Opening | None:
    """None unless the bound can fall; or, for a sum over the run, can grow more slowly than the horizon."""
    ansatz, needed = power_ansatz(layout, shape), 1
    if layout.scale:
        needed += shape.degrees.scale - (layout.scale[1] if layout.sums else 0)
    variables = [variable for variable, _ in ansatz.w]
    face = reduced(ansatz.program, [variables[max(needed, 0) :], *([] if layout.scale else [variables[:1]])])
    if face is None:
        return None
    return Opening(shape, ansatz, face, max(i for i, own in enumerate(variables) if own not in face.program.zeros))


def _uniform_constant(found: Opening) -> tuple[float, Face, int] | None:
    """The largest C for which the polynomial can be at least C (N + 1)^order; the face that has C, and its variable."""
    program, shift = found.face.program.copied(), found.ansatz.layout.scheme.least + 1
    constant = program.variable(Role.CONSTANT, True)
    program.with_unit(constant, program.units()[found.variables[-1]])
    for exponent, variable in enumerate(found.variables):
        slack = program.variable(Role.HIDDEN, True)
        program.with_unit(slack, program.units()[variable])
        program.equate({variable: 1, slack: -1, constant: -_uniform(found.order, exponent, shift)})
    face = reduced(program)
    value = face and extreme(face, constant, 1)
    return (value, face, constant) if face and value else None


def _uniform(order: int, exponent: int, shift: int) -> int:
    return math.comb(order, exponent) * shift ** (order - exponent)


def merit(found: Opening) -> tuple[int, float, float]:
    """The order, and the best constants for all runs and for long ones."""
    uniform = found.uniform
    return found.order, uniform[0] if uniform else 0, extreme(found.face, found.variables[-1], 1) or 0


def promises_more(new: tuple[int, float, float], old: tuple[int, float, float]) -> bool:
    (order, uniform, eventual), (old_order, old_uniform, old_eventual) = new, old
    if order != old_order or not (old_uniform and old_eventual):
        return order > old_order
    return uniform > 0.9999 * old_uniform and max(uniform / old_uniform, eventual / old_eventual) > 1.02


def candidates(found: Opening) -> Iterator[tuple[Ansatz, Face]]:
    return ((found.ansatz, face) for face in _faces(found))


def _faces(found: Opening) -> Iterator[Face]:
    """Faces with the best bound first.

    That has the least constant for long runs, unless it then falls short of C/(N + 1)^order for short ones.
    """
    falling = found.variables[::-1]
    if found.ansatz.layout.scale:
        if leading := best(found.face, falling[0], 1):
            plain = leading[1].program.copied()
            plain.zeros.update(falling[1:])
            yield from filter(None, [reduced(plain), leading[1]])
        yield found.face
        return
    is_large = found.face.numeric.work > _MOST_WORK_TO_SHARPEN
    values, face = ([], found.face) if is_large else largest_in_turn(found.face, falling)
    uniform = found.uniform
    shift = found.ansatz.layout.scheme.least + 1
    is_exact = len(values) == len(falling)
    floors = [uniform[0] * _uniform(found.order, i, shift) * (1 - 1e-5) for i in range(len(falling))] if uniform else []
    if is_exact and values[-1] > 0 and all(value >= floor for value, floor in zip(values[::-1], floors)):
        yield face
    if uniform:
        value, wider, constant = uniform
        if exact := not is_large and attained(wider, constant, value):
            yield _completed(exact[1], falling, exact[0], found.order, shift)
        for step in (2e-4, 1e-2, 0.1):
            short = 1 / rounded_up(Fraction((1 + step) / value), 3 if step < 0.1 else 2)
            if stepped := _plain(found.face, falling, short, found.order, shift):
                yield stepped
    if largest := extreme(found.face, falling[0], 1):  # A mean over the run allows only C/N.
        short = 1 / rounded_up(Fraction((1 + 2e-4) / largest), 3)
        yield from filter(None, [_plain(found.face, falling, short, found.order, shift - 1)])
    yield found.face


def largest_in_turn(face: Face, variables: Sequence[int]) -> tuple[list[Fraction], Face]:
    """As far as each largest value is a simple fraction."""
    values = []
    for variable in variables:
        value = extreme(face, variable, 1)
        if value is None or not (found := attained(face, variable, value)):
            break
        values.append(found[0])
        face = found[1]
    return values, face


def _completed(face: Face, falling: Sequence[int], constant: Fraction, order: int, shift: int) -> Face:
    values, sharper = largest_in_turn(face, falling)
    return sharper if len(values) == len(falling) else _plain(face, falling, constant, order, shift) or face


def _plain(face: Face, falling: Sequence[int], constant: Fraction, order: int, shift: int) -> Face | None:
    """With exactly the polynomial C (N + 1)^order."""
    program = face.program
    for exponent, variable in enumerate(falling[::-1]):
        program = program.fixed(variable, constant * _uniform(order, exponent, shift))
    return reduced(program)
