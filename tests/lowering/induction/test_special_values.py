"""Where a weight vanishes or two points merge inside a range, that value is a case of its own."""

import json
from fractions import Fraction

import pytest
import sympy
from general_certificates import for_all_horizons, for_all_steps

import pepc

H = sympy.Symbol("h")

VANISHING = """
param h = 1
function f: SmoothConvex(1)
function C: Indicator(D=1)
xs = minimizer({weight} * C + f)
point x
y = project(C, x)
assume norm(y - xs)^2 <= 100
maximize norm(y - xs)^2
"""
FOUND = """
param h = 1/4
function g: LipschitzConvex(1)
point x
s = grad(g, x)
y = x - {weight} * s
assume grad(g, y) == 0
maximize norm(found_grad(g, y))^2
"""
OWN = """
param h = 1/4
class Own() of differentiable function g:
    forall u:
        assume norm(grad(g, u))^2 <= 1
{conditions}
function g: Own()
point x, v
s = grad(g, x)
t = grad(g, x + {weight} * v)
maximize norm(s)^2
"""
FENCED = """
param h = 0
function f: Convex()
class Fence() of function c:
    forall y in f:
        assume inside: norm(y)^2 <= 1
function c: Fence()
point u, x
s = (h * f)(u) + c(x)
assume norm(u)^2 <= 4
maximize norm(u)^2
"""
OPPOSITE = "    forall u, w:\n        assume norm(grad(g, u))^2 + norm(grad(g, w))^2 <= 1/4"
ONE_NAME = "    forall u, w:\n        assume norm(grad(g, u))^2 <= 1/4"
COUNTED = "    if len(points(g)) > 1:\n        forall u:\n            assume norm(grad(g, u))^2 <= 1/4"
REPEATED = """
param h = 1/4
share = 1
unique step scaled(z):
    return share * z
point x, v
first = scaled(x)
share = 0
second = scaled(x + {weight} * v)
assume norm(x)^2 <= 1
maximize norm(second)^2
"""
STATIONARY = """
param h = 1/4
class Own() of differentiable function g:
    forall u:
        assume g(u) <= 1
    forall u in stationary(g), w:
        assume g(w) <= g(u) - 1
function g: Own()
point x, v
assume grad(g, x) == {weight} * v
maximize g(x)
"""
SPECS = {
    "stationary": (STATIONARY, 1, 0),
    "weight": (VANISHING, 100, 1),
    "found": (FOUND, 1, 0),
    "pair": (OWN.replace("{conditions}", OPPOSITE), 1, Fraction(1, 4)),
    "one name": (OWN.replace("{conditions}", ONE_NAME), 1, Fraction(1, 4)),
    "counted": (OWN.replace("{conditions}", COUNTED), 1, Fraction(1, 4)),
    "unique": (REPEATED, 1, 0),
}


@pytest.mark.parametrize("name", SPECS)
@pytest.mark.parametrize(("weight", "zero"), [("h", 0), ("(2 * h - 1)^2", Fraction(1, 2))])
def test_the_special_value_gets_its_own_bound(name, weight, zero):
    spec, there, elsewhere = SPECS[name]
    proof = pepc.parse(spec.format(weight=weight)).prove(for_all={"h": (0, 1)})
    assert proof.is_complete
    assert (proof.bound.subs(H, zero), proof.bound.subs(H, Fraction(1, 3))) == (there, elsewhere)


@pytest.mark.parametrize("name", SPECS)
def test_a_certificate_cannot_reach_into_the_special_value(name, tmp_path):
    path = tmp_path / "c.json"
    pepc.parse(SPECS[name][0].format(weight="h")).prove(for_all={"h": (Fraction(1, 8), 1)}).save_certificate(path)
    data = json.loads(path.read_text())
    (piece,) = data["pieces"]
    piece["ranges"]["h"]["from"] = piece["parts"][0]["ranges"]["h"]["from"] = "0"
    path.write_text(json.dumps(data))
    with pytest.raises(pepc.VerificationError, match="where h is zero"):
        pepc.verify(path)


