"""Forged certificates whose invariant speaks of more than the run has made."""

import json

import pytest
from general_certificates import for_all_horizons

import pepc


@pytest.fixture
def verify(tmp_path):
    """A certificate of the bound 0, with these weights in its entry and none elsewhere."""

    def run(spec, state=(), entry=(), sharp=None, **induction):
        data = for_all_horizons()
        (piece,) = data["pieces"]
        (part,) = piece["parts"]
        data["spec"], piece["bound"] = spec, "0"
        piece |= {"sharp": sharp} if sharp else {}
        slots = [slot if isinstance(slot, dict) else {"name": slot, "kind": "vector"} for slot in state]
        part["induction"] |= {"state": slots, "terms": [], "potential": "0", "constant": "0", **induction}
        for derivation in part["derivations"]:
            derivation |= {"weights": [], "multiplier": "1"}
        part["derivations"][0]["weights"] = list(entry)
        (tmp_path / "c.json").write_text(json.dumps(data))
        return pepc.verify(tmp_path / "c.json")

    return run


# Each point at which F is evaluated lies in the unit ball. That says nothing of u unless the run evaluates F there.
BALL = """param N = 2
class InBall() of single_valued operator T:
    forall x:
        assume inside: norm(x)^2 <= 1
operator F: InBall()
point u, x
for k in 0..N - 1:
    x = x + F(x)
assume norm(u)^2 <= 4
maximize norm(u)^2 - 1
"""
INSIDE = {"terms": ["F(u)"], "potential": "norm(u)^2 - 1", "entry": [{"name": "F.inside", "at": [0], "weight": "1"}]}


def test_an_evaluation_that_the_end_makes_may_be_used_from_the_start(verify):
    assert verify(BALL + "assume norm(F(u))^2 <= 1\n", ["x"], **INSIDE).bound == "0"


@pytest.mark.parametrize(
    "end", ["", "assume norm(F(2 * u - u + x))^2 <= 1\n", "assume norm(((N - N) * F)(u))^2 <= 1\n"]
)
def test_an_evaluation_that_never_comes_is_refused(verify, end):
    assert pepc.parse(BALL + end).solve().value == pytest.approx(3, rel=1e-5)
    with pytest.raises(pepc.VerificationError, match="nothing shows"):
        verify(BALL + end, ["x"], **INSIDE)


def test_a_point_that_moves_must_be_evaluated_by_each_pass(verify):
    """Only the last point is, and it is the origin."""
    spec = BALL.replace("x = x + F(x)", "x = 0 * x").replace("point u, x", "point u\nx = u")
    spec += "assume norm(F(x))^2 <= 1\n"
    assert pepc.parse(spec).solve().value == pytest.approx(3, rel=1e-5)
    with pytest.raises(pepc.VerificationError, match=r"nothing shows .* F\(x\)"):
        verify(spec, ["x"], **INSIDE | {"terms": ["F(x)"]})


SET = """param N = 2
function C: Indicator(R=1, center=0)
point u, x
for k in 0..N - 1:
    x = project(C, x)
assume norm(u)^2 <= 4
maximize norm(u)^2 - 1
"""


def test_a_set_does_not_extend_to_any_point(verify):
    entry = [{"name": "C.radius", "at": [0], "weight": "1"}]
    with pytest.raises(pepc.VerificationError, match="nothing shows"):
        verify(SET, ["x"], terms=["C(u)"], potential="norm(u)^2 - 1", entry=entry)


CONVEX = "param N = 2\nfunction f: Convex()\npoint u, x\nfor k in 0..N - 1:\n    x = prox(f, x, 1)\nmaximize 0\n"
WATCHER = "class Fence() of function h:\n    forall y in f:\n        assume norm(y)^2 <= 1\nfunction h: Fence()\n"
ASKER = "step ask(y):\n    assume known_value(f, y) <= 0\n    return y\nz = ask(u)\n"


def test_a_convex_function_extends_to_any_point(verify):
    assert verify(CONVEX, ["x"], terms=["f(u)"]).bound == "0"


@pytest.mark.parametrize("extra", [WATCHER, ASKER], ids=["a class of its own", "known_value"])
def test_no_function_is_extended_where_the_spec_could_tell(verify, extra):
    with pytest.raises(pepc.VerificationError, match="nothing shows"):
        verify(CONVEX.replace("for k", extra + "for k"), ["x"], terms=["f(u)"])


