"""Published theorems on ranges, with roots and regimes."""

from fractions import Fraction

import pytest
import sympy

import pepc
from pepc.proofs.ranges.cells import simplest_between

N, mu, gamma = sympy.symbols("N mu gamma")
slow = pytest.mark.slow

PROXSKIP = """\
param N = 2
param mu = 1/10
param p = 1/2
function f: SmoothStronglyConvex(mu, 1)
function psi: Convex()
xs = minimizer(f + psi)
point x[0], h[0]
assume norm(x[0] - xs)^2 + norm(h[0] - grad(f, xs))^2 / p^2 <= 1
for k in 0..N - 1:
    y[k] = x[k] - grad(f, x[k]) + h[k]
    sample coin in [1, 0] weights [p, 1 - p]
    if coin == 1:
        x[k+1] = prox(psi, y[k] - h[k] / p, 1 / p)
    else:
        x[k+1] = y[k]
    h[k+1] = h[k] + p * (x[k+1] - y[k])
maximize expect(norm(x[N] - xs)^2 + norm(h[N] - grad(f, xs))^2 / p^2)
"""


def at(proof, **values):
    return proof.bound.subs({sympy.Symbol(name): sympy.Rational(value) for name, value in values.items()})


def test_a_claim_may_hold_the_root_of_a_parameter():
    proof = pepc.load("nesterov_strongly_convex").rate("N", for_all={"mu": (0, "1/2")}, claim="(1 - sqrt(mu))^N")
    assert proof.is_complete and proof.bound == (1 - sympy.sqrt(mu)) ** N


@slow
@pytest.mark.long
def test_a_simple_rate_reaches_both_ends_of_the_range():
    proof = pepc.load("nesterov_strongly_convex").rate("N", for_all={"mu": (0, 1)})
    assert proof.is_complete and proof.bound == (1 - sympy.sqrt(mu)) ** N
    assert "simple form" in proof.notes[0]


def test_regimes_that_cross_at_an_irrational_number_give_a_max():
    proof = pepc.load("douglas_rachford_contraction").rate("N", for_all={"alpha": (1, 10)})
    assert len(proof.theorem.pieces) == 1
    for step in map(Fraction, ("1", "3.162", "3.163", "10")):  # Giselsson and Boyd; the border is sqrt(10).
        assert at(proof, alpha=step, N=2) == max(1 / (1 + step / 10), step / (1 + step)) ** 4


@slow
@pytest.mark.long
def test_regimes_may_meet_along_a_curve():
    proof = pepc.parse(PROXSKIP).rate("N", for_all={"p": (0, 1), "mu": (0, 1)})
    for chance, modulus in ((Fraction(1, 100), Fraction(1, 10)), (Fraction(9, 10), Fraction(1, 2)), (1, 0)):
        assert at(proof, p=chance, mu=modulus, N=3) == max((1 - modulus) ** 2, 1 - chance**2) ** 3


def test_a_tight_bound_is_proven_where_its_worst_case_has_long_fractions():
    proof = pepc.load("krasnoselskii_mann", N=2).prove(for_all={"gamma": ("1/2", "9/10")})
    assert sympy.simplify(proof.bound - 4 / (27 * gamma * (1 - gamma))) == 0  # Lieder


@slow
def test_the_tolerance_of_a_fitted_rate_applies_to_its_distance_from_one(monkeypatch):
    monkeypatch.setattr("pepc.proofs.ranges.covering.Cover._add_exact", lambda *arguments: False)
    proof = pepc.load("gd_strongly_convex", gamma=1).rate("N", for_all={"mu": ("0.001", "0.01")}, tolerance=1e-2)
    for value in (Fraction(1, 1000), Fraction(1, 300), Fraction(1, 100)):
        assert 0.99 < (1 - at(proof, mu=value, N=1)) / (1 - (1 - value) ** 2) <= 1


def test_a_part_that_the_search_leaves_is_not_said_to_have_no_bound(monkeypatch):
    monkeypatch.setattr("pepc.proofs.ranges.finite_bound.FiniteBound.sample", lambda *arguments: None)
    proof = pepc.load("gd", N=1).prove(for_all={"h": (0, 1)})
    assert not proof.verified and "no proof was found" in proof.notes[0]


@pytest.mark.parametrize(
    ("low", "high", "simplest"), [("0.3", "0.34", "1/3"), ("-0.7", "-0.65", "-2/3"), ("3.14", "3.15", "22/7")]
)
def test_the_simplest_fraction_between_two(low, high, simplest):
    assert simplest_between(Fraction(low), Fraction(high)) == Fraction(simplest)


def test_a_potential_serves_on_a_range():
    potential = "2 * k * h * (f(x[k]) - f(xs)) + norm(x[k] - xs)^2"
    proof = pepc.load("gd").rate("N", for_all={"h": ("1/2", 1)}, potential=potential, claim="1 / (2 * h * N)")
    assert proof.is_complete and at(proof, h="1/2", N=4) == Fraction(1, 4)


@pytest.mark.slow
def test_a_narrow_regime_at_the_end_of_a_range_gets_its_closed_form():
    proof = pepc.load("gd_strongly_convex").rate("N", for_all={"gamma": (0, 2)})
    for step in map(sympy.Rational, ("1/2", "17/10", "181/100", "183/100", "199/100")):
        assert proof.bound.subs({"gamma": step, "N": 1}) == max(1 - step / 10, step - 1) ** 2
