"""Bounds that cross. Each is a piece of its own for all horizons, so the theorem has their minimum."""

import math
from collections.abc import Iterator
from fractions import Fraction

from pepc.backends.conic.facial_reduction import reduced
from pepc.backends.evidence.rationalizing import simplest
from pepc.proofs.identities.best_points import best
from pepc.proofs.identities.user_hints import nodes, with_part
from pepc.proofs.rates import linear
from pepc.proofs.rates.induction_layout import Layout
from pepc.proofs.rates.lyapunov_search import Search
from pepc.spec import expressions as ex

_LOOSE, _WORTH_A_SECOND_BOUND = 4, 2
"""The bound over the worst case, and over the second bound, at the first horizon."""
_EFFORT, _NEAR, _BISECTIONS = 5, 1.5, 3
_LONG = (100, 10**6)
_HORIZONS = (0, 1, 2, 4, 8, 20, 100, 1000, 10**4, 10**6)


def add_slower_rate(search: Search) -> None:
    """The best rho may need a large constant. Half that speed often needs none."""
    found, first = search.found, search.period.least
    if not found or found.shape or found.ansatz.rho == "1" or found.ansatz.b or search.setting.ranges:
        return
    start, rho = abs(search.value(found.piece.bound, first)), search.value(found.ansatz.rho, first)
    if not (worst := search.worst_at([first]).get(first)) or start < _LOOSE * abs(worst) or not 0 < rho < 1:
        return
    with search.context.effort.at_most(_EFFORT), search.beside():
        slower = simplest(math.sqrt(rho), 0.1 * (1 - math.sqrt(rho)))
        ansatz = linear.linear_ansatz(found.ansatz.layout, _fastest_like(found.ansatz.layout, slower, rho, first))
        face = reduced(ansatz.program)
        if least := face and best(face, ansatz.c[0][0], -1, least_step=1e-3):
            search.accept([(ansatz, least[1])], lambda new, old: _WORTH_A_SECOND_BOUND * new(first) < old(first))


def _fastest_like(layout: Layout, slower: Fraction, fastest: float, first: int) -> Fraction:
    """By bisection, a rate whose bound at the first horizon is no larger than that of the slower one."""
    start = linear.least_constant(layout, slower) * float(slower) ** first
    for _ in range(_BISECTIONS):
        middle = simplest((fastest + float(slower)) / 2, (float(slower) - fastest) / 4)
        is_as_good = linear.least_constant(layout, middle) * float(middle) ** first <= start < math.inf
        slower, fastest = (middle, fastest) if is_as_good else (slower, float(middle))
    return slower


def is_near_worst(search: Search) -> bool:
    """Whether the bound in reserve leaves little to gain at short horizons."""
    worst = search.worst() if search.reserve else {}
    bounds = {count: search.value(search.reserve[0].bound, count) for count in worst}
    return len(worst) > 1 and all(abs(bounds[count]) <= _NEAR * abs(worst[count]) for count in worst)


def weigh_reserve(search: Search) -> None:
    """It leads if it is the better bound for long runs."""
    if search.found and search.reserve:
        pieces = search.reserve[0], search.found.piece
        kept, new = ([abs(search.value(piece.bound, count)) for count in _LONG] for piece in pieces)
        if kept[0] < new[0] and kept[1] <= new[1]:
            search.found, search.others = None, []


def alternatives(search: Search, claim: str) -> Iterator[list[str]]:
    """For a claim with a min or a max over the horizon: lists of claims without it, each of which implies it."""
    tree, scheme = search.setting.parsed(claim), search.period
    calls = (node for node in nodes(tree) if isinstance(node, ex.Call) and node.parts[0].tag in ("min", "max"))
    if not (call := next((node for node in calls if scheme.horizon in node.names()), None)):
        return
    cases = [with_part(tree, call, part.span.text) for part in call.parts[1:]]
    sense = 1 if search.blank.maximize else -1
    gaps = (
        sense * (search.value(case, scheme.least + more) - search.value(claim, scheme.least + more))
        for case in cases
        for more in _HORIZONS
    )
    # The claim is always one of the cases, and if it is the weakest of them then any one implies it.
    yield from [cases] if any(gap > 0 for gap in gaps) else ([case] for case in cases)
