"""The IR as text, and the names of its rows."""

from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.model import FIXED, Model, Row
from pepc.ir.notation import text
from pepc.ir.vectors import Vector


def row_name(model: Model, row: Row) -> str:
    name = model.source(row).name
    if row.family == FIXED:
        return name
    points = ", ".join(text(sample.name) for sample in model.samples(row))
    return f"{name}({points}{'' if row.t is None else f'; t={text.number(row.t)}'})"


def vector_formula(model: Model, vector: Vector) -> Formula:
    """The vector as a combination of named basis vectors."""
    return fm.total(
        [
            fm.times(part[axis.unknown], axis.name)
            for block, part in sorted(vector.by_block().items())
            for axis in model.bases[block]
            if axis.unknown in part
        ]
    )


def model_text(model: Model) -> str:
    lines = [f"branch {', '.join(model.picks)}"] if model.picks else []
    for block, basis in enumerate(model.bases):
        kind = f"block {block + 1}" if block < model.blocks else f"matrix {block - model.blocks + 1}"
        lines += [f"{kind}: Gram matrix of {len(basis)} vectors", *(f"    {text(axis.name)}" for axis in basis)]
    lines += [f"scalars: {len(model.scalars)}", *(f"    {text(scalar.name)}" for scalar in model.scalars)]
    if model.origin:
        lines.append(f"origin: {text(model.origin)}")
    lines += [f"substituted: {text(equation)}" for equation in model.equations]
    for index, oracle in enumerate(model.oracles):
        kind, image = ("operator", "image") if oracle.is_operator else ("function", "gradient")
        lines.append(f"{kind} {text(oracle.name)}: {oracle.membership}, at {len(oracle.samples)} points")
        for sample in oracle.samples:
            point, gradient = (text(vector_formula(model, model.vectors[i])) for i in sample.vectors[:2])
            lines += [f"    {text(sample.name)} = {point}", f"        {image}: {gradient}"]
        for family in model.families:
            if family.oracles[0] == index:
                which = "all" if family.tuples is None else f"{len(family.tuples)} tuples"
                lines.append(f"    {family.name}, for {which} {', '.join('xyz'[: len(family.oracles)])}:")
                lines.append(f"        {text(family.formula)}")
    lines += dict.fromkeys(f"assume {row.name}: {text(row.formula)}" for row in model.constraints)
    lines.append(f"{'maximize' if model.maximize else 'minimize'} {text(model.objective_formula)}")
    return "\n".join(lines)
