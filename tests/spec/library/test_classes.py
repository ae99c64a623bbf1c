import pepit_models as models
import pytest
from PEPit import PEP, Expression, Point
from PEPit import functions as fn
from PEPit import operators as op
from PEPit.examples import nonconvex_optimization as nonconvex

import pepc

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")

# Two explicit steps from within 1 of a zero. The measure sees values, gradients and points.
TWO_STEPS = """
{kind} f: {membership}
xs = zero(f)
point x[0]
for k in 0..1:
    x[k+1] = x[k] - grad(f, x[k]) / (k + 3)
assume norm(x[0] - xs)^2 <= 1
maximize {measure}
"""
IMPLICIT_STEPS = TWO_STEPS.replace("x[k] - grad(f, x[k]) / (k + 3)", "prox(f, x[k], 1 / (k + 3))")


def bound(text, solver="auto", **params):
    result = pepc.parse(text, **params).solve(solver)
    assert result.status == "optimal"
    return result.value


def two_steps_in_pepit(kind, constants, implicit, with_value):
    pep = PEP()
    f = pep.declare_function(kind, **constants)
    xs = f.stationary_point()
    x = [pep.set_initial_point()]
    for k in range(2):
        if implicit:
            g = Point()
            x.append(x[k] - g / (k + 3))
            f.add_point((x[-1], g, Expression()))
        else:
            x.append(x[k] - f.gradient(x[k]) / (k + 3))
    pep.set_initial_condition((x[0] - xs) ** 2 <= 1)
    measure = (x[2] - xs) ** 2 + 9 * (x[2] - x[1]) ** 2
    pep.set_performance_metric(measure + f(x[2]) - f(xs) if with_value else measure)
    return pep.solve(solver="CLARABEL", verbose=0)


@pytest.mark.parametrize(
    ("membership", "kind", "constants", "implicit"),
    [
        ("Convex()", fn.ConvexFunction, {}, True),
        ("DifferentiableConvex()", fn.ConvexFunction, {"reuse_gradient": True}, True),
        ("StronglyConvex(0.7)", fn.StronglyConvexFunction, {"mu": 0.7}, True),
        ("Smooth(2)", fn.SmoothFunction, {"L": 2}, False),
        ("SmoothConvex(7)", fn.SmoothConvexFunction, {"L": 7}, False),
        ("SmoothStronglyConvex(0.7, 5)", fn.SmoothStronglyConvexFunction, {"mu": 0.7, "L": 5}, False),
        ("LipschitzConvex(2)", fn.ConvexLipschitzFunction, {"M": 2}, False),
        ("SmoothLipschitzConvex(7, 2)", fn.SmoothConvexLipschitzFunction, {"L": 7, "M": 2}, False),
        ("Indicator(0.5)", fn.ConvexIndicatorFunction, {"D": 0.5}, True),
        ("Indicator(R=0.3)", fn.ConvexIndicatorFunction, {"R": 0.3}, True),
        ("Quadratic(0.7, 5)", fn.SmoothStronglyConvexQuadraticFunction, {"mu": 0.7, "L": 5}, False),
        ("ConvexQuadraticGrowth(2)", fn.ConvexQGFunction, {"L": 2}, False),
        ("Lojasiewicz(0.7, 2)", fn.SmoothQuadraticLojasiewiczFunctionCheap, {"mu": 0.7, "L": 2}, False),
        ("Monotone()", op.MonotoneOperator, {}, True),
        ("StronglyMonotone(0.7)", op.StronglyMonotoneOperator, {"mu": 0.7}, True),
        ("Cocoercive(1/7)", op.CocoerciveOperator, {"beta": 1 / 7}, False),
        ("Comonotone(-0.05)", op.NegativelyComonotoneOperator, {"rho": 0.05}, True),
        ("Lipschitz(2)", op.LipschitzOperator, {"L": 2}, False),
        ("Nonexpansive()", op.NonexpansiveOperator, {}, False),
        ("LipschitzStronglyMonotone(0.7, 2)", op.LipschitzStronglyMonotoneOperatorCheap, {"mu": 0.7, "L": 2}, False),
        (
            "CocoerciveStronglyMonotone(1, 1/7)",
            op.CocoerciveStronglyMonotoneOperatorCheap,
            {"mu": 1, "beta": 1 / 7},
            False,
        ),
    ],
)
def test_class_agrees_with_pepit(membership, kind, constants, implicit):
    is_function = "Function" in kind.__name__
    measure = "norm(x[2] - xs)^2 + 9 * norm(x[2] - x[1])^2" + " + f(x[2]) - f(xs)" * is_function
    text = (IMPLICIT_STEPS if implicit else TWO_STEPS).format(
        kind="function" if is_function else "operator", membership=membership, measure=measure
    )
    assert bound(text) == pytest.approx(two_steps_in_pepit(kind, constants, implicit, is_function), rel=1e-5)


