"""One lowering whose parameters stay open, and the tensors that it gives at any values of them."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pepc.errors import PepcError
from pepc.ir.model import Combination, Form, Model
from pepc.ir.numbers import Number, ball_precision, sign
from pepc.limits import Limits
from pepc.lowering.arithmetic import Arithmetic
from pepc.lowering.branches import lower_with, parsed_overrides
from pepc.lowering.class_machine import Machine
from pepc.lowering.domain import NumberDomain
from pepc.lowering.interpreter import Override
from pepc.studies.tuning.box import Box
from pepc.studies.tuning.tape import Replay, Tape, Traced
from pepc.tensors.compiler import compile_model
from pepc.tensors.scaling import natural_scaling
from pepc.tensors.tensor_types import Floats, Tensors


class _TracingArithmetic(Arithmetic):
    def floor(self, value: Number) -> int:
        if not isinstance(value, Traced):
            return super().floor(value)
        whole = math.floor(value.value)
        sign(value - whole), sign(whole + 1 - value)  # The tape notes both.
        return whole

    def sqrt(self, value: Number) -> Number:
        return value.applied("sqrt") if isinstance(value, Traced) else super().sqrt(value)

    def exp(self, value: Number) -> Number:
        return value.applied("exp") if isinstance(value, Traced) else super().exp(value)

    def log(self, value: Number, base: Number | None = None) -> Number:
        if base is not None and (isinstance(value, Traced) or isinstance(base, Traced)):
            return self.divide(self.log(value), self.log(base))
        return value.applied("log") if isinstance(value, Traced) else super().log(value, base)

    def sin(self, value: Number) -> Number:
        return value.applied("sin") if isinstance(value, Traced) else super().sin(value)

    def cos(self, value: Number) -> Number:
        return value.applied("cos") if isinstance(value, Traced) else super().cos(value)


_TRACED = NumberDomain(_TracingArithmetic)


class Trace:
    """All branches of a spec. It holds at the values where each comparison in the spec has the same answer."""

    def __init__(self, box: Box, numbers: Floats) -> None:
        """Raises `PepcError` where the spec refuses the values."""
        spec, tape = box.spec, Tape(numbers)
        given = parsed_overrides(spec.program, spec.overrides, spec.limits)
        given |= {name: _fixed(value) for name, value in box.shaped(tape.parameters, tuple).items()}
        lowered = lower_with(
            spec.program, spec.limits, lambda budget, script: Machine(budget, given, script, domain=_TRACED)
        )
        if lowered.models[0].maximize != spec.maximize:
            raise PepcError("the spec maximizes for some values in the range and minimizes for others")
        outputs = [number.index for model in lowered.models for number in _traced_numbers(model)]
        self.replay = Replay(tape, outputs)
        entries = len(self.replay.place) + sum(4 * len(m.bases) * len(m.vectors) ** 2 for m in lowered.models)
        megabytes = round(8 * entries * len(numbers) / 1e6)
        spec.limits.enforce("memory", megabytes, f"the derivatives need about {megabytes} megabytes")
        with ball_precision():
            self.branches = [Branch(model, spec.limits, self.replay, numbers) for model in lowered.models]


def _fixed(value: Any) -> Override:
    return lambda evaluate: value


class Branch:
    """One model in the units that suit it at the first values. Most parameters change only its table of vectors."""

    def __init__(self, model: Model, limits: Limits, replay: Replay, numbers: Floats) -> None:
        self.model, self.limits, self.replay = model, limits, replay
        self._first = compile_model(model, limits)
        self.scaling = natural_scaling(self._first)
        self.row_count = math.inf if any(grid.mixture for grid in self._first.grids) else self._first.row_count
        axes = {(a.unknown, block): i for block, basis in enumerate(model.bases) for i, a in enumerate(basis)}
        entries = [
            (basis[1], row, axes[basis], replay.place[number.index])
            for row, vector in enumerate(model.vectors)
            for basis, number in vector.terms.items()
            if isinstance(number, Traced)
        ]
        block, row, axis, self.nodes = np.array(entries, np.intp).reshape(-1, 4).T
        self._entries, self._units = (block, row, axis), self.scaling.axes[block, axis]
        self._form_nodes = [replay.place[number.index] for number in _traced_in_forms(model)]

    def parameters_in_forms(self, jacobian: Floats) -> list[int]:
        """Those that change the coefficients of inequalities, as a constant of a class does."""
        return np.flatnonzero(jacobian[self._form_nodes].any(0)).tolist() if self._form_nodes else []

    @property
    def has_fixed_forms(self) -> bool:
        return not self._form_nodes

    def unscaled(self, values: Floats) -> Tensors:
        """At these values of the nodes of the tape."""

        def current(number: Number) -> Any:
            return float(values[self.replay.place[number.index]]) if isinstance(number, Traced) else number

        tensors, table = self._first, self._first.table.copy()
        table[self._entries] = values[self.nodes]
        if not self.has_fixed_forms:
            with ball_precision():
                tensors = compile_model(_with_forms(self.model, current), self.limits)
        return tensors._replace(table=table)

    def tensors(self, values: Floats) -> Tensors:
        return self.scaling.apply(self.unscaled(values))

    def table_slopes(self, jacobian: Floats) -> Floats:
        """The derivative of the table in each parameter."""
        slopes = np.zeros((jacobian.shape[1], *self._first.table.shape))
        slopes[:, *self._entries] = jacobian[self.nodes].T * self._units
        return slopes

    def node_weights(self, table_weights: Floats) -> Floats:
        """The weights of the nodes in a weighted sum of the entries of the table."""
        weights = np.bincount(self.nodes, table_weights[self._entries] * self._units, len(self.replay.place))
        return weights.astype(float, copy=False)


def _with_forms(model: Model, change: Callable[[Number], Number]) -> Model:
    def combination(terms: Combination) -> Combination:
        return tuple((ref, change(coefficient)) for ref, coefficient in terms)

    def form(old: Form) -> Form:
        products = tuple(
            p._replace(coefficient=change(p.coefficient), left=combination(p.left), right=combination(p.right))
            for p in old.products
        )
        return Form(change(old.constant), combination(old.values), products)

    return model._replace(
        objective=form(model.objective),
        constraints=tuple(row._replace(form=form(row.form)) for row in model.constraints),
        families=tuple(family._replace(forms=tuple(map(form, family.forms))) for family in model.families),
    )


def _traced_in_forms(model: Model) -> list[Traced]:
    found: list[Number] = []

    def noted(number: Number) -> Number:
        found.append(number)
        return number

    _with_forms(model, noted)
    return [number for number in found if isinstance(number, Traced)]


def _traced_numbers(model: Model) -> Iterator[Traced]:
    yield from (c for vector in model.vectors for c in vector.terms.values() if isinstance(c, Traced))
    yield from _traced_in_forms(model)
