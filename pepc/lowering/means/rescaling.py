"""Whether the constants L[l] of the blocks only rescale a spec, so that every L[l] may be taken to be 1.

Divide block l of every point by sqrt(L[l]), and multiply that of every gradient by it. If no condition, no assumption
and not the objective changes by that, then the runs with L are those with ones, and the worst case is the same. This
is the argument of Kamri, Glineur, Hendrickx and Necoara, arXiv:2507.16675, as a dimension analysis of the text.
It goes through every branch, and through each loop until nothing changes. It refuses all that it does not know.
"""

import functools
from collections.abc import Hashable, Sequence
from fractions import Fraction
from typing import NamedTuple

from pepc.errors import PepcError, Span
from pepc.lowering import builtins
from pepc.lowering.inquiries import INQUIRIES
from pepc.lowering.means import dimensions as dm
from pepc.lowering.means.dimensions import CONSTANTS, FIXED, GRADIENT, POINT, UNKNOWN, ZERO, Dimension
from pepc.lowering.step_calls import blamed_on
from pepc.spec import expressions as ex
from pepc.spec import library
from pepc.spec import statements as st

Names = dict[str, Dimension]
_MOST_EXPRESSIONS, _DEEPEST = 50_000, 100
_RESULT = "return value"
"""No spec can bind this name."""
_ROUTINES = frozenset((*builtins.NAMES, *INQUIRIES, "expect", "noise"))


class _Word(NamedTuple):
    """The identity of a string or of `none`. Classes test their options, and only these tests are decided."""

    text: str | None


@functools.lru_cache(maxsize=4)  # A search asks again at each value of its parameters.
def require_rescaling(program: st.Program, name: str) -> None:
    """Raises an error at the first place where the parameter of this name may do more than rescale the blocks."""
    if name not in program.parameters:
        raise PepcError(f"the spec has no parameter {name}")
    analysis = _Analysis(name)
    analysis.run_scope(program.body, analysis.spec, ())
    if program.claim is not None:
        mentioned = [analysis.spec[own] for own in program.claim.names() & analysis.spec.keys()]
        if not all(value.is_fixed or value.kind == "routine" for value in mentioned):
            raise analysis.refusal(program.claim.span)


def _predefined() -> Names:
    routines = {name: Dimension("routine", identity=name) for name in (*_ROUTINES, *library.names())}
    constants = dict.fromkeys(("pi", "block_count", "true", "false"), FIXED)
    return routines | constants | {"none": FIXED._replace(identity=_Word(None))}


def _merged(first: Names, second: Names) -> Names:
    """A run that reads a name which its own path has not bound fails, whatever L is."""
    return first | second | {name: dm.either(first[name], second[name]) for name in first.keys() & second.keys()}


def _identified(value: Dimension) -> Dimension:
    return value._replace(identity=object()) if value == FIXED else value


def _identity(values: Sequence[Dimension]) -> Hashable:
    identities = tuple(value.identity for value in values)
    return None if None in identities else identities


