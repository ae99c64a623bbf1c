"""In one dimension a plot shows a true member of the class, and never the solver's noise."""

import numpy as np
import pytest

import pepc

CONTRACTION = """
function f: SmoothStronglyConvex(1/10, 1)
function h: Convex()
xs = minimizer(f + h)
point x[0]
for k in 0..2:
    x[k+1] = prox(h, x[k] - grad(f, x[k]), 1)
assume norm(x[0] - xs)^2 <= 1
maximize norm(x[3] - xs)^2
"""


def members(problem):
    figure = problem.witness().plot()
    return [line.get_data() for axes in figure.axes for line in axes.lines if line.get_gid() == "member"]


@pytest.mark.parametrize("L", [1, 1e-12])
def test_gradient_descent_shows_its_huber_function(L):
    ((x, f),) = members(pepc.load("gd", N=2, L=L))
    assert f / L == pytest.approx(np.where(abs(x) <= 1 / 5, x**2 / 2, abs(x) / 5 - 1 / 50), abs=1e-5)


def test_noise_is_drawn_as_a_flat_line():
    (x, f), (_, h) = members(pepc.parse(CONTRACTION))
    assert f == pytest.approx(x**2 / 20, abs=1e-6)
    assert not h.any()


def test_a_nonconvex_member_has_the_curvature_of_its_class():
    ((x, f),) = members(pepc.load("gd_nonconvex"))
    x, f = x[kept := np.r_[True, np.diff(x) > 1e-3]], f[kept]
    curvature = 2 * np.diff(np.diff(f) / np.diff(x)) / (x[2:] - x[:-2])
    assert (curvature.min(), curvature.max()) == pytest.approx((-1, 1), abs=1e-2)


def test_no_member_is_claimed_for_a_class_of_the_spec():
    own = "class Own() of differentiable function f:\n    forall x:\n        assume f(x) <= norm(x)^2\n"
    assert not members(pepc.parse(own + "function f: Own()\npoint x\nassume norm(x) <= 1\nmaximize f(x) - f(0) * 0"))


def test_the_title(cli, tmp_path):
    assert pepc.load("gd", N=1).witness().plot(title="$worst").get_suptitle() == "$worst"
    assert "needs --plot" in cli("witness", "gd", "--title", "worst").err
