"""The tuned path: against picos, on problems without a bound, at extreme scales, and when it is stopped."""

import numpy as np
import pytest
from random_specs import random_method

import pepc
from pepc.backends import solving
from pepc.backends.assessment import assess
from pepc.backends.interior.main_loop import Ending, Run
from pepc.backends.interior.schur import Schur
from pepc.backends.results import outcome
from pepc.backends.results.outcome import solve_spec
from pepc.backends.solution import Watch
from pepc.backends.standard_form import written
from pepc.tensors import initial_rows
from pepc.tensors.assembly import Assembled
from pepc.tensors.compiler import compile_model

GD = pepc.example_text("gd")
START, GOAL = "assume norm(x[0] - xs)^2 <= 1", "maximize f(x[N]) - f(xs)"


def random_problem(seed):
    """A spec, and the status that its construction implies."""
    rng = np.random.default_rng(seed)
    method = random_method(rng, int(rng.integers(1, 4)), int(rng.integers(2, 7)))
    last, radius = f"x[{len(method.steps)}]", 10 ** int(rng.integers(-5, 6))
    near = f"assume norm(x[0] - xs, L)^2 <= {radius}"
    start, goal, status = [
        (near, None, "optimal"),
        (near, f"maximize dualnorm(grad(f, {last}), L)^2", "optimal"),
        (near, f"maximize min(f({last}) - f(xs), norm(x[1] - xs, L)^2 / 5)", "optimal"),
        (f"assume f(x[0]) - f(xs) == {radius}\n{near} * 9", f"maximize f({last}) - f(xs)", "optimal"),
        ("", None, "unbounded"),
        (f"{near}\nassume f(x[0]) - f(xs) >= 4 * {radius}", None, "infeasible"),
    ][seed % 6]
    return pepc.parse(method.spec(start, goal), L=[c * 10.0 ** int(rng.integers(-4, 5)) for c in method.L]), status


@pytest.mark.parametrize("seed", range(36))
def test_the_tuned_path_agrees_with_picos(seed, monkeypatch):
    # Small problems would start with all rows, and leave row generation untested.
    monkeypatch.setattr(initial_rows, "_ALL_ROWS_UP_TO", 0)
    problem, status = random_problem(seed)
    tuned, reference = problem.solve(), problem.solve("cvxopt")
    assert (tuned.status, tuned.solver, reference.status) == (status, "pepc", status)
    if status == "optimal":
        assert reference.solver == "cvxopt"
        assert tuned.value == pytest.approx(reference.value, rel=2e-6)


@pytest.mark.parametrize(
    ("old", "new", "status"), [(START, "", "unbounded"), (GOAL, f"assume f(x[0]) >= f(xs) + 1\n{GOAL}", "infeasible")]
)
def test_cvxopt_itself_finds_no_solution_where_pepc_finds_none(old, new, status):
    problem = pepc.parse(GD.replace(old, new))
    assert problem.solve().status == status
    assert problem.to_picos().solve(solver="cvxopt", primals=None, duals=None).problemStatus == status


@pytest.mark.parametrize(
    ("name", "params"),
    [("ccd", {}), ("ccd", {"p": 3, "K": 4}), ("ccd_conditions", {}), ("proximal_gradient", {}), ("gd_linear_map", {})],
)
def test_the_schur_complement_equals_the_dense_one(name, params):
    tensors = compile_model(pepc.load(name, **params)._spec.models[0], pepc.Limits())
    rows, size = initial_rows.all_rows(tensors), tensors.table.shape[2]
    basis = np.random.default_rng(0).normal(size=(len(tensors.sizes), size, size))
    turned = [
        change[:n].T @ gram.toarray().reshape(-1, n, n) @ change[:n]
        for gram, change, n in zip(written(tensors, rows).grams, basis, tensors.sizes)
    ]
    schur = Schur(Assembled(tensors, rows))
    flat = np.hstack([matrices.reshape(rows.size, -1) for matrices in turned])[schur.order]
    np.testing.assert_allclose(np.triu(schur.matrix(basis, float)), np.triu(flat @ flat.T), atol=1e-8)
    np.testing.assert_allclose(schur.root(basis) @ schur.root(basis).T, flat @ flat.T, atol=1e-8)
    shares = np.random.default_rng(1).random(basis.shape[:2])
    kept = flat * (1 - shares[:, :, None] * shares[:, None, :]).ravel()
    np.testing.assert_allclose(np.triu(schur.matrix(basis, float, kept=1 - shares)), np.triu(kept @ flat.T), atol=1e-8)


