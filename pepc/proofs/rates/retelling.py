"""The same potential and step, with an earlier start or a later end where those need no inequality of a class.

The search runs a pass in the exit, so that its bound may hold the number of that pass. A reader would rather see the
invariant at the horizon, and then the recursion. The checker verifies each variant; the certificate stays as it is.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from pepc.checker.general.general_check import Checker, Identity
from pepc.checker.general.general_format import DIRECT, Derivation, GeneralCertificate, Induction, Part, Piece
from pepc.errors import PepcError
from pepc.ir.algebra.symbolic import inverse
from pepc.ir.numbers import Undecidable, tidy
from pepc.lowering.induction.obligations import ENTRY, EXIT, obligations
from pepc.lowering.induction.scheme import Scheme
from pepc.lowering.induction.symbolic_machine import lowering

_ROOM = 16
"""A variant needs a closed bound too, which is not printed."""


class Retelling(NamedTuple):
    part: Part
    identities: Sequence[Identity]
    sharp: str | None = None
    """If the exit now proves this bound in the spec's numbers. The piece's own follow, by one pass of the recursion."""


def retold(certificate: GeneralCertificate, piece: Piece, part: Part, identities: Sequence[Identity]) -> Retelling:
    telling = Retelling(part, identities)
    if part.induction is None or part.induction.scheme.stride > 1 or any(own.picks for own in part.derivations):
        return telling
    setting = identities[0].run.setting
    for change in (_with_later_end, _with_earlier_start):
        with suppress(PepcError, Undecidable, ArithmeticError), lowering(setting):
            for other, sharp in change(certificate, telling):
                claim = piece if sharp is None else piece._replace(bound=f"{_ROOM} * ({piece.bound})", sharp=sharp)
                with suppress(PepcError):
                    checked = Checker(certificate, setting.program, setting.limits).part(claim, other)
                    if sharp is None or _implies(sharp, piece, identities):
                        telling = Retelling(other, checked, sharp)
                        break
    return telling


def _replaced(part: Part, derivation: Derivation, induction: Induction) -> Part:
    others = tuple(own for own in part.derivations if own.obligation != derivation.obligation)
    return part._replace(induction=induction, derivations=(derivation, *others))


def _with_later_end(certificate: GeneralCertificate, telling: Retelling) -> Iterator[tuple[Part, str | None]]:
    """Where the potential is a multiple of the objective, plus squares."""
    part, induction = telling.part, telling.part.induction
    assert induction and certificate.horizon
    if not induction.scheme.last or induction.rho != "1" or not certificate.maximize:
        return
    scheme = _by_growth(induction.scheme)._replace(
        last=0, horizon=certificate.horizon.name, least=certificate.horizon.least
    )
    (run,) = obligations(telling.identities[0].run.setting, scheme, EXIT, induction.potential)
    objective, potential = run.objective()[1], run.before.potential
    for value in objective.values.keys() & potential.values.keys():
        multiplier = tidy(objective.values[value] * inverse(potential.values[value]))
        limit = run.number(induction.constant, run.constants({scheme.counter: run.index}))
        shorter = _replaced(part, Derivation(EXIT, 0, (), (), str(multiplier)), induction._replace(scheme=scheme))
        yield shorter, str(tidy(objective.constant + multiplier * (limit - potential.constant)))
        return


def _with_earlier_start(certificate: GeneralCertificate, telling: Retelling) -> Iterator[tuple[Part, str | None]]:
    """Where the assumptions alone bound the potential there."""
    part, induction = telling.part, telling.part.induction
    assert induction
    entry = next(own for own in telling.identities if own.derivation.obligation == ENTRY)
    stated = {row.name for row in entry.model.constraints if row.stated}
    derivation = entry.derivation._replace(weights=tuple(own for own in entry.derivation.weights if own.name in stated))
    for first in range(induction.scheme.first):
        earlier = induction._replace(scheme=_by_growth(induction.scheme)._replace(first=first))
        yield _replaced(part, derivation, earlier), telling.sharp


def _by_growth(scheme: Scheme) -> Scheme:
    """The fixed range of a sequence belongs to the first boundary, and would hide what its moving one shows."""
    return scheme._replace(state=tuple(slot._replace(range=None) if slot.growth else slot for slot in scheme.state))


def _implies(sharp: str, piece: Piece, identities: Sequence[Identity]) -> bool:
    """The exits and the direct runs of the certificate cover all horizons between them."""
    for run in (own.run for own in identities if own.derivation.obligation in (EXIT, DIRECT)):
        bound = run.bound(piece.bound) if piece.sharp is None else run.final_number(piece.sharp)
        if not run.is_nonnegative(bound - run.final_number(sharp)):
            return False
    return True
