import json
import math

import numpy as np
import pytest
from scipy.optimize import brentq

import pepc
from pepc.studies.tuning import landscape as landscape_module
from pepc.studies.tuning.box import Box
from pepc.studies.tuning.landscape import Landscape
from pepc.studies.tuning.nonsmooth_search import Probe, search
from pepc.studies.tuning.schedule import Schedule

DESCENT = """
param h = 0.3
function f: SmoothConvex(1)
point x
assume norm(grad(f, x))^2 == 1
minimize f(x) - f(x - h * grad(f, x))
"""
# The worst of two curvatures, (1 - h)^2 and (1 - 3h)^2. They cross at h = 1/2.
TWO_CURVATURES = """
param h = 0.1
point x
choose c in [1, 3]
assume norm(x)^2 <= 1
maximize norm(x - h * c * x)^2
"""
TWO_STEPS = """
param h = [1, 1]
function f: SmoothConvex(1)
xs = minimizer(f)
point x0
x = x0
for size in h:
    x = x - size * grad(f, x)
assume norm(x0 - xs)^2 <= 1
maximize f(x) - f(xs)
"""


@pytest.mark.parametrize(
    ("p", "K", "step"), [(2, 1, 0.9685), (3, 1, 0.7012), (4, 1, 0.5773), (2, 3, 0.7961), (3, 3, 0.5967), (4, 3, 0.4965)]
)
def test_the_optimal_constant_steps_of_coordinate_descent(p, K, step):
    tuning = pepc.tune(pepc.load("ccd", p=p, K=K), {"gamma": (0.1, 2)})
    assert tuning.params["gamma"] == pytest.approx(step, abs=5e-4) and tuning.status == "optimal"


def test_four_free_steps_beat_the_best_constant_one():
    assert pepc.tune(pepc.load("ccd", K=2), {"gamma": (0.1, 2)}).value == pytest.approx(0.14101, abs=1e-5)
    problem = pepc.load("ccd_steps")
    tuning = pepc.tune(problem, {"gamma": (0.1, 2)}, jobs=1)
    assert tuning.value <= 0.10589 and len(tuning.params["gamma"]) == 4
    assert problem.with_params(**tuning.params).solve("cvxopt").value == pytest.approx(tuning.value, rel=1e-6)


@pytest.mark.parametrize(("N", "ends"), [(1, "0..20"), (2, "-1..2"), (4, "1..1.9")])
def test_gradient_descent_is_best_at_the_kink_where_its_two_worst_cases_meet(N, ends):
    step = brentq(lambda h: 1 / (2 * N * h + 1) - (1 - h) ** (2 * N), 1, 2)
    tuning = pepc.tune(pepc.load("gd", N=N), {"h": ends})
    assert tuning.params["h"] == pytest.approx(step, abs=1e-5)
    assert tuning.value == pytest.approx(1 / (4 * N * step + 2), rel=1e-6)


def test_a_range_with_invalid_values_and_ends_that_name_parameters():
    tuning = pepc.tune(pepc.load("proximal_gradient", N=1, mu=100, L=1000), {"gamma": "-1/L..3/L"})
    assert tuning.params["gamma"] == pytest.approx(2 / 1100, rel=1e-5)
    assert tuning.value == pytest.approx((900 / 1100) ** 2, rel=1e-6)


def test_under_minimize_the_largest_bound_is_best():
    tuning = pepc.tune(pepc.parse(DESCENT), {"h": (0.1, 1.7)})  # The bound is h - h^2/2.
    assert tuning.params == {"h": pytest.approx(1, abs=1e-3)} and tuning.value == pytest.approx(0.5, rel=1e-6)


def test_under_choose_the_worst_branch_counts():
    tuning = pepc.tune(pepc.parse(TWO_CURVATURES), {"h": (0, 0.9)})
    assert tuning.params == {"h": 0.5} and tuning.value == pytest.approx(0.25, rel=1e-6)


@pytest.mark.parametrize("elsewhere", ["", "assume norm(x)^2 <= -1"], ids=["unbounded", "infeasible"])
def test_values_without_a_bound_are_never_best(elsewhere):
    problem = pepc.parse(
        "param a = 5\npoint x\nif a <= 1.3:\n    assume norm(x)^2 <= 2 - a\n"
        + (f"else:\n    {elsewhere}\n" if elsewhere else "")
        + "maximize norm(x)^2"
    )
    tuning = pepc.tune(problem, {"a": (0, 3)})
    assert tuning.params["a"] == pytest.approx(1.3, abs=1e-6) and tuning.value == pytest.approx(0.7, rel=1e-6)


