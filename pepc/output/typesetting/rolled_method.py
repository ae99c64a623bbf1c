"""A spec as definitions and hypotheses with its horizon as a letter, for a theorem that no single run can state.

A program gives a name one value after another, and mathematics gives it one. So this takes only specs in which each
name surely has one value, or one for each pass of a loop. For any other it raises `NoNotation`.
"""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from pepc.checker.general.spec_listing import spelled
from pepc.checker.passages import Passage
from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.statement import Declaration
from pepc.lowering.builtins import NAMES, SOLUTIONS
from pepc.output.typesetting.counts import Affine, Counts
from pepc.output.typesetting.display_formulas import DOTS, SPACE, call, entry, fenced, listed, related, series
from pepc.output.typesetting.own_classes import OwnClass
from pepc.output.typesetting.paper_expressions import NoNotation, PaperExpressions
from pepc.spec import expressions as ex
from pepc.spec import library
from pepc.spec import statements as st

_REALS = fm.name("ℝ")
_LARGEST_SUM, _FEW = 60, 3
_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


class Rebound(NamedTuple):
    """A plain name that a loop binds at each pass."""

    loop: st.Loop
    first: int
    """The index of its first value."""
    lead: int
    """1 if it has a value before the loop, so that pass k gives it the value k + 1; otherwise 0."""


class FreeList(NamedTuple):
    """A parameter that may be any list of positive numbers."""

    name: str
    length: ex.Step


class _Loop(NamedTuple):
    statement: st.Loop
    name: str
    first: Formula
    last: Formula
    start: int | None
    end: int | None
    """`first` and `last`, if they are known numbers."""


class _Index(NamedTuple):
    """The values that one index of an assignment takes. An end that is not a known count is None."""

    least: Affine | None
    most: Affine | None
    loop: str | None

    def is_below(self, other: "_Index") -> bool:
        return self.most is not None and other.least is not None and self.most.is_below(other.least)


