"""A loop is right if, at a length that the import never saw, it has the value of the model built at that length."""

import math
from fractions import Fraction

import pytest
import sympy
from PEPit import PEP, functions
from pepit_examples import at_length

import pepc
from pepc.api.importing.loops.same_model import is_same_model


def descent(n, step=lambda k, n: 1 / 3, metric=lambda f, xs, x: f(x[-1]) - f(xs), names=False):
    problem = PEP()
    f = problem.declare_function(functions.SmoothConvexFunction, L=3)
    xs, x = f.stationary_point(), [problem.set_initial_point(name="w_0" if names else None)]
    problem.set_initial_condition((x[0] - xs) ** 2 <= 1)
    for k in range(n):
        x.append(x[-1] - step(k, n) * f.gradient(x[-1]))
        x[-1].set_name(f"w_{k + 1}" if names else None)
    problem.set_performance_metric(metric(f, xs, x))
    return problem


def assert_same_value(loop, length, model):
    expected = pepc.from_pepit(model, unrolled=True).solve().value
    assert loop.with_params(N=length).solve().value == pytest.approx(expected, rel=1e-6), loop.text


@pytest.mark.parametrize("n", [2, 3, 9])
def test_gradient_descent_is_a_loop_with_the_names_of_the_unrolled_spec(n):
    problem = pepc.from_pepit(descent(n))
    assert problem.params == {"N": n} and "Other lengths are inferred" in problem.text
    assert problem.text[problem.text.index("function") :].split("\n") == [
        "function f: SmoothConvex(3)",
        "",
        "xs = minimizer(f)",
        "point x[0]",
        "",
        "for k in 0..N - 1:",
        "    g[k] = grad(f, x[k])",
        "    x[k+1] = x[k] - 1/3 * g[k]",
        "g[N] = grad(f, x[N])",
        "",
        "assume Initial_condition: norm(x[0] - xs)^2 <= 1",
        "maximize f(x[N]) - f(xs)",
        "",
    ]


def test_the_names_of_single_iterates_stay_and_do_not_enter_the_theorem():
    problem = pepc.from_pepit(descent(3, names=True))
    assert "w[k+1] = w[k] - 1/3 * g[k]" in problem.text
    assert problem.witness()["norm(w_2 - w[2])^2"] == 0
    assert problem.with_params(N=1).prove().bound == Fraction(1, 2)
    proof = problem.rate("N")
    assert sympy.simplify(proof.bound - 3 / (4 * sympy.Symbol("N") + 2)) == 0 and "w_2" not in proof.render("text")


@pytest.mark.parametrize(
    ("step", "written"),
    [
        (lambda k, n: 1 / (k + 3), "1 / (k + 3) * g[k]"),
        (lambda k, n: 0.3 / math.sqrt(k + 1), "sqrt(k + 1)"),
        (lambda k, n: 0.5 * 0.9**k, "t[k]"),
        (lambda k, n: 1 / (2 * math.sqrt(n + 1)), "1 / (2 * sqrt(N + 1))"),
        (lambda k, n: 1 / math.sqrt(n), "1 / sqrt(N)"),
        (lambda k, n: (n - k) / (n - k + 1) / 2, "(N - k)"),
        (lambda k, n: (n - k) / (n + 1) / 2, "(N + 1)"),
        (lambda k, n: math.sqrt(2) / 3, "0.471404520791032"),
        (lambda k, n: 1 / 2 if k == n - 1 else 1 / 3, "x[N] = y[N-1] - 1/2 * g[N-1]"),
    ],
)
def test_steps_that_depend_on_the_counter_or_the_length(step, written):
    loop = pepc.from_pepit(descent(6, step))
    assert written in loop.text
    assert_same_value(loop, 4, descent(4, step))


@pytest.mark.parametrize(
    "metric",
    [
        lambda f, xs, x: (x[-1] - xs) ** 2,
        lambda f, xs, x: (x[-1] - x[-2]) ** 2,
        lambda f, xs, x: f(sum(x[2:], x[1]) / (len(x) - 1)) - f(xs),
        lambda f, xs, x: f(sum(x[1:-1], x[0]) / (len(x) - 1)) - f(xs),
        lambda f, xs, x: sum((f(each) - f(xs) for each in x[2:]), f(x[1]) - f(xs)),
        lambda f, xs, x: sum((f.gradient(each) ** 2 for each in x[1:]), f.gradient(x[0]) ** 2) / len(x),
    ],
    ids=["distance", "last step", "mean", "mean before the last", "regret", "mean square"],
)
@pytest.mark.parametrize("n", [3, 5])
def test_objectives(metric, n):
    loop = pepc.from_pepit(descent(n, metric=metric))
    assert_same_value(loop, loop.params["N"] + 1, descent(n + 1, metric=metric))


