"""Gram matrices and scalars in fractions, and the exact signs of the rows there. No solver and no float is used."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import flint

from pepc.checker.definite import first_failure
from pepc.checker.identity import coordinates, lengths_along, weighted_sum
from pepc.ir.model import Form, Model, Row, Sample, expanded, value_index, vector_index
from pepc.ir.numbers import Number, Rational, accumulate, ball
from pepc.ir.vanishing import ZeroTest

Direction = dict[int, Rational]
"""By position in the basis of a block."""
Key = tuple[int, int, int]
"""A block and two of its directions, the earlier first; or `SCALAR`, the index of a scalar, and 0."""
SCALAR = -1


class Face:
    """The Gram matrices B Y B', where the columns of B are given directions. Call it under `ball_precision`."""

    def __init__(
        self,
        model: Model,
        directions: Sequence[Sequence[Direction]] | None = None,
        pause: Callable[[], None] = lambda: None,
    ) -> None:
        """`pause` is called now and then by all work on the face, and may raise to end it."""
        self.model, self.tables, self.zeros = model, coordinates(model), ZeroTest(pause=pause)
        self.directions = directions or [[{i: 1} for i in range(len(basis))] for basis in model.bases]
        self.sizes = [len(basis) for basis in self.directions]
        if directions is not None:
            self.tables = [[self._along(v, b) for v in table] for table, b in zip(self.tables, directions)]

    def coefficients(self, row: Row | None) -> tuple[dict[Key, Number], Number]:
        """Of the entries of Y and of the scalars, and the constant. None is the objective, to be maximized."""
        total = weighted_sum(self.model, {} if row is None else {row: 1}, row is None, self.zeros.pause)
        found: dict[Key, Number] = {(SCALAR, index, 0): c for index, c in total.values.items()}
        for block, (products, table) in enumerate(zip(total.products, self.tables)):
            for (left, right), coefficient in products.items():
                for i, a in table[left].items():
                    for j, b in table[right].items():
                        accumulate(found, (block, min(i, j), max(i, j)), coefficient * a * b)
        return found, total.constant

    def _along(self, vector: Mapping[int, Number], basis: Sequence[Direction]) -> dict[int, Number]:
        self.zeros.pause()
        return lengths_along(basis, vector, self.zeros)


class Data(NamedTuple):
    face: Face
    entries: Mapping[Key, Rational]
    constant: int
    """The factor of the rows' constants: 1 for a point, 0 for a direction."""

    def is_semidefinite(self) -> bool:
        return not any(
            first_failure(
                {(i, j): -c * (1 + (i != j)) for (b, i, j), c in self.entries.items() if b == block and c},
                [{i: 1} for i in range(size)],
                size,
                self.face.zeros,
            )
            for block, size in enumerate(self.face.sizes)
        )

    def is_definite(self) -> bool:
        """Whether Y is: still semidefinite with a smaller diagonal, which has no zero."""
        diagonal = [(block, i, i) for block, size in enumerate(self.face.sizes) for i in range(size)]
        shrunk = {key: self.entries.get(key, 0) * (1 - Fraction(1, 10**40)) for key in diagonal}
        return all(shrunk.values()) and self._replace(entries={**self.entries, **shrunk}).is_semidefinite()


