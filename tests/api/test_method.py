import json
import pickle

import pytest
import sympy
from places import REFERENCE_VALUES

import pepc

REFERENCES = json.loads(REFERENCE_VALUES.read_text())


def reference(spec, **settings):
    value = next(case["value"] for case in REFERENCES if (case["spec"], case["set"]) == (f"{spec}.pep", settings))
    return pytest.approx(value, rel=2e-6)


def started(p=2):
    m = pepc.Method()
    p = m.param("p", p)
    L = m.param("L", m.each(lambda l: 1, m.span(1, p)))
    m.blocks(p)
    f = m.function("f", m.BlockSmoothConvex(L))
    xs, x = m.minimizer(f), m.sequence("x")
    m.assume(m.norm(m.point(x[0]) - xs, L) ** 2 <= 1, "start")
    return m, p, L, f, xs, x


def test_loops_over_parameters():
    m, p, L, f, xs, x = started()
    K, gamma = m.param("K", 3), m.param("gamma", 1)
    for k in m.loop("k", m.span(0, p * K - 1)):
        l = k % p + 1
        x[k + 1] = x[k] - gamma / L[l] * m.grad(f, x[k], l)
    m.maximize(f(x[p * K]) - f(xs))
    assert pickle.loads(pickle.dumps(m.problem(gamma=0.796))).solve().value == reference("ccd", gamma=0.796)
    assert m.problem(p=3, K=2).solve().value == reference("ccd", p=3, K=2)


def test_sample_and_an_unnamed_recursion():
    m, p, L, f, xs, x = started()
    z, theta = x[0], 1 / p
    for k in range(3):
        l = m.sample("l", range(1, 3))
        y = (1 - theta) * x[k] + theta * z
        z, before = m.let("z", z - m.grad(f, y, l) / (p * theta * L[l])), z
        x[k + 1] = y + p * theta * (z - before)
        theta = (sympy.sqrt(theta**4 + 4 * theta**2) - theta**2) / 2
    m.maximize(m.expect(f(x[3]) - f(xs)))
    assert m.problem().solve().value == reference("racd", N=3)
    sizes = []
    for _ in range(200):
        theta = (sympy.sqrt(theta**4 + 4 * theta**2) - theta**2) / 2
        sizes.append(len(m.text))
    assert sizes[199] < 2.2 * sizes[99]


def test_choose_and_conditions():
    m, _, _, f, xs, x = started()
    for k in range(3):
        l, g = m.choose("l", [1, 2]), m.grad(f, x[k])
        with m.when(sympy.Eq(l, 1)):
            m.assume(m.norm(m.block(g, 1)) >= m.norm(m.block(g, 2)))
        with m.otherwise():
            m.assume(m.norm(m.block(g, 2)) >= m.norm(m.block(g, 1)))
        x[k + 1] = x[k] - m.block(g, l)
    m.maximize(f(x[3]) - f(xs))
    assert m.problem().solve().value == reference("greedy")


def test_sums_steps_and_names():
    m = pepc.Method()
    f, h = m.function("f", m.SmoothStronglyConvex(0.1, L=1)), m.function("h", m.Convex())
    xs, x = m.minimizer(f + h), m.sequence("x")
    m.point(x[0])
    for k in range(3):
        x[k + 1] = m.prox(h, x[k] - m.grad(f, x[k]), 1)
    m.assume(m.norm(x[0] - xs) <= 1)
    m.maximize(m.norm(x[3] - xs) ** 2)
    assert "x[1] = prox(h, x[0] - grad(f, x[0]), 1)\n" in m.text
    assert m.problem().solve().value == pytest.approx(0.9**6, rel=2e-6)


@pytest.mark.parametrize(("shared", "value"), [(True, 1), (False, 9)])
def test_a_subgradient_is_taken_once(shared, value):
    m = pepc.Method()
    f, x = m.function("f", m.LipschitzConvex(1)), m.point("x")
    g = m.grad(f, x)
    m.maximize(m.norm(2 * g - (g if shared else m.grad(f, x))) ** 2)
    assert m.problem().solve().value == pytest.approx(value, rel=2e-6)


def test_definitions_scalars_and_matrices():
    m = pepc.Method()
    m.define("""
        class Contraction(q) of single_valued operator T:
            sufficient
            forall x, y:
                assume norm(T(x) - T(y))^2 <= q^2 * norm(x - y)^2
        step both(T, x):
            return T(x), T(T(x))
    """)
    T = m.operator("T", m.Contraction(sympy.Rational(1, 2)))
    xs, x, t = m.fixed_point(T), m.point("x"), m.scalar("t")
    first, second = m.both(T, x)
    m.assume(sympy.Eq(m.norm(x - xs) ** 2, 1))
    m.semidefinite([[m.norm(second - xs) ** 2, t], [t, 1]])
    m.maximize(m.min(t, m.norm(first - xs) ** 2 + 1))
    assert m.problem().solve().value == pytest.approx(1 / 4, rel=2e-6)


def test_numbers_are_exact():
    m = pepc.Method()
    a = m.param("a", 3)
    m.param("b", 0.1 * (a / 0.3) - (-a) ** 2 / (a - (a - 9)) + 2**-a * 8 + sympy.Max(a, 5) + sympy.floor(a / 2))
    m.maximize(0)
    assert m.problem().params["b"] == 7


def test_errors():
    m = pepc.Method()
    x = m.point("x")
    for name in ("for", "2x", "x[0]", "a\nb", "norm"):
        with pytest.raises(pepc.PepcError, match=r"keyword|not a name|predefined"):
            m.point(name)
    with pytest.raises(pepc.PepcError, match=r"sympy\.Eq"):
        m.assume(m.norm(x) ** 2 == 1)
    with pytest.raises(pepc.PepcError, match="another method"):
        m.maximize(m.norm(pepc.Method().point("x")) ** 2)
    with pytest.raises(TypeError, match="loop"):
        range(m.param("N", 3))
    m.maximize(x + 1)
    with pytest.raises(pepc.PepcError, match="added to a scalar") as caught:
        m.problem()
    assert (caught.value.span.source.name, caught.value.span.text) == (__file__, "m.maximize(x + 1)")


def test_only_a_name_carries_a_value_through_a_loop():
    def descent(update):
        m = pepc.Method()
        f = m.function("f", m.SmoothConvex(1))
        xs, start = m.minimizer(f), m.point("start")
        x = m.let("x", start)
        for _ in m.loop("k", m.span(1, m.param("N", 3))):
            x = update(m, x - m.grad(f, x))
        m.assume(m.norm(start - xs) <= 1)
        m.maximize(f(x) - f(xs))
        return m.problem()

    assert descent(lambda m, value: m.let("x", value)).solve().value == pytest.approx(1 / 14, rel=2e-6)
    for update in (lambda m, value: value, lambda m, value: m.let("y", value)):
        with pytest.raises(pepc.PepcError, match="Python variable x"):
            descent(update)


def test_certificates_take_the_problem(tmp_path):
    m, p, _, f, xs, x = started()
    K = m.param("K", 3)
    for k in m.loop("k", m.span(0, p * K - 1)):
        x[k + 1] = x[k] - m.grad(f, x[k], k % p + 1)
    m.maximize(f(x[p * K]) - f(xs))
    m.problem().prove().save_certificate(tmp_path / "proof.json")
    assert float(pepc.verify(tmp_path / "proof.json").bound) == pytest.approx(2 / 17, rel=1e-5)
