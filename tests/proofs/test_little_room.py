"""Certificates where the remainder has little room for rounding, or none."""

import math
from fractions import Fraction

import pytest

import pepc

REGULARIZED = """
param N = 5
param s = 1e-6
param r = 1/10
function f: SmoothStronglyConvex(1/10, 10)
function C: Indicator()
zs = minimizer(f + C)
vs = zs - grad(f, zs) / r
point z[0], v[0]
for k in 0..N - 1:
    w[k] = project(C, v[k])
    z[k+1] = prox(f, (s * z[k] + r * (2 * w[k] - v[k])) / (s + r), 1 / (s + r))
    v[k+1] = v[k] + z[k+1] - w[k]
assume norm(z[0] - zs)^2 + norm(v[0] - vs)^2 <= 1
maximize norm(z[N] - z[N-1])^2 + norm(v[N] - v[N-1])^2
"""
TRIPLE_MOMENTUM = """
param mu = 1/5
L = 1
r = 1 - sqrt(mu)
function f: SmoothStronglyConvex(mu, L)
xs = minimizer(f)
point x[0], x[1]
for k in 1..2:
    y = x[k] + r^2 / ((1 + r) * (2 - r)) * (x[k] - x[k-1])
    x[k+1] = x[k] + r^2 / (2 - r) * (x[k] - x[k-1]) - (1 + r) * grad(f, y)
    z = (x[k+1] - r^2 * x[k]) / (1 - r^2)
    gap = f(y) - f(xs) - mu / 2 * norm(y - xs)^2
    V[k] = mu * norm(z - xs)^2 + (1 - mu) * gap - norm(grad(f, y) - mu * (y - xs))^2 / 2
assume V[1] <= 1
maximize V[2]
"""
PROXIMAL_GRADIENT = """
function h: Convex()
function f: Quadratic(1, 10)
unused = minimizer(f)
xs = minimizer(h + f)
point x[0]
for k in 0..9:
    x[k+1] = prox(h, x[k] - grad(f, x[k]) / 10, 1/10)
assume norm(x[0] - xs)^2 <= 1
maximize norm(x[10] - x[9])^2
"""


def verified_bound(problem, tmp_path):
    problem.prove().save_certificate(tmp_path / "proof.json")
    return float(pepc.verify(tmp_path / "proof.json").bound)


@pytest.mark.parametrize("s", ["1e-6", "1e-9"])
def test_a_tiny_regularizer_changes_next_to_nothing(tmp_path, s):
    without = pepc.parse(REGULARIZED, s=0).solve().value
    assert verified_bound(pepc.parse(REGULARIZED, s=s), tmp_path) == pytest.approx(without, rel=1e-5)


@pytest.mark.parametrize("mu", [Fraction(1, 5), Fraction(1, 2), Fraction(3, 7)])
def test_a_tight_potential_with_irrational_weights(tmp_path, mu):
    rate = (1 - math.sqrt(mu)) ** 2
    assert rate <= verified_bound(pepc.parse(TRIPLE_MOMENTUM, mu=mu), tmp_path) <= rate * (1 + 1e-7)


def test_an_unused_minimizer_costs_no_certificate(tmp_path):
    without = pepc.parse(PROXIMAL_GRADIENT.replace("unused = minimizer(f)", "")).solve().value
    assert verified_bound(pepc.parse(PROXIMAL_GRADIENT), tmp_path) == pytest.approx(without, rel=1e-5)
