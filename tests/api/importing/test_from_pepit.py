"""Each model is solved by PEPit after its import. That gives the expected value, and shows that it is unharmed."""

import math
import pickle
import random
import subprocess
import sys
from fractions import Fraction

import numpy as np
import PEPit
import pytest
from PEPit import PEP, Expression, Function, Point, functions, operators
from PEPit.primitive_steps import inexact_proximal_step, proximal_step
from random_pepit_models import random_model

import pepc
from pepc.api.importing.float_reading import Numbers, number_text


def state():
    owners = [*Function.list_of_functions, *PEPit.BlockPartition.list_of_partitions]
    sizes = [{key: len(value) for key, value in vars(owner).items() if hasattr(value, "__len__")} for owner in owners]
    counters = [kind.counter for kind in (Point, Expression, Function, PEPit.Constraint, PEPit.PSDMatrix)]
    return sizes, counters, len(Point.list_of_leaf_points), len(Expression.list_of_leaf_expressions)


def checked(problem, rel=1e-5):
    before = state()
    imported = pepc.from_pepit(problem)
    assert state() == before
    result = imported.solve()
    assert result.status == "optimal", imported.text
    assert result.value == pytest.approx(problem.solve(solver="CLARABEL", verbose=0), rel=rel), imported.text
    return imported.text


def descent(kind, steps=2, size=1.0, **arguments):
    problem = PEP()
    f = problem.declare_function(kind, **arguments)
    xs, x = f.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((x - xs) ** 2 <= 1)
    for _ in range(steps):
        x = x - size * f.gradient(x)
    return problem, f, xs, x


def gap(kind, steps=2, size=1.0, **arguments):
    problem, f, xs, x = descent(kind, steps, size, **arguments)
    problem.set_performance_metric(f(x) - f(xs))
    return problem


def test_the_unrolled_spec_is_the_method():
    problem = pepc.from_pepit(gap(functions.SmoothConvexFunction, size=1 / 3, L=3), unrolled=True)
    assert isinstance(problem, pepc.Problem) and str(pickle.loads(pickle.dumps(problem))) == problem.text
    assert str(problem).split("\n") == [
        "function f: SmoothConvex(3)",
        "",
        "xs = minimizer(f)",
        "point x[0]",
        "g[0] = grad(f, x[0])",
        "x[1] = x[0] - 1/3 * g[0]",
        "g[1] = grad(f, x[1])",
        "x[2] = x[1] - 1/3 * g[1]",
        "g[2] = grad(f, x[2])",
        "",
        "assume Initial_condition: norm(x[0] - xs)^2 <= 1",
        "maximize f(x[2]) - f(xs)",
        "",
    ]


def test_the_certificate_verifies_without_pepit(tmp_path):
    proof = pepc.from_pepit(gap(functions.SmoothConvexFunction, steps=3, size=1 / 3, L=3)).prove()
    assert proof.bound == Fraction(3, 14)
    proof.save_certificate(tmp_path / "c.json")
    program = "import sys; sys.modules['PEPit'] = None; import pepc; print(pepc.verify('c.json').bound)"
    assert subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True).stdout.strip() == b"3/14"


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (0.1 + 0.2, "3/10"),
        (1 - 1 / 3, "2/3"),
        (-1.17, "-1.17"),
        (1 + 1e-13, "1"),
        (1 + 1e-10, "1.0000000001"),
        (math.sqrt(2), "1.4142135623731"),
        (1e-30, "1e-30"),
        (2.5e40, "2.5e+40"),
        (np.float64(0), "0"),
    ],
)
def test_how_a_float_becomes_a_fraction(number, text):
    assert number_text(Numbers().exact(number)) == text


def test_floats_that_differ_by_rounding_get_one_fraction():
    numbers, root = Numbers(), math.sqrt(3)
    assert numbers.exact(root) == -numbers.exact(-root * (1 + 1e-14)) != numbers.exact(root * (1 + 1e-11))


