"""A constant becomes a symbol only where it does no more than scale. The read-back tests solve such statements."""

import re
from fractions import Fraction

import pytest
from general_statements import claimed, stated
from read_general import from_latex

import pepc
from pepc.checker.general.general_theorem import Claim, range_text
from pepc.errors import Source
from pepc.limits import Limits
from pepc.lowering.induction.symbolic_machine import Range
from pepc.output.scaling.scaled_spec import scaled_spec
from pepc.spec.gallery import example_text
from pepc.spec.parser import parse_program

GD = example_text("gd")


def scaled(spec, bound, sharp=None, ranges=(), horizon="N", **params):
    program = parse_program(Source("spec", spec), Limits())
    return scaled_spec(program, params, Limits(), horizon, [Claim(dict(ranges), bound, sharp)])


@pytest.mark.parametrize(
    ("name", "bound", "published", "tied"),
    [
        ("gd", "1 / (4 * N + 2)", "L * R^2 / (4 * N + 2)", {}),
        ("gd_nonconvex", "4 / (3 * N)", "4 * L * Delta / (3 * N)", {}),
        ("subgradient", "2 / sqrt(N + 1)", "M * R / sqrt(N + 1)", {"gamma": "R / (M * sqrt(N + 1))"}),
        ("proximal_point", "1 / (4 * N)", "R^2 / (4 * gamma * N)", {}),
        ("frank_wolfe", "2 / (N + 2)", "2 * L * D^2 / (N + 2)", {}),
        ("online_gradient", "sqrt(N)", "M * D * sqrt(N)", {}),
        ("gd_strongly_convex", "(81/121)^N", "R^2 * (81/121)^N", {"mu": "L / 10"}),
        ("douglas_rachford", "1 / (2 * N + 2)", "L * R^2 / (2 * N + 2)", {"alpha": "1 / L"}),
        ("no_lips", "2 / N", "2 * L * Delta / N", {}),
    ],
)
def test_a_bound_gets_the_constants_that_papers_give_it(name, bound, published, tied):
    found = scaled(example_text(name), bound)
    assert (found.claims[0].bound, found.params) == (published, tied)


@pytest.mark.parametrize(
    ("old", "new", "symbols"),
    [
        ("h / L * grad", "1 / (L + 1) * grad", ["R"]),
        ("h / L * grad", "1 / 2 * grad", ["R"]),
        ("h / L * grad", "exp(-L) / L * grad", ["R"]),
        ("h / L * grad", "L^(k - 1) * grad", ["R"]),
        ("maximize", "maximize norm(x[N] - xs)^2 +", ["R"]),
        ("maximize", "maximize 1 +", ["L"]),
        ("maximize", "assume norm(x[1] - xs) <= 1/2\nmaximize", ["L"]),
        ("maximize", "if L > 2: x[N] = x[0]\nmaximize", ["R"]),
        ("maximize", "L = L^2\nmaximize", ["R"]),
        ("maximize", "step far(x): return x[0] + 2 * x[0] / L\ny = far(0)\nmaximize", ["R"]),
    ],
)
def test_a_constant_that_does_more_than_scale_keeps_its_value(old, new, symbols):
    assert old in GD
    assert list(scaled(GD.replace(old, new), "1").values) == symbols


def test_what_the_analysis_does_not_know_is_not_scaled():
    assert scaled(GD.replace("maximize", "slope = grad\ng = slope(f, xs)\nmaximize"), "1") is None


NEAR = "point x\nassume norm(x)^2 <= 1\n"
TWO_WAYS = 'if m == "a":\n    z = 0\nelse:\n    z = x'
SAME_AS_X = {
    "a unique step": "unique step pick():\n    point e\n    return e\nassume pick() == x\nz = pick()",
    "a name of the spec from the pass before": (
        "step s(k):\n    if k == 1:\n        u = 0\n    return u\nfor k in 1..2:\n    z = s(k)\n    u = x"
    ),
    "a word among several results": (
        'step s():\n    if false:\n        return "a", 0\n    return "b", 0\nm, c = s()\n' + TWO_WAYS
    ),
    "a word in a table": 'm[1] = "a"\n' + TWO_WAYS,
}


@pytest.mark.parametrize("name", SAME_AS_X)
def test_a_vector_scales_with_the_one_that_it_is(name):
    found = scaled(f"{NEAR}{SAME_AS_X[name]}\nmaximize norm(z)^2", "1")
    assert found is None or found.claims[0].bound == "R^2"


