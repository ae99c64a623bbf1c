"""sympy expressions as text of the language."""

from collections.abc import Callable, Iterable
from typing import Any

import sympy

from pepc.errors import PepcError

_OR, _AND, _NOT, _COMPARISON, _RANGE, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(10)
_BINARY = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "//": _PRODUCT, "%": _PRODUCT}
_FUNCTIONS = {
    sympy.exp: "exp", sympy.log: "log", sympy.sin: "sin", sympy.cos: "cos", sympy.floor: "floor",
    sympy.ceiling: "ceil", sympy.Abs: "abs", sympy.Min: "min", sympy.Max: "max",
}  # fmt: skip
_CONSTANTS = {sympy.pi: "pi", sympy.E: "exp(1)", sympy.true: "true", sympy.false: "false"}
_LONGEST = 20_000
Printed = tuple[str, int]
"""A text, and how tightly its outermost operator binds."""


class Operation:
    """What the printer reads of a term."""

    operation: str
    parts: tuple[Any, ...]


class Binding:
    """What the printer reads of a name."""

    base: str
    indices: tuple[Any, ...]


class Printer:
    def __init__(
        self,
        as_term: Callable[[Any], Any],
        current: Callable[[Any], Binding] | None,
        notice: Callable[[Any], None] = lambda expression: None,
    ) -> None:
        """`current` gives the name that holds the value of a binding now. Without it the text is only for reading."""
        self.as_term, self.current, self.notice = as_term, current, notice

    def text(self, expression: Any, tightness: int = _OR) -> str:
        """In brackets, unless it binds at least this tightly."""
        self.notice(expression)
        text, own = self._printed(self.as_term(expression))
        if len(text) > _LONGEST and not isinstance(expression, Operation):
            raise PepcError("this sympy expression is too large; name each value of a recursion with Method.let")
        return text if own >= tightness else f"({text})"

    def listed(self, expressions: Iterable[Any]) -> str:
        return ", ".join(map(self.text, expressions))

    def target(self, name: Binding) -> str:
        return f"{name.base}[{self.listed(name.indices)}]" if name.indices else name.base

    def _printed(self, expression: Any) -> Printed:
        if isinstance(expression, Binding):
            return self.target(self.current(expression) if self.current else expression), _ATOM
        if isinstance(expression, Operation):
            return self._term(expression.operation, expression.parts)
        return self._sympy(expression, expression.args)

    def _term(self, operation: str, parts: tuple[Any, ...]) -> Printed:
        if operation == "list":
            return f"[{self.listed(parts)}]", _ATOM
        if not parts:
            return operation, _PRODUCT if "/" in operation else _SIGN if operation[0] == "-" else _ATOM
        if operation in _BINARY:
            level = _BINARY[operation]
            return f"{self.text(parts[0], level)} {operation} {self.text(parts[1], level + 1)}", level
        if operation == "^":
            return f"{self.text(parts[0], _ATOM)}^{self.text(parts[1], _ATOM)}", _POWER
        if operation == "..":
            return f"{self.text(parts[0], _SUM)}..{self.text(parts[1], _SUM)}", _RANGE
        if operation == "negative":
            return f"-{self.text(parts[0], _POWER)}", _SIGN
        if operation == "keyword":
            return f"{self.text(parts[0])}={self.text(parts[1])}", _OR
        if operation == "each":
            element, name, items, *conditions = map(self.text, parts)
            return f"[{element} for {name} in {items}{''.join(f' if {c}' for c in conditions)}]", _ATOM
        opening, closing = "()" if operation == "call" else "[]"
        return f"{self.text(parts[0], _ATOM)}{opening}{self.listed(parts[1:])}{closing}", _ATOM

    def _sympy(self, expression: Any, parts: tuple[Any, ...]) -> Printed:
        if not parts and expression in _CONSTANTS:
            return _CONSTANTS[expression], _ATOM
        if expression.func in _FUNCTIONS:
            return f"{_FUNCTIONS[expression.func]}({self.listed(parts)})", _ATOM
        if expression.is_Relational:
            return self._joined(expression.rel_op, parts, _COMPARISON)
        if expression.is_Pow:
            return (f"sqrt({self.text(parts[0])})", _ATOM) if parts[1] is sympy.S.Half else self._term("^", parts)
        if isinstance(expression, sympy.Not):
            return f"not {self.text(parts[0], _NOT)}", _NOT
        for kind, symbol, level in (
            (sympy.Add, "+", _SUM), (sympy.Mul, "*", _PRODUCT), (sympy.Mod, "%", _PRODUCT),
            (sympy.And, "and", _AND), (sympy.Or, "or", _OR),
        ):  # fmt: skip
            if isinstance(expression, kind):
                return self._joined(symbol, parts, level)
        if self.current is None:
            return str(expression), _ATOM
        if expression.is_Symbol:
            raise PepcError(f"the symbol {expression} is not of this method; make it with Method.param or Method.point")
        raise PepcError(f"the language has no counterpart of sympy's {type(expression).__name__}")

    def _joined(self, symbol: str, parts: tuple[Any, ...], level: int) -> Printed:
        return f" {symbol} ".join(self.text(part, level + 1) for part in parts), level
