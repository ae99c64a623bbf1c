"""What users stored with a release opens in every later one. The files in fixtures/ never change."""

import json
from fractions import Fraction

import pytest
from places import FIXTURES, REFERENCE_VALUES

import pepc
from pepc.checker import finite_format
from pepc.checker.chain import chain_format
from pepc.checker.general import general_format
from pepc.checker.witness import witness_format

REFERENCES = json.loads(REFERENCE_VALUES.read_text())
CERTIFICATES = sorted(
    path for kind in ("certificate", "general", "witness", "chain") for path in FIXTURES.glob(f"{kind}-*.json")
)


@pytest.mark.parametrize(
    "path", [path for path in CERTIFICATES if not path.name.startswith("general")], ids=lambda path: path.name
)
def test_a_stored_certificate_verifies(path):
    assert pepc.verify(path).bound == Fraction(json.loads(path.read_text())["bound"])


@pytest.mark.parametrize(
    "case", list({case["spec"]: case for case in REFERENCES}.values()), ids=lambda case: case["spec"]
)
def test_a_stored_spec_keeps_its_value(case):
    result = pepc.load(FIXTURES / "specs-v1" / case["spec"], **case["set"]).solve()
    assert result.value == pytest.approx(case["value"], rel=case["rtol"])


@pytest.mark.parametrize("path", CERTIFICATES, ids=lambda path: path.name)
def test_a_stored_certificate_is_written_again_byte_for_byte(path):
    text = path.read_text("utf-8")
    data = json.loads(text)
    formats = {None: finite_format, "general": general_format, "witness": witness_format, "chain": chain_format}
    own = formats[data.get("kind")]
    assert own.dumps(own.from_data(data, pepc.Limits())) == text
