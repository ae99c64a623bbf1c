"""Long runs whose rows hold no square. The values are those of Dragomir, Taylor, d'Aspremont and Bolte."""

import pytest

import pepc
from pepc.backends import linear_programs
from pepc.backends.assessment import assess
from pepc.backends.solution import Watch
from pepc.clock import OutOfTime
from pepc.limits import Limits
from pepc.tensors.compiler import compile_model
from pepc.tensors.scaling import natural_scaling


@pytest.fixture
def any_size(monkeypatch):
    monkeypatch.setattr(linear_programs, "_FEWEST_ROWS", 0)


def scaled(problem):
    tensors = compile_model(problem._spec.models[0], Limits())
    scaling = natural_scaling(tensors)
    return scaling.apply(tensors), scaling


@pytest.mark.parametrize("quick_entries", [0, 10**9], ids=["apart", "here"])
def test_both_sides_of_the_linear_program_hold(any_size, quick_entries, monkeypatch):
    monkeypatch.setattr(linear_programs, "_QUICK_ENTRIES", quick_entries)
    tensors, scaling = scaled(pepc.load("no_lips", N=7, L=3))
    quality = assess(tensors, linear_programs.linear_candidate(tensors, Watch()))
    assert quality.status == "optimal" and quality.primal_residual < 1e-12
    assert scaling.objective(quality.bound, True) == pytest.approx(6 / 7, rel=1e-9)


def test_a_long_run_is_certified_and_attained():
    result = pepc.load("no_lips", N=26).solve()
    assert result._outcome.iterations == 2 and result.value == pytest.approx(2 / 26, rel=1e-9)
    proof = pepc.Proof(result)
    assert proof.verified and 2 / 26 * (1 - 1e-15) <= proof.bound <= 2 / 26 * (1 + 1e-5)
    assert pepc.Witness(result).attains


def test_equalities(any_size):
    tensors, scaling = scaled(pepc.parse(pepc.example_text("no_lips").replace("x[0]) <= 1", "x[0]) == 2")))
    candidate = linear_programs.linear_candidate(tensors, Watch())
    assert tensors.equality.any() and assess(tensors, candidate).status == "optimal"
    assert scaling.objective(assess(tensors, candidate).bound, True) == pytest.approx(4 / 3)


def test_a_square_in_disguise_is_no_linear_program(any_size):
    spec = "point x, y\nassume dot(x, x + y) <= 1\nassume dot(x, y) >= 0\nmaximize dot(x, y)"
    tensors, _ = scaled(pepc.parse(spec))
    assert not tensors.shapes.square.any() and linear_programs.linear_candidate(tensors, Watch()) is None


def test_an_unbounded_program_is_left_to_the_method_that_finds_rays(any_size):
    assert pepc.load("no_lips", gamma="3/2").solve().status == "unbounded"


def test_a_stop_leaves_the_bound_of_near_rows(any_size):
    tensors, scaling = scaled(pepc.load("no_lips", N=8))
    watch = Watch(report=lambda _: watch.stop("interrupted"))
    with pytest.raises(OutOfTime):
        linear_programs.linear_candidate(tensors, watch)
    assert scaling.objective(watch.valid[0], True) == pytest.approx(2 / 8)
