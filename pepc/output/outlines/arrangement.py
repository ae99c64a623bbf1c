"""The rows and squares of an identity, arranged for reading."""

import re
from collections.abc import Iterable
from typing import Any

from pepc.ir import formula as fm
from pepc.ir.formula import Formula, Label
from pepc.ir.model import FIXED, MEMBERS, Axis, Model, Row
from pepc.ir.numbers import reciprocal
from pepc.proofs.finite.argument import Inequality, Square


def by_family(inequalities: Iterable[Inequality]) -> dict[int, list[Inequality]]:
    """The single rows, under `FIXED`, and then each family."""
    groups: dict[int, list[Inequality]] = {}
    for inequality in sorted(inequalities, key=lambda used: (used.row.family, used.row.at)):
        groups.setdefault(inequality.row.family, []).append(inequality)
    return groups


def has_pattern(model: Model, index: int) -> bool:
    """Whether one formula in x, y and z gives all rows of the family."""
    if index == FIXED:
        return False
    family = model.families[index]
    slots = tuple("xyz"[: len(family.oracles)])
    clashes = any(part.operation == "name" and str(part.datum) in slots for part in fm.nodes(family.formula))
    return not clashes and family.matrix is None and len(family.forms) == 1


def row_formula(model: Model, inequality: Inequality) -> Formula:
    """A row of a matrix inequality says that an entry is an inner product of the vectors that factor the matrix."""
    row = inequality.row
    source = model.source(row)
    if source.matrix is None:
        return inequality.formula
    entry = model.formula(row).parts[0]
    if row.family == FIXED:
        name, _, position = source.name.rpartition("(")
        i, j = map(int, re.findall(r"\d+", position))
        entry, factors = entry.parts[i - 1].parts[j - 1], [fm.name(Label(name, (k,))) for k in (i, j)]
    else:
        factors = [fm.node("call", fm.name(source.name), sample.name) for sample in model.samples(row)]
        if row.at[0] != row.at[1]:
            mirror = model.formula(Row(row.family, row.at[::-1])).parts[0]
            entry = fm.times(reciprocal(2), fm.total([entry, mirror]))
    return fm.node("relation", entry, fm.node("dot", *factors), datum="==")


def block_name(model: Model, block: int) -> str:
    if model.averaging and model.averaging.over == MEMBERS and block < model.blocks:
        return ("the means over the members", "the deviations from the means")[block]
    return f"block {block + 1}" if block < model.blocks else f"matrix {block - model.blocks + 1}"


def coordinates(square: Square, basis: tuple[Axis, ...]) -> list[Any]:
    """The coefficient of each basis vector in a square. An axis `x - origin` is known by its first term."""
    found: dict[Formula, Any] = {}

    def gather(formula: Formula, factor: Any) -> None:
        if formula.operation in ("sum", "times"):
            for part in formula.parts:
                gather(part, factor * formula.datum if formula.operation == "times" else factor)
        else:
            found[formula] = found.get(formula, 0) + factor

    gather(square.vector, 1)
    return [found.get(axis.name.parts[0] if axis.name.operation == "sum" else axis.name, 0) for axis in basis]
