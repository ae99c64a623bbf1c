"""The bundled classes and steps. Each is one file in the language of specs, read when a spec first names it."""

import functools
from pathlib import Path

from pepc.errors import Source
from pepc.frontend.parser import parse_program
from pepc.frontend.statements import ClassDefinition, StepDefinition
from pepc.limits import Limits

MINIMIZING_STEPS = ("argmin", "prox", "linear_min", "bregman_step", "bregman_prox")
"""They describe their minimizer as a stationary point, which is the same only for a convex function."""
NOT_CONVEX = ("Smooth", "BlockSmooth", "Lojasiewicz", "RestrictedSecant")


@functools.cache
def _files() -> dict[str, Path]:
    return {path.stem: path for path in Path(__file__).parent.glob("*/*.pep")}


def names() -> set[str]:
    return set(_files())


@functools.cache
def definition(name: str) -> ClassDefinition | StepDefinition:
    path = _files()[name]
    (found,) = parse_program(Source(path.name, path.read_text("utf-8")), Limits()).body
    assert isinstance(found, ClassDefinition | StepDefinition), f"{path.name} holds one definition"
    return found
