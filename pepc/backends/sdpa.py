"""The SDP in the sparse SDPA format: maximize <F0, Y> such that <Fi, Y> = ci, with Y positive semidefinite."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from pepc.backends.invariance import free_scalars
from pepc.backends.solution import Watch
from pepc.backends.solving import solve_tensors
from pepc.backends.standard_form import Written, whole_problem
from pepc.limits import Limits
from pepc.tensors.assembly import Assembled
from pepc.tensors.initial_rows import all_rows
from pepc.tensors.scaling import natural_scaling
from pepc.tensors.tensor_types import Floats, Tensors

# The entries (1, 1), (1, 2) and (2, 2) of a mixture's 2 x 2 block and its slack, in its rows at t = 1, 0 and 1/2.
_MIXTURE = ((1, 0, 0, 0), (0, 0, 1, 0), (0.25, 0.25, 0.25, 1))
_ROOM = 10

_TRACE_REMARK = '"The Gram matrices may be unbounded, so the last inequality holds their trace below {:g}.'


class _Entries(NamedTuple):
    """Those of Y. The diagonal block holds the number 1, then a ray of the scalars, then the slacks."""

    columns: Any
    """A sparse matrix with the coefficients of each entry."""
    places: list[tuple[int, int, int]]
    """Its block, row and column, from 1."""
    one: int
    """Which entry is the number 1."""
    block_sizes: list[int]
    """Negative for the diagonal block."""


def _entries(parts: Sequence[Written], gram_sizes: Sequence[int], slacks: int, pairs: int, has_ray: bool) -> _Entries:
    count = sum(len(part.constants) for part in parts)
    sizes = [size for size in gram_sizes if size]
    columns, places = [], []
    for block, size in enumerate(gram_sizes):
        if size:
            i, j = np.triu_indices(size)
            columns.append(sparse.vstack([part.grams[block] for part in parts], format="csc")[:, i * size + j])
            places += [(len(columns), a + 1, b + 1) for a, b in zip(i.tolist(), j.tolist())]
    diagonal, first = len(sizes) + 1, 2 if has_ray else 1
    columns.append(sparse.csc_array(np.concatenate([part.constants for part in parts])[:, None]))
    columns += [sparse.eye_array(count, first - 1), -sparse.eye_array(count, slacks, k=-1)]
    used = first + slacks
    one = len(places)
    places += [(diagonal, k, k) for k in range(1, used + 1)]
    if pairs:
        entries = -sparse.kron(np.array(_MIXTURE), sparse.eye_array(pairs))
        columns.append(sparse.vstack([sparse.csc_array((count - 3 * pairs, 4 * pairs)), entries]))
        places += [(diagonal + 1 + k, i, j) for i, j in ((1, 1), (1, 2), (2, 2)) for k in range(pairs)]
        places += [(diagonal, used + 1 + k, used + 1 + k) for k in range(pairs)]
    return _Entries(sparse.hstack(columns, format="csr"), places, one, [*sizes, -(used + pairs), *[2] * pairs])


def sdpa_text(tensors: Tensors, limits: Limits) -> str:
    """Rows and unknowns are in scaled units, but the objective is in those of the spec."""
    scaling, trace = natural_scaling(tensors), _idle_trace(tensors, limits)
    scaling.sources[0] = 1
    tensors = scaling.apply(tensors)
    plain, mixtures = whole_problem(tensors, limits)
    if trace:
        plain = _with_trace_bound(plain, tensors.sizes, trace)
    free, ray = free_scalars(Assembled(tensors, all_rows(tensors)))
    inequalities = plain.inequalities()
    parts = [plain.taken(np.concatenate([[0], inequalities, plain.independent_equalities()])), *mixtures]
    count, pairs = sum(len(part.constants) for part in parts), len(mixtures[0].constants) if mixtures else 0

    columns, places, one, block_sizes = _entries(parts, tensors.sizes, len(inequalities), pairs, ray is not None)
    scalars = np.vstack([part.scalars[:, free] for part in parts])
    matrix = _without_scalars(columns, scalars, count - 3 * pairs).tocoo()
    right = 0.0 - matrix.tocsc()[:, [one]].toarray().ravel()[1:]
    kept = (matrix.col != one) | (matrix.row == 0)
    lines = [
        f'"The optimal value is {"the bound" if tensors.model.maximize else "minus the bound"}. Written by pepc.',
        '"Blocks: the Gram matrices; a diagonal with the number 1 and the slacks; a 2 x 2 for each three-point row.',
        *([_TRACE_REMARK.format(trace)] if trace else []),
        str(matrix.shape[0]),
        str(len(block_sizes)),
        " ".join(map(str, block_sizes)),
        " ".join(map(repr, [*right.tolist(), 1.0])),
    ]
    for row, column, value in sorted(zip(*(array[kept].tolist() for array in (matrix.row, matrix.col, matrix.data)))):
        if value:
            lines.append(f"{row} {' '.join(map(str, places[column]))} {value!r}")
    return "\n".join([*lines, f"{matrix.shape[0]} {' '.join(map(str, places[one]))} 1.0", ""])


def _idle_trace(tensors: Tensors, limits: Limits) -> float | None:
    """A bound on the trace of the scaled Gram matrices that is far from binding, if they may need one.

    Rows without a square, as of a convex function or a cone, let vectors grow at no cost. The dual then has no
    interior, and CSDP and SDPA may get lost.
    """
    products, square = tensors.products, tensors.shapes.square
    families = (
        products.target[products.start[grid.source] : products.start[grid.source + 1]] for grid in tensors.grids
    )
    if all(square[shapes].any() for shapes in families if len(shapes)):
        return None
    watch = Watch()
    solution = solve_tensors(tensors, "auto", limits, watch)
    if watch.stopped:
        raise KeyboardInterrupt
    if solution.candidate is None or solution.quality.status != "optimal":
        return None
    trace = sum((factor[:size] ** 2).sum() for factor, size in zip(solution.candidate.factor, tensors.sizes))
    return 10.0 ** math.ceil(math.log10(_ROOM * max(trace, 1)))


def _with_trace_bound(rows: Written, sizes: list[int], trace: float) -> Written:
    grams = [sparse.vstack([g, -np.eye(n).reshape(1, -1) / trace], format="csr") for g, n in zip(rows.grams, sizes)]
    scalars = np.vstack([rows.scalars, np.zeros(rows.scalars.shape[1])])
    return Written(grams, scalars, np.append(rows.constants, 1), np.append(rows.equality, False))


def _without_scalars(matrix: Any, scalars: Floats, plain: int) -> Any:
    """The format has no free variables, and splitting them leaves no interior. So rows are solved for them."""
    if not scalars.shape[1]:
        return matrix
    lengths = np.diff(matrix.indptr)[1:plain]
    pivots = (
        1 + linalg.qr((scalars[1:plain] / (1 + lengths[:, None])).T, mode="r", pivoting=True)[1][: scalars.shape[1]]
    )
    multiples = np.linalg.solve(scalars[pivots].T, scalars.T).T
    multiples[np.abs(multiples) < 1e-14 * np.abs(multiples).max(1, keepdims=True)] = 0
    return (matrix - sparse.csr_array(multiples) @ matrix[pivots])[np.delete(np.arange(len(scalars)), pivots)]
