"""A tuning as a notebook shows it."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from pepc.api.parameters import expression_text
from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.output.notebook.answers import Lines, parts_of_lines
from pepc.output.notebook.cards import ESTIMATED, VERIFIED, card, folded, picture, remarks
from pepc.output.outlines.wording import relation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ENTRIES = 12


def tuning_html(
    params: Mapping[str, Any], outcome: Lines, is_verified: bool, notes: Sequence[str], chart: "Figure | None"
) -> str:
    long = {name: value for name, value in params.items() if _count(value) > _MOST_ENTRIES}
    values = [relation(fm.name(name), "=", _formula(value)) for name, value in params.items() if name not in long]
    listed = (folded(f"The entries of {name}", expression_text(value, name)) for name, value in long.items())
    drawing = picture(chart, "The best values that were found") if chart else ""
    statement = parts_of_lines([*values, *outcome])
    return card(
        "Best values found", "", VERIFIED if is_verified else ESTIMATED, statement, remarks(notes), drawing, *listed
    )


def _count(value: Any) -> int:
    return sum(map(_count, value)) if isinstance(value, list) else 1


def _formula(value: Any) -> Formula:
    """With all its digits, since the bound is for exactly this value."""
    if isinstance(value, list):
        return fm.node("list", *map(_formula, value))
    return Formula("number", (), Decimal(expression_text(value, "a value")))
