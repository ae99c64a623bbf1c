"""Seeded random specs that mix the features of the language. All have a finite worst case."""

import random

_PRELUDE = """
step damped(F, z, t):
    inner = z - t * grad(F, z)
    return (inner + z) / 2
step nearby(z, r):
    point e
    assume norm(e)^2 <= r^2
    return z + e
class Short(r: number) of single_valued operator T:
    forall a, b:
        assume norm(T(a) - T(b))^2 <= r^2 * norm(a - b)^2
"""
_SIZES = ("1/2", "0.37", "1/sqrt(2)", "t", "1/t", "(t - 1/3)/(t + 1)", "pi/4", "exp(-1)", "2^(-1/3)", "(999/1000)^4")
_STEPS = (
    "x = x - {h} * grad(f, x)",
    "x = x - {h} * grad(f, x - {h} * grad(f, x), {l})",
    "x = damped(f, x, {h})",
    "x = prox(h, x - grad(f, x) / 2, {h})",
    "x = (x + project(C, x)) / 2",
    "x = x - {h} * grad(h, x) / 4 + grad(h, x) / 8",
    "g = grad(h, x)\nx = x - {h} * g / 4 + g / 8",
    'x = x - {h} * inexact_grad(f, x, 1/5, notion="relative")',
    "x = nearby(x, {h} / 5)",
    "x = (T(x) + x) / 2",
    "t = (1 + sqrt(1 + 4 * t^2)) / 2\nx = x + (x - start) / (4 * t)",
    "s = s + x / 3\nx = x - grad(f, x)",
    "ignored = C(x)",
    "assume project(C, x) == x",
    "sample c in [1/2, 1] weights [1, {h}]\nx = x - c * grad(f, x)",
    "choose c in [1/3, 1]\nassume norm(grad(f, x))^2 <= c * {h}\nx = x - c * grad(f, x)",
    'choose m in ["short step", "long step"]\nif m == "long step":\n    x = x - 3/2 * grad(f, x)',
)
_GOALS = (
    "maximize expect(f(x) - f(xs))",
    "maximize expect(norm(x + s - xs - count * xs / 3)^2) * {h}",
    "minimize expect(dot(x - xs, start - xs) - {h} * norm(grad(f, x))^2)",
    "maximize min(expect(norm(x - xs)^2), 9 * {h} * expect(f(x) - f(xs)))",
)


def random_program(seed):
    rng = random.Random(seed)
    blocks = rng.choice([1, 1, 2])

    def filled(line):
        return line.format(h=f"({rng.choice(_SIZES)})", l=rng.randint(1, blocks))

    steps = rng.sample(_STEPS, 3)
    # A choose after a sample picks in each outcome, which would make many branches.
    body = "\n".join(map(filled, sorted(steps, key=lambda step: step.startswith("sample"))))
    lines = [f"blocks {blocks}", _PRELUDE, "function f: SmoothStronglyConvex(1/10, sqrt(2))", "xs = minimizer(f)"]
    lines += ["point x", "start = x", "s = 0", "t = sqrt(3) - 1/2", f"count = {body.count('s = s')}"]
    lines += ["function h: LipschitzConvex(1)"] * ("h," in body)
    lines += ["function C: Indicator(R=3/4, center=xs)"] * ("C" in body)
    lines += ["operator T: Short(t / 2)", "assume T(xs) == xs"] * ("T(" in body)
    return "\n".join([*lines, "assume norm(x - xs) <= 1", body, filled(rng.choice(_GOALS)), ""])
