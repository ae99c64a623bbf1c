"""Operators on values of every kind."""

import itertools
import operator
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from pepc.errors import PepcError
from pepc.ir import formula as fm
from pepc.ir.numbers import Number, accumulate, sign, tidy
from pepc.ir.vectors import Scalar, Vector
from pepc.lowering.known_numbers import Known
from pepc.lowering.oracles import VectorTerm
from pepc.lowering.values import (
    Claim,
    Function,
    Mixture,
    Norm,
    Relation,
    ScalarTerm,
    Value,
    as_number,
    as_scalar,
    as_vector,
    is_known,
    is_number,
    kind,
)

Linear = TypeVar("Linear", Vector, Scalar)
_WRITTEN = VectorTerm | ScalarTerm | Function
_NOT_AFFINE = "is not affine in function values and inner products"
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Arithmetic(Known):
    def sum(self, addends: Sequence[Value]) -> Value:
        if all(map(is_number, addends)):
            total: Number = 0
            for addend in addends:
                total = self.sized(total + addend)
            return tidy(total)
        if tuple in map(type, addends):
            return self._joined(addends)
        addends = [addend for addend in addends if type(addend) is not int or addend != 0]
        self.budget.count_formulas([a.formula for a in addends if isinstance(a, _WRITTEN)])
        if set(map(type, addends)) == {VectorTerm}:
            lengths = [len(addend.vector.terms) for addend in addends]
            self.budget.spend(lengths[0] // 16 + sum(lengths[1:]) // 2)
            return VectorTerm(
                self._within_digits(Vector.sum([a.vector for a in addends]), len(addends)),
                fm.total([a.formula for a in addends]),
            )
        if all(isinstance(addend, ScalarTerm) or is_number(addend) for addend in addends):
            terms = [as_scalar(addend, "an addend") for addend in addends]
            self.budget.spend(sum(len(term.scalar.values) + len(term.scalar.products) for term in terms) // 4)
            scalar = self._within_digits(Scalar.sum(term.scalar for term in terms), len(terms))
            return ScalarTerm(scalar, fm.total([term.formula for term in terms]))
        kinds = list(dict.fromkeys(map(kind, addends)))
        if all(isinstance(addend, Function) for addend in addends):
            combined: dict[Value, Number] = {}
            for oracle, coefficient in (term for addend in addends for term in addend.terms):
                accumulate(combined, oracle, coefficient)
            # Beside an operator, a function stands for its subdifferential.
            return Function(tuple(combined.items()), "an operator" in kinds, fm.total([a.formula for a in addends]))
        if any(isinstance(addend, Norm) for addend in addends):
            raise PepcError(f"a sum with norm(v) {_NOT_AFFINE}; write norm(v)^2")
        if "a vector" in kinds and set(kinds) <= {"a vector", "a number", "an unknown scalar"}:
            raise PepcError("a vector cannot be added to a scalar")
        raise PepcError(f"cannot add {kinds[0]} and {kinds[min(1, len(kinds) - 1)]}")

    def _joined(self, lists: Sequence[Value]) -> tuple[Value, ...]:
        for other in (value for value in lists if type(value) is not tuple):
            advice = "+ joins two lists, as in a + [b]; to add to each item, write [a[l] + b for l in 1..len(a)]"
            raise PepcError(f"cannot add a list and {kind(other)}: {advice}")
        self.budget.spend(sum(map(len, lists)))
        return tuple(itertools.chain.from_iterable(lists))

    def _within_digits(self, result: Linear, operands: int) -> Linear:
        """No coefficient is longer than those of all operands and a factor together, which spares most a look."""
        if self.budget.fits((operands + 1) * self.budget.longest, True):
            return result
        if isinstance(result, Vector):
            return Vector(self._all_shortened(result.terms))
        tables = map(self._all_shortened, (result.values, result.products))
        return Scalar(self.shortened(result.constant, True), *tables)

    def _all_shortened(self, coefficients: Mapping[Any, Number]) -> dict[Any, Number]:
        return {key: self.shortened(coefficient, True) for key, coefficient in coefficients.items()}

    def scaled(self, value: Value, factor: Number) -> Value:
        if is_number(value):
            return self.sized(tidy(value * factor))
        if isinstance(value, VectorTerm):
            vector = self._within_digits(value.vector * factor, 1)
            self.budget.count_coefficients(vector.terms.values())
            return VectorTerm(vector, fm.times(factor, value.formula))
        if isinstance(value, ScalarTerm):
            scalar = self._within_digits(value.scalar * factor, 1)
            self.budget.count_coefficients([scalar.constant, *scalar.values.values(), *scalar.products.values()])
            return ScalarTerm(scalar, fm.times(factor, value.formula))
        if isinstance(value, Norm):
            return Norm(value.square, self.scaled(value.factor, factor))
        if isinstance(value, Function):
            terms = tuple((oracle, self.scaled(weight, factor)) for oracle, weight in value.terms if factor)
            return Function(terms, value.is_operator, fm.times(factor, value.formula))
        advice = "; write [e for l in 1..p]" if type(value) is tuple else ""
        raise PepcError(f"cannot scale {kind(value)}{advice}")

    def product(self, symbol: str, left: Value, right: Value) -> Value:
        if symbol == "*":
            return self._multiplied(left, right)
        if symbol != "/" and type(left) is int and type(right) is int and right:
            return left // right if symbol == "//" else left % right
        if isinstance(right, ScalarTerm | Norm):
            raise PepcError(f"a division by an unknown {_NOT_AFFINE}; fix the divisor with assume")
        right = as_number(right, "a divisor")
        if symbol == "/":
            return self.scaled(left, self.divide(1, right))
        left = as_number(left, f"what stands before {symbol}")
        quotient = self.floor(self.divide(left, right))
        return quotient if symbol == "//" else tidy(left - quotient * right)

    def _multiplied(self, left: Value, right: Value) -> Value:
        if is_number(left):
            return self.scaled(right, left)
        if is_number(right):
            return self.scaled(left, right)
        if isinstance(left, VectorTerm) and isinstance(right, VectorTerm):
            raise PepcError("vectors do not multiply with *; write dot(u, v)")
        if isinstance(left, Norm) and isinstance(right, Norm) and left.square == right.square:
            return self.scaled(left.square, left.factor * right.factor)
        if isinstance(left, Function) and isinstance(right, VectorTerm):
            raise PepcError("apply an operator with brackets: T(x)")
        if all(isinstance(side, ScalarTerm | Norm | VectorTerm) for side in (left, right)):
            raise PepcError(f"the product of {kind(left)} and {kind(right)} {_NOT_AFFINE}")
        raise PepcError(f"cannot multiply {kind(left)} and {kind(right)}")

    def raised(self, base: Value, exponent: Value) -> Value:
        exponent = as_number(exponent, "an exponent")
        if is_number(base):
            return self.power(base, exponent)
        if exponent == 1:
            return base
        if isinstance(base, Norm) and exponent == 2:
            return self._multiplied(base, base)
        if isinstance(base, VectorTerm):
            raise PepcError("a vector has no powers; write norm(v)^2")
        if isinstance(base, ScalarTerm | Norm):
            raise PepcError(f"this power of {kind(base)} {_NOT_AFFINE}")
        raise PepcError(f"{kind(base)} has no powers")

    def compared(self, symbol: str, left: Value, right: Value) -> bool | Claim:
        if is_number(left) and is_number(right):
            order = sign(left - right)
            return _ORDERS[symbol](order, 0) if symbol in _ORDERS else (order == 0) == (symbol == "==")
        if symbol in ("==", "!=") and type(left) is tuple and type(right) is tuple and is_known((left, right)):
            self.budget.spend(len(left))
            same = len(left) == len(right) and all(self.compared("==", a, b) for a, b in zip(left, right))
            return same == (symbol == "==")
        if symbol in ("==", "!=") and (left is None or right is None or is_known((left, right))):
            return (type(left) is type(right) and left == right) == (symbol == "==")
        if is_known((left, right)):
            raise PepcError(f"cannot compare {kind(left)} and {kind(right)} with {symbol}")
        if symbol in ("<", ">"):
            raise PepcError(f"a strict inequality between unknowns cannot be assumed; write {symbol}=")
        if symbol == "!=":
            raise PepcError("unknowns compare with <=, >= or ==")
        return self._relation(symbol, left, right)

    def _relation(self, symbol: str, left: Value, right: Value) -> bool | Claim:
        if isinstance(left, Mixture):
            if symbol != ">=" or right != 0:
                raise PepcError("write: mixture(a, b, c) >= 0")
            mixed = fm.node("mixture", *(part.formula for part in left.parts))
            return Claim((Relation(left, False, fm.node("relation", mixed, fm.number(0), datum=">=")),))
        if isinstance(left, Norm) or isinstance(right, Norm):
            return self._norm_relation(symbol, left, right)
        sides: list[Value]
        if isinstance(left, VectorTerm) or isinstance(right, VectorTerm):
            if symbol != "==":
                raise PepcError("vectors compare only with ==; to bound one, write norm(v)^2 <= ...")
            sides = [as_vector(side, "each side of an equation between vectors") for side in (left, right)]
            slack = sides[0].vector - sides[1].vector
        else:
            sides = [as_scalar(side, "each side of a comparison") for side in (left, right)]
            slack = sides[1].scalar - sides[0].scalar if symbol == "<=" else sides[0].scalar - sides[1].scalar
        formula = fm.node("relation", sides[0].formula, sides[1].formula, datum=symbol)
        return Claim((Relation(slack, symbol == "==", formula),))

    def _norm_relation(self, symbol: str, left: Value, right: Value) -> bool | Claim:
        """Both sides are squared, which is right only where neither is negative."""
        if not all(isinstance(side, Norm) or is_number(side) for side in (left, right)):
            raise PepcError(f"norm(v) against an unknown {_NOT_AFFINE}; write norm(v)^2")
        signs = [sign(side.factor if isinstance(side, Norm) else side) for side in (left, right)]
        if any(s < 0 and isinstance(side, Norm) for s, side in zip(signs, (left, right))):
            raise PepcError("a norm with a negative factor cannot be compared; write norm(v)^2")
        if min(signs) < 0:
            return self.compared(symbol, *signs)
        return self._relation(symbol, self._multiplied(left, left), self._multiplied(right, right))
