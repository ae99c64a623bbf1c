"""How near a theorem for all horizons comes to solves at a few of them. These are numerical estimates."""

import math
from fractions import Fraction

from pepc.errors import PepcError
from pepc.lowering.lowered_spec import Spec
from pepc.proofs.identities.general_outcome import GeneralOutcome, Nearness
from pepc.proofs.rates.cross_check import claimed_values
from pepc.proofs.rates.horizon_solves import Solves
from pepc.proofs.rates.probing import Probes

_LONGER_HORIZONS, _MOST_VECTORS = (8, 4), 30
"""The search has mostly solved those."""
_TOLERANCE = 1e-4


def with_nearness(outcome: GeneralOutcome, spec: Spec, probes: Probes) -> GeneralOutcome:
    """From the first and the last solve of the cross-check, and unless it is tight there from one more."""
    horizon, worst, watch = outcome.certificate.horizon, dict(outcome.worst_cases), probes.watch
    if horizon is None or not worst or outcome.stopped or watch.stopped:
        return outcome
    worst = {count: worst[count] for count in (min(worst), max(worst))}
    found = [own for count, value in worst.items() if (own := _nearness(outcome, spec, count, value))]
    if len(found) > 1 and all(abs(min(own.bound, own.sharp or math.inf) - 1) < _TOLERANCE for own in found):
        return outcome._replace(nearness=tuple(found))
    solves = Solves(spec, horizon.name, probes, _MOST_VECTORS)
    # A solve by means is not the worst case, which the cross-check has from the tree.
    for count in (own for own in _LONGER_HORIZONS if own > max(worst) and not spec.is_by_means):
        if (value := watch.attempt(lambda count=count: solves.value(count))) is not None:  # type: ignore[misc]
            found += filter(None, [_nearness(outcome, spec, count, value)])
            break
    return outcome._replace(nearness=tuple(found))


def _nearness(outcome: GeneralOutcome, spec: Spec, count: int, worst: float) -> Nearness | None:
    certificate = outcome.certificate
    assert certificate.horizon and outcome.theorem
    if not 0 < worst < math.inf:
        return None
    try:
        claims = [claimed_values(own, spec, {certificate.horizon.name: Fraction(count)}) for own in certificate.pieces]
        best = min if certificate.maximize else max
        ratios = [float(best(values) / Fraction(worst)) for values in zip(*claims)]
    except (PepcError, OverflowError):
        return None
    # With conditions that are only necessary, an invariant that evaluates more points may beat a plain solve.
    if certificate.maximize and min(ratios) < 1 - _TOLERANCE:
        return None
    return Nearness(count, ratios[0], ratios[1] if outcome.theorem.sharp else None)
