"""Published theorems that are not in the gallery, brought to `pepc rate` as a researcher would bring them.

Each bound is first held against plain solves, so that a miscopied one is not blamed on the search. Then it is given as
a claim, and then left for pepc to find. A theorem counts if it is complete, and nowhere above the published bound.

usage: python benchmarks/literature.py [--claim | --find | --solves] [NAME ...]
"""

import sys
import time
from fractions import Fraction
from typing import NamedTuple

import sympy

import pepc

_SECONDS = 60
_HORIZONS = (1, 2, 5, 10, 1000)


class Theorem(NamedTuple):
    source: str
    spec: str
    bound: str
    ranges: tuple[tuple[str, str], ...] = ()


SMOOTH = "param N = 3\nfunction f: SmoothConvex(1)\nxs = minimizer(f)\npoint x[0]\n"
COMPOSITE = "param N = 3\nfunction f: SmoothConvex(1)\nfunction g: Convex()\nF = f + g\npoint x[0]\n"
NONEXPANSIVE = "param N = 3\noperator T: Nonexpansive()\nxs = fixed_point(T)\npoint x[0]\n"
MONOTONE = "param N = 3\noperator F: LipschitzStronglyMonotone(0, 1)\nxs = zero(F)\npoint x[0]\n"
LIPSCHITZ = "param N = 3\nfunction f: LipschitzConvex(1)\nxs = minimizer(f)\npoint x[0]\n"
LOOP, NEAR = "for k in 0..N - 1:\n", "assume norm(x[0] - xs)^2 <= 1\n"
DESCENT = f"{LOOP}    x[k+1] = x[k] - grad(f, x[k])\n"

