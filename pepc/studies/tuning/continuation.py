"""Continuation in the horizon: the same method at shorter ones, found by trying what shortens the lists that vary."""

from collections.abc import Iterator
from typing import Any

from pepc.api.parameters import expression_text
from pepc.errors import PepcError
from pepc.studies.tuning.box import Box

# Up to this horizon each one is solved, and past it each is this share of the next.
_ALL_UP_TO, _SHARE = 12, 0.8


def shorter_boxes(box: Box) -> list[Box]:
    """The shortest first. Empty if the spec has no horizon."""
    for name, horizon, cut in _guesses(box):
        if horizon > 1 and _shorter(box, name, horizon - 1, horizon, cut):
            boxes = (_shorter(box, name, length, horizon, cut) for length in _shorter_horizons(horizon))
            return [shorter for shorter in boxes if shorter]
    return []


def _guesses(box: Box) -> Iterator[tuple[str | None, int, bool]]:
    """A count that the defaults of the lists follow; else the lists' own length; else both at once."""
    counts = [(n, value) for n, value in box.spec.parameters.items() if type(value) is int and n not in box.names]
    lengths = [len(value) for name in box.names if type(value := box.spec.parameters[name]) is tuple]
    if lengths:
        yield from ((name, value, False) for name, value in counts)
        yield None, min(lengths), True
        yield from ((name, value, True) for name, value in counts)


def _shorter_horizons(horizon: int) -> list[int]:
    horizons = set(range(1, min(horizon, _ALL_UP_TO + 1)))
    while (horizon := round(horizon * _SHARE)) > _ALL_UP_TO:
        horizons.add(horizon)
    return sorted(horizons)


def _shorter(box: Box, count: str | None, length: int, horizon: int, cut: bool) -> Box | None:
    spec = box.spec
    overrides = {name: text for name, text in spec.overrides.items() if name not in box.names}
    overrides |= {count: str(length)} if count else {}

    def shortened(value: Any) -> Any:
        if not isinstance(value, list):
            return value
        return value[: len(value) - max(1, len(value) // horizon) * (horizon - length)]

    if cut:
        own = box.params(box.numbers(box.start))
        overrides |= {name: expression_text(shortened(value), name) for name, value in own.items()}
    try:
        shorter = Box(spec.with_values(overrides), box.ranges)
    except PepcError:
        return None
    is_alike = shorter.spec.models[0].blocks == spec.models[0].blocks and shorter.spec.maximize == spec.maximize
    return shorter if is_alike and len(shorter.start) < len(box.start) else None
