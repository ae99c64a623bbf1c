"""A typeset statement reads as one in a paper, and says exactly what the text says."""

import re
import shutil
import subprocess
from fractions import Fraction

import numpy as np
import pytest
from example_lists import WITH_A_TREE
from read_latex import Reader, spec_of
from typeset_statements import typeset_statement, with_a_clause_less

import pepc
from pepc.checker.finite_theorem import theorem_of
from pepc.ir import formula as fm
from pepc.ir.formula import Label
from pepc.output.markup.latex import inline
from pepc.output.typesetting.class_words import WORDS
from pepc.output.typesetting.step_words import Steps
from pepc.spec import library
from pepc.spec.gallery import example_names
from pepc.spec.statements import ClassDefinition

SMOOTH = "function f: SmoothConvex(1)\nxs = minimizer(f)\npoint x[0]\nassume norm(x[0] - xs) <= 1\n"
BLOCKS = "blocks 2\n" + SMOOTH.replace("SmoothConvex(1)", "BlockSmoothConvex([1, 4])")


def descent(steps, start=SMOOTH, step="h[k+1] * grad(f, x[k])"):
    return f"{start}h = {steps}\nfor k in 0..len(h)-1:\n    x[k+1] = x[k] - {step}\nmaximize f(x[len(h)]) - f(xs)"


# The lines of these invite a recursion that would be wrong.
TEMPTING = {
    "one step differs": descent("[1, 1, 1/2, 1, 1]"),
    "the last step differs": descent("[1, 1, 1, 1, 3/2]"),
    "a ratio that ends": descent("[1/2, 1/3, 1/4, 1/5, 1]"),
    "a step of zero": descent("[0, 1/4, 1/2, 3/4, 1]"),
    "steps of both signs": descent("[-1/2, 1/2, -1/3, 1]"),
    "a cycle that breaks": descent("[1, 2, 1, 2, 2]", BLOCKS, "grad(f, x[k], h[k+1]) / h[k+1]^2"),
    "a cycle from the second block": descent("[2, 1, 2, 1]", BLOCKS, "grad(f, x[k], h[k+1]) / h[k+1]^2"),
    "a stale gradient": descent("[0, 1, 2, 2, 4]", step="grad(f, x[h[k+1]])"),
    "letters that are taken": descent("[1, 1/2, 3/2, 1]", SMOOTH + "point k, gamma\nassume norm(k - gamma) <= 1\n"),
    "a gap in the hypotheses": descent("[1, 1, 1, 1, 1]")
    + "\nfor k in [0, 1, 2, 4]:\n    assume norm(grad(f, x[k])) <= 1/20",
    "a name bound again": SMOOTH + "y = x[0]\nfor k in 1..4:\n    y = y - grad(f, y) / k\nmaximize f(y) - f(xs)",
    "one name in two spellings": SMOOTH + "x0 = x[0] - grad(f, x[0])\nx_0 = x0 - grad(f, x0)\n"
    "xstar = x_0 - grad(f, x_0)\nmaximize f(xstar) - f(xs)",
}
READ_BACK = [
    "accelerated_proximal_point", "am", "bregman_proximal_point", "cacd", "ccd_all", "ccd_nonconvex", "chebyshev",
    "conjugate_gradient", "davis_yin_monotone", "dca", "descent_lemma", "dykstra", "eps_subgradient_method", "fista",
    "frank_wolfe", "gd_linear_map", "gd_quadratic_growth", "gd_silver", "halpern", "halpern_contractive", "heavy_ball",
    "item", "ogm", "online_gradient", "past_extragradient", "point_saga", "residual", "resolvent_accelerated",
    "subgradient",
]  # fmt: skip


def problem_of(name):
    return pepc.load(name) if name in example_names() else pepc.parse(TEMPTING.get(name, name))


def theorem(name):
    return theorem_of(problem_of(name)._spec, Fraction(1, 3))


def statement(name):
    """In LaTeX, without what only lays it out."""
    return " ".join(re.sub(r"\\qquad|&|\\allowbreak", " ", typeset_statement(theorem(name), "latex")).split())


def agrees(name, latex):
    return pepc.parse(spec_of(latex)).solve().value == pytest.approx(problem_of(name).solve().value, rel=2e-6)


@pytest.mark.parametrize("name", [*(pytest.param(name, marks=pytest.mark.slow) for name in READ_BACK), *TEMPTING])
def test_the_latex_read_back_as_a_problem_has_the_bound_of_the_spec(name):
    assert agrees(name, typeset_statement(theorem(name), "latex"))


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [("fista", "t_0 &= 1", "t_0 &= 2"), ("ccd_all", r"k = 0, \dots, 3", "k = 2, 3"), ("halpern", "k + 2", "k + 3")],
)
def test_a_wrong_statement_would_be_noticed(name, old, new):
    latex = typeset_statement(theorem(name), "latex")
    assert old in latex
    assert not agrees(name, latex.replace(old, new))


