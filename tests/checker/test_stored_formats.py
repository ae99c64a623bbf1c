"""What users stored with a release opens in every later one. The files in fixtures/ never change."""

import json
from fractions import Fraction

import pytest
from places import FIXTURES, REFERENCE_VALUES

import pepc

REFERENCES = json.loads(REFERENCE_VALUES.read_text())


@pytest.mark.parametrize(
    "path", sorted([*FIXTURES.glob("certificate-*.json"), *FIXTURES.glob("witness-*.json")]), ids=lambda path: path.name
)
def test_a_stored_certificate_verifies(path):
    assert pepc.verify(path).bound == Fraction(json.loads(path.read_text())["bound"])


@pytest.mark.parametrize(
    "case", list({case["spec"]: case for case in REFERENCES}.values()), ids=lambda case: case["spec"]
)
def test_a_stored_spec_keeps_its_value(case):
    result = pepc.load(FIXTURES / "specs-v1" / case["spec"], **case["set"]).solve()
    assert result.value == pytest.approx(case["value"], rel=case["rtol"])
