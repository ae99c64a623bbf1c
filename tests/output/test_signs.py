"""The reasons that a proof gives for signs, and its arithmetic on the limits of a potential."""

from fractions import Fraction

import pytest

from pepc.ir import formula as fm
from pepc.ir.algebra.ratio_formulas import exact
from pepc.ir.algebra.symbolic import Field, Interval
from pepc.ir.notation import text
from pepc.limits import Limits
from pepc.output.outlines.shown_numbers import folded, in_all_digits
from pepc.output.outlines.signs import Signs
from pepc.output.typesetting.expression_formulas import formula_of_text


def symbols():
    field = Field()
    k = field.symbol(fm.name("k"), Interval(0, None), residue=(0, 1))
    return field, k, field.symbol(fm.name("h"), Interval(0, 1))


def words(clause):
    return "".join(part if isinstance(part, str) else exact(part) for part in clause)


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (lambda k, h: (k + 1) * (1 - h) * (k - 3) * (k - 3), None),
        (lambda k, h: k * k - 2 * k + 3, "k^2 - 2 * k + 3 >= (k - 1)^2"),
        (lambda k, h: k * k - 18 * k + 82, "k^2 - 18 * k + 82 == (k - 9)^2 + 1"),
        (lambda k, h: k + 2 - h, "k - h + 2 >= k + 1 as h <= 1"),
    ],
)
def test_a_sign_that_is_not_plain_gets_a_reason(value, reason):
    field, k, h = symbols()
    signs = Signs(field)
    assert list(map(words, signs.reasons([value(k, h)]))) == ([reason] if reason else [])
    assert not signs.has_unexplained


def test_no_reason_is_given_for_a_factor_that_changes_its_sign():
    field, k, h = symbols()
    for value in (k * k - 3 * k + 1, k - h, 2 * h - 1, k * k * k - 9 * k * k + 20):
        signs = Signs(field)
        assert not signs.reasons([value]) and signs.has_unexplained


def test_minors_are_called_positive_only_if_they_are_at_each_index():
    field, k, _ = symbols()
    signs = Signs(field)
    assert words(signs.why_positive([2, k + 1])) == "have only positive coefficients in k"
    assert words(signs.why_positive([k * k - k + 1])).startswith("are positive at k = 0 and")
    assert signs.why_positive([k]) is signs.why_positive([k * k - 2 * k + 1]) is None


@pytest.mark.parametrize(
    ("given", "plain"),
    [
        ("(0 + 1)^0.06", "1"),
        ("((k + 1) + 1)^(1 / 10)", "(k + 2)^(1/10)"),
        ("3 / 2 / (K + 1)", "3 / (2 * (K + 1))"),
        ("2 + 3 * log(0 + 1)", "2"),
        ("1 - (k + 1)", "1 - (k + 1)"),
    ],
)
def test_a_limit_has_its_plain_arithmetic_done(given, plain):
    assert text(folded(formula_of_text(given, Limits()))) == plain


def test_a_long_number_keeps_all_its_digits():
    term = fm.times(Fraction(-(10**12) - 1, 3), fm.name("u"))
    assert text(in_all_digits(term)) == "-1000000000001 / 3 * u"
