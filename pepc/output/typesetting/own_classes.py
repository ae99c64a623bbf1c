"""The conditions of a class that the spec defines, as hypotheses on one of its members."""

from collections.abc import Collection, Iterator

from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.output.typesetting.display_formulas import entry, fenced, labels, listed, prefixed, related, series
from pepc.output.typesetting.paper_expressions import NoNotation, PaperExpressions
from pepc.spec import expressions as ex
from pepc.spec import library
from pepc.spec import statements as st

_CHOICE_LETTERS = "guvsqw"


class OwnClass:
    def __init__(self, definition: st.ClassDefinition, expressions: PaperExpressions, taken: Collection[str]) -> None:
        """`taken` are the names of the spec."""
        self.definition, self.expressions = definition, expressions
        self._letter = next((letter for letter in _CHOICE_LETTERS if letter not in taken), None)
        is_total = any(isinstance(statement, st.Total) for statement in definition.body)
        if definition.trait == "linear" or (not definition.trait and (is_total or self._letter is None)):
            raise NoNotation

    def arguments(self, call: ex.Step) -> dict[str, Formula]:
        parameters = self.definition.parameters
        passed = {part.tag: part.parts[0] for part in call.parts[1:] if isinstance(part, ex.Keyword)}
        passed |= zip((own.name for own in parameters), (p for p in call.parts[1:] if not isinstance(p, ex.Keyword)))
        passed |= {name: node for name, _, node in parameters if name not in passed and isinstance(node, ex.Literal)}
        if len(passed) < len(parameters) or any(map(self.expressions.depth, passed.values())):
            raise NoNotation
        return {name: self.expressions(node) for name, node in passed.items()}

    def conditions(self, member: Formula, arguments: dict[str, Formula]) -> list[tuple[Formula, Formula]]:
        """Each with the words that say for which points it holds."""
        found: list[tuple[Formula, Formula]] = []
        with self.expressions.scope(arguments | {self.definition.subject: member}):
            for statement in self.definition.body:
                if isinstance(statement, st.Forall):
                    found += self._forall(statement, member)
                elif not isinstance(statement, st.Require | st.Sufficient | st.Total):
                    raise NoNotation
        return found

    def _forall(self, statement: st.Forall, member: Formula) -> Iterator[tuple[Formula, Formula]]:
        if statement.along is not None or any(among is not None for _, among in statement.binders):
            raise NoNotation
        points = {name: self.expressions.index(name) for name, _ in statement.binders}
        with self.expressions.scope(points):
            for line in statement.body:
                if isinstance(line, st.Assign) and len(line.targets) == 1 and not line.targets[0].indices:
                    self.expressions.meanings[line.targets[0].name] = self._formula(line.value)
                elif isinstance(line, st.Assume) and (claim := self._formula(line.claim)).operation == "relation":
                    yield self._quantified(claim, member, list(points.values()))
                else:
                    raise NoNotation

    def _formula(self, node: ex.Step) -> Formula:
        if self.expressions.depth(node) or _has_entry(node):
            raise NoNotation
        return self.expressions(node)

    def _quantified(self, claim: Formula, member: Formula, points: list[Formula]) -> tuple[Formula, Formula]:
        """A member with several subgradients or images has one at each point of a condition, which gets a name."""
        operation = "call" if self.definition.kind == "operator" else "grad"
        clauses = [(series(*points),)]
        if not self.definition.trait:
            names = {fm.node(operation, member, point): entry(str(self._letter), point) for point in points}
            claim = claim.rewritten(names.get)
            subject = member if operation == "call" else prefixed("∂", member)
            clauses = [(related(name, "in", fm.phrase(subject, fenced(own.parts[1]))),) for own, name in names.items()]
        if any(map(self._is_choice, fm.nodes(claim))):
            raise NoNotation
        return claim, fm.phrase("for all ", *listed(clauses, " and "))

    def _is_choice(self, part: Formula) -> bool:
        """Whether it may have several values. That goes for each step too."""
        if part.operation not in ("grad", "call"):
            return False
        if (applied := part.parts[0]).operation == "literal":
            return applied.datum in library.names() or applied.datum == "conjugate"
        names = {label.name for label in labels(applied)}
        several = self.expressions.set_valued & (
            names if part.operation == "grad" else names & self.expressions.operators
        )
        return bool(several or names & self.expressions.steps)


def _has_entry(node: ex.Step) -> bool:
    return isinstance(node, ex.Index | ex.Generator) or any(map(_has_entry, node.parts))
