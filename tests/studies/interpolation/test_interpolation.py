import itertools

import numpy as np
import pytest

from pepc import PepcError, check_interpolation, interpolate

# Kamri, Glineur, Hendrickx and Necoara, appendix A.3: no function of the class with L = [1, 1] gives this data.
COUNTEREXAMPLE = [([-1, 0], [-1, 0], 0.5), ([0, 0], [0, -1], 0), ([1, 0], [1, 0], 0.5)]
POINTS = np.array([[0, 0], [1, 2], [1, -1], [-2, 2], [0.3, 0.7]])
H = np.array([[2.0, 1], [1, 2]])  # Eigenvalues 1 and 3.
ROTATION = np.array([[0.0, 1], [-1, 0]])


def quadratic(hessian):
    return [(x, hessian @ x, x @ hessian @ x / 2) for x in POINTS]


def linear(matrix):
    return [(x, matrix @ x) for x in POINTS]


def names(check):
    return {violation.name for violation in check.violations}


NORM = [(x, x / np.linalg.norm(x), np.linalg.norm(x)) for x in POINTS[1:]]
DISC = [(x / np.linalg.norm(x), 3 * x, 0) for x in POINTS[1:]]
SHIFT = [(x, x - [1, 0]) for x in POINTS]
# For each class: data from a member, and arguments that it meets. Then data and arguments that do not go together.
CLASSES = {
    "BlockSmooth": (quadratic(-H), {"L": [2, 2], "rho": 3}, quadratic(-H), {"L": [2, 1.9]}),
    "BlockSmoothConvex": (quadratic(H), {"L": [2, 2]}, quadratic(H), {"L": [2, 1.9]}),
    "BlockSmoothStronglyConvex": (quadratic(H), {"mu": 1, "L": [2, 2]}, quadratic(H), {"mu": 1.1, "L": [2, 2]}),
    "Cocoercive": (linear(H), {"beta": "1/3"}, linear(H), {"beta": 0.4}),
    "CocoerciveStronglyMonotone": (linear(H), {"mu": 1, "beta": "1/3"}, linear(H), {"mu": 1, "beta": 1}),
    "Comonotone": (linear(-H), {"rho": -1}, linear(-H), {"rho": -0.9}),
    "Convex": (NORM, {}, quadratic(-H), {}),
    "ConvexQuadraticGrowth": (quadratic(H), {"L": 3}, quadratic(H), {"L": 2}),
    "DifferentiableConvex": (quadratic(H), {}, quadratic(-H), {}),
    "Indicator": (DISC, {"D": 2, "R": 1, "center": [0, 0]}, DISC, {"R": 1, "center": [0.1, 0]}),
    "Linear": (linear(H @ ROTATION), {"L": 3}, linear(H @ ROTATION), {"L": 2.99}),
    "Lipschitz": (linear(ROTATION), {"L": 1}, linear(ROTATION), {"L": 0.99}),
    "LipschitzConvex": (NORM, {"M": 1}, NORM, {"M": 0.99}),
    "LipschitzStronglyMonotone": (linear(H), {"mu": 1, "L": 3}, linear(H), {"mu": 1.1, "L": 3}),
    "Lojasiewicz": (quadratic(H), {"mu": 1, "L": 3}, quadratic(H), {"mu": 1.1, "L": 3}),
    "Monotone": (linear(ROTATION), {}, linear(-H), {}),
    "Nonexpansive": (SHIFT, {"v": [1, 0]}, SHIFT, {"v": [2, 0]}),
    "Quadratic": (quadratic(H), {"mu": 1, "L": 3}, quadratic(H), {"mu": 1, "L": 2.99}),
    "RestrictedSecant": (quadratic(H), {"mu": 1, "L": 3}, quadratic(H), {"mu": 1.1, "L": 3}),
    "SkewLinear": (linear(ROTATION), {"L": 1}, linear(H), {"L": 5}),
    "Smooth": (quadratic(-H), {"L": 3}, quadratic(-H), {"L": 2.5}),
    "SmoothConvex": (quadratic(H), {"L": 3}, quadratic(H), {"L": 2.5}),
    "SmoothLipschitzConvex": (quadratic(H), {"L": 3, "M": 7}, quadratic(H), {"L": 3, "M": 6}),
    "SmoothStronglyConvex": (quadratic(2 * np.eye(2)), {"mu": 2, "L": 2}, quadratic(H), {"mu": 2, "L": 2}),
    "StronglyConvex": (quadratic(H), {"mu": 1}, quadratic(H), {"mu": 1.1}),
    "StronglyMonotone": (linear(H + ROTATION), {"mu": 1}, linear(H + ROTATION), {"mu": 1.1}),
    "Support": (NORM, {"M": 1}, quadratic(H), {}),
    "SymmetricLinear": (linear(H), {"mu": 1, "L": 3}, linear(H + ROTATION), {"mu": -9, "L": 9}),
}


