"""Closed forms keep their value in every notation."""

import random
from fractions import Fraction

from pepc.ir import formula as fm
from pepc.ir.notation import text
from pepc.limits import Limits
from pepc.lowering.branches import evaluate_known
from pepc.output.markup.line_breaking import PAGE, broken, width
from pepc.output.markup.mathml import typeset
from pepc.output.markup.tex import TexNotation
from pepc.output.outlines.shown_numbers import Rounder

K = fm.name("k")


def random_form(rng, depth):
    """A formula in k, and its value at k = 5."""
    if depth == 0:
        value = rng.choice([2, -3, Fraction(2, 7), Fraction(-1, 3), None])
        return (K, Fraction(5)) if value is None else (fm.number(value), Fraction(value))
    (a, x), (b, y) = (random_form(rng, rng.randrange(depth)) for _ in range(2))
    n = rng.choice([2, 3, -1]) if x else 2
    options = [
        (fm.node("sum", a, b), x + y),
        (fm.node("times", a, datum=Fraction(-2, 3)), x * Fraction(-2, 3)),
        (fm.node("times", a, datum=-1), -x),
        (fm.node("product", a, b), x * y),
        (fm.node("power", a, fm.number(n)), x**n),
        (fm.node("root", fm.node("power", a, fm.number(2))), abs(x)),
    ]
    return rng.choice(options + ([(fm.node("quotient", a, b), x / y)] if y else []))


def test_the_text_of_a_closed_form_evaluates_to_its_value():
    rng = random.Random(0)
    for _ in range(300):
        formula, value = random_form(rng, 4)
        assert evaluate_known(text(formula), "form", Limits(), {"k": 5}) == value, text(formula)


def test_a_fraction_that_is_wider_than_a_line_can_break():
    long = fm.total([fm.times(1000 + n, fm.node("power", K, fm.number(n))) for n in range(2, 30)])
    for fraction in (fm.node("quotient", long, K), fm.node("quotient", fm.numeral("7" * 200), fm.numeral("3" * 200))):
        assert max(map(width, broken(TexNotation(True)(fraction), PAGE))) <= PAGE


def test_closed_forms_are_typeset_and_never_rounded():
    ratio = fm.node("quotient", fm.total([K, fm.number(1)]), fm.node("root", fm.number(Fraction(1, 123457))))
    formula = fm.node("product", fm.node("power", ratio, K), fm.total([fm.name("x"), fm.name("y")]))
    assert Rounder(3)(formula) == formula
    assert text(formula) == "((k + 1) / sqrt(1/123457))^k * (x + y)"
    assert (
        TexNotation(True)(formula).replace("\n", "")
        == r"\Bigl(\frac{k + 1}{\sqrt{\tfrac{1}{123457}}}\Bigr)^{k} (x + y)"
    )
    assert all(f"<{tag}>" in typeset(formula) for tag in ("mfrac", "msqrt", "msup"))
