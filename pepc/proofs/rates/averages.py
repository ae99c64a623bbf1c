"""Tight bounds for an objective that is a mean over the run.

The usual potential of such a proof drops the squared length of each move. By Cauchy and Schwarz, k of these add up to
at least the squared distance from the start, over k. So the potential gets the start, and coefficients with poles.
"""

from pepc.backends.conic.facial_reduction import reduced
from pepc.proofs.rates.claims import ClaimShape
from pepc.proofs.rates.coefficients import Degrees
from pepc.proofs.rates.induction_layout import Reach, obligation_of
from pepc.proofs.rates.lyapunov_search import Search

_SHAPE = ClaimShape(Degrees(1), order=1, poles=1, of_mean=True)
_EFFORT = 20


def prove(search: Search, claim: str) -> bool:
    plain = search.layout(Reach())
    if not plain or plain.scale or plain.is_stationary:
        return False
    step = obligation_of(plain.steps[0])
    if not step.credit and all(slot.fold is None for slot in plain.scheme.state):
        return False
    effort = search.context.effort
    for layout in search.distinct([Reach(delay=int(step.passes_until(plain.scheme.first) == 0), has_starts=True)]):
        words = "the claim, with the distance from the start"
        with effort.granting(2 * _EFFORT), effort.at_most(_EFFORT), search.noting(words, layout):
            ansatz = _SHAPE.ansatz(layout, claim)
            if (face := reduced(ansatz.program)) and search.accept([(ansatz, face)], search.is_better, _SHAPE, claim):
                return True
    return False
