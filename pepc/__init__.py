"""pepc: a compiler for the worst-case analysis of optimization algorithms.

The names here are the whole public interface. Each is imported on first use, so that `pepc --help` and
`pepc verify` load no solver.
"""

import importlib
from typing import TYPE_CHECKING, Any

from pepc.errors import LimitError, PepcError, VerificationError
from pepc.gallery import example_names, example_text
from pepc.limits import Limits

if TYPE_CHECKING:
    from pepc.api.method import Method
    from pepc.api.problem import Problem, load, parse
    from pepc.api.proof import Proof
    from pepc.api.result import Result
    from pepc.api.witness import Witness
    from pepc.certificates.theorem import Theorem
    from pepc.certificates.verification import verify
    from pepc.studies import closed_forms
    from pepc.studies.interpolation import check_interpolation, interpolate
    from pepc.studies.sweeping import sweep
    from pepc.studies.table import Table
    from pepc.studies.tuning import tune

__version__ = "0.1.0"
__all__ = [
    "LimitError", "Limits", "Method", "PepcError", "Problem", "Proof", "Result", "Table", "Theorem",
    "VerificationError", "Witness", "check_interpolation", "closed_forms", "example_names", "example_text",
    "interpolate", "load", "parse", "sweep", "tune", "verify",
]  # fmt: skip
_HOMES = {
    "api.method": ("Method",),
    "api.problem": ("Problem", "load", "parse"),
    "api.proof": ("Proof",),
    "api.result": ("Result",),
    "api.witness": ("Witness",),
    "certificates.theorem": ("Theorem",),
    "certificates.verification": ("verify",),
    "studies.interpolation": ("check_interpolation", "interpolate"),
    "studies.sweeping": ("sweep",),
    "studies.table": ("Table",),
    "studies.tuning": ("tune",),
}


def __getattr__(name: str) -> Any:
    if name == "closed_forms":
        return importlib.import_module("pepc.studies.closed_forms")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"pepc.{module}"), name)
    raise AttributeError(f"module 'pepc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