@pytest.mark.parametrize("name", ["ccd_lasso", "inexact_proximal_point", "mirror_descent", "rcd_importance", "saga"])
def test_each_clause_shows(name):
    whole = typeset_statement(theorem(name), "markdown")
    shorter = [typeset_statement(less, "markdown") for less in with_a_clause_less(theorem(name))]
    assert shorter and whole not in shorter


DRAWN = BLOCKS + "for k in 0..2:\n    sample l in 1..2{}\n    x[k+1] = x[k] - grad(f, x[k], l) / l^2\n"
MEAN = "maximize expect(f(x[3]) - f(xs))"
LIPSCHITZ = SMOOTH.replace("SmoothConvex", "LipschitzConvex")
SAID = [
    ("gd", r"$f$ is convex and $1$-smooth"),
    ("gd", r"x_{k+1} = x_{k} - \nabla f(x_{k}), k = 0, \dots, 4."),
    ("ccd", r"x_{k+1} = x_{k} - \nabla_{\ell_{k}} f(x_{k}), k = 0, \dots, 5,"),
    ("fista", r"t_{k+1} = \tfrac{1}{2} (1 + \sqrt{1 + 4 t_{k}^2}), k = 0, \dots, 3,"),
    ("fista", r"0 \in \nabla f(x_{\star}) + \partial h(x_{\star})"),
    ("fista", r"$x_{\star}, x_1, \dots , x_4 \in \operatorname{dom} \partial h$"),
    ("frank_wolfe", r"x_{k+1} = x_{k} + \frac{2}{k + 2} (s_{k} - x_{k}), k = 0, \dots, 3."),
    ("subgradient", r"$\tilde{\nabla}f(x)$ is any element of $\partial f(x)$, chosen anew at each use"),
    ("mirror_descent", r"s_{k+1} = s_{k} - \gamma \tilde{\nabla}f(x_{k}) \in \partial h(x_{k+1})"),
    ("inexact_proximal_point", r"\mathit{gap}_{k} = \tfrac{1}{2} \lVert x_{k+1} - x_{k} + v_{k} \rVert^2"),
    ("inexact_gd", r"is any vector within $\varepsilon \Vert g\Vert$ of a (sub)gradient $g$"),
    ("halpern_inconsistent", "nonexpansive, with the infimal displacement vector $v$"),
    ("ccd_projected", "each of which is the indicator function of a set that is closed and convex, of diameter"),
    ("greedy", "Then, in each case,"),
    ("racd", r"$i_0, \dots , i_3$ be drawn independently and uniformly from $\lbrace 1, 2\rbrace$"),
    ("racd", r"z_{k+1} = z_{k} - \frac{1}{2 \theta_{k}} \nabla_{i_{k}} f(y_{k}), k = 0, \dots, 3,"),
    (DRAWN.format(" weights [1, 3]") + MEAN, r"with the probabilities $\tfrac{1}{4}, \tfrac{3}{4}$"),
    (DRAWN.format("") + MEAN, r"x_{k+1} = x_{k} - \gamma_{i_{k}} \nabla_{i_{k}} f(x_{k})"),
    (DRAWN.format("") + MEAN, r"(\gamma_1, \gamma_2) = (1, \tfrac{1}{4})"),
    (
        "point c, x\nfunction C: Indicator(R=2, center=c)\nmaximize C(x)",
        "the set $C$ is closed and convex, within the distance $2$ of $c$",
    ),
    (
        "operator A: Monotone()\nfunction h: Convex()\npoint x\nmaximize norm(resolvent(A + h, x, t=2) - A(x))^2",
        r"\tilde{A}(x)",
    ),
    (
        SMOOTH + 'y, v, e = inexact_prox(f, x[0], 2, "step")\nassume e <= 1\nmaximize f(y) - f(xs)',
        r"y = x_0 - 2 v\text{ and } e = 2 (f(y) - f(u) - \langle v, y - u \rangle )\text{ for some }",
    ),
    (LIPSCHITZ + "maximize norm(eps_subgradient(f, x[0], 1))^2", r"at any point $y$ with $f(x) - f(y) - \langle g"),
]


def squeezed(tex):
    return re.sub(r"\s|\\\\ *\\quad \{\}", "", tex)


@pytest.mark.parametrize(("name", "words"), SAID, ids=range(len(SAID)))
def test_what_a_statement_says(name, words):
    assert squeezed(words) in squeezed(statement(name))


@pytest.mark.parametrize(
    "spec",
    [
        DRAWN.format(" weights [1, k + 1]") + MEAN,
        DRAWN.format(" weights [1, l]").replace("for k", "l = 1\nfor k") + MEAN,
        LIPSCHITZ + "for k in 0..2:\n    sample c in 1..2\n    x[k+1] = x[k] - c * grad(f, x[k])\n" + MEAN,
    ],
    ids=["chances that change", "a chain", "a choice"],
)
def test_only_independent_draws_without_choices_become_random_variables(spec):
    assert "drawn" not in statement(spec)
    assert r"x_3^{\mathrm{(2,2,2)}} =" in statement(spec)