@pytest.mark.parametrize(
    "spec",
    [
        # Only at L = 1 are the two minimizers one.
        "param L = 1\nfunction f: Convex()\nstep best(t):\n    return minimizer(t * f)\n"
        "maximize norm(best(L) - best(1))^2",
        # The class bounds the distance to the set by 1, whatever R is.
        f"{NEAR}function h: Indicator()\nclass C() of function g:\n    forall y in h:\n"
        "        assume norm(grad(h, y)) <= 1\nfunction g: C()\nc = g(0)\nmaximize norm(project(h, x) - x)^2",
        f"{NEAR}class C() of function g:\n    forall pi:\n        assume norm(pi) <= 1\n"
        "function g: C()\nc = g(x)\nmaximize norm(x)^2",
        # This is a value of f, and no image.
        f"{NEAR}function f: Convex()\noperator A: Monotone()\nboth = [f] + [A]\nassume both[1](x) <= 1\nmaximize f(x)",
    ],
)
def test_a_spec_that_hides_a_tie_is_not_scaled(spec):
    assert scaled(spec, "1") is None


@pytest.mark.parametrize(
    ("own", "start", "symbol"), [("\N{MATHEMATICAL ITALIC CAPITAL R}", "norm(x)^2", "D"), ("Δ", "f(x)", "delta")]
)
def test_a_new_symbol_is_no_name_of_the_spec_in_another_spelling(own, start, symbol):
    spec = f"{own} = 2\nfunction f: Convex()\npoint x\nassume {start} <= 1\nmaximize {start}"
    assert list(scaled(spec, "1").values) == [symbol]


def test_a_value_that_the_user_gave_stays():
    found = scaled(GD, "5 / (2 * N + 1)", L="10")
    assert (found.params, found.claims[0].bound) == ({"L": "10"}, "5 * R^2 / (2 * N + 1)")


def test_a_range_and_a_sharp_bound_follow_the_scale():
    spec = GD.replace("h / L * grad", "h * grad").replace("maximize", "A[N] = N * h\nmaximize")
    (claim,) = scaled(spec, "1 / (4 * N * h + 2)", "1 / (4 * A[N] + 2)", {"h": Range("0", "1")}).claims
    assert range_text("h", claim.ranges["h"]) == "0 <= h <= 1 / L"
    assert (claim.bound, claim.sharp) == ("L * R^2 / (4 * N * (L * h) + 2)", "L * R^2 / (4 * (L * A[N]) + 2)")


def test_the_constants_of_blocks_are_free_only_with_the_weighted_norm():
    weighted, plain = (scaled(example_text(name), "1 / K", horizon="K") for name in ("ccd", "ccd_all"))
    assert (weighted.free_list.name, weighted.claims[0].bound) == ("L", "R^2 / K")
    assert (plain.free_list, plain.params) == (None, {"L": "[Lbar for l in 1..p]"})


def test_one_horizon_has_the_symbols_too():
    proof = pepc.load("gd", N=2).prove()
    assert "with norm(x[0] - xs)^2 <= R^2, has the bound L * R^2 / 10" in " ".join(proof.render().split())
    latex = proof.render("latex")
    assert "By scaling, we may take $L = 1$ and $R = 1$." in latex
    read, bound = from_latex(re.search(r"begin\{theorem.*end\{theorem", latex, re.S)[0], {})
    assert bound == 4 * Fraction(9, 4) ** 2 / 10
    assert pepc.parse(read).solve().value == pytest.approx(float(bound), rel=2e-6)


def test_a_remark_says_how_near_the_bound_is():
    """The worst case is 1 / (4 N + 2)."""
    text = " ".join(pepc.load("gd").rate("N", claim="1 / (2 * N)").render().split())
    assert "By numerical estimates at N = 1, 3, 8, the bound is 3.00, 2.33 and 2.1" in text


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("ogm", r"\frac{1 + \sqrt{1 + 8 \theta_{k}^2}}{2}, k = N - 1,"),
        ("proxskip", r"x_{k+1} = \hat{x}_{k+1}, k = 0, \dots, N - 1, \text{if } \mathit{coin}_{k} \ne 1"),
        ("fast_extragradient", r"\lVert F(x) - F(y) \rVert^2 \le L^2 \lVert x - y \rVert^2, \text{for all } x, y"),
        ("rcd_importance", r"\text{ with the weights } (L_1^{\alpha}, L_2^{\alpha})"),
    ],
)
def test_branches_draws_and_own_classes_are_mathematics(name, words):
    latex = stated(claimed(example_text(name), "1 / N", ("N", 1)), "latex")
    assert words.replace(" ", "") in re.sub(r"\s|&|\\qquad", "", latex)


def test_an_own_class_with_several_subgradients_names_them():
    own = "class Mine() of function f:\n    forall x, y:\n        assume f(x) >= f(y) + dot(grad(f, y), x - y)\n"
    spec = own + example_text("proximal_point").replace("Convex()", "Mine()")
    latex = re.sub(r"\s|&|\\qquad|\\\\|\\quad \{\}", "", stated(claimed(spec, "1 / N", ("N", 1)), "latex"))
    assert r"\langleg_{y},x-y\rangle,\text{forall}g_{x}\in\partialf(x)\text{and}g_{y}\in\partialf(y)" in latex