@pytest.mark.parametrize("name", CLASSES)
def test_a_bundled_class_passes_a_member_and_rejects_a_stranger(name):
    member, arguments, stranger, other_arguments = CLASSES[name]
    assert check_interpolation(member, name, **arguments).violations == ()
    assert check_interpolation(stranger, name, **other_arguments).interpolable is False


def test_the_counterexample_passes_the_pairwise_conditions_and_fails_a_further_one():
    check = check_interpolation(COUNTEREXAMPLE, "BlockSmoothConvex", L=[1, 1])
    assert check.passed and check.interpolable is False and check.function is None
    assert check.violations[0].amount == 0.5 and "where slope[1] == 1/2 * grad(f, x[1]) + 1/2 * grad(f, x[3])" in str(
        check
    )
    with pytest.raises(TypeError, match="passed"):
        bool(check)


def test_the_three_point_conditions_reject_the_counterexample():
    check = check_interpolation(COUNTEREXAMPLE, "BlockSmoothConvex", L=[1, 1], conditions="three_point")
    # Both pairwise slacks are 0, and t (1 - t) (2 - 0) is largest at t = 1/2.
    assert [(v.name, v.amount) for v in check.violations] == [("f.three_point[2,1](x[2], x[1], x[3]; t=1/2)", 0.5)]
    assert check.interpolable is False


def test_each_pair_of_the_counterexample_is_interpolable():
    for pair in itertools.combinations(COUNTEREXAMPLE, 2):
        assert check_interpolation(pair, "BlockSmoothConvex", L=[1, 1]).interpolable is True
        weaker = check_interpolation(pair, "BlockSmoothConvex", L=[1, 1], conditions="consecutive")
        assert weaker.interpolable is True


def test_violations_are_exactly_those_of_the_formula():
    random, L, blocks = np.random.default_rng(0), [1, 5], [slice(0, 2), slice(2, 3)]
    x, g, f = random.normal(size=(6, 3)), random.normal(size=(6, 3)), random.normal(size=6)
    slacks = {
        f"f.block[{l + 1}](x[{i + 1}], x[{j + 1}])": (
            f[i] - f[j] - g[j] @ (x[i] - x[j]) - np.sum((g[i] - g[j])[blocks[l]] ** 2) / (2 * L[l])
        )
        for i, j in itertools.permutations(range(6), 2)
        for l in range(2)
    }
    check = check_interpolation(zip(x, g, f), "BlockSmoothConvex", blocks=[2, 1], L=L)
    assert {v.name: v.amount for v in check.violations} == pytest.approx({n: -s for n, s in slacks.items() if s < 0})
    assert check.violations[0].name == min(slacks, key=slacks.get)
    assert f"and {len(check.violations) - 3} more" in str(check)


def test_conditions_along_a_block_bind_only_points_that_differ_in_it_alone():
    def data(second):
        return [([0, 0], [0, 0], 0), ([1, second], [5, 0], 2.5)]

    assert "f.block[1](x[1], x[2])" in names(check_interpolation(data(-0.0), "BlockSmooth", L=[1, 1]))
    assert check_interpolation(data(1), "BlockSmooth", L=[1, 1]).passed


