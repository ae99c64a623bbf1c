"""A dimension analysis of a spec, with its classes and steps.

Each name has one unit, an unknown exponent. Each sum, comparison and call gives linear equations between them. Take
any solution and any c > 0, multiply each number and vector by c to the power of its unit, and rescale each function
to match. Then each line holds as it did, so runs become runs. The analysis refuses all that it does not know.
"""

import functools
from collections.abc import Collection, Hashable, Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from pepc.ir.elimination import Elimination
from pepc.ir.numbers import Number, accumulate
from pepc.lowering import builtins
from pepc.lowering.inquiries import INQUIRIES
from pepc.spec import expressions as ex
from pepc.spec import library
from pepc.spec import statements as st

Unit = dict[Hashable, Number]
"""A linear form. Its keys are whole numbers for unknowns, and names for the symbols that the others are measured in."""
_MOST_EXPRESSIONS, _DEEPEST = 50_000, 100
_RESULT = "return value"
_OF_PURE_NUMBERS = ("exp", "log", "floor", "ceil", "sin", "cos", "all", "any")
_OF_ONE_UNIT = ("abs", "sum", "min", "max", "mixture", "permutations", "expect", "total_part")
_COMPARISONS = {"<=", ">=", "==", "!=", "<", ">"}


class NoUnits(Exception):
    """The analysis does not know a construct of the spec."""


class Quantity(NamedTuple):
    """A number, a vector, or a list of such with one unit."""

    unit: Unit
    word: str | None = None
    """A string that is known. Steps test their options, and only these tests are decided."""


class Map(NamedTuple):
    """A function or an operator, or a list of such."""

    point: Unit
    gradient: Unit
    adjoint_point: Unit
    is_operator: bool | None
    """None after a `+` of both kinds, which gives an operator or joins two lists."""
    is_indicator: bool = False


class Results(NamedTuple):
    """What a step returns side by side."""

    values: tuple[Quantity | Map, ...]


Value = Quantity | Map | Results | st.StepDefinition | st.ClassDefinition
PURE = Quantity({})


def combined(*terms: tuple[int | Fraction, Unit]) -> Unit:
    total: Unit = {}
    for factor, unit in terms:
        for key, exponent in unit.items() if factor else ():
            accumulate(total, key, factor * exponent)
    return total


class _Scope(NamedTuple):
    own: dict[str, Value]
    outer: dict[str, Value]
    """The names of the spec, for its own steps and classes."""
    subject: Map | None = None
    binders: frozenset[str] = frozenset()
    """The names of the generators and of the `forall` around."""


