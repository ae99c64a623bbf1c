"""The printed statement, read back as a problem, has the bound of the spec. So it omits and rounds nothing."""

import pytest
from example_lists import WITH_A_TREE
from random_programs import random_program
from read_back import specs_of

import pepc
from pepc.checker.finite_theorem import theorem_of

SMOOTH = "function f: SmoothConvex(1)\nxs = minimizer(f)\npoint x\nassume norm(x - xs) <= 1\n"
LIPSCHITZ = SMOOTH.replace("SmoothConvex", "LipschitzConvex")
ODD = {
    "one subgradient twice": LIPSCHITZ + "maximize sum(dot(g, g) - dot(g, 2 * g) + 1 for g in [grad(f, x)])",
    "two subgradients": LIPSCHITZ + "maximize norm(grad(f, x) - grad(f, x))^2",
    "two means alike": LIPSCHITZ + "sample c in [1, 2]\ny = xs + c * (x - xs)\n"
    "maximize expect(dot(grad(f, y), x - xs)) - expect(dot(grad(f, y), x - xs))",
    "a subgradient before a draw": LIPSCHITZ
    + "g = grad(f, x)\nsample c in [-1, 1]\nmaximize expect(c * dot(g, x - xs))",
    "one search twice": SMOOTH + "step twice(v): return dot(v - x, v - x)\nmaximize twice(x - inexact_grad(f, x, 1))",
    "a projection again": "function C: Indicator(1)\npoint x\nmaximize norm(project(C, x) - prox(C, x, 1))^2 + 1",
    "an unused step": "function C: Indicator(1)\npoint x, z\nu = [linear_min(C, z)]\nv = C(x)\nw = C(z)\n"
    "maximize norm(x - z)^2",
    "a sum of two sets": "function C, D: Indicator(1)\npoint x, z\nmaximize norm(project(C + D, x) - project(C, z))^2",
    "a minimizer from a class": "function f: ConvexQuadraticGrowth(1)\npoint x\ng = grad(f, x)\nassume norm(g) <= 1\n"
    "maximize norm(g)^2",
    "an unused evaluation": "blocks 2\nfunction f: BlockSmoothConvex([1, 1])\nxs = minimizer(f)\npoint x\n"
    "assume norm(x - xs) <= 1\nunused = f(xs + block(x - xs, 1)) + f(xs + block(x - xs, 2))\nmaximize f(x) - f(xs)",
    "names that clash": SMOOTH + "c = 1/sqrt(2)\nu = c * x\nc = u + (1 - c) * xs\ng = f\nf = c\npi = f\n"
    "maximize g(pi) - g(xs)",
    "a function declared again": SMOOTH + "a = f(x) - f(xs)\nfunction f: SmoothConvex(3)\nassume grad(f, xs) == 0\n"
    "maximize a + f(x) - f(xs)",
    "long numbers": SMOOTH + "maximize (f(x - (99/100)^30 * grad(f, x)) - f(xs)) * 1e-9 * 123456789 + (2/3)^20",
    "a long sum of functions": "for i in 1..2:\n    function f[i]: SmoothConvex(i)\n"
    "F = sum(f[1 + k % 2] / 40 for k in 1..40)\nxs = minimizer(F)\npoint x\nassume norm(x - xs) <= 1\n"
    "maximize F(x) - F(xs)",
    "nested gradients": SMOOTH + "g = x - xs\nfor k in 1..12:\n    g = grad(f, xs + g / 2 + g / 2)\nmaximize norm(g)^2",
    "a class with a center, a matrix and a long formula": """
class Own(L: number) of differentiable function f:
    point center
    assume norm(center)^2 <= 1
    forall x:
        gap = sum(norm(grad(f, x) - center)^2 / 20 for k in 1..20)
        assume gap <= L
    forall x, y:
        semidefinite dot(grad(f, x), y)
    forall x in stationary(f), y:
        assume f(y) - f(x) <= norm(grad(f, y))^2
function f: Own(sqrt(2))
point x
xs = minimizer(f)
maximize f(x) - f(xs)""",
    "a subgradient that a step found": LIPSCHITZ + "y = prox(f, x, 1/2)\nz = y - found_grad(f, y) / 2\n"
    "maximize f(z) - f(xs)",
    "a start that is evaluated later": "function C: Indicator(1)\nfunction f: Smooth(1)\npoint x\n"
    "y = argmin(f + C, x, 1)\nunused = C(x)\nmaximize f(y) - f(x) + norm(y - x)^2",
    "a step of the spec that waits for a value": "function C: Indicator(1)\nstep below(x):\n    scalar t\n"
    "    assume t <= known_value(C, x) + 1\n    return t\npoint x\nt = below(x)\nmaximize t + C(x)",
    "an operator plus a function": "operator A: Monotone()\nfunction h: Convex()\nxs = zero(A + h)\npoint x\n"
    "assume norm(x - xs) <= 1\nmaximize norm(resolvent(A + h, x) - xs)^2",
    "enclosed numbers": SMOOTH + "h = [(9999/10000)^3000] + [1/2]\nfor t in h:\n    x = x - t * grad(f, x)\n"
    "maximize f(x) - f(xs)",
    "a recursion past the limit on digits": SMOOTH + "a = 0.618\nfor k in 1..9:\n    a = a * (1 - a^2 / (k + 2))\n"
    "maximize f(x - a * grad(f, x)) - f(xs)",
    "objectives that differ": "point x\nchoose c in [1, 3, -1]\nassume norm(x)^2 <= c\nmaximize c * norm(x)^2",
    "classes that differ": "choose L in [1, 2]\n" + SMOOTH.replace("(1)", "(L)") + "maximize f(x) - f(xs)",
}


def statement_of(problem):
    return theorem_of(problem._spec, 0.0).text(full=True)


def agrees(problem, statement):
    result, specs = problem.solve(), specs_of(statement)
    assert list(specs) == [", ".join(branch.picks) for branch in result.branches]
    assert result.status == "optimal"
    read = [pepc.parse(spec, pepc.Limits(digits=4000)).solve() for spec in specs.values()]
    # Each side has a relative error of up to 1e-6; for a value that cannot be told from 0, an absolute one.
    close = {"rel": 2e-6, "abs": 2e-7 if result.absolute else 0}
    wanted = [
        branch.status if branch.value is None else pytest.approx(branch.value, **close) for branch in result.branches
    ]
    return [branch.status if branch.value is None else branch.value for branch in read] == wanted


@pytest.mark.parametrize("name", WITH_A_TREE)
def test_a_bundled_spec(name):
    problem = pepc.load(name)
    assert agrees(problem, statement_of(problem))


@pytest.mark.parametrize("seed", range(25))
def test_a_random_spec(seed):
    problem = pepc.parse(random_program(seed))
    assert agrees(problem, statement_of(problem))


@pytest.mark.parametrize("name", ODD)
def test_an_odd_spec(name):
    problem = pepc.parse(ODD[name])
    assert agrees(problem, statement_of(problem))


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("fista", "sqrt(5)", "2.236"),
        ("gd", "    grad(f, xs) == 0\n", ""),
        ("gd", "SmoothConvex(1)", "SmoothConvex(1.001)"),
    ],
)
def test_a_wrong_statement_would_be_noticed(name, old, new):
    problem = pepc.load(name)
    assert old in statement_of(problem)
    assert not agrees(problem, statement_of(problem).replace(old, new))
