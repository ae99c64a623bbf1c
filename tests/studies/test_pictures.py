"""Pictures show the known worst cases of gradient descent, and mark where there is none."""

import itertools

import numpy as np
import pytest
from matplotlib.colors import LogNorm

import pepc
from pepc.studies.tuning import profile

STRONGLY_CONVEX = """\
param N = 1
param h = 1
param mu = 0.1
function f: SmoothStronglyConvex(mu, 1)
xs = minimizer(f)
point x[0]
for k in 0..N - 1:
    x[k+1] = x[k] - h * grad(f, x[k])
assume norm(x[0] - xs)^2 <= 1
maximize norm(x[N] - xs)^2
"""


def rho(h, mu=0.1):
    return np.maximum((1 - h * mu) ** 2, (1 - h) ** 2)


def cells(figure):
    """The middles of a map's cells, and their values."""
    mesh = figure.axes[0].collections[0]
    corners = mesh.get_coordinates()
    middles = (corners[1:, 1:] + corners[:-1, :-1]) / 2
    return middles[..., 0], middles[..., 1], mesh.get_array()


def legend(figure):
    return [text.get_text() for own in figure.legends for text in own.get_texts()]


@pytest.mark.slow
def test_a_linear_rate_over_two_ranges_is_a_map_of_rho():
    figure = pepc.parse(STRONGLY_CONVEX).rate("N", for_all={"h": (0, 2), "mu": ("1/4", "1/2")}).plot()
    h, mu, values = cells(figure)
    assert values.count() == values.size and np.allclose(values, rho(h, mu)) and not legend(figure)


def test_a_curve_marks_where_there_is_no_rate():
    figure = (
        pepc.parse(STRONGLY_CONVEX).rate("N", for_all={"h": (1, 3)}, claim="max((1 - h / 10)^2, (1 - h)^2)^N").plot()
    )
    h, values = figure.axes[0].lines[0].get_data()
    assert np.allclose(values[h < 2], rho(h[h < 2])) and np.isnan(values[h >= 2]).all()
    assert legend(figure) == ["no rate is proven"]


def test_a_sweep_over_two_numbers_is_a_map_with_a_gap():
    table = pepc.sweep(pepc.parse(STRONGLY_CONVEX), {"h": [0.5, 1.05, 1.6], "mu": [0.25, 0.95, 1.65]}, jobs=1)
    h, mu, values = cells(figure := table.plot(y="mu"))
    assert np.allclose(values[:2], rho(h, mu)[:2], rtol=1e-5) and values.mask[2].all()
    assert legend(figure) == ["no bound"] and isinstance(figure.axes[0].collections[0].norm, LogNorm)
    with pytest.raises(pepc.PepcError, match="two sides of this map"):
        table.plot(x="mu", y="mu")


def test_an_axis_is_logarithmic_where_its_values_span_decades():
    table = pepc.sweep(pepc.parse(STRONGLY_CONVEX, mu=0.5), {"N": [1, 3, 5]}, jobs=1)
    assert [table.plot(log=log).axes[0].get_yscale() for log in (None, "")] == ["log", "linear"]
    assert table.where(N=1).plot().axes[0].get_yscale() == table.plot().axes[0].get_xscale() == "linear"


def test_one_tuned_number_gets_the_bound_against_it(monkeypatch):
    monkeypatch.setattr(profile, "_MOST", (9, 5))
    figure = pepc.tune(pepc.parse(STRONGLY_CONVEX), {"h": (0.2, 3)}, jobs=1).plot()
    curve, best = (np.array(line.get_data()) for line in figure.axes[0].lines)
    assert np.allclose(curve[1], rho(curve[0]), rtol=1e-5) and (curve[0, 0], curve[0, -1]) == (0.2, 3)
    assert best[:, 0] == pytest.approx([2 / 1.1, rho(2 / 1.1)], rel=1e-4)


@pytest.mark.long
def test_two_tuned_numbers_get_a_map_of_rho_with_the_region_that_has_no_rate(monkeypatch):
    monkeypatch.setattr(profile, "_MOST", (9, 5))
    figure = pepc.tune(
        pepc.parse(STRONGLY_CONVEX), {"h": (0.5, 2.9), "mu": (0.1, 0.5)}, rate="N", jobs=1, time_limit=5
    ).plot()
    h, mu, values = cells(figure)
    assert (values.mask == (h > 2)).all() and np.allclose(values[h < 2], rho(h, mu)[h < 2], atol=1e-5)
    assert "no rate was found" in legend(figure)


def test_the_labels_of_a_witness_do_not_overlap():
    figure = pepc.load("gd", N=10).witness().plot()
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in figure.axes[0].texts]
    assert len(boxes) > 6 and not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
