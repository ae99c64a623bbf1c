"""Tables as CSV: written plainly, and read as spreadsheets save them.

The reader may guess freely, at a decimal comma for one, because the checksum of each row refutes a wrong guess.
"""

import csv
import io
import json
import re
from collections.abc import Iterable, Sequence
from typing import Any

from pepc.errors import PepcError
from pepc.studies.sweeps.tables.records import (
    RESULT_COLUMNS,
    BadRecord,
    Stored,
    column_of,
    parsed_check,
    record,
    row_of,
)
from pepc.studies.sweeps.tables.rows import Row

_DELIMITERS = ",;\t|"
_TEXT_COLUMNS = ("spec", "status", "kind", "message", "check")
_WORDS = {"true": True, "false": False, "none": None, "": None}
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_LINES_ABOVE_HEADER = 50


def csv_text(rows: Sequence[Row]) -> str:
    lines = io.StringIO()
    writer = csv.writer(lines, lineterminator="\n")
    records = [record(row) for row in rows]
    writer.writerow(records[0])
    writer.writerows([_written(column, value) for column, value in found.items()] for found in records)
    return lines.getvalue()


def _written(column: str, value: Any) -> str:
    if value is None or (value == "" and column in _TEXT_COLUMNS):
        return ""
    if not isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    # The apostrophe keeps a spreadsheet from taking the text for a formula or a number.
    is_word = value[:1].isalpha() and value.lower() not in _WORDS
    return value if is_word else f"'{value}"


def read_csv(text: str, name: str) -> Stored:
    delimiter, skipped, header = _header(text, name)
    reader = csv.reader(_lines(text)[skipped + 1 :], delimiter=delimiter, skipinitialspace=True)
    rows, faults, has_additions = [], [], skipped > 0
    try:
        for cells in reader:
            if not "".join(cells).strip() or _stripped(cells) == header:
                continue
            try:
                found, places = _record(header, _stripped(cells), name)
                rows.append(row_of(found, name))
                has_additions |= any(cell.strip() for place, cell in enumerate(cells) if place not in places)
            except BadRecord as fault:
                faults.append(f"line {skipped + 1 + reader.line_num}: {fault}")
    except csv.Error as error:
        faults.append(f"line {skipped + 1 + reader.line_num}: {error}")
    return Stored(rows, faults, has_additions)


def _lines(text: str) -> list[str]:
    return io.StringIO(text.rstrip("\x1a\0"), newline=None).readlines()


def _stripped(cells: Iterable[str]) -> list[str]:
    return [cell.strip() for cell in cells]


def _header(text: str, name: str) -> tuple[str, int, list[str]]:
    """The delimiter, the number of lines above the header, and its titles."""
    for skipped, line in enumerate(_lines(text)[:_LINES_ABOVE_HEADER]):
        for delimiter in _DELIMITERS:
            titles = [title.strip().strip('"').strip() for title in line.split(delimiter)]
            if {"value", "status", "check"} <= {title.lower() for title in titles}:
                return delimiter, skipped, titles
    raise PepcError(f"{name} is not a table of pepc sweep: it has no header with the columns value, status and check")


def _record(header: Sequence[str], cells: Sequence[str], name: str) -> tuple[dict[str, Any], set[int]]:
    """The record of a line, and the places of the cells that it uses."""
    used = set()

    def cell(column: str) -> str:
        places = [at for at, title in enumerate(header) if title == column]
        places = places or [at for at, title in enumerate(header) if title.lower() == column.lower()]
        if len(places) != 1:
            raise BadRecord(f"the column {column} {'stands twice' if places else 'is missing'}")
        used.add(places[0])
        return cells[places[0]] if places[0] < len(cells) else ""

    swept = map(column_of, parsed_check(cell("check").removeprefix("'"), name).swept)
    found = {column: _parsed(cell(column)) for column in (*swept, *RESULT_COLUMNS) if column not in _TEXT_COLUMNS}
    return found | {column: cell(column).removeprefix("'") for column in _TEXT_COLUMNS}, used


def _parsed(cell: str) -> Any:
    if cell.startswith("'"):
        return cell[1:]
    if cell.lower() in _WORDS:
        return _WORDS[cell.lower()]
    if _NUMBER.fullmatch(number := cell.replace(",", ".").replace("−", "-")):
        return float(number)
    try:
        return json.loads(cell) if cell[0] in "[{" else cell
    except ValueError:
        return cell
