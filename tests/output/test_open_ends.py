"""What a program gets that takes the ranges of the JSON for closed."""

from fractions import Fraction

import pytest

import pepc
from pepc.limits import Limits
from pepc.lowering.branches import evaluate_known

VANISHING = """param t = 1/2
function f: SmoothConvex(1)
function C: Indicator(D=1)
xs = minimizer({weight} * C + f)
point x
y = project(C, x)
assume norm(y - xs)^2 <= 100
maximize norm(y - xs)^2
"""


@pytest.mark.parametrize(("weight", "end"), [("t", 0), ("(1 - t)", 1)])
def test_no_piece_is_false_at_an_end_where_the_worst_case_jumps(weight, end):
    proof = pepc.parse(VANISHING.format(weight=weight)).prove(for_all={"t": (0, 1)})
    (wide,) = (piece["bound"] for piece in proof.to_dict()["pieces"] if piece["ranges"]["t"] == ["0", "1"])
    # Without the set only the assumption limits the distance; with it, its diameter does.
    values = [evaluate_known(wide, "bound", Limits(), {"t": t}) for t in (end, Fraction(1, 2), 1 - end)]
    assert values == [100, 1, 1]
    assert sorted(piece.bound for piece in proof.theorem.pieces) == ["1", "100"]
