"""The interpolation inequality of a smooth class, from its two quadratic bounds.

For the points x and y, add the lower bound around y and the upper bound around x, both at the point z where they are
closest: z = x - (grad f(x) - grad f(y) - mu (x - y)) / (L - mu), within the block of the upper bound.
"""

from collections.abc import Mapping, Sequence

from pepc.output.lean import terms as tm
from pepc.output.lean.lean_statement import Binder, Curvature, Hypothesis
from pepc.output.lean.proving.atom_forms import Fact
from pepc.output.lean.proving.goals import Goal
from pepc.output.lean.proving.sums import Weighted
from pepc.output.lean.proving.tactics import PRINTER, indented, local
from pepc.output.lean.terms import VECTOR, WHOLE, Term

_X, _Y = tm.name("x'", VECTOR), tm.name("y'", VECTOR)


class Interpolation:
    """Derives each inequality once for a goal, as a lemma on two points."""

    def __init__(self, goal: Goal) -> None:
        self.goal = goal
        self._lemmas: dict[Term, str] = {}

    def applied(self, hypothesis: Hypothesis, values: Mapping[str, Term], arguments: Mapping[Binder, str]) -> str:
        binders = [binder for binder in hypothesis.binders if not binder.variables or binder.variables[0].sort != WHOLE]
        # The class may range over a first point before these two, which this inequality does not hold.
        x, y = [binder for binder in binders if binder.variables][-2:]
        guards = [binder for binder in binders if not binder.variables]
        formal = {**values, x.variables[0].datum: _X, y.variables[0].datum: _Y}
        claim = self.goal.substituted(hypothesis.claim.replaced(formal))
        if claim not in self._lemmas:
            conditions = [self.goal.ground(own, formal).term for guard in guards for own in guard.conditions]
            self._lemmas[claim] = self._lemma(hypothesis, formal, conditions)
        return " ".join([self._lemmas[claim], *(arguments[binder] for binder in (x, y, *guards))])

    def _lemma(self, hypothesis: Hypothesis, values: Mapping[str, Term], conditions: Sequence[Term]) -> str:
        goal, name = self.goal.inner(), self.goal.script.name("h")
        for condition in conditions:
            goal.space.equate(Fact("along", condition))
        facts = [fact for own in hypothesis.follows_from for fact in _at_closest_point(goal, own, values)]
        claim = goal.ground(hypothesis.claim, values)
        proof = goal.text(claim.to_written(goal.summer.inequality(claim.term, facts)))
        along = "".join(f" (along : {PRINTER.text(condition)})" for condition in conditions)
        head = f"have {name} ({PRINTER.text(_X)} {PRINTER.text(_Y)} : 𝔼){along} : {PRINTER.text(claim.written)}"
        self.goal.script.lines[name] = f"{head} := by\n{indented(proof)}"
        return name


def _at_closest_point(goal: Goal, curvature: Curvature, values: Mapping[str, Term]) -> list[Weighted]:
    least, most, share = (
        goal.ground(tm.real(term), values).term for term in (curvature.least, curvature.most, curvature.share)
    )
    change = tm.combined("-", *(tm.name(curvature.gradient, VECTOR, point) for point in (_X, _Y)))
    change = tm.combined("-", change, tm.combined("*", least, tm.combined("-", _X, _Y)))
    if curvature.block:
        change = tm.block(goal.ground(curvature.block, values).term, change)
    closest = tm.combined("-", _X, tm.combined("/", change, tm.combined("-", most, least)))
    bounds = (curvature.lower, _Y), (curvature.upper, _X)
    return [(goal.space.number(share), _instance(goal, bound, values, closest, center)) for bound, center in bounds]


def _instance(goal: Goal, bound: Hypothesis, values: Mapping[str, Term], point: Term, center: Term) -> Fact:
    *loops, ((x, y), conditions) = bound.binders
    values = {**values, x.datum: point, y.datum: center}
    words = [f"{PRINTER.argument(values[loop.variables[0].datum])} (by decide) (by decide)" for loop in loops]
    words += map(PRINTER.argument, (point, center))
    for left, right in (goal.ground(own, values).term.parts for own in conditions):
        words.append(goal.summer.equation(left, right).proof)
    claim = goal.ground(bound.claim, values)
    return Fact(goal.script.have(claim.from_written(" ".join([local(bound.name), *words]))), claim.term)
