"""The outcomes of a pass become one, whose vectors are random. So the work stays linear in the horizon."""

from collections.abc import Sequence

from pepc.errors import PepcError
from pepc.ir.formula import Label
from pepc.ir.numbers import Number
from pepc.lowering.means.draws import Merger
from pepc.lowering.means.families import FamilyMachine
from pepc.lowering.means.members import Lost
from pepc.lowering.oracles import VectorTerm
from pepc.lowering.scope import MISSING, Scope
from pepc.lowering.values import ScalarTerm, Value, as_scalar, as_vector, is_number, is_same
from pepc.spec import statements as st


class NeedsOutcomes(PepcError):
    """A later pass reads a known value that differs between the outcomes."""


def merged(
    machine: FamilyMachine, loop: st.Loop, scopes: Sequence[Scope], outcome: tuple[str, ...], probability: Number
) -> Scope:
    """One for those of the scopes that come from the given outcome."""
    first, *others = own = [scope for scope in scopes if scope.outcome[: len(outcome)] == outcome]
    result = first.forked(1, "")
    result.outcome, result.probability = outcome, probability
    if not others:
        return result
    space, chances = machine.space, [machine.arithmetic.divide(scope.probability, probability) for scope in own]
    merger = Merger(space, machine.builtins.label("outcome"), loop.span, space.advance(), chances)
    machine.builtins.settler.draws[merger.time] = merger
    machine.budget.spend(len(own) * first.size // 8)
    for name in dict.fromkeys(name for scope in own for name in scope.plain):
        values = [scope.plain.get(name, MISSING) for scope in own]
        result.plain[name] = _value(machine, merger, Label(name), values, result)
    for name in dict.fromkeys(name for scope in own for name in scope.indexed):
        tables = [scope.indexed.get(name, {}) for scope in own]
        result.indexed[name] = {
            key: _value(machine, merger, Label(name, key), [table.get(key, MISSING) for table in tables], result)
            for key in dict.fromkeys(key for table in tables for key in table)
        }
        if any(name not in scope.indexed and name in scope.plain for scope in own):
            del result.indexed[name]
            result.plain[name] = _lost(Label(name))
    return result


def _value(machine: FamilyMachine, merger: Merger, label: Label, values: list[Value], scope: Scope) -> Value:
    if all(value is values[0] or is_same(value, values[0]) for value in values):
        return values[0]
    kinds = [value for value in values if not is_number(value)]
    if kinds and all(isinstance(value, ScalarTerm) for value in kinds):
        parts = [machine.arithmetic.scaled(as_scalar(v, "a value"), c) for v, c in zip(values, merger.chances)]
        return machine.arithmetic.timed(machine.arithmetic.sum(parts), merger.time)
    if kinds and all(isinstance(value, VectorTerm) or is_same(value, 0) for value in values):
        pieces = [as_vector(value, "a value") for value in values]
        if all(merger.is_earlier(piece.vector) for piece in pieces):
            vector = merger.spliced(pieces)
            named = label._replace(version=scope.versions.get((label.name, label.indices), 1), outcome=scope.outcome)
            return VectorTerm(vector, machine.ledger.names.bind(named, vector, local=False))
    return _lost(label)


def _lost(label: Label) -> Lost:
    return Lost(NeedsOutcomes, f"{label} differs between the outcomes of an earlier pass")
