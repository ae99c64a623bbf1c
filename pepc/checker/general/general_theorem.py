"""What a general certificate claims."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from pepc.checker.general.general_check import Identity
from pepc.checker.general.general_format import GeneralCertificate, Horizon, Ranges
from pepc.checker.general.spec_listing import lines_of, spelled
from pepc.errors import printable
from pepc.limits import Limits
from pepc.lowering.induction.symbolic_machine import Range
from pepc.spec import expressions as ex
from pepc.spec import statements as st
from pepc.spec.decoding import spec_source
from pepc.spec.parser import parse_expression

PREMISE = "In a space of any dimension, take any run of this method that meets its assumptions:"


class Claim(NamedTuple):
    ranges: Ranges
    bound: str
    """An expression of the language in the horizon and the parameters that range."""
    sharp: str | None = None
    """One that is at least as good, in the numbers that the method has at its end."""

    def data(self) -> dict[str, object]:
        """As JSON has it."""
        spans = self.ranges.items()
        ends = {name: [span.low or "-inf", span.high or "inf"] for name, span in spans}
        closed = {name: [bool(span.low) and span.has_low, bool(span.high) and span.has_high] for name, span in spans}
        return {"ranges": ends, "closed": closed, "bound": self.bound, "sharp": self.sharp}


class GeneralTheorem(NamedTuple):
    """In any dimension, each run of the spec that meets its assumptions obeys each claim whose ranges hold it."""

    name: str
    spec: str
    """The text of the spec."""
    params: dict[str, str]
    """The parameters that neither range nor keep their defaults."""
    method: str
    """The spec without its comments and the parameters that range, and with the values of the others."""
    maximize: bool
    objective: str
    """An expression that means the same after the method. Where there is none, a name for it."""
    horizon: Horizon | None
    pieces: tuple[Claim, ...]
    only_necessary: tuple[str, ...]
    has_own_classes: bool
    rebound: tuple[str, ...]
    """The parameters that range, and whose names the spec also gives to other values."""
    shadowed: tuple[str, ...] = ()
    """The words of the language that the claims use, such as pi, and that the spec gives to values of its own."""
    names_objective: bool = False
    """Whether `objective` is only a name, and the method has the line that defines it."""

    @property
    def bound(self) -> str | None:
        """The bound, if all pieces have the same one; or the best of theirs, if all have the same ranges."""
        bounds = list(dict.fromkeys(piece.bound for piece in self.pieces))
        if len(bounds) > 1 and all(piece.ranges == self.pieces[0].ranges for piece in self.pieces):
            return f"{'min' if self.maximize else 'max'}({', '.join(bounds)})"
        return bounds[0] if len(bounds) == 1 else None

    @property
    def sharp(self) -> str | None:
        """The sharp bound, if all pieces have the same one."""
        return self.pieces[0].sharp if len({piece.sharp for piece in self.pieces}) == 1 else None

    def quantifiers(self, piece: Claim) -> list[str]:
        own = [f"{self.horizon.name} >= {self.horizon.least}"] if self.horizon else []
        return own + [range_text(name, span) for name, span in piece.ranges.items()]

    def conventions(self) -> list[str]:
        lines = []
        if self.has_own_classes and self.horizon is not None:
            lines.append("The conditions of the spec's own classes are meant for all points, also for equal ones.")
        if self.names_objective:
            sense = "maximize" if self.maximize else "minimize"
            lines.append(f"Here {self.objective} is the value at the line '{sense}'.")
        return [
            *lines,
            *(f"Outside the method, {name} is the value that it has at 'param {name}'." for name in self.rebound),
            *(f"Outside the method, {name} has its usual meaning." for name in self.shadowed),
        ]

    def __str__(self) -> str:
        return self.text(full=False)

    def text(self, full: bool) -> str:
        lines = [f"From {self.name}:", PREMISE, *(f"    {line}" for line in self.method.split("\n")), "Then,"]
        for piece in self.pieces:
            sides = filter(None, (self.objective, piece.sharp, piece.bound))
            claim = (" <= " if self.maximize else " >= ").join(sides)
            lines.append(f"    for all {', '.join(self.quantifiers(piece))}:   {claim}")
        return "\n".join(map(printable, lines + self.conventions()))


def range_text(name: str, span: Range) -> str:
    if span.is_point:
        return f"{name} = {span.low}"
    if span.low is None and span.high is None:
        return f"real {name}"
    if span.high is None:
        return f"{name} {'>=' if span.has_low else '>'} {span.low}"
    below = "" if span.low is None else f"{span.low} {'<=' if span.has_low else '<'} "
    return f"{below}{name} {'<=' if span.has_high else '<'} {span.high}"


def given_values(program: st.Program, params: Mapping[str, str], limits: Limits) -> dict[str, ex.Step]:
    """In place of a string, a word needs no quotes."""
    values = {}
    for name, text in params.items():
        default, text = program.parameters[name].default, text.strip()
        is_word = isinstance(default, ex.Text) and not text.startswith(('"', "'"))
        values[name] = ex.Text(text, span=default.span) if is_word else _parsed(text, limits)
    return values


def _parsed(text: str, limits: Limits) -> ex.Step:
    return parse_expression(spec_source(text, "<expression>", limits), limits)


def _bound_names(statements: Sequence[st.Statement]) -> Iterator[str]:
    """Once for each place that binds it. What a step or a class binds is its own."""
    for statement in statements:
        if isinstance(statement, st.StepDefinition | st.ClassDefinition | st.Param | st.Loop | st.Sample | st.Choose):
            yield statement.name
        if isinstance(statement, st.Assign | st.Unknowns | st.Declare):
            yield from (target.name for target in statement.targets)
        if isinstance(statement, st.Loop):
            yield from _bound_names(statement.body)
        if isinstance(statement, st.Conditional):
            for body in (*(body for _, body in statement.cases), statement.otherwise):
                yield from _bound_names(body)


def _is_rebound(name: str, program: st.Program) -> bool:
    """A name such as pi has a meaning before its parameter, too."""
    before = tuple(itertools.takewhile(lambda statement: statement is not program.parameters[name], program.body))
    is_read = any(name in part.names() for part in st.walk(before) if isinstance(part, ex.Step))
    return is_read or list(_bound_names(program.body)).count(name) > 1


def _claimed_names(certificate: GeneralCertificate, limits: Limits) -> set[str]:
    ends = {end for piece in certificate.pieces for span in piece.ranges.values() for end in span[:2] if end}
    texts = ends | {piece.bound for piece in certificate.pieces}
    return {name for text in texts for name in _parsed(text, limits).names()}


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


def theorem_of(
    certificate: GeneralCertificate, program: st.Program, checked: Sequence[Sequence[Sequence[Identity]]]
) -> GeneralTheorem:
    identities = [identity for piece in checked for part in piece for identity in part]
    oracles = (oracle for identity in identities for oracle in identity.run.ledger.oracles)
    limits, bound = identities[0].run.setting.limits, set(_bound_names(program.body))
    ranging = [*([certificate.horizon.name] if certificate.horizon else []), *certificate.pieces[0].ranges]
    rebound = tuple(name for name in ranging if _is_rebound(name, program))
    shadowed = tuple(sorted(_claimed_names(certificate, limits) & bound - {*ranging}))
    # No name may have one meaning on the left of a claim and another on the right.
    objective = None if rebound or shadowed else _final_objective(program)
    statements = [statement for statement in program.body if statement is not objective]
    return GeneralTheorem(
        name=certificate.name,
        spec=certificate.spec,
        params=certificate.params,
        method="\n".join(_method(statements, given_values(program, certificate.params, limits), ranging, rebound)),
        maximize=certificate.maximize,
        objective=spelled(objective.value, " ") if objective else _name_for_the_objective(bound),
        horizon=certificate.horizon,
        pieces=tuple(Claim(piece.ranges, piece.bound, piece.sharp) for piece in certificate.pieces),
        only_necessary=tuple(dict.fromkeys(name for identity in identities for name in identity.model.only_necessary)),
        has_own_classes=not all(oracle.membership.bundled for oracle in oracles),
        rebound=rebound,
        shadowed=shadowed,
        names_objective=objective is None,
    )
