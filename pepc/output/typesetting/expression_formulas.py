"""Expressions of the language as formulas, so that a bound or a potential can be typeset."""

from pepc.errors import Source
from pepc.ir import formula as fm
from pepc.ir.formula import Formula, Label
from pepc.limits import Limits
from pepc.spec import expressions as ex
from pepc.spec.parser import parse_expression


def formula_of_text(text: str, limits: Limits) -> Formula:
    return Expressions()(parse_expression(Source("<expression>", text), limits))


def _negated(formula: Formula) -> Formula:
    return fm.node("times", formula, datum=-1)


class Expressions:
    """Gives formulas that every notation prints. What has no such form stays as it was written."""

    def __call__(self, node: ex.Step) -> Formula:
        if isinstance(node, ex.Name):
            return self.name(node)
        if isinstance(node, ex.Literal):
            return fm.number(node.value) if node.tag.isdigit() and len(node.tag) < 8 else fm.numeral(node.tag)
        if isinstance(node, ex.Unary) and node.tag == "-":
            return _negated(self(node.parts[0]))
        if isinstance(node, ex.Index) and isinstance(node.parts[0], ex.Name):
            return self.entry(node)
        found = (
            self.chain(node) if isinstance(node, ex.Chain) else self.call(node) if isinstance(node, ex.Call) else None
        )
        return found or self.other(node)

    def name(self, node: ex.Step) -> Formula:
        return fm.name(node.tag)

    def entry(self, node: ex.Step) -> Formula:
        indices = (part.value if isinstance(part, ex.Literal) else self(part) for part in node.parts[1:])
        return fm.name(Label(node.parts[0].tag, tuple(indices)))  # type: ignore[arg-type]

    def other(self, node: ex.Step) -> Formula:
        return fm.literal(" ".join(node.span.text.split()))

    def chain(self, node: ex.Step) -> Formula | None:
        symbols, (first, *rest) = node.tag.split(), map(self, node.parts)
        if {*symbols} <= {"+", "-"}:
            return fm.node("sum", first, *(p if symbol == "+" else _negated(p) for symbol, p in zip(symbols, rest)))
        if symbols == ["^"]:
            is_norm = first.operation == "call" and first.parts[0] in (fm.name("norm"), fm.name("dualnorm"))
            if is_norm and rest[0] == fm.number(2):
                weights = (first.parts[2], first.parts[0] != fm.name("norm")) if len(first.parts) > 2 else None
                return fm.node("square", first.parts[1], datum=weights)
            return fm.node("power", first, rest[0])
        if not {*symbols} <= {"*", "/"}:
            return None
        is_negative = first.operation == "times" and first.datum == -1
        first = first.parts[0] if is_negative else first
        for symbol, part in zip(symbols, rest):
            factors = first.parts if first.operation == "product" and symbol == "*" else (first,)
            first = fm.node("product" if symbol == "*" else "quotient", *factors, part)
        return _negated(first) if is_negative else first

    def call(self, node: ex.Step) -> Formula | None:
        head, *arguments = node.parts
        if any(isinstance(argument, ex.Generator | ex.Keyword) for argument in arguments):
            return None
        name, parts = head.tag if isinstance(head, ex.Name) else "", list(map(self, arguments))
        block = arguments[-1].value if arguments and isinstance(arguments[-1], ex.Literal) else None
        if name == "grad" and (len(parts) == 2 or block):
            return fm.node("grad", *parts[:2], datum=block if len(parts) > 2 else None)
        if name == "block" and block:
            is_gradient = parts[0].operation == "grad" and parts[0].datum is None
            return parts[0]._replace(datum=block) if is_gradient else fm.node("block", parts[0], datum=block)
        if (name, len(parts)) in (("dot", 2), ("sqrt", 1), ("expect", 1)):
            return fm.node("root" if name == "sqrt" else name, *parts)
        return fm.node("call", self(head), *parts)
