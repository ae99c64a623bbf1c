"""The options that forbid or keep inequalities, for the rows of a run with symbols."""

from collections.abc import Callable

from pepc.errors import PepcError
from pepc.ir.model import FIXED, Model, Row
from pepc.tensors.selection import Selection, matches, parsed_selector


def row_filter(selection: Selection) -> Callable[[Model], Callable[[Row], bool]]:
    for selector in (*selection.forbid, *selection.keep):
        if parsed_selector(selector)[1]:
            raise PepcError(f"for a general theorem, {selector} must be a name alone: its points have no fixed order")

    def is_named(name: str, selectors: tuple[str, ...]) -> bool:
        return any(matches(parsed_selector(selector)[0], name) for selector in selectors)

    def allowed(model: Model) -> Callable[[Row], bool]:
        def is_allowed(row: Row) -> bool:
            name = model.source(row).name
            is_kept = row.family == FIXED or not selection.keep or is_named(name, selection.keep)
            return is_kept and not is_named(name, selection.forbid)

        return is_allowed

    return allowed
