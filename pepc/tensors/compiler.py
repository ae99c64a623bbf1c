"""`Model` to `Tensors`. The loops run over templates and vectors, never over the rows of a family."""

import itertools
import math
from collections.abc import Hashable, Sequence

import numpy as np

from pepc.errors import PepcError
from pepc.ir.model import FIXED, Combination, Family, Form, Model, Product, Ref
from pepc.ir.numbers import Number
from pepc.limits import Limits
from pepc.tensors.tensor_types import ALL_BLOCKS, NO_SLOT, Floats, Grid, Integers, Shapes, Tensors, Terms

# The weights t, 1 - t and t (t - 1) of the forms of a mixture, as polynomials.
_MIXTURE = ((0.0, 1.0, 0.0), (1.0, -1.0, 0.0), (0.0, -1.0, 1.0))
_WIDEST_EXPONENT = 100
_FEW_NUMBERS = 100
_VALUE = -1
Side = tuple[tuple[int, int, float], ...]
"""The slot, offset and coefficient of each reference."""
Term = tuple[Sequence[float], int, Sequence[int]]


def compile_model(model: Model, limits: Limits) -> Tensors:
    megabytes = estimated_megabytes(model)
    limits.enforce("memory", megabytes, f"the problem needs about {megabytes} megabytes")
    compiler = _Compiler(model)
    compiler.add([((1.0 if model.maximize else -1.0, 0.0, 0.0), model.objective)], ())
    for constraint in model.constraints:
        compiler.add([((1.0, 0.0, 0.0), constraint.form)], ())
    for family in model.families:
        compiler.add(list(zip(_MIXTURE if len(family.forms) > 1 else [(1.0, 0.0, 0.0)], family.forms)), family.oracles)
    first_family = 1 + len(model.constraints)
    return Tensors(
        model=model,
        table=_table(model),
        lookup=np.array(compiler.lookup, np.intp),
        shapes=compiler.shape_arrays(),
        products=_term_arrays(compiler.products),
        values=_term_arrays(compiler.values),
        value_scale=np.ones(len(model.scalars)),
        constants=np.array(compiler.constants),
        equality=np.array([False, *(row.equality for row in model.constraints), *(f.equality for f in model.families)]),
        grids=tuple(_grid(model, family, first_family + i) for i, family in enumerate(model.families)),
        stated=np.ones(len(model.constraints), bool),
    )


def estimated_megabytes(model: Model) -> int:
    """The tables, the grids that price the rows, and a Schur complement for a typical working set."""
    blocks, size, vectors = len(model.bases), max(map(len, model.bases)), len(model.vectors)
    working, grids = len(model.constraints), 0
    for family in model.families:
        counts = [len(model.oracles[oracle].samples) for oracle in family.oracles]
        rows = math.prod(counts) if family.tuples is None else len(family.tuples)
        if family.equality:
            working += rows
        elif len(family.forms) == 1:
            working += min(rows, 6 * max(counts))
        grids += math.prod(counts)
    return round(8 * (3 * blocks * vectors * (vectors + size) + 4 * grids + 4 * working**2) / 1e6)


def as_float(value: Number) -> float:
    try:
        result = float(value)
    except ArithmeticError:
        result = math.inf
    if value and not 10.0**-_WIDEST_EXPONENT < abs(result) < 10.0**_WIDEST_EXPONENT:
        raise _out_of_range()
    return result


def _times(factor: Number, polynomial: Sequence[float]) -> list[float]:
    value = as_float(factor)
    return [value * c for c in polynomial]


def _out_of_range() -> PepcError:
    return PepcError(f"a coefficient is too large or too small to solve with: its exponent is past {_WIDEST_EXPONENT}")


def _table(model: Model) -> Floats:
    size = max(1, *map(len, model.bases))
    table = np.zeros((len(model.bases), max(1, len(model.vectors)), size))
    places = {
        (a.unknown, block): block * table[0].size + i for block, b in enumerate(model.bases) for i, a in enumerate(b)
    }
    terms = [vector.terms for vector in model.vectors]
    columns = np.fromiter(map(places.__getitem__, itertools.chain.from_iterable(terms)), np.intp)
    rows = np.arange(len(terms)).repeat([len(own) for own in terms])
    table.put(columns + rows * size, _floats(list(itertools.chain.from_iterable(own.values() for own in terms))))
    return table


def _floats(numbers: list[Number]) -> Floats:
    """An iterate shares most of its coefficients with the one before, so each object is converted only once."""
    repeats: Integers | slice = slice(None)
    if len(numbers) > _FEW_NUMBERS:
        identities = np.fromiter(map(id, numbers), np.uintp, len(numbers))
        _, firsts, repeats = np.unique(identities, return_index=True, return_inverse=True)
        numbers = [numbers[first] for first in firsts.tolist()]
    try:
        floats = np.array(list(map(float, numbers)))
    except ArithmeticError:
        raise _out_of_range() from None
    if not np.abs(floats).max(initial=0) < 10.0**_WIDEST_EXPONENT:
        raise _out_of_range()
    return floats[repeats]


