"""The one decision of signs that serves the counter and the parameters, held against sympy."""

import math
import random
from fractions import Fraction

import pytest
import sympy

from pepc.ir import formula as fm
from pepc.ir.algebra.symbolic import Field, Interval, is_nonnegative, is_positive

X = sympy.Symbol("x")
TINY = Fraction(1, 10**30)


def random_case(seed):
    """Roots are often double, at an end, just beside one, or irrational."""
    draw = random.Random(seed)
    low = Fraction(draw.randint(-6, 6), draw.randint(1, 3))
    high = low + Fraction(draw.randint(1, 9), draw.randint(1, 4))
    factors = []
    for _ in range(draw.randint(1, 4)):
        root = draw.choice(
            [low, high, low + TINY, high - TINY, low - TINY, (low + high) / 2, Fraction(draw.randint(-9, 9))]
        )
        factors += [[-root, 1] if draw.random() < 0.7 else [draw.randint(-5, 3), 0, 1]] * draw.choice([1, 2, 2])
    ends = draw.choice([(low, high), (low, None), (None, high)])
    return factors, draw.choice([1, 1, -1]), draw.choice([0, 0, TINY, -TINY]), ends


def evaluated(factors, sign, shift, x):
    return sign * math.prod(sum(c * math.prod([x] * i) for i, c in enumerate(own)) for own in factors) + shift


def by_sympy(polynomial, low, high):
    """Whether it is nowhere negative, and whether it is positive everywhere."""
    low, high = (None if end is None else sympy.Rational(end) for end in (low, high))
    _, parts = polynomial.sqf_list()
    odd = sympy.Poly(math.prod(part.as_expr() for part, power in parts if power % 2), X)
    crossings = odd.count_roots(low, high) - sum(end is not None and odd.eval(end) == 0 for end in (low, high))
    inside = (low + high) / 2 if None not in (low, high) else low + 1 if high is None else high - 1
    is_above = not crossings and polynomial.eval(inside + sympy.Rational(1, 1009)) > 0
    return bool(is_above), bool(is_above and not polynomial.count_roots(low, high))


def test_one_symbol_agrees_with_sympy():
    verdicts = []
    for seed in range(300):
        *shape, ends = random_case(seed)
        own = evaluated(*shape, Field().symbol(fm.name("x"), Interval(*ends)))
        verdicts.append(by_sympy(sympy.Poly(evaluated(*shape, X), X), *ends))
        assert (is_nonnegative(own), is_positive(own)) == verdicts[-1], seed
    assert min(verdicts.count(kind) for kind in [(False, False), (True, False), (True, True)]) > 20


@pytest.mark.parametrize("seed", range(12))
def test_two_symbols_see_a_tiny_dip(seed):
    draw, field = random.Random(seed), Field()
    x, y = field.symbol(fm.name("x"), Interval(0, 1)), field.symbol(fm.name("y"), Interval(0, None))
    a, b = Fraction(draw.randint(0, 7), 7), Fraction(draw.randint(0, 10**6), 3)
    first, second = x - a + draw.randint(-2, 2) * (y - b), (y - b) * (1 + x * x)
    bowl = first * first + second * second
    assert is_nonnegative(bowl)
    assert not is_positive(bowl)
    assert not is_nonnegative(bowl - TINY)


def test_an_end_may_depend_on_another_symbol():
    field = Field()
    mu = field.symbol(fm.name("mu"), Interval(0, 1))
    gamma = field.symbol(fm.name("gamma"), Interval(0, 2 * (1 + mu).inverse()))
    assert is_nonnegative(2 - gamma * (1 + mu))
    assert not is_nonnegative(2 - gamma * (1 + mu + TINY))


def test_square_roots_have_their_own_sign():
    field = Field()
    t = field.symbol(fm.name("t"), Interval(1, None))
    root = field.sqrt(1 + 4 * t * t)
    assert is_positive(root - 2 * t)
    assert not is_nonnegative(root - 2 * t - TINY)
    assert field.sqrt((t - 1) * (t - 1)) == t - 1


def test_an_open_end_is_no_zero():
    assert is_positive(Field().symbol(fm.name("L"), Interval(0, None, has_low=False)))
    assert not is_positive(Field().symbol(fm.name("L"), Interval(0, None)))


@pytest.mark.parametrize("level", [2, 3, 6])
def test_no_sign_is_taken_from_beyond_a_pole_of_an_end(level):
    """The end has its pole where N is below k + 1, which only the hull of N allows."""
    field = Field()
    k = field.symbol(fm.name("k"), Interval(0, None))
    n = field.symbol(fm.name("N"), Interval(k + 1, None), Interval(1, None))
    t = field.symbol(fm.name("t"), Interval(0, (2 * n - 2 * k - 1).reciprocal()))
    assert not is_nonnegative(t * (n - level))
    assert is_nonnegative(t * (n - 1))


def test_a_pole_of_an_end_does_not_disturb_a_question_about_other_symbols():
    field = Field()
    k = field.symbol(fm.name("k"), Interval(1, None))
    n = field.symbol(fm.name("N"), Interval(k + 1, None), Interval(1, None))
    field.symbol(fm.name("t"), Interval(0, (n - k).reciprocal()))
    assert is_nonnegative(n - 1)
