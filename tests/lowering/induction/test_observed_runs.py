"""A general theorem rests on what a run reads and draws, not on what its text suggests."""

import json

import pytest
import sympy
from general_certificates import for_all_horizons

import pepc
from pepc.lowering.induction import window

N = sympy.Symbol("N")
LOOP = "for k in 0..N - 1:\n    x[k+1] = x[k] - h * grad(f, x[k])\n"
STEP = "step descend(z):\n    return z - t * grad(f, z)\n"
GOAL = "maximize f(x[N]) - f(xs)\n"


@pytest.fixture
def verify(tmp_path):
    """The textbook certificate of 1/(2 N), with parts of its spec replaced."""

    def run(*changes):
        data = for_all_horizons()
        for old, new in changes:
            assert old in data["spec"]
            data["spec"] = data["spec"].replace(old, new)
        (tmp_path / "c.json").write_text(json.dumps(data))
        return pepc.verify(tmp_path / "c.json")

    return run


def calling(callee, *lines):
    return "\n".join([STEP, *lines, f"for k in 0..N - 1:\n    x[k+1] = {callee}(x[k])\n"])


ROUTES = [
    ("descend",),
    ("update", "update = descend"),
    ("steps[2]", "steps = [prox, descend]"),
    ("table[0]", "table[0] = [descend][1]"),
    ("outer", "inner = descend", "step outer(z):\n    return inner(z)"),
    ("picked()", "inner = descend", "step picked():\n    return inner"),
]


@pytest.mark.parametrize("route", ROUTES)
def test_the_loop_reads_the_value_from_before_it(verify, route):
    assert verify((LOOP, f"t = 1\n{calling(*route)}t = 0\n")).bound == "1 / (2 * N)"
    with pytest.raises(pepc.VerificationError):
        verify((LOOP, f"t = 0\n{calling(*route)}t = 1\n"))


@pytest.mark.parametrize("route", ROUTES)
def test_a_wrong_proposal_to_move_a_statement_is_noticed(verify, route, monkeypatch):
    monkeypatch.setattr(window, "may_pass", lambda statement, *rest: type(statement).__name__ == "Assign")
    with pytest.raises(pepc.VerificationError, match="t is read here, and bound on the other side"):
        verify((LOOP, f"t = 0\n{calling(*route)}t = 1\n"))


def test_a_moved_statement_cannot_read_what_the_loop_writes(verify, monkeypatch):
    monkeypatch.setattr(window, "may_pass", lambda statement, *rest: type(statement).__name__ == "Assign")
    loop = f"t = 0\n{STEP}{LOOP}    t = 1\ny = descend(xs)\n"
    with pytest.raises(pepc.VerificationError, match="t is read here"):
        verify((LOOP, loop))


def test_short_steps_and_a_long_one_get_their_own_rate():
    spec = for_all_horizons()["spec"].replace(LOOP, f"t = 1/10\n{calling(*ROUTES[1])}t = 1\ny = update(x[N])\n")
    bound = pepc.parse(spec.replace("f(x[N])", "f(y)")).rate("N").bound
    # On Huber's function, steps that sum to s leave 1/(4 s + 2).
    assert bound.subs(N, 10) >= sympy.Rational(1, 10)


def test_a_class_reads_its_names_where_it_is_declared(verify, monkeypatch):
    monkeypatch.setattr(window, "may_pass", lambda statement, *rest: type(statement).__name__ == "Declare")
    own = "class Flat() of function g:\n    forall u:\n        assume norm(grad(g, u))^2 <= t\n"
    with pytest.raises(pepc.VerificationError, match="t is read here"):
        verify((LOOP, f"t = 0\n{own}{LOOP}    t = 1\nfunction g: Flat()\ns = grad(g, xs)\n"))


RANDOM = """
param N = 1
blocks 2
function f: SmoothStronglyConvex(1/2, 1)
xs = minimizer(f)
point x[1]
y[1] = x[1]
for k in 1..N - 1:
    {draw}
    x[k+1] = x[k] - grad(f, x[k], l)
    y[k+1] = y[k] - grad(f, y[k])
assume norm(x[1] - xs)^2 <= 1
maximize {goal}
"""


