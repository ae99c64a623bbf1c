"""What must hold for every method, checked on seeded random ones."""

import numpy as np
import pytest
from random_specs import gradient, random_hessian, random_method

import pepc
from pepc.ir.model_text import row_name
from pepc.ir.notation import text
from pepc.tensors.assembly import Assembled
from pepc.tensors.compiler import compile_model
from pepc.tensors.initial_rows import all_rows
from pepc.tensors.pricing import Pricer
from pepc.tensors.tensor_types import Rows


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_is_invariant_under_rescaling_L(seed):
    rng = np.random.default_rng(seed)
    method = random_method(rng, int(rng.integers(1, 4)), int(rng.integers(1, 8)))
    plain = pepc.parse(method.spec(), L=[1] * len(method.L)).solve()
    scaled = pepc.parse(method.spec(), L=10 ** rng.uniform(-7, 7, len(method.L))).solve()
    assert (plain.status, scaled.status) == ("optimal", "optimal")
    assert scaled.value == pytest.approx(plain.value, rel=2e-6)


def worst_violation(tensors, coordinates, scalars):
    return max(Pricer(tensors, coordinates, scalars).violations(grid).max() for grid in tensors.grids)


def data_of_a_run(model, hessian, points):
    """The basis vectors and scalars of the model, found by their names."""
    factor = np.zeros((model.blocks, max(map(len, model.bases)), points[0].shape[1]))
    for block, basis in enumerate(model.bases):
        known = {f"grad(f, x[{k}], {block + 1})": gradient(hessian, x)[block] for k, x in enumerate(points)}
        known[f"block(x[0] - xs, {block + 1})"] = points[0][block]
        factor[block, : len(basis)] = [known[text(axis.name)] for axis in basis]
    values = {f"f(x[{k}])": np.vdot(x, gradient(hessian, x)) / 2 + 7 for k, x in enumerate(points)} | {"f(xs)": 7}
    return factor, np.array([values[text(scalar.name)] for scalar in model.scalars])


@pytest.mark.parametrize("seed", range(8))
def test_runs_on_quadratics_satisfy_every_row_and_never_exceed_the_bound(seed):
    rng = np.random.default_rng(seed)
    method = random_method(rng, int(rng.integers(2, 4)), int(rng.integers(1, 6)))
    problem = pepc.parse(method.spec(conditions="three_point" if seed % 2 else "pairwise"))
    (model,), bound = problem._spec.models, problem.solve().value
    tensors = compile_model(model, pepc.Limits())
    assembled = Assembled(tensors, all_rows(tensors))
    for _ in range(60):
        hessian, start = random_hessian(rng, method.L, 2), rng.normal(size=(len(method.L), 2))
        points = method.run(hessian, start / np.sqrt(method.L @ (start**2).sum(1)))
        factor, scalars = data_of_a_run(model, hessian, points)
        objective, *rows = assembled.values(tensors.table @ factor, scalars)
        assert objective == pytest.approx(np.vdot(points[-1], gradient(hessian, points[-1])) / 2, abs=1e-12)
        assert objective <= bound * (1 + 1e-6)
        assert min(rows) > -1e-12
        assert worst_violation(tensors, tensors.table @ factor, scalars) < 1e-12


def test_a_function_that_is_too_steep_violates_a_row():
    rng = np.random.default_rng(0)
    method = random_method(rng, 2, 4)
    (model,) = pepc.parse(method.spec())._spec.models
    tensors, hessian = compile_model(model, pepc.Limits()), 1.5 * np.diag(method.L)
    factor, scalars = data_of_a_run(model, hessian, method.run(hessian, np.ones((2, 1))))
    assert worst_violation(tensors, tensors.table @ factor, scalars) > 0.1


def test_priced_and_assembled_rows_equal_the_formulas():
    rng = np.random.default_rng(1)
    L = [2, 5]
    (model,) = pepc.load("ccd_conditions", L=L)._spec.models
    tensors = compile_model(model, pepc.Limits())
    coordinates, scalars = tensors.table @ rng.normal(size=(2, 4, 3)), rng.normal(size=4)
    samples = model.oracles[0].samples
    x, g = ([coordinates[:, sample.vectors[field]] for sample in samples] for field in (0, 1))
    f = [scalars[sample.value] for sample in samples]

    def distance(i, j, m):
        return ((g[i][m] - g[j][m]) ** 2).sum() / (2 * L[m])

    def slack(i, j, m):
        return f[i] - f[j] - np.vdot(g[j], x[i] - x[j]) - distance(i, j, m)

    def three_point(t, i, j, k, m, l):
        return t * slack(i, j, m) + (1 - t) * slack(i, k, m) - t * (1 - t) * (distance(j, k, l) - distance(j, k, m))

    pricer, grids = (
        Pricer(tensors, coordinates, scalars),
        {f.name: grid for f, grid in zip(model.families, tensors.grids)},
    )
    assert pricer.least(grids["f.block[2]"])[0][3, 1] == pytest.approx(slack(3, 1, 1))
    grid = grids["f.three_point[1,2]"]
    for at in np.argwhere(grid.allowed):
        least = three_point(np.linspace(0, 1, 2001), *at, 0, 1).min()
        assert pricer.least(grid)[0][tuple(at)] == pytest.approx(least, abs=1e-5)
    rows = Rows.of(grid.source, ([2], [0], [3]), 0.25)
    assert Assembled(tensors, rows).values(coordinates, scalars) == pytest.approx([three_point(0.25, 2, 0, 3, 0, 1)])
    assert row_name(model, *tensors.origins(rows)) == "f.three_point[1,2](x[1], xs, x[2]; t=1/4)"


def test_outcomes_share_their_prefixes():
    assert pepc.load("racd", p=2, N=4).sizes()["points"] == 32
