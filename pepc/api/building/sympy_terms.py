"""The sympy objects of a `Method`. Like the parser's step expressions, they are trees that sympy never simplifies.

So coefficients stay exact (sympy would round x / 0.3), and a proof shows each formula as its author wrote it.
"""

from __future__ import annotations

import numbers
import sys
from collections.abc import Callable, Iterable
from typing import Any, NoReturn, Protocol

import sympy
from sympy.core.symbol import Str

from pepc.api.building.spec_printer import Binding, Operation, Printer
from pepc.api.parameters import expression_text
from pepc.errors import PepcError

# A larger expression is bound to a name at once, so a recursion stays linear in size even if the user names nothing.
_LARGEST = 40
_GIVE_NUMBERS = ("norm", "dualnorm", "dot", "len", "abs", "min", "max", "all", "any", "sqrt", "exp", "log", "floor",
                 "ceil", "sin", "cos", "permutations")  # fmt: skip


class Script(Protocol):
    """What a term needs of the script that it belongs to."""

    multivalued: dict[str, frozenset[str]]
    sorts: dict[str, str | None]
    """What `sort_of` gives for each name."""
    comprehensions: int

    def once(self, term: Term, hint: str) -> Term: ...


def _operator(symbol: str, reflected: bool = False) -> Callable[[Term, Any], Term]:
    def operate(self: Term, other: Any) -> Term:
        return combined(symbol, other, self) if reflected else combined(symbol, self, other)

    return operate


def _relation(kind: Any) -> Callable[[Term, Any], Any]:
    return lambda self, other: kind(self, as_term(other), evaluate=False)


class Term(sympy.Expr, Operation):
    """An operation and its operands. A literal has no operands, and its text as the operation."""

    is_commutative = True
    is_number = False
    _op_priority = 100.0
    _iterable = False
    __array_ufunc__ = None

    def __new__(cls, operation: Any, *parts: Any) -> Term:
        term = sympy.Expr.__new__(cls, operation if isinstance(operation, Str) else Str(operation), *parts)
        inner = [found for part in parts for found in _outermost_terms(part)]
        term.operation, term.parts = term.args[0].name, parts
        term.size = 1 + sum(found.size for found in inner)
        term.script = next((found.script for found in inner if found.script), None)
        term.multivalued = frozenset().union(*(found.multivalued for found in inner))
        return term

    size: int
    script: Script | None
    multivalued: frozenset[str]
    """Has `function` if a nonsmooth function may be part of the value, `operator` for a set-valued operator, and
    `image` for any operator: in a sum with one, a nonsmooth function is set-valued too."""

    __add__, __radd__ = _operator("+"), _operator("+", True)
    __sub__, __rsub__ = _operator("-"), _operator("-", True)
    __mul__, __rmul__ = _operator("*"), _operator("*", True)
    __truediv__, __rtruediv__ = _operator("/"), _operator("/", True)
    __floordiv__, __rfloordiv__ = _operator("//"), _operator("//", True)
    __mod__, __rmod__ = _operator("%"), _operator("%", True)
    __pow__, __rpow__ = _operator("^"), _operator("^", True)
    __le__, __ge__, __lt__, __gt__ = map(_relation, (sympy.Le, sympy.Ge, sympy.Lt, sympy.Gt))

    def __eq__(self, other: Any) -> bool:
        self._require_structural(other)
        return super().__eq__(other)

    def __ne__(self, other: Any) -> bool:
        self._require_structural(other)
        return super().__ne__(other)

    def __hash__(self) -> int:
        return super().__hash__()

    def __bool__(self) -> bool:
        if _asked_by_user(2) and sort_of(self) in ("number", "text"):
            raise PepcError(f"{self} has no value until the problem is made; branch on it with Method.when")
        return True

    def _require_structural(self, other: Any) -> None:
        """sympy and dictionaries compare the structure. A user who writes `l == 1` asks about the value."""
        if not _asked_by_user(3) or super().__eq__(other) is True:
            return
        own = sort_of(self)
        if isinstance(other, str):
            is_about_value = own == "text"
        elif isinstance(other, Term | list | tuple):
            is_about_value = own in ("number", "text") and sort_of(other) in ("number", "text")
        else:
            is_about_value = isinstance(other, numbers.Number | sympy.Expr)
        if is_about_value:
            raise PepcError(
                f"{self} has no value until the problem is made, so Python cannot compare it with {other!r}; "
                "write sympy.Eq(a, b) or sympy.Ne(a, b), and branch with Method.when"
            )

    def __neg__(self) -> Term:
        return combined("negative", self)

    def __abs__(self) -> Term:
        return combined("call", Term("abs"), self)

    def __getitem__(self, index: Any) -> Term:
        return combined("index", self, *(index if isinstance(index, tuple) else (index,)))

    def __call__(self, *arguments: Any) -> Term:
        term = Term("call", self, *map(as_term, arguments))
        is_new = "operator" in self.multivalued or {"function", "image"} <= self.multivalued
        return self.script.once(term, "image") if self.script and is_new else _small(term)

    def __iter__(self) -> NoReturn:
        raise TypeError(f"{self} has no value until the problem is made; loop over it with Method.loop")

    def __index__(self) -> NoReturn:
        raise TypeError(
            f"{self} has no value until the problem is made; "
            "loop up to it with Method.loop, and name a list with Method.let to index it"
        )

    def _sympystr(self, printer: object) -> str:
        return Printer(as_term, None).text(self)


