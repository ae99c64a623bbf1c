"""A few seeds of benchmarks/fuzz.py, and proof that it can fail."""

import pytest
from fuzz import Fuzzer
from fuzz_specs import merging_points
from general_certificates import for_all_horizons

from pepc.lowering.induction import degeneracy


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 3, 6, 7, 8, 9, 66])
def test_no_general_theorem_conflicts_with_a_plain_solve(seed, tmp_path):
    assert list(Fuzzer(tmp_path, edits=8).findings(seed)) == []


def test_a_false_certificate_is_a_finding(tmp_path):
    certificate = for_all_horizons()
    certificate["pieces"][0]["bound"] = "1 / (4 * N + 3)"
    (finding,) = Fuzzer(tmp_path).conflicts(certificate)
    assert "the bound is 0.142857, but a plain solve gives 0.16666" in finding


def test_a_checker_that_overlooks_special_values_is_found_out(tmp_path, monkeypatch):
    monkeypatch.setattr(degeneracy, "vanishing_factor", lambda coefficients: None)
    assert list(Fuzzer(tmp_path, edits=0).findings(66, [merging_points]))
