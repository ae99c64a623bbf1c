"""A random method in the notation of a paper: its noise, its tables, its coins and its compressors."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from pepc.checker.general.listed_method import RESCALED, draws_a_block
from pepc.checker.general.spec_listing import spelled
from pepc.checker.passages import Passage
from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.lowering.builtins import SOLUTIONS
from pepc.output.typesetting.display_formulas import DOTS, SPACE, entry, listed, related, scripted, series
from pepc.output.typesetting.method_prose import is_total
from pepc.output.typesetting.paper_expressions import NoNotation, PaperExpressions
from pepc.output.typesetting.paper_names import symbol
from pepc.output.typesetting.rolled_method import FreeList, Method, entry_text, successor
from pepc.spec import expressions as ex
from pepc.spec import statements as st
from pepc.spec.randomness import NOISE, calls_noise, counted_by

_NOISE_LETTERS = "ξζνχψ"


class Table(NamedTuple):
    """A family that each pass of a loop binds again: at a drawn member, or at all. A superscript counts the passes."""

    loop: st.Loop
    first: int
    start: st.Assign
    update: st.Assign
    members: st.Loop
    """The loop around `start`."""


class _Expressions(PaperExpressions):
    def __init__(self, new_noise: Callable[[ex.Step], Formula] | None) -> None:
        super().__init__(is_closed=True)
        self._new_noise = new_noise
        self.sums: list[tuple[Formula, Formula, Formula]] = []
        """The index and the ends of each sum around what is being read."""

    def call(self, node: ex.Step) -> Formula | None:
        return self._new_noise(node) if self._new_noise and _is_noise(node) else super().call(node)

    def item_of(self, generator: ex.Step, index: Formula) -> Formula:
        if self._new_noise and NOISE in generator.names():
            raise NoNotation
        return super().item_of(generator, index)

    def _over(self, operator: str, generator: ex.Step) -> Formula:
        self.sums.append(self.range_of(generator))
        try:
            return super()._over(operator, generator)
        finally:
            self.sums.pop()


class RandomMethod(Method):
    expressions: _Expressions

    def __init__(
        self,
        program: st.Program,
        given: Mapping[str, ex.Step],
        ranging: Sequence[str],
        horizon: tuple[str, int] | None = None,
        free_list: FreeList | None = None,
    ) -> None:
        self._program, self._has_noise = program, calls_noise(program.body, program)
        self.tables = dict(_tables(program.body))
        self.noises: dict[int, Formula] = {}
        """By where their calls start in the spec."""
        self._sequences: list[tuple[str | Formula, ...]] = []
        """The subject of a sentence on each sequence of uniform draws."""
        self._has_samples = self._has_nested_samples = False
        self._has_shared_lines = False
        """Whether one line may make several noises in a pass, as that of all workers does."""
        self._new_letters: list[str] = []
        self._local: list[Formula] | None = None
        """Inside a step, the words on the noise that it makes."""
        taken = {symbol(word)[0] for word in re.findall(r"\w+", program.source.text)}
        self._letters = (letter for letter in _NOISE_LETTERS if letter not in taken)
        if (means := program.means) and means.scales:
            free_list = FreeList(means.scales, ex.Name(means.count))
        super().__init__(program, given, ranging, horizon, free_list)

    def _new_expressions(self) -> PaperExpressions:
        return _Expressions(self._noise if self._has_noise else None)

    def _run(self, statements: Sequence[st.Statement]) -> None:
        for statement in statements:
            self.has_draws |= not isinstance(statement, st.StepDefinition) and calls_noise([statement], self._program)
            super()._run([statement])

    @property
    def noise_letter(self) -> str | None:
        """If there is one noise, and the spec gives it no name."""
        letters = [noise.datum.name for noise in self.noises.values()]
        return letters[0] if letters == self._new_letters and len(letters) == 1 else None

    def randomness(self) -> list[Passage]:
        sentences: list[tuple[str | Formula, ...]] = []
        if self._sequences:
            sentences.append(("The ", *listed(self._sequences, " and the "), " are drawn uniformly and independently."))
        if self._has_samples:
            others = " of all other draws, and" if self._has_nested_samples else ""
            sentences.append((f"Each draw is independent{others} of all that is defined before it.",))
        if self._has_noise:
            xi, v = fm.name("ξ"), fm.name("v")
            moments = related(fm.node("expect", xi), "=", fm.number(0)), " and "
            sentences.append(
                (
                    "A noise ", xi, " of variance at most ", v, " has mean zero and mean square at most ", v,
                    ", given all that is defined before it: in that conditional mean, ", *moments,
                    related(fm.node("expect", fm.node("square", xi)), "<=", v), ".",
                )
            )  # fmt: skip
            if self._has_shared_lines:
                sentences.append(
                    ("The noises of one line are defined one after the other, in the order of the indices.",)
                )
            sentences.append(("All means are supposed to be finite.",))
        if (means := self._program.means) and means.scales:
            sentences.append(("The constants ", fm.name(means.scales), f" {RESCALED}"))
        return list(map(Passage, sentences))

    def _noise(self, node: ex.Step, name: Callable[[], Formula] | None = None) -> Formula:
        """A symbol for it, with an index for each loop and sum around it. `name` gives one that the spec has."""
        if node.span.start in self.noises:
            return self.noises[node.span.start]
        if len(node.parts) != 2 or isinstance(node.parts[1], ex.Keyword):
            raise NoNotation
        sums, variance = self.expressions.sums, self.expressions(node.parts[1])
        if self._local is not None and sums:
            raise NoNotation
        spans = [(fm.name(loop.name), loop.first, loop.last) for loop in self._loops] + sums
        self._has_shared_lines |= self._local is not None or bool(sums) or len(spans) > 1 or self._is_over_members()
        noise = name() if name else entry(self._letter(), *(index for index, _, _ in spans))
        if self._local is not None:
            self._local.append(fm.phrase("a new noise ", noise, " of variance at most ", variance))
        else:
            line = fm.phrase(noise, " be a noise of variance at most ", variance)
            ranges = series(*(related(index, "=", series(first, DOTS, last)) for index, first, last in spans))
            self.definitions.append(fm.node("qualified", line, ranges) if spans else line)
        self.noises[node.span.start] = noise
        return noise

    def _is_over_members(self) -> bool:
        return any(counted_by(loop.statement.items) for loop in self._loops)

    def _letter(self) -> str:
        if (letter := next(self._letters, None)) is None:
            raise NoNotation
        self._new_letters.append(letter)
        return letter

    def _sample(self, statement: st.Sample) -> None:
        super()._sample(statement)
        self._has_samples = True
        self._has_nested_samples |= len(self._loops) > 1
        is_fixed = statement.options.names() <= self._program.parameters.keys() - self.rebound.keys()
        if statement.weights is None and is_fixed and len(self._loops) == 1 and self._loops[0].start is not None:
            start, noun = self._loops[0].start, "blocks " if draws_a_block(statement, self._program) else "values "
            self._sequences.append((noun, series(entry(statement.name, start), entry(statement.name, start + 1), DOTS)))

    def _assign(self, statement: st.Assign) -> None:
        target = statement.targets[0]
        if table := self.tables.get(target.name):
            return self._start(table) if statement is table.start else self._update(table)
        if self._has_noise and _is_noise(statement.value) and len(statement.targets) == 1:
            self._noise(statement.value, lambda: self._new(target))
            return None
        if len(statement.targets) == 1 and not target.indices and not self._loops and self._is_mean(statement.value):
            value = self.expressions(statement.value)
            self.definitions.append(related(series(self._new(target)), "=", value))
            self.expressions.functions.add(target.name)
            return None
        return super()._assign(statement)

    def _is_mean(self, node: ex.Step) -> bool:
        """Whether it is a sum over a family of differentiable functions, which keeps its name as in a paper."""
        total = (own for own, _ in self.declarations if not own.is_operator and is_total(self.class_of(own)))
        smooth = {own.name.datum.name for own in total} - self.expressions.set_valued
        names = node.names()
        if "sum" not in names or not names.isdisjoint(SOLUTIONS) or not names & self.expressions.functions <= smooth:
            return False
        return self.expressions.has_function(self.expressions(node))

    def _plain_value(self, statement: st.Assign) -> Formula:
        value = self.expressions(statement.value)
        if self.expressions.has_function(value) or self.expressions.depth(statement.value):
            raise NoNotation
        return value

    def _start(self, table: Table) -> None:
        value, (target,) = self._plain_value(table.start), table.start.targets
        self.expressions.passes[target.name] = first = fm.number(table.first)
        self.definitions.append(self._qualified(related(scripted(self._new(target), high=first), "=", value)))

    def _update(self, table: Table) -> None:
        value, (target,) = self._plain_value(table.update), table.update.targets
        now, member = fm.name(table.loop.name), self.expressions(target.indices[0])
        self.expressions.passes[target.name] = later = successor(now)
        line = related(scripted(entry(target.name, member), high=later), "=", value)
        if len(self._loops) == 1:
            other = self.expressions.index(table.members.name)
            kept = related(
                scripted(entry(target.name, other), high=later), "=", scripted(entry(target.name, other), high=now)
            )
            line = fm.phrase(line, " and ", kept, " for ", related(other, "!=", member))
        self.definitions.append(self._qualified(line))

    def _loop(self, statement: st.Loop) -> None:
        own = [name for name, table in self.tables.items() if table.loop is statement]
        if own and not self._counts.is_in_order(*statement.items.parts):
            raise NoNotation
        self.expressions.passes |= dict.fromkeys(own, fm.name(statement.name))
        super()._loop(statement)
        self.expressions.passes |= dict.fromkeys(own, successor(self.expressions.ends(statement.items)[1]))

    def _conditional(self, statement: st.Conditional) -> None:
        """Two cases that define the same entries, as a coin has them, share their lines."""
        (test, body), *others = statement.cases
        heads = [[entry_text(own) for own in lines] for lines in (body, statement.otherwise)]
        targets = {part.name for part in st.walk(statement) if isinstance(part, st.Target)}
        if calls_noise([statement], self._program) or targets & self.tables.keys():
            raise NoNotation
        if others or heads[0] != heads[1] or not all(heads[0]) or self._tests:
            return super()._conditional(statement)
        if (condition := self.expressions(test)).operation != "relation":
            raise NoNotation
        for then, otherwise in zip(body, statement.otherwise):
            assert isinstance(then, st.Assign) and isinstance(otherwise, st.Assign)
            first, second = map(self._plain_value, (then, otherwise))
            name = self._new(then.targets[0])
            cases = related(name, "=", first), " if ", condition, ", and otherwise ", related(name, "=", second)
            self.definitions.append(self._qualified(fm.phrase(*cases)))
        return None

    def _stepdefinition(self, statement: st.StepDefinition) -> None:
        """A compressor is any point that meets its assumptions, or it has noise. So it is no map."""
        unknowns = [line for line in statement.body if isinstance(line, st.Unknowns)]
        claims = [line for line in statement.body if isinstance(line, st.Assume)]
        lines = [line for line in statement.body if not isinstance(line, st.Unknowns | st.Assume)]
        targets = [target for line in unknowns for target in line.targets]
        if any(line.kind != "point" for line in unknowns) or any(target.indices for target in targets):
            raise NoNotation
        own = [*(parameter.name for parameter in statement.parameters), *(target.name for target in targets)]
        rebinds = any(isinstance(line, st.Assign) for line in lines) and bool(targets or claims)
        read = {name for part in st.walk(statement.body) if isinstance(part, ex.Step) for name in part.names()} - {*own}
        if rebinds or len(set(own)) < len(own) or read & {*self._starts, *self.tables} or (claims and not targets):
            raise NoNotation
        self._local = []
        with self.expressions.scope({name: self.expressions.index(name) for name in own}):
            conditions = [self.expressions(claim.claim) for claim in claims]
        points = [fm.name(target.name) for target in targets]
        with self.expressions.scope({target.name: point for target, point in zip(targets, points)}):
            super()._stepdefinition(statement._replace(body=tuple(lines)))
            defined = self.expressions.meanings[statement.name]
        self.expressions.meanings[statement.name] = defined
        words, self._local = self._local, None
        if any(own.operation != "relation" for own in conditions) or any(claim.semidefinite for claim in claims):
            raise NoNotation
        if points:
            such = (" with ", *listed([(own,) for own in conditions], " and ")) if conditions else ()
            words.append(fm.phrase("any ", related(series(*points), "in", SPACE), *such))
        if words:
            each_use = listed([(own,) for own in words], " and ")
            self.definitions[-1] = fm.phrase(self.definitions[-1], ", where each use takes ", *each_use)


def _is_noise(node: ex.Step) -> bool:
    return isinstance(node, ex.Call) and isinstance(node.parts[0], ex.Name) and node.parts[0].tag == NOISE


def _tables(body: Sequence[st.Statement]) -> Iterator[tuple[str, Table]]:
    loops = [statement for statement in body if isinstance(statement, st.Loop)]
    targets = [part.name for part in st.walk(tuple(body)) if isinstance(part, st.Target)]
    for position, members in enumerate(loops):
        for start in members.body:
            if entry_text(start)[1:] != (members.name,) or targets.count(name := entry_text(start)[0]) != 2:
                continue
            assert isinstance(start, st.Assign)
            for loop in loops[position + 1 :]:
                first = loop.items.parts[0] if isinstance(loop.items, ex.Chain) else None
                if isinstance(first, ex.Literal) and first.tag.isdigit() and (update := _update(loop, name, members)):
                    yield name, Table(loop, int(first.tag), start, update, members)


def _update(loop: st.Loop, name: str, members: st.Loop) -> st.Assign | None:
    """At a member that the pass draws; or at all, if none reads the entry of another meanwhile."""
    span = spelled(members.items)
    drawn = {own.name for own in loop.body if isinstance(own, st.Sample) and spelled(own.options) == span}
    for statement in loop.body:
        if isinstance(statement, st.Assign) and entry_text(statement) in [(name, draw) for draw in drawn]:
            return statement
        if isinstance(statement, st.Loop) and spelled(statement.items) == span and _reads_own(statement, name):
            for own in statement.body:
                if isinstance(own, st.Assign) and entry_text(own) == (name, statement.name):
                    return own
    return None


def _reads_own(loop: st.Loop, name: str) -> bool:
    pending = [part for part in st.walk(loop.body) if isinstance(part, ex.Step)]
    while pending:
        node = pending.pop()
        if isinstance(node, ex.Index) and node.parts[0].tag == name:
            if [spelled(index) for index in node.parts[1:]] != [loop.name]:
                return False
        elif isinstance(node, ex.Name) and node.tag == name:
            return False
        else:
            pending += node.parts
    return True
