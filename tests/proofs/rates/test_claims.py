"""The user's own bound and potential."""

import json

import numpy as np
import pytest

import pepc

TEXTBOOK = "2 * k * (f(x[k]) - f(xs)) + norm(x[k] - xs)^2"
NESTEROV = """
param N = 3
function f: SmoothConvex(1)
xs = minimizer(f)
point x[0]
z[0] = x[0]
for k in 0..N - 1:
    y = (k * x[k] + 2 * z[k]) / (k + 2)
    x[k+1] = y - grad(f, y)
    z[k+1] = z[k] - (k + 2) / 2 * grad(f, y)
assume norm(x[0] - xs)^2 <= 1
maximize f(x[N]) - f(xs)
"""


@pytest.mark.parametrize(
    ("name", "params", "claim", "bound"),
    [
        ("gd", {"L": 4}, "L / (2 * N)", "4 / (2 * N)"),
        ("gd", {}, "1 / (4 * N + 2)", "1 / (4 * N + 2)"),
        ("gd_strongly_convex", {}, "(9/11)^(2 * N)", "(9/11)^(2 * N)"),
        ("gd_strongly_convex", {}, "2 * (9/10)^N", "2 * (9/10)^N"),
    ],
)
def test_a_true_claim_is_the_bound(name, params, claim, bound, tmp_path):
    pepc.load(name, **params).rate("N", claim=claim).save_certificate(tmp_path / "c.json")
    assert pepc.verify(tmp_path / "c.json").bound.replace(" ", "") == bound.replace(" ", "")


def test_a_claim_holds_on_ranges():
    proof = pepc.load("gd").rate("N", claim="L / (2 * N * h)", for_all={"h": "1/2..1", "L": "0..inf"})
    assert proof.is_complete and proof.theorem.bound == "L / (2 * N * h)"
    proof = pepc.load("gd", N=1).prove(claim="max(1 / (4 * h + 2), (h - 1)^2 / 2)", for_all={"h": (0, 2)})
    assert proof.is_complete and len(proof.theorem.pieces) == 1


def test_a_false_claim_comes_with_a_run_that_breaks_it():
    failure = pepc.load("gd").rate("N", claim="1 / (5 * N)").to_dict()["failure"]
    assert (failure["obligation"], failure["values"]) == ("claim", {"N": "3"})  # 1/14 passes 1/15.
    vectors, scalars = ({n: np.array(v) for n, v in failure["data"][kind].items()} for kind in ("vectors", "scalars"))
    assert np.linalg.norm(vectors["x[0]"] - vectors["xs"]) <= 1 + 1e-5
    assert scalars["f(x[3])"] - scalars["f(xs)"] > 1 / 15


def test_a_claim_that_fails_on_a_part_names_the_place():
    failure = pepc.load("gd", N=1).prove(claim="1 / (4 * h + 2)", for_all={"h": (0, 2)}).to_dict()["failure"]
    assert failure["values"] == {"h": "2"}


def test_a_potential_is_used_as_it_is_written():
    proof = pepc.load("gd").rate("N", potential=TEXTBOOK, claim="1 / (2 * N)")
    assert proof.invariant == f"{TEXTBOOK} <= 1"


def test_the_potential_of_an_accelerated_method():
    potential = "(k + 1)^2 / 2 * (f(x[k]) - f(xs)) + norm(z[k] - xs)^2"
    assert pepc.parse(NESTEROV).rate("N", potential=potential, claim="3 / (N + 1)^2").verified


def test_open_coefficients_give_the_tight_bound():
    potential = "(a * k + b) * (f(x[k]) - f(xs)) + norm(x[k] - xs)^2 + c[k] * norm(grad(f, x[k]))^2"
    assert pepc.load("gd").rate("N", potential=potential).theorem.bound == "1 / (4 * N + 2)"


def test_a_step_that_fails_comes_with_data_on_which_the_potential_rises():
    failure = pepc.load("gd").rate("N", potential=TEXTBOOK.replace("2 * k", "3 * k")).to_dict()["failure"]
    assert (failure["obligation"], failure["values"]) == ("step", {"k": "0"})
    vectors, scalars = ({n: np.array(v) for n, v in failure["data"][kind].items()} for kind in ("vectors", "scalars"))
    start, gradient = vectors["x[k]"] - vectors["xs"], vectors["grad(f, x[k])"]
    gap = scalars["f(x[k + 1])"] - scalars["f(xs)"]
    assert 3 * gap + (start - gradient) @ (start - gradient) > start @ start
    assert scalars["f(x[k])"] - scalars["f(xs)"] <= gradient @ start - gradient @ gradient / 2 + 1e-4


@pytest.mark.parametrize(
    ("change", "options", "obligation"),
    [
        (("", ""), {"potential": TEXTBOOK, "claim": "1 / (3 * N)"}, "exit"),
        (("norm(x[0] - xs)^2 <= 1", "f(x[0]) - f(xs) <= 1"), {"potential": TEXTBOOK}, "entry"),
        (("", ""), {"potential": "a * norm(x[k] - xs)^2", "claim": "1 / N"}, "step"),
    ],
)
def test_the_obligation_that_fails_is_named(change, options, obligation):
    proof = pepc.parse(pepc.example_text("gd").replace(*change)).rate("N", **options)
    assert proof.to_dict()["failure"]["obligation"] == obligation


@pytest.mark.parametrize(
    ("option", "text", "cause"),
    [
        ("--claim", "1 / M", "M is none"),
        ("--claim", "f(x[N]) <= 1", "give only its right side"),
        ("--claim", "1 / (N", "<claim>"),
        ("--potential", "norm(x[k] - xstar)^2", "unknown name xstar"),
        ("--potential", "a * b * f(x[k])", "unknown name a"),
        ("--potential", "f(x[k+1])", "has no value yet"),
        ("--potential", "x[k]", "must be a scalar"),
    ],
)
def test_a_bad_hint_is_named(cli, option, text, cause):
    ran = cli("rate", "gd", "--over", "N", option, text)
    assert ran.status == 2 and cause in ran.err


def test_the_statements_of_a_spec_are_no_part_of_its_problem(cli, tmp_path):
    path = tmp_path / "hinted.pep"
    path.write_text(f"{pepc.example_text('gd')}claim = 3\npotential[1] = 2\nclaim 1 / N\npotential {TEXTBOOK}\n")
    assert pepc.load(path, N=1).solve().value == pytest.approx(1 / 6)
    answer = json.loads(cli("rate", path, "--over", "N", "--json").out)
    assert answer["bound"] == "1 / N" and "potential 2" not in answer["claim"]
    with pytest.raises(pepc.PepcError, match="this is a second one"):
        pepc.parse(path.read_text() + "claim 2\n")
