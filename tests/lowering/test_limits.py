"""Input past a limit is refused, under a cap on memory and on processor time."""

import json
import subprocess
import sys

import pytest

import pepc

pytest.importorskip("resource")

HEAD = "function f: SmoothConvex(1)\nxs = minimizer(f)\npoint y\n"
TAIL = "\nassume norm(y - xs)^2 <= 1\nmaximize f(y) - f(xs)\n"
HUGE = [
    ("file_size", "#" * 300_000),
    ("nesting", "a = " + "(" * 10_000 + "1" + ")" * 10_000),
    ("nesting", "a = " + "-" * 10_000 + "1"),
    ("nesting", "a = y" + "[1]" * 10_000),
    ("nesting", "".join(" " * depth + "if 1 < 2:\n" for depth in range(300)) + " " * 300 + "a = 1"),
    ("nesting", "step s(v): return s(v)\na = s(y)"),
    ("nesting", "a = [1]\nfor k in 1..1000: a = [a]"),
    ("nesting", "a = [[y]]\nfor k in 1..5000: a = [[block(a[1][1], 1)]]\nassume norm(a[1][1])^2 <= 1"),
    ("digits", "a = 9^9^9^9"),
    ("digits", "a = 1e999999999"),
    ("digits", "a = exp(exp(exp(10)))"),
    ("digits", "a = sqrt(2)^(10^900)"),
    ("digits", "a = 3\nfor k in 1..100: a = a * a"),
    ("digits", "for k in 1..100: y = y * 10^900"),
    ("steps", "for k in 1..10^9: a = k"),
    ("steps", "a = permutations(1..20)"),
    ("steps", "a = [1, 1]\nfor k in 1..50: a = [a, a]"),
    ("points", "for k in 1..10^6: y = y - grad(f, y)"),
    ("points", "for k in 1..10^6: function g[k]: Convex()"),
    ("branches", "for k in 1..60: sample l in 1..2"),
    ("branches", "for k in 1..60: choose l in 1..2"),
    ("branches", "sample order in permutations(1..8)"),
]
# These use up the steps one by one. A small limit keeps that quick, and still shows that each is counted.
ENDLESS = [
    "for k in 1..10^5: assume f(y) <= k",
    "for k in 1..10^5: y = y + xs",
    "for i in 1..10^4:\n for j in 1..10^4: a = j",
    "step s(n):\n if n == 0: return 1\n return s(n - 1) + s(n - 1)\na = s(25)",
    "a = [[y]]\nfor k in 1..100: a = [[2 * a[1][1] + 3 * a[1][1]]]\nb = f(a[1][1])",
    "a = [[f(y)]]\nfor k in 1..100: a = [[min(a[1][1], a[1][1] + 1)]]\nassume a[1][1] >= 0",
    "a = [f]\nfor k in 1..100: a = [a[1] + a[1]]\nb = a[1](y)",
    "a = 1..10^5\nunique step s(v): return 1\nfor k in 1..10^5: b = s(a)",
    "for k in 1..10^5: sample l in 1..1",
    "a = sqrt(2)\nfor k in 1..10^5: b = sqrt(a + k)",
    "for k in 1..300:\n point u[k]\nfor k in 1..299:\n assume u[k] == sum(u[j] / (j + k) for j in 1..300)",
    "class C() of function g:\n forall a, b, c: assume min(g(a), g(c)) >= g(b)\nfunction g: C()\n"
    "for k in 1..300: w = g(k * y)",
]
CAPPED = """
import json, os, resource, sys
os.environ["OPENBLAS_NUM_THREADS"] = "1"
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
import pepc
for text, limits, params in json.load(sys.stdin):
    try:
        pepc.parse(text, pepc.Limits(**limits), **params).solve()
        print("accepted", flush=True)
    except pepc.LimitError as error:
        print(error.cause, flush=True)
"""


def refusals(cases):
    done = subprocess.run(
        [sys.executable, "-c", CAPPED], input=json.dumps(cases), capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.splitlines()


def test_huge_input_names_its_limit():
    cases = [(name, (HEAD + body + TAIL, {}, {})) for name, body in HUGE]
    cases += [
        ("steps", (pepc.example_text("gd"), {}, {"N": "10^9"})),
        ("digits", (pepc.example_text("gd"), {}, {"h": "9^9^9^9"})),
        ("points", (pepc.example_text("ccd"), {}, {"p": 5000})),
        ("memory", (pepc.example_text("ccd"), {}, {"p": 20, "K": 60})),
    ]
    for (name, _), cause in zip(cases, refusals([case for _, case in cases]), strict=True):
        assert f"raise it with --limit {name}=N" in cause


def test_all_work_counts_as_steps():
    causes = refusals([(HEAD + body + TAIL, {"steps": 200_000}, {}) for body in ENDLESS])
    assert ["past the limit steps=200000" in cause for cause in causes] == [True] * len(ENDLESS)


def test_a_long_string_is_refused():
    with pytest.raises(pepc.PepcError, match="at most 100 characters"):
        pepc.parse(f'param a = ["{"a" * 100_000}" for k in 1..10^5]\n{HEAD}{TAIL}')


def test_a_limit_can_be_raised(cli):
    assert cli("check", "gd", "--limit", "points=4").status == 2
    assert cli("check", "gd", "--limit", "points=40").status == 0


def test_nesting_past_the_stack_of_python_is_no_crash():
    for body in ("a = " + "(" * 10_000 + "1" + ")" * 10_000, "step s(v): return s(v)\na = s(y)"):
        with pytest.raises(pepc.LimitError, match="stack"):
            pepc.parse(HEAD + body + TAIL, pepc.Limits(nesting=10**6))


@pytest.mark.parametrize(
    ("name", "params"),
    [("ccd", {"K": 100}), ("ccd", {"p": 20, "K": 2}), ("cacd", {"K": 40}), ("am", {"K": 40}), ("racd", {"N": 6})],
)
def test_large_real_problems_need_a_tenth_of_the_steps(name, params):
    limits = pepc.Limits(steps=pepc.Limits().steps // 10)
    assert pepc.load(name, limits, **params).sizes()["megabytes"] < limits.memory


@pytest.mark.parametrize(
    ("value", "status"),
    [
        ("1e7", 0),
        ("2.5E6", 0),
        ("10_000_000", 0),
        *((bad, 2) for bad in ("1e-1", "0e3", "nan", "inf", "1e999999", "x")),
    ],
)
def test_a_limit_may_have_an_exponent(cli, value, status):
    ran = cli("check", "gd", "--limit", f"steps={value}")
    assert ran.status == status and ("positive integer" in ran.err) == bool(status)
    assert "steps=20;" in cli("check", "gd", "--limit", "steps=2e1").err
