"""The output file of a running sweep: what it already holds, and keeping it up to date."""

import itertools
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from pepc.clock import Deadline
from pepc.errors import PepcError
from pepc.output.file_kinds import TABLE
from pepc.output.files import FileInUse, require_writable, write_file
from pepc.spec.decoding import STORED_FILE_FACTOR, read_bytes
from pepc.studies.sweeps.sweep_cells import Cell
from pepc.studies.sweeps.tables.rows import FAILED, WITH_A_WINDOW, Row
from pepc.studies.sweeps.tables.storage import parse_table, write_table

# Each write replaces the whole file. Past this many rows, writes are spaced so that they take a tenth of the time.
_ALWAYS_WRITTEN, _PAUSE_FACTOR = 200, 10
_IN_USE_SECONDS = 30


class Journal:
    def __init__(self, path: str | os.PathLike[str], report: Callable[[str], None]) -> None:
        require_writable(path, TABLE)
        self._path, self._report = Path(path), report
        self._written = 0
        # A pipe or a device cannot be replaced, so it gets the table once, at the end.
        self._pause = Deadline(None if self._path.exists() and not self._path.is_file() else 0)

    def reusable(self, cells: Sequence[Cell]) -> dict[int, Row]:
        """The rows of the file that these cells would give again. A file with anything else in it is copied aside."""
        name = str(self._path)
        data = read_bytes(name, cells[0].limits, STORED_FILE_FACTOR) if self._path.is_file() else b""
        if not data.strip():
            return {}
        try:
            stored = parse_table(data, name)
        except PepcError as error:
            raise PepcError(f"{error.cause}; it is left as it is, so delete it or write to another file") from None
        finished = {row.key: row for row in stored.rows if row.status != FAILED}
        keys = [cell.key for cell in cells]
        foreign = finished.keys() - set(keys)
        for cell in (cell for cell in cells if foreign and cell._replace(moments=not cell.moments).key in foreign):
            was = "without" if cell.moments else "with"
            raise PepcError(f"{name} holds this sweep {was} moments; resume it so, or write to another file")
        _require_same_window(cells, [finished[key] for key in foreign], name)
        causes = [f"{len(stored.faults)} of its rows cannot be trusted ({fault})" for fault in stored.faults[:1]]
        if foreign:
            causes.append(f"{len(foreign)} of its rows are for another spec, other settings or other cells")
        if stored.has_additions:
            causes.append("it has columns or lines that pepc did not write")
        if causes:
            self._report(f"{name} is kept as {self._copy(data)}: {'; '.join(causes)}")
        rows = {at: cells[at].adopted(finished[key]) for at, key in enumerate(keys) if key in finished}
        if rows:
            self._report(f"{name} already holds {len(rows)} of {len(cells)} cells")
        return rows

    def _copy(self, data: bytes) -> Path:
        names = (self._path.with_stem(f"{self._path.stem}.old{number}") for number in itertools.count(1))
        copy = next(n for n in names if not os.path.lexists(n) or (n.is_file() and _holds(n, data)))
        write_file(copy, data, TABLE)
        return copy

    def update(self, rows: Mapping[int, Row]) -> None:
        if not self._pause.has_passed():
            return
        try:
            self._write(rows)
        except FileInUse:
            self._pause = Deadline(_IN_USE_SECONDS)
            self._report(f"{self._path} is open in another program; the sweep goes on, and writes it once it is closed")

    def flush(self, rows: Mapping[int, Row]) -> None:
        """The last write. The rows of a file that is still in use go to another."""
        try:
            self._write(rows)
        except FileInUse as error:
            names = (self._path.with_stem(f"{self._path.stem}.new{number}") for number in itertools.count(1))
            self._path = next(name for name in names if not os.path.lexists(name))
            self._write(rows)
            self._report(f"{error.cause}; the rows are in {self._path}")

    @property
    def name(self) -> str:
        """That of the file that has the rows."""
        return str(self._path)

    def _write(self, rows: Mapping[int, Row]) -> None:
        if len(rows) == self._written:
            return
        pause = Deadline()
        write_table(self._path, [rows[position] for position in sorted(rows)])
        self._written = len(rows)
        if len(rows) > _ALWAYS_WRITTEN:
            pause.time_limit = _PAUSE_FACTOR * pause.elapsed()
            self._pause = pause


def _holds(path: Path, data: bytes) -> bool:
    return path.stat().st_size == len(data) and path.read_bytes() == data


def _require_same_window(cells: Sequence[Cell], foreign: Sequence[Row], name: str) -> None:
    keys = {row.key for row in foreign}
    for width in {row.kind.partition(WITH_A_WINDOW)[2] for row in foreign}:
        if any(cell._replace(window=int(width) if width.isdecimal() else None).key in keys for cell in cells):
            was = f"with a window of {width}" if width else "without a window"
            raise PepcError(f"{name} holds this sweep {was}; resume it so, or write to another file")
