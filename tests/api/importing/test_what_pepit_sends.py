"""Models whose SDP is not what their classes suggest. PEPit's own solve gives each expected value."""

import pytest
from PEPit import PEP, BlockPartition, Expression, PSDMatrix, functions, operators
from PEPit.point import null_point

import pepc


def solved(problem):
    return problem.solve(solver="CLARABEL", verbose=0)


def agrees(problem, expected=None):
    imported = pepc.from_pepit(problem)
    value = imported.solve().value
    assert value == pytest.approx(solved(problem), rel=1e-4, abs=1e-6), imported.text
    assert expected is None or value == pytest.approx(expected, rel=1e-5)
    return imported.text


def descent(kind=functions.SmoothConvexFunction, problem=None, **arguments):
    problem = problem or PEP()
    f = problem.declare_function(kind, **({"L": 1} | arguments))
    xs, x = f.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((x - xs) ** 2 <= 1)
    y = x - f.gradient(x)
    problem.set_performance_metric(f(y) - f(xs), name="gap")
    return problem, f, xs, x, y


def two_blocks(kind=BlockPartition):
    problem = PEP()
    blocks, x = kind(2), problem.set_initial_point()
    for l in range(2):
        problem.add_constraint(blocks.get_block(x, l) ** 2 <= 1)
    problem.set_performance_metric(x**2)
    return problem, blocks


def test_blocks_that_are_no_longer_orthogonal():
    problem, blocks = two_blocks()
    solved(problem)
    assert "blocks 2" in agrees(problem, 2)
    for constraint in blocks.list_of_constraints:
        constraint.deactivate()
    agrees(problem, 4)


def test_a_partition_of_ones_own():
    class Oblique(BlockPartition):
        def add_partition_constraints(self):
            pass

    agrees(two_blocks(Oblique)[0], 4)


def test_deactivated_metrics():
    problem, f, _, _, y = descent()
    problem.set_performance_metric(f.gradient(y) ** 2)
    solved(problem)
    assert "gap = " in agrees(problem)
    first, second = problem._list_of_prepared_constraints[:2]
    first.deactivate()
    agrees(problem, 1 / 4)
    second.deactivate()
    with pytest.raises(pepc.PepcError, match="every performance metric of the model is deactivated"):
        pepc.from_pepit(problem)


@pytest.mark.parametrize("change", ["constant", "removed", "appended", "edited", "objective", "evaluated", "start"])
def test_changes_after_a_solve(change):
    problem, f, xs, x, y = descent()
    solved(problem)
    if change == "constant":
        f.L = 2
    elif change == "removed":
        problem.list_of_constraints.clear()
    elif change == "appended":
        problem._list_of_prepared_constraints.append((x - xs) ** 2 <= 1 / 4)
    elif change == "edited":
        for constraint in f.list_of_class_constraints:
            constraint.expression = constraint.expression - 0.01
    elif change == "objective":
        problem.objective = f(x) - f(xs)
    elif change == "evaluated":
        f.add_point((y, null_point, f(y) - 1))
    else:
        problem.list_of_constraints[0].deactivate()
        problem._list_of_prepared_constraints.append(f(x) - f(xs) <= 1)
    agrees(problem)


@pytest.mark.parametrize("late", ["constraint", "matrix", "metric"])
def test_what_comes_after_a_solve_is_ignored_with_a_warning(late):
    problem, f, xs, x, _ = descent()
    solved(problem)
    if late == "metric":
        problem.set_performance_metric((x - xs) ** 2 / 100)
    elif late == "matrix":
        f.add_psd_matrix([[1 / 4 - (x - xs) ** 2]])
    else:
        problem.add_constraint((x - xs) ** 2 <= 1 / 4)
    with pytest.warns(UserWarning, match="ignores those that come later"):
        agrees(problem, 1 / 6)


@pytest.mark.parametrize("kind", [functions.SmoothConvexFunction, functions.SmoothFunction, functions.RsiEbFunction])
@pytest.mark.parametrize("same_gradient", [True, False])
def test_two_values_at_one_point(kind, same_gradient):
    problem = PEP()
    f = problem.declare_function(kind, L=1, **({"mu": 0.5} if kind is functions.RsiEbFunction else {}))
    x = problem.set_initial_point()
    g, value = f.oracle(x)
    f.add_point((x, g if same_gradient else 1 * g, other := Expression()))
    problem.add_constraint(other - value <= 1)
    problem.set_performance_metric(other - value + 1)
    agrees(problem, 2 if same_gradient or kind is functions.RsiEbFunction else 1)


