"""The formats of a proof say what the argument says, and keep the user's text as text."""

import functools
import json
import re
import shutil
import subprocess
from fractions import Fraction
from html.parser import HTMLParser

import numpy as np
import pytest

import pepc
from pepc.output.formats import FORMATS, render

HOSTILE = r"""# Ünï 中文 \input{missing} $ % & </pre><script>document.title = 'broken'</script> ``` ~^_ --- ≤ COMMENT
param γ = 1/2
param tag = "<img src=x>$x$ \end{proof} | `a` %"
function φ_1: Quadratic(0, 1)
xs = minimizer(φ_1)
point 点[0]
scalar é
require tag != "", "no tag"
sample s in ["<i>$\}|", "b"]
if s == "b":
    点[1] = 点[0] - γ * grad(φ_1, 点[0])
else:
    点[1] = 点[0] - grad(φ_1, 点[0])
semidefinite M: [[1, é], [é, 1]]
assume début: norm(点[0] - xs)^2 <= é
maximize expect(φ_1(点[1]) - φ_1(xs))
"""
HOSTILE_NAME = "a_b $x$ <i>&`%#{.pep"
CASES = """
point x
choose c in [1, 3, -1]
assume norm(x)^2 <= c
maximize c * norm(x)^2
"""
OWN = {"hostile": HOSTILE, "cases": CASES}
SPECS = [
    "ccd", "gd", "am", "cacd", "greedy", "residual", "proximal_gradient", "halpern", "ccd_conditions", "descent_lemma",
    "shuffled", *OWN,
]  # fmt: skip


@functools.cache
def proof_of(name, **params):
    proof = (pepc.parse(OWN[name]) if name in OWN else pepc.load(name, **params)).prove()
    if name == "hostile":
        proof._argument = proof._argument._replace(
            theorem=proof.theorem._replace(name=HOSTILE_NAME),
            notes=("A note with <u>tags</u>, $, \\relax and *stars*.",),
        )
    return proof


def number(value):
    return float(Fraction(value))


@pytest.mark.parametrize("name", SPECS)
def test_the_identity_can_be_rebuilt_from_the_json_alone(name):
    data = json.loads(proof_of(name).render("json"))
    assert (data["format"], data["version"], data["status"]) == ("pepc-proof", 1, "optimal")
    assert number(data["bound"]) == pytest.approx(data["value"], rel=1e-5)
    random = np.random.default_rng(0)
    for case in data["cases"]:
        bases = [random.normal(size=(len(basis), 3)) for basis in case["bases"]]
        scalars = random.normal(size=len(case["scalars"]))
        vectors = np.zeros((len(case["vectors"]), len(bases), 3))
        for index, terms in enumerate(case["vectors"]):
            for block, position, coefficient in terms:
                vectors[index, block] += number(coefficient) * bases[block][position]
        value = functools.partial(affine_value, scalars=scalars, vectors=vectors)
        assert all(row["equality"] or number(row["weight"]) > 0 for row in case["inequalities"])
        assert all(number(square["coefficient"]) > 0 for square in case["squares"])
        total = sum(number(row["weight"]) * value(row["slack"]) for row in case["inequalities"])
        for square in case["squares"]:
            vector = np.array([number(c) for c in square["coordinates"]]) @ bases[square["block"]]
            total += number(square["coefficient"]) * vector @ vector
        direction = 1 if data["sense"] == "maximize" else -1
        gap = -1 if case["infeasible"] else direction * (number(case["bound"]) - value(case["objective"]["form"]))
        assert total == pytest.approx(gap, abs=1e-6)


def affine_value(form, scalars, vectors):
    total = number(form["constant"]) + sum(number(c) * scalars[i] for i, c in form["values"])
    for product in form["products"]:
        left, right = (sum(number(c) * vectors[i] for i, c in product[side]) for side in ("left", "right"))
        total += number(product["coefficient"]) * (left * right)[product["blocks"]].sum()
    return total


