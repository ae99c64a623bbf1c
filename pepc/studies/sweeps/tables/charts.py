"""A table as a chart."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, MaxNLocator

from pepc.errors import PepcError
from pepc.ir.formula import Formula
from pepc.output.figures import Chart, literal, mathtext, spans_decades
from pepc.studies.sweeps.tables.fits import Fit
from pepc.studies.sweeps.tables.quantities import BOUND, scaled_by
from pepc.studies.sweeps.tables.rows import is_real, short
from pepc.studies.sweeps.tables.series import Series, evaluated, scaled_title
from pepc.studies.sweeps.tables.table_text import caveat

_MARKERS = "os^Dv<>"
_DASHES = ("--", "-.", (0, (6, 2, 1, 2, 1, 2)), (0, (9, 3)))
# Values this close differ only by the solver's error, which must not fill the chart.
_NOISE = 3e-6
_MOST_MARKED, _MOST_ENTRIES_INSIDE, _MOST_ENTRIES = 60, 6, 24


def require_log(log: str | None) -> None:
    if log not in (None, "", "x", "y", "xy"):
        raise PepcError(f"log must be x, y or xy, not {log}")


def is_geometric(places: Sequence[float]) -> bool:
    """Whether they span decades, and most would crowd at the start of a linear axis."""
    return spans_decades(places) and bool(np.median(np.unique(places)) < max(places) / 5)


def value_label(quantity: Formula, scale: str | None) -> str:
    if scale:
        shown = scaled_by(scale, quantity)
        return (shown and mathtext(shown)) or literal(scaled_title(scale))
    typeset = None if quantity == BOUND else mathtext(quantity)
    return typeset or literal("bound")


class Drawing:
    def __init__(self, series: Sequence[Series], scale: str | None, log: str | None, axes: Axes | None) -> None:
        require_log(log)
        self._series, self._scale, self._log = series, scale, log or ""
        self._rows = [row for each in series for row in each.rows]
        places = [row.cell[series[0].x] for row in self._rows]
        self._names = [] if all(map(is_real, places)) else list(dict.fromkeys(map(short, places)))
        if self._names and "x" in self._log:
            raise PepcError(f"a logarithmic axis needs numbers, and {series[0].x} takes other values")
        self._factors = self._by_series(scale or "1")
        self._is_own = axes is None
        if log is None and self._is_own:
            values = np.array([row.value for row in self._rows], float) * np.concatenate(self._factors)
            is_wide = not self._names and is_geometric(places)
            self._log = ("x" if is_wide else "") + ("y" if spans_decades(values) else "")
        self.axes = axes or Chart(figsize=(7, 4.6), layout="constrained").add_subplot()
        self._first_colour = len({line.get_color() for line in self.axes.lines if line.get_gid() == "series"})
        self._hidden = 0

    def _by_series(self, expression: str) -> list[Any]:
        values = np.array(evaluated(expression, self._rows), float)
        return np.split(values, np.cumsum([len(each.rows) for each in self._series])[:-1])

    def _places(self, index: int) -> Any:
        places = [row.cell[self._series[index].x] for row in self._series[index].rows]
        return np.array([self._names.index(short(place)) for place in places] if self._names else places, float)

    def _points(self, index: int, values: Any) -> tuple[Any, Any]:
        """Scaled, with a gap wherever the axes cannot show the point."""
        x, y = self._places(index), np.array(values, float) * self._factors[index]
        shown = np.isfinite(y) & ((x > 0) | ("x" not in self._log)) & ((y > 0) | ("y" not in self._log))
        return np.where(shown, x, np.nan), np.where(shown, y, np.nan)

    def _colour(self, index: int) -> str:
        return f"C{(self._first_colour + index) % 10}"

    def add_values(self) -> None:
        doubtful: list[tuple[float, float]] = []
        for index, series in enumerate(self._series):
            x, y = self._points(index, [row.value for row in series.rows])
            self._hidden += int(np.isnan(y).sum())
            marker = _MARKERS[(self._first_colour + index) % len(_MARKERS)]
            style: dict[str, Any] = {
                "marker": marker,
                "markersize": 4 if len(x) <= _MOST_MARKED else 1.5,
                "linewidth": 1.3,
            }
            line = "none" if self._names else "-"
            self.axes.plot(x, y, ls=line, color=self._colour(index), label=literal(series.label), gid="series", **style)
            marked = np.isfinite(y) & [row.status == "inaccurate" for row in series.rows]
            doubtful += zip(x[marked], y[marked])
        if doubtful:
            self.axes.plot(*zip(*doubtful), "x", color="black", markersize=9, label="inaccurate")

    def add_reference(self, label: str, expression: str, number: int) -> None:
        """One curve if it is the same for all series; otherwise one for each, in its colour."""
        curves: dict[bytes, tuple[int, Any, Any]] = {}
        for index, values in enumerate(self._by_series(expression)):
            x, y = self._points(index, values)
            if np.isfinite(y).any():
                curves.setdefault(x.tobytes() + y.tobytes(), (index, x, y))
        style: dict[str, Any] = {"ls": _DASHES[number % len(_DASHES)], "linewidth": 1.1}
        if self._names:
            style = {"ls": "none", "marker": "_+1234"[number % 6], "markersize": 14}
        for index, x, y in curves.values():
            if len(curves) == 1:
                self.axes.plot(x, y, color="black", label=literal(label), **style)
            else:
                self.axes.plot(x, y, color=self._colour(index), **style)
        if len(curves) > 1:
            self.axes.plot([], [], color="gray", label=literal(label), **style)

    def add_fit(self, index: int, fit: Fit) -> None:
        places = self._places(index)
        x, y = self._points(index, np.where(places >= fit.start, fit(places), np.nan))
        label = literal(f"fit {fit.formula}, misfit {fit.misfit:.1e}")
        dots = (0, (1, 1.5)) if fit.model == "power" else (0, (1, 1, 1, 3.5))
        self.axes.plot(x, y, ls=dots, color=self._colour(index), linewidth=1.3, label=label)

    def finish(self, quantity: Formula, title: str | None, xlabel: str | None, ylabel: str | None) -> Figure:
        axes, x = self.axes, self._series[0].x
        axes.set_xlabel(literal(x if xlabel is None else xlabel))
        axes.set_ylabel(value_label(quantity, self._scale) if ylabel is None else literal(ylabel))
        if title:
            axes.set_title(literal(title), wrap=True)
        if self._names:
            turned: dict[str, Any] = {"rotation": 30, "ha": "right"} if sum(map(len, self._names)) > 60 else {}
            axes.set_xticks(range(len(self._names)), list(map(literal, self._names)), **turned)
            axes.set_xlim(-0.5, len(self._names) - 0.5)
        elif all(type(row.cell[x]) is int for row in self._rows):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        if self._hidden < len(self._rows):
            self._set_log()
        low, high = axes.dataLim.intervaly
        if 0 < high - low < _NOISE * abs(high):
            axes.set_ylim(low - 0.05 * abs(low), high + 0.05 * abs(high))
        axes.grid(alpha=0.3)
        self._add_legend()
        if self._is_own:
            hidden = [f"{self._hidden} of {len(self._rows)} cells have no value to show."] if self._hidden else []
            note = " ".join(literal(sentence) for sentence in caveat(self._rows) + hidden)
            axes.figure.supxlabel(note, fontsize=7, color="dimgray", wrap=True)
        figure: Any = axes.figure
        return figure.figure  # The whole figure, if the axes are in a part of one.

    def _set_log(self) -> None:
        if "y" in self._log:
            self.axes.set_yscale("log")
        if "x" in self._log:
            self.axes.set_xscale("log")
            self.axes.xaxis.set_major_formatter("{x:g}")
            self.axes.xaxis.set_minor_formatter(_PlainLog(minor_thresholds=(2, 1)))

    def _add_legend(self) -> None:
        handles, labels = self.axes.get_legend_handles_labels()
        if len(labels) <= _MOST_ENTRIES_INSIDE or not self._is_own:
            self.axes.legend(fontsize=8)
            return
        title = f"the first {_MOST_ENTRIES} of {len(labels)} curves" if len(labels) > _MOST_ENTRIES else None
        entries = handles[:_MOST_ENTRIES], labels[:_MOST_ENTRIES]
        self.axes.legend(*entries, fontsize=8, title=title, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)
        self.axes.figure.figure.set_figwidth(7.5 + 0.06 * max(map(len, labels)))


class _PlainLog(LogFormatter):
    """Labels the same ticks as its base, as 0.2 and 30."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}" if super().__call__(x, pos) else ""
