"""Steps in the variants that no bundled spec takes. test_gallery.py holds each step to PEPit in a whole method."""

import pytest
from PEPit import PEP
from PEPit import functions as fn
from PEPit import primitive_steps as steps

import pepc

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")


def solve(membership, body, blocks=1):
    start = f"blocks {blocks}\nfunction f: {membership}\nxs = minimizer(f)\npoint x\nassume norm(x - xs)^2 <= 1\n"
    return pepc.parse(start + body).solve()


def bound(*arguments, **options):
    result = solve(*arguments, **options)
    assert result.status == "optimal"
    return result.value


def in_pepit(step, kind, **constants):
    """The worst gap in value after `step`, which takes the problem, the function and a start within 1."""
    pep = PEP()
    f = pep.declare_function(kind, **constants)
    xs, x = f.stationary_point(), pep.set_initial_point()
    pep.set_initial_condition((x - xs) ** 2 <= 1)
    pep.set_performance_metric(f(step(pep, f, x)) - f(xs))
    return pytest.approx(pep.solve(solver="CLARABEL", verbose=0), rel=1e-5)


@pytest.mark.parametrize("notion", ["absolute", "relative"])
def test_inexact_gradient(notion):
    found = bound("SmoothConvex(2)", f'maximize f(x - inexact_grad(f, x, 0.3, "{notion}") / 2) - f(xs)')
    assert found == in_pepit(
        lambda pep, f, x: steps.inexact_gradient_step(x, f, 1 / 2, 0.3, notion)[0], fn.SmoothConvexFunction, L=2
    )


def test_inexact_gradient_without_error_is_the_gradient():
    assert bound("SmoothConvex(1)", "maximize f(x - inexact_grad(f, x, 0)) - f(xs)") == pytest.approx(1 / 6, rel=1e-6)


@pytest.mark.parametrize(("notion", "option"), [("gap", "I"), ("subgradient", "II"), ("step", "III")])
def test_inexact_prox(notion, option):
    def step(pep, f, x):
        y, *_, gap = steps.inexact_proximal_step(x, f, 2, opt=f"PD_gap{option}")
        pep.add_constraint(gap <= 0.1)
        return y

    body = f'y, v, gap = inexact_prox(f, x, 2, "{notion}")\nassume gap <= 0.1\nmaximize f(y) - f(xs)'
    assert bound("Convex()", body) == in_pepit(step, fn.ConvexFunction)


def test_eps_subgradient_with_an_unknown_eps():
    def step(pep, f, x):
        y, _, _, eps = steps.epsilon_subgradient_step(x, f, 1 / 2)
        pep.add_constraint(eps <= (y - x) ** 2 / 4)
        return y

    body = "scalar eps\ny = x - eps_subgradient(f, x, eps) / 2\nassume eps <= norm(y - x)^2 / 4\nmaximize f(y) - f(xs)"
    assert bound("LipschitzConvex(2)", body) == in_pepit(step, fn.ConvexLipschitzFunction, M=2)


def test_line_search_over_two_directions_is_marked_as_a_relaxation():
    def step(pep, f, x):
        y = x - f.gradient(x)
        return steps.exact_linesearch_step(y, f, [f.gradient(x), f.gradient(y)])[0]

    body = "y = x - grad(f, x)\nmaximize f(line_search(f, y, [grad(f, x), grad(f, y)])) - f(xs)"
    result = solve("SmoothConvex(1)", body)
    assert result.value == in_pepit(step, fn.SmoothConvexFunction, L=1)
    assert result.only_necessary == ("line_search",)


def test_linear_minimization_finds_the_least_point_of_the_set():
    body = "point d\nassume norm(d) <= 2\ny = linear_min(f, d)\nmaximize "
    assert bound("Indicator(3)", body + "dot(d, xs - y)") == pytest.approx(6, rel=1e-6)
    assert bound("Indicator(3)", body + "dot(d, y - xs)") == pytest.approx(0, abs=1e-6)


def test_prox_of_a_multiple_is_a_longer_step():
    assert bound("Convex()", "maximize f(prox(3 * f, x, 2)) - f(xs)") == pytest.approx(1 / 24, rel=1e-6)


def test_prox_of_size_zero_and_a_repeated_prox_add_no_point():
    body = "maximize norm(prox(f, x, 0) - xs)^2 + norm(prox(f, x, 2) - prox(f, x, 2))^2"
    assert bound("Convex()", body) == pytest.approx(1, rel=1e-6)


