"""A theorem for all horizons, typeset, says what its spec says."""

import functools
import re
import shutil
import subprocess

import pytest
from read_latex import spec_of
from typeset_statements import typeset_method

import pepc
from pepc.output.typesetting.paper_expressions import NoNotation

START = "param N = 3\nfunction f: SmoothConvex(1)\nxs = minimizer(f)\n"
AGAIN = START + "point x\nassume norm(x - xs)^2 <= 1\nfor k in 1..N:\n    g = grad(f, x)\n    x = x - g\n"
AGAIN += "maximize f(x) - f(xs)"
TWO_AT_ONCE = START + "point x\ny = x\nassume norm(x - xs)^2 <= 1\nfor k in 0..N-1:\n"
TWO_AT_ONCE += "    x, y = y - grad(f, y), x\n    z = (x + y) / 2\nmaximize f(x) - f(xs)"
INDEXED = START + "point x[0]\nassume norm(x[0] - xs)^2 <= 1\nfor k in 0..N-1:\n    x[k+1] = x[k] - grad(f, x[k])\n"
GOAL = "maximize f(x[N]) - f(xs)"
OWN = {"bound again": AGAIN, "two at once": TWO_AT_ONCE}


@functools.cache
def rate_of(spec):
    return pepc.parse(spec).rate("N")


def squeezed(tex):
    return re.sub(r"\s|&|\\\\\s*&(?:\\qquad)?\\quad \{\}|\\qquad", "", tex)


@pytest.mark.parametrize("name", ["am", "chebyshev", "fista", "frank_wolfe", "halpern", "item", "subgradient", *OWN])
def test_the_latex_read_back_at_one_horizon_has_the_bound_of_the_spec(name):
    problem = pepc.parse(OWN[name]) if name in OWN else pepc.load(name)
    horizon = "K" if name == "am" else "N"
    read = pepc.parse(spec_of(typeset_method(problem, horizon), **{horizon: problem.params[horizon]}))
    assert read.solve().value == pytest.approx(problem.solve().value, rel=2e-6)


@pytest.mark.parametrize(
    "spec",
    [
        INDEXED + "    x[k+1] = x[k+1] - grad(f, x[k+1])\n" + GOAL,
        INDEXED + "x[2] = x[0]\n" + GOAL,
        INDEXED + "for j in -2..0:\n    x[j] = xs\n" + GOAL,
        INDEXED + "    x[0] = x[k]\n" + GOAL,
        INDEXED + "    y[k % 2] = x[k]\n" + GOAL,
        INDEXED + "    if k > 1:\n        x[k+1] = x[k]\n" + GOAL,
        INDEXED + "    if k > 0:\n        y[k] = xs\n    else:\n        y[k+1] = x[0]\n" + GOAL,
        INDEXED + "    if k > 1:\n        y = x[k]\n" + GOAL,
        INDEXED + "    y[k] = xs\ny[N-1] = x[0]\n" + GOAL,
        INDEXED + "    y[N-k] = xs\ny[1] = x[0]\n" + GOAL,
        INDEXED + "    y = x[k]\nassume f(y) <= f(xs)\n" + GOAL,
        INDEXED + "assume f(x[k]) <= f(xs)\n" + GOAL,
        INDEXED + "c = 1\nc = 2\nassume f(x[0]) - f(xs) <= c\n" + GOAL,
        INDEXED + "semidefinite [[1, f(x[0])], [f(x[0]), 1]]\n" + GOAL,
        INDEXED + "step near(y):\n    point z\n    assume norm(z - y) <= 1\n    return z\nu = near(xs)\n" + GOAL,
        AGAIN.replace("x - g\n", "x - g\n    x = x - g\n"),
        AGAIN.replace("maximize", "for j in 1..N:\n    x = x / 2\nmaximize"),
    ],
    ids=range(17),
)
def test_what_mathematics_might_say_otherwise_is_not_translated(spec):
    with pytest.raises(NoNotation):
        typeset_method(pepc.parse(spec), "N")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("fista", "Suppose that $h$ has a subgradient wherever its value is taken."),
        ("racd", r"l_{k} \text{ be drawn uniformly from } \lbrace 1, \dots, p \rbrace"),
        ("racd", "Each draw is independent of all that is defined before it."),
        ("no_lips_nonconvex", "the subdifferential of a sum in a step is the sum of those of its terms"),
        ("sgd", r"\sum_{i=1}^{n} \nabla f_{i}(x_{\star}) = 0"),
    ],
)
def test_what_the_spec_supposes_in_passing_is_said(name, words):
    assert squeezed(words) in squeezed(typeset_method(pepc.load(name), "N"))


def test_the_theorem_and_the_induction_of_gradient_descent():
    latex = squeezed(rate_of(INDEXED + GOAL).render("latex"))
    for words in (
        r"Let $N \ge 1$ be an integer and $R > 0$.",
        r"x_{k+1} = x_{k} - \nabla f(x_{k}), k = 0, \dots, N - 1.",
        r"f(x_{N}) - f(x_{\star}) \le \frac{R^2}{4 N + 2}",
        r"V_{k} - V_{k+1} = 2 Q(x_{\star}, x_{k}) +",
    ):
        assert squeezed(words) in latex


def test_a_theorem_for_ranges_has_each_piece_with_its_range():
    """The worst case of one step is the larger of L / (4 h + 2) and L (1 - h)^2 / 2, and the two meet at h = 3/2."""
    latex = squeezed(pepc.load("gd", N=1).prove(for_all={"h": (0, 2)}).render("latex"))
    low = r"for $0 \le h \le \frac{3}{2}$, \[ f(x_{N}) - f(x_{\star}) \le \frac{L R^2}{4 h + 2}"
    high = r"for $\tfrac{3}{2} \le h \le 2$, \[ f(x_{N}) - f(x_{\star}) \le \frac{L R^2 (h - 1)^2}{2}"
    assert squeezed(low) in latex and squeezed(high) in latex


def test_a_name_that_is_bound_again_has_the_index_of_the_statement_in_the_proof():
    """Its loop starts at 1, so the value after k passes is the entry k + 1."""
    indexed, again = (
        squeezed(rate_of(spec).render("latex").partition("{proof}")[2]) for spec in (INDEXED + GOAL, AGAIN)
    )
    shifted = {"x_0": "x_1", "x_{k}": "x_{k+1}", "x_{k+1}": "x_{k+2}", "x_{N}": "x_{N+1}"}
    assert again == re.sub(r"x_(?:0|\{[kN+1]+\})", lambda match: shifted[match[0]], indexed)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_a_spec_with_no_notation_is_listed_and_compiles(tmp_path):
    proof = rate_of(INDEXED + "if N > 0 or N < 0:\n    assume f(x[0]) - f(xs) <= 100\n" + GOAL)
    assert "assume f(x[0]) - f(xs) <= 100" in proof.render("markdown")
    (tmp_path / "proof.tex").write_text(proof.render("latex"), "ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "proof.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", timeout=120)
    assert done.returncode == 0, done.stdout[-2000:]
