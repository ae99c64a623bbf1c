"""The results of Kamri, Glineur, Hendrickx and Necoara, arXiv:2507.16675, as statements about the compiler."""

import math

import numpy as np
import pytest

import pepc
from pepc import closed_forms

ACCURACY = 2e-6
BLOCK_STEPS = """
param gamma = [1, 1]
param L = [1 for g in gamma]
p = len(gamma)
blocks p
function f: BlockSmoothConvex(L)
xs = minimizer(f)
point x[0]
for k in 0..2*p - 1:
    l = k % p + 1
    x[k+1] = x[k] - gamma[l] / L[l] * grad(f, x[k], l)
assume norm(x[0] - xs, L)^2 <= 1
maximize f(x[2*p]) - f(xs)
"""
FULL_STEPS = """
param gamma = [1, 1]
function f: SmoothConvex(1)
xs = minimizer(f)
point x[0]
N = 2 * len(gamma)
for k in 0..N - 1:
    x[k+1] = x[k] - gamma[k % len(gamma) + 1] * grad(f, x[k])
assume norm(x[0] - xs)^2 <= 1
maximize f(x[N]) - f(xs)
"""
ONE_STEP = """
param L = [1, 1]
param l = 1
blocks 2
function f: BlockSmoothConvex(L)
point x
y = x - grad(f, x, l) / L[l]
assume norm(grad(f, x, l))^2 + norm(grad(f, y, l))^2 == 1
minimize f(x) - f(y)
"""


def bound(spec, **params):
    result = (pepc.parse if "\n" in spec else pepc.load)(spec, **params).solve()
    assert result.status == "optimal"
    return result.value


@pytest.mark.parametrize("seed", range(6))
def test_scale_invariance_and_p_times_gradient_descent_for_any_steps(seed):
    random, p = np.random.default_rng(seed), 2 + seed % 2
    gamma, L = random.uniform(0.2, 1.8, p).round(2), 10 ** random.uniform(-3, 3, p)
    unit = bound(BLOCK_STEPS, gamma=gamma)
    assert bound(BLOCK_STEPS, gamma=gamma, L=L) == pytest.approx(unit, rel=ACCURACY)
    assert unit >= p * bound(FULL_STEPS, gamma=gamma) * (1 - ACCURACY)


@pytest.mark.parametrize(("p", "K", "gamma"), [(1, 3, 1), (2, 1, 0.5), (2, 3, 1), (3, 2, 0.3), (2, 2, 1.9)])
def test_the_closed_form_is_p_times_gradient_descent_and_lies_below(p, K, gamma):
    lower = closed_forms.p_times_gd(K, p, gamma)
    assert lower == pytest.approx(p * bound("gd", N=p * K, h=gamma), rel=ACCURACY)
    assert lower <= bound("ccd", p=p, K=K, gamma=gamma) * (1 + ACCURACY)


@pytest.mark.parametrize(("L", "l"), [([1, 1], 1), ([3, 50], 1), ([3, 50], 2)])
def test_the_two_block_descent_lemma_holds_and_is_tight(L, l):
    assert bound(ONE_STEP, L=L, l=l) == pytest.approx(1 / (2 * L[l - 1]), rel=ACCURACY)


@pytest.mark.parametrize(("K", "L"), [(1, [1, 1]), (2, [2, 7]), (4, [1, 1])])
def test_the_residual_gradient_bound_is_what_the_conditions_give(K, L):
    assert bound("residual", K=K, L=L) == pytest.approx(2 / (2 * K - 1), rel=ACCURACY)


def test_the_descent_constant_is_half_of_the_printed_one():
    assert bound("descent_lemma") == pytest.approx(0.190983, abs=1e-6)
    # On (x + y)^2 / 2 one step reaches a minimizer: from (1, 0) f falls by 1/2, and the squared gradient is 2.
    assert bound("descent_lemma") <= 1 / 4 < 0.38


