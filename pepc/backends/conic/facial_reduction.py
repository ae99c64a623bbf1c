"""Facial reduction: what vanishes at every point of a program is found in floats, and read as fractions.

The method is that of Borwein and Wolkowicz (1981). A wrong reading can only lose points, so nothing here
needs to be trusted.
"""

from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pepc.backends.conic.numeric import Center, Numeric
from pepc.backends.conic.program import ONE, Program
from pepc.backends.conic.scaling import Floats, unpacked
from pepc.backends.evidence.rationalizing import simplest_direction
from pepc.ir.numbers import Number
from pepc.tensors.linear_algebra import reduced_echelon

_MOST_REDUCTIONS = 25
_LEAST_DEPTH = 1e-9
_TOLERANCES = (2e-2, 3e-3, 3e-4, 3e-5, 3e-6, 3e-7, 3e-8)


class Face(NamedTuple):
    """A program with an interior."""

    program: Program
    numeric: Numeric
    center: Center


def has_interior(center: Center) -> bool:
    return center.depth > max(_LEAST_DEPTH / 10, 2 * center.error)


def reduced(program: Program, needed: Sequence[Collection[int]] = ()) -> Face | None:
    """None if it has no point, or none on a face that simple fractions describe.

    It is also None, and sooner, once all variables of one of the `needed` sets are known to vanish.
    """
    program = program.copied()
    for _ in range(_MOST_REDUCTIONS):
        program.presolve()
        if ONE in program.zeros or any(map(program.zeros.issuperset, needed)):
            return None
        numeric = Numeric(program)
        center = numeric.center()
        if has_interior(center):
            return Face(program, numeric, center)
        if center.depth < -max(_LEAST_DEPTH, 3 * center.error) or not _restrict(program, numeric, center):
            return None
    return None


def _restrict(program: Program, numeric: Numeric, center: Center) -> bool:
    """Record the directions in which the slack is large and the point is zero."""
    cone = numeric.cone
    slack = center.slack * cone.degree
    noise = max(center.error, 1e-13) * cone.degree
    floor = max(1e-4, 30 * noise**0.5)
    lines = numeric.lines[(slack[: cone.lines] > floor) & (center.point[: cone.lines] < 1e-3 * slack[: cone.lines])]
    program.zeros.update(lines.tolist())
    found = bool(len(lines))
    for (index, span), (size, part) in zip(numeric.spans, cone.blocks):
        values, vectors = np.linalg.eigh(unpacked(slack[part], size))
        point = span @ unpacked(center.point[part], size) @ span.T
        sizes = np.sqrt(numeric.units[program.blocks[index].diagonal()])
        for rank in _ranks(values, floor):
            # With the known null vectors, since only the whole null space has simple coordinates.
            kept = span @ vectors[:, : size - rank]
            null = np.linalg.svd(kept, full_matrices=True)[0][:, size - rank :] if kept.size else np.eye(len(span))
            readings = [_read(row, pivot, sizes, point, noise) for row, pivot in zip(*reduced_echelon(null.T))]
            new = [v for v in readings if v is not None and _is_new(v, sizes, span)]
            for vector in new:
                program.add_null(index, vector)
            found |= bool(new)
            if new:
                break
    return found


def _ranks(values: Floats, floor: float) -> Iterator[int]:
    """Candidates for the rank, the one with the widest gap below it first."""
    falling = np.maximum(np.append(values[::-1], floor / 1e3), floor / 1e5)
    ranks = range(1, int((values > floor).sum()) + 1)
    yield from sorted(ranks, key=lambda rank: falling[rank] / falling[rank - 1])[:3]


def _read(row: Floats, pivot: int, sizes: Floats, point: Floats, noise: float) -> dict[int, Number] | None:
    """The simplest vector near this one on which the point vanishes as nearly as it can."""
    units = sizes[pivot] / sizes
    ceiling = 30 * max(abs(float(row @ point @ row)), noise)
    for tolerance in _TOLERANCES:
        entries = simplest_direction(row, units, tolerance)
        vector = np.array([float(entries.get(i, Fraction(0))) for i in range(len(row))]) / units
        is_plausible = all(c.denominator**2 * tolerance * units[i] < 0.3 for i, c in entries.items())
        if is_plausible and vector @ point @ vector <= ceiling:
            return {i: c for i, c in entries.items() if c}
    return None


def _is_new(vector: dict[int, Number], sizes: Floats, span: Floats) -> bool:
    scaled = np.array([float(vector.get(i, 0)) for i in range(len(sizes))]) * sizes
    return bool(np.abs(scaled @ span).max() > 1e-6 * np.abs(scaled).max())
