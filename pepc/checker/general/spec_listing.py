"""Statements as lines of the language, written from their syntax tree and so without comments."""

from collections.abc import Iterable, Iterator

from pepc.errors import printable
from pepc.spec import expressions as ex
from pepc.spec import statements as st

INDENT = " " * 4


def spelled(node: ex.Step, line_break: str = "\n" + INDENT) -> str:
    """As its author spelled it. Each string is a node, so between the nodes a # starts a comment."""
    if isinstance(node, ex.Text):
        return quoted(node.tag)
    source, start, pieces = node.span.source.text, node.span.start, []
    for part in node.parts:
        pieces += [_between(source[start : part.span.start], line_break), spelled(part, line_break)]
        start = part.span.end
    return "".join([*pieces, _between(source[start : node.span.end], line_break)])


def _between(text: str, line_break: str) -> str:
    lines = [line.partition("#")[0] for line in text.replace("\t", " ").split("\n")]
    if len(lines) == 1:
        return lines[0]
    first, *middle, last = lines
    return line_break.join([first.rstrip(), *(line.strip() for line in middle if line.strip()), last.lstrip()])


def quoted(text: str) -> str:
    mark = "'" if '"' in text else '"'
    return mark + printable(text) + mark


def lines_of(statements: Iterable[st.Statement]) -> Iterator[str]:
    for statement in statements:
        for head, body in _suites(statement):
            yield from head.split("\n")
            yield from (INDENT + line for line in lines_of(body))


def _suites(statement: st.Statement) -> list[tuple[str, tuple[st.Statement, ...]]]:
    """Each head, with the statements under it."""
    match statement:
        case st.Loop(_, name, items, body):
            return [(f"for {name} in {spelled(items)}:", body)]
        case st.Conditional(_, cases, otherwise):
            tested = [(f"{'elif' if i else 'if'} {spelled(test)}:", body) for i, (test, body) in enumerate(cases)]
            return [*tested, ("else:", otherwise)] if otherwise else tested
        case st.Forall(_, binders, along, body):
            names = ", ".join(name + _optional(" in ", domain) for name, domain in binders)
            return [(f"forall {names}{_optional(' along ', along)}:", body)]
        case st.StepDefinition(_, name, parameters, body, unique):
            keyword = "unique step" if unique else "step"
            return [(f"{keyword} {name}({_signature(parameters)}):", body)]
        case st.ClassDefinition(_, name, parameters, body, trait, kind, subject):
            member = " ".join(filter(None, (trait, kind, subject)))
            return [(f"class {name}({_signature(parameters)}) of {member}:", body)]
    return [(_simple(statement), ())]


def _simple(statement: st.Statement) -> str:
    match statement:
        case st.Param(_, name, default):
            return f"param {name} = {spelled(default)}"
        case st.Blocks(_, number):
            return f"blocks {spelled(number)}"
        case st.Declare(_, kind, targets, membership):
            return f"{kind} {_targets(targets)}: {spelled(membership)}"
        case st.Unknowns(_, kind, targets):
            return f"{kind} {_targets(targets)}"
        case st.Assign(_, targets, value):
            return f"{_targets(targets)} = {spelled(value)}"
        case st.Assume(_, label, claim, semidefinite):
            name = "" if label is None else f"{spelled(label)}: "
            return f"{'semidefinite' if semidefinite else 'assume'} {name}{spelled(claim)}"
        case st.Objective(_, maximize, value):
            return f"{'maximize' if maximize else 'minimize'} {spelled(value)}"
        case st.Sample(_, name, options, weights):
            return f"sample {name} in {spelled(options)}{_optional(' weights ', weights)}"
        case st.Choose(_, name, options):
            return f"choose {name} in {spelled(options)}"
        case st.Require(_, condition, message):
            return f"require {spelled(condition)}, {quoted(message)}"
        case st.Sufficient(_, holds):
            return "sufficient" if holds else "necessary"
        case st.Return(_, value):
            return f"return {spelled(value)}"
    assert isinstance(statement, st.Total)
    return "total"


def _optional(lead: str, node: ex.Step | None) -> str:
    return "" if node is None else lead + spelled(node)


def _targets(targets: Iterable[st.Target]) -> str:
    return ", ".join(name + (f"[{', '.join(map(spelled, at))}]" if at else "") for _, name, at in targets)


def _signature(parameters: Iterable[st.Parameter]) -> str:
    return ", ".join(name + (f": {kind}" if kind else "") + _optional(" = ", value) for name, kind, value in parameters)
