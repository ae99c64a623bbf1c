"""Vectors that only a step has a name for, written in the names of the spec."""

import functools
import itertools

from pepc.ir import formula as fm
from pepc.ir.formula import Formula, Label
from pepc.ir.model import Model
from pepc.ir.vectors import Vector
from pepc.proofs.finite.argument import Square


def _is_hidden(label: Label) -> bool:
    return "." in label.name


def in_visible_names(model: Model, squares: tuple[tuple[Square, ...], ...]) -> tuple[tuple[Square, ...], ...]:
    """The move of an exact minimization, for one, is the difference of two iterates."""
    rewritten = []
    for block, own in enumerate(squares):
        meanings = _meanings(model, block) if block < model.blocks else {}
        rule = functools.partial(_meaning, meanings)
        rewritten.append(tuple(square._replace(vector=square.vector.rewritten(rule)) for square in own))
    return tuple(rewritten)


def _meaning(meanings: dict[Label, Formula], node: Formula) -> Formula | None:
    return meanings.get(node.datum) if node.operation == "name" else None


def _meanings(model: Model, block: int) -> dict[Label, Formula]:
    hidden: dict[Vector, Label] = {}
    for axis in model.bases[block]:
        whole = axis.name.parts[0] if axis.name.operation == "block" else axis.name
        if whole.operation == "name" and _is_hidden(whole.datum):
            hidden[Vector({(axis.unknown, block): 1})] = whole.datum
    named = (pair for pair in model.named if hidden and isinstance(pair[1], Vector) and not _is_hidden(pair[0]))
    parts = [(fm.name(label), value.block(block)) for label, value in named if isinstance(value, Vector)]
    found: dict[Label, Formula] = {}
    for (earlier, start), (later, end) in itertools.pairwise(parts):
        if (label := hidden.get(end - start)) is not None:
            found.setdefault(label, fm.total([later, fm.times(-1, earlier)]))
    return found
