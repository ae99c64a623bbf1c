"""Both factorizations against the signs of the characteristic polynomial."""

import random
from fractions import Fraction

import pytest
import sympy

from pepc.checker.witness import instance_values
from pepc.ir.ldl import BallFactorization, Indefinite, completed_squares, is_semidefinite
from pepc.ir.numbers import Atoms, Undecidable, ball, ball_precision


def near_the_boundary(seed):
    """A Gram matrix of low rank, with one pair of entries changed half of the time."""
    draw = random.Random(seed)
    size = draw.randint(2, 5)
    factor = sympy.Matrix(size, draw.randint(1, size + 1), lambda *_: draw.randint(-2, 2))
    matrix, i, j = factor * factor.T, draw.randrange(size), draw.randrange(size)
    matrix[i, j] = matrix[j, i] = matrix[i, j] + draw.choice([0, 0, 1, -1])
    return matrix, [[Fraction(int(entry), 3) for entry in row] for row in matrix.tolist()]


def upper(rows):
    return {i: {j: entry for j, entry in enumerate(row) if j >= i} for i, row in enumerate(rows)}


@pytest.mark.parametrize("seed", range(60))
def test_exact_numbers_decide_and_balls_never_contradict_them(seed):
    matrix, rows = near_the_boundary(seed)
    expected = all(c >= 0 for c in (-matrix).charpoly().all_coeffs())
    lower = [row[: i + 1] for i, row in enumerate(rows)]
    assert is_semidefinite(upper(rows)) == instance_values.is_semidefinite(lower) == expected
    with ball_precision():
        try:
            assert instance_values.is_semidefinite([list(map(ball, row)) for row in lower]) == expected
        except Undecidable:
            assert any(matrix[:k, :k].det() == 0 for k in range(1, matrix.rows + 1))


def test_the_squares_add_up_to_the_matrix_whatever_their_signs():
    # 2 (x + 2 y - z)^2 - 3 (y + z)^2
    squares = list(completed_squares(upper([[2, 4, -2], [4, 5, -7], [-2, -7, -1]])))
    assert squares == [(2, {0: 1, 1: 2, 2: -1}), (-3, {1: 1, 2: 1})]


def test_a_zero_pivot_in_a_row_that_is_not_zero_is_named():
    with pytest.raises(Indefinite) as caught:
        list(completed_squares(upper([[1, 1, 0], [1, 1, 1], [0, 1, 5]])))
    assert caught.value.position == 1


def test_irrational_entries_may_be_singular():
    with ball_precision():
        root = Atoms().sqrt(2)
        assert is_semidefinite({0: {0: 1, 1: root}, 1: {1: 2}})
        assert not is_semidefinite({0: {0: 1, 1: root}, 1: {1: 2 - Fraction(1, 10**50)}})


def test_balls_enclose_the_null_vector_at_a_doubtful_pivot():
    with ball_precision():
        factorization = BallFactorization([[ball(9)], [ball(3), ball(1)]])
        (doubt,) = factorization.doubtful_pivots()
        null = factorization.null_vector(doubt.position)
        assert (doubt.position, doubt.is_refuting) == (1, False)
        assert (3 * null[0] + 1).contains(0) and null[1] == 1