def test_lojasiewicz_with_alpha_agrees_with_pepit():
    text = pepc.example_text("gd_lojasiewicz").replace("conditions=conditions", "alpha=0.1")
    solve = nonconvex.wc_gradient_descent_quadratic_lojasiewicz_intermediate
    assert bound(text) == pytest.approx(solve(1, 0.2, 1, 2, 0.1, solver="CLARABEL", verbose=-1)[0], rel=1e-5)


@pytest.mark.parametrize("solver", ["auto", "cvxopt"])
def test_refined_lojasiewicz_agrees_with_pepit(solver):
    solve = nonconvex.wc_gradient_descent_quadratic_lojasiewicz_expensive
    found = bound(pepc.example_text("gd_lojasiewicz"), solver, N=1, mu=0.5, L=2, conditions="refined")
    assert found == pytest.approx(solve(2, 0.5, 0.5, 1, solver="CLARABEL", verbose=-1)[0], rel=1e-5)


def test_three_point_operator_conditions_lower_the_bound_and_keep_the_scale():
    text = pepc.example_text("extragradient")
    refined = bound(text, N=2, conditions="three_point")
    rotation = (1 - 1 / 4 + 1 / 16) ** 2
    assert rotation <= refined < 0.99 * models.extragradient(2, 0.5, mu=0, L=1).solve(solver="CLARABEL", verbose=0)
    assert bound(text, N=2, L=3, conditions="three_point") == pytest.approx(9 * refined, rel=1e-5)


@pytest.mark.slow
def test_pepit_three_point_operator_conditions_exclude_a_member():
    """min(x, 0) is monotone and 1-Lipschitz. The docs give this as the reason for other conditions than PEPit's."""
    data = [(-1, -1), (0, 0), (10, 0)]
    pep = PEP()
    A, u = pep.declare_function(op.LipschitzStronglyMonotoneOperatorExpensive, mu=0, L=1), pep.set_initial_point()
    for x, image in data:
        A.add_point((x * u, image * u, Expression()))
    pep.set_initial_condition(u**2 <= 1)
    pep.set_performance_metric(u**2)
    assert pep.solve(solver="CLARABEL", verbose=0) < 1e-6
    text = 'operator A: LipschitzStronglyMonotone(0, 1, "three_point")\npoint u\n'
    text += "".join(f"assume A({x} * u) == {image} * u\n" for x, image in data)
    assert bound(text + "assume norm(u)^2 <= 1\nmaximize norm(u)^2") == pytest.approx(1, rel=1e-5)


