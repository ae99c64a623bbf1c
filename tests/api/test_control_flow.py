"""Python's variables and control flow give the bound that they mean, or a refusal.

Bounds are those of Drori and Teboulle for gradient descent: 1 / (4 N h + 2).
"""

import functools
import itertools
import random
import textwrap
import threading
import types
import warnings
from collections import deque

import numpy as np
import pytest
import sympy

import pepc

START = """
m = pepc.Method()
f, N = m.function("f", m.SmoothConvex(1)), m.param("N", 5)
xs, x, K = m.minimizer(f), m.sequence("x"), m.span(0, N - 1)
x0 = m.point(x[0])
m.assume(m.norm(x0 - xs) <= 1)
def step(y, h=1): return y - h * m.grad(f, y)
def advance(k, h=1): x[k + 1] = step(x[k], h)
def end(y, scale=1): m.maximize(scale * (f(y) - f(xs)))
"""
MODULES = {module.__name__: module for module in (pepc, sympy, functools, itertools, random, types)}


@pytest.fixture(params=["globals", "locals"])
def run(request, tmp_path):
    """The method of a program, whose variables are those of a module or of a function."""

    def method(program):
        source = START + textwrap.dedent(program)
        if request.param == "locals":
            source = f"def main():{textwrap.indent(source, '    ')}\n    return m\nm = main()\n"
        path = tmp_path / "program.py"
        path.write_text(source)
        scope = {"__name__": "program", "np": np, "deque": deque, **MODULES}
        exec(compile(source, str(path), "exec"), scope)
        return scope["m"]

    return method


def loop(before, *body, after="end(x[N])"):
    return "\n".join([before, 'for k in m.loop("k", K):', *(f"    {line}" for line in body), after])


def held(before, place):
    """The iterate, and a counter that matters only in the fourth pass, in one kind of place."""
    return [
        (loop(f"{before}\n{place} = x0", f"{place} = step({place})", after=f"end({place})"), "changes between"),
        (loop(f"{before}\n{place} = 0", f"{place} += 1", f"advance(k, 1 if {place} < 4 else 0.5)"), "changes between"),
    ]