THEOREMS = {
    "ista_any_point": Theorem(
        "Beck and Teboulle (2009)",
        f"""{COMPOSITE}point u
{LOOP}    x[k+1] = prox(g, x[k] - grad(f, x[k]), 1)
assume norm(x[0] - u)^2 <= 1
maximize F(x[N]) - F(u)""",
        "1 / (2 * N)",
    ),
    "fista_rational": Theorem(
        "Su, Boyd and Candès (2016)",
        f"""{COMPOSITE}xs = minimizer(F)
y[0] = x[0]
{LOOP}    x[k+1] = prox(g, y[k] - grad(f, y[k]), 1)
    y[k+1] = x[k+1] + k / (k + 3) * (x[k+1] - x[k])
{NEAR}maximize F(x[N]) - F(xs)""",
        "2 / (N + 1)^2",
    ),
    "similar_triangles": Theorem(
        "Auslender and Teboulle (2006), Tseng (2008)",
        f"""{COMPOSITE}xs = minimizer(F)
z[0] = x[0]
{LOOP}    t = 2 / (k + 2)
    z[k+1] = prox(g, z[k] - grad(f, (1 - t) * x[k] + t * z[k]) / t, 1 / t)
    x[k+1] = (1 - t) * x[k] + t * z[k+1]
{NEAR}maximize F(x[N]) - F(xs)""",
        "2 / (N + 1)^2",
    ),
    "gradient_from_values": Theorem(
        "Kim and Fessler (2021)",
        f"{SMOOTH}{DESCENT}assume f(x[0]) - f(xs) <= 1\nmaximize norm(grad(f, x[N]))^2",
        "2 / (2 * N + 1)",
    ),
    "gradient_from_distance": Theorem(
        "Taylor, Hendrickx and Glineur (2017)",
        f"{SMOOTH}{DESCENT}{NEAR}maximize norm(grad(f, x[N]))^2",
        "1 / (N + 1)^2",
    ),
    "simple_ogm": Theorem(
        "Park, Park and Ryu (2023)",
        f"""{SMOOTH}y[0] = x[0]
{LOOP}    y[k+1] = x[k] - grad(f, x[k])
    x[k+1] = y[k+1] + k / (k + 3) * (y[k+1] - y[k]) + (k + 2) / (k + 3) * (y[k+1] - x[k])
{NEAR}maximize f(y[N]) - f(xs)""",
        "1 / (N + 1)^2",
    ),
    "proximal_subgradient": Theorem(
        "Gu and Yang (2023)",
        f"""param N = 3
param t = 1
function f: Convex()
xs = minimizer(f)
point x[0]
{LOOP}    x[k+1] = prox(f, x[k], t)
{NEAR}maximize norm(x[N] - x[N-1])^2 / t^2""",
        "1 / (t * N)^2",
        (("t", "1/10..10"),),
    ),
    "averaged_iteration": Theorem(
        "Groetsch (1972)",
        f"""param t = 1/2
{NONEXPANSIVE}{LOOP}    x[k+1] = (1 - t) * x[k] + t * T(x[k])
{NEAR}maximize norm(x[N] - T(x[N]))^2""",
        "1 / (t * (1 - t) * (N + 1))",
        (("t", "1/10..9/10"),),
    ),
    "halpern_two": Theorem(
        "Sabach and Shtern (2017)",
        f"""{NONEXPANSIVE}{LOOP}    x[k+1] = 2 / (k + 3) * x[0] + (k + 1) / (k + 3) * T(x[k])
{NEAR}maximize norm(x[N] - T(x[N]))^2""",
        "64 / (N + 1)^2",
    ),
    "anchored_extragradient": Theorem(
        "Yoon and Ryu (2021)",
        f"""{MONOTONE}{LOOP}    base = x[k] + (x[0] - x[k]) / (k + 2)
    x[k+1] = base - F(base - F(x[k]) / 8) / 8
{NEAR}maximize norm(F(x[N]))^2""",
        "260 / (N + 1)^2",
    ),
    "extragradient_gap": Theorem(
        "Nemirovski (2004)",
        f"""param N = 3
operator F: LipschitzStronglyMonotone(0, 1)
point x[0], u
{LOOP}    w[k] = x[k] - F(x[k])
    x[k+1] = x[k] - F(w[k])
assume norm(x[0] - u)^2 <= 1
maximize dot(F(u), sum(w[k] for k in 0..N - 1) / N - u)""",
        "1 / (2 * N)",
    ),
    "dual_fast_extragradient": Theorem(
        "Yoon, Kim, Suh and Ryu (2024)",
        f"""{MONOTONE}z[0] = 0
{LOOP}    w = x[k] - z[k] - F(x[k])
    x[k+1] = w - (N - k - 1) / (N - k) * (F(w) - F(x[k]))
    z[k+1] = (N - k - 1) / (N - k) * z[k] - F(w) / (N - k)
{NEAR}maximize norm(F(x[N]))^2""",
        "4 / N^2",
    ),
    "splitting_residual": Theorem(
        "He and Yuan (2015)",
        f"""param N = 3
operator A, B: Monotone()
step split(z):
    return z - resolvent(B, z) + resolvent(A, 2 * resolvent(B, z) - z)
point x[0], xs
assume split(xs) == xs
{LOOP}    x[k+1] = split(x[k])
{NEAR}maximize norm(x[N] - x[N-1])^2""",
        "1 / N",
    ),
    "weighted_subgradient": Theorem(
        "Lacoste-Julien, Schmidt and Bach (2012)",
        f"""param N = 3
function f: StronglyConvex(1)
xs = minimizer(f)
point x[0]
{LOOP}    g[k] = grad(f, x[k])
    assume norm(g[k])^2 <= 1
    x[k+1] = x[k] - 2 / (k + 2) * g[k]
maximize sum((k + 1) * (f(x[k]) - f(xs)) for k in 0..N - 1) * 2 / (N * (N + 1))""",
        "2 / (N + 1)",
    ),
    "last_subgradient_iterate": Theorem(
        "Zamani and Glineur (2023)",
        f"""{LIPSCHITZ}{LOOP}    x[k+1] = x[k] - (N - k) / (N + 1)^(3/2) * grad(f, x[k])
{NEAR}maximize f(x[N]) - f(xs)""",
        "1 / sqrt(N + 1)",
    ),
    "logarithmic_regret": Theorem(
        "Hazan, Agarwal and Kale (2007)",
        f"""param N = 3
point x[0], u
{LOOP}    function f[k]: StronglyConvex(1)
    g = grad(f[k], x[k])
    assume norm(g)^2 <= 1
    x[k+1] = x[k] - g / (k + 1)
    loss[k] = f[k](x[k]) - f[k](u)
maximize sum(loss[k] for k in 0..N - 1)""",
        "(1 + log(N)) / 2",
    ),
    "strongly_convex_fista": Theorem(
        "Beck (2017)",
        f"""param N = 3
function f: SmoothStronglyConvex(1/9, 1)
function g: Convex()
F = f + g
xs = minimizer(F)
point x[0]
y[0] = x[0]
{LOOP}    x[k+1] = prox(g, y[k] - grad(f, y[k]), 1)
    y[k+1] = x[k+1] + (x[k+1] - x[k]) / 2
assume F(x[0]) - F(xs) + norm(x[0] - xs)^2 / 18 <= 1
maximize F(x[N]) - F(xs)""",
        "(2/3)^N",
    ),
    "proximal_gradient_values": Theorem(
        "Taylor, Hendrickx and Glineur (2018)",
        f"""param N = 3
param t = 1
function f: SmoothStronglyConvex(1/4, 1)
function g: Convex()
F = f + g
xs = minimizer(F)
point x[0]
{LOOP}    x[k+1] = prox(g, x[k] - t * grad(f, x[k]), t)
assume F(x[0]) - F(xs) <= 1
maximize F(x[N]) - F(xs)""",
        "max(1 - t / 4, t - 1)^(2 * N)",
        (("t", "1/2..19/10"),),
    ),
    "nonconvex_proximal_gradient": Theorem(
        "Beck (2017)",
        f"""param N = 3
function f: Smooth(1)
function g: Convex()
point x[0]
{LOOP}    x[k+1] = prox(g, x[k] - grad(f, x[k]), 1)
assume f(x[0]) + g(x[0]) - f(x[N]) - g(x[N]) <= 1
maximize min(norm(x[k+1] - x[k])^2 for k in 0..N - 1)""",
        "2 / N",
    ),
    "reflected_gradient": Theorem(
        "Malitsky and Tam (2020)",
        f"""param N = 3
operator A: StronglyMonotone(1)
operator B: LipschitzStronglyMonotone(0, 1)
xs = zero(A + B)
point x[0]
x[-1] = x[0]
{LOOP}    x[k+1] = resolvent(A, x[k] - (2 * B(x[k]) - B(x[k-1])) / 4, 1/4)
{NEAR}maximize norm(x[N] - xs)^2""",
        "2 * (4/5)^N",
    ),
}


