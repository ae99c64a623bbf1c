"""A few seeds of benchmarks/fuzz.py --means, and proof that it can fail."""

import fuzz_random_specs
import pytest
from fuzz import MeansFuzzer


@pytest.mark.parametrize("twist", fuzz_random_specs.TWISTS, ids=lambda twist: twist.__name__)
def test_no_tree_exceeds_its_bound_by_means(twist, tmp_path):
    fuzzer = MeansFuzzer(tmp_path)
    assert [finding for seed in range(2) for finding in fuzzer.at_one_horizon(seed, [twist])] == []
    assert fuzzer.counts["bounds by means"] or fuzzer.counts["refusals"]


def test_a_false_bound_is_a_finding(tmp_path, monkeypatch):
    """The tree's noise has four times the variance that the spec allows."""
    real = fuzz_random_specs.with_two_point_noise
    monkeypatch.setattr(fuzz_random_specs, "with_two_point_noise", lambda text: real(text.replace("(1)", "(4)")))
    text = "param n = 2\ne = noise(1)\nmaximize expect(norm(e)^2)\n"
    assert "the bound is 1, but a plain solve gives 4" in MeansFuzzer(tmp_path).excess(text, {})
