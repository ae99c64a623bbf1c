"""The advice for an unbounded problem can be written into the spec, and following it ends the growth."""

import re

import pytest

import pepc

COMPOSITE = """
function f: SmoothConvex(1)
function h: Convex()
xs = minimizer(f)
point x[0]
x[1] = prox(h, x[0] - grad(f, x[0]), 1)
assume norm(x[0] - xs)^2 <= 1
"""
SPECS = {
    "argmin": "function C: Indicator(1)\nfunction f: SmoothConvex(1)\npoint x\ny = argmin(f + C, x, 1)\n"
    "maximize norm(y - x)^2",
    "linear_min": "function C: Indicator()\npoint x, d\nassume norm(d) <= 1\nassume C(x) <= 0\n"
    "y = linear_min(C, d)\nmaximize norm(y - x)^2",
    "subgradient": "function f: Convex()\nxs = minimizer(f)\npoint x[0]\nx[1] = x[0] - grad(f, x[0])\n"
    "assume norm(x[0] - xs) <= 1\nmaximize norm(x[1] - xs)^2",
    "operator": "operator A: Monotone()\nxs = zero(A)\npoint x[0]\nx[1] = x[0] - A(x[0])\n"
    "assume norm(x[0] - xs) <= 1\nmaximize norm(x[1] - xs)^2",
    "blocks": "blocks 2\nfunction f: BlockSmoothConvex([1, 1])\nxs = minimizer(f)\npoint x\nmaximize f(x) - f(xs)",
    "center": "function C: Indicator(R=1)\npoint x, y\nassume C(x) <= 0\nmaximize norm(x - y)^2",
    "prox": f"{COMPOSITE}maximize norm(x[1] - xs)^2",
}


def advised(text):
    result = pepc.parse(text).solve()
    return result, re.search(r"such as: (assume .*? <= 1)", result.message or "")


@pytest.mark.parametrize("text", SPECS.values(), ids=SPECS)
def test_following_the_advice_gives_a_bound(text):
    result, advice = advised(text)
    assert result.status == "unbounded"
    for _ in range(3):
        if advice:
            text = text.replace("maximize", f"{advice[1]}\nmaximize")
            result, advice = advised(text)
    assert result.status == "optimal"


def test_a_point_inside_a_step_is_advised_by_its_name_outside():
    assert advised(SPECS["argmin"])[1][1] == "assume norm(y - x)^2 <= 1"


def test_a_name_with_several_values_is_advised_without_its_count():
    text = "function f: SmoothConvex(1)\nxs = minimizer(f)\npoint x\nx = x - grad(f, x)\nmaximize f(x) - f(xs)"
    assert pepc.parse(text).solve().message.endswith("assume norm(x - xs)^2 <= 1 (where x has its value number 1)")


@pytest.mark.parametrize(("name", "term"), [("proximal_gradient", "h"), ("frank_wolfe", "C")])
def test_a_minimizer_that_leaves_out_a_term(name, term):
    message = pepc.parse(pepc.example_text(name).replace(f"minimizer(f + {term})", "minimizer(f)")).solve().message
    assert f"xs is a minimizer of f alone, so write minimizer(f + {term})" in message


def test_a_minimizer_of_the_whole_sum_is_left_alone():
    assert "minimizer" not in pepc.parse(pepc.example_text("proximal_gradient").replace("assume", "#")).solve().message


def test_a_second_subgradient_gets_a_hint():
    text = """
function f: Convex()
xs = minimizer(f)
point x[0]
x[1] = prox(f, x[0], 1)
assume norm(x[0] - xs) <= 1
maximize norm(grad(f, x[1]))^2
"""
    assert "found_grad" in pepc.parse(text).solve().message
    assert pepc.parse(text.replace("grad", "found_grad")).solve().value == pytest.approx(1)