def test_the_printed_proof_of_gradient_descent_is_an_identity():
    """Reads the text as a person would, on data that follows the method but meets no inequality."""
    random = np.random.default_rng(1)
    xs, x, gradients, values = random.normal(size=4), [random.normal(size=4)], {}, {}
    for k in range(6):
        gradients[x[k].tobytes()], values[x[k].tobytes()] = random.normal(size=4), random.normal()
        x.append(x[k] - gradients[x[k].tobytes()])
    gradients[xs.tobytes()], values[xs.tobytes()] = np.zeros(4), random.normal()
    names = {"x": x, "xs": xs, "dot": np.dot, "norm": np.linalg.norm}
    names |= {"f": lambda at: values[at.tobytes()], "grad": lambda f, at: gradients[at.tobytes()]}

    def read(formula):
        return eval(formula.replace("^", "**"), names)

    text = re.sub(r"\n {8,}(?=[-+] )", " ", proof_of("gd").render().partition("\nProof\n")[2])
    rows = re.findall(r"^ +([\d/]+)   (.*) ([<>])= (.*)$", text, re.MULTILINE)
    slacks = sum(read(w) * (read(a) - read(b)) * (1 if sign == ">" else -1) for w, a, sign, b in rows)
    squares = sum(map(read, re.findall(r"^ +([\d/]+ \* norm.*)$", text, re.MULTILINE)))
    assert len(rows) == 12
    assert "1/22 - (f(x[5]) - f(xs)) == W + S" in text
    assert slacks + squares == pytest.approx(1 / 22 - read("f(x[5]) - f(xs)"))


def test_the_default_text_of_ccd_leaves_nothing_out():
    proof = proof_of("ccd")
    text = proof.render()
    assert text.startswith("Theorem (verified bound)")
    assert "f(x[6]) - f(xs) <= 2/17" in text
    assert "only necessary" in text
    assert "abridged" not in text
    assert text.isascii()
    assert max(map(len, text.splitlines())) <= 120
    assert len(re.findall(r"\((?:xs|x\[\d\]), x\[\d\]\) +[\d/.]+", text)) == len(proof.weights) - 1


def test_a_large_proof_is_short_unless_all_of_it_is_asked_for():
    proof = proof_of("ccd", K=8)
    short, full = proof.render(), proof.render(full=True)
    assert len(short.splitlines()) <= 70
    assert "--full" in short
    assert "..." not in full
    assert full.count(">= f(") == len(proof.weights) - 1


@pytest.mark.parametrize("format", FORMATS)
def test_an_estimate_is_never_called_a_theorem(format):
    argument = proof_of("gd")._argument
    estimate = argument._replace(
        verified=False, theorem=argument.theorem._replace(bound=0.04545455), notes=("Rounding failed",)
    )
    text = render(estimate, format).rpartition(r"\begin{document}")[2]
    assert "numerical estimate" in text
    assert "Rounding failed" in text
    assert "verified bound" not in text
    assert "Theorem" not in text
    assert "verified bound" in render(argument, format)


@pytest.mark.parametrize("format", ["text", "markdown", "latex", "html"])
@pytest.mark.parametrize(("maximize", "shown"), [(True, "0.3333333334"), (False, "0.3333333333")])
def test_a_long_bound_is_rounded_to_the_true_side(format, maximize, shown):
    argument = proof_of("gd")._argument
    theorem = argument.theorem._replace(bound=Fraction(1, 3) + Fraction(1, 10**30), maximize=maximize)
    text = render(argument._replace(theorem=theorem), format)
    assert {*re.findall(r"0\.3333333+\d", text)} == {shown}
    assert f"rounded {'up' if maximize else 'down'}" in text


@pytest.mark.parametrize("format", ["text", "markdown", "latex", "html"])
def test_rounding_is_admitted_where_it_happens(format):
    assert "rounded factorization" in proof_of("cacd").render(format).replace("\n  ", " ")
    assert "rounded decimals" in proof_of("cacd").render(format)
    assert "rounded" not in proof_of("gd").render(format)


