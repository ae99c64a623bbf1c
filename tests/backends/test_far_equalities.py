"""Linear maps at long horizons, where the equalities between far points wait."""

import numpy as np
import pytest

import pepc
from pepc.backends.interior import attempts
from pepc.tensors.initial_rows import all_rows


def _unused_share(result):
    solution = result._outcome.solutions[0]
    is_equality = solution.tensors.equality[solution.candidate.rows.source]
    everything = all_rows(solution.tensors)
    assert is_equality.sum() == solution.tensors.equality[everything.source].sum()
    return np.mean(solution.candidate.weights[is_equality] == 0)


def test_a_banded_multiplier_proves_the_worst_case_on_quadratics(tmp_path):
    # The worst eigenvalue is mu, since 1 / (2 N + 1) lies below it.
    steps, mu = 45, 0.1
    worst = mu / 2 * (1 - mu) ** (2 * steps)
    result = pepc.load("gd_quadratic", N=steps).solve()
    assert result.status == "optimal" and result.value == pytest.approx(worst, rel=1e-6)
    assert _unused_share(result) > 0.5
    proof = pepc.Proof(result)
    assert proof.verified and worst <= proof.bound <= worst * (1 + 1e-5)
    proof.save_certificate(tmp_path / "proof.json")
    pepc.verify(tmp_path / "proof.json")


@pytest.mark.parametrize("name", ["admm", "chambolle_pock"])
def test_a_relaxation_that_is_not_tight_gives_way_to_all_equalities(name, monkeypatch):
    """The worst case of one breaks the far equalities, and the other has no bound without them."""
    by_all_rows = pepc.load(name, N=13).solve()
    monkeypatch.setattr(attempts, "is_worth_omitting", lambda *_: True)
    result = pepc.load(name, N=13).solve()
    assert result.status == "optimal" and result.value == pytest.approx(by_all_rows.value, rel=2e-6)
    assert _unused_share(result) < 0.1


@pytest.mark.parametrize("steps", [10, 13])
def test_a_small_problem_with_a_linear_map_is_solved_in_one_run(steps):
    result = pepc.load("chambolle_pock", N=steps).solve()
    assert result.status == "optimal" and result._outcome.iterations <= 25
    assert result.value <= 1 / steps  # The rate of Chambolle and Pock.