class Name(Term, sympy.Symbol, Binding):
    """One binding of a name, perhaps with indices. To bind the name again makes another `Name`."""

    def __new__(cls, script: Script, base: str, indices: tuple[Any, ...] = (), version: int = 0) -> Name:
        name = sympy.Symbol.__xnew__(cls, f"{base}[{', '.join(map(str, indices))}]" if indices else base)
        name.operation, name.parts, name.size, name.script = "name", (), 1, script
        name.base, name.indices, name.version = base, indices, version
        name.multivalued = script.multivalued.get(base, frozenset())
        return name

    version: int

    def _hashable_content(self) -> tuple[Any, ...]:
        # sympy's cache outlives a method, and must not mix up the names of two.
        return self.name, self.version, id(self.script), *self.indices


def _asked_by_user(depth: int) -> bool:
    return not str(sys._getframe(depth).f_globals.get("__name__")).startswith(("sympy.", "pepc."))


def sort_of(value: Any) -> str | None:
    """`number` or `text`, also for a list of those; `function`; or None for a vector and whatever is not known."""
    if isinstance(value, Name):
        return value.script.sorts.get(value.base) if value.script else None
    if isinstance(value, Term):
        operation, parts = value.operation, value.parts
        if not parts:
            return "text" if operation.startswith('"') else "number"
        if operation in ("index", "each"):
            return sort_of(parts[0])
        if operation == "call":
            head = getattr(parts[0], "operation", None)
            if head in ("sum", "expect"):
                return sort_of(parts[1:])
            return "number" if head in _GIVE_NUMBERS or sort_of(parts[0]) == "function" else None
    elif isinstance(value, list | tuple):
        parts = tuple(value)
    elif isinstance(value, sympy.Basic):
        return "number"
    else:
        return "text" if isinstance(value, str) else "number"
    sorts = {*map(sort_of, parts)}
    return next((sort for sort in (None, "function", "text") if sort in sorts), "number")


def as_term(value: Any) -> Any:
    """Python's numbers, strings and lists become terms. A float counts by its shortest digits."""
    if isinstance(value, sympy.Float):
        return Term(expression_text(float(value), "a number") if value._prec <= 53 else str(value))
    if isinstance(value, sympy.Basic) and not isinstance(value, sympy.Rational | sympy.Tuple):
        return value
    if isinstance(value, str):
        if '"' in value or not value.isprintable():
            raise PepcError(f"a string has no double quote and no control character, unlike {value!r}")
        return Term(f'"{value}"')
    if isinstance(value, range) and value.step == 1:
        return Term("..", as_term(value.start), as_term(value.stop - 1))
    if hasattr(value, "tolist"):
        return as_term(value.tolist())
    if isinstance(value, Iterable) and not isinstance(value, bytes | dict | set):
        return Term("list", *map(as_term, value))
    return Term(expression_text(value, "an operand"))


def combined(operation: str, *operands: Any) -> Term:
    if operation == "+" and type(operands[0]) is int and operands[0] == 0:
        return operands[1]  # Python's sum starts at 0.
    return _small(Term(operation, *map(as_term, operands)))


def _small(term: Term) -> Term:
    script = term.script
    return script.once(term, "part") if script and term.size > _LARGEST and not script.comprehensions else term


def _outermost_terms(expression: Any) -> list[Term]:
    if isinstance(expression, Term):
        return [expression]
    return [term for argument in expression.args for term in _outermost_terms(argument)]
