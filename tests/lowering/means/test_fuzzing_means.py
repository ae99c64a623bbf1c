"""A few seeds of benchmarks/fuzz.py --means, and proof that it can fail."""

import fuzz_random_specs
import pytest
from fuzz import MeansFuzzer

from pepc.lowering.means.draws import Draw


@pytest.mark.slow
@pytest.mark.parametrize("twist", fuzz_random_specs.TWISTS, ids=lambda twist: twist.__name__)
def test_no_tree_exceeds_its_bound_by_means(twist, tmp_path):
    fuzzer = MeansFuzzer(tmp_path)
    assert list(fuzzer.at_one_horizon(fuzz_random_specs.TWISTS.index(twist) + 1, [twist])) == []
    assert fuzzer.counts["bounds by means"] or fuzzer.counts["refusals"]


def test_a_false_bound_is_a_finding(tmp_path, monkeypatch):
    """The tree's noise has four times the variance that the spec allows."""
    real = fuzz_random_specs.with_two_point_noise
    monkeypatch.setattr(fuzz_random_specs, "with_two_point_noise", lambda text: real(text.replace("(1)", "(4)")))
    text = "param n = 2\ne = noise(1)\nmaximize expect(norm(e)^2)\n"
    assert "the bound is 1, but a plain solve gives 4" in MeansFuzzer(tmp_path).excess(text, {})


def test_a_lowering_that_forgets_what_depends_on_a_draw_is_found_out(tmp_path, monkeypatch):
    monkeypatch.setattr(Draw, "is_earlier", lambda draw, vector: True)
    fuzzer, twists = MeansFuzzer(tmp_path), [fuzz_random_specs.draw_used_again]
    findings = (finding for seed in range(10) for finding in fuzzer.at_one_horizon(seed, twists))
    assert any("but a plain solve gives" in finding.what for finding in findings)


@pytest.mark.long
@pytest.mark.parametrize("seed", [118, 123])
def test_no_tree_exceeds_a_theorem_by_means(seed, tmp_path):
    fuzzer = MeansFuzzer(tmp_path, edits=8)
    assert list(fuzzer.for_all_counts(seed)) == []
    assert fuzzer.counts["theorems"] == 1
