"""A verified bound, drawn over the range of a parameter."""

import math
from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from pepc.checker.general.general_theorem import GeneralTheorem
from pepc.errors import PepcError
from pepc.ir.numbers import Irrational, Number, tidy
from pepc.lowering.branches import evaluate_known
from pepc.lowering.lowered_spec import Spec
from pepc.output.figures import Chart, mathtext
from pepc.output.typesetting.paper_expressions import objective_of

_POINTS, _CURVES = 200, 4
_ENDLESS_WIDTH = 10


def range_plot(theorem: GeneralTheorem, spec: Spec) -> Chart:
    """Against the first parameter with a finite range, with a curve for some values of the next such one."""
    extents = {name: _extent(theorem, name, spec) for name in theorem.pieces[0].ranges}
    finite = [name for name, ends in extents.items() if all(map(math.isfinite, ends))]
    across, *others = finite or list(extents)[:1]
    fixed = {name: _inside(spec.parameters[name], *ends) for name, ends in extents.items()}
    if theorem.horizon:
        fixed[theorem.horizon.name] = max(spec.parameters[theorem.horizon.name], theorem.horizon.least)
    xs = np.linspace(*_shown(*extents[across]), _POINTS + 1)
    fixed |= {name: math.ceil(float(fixed[name])) for name in theorem.whole}
    xs = np.unique(xs.round()) if across in theorem.whole else xs
    levels = np.linspace(*extents[others[0]], _CURVES + 2)[1:-1] if others else None
    if levels is not None and others[0] in theorem.whole:
        levels = np.unique(levels.round())
    figure = Chart(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    for level in [None] if levels is None else levels:
        own = fixed | ({} if level is None else {others[0]: _short(level)})
        ys = [_bound(theorem, own | {across: _short(x)}, spec) for x in xs]
        axes.plot(
            xs,
            ys,
            "." if across in theorem.whole else "-",
            label=None if level is None else _plain(f"{others[0]} = {level:.3g}"),
        )
    settings = [f"{name} = {float(value):.4g}" for name, value in fixed.items() if name not in (across, *others[:1])]
    objective = objective_of(spec.program)
    axes.set(xlabel=_plain(across), ylabel=(objective and mathtext(objective)) or _plain(theorem.objective))
    axes.set_title(_plain(", ".join([f"Verified {'upper' if theorem.maximize else 'lower'} bound", *settings])))
    axes.grid(alpha=0.3)
    if others:
        axes.legend()
    return figure


def _plain(text: str) -> str:
    return text.replace("$", r"\$")


def _short(value: float) -> Number:
    return tidy(Fraction(f"{value:.9g}"))


def _value(text: str, values: Mapping[str, Number], spec: Spec) -> float:
    number = evaluate_known(text, "<bound>", spec.limits, values)
    return float(number.ball if isinstance(number, Irrational) else number)


def _extent(theorem: GeneralTheorem, name: str, spec: Spec) -> tuple[float, float]:
    """From the ends that are numbers."""
    ends = []
    for span in (piece.ranges[name] for piece in theorem.pieces):
        for text, infinite in ((span.low, -math.inf), (span.high, math.inf)):
            if text is None or not any(map(str.isalpha, text)):
                ends.append(infinite if text is None else _value(text, {}, spec))
    return min(ends), max(ends)


def _shown(low: float, high: float) -> tuple[float, float]:
    if math.isinf(low) and math.isinf(high):
        return -_ENDLESS_WIDTH / 2, _ENDLESS_WIDTH / 2
    width = _ENDLESS_WIDTH * max(1, min(abs(low), abs(high)))
    return (high - width, high) if math.isinf(low) else (low, low + width) if math.isinf(high) else (low, high)


def _inside(value: Number, low: float, high: float) -> Number:
    is_inside = not isinstance(value, Irrational) and low < value < high
    return value if is_inside else _short(sum(_shown(low, high)) / 2)


def _bound(theorem: GeneralTheorem, values: Mapping[str, Number], spec: Spec) -> float:
    """Not a number where no piece holds."""
    for piece in theorem.pieces:
        try:
            for name, span in piece.ranges.items():
                own = float(values[name])
                low, high = (None if end is None else _value(end, values, spec) for end in span[:2])
                is_below = low is not None and (own < low or (own == low and not span.has_low))
                if is_below or (high is not None and (own > high or (own == high and not span.has_high))):
                    break
            else:
                return _value(piece.bound, values, spec)
        except PepcError:
            continue
    return math.nan
