"""The order in which a proof by induction meets the statements of a spec.

The checker runs some statements that follow the loop before it, such as xs = minimizer(f), and a certificate counts
points in that order. Only the proof follows suit. What is stated keeps the order of the spec, so a statement that the
checker should not have moved leaves a proof that does not fit.
"""

import copy
import dataclasses
from collections.abc import Sequence
from typing import TypeVar

from pepc.lowering.induction.obligations import Obligation
from pepc.output.lean.stating.general_translator import GeneralTranslator
from pepc.output.lean.stating.lean_values import Scope
from pepc.spec import statements as st

Item = TypeVar("Item")


def as_checked(translator: GeneralTranslator, run: Obligation) -> GeneralTranslator:
    """A copy with the same hypotheses, whose events are in the order of the run."""
    late = {part.span for part in st.walk(tuple(run.after)) if isinstance(part, st.Statement)}
    early = [effect for site, effect in translator.effects.items() if site not in late]
    statement, moved, at_loop = translator.statement, copy.copy(translator), translator.after_loop
    loop = next(position for position, event in enumerate(statement.events) if event is translator.induction)
    declared = len(statement.oracles) - sum(len(effect.oracles) for effect in translator.effects.values())
    moved.statement = dataclasses.replace(
        statement,
        events=_brought_forward(statement.events, loop, [i for effect in early for i in effect.events]),
        oracles=_brought_forward(statement.oracles, declared, [i for effect in early for i in effect.oracles]),
    )
    moved.starts = [*translator.starts, *(term for effect in early for term in effect.placed)]
    moved.after_loop = Scope(None, None, at_loop.plain.copy(), at_loop.tables.copy())
    for effect in early:
        moved.after_loop.plain |= effect.bound.plain
        moved.after_loop.tables |= effect.bound.tables
    return moved


def _brought_forward(items: Sequence[Item], start: int, positions: Sequence[int]) -> list[Item]:
    others = (position for position in range(start, len(items)) if position not in positions)
    return [*items[:start], *(items[position] for position in (*positions, *others))]
