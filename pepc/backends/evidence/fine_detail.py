"""Detail in a problem that floating point may lose: a term far below the others of its row, or a near coincidence."""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from pepc.ir.model import coefficients
from pepc.ir.numbers import Irrational, Number, ball_precision, midpoint
from pepc.ir.vanishing import ZeroTest
from pepc.tensors.tensor_types import Floats, Tensors

_FINE = 3e-5
# Coefficients that decay step by step are no detail. One that lies this far below the next larger is.
_GAP = 1e-3
_SIMPLE_DENOMINATOR = 120


def finest_detail(tensors: Tensors) -> float | None:
    """Its relative size, in scaled tensors. None if there is none, as in most problems."""
    model = tensors.model
    stated = set(map(_size, {c for form in model.forms() for c in coefficients(form) if c}))
    sizes = np.abs(tensors.table)
    shares = (sizes / np.maximum(sizes.max((0, 2), keepdims=True), 1e-300))[sizes > 0]
    in_vectors = (c for vector in model.vectors for c in vector.terms.values() if type(c) is not int)
    details = [
        _smallest_term(tensors),
        *_near_simple(stated),
        *_near_each_other(stated),
        _below_a_gap(shares),
        _below_a_gap(np.array([0.5 / _SIMPLE_DENOMINATOR, *_near_simple(in_vectors)])),
    ]
    return max(min(details), 1e-300) if min(details) < _FINE else None


def _size(number: Number) -> Fraction:
    if isinstance(number, Irrational):
        with ball_precision():
            return abs(midpoint(number.ball))
    return abs(Fraction(number))


def _near_simple(numbers: Iterable[Number]) -> Iterator[float]:
    """How far each is from a simple fraction other than 0, relatively, if it is none itself."""
    zeros = ZeroTest()
    for number in numbers:
        if isinstance(number, Irrational) or _SIMPLE_DENOMINATOR % number.denominator:
            scaled = abs(float(number)) * _SIMPLE_DENOMINATOR
            if 0.5 < scaled < 1e4 and (nearest := round(scaled)):
                distance = abs(scaled / nearest - 1)
                if distance > 1e-12:
                    yield distance
                    continue
                with ball_precision():
                    plain = zeros.simplified(number)
                if isinstance(plain, Irrational) or _SIMPLE_DENOMINATOR % plain.denominator:
                    yield abs(float(_size(plain) * _SIMPLE_DENOMINATOR / nearest - 1))


def _near_each_other(sizes: Iterable[Fraction]) -> Iterator[float]:
    # Two enclosures of one irrational number differ in their last bits.
    return (gap for a, b in itertools.pairwise(sorted(sizes)) if (gap := float(1 - a / b)) > 1e-200)


def _below_a_gap(shares: Floats) -> float:
    ladder = np.sort(shares[shares > 1e-200])
    return float(ladder[0]) if (ladder[:-1] < _GAP * ladder[1:]).any() else math.inf


def _smallest_term(tensors: Tensors) -> float:
    """Against the largest of its row. In a family, a reference is as long as the longest of its samples."""
    values, products, shapes = tensors.values, tensors.products, tensors.shapes
    lengths = np.abs(tensors.table).max((0, 2))[np.minimum(tensors.lookup, tensors.table.shape[1] - 1)].tolist()
    longest = functools.cache(lambda offset, count: max(lengths[offset : offset + count], default=0))
    counts = {grid.source: grid.allowed.shape for grid in tensors.grids}
    value_sizes = (np.abs(values.weight).max(1) * tensors.value_scale[tensors.lookup[values.target]]).tolist()
    references = list(zip(shapes.slot.tolist(), shapes.offset.tolist(), np.abs(shapes.coefficient).tolist()))
    listed = list(zip(np.abs(products.weight).max(1).tolist(), products.target.tolist(), products.slots.tolist()))
    least = math.inf
    for source, constant in enumerate(np.abs(tensors.constants).max(1).tolist()):
        samples = (*counts.get(source, ()), 1, 1, 1, 1)
        terms = [constant, *value_sizes[values.start[source] : values.start[source + 1]]]
        for weight, shape, slots in listed[products.start[source] : products.start[source + 1]]:
            left, right = (
                [c * longest(offset, samples[slots[slot]]) for slot, offset, c in zip(*side) if c]
                for side in zip(*references[shape])
            )
            terms.append(weight * max(left, default=0) * max(right, default=0))
            least = min(least, _spread(left), _spread(right))
        least = min(least, _spread(terms))
    return least


def _spread(sizes: list[float]) -> float:
    return float(min(filter(None, sizes)) / max(sizes)) if any(sizes) else math.inf