LATE = "[1, 1, 1, 1, 1, 1, 1, 0.5]"
PASS, BRANCH, EARLY, VALUE = "changes between|earlier pass", "condition", "left early", "no value until"
REFUSED = [
    *held("", "y"),
    *held("box = [0]", "box[0]"),
    *held("box = {'a': [{}]}", "box['a'][0]['b']"),
    *held("box = types.SimpleNamespace()", "box.y"),
    *held("class Box: pass", "Box.y"),
    *held("class Box: __slots__ = ('y',)\nbox = Box()", "box.y"),
    *held("", "step.y"),
    *held("", "m.y"),
    *held("box = np.zeros(1, object)", "box[0]"),
    (loop("box = np.zeros(1)", "box += 1", "advance(k, 1 if box[0] < 4 else 0.5)"), PASS),
    (loop("def counter():\n n = 0\n def up():\n  nonlocal n\n  n += 1\n  return n\n return up\nup = counter()",
          "advance(k, 1 if up() < 4 else 0.5)"), "up's n changes"),
    (loop("def up(calls=[0]):\n calls[0] += 1\n return calls[0]", "advance(k, 1 if up() < 4 else 0.5)"), PASS),
    *((loop(f"steps = {steps}", "advance(k, next(steps))"), PASS)
      for steps in (f"iter({LATE})", f"(h for h in {LATE})", f"itertools.cycle({LATE})")),
    (loop("up = itertools.count().__next__", "advance(k, 1 if up() < 9 else 0.5)"), PASS),
    (loop(f"steps = deque({LATE})", "advance(k, steps.popleft())"), PASS),
    *((loop(f"rng = {rng}", "advance(k, 1 if rng.random() < 2 else 0.5)"), PASS)
      for rng in ("random", "random.Random(0)", "np.random", "np.random.default_rng(0)")),
    (loop("h = 1", "advance(k, h)", "h = 0.5"), "variable h changes"),
    (loop("first = True", "if first: m.assume(f(x[k]) - f(xs) <= 0.1)", "first = False", "advance(k)"), PASS),
    (loop("n = 0", "advance(k)", "n += 1", after="end(x[n])"), "variable n changes"),
    (loop("h = N", "advance(k)", "h = h / 2", after="end(x[N], h)"), "variable h changes"),
    (loop("total = 0", "advance(k)", "total += x[k]", after="end(total / N)"), "variable total changes"),
    (loop("seen = []", "advance(k)", "seen.append(x[k])", after="end(sum(seen) / N)"), "earlier pass"),
    (loop("seen = [x0]", "seen.append(step(seen[-1]))", after="end(seen[-1])"), PASS),
    *((loop("seen = []", "advance(k)", f"seen.append({h})", after="end(x[N], sum(seen))"), PASS) for h in ("1", "N")),
    (loop("y = old = m.let('y', x0)", "y, old = m.let('y', step(y) + (y - old) / 2), y", after="end(y)"), "before"),
    (loop("y = m.let('y', x0)", "z = m.let('y', step(y))", after="end(z)"), "before line"),
    (loop("y = x0", "y = m.prox(f, y, 1)", after="end(y)"), "variable y changes"),
    (loop("y = x0", "for j in m.loop('j', [1, 2]):", "    y = step(y)", after="end(y)"), "variable y changes"),
    (loop("y = x0", "z = m.let('z', y)", "for j in m.loop('j', [1, 2]):", "    z = m.let('z', step(z))", "y = z",
          after="end(y)"), PASS),
    ("for i, k in enumerate(m.loop('k', K)): advance(k, 1 / (i + 1))", "variable i changes"),
    ("end(sum([x[k] for k in m.loop('k', K)]))", "earlier pass"),
    ("for k in list(m.loop('k', K)): advance(k)", "earlier pass"),
    ("for k, j in zip(m.loop('k', K), m.loop('j', K)): advance(k)", "has not ended"),
    (loop("", "advance(k)", "break"), EARLY),
    (loop("", "for j in m.loop('j', K): break", "advance(k)"), EARLY),
    ("items = m.loop('k', K)\nfor k in items:\n advance(k)\n break\nend(x[N])", "not run to its end"),
    (f"try:\n{textwrap.indent(loop('h = 1', 'advance(k, h)', 'h /= 2'), ' ')}\nexcept pepc.PepcError: pass", PASS),
    *((loop("", "with m.when(k > 2):", "    advance(k, 0)", f"    {jump}", "advance(k)"), f"takes the {jump}")
      for jump in ("break", "continue")),
    ("def h():\n with m.when(N > 9): return 1\n return 0.5\nend(step(x0, h()))", "takes the return"),
    (loop("", "h = 1", "with m.when(k > 2): h = 0.5", "advance(k, h)"), BRANCH),
    ("with m.when(N > 2): h = 1\nwith m.otherwise(): h = 0.5\nend(step(x0, h))", BRANCH),
    ("y = x0\nwith m.when(N > 9): y = step(y)\nend(y)", BRANCH),
    ("with m.when(N > 2): y = m.let('a', x0)\nwith m.otherwise(): y = m.let('b', xs)\nend(y)", BRANCH),
    (loop("y = x0", "with m.when(k > 9): y = step(x0)", after="end(y)"), BRANCH),
    (loop("y = x0", "with m.when(k > 9): y = m.let('y', xs)", after="end(y)"), BRANCH),
    (loop("h = 0", "for j in m.loop('j', m.span(1, k)): h = 1", "advance(k, h)"), "must not be empty"),
    ("y = x0\nwith m.when(N > 9): y = xs\nend(y)", BRANCH),
    ("ys = [x0]\nwith m.when(N > 9): ys.append(step(x0))\nend(ys[-1])", BRANCH),
    (loop("", "with m.when(k < 1): anchor = x[k]", "x[k + 1] = (anchor + step(x[k])) / 2"), BRANCH),
    *((loop("l = m.sample('l', [1, 2])\nkind = m.param('kind', 'long')", f"advance(k, 1 if {test} else 0.5)"), VALUE)
      for test in ("l == 1", "1 != l", "l in (1, 2)", "k % 2", "not k", "k == N - 1", "kind == 'long'", "m.norm(x0)",
                   "f(x0) == f(xs)", "m.let('t', l + 1) == N", "l == sympy.Integer(1)")),
]  # fmt: skip


@pytest.mark.filterwarnings("ignore:.*grows with")
@pytest.mark.parametrize(("program", "cause"), REFUSED, ids=range(len(REFUSED)))
def test_what_the_spec_cannot_follow_is_refused(run, program, cause):
    with pytest.raises(pepc.PepcError, match=cause):
        run(program).problem()


