"""The bundled classes and steps. Each is one file in the language of specs, read when a spec first names it."""

import functools
from collections.abc import Set
from pathlib import Path

from pepc.errors import Source
from pepc.limits import Limits
from pepc.spec.parser import parse_program
from pepc.spec.statements import ClassDefinition, StepDefinition

EDITION = 2
"""A stored certificate is checked with the meaning that steps had when it was written. The folder `editionN` holds
the definitions that changed after edition N."""
MINIMIZING_STEPS = ("argmin", "prox", "linear_min", "bregman_step", "bregman_prox", "inexact_prox", "eps_subgradient")
"""They describe their minimizer as a stationary point, which is the same only for a convex function."""
SOLVABLE_STEPS = ("prox",)
"""Their equations have a solution for every convex function and every argument."""
NOT_CONVEX = ("Smooth", "BlockSmooth", "Lojasiewicz", "RestrictedSecant")
"""Those with mu and L are convex where the two are equal."""
EXTENSIBLE = ("Convex", "StronglyConvex", "DifferentiableConvex", "Monotone", "StronglyMonotone")
"""They are not total, but finitely many points that meet their conditions leave room for any further point: by the
maximum of the tangents, or by the lemma of Debrunner and Flor."""
EXTENSIBLE_CONJUGATE = ("Convex", "StronglyConvex", "SmoothConvex", "SmoothStronglyConvex")
"""Their conjugates are all the members of a class that is total or extensible."""


@functools.cache
def _files(edition: int) -> dict[str, Path]:
    folders = ["classes", "steps", *(f"edition{earlier}" for earlier in range(EDITION - 1, edition - 1, -1))]
    return {path.stem: path for folder in folders for path in (Path(__file__).parent / folder).glob("*.pep")}


def names() -> Set[str]:
    return _files(EDITION).keys()


def definition(name: str, edition: int = EDITION) -> ClassDefinition | StepDefinition:
    return _read(_files(edition)[name])


def conjugate_class() -> ClassDefinition:
    """No spec can name it: `conjugate(f)` declares its members."""
    found = _read(Path(__file__).parent / "Conjugate.pep")
    assert isinstance(found, ClassDefinition)
    return found


@functools.cache
def _read(path: Path) -> ClassDefinition | StepDefinition:
    (found,) = parse_program(Source(path.name, path.read_text("utf-8")), Limits()).body
    assert isinstance(found, ClassDefinition | StepDefinition), f"{path.name} holds one definition"
    return found
