"""Simple bounds that hold at the samples of a cell. Each is then proven like a claim of the user's.

The numbers of a bound are settled in turn: the least value of one at each sample, given those before it, and then a
short expression that is nowhere smaller.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from pepc.backends.conic.facial_reduction import Face, reduced
from pepc.ir import formula as fm
from pepc.ir.algebra.symbolic import Interval
from pepc.ir.numbers import inverse, tidy
from pepc.lowering.lowered_spec import Spec
from pepc.proofs.identities.best_points import extreme
from pepc.proofs.identities.number_text import linear_text, operand, quotient_text
from pepc.proofs.ranges.cells import Cell, Position
from pepc.proofs.ranges.sampled_cell import NOISE, Measured, SampledCell
from pepc.proofs.ranges.simple_rates import rates_above
from pepc.proofs.ranges.subject import Support
from pepc.proofs.ranges.supports import support_like_the_step
from pepc.proofs.rates import floors, linear, sublinear
from pepc.proofs.rates.ansatz import Ansatz

_MOST_RATES = 6
_SLOWINGS = (1, 1.1, 1.3, 1.6, 2.2)
"""Of 1/(1 - rho)."""
_LARGER_CONSTANT = 1.3
"""What a faster rate may cost, beside the slowest."""
_ROOMS_OF_A_CONSTANT = (1.2, 2)
_LOOSENESS = 3
_FIRST_HORIZON_LOSS = 1.25


class Unknowns(NamedTuple):
    """The numbers of a bound at one sample."""

    ansatz: Ansatz
    variables: Sequence[int]
    are_divisors: bool = False
    """Then their reciprocals are what is sought, and 0 stands for none."""

    def face(self, earlier: Sequence[Fraction]) -> Face | None:
        program = self.ansatz.program
        for variable, value in zip(self.variables, earlier):
            program = program.fixed(variable, 1 / value if self.are_divisors and value else value)
        return reduced(program)

    def least(self, earlier: Sequence[Fraction] = ()) -> float | None:
        """Of the next one, where those before it have these values."""
        face = self.face(earlier)
        value = face and extreme(face, self.variables[len(earlier)], 1 if self.are_divisors else -1)
        return 1 / value if self.are_divisors and value else value


def _in_turn(
    samples: SampledCell, unknowns: Mapping[Position, Unknowns], earlier: Sequence[str] = ()
) -> Iterator[Sequence[str]]:
    """An expression for each of them."""
    if len(earlier) == len(unknowns[samples.middle].variables):
        yield earlier
        return
    least = samples.each(lambda at: unknowns[at].least([samples.value(text, at) for text in earlier]))
    for text in dict.fromkeys(samples.above(least)):
        yield from _in_turn(samples, unknowns, [*earlier, text])


def floor_claims(samples: SampledCell, found: Ansatz, spec: Spec) -> Iterator[str]:
    """Of the kind that was found in the middle of the cell."""
    if found.rho == "1":
        scale = next(own for own in floors.scales(found.layout) if found.w[0][1].startswith(f"({own})^"))
        ansatzes = {at: floors.power_ansatz(layout, scale) for at, layout in samples.layouts.items()}
        unknowns = {at: Unknowns(own, [variable for variable, _ in own.b]) for at, own in ansatzes.items()}
        for floor, constant in _in_turn(samples, unknowns):
            yield floor if constant == "0" else linear_text([("1", quotient_text(constant, scale)), ("1", floor)])
        return
    for rho in _rates_with_floors(samples, spec):
        for floor, constant in _in_turn(samples, {at: _linear(samples, at, rho, True) for at in samples.layouts}):
            # The proof needs the rate even where all samples start below their floor.
            yield linear_text([("1" if constant == "0" else constant, _power(rho, found)), ("1", floor)])


def _power(rho: str, found: Ansatz) -> str:
    return f"{operand(rho)}^{found.layout.scheme.horizon}"


def _linear(samples: SampledCell, at: Position, rho: str, has_floor: bool = False) -> Unknowns:
    ansatz = linear.linear_ansatz(samples.layouts[at], samples.value(rho, at), has_floor)
    return Unknowns(ansatz, [variable for variable, _ in (*ansatz.b, *ansatz.c)])


def _rates_with_floors(samples: SampledCell, spec: Spec) -> list[str]:
    """The two with the least floors in the middle."""

    def fastest(at: Position) -> float | None:
        estimate = linear.estimate(samples.layouts[at], has_floor=True)
        return estimate and estimate.rho

    def floor(rho: str) -> float:
        least = _linear(samples, samples.middle, rho, True).least()
        return math.inf if least is None else float(f"{least:.5g}")

    if not (best := samples.each(fastest)):
        return []
    simple = [text for text, _ in rates_above(samples.coordinates, best, spec)]
    simple += _rates_in_a_count(samples, best)
    floor_of = {rho: floor(rho) for rho in filter(None, [samples.closed_form(best), *simple[:_MOST_RATES]])}
    return sorted((rho for rho in floor_of if floor_of[rho] < math.inf), key=floor_of.__getitem__)[:2]


def _rates_in_a_count(samples: SampledCell, best: Measured) -> list[str]:
    """Such as 1 - 1/(2 n + 20), the fastest first."""
    if not samples.counts or not best:
        return []
    passes = {at: 1 / (1 - rho) for at, rho in best.items()}
    # An estimate that got stuck is far too slow.
    order = sorted(passes)
    stuck = {at for i, at in enumerate(order[1:-1]) if passes[at] > 1.3 * max(passes[order[i]], passes[order[i + 2]])}
    passes = {at: value for at, value in passes.items() if at not in stuck}
    texts = (samples.binomial_above(passes, slowing) for slowing in _SLOWINGS)
    return [f"1 - {_in_symbols(samples, f'1 / ({text})')}" for text in dict.fromkeys(texts)]


def _in_symbols(samples: SampledCell, text: str) -> str:
    return str(samples.cell.formula(text))


def linear_claims(samples: SampledCell, found: Ansatz, best: Measured) -> Iterator[str]:
    """For a count: the fastest rates whose constants are not much larger than a slow rate needs."""
    rates = _rates_in_a_count(samples, best)
    tests = (min(samples.layouts), samples.middle, max(samples.layouts))
    needed = {at: _least_constant(samples, rates[-1], at) for at in tests} if rates else {}
    for rho in rates:
        if all(_least_constant(samples, rho, at) <= _LARGER_CONSTANT * needed[at] for at in tests):
            least = samples.each(functools.partial(_least_constant, samples, rho))
            constants = itertools.islice(dict.fromkeys(samples.above(least, _ROOMS_OF_A_CONSTANT)), 2)
            yield from (linear_text([(constant, _power(rho, found))]) for constant in constants)


def _least_constant(samples: SampledCell, rho: str, at: Position) -> float:
    return _linear(samples, at, rho).least() or math.inf


def power_claims(samples: SampledCell, shape: sublinear.Shape) -> Iterator[tuple[str, Support]]:
    """One over a polynomial in the horizon. Its leading coefficient comes first, and then the first horizon."""
    middle, support = samples.layouts[samples.middle], None
    if middle.clock.growth:
        shape = shape._replace(degrees=shape.degrees._replace(fixes_squares=True))
    if (opening := sublinear.opening(middle, shape)) is None:
        return
    if shape.degrees.fixes_squares:
        support = _plain_support(opening)
    exponents = [opening.order, *range(opening.order)]
    ansatzes = {at: sublinear.power_ansatz(layout, shape, support) for at, layout in samples.layouts.items()}
    unknowns = {at: Unknowns(own, [own.w[i][0] for i in exponents], True) for at, own in ansatzes.items()}
    own = unknowns[samples.middle]
    first = own._replace(variables=own.variables[1:]).least() or math.inf
    leading = list(dict.fromkeys(samples.above(samples.each(lambda at: unknowns[at].least()))))

    def spoils_the_start(text: str) -> bool:
        return (own.least([samples.value(text, samples.middle)]) or math.inf) > _FIRST_HORIZON_LOSS * first

    for text in [text for text in leading[:-1] if not spoils_the_start(text)] + leading[-1:]:
        if rest := next(_in_turn(samples, unknowns, [text]), None):
            yield _over_a_polynomial(samples, dict(zip(exponents, rest))), support


def _plain_support(opening: sublinear.Opening) -> Support:
    """That of a loose bound. Proofs with few rows have simple constants, and signs that the checker can decide."""
    program = opening.face.program
    for variable in (opening.variables[0], opening.variables[-1]):
        largest = extreme(opening.face, variable, 1) or NOISE
        program = program.fixed(variable, 1 / Fraction(math.ceil(_LOOSENESS / largest)))
    face = reduced(program)
    return support_like_the_step(opening.ansatz.system, face) if face else None


def _over_a_polynomial(samples: SampledCell, reciprocals: Mapping[int, str]) -> str:
    """From the reciprocal of the coefficient of each power of the passes beyond the least horizon."""
    layout = samples.layouts[samples.middle]
    machine = Cell(samples.cell.setting, samples.cell.ranges).machine
    horizon = machine.field.symbol(fm.name(layout.scheme.horizon), Interval(layout.scheme.least, None))
    terms = (
        math.prod([horizon - layout.scheme.least] * exponent, start=inverse(machine.number(text)))
        for exponent, text in reciprocals.items()
        if text != "0"
    )
    return str(inverse(tidy(sum(terms))))
