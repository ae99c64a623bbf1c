"""What a general certificate claims."""

from collections.abc import Sequence
from typing import NamedTuple

from pepc.checker.general.general_check import Identity
from pepc.checker.general.general_format import GeneralCertificate, Horizon, Ranges
from pepc.checker.general.listed_method import (
    PREMISE,
    bound_names,
    is_rebound,
    listed_method,
    objective_meaning,
    parsed,
)
from pepc.errors import printable
from pepc.limits import Limits
from pepc.lowering.induction.symbolic_machine import Range
from pepc.spec import statements as st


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
    moments: bool = False
    """Whether it is proven by means and not by the tree of outcomes, so that it may not be tight."""
    whole: tuple[str, ...] = ()
    """The parameters that range over whole numbers only, since they count blocks, terms or workers."""
    randomness: tuple[str, ...] = ()
    """With `moments`, sentences on what is random and what is independent."""
    means: st.Means | None = None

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
        return own + [range_text(name, span) for name, span in piece.ranges.items() if name not in self.whole]

    def _quantified(self, piece: Claim) -> str:
        reals = [f"all {', '.join(own)}"] if (own := self.quantifiers(piece)) else []
        return " and ".join([*reals, *(_whole_range_text(name, piece.ranges[name]) for name in self.whole)])

    def conventions(self) -> list[str]:
        lines = []
        if self.has_own_classes and self.horizon is not None:
            lines.append("The conditions of the spec's own classes are meant for all points, also for equal ones.")
        if self.names_objective:
            lines.append(objective_meaning(self.objective, self.maximize))
        return [
            *lines,
            *(f"Outside the method, {name} is the value that it has at 'param {name}'." for name in self.rebound),
            *(f"Outside the method, {name} has its usual meaning." for name in self.shadowed),
        ]

    def __str__(self) -> str:
        return self.text(full=False)

    def text(self, full: bool = False) -> str:
        """The statement as plain text. It is never abridged."""
        lines = [f"From {self.name}:", PREMISE, *(f"    {line}" for line in self.method.split("\n"))]
        lines += [*self.randomness, "Then,"]
        for piece in self.pieces:
            sides = filter(None, (self.objective, piece.sharp, piece.bound))
            claim = (" <= " if self.maximize else " >= ").join(sides)
            lines.append(f"    for {self._quantified(piece)}:   {claim}")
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


def _whole_range_text(name: str, span: Range) -> str:
    starts_with_name = span.high is None and span.low is not None
    return f"every whole number {'' if starts_with_name else f'{name} with '}{range_text(name, span)}"


def _claimed_names(certificate: GeneralCertificate, limits: Limits) -> set[str]:
    ends = {end for piece in certificate.pieces for span in piece.ranges.values() for end in span[:2] if end}
    texts = ends | {piece.bound for piece in certificate.pieces}
    return {name for text in texts for name in parsed(text, limits).names()}


def theorem_of(
    certificate: GeneralCertificate, program: st.Program, checked: Sequence[Sequence[Sequence[Identity]]]
) -> GeneralTheorem:
    identities = [identity for piece in checked for part in piece for identity in part]
    oracles = (oracle for identity in identities for oracle in identity.run.ledger.oracles)
    limits, bound = identities[0].run.setting.limits, set(bound_names(program.body))
    ranging = [*([certificate.horizon.name] if certificate.horizon else []), *certificate.pieces[0].ranges]
    rebound = tuple(name for name in ranging if is_rebound(name, program))
    shadowed = tuple(sorted(_claimed_names(certificate, limits) & bound - {*ranging}))
    # No name may have one meaning on the left of a claim and another on the right.
    means = certificate.means
    method = listed_method(
        program._replace(means=means), certificate.params, limits, ranging, bool(rebound or shadowed)
    )
    return GeneralTheorem(
        name=certificate.name,
        spec=certificate.spec,
        params=certificate.params,
        method=method.lines,
        maximize=certificate.maximize,
        objective=method.objective,
        horizon=certificate.horizon,
        pieces=tuple(Claim(piece.ranges, piece.bound, piece.sharp) for piece in certificate.pieces),
        only_necessary=tuple(dict.fromkeys(name for identity in identities for name in identity.model.only_necessary)),
        has_own_classes=not all(oracle.membership.bundled for oracle in oracles),
        rebound=rebound,
        shadowed=shadowed,
        names_objective=method.names_objective,
        moments=means is not None,
        whole=tuple(name for name in certificate.pieces[0].ranges if means and name == means.count),
        randomness=method.randomness,
        means=means,
    )
