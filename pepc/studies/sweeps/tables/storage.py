"""Tables in files."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pepc.errors import PepcError
from pepc.output.file_kinds import TABLE
from pepc.output.files import require_writable, suffix_of, write_file
from pepc.spec.decoding import decode
from pepc.studies.sweeps.tables.records import VERSION, BadRecord, Stored, record, require_version, row_of
from pepc.studies.sweeps.tables.rows import Row
from pepc.studies.sweeps.tables.spreadsheet import csv_text, read_csv

_FORMAT = "pepc table"


def document(rows: Sequence[Row]) -> dict[str, Any]:
    return {"format": _FORMAT, "version": VERSION, "over": list(rows[0].cell), "rows": [record(row) for row in rows]}


def write_table(path: str | os.PathLike[str], rows: Sequence[Row]) -> None:
    is_csv = suffix_of(path, TABLE) == ".csv"
    write_file(path, csv_text(rows) if is_csv else json.dumps(document(rows), indent=2, allow_nan=False) + "\n", TABLE)


def require_unedited(path: str | os.PathLike[str]) -> None:
    """A sweep keeps a copy of a table that was edited. Anything else must leave it alone."""
    require_writable(path, TABLE)
    if os.path.isfile(path) and (data := Path(path).read_bytes()).strip():
        try:
            stored = parse_table(data, os.fspath(path))
            cause = "it has been edited since pepc wrote it" if stored.has_additions or stored.faults else None
        except PepcError as error:
            cause = error.cause
        if cause:
            advice = "it is left as it is, so delete it or write to another file"
            raise PepcError(f"cannot write {os.fspath(path)}: {cause}; {advice}")


def parse_table(data: bytes, name: str) -> Stored:
    """The content decides the format, not the name."""
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise PepcError(f"{name} is a workbook or an archive, not a table of pepc sweep; save it as CSV")
    text = decode(data, name)[0].lstrip("\ufeff")
    try:
        return _read_json(text, name) if text.lstrip().startswith("{") else read_csv(text, name)
    except RecursionError:
        raise PepcError(f"{name} is not a table of pepc sweep: it nests too deeply") from None


def _read_json(text: str, name: str) -> Stored:
    try:
        content = json.loads(text)
    except ValueError as error:
        raise PepcError(f"{name} is not valid JSON: {error}") from None
    if content.get("format") != _FORMAT:
        raise PepcError(f'{name} is not a table of pepc sweep: it lacks "format": "{_FORMAT}"')
    require_version(content.get("version"), name)
    if not isinstance(content.get("rows"), list):
        raise PepcError(f'{name} is damaged: it has no list of "rows"')
    rows, faults, has_additions = [], [], not content.keys() <= {"format", "version", "over", "rows"}
    for number, found in enumerate(content["rows"], 1):
        try:
            rows.append(row_of(found if isinstance(found, dict) else {}, name))
            has_additions |= found.keys() != record(rows[-1]).keys()
        except BadRecord as fault:
            faults.append(f"row {number}: {fault}")
    return Stored(rows, faults, has_additions)