@pytest.mark.parametrize(("p", "K", "value"), [(2, 1, 0.333333), (2, 2, 0.187686), (3, 1, 0.699008)])
def test_the_consecutive_conditions(p, K, value):
    assert bound("ccd_all_conditions", p=p, K=K) == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize(("K", "value"), [(1, 0.168836), (2, 0.103187), (3, 0.0750437)])
def test_the_lower_bound_on_smooth_functions(K, value):
    assert bound("ccd_all_smooth", K=K) == pytest.approx(value, abs=1e-6)


def test_the_variants_of_the_spec_agree_with_the_reference_values():
    assert bound("ccd_all_conditions", K=3, conditions="pairwise") == pytest.approx(0.111545623, rel=ACCURACY)
    assert bound("ccd_steps", K=3, gamma=[0.796] * 6) == pytest.approx(0.106373043, rel=ACCURACY)


@pytest.mark.parametrize(("K", "L"), [(1, [1, 1]), (4, [1, 1]), (3, [1, 5]), (2, [1, 3, 5])])
def test_the_bounds_of_setting_all_are_in_order(K, L):
    params = {"p": len(L), "K": K, "L": L}
    pairwise = bound("ccd_all", **params)
    assert bound("ccd_all_smooth", **params) < pairwise < bound("ccd_all_conditions", **params)
    semi_analytical = closed_forms.semi_analytical(K, L, bound("descent_lemma", p=len(L), L=L))
    assert pairwise < semi_analytical < closed_forms.beck_tetruashvili_ccd(K, L)


@pytest.mark.parametrize(("K", "L"), [(1, [1, 1]), (3, [2, 3]), (6, [3, 5])])
def test_alternating_minimization_is_below_its_closed_form(K, L):
    assert bound("am", K=K, L=L) < closed_forms.beck_tetruashvili_am(K, L)


@pytest.mark.parametrize(("p", "N"), [(1, 3), (2, 1), (2, 3), (3, 2)])
def test_random_accelerated_descent_is_below_its_closed_form(p, N):
    assert bound("racd", p=p, N=N) < closed_forms.fercoq_richtarik(N, p)


@pytest.mark.parametrize("p", [2, 3])
def test_the_default_gap_is_the_most_that_the_class_allows(p):
    gap = bound("ccd", p=p, K=0)
    assert closed_forms.fercoq_richtarik(4, p, gap) == pytest.approx(closed_forms.fercoq_richtarik(4, p), rel=ACCURACY)


def test_the_closed_forms_at_values_worked_from_the_printed_formulas():
    assert closed_forms.beck_tetruashvili_ccd(2, [1, 3]) == pytest.approx(12 * 73 / 6)
    assert closed_forms.beck_tetruashvili_am(5, [2, 3]) == 1
    assert closed_forms.beck_tetruashvili_am(1, [2, 3]) == math.inf
    assert closed_forms.fercoq_richtarik(4, 2, gap=0.5) == pytest.approx(16 / 49 * 0.75)
    assert closed_forms.semi_analytical(3, [1, 2], 0.25) == pytest.approx(4 / (3 + 2))
    assert closed_forms.p_times_gd(1000, 2, 3) == math.inf


@pytest.mark.parametrize(
    ("form", "arguments"),
    [
        (closed_forms.beck_tetruashvili_ccd, (0, [1, 1])),
        (closed_forms.beck_tetruashvili_ccd, (1, 1)),
        (closed_forms.beck_tetruashvili_ccd, (1, [1, 0])),
        (closed_forms.beck_tetruashvili_am, (2, [1, 1, 1])),
        (closed_forms.fercoq_richtarik, (2, 2, -1)),
        (closed_forms.p_times_gd, (1.5, 2)),
        (closed_forms.p_times_gd, (1, 2, -1)),
        (closed_forms.semi_analytical, (1, [1, 1], 0)),
    ],
)
def test_a_closed_form_refuses_arguments_for_which_it_does_not_hold(form, arguments):
    with pytest.raises(pepc.PepcError):
        form(*arguments)
