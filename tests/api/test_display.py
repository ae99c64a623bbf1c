"""What objects show in a notebook. It needs no IPython."""

import base64
import inspect
import json
import pickle
import pydoc
import re
from fractions import Fraction
from xml.etree import ElementTree

import pytest
from places import FIXTURES

import pepc
from pepc.api.building.calls import BUILTINS
from pepc.checker import verification
from pepc.spec import library
from pepc.studies.tuning import answer


def html_of(thing):
    """It is well formed, runs no script, and goes with a short repr."""
    page = thing._repr_html_()
    tree = ElementTree.fromstring(re.sub(r"<(wbr|br|img[^>]*)>", r"<\1/>", page))
    assert "mathjax_ignore" in tree.get("class") and not tree.findall(".//script")
    assert len(repr(thing)) < 160 and "\n" not in repr(thing)
    return page


def words(thing):
    """With no spaces, and without what is folded."""
    return re.sub(r"<style>.*?</style>|<details.*?</details>|<[^>]*>|\s", "", _decoded(html_of(thing)), flags=re.DOTALL)


def _decoded(page):
    return re.sub(r"&#(\d+);", lambda match: chr(int(match[1])), page)


def has_a_picture(thing):
    found = re.findall(r'src="data:image/png;base64,([^"]*)"', html_of(thing))
    return any(base64.b64decode(data).startswith(b"\x89PNG") for data in found)


def test_a_problem_shows_its_method_at_its_own_parameters():
    shown = words(pepc.load("gd", N=7))
    assert "LetN=7" in shown and "xk+1=xk−hL∇f(xk)" in shown and "largestpossiblevalueoff(xN)−f(x⋆)" in shown
    assert "leastpossible" in words(pepc.parse("point x\nminimize norm(x)^2"))
    assert "windowof2" in words(pepc.load("gd", window=2))


def test_a_spec_with_no_notation_is_listed():
    assert "x=x/2" in words(pepc.parse("point x\nassume norm(x)^2 <= 1\nx = x / 2\nmaximize norm(x)^2"))


def test_a_method_shows_at_every_stage():
    m = pepc.Method()
    f, x = m.function("f", m.SmoothConvex(1)), m.point("x")
    y = m.let("y", x - m.grad(f, x))
    assert "y=x−∇f(x)" in words(m) and "Weask" not in words(m)
    m.maximize(f(y) - f(x))
    assert "valueoff(y)−f(x)" in words(m)
    m.assume(f(x) * f(y) <= 1)
    assert "assumef(x)*f(y)" in words(m)


def test_only_a_verified_bound_is_called_a_theorem():
    proof = pepc.load("gd", N=3).prove()
    assert "Theorem(verifiedbound)" in words(proof.theorem) and "f(x3)−f(x⋆)≤114" in words(proof.theorem)
    for estimate in (proof.result, proof.theorem._replace(bound=1 / 14)):
        assert "numericalestimate" in words(estimate) and "≤0.07142857" in words(estimate)
        assert "Theorem" not in words(estimate)
    assert "Nobound" in words(pepc.parse("point x\nmaximize norm(x)^2").solve())


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("certificate-v1-ccd", ["Then", "onlynecessary"]),
        ("certificate-v4-rcd", ["𝔼[f(xN)−f(x⋆)]≤", "bymeans"]),
        ("chain-v4-gd", ["f(xN)−f(x⋆)≤", "window"]),
        ("general-v2-gd", ["N≥1beaninteger", "f(xN)−f(x⋆)≤"]),
        ("general-v4-rcd", ["p≥2beanywholenumber", "bymeans"]),
        ("witness-v2-gd", ["thereare", "forwhich", "≥"]),
    ],
)
def test_each_kind_of_theorem_displays_and_stays_the_checkers_own(name, parts):
    theorem, checked = (verify(FIXTURES / f"{name}.json") for verify in (pepc.verify, verification.verify))
    shown = words(theorem)
    assert [part for part in parts if part not in shown] == [] and "<math>" in html_of(theorem)
    assert isinstance(theorem, type(checked)) and theorem.text() == checked.text() == str(theorem)
    assert html_of(pickle.loads(pickle.dumps(theorem))) == html_of(theorem)


def test_a_long_number_does_not_fill_a_repr():
    theorem = pepc.load("gd", N=1).prove().theorem
    assert repr(theorem) == "Theorem(gd, bound=Fraction(1, 6))"
    assert repr(theorem._replace(bound=Fraction(10**300 + 1, 4 * 10**300))).endswith("bound=about 0.2500000)")
    assert repr(pepc.load("gd_steps", N=40)) == "Problem(gd_steps, N=40, h=..., L=1)"


