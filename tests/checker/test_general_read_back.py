"""The statement of a general theorem, read back at some values, is the problem of its spec at those values."""

import functools
from fractions import Fraction
from pathlib import Path

import pytest
from example_lists import WITH_A_TREE
from general_statements import claimed, stated
from read_general import from_latex, from_listing

import pepc
from pepc.checker.general.spec_listing import lines_of
from pepc.errors import Source
from pepc.limits import Limits
from pepc.lowering.induction.symbolic_machine import Range
from pepc.spec import statements as st
from pepc.spec.gallery import example_text
from pepc.spec.parser import parse_program

HEAD = "param N = 3\nparam h = 1\n"
SMOOTH = "function f: SmoothConvex(1)\nxs = minimizer(f)\n"
START = SMOOTH + "point x[0]\nassume norm(x[0] - xs)^2 <= 1\n"
PLAIN = SMOOTH + "point x\nassume norm(x - xs)^2 <= 1\n"
GOAL, PLAIN_GOAL = "maximize f(x[N]) - f(xs)\n", "maximize f(x) - f(xs)\n"


def descent(size="h"):
    return f"for k in 0..N - 1:\n    x[k+1] = x[k] - {size} * grad(f, x[k])\n"


def passes(span):
    return f"for k in {span}:\n    x = x - h * grad(f, x)\n"


# A paper has a notation for these.
TYPESET = {
    "a list from 0": START + "t = [h / (k + 1) for k in 0..N - 1]\n" + descent("t[k + 1]") + GOAL,
    "a list from 1": START + "t = [h / k for k in 1..N]\n" + descent("t[k + 1]") + GOAL,
    "a list from 3": START + "t = [h / k for k in 3..N + 2]\n" + descent("t[k + 1]") + GOAL,
    "a short list from 0": START + "t = [h / (k + 1) for k in 0..3]\n" + descent("t[k + 1]") + GOAL,
    "a late start": PLAIN + passes("3..N") + PLAIN_GOAL,
    "an early end": PLAIN + passes("0..N - 3") + PLAIN_GOAL,
    "an end with a name": PLAIN + "n = 2 * N - 4\n" + passes("1..n") + PLAIN_GOAL,
    "a loop that shrinks": PLAIN + passes("1..1 - N") + PLAIN_GOAL,
    "a loop with no pass": PLAIN + passes("3..1") + PLAIN_GOAL,
    "two at once": PLAIN + "y = x\nfor k in 1..N:\n    x, y = y - h * grad(f, y), x\n" + PLAIN_GOAL,
    "a number that the loop passes on": PLAIN
    + "t = h\nfor k in 1..N:\n    x = x - t * grad(f, x)\n    t = t / 2\n"
    + "maximize f(x) - f(xs) + t\n",
    "a sum that may be empty": START
    + descent()
    + "maximize f(x[0]) - f(xs) + sum(f(x[k]) - f(xs) for k in 2..N) * 2\n",
    "powers and signs": START + descent("(-h)^2 * (1/2)^k / 2 / (3/2) * (1 - -h^2)") + GOAL,
    "remainders": START + descent("h / (1 + k % 2 + N // 2)") + GOAL,
    "an objective in the middle": START + descent() + GOAL + "y = x[0]\nassume f(y) - f(xs) <= 1/8\n",
    "a last pass of its own": START
    + "for k in 0..N - 1:\n    if k == N - 1: t[k] = h\n    else: t[k] = h / 2\n"
    + descent("t[k]")
    + GOAL,
    "three cases": START
    + "for k in 0..N - 1:\n    if k < 1: t[k] = h\n    elif k > 1: t[k] = h / 2\n    else: t[k] = h / 3\n"
    + descent("t[k]")
    + GOAL,
    "entries from the end": START + "t[N] = h\nfor k in 1..N:\n    t[N-k] = t[N-k+1] / 2\n" + descent("t[k]") + GOAL,
    "comments": START + descent("(h  # a 'size' (\n        / 2)") + "maximize (f(x[N])  # )\n    - f(xs))\n",
}
# These stay code, since a paper would say something else.
LISTED = {
    "a horizon bound again": "N = 2 * N\n" + START + descent() + GOAL,
    "a parameter bound again": START + descent() + "h = 2 * h\nmaximize h * (f(x[N]) - f(xs))\n",
    "a parameter that the loop changes": START + descent() + "    h = h / 2\nmaximize h * (f(x[N]) - f(xs))\n",
    "a horizon that counts a later loop": START + descent() + "for N in 0..0:\n    y = x[N]\n" + GOAL,
    "a parameter bound again in a branch": START + descent() + "if N > 1:\n    h = 3\nmaximize h * (f(x[N]) - f(xs))\n",
    "a name bound after the objective": START + descent() + GOAL + "x[N] = x[0]\n",
    "a name of the spec that is objective": START + descent() + GOAL + "objective = 1\nx[N] = x[0]\n",
    "joined lists": START + "t = [h / 2] + [h for k in 1..N]\n" + descent("t[k + 1]") + GOAL,
    "joined lists from a list": START + "u = [[h, h], [h / 2]]\nt = u[2] + u[1]\n" + descent("t[k + 1]") + GOAL,
    "a list from 0 in a list": START + "t = [[h / (k + 1) for k in 0..N]]\n" + descent("t[1, k + 1]") + GOAL,
    "a list from the horizon": START + "t = [h / k for k in N..2 * N]\n" + descent("t[k + 1]") + GOAL,
    "a list from 0 as a parameter": "param t = [h / (k + 1) for k in 0..N]\n" + START + descent("t[k + 1]") + GOAL,
    "a list that a step joins": START
    + "step both(a): return a + a\nt = both([h, h / 2])\n"
    + descent("t[k + 1]")
    + GOAL,
    "a step under another name": START
    + "t = h / 10\nstep down(x): return x - t * grad(f, x)\nupdate = down\n"
    + "for k in 0..N - 1: x[k+1] = update(x[k])\nt = h\nmaximize f(update(x[N])) - f(xs)\n",
    "a string with a #": START + descent() + "s = 'a # \"b'  # c\nif s == 'a # \"b':\n    x[N] = x[0]\n" + GOAL,
    "a margin of tabs": (START + descent() + "if N > 1: y = 1\n" + GOAL).replace("    ", "\t"),
}


