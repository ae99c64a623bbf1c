"""Theorems for ranges of parameters, against closed forms and against single solves."""

import json
import math
from fractions import Fraction

import pytest
import sympy

import pepc

h, L, N, mu, gamma, R = sympy.symbols("h L N mu gamma R")
slow = pytest.mark.slow


def at(proof, **values):
    return proof.bound.subs({sympy.Symbol(name): sympy.Rational(value) for name, value in values.items()})


def ends(proof, name):
    return [tuple(piece.ranges[name]) for piece in proof.theorem.pieces]


def one_step(change="", step="h"):
    text = pepc.example_text("gd").replace("point x[0]", f"{change}\npoint x[0]").replace("h / L", f"({step}) / L")
    return pepc.parse(text, N=1)


def test_a_closed_form_with_a_parameter_that_only_scales(tmp_path):
    proof = pepc.load("gd", N=3).prove(for_all={"h": (0, 1), "L": (0, math.inf)})
    assert sympy.simplify(proof.bound - L / (12 * h + 2)) == 0
    assert ends(proof, "L") == [("0", None, False, False)] and proof.is_complete
    assert "L = 0 is left out" in str(proof)
    proof.save_certificate(tmp_path / "c.json")
    assert "for all 0 <= h <= 1, L > 0" in str(pepc.verify(tmp_path / "c.json"))


def test_two_parameters_may_both_scale():
    text = "param R = 1\n" + pepc.example_text("gd").replace("^2 <= 1", "^2 <= R^2")
    proof = pepc.parse(text, N=2).prove(for_all={"L": "1..inf", "R": "0..inf"})
    assert sympy.simplify(proof.bound - L * R**2 / 10) == 0
    assert ends(proof, "R") == [("0", None, True, False)]


