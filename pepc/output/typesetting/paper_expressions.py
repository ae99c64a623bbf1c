"""An expression of a spec in the notation of a paper, with its parameters as letters."""

from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction

from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.notation import is_short
from pepc.ir.statement import Member
from pepc.output.typesetting.display_formulas import call, entry, fenced, labels, related, scripted, word
from pepc.output.typesetting.expression_formulas import Expressions
from pepc.output.typesetting.mathematics import Mathematics
from pepc.spec import expressions as ex
from pepc.spec import library
from pepc.spec import statements as st

_LARGEST_CAPTION, _LONGEST_LIST = 60, 8
_WORDS = ("min", "max", "log", "exp", "sin", "cos", "adjoint", "conjugate", "component", "Separable")
_FENCES = {"abs": "||", "floor": "⌊⌋", "ceil": "⌈⌉"}
_COMPARISONS = {"<=", ">=", "==", "!=", "<", ">"}


class NoNotation(Exception):
    """Mathematics has no way to say this that surely means the same."""


class PaperExpressions(Expressions):
    def __init__(self, is_closed: bool = False) -> None:
        """If it `is_closed`, it accepts only the names that it is told of."""
        self.is_closed = is_closed
        self.meanings: ChainMap[str, Formula] = ChainMap()
        self.sequences: set[str] = set()
        """The names that have indices."""
        self.functions: set[str] = set()
        self.operators: set[str] = set()
        self.set_valued: set[str] = set()
        self.steps: set[str] = set()
        self._depths: dict[tuple[str, bool], int] = {}
        """How deeply lists nest in what a name holds or a step gives; and, with True, in the entries of a name."""
        self.counts: dict[str, int] = {}
        """The parameters that are known whole numbers."""
        self.lengths: dict[str, int] = {}
        """The parameters that are lists, and are written out."""
        self.passes: dict[str, Formula] = {}
        """For each table that a loop binds again, the superscript that it has now."""

    @contextmanager
    def scope(self, meanings: Mapping[str, Formula]) -> Iterator[None]:
        self.meanings = self.meanings.new_child(dict(meanings))
        try:
            yield
        finally:
            self.meanings = self.meanings.parents

    def __call__(self, node: ex.Step) -> Formula:
        if isinstance(node, ex.Literal) and not node.tag.isdigit():
            if "e" not in node.tag.lower():
                return fm.numeral(f"{Decimal(node.tag):f}")
            return fm.number(node.value if is_short(node.value) else Decimal(node.tag))  # type: ignore[arg-type]
        return super().__call__(node)

    def name(self, node: ex.Step) -> Formula:
        if node.tag in self.meanings:
            return self.meanings[node.tag]
        if node.tag in ("pi", "none"):
            return fm.literal(node.tag)
        if self.is_closed:
            raise NoNotation
        return fm.name(node.tag)

    def entry(self, node: ex.Step) -> Formula:
        stem = node.parts[0].tag
        if self.is_closed and stem not in self.sequences and self.meanings.get(stem) != fm.name(stem):
            raise NoNotation
        found = entry(stem, *map(self, node.parts[1:]))
        return scripted(found, high=self.passes[stem]) if stem in self.passes else found

    def other(self, node: ex.Step) -> Formula:
        if isinstance(node, ex.Text):
            return fm.literal(f'"{node.tag}"')
        if isinstance(node, ex.Keyword):
            return fm.node("keyword", self(node.parts[0]), datum=node.tag)
        if isinstance(node, ex.Items):
            return fm.node("list", *map(self._item, node.parts))
        if not isinstance(node, ex.Generator):
            raise NoNotation
        _, clause, *others = node.parts
        if not others and len(clause.parts) == 1 and (length := self._length(clause.parts[0])):
            entries = (entry(clause.parts[0].tag, place) for place in range(1, length + 1))
            return fm.node("list", *(self.item_of(node, own) for own in entries))
        if self.is_closed and not self._is_short(node) and self.count_from(node) != 1:
            raise NoNotation  # A reader would count its entries from the start of its range, and a spec does from 1.
        return self._sequence(node)

    def _sequence(self, generator: ex.Step) -> Formula:
        index, first, last = self.range_of(generator)
        if not self._is_short(generator):
            return scripted(fenced(self.item_of(generator, index)), related(index, "=", first), last)
        start, end = (self.count(bound) or 0 for bound in generator.parts[1].parts[0].parts)
        return fm.node("list", *(self.item_of(generator, fm.number(k)) for k in range(start, end + 1)))

    def _length(self, node: ex.Step) -> int | None:
        is_flat = isinstance(node, ex.Name) and self.depth(node) == 1
        return self.lengths.get(node.tag) if is_flat and self.meanings.get(node.tag) == fm.name(node.tag) else None

    def _is_short(self, generator: ex.Step) -> bool:
        """Then it is written out."""
        self.range_of(generator)
        start, end = map(self.count, generator.parts[1].parts[0].parts)
        return start is not None and end is not None and end - start < _LONGEST_LIST

    def depth(self, node: ex.Step) -> int:
        """How deeply lists nest in its value, at most."""
        if isinstance(node, ex.Items | ex.Generator):
            return 1 + max(map(self.depth, node.parts if isinstance(node, ex.Items) else node.parts[:1]), default=0)
        if isinstance(node, ex.Index):
            of_list = self.depth(node.parts[0]) - len(node.parts[1:])
            return max(of_list, self._depths.get((node.parts[0].tag, True), 0))
        name = node.tag if isinstance(node, ex.Name) else _callee(node)
        return self._depths.get((name, False), 0)

    def note_depth(self, name: str, depth: int, of_entries: bool = False) -> None:
        self._depths[name, of_entries] = max(depth, self._depths.get((name, of_entries), 0))

    def _item(self, node: ex.Step) -> Formula:
        """An entry of a list is written as a number or a vector is, so it may not be a function."""
        if self.has_function(item := self(node)) and self.is_closed:
            raise NoNotation
        return item

    def count_from(self, generator: ex.Step) -> int | None:
        """Where its range starts, if it is a known number and the list is too long to be written out."""
        return None if self._is_short(generator) else self.count(generator.parts[1].parts[0].parts[0])

    def count(self, node: ex.Step) -> int | None:
        if isinstance(node, ex.Name) and self.meanings.get(node.tag) == fm.name(node.tag):
            return self.counts.get(node.tag)
        if isinstance(node, ex.Unary) and node.tag == "-" and (size := self.count(node.parts[0])) is not None:
            return -size
        return node.value if isinstance(node, ex.Literal) and isinstance(node.value, int) else None

    def ends(self, span: ex.Step) -> tuple[Formula, Formula]:
        if not isinstance(span, ex.Chain) or span.tag != "..":
            raise NoNotation
        return self(span.parts[0]), self(span.parts[1])

    def index(self, name: str) -> Formula:
        """It must not capture a name that the formula of another name holds."""
        if any(label.name == name for meaning in self.meanings.values() for label in labels(meaning)):
            raise NoNotation
        return fm.name(name)

    def range_of(self, generator: ex.Step) -> tuple[Formula, Formula, Formula]:
        _, clause, *others = generator.parts
        if others or len(clause.parts) > 1:
            raise NoNotation
        return self.index(clause.tag), *self.ends(clause.parts[0])

    def item_of(self, generator: ex.Step, index: Formula) -> Formula:
        with self.scope({generator.parts[1].tag: index}):
            return self._item(generator.parts[0])

    def _element(self, generator: ex.Step, index: Formula) -> Formula:
        with self.scope({generator.parts[1].tag: index}):
            return self(generator.parts[0])

    def chain(self, node: ex.Step) -> Formula | None:
        symbols = node.tag.split()
        if any(map(self.depth, node.parts)):  # A spec joins lists with +, where a paper adds them.
            raise NoNotation
        if {*symbols} <= _COMPARISONS:
            first, *others = map(self, node.parts)
            for symbol, side in zip(symbols, others):
                first = related(first, symbol, side)
            return first
        if symbols in (["%"], ["//"]):
            left, right = map(self, node.parts)
            if symbols == ["//"]:
                return fenced(fm.node("quotient", left, right), _FENCES["floor"])
            return fenced(related(_tight(left), "mod", _tight(right)))
        if symbols == ["^"] and _callee(node.parts[0]) in ("norm", "dualnorm") and self.count(node.parts[1]) == 2:
            return self._square(node.parts[0])
        formula = super().chain(node)
        return formula and _tidied(formula)

    def _square(self, norm: ex.Step) -> Formula:
        vector, *weights = self._positional(norm)
        return fm.node("square", vector, datum=(weights[0], _callee(norm) == "dualnorm") if weights else None)

    def _positional(self, node: ex.Step) -> list[Formula]:
        if len(node.parts) < 2 or any(isinstance(part, ex.Keyword | ex.Generator) for part in node.parts):
            raise NoNotation
        return list(map(self, node.parts[1:]))

    def call(self, node: ex.Step) -> Formula | None:
        name = "" if _callee(node) in self.meanings else _callee(node)
        if name in library.names():
            given = (self._sequence(part) if isinstance(part, ex.Generator) else self(part) for part in node.parts[1:])
            return call(fm.literal(name), *given)
        if name in ("min", "max", "sum") and len(node.parts) == 2 and isinstance(node.parts[1], ex.Generator):
            return self._over(name, node.parts[1])
        if name == "len" and len(node.parts) == 2 and (length := self._length(node.parts[1])):
            return fm.number(length)
        if name in ("dot", "sqrt", "expect"):
            return super().call(node)
        if name in ("norm", "dualnorm"):
            square = self._square(node)
            return fm.node("root", square) if square.datum else fenced(square.parts[0], "‖‖")
        return self._plain_call(name, node)

    def _plain_call(self, name: str, node: ex.Step) -> Formula:
        """One without keywords or generators. `name` is empty where the spec has given it a meaning of its own."""
        parts = self._positional(node)
        if _callee(node) in self.steps and not all(map(self._fits_a_map, node.parts[1:], parts)):
            raise NoNotation
        if name == "grad" and len(parts) in (2, 3):
            return self.termwise(parts[0], lambda f: fm.node("grad", f, parts[1], datum=_block(parts[2:])))
        if name == "block" and len(parts) == 2:
            is_gradient = parts[0].operation == "grad" and parts[0].datum is None
            return (parts[0] if is_gradient else fm.node("block", parts[0]))._replace(datum=_block(parts[1:]))
        if name in _FENCES:
            return fenced(parts[0], _FENCES[name])
        if name in _WORDS and (name != "log" or len(parts) == 1):
            return call(fm.literal(name), *parts)
        return call(self(node.parts[0]), *parts)

    def _fits_a_map(self, argument: ex.Step, formula: Formula) -> bool:
        """The definition of a step is written with no regard to lists, or to a choice among subgradients."""
        is_set_valued = any(label.name in self.set_valued for label in labels(formula))
        has_choices = self.has_function(formula) and (is_set_valued or fm.literal("conjugate") in fm.nodes(formula))
        return not (self.depth(argument) or has_choices)

    def _over(self, operator: str, generator: ex.Step) -> Formula:
        index, first, last = self.range_of(generator)
        operand = self._element(generator, index)
        operand = fenced(operand) if operand.operation in ("sum", "times") else operand
        if operator == "sum":
            return fm.phrase(scripted(fm.name("∑"), related(index, "=", first), last), operand)
        below = related(related(first, "<=", index), "<=", last)
        return fm.phrase(word(operator, below), operand)

    def has_function(self, formula: Formula) -> bool:
        """Whether it is a function, rather than a value of one."""
        if formula.operation == "name":
            return formula.datum.name in self.functions
        if formula.operation == "call":
            return formula.parts[0] in map(fm.literal, ("adjoint", "conjugate", "component"))
        is_linear = formula.operation in ("sum", "times", "product", "quotient", "fenced", "phrase")
        return is_linear and any(map(self.has_function, formula.parts))

    def termwise(self, function: Formula, applied: Callable[[Formula], Formula]) -> Formula:
        """A subgradient of a sum is a sum of subgradients."""
        if function.operation in ("name", "call"):
            return applied(function)
        parts = (self.termwise(part, applied) if self.has_function(part) else part for part in function.parts)
        if not self.has_function(function):
            raise NoNotation
        return fm.node(function.operation, *parts, datum=function.datum)


