"""What the statements and expressions of the language mean. Each value is worked out by hand."""

from fractions import Fraction

import pytest

import pepc

BALL = "point x\nassume norm(x)^2 <= 1\n"
SMOOTH = "function f: SmoothConvex(1)\nxs = minimizer(f)\npoint x\nassume norm(x - xs) <= 1\n"


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("0.1 + 0.2", Fraction(3, 10)),
        ("-2^2 + 2^-1 + 2^3^2", Fraction(1017, 2)),
        ("1 / 2 * 4 - 1 - 1", 0),
        ("[-7 // 2, -7 % 2, 7/2 % 1]", [-4, 1, Fraction(1, 2)]),
        ("[sqrt(9/4), 8^(2/3), sqrt(2)^2, log(8, 2), floor(pi), ceil(exp(1))]", [1.5, 4, 2, 3, 3, 3]),
        ("1 + 1..2 * 2", [2, 3, 4]),
        ("3..2", []),
        ("[i * j for i in 1..3 for j in 1..i if j != 2]", [1, 2, 3, 9]),
        ("[[1, 2], [3, 4]][2, 1]", 3),
        ("permutations(1..2)", [[1, 2], [2, 1]]),
        ("[sum(k for k in 1..4), min(3, 2), max([1, 5]), abs(-2), len(1..7)]", [10, 2, 5, 2, 7]),
        ('1 < 2 < 3 and not 1 == 2 and "a" != "b"', True),
    ],
)
def test_known_values_are_exact(expression, value):
    assert pepc.parse(f"param a = {expression}\n{BALL}maximize norm(x)^2").params["a"] == value


def test_defaults_see_overrides_and_no_name_is_special():
    text = f"param E = 1\nparam I = 2 * E\nparam lambda = I + 1\nparam step = lambda\n{BALL}maximize norm(x)^2"
    assert pepc.parse(text, E=5).params == {"E": 5, "I": 10, "lambda": 11, "step": 11}


