"""Expressions of the language on an instance. The spec runs again, so that they mean what they would at its end."""

from fractions import Fraction
from typing import Any

import numpy as np

from pepc.errors import PepcError, Span
from pepc.ir.notation import text
from pepc.ir.numbers import ball_precision, tidy
from pepc.lowering.budget import Budget
from pepc.lowering.class_machine import Machine
from pepc.lowering.draws import unspaced
from pepc.lowering.interpreter import Override
from pepc.lowering.lowered_spec import Spec
from pepc.lowering.oracles import VectorTerm
from pepc.lowering.scope import Scope
from pepc.lowering.values import Norm, ScalarTerm, Value, is_known, is_number, kind
from pepc.proofs.witnesses.instance import Instance
from pepc.spec import expressions as ex
from pepc.spec import statements as st
from pepc.spec.decoding import spec_source
from pepc.spec.parser import parse_expression

_ANSWER = "the answer"  # No name of a spec has a space.


class Replay(Machine):
    """Unknown scalars become numbers as soon as they appear, so an expression need not be affine."""

    def __init__(self, spec: Spec, instance: Instance) -> None:
        super().__init__(Budget(spec.limits), {name: _override(spec, name) for name in spec.overrides}, ())
        self.instance, self.finished = instance, False
        with ball_precision():
            self.scopes = self.run(spec.program.body, [Scope()])
            self.close_classes()
        for oracle in self.ledger.oracles:
            oracle.trait = oracle.trait or "differentiable"  # From now on grad gives the first subgradient again.
        self._counts = [len(oracle.evaluations) for oracle in self.ledger.oracles]
        self._unknowns = self._state()
        self.finished = True

    @property
    def spoiled(self) -> bool:
        """An expression has added unknowns, and this replay can answer no other."""
        return self._state() != self._unknowns

    def answer(self, expression: str, outcome: str | None) -> Any:
        node = parse_expression(spec_source(expression.strip(), "<expression>", self.budget.limits), self.budget.limits)
        scopes = [
            scope for scope in self.scopes if outcome is None or unspaced(outcome) == unspaced(",".join(scope.outcome))
        ]
        example = ",".join(self.scopes[0].outcome)
        if not scopes:
            advice = f"an outcome lists all draws, as in {example}" if example else "the spec has no sample"
            raise PepcError(f"there is no outcome {outcome}: {advice}")
        self.budget.steps = 0
        with ball_precision():
            self.run([st.Assign(node.span, (st.Target(node.span, _ANSWER),), node)], scopes)
            first, *others = (self._plain(scope.lookup(_ANSWER), node.span) for scope in scopes)
        if not all(_same(first, other) for other in others):
            raise PepcError(f'this is random: write expect(...), or give an outcome such as "{example}"', node.span)
        return first

    def run_Choose(self, statement: st.Choose, scopes: list[Scope]) -> None:
        if self.finished:
            raise PepcError("choose cannot run on a witness")
        for scope in scopes:
            position, option = len(self.picks), 0
            while len(self.picks) == position or self.picks[-1][2] != self.instance.model.picks[position]:
                del self.picks[position:]
                self.script, option = [*[0] * position, option], option + 1
                super().run_Choose(statement, [scope])

    def evaluate(self, node: ex.Step, scope: Scope) -> Value:
        value = super().evaluate(node, scope)
        if not self.finished:
            return value
        if self.spoiled:
            raise PepcError(self._what_is_new(), scope.frame.site if scope.frame else node.span)
        return self._as_number(value)

    def _as_number(self, value: Value) -> Value:
        if isinstance(value, Norm):
            return tidy(Fraction(float(value.factor) * max(self._as_number(value.square), 0) ** 0.5))
        if isinstance(value, ScalarTerm):
            return tidy(Fraction(self.instance.scalar(value.scalar)))
        return tuple(map(self._as_number, value)) if type(value) is tuple else value

    def _plain(self, value: Value, span: Span) -> Any:
        if isinstance(value, VectorTerm):
            return self.instance.vector(value.vector)
        if type(value) is tuple:
            return [self._plain(item, span) for item in value]
        if not is_known(value):
            raise PepcError(f"a witness gives vectors and scalars, not {kind(value)}", span)
        return float(value) if is_number(value) else value

    def _state(self) -> tuple[int, ...]:
        space = self.ledger.space
        return len(space.vectors), len(space.scalars), space.generation, len(self.ledger.oracles)

    def _what_is_new(self) -> str:
        for oracle, count in zip(self.ledger.oracles, self._counts):
            if len(oracle.evaluations) > count:
                return f"the spec never evaluates {text(oracle.name)} at this point, so the witness has no data there"
        return "this makes a new unknown, for which the witness has no data; use the name that the spec gave it"


def _override(spec: Spec, name: str) -> Override:
    if isinstance(value := spec.parameters.get(name), str):
        return lambda evaluate: value
    node = parse_expression(spec_source(spec.overrides[name].strip(), name, spec.limits), spec.limits)
    return lambda evaluate: evaluate(node)


def _same(first: Any, other: Any) -> bool:
    if isinstance(first, list):
        return isinstance(other, list) and len(first) == len(other) and all(map(_same, first, other))
    return bool(np.array_equal(first, other))
