"""A loop of the spec repeats one body, so each pass of its Python body must write the same statements.

The body runs twice. If both passes write the same and leave the program in the same state, so would every later one.
Anything else would describe another method than its author means, and give a bound for that one. So it is refused.
"""

import itertools
import threading
from collections.abc import Iterator
from typing import Any

from pepc.api.building.changes import MISSING, Change, Moment
from pepc.api.building.program_state import is_formula, is_number, spelled
from pepc.api.building.spec_lines import Line, Script
from pepc.api.building.sympy_terms import Name
from pepc.errors import PepcError

_MOST_PASSES = 6


def passes(script: Script, item: Name, items: str) -> Iterator[Name]:
    """Yield the item for each pass, for the `for` line that was just written. The last pass stays in the spec."""
    header = script.blocks[-1][-1]
    script.open_loops.append(header)
    try:
        yield from _compared(script, header, item, items)
    except GeneratorExit:
        cause = "this Method.loop was left early, by break, return or an error, but a loop of a spec runs to its end"
        script.refuse(f"{cause}; shorten its range, or put its body under Method.when", header)
        raise
    finally:
        script.open_loops.remove(header)


def _compared(script: Script, header: Line, item: Name, items: str) -> Iterator[Name]:
    """Runs the body until two passes write the same lines and leave the same state."""
    start = earlier = Moment(script)
    names, first = script.checkpoint(), None
    for count in itertools.count(1):
        with script.nested(header) as body:
            yield item
            if script.blocks[-1] is not body:
                raise script.refuse("a Method.loop inside this one, or zipped with it, has not ended", header)
        now, written = Moment(script, earlier), [text for text, line in script.lines(body) if not line.is_check]
        if first is None:
            first, suspects = written, [c for c in now.since(start) if _was_replaced(c, start)]
        else:
            drift = now.drift(earlier)
            carried = [change for change in drift if _may_carry(script, change)]
            if written != first:
                raise script.refuse(_difference(first, written, carried or suspects or drift), header)
            # Another thread may have changed what is shared. What the body changes, it changes in the next pass too.
            may_be_foreign = threading.active_count() > 1 and not any(_is_local(c, now) for c in carried)
            if not carried:
                break
            if count == _MOST_PASSES or not may_be_foreign:
                raise script.refuse(_carries(carried), header)
        earlier, item = now, script.repeat(names, header, item)
    _warn_of_growth(script, header, drift)
    _guard_overwritten(script, header, start, now, items)


def _warn_of_growth(script: Script, header: Line, drift: list[Change]) -> None:
    if change := next((c for c in drift if c.is_entry or c.old is not MISSING), None):
        grown = spelled(change.place[:-1] if change.is_entry else change.place)
        script.warn(f"{grown} grows with each run of this body in Python, not with each item: do not count it", header)


def _guard_overwritten(script: Script, header: Line, start: Moment, now: Moment, items: str) -> None:
    """In a later pass of an outer loop the variable already has the value, so what the first pass showed is kept."""
    overwritten = script.overwritten.setdefault(header.place, set())
    overwritten |= {change.place for change in now.since(start) if _was_replaced(change, start)}
    for place in sorted(overwritten & now.state.keys(), key=spelled):
        _require_a_pass_for(script, header, place[1], now.state[place].value, items)


def _is_local(change: Change, now: Moment) -> bool:
    return change.place in now.state and now.state[change.place].is_local


def _was_replaced(change: Change, start: Moment) -> bool:
    return change.old is not MISSING and change.old is not None and not start.is_rebinding(change)


def _may_carry(script: Script, change: Change) -> bool:
    """A log may grow. So may a list of values that vary with the pass, since those of earlier passes are refused."""
    old, new = change.old, change.new
    if old is not MISSING:
        return not (type(old) is str and type(new) is str and new.startswith(old))
    return change.is_entry and (is_number(new) or (is_formula(new) and not script.varies_in_last_loop(new)))


def _carries(changes: list[Change]) -> str:
    place = changes[0].place
    variable = spelled(place[:-1] if changes[0].is_entry or changes[0].new is MISSING else place)
    named = variable if variable.isidentifier() else "x"
    subject = f"the Python variable {variable}" if place[0] else variable
    return (
        f"{subject} changes between passes of Method.loop, which the spec "
        f'cannot follow; write {named} = m.let("{named}", ...) both before the loop and in it, use a sequence, '
        "or use a Python loop of fixed length"
    )


def _difference(first: list[str], later: list[str], changes: list[Change]) -> str:
    pair = next(pair for pair in itertools.zip_longest(first, later, fillvalue="nothing") if pair[0] != pair[1])
    seen = f"the first pass writes {pair[0].strip()[:80]}, and a later one {pair[1].strip()[:80]}"
    return f"{_carries(changes) if changes else 'each pass of Method.loop must write the same statements'} ({seen})"


def _require_a_pass_for(script: Script, header: Line, variable: str, value: Any, items: str) -> None:
    """After a loop without items the variable would keep its earlier value, which the spec does not know."""
    message = f"the Python variable {variable} takes a value from this loop, which must not be empty"
    check = Line(f'require len({items}) > 0, "{message}"', [], "", header.siblings, place=header.place, is_check=True)

    def used() -> None:
        if check not in header.siblings:
            header.siblings.insert(header.siblings.index(header), check)

    if is_formula(value):
        script.watch(value, used)
    elif is_number(value):
        used()  # Where a number goes cannot be seen.


def require_ended(script: Script) -> None:
    if script.open_loops:
        raise script.at(PepcError("this Method.loop has not run to its end"), script.open_loops[-1])