def test_several_parameters_and_nested_lists_keep_their_shape_and_their_ranges():
    problem = pepc.parse(
        "param A = [[0], [0, 0]]\nparam b = 0\npoint x\nassume norm(x)^2 <= 1\n"
        "maximize (1 + (A[1][1] - 0.3)^2 + abs(A[2][1] + 0.4) + (A[2][2] - 2)^2 + (b - 7)^2) * norm(x)^2"
    )
    tuning = pepc.tune(problem, {"A": (-1, 1), "b": (5, 10)}, jobs=1)
    ((first,), (second, third)), b = tuning.params.values()
    assert [first, second, third, b] == pytest.approx([0.3, -0.4, 1, 7], abs=2e-3)
    assert tuning.value == pytest.approx(2, rel=2e-6) and tuning.at_ends == ("A[2][2]",)


def landscape(problem, vary):
    return Landscape(Box(problem._spec, vary), "auto", Schedule(None, True, None))


@pytest.mark.parametrize(
    ("problem", "vary", "derivatives"),
    [
        (lambda: pepc.load("gd", N=3, h=0.5, L=1000), {"h": (0, 2), "L": (1, 5000)}, [-12000 / 64, 1 / 8]),
        (lambda: pepc.parse(DESCENT), {"h": (0, 2)}, [-0.7]),
        (lambda: pepc.parse(TWO_CURVATURES, h=0.8), {"h": (0, 2)}, [8.4]),
        (lambda: pepc.parse(TWO_STEPS, h=[0.5, 0.25]), {"h": (0, 2)}, [-4 / 25, -4 / 25]),
    ],
    ids=["L/(4Nh+2)", "minimize", "choose", "1/(4 sum(h)+2)"],
)
def test_the_gradient_is_that_of_the_closed_form_and_takes_no_further_solve(problem, vary, derivatives):
    surface = landscape(problem(), vary)
    slope = surface.probe(surface.box.start).slope / (surface.box.high - surface.box.low)
    assert slope == pytest.approx(derivatives, rel=1e-3) and surface.schedule.solves == 1


def test_where_points_merge_the_gradient_comes_from_beside_them():
    surface = landscape(pepc.parse(TWO_STEPS, h=[0.5, 0]), {"h": (0, 1)})
    probe = surface.probe(surface.box.start)
    assert probe.cost == pytest.approx(1 / 4, rel=1e-6) and probe.slope == pytest.approx([-1 / 4, -1 / 4], rel=1e-2)


def least_found(function, start, restarts=0):
    costs = []

    def cost(x):
        def slope():
            return np.array([(function(x + 1e-9 * e) - function(x - 1e-9 * e)) / 2e-9 for e in np.eye(len(x))])

        assert x.min() >= 0 and x.max() <= 1
        costs.append(function(x))
        return Probe(x, costs[-1], 0, slope)

    search(cost, np.array(start), restarts)
    return min(costs)


def test_the_search_follows_a_curved_kink():
    assert least_found(lambda x: 1 + 8 * abs(x[1] - x[0] ** 2) + (x[0] - 0.6) ** 2, [0.1, 0.9]) < 1 + 1e-6


@pytest.mark.parametrize("seed", range(5))
def test_the_search_finds_where_many_pieces_meet(seed):
    random = np.random.default_rng(seed)
    centre, slopes = random.uniform(0.1, 0.9, 6), random.normal(size=(5, 6))
    slopes -= slopes.mean(0)
    assert least_found(lambda x: 1 + max(slopes @ (x - centre)) + sum((x - centre) ** 2), np.full(6, 0.5)) < 1 + 1e-6


def test_restarts_find_another_basin():
    def two_basins(x):
        return min(2 + sum((x - 0.5) ** 2), 1 + 30 * sum((x - [0.9, 0.1]) ** 2))

    assert least_found(two_basins, [0.4, 0.6]) == pytest.approx(2)
    assert least_found(two_basins, [0.4, 0.6], restarts=20) == pytest.approx(1)


def test_the_command_prints_values_that_solve_reproduces(cli):
    ran = cli("tune", "gd", "--set", "N=2", "--vary", "h=0.1..2", "--json")
    answer = json.loads(ran.out)
    assert (ran.status, answer["optimum"], answer["kind"]) == (0, "local", "numerical estimate")
    solved = json.loads(cli("solve", "gd", "--set", "N=2", "--set", f"h={answer['params']['h']}", "--json").out)
    assert solved["value"] == pytest.approx(answer["value"], rel=1e-8)


def test_the_text_says_that_the_optimum_is_local_and_at_an_end(cli):
    ran = cli("tune", "gd", "--set", "N=1", "--vary", "h=0..1/2")
    assert ran.status == 0 and ran.out.startswith("h = 0.5\n") and "<= 0.25\n" in ran.out
    assert "optimum is local" in ran.out and "end of the range" in ran.out


