"""A table for a paper: LaTeX that needs only amsmath and amssymb, to be read with \\input."""

import os
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.output.file_kinds import LATEX_TABLE
from pepc.output.markup.latex import inline
from pepc.output.markup.tex import escaped
from pepc.studies.sweeps.tables.quantities import BOUND, expression, scaled_by
from pepc.studies.sweeps.tables.rows import NEAR_ZERO, Row, is_real, short
from pepc.studies.sweeps.tables.series import evaluated, scaled, scaled_title, split
from pepc.studies.sweeps.tables.table_text import caveat

_MOST_ROWS, _MOST_SERIES = 30, 5
_MARKS = {r"\dagger": "The solver did not reach its usual accuracy.", r"\ddagger": "The value cannot be told from 0."}
Column = tuple[str, list[str]]


def is_latex(path: str | os.PathLike[str] | None) -> bool:
    return path is not None and Path(path).suffix.lower() in LATEX_TABLE.suffixes


def table_latex(
    rows: Sequence[Row],
    quantity: Formula,
    x: str | None,
    scale: str | None,
    references: Mapping[str, str],
    title: str | None,
) -> str:
    """One float, or several if the rows need more than a page."""
    extras = [(_heading(label, text), list(map(_number, evaluated(text, rows)))) for label, text in references.items()]
    if scale:
        values = scaled([row.value for row in rows], evaluated(scale, rows))
        formula = scaled_by(scale, BOUND)
        extras.append((inline([formula or scaled_title(scale)]), list(map(_number, values))))
    columns = (not extras and _side_by_side(rows, x)) or [*_places(rows), ("Bound", list(map(_value, rows))), *extras]
    head, *lines = (" & ".join(cells) + r" \\" for cells in zip(*([name, *cells] for name, cells in columns)))
    notes = " ".join(f"${{}}^{mark}${note}" for mark, note in _MARKS.items() if any(mark in line for line in lines))
    caption = " ".join(
        filter(
            None,
            [
                f"{escaped(title.rstrip('.'))}." if title else _subject(rows, quantity),
                *map(escaped, caveat(rows)),
                notes,
            ],
        )
    )
    floats = ["% A table of pepc sweep."]
    for start in range(0, len(lines), _MOST_ROWS):
        heading = f"Continued. {caption}" if start else caption
        floats += [r"\begin{table}[htbp]", r"\centering", f"\\caption{{{heading}}}"]
        floats += [r"\smallskip", r"\renewcommand{\arraystretch}{1.2}", f"\\begin{{tabular}}{{{'l' * len(columns)}}}"]
        floats += [
            r"\hline",
            head,
            r"\hline",
            *lines[start : start + _MOST_ROWS],
            r"\hline",
            r"\end{tabular}",
            r"\end{table}",
        ]
    return LATEX_TABLE.sealed("\n".join([*floats, ""]))


def _heading(label: str, text: str) -> str:
    return inline([(expression(text) if label == text else None) or label])


def _places(rows: Sequence[Row]) -> list[Column]:
    specs = [("Method", [_plain(row.spec) for row in rows])] * (len({row.spec for row in rows}) > 1)
    return specs + [(inline([fm.name(name)]), [_plain(row.cell[name]) for row in rows]) for name in rows[0].cell]


def _side_by_side(rows: Sequence[Row], x: str | None) -> list[Column] | None:
    """One column for each series, if they are few and have the same places."""
    first, *others = found = split(rows, x, False)
    places = [row.cell[first.x] for row in first.rows]
    if not 0 < len(others) < _MOST_SERIES or any([row.cell[first.x] for row in each.rows] != places for each in others):
        return None
    columns = [(inline([fm.name(first.x)]), list(map(_plain, places)))]
    for each in found:
        row = each.rows[0]
        spec = [escaped(row.spec)] if any(other.spec != row.spec for other in rows) else []
        settings = [_setting(name, value) for name, value in row.cell.items() if name != first.x]
        columns.append((", ".join([*spec, *settings]), list(map(_value, each.rows))))
    return columns


def _subject(rows: Sequence[Row], quantity: Formula) -> str:
    specs = " and ".join(dict.fromkeys(escaped(row.spec) for row in rows))
    solved = [row.others for row in rows if row.kind] or [{}]
    fixed = [_setting(name, value) for name, value in solved[0].items() if all(o.get(name) == value for o in solved)]
    bounded = "" if quantity == BOUND else f" on {inline([quantity])}"
    settings = f", with {', '.join(fixed)}" if fixed else ""
    return f"Worst-case bounds{bounded} for {specs}{settings}."


def _setting(name: str, value: Any) -> str:
    return f"{inline([fm.name(name)])} $=$ {_plain(value)}".replace("$ $=$ $", " = ")


def _plain(value: Any) -> str:
    """The braces keep a bracket or a star from being read as a part of the line break before it."""
    if is_real(value):
        return _typeset(Decimal(short(value)))
    return f"({', '.join(map(_plain, value))})" if isinstance(value, list) else f"{{{escaped(short(value))}}}"


def _value(row: Row) -> str:
    if row.value is None:
        return escaped(row.status)
    marks = "" if row.status == "optimal" else r"\dagger"
    if row.message == NEAR_ZERO:
        marks += r"\ddagger"
    return f"{_number(row.value)}${{}}^{{{marks}}}$" if marks else _number(row.value)


def _number(value: float | None) -> str:
    return "--" if value is None else _typeset(Decimal(f"{value:.5e}") if value else Decimal(0))


def _typeset(value: Decimal) -> str:
    """With all its digits, so that those of a column line up."""
    if not value or -4 <= value.adjusted() < 7:
        return f"${value:f}$"
    return f"${value.scaleb(-value.adjusted()):f} \\cdot 10^{{{value.adjusted()}}}$"
