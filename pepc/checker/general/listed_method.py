"""A method stated by the lines of its spec, for a theorem that no single run can state."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from pepc.checker.general.spec_listing import lines_of, spelled
from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.limits import Limits
from pepc.spec import expressions as ex
from pepc.spec import statements as st
from pepc.spec.decoding import spec_source
from pepc.spec.parser import parse_expression
from pepc.spec.randomness import block_count, calls_noise, counted_by, draws

PREMISE = "In a space of any dimension, take any run of this method that meets its assumptions:"
_WITH_A_BLOCK = (("grad", 4), ("block", 3))
RESCALED = "only rescale the blocks, so the proof takes each of them to be 1."


class ListedMethod(NamedTuple):
    lines: str
    """The spec without its comments and the parameters that range, and with the values of the others."""
    objective: str
    names_objective: bool
    """Whether `objective` is only a name, and `lines` has the line that defines it."""
    randomness: tuple[str, ...]
    """For a theorem by means, sentences on what is random and what is independent."""
    assumptions: tuple[str, ...]
    """Those of `lines` that stand outside all loops."""
    program: st.Program
    overrides: dict[str, str]
    limits: Limits


def listed_method(
    program: st.Program,
    params: Mapping[str, str],
    limits: Limits,
    ranging: Sequence[str] = (),
    is_ambiguous: bool = False,
) -> ListedMethod:
    """It `is_ambiguous` if a name of the claim means something else at the end of the method."""
    if program.means and program.means.scales:
        ranging = [*ranging, program.means.scales]
    rebound = [name for name in ranging if is_rebound(name, program)]
    objective = None if is_ambiguous else _final_objective(program)
    statements = [statement for statement in program.body if statement is not objective]
    return ListedMethod(
        "\n".join(_method(statements, given_values(program, params, limits), ranging, rebound)),
        spelled(objective.value, " ") if objective else _name_for_the_objective(set(bound_names(program.body))),
        objective is None,
        tuple(dict.fromkeys(_randomness(program))) if program.means is not None else (),
        tuple(spelled(own.claim, " ") for own in statements if isinstance(own, st.Assume) and not own.semidefinite),
        program,
        dict(params),
        limits,
    )


def objective_meaning(name: str, maximize: bool) -> str:
    return f"Here {name} is the value at the line '{'maximize' if maximize else 'minimize'}'."


def written_objective(program: st.Program) -> Formula:
    """As the spec spells it, if it has only one."""
    texts = {spelled(own.value, " ") for own in st.walk(program.body) if isinstance(own, st.Objective)}
    return fm.literal(texts.pop() if len(texts) == 1 else "objective")


def draws_a_block(statement: st.Sample, program: st.Program) -> bool:
    """By its range, and since it stands as the last argument of a call that takes a block."""
    count = block_count(program)
    if count is None or counted_by(statement.options) != count:
        return False
    pending = [part for part in st.walk(program.body) if isinstance(part, ex.Step)]
    while pending:
        node = pending.pop()
        pending += node.parts
        takes_block = isinstance(node, ex.Call) and (node.parts[0].tag, len(node.parts)) in _WITH_A_BLOCK
        if takes_block and isinstance(node.parts[-1], ex.Name) and node.parts[-1].tag == statement.name:
            return True
    return False


def _randomness(program: st.Program) -> Iterator[str]:
    if program.means and (scales := program.means.scales):
        yield f"{scales} is any list of {program.means.count} positive numbers. They {RESCALED}"
    for own in (part for part in st.walk(program.body) if isinstance(part, st.Sample)):
        noun, options = "blocks" if draws_a_block(own, program) else "values of", spelled(own.options, " ")
        law = f"from {options} in proportion to their weights" if own.weights else f"uniformly from {options}"
        yield f"The {noun} {own.name} are drawn {law}, each independently of all that came before."
    if calls_noise(program.body, program):
        yield "Each noise(v) is a new vector with mean zero and mean square at most v, given all that came before."
    random = tuple(itertools.dropwhile(lambda statement: not draws([statement], program), program.body))
    if any(isinstance(part, st.Declare) for part in st.walk(random)):
        yield "No function or operator depends on a draw, not even one that is declared after it."
    if random:
        yield "An assumption holds in every outcome, unless it is under expect, the mean. All means are finite."


def given_values(program: st.Program, params: Mapping[str, str], limits: Limits) -> dict[str, ex.Step]:
    """In place of a string, a word needs no quotes."""
    values = {}
    for name, text in params.items():
        default, text = program.parameters[name].default, text.strip()
        is_word = isinstance(default, ex.Text) and not text.startswith(('"', "'"))
        values[name] = ex.Text(text, span=default.span) if is_word else parsed(text, limits)
    return values


def parsed(text: str, limits: Limits) -> ex.Step:
    return parse_expression(spec_source(text, "<expression>", limits), limits)


def bound_names(statements: Sequence[st.Statement]) -> Iterator[str]:
    """Once for each place that binds it. What a step or a class binds is its own."""
    for statement in statements:
        if isinstance(statement, st.StepDefinition | st.ClassDefinition | st.Param | st.Loop | st.Sample | st.Choose):
            yield statement.name
        if isinstance(statement, st.Assign | st.Unknowns | st.Declare):
            yield from (target.name for target in statement.targets)
        if isinstance(statement, st.Loop):
            yield from bound_names(statement.body)
        if isinstance(statement, st.Conditional):
            for body in (*(body for _, body in statement.cases), statement.otherwise):
                yield from bound_names(body)


def is_rebound(name: str, program: st.Program) -> bool:
    """A name such as pi has a meaning before its parameter, too."""
    before = tuple(itertools.takewhile(lambda statement: statement is not program.parameters[name], program.body))
    is_read = any(name in part.names() for part in st.walk(before) if isinstance(part, ex.Step))
    return is_read or list(bound_names(program.body)).count(name) > 1


def _final_objective(program: st.Program) -> st.Objective | None:
    """The objective, if nothing is bound after it."""
    *_, last = (statement for statement in program.body if not isinstance(statement, st.Assume))
    return last if isinstance(last, st.Objective) else None


def _method(
    statements: Sequence[st.Statement], given: Mapping[str, ex.Step], ranging: Sequence[str], rebound: Sequence[str]
) -> Iterator[str]:
    for statement in statements:
        if not isinstance(statement, st.Param):
            yield from lines_of([statement])
        elif statement.name not in ranging:
            yield f"{statement.name} = {spelled(given.get(statement.name, statement.default))}"
        elif statement.name in rebound:
            yield f"param {statement.name}"


def _name_for_the_objective(taken: set[str]) -> str:
    name = "objective"
    while name in taken:
        name = f"the_{name}"
    return name