class Units:
    def __init__(self, program: st.Program, ranging: Collection[str], levels: Sequence[ex.Step]) -> None:
        """`levels` are literals that may have a unit. So may a factor before the value of each parameter."""
        self._equations = Elimination[Hashable]()
        self._unknowns = self._expressions = self._depth = 0
        self._ranging, self._spec = ranging, _Scope({}, {})
        self._repeated = _Scope({}, {})
        """The arguments and results of the calls that repeat their result for equal arguments."""
        self._shadowing: list[tuple[str, Value]] = []
        """What a step binds only on some paths, under a name that the spec had not bound yet."""
        self._reads_found_gradients = any(map(_may_read_found_gradients, st.walk(program.body)))
        self._source = program.source
        self._tables = {part.name for part in st.walk(program.body) if isinstance(part, st.Target) and part.indices}
        self.levels = {level.span: self._fresh() for level in levels}
        self.factors: dict[str, Unit] = {}
        self.objective = self._fresh()
        self._run(program.body, self._spec, False)

    def of_name(self, name: str) -> Unit | None:
        """None if the spec does not bind it to a quantity."""
        value = self._spec.own.get(name)
        return value.unit if isinstance(value, Quantity) else None

    def is_bound(self, name: str) -> bool:
        return name in self._spec.own

    def settle(self, unit: Unit, wanted: Unit) -> bool:
        """Makes it so, unless the unit is determined already."""
        row = self._equations.reduced(combined((1, unit), (-1, wanted)))
        pivot = next((key for key in row if isinstance(key, int)), None)
        if pivot is not None:
            self._equations.solve(row, pivot)
        return pivot is not None

    def degrees(self, unit: Unit) -> dict[str, Fraction]:
        """Its exponent of each symbol. The unknowns that are still free are 0."""
        row = self._equations.reduced(dict(unit))
        return {key: Fraction(exponent) for key, exponent in row.items() if isinstance(key, str)}

    def _fresh(self) -> Unit:
        self._unknowns += 1
        return {self._unknowns: 1}

    def _single(self, value: Value) -> Quantity | Map:
        if isinstance(value, Results):
            return self._common(value.values)
        if not isinstance(value, Quantity | Map):
            raise NoUnits
        return value

    def _unit(self, value: Value) -> Unit:
        if not isinstance(single := self._single(value), Quantity):
            raise NoUnits
        return single.unit

    def _same(self, first: Quantity | Map, second: Quantity | Map, is_sum: bool = False) -> Quantity | Map:
        if isinstance(first, Quantity) and isinstance(second, Quantity):
            self.settle(first.unit, second.unit)
            return Quantity(first.unit)
        if isinstance(first, Quantity) or isinstance(second, Quantity):
            raise NoUnits
        if (first.is_operator is False) != (second.is_operator is False) and not is_sum:
            raise NoUnits
        for one, other in zip(first[:3], second[:3]):
            self.settle(one, other)
        is_operator = first.is_operator if first.is_operator == second.is_operator else None
        return Map(*first[:3], is_operator, first.is_indicator and second.is_indicator)

    def _common(self, values: Iterable[Value], is_sum: bool = False) -> Quantity | Map:
        first, *others = [self._single(value) for value in values] or [Quantity(self._fresh())]
        return functools.reduce(lambda a, b: self._same(a, b, is_sum), others, _unworded(first))

    def _pure(self, nodes: Iterable[ex.Step], scope: _Scope) -> Quantity:
        self._common([PURE, *(self._of(node, scope) for node in nodes)])
        return PURE

    def _bind(self, name: str, value: Value, scope: _Scope, is_nested: bool) -> None:
        """A binding that `is_nested` in a branch or a loop may not happen, and then the name is that of the spec."""
        if _is_predefined(name):
            raise NoUnits
        earlier = scope.own.get(name) or (scope.outer.get(name) if is_nested else None)
        if earlier is None:
            is_whole = name == _RESULT or scope is self._repeated or not isinstance(value, Results)
            scope.own[name] = value if is_whole else self._single(value)
            self._shadowing += [(name, scope.own[name])] if is_nested and scope.outer is self._spec.own else []
        else:
            scope.own[name] = self._merged(earlier, value)

    def _merged(self, earlier: Value, value: Value) -> Value:
        """What was read of the earlier value, perhaps in an earlier pass of a loop, must stay true."""
        if isinstance(earlier, Results) and isinstance(value, Results) and len(earlier.values) == len(value.values):
            return Results(tuple(self._single(self._merged(*pair)) for pair in zip(earlier.values, value.values)))
        old = self._single(earlier)
        merged = self._same(old, self._single(value))
        if (isinstance(old, Quantity) and old.word is not None) or (isinstance(old, Map) and old != merged):
            raise NoUnits
        return merged

    def _run(self, statements: Sequence[st.Statement], scope: _Scope, is_nested: bool) -> None:
        self._depth += 1
        for statement in statements:
            self._statement(statement, scope, is_nested)
        self._depth -= 1

    def _statement(self, statement: st.Statement, scope: _Scope, is_nested: bool) -> None:
        match statement:
            case st.Param(name=name) if name in self._ranging:
                self._bind(name, Quantity(self._fresh()), scope, is_nested)
            case st.Param(name=name, default=ex.Text() as default):
                self._bind(name, self._of(default, scope), scope, is_nested)
            case st.Param(name=name, default=default):
                self.factors[name] = self._fresh()
                unit = combined((1, self.factors[name]), (1, self._unit(self._of(default, scope))))
                self._bind(name, Quantity(unit), scope, is_nested)
            case st.Blocks(number=number):
                self._pure([number], scope)
            case st.Declare(kind=kind, targets=targets, membership=membership):
                members = [Map(self._fresh(), self._fresh(), self._fresh(), kind == "operator") for _ in targets]
                self._assign(targets, [self._member(own, membership, scope) for own in members], scope, is_nested)
            case st.Unknowns(targets=targets):
                self._assign(targets, [Quantity(self._fresh()) for _ in targets], scope, is_nested)
            case st.Assign(targets=[target], value=node):
                self._assign([target], [self._of(node, scope)], scope, is_nested)
            case st.Assign(targets=targets, value=node):
                value = self._side_by_side(node, scope)
                values = value.values if isinstance(value, Results) else [value] * len(targets)
                self._assign(targets, values, scope, is_nested)
            case st.Return(value=node):
                self._bind(_RESULT, self._side_by_side(node, scope), scope, False)
            case st.Assume(claim=node) | st.Require(condition=node):
                self._of(node, scope)
            case st.Objective(value=node):
                self.settle(self.objective, self._unit(self._of(node, scope)))
            case st.Sample(name=name, options=options) | st.Choose(name=name, options=options):
                if isinstance(statement, st.Sample) and statement.weights is not None:
                    self._unit(self._of(statement.weights, scope))  # Only their proportions count.
                self._bind(name, self._of(options, scope), scope, is_nested)
            case st.Loop():
                self._loop(statement, scope)
            case st.Conditional():
                self._branches(statement, scope)
            case st.Forall():
                self._forall(statement, scope)
            case st.StepDefinition(name=name) | st.ClassDefinition(name=name):
                self._bind(name, statement, scope, is_nested)
            case st.Sufficient() | st.Total():
                pass
            case _:
                raise NoUnits

    def _loop(self, statement: st.Loop, scope: _Scope) -> None:
        self._bind(statement.name, self._of(statement.items, scope), scope, True)
        known = len(self._shadowing)
        self._run(statement.body, scope, True)
        for name, value in self._shadowing[known:]:
            if name in self._spec.own:  # From the second pass on, the step may read that one.
                self._merged(value, self._spec.own[name])

    def _assign(self, targets: Sequence[st.Target], values: Sequence[Value], scope: _Scope, is_nested: bool) -> None:
        if len(targets) != len(values):
            raise NoUnits
        for target, value in zip(targets, values):
            self._pure(target.indices, scope)
            value = _unworded(self._single(value)) if target.indices else value
            # An entry leaves the other entries of its name as they are.
            self._bind(target.name, value, scope, is_nested or bool(target.indices))

    def _side_by_side(self, node: ex.Step, scope: _Scope) -> Value:
        if isinstance(node, ex.Items):
            return Results(tuple(self._single(self._of(part, scope)) for part in node.parts))
        return self._of(node, scope)

    def _branches(self, statement: st.Conditional, scope: _Scope) -> None:
        for test, body in statement.cases:
            self._of(test, scope)
            sides = [self._of(side, scope) for side in test.parts] if test.tag == "==" else []
            words = [side.word for side in sides if isinstance(side, Quantity) and side.word is not None]
            if len(words) < 2 or words[0] == words[1]:
                self._run(body, scope, True)
            if len(words) == 2 and words[0] == words[1]:
                return
        self._run(statement.otherwise, scope, True)

    def _forall(self, statement: st.Forall, scope: _Scope) -> None:
        self._pure([] if statement.along is None else [statement.along], scope)
        points: dict[str, Value] = {}
        for name, among in statement.binders:
            domain = scope.subject if among is None else self._of(among, scope)
            if domain is None or _is_predefined(name):
                raise NoUnits
            points[name] = Quantity(domain.point if isinstance(domain, Map) else self._unit(domain))
        inner = scope._replace(own=scope.own | points, binders=scope.binders | {*points})
        self._run(statement.body, inner, True)
        for name in inner.own.keys() - points.keys() - scope.own.keys():
            scope.own[name] = inner.own[name]

    def _member(self, subject: Map, node: ex.Step, scope: _Scope) -> Map:
        if not isinstance(node, ex.Call) or not isinstance(node.parts[0], ex.Name):
            raise NoUnits
        name = node.parts[0].tag
        if name == "Separable" and len(node.parts) == 2:
            return self._member(subject, node.parts[1], scope)
        definition = library.definition(name) if name in library.names() else self._of(node.parts[0], scope)
        if not isinstance(definition, st.ClassDefinition) or _is_predefined(definition.subject):
            raise NoUnits
        inner = self._entered(definition, node, scope)._replace(subject=subject)
        inner.own[definition.subject] = subject
        self._run(definition.body, inner, False)
        return subject._replace(is_indicator=name == "Indicator")

    def _entered(self, routine: st.StepDefinition | st.ClassDefinition, call: ex.Step, scope: _Scope) -> _Scope:
        inner = _Scope({}, {} if routine.name in library.names() else self._spec.own)
        passed = {part.tag: part.parts[0] for part in call.parts[1:] if isinstance(part, ex.Keyword)}
        positional = (part for part in call.parts[1:] if not isinstance(part, ex.Keyword))
        passed |= zip((parameter.name for parameter in routine.parameters), positional)
        for name, _, default in routine.parameters:
            node, place = (passed[name], scope) if name in passed else (default, inner)
            if node is None:
                raise NoUnits
            self._bind(name, self._of(node, place), inner, False)
        return inner

    def _of(self, node: ex.Step, scope: _Scope) -> Value:
        self._expressions, self._depth = self._expressions + 1, self._depth + 1
        if self._expressions > _MOST_EXPRESSIONS or self._depth > _DEEPEST:
            raise NoUnits
        value = self._expression(node, scope)
        self._depth -= 1
        return value

    def _expression(self, node: ex.Step, scope: _Scope) -> Value:
        match node:
            case ex.Literal():
                return Quantity(self.levels.get(node.span, {}) if node.value else self._fresh())
            case ex.Text():
                return Quantity({}, node.tag)
            case ex.Name(tag="none"):
                return Quantity(self._fresh())
            case ex.Name(tag="pi" | "true" | "false" | "block_count"):
                return PURE
            case ex.Name(tag=name) if name in scope.own or name in scope.outer:
                return scope.own[name] if name in scope.own else scope.outer[name]
            case ex.Unary():
                value = self._single(self._of(node.parts[0], scope))
                return value._replace(is_indicator=False) if isinstance(value, Map) else value
            case ex.Items():
                return self._common(self._of(part, scope) for part in node.parts)
            case ex.Index():
                return self._entry(node, scope)
            case ex.Generator():
                return self._generated(node, scope)
            case ex.Chain():
                return self._chain(node, scope)
            case ex.Call():
                return self._call(node, scope)
        raise NoUnits

    def _entry(self, node: ex.Step, scope: _Scope) -> Value:
        """`x[k]` may be an entry of the spec's x, even where a step has an x of its own."""
        base, *indices = node.parts
        self._pure(indices, scope)
        values = [self._of(base, scope)]
        if isinstance(base, ex.Name) and base.tag in self._tables and node.span.source == self._source:
            if base.tag in scope.binders:
                raise NoUnits
            values += [scope.outer[base.tag]] if base.tag in scope.outer else []
        return self._common(values)

    def _generated(self, node: ex.Step, scope: _Scope) -> Value:
        element, *clauses = node.parts
        for clause in clauses:
            if _is_predefined(clause.tag):
                raise NoUnits
            item = self._single(self._of(clause.parts[0], scope))
            scope = scope._replace(own=scope.own | {clause.tag: item}, binders=scope.binders | {clause.tag})
            self._pure(clause.parts[1:], scope)
        return self._common([self._of(element, scope)])

    def _chain(self, node: ex.Step, scope: _Scope) -> Value:
        symbols = node.tag.split()
        if symbols == ["^"] and (exponent := _rational(node.parts[1])) is not None:
            return Quantity(combined((exponent, self._unit(self._of(node.parts[0], scope)))))
        if {*symbols} <= {"+", "-"}:
            total = self._common((self._of(part, scope) for part in node.parts), is_sum=True)
            return total._replace(is_indicator=False) if isinstance(total, Map) else total
        if {*symbols} <= _COMPARISONS:
            self._common(self._of(part, scope) for part in node.parts)
            return PURE
        if not {*symbols} <= {"*", "/"}:
            return self._pure(node.parts, scope)
        signed = [
            (-1 if symbol == "/" else 1, self._single(self._of(part, scope)))
            for symbol, part in zip(["*", *symbols], node.parts)
        ]
        unit = combined(*((sign, own.gradient if isinstance(own, Map) else own.unit) for sign, own in signed))
        match [(sign, own) for sign, own in signed if isinstance(own, Map)]:
            case []:
                return Quantity(unit)
            case [(1, function)]:
                return function._replace(gradient=unit, is_indicator=False)
        raise NoUnits

    def _call(self, node: ex.Step, scope: _Scope) -> Value:
        head, *arguments = node.parts
        name = head.tag if isinstance(head, ex.Name) and _is_predefined(head.tag) else None
        if name is not None and name not in library.names():
            values = [self._single(self._of(part, scope)) for part in arguments]
            if name in builtins.SOLUTIONS:
                self._bind(f"call at {node.span.start}", Results(tuple(values)), self._repeated, False)
            return self._built_in(name, values)
        callee = self._of(head, scope) if name is None else library.definition(name)
        if isinstance(callee, Map) and callee.is_operator is not None and len(arguments) == 1:
            self.settle(callee.point, self._unit(self._of(arguments[0], scope)))
            return Quantity(callee.gradient if callee.is_operator else _value_unit(callee))
        if not isinstance(callee, st.StepDefinition):
            raise NoUnits
        inner = self._entered(callee, node, scope)
        onto = inner.own["h"] if name == "project" else None
        if isinstance(onto, Map) and onto.is_indicator and not self._reads_found_gradients:
            # A projection is a proximal step of any size, so the size 1 in its definition has no bearing.
            self._same(PURE, self._single(inner.own["l"]))
            return self._same(Quantity(onto.point), self._single(inner.own["x"]))
        passed = dict(inner.own)
        self._run(callee.body, inner, False)
        result = inner.own.get(_RESULT, PURE)
        for part, value in (passed | {_RESULT: result}).items() if callee.unique and name is None else ():
            self._bind(f"{part} of {callee.name}", value, self._repeated, False)
        return result

    def _built_in(self, name: str, arguments: list[Quantity | Map]) -> Value:
        half = Fraction(1, 2)
        match name, arguments:
            case "grad" | "found_grad", [Map() as function, Quantity(unit=point), *block]:
                self.settle(function.point, point)
                self._common([PURE, *block])
                return Quantity(function.gradient)
            case "known_value", [Map() as function, Quantity(unit=point)]:
                self.settle(function.point, point)
                return Quantity(_value_unit(function))
            case "block" | "component", [whole, block]:
                self._same(PURE, block)
                return whole
            case "dot", [Quantity(unit=first), Quantity(unit=second)]:
                return Quantity(combined((1, first), (1, second)))
            case "norm", [Quantity(unit=vector)]:
                return Quantity(vector)
            case "norm" | "dualnorm", [Quantity(unit=vector), Quantity(unit=weights)]:
                return Quantity(combined((1, vector), (half if name == "norm" else -half, weights)))
            case "sqrt" | "noise", [Quantity(unit=square)]:
                return Quantity(combined((half, square)))
            case "minimizer" | "zero" | "points" | "stationary" | "lowest", [Map(point=point)]:
                return Quantity(point)
            case "fixed_point", [Map(point=point, gradient=image)]:
                return self._same(Quantity(point), Quantity(image))
            case "adjoint", [Map(point=point, gradient=image, adjoint_point=dual)]:
                return Map(dual, combined((1, image), (-1, point), (1, dual)), point, True)
            case "conjugate", [Map(point=point, gradient=gradient)]:
                return Map(gradient, point, self._fresh(), False)
            case "len" | "unconstrained", [_]:
                return PURE
        if name in _OF_ONE_UNIT:
            return self._common(arguments)
        if name in _OF_PURE_NUMBERS:
            return self._common([PURE, *arguments])
        raise NoUnits


def _unworded(value: Quantity | Map) -> Quantity | Map:
    return Quantity(value.unit) if isinstance(value, Quantity) else value


def _may_read_found_gradients(part: object) -> bool:
    """A class does so where it ranges over the points of another function."""
    if isinstance(part, st.Forall):
        return any(among is not None for _, among in part.binders)
    return isinstance(part, ex.Step) and bool(part.names() & {"found_grad", "points"})


def _value_unit(function: Map) -> Unit:
    return combined((1, function.point), (1, function.gradient))


def _is_predefined(name: str) -> bool:
    words = ("expect", "pi", "none", "true", "false", "block_count")
    return name in builtins.NAMES or name in INQUIRIES or name in words or name in library.names()


def _rational(node: ex.Step) -> Fraction | None:
    """The value of an exponent such as 2, -1 or 1/2."""
    if isinstance(node, ex.Literal):
        return Fraction(node.value)
    parts = list(map(_rational, node.parts))
    if isinstance(node, ex.Unary) and node.tag == "-" and parts[0] is not None:
        return -parts[0]
    if isinstance(node, ex.Chain) and node.tag == "/" and parts[0] is not None and parts[1]:
        return parts[0] / parts[1]
    return None
