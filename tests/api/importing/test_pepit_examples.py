"""PEPit's own examples give its values, which were recorded with PEPit 0.5.1 and Clarabel."""

import json
from pathlib import Path

import pytest
from pepit_examples import NAMES, agrees, built

import pepc

VALUES = json.loads((Path(__file__).parents[2] / "support" / "pepit_values.json").read_text())
# docs/pepit.md explains each.
EXCEPTIONS = ("improved_interior_algorithm", "inconsistent_halpern_iteration", "gradient_descent_lc")
ROUNDED_ZERO = "potential_functions/accelerated_gradient_method"
# The benchmark solves these. Here, a smaller case of each kind stands in.
LONG = ("optimistic_gradient_refined", "accelerated_inexact_forward_backward")


def test_every_example_has_a_value():
    assert sorted(VALUES) == NAMES


@pytest.mark.parametrize(
    "name", [name for name in NAMES if name != ROUNDED_ZERO and not any(part in name for part in EXCEPTIONS + LONG)]
)
def test_an_example_gives_the_value_of_pepit(name):
    result = pepc.from_pepit(built(name)).solve()
    assert agrees(result, VALUES[name]), result


def test_an_inexact_forward_backward_method_gives_the_value_of_pepit():
    problem = built("inexact_proximal_methods/accelerated_inexact_forward_backward", n=4)
    assert agrees(pepc.from_pepit(problem).solve(), problem.solve(solver="CLARABEL", verbose=0))


@pytest.mark.slow
def test_a_class_of_matrix_inequalities_gives_the_value_of_pepit_with_a_warning():
    name = "monotone_inclusions_variational_inequalities/optimistic_gradient_refined"
    with pytest.warns(UserWarning, match="exclude some operators"):
        problem = pepc.from_pepit(built(name))
    assert agrees(problem.solve(), VALUES[name])


def test_a_worst_case_of_zero_that_rounding_may_spoil_gets_a_warning():
    with pytest.warns(UserWarning, match="either 0 or unbounded"):
        assert "either 0 or unbounded" in pepc.from_pepit(built(ROUNDED_ZERO)).text


def test_a_composition_gives_the_closed_form_that_pepit_misses(monkeypatch):
    from PEPit.examples.unconstrained_convex_minimization import wc_gradient_descent_lc

    monkeypatch.setattr("PEPit.PEP.solve", lambda problem, **options: None)
    _, closed_form = wc_gradient_descent_lc(0.3, 3, "gen", 0.1, 1.0, 1 / 3, 3, verbose=-1)
    result = pepc.from_pepit(built("unconstrained_convex_minimization/gradient_descent_lc")).solve()
    assert result.value == pytest.approx(closed_form, rel=1e-6)
