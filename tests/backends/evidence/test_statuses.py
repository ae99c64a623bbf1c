"""Statuses at the edge of floating point. Each expected one follows from the function named beside it."""

import json
import pickle
from fractions import Fraction

import pytest

import pepc
from pepc.backends.evidence import statuses
from pepc.backends.evidence.fine_detail import finest_detail
from pepc.backends.evidence.rays import Search
from pepc.backends.evidence.weight_rounding import Rounder
from pepc.checker.finite_check import proven_constant

DESCENT = """
param e = 1
param N = 1
function f: SmoothConvex(1)
xs = minimizer(f)
point x[0]
for k in 0..N - 1:
    x[k+1] = x[k] - grad(f, x[k])
"""
GAP, NEAR = "assume f(x[0]) - f(xs) <= 1\n", "assume norm(x[0] - xs)^2 <= 1\n"
SLOPE, LAST = "norm(grad(f, x[N]))^2", "maximize f(x[N]) - f(xs)"
# A Huber function of slope e, at 2/e.
FAR_START = f"{DESCENT}assume norm(grad(f, x[0])) <= e\nassume f(x[0]) - f(xs) >= 1\nmaximize {SLOPE}"
# Each grows without end on f = 0, on a Huber function or on a quadratic, from a far start.
UNBOUNDED = {
    "term": f"{GAP}maximize {SLOPE} + e * norm(x[N] - xs)^2",
    "minimize": f"{GAP}minimize -{SLOPE} - e * norm(x[N] - xs)^2",
    "inside a norm": f"{GAP}maximize norm(grad(f, x[N]) + e * (x[N] - xs))^2",
    "difference": f"{GAP}maximize {SLOPE} + (1 + e) * norm(x[N] - xs)^2 - norm(x[0] - xs)^2",
    "level": f"{NEAR}maximize f(x[N]) - (1 - e) * f(xs)",
    "value": f"assume norm(grad(f, x[0])) <= 1\nmaximize {SLOPE} + e * (f(x[N]) - f(xs))",
    "step": f"{GAP}y = x[N] + e * (x[N] - xs)\nmaximize norm(grad(f, y))^2",
    "branch": f"{GAP}choose c in [0, e]\nmaximize {SLOPE} + c * norm(x[N] - xs)^2",
    "assumption": f"assume f(x[0]) - f(xs) <= 1 + e * norm(x[0] - xs)^2\nmaximize {SLOPE}",
    "potential": f"{LAST} + (1 + e) / 2 * norm(x[1] - xs)^2 - norm(x[0] - xs)^2 / 2",
}


def tiny(digits):
    return Fraction(1, 10**digits)


@pytest.mark.parametrize(("digits", "solver"), [(3, "auto"), (5, "auto"), (9, "auto"), (30, "auto"), (9, "cvxopt")])
def test_a_far_start_is_feasible(digits, solver):
    result = pepc.parse(FAR_START, e=tiny(digits)).solve(solver)
    assert (result.status, result.absolute) == ("optimal", False)
    assert result.value == pytest.approx(100.0**-digits, rel=1e-6, abs=0)
    proof = pepc.Proof(result)
    assert proof.verified and 1 <= proof.bound / tiny(digits) ** 2 <= 1 + 1e-5
    assert pickle.loads(pickle.dumps(result)).value == result.value


@pytest.mark.parametrize(
    ("guise", "digits"),
    [*((guise, 9) for guise in UNBOUNDED), *((guise, 30) for guise in UNBOUNDED if guise != "step")],
)
def test_a_tiny_term_is_not_lost(guise, digits):
    assert pepc.parse(DESCENT + UNBOUNDED[guise], e=tiny(digits)).solve().status == "unbounded"


@pytest.mark.parametrize(
    ("digits", "N", "solver"), [*((d, 3, "auto") for d in range(2, 9)), (12, 15, "auto"), (9, 3, "cvxopt")]
)
def test_a_term_of_any_size_is_not_lost(digits, N, solver):
    result = pepc.parse(DESCENT + UNBOUNDED["term"], e=tiny(digits), N=N).solve(solver)
    assert (result.status, result.value) == ("unbounded", None)
    assert "nothing bounds x[0]" in result.message


