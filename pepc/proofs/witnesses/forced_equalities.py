"""Where inequalities force equalities, no point lies strictly inside them. This finds the face that has one."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from pepc.backends import lmi
from pepc.proofs.witnesses.programs import Posed
from pepc.tensors.tensor_types import Floats, Mask

_VANISHES = 1e-6
_GAP = 1e-8
_LARGEST_DENOMINATOR = 1000
Equation = dict[int | None, Fraction]
"""The coefficient of each shared unknown; under None, the constant."""


class Face(NamedTuple):
    program: lmi.Program
    equality: Mask
    """Which rows hold with equality on it."""
    nulls: list[Equation]
    """They say that the Gram matrices vanish along some directions."""


def whole(posed: Posed) -> Face:
    return Face(posed.program, posed.equality, [])


def least_face(posed: Posed) -> Face:
    """A guess from the middle of the feasible set. The program must have no bonuses."""
    program, count = posed.program, len(posed.program.objective)
    middle = lmi.solved(program._replace(objective=np.zeros(count)), _GAP).unknowns.shared
    rows, *_ = program.parts[0]
    is_tight = rows.shared @ middle + rows.constants < _VANISHES
    equality = posed.equality.copy()
    equality[~posed.equality] = is_tight[: (~posed.equality).sum()]
    kept = np.flatnonzero(~is_tight)
    part = [lmi.Cones(1, rows.shared[kept], rows.own[kept], rows.constants[kept])]
    nulls: list[Equation] = []
    unknowns = sparse.eye_array(count, format="csr")
    for places in posed.grams(np.arange(count)):
        directions, others = _null_directions(middle[places])
        nulls += [
            {int(place): c for place, c in zip(row, direction) if c} for direction in directions for row in places
        ]
        if len(others):
            entries = places[np.ix_(others, others)][lmi.triangle(len(others))[:2]]
            part.append(lmi.Cones(len(others), unknowns[entries], sparse.csr_array((len(entries), 0)), 0.0 * entries))
    vanishing = np.array([[float(null.get(place, 0)) for place in range(count)] for null in nulls]).reshape(-1, count)
    equations = np.vstack([posed.matrix[np.flatnonzero(equality)].toarray(), vanishing])
    offsets = np.concatenate([posed.constants[equality], np.zeros(len(nulls))])
    return Face(lmi.Program(program.objective, [part], equations, offsets), equality, nulls)


def _null_directions(gram: Floats) -> tuple[list[list[Fraction]], Floats]:
    """In echelon form with short fractions; and the positions that are no pivots, on which the matrix is definite."""
    squares, axes = np.linalg.eigh(gram)
    null = axes[:, squares < _VANISHES].T
    if not len(null):
        return [], np.arange(len(gram))
    order = linalg.qr(null, mode="r", pivoting=True)[1]
    echelon = np.linalg.solve(null[:, order[: len(null)]], null)
    return [[Fraction(c).limit_denominator(_LARGEST_DENOMINATOR) for c in row] for row in echelon], order[len(null) :]
