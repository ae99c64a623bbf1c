"""A row as the flat record that both stored formats hold, sealed by a checksum."""

import hashlib
import json
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from pepc.errors import PepcError
from pepc.studies.rows import Row, is_real, plain

VERSION = 1
RESULT_COLUMNS = ("value", "status", "accuracy", "kind", "message", "others")
_OWN_COLUMNS = ("spec", *RESULT_COLUMNS, "check")
_CHECK = re.compile(r"pepc([0-9]{1,9}):(.*)")
_ALTERED = "the row is not as pepc wrote it: digits were rounded, or a cell was edited or cut"


class Stored(NamedTuple):
    """What a file holds."""

    rows: list[Row]
    faults: list[str]
    """For each row that cannot be trusted, its place and the cause."""
    has_additions: bool
    """There are columns or lines that pepc did not write."""


class BadRecord(Exception):
    """One row cannot be trusted."""


def column_of(parameter: str) -> str:
    return f"param {parameter}" if parameter.lower() in _OWN_COLUMNS else parameter


def fields(row: Row) -> dict[str, Any]:
    swept = {column_of(name): value for name, value in row.cell.items()}
    return {"spec": row.spec} | swept | {name: getattr(row, name) for name in RESULT_COLUMNS}


def record(row: Row) -> dict[str, Any]:
    return fields(row) | {"check": ":".join([f"pepc{VERSION}", *row.cell, row.key, _checksum(row)])}


def require_version(version: object, name: str) -> None:
    if version != VERSION:
        advice = "; a newer pepc wrote it" if type(version) is int and version > VERSION else ""
        raise PepcError(f"{name} has the table format {str(version)[:20]}, and this pepc reads {VERSION}{advice}")


def swept_names(check: object, name: str) -> list[str]:
    """The parameters that the `check` of a record names."""
    match = _CHECK.fullmatch(check) if isinstance(check, str) else None
    if match:
        require_version(int(match[1]), name)
    if not match or match[2].count(":") < 2:
        raise BadRecord("the row has no whole check, so it was cut or pepc did not write it")
    return match[2].split(":")[:-2]


def row_of(found: Mapping[str, Any], name: str) -> Row:
    """The row of a record, if its checksum holds."""
    swept = swept_names(found.get("check"), name)
    for column in (*map(column_of, swept), *_OWN_COLUMNS):
        if column not in found:
            raise BadRecord(f"the column {column} is missing")
    *_, key, checksum = found["check"].split(":")
    numbers, texts = [found["value"], found["accuracy"]], [found[c] for c in ("spec", "status", "kind", "message")]
    for column, number in zip(("value", "accuracy"), numbers):
        if number is not None and not (is_real(number) and plain(number) is not None):
            raise BadRecord(f"the {column} {str(number)[:40]} is not a number")
    if not isinstance(found["others"], dict) or not all(isinstance(text, str) for text in texts):
        raise BadRecord(_ALTERED)
    value, accuracy = (None if number is None else float(plain(number)) for number in numbers)
    spec, status, kind, message = map(plain, texts)
    cell = {parameter: plain(found[column_of(parameter)]) for parameter in swept}
    others = {parameter: plain(found["others"][parameter]) for parameter in sorted(found["others"])}
    row = Row(spec, cell, value, status, accuracy, kind, message, others, key)
    if _checksum(row) != checksum:
        raise BadRecord(_ALTERED)
    return row


def _checksum(row: Row) -> str:
    content = [row.spec, row.cell, plain(row.value), row.status, plain(row.accuracy), *row[5:]]
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:10]
