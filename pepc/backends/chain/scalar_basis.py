"""All weights under which the function values cancel, by a basis that keeps the chain's structure.

After a stage, the scalars that are still alive have the coefficients p = f + F q, where q is free. Given q and some
further free numbers u, the weights of the stage follow, and so does the q before it.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from pepc.backends.chain.entries import Entry
from pepc.tensors.tensor_types import Floats

_NEGLIGIBLE = 1e-10


class Link(NamedTuple):
    """The earlier q, with the weights below it, is `particular + own @ u + passed @ q`."""

    earlier: int
    """The length of the earlier q."""
    particular: Floats
    own: Floats
    passed: Floats


def links_of(stages: Sequence[Sequence[Entry]], objective: Entry) -> list[Link] | None:
    """None if no weights cancel the objective. With all u and q at zero, the particular weights do."""
    last = {key: stage for stage, entries in enumerate(stages) for entry in entries for key in entry.scalars}
    last |= dict.fromkeys(objective.scalars, len(stages) - 1)
    alive: list[Hashable] = []
    offset, reach, links = np.zeros(0), np.zeros((0, 0)), []
    for stage, entries in enumerate(stages):
        given = objective.scalars if stage == len(stages) - 1 else {}
        keys = dict.fromkeys([*alive, *(key for entry in entries for key in entry.scalars), *given])
        places, earlier = {key: place for place, key in enumerate(keys)}, reach.shape[1]
        matrix, fixed = np.zeros((len(keys), earlier + len(entries))), np.zeros(len(keys))
        matrix[: len(alive), :earlier], fixed[: len(alive)] = reach, offset
        for column, entry in enumerate(entries, earlier):
            for key, coefficient in entry.scalars.items():
                matrix[places[key], column] = float(coefficient)
        for key, coefficient in given.items():
            fixed[places[key]] += float(coefficient)
        stays = np.array([last[key] > stage for key in keys], bool)
        ends, inverse, cancelling = _decomposed(matrix[~stays])
        particular = -inverse @ (ends.T @ fixed[~stays])
        if np.abs(matrix[~stays] @ particular + fixed[~stays]).max(initial=0) > 1e-7 * np.abs(fixed).max(initial=0):
            return None
        reach, passed, own = _decomposed(matrix[stays] @ cancelling)
        offset, alive = fixed[stays] + matrix[stays] @ particular, [key for key in keys if last[key] > stage]
        links.append(Link(earlier, particular, cancelling @ own, cancelling @ passed))
    later = np.zeros(0)
    for stage in reversed(range(len(links))):
        link = links[stage]
        particular = link.particular + link.passed @ later
        links[stage], later = link._replace(particular=particular), particular[: link.earlier]
    return links


def _decomposed(matrix: Floats) -> tuple[Floats, Floats, Floats]:
    """An orthonormal basis of its range, preimages of that, and an orthonormal basis of its null space."""
    if not matrix.size:
        return np.zeros((len(matrix), 0)), np.zeros((matrix.shape[1], 0)), np.eye(matrix.shape[1])
    left, values, right = np.linalg.svd(matrix)
    rank = int((values > _NEGLIGIBLE * max(1, values[0])).sum())
    return left[:, :rank], right[:rank].T / values[:rank], right[rank:].T
