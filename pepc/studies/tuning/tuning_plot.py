"""A tuning as a chart: the bound over one or two numbers; else a list as stems, and a list of lists as a matrix."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pepc.errors import printable
from pepc.output.figures import Chart, spans_decades
from pepc.output.maps import Axis, add_legend_below, draw_curve, draw_map
from pepc.studies.tuning.box import leaves
from pepc.studies.tuning.profile import Profile

_CHARACTERS_ACROSS = 80


def profile_chart(profile: Profile, params: Mapping[str, float], best: float, goal: str, title: str) -> Chart:
    """`goal` is "bound" or "rate"."""
    axes = (chart := Chart(figsize=(7, 4.8), layout="constrained")).subplots()
    _set_title(chart, title)
    sides, entries = list(map(Axis, params, profile.places, profile.is_log)), []
    label, gap = r"$\rho$" if goal == "rate" else goal, f"no {goal} was found"
    if len(sides) == 1:
        draw_curve(axes, sides[0], profile.values, f"{label}, a numerical estimate", gap)
    else:
        entries = draw_map(axes, sides[0], sides[1], profile.values, f"{label}, a numerical estimate", gap)
    where = ", ".join(f"{name} = {value:.5g}" for name, value in params.items())
    axes.plot(*[*params.values(), best][:2], "*", color="C3", markeredgecolor="white", markersize=14, label=where)
    add_legend_below(axes, entries)
    return chart


def _set_title(chart: Chart, title: str) -> None:
    chart.suptitle(printable(title).replace("$", r"\$"), fontsize="medium", wrap=True)


def values_chart(params: Mapping[str, Any], title: str) -> Chart:
    lists = {name: value for name, value in params.items() if isinstance(value, list)}
    numbers = {name: value for name, value in params.items() if name not in lists}
    panels = len(lists) + bool(numbers)
    chart = Chart(figsize=(7, 1.2 + 2.8 * panels), layout="constrained")
    _set_title(chart, title)
    all_axes = chart.subplots(panels, squeeze=False)[:, 0]
    for axes, (name, value) in zip(all_axes, lists.items()):
        (_matrix if any(isinstance(item, list) for item in value) else _schedule)(axes, name, value)
    if numbers:
        _stems(all_axes[-1], list(numbers.values()))
        all_axes[-1].set(xticks=range(1, len(numbers) + 1), xticklabels=list(numbers), ylabel="value")
    return chart


def _schedule(axes: Axes, name: str, entries: list[float]) -> None:
    _stems(axes, entries)
    axes.set(xlabel="k", ylabel=f"{name}[k]")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _stems(axes: Axes, entries: list[float]) -> None:
    axes.stem(range(1, len(entries) + 1), entries, basefmt="none")
    axes.axhline(0, color="0.6", linewidth=0.8)
    axes.set_xlim(0.4, len(entries) + 0.6)
    axes.set_yscale("log" if spans_decades(entries) else "linear")
    axes.margins(y=0.15)
    has_room = len(entries) * max(len(f"{entry:.3g} ") for entry in entries) <= _CHARACTERS_ACROSS
    for place, entry in enumerate(entries if has_room else [], 1):
        offset = 0, 6 if entry >= 0 else -13
        axes.annotate(f"{entry:.3g}", (place, entry), offset, textcoords="offset points", ha="center", size="small")


def _matrix(axes: Axes, name: str, value: list[Any]) -> None:
    rows = [leaves(item) for item in value]
    matrix = np.full((len(rows), max(map(len, rows))), np.nan)
    for i, row in enumerate(rows):
        matrix[i, : len(row)] = row
    largest = float(np.nanmax(np.abs(matrix))) or 1.0
    colours: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -largest, "vmax": largest} if np.nanmin(matrix) < 0 else {}
    extent = 0.5, matrix.shape[1] + 0.5, len(rows) + 0.5, 0.5
    axes.figure.colorbar(axes.imshow(matrix, extent=extent, aspect="auto", **colours), label=f"{name}[i, j]")
    axes.set(xlabel="j", ylabel="i")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
