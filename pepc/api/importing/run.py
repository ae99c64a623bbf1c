"""An unrolled spec as data: its statements in order, with the coordinates of each vector. A loop is sought in this."""

from typing import NamedTuple

import numpy as np


class Output(NamedTuple):
    """A vector or an unknown scalar that a statement gives a name to."""

    name: str
    vector: np.ndarray
    function: str | None = None
    """The function whose gradient it is."""
    is_given: bool = False
    """The user chose the name."""


class Statement(NamedTuple):
    kind: str
    """`start`, `point`, `vector` and `scalar` declare an unknown. `evaluation` evaluates a function at its argument,
    and `tied` also assumes what the result is. A `step` or a `solution` makes a point, with gradients there."""
    outputs: tuple[Output, ...]
    call: str = ""
    """The right side, with `{argument}` and `{size}` left open."""
    argument: Output | None = None
    size: float | None = None
    functions: tuple[str, ...] = ()
    """Those that it evaluates."""

    @property
    def signature(self) -> tuple[str, str]:
        return self.kind, self.call

    @property
    def is_evaluation(self) -> bool:
        return self.kind in ("evaluation", "tied")


class Term(NamedTuple):
    coefficient: float
    template: str
    """Such as `f({})`, `norm({})^2` and `dot({}, {})`. It is `{}` for an unknown scalar, and empty for a constant."""
    vectors: tuple[np.ndarray, ...]
    position: int
    """That of the last statement that it needs."""


class Claim(NamedTuple):
    """An assumption or a metric."""

    relation: str
    """`<=` or `==` for the sum of the terms against 0, `metric`, or `is` for the vector argument of a class."""
    label: str | None
    terms: tuple[Term, ...]

    @property
    def position(self) -> int:
        return max((term.position for term in self.terms), default=-1)


class Run(NamedTuple):
    """A vector has a coordinate for each block of each leaf, and then one for each unknown scalar."""

    header: str
    """The classes, and the declarations of the functions."""
    statements: list[Statement]
    copies: int
    """How many runs of one method, from different starts, take turns in them."""
    claims: list[Claim]
    blocks: np.ndarray
    """The block of each coordinate."""
    births: np.ndarray
    """For each coordinate, the position of the first statement that has it."""
    constants: list[float]
    """Those of the classes."""
    values: dict[str, tuple[str, np.ndarray]]
    """The function values that the user has named, each with its function and point."""
