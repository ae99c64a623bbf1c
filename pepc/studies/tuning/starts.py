"""Where descents start. Good schedules nest, so most starts are cut and pasted from good ones that are known."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from pepc.studies.tuning.box import Box, leaves, rounded
from pepc.tensors.tensor_types import Floats

Params = dict[str, Any]
Ranked = Sequence[Params]
"""Good values for one horizon, the best first."""
Item = TypeVar("Item")
PARENTS = 3
WAYS = ("stretch", "join", "head", "tail")
"""Entries are put in at one place; or two schedules are joined by a long step. With `head`, the first is what comes
before the longest step of a schedule. With `tail`, the second is what comes after it."""
# Equal entries are a saddle of many bounds, and round ones may merge points.
_JITTER = 0.02
_SHAKE = 0.15
_DRAWS = 8
_MOVES: list[Callable[[list[float]], list[float]]] = [
    lambda part: part[::-1],
    lambda part: part[1:] + part[:1],
    lambda part: part[-1:] + part[:-1],
]


class Starts:
    """Random starts for one box."""

    def __init__(self, box: Box, random: np.random.Generator) -> None:
        self.box, self.random = box, random
        self.own = box.params(box.numbers(box.start))
        self.schedules = [name for name, value in self.own.items() if _is_schedule(value)]
        self._tried: set[bytes] = set()

    def shaken(self, numbers: Floats, amount: float = _JITTER) -> Floats:
        """An entry that would leave its range is reflected into it."""
        box = self.box
        moved = numbers + amount * box.sizes(numbers) * self.random.normal(size=len(numbers))
        return np.clip(np.minimum(box.low + np.abs(moved - box.low), 2 * box.high - moved), box.low, box.high)

    def anywhere(self) -> Floats:
        """On the way from the spec's own values to any point of the box. Far starts often diverge, so most are near."""
        box = self.box
        nearest = float(np.mean(box.sizes(box.numbers(box.start)) / (box.high - box.low)))
        share = nearest ** (1 - self.random.random() ** 2)
        return box.numbers(box.start + share * (self.random.random(len(box.start)) - box.start))

    def grown(self, way: str, by_horizon: Sequence[Ranked]) -> Floats:
        """From the values at shorter horizons, in one of the `WAYS`."""

        def draw(depth: int) -> Params:
            pairs = self._pairs(way, [params for ranked in by_horizon for params in ranked[:depth]])
            if pairs:
                return self._around_long_step(*self._one_of(pairs))
            parent, place, repeat = (
                self._one_of(by_horizon[-1][:depth]),
                self.random.random(),
                self.random.random() < 0.3,
            )
            if not self.schedules and self.random.random() < 0.5:
                place = 1  # Later rows build on earlier ones, so the end is the safest place.
            return {name: _stretched(parent[name], own, place, repeat) for name, own in self.own.items()}

        return self._untried(draw)

    def rearranged(self, ranked: Ranked) -> Floats:
        """A stretch of each schedule is turned round or shifted, and a list of lists skips a step."""
        if not any(isinstance(value, list) for value in self.own.values()):
            return self.shaken(self.box.flat(self._one_of(ranked)), _SHAKE)

        def draw(depth: int) -> Params:
            params, move = dict(self._one_of(ranked[:depth])), self._one_of(_MOVES)
            place, other = self.random.random(2)
            for name, value in params.items():
                if _is_schedule(value):
                    first, last = sorted(int(share * (len(value) - 1)) for share in (place, other))
                    params[name] = value[:first] + move(value[first : last + 2]) + value[last + 2 :]
                elif isinstance(value, list):
                    params[name] = _skipping(value, int(place * len(value)))
            return params

        return self._untried(draw)

    def _pairs(self, way: str, shorter: Sequence[Params]) -> list[tuple[Params, Params]]:
        """Those that leave the least room between them."""
        if way == "stretch" or not self.schedules:
            return []
        name, firsts, seconds = self.schedules[0], shorter, shorter
        peaks = [(params, int(np.argmax(np.abs(params[name])))) for params in shorter]
        if way == "head":
            firsts = [self._cut(params, slice(peak)) for params, peak in peaks if peak]
        elif way == "tail":
            seconds = [self._cut(params, slice(peak + 1, None)) for params, peak in peaks if params[name][peak + 1 :]]
        rooms = [(len(self.own[name]) - len(a[name]) - len(b[name]), a, b) for a in firsts for b in seconds]
        least = min((room for room, _, _ in rooms if room > 0), default=None)
        return [(a, b) for room, a, b in rooms if room == least]

    def _cut(self, params: Params, part: slice) -> Params:
        return params | {name: params[name][part] for name in self.schedules}

    def _around_long_step(self, first: Params, second: Params) -> Params:
        params = {name: _stretched(second[name], own, 0.5, True) for name, own in self.own.items()}
        for name in self.schedules:
            both, length = first[name] + second[name], len(self.own[name])
            longest = max(both, key=abs, default=0)
            long = math.copysign(
                max(1.4 * abs(longest), 0.8 * math.sqrt(abs(sum(first[name]) * sum(second[name])))), longest
            )
            middle = [long] + [min(both, key=abs, default=0)] * length
            params[name] = (first[name] + middle[: max(0, length - len(both))] + second[name])[:length]
        return params

    def _one_of(self, items: Sequence[Item]) -> Item:
        return items[int(self.random.integers(len(items)))]

    def _untried(self, draw: Callable[[int], Params]) -> Floats:
        """`draw` is told how many of each ranking it may use: the best alone, until that gives nothing new."""
        for count in range(PARENTS * _DRAWS):
            numbers = self.box.flat(draw(1 + count // _DRAWS))
            if (key := rounded(numbers, 2).tobytes()) not in self._tried:
                break
        self._tried.add(key)
        return self.shaken(numbers)


def _is_schedule(value: Any) -> bool:
    return isinstance(value, list) and not any(isinstance(item, list) for item in value)


def _stretched(shorter: Any, own: Any, place: float, repeat: bool) -> Any:
    """In the shape of `own`."""
    if isinstance(shorter, list) != isinstance(own, list) or shorter == []:
        return own
    if not isinstance(own, list):
        return shorter
    at, missing = min(len(shorter), int(place * (len(shorter) + 1))), max(0, len(own) - len(shorter))
    if repeat or not _is_schedule(shorter):
        added = [shorter[(at - missing + i) % len(shorter)] for i in range(missing)]
    else:
        added = [min(leaves(shorter), key=abs)] * missing
    return [_stretched(item, shape, place, repeat) for item, shape in zip(shorter[:at] + added + shorter[at:], own)]


def _skipping(rows: list[Any], index: int) -> list[Any]:
    """One row repeats the one before it, and has zeros where that ends."""
    before = leaves(rows[index - 1]) if index else []
    entries = itertools.chain(before, itertools.repeat(0.0))

    def filled(value: Any) -> Any:
        return [filled(item) for item in value] if isinstance(value, list) else next(entries)

    return [*rows[:index], filled(rows[index]), *rows[index + 1 :]]
