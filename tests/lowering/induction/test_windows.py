"""An obligation sees a few passes. It must not take for one what the whole run keeps apart."""

import json

import pytest
from general_certificates import for_all_horizons

import pepc


@pytest.fixture
def verify(tmp_path):
    """A certificate of the bound 0 with hardly any weights, for a spec whose objective an obligation may see cancel."""

    def run(spec, state=(), entry=(), **induction):
        data = for_all_horizons()
        (piece,) = data["pieces"]
        (part,) = piece["parts"]
        data["spec"], piece["bound"] = spec, "0"
        slots = [slot if isinstance(slot, dict) else {"name": slot, "kind": "vector"} for slot in state]
        part["induction"] |= {"state": slots, "terms": [], "potential": "0", "constant": "0", **induction}
        for derivation in part["derivations"]:
            derivation |= {"weights": [], "multiplier": "1"}
        part["derivations"][0]["weights"] = list(entry)
        (tmp_path / "c.json").write_text(json.dumps(data))
        return pepc.verify(tmp_path / "c.json")

    return run


def worst(spec):
    return pepc.parse(spec).solve().value


# Two subgradients of the norm at its kink differ by 2.
KINK = "param N = 2\nfunction g: LipschitzConvex(1)\npoint x, v\n"
UNSEEN_HANDOUT = f"""{KINK}before = g(x)
for k in 0..N - 1:
    s = grad(g, x)
maximize norm(grad(g, x) - found_grad(g, x))^2
"""
REPEATED_PROX = f"""{KINK}function h: Convex()
gap = 0 * x
for k in 0..N - 1:
    y = prox(h, x, 1)
    gap = grad(g, y) - found_grad(g, y)
maximize norm(gap)^2
"""


# The entry runs no pass. If it took both subgradients for the first one, the assumption would let it prove anything.
CONTRADICTION = UNSEEN_HANDOUT.replace(
    "maximize norm(grad(g, x) - found_grad(g, x))^2",
    "assume apart: norm(grad(g, x) - found_grad(g, x))^2 >= 1\nmaximize 1",
)


def test_the_entry_finds_no_contradiction_in_two_subgradients(verify):
    assert worst(CONTRADICTION) == pytest.approx(1)
    with pytest.raises(pepc.VerificationError, match="in the entry, the spec has no single row called apart"):
        verify(CONTRADICTION, potential="1", entry=[{"name": "apart", "weight": "1"}])


@pytest.mark.parametrize(
    ("spec", "state"), [(UNSEEN_HANDOUT, []), (REPEATED_PROX, ["gap"])], ids=["a value first", "a repeated step"]
)
def test_an_earlier_pass_may_have_taken_the_first_subgradient(verify, spec, state):
    assert worst(spec) == pytest.approx(4)
    with pytest.raises(pepc.VerificationError, match="found_grad"):
        verify(spec, state, zeros=state)


def test_a_subgradient_from_before_the_loop_is_found_after_it(verify):
    spec = UNSEEN_HANDOUT.replace("before = g(x)", "before = grad(g, x)").replace("norm(grad(g, x)", "norm(before")
    assert verify(spec).bound == "0"


ARRIVING = f"""{KINK}t = grad(g, x)
s = grad(g, x + N * v)
for k in 0..N - 1:
    s = grad(g, x + (N - k - 1) * v)
maximize norm(s - t)^2
"""
MEETING = f"""{KINK}t = grad(g, x + N * v)
s = grad(g, x - N * v)
for k in 0..N - 1:
    t = grad(g, x + (N - k - 1) * v)
    s = grad(g, x - (N - k - 1) * v)
maximize norm(s - t)^2
"""


@pytest.mark.parametrize(
    ("spec", "state", "zeros"),
    [
        (ARRIVING, ["s"], ["s - grad(g, x + (N - k) * v)"]),
        (MEETING, ["s", "t"], ["t - grad(g, x + (N - k) * v)", "s - grad(g, x - (N - k) * v)"]),
    ],
    ids=["at an early point", "at each other"],
)
def test_subgradients_of_an_invariant_stay_apart_where_their_points_meet(verify, spec, state, zeros):
    assert worst(spec) == pytest.approx(4)
    with pytest.raises(pepc.VerificationError, match="subgradient"):
        verify(spec, state, zeros=zeros)


def test_a_fixed_slot_keeps_its_kind(verify):
    spec = f"""{KINK}flag = 1
gap = 0 * x
for k in 0..N - 1:
    if flag == true:
        gap = x
    flag = true
assume norm(x)^2 <= 1
maximize norm(gap)^2
"""
    assert worst(spec) == pytest.approx(1)
    with pytest.raises(pepc.VerificationError, match="the loop changes flag"):
        verify(spec, ["gap", {"name": "flag", "kind": "fixed"}], zeros=["gap"])


def test_the_index_cannot_hide_a_random_number(verify):
    spec = """param N = 2
t = 0
for k in 0..N - 1:
    sample t in [-1, 1]
maximize expect((t - expect(t))^2)
"""
    assert worst(spec) == pytest.approx(1)
    with pytest.raises(pepc.VerificationError, match="depends on the draws"):
        verify(spec, [{"name": "t", "kind": "number", "range": {"from": "-1", "to": "1"}}], index="t")


def test_a_unique_step_cannot_take_a_mean_for_its_outcome(verify):
    spec = """param N = 1
unique step near(level):
    point y
    assume norm(y)^2 <= 1
    return y
scalar a
s = a
for k in 0..N - 1:
    sample c in [-1, 1]
    s = c * a
maximize expect(norm(near(s) - near(expect(s)))^2)
"""
    assert worst(spec) == pytest.approx(4)
    with pytest.raises(pepc.VerificationError, match="unique step"):
        verify(spec, [{"name": "s", "kind": "scalar"}])


def test_a_repeated_result_counts_as_reading_its_names(verify):
    spec = f"""{KINK}share = 1
unique step scaled(z):
    share = share
    return share * z
update = scaled
gap = 0 * x
for k in 0..N - 1:
    gap = update(x)
share = 0
y = update(x)
assume norm(x)^2 <= 1
maximize norm(gap)^2
"""
    assert worst(spec) == pytest.approx(1)
    with pytest.raises(pepc.VerificationError, match="share"):
        verify(spec, ["gap"], zeros=["gap"])


def test_an_exponential_that_is_not_geometric_is_refused(verify):
    with pytest.raises(pepc.VerificationError, match="no geometric sequence"):
        verify(f"{KINK}for k in 0..N - 1:\n    t = exp(k^2)\nmaximize 0\n")
