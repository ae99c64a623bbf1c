"""Bounds from the inequalities within a window, against closed forms and plain solves."""

import itertools
import json
import math
import pickle

import pytest
from fuzz_windows import findings

import pepc

DESCENT = """
param N = 14
function f: SmoothConvex(1)
xs = minimizer(f)
point x[0]
assume norm(x[0] - xs)^2 <= 1
"""
LOOP = "for k in 0..N - 1:\n    x[k+1] = x[k] - grad(f, x[k])\n"
LAST = "maximize f(x[N]) - f(xs)\n"


def is_just_above(proof, value, tolerance=2e-6):
    return proof.verified and value * (1 - 1e-6) <= proof.bound <= value * (1 + tolerance)


def ogm_bound(horizon):
    theta = 1
    for k in range(horizon):
        theta = (1 + math.sqrt(1 + (8 if k == horizon - 1 else 4) * theta**2)) / 2
    return 1 / (2 * theta**2)


@pytest.mark.parametrize(
    ("name", "horizon", "known"),
    [("gd", 60, 1 / 242), ("halpern", 40, 4 / 41**2), ("ogm", 12, ogm_bound(12)), ("proximal_gradient", 5, None)],
)
def test_one_iteration_is_enough_for_these(name, horizon, known):
    known = known or pepc.load(name, N=horizon).solve().value
    assert is_just_above(pepc.load(name, N=horizon, window=1).prove(), known)


@pytest.mark.long
def test_a_horizon_past_the_limit_on_points(tmp_path):
    proof = pepc.load("gd", N=1600, window=1).prove()
    proof.save_certificate(tmp_path / "gd.json")
    assert 1 <= pepc.verify(tmp_path / "gd.json").bound * 6402 <= 1 + 1e-4


@pytest.mark.parametrize(
    "name",
    ["fista", "ccd_lasso", "subgradient", "small_gradient", "gd_steps", "online_gradient"],
)
def test_a_window_over_the_whole_run_loses_nothing(name):
    assert is_just_above(pepc.load(name, window=6).prove(), pepc.load(name).solve().value)


@pytest.mark.parametrize("name", ["ccd_projected", "gd_strongly_convex", "bregman_proximal_point"])
def test_rows_whose_weight_must_be_zero_do_not_prevent_a_certificate(name):
    assert is_just_above(pepc.load(name, window=2).prove(), pepc.load(name).solve().value)


def test_the_subgradient_at_an_average_is_used_though_nothing_bounds_it():
    assert pepc.load("douglas_rachford_gap", N=4, window=1).solve().value == pytest.approx(1 / 5, rel=1e-5)


def test_a_wider_window_is_never_worse():
    values = [pepc.load("ccd", p=3, K=3, window=window).solve().value for window in (1, 2, 3, None)]
    assert values[0] > 1.01 * values[-1]
    assert all(wide <= narrow * (1 + 1e-6) for narrow, wide in itertools.pairwise(values))


@pytest.mark.parametrize(
    "rest",
    [
        LOOP + "maximize f(sum(x[k] for k in 1..N) / N) - f(xs)",
        LOOP + "maximize sum(f(x[k]) - f(xs) + norm(grad(f, x[k]))^2 for k in 0..N)",
        LOOP + "minimize -min(norm(grad(f, x[k]))^2 for k in 0..N)",
        "total = 0\n" + LOOP + "    total = total + f(x[k]) - f(xs)\nmaximize total",
        LOOP.replace("grad(f, x[k])", "grad(f, x[k]) - e[k]").replace(":\n", ":\n    point e[k]\n")
        + "assume sum(norm(e[k])^2 for k in 0..N - 1) <= 1/100\n"
        + LAST,
    ],
)
def test_sums_and_minima_over_the_run_keep_the_stages_small(rest):
    plain, proof = pepc.parse(DESCENT + rest).solve(), pepc.parse(DESCENT + rest, window=1).prove()
    assert proof.verified and 1 - 1e-6 <= proof.bound / plain.value <= 1.2
    sizes = [pepc.parse(DESCENT + rest, N=n, window=1).solve(time_limit=60)._chain.program.layout for n in (14, 28)]
    assert sizes[1].size <= sizes[0].size <= 8


@pytest.mark.parametrize("seed", range(8))
def test_no_window_is_below_a_plain_solve(seed):
    assert list(findings(seed)) == []


