"""The whole gallery certifies exactly."""

import pytest

import pepc


@pytest.mark.parametrize("name", pepc.example_names())
def test_a_bundled_spec_certifies_and_verifies(name, tmp_path):
    proof = pepc.load(name).prove()
    assert proof.verified, proof.notes
    proof.save_certificate(tmp_path / "proof.json")
    expected = 0 if proof.result.absolute else proof.result.value
    assert pepc.verify(tmp_path / "proof.json").bound == pytest.approx(expected, rel=1e-5, abs=0)
