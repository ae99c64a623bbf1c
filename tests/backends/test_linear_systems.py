"""The factorizations behind a step, against dense linear algebra."""

import numpy as np
import pytest

import pepc
from pepc.backends.interior import fused
from pepc.backends.interior.iterate import Iterate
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
from pepc.tensors.kernel.loader import loops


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


def numpy_twin(point):
    """The same point, with no compiled iteration."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fused, "_ROWS_UP_TO", (0, 0))
        twin = Iterate(point.assembled, point.free)
    for name in ("basis", "spectrum", "scalars", "slacks", "weights"):
        getattr(twin, name)[:] = getattr(point, name)
    twin._measure()
    return twin


def state_of(point):
    """What does not depend on the order and the signs of the basis vectors."""
    gram = point.basis * point.spectrum[:, None, :] @ point.basis.mT
    numbers = point.mu, point.primal_value, point.dual_value, point.effect_of_residuals
    by_row = point.slacks[1:], point.weights, point.values, point.violations, point.residuals.primal[1:]
    return gram, np.sort(point.spectrum), point.scalars, np.array(numbers), *by_row


@pytest.mark.parametrize(("homogeneous", "radius"), [(True, None), (False, None), (False, 3.0)])
@pytest.mark.parametrize(
    ("name", "params"),
    [("ccd", {"p": 3, "K": 1}), ("gd", {"N": 1}), ("frank_wolfe", {}), ("gd_linear_map", {}), ("flow_convex", {})],
)
def test_the_compiled_step_is_that_of_numpy(either, name, params, homogeneous, radius):
    settings = Settings(corrector_tolerance=2e-16, cheap_iteration=0, refined_enough=0)
    for precision, tolerance in ((Precision.DOUBLE, 1e-4), (Precision.SINGLE, 1e-2)):
        point = run_of(name, 2, **params).point
        if point.fused is None:
            assert loops() is None
            return
        twin, radii, found = numpy_twin(point), radius and np.full(point.spectrum.shape, radius), []
        probes = np.random.default_rng(0).normal(size=(point.rows.size, 5))
        for own in (point, twin):
            step = Step(own, homogeneous, precision, radii, settings, lambda: None)
            step.take(0, np.inf)
            found.append((*state_of(own), step.system.leverages(probes)))
        assert twin.fused is None
        for mine, theirs in zip(*found):
            np.testing.assert_allclose(mine, theirs, atol=tolerance * max(np.abs(theirs).max(initial=0), point.mu))


def test_a_step_that_fails_leaves_the_point():
    point = run_of("ccd", 3).point
    before = [part.copy() for part in state_of(point)]
    with pytest.raises(np.linalg.LinAlgError):
        Step(point, True, Precision.DOUBLE, None, Settings(), lambda: None).take(0, -1)
    assert all(map(np.array_equal, before, state_of(point)))
