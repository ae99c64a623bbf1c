"""A bound from a window, and its proof. The stages are too many to print, so the proof says what they are."""

import json

from pepc.backends.chain.solving import ChainOutcome
from pepc.checker.chain.chain_format import ChainCertificate
from pepc.checker.finite_theorem import Theorem
from pepc.checker.general.listed_method import PREMISE, objective_meaning, written_objective
from pepc.checker.passages import conclusion
from pepc.errors import PepcError, printable
from pepc.ir import formula as fm
from pepc.ir.notation import text
from pepc.output.document import Display, Document, Listing, Paragraph, Part
from pepc.output.file_kinds import PROOF
from pepc.output.proof_json import VERSION


def outcome_text(outcome: ChainOutcome) -> str:
    if outcome.value is None:
        return printable(f"{outcome.status}: {outcome.message}")
    claim = f"{text(written_objective(outcome.spec.program))} {'<=' if outcome.spec.maximize else '>='}"
    accuracy = f"relative accuracy {outcome.accuracy:.0e}"
    if outcome.absolute:
        accuracy = f"absolute accuracy {outcome.accuracy:.0e}; it cannot be told from 0"
    lines = [f"{claim} {outcome.value:.7g}", f"{outcome.status}: a numerical estimate, with {accuracy}"]
    return "\n".join(map(printable, [*lines, *filter(None, [outcome.message]), *_remarks(outcome)]))


def _remarks(outcome: ChainOutcome) -> list[str]:
    span = "1 iteration" if outcome.width == 1 else f"{outcome.width} iterations"
    remarks = [f"Only the inequalities within {span} are used, so the bound is valid but may not be tight."]
    if names := outcome.spec.model.only_necessary:
        remarks.append(f"The conditions of {' and '.join(names)} are only necessary, so the bound may not be tight.")
    return remarks


def render(
    outcome: ChainOutcome,
    theorem: Theorem,
    certificate: ChainCertificate | None,
    notes: tuple[str, ...],
    format: str,
    width: str | None = None,
) -> str:
    from pepc.output.formats import in_markup, require_format, require_width

    require_width(format, width)
    if format == "lean":
        raise PepcError("a proof from a window has no file for Lean; pepc verify checks its certificate")
    require_format(format)
    if format == "json":
        return _as_json(outcome, theorem, certificate, notes)
    written = in_markup(document(outcome, theorem, certificate, notes, format != "text"), format, width)
    return written if format == "text" else PROOF.sealed(written)


def document(
    outcome: ChainOutcome, theorem: Theorem, certificate: ChainCertificate | None, notes: tuple[str, ...], typeset: bool
) -> Document:
    from pepc.output.typesetting.expression_formulas import formula_of_text

    method = theorem.listing
    assert method is not None, "the spec states a theorem from a window"
    objective = formula_of_text(method.objective, method.limits) if typeset else fm.literal(method.objective)
    claim, remark = conclusion(objective, theorem.bound, theorem.maximize)
    statement: list[Part] = [
        Paragraph((PREMISE,)),
        Listing(method.lines),
        Paragraph(("Then",)),
        Display((claim,), remark),
    ]
    if method.names_objective:
        statement.append(Paragraph((objective_meaning(method.objective, theorem.maximize),)))
    remarks = tuple(Paragraph((sentence,)) for sentence in (*_remarks(outcome), *notes))
    proof = tuple(Paragraph((sentence,)) for sentence in _argument(outcome, certificate is not None))
    return Document(
        theorem.name, certificate is not None, tuple(statement), remarks, proof, (), tuple(theorem.settings)
    )


def _argument(outcome: ChainOutcome, verified: bool) -> list[str]:
    assert outcome.window and outcome.program, "a bound comes from a program"
    stages = outcome.window.stages
    most = max(len(unknowns) for carried in outcome.program.carried for unknowns in carried)
    ending = (
        "Each stage was checked in exact arithmetic. The certificate holds all multipliers and Lyapunov functions."
        if verified
        else "This holds only up to the accuracy of floats."
    )
    return [
        f"The run is cut into {len(stages)} stages, with {sum(map(len, stages))} inequalities in all. After each "
        f"stage stands a Lyapunov function of its own, in function values and at most {most} vectors of each block.",
        "Its rise over a stage, plus that stage's inequalities times their multipliers, is a constant minus a sum of "
        "squares. It starts at zero and ends at the objective, up to sign, so the constants add up to the bound.",
        ending,
    ]


def _as_json(
    outcome: ChainOutcome, theorem: Theorem, certificate: ChainCertificate | None, notes: tuple[str, ...]
) -> str:
    data = {
        "format": "pepc-proof",
        "version": VERSION,
        "status": outcome.status,
        "value": outcome.value,
        "verified": certificate is not None,
        "bound": str(theorem.bound) if certificate else theorem.bound,
        "kind": "verified bound" if certificate else "numerical estimate",
        "sense": "maximize" if theorem.maximize else "minimize",
        "only_necessary": theorem.only_necessary,
        "moments": False,
        "window": outcome.width,
        "notes": notes,
        "claim": theorem.text(full=True),
        "name": theorem.name,
        "spec": theorem.spec,
        "params": theorem.params,
        "blocks": theorem.blocks,
    }
    return json.dumps(data, indent=2, allow_nan=False) + "\n"