def _callee(node: ex.Step) -> str:
    return node.parts[0].tag if isinstance(node, ex.Call) and isinstance(node.parts[0], ex.Name) else ""


def _block(given: list[Formula]) -> Formula | int | None:
    return None if not given else given[0].datum if given[0].operation == "number" else given[0]


def _tight(formula: Formula) -> Formula:
    return fenced(formula) if formula.parts and formula.operation != "fenced" else formula


def _tidied(formula: Formula) -> Formula:
    """Of two numbers a quotient is a fraction, and of a gradient a multiple. A sum over a range ends at a bracket."""
    operation, parts = formula.operation, formula.parts
    if operation == "quotient" and {part.operation for part in parts} == {"number"} and parts[1].datum:
        if all(isinstance(part.datum, int) for part in parts):
            return fm.number(Fraction(parts[0].datum, parts[1].datum))
    elif operation == "quotient" and _is_multiple_of_a_sum(parts[0]):
        return fm.node("product", _share(parts[0].parts[0], parts[1]), parts[0].parts[1])
    elif operation == "quotient" and any(
        part.operation in ("grad", "square", "dot", "phrase") for part in fm.nodes(parts[0])
    ):
        return fm.node("product", _tidied(fm.node("quotient", fm.number(1), parts[1])), parts[0])
    elif operation in ("product", "power"):
        inner = (fenced(part) if part.operation == "phrase" else _tidied(part) for part in parts[:-1])
        return fm.node(operation, *inner, parts[-1])
    return formula