def test_no_bound_anywhere(cli, tmp_path):
    (tmp_path / "free.pep").write_text("param a = 1\npoint x\nmaximize a * norm(x)^2\n")
    ran = cli("tune", tmp_path / "free.pep", "--vary", "a=1..2", "--json")
    answer = json.loads(ran.out)
    assert (ran.status, answer["status"], answer["value"], answer["params"]) == (1, "unbounded", None, {})
    assert "No value that was tried gives a bound" in cli("tune", tmp_path / "free.pep", "--vary", "a=1..2").out


@pytest.mark.parametrize("inside_the_solver", [True, False])
def test_ctrl_c_gives_the_best_so_far(monkeypatch, cli, inside_the_solver):
    values, solve = [], landscape_module.solve_spec

    def interrupt(*_):
        raise KeyboardInterrupt

    def counted(spec, solver, watch, like):
        if len(values) == 4:
            watch.report = interrupt if inside_the_solver else interrupt()
        outcome = solve(spec, solver, watch, like=like)
        values.append(outcome.value)
        return outcome

    monkeypatch.setattr(landscape_module, "solve_spec", counted)
    ran = cli("tune", "gd", "--vary", "h=0.1..2", "--json")
    answer = json.loads(ran.out)
    assert (ran.status, answer["stopped"], answer["optimum"]) == (1, "interrupted", None)
    assert answer["value"] == min(values[:4])


def test_a_time_limit_stops_the_search():
    tuning = pepc.tune(pepc.load("ccd"), {"gamma": (0.1, 2)}, time_limit=1e-9)
    assert (tuning.stopped, tuning.solves) == ("time limit", 1) and "stopped (time limit)" in str(tuning)


def test_progress_reports_a_bound_that_only_improves():
    seen = []
    pepc.tune(pepc.load("gd", N=1), {"h": (0.1, 2)}, progress=lambda solves, best: seen.append(best))
    assert seen == sorted(seen, reverse=True) and seen[0] > seen[-1] == pytest.approx(1 / 8, rel=1e-6)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["ccd", "--vary", "gama=0..1"], "did you mean gamma"),
        (["ccd", "--vary", "gamma"], "NAME=VALUE"),
        (["ccd", "--vary", "gamma=1"], "two ends"),
        (["ccd", "--vary", "gamma=1.."], "two ends"),
        (["ccd", "--vary", "gamma=0...5"], "two ends"),
        (["ccd", "--vary", "gamma=2..1"], "lower to a higher"),
        (["ccd", "--vary", "gamma=1..1.0000000001"], "too narrow"),
        (["ccd", "--vary", "gamma=0..L"], "not a list"),
        (["ccd", "--vary", "gamma=0..q"], "the range of gamma"),
        (["ccd", "--vary", "gamma=0..10^400"], "too large"),
        (["ccd", "--vary", "K=1..9"], "for whole numbers use a sweep"),
        (["ccd", "--vary", "K=3..500", "--vary", "gamma=0..1"], "for whole numbers use a sweep"),
        (["ccd", "--vary", "L=-2..-1"], "must be positive"),
        (["ccd_conditions", "--vary", "conditions=0..1"], "only numbers"),
        (["ccd", "--vary", "gamma=0..1", "--restarts", "-1"], "restarts"),
        (["ccd", "--vary", "gamma=0..1", "--time-limit", "0"], "time limit"),
        (["ccd", "--vary", "gamma=0..1", "--solver", "nothing"], "nothing"),
        (["ccd", "--vary", "gamma=0..1", "--seed", "-1"], "seed"),
        (["ccd", "--vary", "gamma=0..1", "--digits", "0"], "digits"),
        (["ccd", "--vary", "gamma=0..1", "--jobs", "0"], "jobs"),
        (["ccd", "--vary", "gamma=0..1", "--jobs", "2", "--scheduler", "x"], "not both"),
        (["ccd", "--vary", "gamma=0..1", "-o", "tuned.json"], "ends in .pep"),
        (["ccd", "--vary", "gamma=0..1", "--plot", "steps.txt"], "ends in .png"),
        (["ccd"], "--vary"),
    ],
)
def test_bad_input(cli, arguments, cause):
    ran = cli("tune", *arguments)
    assert (ran.status, ran.out) == (2, "") and cause in ran.err


@pytest.mark.parametrize("vary", [{}, ["gamma"], {"gamma": 1}, {"gamma": (0, math.inf)}, {"gamma": (0, None)}])
def test_bad_ranges_in_python(vary):
    with pytest.raises(pepc.PepcError):
        pepc.tune(pepc.load("ccd"), vary)
