"""Numbers that record how they depend on the parameters, so that one lowering serves all values.

Lowering must know when two numbers are equal, as (1 - t) + t and 1 are. So each carries its value at a random point of
a large prime field, where different rational functions almost never agree. No bound that pepc reports rests on that.
"""

from __future__ import annotations

import random
from collections.abc import Hashable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from pepc.ir.numbers import Irrational, Number, Undecidable, ball
from pepc.tensors.tensor_types import Floats, Integers

_PRIME = 2**89 - 1
# Each function with its first and second derivative.
FUNCTIONS: dict[str, Any] = {
    "reciprocal": lambda a: (1 / a, -1 / a**2, 2 / a**3),
    "sqrt": lambda a: (a**0.5, 0.5 / a**0.5, -0.25 / a**1.5),
    "exp": lambda a: (np.exp(a),) * 3,
    "log": lambda a: (np.log(a), 1 / a, -1 / a**2),
    "sin": lambda a: (np.sin(a), np.cos(a), -np.sin(a)),
    "cos": lambda a: (np.cos(a), -np.sin(a), -np.cos(a)),
}


class Node(NamedTuple):
    operation: str
    """`parameter`, `constant`, `sum`, `product`, or one of `FUNCTIONS`, whose two operands are the same."""
    left: int
    right: int
    depth: int


class Traced(Irrational):
    """A node of a tape, with its value at the parameters of the lowering."""

    __slots__ = ("index", "residue", "tape", "value")

    def __init__(self, tape: Tape, index: int, value: float, residue: int) -> None:
        self.tape, self.index, self.value, self.residue = tape, index, value, residue
        self.origin = self.square = None

    @property
    def ball(self) -> Any:
        return ball(Fraction(self.value))

    def __add__(self, other: Number) -> Number:
        other = self.tape.lifted(other)
        return self.tape.made("sum", self, other, self.value + other.value, self.residue + other.residue)

    def __mul__(self, other: Number) -> Number:
        other = self.tape.lifted(other)
        return self.tape.made("product", self, other, self.value * other.value, self.residue * other.residue)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Number:
        return self * -1

    def __rsub__(self, other: Number) -> Number:
        return -self + other

    def reciprocal(self) -> Number:
        if not self.value:
            raise Undecidable("the divisor is zero")
        return self.tape.made("reciprocal", self, self, 1 / self.value, pow(self.residue, -1, _PRIME))

    def applied(self, function: str) -> Number:
        with np.errstate(all="ignore"):
            value = float(FUNCTIONS[function](np.float64(self.value))[0])
        return self.tape.made(function, self, self, value, self.tape.drawn((function, self.residue)))

    def sign(self) -> int:
        """What lowering does next holds only where the sign is the same."""
        return self.tape.signs.setdefault(self.index, (self.value > 0) - (self.value < 0))

    def may_vanish(self) -> bool:
        return not self.value

    def bits(self) -> int:
        return 64

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Traced) and self.residue == other.residue

    def __hash__(self) -> int:
        return hash(self.residue)

    def __float__(self) -> float:
        return self.value


class Tape:
    """The operations of one lowering. The first nodes are the parameters."""

    def __init__(self, numbers: Floats) -> None:
        self.nodes: list[Node] = []
        self.values: list[float] = []
        self.signs: dict[int, int] = {}
        self._by_residue: dict[int, Traced] = {}
        self._constants: dict[int, Number] = {}
        self._drawn: dict[Hashable, int] = {}
        self._random = random.Random(0)
        self.parameters = [
            self._added(Node("parameter", 0, 0, 0), number, self.drawn(entry))
            for entry, number in enumerate(numbers.tolist())
        ]

    def drawn(self, key: Hashable) -> int:
        if key not in self._drawn:
            self._drawn[key] = self._random.randrange(1, _PRIME)
        return self._drawn[key]

    def lifted(self, number: Number) -> Traced:
        if isinstance(number, Traced):
            return number
        residue = self._residue(number)
        if residue not in self._constants:
            self._constants[residue] = number
            value = float(number.ball if isinstance(number, Irrational) else number)
            return self._added(Node("constant", 0, 0, 0), value, residue)
        return self._by_residue[residue]

    def _residue(self, number: Number) -> int:
        if not isinstance(number, Irrational):
            return number.numerator * pow(number.denominator, -1, _PRIME) % _PRIME
        total = 0
        for monomial, coefficient in number.terms.items():
            term = self._residue(coefficient)
            for atom, power in monomial:
                term *= pow(self.drawn((number.atoms, atom)), power, _PRIME)
            total += term
        return total % _PRIME

    def made(self, operation: str, left: Traced, right: Traced, value: float, residue: int) -> Number:
        """The result of an operation: an earlier number where it equals one, and exact where it is an integer."""
        residue %= _PRIME
        if residue in self._constants:
            return self._constants[residue]
        if residue in self._by_residue:
            return self._by_residue[residue]
        if not abs(value) < 1e300:
            raise Undecidable("the number is too large")
        if round(value) % _PRIME == residue:
            return round(value)
        depth = 1 + max(self.nodes[left.index].depth, self.nodes[right.index].depth)
        return self._added(Node(operation, left.index, right.index, depth), value, residue)

    def _added(self, node: Node, value: float, residue: int) -> Traced:
        self._by_residue[residue] = Traced(self, len(self.nodes), value, residue)
        self.nodes.append(node)
        self.values.append(value)
        return self._by_residue[residue]


