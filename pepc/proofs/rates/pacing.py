"""Steps like 1/sqrt(k + 1) or 1/(k + 1). Their sum has no closed form, so the potential holds its integral."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from pepc.backends.conic.facial_reduction import Face, reduced
from pepc.backends.conic.program import ONE
from pepc.ir.algebra.symbolic import Symbolic, is_nonnegative
from pepc.ir.numbers import Number, tidy
from pepc.lowering.induction.obligations import EXIT, STEP, Boundary
from pepc.proofs.identities.best_points import least_in_turn
from pepc.proofs.identities.number_text import linear_text
from pepc.proofs.identities.system import Addend
from pepc.proofs.identities.tasks import Task
from pepc.proofs.rates import floors
from pepc.proofs.rates.ansatz import Ansatz
from pepc.proofs.rates.coefficients import Coefficients
from pepc.proofs.rates.induction_layout import Layout, obligation_of
from pepc.proofs.rates.rising import Rise, RisingAnsatz, least_shift


class Pace(NamedTuple):
    """Steps like 1/sqrt(`time`), or like 1/`time`."""

    time: Symbolic
    """Affine in the index, in the field of the step that it was read from."""
    is_root: bool

    def text(self, place: str, offset: int = 0) -> str:
        """The time at that place, moved by some passes."""
        index, field = self.time.position, self.time.field
        start = self.time.substituted({index: offset}, field)
        slope = self.time.substituted({index: offset + 1}, field) - start
        return linear_text([(str(slope), place), *([(str(start), "1")] if start else [])])

    def integral(self, place: str, offset: int) -> str:
        return f"{'sqrt' if self.is_root else 'log'}({self.text(place, offset)})"


def pace_of(layout: Layout) -> Pace | None:
    """From the one root of the index in a pass, or else from its one denominator."""
    task, run = layout.steps[0], obligation_of(layout.steps[0])
    forms = [*(row.form for row in task.rows), *layout.after[task]]
    numbers = {c for form in forms for c in form.values() if isinstance(c, Symbolic)}
    generators = (run.field.generators[position] for position in set().union(*(c.positions for c in numbers)))
    radicands = [generator.square for generator in generators if generator.square is not None and generator.varies]
    times = radicands or [factor for factor, _ in task.domain.denominator(numbers).factor()[1]]
    if len(times) != 1 or times[0].total_degree() != 1 or layout.scheme.stride > 1:
        return None
    time = run.field.number(times[0])
    return (
        Pace(time, bool(radicands)) if isinstance(time, Symbolic) and time.positions == {run.index.position} else None
    )


class Paced(Coefficients):
    """Affine in the integral. The weights hold the step, the gain of the integral, and what lies between them."""

    has_constant, timeless = True, 1

    def __init__(self, layout: Layout, pace: Pace, offset: int, scale: str = "1") -> None:
        """The integral runs `offset` passes ahead. A step is multiplied by `scale`."""
        counter = layout.scheme.counter
        self.now, self.later = (pace.integral(counter, offset + passes) for passes in (0, 1))
        self.size = f"1 / {'sqrt' if pace.is_root else ''}({pace.text(counter)})"
        # The squares of the smaller steps have a finite sum, whose tail the potential holds.
        self.tail = [] if pace.is_root else [f"1 / ({pace.text(counter, -1)})"]
        self.scale = scale

    def potential(self, task: Task, boundary: Boundary) -> list[Number]:
        if task.obligation == STEP:
            task.number(self.now)  # The checker relates the later logarithm to the earlier one.
        return [1, *(task.run.number(text, boundary.scope) for text in (self.now, *self.tail))]

    def weights(self, task: Task, goal: Sequence[Addend]) -> list[Number]:
        if task.obligation != STEP:
            return [1, task.number(self.now)] if task.obligation == EXIT else [1]
        now, size, gain = map(task.number, (self.now, self.size, f"{self.later} - {self.now}"))
        gaps = [tidy(sign * (a * size - b * gain)) for a, b in ((1, 1), (1, 2), (2, 1)) for sign in (1, -1)]
        basis = [1, now, size, size * size, gain, *gaps]
        return [tidy(element * task.number(self.scale)) for element in basis if is_nonnegative(element)]


def candidates(known: Layout, pace: Pace) -> Iterator[tuple[Ansatz, Face]]:
    """First with a limit that is constant, then with a logarithm."""
    scheme, divisor = known.scheme, floors.mean_divisor(known)
    is_sum = known.sums and pace.is_root

    def fresh() -> Layout:
        """The integral brings symbols, which a layout must have before its first program."""
        return Layout(known.setting, scheme, None, known.context)

    if is_sum or not pace.is_root:
        layout = fresh()
        ansatz, integral = Ansatz(layout, Paced(layout, pace, -1)), pace.integral(scheme.horizon, -1 - scheme.last)
        b = ansatz.variables([integral, "1"] if is_sum else ["1"])
        ansatz.require([(ONE, (divisor or "1") if is_sum else f"1 + {integral}")], b, [])
        if face := least_in_turn(reduced(ansatz.program), [variable for variable, _ in b]):
            yield ansatz, face
    if pace.is_root:
        layout, rise = fresh(), Rise(Fraction(0), least_shift(scheme))
        rising = RisingAnsatz(layout, Paced(layout, pace, 0, rise.argument(scheme.counter, 1)), rise)
        b, c = rising.variables(["1"]), rising.variables(["1"])
        rising.require([(ONE, pace.integral(scheme.horizon, -scheme.last))], b, c)
        if face := least_in_turn(reduced(rising.program), [c[0][0], b[0][0]]):
            yield rising, face
