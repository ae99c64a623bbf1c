"""A step assumes only what its definition says, and conditions are called exact only where they are."""

import json

import pytest

import pepc
from pepc.errors import Source
from pepc.lowering.lowered_spec import Spec

START = """function C: Indicator(1)
function f: SmoothConvex(1)
point x
y = argmin(f + C, x, 1)
{}maximize norm(y - x)^2
"""
GROWTH = "function f: ConvexQuadraticGrowth(1)\nxs = minimizer(f)\npoint x, z, w\n{}\nmaximize f(x) - f(xs)\n"
NEAR_Z = "\nassume norm(x - z) <= 1\nassume norm(x - xs) <= 10"


def solve(text):
    return pepc.parse(text).solve()


@pytest.mark.parametrize("assumption", ["", "assume norm(y - x) >= 2\n"])
def test_argmin_may_start_outside_the_domain(assumption):
    assert solve(START.format(assumption)).status == "unbounded"


def test_argmin_from_inside_the_set_moves_by_its_diameter():
    assert solve(START.format("assume C(x) == 0\n")).value == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("earlier", ["", "before = F(x)\n"])
def test_argmin_descends_whenever_the_spec_evaluates_the_start(earlier):
    head = "function C: Indicator(1)\nfunction f: Smooth(1)\nF = f + C\npoint x\n"
    assert solve(f"{head}{earlier}y = argmin(F, x, 1)\nmaximize 1 + F(y) - F(x)").value == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize(
    ("membership", "evaluations"),
    [("SmoothConvex(1)", 2), ("Own()", 2), ("Convex()", 1), ("DifferentiableConvex()", 1), ("OwnSet()", 1)],
)
def test_argmin_evaluates_at_its_start_what_is_defined_there(membership, evaluations):
    text = f"""
class Own() of differentiable function f:
    forall u: assume bounded: f(u) <= 1
class OwnSet() of function f:
    forall u: assume bounded: f(u) <= 1
function f: {membership}
point x
maximize f(argmin(f, x, 1))
"""
    (model,) = Spec(Source("a.pep", text), {}, pepc.Limits()).models
    assert len(model.oracles[0].samples) == evaluations


def test_only_version_1_lets_argmin_evaluate_the_set_at_its_start(tmp_path):
    weights = [{"name": "C.diameter", "at": [0, 1], "weight": "1"}]
    certificate = {
        "format": "pepc-certificate", "name": "start", "spec": START.format(""), "params": {}, "sense": "maximize",
        "bound": "1", "cases": [{"picks": [], "infeasible": False, "weights": weights}],
    }  # fmt: skip
    path = tmp_path / "start.json"
    path.write_text(json.dumps(certificate | {"version": 1}))
    assert pepc.verify(path).bound == 1
    path.write_text(json.dumps(certificate | {"version": 2}))
    with pytest.raises(pepc.VerificationError, match=r"does not state C\.diameter"):
        pepc.verify(path)


def test_a_step_does_not_wait_for_a_value_outside_an_assume():
    with pytest.raises(pepc.PepcError, match="has not evaluated the function here"):
        pepc.parse("step s(h, v): return known_value(h, v)\nfunction f: Convex()\npoint x\nmaximize s(f, x)")


@pytest.mark.parametrize("lowest", ["f(z) <= f(xs)", "f(xs) == f(z)", "2 * f(xs) >= 2 * f(z)", "f(z) <= f(w) <= f(xs)"])
def test_growth_starts_from_a_point_that_is_assumed_to_be_as_low(lowest):
    assert solve(GROWTH.format(f"assume {lowest}{NEAR_Z}")).value == pytest.approx(1 / 2, rel=1e-6)


def test_growth_does_not_start_from_a_point_that_may_be_higher():
    """The gradient g at x obeys f(x) <= 10 g - g^2/2 and f(x) <= f(z) + g."""
    result = solve(GROWTH.format(f"assume f(z) <= f(xs) + 1{NEAR_Z}"))
    assert (result.value, result.only_necessary) == (pytest.approx(10 + 79**0.5, rel=1e-6), ())
    assert solve(GROWTH.format(f"assume f(z) >= f(xs){NEAR_Z}")).value == pytest.approx(50, rel=1e-6)


