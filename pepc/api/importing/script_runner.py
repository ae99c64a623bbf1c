"""Running a script up to its problem. With `notebooks`, this is the only place where pepc runs code it is given."""

import contextlib
import functools
import os
import runpy
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple
from unittest import mock

from pepc.api.importing.from_pepit import Imported, imported
from pepc.api.importing.notebooks import CELL, code_cells, run_notebook
from pepc.api.importing.pepit_reader import pepit
from pepc.api.importing.workers import workers_in_this_process
from pepc.errors import PepcError
from pepc.limits import Limits

_IN_WORKERS = (
    "starts worker processes, and pepc cannot see a model that is built there; "
    "call the function that builds one directly, in the script's own process"
)


class Found(NamedTuple):
    spec: Imported
    place: str | None
    """That of the call of `solve` at which the script was stopped, as in `line 3`; None if it ran to its end."""


class _Stop(BaseException):
    """No `except Exception` of the script catches it."""


def import_script(path: str, arguments: Sequence[str], number: int, limits: Limits, unrolled: bool) -> Found:
    """The problem of the call of `solve` with that number, from 1. With no call, the last problem that was built."""
    _require_script(path)
    whole_path, problem_class = os.path.abspath(path), pepit().PEP
    make, solve = problem_class.__init__, problem_class.solve
    read, process = functools.partial(imported, limits=limits, unrolled=unrolled), os.getpid()
    built: list[Any] = []
    calls: list[Found | PepcError | None] = []

    def remember(problem: Any, *given: Any, **named: Any) -> None:
        make(problem, *given, **named)
        built[:] = [problem]

    def intercept(problem: Any, *given: Any, **named: Any) -> Any:
        if os.getpid() != process:
            return solve(problem, *given, **named)
        if len(calls) + 1 < number:
            calls.append(None)
            return solve(problem, *given, **named)
        if len(calls) < number:
            try:
                calls.append(Found(read(problem, at_solve=True), _place_in(whole_path, traceback.extract_stack())))
            except PepcError as error:
                calls.append(error)
        raise _Stop

    with mock.patch.multiple(problem_class, __init__=remember, solve=intercept), workers_in_this_process() as others:
        failure = _run(whole_path, arguments)
    if calls and isinstance(calls[-1], Found):
        return calls[-1]
    if calls and isinstance(calls[-1], PepcError):
        raise calls[-1]
    if others and not built:
        raise PepcError(f"{path} {_IN_WORKERS}")
    if failure:
        raise PepcError(_described(failure, path, _place_in(whole_path, traceback.extract_tb(failure.__traceback__))))
    if calls or (built and number > 1):
        times = "1 time" if len(calls) == 1 else f"{len(calls)} times"
        raise PepcError(f"{path} calls solve {times}, so it has no problem {number}")
    if not built:
        raise PepcError(f"{path} ran to its end and made no PEPit.PEP; if it only defines a function, add a call of it")
    return Found(read(built[0]), None)


def _require_script(path: str) -> None:
    if not os.path.isfile(path):
        raise PepcError(f"cannot read {path}: {'it is a folder' if os.path.isdir(path) else 'there is no such file'}")
    if path.lower().endswith(".pep"):
        raise PepcError(f"{path} is a spec already; pepc import takes a Python script or a notebook")


def _run(path: str, arguments: Sequence[str]) -> BaseException | None:
    """What ended the script, unless it ended well."""
    run: Callable[[str], object] = functools.partial(runpy.run_path, run_name="__main__")
    if path.lower().endswith(".ipynb"):
        run = functools.partial(run_notebook, code_cells(path))
    try:
        with _as_a_program(path, arguments):
            run(path)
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


def _place_in(path: str, frames: Sequence[Any]) -> str | None:
    """The innermost of the frames that is in the script, or in a cell of the notebook."""
    for frame in reversed(frames):
        file, _, cell = (frame.filename or "").partition(CELL)
        if file == path:
            return f"line {frame.lineno} of cell {cell}" if cell else f"line {frame.lineno}"
    return None


def _described(failure: BaseException, path: str, line: str | None) -> str:
    if isinstance(failure, SyntaxError) and (own := _place_in(os.path.abspath(path), [failure])):
        return f"{path}, {own}: the script failed with {type(failure).__name__}: {failure.msg}"
    place = f"{path}, {line}" if line else path
    if isinstance(failure, SystemExit):
        return f"{place}: the script exited with {failure.code!r}; its own arguments go after --args"
    return f"{place}: the script failed with {type(failure).__name__}: {failure}".removesuffix(": ")
