"""The frame of all that a notebook shows, proofs apart: a title, a statement, remarks, a picture and what is folded."""

import base64
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from pepc.ir.formula import Formula
from pepc.output.document import Listing, Paragraph, Part
from pepc.output.markup.html_page import elements, framed
from pepc.output.markup.mathml import escaped
from pepc.output.typesetting.polishing import changed, formulas_in, renamed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

VERIFIED, ESTIMATED, PLAIN = "verified", "estimated", "plain"
"""The colours of a statement. Only what the exact checker has accepted is green."""


def card(title: str, aside: str, colour: str, statement: Iterable[Part], *more: str) -> str:
    """`more` is HTML, which follows the statement."""
    heading = f"<p><strong>{escaped(title)}</strong> <small>{escaped(f'({aside})' if aside else '')}</small></p>"
    return framed([f'<div class="statement {colour}">', heading, *elements(statement), "</div>", *filter(None, more)])


def remarks(sentences: Iterable[str]) -> str:
    return "\n".join(elements(Paragraph((sentence,)) for sentence in sentences))


def folded(summary: str, text: str) -> str:
    listing = "".join(elements([Listing(text.strip("\n"))]))
    return f'<details class="aside"><summary>{escaped(summary)}</summary>{listing}</details>'


def picture(figure: "Figure", description: str) -> str:
    from pepc.output.figures import for_a_screen

    data = base64.b64encode(for_a_screen(figure)).decode()
    return f'<p><img alt="{escaped(description)}" src="data:image/png;base64,{data}"></p>'


def with_paper_names(parts: Sequence[Part]) -> list[Part]:
    """For parts that are no theorem about all runs, so that the glossary of one would not hold for them."""
    formulas = list(formulas_in(parts))
    names: dict[Formula, Formula] = dict(zip(formulas, renamed(formulas)))
    return changed(parts, names.__getitem__)