@pytest.mark.slow
def test_three_point_block_conditions_agree_with_pepit():
    f = models.Blocks([1, 3], kind=fn.BlockSmoothConvexFunctionExpensive)
    expected = f.from_distance([(1, f.cycles(1)[-1])]).solve(solver="CLARABEL", verbose=0)
    text = pepc.example_text("ccd_conditions").replace("xs, L)", "xs)")
    assert bound(text, L=[1, 3]) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("blocked", "plain"),
    [
        ("BlockSmoothConvex([7])", "SmoothConvex(7)"),
        ('BlockSmoothConvex([7], "consecutive")', "SmoothConvex(7)"),
        ("BlockSmoothStronglyConvex(1, [7])", "SmoothStronglyConvex(1, 7)"),
        ("BlockSmooth([2])", "Smooth(2)"),
        ("BlockSmooth([7], 0)", "SmoothConvex(7)"),
        ("Separable(SmoothConvex(7))", "SmoothConvex(7)"),
    ],
)
def test_one_block_gives_the_plain_class(blocked, plain):
    texts = (TWO_STEPS.format(kind="function", membership=m, measure="f(x[2]) - f(xs)") for m in (blocked, plain))
    first, second = (pepc.parse(text).solve() for text in texts)
    assert first.value == pytest.approx(second.value, rel=2e-6)
    assert first.only_necessary == ()


@pytest.mark.parametrize(
    ("kind", "membership"),
    [
        ("function", "SmoothStronglyConvex(2, 2)"),
        ("function", "Quadratic(2, 2)"),
        ("function", "RestrictedSecant(2, 2)"),
        ("function", "BlockSmoothStronglyConvex(2, [2])"),
        ("operator", "LipschitzStronglyMonotone(2, 2)"),
        ("operator", "CocoerciveStronglyMonotone(2, 1/2)"),
        ("operator", "SymmetricLinear(2, 2)"),
    ],
)
@pytest.mark.parametrize("solver", ["auto", "cvxopt"])
def test_mu_equal_to_L_leaves_one_member(kind, membership, solver):
    measure = "f(x[2]) - f(xs)" if kind == "function" else "norm(x[2] - xs)^2"
    text = TWO_STEPS.format(kind=kind, membership=membership, measure=measure)
    assert bound(text, solver) == pytest.approx((1 / 3 * 1 / 2) ** 2, rel=1e-6)


def test_lojasiewicz_with_mu_equal_to_L_is_solved_in_one_step():
    assert bound(pepc.example_text("gd_lojasiewicz"), N=1, mu=1) == pytest.approx(0, abs=1e-6)


def test_restricted_secant_bounds_values():
    text = TWO_STEPS.format(kind="function", membership="RestrictedSecant(1, 3)", measure="f(x[0]) - f(xs)")
    assert bound(text) == pytest.approx(3 / 2, rel=1e-6)


@pytest.mark.parametrize(
    ("declaration", "cause"),
    [
        ("function f: SmoothConvex(0)", "L must be positive"),
        ("function f: Smooth(-1)", "L must be positive"),
        ("function f: SmoothConvex(inf)", "must be finite"),
        ("function f: SmoothConvex([1, 2])", "must be a known number"),
        ("function f: SmoothStronglyConvex(2, 1)", "mu = 2 and L = 1"),
        ("function f: SmoothStronglyConvex(-1, 1)", "between 0 and L"),
        ("function f: SmoothStronglyConvex(1)", "L is missing"),
        ("function f: StronglyConvex(-1)", "mu must not be negative"),
        ("function f: LipschitzConvex(-1)", "M must not be negative"),
        ("function f: SmoothLipschitzConvex(1, -1)", "M must not be negative"),
        ("function f: Support(-1)", "M must not be negative"),
        ("function f: Indicator(-1)", "D must not be negative"),
        ("function f: Indicator(R=-1)", "R must not be negative"),
        ("function f: Indicator(center=0)", "a center needs a radius"),
        ("function f: Quadratic(2, 1)", "mu must be at most L"),
        ("function f: ConvexQuadraticGrowth(0)", "L must be positive"),
        ("function f: RestrictedSecant(2, 1)", "at most L"),
        ("function f: Lojasiewicz(0, 1)", "mu must be positive"),
        ("function f: Lojasiewicz(1, 2, 0.5)", "alpha must lie in"),
        ('function f: Lojasiewicz(1, 2, 0.1, "refined")', "leave alpha out"),
        ('function f: Lojasiewicz(1, 2, conditions="all")', "pairwise or refined"),
        ("function f: BlockSmoothConvex([1])", "wrong length"),
        ("function f: BlockSmoothConvex([1, 0])", "must be positive"),
        ('function f: BlockSmoothConvex([1, 1], "triple")', "pairwise, consecutive or three_point"),
        ("function f: BlockSmoothStronglyConvex(2, [1, 3])", r"between 0 and min\(L\)"),
        ("function f: BlockSmooth([1, 1], -1)", "rho must not be negative"),
        ("function f: Separable(1)", "takes a class"),
        ("function f: Monotone()", "declare it with operator"),
        ("operator f: Convex()", "declare it with function"),
        ("operator f: StronglyMonotone(-1)", "mu must not be negative"),
        ("operator f: Cocoercive(0)", "beta must be positive"),
        ("operator f: Lipschitz(-1)", "L must not be negative"),
        ("operator f: LipschitzStronglyMonotone(2, 1)", "between 0 and L"),
        ('operator f: LipschitzStronglyMonotone(0, 1, "all")', "pairwise or three_point"),
        ("operator f: CocoerciveStronglyMonotone(2, 1)", "between 0 and 1/beta"),
        ("operator f: Nonexpansive(1)", "must be a vector"),
        ("operator f: Linear(0)", "L must be positive"),
        ("operator f: SkewLinear(0)", "L must be positive"),
        ("operator f: SymmetricLinear(2, 1)", "mu must be at most L"),
    ],
)
def test_bad_constant_is_blamed_on_its_declaration(declaration, cause):
    with pytest.raises(pepc.PepcError, match=f"^<spec>:2:.*{cause}"):
        pepc.parse(f"blocks 2\n{declaration}\npoint x\nmaximize norm(grad(f, x))^2").solve()