def test_only_a_term_takes_an_evaluation_early(verify):
    with pytest.raises(pepc.VerificationError, match="nothing shows"):
        verify(BALL, ["x"], **INSIDE | {"terms": [], "potential": "norm(u)^2 - 1 + 0 * norm(F(u))^2"})


@pytest.mark.parametrize(
    "slot",
    [
        {"name": "u", "kind": "evaluated", "value": "[f, 1]"},
        {"name": "p", "kind": "evaluated", "value": "[f, 2]"},
        {"name": "p", "kind": "evaluated", "value": "[u, 1]"},
        {"name": "p", "kind": "evaluated", "value": "[f, len([prox(f, u, 1)])]"},
        {"name": "p", "kind": "evaluated"},
        {"name": "x", "kind": "fixed", "value": "x"},
        {"name": "p", "kind": "fixed", "value": "nothing"},
    ],
    ids=str,
)
def test_a_slot_under_a_name_of_its_own_hides_nothing_and_means_something(verify, slot):
    with pytest.raises(pepc.VerificationError):
        verify(CONVEX, ["x", slot], first=1)


def test_the_start_under_another_name_does_not_follow_the_state(verify):
    start = {"name": "p", "kind": "fixed", "value": "x"}
    with pytest.raises(pepc.VerificationError, match="is not zero"):
        verify(CONVEX, ["x", start], zeros=["x - p"])


# Two subgradients of the norm at its kink differ by 2.
SECOND = """param N = 2
function g: LipschitzConvex(1)
point x
s = grad(g, x)
for k in 0..N - 1:
    x = prox(g, x, 1)
    s = grad(g, x)
maximize norm(s - found_grad(g, x))^2
"""


def test_a_second_subgradient_is_not_the_one_that_the_step_found(verify):
    assert pepc.parse(SECOND).solve().value == pytest.approx(4, rel=1e-5)
    with pytest.raises(pepc.VerificationError, match="is not zero"):
        verify(SECOND, ["x", "s"], terms=["found_grad(g, x)"], zeros=["s - found_grad(g, x)"])


def test_an_invariant_finds_no_first_subgradient_at_a_point_that_no_step_has_made(verify):
    with pytest.raises(pepc.VerificationError, match="found_grad"):
        verify(SECOND.replace("prox(g, x, 1)", "x - s"), ["x", "s"], terms=["found_grad(g, x)"])


KINK = "param N = 2\nfunction g: LipschitzConvex(1)\npoint x, v\nfor k in 1..N:\n    {}\nmaximize {}\n"


@pytest.mark.parametrize(
    ("line", "goal", "state"),
    [
        ("v = v", "norm(grad(g, x) - grad(g, x))^2", ["v"]),
        ("v = v", "norm(sum(sign * grad(g, x) for sign in [1, -1]))^2", ["v"]),
        ("v = grad(g, x)", "norm(grad(g, x) - found_grad(g, x))^2", ["v"]),
        ("x = x + v", "norm(grad(g, x) - grad(g, x + v))^2", ["x"]),
    ],
    ids=["two calls", "one call twice", "not the first", "a point that moves"],
)
def test_a_subgradient_that_is_chosen_early_stands_for_one_call_alone(verify, line, goal, state):
    spec = KINK.format(line, goal)
    assert pepc.parse(spec).solve().value == pytest.approx(4, rel=1e-5)
    with pytest.raises(pepc.VerificationError):
        verify(spec, [*state, {"name": "s", "kind": "chosen", "value": "grad(g, x)"}])


LIST = (
    "param N = 2\nc = 1\nh = [c * k for k in 3..N + 2]\nc = 0\npoint x\nt = 0\nfor k in 1..N:\n    t = {}\nmaximize t\n"
)
IS_ZERO = [{"name": "t", "kind": "number", "value": "0"}]


def test_a_long_list_has_the_items_of_its_formula_as_they_were(verify):
    assert verify(LIST.format("h[k] - k - 2 + len(h) - N"), IS_ZERO).bound == "0"


@pytest.mark.parametrize("item", ["h[k]", "h[k + 1] - k - 3", "h[k - 1] - k - 1", "0 * sum(h)"])
def test_a_long_list_gives_nothing_else(verify, item):
    with pytest.raises(pepc.VerificationError):
        verify(LIST.format(item), IS_ZERO)