@pytest.mark.parametrize(
    "goal", ["norm(x[N] - xs)^2", "expect(norm(x[N] - xs)^2) + f(x[N]) - f(xs)", "min(f(x[i]) for i in 1..N) - f(xs)"]
)
def test_a_bound_in_the_mean_is_none_for_each_run(goal):
    proof = pepc.parse(RANDOM.format(draw="sample l in 1..2", goal=goal)).rate("N")
    assert not proof.verified and "the objective is random" in proof.notes[0]


def test_a_slot_that_the_draws_reach_only_later_is_random_too():
    spec = RANDOM.format(draw="sample l in 1..2", goal="norm(y[N] - xs)^2").replace(
        "grad(f, y[k])", "(y[k] - x[k]) / 2"
    )
    assert "the objective is random" in pepc.parse(spec).rate("N").notes[0]


@pytest.mark.parametrize("draw", ["sample c in 1..2", "if N < 0:\n        sample c in 1..2"])
def test_an_objective_that_no_draw_reaches_needs_no_mean(verify, draw):
    assert verify((LOOP, f"{LOOP}    {draw}\n")).bound == "1 / (2 * N)"


LATER_DRAWS = "for j in 1..N:\n    sample c in [-1, 1]\npoint e\nassume small: norm(e)^2 <= 1\n"


@pytest.mark.parametrize(
    ("ending", "cause"),
    [
        ("maximize expect(f(x[N]) - f(xs) + norm(e - expect(e))^2)", "the mean of a vector"),
        ("maximize f(x[N]) - f(xs) - norm(e)^2", "the objective is random"),
        ("choose c in 1..2\nmaximize f(x[N]) - f(xs)", "does not go with choose"),
        ("assume expect(e) == 0\nmaximize expect(f(x[N]) - f(xs) + norm(e)^2)", "in the exit"),
    ],
)
def test_the_draws_of_a_later_loop_count(verify, ending, cause):
    with pytest.raises(pepc.VerificationError, match=cause):
        verify((GOAL, f"{LATER_DRAWS}{ending}\n"))


def test_draws_that_nothing_reads_do_no_harm(verify):
    assert verify((GOAL, LATER_DRAWS + GOAL)).bound == "1 / (2 * N)"


def test_a_sum_of_subgradients_after_a_draw_differs_between_outcomes():
    spec = """
param N = 2
function g: LipschitzConvex(1)
point x[0], v
for k in 0..N - 1:
    x[k+1] = x[k]
sample c in [-1, 1]
assume norm(v)^2 <= 1
maximize expect(c * sum(dot(grad(g, x[i]), v) for i in 1..N)) / N
"""
    problem = pepc.parse(spec)
    assert problem.solve().value == pytest.approx(1)  # Each outcome takes the subgradient c v of the norm at 0.
    assert "after the draws" in problem.rate("N").notes[0]


def test_a_unique_step_cannot_read_what_changes(verify):
    step = "share = 2\nunique step shifted(z):\n    return xs + share * (z - xs)\nkept = shifted(x[0])\n"
    with pytest.raises(pepc.VerificationError, match="unique step reads share"):
        verify((LOOP, f"{step}{LOOP}share = 1\n"), ("f(x[N])", "f(shifted(x[N]))"))


@pytest.mark.parametrize("listing", ["points", "stationary", "lowest"])
def test_a_class_cannot_list_its_points_under_another_name(verify, listing):
    own = "class Few() of function g:\n    for u in listed(g):\n        assume g(u) == 0\nfunction g: Few()\n"
    start = f"step named():\n    return {listing}\nlisted = named()\n{own}s = g(xs)\n"
    with pytest.raises(pepc.VerificationError, match="lists its points"):
        verify((LOOP, start + LOOP))


def test_a_postponed_assumption_keeps_the_values_of_its_call():
    spec = """
function g: Convex()
most = 1
step capped(z):
    assume known_value(g, z) <= most
    return z
point x
y = capped(x)
most = 0
maximize g(y)
"""
    assert pepc.parse(spec).solve().value == pytest.approx(1)


@pytest.mark.parametrize("point", ["x[3]", "x[N + 1]"])
def test_an_assumption_that_is_left_out_must_have_a_meaning(verify, point):
    with pytest.raises(pepc.VerificationError, match=r"at N = 1, x.* is out of range"):
        verify((GOAL, f"assume late: f({point}) <= f(x[0])\n{GOAL}"))
