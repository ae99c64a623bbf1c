"""A general theorem as JSON, or what a search tried that found none."""

import json
from fractions import Fraction
from typing import Any

from pepc.checker.general.general_format import Piece, dumps
from pepc.ir.numbers import ball_precision
from pepc.output.open_ends import claims_data
from pepc.output.outlines.induction import invariant_text
from pepc.proofs.identities.general_outcome import Failure, GeneralOutcome

VERSION = 1


def leading_pieces(outcome: GeneralOutcome) -> tuple[Piece, ...]:
    """Of bounds that cross, the search puts first the one that is best for long runs."""
    pieces = outcome.certificate.pieces
    return pieces[:1] if all(piece.ranges == pieces[0].ranges for piece in pieces) else pieces


def linear_rate(outcome: GeneralOutcome) -> Fraction | float | None:
    """rho, if it is one number below 1."""
    inductions = [part.induction for piece in leading_pieces(outcome) for part in piece.parts if part.induction]
    if len({induction.rho for induction in inductions}) != 1:
        return None
    with ball_precision():
        rho = outcome.identities[0][0][0].run.number(inductions[0].rho)
        if isinstance(rho, int | Fraction):
            return Fraction(rho) if rho < 1 else None
        return None if getattr(rho, "varies", False) else float(rho)


def general_data(outcome: GeneralOutcome) -> dict[str, Any]:
    certificate, theorem = outcome.certificate, outcome.theorem
    rho = linear_rate(outcome)
    pieces = []
    for piece, claim in zip(certificate.pieces, claims_data(theorem) if theorem else ()):
        inductions = [part.induction for part in piece.parts if part.induction]
        own = {"rho": inductions[0].rho, "invariant": invariant_text(inductions[0])} if len(inductions) == 1 else {}
        pieces.append(claim | own)
    data: dict[str, Any] = {
        "format": "pepc-proof",
        "version": VERSION,
        "general": True,
        "verified": theorem is not None,
        "kind": "verified bound" if theorem else None,
        "sense": "maximize" if certificate.maximize else "minimize",
        "bound": theorem.bound if theorem else None,
    }
    if certificate.horizon:
        invariant = pieces[0].get("invariant") if len(leading_pieces(outcome)) == 1 else None
        least = certificate.horizon.least if theorem else None
        data |= {"over": certificate.horizon.name, "from": least, "rho": rho and float(rho), "invariant": invariant}
        data["sharp"] = theorem.sharp if theorem else None
    return data | {
        "pieces": pieces,
        "claim": theorem.text(full=True) if theorem else None,
        "only_necessary": theorem.only_necessary if theorem else (),
        "moments": certificate.means is not None,
        "whole": theorem.whole if theorem else (),
        "notes": outcome.notes,
        "stopped": outcome.stopped,
        "conjecture": outcome.conjecture,
        "next_step": outcome.next_step,
        "failure": _failure_data(outcome.failure) if outcome.failure else None,
        "name": certificate.name,
        "spec": certificate.spec,
        "params": certificate.params,
        "certificate": json.loads(dumps(certificate)) if theorem else None,
    }


def _failure_data(failure: Failure) -> dict[str, Any]:
    return {
        "kind": "numerical estimate",
        "obligation": failure.obligation,
        "values": failure.values,
        "message": failure.sentence,
        "data": failure.data._asdict() if failure.data else None,
    }
