"""Specs on which one member, or one outcome, would stand for others that differ from it."""

import json

import pytest

import pepc
from pepc.backends.solution import Watch
from pepc.errors import Source
from pepc.lowering.induction.obligations import ENTRY, obligations
from pepc.lowering.induction.scheme import Scheme, Slot
from pepc.lowering.induction.symbolic_machine import Range, Setting, lowering
from pepc.lowering.lowered_spec import Spec
from pepc.proofs.rates.probing import probe
from pepc.spec.parser import parse_program
from pepc.spec.statements import Means

MEMBERS = """\
param n = 2
function h: LipschitzConvex(1)
point x
for i in 1..n:
    point u[i]
"""
MEAN = "m = sum(u[i] for i in 1..n) / n\n"
TERMS = "param n = 2\npoint x\nfor i in 1..n:\n    function f[i]: Convex()\n"
BLOCKS = "param n = 2\nblocks n\npoint x\n"
BOUNDED = "class C() of function f:\n    forall y:\n        assume norm(grad(f, y))^2 <= norm(x)^2\n"
REFUSED = {
    "a return from the loop": (
        MEMBERS + "step s():\n    for i in 1..n:\n        return norm(u[i])^2\nz = s()",
        "first member returns",
    ),
    "a table that changes under another index": (
        MEMBERS + "for i in 1..n:\n    m = i\n    u[m] = x\n    z[i] = sum(u[t] for t in 1..n)",
        "of the members before it",
    ),
    "a step that reads the outer member's temporary": (
        MEMBERS + "us = [u[i] for i in 1..n]\nstep s(b):\n    return a - b\n"
        "for i in 1..n:\n    a = u[i]\n    z[i] = sum(norm(s(a))^2 for a in us)",
        "two members",
    ),
    "the subgradient of the first member": (
        MEMBERS + "for i in 1..n:\n    g[i] = grad(h, x)\nz = sum(found_grad(h, x) - g[i] for i in 1..n)",
        "first subgradient",
    ),
    "the subgradient of the first outcome": (
        MEMBERS + "sample j in 1..n\ng = grad(h, x)\nz = found_grad(h, x)",
        "first subgradient",
    ),
    "the subgradient of the first member, at their mean": (
        MEMBERS + MEAN + "for i in 1..n:\n    z[i] = grad(h, m) - found_grad(h, m)",
        "first subgradient",
    ),
    "the subgradient of the other member of two": (
        MEMBERS
        + MEAN
        + "for i in 1..n:\n    z[i] = grad(h, u[i]) - found_grad(h, u[i])\n    g = grad(h, 2 * m - u[i])",
        "first subgradient",
    ),
    "a subgradient that is zero, at a drawn point that had one": (
        MEMBERS + "g = [grad(h, u[i]) for i in 1..n]\nsample j in 1..n\n"
        "assume grad(h, u[j]) == 0\nz = found_grad(h, u[j])",
        "first subgradient",
    ),
    "a subgradient at a free point that is an earlier one in some outcomes": (
        MEMBERS + "for k in 1..1:\n    sample c in [0, 1]\n    y = c * x\n"
        "point w\ng = grad(h, w)\nz = grad(h, w + y) - found_grad(h, w + y)",
        "first subgradient",
    ),
    "a subgradient of the drawn term, where all terms had one": (
        TERMS + "sample j in 1..n\npoint w\ng = [grad(f[i], w) for i in 1..n]\nz = grad(f[j], w) - found_grad(f[j], w)",
        "first subgradient",
    ),
    "a subgradient of the drawn term, which an earlier draw may have picked": (
        TERMS + "sample j in 1..n\ny = prox(f[j], x, 1)\nsample m in 1..n\nz = grad(f[m], y) - found_grad(f[m], y)",
        "first subgradient",
    ),
    "a subgradient on the drawn block, at a point with two spellings": (
        BLOCKS + "function h: Separable(Convex())\ng = grad(h, x)\nsample l in 1..n\n"
        "z = grad(h, block(x, l), l) - found_grad(h, block(x, l), l)",
        "first subgradient",
    ),
    "a subgradient at the mean of a single member": (
        MEMBERS.replace("2", "1") + MEAN + "g = [grad(h, u[i]) for i in 1..n]\nz = grad(h, m) - found_grad(h, m)",
        "first subgradient",
    ),
    "a distance between two members that is zero in the mean": (
        MEMBERS + "for i in 1..n:\n    s = h(u[i])\n    z[i] = sum(abs(s - h(u[m])) for m in 1..n)",
        "pair of members",
    ),
    "a difference of two members that hides its draw": (
        MEMBERS + "sample j in 1..n\nv = u[j]\nfor i in 1..n:\n    s = dot(v, u[i])\n"
        "    w = [dot(v, u[m]) - s for m in 1..n]\n    z[i] = w[j]",
        "may depend on it",
    ),
    "an own class that reads a noise": ("param n = 2\nx = noise(1)\n" + BOUNDED + "function f: C()", "and noise"),
    "a class that ranges over a sum of members": (
        TERMS + "F = sum(f[i] for i in 1..n)\nclass C() of function g:\n    forall y in F:\n"
        "        assume norm(y) <= 1\nfunction g: C()\nz = g(x) + F(x)",
        "forall ranges over a function",
    ),
    "a list that changes": (MEMBERS + "w = [x for i in 1..n]\nfor i in 1..n:\n    w[i] = u[i]", "does not change"),
    "blocks that are never declared": ("param n = 2\nif false:\n    blocks n", "within another statement"),
    "blocks that were counted before": ("param n = 2\nc = block_count\nblocks n", "'blocks' stands once"),
    "a separable class that reads a whole vector": (
        BLOCKS + BOUNDED + "function h: Separable(C())\ng = grad(h, x)",
        "sees all blocks of x",
    ),
    "a subgradient for each pair of blocks": (
        BLOCKS + "function h: Separable(Convex())\n"
        "z = sum(dot(sum(grad(h, x, m) for m in 1..n), block(x, l)) for l in 1..n)",
        "pair of members",
    ),
    "a subgradient for each pair of members, in a class": (
        MEMBERS + "class C() of function f:\n    assume norm(sum(grad(h, x) for m in 1..n))^2 <= 1\n"
        "for i in 1..n:\n    function f[i]: C()\n    g[i] = grad(f[i], x)",
        "pair of members",
    ),
    "an own class after a draw": (MEMBERS + BOUNDED + "sample j in 1..n\nfunction f: C()", "before sample"),
    "a parameter after a draw": (MEMBERS + "sample j in 1..n\nparam c = 1", "before any sample"),
    "noise under another name": ("param n = 2\ne = noise(1)\nother = noise\nz = other(1)", "by its own name"),
    "a noisy step under another name": (
        "param n = 2\nstep s():\n    return noise(1)\nother = s\nz = other()",
        "by its own name",
    ),
    "a vector that is called noise": ("param n = 2\nnoise = noise(1)", "by its own name"),
}


