"""Whether the constraints of a class are a few formulas at all points and pairs. They then become a `forall`."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pepc.api.importing.pepit_model import Evaluation, Expression, Model, Row

_DIMENSION = 3
_TOLERANCE = 1e-11


class _Data(NamedTuple):
    """A value for each leaf."""

    vectors: np.ndarray
    scalars: np.ndarray

    def value(self, expression: Expression) -> tuple[float, float]:
        """With the size of its terms."""
        gram = self.vectors @ self.vectors.T
        terms = [
            c * (gram[key] if isinstance(key, tuple) else self.scalars[key] if isinstance(key, int) else 1)
            for key, c in expression.items()
        ]
        return sum(terms), sum(map(abs, terms))

    def at(self, evaluations: Sequence[Evaluation]) -> "_Data":
        """The values of the leaves of formal points, which stand for these."""
        vectors = [vector.leaves @ self.vectors for e in evaluations for vector in (e.point, e.gradient)]
        return _Data(np.array(vectors), np.array([self.value(e.value.expression)[0] for e in evaluations]))


def arity(row: Row) -> int:
    """The number of formal points up to the last one that it mentions. Each has two vector leaves and a scalar."""
    scalars = [key for key in row.expression if isinstance(key, int)]
    vectors = [leaf // 2 for key in row.expression if isinstance(key, tuple) for leaf in key]
    return 1 + max(scalars + vectors, default=0)


def laws_of(formal: Sequence[Row], rows: Sequence[Row], evaluations: Sequence[Evaluation], model: Model) -> list[Row]:
    """Those of the `formal` rows, at two formal points, that together give exactly `rows`; none if they do not.

    Two polynomials are told apart by their values at random data.
    """
    random = np.random.default_rng(0)
    data, pair = (
        _Data(random.normal(size=(vectors, _DIMENSION)), random.normal(size=scalars))
        for vectors, scalars in ((len(model.leaf_names), len(model.scalar_names)), (4, 2))
    )
    swapped = _Data(pair.vectors[[2, 3, 0, 1]], pair.scalars[::-1])
    laws: list[Row] = []
    for row in sorted(formal, key=arity):
        earlier = [_mark(law, at) for law in laws for at in (pair, swapped)]
        if not _covers(earlier, [_mark(row, pair)]):
            laws.append(row)
    tuples = {count: [data.at(at) for at in itertools.permutations(evaluations, count)] for count in (1, 2)}
    implied = [_mark(law, at) for law in laws for at in tuples[arity(law)]]
    stated = [_mark(row, data) for row in rows]
    return laws if _covers(implied, stated) and _covers(stated, implied) else []


def _mark(row: Row, data: _Data) -> tuple[bool, float, float]:
    value, size = data.value(row.expression)
    return row.equality, abs(value) if row.equality else value, size


def _covers(some: Sequence[tuple[bool, float, float]], others: Sequence[tuple[bool, float, float]]) -> bool:
    equalities, values, sizes = np.array(some).reshape(-1, 3).T
    return all(
        np.any((equalities == equality) & (abs(values - value) <= _TOLERANCE * (sizes + size)))
        for equality, value, size in others
    )
