"""A quick start for the command, whose imports would otherwise take ten times as long as a small solve."""

import gc
import importlib
import importlib.util
import sys
from typing import Any


def collect_garbage_rarely() -> None:
    """Imports make many objects and no garbage."""
    gc.set_threshold(500_000)


def defer_sympy() -> None:
    """Specs need only `sympy.core`, a third of the package. The rest loads if anything ever asks for it."""
    found = importlib.util.find_spec("sympy")
    if "sympy" in sys.modules or found is None or found.loader is None:
        return
    loader, package = found.loader, importlib.util.module_from_spec(found)

    def complete(name: str) -> Any:
        del package.__dict__["__getattr__"]
        loader.exec_module(package)
        return getattr(package, name)

    sys.modules["sympy"] = package
    try:
        importlib.import_module("sympy.core")
        package.__dict__["__getattr__"] = complete
    except (ImportError, AttributeError):  # A version whose core needs the rest gets the ordinary import.
        for name in [name for name in sys.modules if name.partition(".")[0] == "sympy"]:
            del sys.modules[name]
