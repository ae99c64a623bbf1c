"""The same rows, written about the last sample of each function.

Where a method converges to no named point, its late points are large and nearly equal. A row holds only their
differences, but multiplied out it would lose those to rounding.
"""

from collections import defaultdict

import numpy as np

from pepc.tensors.initial_rows import solutions
from pepc.tensors.tensor_types import NO_SLOT, Tensors


def is_centred(tensors: Tensors) -> bool:
    return tensors.table.shape[1] > max(1, len(tensors.model.vectors))


def centred(tensors: Tensors, always: bool = False) -> Tensors:
    """Vectors that the families hold only in differences get shifted copies, at the end of the table.

    A problem with a minimizer, a zero or a fixed point is measured from there, so it stays as it is unless `always`.
    That fails only where the method converges fast to another one.
    """
    oracles = () if always else range(len(tensors.model.oracles))
    if is_centred(tensors) or any(solutions(tensors, oracle) for oracle in oracles):
        return tensors
    shapes, lookup, parts = tensors.shapes, tensors.lookup.copy(), [tensors.table]
    counts, absolute = {}, set()
    for grid in tensors.grids:
        for term in range(*tensors.products.start[grid.source : grid.source + 2]):
            shape, slots = tensors.products.target[term], tensors.products.slots[term]
            for side in zip(shapes.slot[shape], shapes.offset[shape], shapes.coefficient[shape]):
                sums: dict[int, float] = defaultdict(float)
                for slot, offset, coefficient in zip(*side):
                    if slot != NO_SLOT:
                        counts[offset] = grid.allowed.shape[slots[slot]]
                        sums[offset] += coefficient
                absolute |= {offset for offset, total in sums.items() if total}
    for offset in sorted(counts.keys() - absolute):
        vectors = lookup[offset : offset + counts[offset]]
        shifted = tensors.table[:, vectors] - tensors.table[:, vectors[-1:]]
        vectors[:] = sum(part.shape[1] for part in parts) + np.arange(len(vectors))
        parts.append(shifted)
    return tensors._replace(table=np.concatenate(parts, axis=1), lookup=lookup)