SMOOTH = "f(u) >= f(w) + dot(grad(f, w), u - w) + norm(grad(f, u) - grad(f, w))^2 / 2"
DESCENT = """
param N = 1
param h = 1
class Own() of differentiable function f:
    total
    forall u, w:
        assume {smooth}
{more}
function f: Own()
xs = minimizer(f)
point x[0]
for k in 0..N - 1:
    x[k+1] = x[k] - h * grad(f, x[k])
assume norm(x[0] - xs)^2 <= 1
maximize f(x[N]) - f(xs)
"""
HARMLESS = ["", "        assume norm(grad(f, u))^2 <= 4", "        assume f(u) - f(w) <= 4 + norm(grad(f, u))^2"]
TOWARD_MINIMIZERS = "    forall u in stationary(f), w:\n        assume f(w) - f(u) <= norm(w - u)^2 / 2"


@pytest.mark.parametrize("more", [*HARMLESS, TOWARD_MINIMIZERS])
def test_points_may_merge_where_the_class_cannot_tell(more):
    proof = pepc.parse(DESCENT.format(smooth=SMOOTH, more=more)).prove(for_all={"h": (0, 1)})
    assert len(proof.theorem.pieces) == 1 and sympy.simplify(proof.bound - 1 / (4 * H + 2)) == 0


@pytest.mark.parametrize("more", HARMLESS)
def test_such_a_class_has_a_rate(more):
    bound = pepc.parse(DESCENT.format(smooth=SMOOTH, more=more)).rate("N").bound
    assert bound.subs(sympy.Symbol("N"), 2) == sympy.Rational(1, 10)


def test_a_class_that_keeps_its_points_apart_gives_no_rate_by_that(tmp_path):
    # From a minimizer the method never moves, and f is evaluated at one point only.
    spec = DESCENT.format(smooth=SMOOTH, more="        assume norm(u - w)^2 >= 1")
    spec = spec.replace("norm(x[0] - xs)^2 <= 1", "x[0] == xs").replace("f(x[N]) - f(xs)", "1")
    data = for_all_horizons() | {"spec": spec}
    (part,) = data["pieces"][0]["parts"]
    part["induction"] |= {"potential": "0", "constant": "0"}
    for derivation, weights in zip(
        part["derivations"], ([], [], [{"name": "f.inequality#2", "at": [0, 1], "weight": "2"}])
    ):
        derivation["weights"] = weights
    (tmp_path / "c.json").write_text(json.dumps(data))
    with pytest.raises(pepc.VerificationError, match="may be one at some pass"):
        pepc.verify(tmp_path / "c.json")


CYCLES = """    forall u, w, z:
        assume cycle: dot(grad(f, u), w - u) + dot(grad(f, w), z - w) + dot(grad(f, z), u - z) <= 0"""


def test_a_forall_that_could_tell_is_harmless_to_a_rate_that_does_not_use_it():
    bound = pepc.parse(DESCENT.format(smooth=SMOOTH, more=CYCLES)).rate("N").bound
    assert bound.subs(sympy.Symbol("N"), 2) == sympy.Rational(1, 10)


def test_it_is_harmless_to_such_a_certificate_for_a_range(tmp_path):
    data = for_all_steps() | {"spec": DESCENT.format(smooth=f"smooth: {SMOOTH}", more=CYCLES)}
    (tmp_path / "c.json").write_text(json.dumps(data))
    assert pepc.verify(tmp_path / "c.json").bound == "1 / (4 * h + 2)"


def test_a_convex_term_may_vanish_within_one_piece():
    spec = VANISHING.format(weight="h").replace("Indicator(D=1)", "Convex()").replace("project(C, x)", "x")
    (piece,) = pepc.parse(spec).prove(for_all={"h": (0, 1)}).theorem.pieces
    assert piece.bound == "100"


def test_a_class_may_evaluate_another_function():
    assert pepc.load("no_lips").rate("N").bound == 2 / sympy.Symbol("N")  # 1 / (gamma N), by Bauschke et al.


def test_a_convex_function_does_not_extend_past_a_class_that_bounds_its_points(tmp_path):
    assert pepc.parse(FENCED).solve().value == pytest.approx(4, rel=1e-5)
    data = for_all_steps() | {"spec": FENCED, "params": {}}
    data["pieces"][0]["bound"] = "1"
    data["pieces"][0]["parts"][0]["derivations"][0]["weights"] = [{"name": "c.inside", "at": [0], "weight": "1"}]
    (tmp_path / "c.json").write_text(json.dumps(data))
    with pytest.raises(pepc.VerificationError, match="f is not evaluated"):
        pepc.verify(tmp_path / "c.json")