class Method:
    def __init__(
        self,
        program: st.Program,
        given: Mapping[str, ex.Step],
        ranging: Sequence[str],
        horizon: tuple[str, int] | None = None,
        free_list: FreeList | None = None,
    ) -> None:
        """`horizon` has its name and its least value."""
        self.constants: list[Formula] = []
        self.blocks: Formula = fm.number(1)
        self.declarations: list[tuple[Declaration, Formula | None]] = []
        """Each with the range of its indices."""
        self.points: list[Formula] = []
        self.scalars: list[Formula] = []
        self.definitions: list[Formula] = []
        self.hypotheses: list[Formula] = []
        self.objective: Formula | None = None
        self.has_draws = False
        self.rebound: dict[str, Rebound] = {}
        self.expressions = self._new_expressions()
        self._given, self._free_list = given, free_list
        self._ranging = [*ranging, free_list.name] if free_list else ranging
        self._counts = Counts(horizon)
        self._loops: list[_Loop] = []
        self._entries: dict[str, list[tuple[_Index, ...]]] = {}
        self._bound: set[str] = set()
        self._classes: dict[str, OwnClass] = {}
        self._words = set(re.findall(r"\w+", program.source.text))
        self._tests: list[Formula] = []
        """What holds in the branch that is being read."""
        self._starts = _starts(program.body, self.expressions)
        self._run(program.body)

    def _new_expressions(self) -> PaperExpressions:
        return PaperExpressions(is_closed=True)

    def randomness(self) -> list[Passage]:
        """What the definitions leave unsaid about their draws."""
        return [Passage(("Each draw is independent of all that is defined before it.",))] if self.has_draws else []

    def _run(self, statements: Sequence[st.Statement]) -> None:
        for statement in statements:
            if not (read := getattr(self, f"_{type(statement).__name__.lower()}", None)):
                raise NoNotation
            read(statement)

    def _ranges(self) -> Formula | None:
        passes = (
            loop.first if loop.first is loop.last else series(loop.first, DOTS, loop.last) for loop in self._loops
        )
        ranges = [related(fm.name(loop.name), "=", own) for loop, own in zip(self._loops, passes)]
        ranges += [fm.phrase("if ", *listed([(test,) for test in self._tests], " and "))] if self._tests else []
        return series(*ranges) if ranges else None

    def _qualified(self, line: Formula) -> Formula:
        return fm.node("qualified", line, ranges) if (ranges := self._ranges()) else line

    def _new(self, target: st.Target) -> Formula:
        """What stands for the value that the target gets now."""
        name, meanings = target.name, self.expressions.meanings
        if name in NAMES or name in library.names() or name in (self._bound if target.indices else self._entries):
            raise NoNotation
        if target.indices:
            return self._new_entry(target)
        indices = [fm.name(loop.name) for loop in self._loops]
        if name in self._starts and name not in self._bound and not indices:
            indices = [fm.number(self._starts[name].first)]
        elif name in self._bound and name not in self.rebound and self._is_carried(name):
            indices = [fm.total([*indices, fm.number(1)])]
        elif name in self._bound or name in meanings:
            raise NoNotation
        self._bound.add(name)
        if len(self._loops) == 1 and (loop := self._loops[0]).start is not None:
            self.rebound[name] = Rebound(loop.statement, loop.start, int(name in self._starts))
        meanings[name] = entry(name, *indices)
        return meanings[name]

    def _is_carried(self, name: str) -> bool:
        return len(self._loops) == 1 and name in self._starts and self._starts[name].loop is self._loops[0].statement

    def _new_entry(self, target: st.Target) -> Formula:
        """No two passes, and no two statements, may write the same entry."""
        indices, others = tuple(map(self._index, target.indices)), self._entries.setdefault(target.name, [])
        is_apart = all(any(a.is_below(b) or b.is_below(a) for a, b in zip(indices, other)) for other in others)
        if not is_apart or {loop.name for loop in self._loops} - {index.loop for index in indices}:
            raise NoNotation
        others.append(indices)
        self.expressions.sequences.add(target.name)
        return entry(target.name, *map(self.expressions, target.indices))

    def _index(self, node: ex.Step) -> _Index:
        """A count, perhaps plus or minus the index of a loop."""
        is_sum = isinstance(node, ex.Chain) and {*node.tag.split()} <= {"+", "-"}
        ends: list[Affine | None] = [Affine(Fraction(0))] * 2
        own = None
        for symbol, term in zip(["+", *node.tag.split()], node.parts) if is_sum else [("+", node)]:
            sign = 1 if symbol == "+" else -1
            loop = next((loop for loop in self._loops if isinstance(term, ex.Name) and loop.name == term.tag), None)
            added = [self._counts.affine(end) for end in (loop.statement.items.parts[::sign] if loop else (term, term))]
            if (loop and own) or (not loop and added[0] is None):
                return _Index(None, None, None)
            ends = [end and more and end.plus(more, sign) for end, more in zip(ends, added)]
            own = loop.name if loop else own
        return _Index(ends[0], ends[1], own)

    def _param(self, statement: st.Param) -> None:
        node = self._given.get(statement.name, statement.default)
        if statement.name not in self._ranging:
            self._counts.define(statement.name, node)
            self.expressions.note_depth(statement.name, self.expressions.depth(node))
        value = None if statement.name in self._ranging else self.expressions(node)
        count = None if value is None else self.expressions.count(node)
        name = self._new(st.Target(statement.span, statement.name))
        if name != fm.name(statement.name):
            raise NoNotation
        if value and value.operation == "literal":
            self.expressions.meanings[statement.name] = value
        elif value:
            self.constants.append(related(name, "=", value))
        self.expressions.counts |= {} if count is None else {statement.name: count}
        if value and value.operation == "list":
            self.expressions.lengths[statement.name] = len(value.parts)
        if self._free_list and self._free_list.name == statement.name:
            self.expressions.note_depth(statement.name, 1)
            length = self.expressions.count(self._free_list.length)
            places = [fm.number(1), DOTS, self.expressions(self._free_list.length)]
            places = list(map(fm.number, range(1, length + 1))) if length and length <= _FEW else places
            entries = (DOTS if place == DOTS else entry(statement.name, place) for place in places)
            self.constants.append(related(series(*entries), ">", fm.number(0)))

    def _blocks(self, statement: st.Blocks) -> None:
        count = self.expressions.count(statement.number)
        self.blocks = self.expressions(statement.number) if count is None else fm.number(count)

    def _classdefinition(self, statement: st.ClassDefinition) -> None:
        read = {name for part in st.walk(statement.body) if isinstance(part, ex.Step) for name in part.names()}
        own = {statement.subject, *(parameter.name for parameter in statement.parameters)}
        own |= {name for part in st.walk(statement.body) if isinstance(part, st.Forall) for name, _ in part.binders}
        if self._loops or statement.name in (*self._classes, *library.names()) or read & {*self._starts} - own:
            raise NoNotation
        self._classes[statement.name] = OwnClass(statement, self.expressions, self._words)

    def class_of(self, declaration: Declaration) -> st.ClassDefinition:
        membership = declaration.membership.parts[1] if declaration.is_separable else declaration.membership
        name = membership.parts[0].datum
        definition = library.definition(name) if declaration.is_bundled else self._classes[name].definition
        assert isinstance(definition, st.ClassDefinition), "the spec has run"
        return definition

    def _declare(self, statement: st.Declare) -> None:
        node = statement.membership
        own = self._classes.get(node.parts[0].tag) if isinstance(node, ex.Call) else None
        arguments = own.arguments(node) if own else {}
        membership = call(fm.literal(own.definition.name), *arguments.values()) if own else self.expressions(node)
        inner = membership.parts[1] if membership.parts[:1] == (fm.literal("Separable"),) else membership
        if not own and (inner.operation != "call" or inner.parts[0].datum not in library.names()):
            raise NoNotation
        for target in statement.targets:
            if self._loops and not target.indices:
                raise NoNotation
            declaration = Declaration(self._new(target), statement.kind == "operator", membership, own is None)
            trait = self.class_of(declaration).trait
            declaration = declaration._replace(trait=(trait or "").replace("_", "-")) if own else declaration
            self.declarations.append((declaration, self._ranges()))
            self.expressions.functions.add(target.name)
            self.expressions.operators |= {target.name} if declaration.is_operator else set()
            self.expressions.set_valued |= set() if trait else {target.name}
            for condition, points in own.conditions(declaration.name, arguments) if own else ():
                places = series(points, ranges) if (ranges := self._ranges()) else points
                self.hypotheses.append(fm.node("qualified", condition, places))

    def _unknowns(self, statement: st.Unknowns) -> None:
        space, taken = (SPACE, self.points) if statement.kind == "point" else (_REALS, self.scalars)
        names = list(map(self._new, statement.targets))
        if self._loops or self.has_draws:
            self.definitions.append(self._qualified(related(series(*names), "in", space)))
        else:
            taken += names

    def _assign(self, statement: st.Assign) -> None:
        node, targets = statement.value, statement.targets
        if isinstance(node, ex.Call) and node.parts[0].tag in SOLUTIONS and len(targets) == 1 and len(node.parts) == 2:
            return self._solution(targets[0], node.parts[0].tag, self.expressions(node.parts[1]))
        first = targets[0]
        is_bound_once = not (first.indices or self._loops or first.name in self._starts)
        is_plain = len(targets) == 1 and is_bound_once
        if is_plain:
            self._counts.define(targets[0].name, node)
        depth = self.expressions.depth(node) - (1 if len(targets) > 1 else 0)  # Unpacking takes one list away.
        for target in targets:
            self.expressions.note_depth(target.name, depth, bool(target.indices))
        if is_plain and isinstance(node, ex.Generator) and self.expressions.count_from(node) not in (1, None):
            return self._entries_of(targets[0], node)
        value = self.expressions(node)
        if self.expressions.has_function(value):
            if not is_plain or value.size > _LARGEST_SUM:
                raise NoNotation
            self._new(targets[0])
            self.expressions.meanings[targets[0].name] = value
        elif is_plain and isinstance(node, ex.Call) and value.operation == "number":
            self.constants.append(related(self._new(first), "=", value))  # A length, which may count the blocks.
        elif len(targets) > 1 and value.operation == "list":
            pairs = zip(map(self._new, targets), value.parts)
            self.definitions += [self._qualified(related(series(name), "=", part)) for name, part in pairs]
        else:
            self.definitions.append(self._qualified(related(series(*map(self._new, targets)), "=", value)))
        return None

    def _entries_of(self, target: st.Target, items: ex.Step) -> None:
        """A list counts from 1, wherever the range starts that makes it."""
        index, first, last = self.expressions.range_of(items)
        element = self.expressions.item_of(items, index)
        self._new(target)
        position = fm.total([index, fm.number(1 - (self.expressions.count_from(items) or 0))])
        passes = related(index, "=", series(first, DOTS, last))
        line = related(series(entry(target.name, position)), "=", element)
        self.definitions.append(fm.node("qualified", line, passes))

    def _solution(self, target: st.Target, word: str, function: Formula) -> None:
        if self._loops or self._tests:
            raise NoNotation
        point = self._new(target)
        operators = {each.name.datum.name for each, _ in self.declarations if each.is_operator}

        def applied(term: Formula) -> Formula:
            is_adjoint = term.parts[:1] == (fm.literal("adjoint"),)
            is_operator = is_adjoint or (term.operation == "name" and term.datum.name in operators)
            return fm.node("call" if is_operator else "grad", term, point)

        self.points.append(point)
        image = self.expressions.termwise(function, applied)
        self.hypotheses.append(related(image, "==", point if word == "fixed_point" else fm.number(0)))

    def _assume(self, statement: st.Assume | st.Require) -> None:
        claim = statement.claim if isinstance(statement, st.Assume) else statement.condition
        for part in claim.parts if isinstance(claim, ex.Chain) and {*claim.tag.split()} == {"and"} else (claim,):
            if (formula := self.expressions(part)).operation != "relation":  # Nor is a matrix inequality.
                raise NoNotation
            self.hypotheses.append(self._qualified(formula))

    _require = _assume

    def _sufficient(self, statement: st.Sufficient) -> None:
        """It says whether the bound is tight, not when it holds."""

    def _objective(self, statement: st.Objective) -> None:
        if self._loops:
            raise NoNotation
        self.objective = self.expressions(statement.value)

    def _options(self, options: ex.Step) -> Formula:
        if isinstance(options, ex.Items):
            return fenced(series(*map(self.expressions, options.parts)), "{}")
        first, last = self.expressions.ends(options)
        return fenced(series(first, DOTS, last), "{}")

    def _choose(self, statement: st.Choose) -> None:
        options = self._options(statement.options)
        self.definitions.append(
            self._qualified(related(self._new(st.Target(statement.span, statement.name)), "in", options))
        )

    def _weights(self, node: ex.Step) -> Formula:
        parts = node.parts if isinstance(node, ex.Chain) and {*node.tag.split()} == {"+"} else (node,)
        first, *others = map(self.expressions, parts)
        return fm.phrase(first, *(own for part in others for own in (", then ", part))) if others else first

    def _sample(self, statement: st.Sample) -> None:
        options, weights = self._options(statement.options), statement.weights and self._weights(statement.weights)
        if len(set(options.parts[0].parts)) < len(options.parts[0].parts):
            raise NoNotation
        law: list[str | Formula] = (
            [" be drawn from ", options, " with the weights ", weights]
            if weights
            else [" be drawn uniformly from ", options]
        )
        self.definitions.append(self._qualified(fm.phrase(self._new(st.Target(statement.span, statement.name)), *law)))
        self.has_draws = True

    def _loop(self, statement: st.Loop) -> None:
        expressions, index = self.expressions, self.expressions.index(statement.name)
        first, last = expressions.ends(statement.items)
        carried = [name for name, start in self._starts.items() if start.loop is statement]
        if statement.name in self._entries or not self._bound.issuperset(carried):
            raise NoNotation
        self._loops.append(
            _Loop(statement, statement.name, first, last, *map(expressions.count, statement.items.parts))
        )
        with expressions.scope({statement.name: index} | {name: entry(name, index) for name in carried}):
            self._run(statement.body)
        self._loops.pop()
        end = successor(last)
        if not self._counts.is_in_order(*statement.items.parts):  # With no pass, a name keeps its first value.
            end = call(fm.literal("max"), first, end)
        expressions.meanings.update({name: entry(name, end) for name in carried})

    def _conditional(self, statement: st.Conditional) -> None:
        """Only branches that define entries or assume something. Each line then says when it holds."""
        (node, body), *others = statement.cases
        otherwise = (statement._replace(cases=tuple(others)),) if others else statement.otherwise
        test = self.expressions(node)
        if not isinstance(node, ex.Chain) or node.tag not in _OPPOSITES:
            raise NoNotation
        if not all(isinstance(own, st.Assume | st.Conditional) or entry_text(own) for own in (*body, *otherwise)):
            raise NoNotation
        loops, tests = self._loops, self._tests
        if split := self._split_at_the_end(node):
            self._loops = [*loops[:-1], split[0]]
        else:
            self._tests = [*tests, test]
        self._run(body)
        # The other branch may define the same entries, since no pass takes both.
        shared = {*map(entry_text, body)} & {
            entry_text(own) for own in st.walk(otherwise) if isinstance(own, st.Assign)
        }
        for own in body:
            if isinstance(own, st.Assign) and entry_text(own) in shared:
                self._entries[own.targets[0].name].remove(tuple(map(self._index, own.targets[0].indices)))
        if split:
            self._loops = [*loops[:-1], split[1]]
        else:
            self._tests = [*tests, test._replace(datum=_OPPOSITES[node.tag])]
        self._run(otherwise)
        self._loops, self._tests = loops, tests

    def _split_at_the_end(self, test: ex.Step) -> tuple[_Loop, _Loop] | None:
        """The passes that meet the test and the others, if it tells the last pass from the rest."""
        loop = self._loops[-1] if self._loops else None
        if not loop or test.tag not in ("<", "!=", "==") or spelled(test.parts[0]) != loop.name:
            return None
        first, last, tested = map(self._counts.affine, (*loop.statement.items.parts, test.parts[1]))
        is_whole = loop.last == self.expressions(loop.statement.items.parts[1]) and loop.first is not loop.last
        if not (is_whole and first and last and tested == last and first.is_below(last.plus(Affine(Fraction(1))))):
            return None
        rest, final = loop._replace(last=_predecessor(loop.last)), loop._replace(first=loop.last)
        return (final, rest) if test.tag == "==" else (rest, final)

    def _stepdefinition(self, statement: st.StepDefinition) -> None:
        """Only one that computes: it is then a map, whose local names are abbreviations."""
        *lines, last = statement.body
        parameters = [parameter.name for parameter in statement.parameters]
        assigned = [line for line in lines if isinstance(line, st.Assign) and len(line.targets) == 1]
        names = [*parameters, *(line.targets[0].name for line in assigned if not line.targets[0].indices)]
        read = {name for part in st.walk(statement.body) if isinstance(part, ex.Step) for name in part.names()}
        is_plain = len(set(names)) == len(parameters) + len(lines) and all(
            p.default is None for p in statement.parameters
        )
        if (
            self._loops
            or statement.unique
            or not is_plain
            or not isinstance(last, st.Return)
            or read & {*self._starts} - {*names}
        ):
            raise NoNotation
        with self.expressions.scope({name: self.expressions.index(name) for name in parameters}):
            local: list[str | Formula] = []
            for line in assigned:
                self.expressions.note_depth(line.targets[0].name, self.expressions.depth(line.value))
                value, name = self.expressions(line.value), self.expressions.index(line.targets[0].name)
                self.expressions.meanings[line.targets[0].name] = name
                local += [" and " if local else " with ", related(name, "=", value)]
            result = self.expressions(last.value)
        head = call(self._new(st.Target(statement.span, statement.name)), *map(fm.name, parameters))
        self.expressions.steps.add(statement.name)
        self.expressions.note_depth(statement.name, self.expressions.depth(last.value))
        self.definitions.append(fm.phrase(related(head, "=", result), *local))


