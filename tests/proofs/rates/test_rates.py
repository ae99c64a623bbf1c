"""Theorems for all horizons, against published rates and against the worst case at single horizons."""

import itertools
import json
import pickle
import random
import time
from fractions import Fraction

import pytest
import sympy

import pepc
from pepc.backends.solution import Watch
from pepc.proofs.rates.horizon_solves import Solves
from pepc.proofs.rates.probing import Probes

N, K = sympy.symbols("N K")
slow = pytest.mark.slow
START = "param N = 3\nfunction f: {}\nxs = minimizer(f)\npoint x[0]\nx[-1] = x[0]\n"
GAP = "assume norm(x[0] - xs)^2 <= 1\nmaximize f(x[N]) - f(xs)\n"
DISTANCE = "assume norm(x[0] - xs)^2 <= 1\nmaximize norm(x[N] - xs)^2\n"


def spec(body, membership="SmoothConvex(1)", end=GAP):
    return (
        START.format(membership) + "for k in 0..N - 1:\n" + "".join(f"    {line}\n" for line in body.split("; ")) + end
    )


def heavy_ball(L, gamma, delta):
    step = f"x[k+1] = x[k] - {gamma} * grad(f, x[k]) + {delta} * (x[k] - x[k-1])"
    return pepc.parse(spec(step, f"SmoothStronglyConvex(1, {L})", DISTANCE))


def assert_above_the_worst_case(problem, proof, over="N", horizons=(1, 2, 3, 7)):
    for count in (count for count in horizons if count >= proof.theorem.horizon.least):
        bound = float(proof.bound.subs(sympy.Symbol(over), count))
        assert problem.with_params(**{over: count}).solve().value <= bound * (1 + 3e-6)


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("gd", 1 / (4 * N + 2)),
        ("proximal_point", 1 / (4 * N)),
        ("halpern", 4 / (N + 1) ** 2),
        ("frank_wolfe", 2 / (N + 2)),
        ("gd_nonconvex", 4 / (3 * N)),
        ("subgradient", 2 / sympy.sqrt(N + 1)),
        ("gd_strongly_convex", sympy.Rational(81, 121) ** N),
        pytest.param("nesterov", 2 / (N + 1) ** 2, marks=slow),
        pytest.param("online_gradient", sympy.sqrt(N), marks=slow),
        pytest.param("proximal_gradient", sympy.Rational(81, 100) ** N, marks=slow),
        pytest.param("am", 1 / (2 * K + 2), marks=slow),
    ],
)
def test_a_published_rate_is_proven(name, published, tmp_path):
    (over,) = published.free_symbols
    proof = pepc.load(name).rate(str(over))
    assert proof.theorem.horizon.least == 1
    assert all(proof.bound.subs(over, n) <= published.subs(over, n) for n in (1, 2, 3, 8, 15, 99))
    assert_above_the_worst_case(pepc.load(name), proof, str(over), (1, 4))
    proof.save_certificate(tmp_path / "c.json")
    assert pepc.verify(tmp_path / "c.json").bound == proof.theorem.bound


def test_the_best_rho_is_found_to_five_digits():
    proof = heavy_ball(10, "0.1", "0.5").rate("N")
    assert proof.rho == pytest.approx(0.667326, abs=1e-5)  # AutoLyap 0.2.1


@slow
def test_setting_all_has_a_rate_near_that_of_an_independent_search():
    proof = pepc.load("ccd_all").rate("K")
    assert all(proof.bound.subs(K, n) <= Fraction(7, 10) / (n + 1) for n in (1, 10, 10**6))
    assert_above_the_worst_case(pepc.load("ccd_all"), proof, "K")


@pytest.mark.slow
def test_a_loop_that_samples_is_proven_in_the_mean():
    text = "blocks 2\n" + spec(
        "sample l in 1..2; x[k+1] = x[k] - grad(f, x[k], l)", "SmoothStronglyConvex(1/2, 1)", DISTANCE
    )
    problem = pepc.parse(text.replace("maximize norm(x[N] - xs)^2", "maximize expect(norm(x[N] - xs)^2)"))
    assert problem.rate("N").bound == sympy.Rational(5, 8) ** N  # (1 + (1 - mu)^2) / 2


@pytest.mark.slow
def test_a_loop_that_chooses_is_proven_in_each_branch():
    problem = pepc.parse(
        spec("choose h in [1/2, 1]; x[k+1] = x[k] - h * grad(f, x[k])", "SmoothStronglyConvex(1/2, 1)", DISTANCE)
    )
    assert problem.rate("N").rho == Fraction(9, 16)


@slow
@pytest.mark.parametrize(
    "text",
    [
        spec("x[k+1] = x[k] - grad(f, x[k]) / sqrt(N)", "LipschitzConvex(1)").replace(
            "f(x[N])", "f(sum(x[k] for k in 0..N - 1) / N)"
        ),
        spec("x[k+1] = x[k] - grad(f, x[k]); S = S + x[k+1]; n = n + 1")
        .replace("for k", "S, n = 0, 0\nfor k")
        .replace("f(x[N])", "f(S / n)"),
        spec("x[k+1] = x[k] - (1 + k % 2 / 2) * grad(f, x[k])"),
        spec("if k < 2:;     x[k+1] = x[k]; else:;     x[k+1] = x[k] - grad(f, x[k])"),
        spec("x[k+1] = x[k] - (1 + s / 2) * grad(f, x[k]); s = -s").replace("for k", "s = 1\nfor k"),
        spec("x[k+1] = x[k] - grad(f, x[k])").replace("for k", "N = 2 * N\nfor k"),
        spec("x[k+1] = x[k] - grad(f, x[k])").replace("maximize f(x[N])", "choose j in 0..1\nmaximize f(x[N - j])"),
    ],
    ids=["average", "running sum", "period", "late start", "alternating number", "rebound horizon", "later branch"],
)
def test_the_state_is_found(text):
    proof = pepc.parse(text).rate("N")
    assert proof.bound.subs(N, 10**8) <= 1e-4
    assert_above_the_worst_case(pepc.parse(text), proof)