@pytest.mark.parametrize(
    "name",
    [
        "composite_convex_minimization/accelerated_proximal_gradient",
        "composite_convex_minimization/douglas_rachford_splitting_contraction",
        "composite_convex_minimization/frank_wolfe",
        "composite_convex_minimization/no_lips_in_bregman_divergence",
        "fixed_point_problems/optimal_contractive_halpern_iteration",
        "inexact_proximal_methods/relatively_inexact_proximal_point_algorithm",
        "unconstrained_convex_minimization/accelerated_gradient_convex",
        "unconstrained_convex_minimization/epsilon_subgradient_method",
        "unconstrained_convex_minimization/heavy_ball_momentum",
        "unconstrained_convex_minimization/optimized_gradient",
        "unconstrained_convex_minimization/inexact_gradient_exact_line_search",
    ],
)
def test_an_example_of_pepit_at_another_length(name):
    assert_same_value(pepc.from_pepit(at_length(name, 7)[0]), 3, at_length(name, 3)[0])


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (lambda: descent(1), "too short"),
        (lambda: descent(2, lambda k, n: 1 / (k + 3)), "too short"),
        (lambda: descent(12, lambda k, n: abs(math.sin(k + 1)) / 3), "follow no formula that pepc can find.$"),
        (lambda: descent(5, lambda k, n: 1 / (k + 3), lambda f, xs, x: 30 * (f(x[-1]) - f(xs))), "may depend on the"),
        (lambda: at_length("composite_convex_minimization/accelerated_proximal_gradient", 3)[0], "too short"),
        (lambda: at_length("fixed_point_problems/halpern_iteration", 2)[0], "too short"),
        (lambda: at_length("unconstrained_convex_minimization/conjugate_gradient", 2)[0], "not the same in each"),
    ],
)
def test_without_a_loop_the_spec_and_rate_say_why(model, reason):
    problem = pepc.from_pepit(built := model())
    assert problem.params == {} and problem.text.startswith("# This spec has no loop over N")
    assert problem.text.endswith(pepc.from_pepit(built, unrolled=True).text)
    with pytest.raises(pepc.PepcError, match=reason):
        problem.rate("N")


def test_two_gradients_make_one_iteration_and_the_minimizer_may_come_last():
    def extragradient(n):
        problem = PEP()
        f = problem.declare_function(functions.SmoothConvexFunction, L=1)
        x = start = problem.set_initial_point()
        for _ in range(n):
            x = x - 0.7 * f.gradient(x - 0.4 * f.gradient(x))
        problem.set_initial_condition((start - (xs := f.stationary_point())) ** 2 <= 1)
        problem.set_performance_metric(f(x) - f(xs))
        return problem

    assert_same_value(pepc.from_pepit(extragradient(6)), 3, extragradient(3))


def test_a_constant_that_may_hold_the_length_is_pointed_out():
    assert "1/4 (which here equals 1/(N + 1))" in pepc.from_pepit(descent(3, lambda k, n: 1 / 4)).text
    assert "equals 1/(3 sqrt(N + 1))" in pepc.from_pepit(descent(3, lambda k, n: 1 / 6)).text
    assert "sqrt" not in pepc.from_pepit(descent(8, lambda k, n: math.sqrt(2) / 3)).text
    assert "equals" not in pepc.from_pepit(descent(3)).text


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", ""),
        ("1/3 * g", "0.33333333 * g"),
        ("<= 1", "<= 1.000001"),
        ("<= 1", "== 1"),
        ("f(x[N]) -", "f(x[N-1]) -"),
        ("Convex(3)", "Convex(4)"),
        ("maximize", "y = grad(f, x[0] / 2 + x[1] / 2)\nmaximize"),
    ],
)
def test_the_comparison_sees_each_change(old, new):
    unrolled, loop = pepc.from_pepit(model := descent(3), unrolled=True), pepc.from_pepit(model)
    names = {name: name for name in ("xs", *(f"{family}[{k}]" for family in "xg" for k in range(4)))}
    changed = pepc.parse(loop.text.replace(old, new))
    assert is_same_model(unrolled._spec.models[0], changed._spec.models[0], names) == (old == new)


def test_the_induction_takes_the_least_gradient():
    proof = pepc.from_pepit(at_length("nonconvex_optimization/gradient_descent")[0]).rate("N")
    assert sympy.simplify(proof.bound - 4 / (3 * sympy.Symbol("N"))) == 0