def test_resolvent_contracts_for_a_strongly_monotone_operator():
    text = "operator A: StronglyMonotone(2)\npoint x, y\nassume norm(x - y) <= 1\nmaximize "
    result = pepc.parse(text + "norm(resolvent(A, x) - resolvent(A, y))^2").solve()
    assert result.value == pytest.approx(1 / 9, rel=1e-6)


def test_projection_is_firmly_nonexpansive():
    body = "y = project(f, x)\nmaximize norm(y - xs)^2 + norm(y - x)^2"
    assert bound("Indicator()", body) == pytest.approx(1, rel=1e-6)


def test_prox_on_each_block_in_turn_is_the_whole_prox():
    body = "maximize f(prox(f, prox(f, x, 2, 1), 2, 2)) - f(xs)"
    assert bound("Separable(Convex())", body, blocks=2) == pytest.approx(1 / 8, rel=1e-6)


@pytest.mark.parametrize(
    ("membership", "call"), [("Separable(Convex())", "prox(f, x, 2, 1)"), ("SmoothConvex(1)", "argmin(f, x, 1)")]
)
def test_step_on_a_block_keeps_the_others(membership, call):
    body = f"maximize norm(block({call} - xs, 2))^2"
    assert bound(membership, body, blocks=2) == pytest.approx(1, rel=1e-6)


def test_argmin_is_no_worse_than_a_step_on_its_block():
    body = "maximize f(argmin(f, x, 2)) - f(x - 3 * grad(f, x, 2))"
    assert bound("BlockSmoothConvex([1, 1])", body, blocks=2) == pytest.approx(0, abs=1e-6)


def test_bregman_steps_in_a_euclidean_distance_are_the_plain_ones():
    body = "function h: Quadratic(2, 2)\ns = grad(h, x)\ny, slope = {}\nmaximize f(y) - f(xs)"
    assert bound("SmoothConvex(1)", body.format("bregman_step(h, s, grad(f, x), 2)")) == pytest.approx(1 / 6, rel=1e-6)
    assert bound("Convex()", body.format("bregman_prox(f, h, s, 2)")) == pytest.approx(1 / 4, rel=1e-6)


def test_user_step_with_unknowns_a_default_and_two_results():
    def step(pep, f, x):
        for _ in range(2):
            x = steps.inexact_gradient_step(x, f, 1, 0.1, "absolute")[0]
        return x

    body = """
step noisy(h: function, z: vector, size: number = 0.1):
    point noise
    assume small: norm(noise) <= size
    return z - grad(h, z) + noise, noise
y, first = noisy(f, x)
z, second = noisy(f, y, size=0.1)
maximize f(z) - f(xs)
"""
    assert bound("SmoothConvex(1)", body) == in_pepit(step, fn.SmoothConvexFunction, L=1)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        ("prox(f, x, -1)", "must not be negative"),
        ("prox(f, x)", "t is missing"),
        ("prox(x, f, 1)", "must be a function"),
        ("prox(f, x, 1, 1)", "needs a separable function"),
        ("project(f, x, 3)", "block 3 is out of range"),
        ("resolvent(f, x, x)", "must be a known number"),
        ("argmin(f, x, 0)", "block 0 is out of range"),
        ("line_search(f, x, x)", "must be a list"),
        ("line_search(f, x, [1])", "must be a vector"),
        ("linear_min(f, 1)", "must be a vector"),
        ("inexact_grad(f, x, -1)", "eps must not be negative"),
        ('inexact_grad(f, x, 1, "small")', "absolute or relative"),
        ("inexact_prox(f, x, 0)", "must be positive"),
        ('inexact_prox(f, x, 1, "dual")', "gap, subgradient or step"),
        ("eps_subgradient(f, x, x)", "must be a scalar"),
        ("bregman_step(f, x, x, 0)", "must be positive"),
        ("bregman_prox(f, f, x, -1)", "must be positive"),
    ],
)
def test_bad_argument_is_blamed_on_the_call(call, cause):
    with pytest.raises(pepc.PepcError, match=f"^<spec>:6:.*{cause}"):
        solve("Convex()", f"y = {call}\nmaximize f(x)", blocks=2)


@pytest.mark.parametrize(
    ("membership", "caveats"),
    [("Smooth(1)", ("argmin on Smooth",)), ("Quadratic(-1, 1)", ("argmin on Quadratic",)), ("SmoothConvex(1)", ())],
)
def test_minimizing_a_nonconvex_function_is_called_a_relaxation(membership, caveats):
    spec = f"blocks 2\nfunction f: {membership}\npoint x\ny = argmin(f, x, 1)\nmaximize f(y) - f(x)"
    assert pepc.parse(spec).solve().only_necessary == caveats