OWN = "class Own() of function f:\n    forall u, v:\n        assume {}\n" + DESCENT.replace("SmoothConvex(1)", "Own()")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (pepc.example_text("rcd"), "sample makes a tree"),
        (pepc.example_text("greedy"), "choose makes a tree"),
        (pepc.example_text("sgd_noise"), "noise is bounded by its means"),
        (pepc.example_text("chebyshev"), "linear operator"),
        (pepc.example_text("gd_quadratic"), "matrix inequality"),
        (OWN.format("f(u) <= f(v) + len(points(f))") + LOOP + LAST, "looks at the whole run"),
        (
            DESCENT + "unique step move(z):\n    return z - grad(f, z) / (k + 1)\n"
            "for k in 0..N - 1:\n    x[k+1] = move(x[k])\n" + LAST,
            "reads k, which changes",
        ),
        (DESCENT + "maximize f(x[0]) - f(xs)", "the spec has none"),
        (OWN.format("norm(u - v)^2 >= 1") + LOOP + LAST, "two points of f are one"),
        (DESCENT.replace("SmoothConvex(1)", "Convex()") + LOOP + "g = found_grad(f, x[1])\n" + LAST, "found_grad"),
        (
            DESCENT.replace("14", "250") + LOOP.replace("x[k])", "x[k]) + grad(f, x[k // 2]) / 9") + LAST,
            "state of the method grows",
        ),
    ],
)
def test_what_a_chain_cannot_take_is_refused_with_its_cause(text, cause):
    with pytest.raises(pepc.PepcError, match=cause):
        pepc.parse(text, window=1).solve()


@pytest.mark.parametrize(
    "arguments",
    [
        "solve gd --window 0",
        "solve gd --window 1 --moments",
        "solve gd --window 1 --solver cvxopt",
        "solve gd --window 1 --forbid smooth",
        "solve ccd --window 1 --refine 1",
        "prove gd --window 1 --simple",
        "prove gd --window 1 --format lean",
        "prove gd --window 1 --for-all h=0..1",
        "sweep gd --over N=1..2 --window -1",
    ],
)
def test_options_that_do_not_go_with_a_window(cli, arguments):
    ran = cli(*arguments.split())
    assert ran.status == 2 and "window" in ran.err


def test_other_work_is_refused():
    problem = pepc.load("gd", window=1)
    works = problem.witness, problem.to_sdpa, lambda: problem.rate("N"), lambda: pepc.Proof(problem.solve())
    for work in (*works, lambda: pepc.tune(problem, {"h": (0, 2)})):
        with pytest.raises(pepc.PepcError, match="window"):
            work()


def test_a_step_of_ones_own_may_use_the_subgradient_of_a_prox():
    steps = "unique step move(z):\n    y = prox(f, z, 1)\n    return z - found_grad(f, y)\n"
    text = DESCENT.replace("SmoothConvex(1)", "Convex()") + steps + "for k in 0..N - 1:\n    x[k+1] = move(x[k])\n"
    text += "maximize f(prox(f, x[N], 1)) - f(xs)"
    assert is_just_above(pepc.parse(text, N=4, window=1).prove(), 1 / 20)


def test_the_digits_of_a_certificate_do_not_grow(tmp_path):
    """Each error has a bound with another denominator."""
    errors = "    point e\n    assume norm(e)^2 <= 1 / (k + 7)^9\n    x[k+1] = x[k+1] + e\n"
    pepc.parse(DESCENT + LOOP + errors + LAST, N=60, window=1).prove().save_certificate(tmp_path / "c.json")
    assert pepc.verify(tmp_path / "c.json", pepc.Limits(digits=200)).bound > 1 / 242


def test_no_bound_is_no_number():
    result = pepc.parse(DESCENT.replace("assume", "#") + LOOP + LAST, N=3, window=1).solve()
    assert (result.status, result.value) == ("inaccurate", None) and "no bound was found" in str(result)


def test_every_output_names_the_window(cli, tmp_path):
    assert "valid but may not be tight" in cli("solve", "gd", "--window", "1").out
    for command in ("solve", "prove"):
        assert json.loads(cli(command, "gd", "--window", "2", "--json").out)["window"] == 2
    for _ in range(2):  # The second run replaces the files of the first.
        for name in ("proof.md", "proof.tex", "proof.html", "proof.json"):
            files = "-o", str(tmp_path / name), "--certificate", str(tmp_path / "c.json")
            assert cli("prove", "gd", "--set", "N=1", "--window", "1", *files).status == 0
            assert "may not be tight" in (tmp_path / name).read_text() or name == "proof.json"
    assert json.loads(cli("verify", str(tmp_path / "c.json"), "--json").out)["kind"] == "chain"


def test_a_sweep_records_its_window_and_reuses_no_other_rows(tmp_path):
    path, over = tmp_path / "table.csv", {"K": [3], "p": [3]}
    narrow = pepc.sweep("ccd", over, window=1, output=path, jobs=1)
    assert "window of 1" in str(narrow) and "only necessary" in str(narrow) and "window of 1" in path.read_text()
    with pytest.raises(pepc.PepcError, match="with a window of 1"):
        pepc.sweep("ccd", over, window=3, output=path, jobs=1)
    both = pepc.sweep([pepc.load("ccd", window=3), "ccd"], over, jobs=1)
    assert both.column("spec") == ["ccd window=3", "ccd"] and both.column("value")[0] < narrow.column("value")[0]


def test_the_window_stays_with_a_problem():
    problem = pickle.loads(pickle.dumps(pepc.load("gd", window=2).with_params(N=3)))
    proof = pickle.loads(pickle.dumps(problem.prove()))
    assert proof.result.window == 2 and is_just_above(proof, 1 / 14) and min(proof.weights.values()) >= 0
    assert problem.with_params(window=None).solve().window is None
    assert pepc.parse("param window = 1\n" + DESCENT + LOOP + LAST, window=5).params["window"] == 5