class _Analysis:
    def __init__(self, scales: str) -> None:
        self.scales, self.spec = scales, _predefined()
        self.expressions = self.depth = 0

    def refusal(self, span: Span | None) -> PepcError:
        cause = f"{self.scales} may do more here than rescale the blocks, so its entries must be equal"
        return PepcError(cause, span)

    def run_scope(self, body: Sequence[st.Statement], names: Names, parameters: Sequence[str]) -> None:
        """The interpreter keeps `x` and `x[k]` apart, and this analysis does not: so one scope may not bind both."""
        parts = list(st.walk(tuple(s for s in body if not isinstance(s, st.StepDefinition | st.ClassDefinition))))
        targets = [part for part in parts if isinstance(part, st.Target)]
        binders = st.Param | st.Loop | st.Sample | st.Choose | st.StepDefinition | st.ClassDefinition
        plain = {*parameters, *(part.name for part in (*parts, *body) if isinstance(part, binders))}
        plain |= {name for part in parts if isinstance(part, st.Forall) for name, _ in part.binders}
        plain |= {target.name for target in targets if not target.indices}
        for target in targets:
            if target.indices and target.name in plain:
                raise self.refusal(target.span)
        self.run(body, names)

    def run(self, body: Sequence[st.Statement], names: Names) -> None:
        self.depth += 1
        for statement in body:
            match statement:
                case st.Param(name=name) if name == self.scales:
                    names[name] = CONSTANTS
                case st.Param():  # The caller may set it to anything, so nothing is known of its value.
                    self.fixed([statement.default], names)
                    names[statement.name] = _identified(FIXED)
                case st.Blocks(number=node) | st.Assume(claim=node) | st.Objective(value=node):
                    self.fixed([node], names)
                case st.Require(condition=node):
                    self.fixed([node], names)
                case st.Sample() | st.Choose():
                    self.fixed([part for part in statement if isinstance(part, ex.Step)], names)
                    names[statement.name] = _identified(FIXED)
                case st.Declare(kind="function"):
                    self.membership(statement.membership, names)
                    self.bind(statement.targets, [FIXED] * len(statement.targets), names)
                case st.Unknowns(kind=kind, targets=targets):
                    self.bind(targets, [POINT if kind == "point" else FIXED] * len(targets), names)
                case st.Assign(targets=[_] as targets, value=node):
                    self.bind(targets, [self.of(node, names)], names)
                case st.Assign(targets=targets, value=ex.Items(parts=parts)):
                    self.bind(targets, [self.of(part, names) for part in parts], names)
                case st.Assign(targets=targets, value=node):
                    self.bind(targets, [dm.item_of(self.of(node, names), None)] * len(targets), names)
                case st.Return(value=node):
                    names |= _merged(names, {_RESULT: self.of(node, names)._replace(identity=None)})
                case st.Conditional():
                    self.branch(statement, names)
                case st.Loop(name=name, items=items):
                    self.repeat({name: self.of(items, names)}, statement.body, names)
                case st.Forall(binders=binders, along=along):
                    self.fixed([] if along is None else [along], names)
                    ranges = {name: self.of(own, names) if own else dm.listed(POINT) for name, own in binders}
                    self.repeat(ranges, statement.body, names)
                case st.StepDefinition(unique=False) | st.ClassDefinition():
                    names[statement.name] = Dimension("routine", identity=statement)
                case st.Sufficient() | st.Total():
                    pass
                case _:
                    raise self.refusal(statement.span)
        self.depth -= 1

    def bind(self, targets: Sequence[st.Target], values: Sequence[Dimension], names: Names) -> None:
        for target, value in zip(targets, values):
            if not target.indices:
                names[target.name] = _identified(value)
                continue
            place, table = _identity(self.fixed(target.indices, names)), names.get(target.name, FIXED)
            item = dm.either(table.item, value) if table.kind == "table" and table.item else value
            entries = Dimension("table", item=item, newest=None if place is None else (place, value))
            names[target.name] = UNKNOWN if table == UNKNOWN else entries

    def branch(self, statement: st.Conditional, names: Names) -> None:
        bodies = []
        for condition, body in statement.cases:
            (truth,) = self.fixed([condition], names)
            bodies += [] if truth.identity is False else [body]
            if truth.identity is True:
                break
        else:
            bodies.append(statement.otherwise)
        before, ends = dict(names), []
        for body in bodies:
            self.run(body, names)
            ends.append(dict(names))
            names.clear()
            names |= before
        for end in ends:
            names |= end if end is ends[0] else _merged(names, end)

    def repeat(self, ranges: Names, body: Sequence[st.Statement], names: Names) -> None:
        """Each pass binds new identities, so what is left at the end ties no pass to the block of another."""
        before = None
        while names != before:
            before = dict(names)
            names |= {name: _identified(dm.item_of(items, object())) for name, items in ranges.items()}
            self.run(body, names)
            names |= _merged(before, names)

    def membership(self, node: ex.Step, names: Names) -> None:
        if not isinstance(node, ex.Call):
            raise self.refusal(node.span)
        routine = self.routine(node.parts[0], names)
        if routine == "Separable" and len(node.parts) == 2:
            self.membership(node.parts[1], names)
        elif routine == "BlockSmooth" and [self.of(part, names) for part in node.parts[1:]] == [CONSTANTS]:
            pass  # Its norm(x - y) is between points that differ in one block, which its text says by `along`.
        elif isinstance(routine, st.ClassDefinition):
            self.enter(routine, node, names, dict(self.spec))
        elif routine in library.names() and isinstance(bundled := library.definition(str(routine)), st.ClassDefinition):
            with blamed_on(node.span, True):
                self.enter(bundled, node, names, _predefined())
        else:
            raise self.refusal(node.span)

    def routine(self, head: ex.Step, names: Names) -> Hashable:
        callee = self.of(head, names)
        if callee.kind != "routine" and (not callee.is_fixed or head.tag in _ROUTINES):
            raise self.refusal(head.span)
        return callee.identity if callee.kind == "routine" else None

    def enter(self, routine: st.StepDefinition | st.ClassDefinition, call: ex.Step, names: Names, inner: Names) -> None:
        own = [parameter.name for parameter in routine.parameters]
        passed = {part.tag: part.parts[0] for part in call.parts[1:] if isinstance(part, ex.Keyword)}
        passed |= zip(own, (part for part in call.parts[1:] if not isinstance(part, ex.Keyword)))
        for name, _, default in routine.parameters:
            node, scope = (passed[name], names) if name in passed else (default, inner)
            if node is None:
                raise self.refusal(call.span)
            inner[name] = _identified(self.of(node, scope))
        if isinstance(routine, st.ClassDefinition):
            own.append(routine.subject)
            inner[routine.subject] = FIXED
        inner.pop(_RESULT, None)
        self.run_scope(routine.body, inner, own)

    def fixed(self, nodes: Sequence[ex.Step], names: Names) -> list[Dimension]:
        values = [self.of(node, names) for node in nodes]
        for node, value in zip(nodes, values):
            if not value.is_fixed:
                raise self.refusal(node.span)
        return values

    def of(self, node: ex.Step, names: Names) -> Dimension:
        self.expressions, self.depth = self.expressions + 1, self.depth + 1
        value = UNKNOWN if self.expressions > _MOST_EXPRESSIONS or self.depth > _DEEPEST else self._of(node, names)
        self.depth -= 1
        if value.kind == "unknown":
            raise self.refusal(node.span)
        return value

    def _of(self, node: ex.Step, names: Names) -> Dimension:
        match node:
            case ex.Literal():
                return (FIXED if node.value else ZERO)._replace(identity=("literal", node.value))
            case ex.Text():
                return FIXED._replace(identity=_Word(node.tag))
            case ex.Name():
                value = names.get(node.tag, UNKNOWN)
                return dm.listed(value.item or UNKNOWN) if value.kind == "table" else value
            case ex.Unary():
                return dm.product(FIXED, self.of(node.parts[0], names))
            case ex.Chain():
                return self.chain(node, [self.of(part, names) for part in node.parts])
            case ex.Items():
                return dm.listed(functools.reduce(dm.either, [self.of(part, names) for part in node.parts] or [FIXED]))
            case ex.Generator():
                return self.generator(node, dict(names))
            case ex.Index(parts=[base, *parts]):
                indices = self.fixed(parts, names)
                table = names.get(base.tag, UNKNOWN) if isinstance(base, ex.Name) else UNKNOWN
                if table.kind == "table" and table.item:
                    return table.newest[1] if table.newest and table.newest[0] == _identity(indices) else table.item
                return functools.reduce(dm.item_of, [index.identity for index in indices], self.of(base, names))
            case ex.Call():
                routine = self.routine(node.parts[0], names)
                if isinstance(routine, st.StepDefinition):
                    self.enter(routine, node, names, inner := dict(self.spec))
                    return inner.get(_RESULT, FIXED)
                return _called(routine, [self.of(part, names) for part in node.parts[1:]])
        return UNKNOWN

    def chain(self, node: ex.Step, operands: list[Dimension]) -> Dimension:
        symbols, identities = node.tag.split(), _identity(operands)
        if symbols in (["=="], ["!="]) and all(isinstance(operand.identity, _Word) for operand in operands):
            return FIXED._replace(identity=(operands[0].identity == operands[1].identity) == (symbols == ["=="]))
        if all(operand.is_fixed for operand in operands):
            return FIXED._replace(identity=identities and (node.tag, identities))
        if set(symbols) <= {"*", "/"}:
            factors = (dm.power(own, -1) if symbol == "/" else own for symbol, own in zip(symbols, operands[1:]))
            return functools.reduce(dm.product, factors, operands[0])
        if symbols == ["^"] and isinstance(node.parts[1], ex.Literal):
            return dm.power(operands[0], node.parts[1].value)
        common = functools.reduce(dm.either, operands)
        if (common.kind, node.tag) in (("vector", "=="), ("number", "<"), ("number", ">")):
            return FIXED  # Only known numbers have a strict order.
        return common if common.kind in ("number", "vector", "list") and set(symbols) <= {"+", "-"} else UNKNOWN

    def generator(self, node: ex.Step, names: Names) -> Dimension:
        element, *clauses = node.parts
        for clause in clauses:
            items, position = self.of(clause.parts[0], names), object()
            start = clause.parts[0].parts[0] if clause.parts[0].tag == ".." else None
            counts = isinstance(clause.parts[0], ex.Chain) and isinstance(start, ex.Literal) and start.value == 1
            own = FIXED._replace(identity=position) if counts else _identified(dm.item_of(items, position))
            names[clause.tag] = own
            self.fixed(clause.parts[1:], names)
        value = self.of(element, names)
        if value.kind == "number" and value.block is position and len(clauses) == len(clause.parts) == 1:
            return Dimension("weights", value.degree)
        return dm.listed(value)


