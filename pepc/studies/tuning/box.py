"""The parameters that vary, as one point of the unit box."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from pepc.api.parameters import expression_text
from pepc.errors import PepcError
from pepc.lowering.branches import evaluate_known
from pepc.lowering.lowered_spec import Spec
from pepc.lowering.values import PerMember, is_number, kind
from pepc.spec.parameters import declaration
from pepc.spec.parse_tree import normal_name
from pepc.tensors.compiler import as_float
from pepc.tensors.tensor_types import Floats

DIGITS = 10
"""Lowering is exact, so each further digit of a parameter makes every coefficient longer."""
SHORT_DIGITS = (3, 4, 5, 6, 7)
_NARROWEST = 1e-6
_LEAST_MOVE, _NEAR_END = 0.003, 1e-7


def rounded(numbers: Floats, digits: int = DIGITS) -> Floats:
    return np.array([float(f"{number:.{digits}g}") for number in numbers])


class Box:
    """Each entry of each parameter that varies is one coordinate."""

    def __init__(self, spec: Spec, vary: Mapping[str, Any]) -> None:
        if not isinstance(vary, Mapping) or not vary:
            raise PepcError("name a parameter to vary and its range, as in {'gamma': (0.1, 2)}")
        self.spec = spec
        self.names = list(dict.fromkeys(normal_name(str(name)) for name in vary))
        self.labels: list[str] = []
        self.ranges: dict[str, tuple[float, float]] = {}
        self._parts: list[slice] = []
        columns: list[tuple[float, float, float]] = []
        for name, ends in {normal_name(str(name)): ends for name, ends in vary.items()}.items():
            declaration(spec.program, name)
            if isinstance(spec.parameters[name], PerMember):
                cause = f"with moments one member stands for all, so the entries of {name} cannot vary one by one"
                raise PepcError(f"{cause}; vary a number that they are made of, or leave out moments")
            if spec.program.means and name == spec.program.means.count:
                raise PepcError(f"{name} is a count, so it cannot be tuned; compare its values with a sweep")
            entries = dict(_entries(name, spec.parameters[name]))
            if not entries:
                raise PepcError(f"{name} is an empty list: it has nothing to vary")
            low, high = self.ranges[name] = _range(spec, name, ends)
            self._parts.append(slice(len(columns), len(columns) + len(entries)))
            self.labels += entries
            columns += [(low, high, own) for own in entries.values()]
        self.low, self.high, own = np.array(columns).T
        self.start = self.position(own)
        """The spec's own values, or the nearest that are in range."""

    def position(self, numbers: Floats) -> Floats:
        return np.clip((numbers - self.low) / (self.high - self.low), 0, 1)

    def numbers(self, position: Floats) -> Floats:
        return np.clip(rounded(self.low * (1 - position) + self.high * position), self.low, self.high)

    def sizes(self, numbers: Floats) -> Floats:
        """How much each entry may be expected to move: by its own size, or by a usual one of its parameter."""
        sizes, widths = np.abs(numbers), self.high - self.low
        for part in self._parts:
            sizes[part] = np.maximum(sizes[part], np.median(sizes[part]))
        return np.clip(sizes, widths * _LEAST_MOVE, widths)

    def snapped(self, numbers: Floats) -> Floats:
        """What is very near an end of its range, at that end."""
        near = _NEAR_END * self.sizes(numbers)
        return np.where(numbers < self.low + near, self.low, np.where(numbers > self.high - near, self.high, numbers))

    def shortened(self, numbers: Floats, digits: int) -> Floats:
        """An entry far below the others of its list keeps no more decimals than they do."""
        short = rounded(numbers, digits)
        for part in self._parts:
            if usual := float(np.quantile(np.abs(numbers[part]), 0.75)):
                decimals = digits - math.floor(math.log10(usual))
                short[part] = [round(number, decimals) + 0.0 for number in short[part].tolist()]
        return np.clip(short, self.low, self.high)

    def flat(self, params: Mapping[str, Any]) -> Floats:
        """The inverse of `params`, within the ranges."""
        return np.clip([number for name in self.names for number in leaves(params[name])], self.low, self.high)

    def params(self, numbers: Floats) -> dict[str, Any]:
        """Each name with a number, or with a list in the shape of the spec's own."""
        return self.shaped(numbers.tolist(), list)

    def shaped(self, entries: Iterable[Any], sequence: Callable[[Iterator[Any]], Any]) -> dict[str, Any]:
        remaining = iter(entries)

        def filled(value: Any) -> Any:
            return sequence(map(filled, value)) if type(value) is tuple else next(remaining)

        return {name: filled(self.spec.parameters[name]) for name in self.names}

    def texts(self, numbers: Floats) -> dict[str, str]:
        return {name: expression_text(value, name) for name, value in self.params(numbers).items()}

    def spec_at(self, numbers: Floats) -> Spec:
        return self.spec.with_values(self.spec.overrides | self.texts(numbers))

    def at_ends(self, numbers: Floats) -> tuple[str, ...]:
        return tuple(self.labels[i] for i in np.flatnonzero((numbers == self.low) | (numbers == self.high)))


def leaves(value: Any) -> list[float]:
    return [number for item in value for number in leaves(item)] if isinstance(value, list) else [value]


def _entries(label: str, value: Any) -> Iterator[tuple[str, float]]:
    if type(value) is tuple:
        for index, item in enumerate(value, 1):
            yield from _entries(f"{label}[{index}]", item)
    elif is_number(value):
        yield label, as_float(value)
    else:
        raise PepcError(f"only numbers can be tuned, and {label} is {kind(value)}; compare its values with a sweep")


def _range(spec: Spec, name: str, ends: Any) -> tuple[float, float]:
    parts = ends.split("..") if isinstance(ends, str) and "..." not in ends else ends
    if not isinstance(parts, list | tuple) or len(parts) != 2 or any(not str(part).strip() for part in parts):
        raise PepcError(f"the range of {name} needs two ends, as in 0.1..2, not {ends}")
    values = [
        evaluate_known(expression_text(part, name), f"the range of {name}", spec.limits, spec.parameters)
        for part in parts
    ]
    for value in values:
        if not is_number(value):
            raise PepcError(f"each end of the range of {name} is a number, not {kind(value)}")
    low, high = map(as_float, values)
    if low >= high:
        raise PepcError(f"the range of {name} must run from a lower to a higher number, not from {low:g} to {high:g}")
    if math.isclose(low, high, rel_tol=_NARROWEST):
        raise PepcError(f"the range of {name} is too narrow to search: its ends agree to six digits")
    return low, high