@pytest.mark.parametrize("route", ["rounding", "blocks"])
def test_two_gradients_at_points_that_only_pepit_tells_apart(route):
    problem = PEP()
    f = problem.declare_function(functions.ConvexFunction, reuse_gradient=True)
    x = problem.set_initial_point()
    if route == "rounding":
        points = 0.3 * x, 0.1 * x + 0.2 * x
    else:
        blocks = problem.declare_block_partition(2)
        points = blocks.get_block(x, 0), blocks.get_block(1 * x, 0)
    g, h = map(f.gradient, points)
    for vector in (x, g, h):
        problem.add_constraint(vector**2 <= 1)
    problem.set_performance_metric((g - h) ** 2)
    agrees(problem, 4)


def test_a_second_gradient_at_the_result_of_a_step():
    problem = PEP()
    f, h = (problem.declare_function(functions.ConvexFunction) for _ in range(2))
    xs, x = (f + h).stationary_point(), problem.set_initial_point()
    f.add_point((xs, null_point, f(xs)))
    problem.add_constraint(f(xs) - f(x) <= 1)
    problem.set_performance_metric(f(xs) - f(x) + 1)
    agrees(problem, 1)


def test_values_that_pepit_does_not_bound():
    problem, f, xs, _, y = descent(functions.RsiEbFunction, mu=0.5)
    problem.add_constraint(f(y) - f(xs) <= 7)
    agrees(problem, 7)
    problem, f, xs, _, y = descent(functions.RsiEbFunction, mu=0.5)
    problem.list_of_performance_metrics[:] = [(y - xs) ** 2]
    assert "RestrictedSecant(" in agrees(problem, 1)


def test_a_minimizer_that_pepit_does_not_see():
    problem, f, xs, x, _ = descent(functions.ConvexQGFunction)
    problem.add_constraint(f(x) <= f(xs))
    problem.list_of_performance_metrics[:] = [f.list_of_points[1][1] ** 2]
    agrees(problem, 4)


def test_a_method_that_is_replaced_in_the_class(monkeypatch):
    def weaker(self, x, g, u, y, h, v):
        return u >= v + h * (x - y) + (g - h) ** 2 / 3

    monkeypatch.setattr(functions.SmoothConvexFunction, "set_smoothness_convexity_constraint_i_j", weaker)
    assert "SmoothConvex(" not in agrees(descent()[0])


def test_a_matrix_in_the_list_of_a_class():
    problem, f, xs, x, _ = descent()
    f.list_of_class_psd.append(PSDMatrix([[1 / 4 - (x - xs) ** 2]]))
    agrees(problem, 1 / 24)


def test_a_class_that_adds_constraints_too_late():
    class Late(functions.SmoothConvexFunction):
        def add_class_constraints(self):
            super().add_class_constraints()
            self.add_constraint(self.list_of_points[1][1] ** 2 <= 0.01)

    agrees(descent(Late)[0], 1 / 6)


def test_an_adjoint_with_constraints_of_its_own():
    problem = PEP()
    M, x = problem.declare_function(operators.LinearOperator, L=1), problem.set_initial_point()
    y = M.T.gradient(M.gradient(x))
    M.T.add_class_constraints = lambda: M.T.list_of_class_constraints.append(y**2 <= 1 / 4)
    problem.add_constraint(x**2 <= 1)
    problem.set_performance_metric(y**2)
    agrees(problem, 1 / 4)


def test_problems_of_ones_own():
    class Halved(PEP):
        def _prepare_constraints(self, verbose=1):
            self.list_of_performance_metrics[0] /= 2
            super()._prepare_constraints(verbose)

    class Doubled(PEP):
        def solve(self, **options):
            return 2 * super().solve(**options)

    agrees(descent(problem=Halved())[0], 1 / 12)
    with pytest.raises(pepc.PepcError, match="replaces PEPit's way to solve"):
        pepc.from_pepit(descent(problem=Doubled())[0])
