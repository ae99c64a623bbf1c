"""What a search for a general theorem found."""

from collections.abc import Iterable
from typing import NamedTuple

from pepc.checker.certificate_file import VERSION_WITH_LATER_RULES
from pepc.checker.general.general_check import Checker, Identity
from pepc.checker.general.general_format import GeneralCertificate, Piece
from pepc.checker.general.general_theorem import GeneralTheorem, theorem_of
from pepc.limits import Limits
from pepc.proofs.identities.counterexamples import Data
from pepc.proofs.identities.later_rules import later_rules
from pepc.spec.statements import Program


class Failure(NamedTuple):
    """Why a claim or a potential does not hold, by numerical estimates."""

    obligation: str
    """The entry, the step or the exit; or "claim", if the worst case itself passes the claim."""
    values: dict[str, str]
    sentence: str
    data: Data | None


class Nearness(NamedTuple):
    """The bound and the sharp bound at one horizon, each over the numerical estimate of a plain solve there."""

    horizon: int
    bound: float
    sharp: float | None


class GeneralOutcome(NamedTuple):
    certificate: GeneralCertificate
    """Without pieces if there is no theorem."""
    theorem: GeneralTheorem | None
    identities: list[list[list[Identity]]]
    notes: tuple[str, ...]
    """What is left out of the theorem; or, without one, what was tried."""
    stopped: str | None = None
    conjecture: str | None = None
    is_complete: bool = True
    """Whether the theorem covers all that was asked for and that the spec allows, as tightly as was asked."""
    failure: Failure | None = None
    worst_cases: tuple[tuple[int, float], ...] = ()
    """Where only the horizon ranges: short horizons, with the numerical estimates of the cross-check."""
    nearness: tuple[Nearness, ...] = ()
    next_step: str | None = None
    """Without a theorem, the one thing that is most worth trying."""


def vouched(
    certificate: GeneralCertificate, program: Program, limits: Limits, notes: tuple[str, ...] = ()
) -> GeneralOutcome:
    return vouched_by(Checker(certificate, program, limits), certificate.pieces)._replace(notes=notes)


def vouched_by(checker: Checker, pieces: Iterable[Piece]) -> GeneralOutcome:
    """The only way to a theorem is through the checker."""
    certificate = checker.blank._replace(pieces=tuple(pieces))
    identities = checker.whole(certificate.pieces)
    if any(later_rules(certificate.pieces, identities)):
        certificate = certificate._replace(version=max(certificate.version, VERSION_WITH_LATER_RULES))
    return GeneralOutcome(certificate, theorem_of(certificate, checker.program, identities), identities, ())