@pytest.mark.parametrize(
    ("declaration", "exact"),
    [
        ("function f: SmoothStronglyConvex(1, 2)", True),
        ("function f: Quadratic(1, 2)", True),
        ("function f: Separable(SmoothConvex(1))", True),
        ("function f: RestrictedSecant(1, 2)", False),
        ("function f: Lojasiewicz(1, 2)", False),
        ('function f: BlockSmoothConvex([1, 1], "three_point")', False),
        ("function f: BlockSmoothStronglyConvex(1, [2, 2])", False),
        ("function f: BlockSmooth([1, 1], 1)", False),
        ("operator f: LipschitzStronglyMonotone(0, 1)", False),
        ("operator f: CocoerciveStronglyMonotone(1/2, 1)", False),
        ("operator f: CocoerciveStronglyMonotone(0, 1)", True),
        ("operator f: Nonexpansive()", True),
        ("operator f: Nonexpansive(0)", False),
    ],
)
def test_result_says_when_conditions_are_only_necessary(declaration, exact):
    text = f"blocks 2\n{declaration}\nxs = zero(f)\npoint x\nassume norm(x - xs) <= 1\nmaximize norm(grad(f, x))^2"
    assert (pepc.parse(text).solve().only_necessary == ()) == exact


@pytest.mark.parametrize(("F", "L"), [("f + h", 3), ("3 * f", 3), ("f / 2 + 2 * h", 4.5), ("f + f + h - f", 3)])
def test_sums_and_multiples_add_their_constants(F, L):
    text = f"""
function f: SmoothConvex(1)
function h: SmoothConvex(2)
F = {F}
xs = minimizer(F)
point x
y = x - grad(F, x) / {L}
assume norm(x - xs)^2 <= 1
maximize F(y) - F(xs)
"""
    assert bound(text) == pytest.approx(L / 6, rel=1e-6)


def test_terms_need_not_be_stationary_where_their_sum_is():
    text = "function f: LipschitzConvex(3)\nfunction h: LipschitzConvex(1)\nxs = minimizer(f + 2 * h)\npoint x\n"
    assert bound(text + "assume norm(x - xs) <= 1\nmaximize f(xs) - f(x)") == pytest.approx(2, rel=1e-6)


