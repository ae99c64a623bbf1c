"""The entry to the formats of every proof: it becomes a `Document` by `outlines/`, and that a text by `markup/`.

What only general proofs need is imported when one comes.
"""

from __future__ import annotations

import json
import textwrap
from typing import TYPE_CHECKING

from pepc.errors import PepcError, printable, suggestion
from pepc.ir.formula import Formula
from pepc.ir.numbers import ball_precision
from pepc.output.document import Display, Document, Paragraph
from pepc.output.file_kinds import PROOF
from pepc.output.markup.html_page import as_fragment, as_page
from pepc.output.markup.latex import as_latex, display
from pepc.output.markup.line_breaking import page_width
from pepc.output.markup.markdown import as_markdown
from pepc.output.markup.terminal import as_text, sentence
from pepc.output.outlines.finite_outline import FiniteOutliner
from pepc.output.proof_json import as_json
from pepc.proofs.finite.argument import Argument

if TYPE_CHECKING:
    from pepc.proofs.identities.counterexamples import Data
    from pepc.proofs.identities.general_outcome import GeneralOutcome

FORMATS = ("text", "markdown", "latex", "html", "json")


def require_format(format: str) -> None:
    if format not in FORMATS:
        advice = suggestion(str(format), (*FORMATS, "lean")) or f"; the formats are {', '.join(FORMATS)}, lean"
        raise PepcError(f"there is no format {format}{advice}")


def require_width(format: str, width: str | None) -> None:
    if width is not None and format != "latex":
        raise PepcError(f"a line width is for LaTeX, not for the format {format}")
    page_width(width)


def render(proof: Argument | GeneralOutcome, format: str, full: bool = False, width: str | None = None) -> str:
    """Unless `full`, text is abridged where it would be long, and so is a long general proof in any format but JSON."""
    require_format(format)
    if format == "json":
        return _as_json(proof)
    if not isinstance(proof, Argument) and proof.theorem is None:
        if format != "text":
            raise PepcError(f"there is no theorem to write as {format}")
        return _failure_text(proof)
    if format == "text":
        return as_text(_outline(proof, brief=not full, typeset=False))
    # The seal is a comment in these formats, so it goes wherever the text is saved.
    return PROOF.sealed(in_markup(_outline(proof, brief=False, typeset=True, full=full), format, width))


def in_markup(document: Document, format: str, width: str | None) -> str:
    if format == "latex":
        return as_latex(document, page_width(width))
    return {"text": as_text, "markdown": as_markdown, "html": as_page}[format](document)


def notebook_html(proof: Argument | GeneralOutcome) -> str:
    return as_fragment(_outline(proof, brief=True, typeset=True))


def notebook_latex(argument: Argument) -> str:
    """Only the statement: a notebook shows this where it cannot show HTML."""
    document = _outline(argument, brief=True, typeset=False)
    lines: list[str | Formula] = []
    for part in (*document.statement, Paragraph((f"({document.titles[1]})",)), *document.remarks):
        if isinstance(part, Display):
            lines += part.formulas
        elif isinstance(part, Paragraph):
            lines.append(sentence(part))
    return display(lines)


def _outline(proof: Argument | GeneralOutcome, *, brief: bool, typeset: bool, full: bool = True) -> Document:
    with ball_precision():
        if isinstance(proof, Argument):
            return FiniteOutliner(proof, brief=brief, typeset=typeset).document()
        from pepc.output.outlines.general_outline import GeneralOutliner

        return GeneralOutliner(proof, brief=brief, typeset=typeset, full=full).document()


def _as_json(proof: Argument | GeneralOutcome) -> str:
    if isinstance(proof, Argument):
        return as_json(proof)
    from pepc.output.general_json import general_data

    return json.dumps(general_data(proof), indent=2, allow_nan=False) + "\n"


def failure_sentences(outcome: GeneralOutcome) -> list[str]:
    failure = outcome.failure
    lines = [failure.sentence, *outcome.notes] if failure else list(outcome.notes)
    if outcome.stopped:
        lines.append(f"The search was stopped ({outcome.stopped}).")
    if outcome.conjecture:
        lines.append(f"Conjecture, not proven: {outcome.conjecture}.")
    return lines


def _failure_text(outcome: GeneralOutcome) -> str:
    failure, lines = outcome.failure, failure_sentences(outcome)
    wrapped = (textwrap.fill(printable(line), 100, initial_indent="  ", subsequent_indent="    ") for line in lines)
    listed = data_lines(failure.data) if failure and failure.data else []
    step = textwrap.wrap(printable(f"Next step: {outcome.next_step}."), 100, subsequent_indent="  ")
    return "\n".join(["No theorem was found.", *wrapped, *listed, *(step if outcome.next_step else ())]) + "\n"


def data_lines(data: Data) -> list[str]:
    values = {name: f"({', '.join(f'{c:g}' for c in vector)})" for name, vector in data.vectors.items()}
    values |= {name: f"{value:g}" for name, value in data.scalars.items()}
    lines = [f"      {printable(name)} = {value}" for name, value in values.items()]
    return ["  This numerical data meets all inequalities there, and shows it:", *lines]
