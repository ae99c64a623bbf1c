"""The entry to the formats of a proof."""

from pepc.errors import PepcError, suggestion
from pepc.proofs.argument import Argument
from pepc.render.outline import outline
from pepc.render.terminal import as_text

FORMATS = ("text", "markdown", "latex", "html", "json")


def render(argument: Argument, format: str, full: bool = False) -> str:
    """Text is abridged where it would be long, unless `full`. The other formats always hold all of the proof."""
    if format not in FORMATS:
        advice = suggestion(str(format), FORMATS) or f"; the formats are {', '.join(FORMATS)}"
        raise PepcError(f"there is no format {format}{advice}")
    return as_text(outline(argument, brief=format == "text" and not full))
