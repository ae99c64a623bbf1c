"""Unequal constants of blocks: the dimension analysis, against the tree of outcomes with those constants."""

import json

import pytest

import pepc
from pepc.errors import Source
from pepc.limits import Limits
from pepc.lowering.means.rescaling import require_rescaling
from pepc.spec.gallery import example_text
from pepc.spec.parser import parse_program
from pepc.spec.statements import Means

DESCENT = """\
param N = 2
param p = 2
param L = [1 for l in 1..p]
{parameters}
blocks p
{definitions}
function f: {membership}
function h: Separable({penalty})
F = {total}
xs = minimizer(F)
point x[0]
{before}
for k in 0..N - 1:
    sample l in 1..p {weights}
    {body}
    x[k+1] = {update}
    {body_end}
assume {start} <= 1
maximize expect({goal})
"""
PARTS = {
    "membership": "BlockSmoothConvex(L)", "penalty": "Convex()", "total": "f",
    "update": "x[k] - grad(f, x[k], l) / L[l]", "start": "norm(x[0] - xs, L)^2", "goal": "F(x[N]) - F(xs)",
    **dict.fromkeys(("parameters", "definitions", "before", "weights", "body", "body_end"), ""),
}  # fmt: skip
PROXIMAL = {"total": "f + h", "start": "norm(x[0] - xs, L)^2 / 2 + F(x[0]) - F(xs)"}
STRONG = """\
class Strong(mu, c) of differentiable function g:
    forall x, y:
        assume g(x) >= g(y) + dot(grad(g, y), x - y) + mu / 2 * norm(x - y{})^2
        for m in 1..p:
            assume g(x) >= g(y) + dot(grad(g, y), x - y) + norm(grad(g, x, m) - grad(g, y, m))^2 / (2 * c[m])"""
MOVE = "step move(z, m):\n    return z - grad(f, z, m) / L[{}]"

