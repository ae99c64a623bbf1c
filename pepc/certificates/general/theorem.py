"""What a general certificate claims."""

from collections.abc import Sequence
from typing import NamedTuple

from pepc.certificates.general.checker import Identity
from pepc.certificates.general.format import GeneralCertificate, Horizon, Ranges
from pepc.errors import printable
from pepc.induction.machine import Range


class Claim(NamedTuple):
    ranges: Ranges
    bound: str
    """An expression of the language in the horizon and the parameters that range."""


class GeneralTheorem(NamedTuple):
    """In any dimension, each run of the spec that meets its assumptions obeys each claim whose ranges hold it."""

    name: str
    spec: str
    """The text of the spec."""
    params: dict[str, str]
    """The parameters that neither range nor keep their defaults."""
    maximize: bool
    objective: str
    horizon: Horizon | None
    pieces: tuple[Claim, ...]
    only_necessary: tuple[str, ...]
    has_own_classes: bool

    @property
    def bound(self) -> str | None:
        """The bound, if all pieces have the same one."""
        return self.pieces[0].bound if len({piece.bound for piece in self.pieces}) == 1 else None

    def quantifiers(self, piece: Claim) -> list[str]:
        own = [f"{self.horizon.name} >= {self.horizon.least}"] if self.horizon else []
        return own + [range_text(name, span) for name, span in piece.ranges.items()]

    def conventions(self) -> list[str]:
        sentences = ["The conditions of the spec's own classes are meant for all points, also for equal ones."]
        return sentences * (self.has_own_classes and self.horizon is not None)

    def __str__(self) -> str:
        return self.text(full=False)

    def text(self, full: bool) -> str:
        settings = ", ".join(f"{name} = {value}" for name, value in self.params.items())
        spec = f"{self.name} with {settings}" if settings else self.name
        lines = [f"In any dimension, each run of {spec} that meets its assumptions has,"]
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


def theorem_of(certificate: GeneralCertificate, checked: Sequence[Sequence[Sequence[Identity]]]) -> GeneralTheorem:
    identities = [identity for piece in checked for part in piece for identity in part]
    objectives = {identity.run.objective_text for identity in identities} - {""}
    oracles = (oracle for identity in identities for oracle in identity.run.ledger.oracles)
    return GeneralTheorem(
        name=certificate.name,
        spec=certificate.spec,
        params=certificate.params,
        maximize=certificate.maximize,
        objective=objectives.pop() if len(objectives) == 1 else "objective",
        horizon=certificate.horizon,
        pieces=tuple(Claim(piece.ranges, piece.bound) for piece in certificate.pieces),
        only_necessary=tuple(dict.fromkeys(name for identity in identities for name in identity.model.only_necessary)),
        has_own_classes=not all(oracle.membership.bundled for oracle in oracles),
    )
