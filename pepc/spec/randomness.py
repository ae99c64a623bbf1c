"""What the text of a spec tells of its draws, and of the counts of blocks, terms or workers."""

from collections.abc import Iterator, Sequence

from pepc.spec import expressions as ex
from pepc.spec import statements as st

NOISE = "noise"


def _nodes(statements: Sequence[object]) -> Iterator[ex.Step]:
    pending = [part for part in st.walk(tuple(statements)) if isinstance(part, ex.Step)][::-1]
    while pending:
        yield (node := pending.pop())
        pending += reversed(node.parts)


def _called(statements: Sequence[object]) -> set[str]:
    heads = (node.parts[0] for node in _nodes(statements) if isinstance(node, ex.Call))
    return {head.tag for head in heads if isinstance(head, ex.Name)}


def _noisy_names(program: st.Program) -> set[str]:
    """`noise`, and the spec's steps that call it."""
    parts = list(st.walk(program.body))
    steps = [part for part in parts if isinstance(part, st.StepDefinition | st.ClassDefinition)]
    declared = [target for part in parts if isinstance(part, st.Declare | st.Assign) for target in part.targets]
    if any(own.name == NOISE for own in (*steps, *declared)):
        return set()  # The spec has a noise of its own.
    noisy = {NOISE}
    while more := {step.name for step in steps if step.name not in noisy and noisy & _called([step])}:
        noisy |= more
    return noisy


def calls_noise(statements: Sequence[object], program: st.Program) -> bool:
    """Whether these statements or expressions call `noise`, by name or through the spec's steps."""
    return not _noisy_names(program).isdisjoint(_called(statements))


def noise_by_another_name(program: st.Program) -> ex.Step | None:
    """A place that hands on `noise` or a step that calls it. The text would not show where that is called."""
    if not calls_noise(program.body, program):
        return None
    noisy, nodes = _noisy_names(program), list(_nodes(program.body))
    heads = {id(node.parts[0]) for node in nodes if isinstance(node, ex.Call)}
    return next((own for own in nodes if isinstance(own, ex.Name) and own.tag in noisy and id(own) not in heads), None)


def draws(statements: Sequence[object], program: st.Program) -> bool:
    has_sample = any(isinstance(part, st.Sample) for part in st.walk(tuple(statements)))
    return has_sample or (program.means is not None and calls_noise(statements, program))


def counted_by(span: ex.Step, first: str = "1") -> str | None:
    """The name n, if the expression is the range `1..n`."""
    match span:
        case ex.Chain(tag="..", parts=[ex.Literal() as start, ex.Name() as end]) if start.tag == first:
            return end.tag
    return None


def block_count(program: st.Program) -> str | None:
    numbers = (part.number for part in st.walk(program.body) if isinstance(part, st.Blocks))
    return next((number.tag for number in numbers if isinstance(number, ex.Name)), None)


def counts(program: st.Program) -> list[str]:
    """The names that count blocks, the options of a draw, or functions."""
    found = [block_count(program)]
    for part in st.walk(program.body):
        if isinstance(part, st.Sample):
            found += [counted_by(part.options), counted_by(part.options, "0")]
        elif isinstance(part, st.Loop) and any(isinstance(own, st.Declare) for own in st.walk(part.body)):
            found.append(counted_by(part.items))
    return [name for name in dict.fromkeys(found) if name]


def range_ends(program: st.Program) -> set[str]:
    """Each name n for which a loop or a sum runs over `1..n`. It may count workers, or only passes."""
    loops = (part.items for part in st.walk(program.body) if isinstance(part, st.Loop))
    clauses = (node.parts[0] for node in _nodes(program.body) if isinstance(node, ex.Clause))
    return {name for span in (*loops, *clauses) if (name := counted_by(span))}


def member_name(program: st.Program, count: str | None) -> str:
    """What the spec first calls an index that runs over the count."""
    loops = ((part.name, part.items) for part in st.walk(program.body) if isinstance(part, st.Loop))
    clauses = ((node.tag, node.parts[0]) for node in _nodes(program.body) if isinstance(node, ex.Clause))
    return next((name for name, span in (*loops, *clauses) if count and counted_by(span) == count), "i")