def _called(routine: Hashable, arguments: list[Dimension]) -> Dimension:
    """A built-in function or a bundled step by its name, or a function of the spec for None."""
    first, *rest = arguments or [UNKNOWN]
    at_point = bool(rest) and first.is_fixed and dm.either(rest[0], POINT) == POINT
    match routine, rest:
        case None, []:
            return FIXED if dm.either(first, POINT) == POINT else UNKNOWN
        case "grad" | "found_grad", [_, *block] if at_point and all(own.is_fixed for own in block):
            return GRADIENT._replace(block=block[0].identity if block else None)
        case "prox", [_, size, block] if at_point and block.is_fixed and size[:3] == ("number", -1, block.identity):
            return POINT
        case "argmin", [_, block] if at_point and block.is_fixed:
            return POINT
        case "block", [block] if first.kind == "vector" and block.is_fixed:
            return first._replace(block=block.identity)
        case "dot", [second] if first.kind == second.kind == "vector":
            return dm.number(first.degree + second.degree, second.block if first.block is None else first.block)
        case "norm", [] if first.kind == "vector":
            return dm.number(first.degree, first.block)
        case "norm" | "dualnorm", [weights] if first.kind == "vector" and (
            weights.is_fixed or weights.kind == "weights"
        ):
            return dm.number(first.degree + weights.degree / (2 if routine == "norm" else -2), first.block)
        case "minimizer", [] if first.is_fixed:
            return POINT
        case "points" | "stationary", [] if first.is_fixed:
            return dm.listed(POINT)
        case "expect", []:
            return dm.anywhere(first)
        case "sqrt", []:
            return dm.power(first, Fraction(1, 2))
        case "len", []:
            return FIXED
        case "sum", [] if first.kind == "list":
            return dm.item_of(first, None)
    of_numbers = ("exp", "log", "floor", "ceil", "sin", "cos", "abs", "sum", "min", "max", "all", "any", "mixture")
    is_plain = routine in (*of_numbers, "permutations", "component")
    return FIXED if is_plain and all(own.is_fixed for own in arguments) else UNKNOWN
