"""The functions behind lower bounds, used as anyone would: in plain numpy."""

import numpy as np
import pytest

import pepc
from pepc.proofs.witnesses import hulls, quadratics

NOT_CONVEX = """blocks 2
function f: {}
xs = minimizer(f)
point x[0]
assume norm(x[0] - xs)^2 <= 1
{}
"""


def probe(f, around, dimensions, L, least=0.0, tries=12):
    """f - least |x|^2 / 2 is convex, each block has its constant, and the gradient is that of the values."""
    random, block = np.random.default_rng(0), np.repeat(range(len(L)), dimensions)
    for _ in range(tries):
        x, y = around[random.integers(len(around), size=2)] + random.normal(size=(2, len(block))) * 0.1
        value, g = f(x), f.gradient(x)
        assert f(y) >= value + g @ (y - x) + least / 2 * (y - x) @ (y - x) - 1e-9
        for l in np.unique(block):
            # The change of the gradient between two points is a direction of high curvature.
            d = (f.gradient(y) - g + 1e-3 * random.normal(size=len(x))) * (block == l)
            d *= 0.05 / np.linalg.norm(d)
            assert np.linalg.norm((f.gradient(x + d) - g)[block == l]) <= L[l] * 0.05 + 1e-6
            assert f(x + d) <= value + g @ d + L[l] / 2 * d @ d + 1e-9


def cyclic_descent(f, x, dimensions, L, steps):
    block, path = np.repeat(range(len(L)), dimensions), [x]
    for k in range(steps):
        path.append(path[-1] - f.gradient(path[-1]) * (block == k % len(L)) / L[k % len(L)])
    return np.array(path)


@pytest.fixture(scope="module")
def one_cycle():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(hulls, "_HIGHEST_DEGREE", 4)
        patch.setattr(quadratics, "_STARTS", quadratics._STARTS[:1])
        witness = pepc.Witness(pepc.load("ccd", K=1, L=[1, 4]).solve(), refine=600)
        assert witness.attained
    return witness


# From an independent implementation of each subclass, solved by Clarabel; the first is the paper's.
@pytest.mark.parametrize(
    ("kind", "value"),
    [("weighted_smooth", 0.168836), ("linear_map", 0.202914), ("hull", 0.205962), ("polynomial", 0.206550)],
)
def test_cyclic_descent_in_numpy_reaches_the_value(one_cycle, kind, value):
    f, member, L = one_cycle.function("f", kind), one_cycle.member(kind), [1, 4]
    xs, path = member.named["xs"], cyclic_descent(f, member.named["x[0]"], member.dimensions, L, 2)
    assert np.repeat(L, member.dimensions) @ (path[0] - xs) ** 2 <= 1 + 1e-8
    assert np.linalg.norm(f.gradient(xs)) < 1e-4 and f(xs - f.gradient(xs)) > f(xs) - 1e-8
    assert f(path[-1]) - f(xs) == pytest.approx(value, abs=2e-5) == member.value
    probe(f, np.vstack([path, xs]), member.dimensions, L)


def test_the_worst_member_is_certified_and_wrong_requests_are_refused(one_cycle):
    assert one_cycle.member().kind == "polynomial" and one_cycle.certify() == pytest.approx(0.206550, abs=5e-6)
    assert one_cycle.function("f", "quadratic").gradient(one_cycle.member("quadratic").named["xs"]) == pytest.approx(0)
    for wrong, cause in [
        (lambda: one_cycle.function("g"), "no function g; it has f"),
        (lambda: one_cycle.function("f", "huber"), "there are weighted_smooth"),
        (lambda: one_cycle.function()([1]), "1 entries, not"),
        (lambda: one_cycle.function()("x"), "real number"),
        (lambda: pepc.load("halpern").witness().function("T"), "only by its data"),
    ]:
        with pytest.raises(pepc.PepcError, match=cause):
            wrong()


@pytest.mark.parametrize(
    ("membership", "least"),
    [("SmoothConvex(1)", 0), ("SmoothStronglyConvex(1/10, 1)", 0.1), ("Quadratic(0, 1)", 0), ("Smooth(1)", -1)],
)
def test_gradient_descent_in_numpy_reaches_the_bound(membership, least):
    w = pepc.parse(pepc.example_text("gd").replace("SmoothConvex(L)", membership), N=2).witness()
    f, member = w.function(), w.member()
    path, xs = cyclic_descent(f, member.named["x[0]"], member.dimensions, [1], 2), member.named["xs"]
    assert f(path[-1]) - f(xs) == pytest.approx(member.value, abs=1e-4)
    assert least < 0 or member.value == pytest.approx(w.result.value, rel=1e-5)
    probe(f, np.vstack([path, xs]), member.dimensions, [1], least, 5)


def test_a_nonsmooth_member_is_the_maximum_of_its_tangents():
    w = pepc.parse(
        "function f: LipschitzConvex(2)\nxs = minimizer(f)\npoint x\nassume norm(x - xs) <= 3\nmaximize f(x) - f(xs)"
    ).witness()
    f, x, xs = w.function(), w["x"], w["xs"]
    assert f(x) - f(xs) == pytest.approx(6) and f(2 * x - xs) - f(xs) == pytest.approx(12)
    # The tangent at xs is flat. The other may pass above it there, by what the data violate in units of 2 * 3.
    assert f(xs - x) == f(xs - 2 * x) and 0 <= f(xs) - f(xs - x) <= 2 * 6 * w.violation


@pytest.mark.parametrize("membership", ["BlockSmooth([1, 1], rho=1)", "BlockSmooth([1, 1])", "Smooth(1)"])
def test_a_minimizer_is_a_true_one_and_not_only_stationary(membership, tmp_path):
    steps = "y = block(x[0], 1) + block(xs, 2)\nmaximize f(xs) - f(y)"
    w = pepc.parse(NOT_CONVEX.format(membership, steps)).witness()
    # A maximizer is stationary too, so the bound is 1/2. No point is below a true minimizer.
    assert w.result.value == pytest.approx(0.5) and -1e-6 < w.bracket[0] <= 0
    assert all(member.value < 1e-7 for member in w.attained) and -1e-6 < w.certify() <= 0


def test_a_member_that_is_not_convex_stays_above_its_minimum():
    steps = "point y\nassume norm(y - xs)^2 <= 1\nmaximize -dot(grad(f, x[0]) - grad(f, y), x[0] - y)"
    w = pepc.parse(NOT_CONVEX.format("BlockSmooth([1, 2], rho=1/2)", steps)).witness()
    f, member = w.function(), w.member()
    x, y, xs = (member.named[name] for name in ("x[0]", "y", "xs"))
    assert (f.gradient(x) - f.gradient(y)) @ (y - x) == pytest.approx(member.value, abs=1e-4) and member.value > 0.01
    assert w.certify() == pytest.approx(member.value, rel=1e-5)
    random = np.random.default_rng(0)
    assert min(f(xs + size * random.normal(size=len(xs))) for size in [0.3, 1, 3, 30] * 10) >= f(xs) - 1e-8
    probe(f, np.array([x, y, xs]), member.dimensions, [1, 2], -0.5, 5)


def test_the_minimizer_of_a_difference_has_no_lower_bound():
    spec = NOT_CONVEX.format("BlockSmoothConvex([1, 1])", "maximize f(x[0]) - f(xs)").replace(
        "minimizer(f)", "minimizer(-f)"
    )
    w = pepc.parse(spec).witness()
    assert w.bracket[0] is None and "minimizer on BlockSmoothConvex" in str(w)
