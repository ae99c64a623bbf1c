"""The shape of a potential, learned from its chain at short horizons.

The chain tells which state suffices, and which terms and inequalities a short proof uses. The worst cases suggest the
bound. What is left to find for all horizons is then a small problem.
"""

import itertools
import math
from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction

from pepc.backends.conic.exact_points import sparser
from pepc.backends.conic.facial_reduction import Face, reduced
from pepc.backends.conic.program import ONE
from pepc.backends.evidence.rationalizing import simplest
from pepc.ir import formula as fm
from pepc.ir.algebra.symbolic import Field, Interval, Symbolic
from pepc.ir.numbers import tidy
from pepc.lowering.induction.obligations import STEP
from pepc.proofs.identities.best_points import best, extreme
from pepc.proofs.identities.number_text import shown
from pepc.proofs.identities.positivity import TooLarge
from pepc.proofs.ranges.guessing import closed_form
from pepc.proofs.rates import averages
from pepc.proofs.rates.ansatz import Ansatz
from pepc.proofs.rates.chain import Chain, has_chain
from pepc.proofs.rates.claims import ClaimShape, claim_shapes, geometric_form
from pepc.proofs.rates.coefficients import Degrees, Ratios
from pepc.proofs.rates.induction_layout import Layout, Monomial, Reach
from pepc.proofs.rates.lyapunov_search import Search
from pepc.proofs.rates.tight_shapes import tight_ansatzes

_REACHES = (
    Reach(0),
    Reach(1),
    Reach(0, has_finals=True),
    Reach(last=1, has_finals=True),
    Reach(1, has_finals=True),
    Reach(2, last=1),
)
_TIGHT_REACHES = (Reach(2, last=1),)
_MOST_STATES = 2
_EFFORT_IF_TIGHT = 60
_STEPS_OF_A_CHAIN = 7
_GROWTHS = (0, 2, 4)
_SAMPLES, _EXCEPTIONS = 9, 2
_NOISE, _SIMPLE_DENOMINATOR = 1e-7, 1000


def prove(search: Search, claim: str) -> bool:
    """With the smallest states whose chains reach the claim; and then, if that is tight, by its null vectors."""
    assert search.blank.horizon
    if geometric_form(claim, search.setting, search.blank.horizon.name):
        return False
    if averages.prove(search, claim):
        return True
    reaching = filter(None, (_reaching_chain(layout, claim) for layout in _layouts(search)))
    chains = []
    for chain, face in itertools.islice(reaching, _MOST_STATES):
        chains.append(chain)
        with search.noting("the claim, in a shape from short horizons", chain.layout):
            for support, shape in itertools.product((_support(chain, face), None), _shapes(chain.layout, claim)):
                ansatz = shape.ansatz(chain.layout, claim, support=support)
                found = reduced(ansatz.program)
                if found and search.accept([(ansatz, found)], search.is_better, shape, claim):
                    return True
    return bool(chains) and _is_tight(chains[0], claim) and _prove_tight(search, claim)


def _reaching_chain(layout: Layout, claim: str) -> tuple[Chain, Face] | None:
    with suppress(TooLarge):
        chain = Chain(layout, _horizon(layout))
        if face := reduced(chain.program.fixed(chain.bound, chain.level(claim))):
            return chain, face
    return None


def _is_tight(chain: Chain, claim: str) -> bool:
    face, level = reduced(chain.program), float(chain.level(claim))
    least = face and extreme(face, chain.bound, -1)
    return least is not None and level - least < 10 * _NOISE * abs(level)


def _prove_tight(search: Search, claim: str) -> bool:
    for layout in filter(has_chain, search.distinct(_TIGHT_REACHES)):
        with search.context.effort.granting(_EFFORT_IF_TIGHT), search.context.effort.at_most(_EFFORT_IF_TIGHT / 2):
            for ansatz, system in tight_ansatzes(layout, claim):
                with search.noting("the claim, with the null vectors of short horizons", layout):
                    face = reduced(system.reduced())
                    if face and search.accept([(ansatz, face)], search.is_better, bound=claim):
                        return True
    return False


def improve(search: Search) -> None:
    """Tries the closed form of the worst cases, if they have one; else the best that a countdown gives."""
    if search.setting.ranges or next(_layouts(search), None) is None:
        return
    if (guess := _closed_worst_case(search)) and prove(search, guess):
        return
    for layout in _layouts(search) if search.found is None else ():
        if layout.counts_down and _is_as_good_as_a_solve(search, layout):
            with search.noting("a bound that counts down", layout):
                if (bound := _least_countdown_bound(search, layout)) and prove(search, bound):
                    return


