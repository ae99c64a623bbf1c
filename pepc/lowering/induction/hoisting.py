"""Which statements after the loop may run before it, so that an invariant can use names such as `xs = minimizer(f)`.

This only proposes, from the text. The run then watches each read, and refuses if the order has changed a value.
"""

from collections.abc import Iterator

from pepc.lowering.builtins import SOLUTIONS
from pepc.lowering.induction import syntax
from pepc.lowering.induction.syntax import DEFINITIONS, Statements
from pepc.lowering.oracles import Membership
from pepc.lowering.scope import Scope
from pepc.lowering.values import Routine, Value
from pepc.spec import expressions as ex
from pepc.spec import statements as st
from pepc.spec.randomness import draws


def may_pass(statement: st.Statement, passed: Statements, program: st.Program, scope: Scope) -> bool:
    if not isinstance(statement, (st.Assign, st.Unknowns, st.Declare, *DEFINITIONS)):
        return False
    # After a draw each outcome has unknowns of its own, but all share a minimizer.
    shared = {*SOLUTIONS} - syntax.written(program.body)
    if draws(passed, program) and not (isinstance(statement, st.Assign) and syntax.called(statement.value) <= shared):
        return False
    reads_theirs = mentioned([statement], program, scope) & syntax.written(passed)
    return not reads_theirs and not syntax.written([statement]) & mentioned(passed, program, scope)


def mentioned(statements: Statements, program: st.Program, scope: Scope) -> set[str]:
    """The names that the statements read or write, also through the steps and classes that those names stand for."""
    definitions = [part for part in st.walk(program.body) if isinstance(part, DEFINITIONS)]
    names, pending = syntax.written(statements), [_names_in(statements)]
    followed: set[str] = set()
    while pending:
        for name in pending.pop() - followed:
            followed.add(name)
            if name not in names:
                pending += [_names_in([definition]) for definition in definitions if definition.name == name]
            for value in (scope.plain.get(name), *scope.indexed.get(name, {}).values()):
                pending += map(_free_names, _definitions_in(value))
    return names | followed


def _names_in(statements: Statements) -> set[str]:
    return {name for part in st.walk(tuple(statements)) if isinstance(part, ex.Step) for name in part.names()}


def _free_names(definition: st.StepDefinition | st.ClassDefinition) -> set[str]:
    local = {parameter.name for parameter in definition.parameters} | syntax.written(definition.body)
    return _names_in([definition]) - local


def _definitions_in(value: Value) -> Iterator[st.StepDefinition | st.ClassDefinition]:
    if isinstance(value, Routine | Membership) and not value.bundled:
        yield value.definition
    if isinstance(value, Membership):
        yield from _definitions_in(tuple(argument for _, argument in value.arguments))
    if type(value) is tuple:
        yield from (definition for item in value for definition in _definitions_in(item))