def _samples(theorem: Theorem) -> list[dict[str, Fraction]]:
    return [{name: Fraction(end)} for name, span in theorem.ranges for end in span.split("..")] or [{}]


def _published(theorem: Theorem, values: dict[str, Fraction | int]) -> float:
    lines = [f"param {name} = {value}" for name, value in values.items()]
    spec = "\n".join([*lines, f"param bound = {theorem.bound}", "scalar s", "assume s <= 0", "maximize s"])
    return float(pepc.parse(spec).params["bound"])


def holds_at_short_horizons(theorem: Theorem) -> bool:
    places = (own | {"N": count} for own in _samples(theorem) for count in (1, 2, 4))
    values = ((pepc.parse(theorem.spec, **at).solve().value, _published(theorem, at)) for at in places)
    return all(worst is not None and worst <= bound * (1 + 1e-5) for worst, bound in values)


def attempt(theorem: Theorem, claim: str | None) -> str:
    started = time.process_time()
    proof = pepc.parse(theorem.spec).rate("N", for_all=dict(theorem.ranges), claim=claim, time_limit=_SECONDS)
    seconds = f"({time.process_time() - started:.0f} s)"
    if not proof.is_complete:
        return f"no {'complete ' if proof.verified else ''}theorem {seconds}"
    places = [own | {"N": count} for own in _samples(theorem) for count in _HORIZONS]
    bounds = (float(proof.bound.subs({sympy.Symbol(name): value for name, value in at.items()})) for at in places)
    is_as_good = all(bound <= _published(theorem, at) * (1 + 1e-5) for bound, at in zip(bounds, places))
    return f"{'reproduced' if is_as_good else 'weaker'}: {proof.theorem.bound or 'in pieces'} {seconds}"


def main(arguments: list[str]) -> None:
    modes = [word for word in arguments if word.startswith("--")] or ["--solves", "--claim", "--find"]
    for name in [word for word in arguments if not word.startswith("--")] or THEOREMS:
        theorem = THEOREMS[name]
        print(f"{name}, {theorem.source}: {theorem.bound}")
        if "--solves" in modes and not holds_at_short_horizons(theorem):
            print("  this bound fails at a short horizon")
            continue
        for mode, claim in (("--claim", theorem.bound), ("--find", None)):
            if mode in modes:
                print(f"  {mode}: {attempt(theorem, claim)}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
