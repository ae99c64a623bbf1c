"""From a problem of PEPit to one of pepc: `reading` takes its floats, and `writing` finds a spec for them."""

import textwrap
import warnings
from typing import Any, NamedTuple

from pepc.api.importing.float_reading import Numbers
from pepc.api.importing.pepit_model import Model
from pepc.api.importing.pepit_reader import read
from pepc.api.importing.spec_writer import spec_text
from pepc.api.problem import Problem
from pepc.limits import Limits
from pepc.lowering.lowered_spec import Spec
from pepc.spec.decoding import spec_source

_ALL_OR_NOTHING = (
    "No constraint of this model has a constant, so its worst case is either 0 or unbounded. Its rounded coefficients "
    "may decide which. If it comes out unbounded, write their exact values into the spec, or bound the start."
)


class Imported(NamedTuple):
    text: str
    notes: list[str]
    """What the user should know. They stand in the text too, as comments."""


class _ImportedProblem(Problem):
    def __str__(self) -> str:
        return self.text


def from_pepit(problem: Any, limits: Limits | None = None) -> Problem:
    """The problem of a built `PEPit.PEP`, which is left as it was. It prints as a spec, which needs no PEPit.

    A float becomes a simple fraction if one is within a relative 1e-12, and otherwise a decimal of 15 digits.
    """
    text, notes = imported(problem)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    limits = limits or Limits()
    return _ImportedProblem(Spec(spec_source(text, "<PEPit>", limits), {}, limits))


def imported(problem: Any, at_solve: bool = False) -> Imported:
    numbers = Numbers()
    model = read(problem, numbers, at_solve)
    text = spec_text(model, numbers)
    notes = list(dict.fromkeys(model.notes))
    if numbers.has_rounded and _is_a_cone(model):
        notes.append(_ALL_OR_NOTHING)
    comments = "".join(f"# {line}\n" for note in notes for line in textwrap.wrap(note, 116))
    return Imported(comments + text, notes)


def _is_a_cone(model: Model) -> bool:
    """Whether every run, scaled by any factor, is a run too."""
    rows = [*model.rows, *(row for function in model.functions if function.laws for row in function.laws.rows)]
    entries = [entry for matrix in model.matrices for row in matrix.entries for entry in row]
    expressions = [*(row.expression for row in rows), *(metric.expression for metric in model.metrics), *entries]
    classes = [function.membership for function in model.functions if function.evaluations]
    return not any(None in expression for expression in expressions) and not any(c.has_a_size for c in classes)
