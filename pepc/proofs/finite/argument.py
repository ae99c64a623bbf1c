"""A proof as data, for the formats to print.

In each case of a `maximize`,

    bound - objective = sum of weight * (larger side - smaller side) + sum of coefficient * norm(vector)^2,

and for `minimize` the left is objective - bound. An equality counts as (left side - right side), with a weight of
either sign. An infeasible case has -1 on the left.
"""

from fractions import Fraction
from typing import NamedTuple

from pepc.checker.finite_theorem import Theorem
from pepc.ir.formula import Formula
from pepc.ir.model import Model, Row
from pepc.lowering.lowered_spec import Spec

Amount = Fraction | float
"""A Fraction is exact, and a float is not."""


class Inequality(NamedTuple):
    row: Row
    name: str
    weight: Amount
    formula: Formula
    equality: bool
    textbook: str | None = None
    """Its name, if the formula is the textbook's inequality that the row implies."""


class Square(NamedTuple):
    coefficient: Amount
    vector: Formula


class Case(NamedTuple):
    """One branch of `choose`."""

    model: Model
    bound: Amount | None
    """None if the branch is infeasible."""
    inequalities: tuple[Inequality, ...]
    squares: tuple[tuple[Square, ...], ...]
    """For each of `model.bases`: the blocks of the space, and then the auxiliary blocks of matrix inequalities."""
    exact_squares: bool
    """Otherwise the squares are a rounded factorization of the remainder, even where the weights are exact."""
    identity_error: float
    """The largest coefficient left when the identity is rebuilt from weights and squares, at the problem's scale."""


class Argument(NamedTuple):
    theorem: Theorem
    verified: bool
    """The exact checker accepted the weights. Otherwise all numbers are numerical estimates."""
    estimate: float
    """The solver's value."""
    status: str
    notes: tuple[str, ...]
    """Sentences that the reader must see, such as why the proof is only numerical."""
    cases: tuple[Case, ...]
    worst: int
    """The case that decides the bound."""
    spec: Spec