def test_names_are_kept():
    problem = PEP()
    f = problem.declare_function(functions.SmoothConvexFunction, L=1, name="loss")
    xs, x = f.stationary_point(name="x^*"), problem.set_initial_point(name="w_0")
    y = x - f.gradient(x, name="slope")
    y.set_name("w_{1}")
    problem.add_constraint((x - xs) ** 2 <= 1, name="near the start")
    problem.set_performance_metric(f.value(y, name="last") - f(xs), name="gap")
    assert {
        "function loss: SmoothConvex(1)",
        "x_star = minimizer(loss)",
        "w_1 = w_0 - slope",
        "last = loss(w_1)",
        "assume near_the_start: norm(w_0 - x_star)^2 <= 1",
        "gap = last - loss(x_star)",
        "maximize gap",
    } <= set(checked(problem).split("\n"))


@pytest.mark.parametrize(
    "name", ["x", "g", "f", "xs", "norm", "for", "prox", "SmoothConvex", "1", "²", "γ", "a\nmaximize 0 #", "…", "x[0]"]
)
def test_any_name_is_harmless(name):
    problem, f, xs, x = descent(functions.SmoothConvexFunction, L=1, name=name)
    problem.list_of_constraints[0].set_name(name)
    problem.set_performance_metric(f(x) - f(xs), name=name)
    for part in f.list_of_points[2]:
        part.set_name(name)
    assert pepc.from_pepit(problem).solve().value == pytest.approx(1 / 10)


@pytest.mark.parametrize(
    ("kind", "arguments", "declared"),
    [
        (functions.SmoothConvexLipschitzFunction, {"L": 1, "M": 0.2}, "SmoothLipschitzConvex(1, 1/5)"),
        (functions.ConvexSupportFunction, {"M": 2}, "Support(M=2)"),
        (functions.SmoothStronglyConvexFunction, {"mu": -0.5, "L": 1}, "SmoothStronglyConvexFunction()"),
    ],
)
def test_classes_of_functions(kind, arguments, declared):
    assert f"function f: {declared}" in checked(gap(kind, **arguments))


@pytest.mark.parametrize(
    ("kind", "arguments", "declared"),
    [
        (operators.NegativelyComonotoneOperator, {"rho": 0.1}, "Comonotone(-1/10)"),
        (operators.CocoerciveStronglyMonotoneOperatorCheap, {"mu": 0.2, "beta": 1}, "CocoerciveStronglyMonotone("),
        (operators.SymmetricLinearOperator, {"mu": 0.1, "L": 1}, "SymmetricLinear(1/10, 1)"),
        (operators.SkewSymmetricLinearOperator, {"L": 1}, "SkewLinear(1)"),
        (operators.CocoerciveOperator, {"beta": 0}, "CocoerciveOperator()"),
    ],
)
def test_classes_of_operators(kind, arguments, declared):
    problem = PEP()
    A = problem.declare_function(kind, **arguments)
    x, y = problem.set_initial_point(), problem.set_initial_point()
    problem.set_initial_condition((x - y) ** 2 + y**2 <= 1)
    for _ in range(2):
        x, y = proximal_step(x, A, 0.7)[0], proximal_step(y, A, 0.7)[0]
    problem.set_performance_metric((x - y) ** 2)
    assert f"operator A: {declared}" in checked(problem)


def test_a_set_with_a_center():
    problem = PEP()
    x = problem.set_initial_point()
    C = problem.declare_function(functions.ConvexIndicatorFunction, R=0.5, center=2 * x)
    problem.set_initial_condition(x**2 <= 1)
    problem.set_performance_metric(proximal_step(x, C, 1)[0] ** 2)
    assert "Indicator(R=1/2, center=center)" in checked(problem)


class Weaker(Function):
    """Convex and Lipschitz, with a cocoercive gradient."""

    def add_class_constraints(self):
        for x, g, value in self.list_of_points:
            self.list_of_class_constraints.append(g**2 <= 0.3)
            for y, h, other in self.list_of_points:
                self.list_of_class_constraints.append(value >= other + h * (x - y))
                self.list_of_class_constraints.append((g - h) * (x - y) >= (g - h) ** 2)


