"""The compiled loops and their twins in numpy, each against dense linear algebra."""

import pickle

import numpy as np
import pytest

import pepc
from pepc.backends.interior.schur import Schur
from pepc.tensors.assembly import Assembled
from pepc.tensors.compiler import compile_model
from pepc.tensors.grids import Grids
from pepc.tensors.initial_rows import all_rows, seed_rows
from pepc.tensors.kernel.loader import address
from pepc.tensors.linear_algebra import Scatter
from pepc.tensors.pricing import Pricer
from pepc.tensors.spectra import eigenvectors, least_eigenvalue, upper_factors
from pepc.tensors.triangles import cholesky


@pytest.mark.parametrize("size", [1, 2, 3, 17, 40, 90])
def test_the_least_eigenvalue(either, size):
    random = np.random.default_rng(size)
    matrices, scales = random.normal(size=(3, size, size)), 10 ** random.uniform(-1, 1, (3, size))
    matrices = matrices + matrices.mT - 3 * np.eye(size)
    least = np.linalg.eigvalsh(matrices * scales[:, None] * scales[:, :, None]).min()
    assert least_eigenvalue(matrices, scales, -1e-3) == pytest.approx(least, rel=3e-6, abs=2e-6)
    assert least_eigenvalue(matrices, scales, 2 * least) == 2 * least
    for entry in (np.nan, -np.inf):
        matrices[1, -1, 0] = matrices[1, 0, -1] = entry
        assert np.isnan(least_eigenvalue(matrices, scales, -1e-3))


@pytest.mark.parametrize("size", [1, 2, 3, 8, 17, 53, 130])
@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_eigenvectors(either, size, unit):
    random = np.random.default_rng(size)
    turn = np.linalg.qr(random.normal(size=(size, size)))[0]
    spectra = random.normal(size=size), np.arange(size) // 5, np.logspace(-30, 0, size), np.ones(size)
    matrices = np.array([*((turn * values) @ turn.T for values in spectra), np.diag(spectra[0]), 0 * turn, turn])
    symmetric = (matrices + matrices.mT) / 2
    for tolerance, error in ((2e-16, 1e-14 * size), (1e-4, 3e-4 * size)):
        values, vectors = eigenvectors(unit * matrices, tolerance)
        assert np.abs(vectors @ vectors.mT - np.eye(size)).max() < 1e-14 * size
        assert np.abs(vectors.mT @ (values[:, :, None] / unit * vectors) - symmetric).max() < error


def test_rough_eigenvectors_of_large_matrices():
    matrices = np.random.default_rng(0).normal(size=(2, 150, 150)) * np.array([1e-60, 1e60])[:, None, None]
    values, vectors = eigenvectors(matrices, 3e-3)
    errors = vectors.mT @ (values[:, :, None] * vectors) - (matrices + matrices.mT) / 2
    assert (np.abs(errors).max((1, 2)) < [1e-64, 1e56]).all()


@pytest.mark.parametrize("size", [1, 2, 3, 8, 17, 53, 130])
def test_upper_factors(either, size):
    random = np.random.default_rng(size)
    upper = np.triu(random.normal(size=(3, size, size)) / size, 1) + np.diag(random.uniform(1, 2, size))
    matrices = np.triu(upper.mT @ upper)
    assert np.abs(upper_factors(matrices) - upper).max() < 1e-14
    matrices[1, -1, -1] = -1e-9
    with pytest.raises(np.linalg.LinAlgError):
        upper_factors(matrices)


@pytest.mark.parametrize("size", [0, 1, 7, 16, 33, 150, 1450])
@pytest.mark.parametrize("dtype", [np.float32, float])
def test_solving_with_a_cholesky_factor(either, size, dtype):
    random = np.random.default_rng(size)
    lower = np.tril(random.normal(size=(size, size)) / max(size, 1), -1) + np.diag(random.uniform(1, 2, size))
    upper = np.triu(lower @ lower.T).astype(dtype)
    triangle = cholesky(upper)
    for right in (random.normal(size=size), random.normal(size=(37, size)).T, np.ones((size, 1))):
        for transposed, matrix in ((False, lower), (True, lower.T)):
            error = matrix @ triangle.solve(right, transposed) - right
            assert np.abs(error).max(initial=0) < 300 * np.finfo(dtype).eps
    if size:
        upper[-1, -1] -= 5
        with pytest.raises(np.linalg.LinAlgError):
            cholesky(upper)


