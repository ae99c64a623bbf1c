"""Numerical results, worst cases and searches that found nothing, as a notebook shows them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pepc.ir.formula import Formula
from pepc.output.document import Display, Listing, Paragraph, Part
from pepc.output.formats import data_lines, failure_sentences
from pepc.output.notebook.cards import ESTIMATED, PLAIN, card, folded, picture, remarks, with_paper_names
from pepc.proofs.witnesses.instance import Instance
from pepc.proofs.witnesses.witness_text import data_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pepc.proofs.identities.general_outcome import GeneralOutcome

Lines = Sequence[str | Formula]
_IN_PYTHON = {
    "--claim": "the argument claim",
    "--potential": "the argument potential",
    "--for-all": "the argument for_all",
    "--set": "problem.with_params(...)",
    "--moments": "problem.with_params(moments=True)",
    "--limit": "pepc.load(spec, pepc.Limits(...))",
}


def parts_of_lines(lines: Lines) -> list[Part]:
    return with_paper_names([Paragraph((line,)) if isinstance(line, str) else Display((line,)) for line in lines])


def result_html(lines: Lines, has_value: bool) -> str:
    if has_value:
        return card("Bound", "numerical estimate", ESTIMATED, parts_of_lines(lines))
    return card("No bound", "", PLAIN, parts_of_lines(lines))


def witness_html(lines: Lines, instance: Instance, attains: bool, figure: "Figure", stopped: str | None) -> str:
    """`lines` are those of its result. It leaves out the members of the classes, since their search takes time."""
    summary, _, table = data_text(instance, attains).partition("\n")
    notes = [
        summary,
        *([f"The search stopped early ({stopped}), so better data may be in its reach."] if stopped else []),
    ]
    drawing = picture(figure, "The points, values and gradients of the worst case") if figure.axes else ""
    return card(
        "Worst case", "numerical", ESTIMATED, parts_of_lines(lines), remarks(notes), drawing, folded("The data", table)
    )


def failure_html(outcome: "GeneralOutcome") -> str:
    parts: list[Part] = [Paragraph((sentence,)) for sentence in failure_sentences(outcome)]
    if outcome.failure and outcome.failure.data:
        lead, *values = map(str.strip, data_lines(outcome.failure.data))
        parts += [Paragraph((lead,)), Listing("\n".join(values))]
    step = [f"Next step: {outcome.next_step}."] if outcome.next_step else []
    if meanings := [f"{option} is {own}" for option, own in _IN_PYTHON.items() if option in (outcome.next_step or "")]:
        step.append(f"In Python, {', and '.join(meanings)}.")
    return card("No theorem was found", "", PLAIN, parts, remarks(step))
