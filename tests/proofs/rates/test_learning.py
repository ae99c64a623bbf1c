"""Shapes that come from the chain of potentials."""

import json
from fractions import Fraction

import pytest

import pepc
from pepc.backends.evidence.rational_interpolation import exact_ratio

DUAL_HALPERN = """
param N = 4
operator T: Nonexpansive()
xs = fixed_point(T)
point y[0]
t[-1] = y[0]
for k in 0..N - 1:
    t[k] = T(y[k])
    y[k+1] = y[k] + (N - k) / (N - k + 1) * (t[k] - t[k-1])
assume norm(y[0] - xs)^2 <= 1
maximize norm(y[N] - T(y[N]))^2
"""
WITHOUT_INDICES = """
param N = 4
operator T: Nonexpansive()
xs = fixed_point(T)
point start
y, old = start, start
for k in 0..N - 1:
    new = T(y)
    y, old = y + (N - k) / (N - k + 1) * (new - old), new
assume norm(start - xs)^2 <= 1
maximize norm(y - T(y))^2
"""


@pytest.mark.parametrize("spec", [DUAL_HALPERN, WITHOUT_INDICES])
def test_a_method_that_counts_down_gets_its_tight_bound(spec):
    proof = pepc.parse(spec).rate("N")
    assert proof.theorem.bound == "4 / (N + 1)^2"  # Yoon, Kim, Suh and Ryu.
    assert "holds with any point" in proof.render() and r"\end{proof}" in proof.render("latex")
    assert "≤ 4 / ((N : 𝕜) + 1) ^ 2" in " ".join(proof.render("lean").split())


def test_a_countdown_that_divides_by_the_passes_left():
    spec = """
param N = 3
operator F: LipschitzStronglyMonotone(0, 1)
xs = zero(F)
point x[0]
z[0] = 0
for k in 0..N - 1:
    w = x[k] - z[k] - F(x[k])
    x[k+1] = w - (N - k - 1) / (N - k) * (F(w) - F(x[k]))
    z[k+1] = (N - k - 1) / (N - k) * z[k] - F(w) / (N - k)
assume norm(x[0] - xs)^2 <= 1
maximize norm(F(x[N]))^2
"""
    assert pepc.parse(spec).rate("N").theorem.bound == "4 / N^2"  # The dual of the fast extragradient method.


@pytest.fixture(scope="module")
def certificate():
    return json.dumps(pepc.parse(DUAL_HALPERN).rate("N").to_dict()["certificate"])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"name": "y[N]", "kind": "final"', '"name": "y[k + 1]", "kind": "final"', "no one point at the end"),
        ('"name": "y[N]", "kind": "final"', '"name": "y[N]", "kind": "final", "value": "t[N - 1]"', "does not use"),
        ('"name": "y[N]", "kind": "final"', '"name": "y[N]", "kind": "vector"', "does not carry|twice|may be"),
        ("    t[k] = T", "    sample c in 1..2\\n    t[k] = T", "depends on later draws"),
        ("norm(y[N] - T(y[N]))^2\\n", "norm(t[N-1] - T(t[N-1]))^2\\n", "in the exit"),
    ],
)
def test_a_forged_final_point_is_refused(certificate, old, new, cause, tmp_path):
    assert old in certificate
    (tmp_path / "c.json").write_text(certificate.replace(old, new))
    with pytest.raises(pepc.VerificationError, match=cause):
        pepc.verify(tmp_path / "c.json")


RATIONAL_MOMENTUM = """
param N = 4
function f: SmoothConvex(1)
xs = minimizer(f)
point x[0]
y[0] = x[0]
for k in 0..N - 1:
    y[k+1] = x[k] - grad(f, x[k])
    x[k+1] = y[k+1] + k / (k + 3) * (y[k+1] - y[k])
assume norm(x[0] - xs)^2 <= 1
maximize f(y[N]) - f(xs)
"""


@pytest.mark.long
def test_a_tight_bound_whose_potential_depends_on_the_horizon():
    # Conjectured by Taylor, Hendrickx and Glineur. Huber's function attains it.
    assert pepc.parse(RATIONAL_MOMENTUM).rate("N").theorem.bound == "2 / ((N + 2) * (N + 3))"


def test_an_exact_ratio_needs_a_sample_to_spare():
    values = {(n, k): Fraction(k + 1, 2 * n - k) for n in range(3, 6) for k in range(3)}
    top, bottom = exact_ratio(values)
    at = [sum(c * 10**i * 7**j for (i, j), c in part.items()) for part in (top, bottom)]
    assert Fraction(*at) == Fraction(8, 13)
    assert exact_ratio({(n,): 2**n for n in range(8)}) is None
