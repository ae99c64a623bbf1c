"""Limits that grow, floors, and bounds that cross. Expected values are from the papers, or from a line of algebra."""

import json
import math
from fractions import Fraction

import pytest
import sympy

import pepc
from pepc.lowering.induction.scheme import Scheme
from pepc.proofs.rates.rising import Rise, least_shift

SUBGRADIENT = """\
param N = 3
function f: {membership}
xs = minimizer(f)
point x[0]
assume norm(x[0] - xs)^2 <= 1
for k in 0..N - 1:
    g[k] = grad(f, x[k])
    assume norm(g[k])^2 <= 1
    x[k+1] = x[k] - g[k] * {size}
maximize {objective}
"""
MEAN, LEAST = "sum(f(x[k]) - f(xs) for k in 0..N - 1) / N", "min(f(x[k]) - f(xs) for k in 0..N - 1)"
ANCHORED = """\
param N = 3
g = 6/5
operator T: Lipschitz(1 / g)
ys = fixed_point(T)
point y[0]
phi[0] = 1
for k in 0..N - 1:
    phi[k+1] = {weight}
    y[k+1] = (1 - 1 / phi[k+1]) * T(y[k]) + y[0] / phi[k+1]
assume norm(y[0] - ys)^2 <= 1
maximize norm(y[N] - T(y[N]))^2
"""
NOISY = """\
param N = 3
function f: SmoothStronglyConvex({mu}, 1)
xs = minimizer(f)
point x[0]
assume norm(x[0] - xs)^2 <= 1
for k in 0..N - 1:
    x[k+1] = x[k] - inexact_grad(f, x[k], 1/10)
maximize norm(x[N] - xs)^2
"""
HORIZONS = (1, 2, 10, 1000, 10**6)


def at(proof, horizon):
    [symbol] = proof.bound.free_symbols
    return float(proof.bound.subs(symbol, sympy.Float(horizon, 30)))


def subgradient(size, objective, membership="Convex()"):
    return pepc.parse(SUBGRADIENT.format(membership=membership, size=size, objective=objective))


def test_a_claimed_fractional_power_is_proven_and_written(tmp_path):
    proof = pepc.load("ccd").rate("K", claim="0.6 / (K + 1)^0.9")
    proof.save_certificate(tmp_path / "c.json")
    assert json.loads((tmp_path / "c.json").read_text())["version"] == 3
    assert pepc.verify(tmp_path / "c.json").bound == "0.6 / (K + 1)^0.9"
    assert "Bernoulli's inequality" in " ".join(proof.render(full=True).split()) and "frac" in proof.render("latex")
    with pytest.raises(pepc.PepcError, match="fractional power"):
        proof.render("lean")


def test_a_linear_rate_keeps_version_2():
    assert pepc.load("proximal_gradient").rate("N").to_dict()["certificate"]["version"] == 2


@pytest.mark.slow
def test_the_least_exponent_is_found():
    """Barre, Taylor and Bach find 1/N^sqrt(1 - sigma^2) numerically, and here sigma is 1/2."""
    proof = pepc.load("inexact_proximal_point").rate("N")
    exponent = math.log10(at(proof, 10**5) / at(proof, 10**6))
    assert math.sqrt(3) / 2 - 0.01 <= exponent <= math.sqrt(3) / 2


@pytest.mark.parametrize("claim", [None, "(1 + log(N)) / (2 * N)"])
def test_harmonic_steps_give_a_logarithm(claim):
    """Hazan, Agarwal and Kale."""
    proof = subgradient("1 / (k + 1)", MEAN, "StronglyConvex(1)").rate("N", claim=claim)
    assert [at(proof, n) for n in HORIZONS] == pytest.approx([(1 + math.log(n)) / (2 * n) for n in HORIZONS])


@pytest.mark.slow
def test_steps_with_a_root_give_a_logarithm_over_a_root():
    """The textbook bound is (1 + the sum of the squared steps) over twice their sum."""
    proof = subgradient("1 / sqrt(k + 1)", LEAST).rate("N")
    assert at(proof, 10**40) == pytest.approx(math.log(10**40) / (4 * 10**20), rel=0.1)
    assert at(proof, 1) <= 1.01