@pytest.mark.parametrize("N", [3, 25])
@pytest.mark.parametrize(
    ("old", "new", "status", "said"),
    [
        (START, "", "unbounded", "nothing bounds x[0]: add an assumption such as: assume norm(x[0] - xs)^2 <= 1"),
        (START, "assume norm(grad(f, x[0])) <= 1", "unbounded", "nothing bounds x[0]"),
        (GOAL, "maximize f(x[N])", "unbounded", "a constant can be added"),
        ("SmoothConvex(L)", "Convex()", "unbounded", "nothing bounds grad(f, x["),
        (GOAL, f"assume f(x[0]) - f(xs) >= 1\n{GOAL}", "infeasible", "f(x[0]) - f(xs) >= 1 (line"),
        (GOAL, "assume f(x[0]) - f(xs) >= 1\nmaximize f(x[N])", "infeasible", "cannot hold together"),
        (GOAL, f"assume N <= 0\n{GOAL}", "infeasible", "cannot hold together"),
    ],
)
def test_a_problem_without_a_bound_says_why(N, old, new, status, said):
    result = pepc.parse(GD.replace(old, new), N=N).solve()
    assert (result.status, result.value) == (status, None)
    assert said in result.message


@pytest.mark.parametrize(("h", "N"), [(2.5, 20), pytest.param(2.5, 40, marks=pytest.mark.slow), (10, 10)])
def test_a_huge_bound_is_not_called_unbounded(h, N):
    problem = pepc.load("gd", h=h, N=N)
    assert problem.solve().value == pytest.approx((1 - h) ** (2 * N) / 2, rel=1e-6)
    if N == 10:
        assert problem.solve("cvxopt").status in ("optimal", "inaccurate")


def test_a_tiny_bound_has_relative_accuracy():
    result = pepc.load("proximal_gradient", mu=0.5, N=10).solve()
    assert (result.status, result.absolute) == ("optimal", False)
    assert result.value == pytest.approx(0.25**10, rel=1e-6, abs=0)


@pytest.mark.parametrize("solver", ["auto", "cvxopt"])
def test_a_bound_of_zero_has_absolute_accuracy(solver):
    result = pepc.parse(GD.replace(GOAL, "maximize f(x[N]) - f(x[0])")).solve(solver)
    assert (result.status, result.absolute) == ("optimal", True)
    assert abs(result.value) < 1e-9


@pytest.mark.parametrize(
    ("objective", "value"),
    [("maximize 3", 3), ("scalar t\nassume t <= 2\nmaximize t + 1", 3), ("point u\nminimize norm(u)^2 + 2", 2)],
)
@pytest.mark.parametrize("solver", ["auto", "cvxopt"])
def test_degenerate_problems(objective, value, solver):
    proof = pepc.parse(objective).prove(solver)
    assert proof.result.status == "optimal"
    assert proof.result.value == pytest.approx(value, rel=1e-6)
    assert proof.bound == value


@pytest.mark.parametrize("field", ["weights", "factor", "scalars"])
def test_a_wrong_answer_is_not_called_optimal(field):
    (solution,) = pepc.load("ccd").solve()._outcome.solutions
    assert assess(solution.tensors, solution.candidate).status == "optimal"
    spoiled = getattr(solution.candidate, field).copy()
    spoiled[1:] *= 1 - 1e-4
    assert assess(solution.tensors, solution.candidate._replace(**{field: spoiled})).status == "inaccurate"


def test_an_answer_that_violates_omitted_rows_is_not_called_optimal():
    problem = pepc.load("ccd")
    (restricted,) = problem.solve(keep=[":consecutive", ":minimizer"])._outcome.solutions
    whole = restricted.scaling.apply(compile_model(problem._spec.models[0], pepc.Limits()))
    assert restricted.value > 2 / 17 + 1e-4
    assert assess(whole, restricted.candidate).status == "inaccurate"


def test_picos_takes_over_when_the_tuned_path_fails(monkeypatch):
    monkeypatch.setattr(Run, "_iterate", lambda run: Ending.STALLED)
    result = pepc.load("gd").solve()
    assert (result.status, result.solver) == ("optimal", "cvxopt")
    assert result.value == pytest.approx(1 / 22, rel=1e-6)


def test_ctrl_c_returns_the_best_valid_bound_so_far():
    def interrupt(progress):
        if progress.bound is not None:
            raise KeyboardInterrupt

    result = pepc.load("ccd", K=15).solve(progress=interrupt)
    assert (result.status, result.stopped) == ("inaccurate", "interrupted")
    assert 0.0315193 < result.value < 0.1
    assert "stopped early" in str(result)
    proof = pepc.Proof(result)
    assert proof.verified
    assert proof.bound == pytest.approx(result.value, rel=1e-5)