class _Layer(NamedTuple):
    """Nodes of one operation that need only earlier layers."""

    operation: str
    nodes: Integers
    left: Integers
    right: Integers


class Replay:
    """The part of a tape that some nodes need, to run at other parameters."""

    def __init__(self, tape: Tape, outputs: list[int]) -> None:
        self.dimension = len(tape.parameters)
        needed = {*range(self.dimension), *outputs, *tape.signs}
        for index in reversed(range(len(tape.nodes))):
            if index in needed and tape.nodes[index].depth:
                needed.update(tape.nodes[index][1:3])
        kept = sorted(needed)
        self.place = {index: place for place, index in enumerate(kept)}
        """Where a node of the tape stands in the arrays here."""
        self._initial = np.array([tape.values[index] for index in kept])
        self._guards = np.array([self.place[index] for index in tape.signs], np.intp)
        self._signs = np.array(list(tape.signs.values()))
        groups: dict[tuple[int, str], list[list[int]]] = {}
        for index in kept:
            operation, left, right, depth = tape.nodes[index]
            if depth:
                groups.setdefault((depth, operation), []).append([self.place[i] for i in (index, left, right)])
        self._layers = [_Layer(key[1], *np.array(groups[key], np.intp).T) for key in sorted(groups)]

    def values(self, numbers: Floats) -> Floats:
        values = self._initial.copy()
        values[: self.dimension] = numbers
        with np.errstate(all="ignore"):
            for operation, nodes, left, right in self._layers:
                a, b = values[left], values[right]
                if operation == "sum":
                    values[nodes] = a + b
                elif operation == "product":
                    values[nodes] = a * b
                else:
                    values[nodes] = _of(operation, a)
        return values

    def holds(self, values: Floats) -> bool:
        """Whether lowering would have taken the same course at these values."""
        return bool(np.isfinite(values).all() and (np.sign(values[self._guards]) == self._signs).all())

    def jacobian(self, values: Floats) -> Floats:
        """By node and parameter."""
        jacobian = np.eye(len(values), self.dimension)
        for layer in self._layers:
            by_left, by_right = _partials(layer, values)
            jacobian[layer.nodes] = by_left[:, None] * jacobian[layer.left] + by_right[:, None] * jacobian[layer.right]
        return jacobian

    def curvature(self, values: Floats, jacobian: Floats, weights: Floats) -> Floats:
        """The Hessian of a weighted sum of the nodes."""
        weights, half = weights.copy(), np.zeros((self.dimension, self.dimension))
        for layer in reversed(self._layers):
            operation, nodes, left, right = layer
            own = weights[nodes]
            for operands, partial in zip((left, right), _partials(layer, values)):
                np.add.at(weights, operands, own * partial)
            if operation != "sum":
                bend = own if operation == "product" else own * _of(operation, values[left], 2) / 2
                half += (jacobian[left].T * bend) @ jacobian[right]
        return half + half.T


def _of(function: str, argument: Floats, derivative: int = 0) -> Floats:
    return np.asarray(FUNCTIONS[function](argument)[derivative])


def _partials(layer: _Layer, values: Floats) -> tuple[Floats, Floats]:
    if layer.operation == "sum":
        return np.ones(1), np.ones(1)
    if layer.operation == "product":
        return values[layer.right], values[layer.left]
    return _of(layer.operation, values[layer.left], 1), np.zeros(1)
