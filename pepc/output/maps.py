"""A value against one parameter or over two, with the region in which there is none."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from pepc.output.figures import spans_decades

_GAP: dict[str, Any] = {"facecolor": "0.93", "edgecolor": "0.7", "hatch": "///", "linewidth": 0}
_CONTOURS, _FEW = 7, 0.02


class Axis(NamedTuple):
    label: str
    places: Sequence[float]
    """In rising order."""
    is_log: bool = False

    @property
    def edges(self) -> Any:
        """Of the stretch that each place stands for."""
        places = np.log(self.places) if self.is_log else np.array(self.places, float)
        middles = (places[1:] + places[:-1]) / 2
        edges = np.array([2 * places[0] - middles[0], *middles, 2 * places[-1] - middles[-1]])
        return np.exp(edges) if self.is_log else edges

    def put_on(self, axes: Axes, side: Literal["x", "y"]) -> None:
        axes.set(**{f"{side}label": self.label, f"{side}scale": "log" if self.is_log else "linear"})
        if not self.is_log and all(isinstance(place, int) for place in self.places):
            getattr(axes, f"{side}axis").set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def draw_curve(axes: Axes, across: Axis, values: ArrayLike, label: str, gap: str, style: str = "-") -> None:
    """`gap` says what it means that a value is not a number."""
    heights, edges = np.array(values, float), across.edges
    axes.plot(across.places, heights, style)
    is_missing = np.isnan(heights)
    # A single open end of a range is no region.
    is_missing[[0, -1]] &= is_missing[[1, -2]]
    changes = np.flatnonzero(np.diff([False, *is_missing, False]))
    for number, (start, end) in enumerate(changes.reshape(-1, 2)):
        axes.axvspan(edges[start], edges[end], label=None if number else gap, **_GAP)
    across.put_on(axes, "x")
    axes.set(ylabel=label, yscale="log" if spans_decades(heights) else "linear")
    axes.grid(alpha=0.3)


def draw_map(axes: Axes, across: Axis, upward: Axis, values: ArrayLike, label: str, gap: str) -> list[Patch]:
    """`values` has a row for each place upward. Gives the entry for a legend, if some value is not a number."""
    heights = np.ma.masked_invalid(np.array(values, float))
    axes.add_patch(Rectangle((0, 0), 1, 1, transform=axes.transAxes, zorder=0, **_GAP))
    # A few values near 0, which may be the solver's error, must not take most of the colours.
    floor = float(np.quantile(heights.compressed(), _FEW, method="lower")) if heights.count() else 0
    norm = LogNorm(floor, clip=True) if spans_decades(np.maximum(heights.filled(np.nan), floor)) else None
    mesh = axes.pcolormesh(across.edges, upward.edges, heights, norm=norm, rasterized=True)
    bar = axes.figure.colorbar(mesh, ax=axes, label=label, extend="min" if norm and heights.min() < floor else None)
    if heights.count() > len(across.places) and np.ptp(heights.compressed()) > 1e-4 * np.abs(heights).max():
        style: dict[str, Any] = {"colors": "white", "linewidths": 0.5, "linestyles": "solid"}
        levels = (np.geomspace if norm else np.linspace)(mesh.norm.vmin or 0, heights.max(), _CONTOURS + 2)[1:-1]
        bar.add_lines(axes.contour(across.places, upward.places, heights, levels, **style))
    across.put_on(axes, "x")
    upward.put_on(axes, "y")
    return [Patch(label=gap, **_GAP)] if heights.count() < heights.size else []


def add_legend_below(axes: Axes, entries: Sequence[Any] = ()) -> None:
    """There it hides nothing."""
    if handles := [*axes.get_legend_handles_labels()[0], *entries]:
        axes.figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)