def test_a_term_that_stands_twice_still_owes_its_evaluation(verify):
    with pytest.raises(pepc.VerificationError, match="nothing shows"):
        verify(BALL, ["x"], **INSIDE | {"terms": ["F(u)", "F(u)"]})


# The conjugate of (N + 1) g is finite on the ball of radius N + 1.
WIDENING = """param N = 2
function g: LipschitzConvex(1)
point u, x
for k in 0..N - 1:
    x = x
maximize norm(u)^2 - 1 + 0 * conjugate((N + 1) * g)(u + 0 * x)
"""


def test_an_evaluation_of_another_function_pays_no_debt(verify):
    assert pepc.parse(WIDENING).solve().value == pytest.approx(8, rel=1e-5)
    entry = [{"name": "g.lipschitz", "at": [0], "weight": "1"}]
    with pytest.raises(pepc.VerificationError, match="nothing shows"):
        verify(WIDENING, ["x"], terms=["conjugate((k + 1) * g)(u)"], potential="norm(u)^2 - 1", entry=entry)


ONE_BLOCK = """param N = 2
blocks 2
function h: Separable(Convex())
g = component(h, 1)
point u, x
for k in 0..N - 1:
    x = x
assume norm(u)^2 <= 1
maximize norm(block(u, 2))^2
"""


def test_the_conjugate_of_a_function_of_one_block_does_not_extend(verify):
    assert pepc.parse(ONE_BLOCK).solve().value == pytest.approx(1, rel=1e-5)
    with pytest.raises(pepc.VerificationError, match="nothing shows"):
        verify(ONE_BLOCK, ["x"], terms=["conjugate(g)(u)"])


def test_a_name_of_the_invariant_hides_no_word_of_the_language_from_the_spec(verify):
    spec = "param N = 2\nt = 0\nfor k in 1..N:\n    t = 1\nmaximize pi\n"
    with pytest.raises(pepc.VerificationError, match="constant that is left"):
        verify(spec, [{"name": "pi", "kind": "fixed", "value": "t"}])


def test_only_what_the_loop_changes_is_a_fold(verify):
    spec = KINK.format("v = v", "norm(grad(g, x) + v)^2 + sum(0 for i in 1..N)")
    with pytest.raises(pepc.VerificationError, match="no fold"):
        verify(spec, ["v", {"name": "s", "kind": "chosen", "value": "grad(g, x)", "fold": 0}])


def test_a_final_point_is_no_other_slot_at_the_first_boundary(verify):
    spec = "param N = 2\npoint x[0]\nfor k in 1..N:\n    x[k] = x[k - 1]\nmaximize 0\n"
    with pytest.raises(pepc.VerificationError, match="twice"):
        verify(spec, ["x[k]", {"name": "x[0]", "kind": "final"}], zeros=["x[k] - x[0]"])


@pytest.mark.parametrize(
    ("end", "sharp"),
    [("for j in 1..N:\n    t[j] = -1\nt[1] = 0 * s\n", "min(t)"), ("pi = 0 * s\n", "-pi")],
    ids=["a table that is known in part", "a word of the language"],
)
def test_a_sharp_bound_means_what_it_says(verify, end, sharp):
    spec = f"param N = 2\ns = 0\nfor k in 1..N:\n    s = 0\n{end}maximize 0\n"
    state = [{"name": "s", "kind": "number", "value": "0"}]
    assert verify(spec, state, sharp="s").sharp == "s"
    with pytest.raises(pepc.VerificationError):
        verify(spec, state, sharp=sharp)


def test_a_long_list_takes_no_forgotten_name_for_a_word_of_the_language(verify):
    spec = "param N = 2\na[0] = 1\nfor pi in 1..N:\n    a[pi] = a[pi - 1]\nh = [pi for i in 1..N]\n"
    spec += "for k in 1..N:\n    t = 0\nmaximize h[1] - 4\n"
    assert pepc.parse(spec.replace("N = 2", "N = 5")).solve().value == pytest.approx(1)
    with pytest.raises(pepc.VerificationError):
        verify(spec, tables=[{"name": "a[k]", "kind": "number", "range": {"from": "1"}}])
