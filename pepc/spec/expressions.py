"""Step expressions: sympy trees that keep their source positions.

They are never evaluated or simplified by sympy. A loop body is held once, and lowering walks it at each pass.
"""

from fractions import Fraction
from typing import Any

from sympy.core import Expr, Symbol
from sympy.core.symbol import Str

from pepc.errors import Span


class Step(Expr):
    """A node. Its first sympy argument is its tag (a name, a literal or its operators); the others are its parts."""

    is_commutative = True
    span: Span
    tag: str
    parts: tuple["Step", ...]

    def __new__(cls, tag: Any, *parts: "Step", span: Span | None = None) -> "Step":
        word = tag if isinstance(tag, Str) else Str(tag)
        node = Expr.__new__(cls, word, *parts)
        node.tag, node.parts, node.span = word.name, parts, span
        return node

    @property
    def depth(self) -> int:
        return 1 + max((part.depth for part in self.parts), default=0)

    def __getnewargs_ex__(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        return self.args, {"span": self.span}

    def names(self) -> set[str]:
        """The names that the expression mentions."""
        return {self.tag} if isinstance(self, Name) else set().union(*(part.names() for part in self.parts))

    @property
    def free_symbols(self) -> set[Symbol]:
        return {Symbol(name) for name in self.names()}

    def _sympystr(self, printer: object) -> str:
        return self.span.text if self.span else f"{type(self).__name__}{self.args}"


class Name(Step):
    """A name."""


class Literal(Step):
    """A number, exactly as its decimal digits say."""

    value: int | Fraction

    def __init__(self, *args: Any, span: Span | None = None) -> None:
        exact = int(self.tag) if self.tag.isdigit() else Fraction(self.tag)
        self.value = exact.numerator if exact.denominator == 1 else exact


class Text(Step):
    """A string."""


class Unary(Step):
    """`-a`, `+a` or `not a`."""


class Chain(Step):
    """Operands with operators of one precedence between them; the tag lists the operators."""


class Items(Step):
    """`[a, b, c]`."""


class Index(Step):
    """`a[i, j]`: the first part is what is indexed."""


class Call(Step):
    """`f(a, b)`: the first part is what is called."""


class Keyword(Step):
    """`name=a` among the arguments of a call."""


class Clause(Step):
    """`for name in items`, with `if condition` as an optional second part."""


class Generator(Step):
    """An element, and the clauses that repeat it."""
