"""What the values of a sweep are, for the axis of a chart and the head of a printed table."""

from collections.abc import Mapping, Sequence

from pepc.errors import PepcError, Source
from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.limits import Limits
from pepc.output.typesetting.paper_expressions import formula_of, objective_of
from pepc.spec.decoding import spec_source
from pepc.spec.parser import parse_expression, parse_program
from pepc.studies.sweeps.tables.rows import Row

Sources = Mapping[str, tuple[Source, Limits]]
"""The specs of a table, by their labels. A table that is read from a file has none."""
BOUND = fm.phrase("bound")


def measured(rows: Sequence[Row], sources: Sources) -> Formula:
    """The objective, if all specs have the same one and it is short."""
    specs = {row.spec for row in rows}
    found = {objective_of(parse_program(*sources[spec])) if spec in sources else None for spec in specs}
    return (found.pop() if len(found) == 1 else None) or BOUND


def expression(text: str) -> Formula | None:
    """In the parameters, and `value` for the bound."""
    limits = Limits()
    try:
        formula = formula_of(parse_expression(spec_source(text.strip(), "the expression", limits), limits))
    except PepcError:
        return None
    return formula and formula.rewritten(lambda part: BOUND if part == fm.name("value") else None)


def scaled_by(scale: str, quantity: Formula) -> Formula | None:
    factor = expression(scale)
    return factor and fm.node("product", factor, fm.phrase(fm.name("×"), BOUND) if quantity == BOUND else quantity)
