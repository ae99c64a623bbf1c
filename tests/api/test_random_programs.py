"""Random programs on numbers give what plain Python computes for them, or a refusal, or a warning."""

import contextlib
import random
import re
import warnings

import pepc


def statements(rng, known, depth):
    for _ in range(rng.randint(1, 3)):
        target, other = rng.sample("abc", 2)
        value, kind = " + ".join(rng.choices([*"abcabc2", *known], k=rng.randint(1, 2))), rng.random()
        if kind < 0.5 or depth == 2:
            yield f"{target} = let('{target}', {value})"
        elif kind < 0.6:
            yield f"{target} = {value}"
        elif kind < 0.7:
            yield f"{target}, {other} = let('{target}', {value}), {target}"
        else:
            condition, item = f"if {rng.choice(known)} > {rng.randint(0, 2)}:", f"j{depth}"
            for head in rng.choice([[condition], [condition, "else:"], [f"for {item} in range(k):"]]):
                yield head
                yield from (f"    {line}" for line in statements(rng, known + [item] * (item in head), depth + 1))


def symbolic(program):
    program = re.sub(r"for (\w+) in range\((\w+)\)", r"for \1 in m.loop('\1', m.span(0, \2 - 1))", program)
    return re.sub(r"if (.*):", r"with m.when(\1):", program).replace("else:", "with m.otherwise():")


def test_no_program_is_silently_misread():
    compared = 0
    for seed in range(60):
        rng = random.Random(seed)
        body = "".join(f"    {line}\n" for line in statements(rng, ["k", "N"], 0))
        program = f"a, b, c = let('a', 1), let('b', 2), let('c', 3)\nfor k in range(N):\n{body}out = (a + 3 * b) % 1009"
        m = pepc.Method()
        scope = {"m": m, "let": m.let, "N": m.param("N", 1)}
        with contextlib.suppress(pepc.PepcError, UserWarning), warnings.catch_warnings(action="error"):
            exec(symbolic(program), scope)
            m.maximize(scope["out"])
            for N in (4, 2, 1, 0):
                plain = {"let": lambda name, value: value, "N": N}
                exec(program, plain)
                assert m.problem(N=N).ir().endswith(f"maximize {plain['out']}"), program
                compared += 1
    assert compared > 100
