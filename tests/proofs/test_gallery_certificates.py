"""The gallery certifies exactly, but for the specs that docs/certificates.md lists."""

import pytest

import pepc

NEED_IRRATIONAL_WEIGHTS = ("flow_heavy_ball", "potential_nesterov")


@pytest.mark.parametrize("name", pepc.example_names())
def test_a_bundled_spec_certifies_and_verifies(name, tmp_path):
    proof = pepc.load(name).prove()
    assert proof.verified == (name not in NEED_IRRATIONAL_WEIGHTS), proof.notes
    if proof.verified:
        proof.save_certificate(tmp_path / "proof.json")
        expected = 0 if proof.result.absolute else proof.result.value
        assert pepc.verify(tmp_path / "proof.json").bound == pytest.approx(expected, rel=1e-5, abs=0)
