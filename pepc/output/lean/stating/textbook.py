"""The smooth classes as textbooks define them: a lower and an upper quadratic bound.

They stand in the statement in place of the interpolation inequality, which proving/interpolation.py derives.
"""

from collections.abc import Mapping
from typing import NamedTuple

from pepc.output.lean import terms as tm
from pepc.output.lean.lean_statement import Binder, Curvature, Hypothesis, Oracle, Source
from pepc.output.lean.stating.evaluations import Oracles, only_gradient
from pepc.output.lean.stating.lean_arithmetic import is_list, items_of
from pepc.output.lean.stating.lean_values import Listed, Value
from pepc.output.lean.terms import SCALAR, VECTOR, WHOLE, Term

_LEAST_CURVATURES = {
    ("SmoothConvex", "smooth"): "0",
    ("SmoothLipschitzConvex", "smooth"): "0",
    ("SmoothStronglyConvex", "smooth"): "mu",
    ("Smooth", "smooth"): "-L",
    ("Lojasiewicz", "smooth"): "-L",
    ("BlockSmoothConvex", "block"): "0",
    ("BlockSmoothConvex", "smooth"): "0",
    ("BlockSmoothStronglyConvex", "block"): "mu",
    ("BlockSmooth", "block"): "-L",
    ("BlockSmooth", "weakly_convex"): "-rho",
}
"""By bundled class and inequality. The largest curvature is always its argument L."""
_LOWER_NAMES = {"0": "convex", "mu": "strongly_convex", "-L": "lower_bound", "-rho": "weakly_convex"}


class Member(NamedTuple):
    """A function of a bundled class."""

    title: str
    oracle: Oracle
    arguments: Mapping[str, Value]


def curvatures(recorder: Oracles, member: Member, source: Source) -> tuple[Curvature, ...]:
    """States the bounds that the inequality follows from. There are none if it is to be stated itself."""
    least = _LEAST_CURVATURES.get((member.title, source.label))
    if least is None or member.oracle.domain:
        return ()
    constants, bounds = member.arguments["L"], _Bounds(recorder, member, least)
    if not is_list(constants):
        return (bounds.curvature(constants, None, tm.ONE),)
    if not source.indices:
        items = items_of(constants)
        shares = (tm.combined("/", most, tm.total(items)) for most in items)
        return tuple(map(bounds.curvature, items, map(tm.numeral, range(1, len(items) + 1)), shares))
    (block,) = source.indices
    if isinstance(constants, Listed):
        return (bounds.curvature(tm.name(constants.name, constants.sort, block), block, tm.ONE),)
    return (bounds.curvature(constants[int(recorder.known(block, "a position in a list")) - 1], block, tm.ONE),)


class _Bounds(NamedTuple):
    recorder: Oracles
    member: Member
    least: str

    def curvature(self, most: Term, block: Term | None, share: Term) -> Curvature:
        block = block if self.recorder.statement.blocks else None
        name = self.least.lstrip("-")
        size = tm.numeral(0) if name == "0" else most if name == "L" else self.member.arguments[name]
        sign = "-" if self.least.startswith("-") else "+"
        lower = self._bound(_LOWER_NAMES[self.least], "≥", sign, size, block if name == "L" else None)
        upper = self._bound("upper_bound", "≤", "+", most, block)
        least = tm.negated(size) if sign == "-" else size
        return Curvature(lower, upper, least, most, str(self.member.oracle.gradient), block, share)

    def _bound(self, wish: str, symbol: str, sign: str, size: Term, block: Term | None) -> Hypothesis:
        recorder, oracle = self.recorder, self.member.oracle
        outer, used = recorder.binders, size.names() | (block.names() if block else set())
        recorder.binders = [b for b in outer if any(v.sort == WHOLE and v.datum in used for v in b.variables)]
        x, y = recorder.bound("x", VECTOR), recorder.bound("y", VECTOR)
        gap, (here, there) = tm.combined("-", x, y), (tm.name(str(oracle.value), SCALAR, point) for point in (x, y))
        model = tm.combined("+", there, tm.dot(only_gradient(oracle, y), gap))
        if size != tm.numeral(0):
            model = tm.combined(sign, model, tm.combined("*", tm.combined("/", size, tm.numeral(2)), tm.dot(gap, gap)))
        along = (tm.relation("=", tm.block(block, gap), gap),) if block else ()
        with recorder.within([], Binder((x, y), along)):
            hypothesis = recorder.suppose(f"{oracle.value}_{wish}", tm.relation(symbol, here, model))
        recorder.binders = outer
        return hypothesis