def test_one_point_may_have_two_subgradients_but_one_value_and_one_gradient():
    kink = [(0, -1, 0), (0, 1, 0)]
    assert check_interpolation(kink, "Convex").interpolable is True
    assert names(check_interpolation(kink, "Smooth", L=100)) == {"f.equation(x[2])"}
    assert names(check_interpolation([(0, -1, 0), (0, 1, 1)], "Convex")) == {"f.equation(x[2])"}


def test_passing_proves_nothing_where_the_data_lacks_an_unknown():
    assert check_interpolation(quadratic(H), "ConvexQuadraticGrowth", L=3).interpolable is True
    without_minimizer = check_interpolation(quadratic(H)[1:], "ConvexQuadraticGrowth", L=0.1)
    assert without_minimizer.interpolable is None and "f.growth" in without_minimizer.message
    assert check_interpolation(DISC, "Indicator", R=0.1).interpolable is None


@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (1e6, 1), (0, 1e-20), (0, 1e20)])
def test_the_answer_does_not_depend_on_units_or_origin(offset, scale):
    data = [(scale * x + offset, scale * g, scale**2 * f) for x, g, f in quadratic(2 * np.eye(2))]
    assert check_interpolation(data, "Smooth", L=2).passed
    assert not check_interpolation(data, "Smooth", L=1.9).passed


def test_the_tolerance_admits_noise():
    noisy = [(0, 0, 0), (1, 1, 0.5 + 1e-7)]
    assert not check_interpolation(noisy, "SmoothConvex", L=1).passed
    assert check_interpolation(noisy, "SmoothConvex", L=1, tolerance=1e-6).passed


def test_a_class_of_the_users_own():
    text = (
        "class Bounded(T: number) of function f:\n"
        "    forall x:\n"
        "        assume low: f(x) <= T\n"
        "    for x in points(f):\n"
        "        semidefinite cone: [[f(x), dot(x, x)], [dot(x, x), 1]]\n"
    )
    assert check_interpolation([(1, 0, 2)], text, T=3).interpolable is None
    assert names(check_interpolation([(1, 0, 2)], text, T=1)) == {"f.low(x[1])"}
    (violation,) = check_interpolation([(2, 0, 1)], text, T=3).violations
    assert (violation.name, violation.amount) == ("f.cone", pytest.approx(3))


@pytest.mark.parametrize(
    ("data", "name", "arguments", "cause"),
    [
        ([], "Convex", {}, "not empty"),
        (3, "Convex", {}, "triple"),
        ([(1, 2)], "Convex", {}, "item 1 .* 2 parts"),
        ([(1, 2, 3)], "Monotone", {}, "a pair"),
        ([([1, 2], [1], 0)], "Convex", {}, "gradient of item 1 has 1 entries, not 2"),
        ([(1, 1, 0), (1, 1, np.nan)], "Convex", {}, "value of item 2"),
        ([(1j, 1, 0)], "Convex", {}, "point of item 1"),
        ([([1, [2]], 1, 0)], "Convex", {}, "point of item 1"),
        ([(1, 1, None)], "Convex", {}, "value of item 1"),
        ([(1, 1, 0)], "Convx", {}, "did you mean Convex"),
        ([(1, 1, 0)], "prox", {}, "no class prox"),
        ([(1, 1, 0)], "Smooth(1)", {}, "as a keyword"),
        ([(1, 1, 0)], "point a\npoint b", {}, "only definitions"),
        ([(1, 1, 0)], "Smooth", {}, "L is missing"),
        ([(1, 1, 0)], "Smooth", {"L": -1}, "L must be positive"),
        ([(1, 1, 0)], "Smooth", {"L": 1, "M": 1}, "no parameter M"),
        ([(1, 1, 0)], "Smooth", {"L": 1, "tolerance": -1}, "tolerance"),
        ([([1, 2, 3], [1, 2, 3], 0)], "BlockSmoothConvex", {"L": [1, 1]}, "blocks="),
        ([([1, 2, 3], [1, 2, 3], 0)], "BlockSmoothConvex", {"L": [1, 1], "blocks": 2}, "add up to 3"),
        ([([1, 2, 3], [1, 2, 3], 0)], "BlockSmoothConvex", {"L": [1], "blocks": [2, 1]}, "wrong length"),
    ],
)
def test_bad_input(data, name, arguments, cause):
    with pytest.raises(PepcError, match=cause) as caught:
        check_interpolation(data, name, **arguments)
    assert caught.value.span is None


