"""Running a user's script up to its problem. This is the only place where pepc runs code that it is given."""

import contextlib
import os
import runpy
import sys
import traceback
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple
from unittest import mock

from pepc.api.importing.from_pepit import Imported, imported
from pepc.api.importing.pepit_reader import pepit
from pepc.errors import PepcError


class Found(NamedTuple):
    spec: Imported
    line: int | None
    """That of the call of `solve` at which the script was stopped; None if it ran to its end."""


class _Stop(BaseException):
    """No `except Exception` of the script catches it."""


def import_script(path: str, arguments: Sequence[str], number: int) -> Found:
    """The problem of the call of `solve` with that number, from 1. With no call, the last problem that was built."""
    _require_script(path)
    whole_path, problem_class = os.path.abspath(path), pepit().PEP
    make, solve = problem_class.__init__, problem_class.solve
    built: list[Any] = []
    calls: list[Found | PepcError | None] = []

    def remember(problem: Any, *given: Any, **named: Any) -> None:
        make(problem, *given, **named)
        built[:] = [problem]

    def intercept(problem: Any, *given: Any, **named: Any) -> Any:
        if len(calls) + 1 < number:
            calls.append(None)
            return solve(problem, *given, **named)
        if len(calls) < number:
            try:
                calls.append(Found(imported(problem, at_solve=True), _line_in(whole_path, traceback.extract_stack())))
            except PepcError as error:
                calls.append(error)
        raise _Stop

    with mock.patch.multiple(problem_class, __init__=remember, solve=intercept):
        failure = _run(whole_path, arguments)
    if calls and isinstance(calls[-1], Found):
        return calls[-1]
    if calls and isinstance(calls[-1], PepcError):
        raise calls[-1]
    if failure:
        raise PepcError(_described(failure, path, _line_in(whole_path, traceback.extract_tb(failure.__traceback__))))
    if calls or (built and number > 1):
        times = "1 time" if len(calls) == 1 else f"{len(calls)} times"
        raise PepcError(f"{path} calls solve {times}, so it has no problem {number}")
    if not built:
        raise PepcError(f"{path} ran to its end and made no PEPit.PEP; if it only defines a function, add a call of it")
    return Found(imported(built[0]), None)


def _require_script(path: str) -> None:
    if not os.path.isfile(path):
        raise PepcError(f"cannot read {path}: {'it is a folder' if os.path.isdir(path) else 'there is no such file'}")
    if path.lower().endswith((".pep", ".ipynb")):
        raise PepcError(f"{path} is no Python script; in a notebook, call pepc.from_pepit(problem)")


def _run(path: str, arguments: Sequence[str]) -> BaseException | None:
    """What ended the script, unless it ended well."""
    try:
        with _as_a_program(path, arguments):
            runpy.run_path(path, run_name="__main__")
    except _Stop:
        pass
    except SystemExit as stop:
        return stop if stop.code else None
    except Exception as error:
        return error
    return None


@contextlib.contextmanager
def _as_a_program(path: str, arguments: Sequence[str]) -> Iterator[None]:
    """As under `python SCRIPT`, but standard output is kept for the spec, and relative paths for the command."""
    search = [os.path.dirname(os.path.realpath(path)), *sys.path]
    with (
        mock.patch.multiple(sys, argv=[path, *arguments], path=search),
        contextlib.redirect_stdout(sys.stderr),
        contextlib.chdir(os.getcwd()),
    ):
        yield


def _line_in(path: str, frames: traceback.StackSummary) -> int | None:
    own = [frame.lineno for frame in frames if frame.filename == path]
    return own[-1] if own else None


def _described(failure: BaseException, path: str, line: int | None) -> str:
    place = f"{path}, line {line}" if line else path
    if isinstance(failure, SystemExit):
        return f"{place}: the script exited with {failure.code!r}; its own arguments go after --args"
    return f"{place}: the script failed with {type(failure).__name__}: {failure}".removesuffix(": ")
