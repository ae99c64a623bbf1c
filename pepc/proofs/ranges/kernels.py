"""The directions in which the remainder of every proof vanishes, as functions of the parameters.

A tight bound has them: they are its worst cases. In a sum of squares they turn into null vectors with long fractions,
which facial reduction cannot read. At a single point they are simple, so they are read there and interpolated.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from pepc.backends.conic.exact_points import exact_points
from pepc.backends.conic.facial_reduction import Face
from pepc.backends.evidence.rational_interpolation import exact_ratio
from pepc.ir.algebra.symbolic import Symbolic, inverse
from pepc.ir.linear_systems import general_solution
from pepc.ir.numbers import Number, Rational, tidy
from pepc.proofs.identities.system import System, matrices_of
from pepc.proofs.identities.tasks import Task

Kernel = dict[int, dict[int, Rational]]
"""For each pivot, a vector that is 1 there and 0 at the other pivots."""
Kernels = dict[tuple[int, int], Kernel]
"""By the place of a task in its system, and the block."""


def kernels_at(system: System, face: Face) -> Kernels:
    """Of the remainders that hold no symbol."""
    found: Kernels = {}
    point = next(exact_points(face), None)
    if point is None or any(isinstance(value, Symbolic) for value in point):
        return found
    for place, table in enumerate(system.tables.values()):
        for block, entries in matrices_of(table).items():
            if block < 0 or any(isinstance(c, Symbolic) for linear in entries.values() for c in linear.values()):
                continue
            rows: dict[int, dict[int, Any]] = {i: {} for pair in entries for i in pair}
            for (i, j), linear in entries.items():
                value = sum(c * point[variable] for variable, c in linear.items())
                rows[i][j] = rows[j][i] = 2 * value if i == j else value
            solution = general_solution(list(rows.values()), sorted(rows))
            pivots = [i for i in solution if i in solution[i]]
            found[place, block] = {p: {i: own[p] for i, own in solution.items() if p in own} for p in pivots}
    return found


def has_directions(kernels: Kernels) -> bool:
    """Whether one of its vectors is more than an axis."""
    return any(len(vector) > 1 for kernel in kernels.values() for vector in kernel.values())


def impose(tasks: Sequence[Task], samples: Mapping[tuple[Fraction, ...], Kernels], names: Sequence[str]) -> bool:
    """`samples` are at values of the expressions `names`. False if no vector is a ratio of small polynomials."""
    for place, block in dict.fromkeys(key for kernels in samples.values() for key in kernels):
        known = {at: kernels[place, block] for at, kernels in samples.items() if (place, block) in kernels}
        ((pivots, _),) = Counter(tuple(kernel) for kernel in known.values()).most_common(1)
        usual = {at: kernel for at, kernel in known.items() if tuple(kernel) == pivots}
        symbols = [tasks[place].run.number(name) for name in names]
        tasks[place].kernels[block] = dict(_interpolated(usual, pivots, symbols))
    return any(kernel for task in tasks for kernel in task.kernels.values())


def _interpolated(
    samples: Mapping[tuple[Fraction, ...], Kernel], pivots: Sequence[int], symbols: Sequence[Number]
) -> Iterator[tuple[int, dict[int, Number]]]:
    def polynomial(terms: Mapping[tuple[int, ...], Rational]) -> Number:
        products = ([symbol for symbol, power in zip(symbols, powers) for _ in range(power)] for powers in terms)
        return tidy(sum(math.prod(product, start=c) for product, c in zip(products, terms.values())))

    for pivot in pivots:
        places = sorted({i for kernel in samples.values() for i in kernel[pivot]})
        ratios = [exact_ratio({at: kernel[pivot].get(i, 0) for at, kernel in samples.items()}) for i in places]
        if all(ratios):
            pairs = zip(places, filter(None, ratios))
            yield pivot, {i: tidy(polynomial(top) * inverse(polynomial(bottom))) for i, (top, bottom) in pairs}
