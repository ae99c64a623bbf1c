"""A short proof gives up at most a factor of 3, says so, and is verified like any other."""

import json
import re
from fractions import Fraction

import pytest

import pepc
from pepc.proofs.identities.round_bounds import LOSSES, loosened
from pepc.proofs.rates.retelling import retold


def longest_numeral(texts):
    return max(len(digits) for own in texts for digits in re.findall(r"\d+", str(own)))


@pytest.mark.parametrize("bound", ["1/22", "0.636", "-0.191", "12345.6", "3e-9", "-40", "1/9", "7"])
@pytest.mark.parametrize("loss", LOSSES)
def test_a_loosened_bound_is_round_and_near(bound, loss):
    exact = Fraction(bound)
    found = loosened(exact, loss)
    assert found >= exact and max(found / exact, exact / found) <= 1.151 * loss
    assert min(len(str(own).strip("-0")) for own in (found.numerator, found.denominator)) <= 2


def test_gradient_descent_at_one_horizon_needs_only_the_textbook(cli, tmp_path):
    certificate = tmp_path / "gd.json"
    ran = cli("prove", "gd", "--simple", "--set", "N=3", "--certificate", str(certificate))
    bound = pepc.verify(certificate).bound
    assert Fraction(1, 14) <= bound <= Fraction(3, 14)
    assert longest_numeral(own["weight"] for own in json.loads(certificate.read_text())["cases"][0]["weights"]) <= 2
    assert bound == Fraction(1, 14) or "0.0714286, was given up" in " ".join(ran.out.split())


def test_a_lower_bound_gives_way_downwards():
    spec = """\
function f: SmoothStronglyConvex(1/7, 1)
xs = minimizer(f)
point x
assume norm(x - xs)^2 == 1
y = x - 13/29 * grad(f, x)
minimize norm(y - xs)^2"""
    proof = pepc.parse(spec).prove(simple=True)
    assert proof.verified and Fraction(16, 29) ** 2 / 3 <= proof.bound <= Fraction(16, 29) ** 2


def test_irrational_coefficients_keep_their_proof_and_say_why():
    proof = pepc.load("nesterov", N=3).prove(simple=True)
    assert proof.verified and any("needs rational coefficients" in note for note in proof.notes)


def test_a_claim_stays_as_it_is():
    proof = pepc.load("gd").rate("N", claim="1 / (2 * N)", simple=True)
    assert proof.theorem.bound == "1 / (2 * N)" and "given up" not in " ".join(proof.notes).replace(
        "nothing was given up", ""
    )


@pytest.mark.long
def test_cyclic_descent_gets_small_fractions_for_a_factor_of_three():
    proof = pepc.load("ccd_all").rate("K", simple=True)
    (part,) = proof._outcome.certificate.pieces[0].parts
    weights = [own.weight for derivation in part.derivations for own in derivation.weights]
    assert longest_numeral([part.induction.potential, *weights]) <= 3
    # An independent search on a grid has 0.624/(K + 1).
    assert float(proof.bound.subs("K", 10**6)) <= 3 * 0.64 / (10**6 + 1)
    assert any("was given up" in note for note in proof.notes)


def test_an_accelerated_proof_is_told_from_its_first_point_to_its_last():
    outcome = pepc.load("nesterov").rate("N")._outcome
    (piece,) = outcome.certificate.pieces
    part, identities, sharp = retold(outcome.certificate, piece, piece.parts[0], outcome.identities[0][0])
    assert (part.induction.scheme.first, part.induction.scheme.last) == (0, 0)
    assert sharp == "1 / (2 * t[N] * (t[N] - 1))" and not identities[-1].weights
    # The same proof must not be told for a bound that its end does not give.
    false = piece._replace(sharp="1 / (3 * t[N - 1]^2)")
    assert retold(outcome.certificate, false, piece.parts[0], outcome.identities[0][0]).sharp is None
