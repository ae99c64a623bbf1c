"""The order in which inductions are tried for a bound that is given."""

from collections.abc import Iterable
from contextlib import suppress

from pepc.backends.conic.facial_reduction import reduced
from pepc.checker.general.general_format import Piece
from pepc.errors import PepcError
from pepc.ir.numbers import Undecidable
from pepc.proofs.rates import crossing, growth_search, learning, tight_sequences
from pepc.proofs.rates.claims import claim_numbers, claim_shapes, without_exponentials
from pepc.proofs.rates.induction_layout import Reach
from pepc.proofs.rates.lyapunov_search import EFFORT_WITH_A_RESERVE, Found, Search
from pepc.proofs.rates.rising_claims import rising_claim

_SMALL_REACHES = (Reach(0), Reach(1))
_LARGE_REACHES = (Reach(delay=1), Reach(2), Reach(last=1), Reach(1, 2), Reach(3))
_SHORT_REACHES = (
    Reach(0, reads_last_clock=True),
    Reach(1, reads_last_clock=True),
    *_SMALL_REACHES,
    *_LARGE_REACHES[:3],
)
_EFFORT_FOR_A_STAGE, _EFFORT_FOR_LEARNING, _EFFORT_FOR_A_SHORT_PROOF = 10, 40, 3


def found_by(search: Search, sharpens: bool = True) -> Found | None:
    """The claim, if there is one. Else the best theorem, which `search.pieces` holds even where this is None."""
    with search.patiently():
        _claim_or_best(search, sharpens)
    return search.found


def _claim_or_best(search: Search, sharpens: bool) -> Found | None:
    claim = search.context.hints.claim
    if tight_sequences.prove(search) and (claim is None or _restated(search, claim)):
        return search.found
    if claim is not None:
        return _claimed_in_cases(search, claim)
    with search.reserving():
        growth_search.geometric_rate(search)
    if not crossing.is_near_worst(search):
        _best(search, sharpens)
        crossing.add_slower_rate(search)
        crossing.weigh_reserve(search)
    return search.found


def _best(search: Search, sharpens: bool) -> Found | None:
    """From the usual shapes, and then from a learned one."""
    plain = search.layout(Reach())
    assert plain
    if not plain.counts_down:
        search.run(sharpens, lambda: _reserve_rising_rate(search))
    # No learned shape falls as fast as a linear rate.
    is_linear = search.found is not None and search.found.ansatz.rho != "1" and not search.found.ansatz.b
    if sharpens and not search.cycle and not is_linear and not search.is_tight():
        with search.context.effort.at_most(EFFORT_WITH_A_RESERVE if search.reserve else _EFFORT_FOR_LEARNING):
            learning.improve(search)
    return search.run(sharpens) if plain.counts_down and not search.found else search.found


def _reserve_rising_rate(search: Search) -> None:
    if not search.reserve:
        with search.reserving():
            growth_search.rising_rate(search)


def _claimed_in_cases(search: Search, claim: str) -> Found | None:
    """A min or a max whose order changes with the horizon is proven through its operands."""
    plain = search.layout(Reach())
    assert plain
    try:
        claim_numbers(claim, plain)
    except (PepcError, Undecidable):
        if search.setting.ranges or not (alternatives := list(crossing.alternatives(search, claim))):
            raise
        for cases in alternatives:
            if _all_claimed(search, cases):
                break
        return search.found
    return _claimed(search, claim)


def _all_claimed(search: Search, claims: Iterable[str]) -> bool:
    """The search holds a theorem only if it has them all, also where it is stopped."""
    proven: list[Found] = []
    others: list[Piece] = []
    for claim in claims:
        try:
            if not (found := _claimed_in_cases(search, claim)):
                return False
            proven, others = [*proven, found], others + search.others
        finally:
            search.found, search.others = None, []
    search.found, search.others = proven[0], [*(found.piece for found in proven[1:]), *others]
    return True


def _claimed(search: Search, claim: str) -> Found | None:
    plain = search.layout(Reach())
    assert plain
    if not search.setting.ranges and (rational := without_exponentials(claim, plain)):
        try:
            _claimed(search, rational)
        finally:
            _restated(search, claim)
        return search.found
    growth_search.prove(search, claim)
    if search.found or (search.context.brevity and rising_claim(claim, plain)):
        return search.found

    def polynomials(reaches: Iterable[Reach]) -> None:
        for layout in search.distinct(reaches):
            for shape in claim_shapes(layout, claim):
                with search.noting("the claim", layout):
                    ansatz = shape.ansatz(layout, claim)
                    if (face := reduced(ansatz.program)) and search.accept([(ansatz, face)], shape=shape, bound=claim):
                        return

    if search.context.brevity:
        with search.context.effort.at_most(_EFFORT_FOR_A_SHORT_PROOF):
            polynomials(_SHORT_REACHES)
        return search.found
    stages = [
        lambda: polynomials(_SMALL_REACHES),
        lambda: learning.prove(search, claim),
        lambda: polynomials(_LARGE_REACHES),
    ]
    for stage in (stages[1], stages[0], stages[2]) if plain.counts_down else stages:
        with search.context.effort.at_most(_EFFORT_FOR_A_STAGE):
            stage()
        if search.found:
            return search.found
    return _by_another_bound(search, claim)


def _by_another_bound(search: Search, claim: str) -> Found | None:
    """The proof of the best bound serves, if that lies below the claim."""
    if not search.run():
        growth_search.rising_rate(search)
    return _restated(search, claim)


def _restated(search: Search, claim: str) -> Found | None:
    if (best := search.found) is None:
        return None
    search.found, search.others, search.weaker = None, [], best.piece.bound
    piece = best.piece._replace(bound=claim)
    with suppress(PepcError):
        search.check(piece)
        search.found = best._replace(piece=piece)
    return search.found
