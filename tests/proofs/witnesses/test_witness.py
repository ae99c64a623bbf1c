import json
import math
import pickle

import numpy as np
import pytest

import pepc

BLOCKS = "blocks 2\nfunction f: {}\nxs = minimizer(f)\npoint x[0]\n{}\nassume norm(x[0] - xs)^2 <= 1\nmaximize {}\n"
STEP = "x[1] = x[0] - grad(f, x[0], 1)\nx[2] = x[1] - grad(f, x[1], 2) / 2"


def by_kind(witness):
    return {found.kind: found for found in witness.attained}


@pytest.mark.parametrize("solver", ["auto", "cvxopt"])
def test_gradient_descent_ends_on_the_huber_function(solver):
    w = pepc.load("gd", N=3, L=1000).witness(solver)
    assert w.attains and w.dimensions == (1,)
    assert w.bracket == pytest.approx((1000 / 14, 1000 / 14), rel=1e-5)
    assert w["norm(x[2] - xs)"] == pytest.approx(5 / 7, abs=1e-3)
    assert w["grad(f, x[1])"] == pytest.approx([1000 / 7], rel=1e-3)
    assert pickle.loads(pickle.dumps(w)).value == pytest.approx(w.value)
    for wrong, cause in [("f(2 * x[0])", "never evaluates f"), ("minimizer(f)", "no data"), ("y", "unknown name")]:
        with pytest.raises(pepc.PepcError, match=cause):
            w[wrong]
    assert w["f(x[N]) - f(xs)"] == pytest.approx(w.value)


def test_block_data_meets_the_inequalities_and_the_quadratic_runs():
    L = np.array([3, 50])
    w = pepc.load("ccd", L=L).witness()
    assert w.dimensions == (1, 1) and w.value == pytest.approx(2 / 17, rel=1e-6)
    data = [(w[x], w[f"grad(f, {x})"], w[f"f({x})"]) for x in ["xs", *(f"x[{k}]" for k in range(7))]]
    assert min(a - b - h @ (x - y) - max((g - h) ** 2 / (2 * L)) for x, g, a in data for y, h, b in data) > -1e-8
    found = by_kind(w)["quadratic"]
    (A, b, _), x, xs = found.quadratics["f"], found.named["x[0]"].copy(), found.named["xs"]
    block = np.repeat([0, 1], found.dimensions)
    assert np.linalg.eigvalsh(A)[0] > -1e-9 and L[block] @ (x - xs) ** 2 <= 1 + 1e-8
    assert all(np.linalg.eigvalsh(A[block == l][:, block == l])[-1] <= L[l] + 1e-9 for l in (0, 1))
    for k in range(6):
        x -= (A @ x + b) * (block == k % 2) / L[k % 2]
    assert (x - xs) @ A @ (x - xs) / 2 == pytest.approx(found.value)
    # The paper's lower bound on smooth functions for three cycles, and two from an independent implementation.
    values = [by_kind(w)[kind].value for kind in ("weighted_smooth", "linear_map", "hull")]
    assert values == pytest.approx([0.0750437, 0.0844, 0.0965867], abs=5e-5)
    assert w.bracket == pytest.approx((0.0965867, 2 / 17), rel=1e-5)


def test_a_quadratic_closes_the_bracket_of_the_descent_lemma():
    constant = 2 * math.sin(math.pi / 10) ** 2
    assert pepc.load("descent_lemma").witness().bracket == pytest.approx((constant, constant), rel=1e-5)


@pytest.mark.parametrize(
    ("membership", "steps", "objective"),
    [
        ("BlockSmoothStronglyConvex(1/4, [1, 2])", STEP, "norm(x[2] - xs)^2"),
        ("BlockSmoothStronglyConvex(1, [1, 2])", STEP, "f(x[2]) - f(xs)"),
        ("BlockSmooth([1, 2], rho=1/2)", STEP + "\nassume f(x[0]) - f(x[2]) <= 1", "norm(grad(f, x[0], 1))^2"),
        ("BlockSmoothConvex([1, 2])", "x[1] = argmin(f, x[0], 1)", "f(x[1]) - f(xs)"),
    ],
)
def test_members_stay_below_the_bound(membership, steps, objective):
    w = pepc.parse(BLOCKS.format(membership, steps, objective)).witness()
    assert w.attains and {"weighted_smooth", "quadratic"} <= set(by_kind(w))
    assert all(0 < found.value <= w.result.value * (1 + 1e-6) for found in w.attained)
    best = max(found.value for found in w.attained if found.kind != "quadratic")
    assert w.certify() == pytest.approx(best, rel=1e-5)


