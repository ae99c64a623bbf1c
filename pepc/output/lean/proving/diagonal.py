"""A class relates different points, and a statement all. An inequality that fails for equal ones would make it void."""

from collections.abc import Mapping
from fractions import Fraction

from pepc.output.lean import terms as tm
from pepc.output.lean.lean_statement import Binder, Statement
from pepc.output.lean.proving.atom_forms import Quadratic, slack
from pepc.output.lean.proving.goals import Goal, Symbols
from pepc.output.lean.proving.grounding import integer
from pepc.output.lean.proving.tactics import Script
from pepc.output.lean.terms import VECTOR, WHOLE, NotCovered, Term


def require_void_diagonal(statement: Statement, symbols: Symbols) -> None:
    goal = Goal(statement, Script(), symbols, {})
    for hypothesis, points in statement.on_diagonal:
        assert hypothesis.source
        first, *others = (binder.variables for binder in hypothesis.binders if set(binder.variables) & set(points))
        same = {variable.datum: value for variables in others for variable, value in zip(variables, first)}
        for values in _passes(goal, hypothesis.binders, same):
            gap = goal.ground(slack(hypothesis.claim), values).term
            is_void = (
                not goal.space.linear(gap)
                if gap.sort == VECTOR
                else _is_void(goal.space.quadratic(gap), hypothesis.claim)
            )
            if len(others) > 1 or not is_void:
                what = (
                    f"the inequality {hypothesis.source.label} of this class, which may fail where its points are equal"
                )
                raise NotCovered(what, hypothesis.source.site)


def _is_void(form: Quadratic, claim: Term) -> bool:
    constant = form.values.pop(None, 0)
    is_true = constant == 0 or (claim.operation != "=" and isinstance(constant, int | Fraction) and constant > 0)
    return is_true and not form.values and not form.products


def _passes(goal: Goal, binders: tuple[Binder, ...], values: Mapping[str, Term]) -> list[Mapping[str, Term]]:
    found = [values]
    for (index, *_), (above, below) in (b for b in binders if b.variables and b.variables[0].sort == WHOLE):
        found = [
            {**own, index.datum: tm.numeral(value)}
            for own in found
            for value in range(
                integer(goal.ground(above.parts[0], own).term), integer(goal.ground(below.parts[1], own).term) + 1
            )
        ]
    return found
