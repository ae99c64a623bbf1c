"""An exact point of a program near a point in floats, with few variables that are not zero and simple values."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import flint
import numpy as np

from pepc.backends.conic.facial_reduction import Face, reduced
from pepc.backends.conic.numeric import Numeric
from pepc.backends.conic.program import ONE, Program, Role
from pepc.backends.conic.scaling import Floats
from pepc.backends.evidence.rationalizing import simplest
from pepc.ir.algebra.orthant import to_flint, to_fraction
from pepc.ir.algebra.symbolic import Symbolic
from pepc.ir.elimination import Elimination
from pepc.ir.numbers import Number, accumulate, tidy

_TOLERANCES = (0.4, 0.15, 0.05, 1e-2, 2e-3, 3e-4, 3e-5, 3e-6, 1e-7, 1e-9, 1e-11, 1e-13)
_FRACTIONS_ABOVE = 1e-2
_REWEIGHTINGS = 3
_NEGLIGIBLE = 1e-6


def exact_points(face: Face) -> Iterator[list[Number]]:
    """Points that meet the equations exactly and lie in the cone as far as floats can tell, the simplest first."""
    program, numeric, center = face
    values, units = numeric.values(center.point), program.units()
    elimination = _eliminated(program)
    if elimination is None:
        return
    solved = elimination.solved
    chosen = [v for v in range(1, len(values)) if v not in solved and v not in program.zeros]
    typical = units / (center.point[0] * units[ONE])
    room = np.where(program.signed, np.abs(values), np.maximum(np.abs(values), 0.1 * min(center.depth, 1) * typical))
    has_roots = any(isinstance(c, Symbolic) for row in solved.values() for c in row.values())
    for tolerance in _TOLERANCES:
        point: dict[int, Any] = {v: _near(values[v], tolerance * room[v], tolerance) for v in chosen} | {
            ONE: Fraction(1)
        }
        point = point if has_roots else {variable: to_flint(value) for variable, value in point.items()}
        point = elimination.completed(point)
        floats = np.zeros(len(values))
        floats[list(point)] = list(map(_as_float, point.values()))
        if floats[numeric.lines].min() >= 0 and numeric.depth(floats) > 0:
            exact = [point.get(variable, 0) for variable in range(len(values))]
            yield [tidy(value if has_roots or type(value) is int else to_fraction(value)) for value in exact]


def pinned_values(program: Program) -> dict[int, Fraction]:
    """The variables that the equations of a program with rational coefficients leave no choice in."""
    elimination = _eliminated(program)
    solutions: dict[int, dict[int, Any]] = {}
    for pivot, row in reversed(elimination.solved.items()) if elimination else ():
        solutions[pivot] = {}
        for variable, factor in row.items():
            for free, share in solutions.get(variable, {variable: 1}).items():
                accumulate(solutions[pivot], free, factor * share)
    return {v: to_fraction(own[ONE]) for v, own in solutions.items() if own.keys() == {ONE}}


def _as_float(value: Any) -> float:
    """python-flint 0.8 does not convert its fractions."""
    return int(value.p) / int(value.q) if isinstance(value, flint.fmpq) else float(value)


def _near(value: float, room: float, tolerance: float) -> Fraction:
    """Many different denominators would multiply, so finer values are decimals."""
    if tolerance >= _FRACTIONS_ABOVE or not room:
        return simplest(value, room)
    unit = Fraction(10) ** int(np.floor(np.log10(2 * room)))
    return round(Fraction(value) / unit) * unit


def _eliminated(program: Program) -> Elimination[int] | None:
    """None if the equations force 1 = 0."""
    units, elimination = program.units(), Elimination[int]()
    equations: list[dict[int, Any]] = [*program.null_equations(), *program.equations]
    has_roots = any(isinstance(c, Symbolic) for equation in equations for c in equation.values())
    for equation in equations:
        program.tick(2e-5)
        row = elimination.reduced(
            {v: c if has_roots else to_flint(c) for v, c in equation.items() if v not in program.zeros}
        )
        if not row:
            continue
        if row.keys() == {ONE}:
            return None
        sizes = {v: abs(_as_float(c)) * units[v] for v, c in row.items() if v != ONE}
        largest = max(sizes.values())
        pivot = min(sizes, key=lambda v: (sizes[v] < 1e-3 * largest, program.roles[v], -sizes[v]))
        elimination.solve(row, pivot)
    return elimination


def sparser(face: Face, groups: Sequence[Sequence[int]]) -> Iterator[Face]:
    """Faces on which as many variables as possible are zero, by reweighted L1. A group is cheaper if all of it is."""
    program, units = face.program.copied(), face.program.units()
    groups = [live for group in groups if (live := [v for v in group if v not in program.zeros])]
    parts = {variable: _magnitude(program, variable) for group in groups for variable in group}
    numeric = Numeric(program)
    scale = face.center.point[0]
    for margin in (0, face.center.depth / scale / 20):
        sizes = _reweighted(numeric, groups, parts, face.numeric.values(face.center.point) / units, margin)
        if sizes is None:
            continue
        smaller = face.program.copied()
        smaller.zeros.update(
            variable for variable in parts if sizes[variable] < _NEGLIGIBLE * np.median(sizes[sizes > 1e-4])
        )
        if found := reduced(smaller):
            yield found


def _magnitude(program: Program, variable: int) -> list[int]:
    """Variables that are not negative, and whose least sum is the magnitude of this one."""
    if program.signed[variable]:
        return [variable]
    parts = [program.variable(Role.HIDDEN, True) for _ in range(2)]
    for part in parts:
        program.with_unit(part, program.units()[variable])
    program.equate({variable: 1, parts[0]: -1, parts[1]: 1})
    return parts


def _reweighted(
    numeric: Numeric, groups: Iterable[Sequence[int]], parts: dict[int, list[int]], start: Floats, margin: float
) -> Floats | None:
    sizes, units = np.abs(start), numeric.units
    for round in range(_REWEIGHTINGS):
        floor = 0.03 ** (round / 2) * np.median(sizes[sizes > 1e-4])
        prices = {
            v: 1 / (sizes[group].sum() + floor) + 0.3 / (sizes[v] + floor) for group in map(list, groups) for v in group
        }
        costs = {part: price / units[v] for v, price in prices.items() for part in parts[v]}
        optimum = numeric.least(costs, 1e-9 if round == _REWEIGHTINGS - 1 else 1e-3, margin)
        if optimum.error > 1e-2:
            return None
        sizes = np.abs(optimum.values / units)[: len(start)]
    return sizes
