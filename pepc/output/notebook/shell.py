"""The IPython shell that runs pepc, if one does. Nothing here imports IPython."""

import sys
from collections.abc import Iterable
from typing import Any


def running_shell() -> Any:
    """None outside IPython and Jupyter."""
    get_ipython = getattr(sys.modules.get("IPython"), "get_ipython", None)
    return get_ipython() if get_ipython else None


def name_of_code(path: str) -> str:
    """A kernel runs each cell as a temporary file. Its user knows it as In[3]."""
    named = (shell := running_shell()) and hasattr(shell.compile, "format_code_name")
    return found[1] if named and (found := shell.compile.format_code_name(path)) else path


def warn_once(shell: Any, warnings: Iterable[str]) -> None:
    """On standard error, as the commands do. A cell that loads a spec in a loop gets each warning once."""
    cell, printed = shell.meta.get("pepc_warnings", (None, ()))
    printed = set(printed if cell == shell.execution_count else ())
    for warning in warnings:
        if warning not in printed:
            print(warning, file=sys.stderr)
            printed.add(warning)
    shell.meta["pepc_warnings"] = shell.execution_count, printed