def test_cases_of_choose():
    text = proof_of("cases").render(full=True)
    assert "3 cases, 1 of them infeasible" in text
    assert "objective <= 9" in text
    assert re.search(r"Case c=-1.*-1 == W \+ S.*cannot occur", text, re.DOTALL)


def test_minimize_substitutions_and_matrices():
    assert re.search(r"f\(x\[0\]\) - f\(x\[2\]\) - 0\.19098\d* == W", proof_of("descent_lemma").render())
    assert "left minus right" in " ".join(proof_of("descent_lemma").render().split())
    assert "grad(f, x[1], 1) == 0" in proof_of("am").render()
    assert "é == dot(M[1], M[2])" in proof_of("hostile").render(full=True)


def test_an_unknown_format():
    with pytest.raises(pepc.PepcError, match="did you mean latex"):
        proof_of("gd").render("latx")


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.open, self.seen, self.attributes, self.text = [], set(), set(), ""
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.seen.add(tag)
        self.attributes |= {name for name, _ in attributes}
        self.open += [tag] * (tag not in ("meta", "br", "wbr"))

    def handle_endtag(self, tag):
        assert self.open.pop() == tag

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize("name", SPECS)
def test_html_is_well_formed_and_offline(name):
    for page in (proof_of(name).render("html"), proof_of(name)._repr_html_()):
        tags = Tags(page)
        assert not tags.open
        assert "math" in tags.seen
        assert "svg" in tags.seen or name == "cases", "only that proof has no class"
        assert not tags.seen & {"script", "link", "img", "i", "u"}
        assert not tags.attributes & {"src", "href"}


def test_hostile_text_stays_text():
    proof = proof_of("hostile")
    text = Tags(proof.render("html")).text
    assert HOSTILE_NAME in text
    assert HOSTILE.strip() in text
    assert json.loads(proof.render("json"))["spec"] == HOSTILE
    markdown = proof.render("markdown")
    assert '``a_b $x$ <i>&`%#{.pep with γ = 1/2, tag = "<img src=x>' in markdown.replace("`` ", "``")
    prose = re.sub(r"(`+).*?(?<!`)\1(?!`)", "", markdown, flags=re.DOTALL)
    assert not re.search(r"(?<!\\)<\w", prose)


def test_control_characters_do_not_reach_the_terminal():
    proof = pepc.parse(pepc.example_text("gd").replace("point x[0]", "point x[0]  # \x1b[2J\x07"), N=1).prove()
    assert not any("\x1b" in proof.render(format, full=True) for format in FORMATS)


def test_notebooks_show_mathematics():
    proof = proof_of("gd")
    assert r"\le \frac{1}{22}" in proof._repr_latex_()
    assert re.search(r"\\le 0\.04545.*numerical estimate", proof.result._repr_latex_())
    assert "unbounded" in pepc.parse("point x\nmaximize norm(x)^2").solve()._repr_latex_()
    assert "<i>" not in proof_of("hostile")._repr_latex_()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize(
    ("name", "params"), [("ccd", {"K": 8}), ("ccd_conditions", {}), ("residual", {}), ("cases", {}), ("hostile", {})]
)
def test_latex_compiles_and_fits_the_page(name, params, tmp_path):
    source = proof_of(name, **params).render("latex")
    (tmp_path / "proof.tex").write_text(source, "ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "proof.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", timeout=120)
    assert done.returncode == 0, done.stdout[-2000:]
    assert not re.search("Overfull|Missing character", (tmp_path / "proof.log").read_text(errors="replace"))
    assert source.count(r"\begin{theorem}") == source.count(r"\end{proof}") == 1
    if name == "hostile" and shutil.which("pdftotext"):
        text = subprocess.check_output(["pdftotext", "proof.pdf", "-"], cwd=tmp_path, text=True)
        assert all(words in text for words in ("<u>tags</u>, $,", r"\relax", "*stars*"))