def _is_multiple_of_a_sum(formula: Formula) -> bool:
    if formula.operation != "product" or len(formula.parts) != 2 or formula.parts[1].operation != "phrase":
        return False
    return not any(part.operation in ("grad", "square", "dot", "phrase") for part in fm.nodes(formula.parts[0]))


def _share(factor: Formula, divisor: Formula) -> Formula:
    """As one fraction."""
    if factor.operation == "number" and isinstance(factor.datum, Fraction) and factor.datum.denominator > 1:
        factor = fm.node("quotient", fm.number(factor.datum.numerator), fm.number(factor.datum.denominator))
    if factor.operation == "quotient":
        return fm.node("quotient", factor.parts[0], fm.node("product", factor.parts[1], divisor))
    return fm.node("quotient", factor, divisor)


def formula_of(expression: ex.Step, expressions: PaperExpressions | None = None) -> Formula | None:
    """For a caption. None if it is long, or has a part that papers have no notation for."""
    try:
        formula = (expressions or PaperExpressions())(expression) if expression.depth < _LARGEST_CAPTION else None
    except NoNotation:
        return None
    return formula if formula and formula.size <= _LARGEST_CAPTION else None


def objective_of(program: st.Program) -> Formula | None:
    """For a caption."""
    statements, expressions, members = list(st.walk(program.body)), PaperExpressions(), []
    definitions = {each.name: each for each in statements if isinstance(each, st.ClassDefinition)}
    for each in statements:
        if isinstance(each, st.Declare):
            names = each.membership.names() & {*definitions, *library.names()}
            classes = [definitions.get(name) or library.definition(name) for name in names]
            is_set_valued = any(isinstance(found, st.ClassDefinition) and not found.trait for found in classes)
            members += [Member(fm.name(t.name), each.kind == "operator", "", is_set_valued) for t in each.targets]
            expressions.functions.update(target.name for target in each.targets)
    objectives = {formula_of(each.value, expressions) for each in statements if isinstance(each, st.Objective)}
    objective = objectives.pop() if len(objectives) == 1 else None
    return objective and Mathematics(members, fm.name("u"))(objective)
