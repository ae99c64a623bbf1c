"""The bounds by means, against independent figures and against the tree; and the specs that have no one member."""

import pytest
from means_specs import COORDINATES, NOISY, noisy_value

import pepc
from pepc.backends.solution import Watch
from pepc.errors import Source
from pepc.lowering.lowered_spec import Spec
from pepc.proofs.rates.probing import probe
from pepc.spec.statements import Means

TERMS = """\
param N = 2
param n = 2
for i in 1..n:
    function f[i]: SmoothStronglyConvex(1/10, 1)
F = sum(f[i] for i in 1..n) / n
xs = minimizer(F)
point x[0]
assume norm(x[0] - xs)^2 + sum(norm(grad(f[i], xs))^2 for i in 1..n) / n <= 1
{}
maximize expect(norm(x[N] - xs)^2)
"""
BLOCKS = """\
param N = 2
param n = 2
L = [1 for l in 1..n]
blocks n
point x[0]
{}
"""
METHODS = {
    "a table of gradients and its running mean": TERMS.format("""\
for i in 1..n:
    G[i] = grad(f[i], x[0])
m = sum(G[i] for i in 1..n) / n
for k in 0..N - 1:
    sample j in 1..n
    new = grad(f[j], x[k])
    m = m + (new - G[j]) / n
    G[j] = new
    x[k+1] = x[k] - m"""),
    "a table with its history": TERMS.format("""\
for i in 1..n:
    phi[i, 0] = xs
for k in 0..N - 1:
    sample j in 1..n
    x[k+1] = x[k] - (grad(f[j], x[k]) - grad(f[j], phi[j, k]) + sum(grad(f[i], phi[i, k]) for i in 1..n) / n)
    for i in 1..n:
        phi[i, k+1] = phi[i, k]
    phi[j, k+1] = x[k]"""),
    "a coin beside the draw": TERMS.format("""\
w = xs
for k in 0..N - 1:
    sample j in 1..n
    x[k+1] = x[k] - (grad(f[j], x[k]) - grad(f[j], w) + grad(F, w))
    sample c in [1, 0] weights [1 / n, 1 - 1 / n]
    if c == 1:
        w = x[k]"""),
    "a proximal step on the drawn term": TERMS.format("""\
for i in 1..n:
    g[i] = 0
for k in 0..N - 1:
    sample j in 1..n
    z = x[k] + g[j] - sum(g[i] for i in 1..n) / n
    x[k+1] = prox(f[j], z, 1)
    g[j] = z - x[k+1]"""),
    "two steps on one draw": TERMS.format("""\
for k in 0..N - 1:
    sample j in 1..n
    x[k+1] = x[k] - grad(f[j], x[k] - grad(f[j], x[k]) / 4)"""),
    "local steps": TERMS.format("""\
for k in 0..N - 1:
    for i in 1..n:
        y = x[k]
        for t in 1..2:
            y = y - grad(f[i], y)
        u[i] = y
    x[k+1] = sum(u[i] for i in 1..n) / n"""),
    "points along a block": BLOCKS.format("""\
function f: BlockSmooth(L)
for k in 0..N - 1:
    sample l in 1..n weights L
    x[k+1] = x[k] - grad(f, x[k], l) / L[l]
assume expect(f(x[0]) - f(x[N])) <= 1
maximize expect(sum(dualnorm(grad(f, x[k]), L)^2 for k in 0..N - 1))"""),
    "a separable class with a constant": BLOCKS.format("""\
function h: Separable(LipschitzConvex(1))
for k in 0..N - 1:
    sample l in 1..n
    x[k+1] = prox(h, x[k], 1, l)
maximize expect(h(x[0]) - h(x[N]))"""),
}


def value(text, reading, **params):
    spec = Spec(Source("spec", text), {name: str(own) for name, own in params.items()}, pepc.Limits(), moments=reading)
    outcome = probe(spec, "auto", Watch())
    assert outcome.status == "optimal"
    return outcome.value


@pytest.mark.parametrize(
    ("name", "p", "N", "figure"),
    [
        ("rcd", 2, 4, 0.124822),
        ("rcd", 3, 3, 0.370305),
        ("rcd", 5, 2, 0.887913),
        ("rcd", 100, 10, 20.10087),
        ("racd", 2, 4, 0.118274),
        ("racd", 2, 8, 0.051847),
        ("racd", 10, 20, 0.967509),
    ],
)
def test_the_means_give_the_figures_of_an_independent_program(name, p, N, figure):
    text = COORDINATES if name == "rcd" else pepc.example_text(name)
    assert value(text, Means("p"), p=p, N=N) == pytest.approx(figure, rel=1e-5)