@pytest.mark.parametrize("seed", range(12))
def test_the_interpolant_goes_through_both_triples_and_is_in_the_class(seed):
    random, L, blocks = np.random.default_rng(seed), [1, 4], [slice(0, 2), slice(2, 5)]
    x1, g1, change, direction = random.normal(size=(4, 5))
    least = max(change[block] @ change[block] / (2 * c) for block, c in zip(blocks, L))
    # The gaps above the two tangents, in either order. Some are as small as the conditions allow.
    first, second = least + random.permutation([seed % 2, random.exponential()])
    x2 = x1 + direction + (first + second - direction @ change) / (change @ change) * change
    triples = [(x1, g1, 0.0), (x2, g1 + change, g1 @ (x2 - x1) + second)]
    f = interpolate(triples, L, blocks=[2, 3])
    for x, g, value in triples:
        assert f(x) == pytest.approx(value, abs=1e-10) and f.gradient(x) == pytest.approx(g)
    for t in random.uniform(-0.5, 1.5, 20):
        x, step = x1 + t * (x2 - x1), random.normal(size=5)
        assert (f(x + 1e-6 * step) - f(x - 1e-6 * step)) / 2e-6 == pytest.approx(f.gradient(x) @ step, abs=1e-5)
        assert f(x + step) >= f(x) + f.gradient(x) @ step - 1e-10
        for block, constant in zip(blocks, L):
            along = np.zeros(5)
            along[block] = 0.1 * change[block]
            moved = (f.gradient(x + along) - f.gradient(x))[block]
            assert np.linalg.norm(moved) <= constant * np.linalg.norm(along) * (1 + 1e-9)


def test_the_order_that_the_paper_prints_misses_the_second_point():
    """Its function is the conjugate of phi, here by brute force. It needs the smaller gap first, not the larger."""

    def conjugate(first, second, x):
        (x1, g1, f1), (x2, g2, f2), t = first, second, np.linspace(0, 1, 3001)
        phi = (f1 - f2 - g2 * (x1 - x2)) * t**2 + x1 * (g2 - g1) * t + g1 * x1 - f1
        return max(x * (t * g2 + (1 - t) * g1) - phi)

    a, b = (0, 0, 0), (2, 1, 0.5)  # a lies 3/2 above the tangent at b, and b lies 1/2 above that at a.
    assert conjugate(a, b, 2) == pytest.approx(2 / 3)
    f = interpolate([a, b], 1)
    for x in np.linspace(-1, 3, 9):
        assert f(x) == pytest.approx(conjugate(b, a, x), abs=1e-6)
    assert (f(0), f(2)) == (0, 0.5)


def test_equal_gradients_give_an_affine_function():
    f = interpolate([([0, 0], [1, 2], 1), ([1, 1], [1, 2], 4)], [1, 1])
    assert f([5, -1]) == 4 and list(f.gradient([5, -1])) == [1, 2]


def test_interpolate_refuses_what_it_cannot_do():
    with pytest.raises(PepcError, match=r"f\.refined\[1\]"):
        interpolate(COUNTEREXAMPLE, [1, 1])
    with pytest.raises(PepcError, match=r"f\.block\[2\]"):
        interpolate(COUNTEREXAMPLE[:2], [1, 0.5])
    with pytest.raises(PepcError, match="3 entries, not 2"):
        interpolate(COUNTEREXAMPLE[:2], [1, 1])([1, 2, 3])