def lowered(text, count="n"):
    return Spec(Source("spec", text), {}, pepc.Limits(), moments=Means(count))


def bound(text, count="n"):
    return probe(lowered(text, count), "auto", Watch()).value


@pytest.mark.parametrize("name", REFUSED)
def test_it_is_refused(name):
    text, cause = REFUSED[name]
    with pytest.raises(pepc.PepcError, match=cause):
        lowered(text + "\nmaximize 0")


@pytest.mark.parametrize(
    "use", ["sample j in 1..n\ny = prox(h, u[j], 1)\ng = found_grad(h, y)", "g = sum(own(u[i]) for i in 1..n)"]
)
def test_what_a_step_has_found_for_itself_is_kept(use):
    step = "step own(v):\n    return found_grad(h, prox(h, v, 1))\n"
    assert lowered(f"{MEMBERS}{step}{use}\nmaximize expect(norm(g)^2)").is_by_means


def test_a_step_on_the_drawn_term_keeps_its_subgradient():
    """It is x - y, which a point with a zero subgradient nearby bounds by 1."""
    text = TERMS + "point z\nfor i in 1..n:\n    assume grad(f[i], z) == 0\nassume norm(x - z) <= 1\n"
    text += "sample j in 1..n\ny = prox(f[j], x, 1)\nmaximize expect(norm(found_grad(f[j], y))^2)"
    assert bound(text) == pytest.approx(1, rel=1e-6)