@functools.cache
def value_of(spec, **params):
    result = pepc.parse(spec, **params).solve()
    assert result.status == "optimal"
    return result.value


def agrees(reading, spec, values, bound):
    """The worst case that was read is the same share of its bound, whatever the constants that only scale."""
    read, scale = reading[0], float(reading[1] / bound)
    # Each side has a relative error of up to 1e-6.
    return value_of(read) / scale == pytest.approx(value_of(spec, **values), rel=2e-6, abs=2e-8)


@pytest.mark.parametrize("name", [*TYPESET, *LISTED])
def test_an_odd_spec(name):
    spec = HEAD + (TYPESET | LISTED)[name]
    outcome = claimed(spec, "1 / (N + h)", ("N", 1), {"h": Range("0", "1", has_low=False)})
    printed, verified, latex = (stated(outcome, format) for format in ("text", "verify", "latex"))
    assert ("this method" in latex) == (name in LISTED)
    for values in ({"N": 1, "h": "1"}, {"N": 3, "h": "1/2"}):
        readings = [from_listing(printed, values), from_listing(verified, values)]
        for reading in readings + ([from_latex(latex, values)] if name in TYPESET else []):
            assert agrees(reading, spec, values, 1 / (values["N"] + Fraction(values["h"])))


def horizon_of(name):
    declared = parse_program(Source(name, example_text(name)), Limits()).parameters
    return next((letter for letter in "NK" if letter in declared), None)