class _Start(NamedTuple):
    loop: st.Loop
    first: int


def _starts(body: Sequence[st.Statement], expressions: PaperExpressions) -> dict[str, _Start]:
    """The plain names that are bound before a loop and again in it, as in x = x - grad(f, x)."""
    found: dict[str, _Start] = {}
    before: set[str] = set()
    for statement in body:
        targets = {part.name for part in st.walk((statement,)) if isinstance(part, st.Target) and not part.indices}
        if isinstance(statement, st.Loop) and isinstance(statement.items, ex.Chain):
            first = expressions.count(statement.items.parts[0])
            found |= {} if first is None else dict.fromkeys(targets & before, _Start(statement, first))
        elif not isinstance(statement, st.StepDefinition):
            before |= targets
    return found


def entry_text(statement: st.Statement) -> tuple[str, ...]:
    """Empty unless it defines one entry of a sequence."""
    if not isinstance(statement, st.Assign) or len(statement.targets) > 1 or not statement.targets[0].indices:
        return ()
    return statement.targets[0].name, *("".join(spelled(index).split()) for index in statement.targets[0].indices)


def _predecessor(index: Formula) -> Formula:
    terms, less = index.parts if index.operation == "sum" else (index,), 1
    if len(terms) > 1 and terms[-1].datum == -1 and [part.operation for part in terms[-1].parts] == ["number"]:
        terms, less = terms[:-1], terms[-1].parts[0].datum + 1
    return fm.node("sum", *terms, fm.node("times", fm.number(less), datum=-1))


def successor(index: Formula) -> Formula:
    if index.operation == "sum" and index.parts[-1] == fm.node("times", fm.number(1), datum=-1):
        return fm.total(list(index.parts[:-1]))
    return fm.number(index.datum + 1) if index.operation == "number" else fm.total([index, fm.number(1)])