@pytest.mark.parametrize(
    "weight",
    [
        "1 + g^2 * phi[k]",
        pytest.param("(g^(2 * k + 4) - 1) / (g^2 - 1)", marks=pytest.mark.slow),
        pytest.param("sum(g^(2 * i) for i in 0..k + 1)", marks=pytest.mark.slow),
    ],
)
def test_a_geometric_anchor_gets_the_bound_of_park_and_ryu(weight):
    proof = pepc.parse(ANCHORED.format(weight=weight)).rate("N")
    for n in (1, 2, 10, 100):
        assert at(proof, n) == pytest.approx((1 + 1 / 1.2) ** 2 / sum(1.2**i for i in range(n + 1)) ** 2)


@pytest.mark.parametrize("mu", [1 / 4])
def test_the_floor_is_the_least_one(mu):
    """The distance obeys r' <= (1 - mu) r + 1/10, and a quadratic attains that."""
    proof, floor = pepc.parse(NOISY.format(mu=mu)).rate("N"), (0.1 / mu) ** 2
    expected = [(1 - floor) * (1 - mu) ** n + floor for n in HORIZONS]
    assert [at(proof, n) for n in HORIZONS] == pytest.approx(expected)


@pytest.mark.slow
def test_a_mean_keeps_its_own_divisor_above_the_floor():
    proof = subgradient("1 / 10", MEAN).rate("N")
    assert all(at(proof, n) <= (5 / n + 1 / 20) * (1 + 1e-9) for n in HORIZONS)


@pytest.mark.parametrize(
    ("claim", "bound"),
    [
        ("min(1 / N, 2 / (N + 5))", "min(1 / N, 2 / (N + 5))"),
        ("max(1 / (4 * N), 1 / (N + 10^6))", "1 / (4 * N)"),
    ],
)
def test_a_claim_may_change_its_case_with_the_horizon(claim, bound):
    proof = pepc.load("gd").rate("N", claim=claim)
    assert proof.theorem.bound == proof.to_dict()["bound"] == bound
    assert f"<= L * R^2 * {bound}".replace("* 1 /", "/") in proof.render("text")


def test_half_of_a_minimum_is_no_theorem():
    assert not pepc.load("gd").rate("N", claim="min(1 / N, 1000 / N^2)", time_limit=3).verified


def test_a_slower_rate_with_a_smaller_constant_joins_the_best_one():
    """No step raises f, and the best rho alone needs a constant far above 1."""
    spec = (
        "param N = 2\nblocks 2\nfunction f: BlockSmoothStronglyConvex(1/10, [1, 1])\nxs = minimizer(f)\npoint x[0]\n"
        "for k in 0..N - 1:\n    sample l in 1..2\n    x[k+1] = x[k] - grad(f, x[k], l)\n"
        "assume f(x[0]) - f(xs) <= 1\nmaximize expect(f(x[N]) - f(xs))\n"
    )
    proof = pepc.parse(spec).rate("N")
    assert at(proof, 1) < 1 and at(proof, 1000) < 0.91**1000 and proof.rho < 0.91


def test_a_claim_may_hold_an_exponential():
    """The best rho is 0.81, which lies between exp(-1/4) and exp(-1/5)."""
    problem = pepc.load("proximal_gradient")
    assert problem.rate("N", claim="exp(-N / 5)").theorem.bound == "exp(-N / 5)"
    assert problem.rate("N", claim="exp(-N / 4)").to_dict()["failure"]["obligation"] == "claim"


def test_a_false_fractional_power_is_refuted_with_data():
    failure = pepc.load("ccd").rate("K", claim="0.3 / (K + 1)^0.9").to_dict()["failure"]
    assert (failure["obligation"], failure["values"]) == ("claim", {"K": "1"}) and failure["data"]


def test_a_claimed_power_may_hold_a_parameter_that_ranges():
    claim = "1 / (gamma * N^0.8)"
    proof = pepc.load("inexact_proximal_point").rate("N", claim=claim, for_all={"gamma": (0, math.inf)})
    assert proof.is_complete and proof.theorem.bound == claim


def test_a_limit_has_a_value_at_the_horizons_before_the_first_boundary():
    late = Scheme("N", "k", first=3, stride=1, last=1)
    assert Rise(Fraction(0), least_shift(late)).below(late.least - late.last) == 0
    with pytest.raises(pepc.PepcError, match="no value"):
        Rise(Fraction(1, 2), Fraction(-2)).below(0)
