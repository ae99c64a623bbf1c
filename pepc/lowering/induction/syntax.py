"""What the text of a spec tells for certain: where it may bind a name or draw.

No step binds a name of the spec or draws, so the text shows all such places. Only a run shows what is read.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pepc.spec import expressions as ex
from pepc.spec import statements as st

Statements = Sequence[st.Statement]
DEFINITIONS = (st.StepDefinition, st.ClassDefinition)
_REMEMBERED = 1000
"""A search runs the same statements hundreds of times."""


def bindings(statements: Statements) -> list[tuple[str, tuple[ex.Step, ...]]]:
    """Each place that may bind a name, with its indices. The local names of a definition count too."""
    return [place for statement in statements for place in _bindings(statement)]


@functools.lru_cache(maxsize=_REMEMBERED)
def _bindings(statement: st.Statement) -> list[tuple[str, tuple[ex.Step, ...]]]:
    return [
        (part.name, part.indices if isinstance(part, st.Target) else ())
        for part in st.walk((statement,))
        if isinstance(part, (st.Target, st.Loop, st.Sample, st.Choose, st.Param, *DEFINITIONS))
    ]


def written(statements: Statements) -> set[str]:
    return {name for name, _ in bindings(statements)}


def written_outside_definitions(statements: Statements) -> set[str]:
    """The spec's own names among those."""
    names: set[str] = set()
    for statement in statements:
        if isinstance(statement, DEFINITIONS):
            names.add(statement.name)
        elif isinstance(statement, st.Loop):
            names |= {statement.name} | written_outside_definitions(statement.body)
        elif isinstance(statement, st.Conditional):
            bodies = (*(body for _, body in statement.cases), statement.otherwise)
            names = names.union(*map(written_outside_definitions, bodies))
        else:
            names |= written([statement])
    return names


def has(statements: Statements, kind: type) -> bool:
    return any(kind in _kinds(statement) for statement in statements)


@functools.lru_cache(maxsize=_REMEMBERED)
def _kinds(statement: st.Statement) -> set[type]:
    return set(map(type, st.walk((statement,))))


def called(node: ex.Step) -> set[str]:
    """What the expression calls: a name, or "?" for anything else."""
    own = {node.parts[0].tag if isinstance(node.parts[0], ex.Name) else "?"} if isinstance(node, ex.Call) else set()
    return own.union(*map(called, node.parts))


def has_in_exponent(node: ex.Step, name: str) -> bool:
    is_power = isinstance(node, ex.Chain) and node.tag == "^" and name in node.parts[1].names()
    return is_power or any(has_in_exponent(part, name) for part in node.parts)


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


def sure_calls(after: Statements) -> Iterator[ex.Step]:
    """The calls without a call inside that are sure to run, and only once."""

    def within(node: ex.Step) -> Iterator[ex.Step]:
        if isinstance(node, ex.Call) and not any(map(called, node.parts)):
            yield node
        elif not _may_skip(node):
            yield from (call for part in node.parts for call in within(part))

    return (call for own in after if isinstance(own, st.Assign | st.Objective) for call in within(own.value))


def _may_skip(node: ex.Step) -> bool:
    return isinstance(node, ex.Generator) or (isinstance(node, ex.Chain) and node.tag[:2] in ("an", "or"))


class Fold(NamedTuple):
    """A sum, min or max over a range, which is sure to run once after the loop."""

    call: ex.Step
    clause: ex.Step
    statement: st.Statement


def folds(after: Statements, program: st.Program) -> list[Fold]:
    words = {"sum", "min", "max"} - written(program.body)

    def within(node: ex.Step) -> Iterator[tuple[ex.Step, ex.Step]]:
        head, *rest = node.parts or (node,)
        if isinstance(node, ex.Call) and isinstance(head, ex.Name) and head.tag in words and len(rest) == 1:
            clauses = rest[0].parts[1:] if isinstance(rest[0], ex.Generator) else ()
            for clause in clauses:
                span = clause.parts[0]
                if isinstance(span, ex.Chain) and span.tag == ".." and not span.names() & {c.tag for c in clauses}:
                    yield node, clause
        if not _may_skip(node):
            yield from (fold for part in node.parts for fold in within(part))

    simple = [statement for statement in after if isinstance(statement, st.Assign | st.Assume | st.Objective)]
    return [Fold(*fold, s) for s in simple for fold in within(s.claim if isinstance(s, st.Assume) else s.value)]
