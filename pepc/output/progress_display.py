"""Where the progress of a long search is shown: on standard error, or below a cell of a notebook."""

import contextvars
import shutil
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from pepc.errors import printable
from pepc.output.notebook.shell import running_shell
from pepc.progress import Report, Status, reported

_SECONDS_BETWEEN_LINES = 5
PROVING = "looking for a short proof, and checking it exactly"
WITNESSING = "looking for a worst case of low dimension"
BRACKETING = "looking for functions that attain it"


class OnStandardError:
    """A terminal gets one line that changes, and is gone at the end. A log gets a line now and then."""

    def __init__(self) -> None:
        self._width, self._next_line = 0, 0.0

    def __call__(self, report: Report) -> None:
        line = printable(str(report))
        if sys.stderr.isatty():
            line = line[: shutil.get_terminal_size().columns - 1]
            print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)
            self._width = len(line)
        elif report.seconds >= self._next_line:
            print(line, file=sys.stderr, flush=True)
            self._next_line = report.seconds + _SECONDS_BETWEEN_LINES

    def close(self) -> None:
        if self._width:
            print("\r" + " " * self._width + "\r", end="", file=sys.stderr, flush=True)


class InNotebook:
    """One line that changes, and is gone at the end."""

    def __init__(self) -> None:
        self._handle: Any = None
        self._cell = contextvars.copy_context()  # A kernel knows by this which cell another thread writes for.

    def __call__(self, report: Report) -> None:
        self._cell.run(self._show, {"text/plain": str(report)})

    def _show(self, data: dict[str, str]) -> None:
        if self._handle is None:
            self._handle = sys.modules["IPython.display"].display(data, raw=True, display_id=True)
        else:
            self._handle.update(data, raw=True)

    def close(self) -> None:
        if self._handle is not None:
            self._show({"text/plain": ""})


def in_notebook() -> InNotebook | None:
    """None unless a Jupyter kernel runs this."""
    return InNotebook() if hasattr(running_shell(), "kernel") else None


@contextmanager
def shown_in_notebook(activity: str) -> Iterator[Status | None]:
    """None outside one."""
    display = in_notebook()
    with reported(Status(activity), display) as status:
        yield status if display else None


def shown_on_standard_error(activity: str) -> AbstractContextManager[Status]:
    return reported(Status(activity), OnStandardError())
