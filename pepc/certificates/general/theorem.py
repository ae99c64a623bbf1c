"""What a general certificate claims."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from pepc.certificates.general.checker import Identity
from pepc.certificates.general.format import GeneralCertificate, Horizon, Ranges
from pepc.errors import printable
from pepc.frontend import statements as st
from pepc.induction.machine import Range
from pepc.induction.syntax import bindings

_STRING = r""""[^"\n]*"|'[^'\n]*'"""
PREMISE = "In a space of any dimension, take any run of this method that meets its assumptions:"


class Claim(NamedTuple):
    ranges: Ranges
    bound: str
    """An expression of the language in the horizon and the parameters that range."""

    def data(self) -> dict[str, object]:
        """As JSON has it."""
        spans = self.ranges.items()
        ends = {name: [span.low or "-inf", span.high or "inf"] for name, span in spans}
        closed = {name: [bool(span.low) and span.has_low, bool(span.high) and span.has_high] for name, span in spans}
        return {"ranges": ends, "closed": closed, "bound": self.bound}


class GeneralTheorem(NamedTuple):
    """In any dimension, each run of the spec that meets its assumptions obeys each claim whose ranges hold it."""

    name: str
    spec: str
    """The text of the spec."""
    params: dict[str, str]
    """The parameters that neither range nor keep their defaults."""
    method: str
    """The spec without its comments, its objective and the parameters that range, and with the values of the others."""
    maximize: bool
    objective: str
    horizon: Horizon | None
    pieces: tuple[Claim, ...]
    only_necessary: tuple[str, ...]
    has_own_classes: bool
    rebound: tuple[str, ...]
    """The parameters that range, and whose names the spec also gives to other values."""

    @property
    def bound(self) -> str | None:
        """The bound, if all pieces have the same one."""
        return self.pieces[0].bound if len({piece.bound for piece in self.pieces}) == 1 else None

    def quantifiers(self, piece: Claim) -> list[str]:
        own = [f"{self.horizon.name} >= {self.horizon.least}"] if self.horizon else []
        return own + [range_text(name, span) for name, span in piece.ranges.items()]

    def conventions(self) -> list[str]:
        sentences = ["The conditions of the spec's own classes are meant for all points, also for equal ones."]
        rebound = [f"Outside the method, {name} is the value that it has at 'param {name}'." for name in self.rebound]
        return sentences * (self.has_own_classes and self.horizon is not None) + rebound

    def __str__(self) -> str:
        return self.text(full=False)

    def text(self, full: bool) -> str:
        lines = [f"From {self.name}:", PREMISE, *(f"    {line}" for line in self.method.split("\n")), "Then,"]
        for piece in self.pieces:
            claim = f"{self.objective} {'<=' if self.maximize else '>='} {piece.bound}"
            lines.append(f"    for all {', '.join(self.quantifiers(piece))}:   {claim}")
        return "\n".join(map(printable, lines + self.conventions()))


def range_text(name: str, span: Range) -> str:
    if span.is_point:
        return f"{name} = {span.low}"
    if span.high is None:
        return f"{name} {'>=' if span.has_low else '>'} {span.low}"
    below = "" if span.low is None else f"{span.low} {'<=' if span.has_low else '<'} "
    return f"{below}{name} {'<=' if span.has_high else '<'} {span.high}"


def _ranging(certificate: GeneralCertificate) -> list[str]:
    return [*([certificate.horizon.name] if certificate.horizon else []), *certificate.pieces[0].ranges]


def _rebound(certificate: GeneralCertificate, program: st.Program) -> tuple[str, ...]:
    bound = [name for name, _ in bindings(program.body)]
    return tuple(name for name in _ranging(certificate) if bound.count(name) > 1)


def _ends_with_objective(program: st.Program) -> bool:
    """Only then do its names mean the same after the method."""
    *_, last = (statement for statement in program.body if not isinstance(statement, st.Assume))
    return isinstance(last, st.Objective)


def _method(certificate: GeneralCertificate, program: st.Program) -> str:
    ranging, rebound, keeps_objective = (
        _ranging(certificate),
        _rebound(certificate, program),
        not _ends_with_objective(program),
    )
    lines = [_uncommented(line) for line in program.source.text.split("\n")]
    for statement in program.body:
        first = statement.span.line - 1
        if isinstance(statement, st.Param) and statement.name not in {*ranging, *certificate.params}:
            lines[first] = lines[first].replace("param", "", 1).lstrip()
        elif isinstance(statement, st.Param) and statement.name not in ranging:
            _replace(
                lines, first, f"{statement.name} = {' '.join(_uncommented(certificate.params[statement.name]).split())}"
            )
        elif isinstance(statement, st.Param) or (isinstance(statement, st.Objective) and not keeps_objective):
            _replace(
                lines,
                first,
                f"param {statement.name}" if isinstance(statement, st.Param) and statement.name in rebound else "",
            )
    return "\n".join(line.expandtabs(4) for line in lines if line)


def _uncommented(text: str) -> str:
    return re.sub(f"({_STRING})|#.*", lambda match: match[1] or "", text).rstrip()


def _replace(lines: list[str], first: int, text: str) -> None:
    """A statement goes on until its brackets close."""
    depth = 0
    for number in range(first, len(lines)):
        code = re.sub(_STRING, "", lines[number])
        depth += sum(map(code.count, "([")) - sum(map(code.count, ")]"))
        lines[number] = text if number == first else ""
        if depth <= 0 and not code.endswith("\\"):
            return


def theorem_of(
    certificate: GeneralCertificate, program: st.Program, checked: Sequence[Sequence[Sequence[Identity]]]
) -> GeneralTheorem:
    identities = [identity for piece in checked for part in piece for identity in part]
    objectives = {identity.run.objective_text for identity in identities} - {""}
    oracles = (oracle for identity in identities for oracle in identity.run.ledger.oracles)
    return GeneralTheorem(
        name=certificate.name,
        spec=certificate.spec,
        params=certificate.params,
        method=_method(certificate, program),
        maximize=certificate.maximize,
        objective=min(objectives) if _ends_with_objective(program) else "objective",
        horizon=certificate.horizon,
        pieces=tuple(Claim(piece.ranges, piece.bound) for piece in certificate.pieces),
        only_necessary=tuple(dict.fromkeys(name for identity in identities for name in identity.model.only_necessary)),
        rebound=_rebound(certificate, program),
        has_own_classes=not all(oracle.membership.bundled for oracle in oracles),
    )