def _grid(model: Model, family: Family, source: int) -> Grid:
    counts = [len(model.oracles[oracle].samples) for oracle in family.oracles]
    allowed = np.full(counts, family.tuples is None)
    if family.tuples is None:
        at = np.indices(counts, sparse=True)
        for later in range(len(counts)):
            for earlier in range(later):
                if family.oracles[earlier] == family.oracles[later]:
                    allowed &= at[earlier] != at[later]
        if family.symmetric:
            allowed &= at[-2] < at[-1]
    elif family.tuples:
        allowed[tuple(zip(*family.tuples))] = True
    return Grid(source, family.oracles, allowed, len(family.forms) > 1)


def _term_arrays(sources: list[list[Term]]) -> Terms:
    terms = [term for source in sources for term in source]
    return Terms(
        np.cumsum([0, *map(len, sources)], dtype=np.intp),
        np.array([term[0] for term in terms], float).reshape(-1, 3),
        np.array([term[1] for term in terms], np.intp),
        np.array([(*term[2], *[NO_SLOT] * (NO_SLOT + 1 - len(term[2]))) for term in terms], np.intp).reshape(-1, 4),
    )


class _Compiler:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.lookup = list(range(max(1, len(model.vectors), len(model.scalars))))
        self.offsets: dict[Hashable, int] = {}
        self.shapes: dict[tuple[int, Side, Side], int] = {}
        self.products: list[list[Term]] = []
        self.values: list[list[Term]] = []
        self.constants: list[list[float]] = []

    def add(self, forms: Sequence[tuple[Sequence[float], Form]], oracles: tuple[int, ...]) -> None:
        """One source: a sum of forms, each with a polynomial in t as its weight."""
        products: list[Term] = []
        values: list[Term] = []
        constant = [0.0, 0.0, 0.0]
        for polynomial, form in forms:
            constant = [total + c for total, c in zip(constant, _times(form.constant, polynomial))]
            for ref, coefficient in form.values:
                weight = _times(coefficient, polynomial)
                values.append((weight, self._offset(ref, oracles, _VALUE), () if ref.slot == FIXED else (ref.slot,)))
            for product in form.products:
                weight = _times(product.coefficient, polynomial)
                products += [(weight, *placed) for placed in self._shapes(product, oracles)]
        self.products.append(products)
        self.values.append(values)
        self.constants.append(constant)

    def _offset(self, ref: Ref, oracles: tuple[int, ...], field: int) -> int:
        if ref.slot == FIXED:
            return ref.item
        key = oracles[ref.slot], field
        if key not in self.offsets:
            self.offsets[key] = len(self.lookup)
            samples = self.model.oracles[oracles[ref.slot]].samples
            self.lookup += [sample.value or 0 if field == _VALUE else sample.vectors[field] for sample in samples]
        return self.offsets[key]

    def _shapes(self, product: Product, oracles: tuple[int, ...]) -> list[tuple[int, list[int]]]:
        """Slots are renumbered in order of appearance, so that different families share their shapes."""
        slots = list(dict.fromkeys(ref.slot for ref, _ in product.left + product.right if ref.slot != FIXED))

        def side(combination: Combination) -> Side:
            return tuple(
                (
                    NO_SLOT if ref.slot == FIXED else slots.index(ref.slot),
                    self._offset(ref, oracles, ref.item),
                    as_float(c),
                )
                for ref, c in combination
            )

        sides = side(product.left), side(product.right)
        everywhere = product.blocks == tuple(range(self.model.blocks)) and self.model.blocks > 1
        blocks = (ALL_BLOCKS,) if everywhere else product.blocks
        return [(self.shapes.setdefault((block, *sides), len(self.shapes)), slots) for block in blocks]

    def shape_arrays(self) -> Shapes:
        width = max((len(side) for _, *sides in self.shapes for side in sides), default=1)
        padded = [[[*side, *[(NO_SLOT, 0, 0.0)] * (width - len(side))] for side in sides] for _, *sides in self.shapes]
        references = np.array(padded, float).reshape(-1, 2, width, 3)
        return Shapes(
            block=np.array([block for block, _, _ in self.shapes], np.intp),
            square=np.array([left == right for _, left, right in self.shapes], bool),
            symmetric=np.array([_is_odd(left) and _is_odd(right) for _, left, right in self.shapes], bool),
            slot=references[..., 0].astype(np.intp),
            offset=references[..., 1].astype(np.intp),
            coefficient=references[..., 2],
        )


def _is_odd(side: Side) -> bool:
    """Whether exchanging slots 0 and 1 negates the combination."""
    return sorted(side) == sorted((1 - slot, offset, -c) for slot, offset, c in side)