class Signs:
    """Balls decide most signs, and exact arithmetic the rest. Raises `Undecidable` where neither can."""

    def __init__(self, data: Data) -> None:
        self.data, self.model, self.zeros = data, data.face.model, data.face.zeros
        self.grams: list[dict[int, dict[int, Rational]]] = [{} for _ in data.face.sizes]
        for (block, i, j), entry in data.entries.items():
            if block != SCALAR and entry:
                self.grams[block].setdefault(i, {})[j] = self.grams[block].setdefault(j, {})[i] = entry
        self.balls = [self._products(block) for block in range(len(self.grams))]
        self._exact: dict[Key, Number] = {}
        self._terms: dict[int, list[Any]] = {}

    def objective(self) -> int:
        """Of the objective, to be maximized."""
        return self.zeros.sign(self._value(self.model.objective, ())) * (1 if self.model.maximize else -1)

    def of(self, row: Row) -> int:
        """For a mixture, the sign of its least value over all t."""
        self.zeros.pause()
        model, samples, sign = self.model, self.model.samples(row), self.zeros.sign
        forms = [form for _, form in model.weighted_forms(row._replace(t=0) if _is_mixture(model, row) else row)]
        if len(forms) == 1:
            enclosure = self._enclosure(forms[0], samples)
            return 1 if enclosure > 0 else -1 if enclosure < 0 else sign(self._value(forms[0], samples))
        a, b, c = (self._value(form, samples) for form in forms)
        ends, excess = min(sign(a), sign(b)), c - a - b
        return ends if sign(excess) <= 0 else min(ends, sign(4 * a * b - excess * excess))

    def hold(self, rows: Sequence[Row]) -> bool:
        return all(self.of(row) in ((0,) if self.model.source(row).equality else (0, 1)) for row in rows)

    def _products(self, block: int) -> Any:
        table, size = self.data.face.tables[block], self.data.face.sizes[block]
        vectors, gram = flint.arb_mat(len(table), size), flint.arb_mat(size, size)
        for matrix, lines in ((vectors, enumerate(table)), (gram, self.grams[block].items())):
            for i, line in lines:
                for j, entry in line.items():
                    matrix[i, j] = ball(entry)
        return vectors * gram * vectors.transpose()

    def _affine(self, form: Form, samples: Sequence[Sample]) -> Number:
        values = (c * self.data.entries.get((SCALAR, value_index(ref, samples), 0), 0) for ref, c in form.values)
        return form.constant * self.data.constant + sum(values)

    def _placed(self, form: Form, samples: Sequence[Sample]) -> Iterator[tuple[Key, Number]]:
        if id(form) not in self._terms:
            self._terms[id(form)] = [term for term in expanded(form) if self.grams[term[0]]]
        for block, left, right, coefficient in self._terms[id(form)]:
            yield (block, vector_index(left, samples), vector_index(right, samples)), coefficient

    def _enclosure(self, form: Form, samples: Sequence[Sample]) -> Any:
        products = (ball(c) * self.balls[block][i, j] for (block, i, j), c in self._placed(form, samples))
        return sum(products, ball(self._affine(form, samples)))

    def _value(self, form: Form, samples: Sequence[Sample]) -> Number:
        return self._affine(form, samples) + sum(c * self._product(key) for key, c in self._placed(form, samples))

    def _product(self, key: Key) -> Number:
        if key not in self._exact:
            block, left, right = key
            table, gram = self.data.face.tables[block], self.grams[block]
            self._exact[key] = sum(
                a * sum(table[right][j] * gram[i][j] for j in table[right].keys() & gram[i].keys())
                for i, a in table[left].items()
                if i in gram
            )
        return self._exact[key]


def _is_mixture(model: Model, row: Row) -> bool:
    return len(getattr(model.source(row), "forms", ())) > 1


def is_feasible(point: Data, rows: Sequence[Row]) -> bool:
    return point.constant == 1 and point.is_semidefinite() and Signs(point).hold(rows)


def is_ray(ray: Data, rows: Sequence[Row]) -> bool:
    """Any multiple of it, added to a feasible point, gives a feasible point; and the objective grows."""
    signs = Signs(ray)
    return ray.constant == 0 and signs.objective() > 0 and ray.is_semidefinite() and signs.hold(rows)


def is_bent_ray(point: Data, block: int, far: Direction, bend: Mapping[Key, Rational], rows: Sequence[Row]) -> bool:
    """Whether the objective grows like a root of the Gram matrix, from a feasible point P.

    `bend` has the scalars of Z, and at (block, i, i) the share of direction i of the point's face in a vector a. Let
    Z = far a' + a far' and D = far far'. Since a lies in the range of P, for each s the matrix P + s Z + t D is
    semidefinite if t is large. It is feasible too, if D harms no row and Z harms none that D leaves alone.
    """
    model = point.face.model
    along: Direction = {}
    for place, direction in enumerate(point.face.directions[block]):
        for i, c in direction.items():
            accumulate(along, i, bend.get((block, place, place), 0) * c)
    face = Face(model, [[far, along] if b == block else [] for b in range(len(model.bases))], point.face.zeros.pause)
    outer = Signs(Data(face, {(block, 0, 0): 1}, 0))
    cross = Signs(Data(face, {(block, 0, 1): 1, **{key: c for key, c in bend.items() if key[0] == SCALAR}}, 0))
    if outer.objective() < 0 or cross.objective() <= 0 or not (point.is_definite() and outer.hold(rows)):
        return False
    return cross.hold([row for row in rows if outer.of(row) == 0])