def test_every_bound_on_the_way_is_valid():
    reports = []
    pepc.load("gd", N=60).solve(progress=reports.append)
    bounds = [report.bound for report in reports if report.bound is not None]
    assert len(bounds) > 5
    assert bounds == sorted(bounds, reverse=True)
    assert bounds[-1] >= 1 / 242


def test_a_weakly_unbounded_problem_is_called_unbounded():
    lines = ["blocks 2", "function f: BlockSmoothConvex([1, 1])", "function h: Separable(Convex())", "F = f + h"]
    lines += ["xs = minimizer(F)", "point x", "y = prox(h, x - grad(f, x, 1), 1, 1)", "assume norm(x - xs) <= 1"]
    assert pepc.parse("\n".join([*lines, "maximize F(y) - F(xs)"])).solve().status == "unbounded"


@pytest.mark.parametrize(
    "goal", ["maximize f(x[N]) - (1 - 1/10^9) * f(xs)", f"point u\n{GOAL} + norm(u - xs)^2 / 10^12"]
)
def test_a_tiny_unbounded_term_is_noticed(goal):
    assert pepc.parse(GD.replace(GOAL, goal)).solve().status == "unbounded"


@pytest.mark.parametrize("solver", ["auto", "cvxopt"])
def test_huge_idle_assumptions_do_not_hide_the_bound(solver):
    idle = "assume norm(grad(f, x[0]))^2 <= 10^12\nassume f(x[0]) - f(xs) <= 10^12\n"
    assert pepc.parse(GD + idle, N=3).solve(solver).value == pytest.approx(1 / 14, rel=1e-6)


def test_the_reciprocal_of_a_root_is_exact():
    spec = GD.replace("SmoothConvex(L)", "SmoothStronglyConvex(2 / sqrt(2), L)")
    assert pepc.parse(spec, L="sqrt(2)", h="1/2", N=1).solve().value == pytest.approx(2**0.5 / 8, rel=1e-6)


@pytest.mark.parametrize("N", [15, 25, 40])
def test_long_proximal_gradient_runs_stay_accurate(N):
    spec = pepc.example_text("proximal_gradient").replace("norm(x[N] - xs)^2", "(f + h)(x[N]) - (f + h)(xs)")
    result = pepc.parse(spec, mu=0, N=N).solve()
    assert result.status == "optimal"
    assert result.value == pytest.approx(1 / (4 * N), rel=1e-6)


def test_a_time_limit_before_any_bound_gives_none():
    result = pepc.load("ccd", K=15).solve(time_limit=1e-9)
    assert (result.status, result.stopped, result.value) == ("inaccurate", "time limit", None)


def test_a_stopped_choose_claims_nothing_about_the_other_branches(monkeypatch):
    solve, finished = outcome.solve_tensors, []

    def stopped_after_one(tensors, solver, limits, watch, *more):
        finished.append(solve(tensors, solver, limits, watch, *more))
        watch.stop("time limit")
        return finished[-1]

    monkeypatch.setattr(outcome, "solve_tensors", stopped_after_one)
    result = pepc.load("greedy").solve()
    assert finished[0].quality.status == "optimal"
    assert (result.status, result.value) == ("inaccurate", None)


def test_the_backends_are_tried_in_order_until_one_decides(monkeypatch):
    def without_answer(request):
        yield "first", None

    def never_reached(request):
        raise AssertionError

    monkeypatch.setattr(solving, "_OWN_BACKENDS", (without_answer, solving._cvxopt_if_small, never_reached))
    result = pepc.load("gd", N=2).solve()
    assert (result.status, result.solver) == ("optimal", "cvxopt") and result.value == pytest.approx(1 / 10, rel=1e-6)


def test_the_rows_of_a_like_problem_give_the_same_bound():
    like = solve_spec(pepc.load("gd", N=30, h=1.5)._spec)
    assert solve_spec(pepc.load("gd", N=30, h=0.5)._spec, like=like).value == pytest.approx(1 / 62, rel=1e-6)


def test_a_stalled_outside_solver_has_an_iteration_limit():
    assert pepc.load("gd").to_picos().options.max_iterations <= 1000


@pytest.mark.parametrize("name", ["ccd", "potential_gd"])
def test_a_stopped_solve_does_not_list_all_rows(name, monkeypatch):
    # For millions of rows, that takes many seconds.
    monkeypatch.setattr("pepc.backends.evidence.statuses.Search", None)
    monkeypatch.setattr(Watch, "tick", lambda watch, *_: watch.stop("interrupted"))
    result = pepc.load(name).solve()
    assert (result.status, result.stopped) == ("inaccurate", "interrupted")
