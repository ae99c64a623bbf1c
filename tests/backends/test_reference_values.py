"""Values from independent implementations, on both solver paths and through a certificate."""

import json
import math

import pytest
from places import REFERENCE_VALUES

import pepc

CASES = json.loads(REFERENCE_VALUES.read_text())
each_case = pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['spec']}{case['set']}")


def problem(case):
    return pepc.load(case["spec"].removesuffix(".pep"), **case["set"])


@each_case
def test_the_bound_certifies_and_verifies(case, tmp_path):
    proof = problem(case).prove()
    assert (proof.result.status, proof.result.solver) == ("optimal", "pepc")
    assert proof.result.value == pytest.approx(case["value"], rel=case["rtol"])
    proof.save_certificate(tmp_path / "proof.json")
    theorem = pepc.verify(tmp_path / "proof.json")
    assert theorem.bound == proof.bound
    assert math.isclose(theorem.bound, proof.result.value, rel_tol=1e-5)
    # A verified bound lies on the safe side of the truth, up to the reference's own error.
    side = 1 if theorem.maximize else -1
    assert side * (theorem.bound - case["value"]) >= -case["rtol"] * case["value"]


@each_case
def test_picos_gives_the_same_value(case):
    if problem(case).sizes()["rows"] > 1000:
        pytest.skip("cvxopt needs many seconds for this size")
    result = problem(case).solve("cvxopt")
    assert (result.status, result.solver) == ("optimal", "cvxopt")
    assert result.value == pytest.approx(case["value"], rel=case["rtol"])


@pytest.mark.parametrize(
    ("params", "value"), [({"p": 2, "K": 15}, 0.0315193), ({"p": 2, "K": 25}, 0.0197781), ({"p": 3, "K": 8}, 0.0944569)]
)
def test_long_horizons_match_pepit_with_clarabel(params, value):
    result = pepc.load("ccd", **params).solve()
    assert result.status == "optimal"
    assert result.value == pytest.approx(value, abs=1e-7)
