"""The one form in which every step of every proof is written.

    gap = sum of weight * slack + sum of coefficient * norm(vector)^2 + constant

A slack is the larger side of an inequality minus the smaller one, or the left side of an equality minus the right.
So no term on the right is negative. A proof at one horizon has one such identity for each case. It is the `direct`
obligation of a general proof, whose induction adds those of the entry, the step and the exit.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.model import POINT, Model, Sample
from pepc.ir.model_text import vector_formula
from pepc.ir.numbers import Number
from pepc.output.document import Inline
from pepc.output.outlines.wording import relation
from pepc.output.typesetting.display_formulas import difference
from pepc.proofs.finite.argument import Inequality, Square


class MatrixForm(NamedTuple):
    """`factor` times the sum over i and j of `entries[i][j]` <`vectors[i]`, `vectors[j]`>. It is semidefinite."""

    factor: Number
    vectors: Sequence[Formula]
    entries: Sequence[Sequence[Number]]
    minors: Sequence[Number] | None


class WrittenIdentity(NamedTuple):
    model: Model
    gap: Formula
    """What the identity shows not to be negative. It is printed as it is, and never rounded."""
    conclusion: tuple[Inline, ...]
    """At one horizon it completes "No term on the right is negative, ". With symbols it starts a sentence."""
    inequalities: Sequence[Inequality]
    squares: Sequence[Sequence[Square]]
    """For each of `model.bases`."""
    unnamed: Sequence[Sample]
    """The samples whose points the statement does not define."""
    forms: Sequence[MatrixForm] = ()
    """For the blocks that have one in the place of squares."""
    factors: Sequence[Number] = ()
    """Those within the gap. Their signs matter too."""
    constant: Number = 0
    is_in_the_mean: bool = False
    """It holds for the mean over the draws of one step."""
    exact_squares: bool = True
    error: float | None = None
    """The largest coefficient left when it is rebuilt from weights and squares. None if it came from the checker."""


def point_definitions(model: Model, samples: Iterable[Sample]) -> list[Formula]:
    points = {sample.name: model.vectors[sample.vectors[POINT]] for sample in samples}
    return [relation(name, "==", vector_formula(model, point)) for name, point in points.items()]


def slack(row: Formula) -> Formula:
    larger, smaller = row.parts[::-1] if row.datum == "<=" else row.parts
    return difference(larger, smaller)


def slack_definition(name: Formula, row: Formula) -> Formula:
    """`name := slack >= 0`."""
    return relation(name, ":=", relation(slack(row), "==" if row.datum == "==" else ">=", fm.number(0)))
