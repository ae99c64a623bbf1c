"""What the text of a spec tells about its loop: which names it writes, and what may run before it."""

from collections.abc import Iterator, Sequence

from pepc.errors import PepcError
from pepc.frontend import expressions as ex
from pepc.frontend import statements as st
from pepc.induction.machine import called
from pepc.lowering.builtins import SOLUTIONS

Statements = Sequence[st.Statement]
_DEFINITIONS = (st.StepDefinition, st.ClassDefinition)


def bindings(statements: Statements) -> list[tuple[str, tuple[ex.Step, ...]]]:
    """Each place that may bind a name, with its indices. The local names of a definition count too."""
    return [
        (part.name, part.indices if isinstance(part, st.Target) else ())
        for part in st.walk(tuple(statements))
        if isinstance(part, (st.Target, st.Loop, st.Sample, st.Choose, st.Param, *_DEFINITIONS))
    ]


def written(statements: Statements) -> set[str]:
    return {name for name, _ in bindings(statements)}


def has(statements: Statements, kind: type) -> bool:
    return any(isinstance(part, kind) for part in st.walk(tuple(statements)))


def mentioned(statements: Statements, program: st.Program) -> set[str]:
    """The names that the statements read or write, also through the steps and classes that they name."""
    definitions = [part for part in st.walk(program.body) if isinstance(part, _DEFINITIONS)]
    names, pending = written(statements), list(statements)
    while pending:
        found = {name for part in st.walk((pending.pop(),)) if isinstance(part, ex.Step) for name in part.names()}
        pending += [definition for definition in definitions if definition.name in found - names]
        names |= found
    return names


def hoisted(loop: st.Loop, after: Statements, program: st.Program) -> tuple[Statements, Statements]:
    """The statements after the loop that mean the same before it, such as xs = minimizer(f); and the others."""
    early: list[st.Statement] = []
    late: list[st.Statement] = []
    for statement in after:
        passed = [loop, *late]
        movable = isinstance(statement, (st.Assign, st.Unknowns, st.Declare, *_DEFINITIONS))
        if movable and has(passed, st.Sample):
            # After a draw each outcome has unknowns of its own, but all share a minimizer.
            movable = isinstance(statement, st.Assign) and called(statement.value) <= {*SOLUTIONS} - written(
                program.body
            )
        shared = mentioned([statement], program) & written(passed) or written([statement]) & mentioned(passed, program)
        (early if movable and not shared else late).append(statement)
    return early, late


def written_once(loop: st.Loop) -> dict[str, tuple[int, ex.Step]]:
    """The names whose entries no later iteration replaces, each with the position and text of the index that grows."""
    places = bindings(loop.body)
    changing, found = {name for name, _ in places}, {}
    for name in changing - {loop.name} if loop.name not in changing else ():
        first, *others = (indices for other, indices in places if other == name)
        for position, index in enumerate(first):
            is_shared = all(len(other) == len(first) and other[position] == index for other in others)
            if is_shared and _follows(index, loop.name) and not index.names() & changing:
                found[name] = position, index
    return found


def _follows(index: ex.Step, name: str) -> bool:
    """Whether the index is the name plus or minus terms without it."""
    if isinstance(index, ex.Chain) and {*index.tag.split()} <= {"+", "-"}:
        own = [(symbol, part) for symbol, part in zip(["+", *index.tag.split()], index.parts) if name in part.names()]
        return len(own) == 1 and own[0][0] == "+" and _follows(own[0][1], name) and not called(index)
    return isinstance(index, ex.Name) and index.tag == name


def folds(after: Statements, program: st.Program) -> list[tuple[ex.Step, ex.Step]]:
    """Each sum, min or max over a range that is sure to run once after the loop: the call, and the clause."""
    words = {"sum", "min", "max"} - written(program.body)

    def within(node: ex.Step) -> Iterator[tuple[ex.Step, ex.Step]]:
        head, *rest = node.parts or (node,)
        if isinstance(node, ex.Call) and isinstance(head, ex.Name) and head.tag in words and len(rest) == 1:
            clauses = rest[0].parts[1:] if isinstance(rest[0], ex.Generator) else ()
            for clause in clauses:
                span = clause.parts[0]
                if isinstance(span, ex.Chain) and span.tag == ".." and not span.names() & {c.tag for c in clauses}:
                    yield node, clause
        if not isinstance(node, ex.Generator) and not (isinstance(node, ex.Chain) and node.tag[:2] in ("an", "or")):
            yield from (fold for part in node.parts for fold in within(part))

    simple = [statement for statement in after if isinstance(statement, st.Assign | st.Assume | st.Objective)]
    return [fold for s in simple for fold in within(s.claim if isinstance(s, st.Assume) else s.value)]


def require_inductive(program: st.Program, loop: st.Loop) -> None:
    """Refuse what the parts of an induction could not see."""
    for part in st.walk(program.body):
        if isinstance(part, st.ClassDefinition) and mentioned([part], program) & {"points", "stationary"}:
            cause = "this class lists its points, so its meaning may depend on the whole run; state it with forall"
            raise PepcError(cause, part.span)
        if isinstance(part, st.Choose) and has([loop], st.Sample):
            raise PepcError("a loop that samples is proven in the mean, which does not go with choose", part.span)
