"""Any input gives a problem or a PepcError that has a place. The runs are seeded."""

import random
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as some

import pepc
from pepc.checker.finite_theorem import theorem_of
from pepc.lowering.builtins import NAMES

LIMITS = pepc.Limits(steps=20_000, points=60, branches=16)
HEAD = """blocks 2
function f: SmoothConvex(1)
function h: Separable(Convex())
operator A: Linear(1)
point x, y
scalar t
L = [1, 2]
"""
ATOMS = (
    "0", "1", "2", "-1", "1/2", "sqrt(2)", "pi", "1e400", "x", "y", "x", "t", "f", "h", "A", "L", "[]", '"a"', "true",
    "none", "f(x)", "norm(x)", "norm(y)^2", "grad(f, x)", "Convex()", "Convex", "prox", "sqrt", "(t <= 1)", "l",
    "0 * f", "0 * x", "[x, y]", "mixture(t, t, t)", "(x == y)", "[[t, 1], [1, t]]", "(sqrt(2) + sqrt(3))^2",
)  # fmt: skip
CALLED = (*sorted(NAMES), "expect", "prox", "argmin", "line_search", "f", "h", "A", "Indicator", "Quadratic")
OPERATORS = ("+", "-", "*", "/", "//", "%", "^", "..", "<=", ">=", "==", "!=", "<", "and", "or")
STATEMENTS = (
    "x = {}", "l = {}", "x, y = {}", "z[{}] = {}", "assume {}", "assume {} <= {}", "assume {} == {}", "param q = {}",
    "semidefinite {}", "sample l in {}", "sample l in 1..2 weights {}", "choose l in {}", "function g: {}",
    "operator B: {}", 'require {}, "{{x}} {{L}}"', "for l in {}: y = {}", "if {}: x = {}", "sample l in [{}, {}]",
    "unique step s(a): return {}\ny = s({})", "l = [{} for l in {}]",
    "class C(a) of function g:\n forall x, y: assume {} >= {}\nfunction g: C({})\nt = g(x) + g(y)",
    "class C() of operator g:\n forall x, y in {}: semidefinite {}\noperator g: C()\nx = g(y)",
)  # fmt: skip
TOKEN = re.compile(r"\w+|\s+|.")


def is_accepted(text):
    try:
        problem = pepc.parse(text, LIMITS)
    except pepc.PepcError as error:
        assert error.span or isinstance(text, bytes), f"no place for {text!r}"
        assert str(error).replace("\n", "").isprintable()
        return False
    try:
        assert all(isinstance(warning, str) for warning in problem.warnings())
        assert problem.ir() and repr(problem) and problem.sizes()["branches"] >= 1
        assert theorem_of(problem._spec, 0.0).text(full=True)
    except pepc.PepcError:
        return False
    return True


def expression(chance, depth):
    kind = chance.random() if depth else 1
    if kind < 0.3:
        return f"({expression(chance, depth - 1)} {chance.choice(OPERATORS)} {expression(chance, depth - 1)})"
    if kind < 0.6:
        arguments = (expression(chance, depth - 1) for _ in range(chance.choice((0, 1, 1, 1, 2, 2, 3))))
        return f"{chance.choice(CALLED)}({', '.join(arguments)})"
    if kind < 0.65:
        return f"{chance.choice(('', 'L', '-'))}[{expression(chance, depth - 1)}]"
    return chance.choice(ATOMS)


def random_program(chance):
    lines = [HEAD, chance.choice(("l = 1", "sample l in 1..2", "choose l in 1..2"))]
    for form in chance.choices(STATEMENTS, k=chance.choice((1, 1, 2))):
        lines.append(form.format(*(expression(chance, chance.randrange(3)) for _ in range(3))))
    return "\n".join([*lines, "maximize expect(f(x) + h(y))"])


def mutated(chance, texts):
    tokens = TOKEN.findall(re.sub("#.*\n", "", chance.choice(texts)))
    for _ in range(chance.choice((1, 1, 2))):
        place = chance.randrange(len(tokens))
        donor = chance.choice((tokens, TOKEN.findall(chance.choice(texts)), ATOMS, OPERATORS))
        tokens[place : place + chance.randrange(3)] = chance.sample(donor, chance.randrange(2))
    return "".join(tokens)


@pytest.mark.parametrize("seed", range(2))
def test_random_programs(seed):
    chance = random.Random(seed)
    accepted = sum(is_accepted(random_program(chance)) for _ in range(700))
    assert 20 < accepted < 680, "both results must be common, or the run says little"


def test_damaged_examples():
    chance, texts = random.Random(0), [pepc.example_text(name) for name in pepc.example_names()]
    accepted = sum(is_accepted(mutated(chance, texts)) for _ in range(600))
    assert 20 < accepted < 580


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(some.binary(max_size=60) | some.text(max_size=60), some.sampled_from(["", "point x\nmaximize "]))
def test_arbitrary_bytes_and_text(content, start):
    is_accepted((start.encode() if isinstance(content, bytes) else start) + content)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(some.text('0123456789.,e+-*/^()[] LN"²−', max_size=12))
def test_arbitrary_settings(setting):
    try:
        assert pepc.load("gd", LIMITS, h=setting).params["h"] is not None
    except pepc.PepcError as error:
        assert error.span
