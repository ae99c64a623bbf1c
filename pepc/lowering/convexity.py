"""Whether a function is convex. Only then is a stationary point, by which steps describe their result, a minimizer."""

import itertools
from collections.abc import Sequence
from typing import Any

from pepc.ir import ldl
from pepc.ir.numbers import Number, Undecidable, accumulate, reciprocal, sign
from pepc.ir.vectors import Basis, Scalar
from pepc.lowering.ledger import Template
from pepc.lowering.oracles import OpenOracle
from pepc.spec import library

Matrix = dict[tuple[Basis, Basis], Number]


def is_convex(oracle: OpenOracle, templates: Sequence[Template]) -> bool:
    """False where it cannot be told. A spec's own class is convex if one inequality implies that of `Convex`."""
    membership = oracle.membership
    if membership.bundled:
        arguments = dict(membership.arguments)
        mu = arguments.get("mu", 0)
        is_listed = membership.definition.name in library.NOT_CONVEX and mu != arguments.get("L")
        return not is_listed and sign(mu) >= 0
    own = [t for t in templates if set(t.oracles) == {oracle} and t.tuples is None and len(t.slacks) == 1]
    is_flat = any(t.equality and len(t.oracles) == 1 and _fixes_the_value(t.slacks[0]) for t in own)
    pairs = [t.slacks[0] for t in own if len(t.oracles) == 2 and not t.semidefinite]
    for x, y in itertools.permutations((oracle.formal(0), oracle.formal(1))):
        gap = Scalar.dot(y.gradient, y.point - x.point) + (Scalar() if is_flat else x.value - y.value)
        if any(_implies(slack, gap) for slack in pairs):
            return True
    return False


def _fixes_the_value(slack: Scalar) -> bool:
    return not slack.products and list(slack.values) == [-1]


def _implies(slack: Scalar, gap: Scalar) -> bool:
    """Whether `gap` is a positive multiple of `slack` plus a sum of squares."""
    wanted, given = (gap.values, slack.values) if gap.values else (_matrix(gap), _matrix(slack))
    key: Any = next(iter(wanted))
    if key not in given:
        return False
    try:
        factor = wanted[key] * reciprocal(given[key])
        rest = gap - slack * factor
        return sign(factor) > 0 and not rest.values and sign(rest.constant) >= 0 and _is_semidefinite(_matrix(rest))
    except Undecidable:
        return False


def _matrix(scalar: Scalar) -> Matrix:
    """Twice the symmetric matrix of the inner products."""
    matrix: Matrix = {}
    for (left, right), coefficient in scalar.products.items():
        others = right.by_block()
        for (i, block), a in left.terms.items():
            for j, b in others.get(block, {}).items():
                accumulate(matrix, ((i, block), (j, block)), coefficient * a * b)
                accumulate(matrix, ((j, block), (i, block)), coefficient * a * b)
    return matrix


def _is_semidefinite(matrix: Matrix) -> bool:
    places = {axis: place for place, axis in enumerate(dict.fromkeys(axis for axis, _ in matrix))}
    upper: ldl.Matrix = {place: {} for place in places.values()}
    for (i, j), entry in matrix.items():
        if places[i] <= places[j]:
            upper[places[i]][places[j]] = entry
    return ldl.is_semidefinite(upper)
