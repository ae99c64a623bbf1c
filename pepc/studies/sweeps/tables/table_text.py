"""A table for the eye, as text and as HTML."""

import html
from collections.abc import Mapping, Sequence

from pepc.errors import printable
from pepc.studies.sweeps.tables.records import column_of
from pepc.studies.sweeps.tables.rows import BY_MEANS, FROM_NECESSARY, WITH_A_WINDOW, Row, described, short

Extras = Mapping[str, Sequence[float | None]]
_MOST_MESSAGES, _MOST_OPEN, _MOST_SHOWN = 10, 12, 500


def caveat(rows: Sequence[Row]) -> list[str]:
    """What the numbers are."""
    sentences = ["Values are numerical estimates."] if any(row.kind for row in rows) else []
    plain = [row._replace(kind=row.kind.partition(WITH_A_WINDOW)[0]) for row in rows]
    if (whose := _whose(plain, FROM_NECESSARY)) is not None:
        sentences.append(f"The conditions{whose} are only necessary, so the bounds may not be tight.")
    if (whose := _whose(rows, BY_MEANS)) is not None:
        sentences.append(f"The bounds{whose} are by means, so they may not be tight.")
    for kind in dict.fromkeys(row.kind for row in rows if WITH_A_WINDOW in row.kind):
        window, whose = kind.partition(WITH_A_WINDOW)[2], _whose(rows, kind)
        sentences.append(f"The bounds{whose} are from a window of {window}, so they are valid but may not be tight.")
    return sentences


def _whose(rows: Sequence[Row], kind: str) -> str | None:
    """Words for the rows of this kind: empty if they are all, and None if there are none."""
    if not (specs := list(dict.fromkeys(row.spec for row in rows if row.kind == kind))):
        return None
    others = [row for row in rows if row.kind not in ("", kind)]
    if any(row.spec in specs for row in others):
        return " for some cells"
    return f" for {', '.join(specs)}" if others else ""


def table_text(rows: Sequence[Row], extras: Extras) -> str:
    lines = _cells(rows, extras)
    widths = [max(map(len, column)) for column in zip(*lines)]
    body = ["  ".join(cell.ljust(width) for cell, width in zip(line, widths)).rstrip() for line in lines]
    return "\n".join([*body, *_notes(rows)])


def table_html(rows: Sequence[Row], drawing: str = "") -> str:
    """`drawing` is HTML, and stands first. A long table is folded, and a very long one is cut."""
    header, *lines = _cells(rows, {})
    lines = lines[:_MOST_SHOWN]

    def line(cells: Sequence[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(line(cells, "td") for cells in lines)
    notes = "<br>".join(map(html.escape, _notes(rows)))
    table = f"<table><thead>{line(header, 'th')}</thead><tbody>{body}</tbody></table>"
    if len(rows) > _MOST_OPEN:
        summary = f"The {len(rows)} rows" if len(lines) == len(rows) else f"The first {len(lines)} of {len(rows)} rows"
        table = f"<details><summary>{summary}</summary>{table}</details>"
    # The classes keep MathJax, in a notebook, from reading dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{drawing}{table}<p>{notes}</p></div>'


def _cells(rows: Sequence[Row], extras: Extras) -> list[list[str]]:
    columns = [("spec", [row.spec for row in rows])] * (len({row.spec for row in rows}) > 1)
    columns += [(column_of(name), [short(row.cell[name]) for row in rows]) for name in rows[0].cell]
    for title, numbers in [("value", [row.value for row in rows]), *extras.items()]:
        columns.append((printable(title), ["-" if number is None else short(number) for number in numbers]))
    columns.append(("status", [row.status for row in rows]))
    return [list(line) for line in zip(*([title, *cells] for title, cells in columns))]


def _notes(rows: Sequence[Row]) -> list[str]:
    groups: dict[tuple[str, str], list[Row]] = {}
    for row in rows:
        if row.message:
            groups.setdefault((row.spec, row.message), []).append(row)
    notes = [
        f"{spec} {described(first.cell)}{f' and {len(more)} more' if more else ''}: {message}"
        for (spec, message), (first, *more) in groups.items()
    ]
    if len(notes) > _MOST_MESSAGES:
        notes[_MOST_MESSAGES:] = [f"{len(notes) - _MOST_MESSAGES} more messages are in the column message."]
    return notes + caveat(rows)
