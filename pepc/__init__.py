"""pepc: a compiler for the worst-case analysis of optimization algorithms.

The names here are the whole public interface. Each is imported on first use, so that `pepc --help` and
`pepc verify` load no solver.
"""

import importlib
from typing import TYPE_CHECKING, Any

from pepc.errors import LimitError, PepcError, VerificationError
from pepc.limits import Limits
from pepc.spec.gallery import example_names, example_text
from pepc.version import __version__ as __version__

if TYPE_CHECKING:
    from pepc import closed_forms
    from pepc.api.general_proof import GeneralProof
    from pepc.api.importing.from_pepit import from_pepit
    from pepc.api.method import Method
    from pepc.api.problem import Problem, load, parse
    from pepc.api.proof import Proof
    from pepc.api.result import Result
    from pepc.api.theorems import verify
    from pepc.api.witness import Witness
    from pepc.checker.finite_theorem import Theorem
    from pepc.studies.interpolation.checking import check_interpolation, interpolate
    from pepc.studies.sweeps.sweeping import sweep
    from pepc.studies.sweeps.tables.table import Table
    from pepc.studies.tuning.tuning import tune


__all__ = [
    "GeneralProof",
    "LimitError", "Limits", "Method", "PepcError", "Problem", "Proof", "Result", "Table", "Theorem",
    "VerificationError", "Witness", "check_interpolation", "closed_forms", "example_names", "example_text",
    "from_pepit", "interpolate", "load", "parse", "sweep", "tune", "verify",
]  # fmt: skip
_HOMES = {
    "api.general_proof": ("GeneralProof",),
    "api.method": ("Method",),
    "api.problem": ("Problem", "load", "parse"),
    "api.proof": ("Proof",),
    "api.result": ("Result",),
    "api.witness": ("Witness",),
    "checker.finite_theorem": ("Theorem",),
    "api.theorems": ("verify",),
    "api.cell_magic": ("load_ipython_extension",),
    "api.importing.from_pepit": ("from_pepit",),
    "studies.interpolation.checking": ("check_interpolation", "interpolate"),
    "studies.sweeps.sweeping": ("sweep",),
    "studies.sweeps.tables.table": ("Table",),
    "studies.tuning.tuning": ("tune",),
}


def __getattr__(name: str) -> Any:
    if name == "closed_forms":
        return importlib.import_module("pepc.closed_forms")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"pepc.{module}"), name)
    raise AttributeError(f"module 'pepc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
