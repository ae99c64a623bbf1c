"""Yes, no and undecided, where the conditions of the class decide nothing."""

import re

import numpy as np
import pytest

import pepc
from pepc import check_interpolation, interpolate


def assert_through(f, data, accuracy=1e-4):
    for x, g, value in data:
        assert f(x) == pytest.approx(value, abs=1e-8) and f.gradient(x) == pytest.approx(g, abs=accuracy)


def test_many_points_of_a_smooth_function_of_a_linear_map():
    random = np.random.default_rng(0)
    A = random.normal(size=(3, 4))
    L = [np.linalg.norm(part, 2) ** 2 for part in np.split(A, 2, axis=1)]
    data = [(x, np.tanh(A @ x) @ A, np.log(np.cosh(A @ x)).sum()) for x in random.normal(size=(14, 4)) * 0.4]
    assert check_interpolation(data, "SmoothConvex", L=max(L)).interpolable is False
    assert_through(interpolate(data, L, blocks=[2, 2]), data[:5])


@pytest.mark.parametrize(
    ("name", "hessian", "arguments"),
    [
        ("BlockSmoothConvex", [[2, 1], [1, 2]], {}),
        ("BlockSmoothConvex", [[2, 2], [2, 2]], {}),
        ("BlockSmoothStronglyConvex", [[2, 1], [1, 2]], {"mu": 1}),
        ("BlockSmoothStronglyConvex", [[2, 0], [0, 2]], {"mu": 2}),
        ("BlockSmooth", [[2, 3], [3, 2]], {"rho": 1}),
    ],
)
def test_a_quadratic_on_the_edge_of_its_class(name, hessian, arguments):
    data = [(x, x @ hessian, x @ hessian @ x / 2) for x in np.random.default_rng(1).normal(size=(5, 2))]
    check = check_interpolation(data, name, L=[2, 2], **arguments)
    assert check.interpolable is True
    assert_through(check.function, data)


@pytest.mark.slow
def test_the_worst_hull_needs_a_bonus_for_each_point():
    w = pepc.load("ccd", K=1).witness()
    f, member = w.function("f", "hull"), w.member("hull")
    data = [(x, f.gradient(x), f(x)) for x in (member.named[name] for name in ("xs", "x[0]", "x[1]", "x[2]"))]
    check = check_interpolation(data, "BlockSmoothConvex", L=[1.001, 1.001], blocks=member.dimensions)
    assert check.interpolable is True and len(check.function._bonuses[0][1]) > 1
    assert_through(check.function, data)


def test_the_worst_case_of_the_three_point_conditions_is_no_function():
    w = pepc.load("ccd_conditions", K=1, conditions="three_point").witness()
    data = [(w[x], w[f"grad(f, {x})"], w[f"f({x})"]) for x in ("xs", "x[0]", "x[1]", "x[2]")]
    options = {"L": [1, 1], "conditions": "three_point", "blocks": w.dimensions, "tolerance": 1e-6}
    check = check_interpolation(data, "BlockSmoothConvex", **options)
    assert check.passed and check.interpolable is False
    assert re.search(r"slope\[\d+\] ==", check.violations[0].formula)


def test_undecided_says_so():
    # x y has no curvature along a block, but far more across them than any member that pepc can build.
    data = [(x, 50 * x[::-1], 50 * x.prod()) for x in np.random.default_rng(2).normal(size=(3, 2))]
    check = check_interpolation(data, "BlockSmooth", L=[1, 1])
    assert check.passed and check.interpolable is None and check.function is None and "neither" in check.message


@pytest.mark.parametrize(
    ("name", "arguments"), [("SmoothConvex", {"L": 3}), ("Smooth", {"L": 3}), ("Quadratic", {"mu": 1, "L": 3})]
)
def test_an_exact_class_gives_its_function_too(name, arguments):
    data = [(x, x * [1.5, 2.5], x**2 @ [0.75, 1.25]) for x in np.random.default_rng(3).normal(size=(4, 2))]
    assert_through(check_interpolation(data, name, **arguments).function, data, 1e-6)
