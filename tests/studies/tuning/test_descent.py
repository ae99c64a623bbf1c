"""The tape, the derivatives of the smoothed bound, and the local method."""

import math

import numpy as np
import pytest

import pepc
from pepc.studies.tuning import tracing
from pepc.studies.tuning.barrier import Section, Sensitivity
from pepc.studies.tuning.box import Box
from pepc.studies.tuning.descent import Descent
from pepc.studies.tuning.saddle import centered
from pepc.studies.tuning.tracing import Trace
from pepc.studies.tuning.trust_region import bounded_step
from pepc.tensors.compiler import compile_model
from pepc.tensors.initial_rows import all_rows

CURVED = """
param a = 0.4
param b = 0.7
function f: SmoothStronglyConvex(0.1, 1)
xs = minimizer(f)
point x0
x1 = x0 - sqrt(a) * exp(-b) * sqrt(2) * grad(f, x0)
y = (1 - a) * x1 + a * x0
x2 = y - (log(1 + b, 3) + sin(a) * cos(b) + a^(1/3) / b^2 / 5 + floor(4 * a) / 10) * grad(f, y)
assume norm(x0 - xs)^2 <= 1
maximize norm(x2 - xs)^2
"""
ANCHORED = """
param b = [1/2, 1/2, 1/2]
operator T: Nonexpansive()
xs = fixed_point(T)
point x0
x = x0
for share in b:
    x = share * x0 + (1 - share) * T(x)
assume norm(x0 - xs)^2 <= 1
maximize norm(x - T(x))^2
"""


def box_of(problem, **vary):
    return Box(problem._spec, vary)


def descended(box, start):
    return Descent(box, lambda: None).run(np.array(start, float), 0.1, 1e-7)


def test_one_trace_gives_the_table_that_a_new_lowering_would():
    box = box_of(pepc.parse(CURVED), a=(0, 1), b=(0, 1))
    trace, other = Trace(box, np.array([0.4, 0.7])), np.array([0.3, 0.9])
    values, exact = trace.replay.values(other), compile_model(box.spec_at(other).models[0], pepc.Limits())
    assert exact.model.origin is not None, "(1 - a) + a must be seen to be 1"
    assert trace.replay.holds(values)
    assert trace.branches[0].unscaled(values).table == pytest.approx(exact.table, rel=1e-13)


@pytest.mark.parametrize("numbers", [[0.6, 0.7], [0.2, 0.7], [0.4, -2.0]], ids=["floor up", "floor down", "log"])
def test_a_trace_knows_where_it_does_not_hold(numbers):
    replay = Trace(box_of(pepc.parse(CURVED), a=(0, 1), b=(0, 1)), np.array([0.4, 0.7])).replay
    assert not replay.holds(replay.values(np.array(numbers)))


@pytest.mark.parametrize(
    ("problem", "vary", "whole_hessian"),
    [
        (lambda: pepc.parse(CURVED), {"a": (0, 1), "b": (0, 1)}, True),
        (lambda: pepc.load("ccd_steps", K=1), {"gamma": (0, 2)}, True),
        (lambda: pepc.load("chebyshev", N=1), {"mu": (0, 1), "L": (0, 2)}, False),
    ],
    ids=["curved", "blocks", "constants of a class with equalities"],
)
def test_the_derivatives_of_the_smoothed_bound_match_its_differences(problem, vary, whole_hessian):
    box = box_of(problem(), **vary)
    numbers = box.numbers(box.start) * 1.01
    trace = Trace(box, numbers)

    def at(point):
        values = trace.replay.values(point)
        section = Section(trace.branches[0], values, all_rows(trace.branches[0].tensors(values)))
        saddle = centered(section, section.cold_point(), 0.01, lambda: None, 1e-14, 100)
        slopes = Sensitivity(saddle.newton, trace.replay.jacobian(values))
        return saddle.value, slopes.gradient_after(saddle.change) * section.unit, slopes.hessian * section.unit

    _, gradient, hessian = at(numbers)
    pairs = [(at(numbers + step), at(numbers - step)) for step in 1e-4 * np.eye(len(numbers))]
    assert gradient == pytest.approx([(up[0] - down[0]) / 2e-4 for up, down in pairs], rel=1e-4)
    differences = np.array([(up[1] - down[1]) / 2e-4 for up, down in pairs])
    assert not whole_hessian or hessian == pytest.approx(differences, abs=1e-3 * np.abs(differences).max())


