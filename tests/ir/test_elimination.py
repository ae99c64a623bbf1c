"""Exact linear systems against sympy's reduced echelon form."""

import random
from fractions import Fraction

import pytest
import sympy

from pepc.ir.elimination import Elimination
from pepc.ir.linear_systems import irrational_solution, projected, rational_solution
from pepc.ir.numbers import Atoms, ball_precision


@pytest.mark.parametrize("solve", [rational_solution, irrational_solution])
@pytest.mark.parametrize("seed", range(30))
def test_the_solution_uses_the_earliest_columns(solve, seed):
    draw = random.Random(seed)
    matrix = sympy.Matrix(draw.randint(1, 4), draw.randint(2, 6), lambda *_: draw.choice([0, 0, 1, -2, 3]))
    *columns, target = [{i: int(c) for i, c in enumerate(column) if c} for column in matrix.T.tolist()]
    echelon, pivots = matrix.rref()
    found = solve(columns, target, lambda: None)
    if len(columns) in pivots:
        assert found is None
    else:
        expected = {p: Fraction(str(echelon[i, -1])) for i, p in enumerate(pivots) if echelon[i, -1]}
        assert {position: factor for position, factor in found.items() if factor} == expected


def test_factors_may_be_irrational():
    with ball_precision():
        root = Atoms().sqrt(2)
        columns = [{"a": root, "b": 1}, {"a": 2, "b": root}, {"b": 1}]
        assert irrational_solution(columns, {"a": 2}, lambda: None) == {0: root, 2: -root}


def test_a_projection_moves_only_what_it_must():
    point, equation = {"x": 1, "y": 1, "z": 1}, {"x": 2, "y": 3, None: -4}
    assert projected(point, [equation], ["z", "y", "x"]) == {"x": 1, "y": Fraction(2, 3), "z": 1}
    assert projected(point, [{"x": 1, "y": -1}], []) == point
    assert projected(point, [equation], []) is None
    assert projected(point, [equation, equation | {None: 0}], ["x", "y"]) is None


def test_a_tiny_binary_difference_is_not_taken_for_zero():
    equations = [{"x": 1, "y": 1}, {"x": 1, "y": 2**61, None: 1 - 2**61}]
    assert projected({"x": 0, "y": 0}, equations, ["x", "y"]) == {"x": -1, "y": 1}


def test_back_substitution_completes_the_free_variables():
    elimination = Elimination()
    for equation, pivot in [({"x": 1, "y": 1, "z": -3}, "x"), ({"x": 1, "y": -1, "z": -1}, "y")]:
        elimination.solve(elimination.reduced(equation), pivot)
    assert elimination.completed({"z": 5}) == {"x": 10, "y": 5, "z": 5}
    assert elimination.reduced({"x": 1, "y": -2}) == {}