class Neighbours(functions.SmoothConvexFunction):
    """At two points it is its parent, so only the real points tell that it has no formula for all pairs."""

    def add_class_constraints(self):
        for i, first in enumerate(self.list_of_points):
            for j, second in enumerate(self.list_of_points):
                if i != j and (abs(i - j) == 1 or i == 0):
                    self.list_of_class_constraints.append(self.set_smoothness_convexity_constraint_i_j(*first, *second))


class OwnMinimizer(functions.ConvexQGFunction):
    pass


def test_a_class_of_formulas_becomes_a_class():
    text = checked(gap(Weaker, steps=3))
    assert "forall x:" in text and "forall x, y:" in text and text.count("assume") == 4


def test_any_other_class_comes_in_by_its_constraints():
    assert "forall" not in checked(gap(Neighbours, steps=3, size=1.8, L=1))


def test_a_class_that_adds_a_point_leaves_none_behind():
    problem = PEP()
    f = problem.declare_function(OwnMinimizer, L=1)
    x = problem.set_initial_point()
    problem.add_constraint(f.gradient(x) ** 2 <= 1)
    g = f.list_of_points[0][1]
    problem.set_performance_metric(f(x) - f(x - g))
    assert "zero(f)" in checked(problem)


def test_a_changed_method_is_not_taken_for_the_class():
    problem = gap(functions.SmoothConvexFunction, L=1)
    problem.list_of_functions[0].set_smoothness_convexity_constraint_i_j = lambda x, g, u, y, h, v: (
        u >= v + h * (x - y) + (g - h) ** 2 / 3
    )
    assert "SmoothConvex(" not in checked(problem)


def test_a_solved_problem_without_some_constraints():
    problem = gap(functions.SmoothConvexFunction, steps=2, L=1)
    whole = problem.solve(solver="CLARABEL", verbose=0)
    assert "SmoothConvex(1)" in checked(problem)
    problem.list_of_functions[0].tables_of_constraints["smoothness_convexity"].iloc[0, 3].deactivate()
    assert pepc.parse(checked(problem)).solve().value > 1.01 * whole


def test_constraints_that_say_nothing():
    problem, f, xs, x = descent(functions.SmoothConvexFunction, L=1)
    problem.set_performance_metric(f(x) - f(xs))
    problem.add_constraint(x**2 <= np.inf)
    problem.add_constraint(f(x) <= f(xs))
    problem.list_of_constraints[-1].deactivate()
    assert pepc.from_pepit(problem).solve().value == pytest.approx(1 / 10)


def test_a_matrix_inequality_is_also_symmetric():
    problem, f, xs, x = descent(functions.SmoothConvexFunction, L=1)
    root, mirror = Expression(name="root"), Expression()
    problem.add_psd_matrix([[f(x) - f(xs), mirror], [root, 1]], name="square root")
    problem.set_performance_metric(root)
    assert "semidefinite square_root: [" in checked(problem)


def test_a_value_and_a_gradient_that_are_given():
    problem, f, xs, x = descent(functions.SmoothConvexFunction, L=1)
    y = Point()
    f.add_point((y, (x - y) / 2, f(xs) + (x - y) ** 2 / 4))
    problem.set_performance_metric(f(x) - f(xs) + (y - xs) * (x - y))
    checked(problem)


@pytest.mark.parametrize(
    "kind", [functions.BlockSmoothConvexFunctionCheap, functions.BlockSmoothConvexFunctionExpensive]
)
def test_block_classes(kind):
    problem = PEP()
    partition = problem.declare_block_partition(d=2)
    f = problem.declare_function(kind, partition=partition, L=[1, 2])
    xs, x = f.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition(partition.get_block(x - xs, 0) ** 2 + 2 * partition.get_block(x - xs, 1) ** 2 <= 1)
    g = f.gradient(x)
    y = x - partition.get_block(g, 0) / 2 - partition.get_block(g, 1) / 5
    problem.set_performance_metric(f(y) - f(xs))
    assert "BlockSmoothConvex([1, 2]" in checked(problem)


def test_a_second_partition_comes_in_by_its_constraints():
    problem, f, xs, x = descent(functions.SmoothStronglyConvexFunction, steps=0, mu=0.3, L=1)
    first, second = problem.declare_block_partition(d=2), problem.declare_block_partition(d=2)
    g = f.gradient(x)
    problem.set_performance_metric((x - first.get_block(g, 1) - second.get_block(g, 0) / 2 - xs) ** 2)
    assert "blocks 2" in checked(problem)