FIVE_STEPS = [
    loop("", "advance(k)"),
    loop("y = m.let('y', x0)", "y = m.let('y', step(y))", after="end(y)"),
    loop("box = {'y': m.let('y', x0)}", "box['y'] = m.let('y', step(box['y']))", after="end(box['y'])"),
    loop("y = m.let('y', x0)", "y, old = m.let('y', 0 * y), y", "y = m.let('y', step(old))", after="end(y)"),
    loop("h = g = 7", "h, g = 0.5, m.grad(f, x[k])", "x[k + 1] = x[k] - 2 * h * g"),
    loop("", "advance(k)", "last = x[k + 1]", after="end(last)"),
    loop("last = None", "last = m.let(x[k + 1], step(x[k]))", after="end(last)"),
    loop("", "y = x[k]", "for i in range(50): y = y + 0 * xs", "x[k + 1] = step(y)"),
    loop("", "h = m.let('h', 0)", "for j in m.loop('j', [1, 2]):", "    h = m.let('h', h + j / 3)", "advance(k, h)"),
    loop("t = m.let('t', 1)\nm.let('t', 2)\nu = m.let('t', 3)", "h = m.let('h', t)",
         "u, v = m.let('t', u + 1), u", "advance(k, h * (u - v))"),
    loop("for k in m.loop('k', K): m.let('unused', k)", "advance(k, sympy.sqrt(sympy.Abs(m.let(x[-k - 1], 1))))"),
    loop("", "with m.when(k > 2): h = m.let('h', 1)", "with m.otherwise(): h = m.let('h', N / 5)", "advance(k, h)"),
    loop("", "with m.when(k > 2):", "    y = step(x[k])", "    x[k + 1] = y", "with m.otherwise():",
         "    y = step(x[k], N / 5)", "    x[k + 1] = y"),
    loop("", "with m.when(k >= 0): y = step(x[k])", "with m.when(k >= 0): x[k + 1] = y"),
    loop("y = m.let('y', x0)", "with m.when(k < 9): y = m.let('y', step(y))", after="end(y)"),
    loop("", "with m.when(k < 9):", "    for i in range(3):", "        break", "    advance(k)"),
    loop("", "if x0 and x0 != xs and N != 'auto' and N == N and {N: 1}[N]: advance(k)"),
    loop("box = {'h': [1]}", "with m.when(k < 9):", "    h = box['h']", "    advance(k, h[0])"),
    "def items(): yield from m.loop('k', K)\nfor k in items(): advance(k)\nend(x[N])",
    "[advance(k) for k in m.loop('k', K)]\nend(x[N])",
    loop("class Step:\n def __init__(self, k): self.k, self.h = k, [1]", "s = Step(k)", "advance(s.k, s.h[0])"),
]  # fmt: skip


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("program", FIVE_STEPS, ids=range(len(FIVE_STEPS)))
def test_what_the_spec_can_follow_has_its_bound(run, program):
    assert run(program).problem().solve().value == pytest.approx(1 / 22, rel=2e-6)


@pytest.mark.parametrize(
    ("program", "warning"),
    [
        (loop("seen = []", "advance(k)", "seen.append(x[k + 1])", after="end(seen[-1])"), "seen grows"),
        (loop("log = ''", "advance(k)", "log += 'step'"), "log grows"),
        (loop("h = 2", "with m.when(k < 9):", "    h = 1", "    advance(k, h)"), "variable h changes here"),
    ],
)
def test_what_may_be_harmless_gets_a_warning(run, program, warning):
    with pytest.warns(UserWarning, match=warning):
        assert run(program).problem().solve().value == pytest.approx(1 / 22, rel=2e-6)


def test_the_body_stands_once_in_the_spec(run):
    text = run(loop("", "x[k + 1] = m.prox(f, x[k], 1) / 2")).text
    assert "for k in 0..N - 1:\n    prox_1 = prox(f, x[k], 1)\n    x[k + 1] = prox_1 / 2\nmaximize" in text


@pytest.mark.parametrize(
    "program", [loop("y = x0", "y = step(x0)", after="end(y)"), loop("h = 0", "h = 1", after="end(step(x0, h))")]
)
def test_a_value_from_a_loop_needs_a_pass(run, program):
    m = run(program)
    assert m.problem().solve().value == pytest.approx(1 / 6, rel=2e-6)
    with pytest.raises(pepc.PepcError, match="must not be empty"):
        m.problem(N=0)


def test_a_refusal_points_to_the_loop(run):
    with pytest.raises(pepc.PepcError, match="Python variable y") as caught:
        run(loop("y = x0", "y = step(y)"))
    assert caught.value.span.text == 'for k in m.loop("k", K):'


def test_an_order_of_symbols_has_no_truth(run):
    with pytest.raises(TypeError, match="truth value"):
        run("if N > 1: end(x0)")


def test_what_another_thread_does_meanwhile_is_not_carried():
    m, results, go, done = pepc.Method(), [], threading.Semaphore(0), threading.Semaphore(0)

    def work():
        for value in range(2):
            go.acquire()
            results.append(value)
            done.release()
        go.acquire()
        done.release()

    threading.Thread(target=work, daemon=True).start()
    with warnings.catch_warnings(action="error"):
        for k in m.loop("k", [1, 2]):
            m.let("t", k)
            go.release()
            assert done.acquire(timeout=20)
    assert m.text == "for k in [1, 2]:\n    t = k\n"