def test_the_trace_heuristic_finds_one_dimension():
    spec = (
        "function f: ConvexQuadraticGrowth(1)\nxs = minimizer(f)\npoint x[0]\n"
        "for k in 0..7:\n    x[k+1] = x[k] - grad(f, x[k])\n"
        "assume norm(x[0] - xs) <= 1\nmaximize f(sum(x[k] for k in 0..8) / 9) - f(xs)"
    )
    w = pepc.parse(spec).witness()
    assert w.attains and w.dimensions == (1,) and w.value == pytest.approx(1 / 18)


def test_sample_choose_and_min():
    w = pepc.load("racd", N=2).witness()
    values = [w.evaluate("f(x[2]) - f(xs)", (a, b)) for a in (1, 2) for b in (1, 2)]
    assert np.mean(values) == pytest.approx(2 / 9, rel=1e-5) == w["expect(f(x[2]) - f(xs))"]
    assert w["x[1]{2}"] == pytest.approx(w.evaluate("x[1]", "2,1"))
    with pytest.raises(pepc.PepcError, match="random"):
        w["x[2]"]
    w = pepc.parse("point x\nchoose r in [1, 3, 2]\nassume norm(x) <= r\nmaximize norm(x)^2").witness()
    assert (w["r"], w["norm(x)"]) == pytest.approx((3, 3))
    w = pepc.load("residual").witness()
    assert w["min(norm(grad(f, x[i]))^2 for i in 1..3)"] == pytest.approx(2 / 3, rel=1e-5)


def test_operators_sums_and_matrix_inequalities():
    assert pepc.load("halpern").witness()["norm(x[N] - T(x[N]))"] == pytest.approx(1 / 3, rel=1e-5)
    w = pepc.load("proximal_gradient").witness()
    assert w.value == pytest.approx(0.9**6, rel=1e-5) and w["norm(grad(f + h, xs))"] == 0
    w = pepc.parse("operator A: SkewLinear(2)\npoint x\nassume norm(x) <= 1\nmaximize norm(x + A(x))^2").witness()
    assert w.attains and w.dimensions == (2,) and w["norm(A(3 * x))"] == pytest.approx(6, rel=1e-5)


def test_a_relaxed_step_has_no_true_lower_bound():
    spec = pepc.example_text("gd").replace("x[k] - h / L * grad(f, x[k])", "line_search(f, x[k], [grad(f, x[k])])")
    w = pepc.parse(spec, N=1).witness()
    assert w.bracket[0] is None and "No true lower bound is available" in str(w) and "line_search" in str(w)


def test_command(cli, tmp_path):
    ran = cli("witness", "gd", "--json", "--plot", tmp_path / "w.svg")
    assert ran.status == 0 and json.loads(ran.out)["bracket"] == pytest.approx([1 / 22] * 2, rel=1e-6)
    assert "<svg" in (tmp_path / "w.svg").read_text()
    assert cli("witness", "gd", "--plot", tmp_path / "w.bmp").status == 2
    (tmp_path / "free.pep").write_text("point x\nmaximize norm(x)^2\n")
    assert cli("witness", tmp_path / "free.pep").status == 1


CONVEXITY = "function f: Convex()\nxs = minimizer(f)\npoint x\ng = grad(f, x)\n"
SLACK = "f(x) - f(xs) - 10 * norm(g)^2 - dot(x - xs, g)"


@pytest.mark.parametrize(
    ("spec", "truth"),
    [
        (f"{CONVEXITY}maximize {SLACK}", 0),
        (f"{CONVEXITY}minimize -({SLACK})", 0),
        (pepc.example_text("potential_gd"), 0),
        (pepc.example_text("gd"), 1 / 22),
        ("point x\nassume norm(x)^2 >= 1\nminimize norm(x)^2 / 3", 1 / 3),
    ],
)
def test_a_bracket_allows_for_its_own_error(spec, truth):
    w = pepc.parse(spec).witness()
    printed = json.loads(str(w).partition("lies in ")[2].partition(". On")[0])
    assert printed[0] <= w.bracket[0] <= truth <= w.bracket[1] <= printed[1]
    assert printed[1] - printed[0] < 1e-6
