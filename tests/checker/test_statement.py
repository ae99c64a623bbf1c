"""A printed theorem is true as it stands, in every format."""

import json
import re
from fractions import Fraction

import pytest
from places import FIXTURES
from read_back import specs_of
from typeset_statements import typeset_statement, with_a_clause_less

import pepc
from pepc.ir.notation import text

SMOOTH = "function f: SmoothConvex(1)\nxs = minimizer(f)\npoint x\n"
# A spec, its worst case, and lines that its theorem must have.
STATED = {
    "vanishing": (
        "function C: Indicator(1)\npoint x, z\nassume project(C, z) == z\ny = project(C, x)\nmaximize norm(y - z)^2",
        1,
        ["project(C, z) == z", "project(C, z), y in the domain of C, which has a subgradient there"],
    ),
    "choose": (
        SMOOTH + "choose R in [1, 2]\nassume norm(x - xs) <= R\ny = x - grad(f, x)\nmaximize f(y) - f(xs)",
        4 / 6,
        ["norm(x - xs)^2 <= 1", "norm(x - xs)^2 <= 4"],
    ),
    "adjoint": (
        "operator A: Linear(1)\npoint y\nassume norm(y) <= 1\nmaximize norm(adjoint(A)(y))^2",
        1,
        ["operator A in Linear(1)"],
    ),
    "center": (
        "point c, x\nfunction C: Indicator(R=1, center=c)\ny = project(C, x)\nmaximize norm(y - c)^2",
        1,
        ["function C in Indicator(R=1, center=c)"],
    ),
    "rebound": (
        "point x\nassume norm(x) <= 1\ns = 0\nfor k in 0..2:\n    s = s + x / 3\nmaximize norm(s)^2",
        1,
        ["s#4 = s#3 + 1/3 * x", "norm(s#4)^2 <= 1"],
    ),
    "exact": (
        "param mu = 1/1000\nfunction f: SmoothStronglyConvex(mu, 1)\nxs = minimizer(f)\npoint x\n"
        "y = x - grad(f, x)\nmaximize norm(y - xs)^2 - (1 - mu)^2 * norm(x - xs)^2",
        0,
        ["norm(y - xs)^2 - 998001/1000000 * norm(x - xs)^2 <= 0"],
    ),
    "irrational": (
        "param R = (1 + sqrt(5)) / 2\npoint x\nassume norm(x)^2 <= R\nmaximize 0.123456789 * norm(x)^2",
        0.123456789 * (1 + 5**0.5) / 2,
        ["R = 1/2 * (1 + sqrt(5))", "norm(x)^2 <= R"],
    ),
    "own class": (
        "class Short(r) of operator T:\n    forall x: assume norm(T(x)) <= r\n"
        "operator T: Short(2)\npoint x\nmaximize norm(T(x))^2",
        4,
        ["operator T in the spec's class Short(2)", "for all u in points(T): norm(T(u))^2 <= 4"],
    ),
    "own step": (
        "step near(x):\n    point y\n    assume norm(y - x) <= 2\n    return y\npoint x\nz = near(x)\n"
        "maximize norm(z - x)^2",
        4,
        ["points x, z", "norm(z - x)^2 <= 4"],
    ),
    "one of several proximal points": (
        "function f: Smooth(1)\npoint x\nmaximize 1 + norm(prox(f, x, 2) - prox(f, x, 2))^2",
        1,
        ["p = prox(f, x, 2)", "1 + norm(p - p)^2 <= 1"],
    ),
    "minimizer of a class": (
        "function f: ConvexQuadraticGrowth(1)\npoint x\ng = grad(f, x)\nassume norm(g) <= 1\nmaximize norm(g)^2",
        1,
        ["g = grad(f, x)", "grad(f, minimizer) == 0"],
    ),
    "symmetric": (
        "point x, y\nsemidefinite [[1, dot(x, y)], [dot(y, x), 1]]\nmaximize dot(x, y)",
        1,
        ["semidefinite [[1, dot(x, y)], [dot(y, x), 1]]"],
    ),
}


def squeezed(words):
    return "".join(words.split())


@pytest.mark.parametrize("name", STATED)
def test_every_format_has_every_line(name, tmp_path, cli):
    spec, worst, wanted = STATED[name]
    proof = pepc.parse(spec).prove()
    assert float(proof.bound) == pytest.approx(worst, rel=1e-5, abs=1e-12)
    whole = proof.theorem.text(full=True)
    assert set(wanted) <= {line.strip() for line in whole.split("\n")}

    assert squeezed(whole.partition("\n")[2]) in squeezed(proof.render(full=True).partition("\nProof\n")[0])
    assert json.loads(proof.render("json"))["claim"] == whole
    proof.save_certificate(tmp_path / "proof.json")
    assert whole in cli("verify", tmp_path / "proof.json").out
    for format in ("markdown", "latex", "html"):
        whole = typeset_statement(proof.theorem, format)
        # With constants that only scale, a method is typeset from its spec, as in a theorem for all horizons.
        assert (whole in proof.render(format)) == (name not in ("adjoint", "rebound"))
        assert all(typeset_statement(less, format) != whole for less in with_a_clause_less(proof.theorem))


def test_the_claim_of_solve_is_that_of_the_theorem():
    assert str(pepc.parse(STATED["rebound"][0]).solve()).startswith("norm(s#4)^2 <= ")
    result = pepc.parse("point x\nassume norm(x) <= 1\nmaximize (2/3)^50 * norm(x)^2 + 1e-9 * norm(x)^2").solve()
    assert str(result).startswith("c * norm(x)^2 + 0.000000001 * norm(x)^2 <= ")
    assert f"where c = {2**50} / {3**50}\n" in str(result)
    assert rf"\frac{{{2**50}}}{{{3**50}}}" in result._repr_latex_()