@pytest.mark.parametrize("name", METHODS)
def test_the_tree_lies_a_little_below_the_means(name):
    tree = value(METHODS[name], None, n=3)
    for reading in (Means("n"), Means()):
        assert tree * (1 - 1e-6) <= value(METHODS[name], reading, n=3) <= 1.25 * tree


@pytest.mark.parametrize("N", [3, 40])
def test_noise_adds_up_as_on_a_quadratic(N):
    assert value(NOISY, Means(), N=N) == pytest.approx(noisy_value(N), rel=1e-6)


@pytest.mark.parametrize("n", [1, 2, 50])
def test_the_mean_of_the_workers_noise_falls_with_their_number(n):
    text = "param n = 2\nmaximize expect(norm(sum(noise(1) for i in 1..n) / n)^2)"
    assert value(text, Means("n"), n=n) == pytest.approx(1 / n, rel=1e-6)


def test_the_rows_of_a_long_run_grow_like_the_horizon():
    def rows(N):
        (model,) = Spec(Source("spec", COORDINATES), {"N": str(N)}, pepc.Limits(), moments=Means("p")).models
        return len(model.constraints) + sum(len(family.tuples) for family in model.families)

    assert rows(80) < 2.1 * rows(40)


def test_a_number_that_a_draw_leaves_behind_brings_back_the_tree():
    text = """\
point x
assume norm(x)^2 <= 1
c = 1
for k in 1..3:
    x = c * x
    sample c in [0, 2]
maximize expect(norm(x)^2)"""
    assert value(text, Means()) == pytest.approx(4, rel=1e-6)


LOOP = "for k in 0..N - 1:\n    sample j in 1..n\n    x[k+1] = x[k] - grad(f[j], x[k])\n"
SLY = {
    "if i == 1": "for i in 1..n:\n    if i == 1:\n        x[0] = xs\n" + LOOP,
    "f[1]": LOOP + "x[N] = x[N] - grad(f[1], x[N])",
    "y = y - grad": "y = x[0]\nfor i in 1..n:\n    y = y - grad(f[i], y)\nx[N] = y",
    "x[0] / i": "x[N] = sum(x[0] / i for i in 1..n)",
    "for i in 1..n:  #": "for i in 1..n:\n    u[i] = xs\n"
    "for i in 1..n:  #\n    u[i] = grad(f[i], x[0]) + sum(u[m] for m in 1..n)\nx[N] = x[0]",
    "grad(f[m], y)": "for i in 1..n:\n    y = grad(f[i], x[0])\n    u[i] = sum(grad(f[m], y) for m in 1..n)",
    "u[1] =": "for i in 1..n:\n    u[i] = xs\nu[1] = x[0]\nx[N] = sum(u[i] for i in 1..n)",
    "grad(f[a], x[N])": "sample a in 1..n\n" + LOOP + "x[N] = x[N] - grad(f[a], x[N])",
    "weights": "sample j in 1..n weights [1, 2]\nx[N] = x[0] - grad(f[j], x[0])",
    "max(": LOOP + "assume max(norm(grad(f[i], x[0]))^2 for i in 1..n) <= 1",
}


@pytest.mark.parametrize("place", SLY)
def test_a_spec_that_tells_members_apart_is_refused_at_its_line(place):
    text = TERMS.format(SLY[place])
    with pytest.raises(pepc.PepcError, match="cannot stand for all") as caught:
        value(text, Means("n"))
    assert place in text.split("\n")[caught.value.span.line - 1]


def test_cyclic_order_has_no_theorem_for_all_counts(cli):
    ran = cli("rate", "ccd", "--over", "K", "--for-all", "p=2..inf")
    assert ran.status == 2 and "ccd:" in ran.err and "cannot stand for all" in ran.err


@pytest.mark.parametrize(
    ("ending", "cause"),
    [
        ("maximize norm(y)^2", "objective is random"),
        ("maximize norm(expect(y))^2", "mean of a vector"),
        ("choose c in [0, 1]\nmaximize expect(norm(c * y)^2)", "choice"),
        ("unique step s(v):\n    point w\n    return w\nmaximize expect(norm(s(y))^2)", "unique step"),
    ],
)
def test_what_the_means_do_not_show_is_refused(ending, cause):
    with pytest.raises(pepc.PepcError, match=cause):
        value(f"y = noise(1)\n{ending}", Means())


def test_a_subgradient_may_know_the_noise_before_it_but_not_after():
    start = "function f: LipschitzConvex(1)\npoint x\nv = f(x)\n"
    end = "maximize expect(dot(g, e))"
    assert value(start + "e = noise(1)\ng = grad(f, x)\n" + end, Means()) == pytest.approx(1, rel=1e-6)
    assert value(start + "g = grad(f, x)\ne = noise(1)\n" + end + " + 1", Means()) == pytest.approx(1, rel=1e-6)