def test_a_merger_tells_true_from_one_in_a_list_over_members():
    text = """\
param n = 2
point x
assume norm(x)^2 <= 1
for k in 1..1:
    sample c in [1, true]
    w = [c for i in 1..n]
y = 0 * x
if w[1] != 1:
    y = x
maximize expect(norm(y)^2)"""
    assert bound(text) == pytest.approx(1 / 2, rel=1e-6)


def test_a_member_may_know_the_noise_of_those_before_it():
    """The second point is the first noise, which gives 1. The inner loop draws nothing, and must not hide that."""
    text = """\
param n = 2
for i in 1..n:
    point w[i]
    assume norm(w[i])^2 <= 1
    for m in 1..n:
        if false:
            q = noise(1)
    e[i] = noise(1)
maximize expect(dot(sum(w[i] for i in 1..n), sum(e[i] for i in 1..n)))"""
    assert bound(text) >= 1 - 1e-6


def test_a_list_takes_the_place_of_a_table():
    text = """\
param n = 2
point x
assume norm(x)^2 <= 1
for i in 1..n:
    u[i] = 0 * x
u = [x for i in 1..n]
maximize sum(norm(u[i])^2 for i in 1..n)"""
    assert bound(text) == pytest.approx(2, rel=1e-6)


@pytest.mark.parametrize("count", ["n", None])
@pytest.mark.parametrize(("entry", "test"), [("t[1] = none", "t[1] == none"), ("t[2] = 0", "len(t) == 1")])
def test_a_table_that_differs_between_merged_outcomes_brings_back_the_tree(entry, test, count):
    """The test holds in half of the outcomes."""
    text = f"""\
param n = 2
point x
assume norm(x)^2 <= 1
t[1] = 0
for k in 1..1:
    sample c in [0, 1]
    if c == 1:
        {entry}
y = 0 * x
if {test}:
    y = x
maximize expect(norm(y)^2)"""
    assert bound(text, count) == pytest.approx(1 / 2, rel=1e-6)


def entry(text, *terms):
    """The first obligation of an induction on N, for all counts, with x[k] for its state."""
    program = parse_program(Source("spec", text), pepc.Limits())._replace(means=Means("n"))
    setting = Setting(program, {}, {"n": Range("2", None, True, False)}, pepc.Limits())
    scheme = Scheme("N", "k", 1, 1, 0, state=(Slot("x[k]", "vector"),), terms=terms)
    with lowering(setting):
        return list(obligations(setting, scheme, ENTRY))


LOOP = """\
param N = 2
param n = 2
function h: LipschitzConvex(1)
point x[0]
{}
for k in 0..N - 1:
    x[k+1] = x[k] - sum({} for i in 1..n)
maximize norm(x[N])^2
"""


def test_a_list_that_is_kept_as_a_formula_has_no_entry_for_any_member():
    with pytest.raises(pepc.PepcError, match="computed from their numbers"):
        entry(LOOP.format("w = [1 / m for m in 1..N + 10^19]", "w[i] * x[k]"))


def test_an_invariant_does_not_take_the_subgradients_of_the_members_for_one():
    text = LOOP.format("point y", "grad(h, y)")
    assert entry(text, "h(x[k])")
    with pytest.raises(pepc.PepcError, match="each member has taken for itself"):
        entry(text, "h(y)")