def test_a_descent_converges_where_kinks_meet():
    found = descended(box_of(pepc.load("gd_steps", N=2), h=(0, 10)), [1, 1.1])
    assert found.converged and found.numbers == pytest.approx([2**0.5, (3 + math.sqrt(9 + 8 * 2**0.5)) / 4], abs=1e-6)


def test_full_memory_descends_to_the_optimized_gradient_method_from_one_lowering(monkeypatch):
    lowerings, lower = [], tracing.lower_with
    monkeypatch.setattr(tracing, "lower_with", lambda *arguments: lowerings.append(1) or lower(*arguments))
    theta = 1
    for factor in [4] * 7 + [8]:
        theta = (1 + math.sqrt(1 + factor * theta**2)) / 2
    found = descended(box_of(pepc.load("full_memory", N=8), H=(-10, 10)), np.linspace(1, 1.02, 36))
    assert found.cost == pytest.approx(1 / (2 * theta**2), rel=1e-6) and len(lowerings) == 1


def test_anchoring_descends_to_halperns_iteration():
    found = descended(box_of(pepc.parse(ANCHORED), b=(0, 1)), [0.5, 0.52, 0.49])
    assert found.cost == pytest.approx(4 / 4**2, rel=1e-6)
    assert found.numbers == pytest.approx([1 / 2, 1 / 3, 1 / 4], abs=1e-3)


def test_the_worst_of_several_branches_descends_to_the_steps_of_chebyshev():
    text = "param h = [0, 0]\npoint x\nchoose c in [1, 2, 3]\nassume norm(x)^2 <= 1\n"
    problem = pepc.parse(text + "maximize norm((1 - h[1] * c) * (1 - h[2] * c) * x)^2")
    found = descended(box_of(problem, h=(0, 1)), [0.1, 0.2])
    assert found.cost == pytest.approx(1 / 7**2, rel=1e-5)
    assert sorted(1 / found.numbers) == pytest.approx([2 - 0.5**0.5, 2 + 0.5**0.5], rel=1e-4)


def test_a_descent_stops_at_the_ends_of_the_ranges():
    found = descended(box_of(pepc.load("gd_steps", N=2), h=(0, 0.5)), [0.1, 0.2])
    assert found.numbers == pytest.approx([0.5, 0.5], abs=1e-9) and found.cost == pytest.approx(1 / 6, rel=1e-6)


def test_a_start_without_a_bound_gives_nothing():
    problem = pepc.parse('param h = [1, 1]\nrequire h[1] > 0, "positive"\npoint x\nmaximize h[1] * h[2] * norm(x)^2')
    assert descended(box_of(problem, h=(-2, 2)), [1, 1]) is None
    assert descended(box_of(problem, h=(-2, 2)), [-1, 1]) is None


def test_a_step_stays_in_the_ball_and_the_box_and_uses_negative_curvature():
    wide = np.full(2, 9.0)
    assert bounded_step(np.array([-2.0, 4]), np.diag([2.0, 2]), 9, -wide, wide) == pytest.approx([1, -2])
    coupled = np.array([[2.0, 1], [1, 2]])
    assert bounded_step(np.array([-6.0, 0]), coupled, 9, -wide, np.ones(2)) == pytest.approx([1, -0.5])
    assert bounded_step(np.array([0, -1e-3]), np.diag([1.0, -1]), 2, -wide, wide) == pytest.approx([0, 2], abs=0.1)
