"""Shorter ways to write an identity say the same as the checker's."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest

import pepc
from pepc.ir import formula as fm
from pepc.ir.algebra.symbolic import Field, Interval, is_nonnegative
from pepc.ir.model import Row
from pepc.ir.notation import text
from pepc.proofs.identities import short_squares as short
from pepc.proofs.identities.expanded_forms import combined, expanded_row
from pepc.proofs.identities.remainders import remainder
from pepc.proofs.identities.textbook import weakenings


def entries(squares, size):
    pairs = itertools.combinations_with_replacement(range(size), 2)
    return {(i, j): sum(factor * v.get(i, 0) * v.get(j, 0) for factor, v in squares) for i, j in pairs}


def matrix_of(squares, size):
    matrix = {}
    for (i, j), entry in entries(squares, size).items():
        matrix.setdefault(i, {})[j] = entry
    return matrix


@pytest.mark.parametrize("seed", range(12))
def test_short_squares_give_the_same_matrix(seed):
    rng, size = random.Random(seed), 2 + seed % 5
    k = Field().symbol(fm.name("k"), Interval(seed % 2, None))
    factors = [1, k - seed % 2, k * k + 1][: 1 + seed % 3]
    given = [
        (rng.choice(factors) * Fraction(rng.randint(1, 90), 32), {i: rng.randint(-9, 9) for i in range(size)})
        for _ in range(rng.randint(1, size + 1))
    ]
    found = remainder(matrix_of(given, size), is_nonnegative)
    assert entries(found.squares, size) == entries(given, size)
    assert all(is_nonnegative(square.factor) for square in found.squares)
    for (i, j), entry in entries(given, size).items() if (form := found.form) else ():
        products = itertools.product(enumerate(form.vectors), repeat=2)
        total = sum(form.entries[a][b] * u.get(i, 0) * v.get(j, 0) for (a, u), (b, v) in products)
        assert entry == form.factor * total


def test_an_indefinite_matrix_has_no_squares():
    k = Field().symbol(fm.name("k"), Interval(0, None))
    assert short.short_squares({0: {0: 1, 1: 2}, 1: {1: 3}}, is_nonnegative) is None
    assert short.short_squares({0: {0: 1, 1: k}, 1: {1: k}}, is_nonnegative) is None


def test_a_long_determinant_gives_way_to_one_more_square():
    matrix = {0: {0: Fraction(997, 64), 1: Fraction(-311, 64)}, 1: {1: Fraction(1009, 64)}}
    found = short.short_squares(matrix, is_nonnegative)
    assert len(found) == 3 and not short.has_long_numerals(found) and matrix_of(found, 2) == matrix


UPPER = "f(y) <= f(x) + dot(grad(f, x), y - x) + {} * norm(y - x)^2"
LOWER = "f(x) >= f(y) + dot(grad(f, y), x - y)"


def inequalities(declaration, move="point y"):
    spec = f"{declaration}\npoint x\nv = f(x)\n{move}\nmaximize v - f(y)"
    (model,) = pepc.parse(spec)._spec.models
    return model, list(weakenings(model, Row(0, (0, 1)), is_nonnegative))


@pytest.mark.parametrize(
    ("membership", "name", "term", "lower", "upper"),
    [
        ("SmoothConvex(4)", "convexity", "", 0, 2),
        ("SmoothStronglyConvex(1, 6)", "strong convexity", " + 1/2 * norm(x - y)^2", 0.5, 3),
        ("Smooth(4)", "the quadratic lower bound", " - 2 * norm(x - y)^2", -2, 2),
    ],
)
def test_the_textbook_inequalities_of_a_class(membership, name, term, lower, upper):
    model, found = inequalities(f"function f: {membership}")
    stated = [(own.name, text(own.formula)) for own in found]
    assert stated == [(name, LOWER + term), ("the descent lemma", UPPER.format(upper))]
    # In one dimension. The unknowns are x, its gradient, y and its gradient, and one point is the origin.
    x, at_x, y, at_y = unknowns = np.array([0.3, -1.1, 2.0, 0.7])
    origin = next(u for u in (0, 2) if u not in {axis.unknown for axis in model.bases[0]})
    moved = unknowns - unknowns[origin] * np.array([1, 0, 1, 0])
    slacks = [-at_y * (x - y) - lower * (x - y) ** 2, at_x * (y - x) + upper * (y - x) ** 2]
    for own, slack in zip(found, slacks):
        form = combined([(1, expanded_row(model, Row(0, (0, 1))).form), (1, own.excess)])
        products = (float(c) * moved[key[1]] * moved[key[2]] for key, c in form.items() if len(key) == 3)
        assert sum(products) == pytest.approx(slack)


def test_the_descent_lemma_of_a_block_needs_points_along_it():
    declaration = "blocks 2\nfunction f: BlockSmoothConvex([4, 1])"
    assert [own.name for own in inequalities(declaration)[1]] == ["convexity"]
    assert [own.name for own in inequalities(declaration, "y = x - grad(f, x, 2)")[1]] == ["convexity"]
    along = inequalities(declaration, "y = x - grad(f, x, 1)")[1][1]
    assert (text(along.formula), along.block) == (UPPER.format(2), 1)


def test_a_class_that_is_not_smooth_has_none():
    assert inequalities("function f: Convex()")[1] == []
