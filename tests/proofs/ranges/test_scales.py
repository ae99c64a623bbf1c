"""A parameter of any size gives its theorem if it only scales, and else a plain refusal."""

import pytest
import sympy

import pepc

N, h, ten = sympy.Symbol("N"), sympy.Symbol("h"), sympy.Integer(10)


@pytest.mark.parametrize(("text", "L"), [("3e-200", 3 * ten**-200), ("1e400", ten**400), ("pi", sympy.pi)])
def test_a_rate_at_any_scale(tmp_path, text, L):
    proof = pepc.load("gd", L=text).rate("N")
    assert sympy.cancel(proof.bound - L / (4 * N + 2)) == 0
    proof.save_certificate(tmp_path / "rate.json")
    assert pepc.verify(tmp_path / "rate.json").pieces[0].ranges == {}


def test_a_range_at_an_extreme_scale():
    proof = pepc.load("gd", N=1, L="1e50").prove(for_all={"h": (0, 1)})
    assert proof.is_complete and sympy.cancel(proof.bound - ten**50 / (4 * h + 2)) == 0


def test_parameters_that_scale_together():
    proof = pepc.load("gd_strongly_convex", L="1e50", mu="1e49").rate("N")
    assert proof.rho * 11**2 == 9**2


def test_a_parameter_that_does_more_than_scale_is_named():
    proof = pepc.load("gd", h="pi/4").rate("N")
    assert not proof.verified and "unlike h" in proof.notes[-1]


@pytest.mark.parametrize("span", ["0..1e-400", "0..1e-30", "1..1+1e-400"])
def test_a_range_that_floats_cannot_hold_is_refused(span):
    with pytest.raises(pepc.PepcError, match="floating point"):
        pepc.load("gd", N=1).prove(for_all={"h": span})