def _layouts(search: Search) -> Iterator[Layout]:
    plain = search.layout(Reach())
    if plain and has_chain(plain):
        yield from filter(has_chain, search.distinct(_REACHES))


def _horizon(layout: Layout) -> int:
    scheme = layout.scheme
    return scheme.first + scheme.last + scheme.stride * _STEPS_OF_A_CHAIN


def _support(chain: Chain, face: Face) -> set[Hashable]:
    """The terms and the inequalities of a step that a sparse solution uses. The ends of the chain keep all theirs."""
    groups = chain.groups()
    inner = {label for label in groups if isinstance(label, Monomial) or label[0] == STEP}  # type: ignore[index]
    zeros = next(sparser(face, [groups[label] for label in groups if label in inner]), face).program.zeros
    layout = chain.layout
    ends = {task.label(row.row) for task in (*layout.entries, *layout.exits, *layout.directs) for row in task.rows}
    return {label for label in inner if not zeros.issuperset(groups[label])} | ends | {Monomial(())}


def _shapes(layout: Layout, claim: str) -> Iterator[ClaimShape]:
    if not layout.counts_down:
        yield from claim_shapes(layout, claim)
    if not layout.is_stationary:
        count = len(Ratios(layout, Degrees(), 1).first_denominators())
        shapes = [*(ClaimShape(Degrees(growth), poles=1) for growth in _GROWTHS), ClaimShape(Degrees(), poles=2)]
        yield from sorted(shapes, key=lambda shape: shape.degrees.counter + (shape.poles - 1) * 2 * count)


def _closed_worst_case(search: Search) -> str | None:
    """A ratio of small polynomials in the horizon."""
    assert search.blank.horizon
    name, least = search.blank.horizon
    if search.found and not _have_a_simple_ratio(search.worst_at(least + _EXCEPTIONS + more for more in (0, 1))):
        return None
    worst = search.worst_at(range(least, least + _SAMPLES))
    horizon = Field().symbol(fm.name(name), Interval(least, None))
    # The very first horizons are often better than the formula.
    tails = (list(worst.items())[start:] for start in range(_EXCEPTIONS + 1))
    guesses = (
        closed_form([[Fraction(n)] for n, _ in tail], [v for _, v in tail], [horizon], _NOISE) for tail in tails if tail
    )
    found = next(filter(None, guesses), None)
    if found is None or not isinstance(found[1], Symbolic) or found[2] > 4:
        return None
    constant, base, exponent = found
    return shown(tidy(math.prod([base] * exponent, start=constant)))


def _have_a_simple_ratio(worst: Mapping[int, float]) -> bool:
    """Or the square of one. Two values of a closed form do, and they cost far less than all samples."""
    if len(worst) < 2 or not all(0 < abs(value) < math.inf for value in worst.values()):
        return False
    ratio = min(map(abs, worst.values())) / max(map(abs, worst.values()))
    return any(simplest(own, 2 * _NOISE * own).denominator <= _SIMPLE_DENOMINATOR for own in (ratio, math.sqrt(ratio)))


def _is_as_good_as_a_solve(search: Search, layout: Layout) -> bool:
    """Within a factor that leaves the order of the bound alone."""
    chain = Chain(layout, horizon := _horizon(layout))
    face, worst = reduced(chain.program), search.worst_at([horizon]).get(horizon)
    least = face and extreme(face, chain.bound, -1)
    return least is not None and worst is not None and least <= 1.1 * abs(worst)


def _least_countdown_bound(search: Search, layout: Layout) -> str | None:
    """A constant over some of the denominators that the first pass has: as many as the worst cases suggest."""
    worst = search.worst_at((4, 16))
    if len(worst) < 2 or not 0 < abs(worst[16]) < abs(worst[4]) < math.inf or not search.blank.maximize:
        return None
    order = math.ceil(math.log(worst[4] / worst[16], 4) - 0.05)
    factors = Ratios(layout, Degrees(), 1).first_denominators()
    factors += [f"({layout.scheme.horizon} + 1)"] * (order - len(factors))
    divisor = " * ".join(sorted(factors, key=lambda text: float(search.value(text, 1)))[-order:])
    for growth in _GROWTHS:
        ansatz = Ansatz(layout, Ratios(layout, Degrees(growth), 1))
        ansatz.require([(ONE, "1")], [], ansatz.variables([f"1 / ({divisor})"]))
        if (face := reduced(ansatz.program)) and (least := best(face, ansatz.c[0][0], -1, least_step=1e-3)):
            return f"{shown(least[0])} / ({divisor})"
    return None
