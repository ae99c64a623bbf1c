"""The lowered problem. All numbers are exact; later stages derive floats or balls from them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from pepc.errors import Span
from pepc.ir.formula import Formula, Label, nodes
from pepc.ir.numbers import Number, Rational
from pepc.ir.statement import Statement
from pepc.ir.vectors import Basis, Scalar, Vector

FIXED = -1
POINT, GRADIENT = range(2)
START = 0
"""The group of starting points and minimizers."""


class Ref(NamedTuple):
    """With a slot, a field of the sample in that slot. With `FIXED`, an entry of `Model.vectors` or `Model.scalars`."""

    slot: int
    item: int


Combination = tuple[tuple[Ref, Number], ...]


class Product(NamedTuple):
    """`coefficient` times the inner product of two combinations of vectors, summed over `blocks`."""

    coefficient: Number
    blocks: tuple[int, ...]
    left: Combination
    right: Combination


class Form(NamedTuple):
    """A scalar whose vectors and values are references. With slots it is a template for many rows."""

    constant: Number
    values: Combination
    products: tuple[Product, ...]


class Sample(NamedTuple):
    """One evaluation of a function or operator. `vectors` and `value` index the tables of the model."""

    name: Formula
    vectors: tuple[int, ...]
    """By field: the point, the gradient or image, and one vector for each matrix inequality, which factors it."""
    value: int | None
    is_solution: bool
    """The point is a minimizer, a zero or a fixed point, perhaps of a sum."""


class Oracle(NamedTuple):
    """A function or operator, with all that the spec asks of it."""

    name: Formula
    is_operator: bool
    membership: str
    """The class with its arguments, as in `SmoothConvex(1)`."""
    bundled: tuple[str, tuple[tuple[str, Any], ...]] | None
    """The name and the arguments of the class, if it is one that comes with pepc."""
    sufficient: bool
    """Whether all data that meets the inequalities comes from a member of the class."""
    samples: tuple[Sample, ...]
    is_total: bool
    """Whether every member has a value and a subgradient, or an image, at every point of the space."""
    minimized: tuple[tuple[str, int], ...] = ()
    """The steps that minimize it, each with the sign that it has there."""
    is_own: bool = False
    """Whether the spec defines its class."""
    is_single_valued: bool = False
    """Whether it has one gradient or image at a point."""


class Family(NamedTuple):
    """One inequality of a class, for every tuple of samples. Each row says that a form is `>= 0`, or `== 0`."""

    name: str
    oracles: tuple[int, ...]
    """Whose samples fill each slot."""
    forms: tuple[Form, ...]
    """One form; or a, b, c for the rows t a + (1-t) b - t (1-t) c with t in [0, 1]."""
    equality: bool
    formula: Formula
    symmetric: bool = False
    """Swapping the last two slots gives the same rows, so one order is enough."""
    tuples: tuple[tuple[int, ...], ...] | None = None
    """The only tuples that count; None for all tuples of different samples."""
    matrix: int | None = None
    """For the entries of a matrix inequality, the auxiliary block whose Gram matrix they equal."""


class Constraint(NamedTuple):
    """A single row."""

    name: str
    form: Form
    equality: bool
    formula: Formula
    span: Span
    stated: bool
    """The spec itself assumes it; otherwise it comes with a class, a step, a `min` or a `max`."""
    matrix: int | None = None


class Row(NamedTuple):
    """Names a row: an entry of `Model.constraints` if `family` is `FIXED`, else a tuple of samples in a family."""

    family: int
    at: tuple[int, ...]
    t: Rational | None = None


class Unknown(NamedTuple):
    name: Formula
    group: int
    """Unknowns of one group have the same physical unit."""


class Axis(NamedTuple):
    """A basis vector of a block."""

    unknown: int
    name: Formula
    group: int


BLOCKS, MEMBERS = "blocks", "members"


class Averaging(NamedTuple):
    """Each scalar and inner product of a model stands for its mean, over all draws and over the members of a family.

    Over `MEMBERS`, the space has two blocks: the mean of a family, and what each member differs from it by.
    """

    count: str | None  # type: ignore[assignment]
    over: str | None
    """`BLOCKS` or `MEMBERS`, if there is a count."""


class Model(NamedTuple):
    """One branch of `choose`, with all outcomes of `sample`."""

    blocks: int
    bases: tuple[tuple[Axis, ...], ...]
    """The basis of each block of the space, and then of one auxiliary block for each matrix inequality."""
    scalars: tuple[Unknown, ...]
    vectors: tuple[Vector, ...]
    oracles: tuple[Oracle, ...]
    families: tuple[Family, ...]
    constraints: tuple[Constraint, ...]
    maximize: bool
    objective: Form
    objective_formula: Formula
    equations: tuple[Formula, ...]
    """Equations between vectors that hold by substitution."""
    stated_equations: tuple[Formula, ...]
    """Those of them that the spec itself assumes, and those that define its minimizers."""
    eliminated: tuple[tuple[Basis, Vector], ...]
    """The unknowns that are no basis vectors, in terms of those that are."""
    origin: Formula | None
    """The point put at zero, when no row changes under a translation."""
    named: tuple[tuple[Label, Vector | Scalar], ...]
    extrema: tuple[tuple[int, int, tuple[Scalar, ...]], ...]
    """Unknown scalars that stand for a `min` (sign 1) or a `max` (sign -1) of others."""
    picks: tuple[str, ...]
    """What `choose` picked, as in `l=2`."""
    relaxed: tuple[str, ...]
    """The steps that are described by conditions that are only necessary."""
    statement: Callable[[], Statement]
    """Gives the hypotheses behind these rows. Most models are only solved, so it is written on first use."""
    slopes: tuple[Formula, ...] = ()
    """The definitions of the names in refined rows, each after those that it uses."""
    averaging: Averaging | None = None

    @property
    def only_necessary(self) -> tuple[str, ...]:
        """The classes and steps because of which the bound may not be tight."""
        classes = (oracle.membership for oracle in self.oracles if oracle.samples and not oracle.sufficient)
        return tuple(dict.fromkeys((*(name.partition("(")[0] for name in classes), *self.relaxed)))

    def slopes_in(self, formulas: Iterable[Formula]) -> list[Formula]:
        """The definitions that these formulas need."""
        wanted, found = {part for formula in formulas if self.slopes for part in nodes(formula)}, []
        for definition in reversed(self.slopes):
            if definition.parts[0] in wanted:
                found.append(definition)
                wanted.update(nodes(definition))
        return found[::-1]

    def forms(self) -> list[Form]:
        return [self.objective, *(row.form for row in self.constraints), *(f for g in self.families for f in g.forms)]

    def numbers(self) -> Iterator[Number]:
        """The coefficients of all forms and vectors."""
        for form in self.forms():
            yield from coefficients(form)
        for vector in self.vectors:
            yield from vector.terms.values()

    def samples(self, row: Row) -> list[Sample]:
        oracles = self.families[row.family].oracles if row.family != FIXED else ()
        return [self.oracles[oracle].samples[index] for oracle, index in zip(oracles, row.at)]

    def source(self, row: Row) -> Constraint | Family:
        return self.constraints[row.at[0]] if row.family == FIXED else self.families[row.family]

    def weighted_forms(self, row: Row) -> Sequence[tuple[Rational, Form]]:
        """The forms whose weighted sum is the row."""
        source = self.source(row)
        if isinstance(source, Constraint):
            return [(1, source.form)]
        weights = (1,) if row.t is None else (row.t, 1 - row.t, row.t * (row.t - 1))
        return list(zip(weights, source.forms, strict=True))

    def formula(self, row: Row) -> Formula:
        names = [sample.name for sample in self.samples(row)]

        def filled(formula: Formula) -> Formula | None:
            if formula.operation == "mixture" and formula.datum is None:
                return formula._replace(datum=row.t).rewritten(filled)
            return names[formula.datum] if formula.operation == "slot" else None

        return self.source(row).formula.rewritten(filled)


def vector_index(ref: Ref, samples: Sequence[Sample]) -> int:
    return ref.item if ref.slot == FIXED else samples[ref.slot].vectors[ref.item]


def value_index(ref: Ref, samples: Sequence[Sample]) -> int:
    index = ref.item if ref.slot == FIXED else samples[ref.slot].value
    assert index is not None, "lowering gives no value to an operator"
    return index


def coefficients(form: Form) -> Iterator[Number]:
    yield form.constant
    yield from (c for _, c in form.values)
    for product in form.products:
        yield product.coefficient
        yield from (c for _, c in product.left + product.right)


def expanded(form: Form) -> Iterator[tuple[int, Ref, Ref, Number]]:
    """The products of a form, multiplied out: block, left vector, right vector, coefficient."""
    for product in form.products:
        for left, a in product.left:
            for right, b in product.right:
                coefficient = product.coefficient * a * b
                for block in product.blocks:
                    yield block, left, right, coefficient
