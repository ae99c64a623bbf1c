"""The entry to the formats of a proof."""

from pepc.errors import PepcError, suggestion
from pepc.ir.formula import Formula
from pepc.output.document import Display, Document, Paragraph
from pepc.output.file_kinds import PROOF
from pepc.output.markup.html_page import as_fragment, as_page
from pepc.output.markup.latex import as_latex, display
from pepc.output.markup.line_breaking import page_width
from pepc.output.markup.markdown import as_markdown
from pepc.output.markup.terminal import as_text, sentence
from pepc.output.outlines.outline import outline
from pepc.output.proof_json import as_json
from pepc.proofs.finite.argument import Argument

FORMATS = ("text", "markdown", "latex", "html", "json")


def require_format(format: str) -> None:
    if format not in FORMATS:
        advice = suggestion(str(format), (*FORMATS, "lean")) or f"; the formats are {', '.join(FORMATS)}, lean"
        raise PepcError(f"there is no format {format}{advice}")


def require_width(format: str, width: str | None) -> None:
    if width is not None and format != "latex":
        raise PepcError(f"a line width is for LaTeX, not for the format {format}")
    page_width(width)


def typeset(document: Document, format: str, width: str | None) -> str:
    """The seal is a comment in these formats, so it goes wherever the text is saved."""
    if format == "latex":
        return PROOF.sealed(as_latex(document, page_width(width)))
    return PROOF.sealed(as_markdown(document) if format == "markdown" else as_page(document))


def render(argument: Argument, format: str, full: bool = False, width: str | None = None) -> str:
    """Text is abridged where it would be long, unless `full`. The other formats always hold all of the proof."""
    require_format(format)
    if format == "json":
        return as_json(argument)
    if format == "text":
        return as_text(outline(argument, brief=not full))
    return typeset(outline(argument, typeset=True), format, width)


def notebook_html(argument: Argument) -> str:
    return as_fragment(outline(argument, brief=True, typeset=True))


def notebook_latex(argument: Argument) -> str:
    """Only the statement: a notebook shows this where it cannot show HTML."""
    document = outline(argument, brief=True)
    lines: list[str | Formula] = []
    for part in (*document.statement, Paragraph((f"({document.titles[1]})",)), *document.remarks):
        lines += part.formulas if isinstance(part, Display) else [sentence(part)] if isinstance(part, Paragraph) else []
    return display(lines)