MEANINGS = {
    "a norm against a number": ("point x\nassume 2 * norm(x) <= 3\nmaximize norm(x)^2", 9 / 4),
    "weighted norms": ("blocks 2\npoint x\nassume norm(x, [2, 4])^2 <= 1\nmaximize dualnorm(x, [2, 4])^2", 1 / 4),
    "blocks are orthogonal": (f"blocks 2\n{BALL}maximize 1 + dot(block(x, 1), block(x, 2))", 1),
    "min": (f"{BALL}maximize min(norm(x)^2, 2 - 3 * norm(x)^2)", 1 / 2),
    "max and abs": ("scalar t\nminimize max(abs(t - 1), abs(t - 4))", 3 / 2),
    "semidefinite": ("scalar t\nsemidefinite [[4, t], [t, 9]]\nmaximize t", 6),
    "an equation between vectors": (f"{BALL}point y\nassume y - x == 2 * x\nmaximize norm(y)^2", 9),
    "weights": (f"{BALL}sample c in [1, 3] weights [3, 1]\nmaximize expect(norm(c * x)^2)", 3),
    "in every outcome": ("point x\nsample c in [1, 4]\nassume c * norm(x)^2 <= 1\nmaximize norm(x)^2", 1 / 4),
    "assume on the mean": ("point x\nsample c in [1, 4]\nassume expect(c) * norm(x)^2 <= 1\nmaximize norm(x)^2", 2 / 5),
    "an infeasible pick": ("point x\nchoose c in [-1, 2]\nassume norm(x)^2 <= c\nmaximize norm(x)^2 - 3 * c + 5", 1),
    "each subgradient is new": (
        "function f: LipschitzConvex(1)\npoint x\nmaximize norm(grad(f, x) - grad(f, x))^2", 4,
    ),
    "a named subgradient is one": (
        "function f: LipschitzConvex(1)\npoint x\ng = grad(f, x)\nmaximize 1 + norm(g - g)^2", 1,
    ),
    "the terms of a sum are not stationary": (
        "function f, h: LipschitzConvex(1)\nxs = minimizer(f + h)\npoint x\nassume norm(x - xs) <= 1\n"
        "maximize f(xs) - f(x)", 1,
    ),
    "an own step": (
        f"{SMOOTH}step descend(f, x, h=1):\n    return x - h * grad(f, x)\n"
        "maximize f(descend(f, descend(f, x))) - f(xs)",
        1 / 10,
    ),
    "an own class": (
        "class Contraction(r) of single_valued operator T:\n"
        "    forall x, y: assume norm(T(x) - T(y)) <= r * norm(x - y)\n"
        "operator T: Contraction(1/2)\nxs = fixed_point(T)\npoint x\nassume norm(x - xs) <= 1\n"
        "maximize norm(T(T(x)) - xs)^2", 1 / 16,
    ),
    "a separable class sees one block of its vectors": (
        "blocks 2\npoint c, x\nfunction C: Separable(Indicator(R=1, center=c))\nassume C(x) == 0\n"
        "assume norm(c)^2 == 100\nmaximize norm(x - c)^2", 2,
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", MEANINGS)
def test_meaning(name):
    text, value = MEANINGS[name]
    result = pepc.parse(text).solve()
    assert (result.status, result.value) == ("optimal", pytest.approx(value, rel=2e-6))


def objective(text):
    return pepc.parse(text).ir().rpartition("\nmaximize ")[2]


TWO = "blocks 2\nfunction f: BlockSmoothConvex([1, 1])\npoint x, y\n"


@pytest.mark.parametrize(
    ("body", "printed"),
    [
        ("sample l in 1..2\nz = x - grad(f, x, l)\nmaximize expect(f(z))", "expect(f(z))"),
        (
            "sample l in 1..2\nmaximize expect(norm(grad(f, x, l))^2)",
            "1/2 * norm(grad(f, x, 1))^2 + 1/2 * norm(grad(f, x, 2))^2",
        ),
        ("sample z in [x, y] weights [1, 2]\nmaximize expect(f(z))", "1/3 * f(x) + 2/3 * f(y)"),
        ("sample c in [1, 3]\nmaximize expect(c * f(x))", "1/2 * f(x) + 3/2 * f(x)"),
        (
            "sample c in 1..2 weights [1, 2]\nu = (c + 1) * x\nv = (4 - c) * x\nmaximize expect(f(v))",
            "1/3 * f(u{2}) + 2/3 * f(u{1})",
        ),
        ("sample c in [1, 1]\npoint u\nsample d in 1..1\nmaximize expect(c * f(u))", "expect(f(u))"),
        ("x = 2 * x\nx = 2 * x\nmaximize f(x)", "f(x#3)"),
        ("w = [1, 2]\na = norm(x, w)^2\nw = [3, 4]\nmaximize a", "norm(x, [1, 2])^2"),
        ("a = f(x)\nfunction f: Convex()\nmaximize a - f(x)", "f(x) - f#2(x)"),
        ("function h: Convex()\nmaximize dot(grad(h, x), grad(h, x))", "dot(grad(h, x), grad(h, x'))"),
    ],
)
def test_a_printed_formula_is_true(body, printed):
    assert objective(TWO + body) == printed


def test_the_claim_keeps_an_equation_that_merges_two_names():
    claim = str(pepc.parse(f"{BALL}point y, z\nassume y == x\nassume z == 0\nmaximize norm(y + z)^2").prove().theorem)
    assert "y == x" in claim
    assert "z == 0" in claim


def test_outcomes_with_equal_draws_have_different_names():
    ir = pepc.parse(TWO + "sample c in [1, 1]\npoint u\nmaximize expect(f(u))").ir()
    assert "f(u{#1})" in ir
    assert "f(u{#2})" in ir


def test_sufficient_and_necessary_decide_the_remark():
    own = (
        "class C() of function f:\n    {}\n    forall x: assume f(x) <= 1\nfunction f: C()\npoint x\n{}\nmaximize f(x)"
    )
    remarks = [pepc.parse(own.format(*words)).solve().only_necessary for words in [
        ("sufficient", ""), ("a = 1", ""), ("sufficient", "necessary"),
    ]]  # fmt: skip
    assert remarks == [(), ("C",), ("the spec",)]
