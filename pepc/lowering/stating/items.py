"""A statement as a straight-line program, before it is decided which of its values get a name."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pepc.ir import formula as fm
from pepc.ir.formula import Formula, Label
from pepc.ir.statement import DEFINITION

_LARGEST_REPEATED, _LARGEST_INLINED = 24, 120
BLANK = fm.number(0)


@dataclass(eq=False, slots=True)
class Item:
    formula: Formula
    """Refers to earlier items."""
    label: Label | None = None
    """What it is called, if it needs a name."""
    kind: int = DEFINITION
    is_choice: bool = False
    """Writing it twice would mean two values, as with a subgradient."""
    is_named: bool = False
    """It prints by its name wherever it is used."""
    is_needed: bool = False
    """It stands in the statement even if nothing refers to it."""
    is_invented: bool = False
    is_local: bool = False
    """Its label comes from inside a step, and yields to one that the spec gives."""
    parts: tuple[Item, ...] = ()
    """The values of a step that returns several."""
    binder: Formula | None = None
    """The words `for all ...` under which it stands."""
    draws: tuple[tuple[tuple[str, ...], int], ...] = ()
    """For a mean: each outcome, and the position of its term."""

    @property
    def reference(self) -> Formula:
        return Formula("item", (), self)


def references(formula: Formula) -> Iterator[Item]:
    if formula.operation == "item":
        yield formula.datum
    elif formula.operation == "square" and formula.datum:
        yield from references(formula.datum[0])
    for part in formula.parts:
        yield from references(part)


def plan(items: Sequence[Item]) -> dict[Item, bool]:
    """The items that the statement holds, each with whether it is written in place, without a name."""
    sizes: dict[Item, int] = {}
    below = {item: list(references(item.formula)) for item in items}
    for item in items:
        inner = (sizes[used] - 1 for used in below[item] if not used.is_named and sizes[used] <= _LARGEST_INLINED)
        sizes[item] = item.formula.size + sum(inner)
    uses: Counter[Item] = Counter()
    in_place = {}
    for item in reversed(items):
        if not uses[item] and not item.is_needed:
            continue
        room = _LARGEST_INLINED if uses[item] == 1 else 0 if item.is_choice else _LARGEST_REPEATED
        is_short = sizes[item] <= room or (item.formula.operation == "item" and not item.is_choice)
        is_short |= bool(item.draws) and uses[item] == 1
        in_place[item] = bool(uses[item]) and item.kind == DEFINITION and not item.is_named and is_short
        for used in below[item]:
            uses[used] += uses[item] if in_place[item] else 1
    return in_place
