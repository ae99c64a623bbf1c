"""Certificates with hundreds of rows, where a new solve for each step would take too long."""

from fractions import Fraction

import numpy as np
import pytest

import pepc
from pepc.backends.evidence.repairing import repaired
from pepc.backends.evidence.resolving import SMALL, dual_of
from pepc.backends.evidence.vertex import at_vertex
from pepc.backends.evidence.weight_faces import FaceFinder
from pepc.backends.solution import Watch
from pepc.tensors.assembly import Assembled

CHAMBOLLE_POCK = """
param N = 5
function f, gs: Convex()
operator M: Linear(1)
Mt = adjoint(M)
point x[0], u[0], xr, ur
for k in 0..N - 1:
    x[k+1] = prox(f, x[k] - Mt(u[k]), 1)
    u[k+1] = prox(gs, u[k] + M(2 * x[k+1] - x[k]), 1)
xa = sum(x[k] for k in 1..N) / N
ua = sum(u[k] for k in 1..N) / N
assume norm(x[0] - xr)^2 + norm(u[0] - ur)^2 - 2 * dot(M(x[0] - xr), u[0] - ur) <= 1
maximize f(xa) + dot(M(xa), ur) - gs(ur) - (f(xr) + dot(M(xr), ua) - gs(ua))
"""


def solved(name, **params):
    solution = pepc.load(name, **params).solve()._outcome.solutions[0]
    return solution, dual_of(solution.tensors, *solution.candidate[1:])


def assert_certified(problem, value, tmp_path):
    problem.prove().save_certificate(tmp_path / "proof.json")
    assert value <= pepc.verify(tmp_path / "proof.json").bound <= value * (1 + Fraction(1, 10**5))


@pytest.mark.parametrize(
    ("name", "N", "value"),
    [
        ("gd_strongly_convex", 36, Fraction(9, 11) ** 72),
        ("no_lips", 16, Fraction(2, 16)),
        ("bregman_proximal_point", 30, Fraction(1, 90)),
        pytest.param("gd_strongly_convex", 50, Fraction(9, 11) ** 100, marks=pytest.mark.slow),
    ],
)
@pytest.mark.long
def test_closed_forms(name, N, value, tmp_path):
    assert_certified(pepc.load(name, N=N), value, tmp_path)


@pytest.mark.long
def test_a_contraction_of_two_operators_far_below_the_scale(tmp_path):
    # The rate of Giselsson and Boyd for mu = 1/10, L = 1 and alpha = 3.
    assert_certified(pepc.load("douglas_rachford_contraction", N=50), Fraction(10, 13) ** 100, tmp_path)


@pytest.mark.long
def test_a_linear_map_between_two_functions(tmp_path):
    assert_certified(pepc.parse(CHAMBOLLE_POCK, N=10), Fraction(1, 22), tmp_path)


def test_repair_cancels_the_values_and_leaves_a_semidefinite_remainder():
    solution, dual = solved("gd", N=12)
    noise = 1 + 1e-7 * np.random.default_rng(0).normal(size=dual.rows.size)
    spoiled = dual._replace(weights=np.append(1, (dual.weights * noise)[1:]))
    assert np.abs(Assembled(solution.tensors, dual.rows).scalars.T @ spoiled.weights).max() > 1e-9
    _, mended = repaired(FaceFinder(solution, Watch(None)), spoiled, dual.bound * (1 + 1e-4))
    rows = Assembled(solution.tensors, mended.rows)
    assert np.abs(rows.scalars.T @ mended.weights).max() < 1e-12
    assert mended.weights.min() > 0
    assert np.linalg.eigvalsh(rows.matrices(mended.weights, solution.tensors.table)).max() < 1e-13
    assert 1 / 50 <= solution.in_spec_units(mended.bound) <= (1 + 1e-4) / 50


def test_repair_cannot_go_below_the_worst_case():
    solution, dual = solved("gd", N=12)
    assert repaired(FaceFinder(solution, Watch(None)), dual, dual.bound * 0.999) is None


def test_a_proof_without_squares_is_a_vertex():
    solution, dual = solved("bregman_proximal_point", N=30)
    assert dual.rows.size > SMALL
    vertex = at_vertex(solution.tensors, dual, dual.bound * 1.001, Watch(None))
    assert vertex.rows.size <= 6 * 30
    assert solution.in_spec_units(vertex.bound) == pytest.approx(1 / 90, rel=1e-9)
    assert at_vertex(solution.tensors, dual, dual.bound * 0.999, Watch(None)) is None
