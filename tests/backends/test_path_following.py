"""The loop for small programs, with both of its Newton systems, on programs whose answers have closed forms."""

import itertools

import numpy as np
import pytest
from scipy import sparse

from pepc.backends import lmi
from pepc.backends.conic.dense_solver import iterates
from pepc.backends.conic.scaling import Cone, packed, unpacked
from pepc.clock import Deadline

SIZES = [1, 2, 5, 12]
NO_EQUATIONS = np.zeros((0, 1)), np.zeros(0)


def symmetric(size):
    matrix = np.random.default_rng(size).normal(size=(size, size))
    return matrix + matrix.T


def cones(constant, shared, own=()):
    """The matrix `constant` plus each unknown times its matrix."""
    upper = np.triu_indices(len(constant))
    maps = (np.reshape([m[upper] for m in side], (len(side), len(upper[0]))).T for side in (shared, own))
    return lmi.Cones(len(constant), *map(sparse.csr_array, maps), constant[upper])


def least_eigenvalue(matrix):
    return lmi.Program(np.ones(1), [[cones(matrix, [-np.eye(len(matrix))])]], *NO_EQUATIONS)


def most_accurate(cone, A, b, c):
    return min(iterates(cone, A, b, c), key=lambda iterate: max(iterate.product, iterate.residual))


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("margin", [0, 0.01])
def test_an_inequality_gives_the_least_eigenvalue_from_inside(size, margin):
    values, vectors = np.linalg.eigh(matrix := symmetric(size))
    answer = lmi.solved(least_eigenvalue(matrix), 1e-9, margin=margin)
    assert answer.inside and 0 < values[0] - margin - answer.unknowns.shared[0] < 1e-8
    assert answer.weights[0][0][0] == pytest.approx(np.outer(vectors[:, 0], vectors[:, 0]), abs=1e-6)


def test_own_unknowns_and_equations():
    """Each part says that x * x <= own <= cap for its x. With y = 2 x, the cap 1 on y leaves x + y at most 3/2."""
    off, corner, zero, one = np.array([[0.0, 1], [1, 0]]), np.diag([0.0, 1]), np.zeros((2, 2)), np.ones((1, 1))
    parts = [
        [cones(np.diag([1.0, 0]), shared, [corner]), cones(cap * one, [0 * one] * 2, [-one])]
        for shared, cap in (([off, zero], 4), ([zero, off], 1))
    ]
    answer = lmi.solved(lmi.Program(np.ones(2), parts, np.array([[2.0, -1]]), np.zeros(1)), 1e-9)
    assert answer.inside and answer.unknowns.shared == pytest.approx([0.5, 1], abs=1e-8)
    assert 0.25 < answer.unknowns.own[0][0] < 4 and answer.unknowns.own[1] == pytest.approx([1], abs=1e-8)


def test_an_empty_set_has_no_point_inside():
    program = lmi.Program(np.ones(1), [[cones(-np.eye(2), [np.diag([1.0, -1])])]], *NO_EQUATIONS)
    assert not lmi.solved(program, 1e-9).inside


def test_a_deadline_that_has_passed_ends_the_solve_short_of_the_optimum():
    answer = lmi.solved(least_eigenvalue(np.diag([1.0, 2, 3])), 1e-9, Deadline(0))
    assert abs(answer.unknowns.shared[0] - 1) > 1e-3


@pytest.mark.parametrize("size", SIZES)
def test_the_standard_form_gives_the_least_eigenvalue_to_the_last_digits(size):
    values, vectors = np.linalg.eigh(matrix := symmetric(size))
    cone = Cone(0, [size])
    best = most_accurate(cone, cone.unit[None], np.ones(1), packed(matrix))
    assert (best.primal, best.dual) == pytest.approx((values[0], values[0]), abs=1e-12)
    assert unpacked(best.x, size) == pytest.approx(np.outer(vectors[:, 0], vectors[:, 0]), abs=1e-7)


def test_half_lines_beside_a_block():
    """The least trace of [[a, 1], [1, b]] with a = 2 + slack is 2 + 1/2."""
    corner, off = packed(np.diag([1.0, 0])), packed(np.array([[0, 0.5], [0.5, 0]]))
    A, c = np.array([[-1, *corner], [0, *off]]), np.array([0, *packed(np.eye(2))])
    assert most_accurate(Cone(1, [2]), A, np.array([2.0, 1]), c).primal == pytest.approx(2.5, abs=1e-12)


def test_an_infeasible_standard_form_never_looks_solved():
    with np.errstate(all="ignore"):
        found = list(iterates(Cone(2, []), np.ones((1, 2)), -np.ones(1), np.ones(2)))
    assert all(iterate.residual > 0.1 and np.isfinite(iterate.x).all() for iterate in found)


@pytest.mark.parametrize(("lines", "sizes", "count"), [(0, [3], 0), (4, [], 2), (3, [1, 2, 5], 9), (9, [7, 9], 50)])
def test_the_compiled_steps_follow_their_twin_in_numpy(lines, sizes, count, monkeypatch):
    cone, random = Cone(lines, sizes), np.random.default_rng(count)
    A = random.normal(size=(count, len(cone.unit)))
    program = cone, A, A @ cone.unit, cone.unit + random.normal(size=count) @ A
    compiled = list(itertools.islice(iterates(*program), 6))
    monkeypatch.setattr("pepc.backends.conic.scaling.loops_up_to", lambda *sizes: None)
    for own, twin in zip(compiled, itertools.islice(iterates(*program), 6), strict=True):
        assert np.hstack(own) == pytest.approx(np.hstack(twin), rel=1e-3, abs=1e-4)