LOOPS = [name for name in WITH_A_TREE if horizon_of(name)]
UNREAD = {
    # The reader of LaTeX does not know the words for their classes, steps or lists.
    "bregman_proximal_point", "ccd_best_memory", "ccd_lasso", "ccd_projected", "conjugate_gradient", "gd_lojasiewicz",
    "gd_restricted_secant", "halpern_inconsistent", "inexact_douglas_rachford", "inexact_forward_backward",
    "inexact_gd", "inexact_line_search", "inexact_nesterov", "inexact_proximal_point", "mirror_descent",
    "no_lips_nonconvex", "admm", "chambolle_pock", "chambolle_pock_strongly_convex", "gd_noise_floor", "sgd_convex",
    "rcd_proximal", "ef21", "eps_subgradient_method", "fast_extragradient", "no_lips", "loopless_svrg", "page",
    "proxskip", "rcd_importance",
    # A theorem names the class, and not which of its necessary conditions the proof uses.
    "ccd_all_conditions", "ccd_conditions",
}  # fmt: skip


@pytest.mark.parametrize("name", LOOPS)
def test_a_bundled_loop(name):
    spec, horizon = example_text(name), horizon_of(name)
    outcome = claimed(spec, f"1 / {horizon}", (horizon, 1))
    printed, latex = stated(outcome, "text"), stated(outcome, "latex")
    for values in ({horizon: 1}, {horizon: 2}):
        assert agrees(from_listing(printed, values), spec, values, Fraction(1, values[horizon]))
        if "this method" not in latex and name not in UNREAD:
            assert agrees(from_latex(latex, values), spec, values, Fraction(1, values[horizon]))


def without_places(tree):
    if not isinstance(tree, tuple):
        return tree
    parts = tree[1:] if isinstance(tree, st.Statement | st.Target) else tree
    return type(tree), *map(without_places, parts)


def test_a_listing_parses_as_the_statements_that_it_lists():
    for path in sorted(Path(pepc.__file__).parent.rglob("*.pep")):
        body = parse_program(Source(path.name, path.read_text("utf-8")), Limits()).body
        again = parse_program(Source(path.name, "\n".join(lines_of(body))), Limits()).body
        assert without_places(again) == without_places(body), path


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("a late start", r"\max(3,N+1)", "N+1"),
        ("a list from 0", "t_{k+1} &=", "t_{k} &="),
        ("a list from 1", "k=1", "k=0"),
    ],
)
def test_a_wrong_statement_would_be_noticed(name, old, new):
    spec, values = HEAD + TYPESET[name], {"N": 1, "h": "1/2"}
    latex = stated(claimed(spec, "1", ("N", 1), {"h": Range("0", "1")}), "latex")
    assert old in latex
    with pytest.raises(pepc.PepcError):
        value_of(from_latex(latex.replace(old, new), values)[0])


@pytest.mark.parametrize("format", ["verify", "text", "latex", "markdown", "html"])
@pytest.mark.parametrize("spec", [START + descent() + GOAL, LISTED["joined lists"]], ids=["typeset", "listed"])
def test_a_parameter_without_limits_is_any_real_number(spec, format):
    statement = stated(claimed(HEAD + spec, "1", ("N", 1), {"h": Range(None, None)}), format)
    assert "real" in statement and "None" not in statement


def test_a_word_in_place_of_a_string_is_quoted():
    spec = f'{HEAD}param mode = "long"\n{START}{descent()}if mode == "h": x[N] = x[0]\n{GOAL}'
    read, _ = from_listing(stated(claimed(spec, "1", ("N", 1), params={"mode": "h"}), "verify"), {"N": 1})
    assert value_of(read) == pytest.approx(1 / 2, rel=1e-6)  # L R^2 / 2, at the start


def test_a_word_of_the_bound_that_the_spec_binds_is_explained():
    outcome = claimed(f"{HEAD}pi = 1\n{START}{descent('pi')}{GOAL}", "pi / N", ("N", 1))
    assert all("pi has its usual meaning" in " ".join(stated(outcome, own).split()) for own in ("verify", "latex"))
