"""Whether two lowered specs are one problem: the same evaluations, assumptions and objective, in any order.

Both get the same random values for the vectors that correspond by name. Each polynomial is then told by its value.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from pepc.ir.elimination import Elimination
from pepc.ir.model import GRADIENT, POINT, Form, Model
from pepc.ir.numbers import may_vanish
from pepc.ir.vectors import Scalar, Vector

_DIMENSION = 3
_CLOSE = 1e-10


def is_same_model(old: Model, new: Model, renamed: Mapping[str, str]) -> bool:
    if _outline(old) != _outline(new):
        return False
    first, second = _Data(old), _Data(new)
    return (
        second.take_vectors(first, renamed)
        and second.take_scalars(first, renamed)
        and _matching(first.rows(), second.rows()) is not None
        and _free_shifts(new) >= _free_shifts(old)
    )


def _outline(model: Model) -> object:
    oracles = [(oracle.membership, len(oracle.samples)) for oracle in model.oracles]
    families = [(family.name, family.oracles, family.tuples and len(family.tuples)) for family in model.families]
    sizes = list(map(len, (*model.bases, model.scalars, model.constraints)))
    return oracles, families, sizes, model.origin is None


class _Data:
    def __init__(self, model: Model) -> None:
        self.model, random = model, np.random.default_rng(0)
        bases = [(axis.unknown, block) for block, axes in enumerate(model.bases) for axis in axes]
        self._columns = {basis: at for at, basis in enumerate(bases)}
        self._basis = np.zeros((len(bases), len(model.bases), _DIMENSION))
        self._basis[range(len(bases)), [block for _, block in bases]] = random.normal(size=(len(bases), _DIMENSION))
        self._scalars = random.normal(size=len(model.scalars))
        self._named = {str(label): value for label, value in model.named}
        self._table = np.array([self._row(vector) for vector in model.vectors])
        # Each basis vector gets the length with which it matters, whatever the units of the model are.
        points = [sample.vectors[POINT] for oracle in model.oracles for sample in oracle.samples]
        sizes = abs(self._table[points]).max(axis=0, initial=0)
        self._sizes = np.where(sizes, sizes, np.median(sizes[sizes > 0]) if sizes.any() else 1)
        self._basis /= self._sizes[:, None, None]

    def _row(self, vector: Vector) -> np.ndarray:
        row = np.zeros(len(self._columns))
        for basis, coefficient in vector.terms.items():
            if basis in self._columns:
                row[self._columns[basis]] = float(coefficient)
        return row

    def _vectors(self) -> np.ndarray:
        return np.tensordot(self._table, self._basis, 1)

    def take_vectors(self, other: "_Data", renamed: Mapping[str, str]) -> bool:
        """Gives the basis the values with which each named vector is its counterpart, block by block."""
        pairs = [(other._named.get(old), self._named.get(new)) for old, new in renamed.items()]
        vectors = [(old, new) for old, new in pairs if isinstance(old, Vector) and isinstance(new, Vector)]
        blocks = range(self.model.blocks)
        theirs = np.array([other._row(old.block(block)) for old, _ in vectors for block in blocks])
        ours = np.array([self._row(new.block(block)) for _, new in vectors for block in blocks]) / self._sizes
        lengths = np.linalg.norm(ours, axis=1, keepdims=True)
        lengths[lengths == 0] = 1
        wanted = theirs @ other._basis.reshape(len(other._basis), -1) / lengths
        # A vector without a name, such as the gradient that a step found, is told by the points that it moves.
        values = np.linalg.lstsq(ours / lengths, wanted)[0]
        self._basis = values.reshape(self._basis.shape) / self._sizes[:, None, None]
        unseen = ~ours.any(axis=0)
        if not np.array_equal(unseen.sum(), (~theirs.any(axis=0)).sum()):
            return False
        self._basis[unseen] = other._basis[~theirs.any(axis=0)]
        return True

    def _samples(self) -> list[list[tuple[np.ndarray, float]]]:
        vectors = self._vectors()
        return [
            [
                (value, abs(value).max())
                for sample in oracle.samples
                for value in [vectors[sample.vectors[field]].ravel()]
            ]
            for oracle in self.model.oracles
            for field in (POINT, GRADIENT)
        ]

    def take_scalars(self, other: "_Data", renamed: Mapping[str, str]) -> bool:
        """Pairs the evaluations, and so their values. False if one has no counterpart."""
        pairs = [(old[0], new[0]) for old, new in zip(other.model.extrema, self.model.extrema)]
        theirs, ours = other._samples(), self._samples()
        for at, (old_oracle, new_oracle) in enumerate(zip(other.model.oracles, self.model.oracles)):
            order = _matching(
                *(_joined(side[2 * at : 2 * at + 2], theirs[2 * at : 2 * at + 2]) for side in (theirs, ours))
            )
            if order is None:
                return False
            for old_sample, new_sample in zip(old_oracle.samples, (new_oracle.samples[i] for i in order)):
                if old_sample.value is not None and new_sample.value is not None:
                    pairs.append((old_sample.value, new_sample.value))
        for old_name, new_name in renamed.items():
            old, new = other._named.get(old_name), self._named.get(new_name)
            if isinstance(old, Scalar) and isinstance(new, Scalar):
                pairs += zip(old.values, new.values)
        for old_index, new_index in pairs:
            self._scalars[new_index] = other._scalars[old_index]
        return all(self._scalars[new_index] == other._scalars[old_index] for old_index, new_index in pairs)

    def rows(self) -> list[tuple[np.ndarray, float]]:
        """The objective and each assumption, with its kind and with the size of its terms."""
        vectors = self._vectors()

        def row(kind: int, form: Form) -> tuple[np.ndarray, float]:
            terms = [float(form.constant), *(float(c) * self._scalars[ref.item] for ref, c in form.values)]
            for c, blocks, *sides in form.products:
                left, right = (sum(float(a) * vectors[ref.item][list(blocks)] for ref, a in side) for side in sides)
                terms += (float(c) * np.ravel(left * right)).tolist()
            size = sum(map(abs, terms))
            return np.array([kind * size, abs(sum(terms)) if kind == 1 else sum(terms)]), size

        rows = [row(each.equality, each.form) for each in self.model.constraints]
        marks = [(np.array([np.sign(kind) * 1e300, value]), size) for (kind, value), size in rows]
        value, size = row(0, self.model.objective)
        return [*marks, (np.array([-1e300, value[1]]), size)]


_Marks = Sequence[tuple[np.ndarray, float]]


def _joined(fields: Sequence[_Marks], units: Sequence[_Marks]) -> _Marks:
    sizes = [max((size for _, size in field), default=0) or 1 for field in units]
    return [(np.concatenate([value / size for (value, _), size in zip(both, sizes)]), 1.0) for both in zip(*fields)]


def _matching(first: _Marks, second: _Marks) -> list[int] | None:
    """For each of the first, the position of its own equal among the second."""
    values, free = np.array([value for value, _ in second]), np.ones(len(second), bool)
    order = []
    for value, size in first:
        near = np.flatnonzero(free & (abs(values - value).max(axis=1) <= _CLOSE * size))
        if not near.size:
            return None
        order.append(int(near[0]))
        free[near[0]] = False
    return order


def _free_shifts(model: Model) -> int:
    """The exact dimension of the moves of the basis that move all points of a function alike, and all its gradients.

    A rounded coefficient that rules one out can make the exact worst case infinite; see `shifts.py`.
    """
    elimination: Elimination[tuple[int, int]] = Elimination(may_vanish)
    for oracle in model.oracles:
        for before, sample in zip(oracle.samples, oracle.samples[1:]):
            for field in (POINT, GRADIENT):
                difference = model.vectors[sample.vectors[field]] - model.vectors[before.vectors[field]]
                for block in range(model.blocks):
                    if row := elimination.reduced(difference.block(block).terms):
                        elimination.solve(row, max(row))
    return sum(map(len, model.bases)) - len(elimination.solved)
