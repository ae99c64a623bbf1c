"""Running the code cells of a notebook in plain Python. What only IPython understands is left out."""

import ast
import json
import os
import re
import sys
import types
from unittest import mock

from pepc.errors import PepcError

CELL = "\n"
"""In the file name of a cell's code, it stands between the notebook's path and the number of the cell."""
_PYTHON_CELLS = ("time", "capture", "prun", "timeit")
"""The cell magics whose body is Python that the notebook runs."""
_TIMED = re.compile(r"(\s*(?:[\w, ]+=\s*)?)%time\s+(.*)")
_NOT_PYTHON = re.compile(r"(\s*)(?:(?:[\w, ]+=\s*)?[%!?].*|[\w.*]+\?\??\s*|(?:pip|conda|cd|ls) .*)")


def code_cells(path: str) -> dict[int, str]:
    """By their place among all cells, from 1."""
    try:
        with open(path, encoding="utf-8-sig") as file:
            notebook = json.load(file)
        language = notebook.get("metadata", {}).get("kernelspec", {}).get("language", "python")
        cells = enumerate(notebook["cells"], 1)
        sources = {number: "".join(cell["source"]) for number, cell in cells if cell["cell_type"] == "code"}
    except OSError as error:
        raise PepcError(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise PepcError(f"{path} is no Jupyter notebook of format 4; open it in Jupyter and save it again") from error
    if not str(language).lower().startswith("python"):
        raise PepcError(f"{path} is a notebook in {language}, not in Python")
    return sources


def run_notebook(cells: dict[int, str], path: str) -> None:
    """In its own folder, as Jupyter does, and with figures that open no window."""
    module = types.ModuleType("__main__")
    vars(module).update(display=print, get_ipython=mock.MagicMock)
    os.chdir(os.path.dirname(path))
    main, sys.modules["__main__"] = sys.modules["__main__"], module
    try:
        with mock.patch.dict(os.environ, MPLBACKEND="agg"):
            for number, source in cells.items():
                name = f"{path}{CELL}{number}"
                exec(compile(_parsed(source, name), name, "exec"), vars(module))
    finally:
        sys.modules["__main__"] = main


def _parsed(source: str, name: str) -> ast.Module:
    """A line is taken for a magic only where Python refuses it, since `%` may also begin a continued line."""
    lines = source.split("\n")
    if magic := re.match(r"\s*%%(\w*)", source):
        if magic[1] not in _PYTHON_CELLS:
            return ast.parse("")
        lines[magic[0].count("\n")] = ""
    while True:
        try:
            return ast.parse("\n".join(lines), name)
        except SyntaxError as error:
            at = min(error.lineno or 1, len(lines)) - 1
            if timed := _TIMED.fullmatch(lines[at]):
                lines[at] = timed[1] + timed[2]
            elif skipped := _NOT_PYTHON.fullmatch(lines[at]):
                while lines[at].endswith("\\") and at + 1 < len(lines):
                    lines[at], at = "", at + 1
                lines[at] = f"{skipped[1]}pass"
            else:
                raise
