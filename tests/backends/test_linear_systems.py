"""The factorizations behind a step, against dense linear algebra."""

import numpy as np
import pytest

import pepc
from pepc.backends.interior.main_loop import Run
from pepc.backends.interior.newton_system import Precision
from pepc.backends.interior.predictor_corrector import Step
from pepc.backends.interior.settings import Settings
from pepc.backends.solution import Watch
from pepc.clock import OutOfTime
from pepc.tensors import triangles
from pepc.tensors.assembly import Assembled
from pepc.tensors.compiler import compile_model
from pepc.tensors.initial_rows import all_rows


@pytest.mark.parametrize("dtype", [float, np.float32])
def test_cholesky_in_panels(dtype, monkeypatch):
    monkeypatch.setattr(triangles, "_AT_ONCE_UP_TO", 0)
    monkeypatch.setattr(triangles, "_PACKED_UP_TO", (0, 0))
    monkeypatch.setattr(triangles, "_PANEL", 64)
    root = np.random.default_rng(0).normal(size=(150, 300))
    matrix, right = root @ root.T, root[:, :3]
    triangle = triangles.cholesky(np.triu(matrix).astype(dtype))
    solution = triangle.solve(triangle.solve(right), transposed=True)
    np.testing.assert_allclose(solution, np.linalg.solve(matrix, right), atol=10 * np.finfo(dtype).eps)


def run_of(name, iterations, watch=None, **params):
    tensors = compile_model(pepc.load(name, **params)._spec.models[0], pepc.Limits())
    assembled, settings = Assembled(tensors, all_rows(tensors)), Settings(most_iterations=iterations)
    run = Run(assembled, 1e-12, watch or Watch(), generate=False, fixes_tau=False, settings=settings)
    run.finish()
    return run


@pytest.mark.parametrize("name", ["ccd", "frank_wolfe", "gd_quadratic"])
def test_all_precisions_give_one_direction(name):
    point, found = run_of(name, 4).point, []
    for precision in (Precision.DOUBLE, Precision.SPLIT, Precision.QR):
        system = Step(point, False, precision, None, Settings(), lambda: None).system
        direction = system.direction(point.residuals, 1, -point.diagonal, -point.slacks)
        assert max(np.abs(part).max(initial=0) for part in system.errors(direction, point.residuals, 1)) < 1e-9
        found.append(direction.gram)
    np.testing.assert_allclose(found[1:], [found[0]] * 2, atol=1e-8)


def test_the_time_limit_ends_an_iteration_midway():
    watch = Watch(time_limit=1e-9)
    run = run_of("ccd", 9, watch)
    assert (watch.stopped, watch.iterations, run.point.mu) == ("time limit", 0, 1)
    with pytest.raises(OutOfTime):
        watch.check()