def test_a_rounded_parameter_is_called_so():
    assert "with R of about 1.618034:" in str(pepc.parse(STATED["irrational"][0]).prove().theorem)


def test_an_abridged_statement_says_what_it_leaves_out():
    spec = "point x[0]\nfor k in 1..20:\n    point x[k]\n    assume norm(x[k] - x[k-1]) <= 1\n"
    proof = pepc.parse(spec + "maximize norm(x[20] - x[0])^2").prove()
    assert float(proof.bound) == pytest.approx(400, rel=1e-5)
    for short in (str(proof.theorem), proof.render(), proof._repr_latex_()):
        assert "and 12 more, not shown here" in short
        assert "Then, with all that is not shown," in short
    assert "not shown" not in proof.theorem.text(full=True) + proof.render(full=True) + proof._repr_html_()


def test_a_released_certificate_states_the_hypothesis_that_it_rests_on():
    """For C = [0, 1], f = u^2 / 2 and x = 10 the distance is 10. Version 1 evaluated C at the start of argmin."""
    theorem = pepc.verify(FIXTURES / "certificate-v1-argmin_start.json")
    statement = theorem.text(full=True)
    assert "x, y in the domain of C" in statement
    assert pepc.parse(specs_of(statement)[""]).solve().value == pytest.approx(1, rel=1e-6)
    assert pepc.parse(theorem.spec).solve().value is None


def test_a_pick_keeps_its_spaces_and_the_released_spelling_verifies(cli):
    theorem = pepc.verify(FIXTURES / "certificate-v1-spaced_label.json")
    assert "shortstep" in (FIXTURES / "certificate-v1-spaced_label.json").read_text()
    assert 'm="short step"' in str(theorem)
    assert [branch.picks for branch in pepc.parse(theorem.spec).solve().branches] == [
        ('m="short step"',),
        ('m="long step"',),
    ]
    alike = 'sample s in ["a b", "ab"]\nchoose o in [[1, "c d"]]\nmaximize 1'
    assert pepc.parse(alike).solve().picks == ('o{#1}=[1,"c d"]', 'o{#2}=[1,"c d"]')


def test_a_long_recursion_of_constants_prints():
    spec = "t = 1\nfor k in 1..600:\n    t = [(1 + sqrt(1 + 4 * t^2)) / 2][1]\npoint x\nassume norm(x) <= 1\n"
    statement = pepc.parse(spec + "maximize norm(x)^2 / t").solve()._outcome.spec.models[0].statement()
    assert len(statement.clauses) > 600
    assert not re.search(r"\d\.\d", " ".join(text(clause.formula) for clause in statement.clauses))


@pytest.mark.parametrize(
    ("upper", "lower", "worst"),
    [
        ("dot(x + y, x - y)", "norm(x)^2 - norm(y)^2", 1),
        ("dot(2 * x, y)", "2 * dot(y, x)", 1),
        ("dot(x, z)", "dot(x, y)", 1),
        ("dot(x, y)", "norm(x)^2", None),
        ("dot(x, y)", "dot(y, x) + 1", None),
        ("dot(x, y)", "dot(block(y, 1), x)", None),
    ],
)
def test_a_matrix_is_symmetric_by_its_values(upper, lower, worst):
    spec = f"blocks 2\npoint x, y, z\nassume z == y\nsemidefinite [[1, {upper}], [{lower}, 1]]\nmaximize {upper}"
    if worst is None:
        with pytest.raises(pepc.PepcError, match="must be symmetric"):
            pepc.parse(spec)
    else:
        assert pepc.parse(spec).solve().value == pytest.approx(Fraction(worst), rel=1e-6)


DECENTRALIZED = """
n, N, lam = 3, 10, 0.92
for i in 1..n:
    function f[i]: LipschitzConvex(1)
F = sum(f[i] for i in 1..n) / n
xs = minimizer(F)
point start
for i in 1..n:
    x[i, 0] = start
for k in 0..N - 1:
    m[k] = sum(x[i, k] for i in 1..n) / n
    for i in 1..n:
        point y[i, k]
        x[i, k+1] = y[i, k] - grad(f[i], x[i, k]) / sqrt(N)
        if k == 0:
            assume y[i, k] == start
    assume sum(y[i, k] for i in 1..n) / n == m[k]
step inner(k, l, a, b): return sum(dot(a[i] - m[k], b[i] - m[l]) for i in 1..n)
for k in 1..N - 1:
    X[k], Y[k] = [x[i, k] for i in 1..n], [y[i, k] for i in 1..n]
for k in 1..N - 1:
    for l in k + 1..N - 1:
        assume inner(k, l, X[k], Y[l]) == inner(l, k, X[l], Y[k])
semidefinite [[lam^2 * inner(k, l, X[k], X[l]) - inner(k, l, Y[k], Y[l]) for k in 1..N - 1] for l in 1..N - 1]
assume norm(start - xs)^2 <= 1
maximize F(sum(x[i, k] for i in 1..n for k in 0..N) / (n * (N + 1))) - F(xs)
"""


def test_decentralized_subgradient_descent():
    """Colla and Hendrickx give 0.85 for this spectral bound."""
    assert pepc.parse(DECENTRALIZED).solve().value == pytest.approx(0.849242, rel=2e-6)
