"""Evaluations that an invariant speaks of before the run has made them.

A class that is not total need not have a value or a subgradient at a point of the state. There are two reasons why
it has one all the same. Finite data of some classes extends to any further point. Or the run is sure to come to
that point: the end evaluates the function there, and each step either does so too, or keeps the point as it is.
"""

from collections.abc import Sequence
from typing import NamedTuple

from pepc.lowering.induction import syntax
from pepc.lowering.induction.hoisting import mentioned
from pepc.lowering.oracles import OpenOracle
from pepc.lowering.scope import Scope
from pepc.spec import library
from pepc.spec import statements as st


class Foresight(NamedTuple):
    """What one obligation knows of one term of the invariant."""

    evaluations: int
    """How many the term takes."""
    owed: frozenset[int]
    """Those of them that the later boundary has taken on credit."""
    sure: frozenset[int]
    """Those at the earlier boundary which the run makes itself, or hands on to the later one."""


def asks_for_domains(program: st.Program) -> bool:
    """`known_value` tells whether a point has been evaluated, so an early evaluation would change its answer."""
    names = mentioned(program.body, program, Scope())
    bundled = [library.definition(name) for name in names & library.names()]
    return "known_value" in names | mentioned(bundled, program, Scope())


def extends(oracle: OpenOracle, program: st.Program) -> bool:
    """Whether a total member has the same finite data. A class of the spec's own might tell the two apart."""
    if syntax.has(program.body, st.ClassDefinition):
        return False
    if oracle.membership.definition is not library.conjugate_class():
        return oracle.membership.definition.name in library.EXTENSIBLE
    ((_, function),) = oracle.membership.arguments
    (own, _), *others = function.terms
    # If it ignores a block, its conjugate is finite only where that block is zero.
    return not others and own.blocks == oracle.blocks and own.membership.definition.name in library.EXTENSIBLE_CONJUGATE


def unpaid(entries: Sequence[dict[str, Foresight]], others: Sequence[dict[str, Foresight]]) -> list[str]:
    """The terms that owe an evaluation which the run may never make. `others` are all steps and exits."""
    debts = ((text, own) for run in (*entries, *others) for text, own in run.items() if own.owed)
    failing = (
        text
        for text, own in debts
        if any(run[text].evaluations != own.evaluations or own.owed - run[text].sure for run in others)
    )
    return list(dict.fromkeys(failing))