def verified(folder, spec, claim, weights, state=(), count=None, ranges=None):
    """A certificate for all N >= 1 whose invariant says nothing, with these weights in its exit."""
    induction = {"index": "k", "first": 1, "stride": 1, "last": 0, "state": state, "terms": [], "zeros": []}
    rows = [{"name": name, "weight": weight} for name, weight in weights.items()]
    derivations = [
        {"obligation": own, "at": 0, "picks": [], "weights": rows if own == "exit" else []}
        for own in ("entry", "step", "exit")
    ]
    induction |= {"potential": "0", "constant": "0", "rho": "1"}
    part = {"ranges": ranges or {}, "induction": induction, "derivations": derivations}
    header = {"format": "pepc-certificate", "version": 4, "kind": "general", "name": "forged", "params": {}}
    body = {"spec": spec, "sense": "maximize", "means": {"count": count} if count else {}}
    body |= {"horizon": {"name": "N", "from": 1}, "pieces": [{"ranges": ranges or {}, "bound": claim, "parts": [part]}]}
    (path := folder / "forged.json").write_text(json.dumps(header | body))
    return pepc.verify(path)


IDLE = "param N = 2\nfunction h: LipschitzConvex(1)\npoint x\nfor k in 1..N:\n    c = k\n"


def test_a_sum_may_know_the_noise_of_its_own_line(tmp_path):
    """Each subgradient may be the noise itself, which gives N."""
    spec = IDLE + "maximize expect(dot(noise(1), sum(grad(h, x) for k in 1..N)))"
    with pytest.raises(pepc.VerificationError, match="may depend on later ones"):
        verified(tmp_path, spec, "0", {"noise.unbiased#2": "-1"}, [{"name": "S", "kind": "vector", "fold": 0}])


@pytest.mark.parametrize(
    "late", ["for k in 5..N:\n    e = noise(1)", "assume norm(sum(noise(1) for k in 5..N))^2 <= N"]
)
def test_a_point_is_random_after_draws_that_only_long_runs_make(late, tmp_path):
    spec = f"{IDLE}{late}\npoint w\nassume expect(norm(w)^2) <= 1\nmaximize "
    assert verified(tmp_path, spec + "expect(norm(w)^2)", "1", {"assumption": "1"}).bound == "1"
    with pytest.raises(pepc.VerificationError, match="objective is random"):
        verified(tmp_path, spec + "norm(w)^2", "1", {"assumption": "1"})


@pytest.mark.parametrize(
    ("span", "cause"),
    [({"from": "0"}, "n - 1"), ({"from": "1/2", "to": "1/2"}, "at least 1"), ({"above": "0", "to": "1"}, "n - 1")],
)
def test_a_count_has_no_range_below_one(span, cause, tmp_path):
    spec = f"param n = 2\n{IDLE}maximize sum(1 for i in 1..n)"
    assert verified(tmp_path, spec, "n", {}, count="n", ranges={"n": {"from": "2"}}).whole == ("n",)
    with pytest.raises(pepc.VerificationError, match=cause):
        verified(tmp_path, spec, "n", {}, count="n", ranges={"n": span})


def test_a_theorem_says_that_a_later_function_is_not_random(tmp_path):
    """Else its gradient at x could be the noise."""
    spec = IDLE + "e = noise(1)\n{}maximize 0"
    late, plain = (str(verified(tmp_path, spec.format(own), "0", {})) for own in ("function f: Smooth(1)\n", ""))
    assert "No function or operator depends on a draw" in late
    assert "No function" not in plain


def test_equal_items_of_a_generator_do_not_share_their_noise():
    """Two noises may have different variances, so the difference can be 1."""
    spec = IDLE + "a = [expect(norm(noise(1))^2) for i in [1, 1]]\nmaximize a[1] - a[2]"
    with pytest.raises(pepc.PepcError, match="name it first"):
        pepc.parse(spec)
