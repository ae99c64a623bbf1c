"""Floats are read as the fractions, directions and ratios that they came from."""

import math
from fractions import Fraction

import numpy as np
import pytest

from pepc.backends.evidence.rational_interpolation import rational_fit
from pepc.backends.evidence.rationalizing import simplest, simplest_direction


@pytest.mark.parametrize(
    "value, tolerance, expected",
    [(math.pi, 0.2, "3"), (math.pi, 2e-3, "22/7"), (-math.pi, 1e-6, "-355/113"), (0.375, 0, "3/8"), (0.0, 0, "0"),
     (2.5, 0.5, "2"), (3.5, 0.5, "4"), (-2.5, 0.5, "-2"), (0.9, 0.2, "1")],
)  # fmt: skip
def test_the_first_convergent_within_the_tolerance(value, tolerance, expected):
    assert simplest(value, tolerance) == Fraction(expected)


def test_short_fractions_survive_noise():
    fractions = [Fraction(p, q) for q in range(1, 30) for p in range(-40, 40)]
    assert [simplest(float(f) + 1e-9, 1e-8) for f in fractions] == fractions


def test_a_direction_is_read_in_its_units_and_without_noise():
    assert simplest_direction([1, 1e-9, -0.33333334], [1, 1e9, 0.5], 1e-6) == {0: 1, 2: Fraction(-1, 6)}


@pytest.mark.parametrize("samples", [3, 8])
def test_a_ratio_is_found_from_as_few_samples_as_determine_it(samples):
    x = np.arange(1.0, samples + 1)
    monomials = np.vander(x, 2, increasing=True)
    fit = rational_fit(monomials, monomials, (1 + 3 * x) / (2 + 4 * x))
    assert fit.coefficients / fit.coefficients[0] == pytest.approx([1, 3, 2, 4])
    assert fit.misfit < 1e-12 < 1e-4 < fit.next_misfit


def test_no_ratio_is_fitted_to_what_is_not_finite():
    assert rational_fit(np.ones((2, 1)), np.ones((2, 1)), np.array([1, np.inf])) is None
