"""The rows of a table as curves along one parameter, and expressions in their parameters."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from pepc.errors import PepcError, suggestion
from pepc.limits import Limits
from pepc.lowering.branches import evaluate_known
from pepc.lowering.values import is_number, kind
from pepc.spec.decoding import spec_source
from pepc.spec.expressions import Clause, Name, Step
from pepc.spec.parse_tree import normal_name
from pepc.spec.parser import parse_expression
from pepc.studies.sweeps.tables.rows import FAILED, Row, described, exact, is_real, plain

References = str | Iterable[str] | Mapping[str, str]


class Series(NamedTuple):
    """The rows of one spec that differ only in the parameter `x`."""

    label: str
    x: str
    rows: list[Row]

    def reliable(self, start: float | None) -> tuple[list[float], list[Row]]:
        """The places from `start` on, and their rows, where the value is optimal and told from 0."""
        rows = [row for row in self.rows if row.status == "optimal" and row.value and not row.message]
        rows = [row for row in rows if start is None or row.cell[self.x] >= start]
        return [row.cell[self.x] for row in rows], rows


def abscissa(cells: Sequence[Mapping[str, Any]], x: str | None, numeric: bool) -> str:
    """By default the swept parameter with the most values; one that takes numbers, if any such varies."""

    def merit(name: str) -> tuple[bool, int]:
        count = len({json.dumps(cell[name]) for cell in cells})
        return count > 1 and all(is_real(cell[name]) for cell in cells), count

    x = max(cells[0], key=merit) if x is None else normal_name(x)
    if x not in cells[0]:
        raise PepcError(f"{x} is not swept{suggestion(x, cells[0]) or '; the sweep is over ' + ', '.join(cells[0])}")
    if numeric and not all(is_real(cell[x]) for cell in cells):
        raise PepcError(f"a formula in {x} needs numbers, and {x} takes other values")
    return x


def split(rows: Sequence[Row], x: str | None, numeric: bool) -> list[Series]:
    x = abscissa([row.cell for row in rows], x, numeric)
    several = len({row.spec for row in rows}) > 1
    varying = [name for name in rows[0].cell if name != x and any(r.cell[name] != rows[0].cell[name] for r in rows)]
    groups: dict[str, Series] = {}
    for row in rows:
        rest = {name: row.cell[name] for name in varying}
        label = ", ".join(filter(None, [row.spec if several or not rest else "", described(rest)]))
        groups.setdefault(json.dumps([row.spec, rest]), Series(label, x, [])).rows.append(row)
    if all(is_real(row.cell[x]) for row in rows):
        for series in groups.values():
            series.rows.sort(key=lambda row: row.cell[x])
    return list(groups.values())


def labelled(references: References) -> dict[str, str]:
    """Label to expression."""
    if isinstance(references, Mapping):
        return dict(references)
    return {text: text for text in ([references] if isinstance(references, str) else references)}


def require_names(expression: str, parameters: Iterable[str]) -> None:
    """Refuse an expression with bad syntax or an unknown name, before there are rows to evaluate it at."""
    limits = Limits()
    node = parse_expression(spec_source(expression.strip(), "the expression", limits), limits)
    known = {"value", *parameters} | {part.tag for part in _parts(node) if isinstance(part, Clause)}
    for part in _parts(node):
        if isinstance(part, Name) and part.tag not in known:
            try:
                evaluate_known(part.tag, "the expression", limits, dict.fromkeys(known, 1))
            except PepcError as error:
                raise PepcError(error.cause, part.span) from None


def _parts(node: Step) -> list[Step]:
    return [node, *(inner for part in node.parts for inner in _parts(part))]


def evaluated(expression: str, rows: Sequence[Row]) -> list[float | None]:
    """The expression at each row; None where it has no value. It is an error if it has none anywhere."""
    values: list[float | None] = []
    errors = []
    for row in rows:
        names = {"value": exact(row.value)} | {name: exact(value) for name, value in row.params.items()}
        try:
            found = evaluate_known(str(expression), "the expression", Limits(), names)
            if not is_number(found):
                raise PepcError(f"{expression} must give a number, not {kind(found)}")
            values.append(None if (number := plain(found)) is None else float(number))
        except PepcError as error:
            values.append(None)
            if row.status != FAILED:
                errors.append(error)
    if errors and all(value is None for value in values):
        raise errors[0]
    return values


def scaled(values: Sequence[float | None], factors: Sequence[float | None]) -> list[float | None]:
    return [None if a is None or b is None else plain(a * b) for a, b in zip(values, factors, strict=True)]


def scaled_title(scale: str) -> str:
    is_sum = any(sign in scale for sign in "+-")
    return f"({scale}) * value" if is_sum else f"{scale} * value"