@slow
def test_a_fixed_subgradient_step_falls_to_its_floor():
    bound = pepc.load("subgradient", M=1, gamma="1/10").rate("N").bound
    assert sympy.simplify(bound - 5 / (N + 1) - sympy.Rational(1, 20)) == 0


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=slow) for seed in range(2, 8))])
def test_a_random_method_obeys_its_theorem(seed):
    draw = random.Random(seed)
    step, momentum, ahead = (Fraction(draw.randint(low, high), 10) for low, high in ((3, 12), (0, 2), (0, 3)))
    body = f"y = x[k] + {ahead} * (x[k] - x[k-1]); x[k+1] = x[k] - {step} * grad(f, y) + {momentum} * (x[k] - x[k-1])"
    membership = f"SmoothStronglyConvex({draw.randint(1, 5)}/10, 1)" if seed % 3 else "SmoothConvex(1)"
    problem = pepc.parse(spec(body, membership, DISTANCE if seed % 3 == 1 else GAP))
    assert_above_the_worst_case(problem, problem.rate("N"))


def test_a_method_with_a_cycle_has_no_theorem(cli, tmp_path):
    (tmp_path / "ball.pep").write_text(heavy_ball(25, "1/9", "4/9").text)  # Lessard, Recht and Packard
    ran = cli("rate", tmp_path / "ball.pep", "--over", "N", "--json", "--certificate", tmp_path / "c.json")
    data = json.loads(ran.out)
    assert (ran.status, data["verified"], data["bound"], data["rho"]) == (1, False, None, None)
    assert "returns after 3 passes" in ran.err and "Conjecture, not proven" in ran.err
    assert not (tmp_path / "c.json").exists()


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("if k == 1000:;     x[k] = 2 * x[k]; x[k+1] = x[k] - grad(f, x[k])", "k == 1000 holds for some values"),
        ("x[k+1] = x[0] - sum(grad(f, x[i]) / (k + i + 1) for i in 0..k)", "no state of fixed size"),
    ],
)
def test_a_loop_that_no_induction_fits_is_refused_with_its_place(body, cause):
    proof = pepc.parse(spec(body)).rate("N")
    assert not proof.verified
    assert cause in proof.notes[0] and "(line 7)" in proof.notes[0]


def test_the_command_prints_its_json_and_its_proof(cli):
    data = json.loads(cli("rate", "gd", "--over", "N", "--json").out)
    assert (data["verified"], data["bound"], data["from"], data["rho"]) == (True, "1 / (4 * N + 2)", 1, None)
    assert (
        data["invariant"] == "2 * k * (f(x[k]) - f(xs)) + norm(x[k] - xs)^2 + k * (k + 1) * norm(grad(f, x[k]))^2 <= 1"
    )
    printed = cli("rate", "gd", "--over", "N").out
    assert all(
        words in printed for words in ("for all N >= 1", "define the potential", "V[k + 1] <= V[k]", "telescope")
    )


def test_a_proof_survives_pickling():
    proof = pepc.load("proximal_point").rate("N")
    assert str(pickle.loads(pickle.dumps(proof))) == str(proof)


def test_forbidden_inequalities_are_not_used():
    spec = pepc.example_text("proximal_point").replace("assume ", "assume far: norm(x[0] - xs)^2 <= 9\nassume near: ")
    problem = pepc.parse(spec)
    assert problem.rate("N").theorem.bound == "1 / (4 * N)"
    assert problem.rate("N", forbid="near").theorem.bound == "9 / (4 * N)"


def test_the_search_reads_no_clock(monkeypatch):
    expected = pepc.load("heavy_ball_growth").rate("N").to_dict()
    ticks = itertools.count(step=1000)
    monkeypatch.setattr(time, "process_time", lambda: next(ticks))
    assert pepc.load("heavy_ball_growth").rate("N").to_dict() == expected
    assert len(Solves(pepc.load("gd")._spec, "N", Probes("auto", Watch())).worst_cases((2, 4, 8))) == 3


def test_the_time_limit_ends_the_search():
    proof = pepc.load("racd").rate("N", time_limit=0.01)
    assert (proof.verified, proof.stopped) == (False, "time limit")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--over", "n"], "did you mean N?"),
        (["--over", "h", "--set", "h=1/2"], "a whole number"),
        (["--over", "N", "--plot", "p.png"], "needs a range"),
        (["--over", "N", "--forbid", "smooth:near=1"], "a name alone"),
        (["--over", "N", "--for-all", "N=1..5"], "N is the horizon"),
    ],
)
def test_bad_options_are_named(cli, arguments, cause):
    ran = cli("rate", "gd", *arguments)
    assert ran.status == 2 and cause in ran.err


def test_a_search_that_has_found_nothing_gives_up_at_its_limit():
    impatient = pepc.load("nesterov", pepc.Limits(effort=1)).rate("N")
    assert not impatient.theorem and any("effort=1" in note for note in impatient.notes)
    assert pepc.load("gd", pepc.Limits(effort=1)).rate("N").theorem
