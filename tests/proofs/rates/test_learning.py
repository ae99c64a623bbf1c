"""Shapes that come from the chain of potentials."""

import json

import pytest

import pepc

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
    with pytest.raises(pepc.PepcError, match="the last iterate"):
        proof.render("lean")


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
