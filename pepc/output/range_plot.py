"""A verified bound or linear rate, drawn over the range of a parameter, or as a map over two."""

import functools
import math
from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from pepc.checker.general.general_format import GeneralCertificate, Ranges
from pepc.checker.general.general_theorem import GeneralTheorem
from pepc.errors import PepcError
from pepc.ir.numbers import Irrational, Number, tidy
from pepc.lowering.branches import evaluate_known
from pepc.lowering.lowered_spec import Spec
from pepc.output.figures import Chart, literal, mathtext
from pepc.output.maps import Axis, add_legend_below, draw_curve, draw_map
from pepc.output.typesetting.paper_expressions import objective_of

_POINTS, _POINTS_OF_A_MAP = 200, 60
_ENDLESS_WIDTH = 10
Values = Mapping[str, Number]


def range_plot(theorem: GeneralTheorem, certificate: GeneralCertificate, spec: Spec) -> Chart:
    """Over the first two parameters with a finite range. The others keep their values, if those are in range."""
    heights = _Heights(certificate, spec)
    extents = {name: heights.extent(name) for name in theorem.pieces[0].ranges}
    finite = [name for name, (low, high) in extents.items() if 0 < high - low < math.inf]
    shown = finite[:2] or [name for name, (low, high) in extents.items() if low < high][:1]
    if not shown:
        raise PepcError("each range is a single value, so there is nothing to draw")
    fixed = {name: _inside(spec.parameters[name], *ends) for name, ends in extents.items() if name not in shown}
    fixed |= {name: math.ceil(float(fixed[name])) for name in theorem.whole if name in fixed}
    if theorem.horizon and not heights.is_linear:
        fixed[theorem.horizon.name] = max(spec.parameters[theorem.horizon.name], theorem.horizon.least)
    count = _POINTS if len(shown) == 1 else _POINTS_OF_A_MAP
    across, *upward = (Axis(literal(name), _places(extents[name], count, name in theorem.whole)) for name in shown)

    def height(*places: float) -> float:
        return heights.at(fixed | dict(zip(shown, map(_short, places))))

    objective = objective_of(spec.program)
    label = (objective and mathtext(objective)) or literal(theorem.objective)
    label, gap = (r"$\rho$", "no rate is proven") if heights.is_linear else (label, "no bound is proven")
    axes = (figure := Chart(figsize=(6.4, 4.4), layout="constrained")).subplots()
    if upward:
        values = [[height(x, y) for x in across.places] for y in upward[0].places]
        add_legend_below(axes, draw_map(axes, across, upward[0], values, label, gap))
    else:
        style = "." if shown[0] in theorem.whole else "-"
        draw_curve(axes, across, list(map(height, across.places)), label, gap, style)
        add_legend_below(axes)
    kind = "linear rate" if heights.is_linear else f"{'upper' if theorem.maximize else 'lower'} bound"
    settings = (f"{name} = {float(value):.4g}" for name, value in fixed.items())
    axes.set_title(literal(", ".join([f"Verified {kind}", *settings])), wrap=True)
    return figure


class _Heights:
    """The bound, or rho if the theorem is a linear rate."""

    def __init__(self, certificate: GeneralCertificate, spec: Spec) -> None:
        self.pieces, self.spec, self.maximize = certificate.pieces, spec, certificate.maximize
        inductions = [part.induction for piece in self.pieces for part in piece.parts]
        self.is_linear = all(inductions) and any(own and own.rho != "1" for own in inductions)
        self._number = functools.cache(lambda text: self._value(text, {}))

    def _value(self, text: str, values: Values) -> float:
        number = evaluate_known(text, "<bound>", self.spec.limits, values)
        return float(number.ball if isinstance(number, Irrational) else number)

    def _end(self, text: str | None, infinite: float, values: Values) -> float:
        return infinite if text is None else self._value(text, values) if _has_names(text) else self._number(text)

    def extent(self, name: str) -> tuple[float, float]:
        """From the ends that are numbers."""
        sides = (pair for piece in self.pieces for pair in zip(piece.ranges[name][:2], (-math.inf, math.inf)))
        ends = [self._end(text, infinite, {}) for text, infinite in sides if not _has_names(text)]
        return min(ends), max(ends)

    def _holds(self, ranges: Ranges, values: Values) -> bool:
        for name, span in ranges.items():
            own, low, high = float(values[name]), *map(self._end, span[:2], (-math.inf, math.inf), (values, values))
            if not (low < own < high or (own == low and span.has_low) or (own == high and span.has_high)):
                return False
        return True

    def at(self, values: Values) -> float:
        """Not a number where no piece holds, or rho is not below 1."""
        heights = []
        for piece in self.pieces:
            try:
                if self._holds(piece.ranges, values) and not self.is_linear:
                    heights.append(self._value(piece.bound, values))
                elif self._holds(piece.ranges, values):
                    parts = (part for part in piece.parts if self._holds(part.ranges, values))
                    heights.append(max((self._value(p.induction.rho, values) for p in parts if p.induction), default=1))
            except PepcError:
                continue
        best = (min if self.maximize or self.is_linear else max)(heights, default=math.nan)
        return math.nan if self.is_linear and best >= 1 else best


def _has_names(text: str | None) -> bool:
    return any(map(str.isalpha, text or ""))


def _short(value: float) -> Number:
    return tidy(Fraction(f"{value:.9g}"))


def _places(extent: tuple[float, float], count: int, is_whole: bool) -> list[float]:
    """A map has the middles of its cells, so that it does not pass the ends."""
    places = np.linspace(*_shown(*extent), count + 1)
    if is_whole:
        return sorted({round(place) for place in places})
    return list(places if count == _POINTS else (places[1:] + places[:-1]) / 2)


def _shown(low: float, high: float) -> tuple[float, float]:
    if math.isinf(low) and math.isinf(high):
        return -_ENDLESS_WIDTH / 2, _ENDLESS_WIDTH / 2
    width = _ENDLESS_WIDTH * max(1, min(abs(low), abs(high)))
    return (high - width, high) if math.isinf(low) else (low, low + width) if math.isinf(high) else (low, high)


def _inside(value: Number, low: float, high: float) -> Number:
    is_inside = not isinstance(value, Irrational) and low < value < high
    return value if is_inside else _short(sum(_shown(low, high)) / 2)
