"""Bounds for loops whose coefficients hold a geometric sequence, as ratios of polynomials in that sequence."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pepc.backends.conic.facial_reduction import Face, reduced
from pepc.backends.conic.program import ONE
from pepc.backends.evidence.rationalizing import simplest
from pepc.ir import formula as fm
from pepc.ir.algebra.ratio_formulas import exact
from pepc.ir.algebra.symbolic import Symbolic
from pepc.ir.numbers import Number
from pepc.lowering.induction.obligations import EXIT, STEP, Boundary
from pepc.proofs.identities.best_points import best, extreme
from pepc.proofs.identities.system import Addend
from pepc.proofs.identities.tasks import Task
from pepc.proofs.rates.ansatz import Ansatz
from pepc.proofs.rates.coefficients import Coefficients
from pepc.proofs.rates.induction_layout import Layout

_HIGHEST_DEGREE = 4
_ACCURACY = 1e-7


class Progression(NamedTuple):
    """A geometric sequence that grows."""

    base: str
    degree: int
    """How high a power of it the coefficients of a pass hold."""

    def at(self, place: str | int) -> str:
        return f"(({self.base})^({place}))"


def progression(layout: Layout) -> Progression | None:
    """That of a pass, if it has just one."""
    task = layout.steps[0]
    forms = [*(row.form for row in task.rows), *layout.after[task]]
    numbers = {c for form in forms for c in form.values() if isinstance(c, Symbolic)}
    held = [
        symbol for symbol in task.run.arithmetic.growth.symbols if any(symbol.position in c.positions for c in numbers)
    ]
    name = task.run.field.generators[held[0].position].name if len(held) == 1 else None
    if name is None or name.operation != "power" or name.parts[1] != fm.name(layout.scheme.counter):
        return None
    base = exact(name.parts[0])
    degree = max(int(part.degrees()[held[0].position]) for c in numbers for part in (c.top, c.bottom))
    return Progression(base if float(task.number(base)) > 1 else f"1 / ({base})", min(degree, _HIGHEST_DEGREE))


class Laurent(Coefficients):
    """Polynomials in the sequence and its reciprocal."""

    has_constant, timeless = True, 1

    def __init__(self, layout: Layout, sequence: Progression, degree: int) -> None:
        self.scheme, self.sequence, self.degree = layout.scheme, sequence, degree

    def potential(self, task: Task, boundary: Boundary) -> list[Number]:
        value = task.run.number(self.sequence.at(self.scheme.counter), boundary.scope)
        exponents = sorted(range(-self.degree, self.degree + 1), key=abs)
        return [task.run.arithmetic.power(value, exponent) for exponent in exponents]

    def weights(self, task: Task, goal: Sequence[Addend]) -> list[Number]:
        if task.obligation not in (STEP, EXIT):
            return [1]
        now = self.sequence.at(self.scheme.counter)
        first = (
            self.scheme.first
            if task.obligation == STEP
            else max(self.scheme.first, self.scheme.least - self.scheme.last)
        )
        past = f"({now} - {self.sequence.at(first)})"
        return [task.number(f"{past}^{i} / {now}^{self.degree}") for i in range(2 * self.degree + 1)]


def candidates(layout: Layout, sequence: Progression, degree: int) -> Iterator[tuple[Ansatz, Face]]:
    """The bound is one over a polynomial in the sequence. It is best for long runs, and then at the first horizon."""
    now = sequence.at(layout.scheme.horizon)
    past = f"({now} - {sequence.at(layout.scheme.least)})"
    found = []
    # Both sides of the exit hold the factor, which is all the freedom that the weight of the invariant has there.
    for factor in ("1", f"(1 + 1 / {now})", f"(1 + 1 / ({sequence.base}) / {now})"):
        ansatz = Ansatz(layout, Laurent(layout, sequence, degree))
        w = ansatz.variables([f"{factor} * {past}^{i}" for i in range(degree + 1)])
        ansatz.require(w, [(ONE, factor)], [])
        variables, face = [variable for variable, _ in w], reduced(ansatz.program)
        while face and len(variables) > 1 and variables[-1] in face.program.zeros:
            variables.pop()
        if not face or len(variables) < 2:
            continue
        first, leading = (extreme(face, variables[end], 1) for end in (0, -1))
        if first and leading:
            if whole := _as_power(face, variables, first, leading):
                yield ansatz, whole
            found.append(((len(variables), round(math.log(leading), 3), first), ansatz, face, variables))
    for _, ansatz, face, variables in sorted(found, key=lambda own: own[0], reverse=True):
        for variable in (variables[-1], *variables[:-1]):
            _, face = best(face, variable, 1, least_step=1e-3) or (0, face)
        yield ansatz, face


def _as_power(face: Face, variables: Sequence[int], first: float, leading: float) -> Face | None:
    """Where the polynomial is the power of an affine one, with both its ends as large as they can be."""
    order, program = len(variables) - 1, face.program
    a, b = (simplest(value ** (1 / order), _ACCURACY * value ** (1 / order)) for value in (leading, first))
    for i, variable in enumerate(variables):
        program = program.fixed(variable, math.comb(order, i) * a**i * b ** (order - i))
    return reduced(program)
