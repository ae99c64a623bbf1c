"""The SDP in the sparse SDPA format: maximize <F0, Y> such that <Fi, Y> = ci, with Y positive semidefinite."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from pepc.backends.interior import free_scalars
from pepc.backends.standard import Written, whole_problem
from pepc.limits import Limits
from pepc.tensors.assembly import Assembled
from pepc.tensors.layout import Tensors
from pepc.tensors.scaling import natural_scaling
from pepc.tensors.seeding import all_rows


def sdpa_text(tensors: Tensors, limits: Limits) -> str:
    """Rows and unknowns are in scaled units, but the objective is in those of the spec."""
    scaling = natural_scaling(tensors)
    scaling.sources[0] = 1
    tensors = scaling.apply(tensors)
    plain, mixtures = whole_problem(tensors, limits)
    free, ray = free_scalars(Assembled(tensors, all_rows(tensors)))
    inequalities, equalities = plain.inequalities(), plain.independent_equalities()
    parts = [plain.taken(rows) for rows in ([0], inequalities, equalities)] + list(mixtures)
    rows = Written(
        [sparse.vstack(grams, format="csr") for grams in zip(*(part.grams for part in parts))],
        np.vstack([part.scalars[:, free if ray is None else slice(None)] for part in parts]),
        *(np.concatenate([getattr(part, field) for part in parts]) for field in ("constants", "equality")),
    )
    pairs = len(mixtures[0].constants) if mixtures else 0
    sizes = [size for size in tensors.sizes if size]
    diagonal = 1 + 2 * rows.scalars.shape[1] + len(inequalities) + pairs
    sense = "the bound" if tensors.model.maximize else "minus the bound"
    head = [
        f'"The optimal value is {sense}. Written by pepc.',
        '"Blocks: Gram matrices; a diagonal of 1, scalars (plus, minus) and slacks; one 2 x 2 for each mixture.',
        str(len(rows.constants)),
        str(len(sizes) + 1 + pairs),
        " ".join(map(str, [*sizes, -diagonal, *[2] * pairs])),
        " ".join(map(repr, [*(0.0 - rows.constants[1:]).tolist(), 1.0])),
    ]
    entries = sorted(_entries(tensors, rows, len(inequalities), pairs))
    return "\n".join([*head, *(f"{row} {block} {i} {j} {value!r}" for row, block, i, j, value in entries if value), ""])


def _entries(
    tensors: Tensors, rows: Written, inequalities: int, pairs: int
) -> Iterator[tuple[int, int, int, int, float]]:
    """The upper triangles, with blocks and positions counted from 1."""
    block = 1
    for size, gram in zip(tensors.sizes, rows.grams):
        if size:
            flat = sparse.coo_array(gram)
            i, j = divmod(flat.col, size)
            upper = (array[i <= j].tolist() for array in (flat.row, i + 1, j + 1, flat.data))
            yield from ((row, block, a, b, value) for row, a, b, value in zip(*upper))
            block += 1
    count, scalars = rows.scalars.shape
    yield from ((0, block, 1, 1, float(rows.constants[0])), (count, block, 1, 1, 1.0))
    for row, column in np.argwhere(rows.scalars).tolist():
        for place, sign in ((2 + 2 * column, 1), (3 + 2 * column, -1)):
            yield row, block, place, place, sign * float(rows.scalars[row, column])
    first_slack = 2 + 2 * scalars
    yield from ((1 + i, block, first_slack + i, first_slack + i, -1.0) for i in range(inequalities))
    for i in range(pairs):
        a, b, h = (count - (3 - part) * pairs + i for part in range(3))
        own, slack = block + 1 + i, first_slack + inequalities + i
        yield from ((a, own, 1, 1, -1.0), (b, own, 2, 2, -1.0), (h, block, slack, slack, -1.0))
        yield from ((h, own, j, k, -0.25) for j, k in ((1, 1), (1, 2), (2, 2)))