RESCALED = {
    "plain": {},
    "proximal": PROXIMAL | {"update": "prox(h, x[k] - grad(f, x[k], l) / L[l], 1 / L[l], l)"},
    "box": PROXIMAL | {"penalty": "Indicator()", "update": "prox(h, x[k] - grad(f, x[k], l) / L[l], 1 / L[l], l)"},
    "exact": {"update": "argmin(f, x[k], l)"},
    "named size": {"body": "t = 1 / (2 * L[l])", "update": "x[k] - t * block(grad(f, x[k]), l)"},
    "list of sizes": {"before": "t = [1 / c for c in L]", "update": "x[k] - t[l] * grad(f, x[k], l)"},
    "table": {"body": "g[k] = grad(f, x[k], l)", "update": "x[k] - g[k] / L[l]"},
    "all blocks": {"update": "x[k] - sum(grad(f, x[k], m) / L[m] for m in 1..p) / p"},
    "own step": {"before": MOVE.format("m"), "update": "move(x[k], l)"},
    "own class": {"definitions": STRONG.format(", c"), "membership": "Strong(1/10, L)"},
    "summed norm": {"start": "sum(L[m] * norm(block(x[0] - xs, m))^2 for m in 1..p)"},
    "gradient": {"goal": "dualnorm(grad(f, x[N]), L)^2"},
    "multiple": {"membership": "BlockSmoothConvex([c / 2 for c in L])"},
    "nonconvex": {"membership": "BlockSmooth(L)", "start": "expect(f(x[0]) - f(x[N]))",
                  "goal": "norm(grad(f, x[0], 1))^2 / L[1]"},
}  # fmt: skip
NOT_RESCALED = {
    "plain norm": {"start": "norm(x[0] - xs)^2"},
    "wrong norm": {"start": "dualnorm(x[0] - xs, L)^2"},
    "plain gradient": {"goal": "norm(grad(f, x[N]))^2"},
    "weights": {"weights": "weights L"},
    "whole gradient": {"update": "x[k] - grad(f, x[k]) / L[l]"},
    "no constant": {"update": "x[k] - grad(f, x[k], l)"},
    "square": {"update": "x[k] - grad(f, x[k], l) / L[l]^2"},
    "first constant": {"update": "x[k] - grad(f, x[k], l) / L[1]"},
    "next constant": {"update": "x[k] - grad(f, x[k], l) / L[l % p + 1]"},
    "sum": {"update": "x[k] - grad(f, x[k], l) / sum(L)"},
    "largest": {"update": "x[k] - grad(f, x[k], l) / max(L)"},
    "reversed": {"before": "t = [L[p + 1 - m] for m in 1..p]", "update": "x[k] - grad(f, x[k], l) / t[l]"},
    "shifted": {"before": "t = [1] + L", "update": "x[k] - grad(f, x[k], l) / t[l]"},
    "filtered": {"before": "t = [L[m] for m in 1..p if m > 1]", "update": "x[k] - grad(f, x[k], l) / t[1]"},
    "from two": {"before": "t = [L[m] for m in 2..p]", "update": "x[k] - grad(f, x[k], 1) / t[1]"},
    "bound again": {"body": "t = 1 / L[l]\n    sample l in 1..p", "update": "x[k] - t * grad(f, x[k], l)"},
    "bound in a branch": {"body": "t = 1 / L[l]\n    if k == 1: l = 1", "update": "x[k] - t * grad(f, x[k], l)"},
    "size of the last pass": {"before": "t = 0", "update": "x[k] - t * grad(f, x[k], l)", "body_end": "t = 1 / L[l]"},
    "size of the first pass": {"body": "if k == 0: t = 1 / L[l]", "update": "x[k] - t * grad(f, x[k], l)"},
    "old gradient": {"body": "g[k] = grad(f, x[k], l)", "update": "x[k] - g[0] / L[l]"},
    "mean gradient": {"update": "x[k] - expect(grad(f, x[k], l)) / L[l]"},
    "mean constant": {"update": "x[k] - grad(f, x[k], l) / expect(L[l])"},
    "test": {"body": "if L[l] > 1: x[k] = x[0]"},
    "step that reads the draw": {"before": MOVE.format("l"), "update": "move(x[k], 1)"},
    "step that remembers": {"before": "unique step size():\n    return 1 / L[l]",
                            "update": "x[k] - size() * grad(f, x[k], l)"},
    "hidden name": {"before": "norm = 2", "start": "norm(x[0] - xs)^2"},
    "name with and without an index": {"before": "g[0] = grad(f, x[0])\ng = 1", "start": "g[0] * 0"},
    "parameter": {"parameters": "param M = L", "update": "x[k] - grad(f, x[k], l) / M[l]"},
    "consecutive": {"membership": 'BlockSmoothConvex(L, conditions="consecutive")'},
    "conditions that can be set": {"parameters": 'param c = "pairwise"', "membership": "BlockSmoothConvex(L, c)"},
    "other constants": {"membership": "BlockSmoothConvex([1 for m in 1..p])"},
    "strongly convex": {"membership": "BlockSmoothStronglyConvex(1/10, L)"},
    "weakly convex": {"membership": "BlockSmooth(L, 1)"},
    "own Euclidean class": {"definitions": STRONG.format(""), "membership": "Strong(1/10, L)"},
    "Lipschitz penalty": {"penalty": "LipschitzConvex(1)"},
    "bounded box": {"penalty": "Indicator(1)"},
    "proximal size": {"update": "prox(h, x[k] - grad(f, x[k], l) / L[l], 1, l)"},
    "proximal on all blocks": {"update": "prox(h, x[k] - grad(f, x[k], l) / L[l], 1 / L[l])"},
    "noise": {"update": "x[k] - block(grad(f, x[k]) + noise(1), l) / L[l]"},
    "endless step": {"before": "step again(z):\n    return again(z)", "update": "again(x[k])"},
    "block that is none": {"parameters": "param m = none",
                           "before": "assume norm(grad(f, x[0], m))^2 <= norm(grad(f, 0, m))^2"},
    "claim": {"before": "claim L[1] / N"},
}  # fmt: skip


def descent(parts):
    return DESCENT.format(**PARTS | parts)


def check(text):
    require_rescaling(parse_program(Source("spec.pep", text), Limits()), "L")


@pytest.mark.parametrize("name", RESCALED)
def test_what_passes_has_the_same_worst_case_for_unequal_constants(name):
    text = descent(RESCALED[name])
    check(text)
    equal, unequal = (pepc.parse(text, L=L).solve().value for L in ([1, 1], [2, 7]))
    assert unequal == pytest.approx(equal, rel=1e-5)