def test_a_harmless_tiny_term_leaves_the_bound():
    result = pepc.parse(f"{DESCENT}{NEAR}{LAST} + e * norm(x[N] - xs)^2", e=tiny(30), N=10).solve()
    assert (result.status, result.value) == ("optimal", pytest.approx(1 / 42, rel=1e-6))


def test_a_tiny_term_can_be_what_bounds_the_objective():
    # With slope g at distance d, the gap is at most g d - g^2 / 2.
    spec = f"{DESCENT}assume norm(grad(f, x[0]))^2 + e * norm(x[0] - xs)^2 <= 1\nmaximize f(x[0]) - f(xs)"
    result = pepc.parse(spec, e=tiny(30)).solve()
    assert (result.status, result.value) == ("optimal", pytest.approx(0.5e15, rel=1e-6))


@pytest.mark.parametrize("digits", [1, 9, 30])
def test_a_narrow_conflict_is_told_from_a_narrow_fit(digits):
    spec = f"{DESCENT}{NEAR}assume f(x[0]) - f(xs) >= 1/2 + e\nmaximize f(x[0]) - f(xs)"
    conflict, fit = (pepc.parse(spec, e=sign * tiny(digits)).solve() for sign in (1, -1))
    assert (conflict.status, fit.status, fit.value) == ("infeasible", "optimal", pytest.approx(0.5, rel=1e-6))
    (solution,) = conflict._outcome.solutions
    assert proven_constant(solution.tensors.model, solution.contradiction, False) <= -1


BRANCHES = f"{DESCENT}choose c in [0, 1]\nassume norm(grad(f, x[0])) <= e\nassume f(x[0]) - f(xs) == c\n{LAST}"


def test_a_branch_with_a_far_start_is_not_skipped():
    result = pepc.parse(BRANCHES, e=tiny(9)).solve()
    assert (result.status, result.picks, result.value) == ("optimal", ("c=1",), pytest.approx(1, rel=1e-6))


@pytest.mark.parametrize("spec", [FAR_START, BRANCHES, DESCENT + UNBOUNDED["assumption"]])
def test_past_the_size_for_many_digits_pepc_says_that_it_cannot_tell(spec):
    result = pepc.parse(spec, e=tiny(12), N=12).solve()
    assert (result.status, result.value) == ("inaccurate", None)
    assert "cannot tell" in result.message


def test_a_tiny_rate_does_not_pass_for_a_bound_of_zero():
    spec = "operator T: Lipschitz(1/10)\nxs = fixed_point(T)\npoint x\nfor k in 1..12:\n    x = T(x)\n"
    result = pepc.parse(spec + "maximize norm(x - xs)^2").solve()
    assert result.status in ("unbounded", "inaccurate") and result.value is None


@pytest.mark.parametrize("tail", [LAST, f"{NEAR}assume f(x[0]) - f(xs) >= 1\n{LAST}"])
def test_a_finding_without_exact_evidence_is_no_status(tail, monkeypatch):
    monkeypatch.setattr(statuses, "solve_extended", lambda *_: None)
    monkeypatch.setattr(Rounder, "contradiction", lambda *_: None)
    monkeypatch.setattr(Search, "ray_near", lambda *_: False)
    monkeypatch.setattr(Search, "bent_ray", lambda *_: None)
    result = pepc.parse(DESCENT + tail).solve()
    assert (result.status, result.value) == ("inaccurate", None)
    assert "cannot tell" in result.message and "in floating point" in result.message


def test_a_sweep_gets_the_same_statuses(cli, tmp_path):
    (tmp_path / "far.pep").write_text(FAR_START)
    cli("sweep", str(tmp_path / "far.pep"), "--over", "e=[0,1e-9]", "-o", str(tmp_path / "far.csv"))
    lines = (tmp_path / "far.csv").read_text().splitlines()
    assert "infeasible" in lines[-2] and "optimal" in lines[-1]
    assert json.loads(cli("solve", str(tmp_path / "far.pep"), "--set", "e=1e-9", "--json").out)["status"] == "optimal"


@pytest.mark.parametrize(("name", "params"), [("gd", {"L": 10**9}), ("ccd", {}), ("heavy_ball", {"N": 12})])
def test_an_ordinary_problem_needs_no_exact_check(name, params):
    (solution,) = pepc.load(name, **params).solve()._outcome.solutions
    assert finest_detail(solution.tensors) is None