def test_a_sparse_product_adds_repeated_positions(either):
    random = np.random.default_rng(0)
    row, column, value = random.integers(5, size=40), random.integers(7, size=40), random.normal(size=40)
    dense, vector = np.zeros((5, 7)), random.normal(size=7)
    np.add.at(dense, (row, column), value)
    copy = pickle.loads(pickle.dumps(Scatter(row, column, value, (5, 7))))
    np.testing.assert_allclose(copy.times(vector), dense @ vector)
    np.testing.assert_allclose(copy.times(vector[:5], transposed=True), vector[:5] @ dense)
    with pytest.raises(ValueError, match="expected 7"):
        copy.times(vector[:5])


@pytest.mark.parametrize(("name", "params"), [("ccd", {"K": 9}), ("gd_quadratic", {}), ("frank_wolfe", {"N": 9})])
def test_the_schur_complement(either, name, params):
    tensors = compile_model(pepc.load(name, **params)._spec.models[0], pepc.Limits())
    assembled, (blocks, _, size) = Assembled(tensors, seed_rows(tensors)), tensors.table.shape
    random, schur = np.random.default_rng(0), Schur(assembled)
    basis, kept = random.normal(size=(blocks, size, size)), random.uniform(size=(blocks, size))
    rows = np.array([assembled.matrices(one, tensors.table @ basis) for one in np.eye(assembled.rows.size)])[
        schur.order
    ]
    for shares in (None, kept):
        staying = 1 if shares is None else 1 - (1 - kept[:, None]) * (1 - kept[:, :, None])
        expected = np.triu(rows.reshape(len(rows), -1) @ (rows * staying).reshape(len(rows), -1).T)
        for dtype in (np.float32, float):
            error = np.triu(schur.matrix(basis, dtype, kept=shares)) - expected
            assert np.abs(error).max() < 100 * np.finfo(dtype).eps * expected.max()


@pytest.mark.parametrize(("name", "params"), [("ccd", {"p": 3, "K": 4}), ("gd", {"N": 1}), ("gd_quadratic", {})])
def test_rows_in_a_basis(either, name, params):
    tensors = compile_model(pepc.load(name, **params)._spec.models[0], pepc.Limits())
    assembled, (blocks, _, size) = Assembled(tensors, all_rows(tensors)), tensors.table.shape
    random = np.random.default_rng(0)
    factor, weights = random.normal(size=(blocks, size, size)), random.normal(size=assembled.rows.size)
    gram, in_basis = factor @ factor.mT, assembled.in_basis(tensors.table)
    # Pricing evaluates a family from its template, with no atoms.
    pricer = Pricer(tensors, tensors.table @ factor, np.zeros(len(tensors.value_scale)), 0)
    for grid in tensors.grids:
        own = in_basis.rows(gram)[assembled.rows.source == grid.source]
        np.testing.assert_allclose(own, pricer.least(grid)[0][grid.allowed], atol=1e-9)
    matrices = in_basis.matrices(weights)
    assert np.array_equal(matrices, matrices.mT)
    assert np.vdot(matrices, gram) == pytest.approx(weights @ in_basis.rows(gram))


def test_an_array_that_the_loops_would_misread_is_refused():
    for array in (np.zeros((3, 3)).T[:2], np.zeros(3, np.float32)):
        with pytest.raises(TypeError):
            address(array)


@pytest.mark.parametrize(("name", "params"), [("ccd_conditions", {"K": 1}), ("frank_wolfe", {}), ("gd_linear_map", {})])
def test_all_families_as_one_array(either, name, params):
    tensors = compile_model(pepc.load(name, **params)._spec.models[0], pepc.Limits())
    random, grids, (blocks, _, size) = np.random.default_rng(0), Grids(tensors), tensors.table.shape
    coordinates = tensors.table @ random.normal(size=(blocks, size, size))
    scalars = random.normal(size=len(tensors.value_scale))
    (values, t), places = grids.least(Pricer(tensors, coordinates, scalars)), np.flatnonzero(grids.allowed)
    rows = grids.rows_at(places, t)
    np.testing.assert_allclose(Assembled(tensors, rows).values(coordinates, scalars), values[places], atol=1e-9)
    assert np.array_equal(grids.places_of(rows)[1], places)
