"""Exact points of programs that have no interior."""

from fractions import Fraction

from pepc.backends.conic.exact_points import exact_points
from pepc.backends.conic.facial_reduction import reduced
from pepc.backends.conic.program import ONE, Program


def gram_of(coefficients):
    """Matrices Q with (1, x, x^2) Q (1, x, x^2)' equal to this quartic."""
    program = Program()
    block = program.matrix(3).tolist()
    for degree, coefficient in enumerate(coefficients):
        pairs = [(i, degree - i) for i in range(3) if i <= degree - i < 3]
        program.equate({block[i][j]: 1 if i == j else 2 for i, j in pairs} | {ONE: -coefficient})
    return program, block


def test_a_square_with_rational_roots_has_its_one_gram_matrix():
    factor = [Fraction(2, 3), Fraction(-7, 3), 1]
    program, block = gram_of([sum(factor[i] * factor[n - i] for i in range(3) if 0 <= n - i < 3) for n in range(5)])
    point = next(exact_points(reduced(program)))
    assert [[point[variable] for variable in row] for row in block] == [[a * b for b in factor] for a in factor]


def test_a_polynomial_that_dips_below_zero_has_none():
    assert reduced(gram_of([Fraction(999, 1000), 0, -2, 0, 1])[0]) is None
