"""The trace heuristic: among nearly worst cases, that with the shortest vectors tends to have a low rank.

See Fazel, Hindi and Boyd, American Control Conference, 2001.
"""

import numpy as np
from scipy import sparse

from pepc.backends import lmi
from pepc.backends.solving import Solution
from pepc.backends.threads import tuned_for
from pepc.limits import Limits
from pepc.proofs.witnesses.coordinates import Point
from pepc.proofs.witnesses.programs import Posed, work_of

_MOST_WORK = 1e9
_SHORTFALL = 1e-4
_GAP = 1e-4


def flattened(solution: Solution) -> Point | None:
    """It falls a little short of the bound. None if the problem is too large."""
    model = solution.tensors.model
    if work_of(model, {}) > _MOST_WORK:
        return None
    posed = Posed(solution, {}, Limits())
    objective = sparse.csr_array(posed.program.objective[None])
    reaches = lmi.Cones(1, objective, sparse.csr_array((1, 0)), np.array([posed.offset - posed.bound + _SHORTFALL]))
    trace = np.zeros(objective.shape[1])
    for places in posed.grams(np.arange(len(trace)))[: model.blocks]:
        trace[places.diagonal()] = 1
    program = posed.program._replace(objective=-trace, parts=[[*posed.program.parts[0], reaches]])
    with tuned_for(lmi.UNTHREADED):
        shared = lmi.solved(program, _GAP, margin=_GAP * _SHORTFALL).unknowns.shared
    return posed.point(shared) if np.isfinite(shared).all() else None
