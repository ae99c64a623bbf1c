"""The recurrences that a spec computes before its method, and what their first entries suggest of all."""

from collections.abc import Iterator
from typing import NamedTuple

from pepc.ir.numbers import Number
from pepc.lowering.budget import Budget
from pepc.lowering.domain import NumberDomain
from pepc.lowering.induction.recurrences import assignment_of
from pepc.lowering.induction.scheme import Scheme, Slot
from pepc.lowering.induction.symbolic_builtins import SymbolicBuiltins
from pepc.lowering.induction.symbolic_machine import Range, Setting, SymbolicMachine, lowering
from pepc.lowering.scope import Scope
from pepc.lowering.values import as_number
from pepc.proofs.identities.number_text import linear_text
from pepc.proofs.identities.user_hints import respelled
from pepc.proofs.rates.sequences import Clock, bounded
from pepc.proofs.rates.trial_runs import RoughArithmetic
from pepc.spec import statements as st

_TRIAL = 40


class Table(NamedTuple):
    slot: Slot
    clock: Clock | None
    """If it grows with the passes of the method."""


def find_tables(setting: Setting, horizon: str) -> list[Table]:
    body = setting.program.body
    loops = {place: own for place, own in enumerate(body) if isinstance(own, st.Loop) and horizon in own.items.names()}
    method = next((place for place in loops if not assignment_of(body[place])), None)
    if method is None:
        return []
    scheme = Scheme(horizon, loops[method].name, 0, 1, 0)
    if (key := ("tables", horizon)) not in setting.memo:
        with lowering(setting):
            setting.memo[key] = [table for place in loops if place < method for table in _table(setting, scheme, place)]
    return list(setting.memo[key])


def _table(setting: Setting, scheme: Scheme, place: int) -> Iterator[Table]:
    name, entries = _entries(setting, scheme.horizon, place, _TRIAL)
    if len(entries) < _TRIAL // 2:
        return
    (seed, following, *_), (other, *_) = entries, _entries(setting, scheme.horizon, place, _TRIAL + 1)[1]
    direction, slope = following - seed, other - seed
    offset = seed - slope * _TRIAL
    addends = (-direction * slope, scheme.horizon), (direction, scheme.counter), (-direction * offset, "1")
    number = linear_text([(str(factor), term) for factor, term in addends if factor])

    def by_index(text: str | None) -> str | None:
        """The bounds were found in the number of an entry."""
        return text and respelled(setting.parsed(text), lambda n: f"({number})" if n.tag == scheme.counter else None)

    slot, clock = bounded(Slot(f"{name}[{scheme.counter}]", "number"), list(entries.values()), scheme)
    growth = slot.growth and Range(by_index(slot.growth.low), by_index(slot.growth.high), *slot.growth[2:])
    clock = clock._replace(growth=by_index(clock.growth)) if clock and direction > 0 and not slope else None
    yield Table(slot._replace(growth=growth), clock)


def _entries(setting: Setting, horizon: str, place: int, count: int) -> tuple[str, dict[int, Number]]:
    """The name of a table, and its entries in the order of the recurrence, at one horizon."""
    run = SymbolicMachine(setting, Budget(setting.limits), (), NumberDomain(RoughArithmetic, SymbolicBuiltins))
    run.define(horizon, count)
    *earlier, loop = setting.program.body[: place + 1]
    assignment, scope = assignment_of(loop), run.run(earlier, [Scope()])[0]
    assert assignment
    name = assignment.targets[0].name
    known = set(scope.indexed.get(name, ()))
    table = run.run([loop], [scope])[0].indexed.get(name, {})
    indices = [key[0] for key in table if key not in known]
    if len(indices) < 2 or (seed := 2 * indices[0] - indices[1]) not in {key[0] for key in known if len(key) == 1}:
        return name, {}
    return name, {index: as_number(table[(index,)], name) for index in (seed, *indices)}