@pytest.mark.parametrize("L", [1e-9, 3e9])
def test_units_do_not_matter(L):
    result = pepc.from_pepit(gap(functions.SmoothConvexFunction, steps=4, size=1 / L, L=L)).solve()
    assert result.value == pytest.approx(L / 18, rel=1e-6, abs=0)


def test_a_small_term_that_matters_is_kept():
    problem, f, xs, x = descent(functions.SmoothConvexFunction, L=1)
    problem.set_performance_metric(f(x) - f(xs) + 1e-15 * Point() ** 2)
    assert pepc.from_pepit(problem).solve().status == "unbounded"


@pytest.mark.parametrize("seed", range(12))
def test_a_random_method_with_long_coefficients_stays_bounded(seed):
    """It notices neither a translation nor a linear term that moves from f to h. One rounding error would."""
    draw = random.Random(seed)
    problem = PEP()
    f = problem.declare_function(functions.SmoothStronglyConvexFunction, mu=draw.random() / 3, L=1 + draw.random())
    h = problem.declare_function(functions.ConvexFunction)
    xs, start = (f + h).stationary_point(), problem.set_initial_point()
    problem.set_initial_condition(draw.random() * (start - xs) ** 2 <= draw.random())
    points, residual = [start], 0 * start
    for _ in range(3):
        weights = [draw.random() for _ in points]
        y = sum((w / sum(weights) * point for w, point in zip(weights, points)), -draw.random() / 4 * residual)
        size = 0.2 + draw.random() / 2
        if seed % 2:
            x, s, _ = proximal_step(y - size * f.gradient(y), h, size)
        else:
            x, s, *_, error = inexact_proximal_step(y - size * f.gradient(y), h, size)
            problem.add_constraint(error <= draw.random() / 20 * (x - y) ** 2)
        points, residual = [*points, x], f.gradient(y) + s
    problem.set_performance_metric(draw.random() * (f(x) + h(x) - (f + h)(xs)) + draw.random() * (x - xs) ** 2)
    problem.set_performance_metric(draw.random() * residual**2 + draw.random() * (x - y) * (start - xs) + 0.1)
    checked(problem)


@pytest.mark.parametrize("seed", range(12))
def test_any_use_of_the_operations_gives_the_value_of_pepit(seed):
    checked(random_model(seed))


def test_a_long_recursion_stays_short():
    problem, f, xs, x = descent(functions.SmoothConvexFunction, steps=0, L=1)
    y, t = x, 1
    for _ in range(60):
        before, x = x, y - f.gradient(y)
        old, t = t, (1 + math.sqrt(1 + 4 * t * t)) / 2
        y = x + (old - 1) / t * (x - before)
    problem.set_performance_metric(f(x) - f(xs))
    lines = pepc.from_pepit(problem, unrolled=True).text.split("\n")
    assert len(lines) < 140 and max(line.count("[") for line in lines) <= 5


def test_bad_input():
    with pytest.raises(pepc.PepcError, match=r"takes a PEPit\.PEP, not float"):
        pepc.from_pepit(0.5)
    with pytest.raises(pepc.PepcError, match="no performance metric"):
        pepc.from_pepit(PEP())
    with pytest.raises(pepc.PepcError, match="must be finite"):
        pepc.from_pepit(gap(functions.SmoothConvexFunction, size=math.nan, L=1))
    with pytest.raises(pepc.PepcError, match="Function cannot state its constraints"):
        pepc.from_pepit(gap(Function))
    with pytest.raises(pepc.LimitError, match="points=3"):
        pepc.from_pepit(gap(functions.SmoothConvexFunction, L=1), pepc.Limits(points=3))
    earlier = gap(functions.SmoothConvexFunction, L=1)
    PEP()
    with pytest.raises(pepc.PepcError, match="before making the next"):
        pepc.from_pepit(earlier)


def test_without_pepit_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "PEPit", None)
    with pytest.raises(pepc.PepcError, match=r"pepc\[pepit\]"):
        pepc.from_pepit(None)
