"""How much of the gap between the means and the tree a second, independent copy of each draw closes.

The programs here share no code with pepc. Their unknowns are the means E<u, P v>, where u and v are x[0] or gradients,
and P is a product of the projections on drawn blocks. A second copy adds, for each pass, the point that another draw
would have given, with its gradient and all its inequalities. Beside them stand pepc's own bounds.

usage: python benchmarks/second_copy.py
"""

import argparse
import itertools
import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import cvxopt
import numpy as np

from pepc.api.problem import problem_of
from pepc.limits import Limits
from pepc.spec.gallery import find_source
from pepc.spec.statements import Means

CASES = (("rcd", 2, 4), ("rcd", 3, 3), ("rcd", 5, 2), ("racd", 2, 4), ("racd", 3, 3))
Draw = tuple[int, int]
"""The pass, and which copy of its draw."""
History = tuple[Draw, ...]
"""It stands for the point that these draws lead to, and for the gradient there."""
START: History = ((-1, 0),)
"""As a vector, it is x[0] - xs."""
Form = dict[Hashable, float]


class Part(NamedTuple):
    """A vector, or its block on a draw."""

    vector: History
    draws: frozenset[Draw] = frozenset()


def combination(*terms: tuple[float, dict]) -> dict:
    total: dict = defaultdict(float)
    for weight, items in terms:
        for key, value in items.items():
            total[key] += weight * value
    return total


def position(method: str, p: int, N: int, history: History) -> dict[Part, float]:
    """Where the method evaluates f after these draws."""
    x = z = y = {Part(START): 1.0}
    theta = 1 / p
    for k, draw in enumerate(history):
        partial = {Part(history[:k], frozenset([draw])): 1.0}
        x, z = combination((1, y), (-1, partial)), combination((1, z), (-1 / (p * theta), partial))
        theta = (math.sqrt(theta**4 + 4 * theta**2) - theta**2) / 2
        y = x if method == "rcd" or k + 1 == N else combination((1 - theta, x), (theta, z))
    return y


def moment(a: Part, b: Part, p: int) -> Form:
    """E<a, b>, as a multiple of one unknown."""
    u, v, draws, factor = a.vector, b.vector, a.draws | b.draws, 1.0
    for k in {k for k, copy in draws if copy == 1 and (k, 0) in draws}:
        # The product of the two projections is zero unless the copies agree.
        u, v = (tuple((k, 0) if draw == (k, 1) else draw for draw in history) for history in (u, v))
    factor /= p ** len(draws - {*u, *v})
    draws &= {*u, *v}
    return {min(_renamed(u, v, draws), _renamed(v, u, draws)): factor}


def _renamed(u: History, v: History, draws: frozenset[Draw]) -> tuple:
    """The copies of a draw can be exchanged, so the first that occurs is called 0."""
    first = dict(reversed((*u, *v)))
    u, v, own = (tuple((k, int(copy != first[k])) for k, copy in items) for items in (u, v, draws))
    return u, v, tuple(sorted(own))


def product(left: dict[Part, float], right: dict[Part, float], p: int) -> Form:
    return combination(*((s * t, moment(a, b, p)) for a, s in left.items() for b, t in right.items()))


def inequalities(method: str, p: int, N: int, points: dict[History, set[Draw]]) -> Iterator[Form]:
    """Forms that are at most zero. `points` has the draws on which each gradient has a part; None is the minimizer."""
    every = set().union(*points.values())
    for a, b in itertools.permutations([None, *points], 2):
        ends = [(sign, own) for sign, own in ((1, a), (-1, b)) if own is not None]
        move = combination(*((sign, position(method, p, N, own)) for sign, own in ends))
        gap = combination(*((-sign, {len(own): 1}) for sign, own in ends))
        gap = combination((1, gap), (1, product({} if b is None else {Part(b): 1}, move, p)))
        change = {Part(own): float(sign) for sign, own in ends}
        whole = product(change, change, p)
        yield combination((1, gap), (1 / (2 * p), whole))
        for draw in every.intersection(*(points[own] for _, own in ends)):
            block = {Part(own, frozenset([draw])): float(sign) for sign, own in ends}
            drawn = product(block, block, p)
            yield combination((1, gap), (1 / 2, drawn))
            yield combination((1, gap), (1 / (2 * (p - 1)), whole), (-1 / (2 * (p - 1)), drawn))


def bound(method: str, p: int, N: int, copies: int, reach: int = 1, length: int = 1) -> float:
    """Each gradient has parts on the draws up to `reach` passes from it. A copy runs on for `length` passes."""
    runs = [tuple((k, copy) for k in range(N)) for copy in range(copies)]
    forks = ((k, end) for k in range(N) for end in range(k + 1, min(k + length, N) + 1))
    histories = list(dict.fromkeys([(), *(runs[0][:k] + run[k:end] for k, end in forks for run in runs)]))
    draws = list(itertools.product(range(N), range(copies)))
    points = {own: {draw for draw in draws if -reach <= draw[0] - len(own) < reach} for own in histories}
    parts = [Part(START), *map(Part, points), *(Part(own, frozenset([d])) for own in points for d in points[own])]
    gram = [moment(a, b, p) for a in parts for b in parts]
    rows = [moment(Part(START), Part(START), p), *inequalities(method, p, N, points)]
    columns = {key: place for place, key in enumerate(dict.fromkeys(key for form in (*gram, *rows) for key in form))}

    def matrix(forms: list[Form]) -> cvxopt.spmatrix:
        entries = [(value, row, columns[key]) for row, form in enumerate(forms) for key, value in form.items()]
        return cvxopt.spmatrix(*zip(*entries), size=(len(forms), len(columns)))

    solution = cvxopt.solvers.sdp(
        cvxopt.matrix(-matrix([{N: 1.0}]).T), matrix(rows), cvxopt.matrix(np.eye(len(rows), 1)),
        [-matrix(gram)], [cvxopt.matrix(0.0, (len(parts), len(parts)))],
        kktsolver="chol", options={"show_progress": False, "abstol": 1e-7, "reltol": 1e-6, "feastol": 1e-6},
    )  # fmt: skip
    assert solution["relative gap"] < 1e-4, solution["status"]
    return -solution["primal objective"]


def by_pepc(method: str, p: int, N: int, means: Means | None) -> float:
    limits = Limits()
    return problem_of(find_source(method, limits), {"p": p, "N": N}, limits, means).solve().value


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    for method, p, N in CASES:
        tree, plain = by_pepc(method, p, N, None), bound(method, p, N, 1)
        print(f"{method}, p = {p}, N = {N}: the tree gives {tree:.6f}, and one copy {plain:.6f}")
        others = {
            "one copy, with parts on all draws": bound(method, p, N, 1, reach=N),
            "two copies": bound(method, p, N, 2),
            "two copies, with parts on all draws": bound(method, p, N, 2, reach=N),
            "two copies that both run to the end": bound(method, p, N, 2, length=N),
            "pepc, one block for all": by_pepc(method, p, N, Means("p")),
            "pepc, all outcomes of one pass": by_pepc(method, p, N, Means()),
        }
        for name, value in others.items():
            print(f"    {name:36} {value:.6f}  closes {(plain - value) / (plain - tree):z4.0%} of the gap", flush=True)


if __name__ == "__main__":
    main()