@pytest.mark.parametrize(
    "hiding",
    [
        "assume f(z) + f(w) <= 2 * f(xs)",
        "assume dot(grad(f, z), z - xs) <= 0",
        "assume grad(f, z) == -grad(f, z)",
        "function h: LipschitzConvex(0)\nz = minimizer(f + h)",
    ],
)
def test_growth_is_not_exact_where_a_minimizer_can_hide(hiding):
    assert solve(GROWTH.format(hiding + NEAR_Z)).only_necessary == ("ConvexQuadraticGrowth",)


def test_growth_is_exact_for_a_method_from_a_bounded_start():
    assert pepc.load("heavy_ball_growth", N=1).solve().only_necessary == ()
    assert solve(GROWTH.format("x = prox(f, z, 1)\nassume norm(z - xs) <= 1")).only_necessary == ()


@pytest.mark.parametrize(
    ("call", "step"),
    [
        ("prox(F, x, 2)", "prox"),
        ("linear_min(F, x)", "linear_min"),
        ("eps_subgradient(F, x, 1)", "eps_subgradient"),
        ("inexact_prox(F, x, 1)", "inexact_prox"),
        ("bregman_step(F, x, x, 1)", "bregman_step"),
    ],
)
def test_each_step_that_minimizes_is_a_relaxation_on_what_is_not_convex(call, step):
    spec = "function f: {}\nF = {}\npoint x\ny = " + call + "\nmaximize 1"
    assert solve(spec.format("Smooth(1)", "f")).only_necessary == (f"{step} on Smooth",)
    assert solve(spec.format("Convex()", "-f")).only_necessary == (f"{step} on Convex",)
    assert solve(spec.format("Convex()", "2 * f")).only_necessary == ()


@pytest.mark.parametrize(
    ("body", "convex"),
    [
        ("forall x, y: assume f(x) >= f(y) + dot(grad(f, y), x - y)", True),
        ("forall x, y: assume 2 * (f(x) - f(y)) + norm(grad(f, x) - grad(f, y))^2 <= 2 * dot(grad(f, x), x - y)", True),
        ("forall x: assume f(x) == 0\n    forall x, y: assume 3 * dot(grad(f, y), x - y) <= 0", True),
        ("forall x, y: assume dot(grad(f, y), x - y) <= 0", False),
        ("forall x, y: assume f(x) >= f(y) + dot(grad(f, y), x - y) - norm(x - y)^2", False),
        ("forall x, y: assume f(x) >= f(y) + dot(grad(f, y), x - y) - 1", False),
        ("forall x, y: assume f(x) <= f(y) + dot(grad(f, y), x - y)", False),
    ],
)
def test_a_class_of_ones_own_is_convex_only_if_its_inequalities_say_so(body, convex):
    spec = f"blocks 2\nclass Own() of function f:\n    sufficient\n    {body}\nfunction f: Own()\npoint x\n"
    assert solve(spec + "y = prox(f, x, 1)\nmaximize 1").only_necessary == (() if convex else ("prox on Own",))


@pytest.mark.parametrize(
    ("membership", "solution", "caveats"),
    [
        ("Smooth(1)", "minimizer(f)", ("minimizer on Smooth",)),
        ("SmoothConvex(1)", "minimizer(-f)", ("minimizer on SmoothConvex",)),
        ("Smooth(1)", "zero(f)", ()),
        ("RestrictedSecant(1, 1)", "minimizer(f)", ()),
    ],
)
def test_a_stationary_point_is_a_minimizer_only_of_what_is_convex(membership, solution, caveats):
    spec = f"function f: {membership}\nxs = {solution}\npoint x\nassume norm(x - xs) <= 1\nmaximize f(x) - f(xs)"
    result = solve(spec)
    assert (result.value, result.only_necessary) == (pytest.approx(1 / 2, rel=1e-6), caveats)


def test_data_with_a_second_minimizer_needs_its_gradient_to_be_zero():
    def answer(least, excess):
        data = [([0], [0], least), ([10], [0], least), ([11], [1], least + 1 / 2), ([5], [0], least)]
        hidden = [([0, 0], [0, 0], least), ([10, 0], [1, 1], least + excess)]
        assert pepc.check_interpolation(data, "ConvexQuadraticGrowth", L=1).interpolable is True
        return pepc.check_interpolation(hidden, "ConvexQuadraticGrowth", L=1).interpolable

    assert (answer(0, 0), answer(3, 0), answer(0, 1), answer(3, 1)) == (False, None, True, True)