def test_regimes_meet_where_their_closed_forms_cross(cli, tmp_path):
    ran = cli("prove", "gd", "--set", "N=1", "--for-all", "h=0..2", "--json", "--plot", tmp_path / "p.png")
    pieces = [(piece["ranges"], sympy.sympify(piece["bound"])) for piece in json.loads(ran.out)["pieces"]]
    assert pieces == [({"h": ["0", "3/2"]}, 1 / (4 * h + 2)), ({"h": ["3/2", "2"]}, (h - 1) ** 2 / 2)]
    assert ran.status == 0 and (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


@slow
def test_an_irrational_border_lies_in_a_piece_of_its_own():
    proof = pepc.load("krasnoselskii_mann", N=1).prove(for_all={"gamma": ("1/2", 1)})
    assert (at(proof, gamma="3/4"), at(proof, gamma="9/10")) == (Fraction(4, 3), Fraction(64, 25))
    assert 2 <= at(proof, gamma="0.8535534") <= 2.002 and proof.is_complete  # (2 + sqrt(2))/4


def test_an_end_at_which_the_class_changes_joins_its_neighbour():
    proof = pepc.load("proximal_gradient", N=2).prove(for_all={"mu": (0, 1)})
    assert proof.bound == (mu - 1) ** 4 and ends(proof, "mu") == [("0", "1", True, True)]


def test_a_case_of_the_spec_splits_the_range():
    proof = one_step("if h == 1/3:\n    h = 3").prove(for_all={"h": (0, 1)})
    assert (at(proof, h="1/3"), at(proof, h="1/4"), at(proof, h="1/2")) == (2, Fraction(1, 3), Fraction(1, 4))


def test_a_division_leaves_its_pole_out():
    proof = one_step(step="h / h").prove(for_all={"h": (-1, 1)})
    assert ends(proof, "h") == [("-1", "0", True, False), ("0", "1", False, True)]
    assert "h = 0 is left out" in proof.notes[0]


def test_a_case_at_an_irrational_value_is_refused_by_name():
    with pytest.raises(pepc.PepcError, match="holds for some values and not for others") as caught:
        one_step("if h^2 > 1/2:\n    h = 3").prove(for_all={"h": (0, 1)})
    assert caught.value.span.text == "h^2 > 1/2"


@slow
def test_two_parameters_have_one_closed_form_on_their_box():
    proof = pepc.load("gd_strongly_convex", N=1).prove(for_all={"mu": (0, "1/2"), "gamma": (0, 2)})
    assert ends(proof, "gamma") == [("0", "2", True, True)]
    for m, g in (("1/10", "1"), ("1/3", "3/2"), ("1/2", "19/10"), ("0", "2")):
        assert at(proof, mu=m, gamma=g) == max(1 - Fraction(m) * Fraction(g), Fraction(g) - 1) ** 2


@slow
def test_without_a_closed_form_the_pieces_stay_within_the_tolerance():
    problem = pepc.load("ccd", K=1)
    proof = problem.prove(for_all={"gamma": ("0.9", "1")})
    for step in ("0.9", "0.9317", "0.9685", "0.991", "1"):
        worst = problem.with_params(gamma=step).solve().value
        assert worst * (1 - 3e-6) <= at(proof, gamma=step) <= worst * 1.001
    assert proof.is_complete and "numerical estimate" in proof.notes[0]


def test_a_very_short_range_is_no_harder():
    proof = pepc.load("krasnoselskii_mann", N=1).prove(for_all={"gamma": ("0.68", "0.68001")})
    worst = 1 / (4 * Fraction("0.68") * Fraction("0.32"))
    assert proof.is_complete and worst <= at(proof, gamma="0.68") <= worst * 1.001


@slow
def test_the_theorem_of_drori_and_teboulle():
    proof = pepc.load("gd").rate("N", for_all={"h": (0, 1), "L": (0, math.inf)})
    assert sympy.simplify(proof.bound - L / (4 * N * h + 2)) == 0


@slow
def test_a_linear_rate_is_a_formula():
    proof = pepc.load("gd_strongly_convex", gamma=1).rate("N", for_all={"mu": (0, "9/10")})
    assert at(proof, mu="1/3", N=5) == Fraction(2, 3) ** 10 and proof.rho is None
    assert ends(proof, "mu") == [("0", "9/10", True, True)]


@slow
def test_a_rate_without_a_closed_form_is_a_polynomial_within_the_tolerance(monkeypatch):
    monkeypatch.setattr("pepc.proofs.ranges.covering.Cover._add_exact", lambda *arguments: False)
    proof = pepc.load("gd_strongly_convex", gamma=1).rate("N", for_all={"mu": ("0.1", "0.2")}, tolerance=1e-2)
    for value in (Fraction(1, 10), Fraction(1, 7), Fraction(1, 5)):
        assert 1 < at(proof, mu=value, N=1) / (1 - value) ** 2 < 1.01


def test_a_lower_bound_scales_too():
    text = pepc.example_text("descent_lemma").replace("param L = [1 for l in 1..p]", "param c = 1\nL = [c, c]")
    proof = pepc.parse(text).prove(for_all={"c": (0, math.inf)})
    exact = (3 - math.sqrt(5)) / 4
    assert exact * (1 - 1e-3) <= at(proof, c=7) * 7 <= exact


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["h=1..0"], "is empty"),
        (["h=inf..1"], "is empty"),
        (["h=1"], "two ends"),
        (["h=0...1"], "two ends"),
        (["h=0..sqrt(2)"], "a rational number or inf"),
        (["H=0..1"], "did you mean h?"),
        (["N=1..3"], "must be an integer"),
        (["L=-2..-1"], "L must be positive"),
        (["h=0..1", "--set", "h=1"], "both a value"),
        (["h=0..1", "--tolerance", "0"], "tolerance"),
    ],
)
def test_a_bad_range_is_named(cli, arguments, cause):
    ran = cli("prove", "gd", "--for-all", *arguments)
    assert ran.status == 2 and cause in ran.err
