"""A row as the flat record that both stored formats hold, sealed by a checksum."""

import contextlib
import hashlib
import json
import re
from collections.abc import Mapping
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from pepc.errors import PepcError
from pepc.studies.sweeps.tables.rows import Row, exact, is_real, plain, short

VERSION = 1
RESULT_COLUMNS = ("value", "status", "accuracy", "kind", "message", "others")
_OWN_COLUMNS = ("spec", *RESULT_COLUMNS, "check")
_CHECK = re.compile(r"pepc([0-9]{1,9}):(.*)")
_ALTERED = "the row is not as pepc wrote it: a cell was edited, cut, or saved in a code page that changed it"
_SHOWN_WHOLE = 10**11
"""A spreadsheet shows all digits of a smaller integer."""
_DECIMALS = Context(prec=20)


class Stored(NamedTuple):
    """What a file holds."""

    rows: list[Row]
    faults: list[str]
    """For each row that cannot be trusted, its place and the cause."""
    has_additions: bool
    """There are columns or lines that pepc did not write."""


class Check(NamedTuple):
    """The last column. It is text, so a spreadsheet leaves it alone."""

    swept: list[str]
    numbers: list[float | None]
    """The swept parameters, the value and the accuracy with all their digits; None for what is no number."""
    key: str
    checksum: str


class BadRecord(Exception):
    """One row cannot be trusted."""


def column_of(parameter: str) -> str:
    return f"param {parameter}" if parameter.lower() in _OWN_COLUMNS else parameter


def fields(row: Row) -> dict[str, Any]:
    swept = {column_of(name): value for name, value in row.cell.items()}
    return {"spec": row.spec} | swept | {name: getattr(row, name) for name in RESULT_COLUMNS}


def record(row: Row) -> dict[str, Any]:
    numbers = [repr(value) if is_real(value) else "" for value in (*row.cell.values(), row.value, row.accuracy)]
    check = [f"pepc{VERSION}", *row.cell, "_".join(numbers), row.key, _checksum(row)]
    return fields(row) | {"check": ":".join(check)}


def require_version(version: object, name: str) -> None:
    if isinstance(version, str):
        raise PepcError(f'"version" in {name} must be an integer with no quotes around it, not "{version[:20]}"')
    if version != VERSION:
        advice = "; a newer pepc wrote it" if type(version) is int and version > VERSION else ""
        raise PepcError(f"{name} has the table format {repr(version)[:20]}, and this pepc reads {VERSION}{advice}")


def parsed_check(check: object, name: str) -> Check:
    match = _CHECK.fullmatch(check) if isinstance(check, str) else None
    if match:
        require_version(int(match[1]), name)
        with contextlib.suppress(ValueError):
            *swept, written, key, checksum = match[2].split(":")
            numbers = [plain(float(number)) if number else None for number in written.split("_")]
            if swept and len(numbers) == len(swept) + 2:
                return Check(swept, numbers, key, checksum)
    raise BadRecord("the row has no whole check, so it was cut or pepc did not write it")


def row_of(found: Mapping[str, Any], name: str) -> Row:
    """The row of a record, with rounded numbers restored, if its checksum holds."""
    check = parsed_check(found.get("check"), name)
    columns = [*map(column_of, check.swept), "value", "accuracy"]
    for column in (*columns, *_OWN_COLUMNS):
        if column not in found:
            raise BadRecord(f"the column {column} is missing")
    *swept, value, accuracy = (_restored(c, plain(found[c]), number) for c, number in zip(columns, check.numbers))
    spec, status, kind, message = texts = [plain(found[column]) for column in ("spec", "status", "kind", "message")]
    well_typed = all(number is None or is_real(number) for number in (value, accuracy))
    if not (well_typed and isinstance(found["others"], dict) and all(isinstance(text, str) for text in texts)):
        raise BadRecord(_ALTERED)
    value, accuracy = (None if number is None else float(number) for number in (value, accuracy))
    others = {parameter: plain(found["others"][parameter]) for parameter in sorted(found["others"])}
    row = Row(spec, dict(zip(check.swept, swept)), value, status, accuracy, kind, message, others, check.key)
    if _checksum(row) != check.checksum:
        raise BadRecord(_ALTERED)
    return row


def _restored(column: str, shown: Any, written: float | None) -> Any:
    if written is None:
        return shown
    if not (is_real(shown) and _is_rounding(shown, written)):
        now = "empty" if shown is None else short(shown)[:40]
        raise BadRecord(f"{column} is {now}, but pepc wrote {written}")
    return written


def _is_rounding(shown: float, written: float) -> bool:
    if type(written) is int and abs(written) < _SHOWN_WHOLE:
        return shown == written
    last_place = int(Decimal(repr(shown)).normalize(_DECIMALS).as_tuple().exponent)
    return abs(exact(shown) - exact(written)) <= Fraction(10) ** last_place / 2


def _checksum(row: Row) -> str:
    content = [row.spec, row.cell, plain(row.value), row.status, plain(row.accuracy), *row[5:]]
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:10]