@pytest.mark.parametrize(
    ("membership", "spread"), [("LipschitzConvex(2)", 16), ("Support(2)", 16), ("SmoothLipschitzConvex(1, 2)", 0)]
)
def test_subgradients_at_one_point_differ_only_without_smoothness(membership, spread):
    text = f"function f: {membership}\npoint x\nassume norm(x) <= 1\nmaximize norm(grad(f, x) - grad(f, x))^2"
    assert bound(text) == pytest.approx(spread, abs=1e-5)


def test_a_named_subgradient_is_one_vector_and_a_point_has_one_value():
    start = "function f: LipschitzConvex(2)\npoint x\ng = grad(f, x)\nbefore = f(x)\nother = grad(f, x)\n"
    assert bound(start + "maximize norm(g - g)^2 + f(x) - before + dot(g, other)") == pytest.approx(4, rel=1e-6)


def test_a_minimizer_may_have_other_subgradients_than_zero():
    text = "function f: LipschitzConvex(2)\nxs = minimizer(f)\nmaximize norm(grad(f, xs))^2"
    assert bound(text) == pytest.approx(4, rel=1e-6)


def test_separable_class_holds_on_each_block():
    text = "blocks 3\nfunction C: Separable(Indicator(2))\npoint x, y\nassume C(x) + C(y) == 0\nmaximize norm(x - y)^2"
    assert bound(text) == pytest.approx(3 * 2**2, rel=1e-6)


def test_separable_class_sees_only_its_block_of_a_vector_argument():
    text = """
blocks 2
point c, x
function C: Separable(Indicator(R=1, center=c))
assume C(x) == 0
assume norm(c) <= 5
maximize norm(c)^2 + norm(x - c)^2
"""
    assert bound(text) == pytest.approx(25 + 2, rel=1e-6)


def test_linear_operator_is_linear_and_has_an_adjoint():
    start = "operator A: Linear(2)\npoint x, y\nassume norm(x) <= 1\nassume norm(y) <= 1\nmaximize "
    assert bound(start + "norm(A(x + 3 * y) - A(x) - 2 * A(y))^2") == pytest.approx(4, rel=1e-6)
    assert bound(start + "dot(adjoint(A)(A(x)), y)") == pytest.approx(4, rel=1e-6)
    assert bound(start + "dot(A(x), y) - dot(x, adjoint(A)(y))") == pytest.approx(0, abs=1e-6)


def test_user_class_over_pairs_agrees_with_pepit():
    definition = """
class Curved(low: number, high: number) of differentiable function f:
    forall x, y:
        excess = grad(f, x) - grad(f, y) - low * (x - y)
        assume f(x) >= f(y) + dot(grad(f, y), x - y) + low / 2 * norm(x - y)^2 + norm(excess)^2 / (2 * (high - low))
"""
    measure = "norm(x[2] - xs)^2 + 9 * norm(x[2] - x[1])^2 + f(x[2]) - f(xs)"
    result = pepc.parse(
        definition + TWO_STEPS.format(kind="function", membership="Curved(-1, 7)", measure=measure)
    ).solve()
    expected = two_steps_in_pepit(fn.SmoothStronglyConvexFunction, {"mu": -1, "L": 7}, False, True)
    assert result.value == pytest.approx(expected, rel=1e-5)
    assert result.only_necessary == ("Curved",)


def test_user_class_over_points_may_claim_to_be_exact():
    result = pepc.parse("""
class Bounded(M: number) of operator A:
    sufficient
    forall x:
        assume norm(A(x))^2 <= M^2
operator A: Bounded(sqrt(2))
point x
maximize norm(A(x) + A(x + A(x)))^2
""").solve()
    assert (result.value, result.only_necessary) == (pytest.approx(8, rel=1e-6), ())


def test_user_class_reports_its_own_requirement():
    text = 'class C(a) of function f:\n    require a > 0, "a is {a}"\nfunction f: C(-2)\npoint x\nmaximize f(x)'
    with pytest.raises(pepc.PepcError, match="a is -2"):
        pepc.parse(text).solve()
