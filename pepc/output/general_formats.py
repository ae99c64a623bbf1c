"""The formats of a general theorem, and the words for a search that found none."""

import json
import textwrap
from fractions import Fraction
from typing import Any

from pepc.checker.general.general_format import Induction, dumps
from pepc.checker.general.general_theorem import Claim
from pepc.errors import PepcError, printable
from pepc.ir.numbers import ball_precision
from pepc.output.formats import require_format, typeset
from pepc.output.markup.html_page import as_fragment
from pepc.output.markup.terminal import as_text
from pepc.output.outlines.general_outline import general_outline
from pepc.output.outlines.general_paper import general_paper
from pepc.proofs.identities.general_outcome import GeneralOutcome

VERSION = 1


def render_general(outcome: GeneralOutcome, format: str, full: bool = False, width: str | None = None) -> str:
    require_format(format)
    if format == "json":
        return json.dumps(general_data(outcome), indent=2, allow_nan=False) + "\n"
    if outcome.theorem is None:
        if format != "text":
            raise PepcError(f"there is no theorem to write as {format}")
        return failure_text(outcome)
    if format == "text":
        return as_text(general_outline(outcome, brief=not full))
    return typeset(general_paper(outcome), format, width)


def general_html(outcome: GeneralOutcome) -> str | None:
    return as_fragment(general_paper(outcome, brief=True)) if outcome.theorem else None


def failure_text(outcome: GeneralOutcome) -> str:
    lines = [*outcome.notes, *[f"The search was stopped ({outcome.stopped})."] * bool(outcome.stopped)]
    lines += [f"Conjecture, not proven: {outcome.conjecture}."] * bool(outcome.conjecture)
    wrapped = (textwrap.fill(printable(line), 100, initial_indent="  ", subsequent_indent="    ") for line in lines)
    return "\n".join(["No theorem was found.", *wrapped]) + "\n"


def linear_rate(outcome: GeneralOutcome) -> Fraction | float | None:
    """rho, if it is one number below 1."""
    inductions = [part.induction for piece in outcome.certificate.pieces for part in piece.parts if part.induction]
    if len({induction.rho for induction in inductions}) != 1:
        return None
    with ball_precision():
        rho = outcome.identities[0][0][0].run.number(inductions[0].rho)
        if isinstance(rho, int | Fraction):
            return Fraction(rho) if rho < 1 else None
        return None if getattr(rho, "varies", False) else float(rho)


def invariant_text(induction: Induction) -> str:
    counter = induction.scheme.counter
    power = f"({induction.rho})^{counter}"
    limit = (
        induction.constant
        if induction.rho == "1"
        else power
        if induction.constant == "1"
        else f"({induction.constant}) * {power}"
    )
    return f"{induction.potential} <= {limit}"


def general_data(outcome: GeneralOutcome) -> dict[str, Any]:
    certificate, theorem = outcome.certificate, outcome.theorem
    rho = linear_rate(outcome)
    pieces = []
    for piece in certificate.pieces:
        inductions = [part.induction for part in piece.parts if part.induction]
        own = {"rho": inductions[0].rho, "invariant": invariant_text(inductions[0])} if len(inductions) == 1 else {}
        pieces.append(Claim(piece.ranges, piece.bound).data() | own)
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
        invariant = pieces[0].get("invariant") if len(pieces) == 1 else None
        least = certificate.horizon.least if theorem else None
        data |= {"over": certificate.horizon.name, "from": least, "rho": rho and float(rho), "invariant": invariant}
    return data | {
        "pieces": pieces,
        "claim": theorem.text(full=True) if theorem else None,
        "only_necessary": theorem.only_necessary if theorem else (),
        "notes": outcome.notes,
        "stopped": outcome.stopped,
        "conjecture": outcome.conjecture,
        "name": certificate.name,
        "spec": certificate.spec,
        "params": certificate.params,
        "certificate": json.loads(dumps(certificate)) if theorem else None,
    }
