"""Bounds in the spec's own sequences."""

import json
import math

import pytest

import pepc


@pytest.fixture(scope="module")
def ogm():
    return pepc.load("ogm").rate("N")


def test_the_optimized_gradient_method_gets_its_tight_theorem(ogm):
    assert ogm.sharp == ogm.to_dict()["sharp"] == "1 / (2 * theta[N]^2)"  # Kim and Fessler.
    assert "<= 1 / (2 * theta[N]^2) <= " in str(ogm.theorem)
    assert "<= L * R^2 / (2 * theta[N]^2) <= " in ogm.render() and r"\theta_{N}^2" in ogm.render("latex")
    assert ogm.to_dict()["certificate"]["version"] == 3


def test_a_claim_may_hold_the_sequence():
    assert pepc.load("nesterov").rate("N", claim="L / t[N-1]^2").sharp == "L / t[N-1]^2"


def test_a_method_without_a_sequence_has_no_sharp_bound():
    assert pepc.load("gd").rate("N").to_dict()["sharp"] is None


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"sharp": "1 / (3 * theta[N]^2)"}, "in the exit"),
        ({"sharp": "1 / (2 * theta[N + 1]^2)"}, "theta"),
        ({"sharp": "1 / (2 * other^2)"}, "other is not known at the end"),
        ({"sharp": "f(xs)"}, "no function of numbers"),
        ({"bound": "1 / (N + 2)^2"}, "does not follow from the sharp one"),
    ],
)
def test_a_forged_one_is_refused(ogm, change, cause, tmp_path):
    data = ogm.to_dict()["certificate"]
    data["pieces"][0] |= change
    (tmp_path / "c.json").write_text(json.dumps(data))
    with pytest.raises(pepc.VerificationError, match=cause):
        pepc.verify(tmp_path / "c.json")


@pytest.mark.parametrize(("mu", "q"), [("1/100", 0.01), ("1/3", 1 / 3)])
def test_the_exact_method_gets_the_theorem_of_taylor_and_drori(mu, q):
    proof = pepc.load("item", mu=mu).rate("N")
    assert proof.sharp in (f"1 / ({factor} * A[N] + 1)" for factor in (mu, q))
    weight = 0.0
    for count in range(1, 30):
        weight = ((1 + q) * weight + 2 + 2 * math.sqrt((1 + weight) * (1 + q * weight))) / (1 - q) ** 2
        closed = float(proof.bound.subs(dict.fromkeys(proof.bound.free_symbols, count)))
        assert 1 - 1e-12 <= closed * (1 + q * weight) < 2


@pytest.mark.long
def test_a_claim_in_a_table_may_have_room_to_spare():
    assert pepc.load("ogm_gradient").rate("N", claim="3 * L / theta[0]^2").sharp == "3 * L / theta[0]^2"
    assert pepc.load("ogm_gradient").rate("N", claim="4 / N^2").theorem.bound == "4 / N^2"