def test_a_failed_search_says_why_and_what_to_do_in_python():
    shown = words(pepc.load("gd").rate("N", claim="1 / (5 * N + 2)"))
    assert "Notheoremwasfound" in shown and "failsatN=1" in shown and "istheargumentclaim" in shown


def test_the_users_text_stays_text(tmp_path):
    path = tmp_path / "<img>&$x$.pep"
    path.write_text('# <script>\nparam s = "<script>"\npoint x\nassume norm(x)^2 <= 1\nmaximize norm(x)^2', "utf-8")
    problem = pepc.load(path)
    for thing in (problem, problem.prove().theorem):
        assert "&lt;script&gt;" in thing._repr_html_() and not re.search("<script|<img", thing._repr_html_())


def test_a_witness_is_drawn_without_the_search_for_functions():
    witness = pepc.load("gd", N=1).witness()
    assert has_a_picture(witness) and "≤0.1666667" in words(witness) and witness._found is None


def test_a_table_is_drawn_and_a_long_one_folded():
    table = pepc.sweep("gd", {"h": "linspace(0.1, 1.5, 15)"}, params={"N": 1}, jobs=1)
    assert has_a_picture(table) and "<summary>The 15 rows" in html_of(table)
    assert "<details" not in html_of(table.where(h=1.5)) and not has_a_picture(table.where(h=1.5))
    assert not has_a_picture(pepc.sweep("gd", {"L": [-1, -2, -3]}, jobs=1))


def test_a_tuning_is_drawn_unless_that_would_take_long(monkeypatch):
    problem = pepc.load("gd", N=1)
    monkeypatch.setattr(answer, "_SECONDS_FOR_DISPLAY", 1e-4)
    tuning = pepc.tune(problem, {"h": (1, 2)}, jobs=1)
    assert "h=1.5" in words(tuning) and "≤0.125" in words(tuning) and not has_a_picture(tuning)
    monkeypatch.setattr(answer, "_SECONDS_FOR_DISPLAY", 100)
    assert has_a_picture(pepc.tune(problem, {"h": (1, 2)}, jobs=1))


@pytest.mark.long
def test_tuned_lists_and_rates_display():
    steps = pepc.tune(pepc.load("gd_steps", N=2), {"h": (0, 3)}, jobs=1)
    assert "h=[1.414" in words(steps) and has_a_picture(steps)
    rate = pepc.tune(pepc.load("gd_strongly_convex", mu="1/3"), {"gamma": (1, 2)}, rate="N", jobs=1)
    assert "γ=1.5" in words(rate) and "ρ=14" in words(rate)


@pytest.mark.parametrize("window", [None, 1])
def test_to_dict_is_what_the_command_prints(cli, window):
    proof = pepc.load("gd", N=3, window=window).prove()
    printed = cli("prove", "gd", "--set", "N=3", "--json", *(["--window", window] if window else []))
    assert proof.to_dict() == json.loads(printed.out) and Fraction(proof.to_dict()["bound"]) == proof.bound
    assert "<math>" in html_of(proof.theorem) and "Proof" in words(proof)


def test_each_class_step_and_function_has_its_signature_and_help():
    m = pepc.Method()
    for name in [*library.names(), *BUILTINS]:
        call = getattr(m, name)
        assert name in dir(m) and len(call.__doc__) > 20 and "given" not in inspect.signature(call).parameters
    assert str(inspect.signature(m.prox)) == "(h: function, x: vector, t: number, l: number = None)"
    assert inspect.signature(m.BlockSmoothConvex).parameters["conditions"].default == "pairwise"
    shown = pydoc.render_doc(m.SmoothStronglyConvex)
    assert "Taylor, Hendrickx and Glineur" in shown and "assume smooth:" in shown


def test_own_definitions_have_their_own_help():
    m = pepc.Method()
    m.define(
        "# Halves.\nstep half(x):\n    return x / 2\n# Scales.\nstep scaled(x, lambda = 2):\n    return lambda * x"
    )
    assert m.half.__doc__.startswith("Halves.") and "return x / 2" in m.half.__doc__ and "Scales" not in m.half.__doc__
    assert m.scaled.__doc__.startswith("Scales.") and str(inspect.signature(m.half)) == "(x)"


def test_each_public_member_has_a_docstring():
    kinds = pepc.Problem, pepc.Method, pepc.Result, pepc.Proof, pepc.GeneralProof, pepc.Witness, pepc.Table
    for kind in (*kinds, answer.Tuning, answer.RateTuning):
        members = inspect.getmembers(kind, lambda own: callable(own) or isinstance(own, property))
        assert [name for name, own in members if not name.startswith("_") and not inspect.getdoc(own)] == []