@pytest.mark.parametrize("name", ["racd", "cacd", "ccd", "ccd_lasso"])
def test_the_methods_of_the_paper_only_rescale(name):
    check(example_text(name))


@pytest.mark.parametrize("name", NOT_RESCALED)
def test_any_other_use_of_the_constants_is_refused(name):
    with pytest.raises(pepc.PepcError, match="L may do more here than rescale"):
        check(descent(NOT_RESCALED[name]))


def test_a_refusal_names_its_place():
    with pytest.raises(pepc.PepcError) as refusal:
        check(descent(NOT_RESCALED["plain norm"]))
    assert refusal.value.span.text == "norm(x[0] - xs)"


@pytest.mark.parametrize("name", ["rcd", "racd", "rcd_proximal"])
def test_one_block_stands_for_blocks_with_unequal_constants(name):
    unequal = pepc.load(name, moments=True, p=3, N=2, L=[1, 2, 5])
    assert unequal._spec.program.means == Means("p", "L")
    assert list(unequal.params["L"]) == [1, 2, 5]
    tree, bound = pepc.load(name, p=3, N=2, L=[1, 2, 5]).solve().value, unequal.solve().value
    assert tree * (1 - 1e-6) <= bound <= tree * 1.1


@pytest.mark.parametrize("L", [[1, 2], [1, 2, 0], [1, -2, 5], [1, 2, 3, 4], 3])
def test_constants_that_are_no_constants_of_the_blocks_are_refused(L):
    with pytest.raises(pepc.PepcError):
        pepc.load("rcd", moments=True, p=3, L=L)


def test_a_parameter_that_is_set_from_the_constants_keeps_their_values():
    text = descent({"parameters": "param h0 = 1", "update": "x[k] - h0 * grad(f, x[k], l) / L[l]"})
    set_by_name, set_by_value = (pepc.parse(text, moments=True, N=1, L=[2, 7], h0=h0) for h0 in ("1 / L[1]", "1/2"))
    assert set_by_name.solve().value >= set_by_value.with_params(moments=False).solve().value * (1 - 1e-6)
    assert set_by_name._spec.program.means.scales is None


def test_a_certificate_names_the_constants_and_the_checker_tests_them(tmp_path):
    path = tmp_path / "proof.json"
    proof = pepc.load("rcd", moments=True, p=3, N=2, L=[1, 2, 5]).prove()
    proof.save_certificate(path)
    assert "L is any list of p positive numbers" in str(pepc.verify(path))
    assert "only rescale the blocks" in proof.render("latex")
    stored = json.loads(path.read_text("utf-8"))
    assert stored["means"] == {"count": "p", "scales": "L"}
    forgeries = [
        {"spec": stored["spec"].replace("norm(x[0] - xs, L)", "norm(x[0] - xs)")},
        {"params": stored["params"] | {"L": "[1, 2, -5]"}},
        {"means": {"scales": "L"}},
        {"means": {"count": "p", "scales": "N"}},
        {"means": {"count": "p", "scales": ""}},
    ]
    for forgery in forgeries:
        path.write_text(json.dumps(stored | forgery), "utf-8")
        with pytest.raises(pepc.PepcError):
            pepc.verify(path)


@pytest.mark.long
def test_a_theorem_for_all_counts_holds_for_all_constants_and_its_bounds_name_none(tmp_path):
    path, text = tmp_path / "proof.json", descent({"body": "t = 1 / L[l]"})
    proof = pepc.parse(text).rate("N", for_all={"p": (2, "inf")}, claim="p * (p + 1) / (2 * (N + p))")
    proof.save_certificate(path)
    assert "L is any list of p positive numbers" in str(pepc.verify(path))
    stored = json.loads(path.read_text("utf-8"))
    (piece,) = stored["pieces"]
    path.write_text(json.dumps(stored | {"pieces": [piece | {"sharp": f"t * {piece['bound']}"}]}), "utf-8")
    with pytest.raises(pepc.PepcError, match="may do more here than rescale"):
        pepc.verify(path)
