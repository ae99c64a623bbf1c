"""A cone cut by linear equations with exact coefficients, and what is known to vanish on it."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Callable, Iterable, Mapping
from enum import IntEnum
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from pepc.backends.conic.scaling import Floats, packing
from pepc.ir.numbers import Number, accumulate, tidy

Linear = dict[int, Number]
"""The coefficient of each variable."""
ONE = 0
"""The variable that stands for the number 1. It makes all equations homogeneous."""
_SCALING_ROUNDS = 30


class Role(IntEnum):
    """Rounding chooses the variables of a later role, and solves for the earlier ones."""

    HIDDEN = 0
    WEIGHT = 1
    COEFFICIENT = 2
    CONSTANT = 3


class Program:
    def __init__(self, tick: Callable[[float], None] = lambda work: None) -> None:
        """`tick` is told of all work, in rough seconds, and may raise to stop it."""
        self.tick = tick
        self.roles: list[Role] = [Role.CONSTANT]
        self.signed: list[bool] = [True]
        """Whether the variable is not negative. The entries of a block are not marked."""
        self.blocks: list[NDArray[np.intp]] = []
        """The variables of each semidefinite matrix."""
        self.equations: list[Linear] = []
        self.zeros: set[int] = set()
        self.nulls: list[list[dict[int, Number]]] = []
        """For each block, independent vectors that it maps to zero."""
        self._floats: list[tuple[list[int], list[float]]] = []
        self._units: Floats = np.ones(0)

    def copied(self) -> Program:
        other = copy.copy(self)
        for name in ("roles", "signed", "blocks", "equations", "zeros", "_floats"):
            setattr(other, name, getattr(self, name).copy())
        other.nulls = [list(vectors) for vectors in self.nulls]
        return other

    def variable(self, role: Role, signed: bool) -> int:
        self.roles.append(role)
        self.signed.append(signed)
        return len(self.roles) - 1

    def matrix(self, size: int) -> NDArray[np.intp]:
        if size == 1:
            return np.array([[self.variable(Role.HIDDEN, True)]])
        block, count = packing(size)[1] + len(self.roles), size * (size + 1) // 2
        self.roles += [Role.HIDDEN] * count
        self.signed += [False] * count
        self.blocks.append(block)
        self.nulls.append([])
        return block

    def equate(self, zero: Mapping[int, Number]) -> None:
        if terms := {variable: c for variable, c in zero.items() if c}:
            self.equations.append(terms)
            self._floats.append((list(terms), [float(c) for c in terms.values()]))

    def fixed(self, variable: int, value: Number) -> Program:
        other = self.copied()
        other.equate({variable: 1, ONE: -value})
        return other

    def toward(self, other: Program, share: Fraction) -> Program | None:
        """With each coefficient moved by this share of the way. None unless the two differ in coefficients alone."""
        if self.roles != other.roles or [own for own, _ in self._floats] != [own for own, _ in other._floats]:
            return None
        moved = self.copied()
        for place, (own, far) in enumerate(zip(self.equations, other.equations)):
            if self._floats[place] != other._floats[place] or own != far:
                terms = {v: c if c == far[v] else tidy(c + (far[v] - c) * share) for v, c in own.items()}
                if not all(terms.values()):
                    return None
                moved.equations[place], moved._floats[place] = terms, (list(terms), list(map(float, terms.values())))
        return moved

    def on_face_of(self, other: Program) -> bool:
        """Take over what vanishes in a program that has the same variables. False if it has others."""
        if self.roles != other.roles or list(map(len, self.blocks)) != list(map(len, other.blocks)):
            return False
        self.zeros, self.nulls, self._units = set(other.zeros), list(map(list, other.nulls)), other.units()
        return True

    def add_null(self, block: int, vector: dict[int, Number]) -> None:
        if len(vector) == 1:
            self.zeros.update(self.blocks[block][next(iter(vector))].tolist())
        else:
            self.nulls[block].append(vector)

    def null_equations(self) -> Iterable[Linear]:
        for block, vectors in zip(self.blocks, self.nulls):
            for vector in vectors:
                for row in block.tolist():
                    equation: Linear = {}
                    for position, coefficient in vector.items():
                        accumulate(equation, row[position], coefficient)
                    yield equation

    def _entries(self) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
        """The equation, the variable and the coefficient of each."""
        variables, values = (itertools.chain(*[row[part] for row in self._floats]) for part in (0, 1))
        equations = np.repeat(np.arange(len(self._floats)), [len(own) for own, _ in self._floats])
        return equations, np.fromiter(variables, np.intp), np.fromiter(values, float)

    def floats(self) -> Floats:
        equations, variables, values = self._entries()
        matrix = np.zeros((len(self._floats), len(self.roles)))
        matrix[equations, variables] = values
        return matrix

    def presolve(self) -> None:
        """Find the zeros that single equations force: of one variable, or of several with the same sign."""
        diagonal = {int(v): (b, i) for b, block in enumerate(self.blocks) for i, v in enumerate(block.diagonal())}
        pending, count = self._floats, -1
        while count < len(self.zeros):
            count, unsettled = len(self.zeros), []
            for row in pending:
                live = [(variable, value) for variable, value in zip(*row) if variable not in self.zeros]
                is_signed = all(self.signed[variable] or variable in diagonal for variable, _ in live)
                if len(live) > 1 and not (is_signed and len({value > 0 for _, value in live}) == 1):
                    unsettled.append(row)
                    continue
                for variable, _ in live:
                    if variable in diagonal:
                        self.add_null(diagonal[variable][0], {diagonal[variable][1]: 1})
                    elif len(live) > 1 or self.roles[variable] > Role.HIDDEN or self.signed[variable]:
                        self.zeros.add(variable)
            pending = unsettled

    def units(self) -> Floats:
        """A size for each variable, such that the coefficients come near 1. Copies keep the sizes found so far."""
        known = len(self._units)
        if not known:
            self._units = self._balanced()
        elif known < len(self.roles):
            self._units = np.concatenate([self._units, np.ones(len(self.roles) - known)])
        return self._units

    def with_unit(self, variable: int, unit: float) -> None:
        self._units = self.units().copy()
        self._units[variable] = unit

    def _balanced(self) -> Floats:
        """Least squares on the logarithms. An entry of a block has the product of the sizes of its row and column."""
        (equations, variables, values), count = self._entries(), len(self.roles)
        first, second = np.arange(count), np.arange(count)
        for block in self.blocks:
            diagonal = block.diagonal()
            first[block], second[block] = np.minimum.outer(diagonal, diagonal), np.maximum.outer(diagonal, diagonal)
        logs, owners = np.log2(np.abs(values)), (first[variables], second[variables])
        in_row = np.maximum(np.bincount(equations, minlength=len(self._floats)), 1)
        uses = np.maximum(sum(np.bincount(owner, minlength=count) for owner in owners), 1)
        sizes = np.zeros(count)
        for _ in range(_SCALING_ROUNDS):
            errors = logs + (sizes[owners[0]] + sizes[owners[1]]) / 2
            errors -= (np.bincount(equations, errors, len(self._floats)) / in_row)[equations]
            sizes -= sum(np.bincount(owner, errors, count) for owner in owners) / uses
        sizes -= sizes[ONE]
        return 2 ** ((sizes[first] + sizes[second]) / 2)
