"""A model of PEPit as plain data: floats over its leaves, the unknown vectors and scalars, which are numbered."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

Key = int | tuple[int, int] | str | None
"""A scalar leaf, the inner product of two vector leaves, a scalar that the spec has, or None for the constant."""
Expression = dict[Key, float]


class Vector(NamedTuple):
    leaves: np.ndarray
    name: str | None = None


class Scalar(NamedTuple):
    expression: Expression
    name: str | None = None


class Row(NamedTuple):
    """The expression is at most 0, or equal to 0."""

    expression: Expression
    equality: bool
    name: str | None = None


class Matrix(NamedTuple):
    """It is symmetric and positive semidefinite."""

    entries: list[list[Expression]]
    name: str | None = None


class Evaluation(NamedTuple):
    point: Vector
    gradient: Vector
    value: Scalar


class Membership(NamedTuple):
    """The class of a function in the spec."""

    name: str
    arguments: tuple[str, ...] = ()
    is_operator: bool = False
    is_monotone: bool = False
    """Convex, for a function. Its proximal step is then unique."""
    trait: str | None = None
    """None for a bundled class. For another, the words that follow `of` in its definition."""
    vector: tuple[str, Vector] | None = None
    """An argument that is an unknown vector, with its keyword."""
    has_a_size: bool = False
    """A constant bounds its points or its gradients."""


@dataclass(eq=False)
class Function:
    name: str | None
    membership: Membership
    evaluations: list[Evaluation]
    adjoint_of: "Function | None" = None
    laws: "Model | None" = None
    """For a class that is not bundled: its inequalities at one or two formal points, if it has no others."""
    has_two_values: bool = False
    """At some point. No function of a spec has, so all its values are any scalars there."""


class Sum(NamedTuple):
    """A weighted sum of functions, with the points at which PEPit gave it a gradient."""

    terms: list[tuple[Function, float]]
    evaluations: list[Evaluation]


@dataclass
class Model:
    leaf_names: list[str | None]
    scalar_names: list[str | None]
    starts: set[int] = field(default_factory=set)
    """The leaves that are initial points."""
    blocks: int = 1
    parts: dict[int, tuple[Vector, int]] = field(default_factory=dict)
    """Each leaf that is one block of a vector of earlier leaves."""
    functions: list[Function] = field(default_factory=list)
    sums: list[Sum] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    matrices: list[Matrix] = field(default_factory=list)
    metrics: list[Scalar] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
