"""The premises of a `Method` as sentences."""

from collections.abc import Iterator

from pepc.checker.passages import Passage
from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.statement import Member
from pepc.output.typesetting.display_formulas import labels, walk
from pepc.output.typesetting.prose import Prose, sets_among
from pepc.output.typesetting.rolled_method import Method
from pepc.spec import library
from pepc.spec import statements as st


def members_of(method: Method) -> list[Member]:
    """Functions that are declared in a loop go by their common name."""
    members = []
    for declaration, ranges in method.declarations:
        name, definition = (
            fm.name(declaration.name.datum.name) if ranges else declaration.name,
            method.class_of(declaration),
        )
        bundled = "" if ranges or declaration.is_separable or not declaration.is_bundled else definition.name
        members.append(Member(name, declaration.is_operator, definition.name, not definition.trait, bundled))
    return members


def premises_of(method: Method) -> Iterator[Passage]:
    """All but the parameters."""
    prose = Prose(True, members_of(method))
    yield prose.space(method.blocks)
    yield from prose.declared(method.declarations)
    yield from prose.taken(method.points, method.scalars, method.definitions)
    yield from method.randomness()
    if method.hypotheses:
        lead = "Suppose that, in every outcome," if method.has_draws else "Suppose that"
        yield Passage((lead,), tuple(method.hypotheses))
    yield from _domains(method)


def _domains(method: Method) -> Iterator[Passage]:
    """What a spec supposes by evaluating a function that need not be defined everywhere."""
    partial = [
        declaration
        for declaration, _ in method.declarations
        if not is_total(method.class_of(declaration)) and not declaration.trait
    ]
    calls = _calls(method)
    called = {label.name for call in calls for label in labels(call.parts[0])}
    for declaration in partial:
        if not declaration.is_operator and declaration.name.datum.name in called:
            yield Passage(("Suppose that ", declaration.name, " has a subgradient wherever its value is taken."))
    if any(_is_conjugate(part) for call in calls for part in walk(call.parts[0])):
        yield Passage(("Suppose that a conjugate has a subgradient wherever its value is taken.",))
    if partial and any(map(_may_be_step_on_a_sum, calls)):
        yield Passage(("Suppose that the subdifferential of a sum in a step is the sum of those of its terms.",))


def _is_conjugate(formula: Formula) -> bool:
    return formula.operation == "call" and formula.parts[0] == fm.literal("conjugate")


def _calls(method: Method) -> list[Formula]:
    """All in the statement, except those that only say that a point is in a set."""
    sets, lines = sets_among(members_of(method)), [*method.definitions, *method.hypotheses, method.objective]
    zeros = {line.parts[0] for line in method.hypotheses if line.datum == "==" and line.parts[1] == fm.number(0)}
    calls = (part for line in lines if line for part in walk(line) if part.operation == "call")
    return [call for call in calls if not (call in zeros and call.parts[0] in sets)]


def _may_be_step_on_a_sum(call: Formula) -> bool:
    callee = call.parts[0]
    is_bundled_step = callee.operation == "literal" and callee.datum in library.names()
    return is_bundled_step and call.parts[1].operation != "name" and not _is_conjugate(call.parts[1])


def is_total(definition: st.ClassDefinition) -> bool:
    return definition.trait == "linear" or any(isinstance(statement, st.Total) for statement in definition.body)
