"""What an expression evaluates to, beside numbers, strings, truth values, `none` and lists (tuples)."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

from pepc.errors import PepcError
from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.notation import text
from pepc.ir.numbers import Irrational, Number
from pepc.ir.vectors import ZERO, Scalar, Vector
from pepc.lowering.oracles import Membership, OpenOracle, VectorTerm
from pepc.spec.statements import ClassDefinition, StepDefinition

Value = Any
_RATIONALS = (int, Fraction)


@dataclass(unsafe_hash=True, slots=True)
class ScalarTerm:
    """It never changes, like a `VectorTerm`."""

    scalar: Scalar
    formula: Formula = field(compare=False)

    def written(self, formula: Formula) -> ScalarTerm:
        return ScalarTerm(self.scalar, formula)


@dataclass(frozen=True, slots=True)
class Norm:
    """`factor` times the root of `square`. It must be squared or compared before it can enter a row."""

    square: ScalarTerm
    factor: Number = 1


@dataclass(frozen=True, slots=True)
class Mixture:
    """t a + (1-t) b - t (1-t) c, for every t in [0, 1]."""

    parts: tuple[ScalarTerm, ...]


@dataclass(frozen=True, slots=True)
class Relation:
    """Says that `slack` is zero, or is not negative."""

    slack: Scalar | Vector | Mixture
    equality: bool
    formula: Formula


@dataclass(frozen=True, slots=True)
class Claim:
    relations: tuple[Relation, ...]


@dataclass(frozen=True, slots=True)
class Function:
    """A combination of declared functions, or of declared operators."""

    terms: tuple[tuple[OpenOracle, Number], ...]
    is_operator: bool
    formula: Formula = field(compare=False)


@dataclass(frozen=True, slots=True, eq=False)
class Routine:
    definition: StepDefinition | ClassDefinition
    bundled: bool


class Opaque:
    """A value that only a reading by means knows."""

    described = "an index that stands for any member"


class PerMember(NamedTuple):
    """A list whose length is a count, for which one member stands for all."""

    each: tuple[Value, ...]
    """The items for that member."""
    before: tuple[Value, ...] = ()
    """Those that come before all of them."""
    is_in_order: bool = True
    """Whether each member has one item, in the order of the members."""

    @property
    def item(self) -> Value:
        return self.each[0]


def is_number(value: Value) -> bool:
    return type(value) in _RATIONALS or isinstance(value, Irrational)


def is_same(first: Value, second: Value) -> bool:
    """Whether no spec can tell them apart. Python takes true for 1."""
    if isinstance(first, tuple) and isinstance(second, tuple):
        return type(first) is type(second) and len(first) == len(second) and all(map(is_same, first, second))
    if isinstance(first, Membership) and isinstance(second, Membership):
        return first == second and is_same(first.arguments, second.arguments)
    return isinstance(first, bool) == isinstance(second, bool) and first == second


def is_known(value: Value) -> bool:
    if type(value) is tuple:
        return all(map(is_known, value))
    if isinstance(value, PerMember):
        return is_known((value.each, value.before))
    return value is None or is_number(value) or isinstance(value, str | bool)


def kind(value: Value) -> str:
    if isinstance(value, Function):
        return "an operator" if value.is_operator else "a function"
    if isinstance(value, Routine):
        return "a step" if isinstance(value.definition, StepDefinition) else "a class without its arguments"
    if isinstance(value, Opaque | ScalarTerm):
        return value.described if isinstance(value, Opaque) else "an unknown scalar"
    kinds = {
        VectorTerm: "a vector", PerMember: "a list over all members", Norm: "a norm that is not squared",
        tuple: "a list",
        str: "a string", bool: "a truth value", Claim: "a comparison of unknowns", Membership: "a class",
        Mixture: "a mixture", type(None): "none",
    }  # fmt: skip
    return "a number" if is_number(value) else kinds.get(type(value), "a built-in function")


def shown(value: Value) -> str:
    """A known value as a spec would write it."""
    if type(value) is tuple:
        return f"[{', '.join(map(shown, value))}]"
    if isinstance(value, PerMember):
        return f"[{', '.join(map(shown, (*value.before, *value.each)))}, ...]"
    if isinstance(value, str):
        return f'"{value}"'
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return text(fm.number(value)) if is_number(value) else f"({kind(value)})"


def brief(value: Value, room: int = 200) -> str:
    """Like `shown`, but a list is cut after about `room` characters, however long it is."""
    if type(value) is not tuple:
        return shown(value)
    items: list[str] = []
    for item in value:
        if room <= 0:
            return f"[{', '.join([*items, '...'])}]"
        items.append(brief(item, room))
        room -= len(items[-1]) + 2
    return f"[{', '.join(items)}]"


def _wrong(value: Value, role: str, wanted: str) -> PepcError:
    advice = "; write norm(v)^2" if isinstance(value, Norm) else ""
    return PepcError(f"{role} must be {wanted}, not {shown(value) if is_number(value) else kind(value)}{advice}")


def as_number(value: Value, role: str) -> Number:
    if not is_number(value):
        raise _wrong(value, role, "a known number")
    return value


def as_integer(value: Value, role: str) -> int:
    if type(value) is not int:
        raise _wrong(value, role, "an integer")
    return value


def as_list(value: Value, role: str) -> tuple[Value, ...]:
    if type(value) is not tuple:
        raise _wrong(value, role, "a list or a range")
    return value


def as_string(value: Value, role: str) -> str:
    if not isinstance(value, str):
        raise _wrong(value, role, "a string")
    return value


def as_truth(value: Value, role: str) -> bool:
    if isinstance(value, Claim):
        raise PepcError(f"{role} must compare known values; to branch on unknown ones, use choose and assume")
    if not isinstance(value, bool):
        raise _wrong(value, role, "a comparison")
    return value


def as_vector(value: Value, role: str) -> VectorTerm:
    if isinstance(value, VectorTerm):
        return value
    if type(value) is int and value == 0:
        return VectorTerm(ZERO, fm.number(0))
    raise _wrong(value, role, "a vector")


def as_scalar(value: Value, role: str) -> ScalarTerm:
    if isinstance(value, ScalarTerm):
        return value
    if is_number(value):
        return ScalarTerm(Scalar(value), fm.number(value))
    raise _wrong(value, role, "a scalar")


def as_function(value: Value, role: str) -> Function:
    """A function, or an operator: a step that needs only gradients serves both."""
    if not isinstance(value, Function):
        raise _wrong(value, role, "a function or an operator")
    return value


def _as_any_list(value: Value, role: str) -> Value:
    return value if isinstance(value, PerMember) else as_list(value, role)


def _as_number_or_index(value: Value, role: str) -> Value:
    return value if isinstance(value, Opaque) else as_number(value, role)


CONVERSIONS = {
    "number": _as_number_or_index, "list": _as_any_list, "string": as_string, "vector": as_vector, "scalar": as_scalar,
    "function": as_function, "operator": as_function,
}  # fmt: skip