@pytest.mark.parametrize(
    ("name", "tex"),
    [
        ("xs", r"x_{\star}"), ("xstar", r"x_{\star}"), ("x_star", r"x_{\star}"), ("x0", "x_0"), ("x_12", "x_{12}"),
        ("mu", r"\mu"), ("rho2", r"\rho_2"), ("eps", r"\varepsilon"), ("xbar", r"\bar{x}"), ("y_hat_1", r"\hat{y}_1"),
        ("x_prev", r"x_{\mathrm{prev}}"), ("gap", r"\mathit{gap}"), ("loss", r"\mathit{loss}"),
        ("_x", r"\mathit{\_x}"),
        (Label("L", (0,)), "L_0"), (Label("theta", version=3), r"\theta_2"),
        (Label("x", (fm.total([fm.name("k"), fm.number(1)]),)), "x_{k+1}"),
    ],
)  # fmt: skip
def test_a_name(name, tex):
    assert inline([fm.name(name)]) == f"${tex}$"


def test_different_names_stay_different():
    names = ["x0", "x_0", "xs", "xstar", "x_star", "alpha", "α", "eps", "epsilon", "x", "step.x", "x_k", "x00"]
    names += [Label("x", (0,)), Label("x", version=1), Label("x", (0,), 1), Label("x", (0, 0)), Label("α", version=1)]
    names += [Label("alpha", version=1), Label("step.x", version=1), Label("x", (1,))]
    for listed in (names, names[::-1], [*names, Label("x", (fm.name("k"),))]):
        shown = inline([part for name in listed for part in (fm.name(name), "|")]).split(r"\texttt{\symbol{124}}")
        assert len(set(shown[:-1])) == len(listed)


def test_each_bundled_class_and_step_has_its_words():
    steps = Steps(fm.name("u"), lambda total: None)
    for name in library.names():
        if isinstance(definition := library.definition(name), ClassDefinition):
            constants = {parameter.name for parameter in definition.parameters} - {"conditions", "alpha"}
            assert set(re.findall(r"\{(\w+)\}", WORDS[name])) == constants, name
        else:
            assert steps.single(name) or steps.several(name), name


def test_nothing_of_the_source_shows(tmp_path):
    spec = "# Łojasiewicz — ‖x‖²\nfunction f: SmoothConvex(1)\nxstar = minimizer(f)\npoint x0\nx_1 = x0 - grad(f, x0)\n"
    (tmp_path / "one.pep").write_text(spec + "assume norm(x0 - xstar)^2 <= 1\nmaximize f(x_1) - f(xstar)", "utf-8")
    proof = pepc.load(tmp_path / "one.pep").prove()
    for format in ("latex", "markdown"):
        text = proof.render(format)
        assert r"x_1 = x_0 - \nabla f(x_0)" in text
        assert r"f(x_1) - f(x_{\star}) \le \frac{R^2}{6}" in text
        assert not re.search(rf"xstar|x0|U\+|grad|SmoothConvex|{re.escape(tmp_path.name)}", text)
    assert tmp_path.name not in proof.render("html")


def test_the_typeset_proof_of_one_step_is_an_identity():
    """Its slacks, weights and squares, as a reader finds them, on data that meets no inequality."""
    latex = " ".join(pepc.load("gd", N=1).prove().render("latex").partition(r"\begin{proof}")[2].split())
    latex = re.sub(r"\\\\ *&(?:\\qquad)?\\quad \{\}", " ", latex).replace("&", "")
    random = np.random.default_rng(2)
    xs, x0, g0, g1 = random.normal(size=(4, 3))
    data = {x.tobytes(): (random.normal(), g) for x, g in ((xs, 0 * xs), (x0, g0), (x0 - g0, g1))}
    names = {"x_star": xs, "x_0": x0, "x_1": x0 - g0, "dot": np.dot, "norm": np.linalg.norm}
    names |= {"f": lambda x: data[x.tobytes()][0], "grad": lambda f, x: data[x.tobytes()][1]}

    def value(pattern, **more):
        tex = re.sub(r"Q\((.*?), (.*?)\)", r"\\langle Q, \1, \2 \\rangle", re.search(pattern, latex)[1])
        return eval(Reader(tex, {"f"}, {}).sum().replace("^", "**").replace("dot(Q,", "Q("), names | more)

    names["A"] = value(r"A := (.*?) \\ge 0")
    names["Q"] = lambda x, y: value(r"Q\(x, y\) := (.*?) \\ge 0", x=x, y=y)
    identity = r"expanding that \\begin\{align\*\} "
    assert value(identity + "(.*?) =") == pytest.approx(value(identity + r".*? = (.*?)\. \\end"))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_statements_go_into_a_journal_page_with_no_macro(tmp_path):
    statements = [typeset_statement(theorem(name), "latex") for name in WITH_A_TREE]
    preamble = r"\documentclass{article}\usepackage{amsmath,amssymb}\newtheorem{theorem}{Theorem}\textwidth=12.2cm"
    (tmp_path / "paper.tex").write_text("\n".join([preamble, r"\begin{document}", *statements, r"\end{document}"]))
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", timeout=120)
    assert done.returncode == 0, done.stdout[-2000:]
    assert not re.search("Overfull|Missing character", (tmp_path / "paper.log").read_text(errors="replace"))
