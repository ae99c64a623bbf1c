"""The rows of a model, evaluated on data."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from pepc.ir import formula as fm
from pepc.ir.formula import Label
from pepc.ir.model import FIXED, GRADIENT, POINT, Combination, Family, Form, Model, Ref, Row
from pepc.ir.model_text import row_name, vector_formula
from pepc.ir.notation import text
from pepc.ir.refinement import ROW_NAME
from pepc.ir.vectors import Basis, Vector
from pepc.proofs.witnesses.interpolants import Samples
from pepc.tensors.compiler import as_float
from pepc.tensors.tensor_types import T_DENOMINATOR, Floats, Grid


class Violation(NamedTuple):
    name: str
    """As in proofs, with the data numbered from 1: `f.block[2](x[1], x[3])`."""
    formula: str
    amount: float
    """By how much it fails; for a matrix, by its least eigenvalue; for vectors, by their distance."""


class Measured(NamedTuple):
    """NaN stands for what depends on an unknown that the data does not give."""

    value: Floats
    size: Floats
    """To first order, the value moves by at most t times this when the data moves by the fraction t."""


class Evaluation:
    def __init__(self, model: Model, known: Mapping[Label, Any], blocks: Sequence[slice], tolerance: float) -> None:
        self.model, self.blocks, self.tolerance = model, blocks, tolerance
        self.unchecked: dict[str, None] = {}
        self.given = [(label, term, known[label]) for label, term in model.named if label in known]
        self.axes: dict[Basis, Floats] = {}
        self.scalars = np.full(len(model.scalars), math.nan)
        for _, term, datum in reversed(self.given):
            if not isinstance(term, Vector):
                self.scalars[list(term.values)] = datum
                continue
            for block, part in term.by_block().items():
                if list(part.values()) == [1]:
                    self.axes[next(iter(part)), block] = datum[blocks[block]]
        self.table = Measured(*map(np.array, zip(*map(self._vector, model.vectors))))

    def _vector(self, vector: Vector) -> Measured:
        value, size = np.zeros((2, self.blocks[-1].stop))
        for (unknown, block), coefficient in vector.terms.items():
            if block < len(self.blocks):
                term = as_float(coefficient) * self.axes.get((unknown, block), math.nan)
                value[self.blocks[block]] += term
                size[self.blocks[block]] += np.abs(term)
        return Measured(value, size)

    def violations(self, grids: Sequence[Grid]) -> Iterator[Violation]:
        yield from self._equations()
        for index, family in enumerate(self.model.families):
            yield from self._family(index, family, grids[index].allowed)
        for matrix, group in itertools.groupby(self.model.constraints, lambda row: row.matrix):
            rows = list(group)
            slacks = [self._form(row.form, ()) for row in rows]
            if matrix is None:
                for row, slack in zip(rows, slacks):
                    if self._failures(row.name, slack, row.equality):
                        yield Violation(row.name, text(row.formula), abs(float(slack.value)))
            else:
                entries = np.zeros((2, *[math.isqrt(2 * len(rows))] * 2))
                entries[:, *np.triu_indices(entries.shape[1])] = np.array(slacks).T
                yield from self._matrix(rows[0].name.rpartition("(")[0], rows[0].formula, Measured(*entries))

    def refined_violations(self) -> tuple[Violation, ...]:
        """Of the rows that cuts added, each with the definitions of its slopes."""
        found = []
        for row in self.model.constraints:
            slack = self._form(row.form, ())
            if f".{ROW_NAME}[" in row.name and self._failures(row.name, slack, False):
                slopes = ", ".join(map(text, self.model.slopes_in([row.formula])))
                where = f", where {slopes}" if slopes else ""
                found.append(Violation(row.name, text(row.formula) + where, -float(slack.value)))
        return tuple(sorted(found, key=lambda violation: -violation.amount))

    def samples(self) -> Samples:
        """Of a function. Equal points of a differentiable one count once."""
        own = self.model.oracles[0].samples
        points, gradients = (self.table.value[[s.vectors[field] for s in own]] for field in (POINT, GRADIENT))
        values = self.scalars[np.array([sample.value for sample in own])]
        return Samples(points, gradients, values, [block.stop - block.start for block in self.blocks])

    def _equations(self) -> Iterator[Violation]:
        """Lowering solves equations between vectors, so they have no rows. The data must agree with the solution."""
        oracle = self.model.oracles[0]
        subject = text(oracle.name)
        for label, term, datum in self.given:
            point = f"x[{label.indices[0]}]" if label.indices else str(label)
            if isinstance(term, Vector):
                value, size = self._vector(term)
                image = f"{subject}({point})" if oracle.is_operator else f"grad({subject}, {point})"
                left, right = image if label.name == "image" else point, vector_formula(self.model, term)
            else:
                (index,) = term.values
                value, size = self.scalars[index], abs(self.scalars[index])
                left, right = f"{subject}({point})", fm.number(Fraction(repr(float(value))))
            slack = Measured(np.asarray(np.linalg.norm(value - datum)), np.asarray(np.linalg.norm(size + abs(datum))))
            if self._failures(f"{subject}.equation", slack, True):
                yield Violation(f"{subject}.equation({point})", f"{left} == {text(right)}", float(slack.value))

    def _family(self, index: int, family: Family, allowed: Floats) -> Iterator[Violation]:
        slots: list[tuple[int, Floats]] = list(zip(family.oracles, np.indices(allowed.shape, sparse=True)))
        parts = np.array([[np.broadcast_to(a, allowed.shape) for a in self._form(f, slots)] for f in family.forms])
        if family.matrix is not None:
            yield from self._matrix(family.name, family.formula, Measured(*parts[0]))
            return
        slack, t = Measured(*parts[0]), None
        if len(parts) > 1:
            (a, b, c), sizes = parts[:, 0], parts[:, 1]
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                t = np.where(c > 0, np.clip((b + c - a) / (2 * c), 0, 1), a < b)
            t = np.round(t * T_DENOMINATOR) / T_DENOMINATOR
            weights = np.array([t, 1 - t, t * (t - 1)])
            slack = Measured((weights * parts[:, 0]).sum(0), (np.abs(weights) * sizes).sum(0))
        slack = slack._replace(value=np.where(allowed, slack.value, 0))
        for at in map(tuple, np.argwhere(self._failures(family.name, slack, family.equality)).tolist()):
            row = Row(index, at, None if t is None else Fraction(t[at]))
            yield Violation(row_name(self.model, row), text(self.model.formula(row)), abs(float(slack.value[at])))

    def _matrix(self, name: str, formula: fm.Formula, upper: Measured) -> Iterator[Violation]:
        least = math.nan if np.isnan(upper.value).any() else np.linalg.eigvalsh(upper.value, "U")[0]
        if self._failures(name, Measured(np.asarray(least), np.asarray(np.linalg.norm(upper.size))), False):
            yield Violation(name, text(formula), -float(least))

    def _failures(self, name: str, slack: Measured, equality: bool) -> Floats:
        if not np.isfinite(slack.value).all():
            self.unchecked[name] = None
        return (np.abs(slack.value) if equality else -slack.value) > self.tolerance * slack.size

    def _form(self, form: Form, slots: Sequence[tuple[int, Floats]]) -> Measured:
        """Products stay unexpanded, so that data far from the origin loses no more digits than it must."""
        value = np.asarray(as_float(form.constant))
        size = np.abs(value)
        for ref, coefficient in form.values:
            term = as_float(coefficient) * self.scalars[self._index(ref, slots, True)]
            value, size = value + term, size + np.abs(term)
        for product in form.products:
            # The products in an auxiliary block stand for the matrix itself.
            for block in (self.blocks[b] for b in product.blocks if b < len(self.blocks)):
                u, v = (self._combination(side, slots, block) for side in (product.left, product.right))
                weight = as_float(product.coefficient)
                value = value + weight * np.vecdot(u.value, v.value)
                size = size + abs(weight) * (np.vecdot(abs(u.value), v.size) + np.vecdot(u.size, abs(v.value)))
        return Measured(value, size)

    def _combination(self, side: Combination, slots: Sequence[tuple[int, Floats]], block: slice) -> Measured:
        terms = [(self._index(ref, slots, False), as_float(coefficient)) for ref, coefficient in side]
        return Measured(
            sum((c * self.table.value[index, block] for index, c in terms), np.zeros(())),
            sum((abs(c) * self.table.size[index, block] for index, c in terms), np.zeros(())),
        )

    def _index(self, ref: Ref, slots: Sequence[tuple[int, Floats]], of_value: bool) -> Any:
        if ref.slot == FIXED:
            return ref.item
        oracle, at = slots[ref.slot]
        return np.array([s.value if of_value else s.vectors[ref.item] for s in self.model.oracles[oracle].samples])[at]
