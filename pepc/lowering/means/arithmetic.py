"""Operators on scalars that are more than their mean shows, and on the indices and lists of a family."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from pepc.ir.formula import Formula
from pepc.ir.numbers import Number, sign
from pepc.ir.vectors import Scalar
from pepc.lowering.arithmetic import Arithmetic
from pepc.lowering.means.draws import Draw
from pepc.lowering.means.members import Aspect, Asymmetric, Member
from pepc.lowering.means.timed_space import TimedSpace
from pepc.lowering.oracles import VectorTerm
from pepc.lowering.values import Claim, Function, Norm, PerMember, Relation, ScalarTerm, Value, is_number

_OF_TWO_INDICES = "this compares two indices (to change the entry of a drawn member, write phi[j] = ...)"


@dataclass(unsafe_hash=True, slots=True)
class MeanScalar(ScalarTerm):
    """Its mean has other unknowns than it has itself, as `expect(s)` and `f[j](x)` do."""

    time: float = 0
    local: Scalar = field(default_factory=Scalar)
    """For the running block: the products on it, as if they were on the whole space."""
    identity: object = None
    """Equal means make equal values only where these depend on no draw and no index."""

    def written(self, formula: Formula) -> "MeanScalar":
        return replace(self, formula=formula)


@dataclass(frozen=True, slots=True)
class LocalRelation(Relation):
    """One that holds on each block. Its slack is the mean over the blocks."""

    local: Scalar


def local_part(value: Value) -> Scalar:
    return value.local if isinstance(value, MeanScalar) else Scalar()


class MeanArithmetic(Arithmetic):
    space: TimedSpace

    def time(self, value: Value) -> float:
        """Of the latest draw on which it may depend."""
        match value:
            case MeanScalar() | Draw():
                return value.time
            case ScalarTerm():
                return self.space.scalar_time(value.scalar)
            case VectorTerm():
                return self.space.time(value.vector)
            case Norm():
                return self.time(value.square)
            case Function():
                return self.time(tuple(own.draw for own, _ in value.terms if isinstance(own, Aspect)))
            case PerMember():
                return self.time((value.before, value.each))
        return max(map(self.time, value), default=0) if type(value) is tuple else 0

    def timed(self, term: ScalarTerm, time: float, local: Scalar | None = None) -> MeanScalar:
        identity = object() if time or self.space.members else None
        return MeanScalar(term.scalar, term.formula, time, local or Scalar(), identity)

    def sum(self, addends: Sequence[Value]) -> Value:
        if any(isinstance(addend, PerMember) for addend in addends):
            return self._joined_with_family(addends)
        _require_no_index(addends)
        total = super().sum(addends)
        # Under two indices, terms of different members cancel in the mean, and the sum still depends on their draws.
        is_of_pairs = len(self.space.members) > 1 and isinstance(total, ScalarTerm)
        if not is_of_pairs and not any(isinstance(addend, MeanScalar) for addend in addends):
            return total
        return self.timed(total, self.time(tuple(addends)), Scalar.sum(map(local_part, addends)))

    def _joined_with_family(self, lists: Sequence[Value]) -> PerMember:
        *others, last = lists
        if not isinstance(last, PerMember) or any(type(own) is not tuple for own in others):
            raise Asymmetric("this joins a list over all members with what follows it")
        return last._replace(before=(*itertools.chain(*others), *last.before))

    def scaled(self, value: Value, factor: Number) -> Value:
        _require_no_index([value])
        result = super().scaled(value, factor)
        return self.timed(result, value.time, value.local * factor) if isinstance(value, MeanScalar) else result

    def product(self, symbol: str, left: Value, right: Value) -> Value:
        _require_no_index([left, right])
        return super().product(symbol, left, right)

    def raised(self, base: Value, exponent: Value) -> Value:
        _require_no_index([base, exponent])
        return super().raised(base, exponent)

    def compared(self, symbol: str, left: Value, right: Value) -> bool | Claim:
        sides = [left, right]
        if any(isinstance(side, Member | Draw | PerMember) for side in sides) and None not in sides:
            # Each index is at least 1, so all compare alike with a number below that.
            is_below = any(is_number(side) and sign(side - 1) < 0 for side in sides)
            if not is_below or any(isinstance(side, PerMember) for side in sides):
                is_pair = all(isinstance(side, Member | Draw) for side in sides)
                raise Asymmetric(_OF_TWO_INDICES if is_pair else "this test tells members apart")
            sides = [1 if isinstance(side, Member | Draw) else side for side in sides]
        return super().compared(symbol, *sides)

    def _relation(self, symbol: str, left: Value, right: Value) -> bool | Claim:
        claim = super()._relation(symbol, left, right)
        local = (local_part(left) - local_part(right)) * (-1 if symbol == "<=" else 1)
        if not local.products or not isinstance(claim, Claim):
            return claim
        return Claim(tuple(LocalRelation(own.slack, own.equality, own.formula, local) for own in claim.relations))


def _require_no_index(operands: Sequence[Value]) -> None:
    if any(isinstance(operand, Member | Draw) for operand in operands):
        raise Asymmetric("this computes with the index of a member")
