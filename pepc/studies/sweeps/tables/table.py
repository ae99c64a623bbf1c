"""The answer of `sweep`."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from pepc.errors import PepcError, suggestion
from pepc.limits import Limits
from pepc.output.file_kinds import LATEX_TABLE
from pepc.output.files import write_file
from pepc.spec.decoding import STORED_FILE_FACTOR, read_bytes
from pepc.spec.parse_tree import normal_name
from pepc.studies.sweeps.tables.conjectures import Conjecture, conjectured
from pepc.studies.sweeps.tables.fits import Fit, fitted
from pepc.studies.sweeps.tables.quantities import Sources, measured
from pepc.studies.sweeps.tables.records import fields
from pepc.studies.sweeps.tables.rows import Row, plain
from pepc.studies.sweeps.tables.series import References, evaluated, labelled, split
from pepc.studies.sweeps.tables.storage import document, parse_table, require_unedited, write_table
from pepc.studies.sweeps.tables.table_latex import is_latex, table_latex
from pepc.studies.sweeps.tables.table_text import table_html, table_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FEWEST_DRAWN, _MOST_DRAWN = 3, 5000


class Table:
    """Numerical estimates over a grid. Immutable. `sweep` and `Table.read` make one.

    A series is the rows of one spec that differ only in the parameter `x`. By default that is the swept parameter
    with the most values.
    """

    def __init__(self, rows: Sequence[Row], sources: Sources | None = None) -> None:
        self._rows, self._sources = tuple(rows), sources or {}

    @classmethod
    def read(cls, path: str | os.PathLike[str], limits: Limits | None = None) -> Table:
        """A table that pepc wrote, also after a spreadsheet saved it again. Rounded digits are restored."""
        name = os.fspath(path)
        rows, faults, _ = parse_table(read_bytes(name, limits or Limits(), STORED_FILE_FACTOR), name)
        if faults:
            more = f" ({len(faults) - 1} more rows have faults)" if faults[1:] else ""
            raise PepcError(f"{name}, {faults[0]}{more}; run the sweep again on this file to restore it")
        if not rows:
            raise PepcError(f"{name} has no rows")
        if len({tuple(row.cell) for row in rows}) > 1:
            raise PepcError(f"{name} mixes the rows of sweeps over different parameters")
        if len({repr((row.spec, row.cell)) for row in rows}) < len(rows):
            raise PepcError(f"{name} has two rows for the same cell")
        return cls(rows)

    @property
    def over(self) -> tuple[str, ...]:
        """The names of the swept parameters."""
        return tuple(self._rows[0].cell)

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each solve, as `pandas.DataFrame` takes them.

        Each has `spec`, the swept parameters, `value`, `status`, `accuracy`, `kind`, `message` and `others`.
        """
        return copy.deepcopy([fields(row) for row in self._rows])

    def column(self, name: str) -> list[Any]:
        """One column as a list: a swept parameter, as in `table.column("N")`, or "value", "status" and so on."""
        rows, name = self.rows, normal_name(name)
        if name not in rows[0]:
            advice = suggestion(name, rows[0]) or f"; it has {', '.join(rows[0])}"
            raise PepcError(f"the table has no column {name}{advice}")
        return [row[name] for row in rows]

    def evaluate(self, expression: str) -> list[float | None]:
        """An expression in the parameters and `value`, such as "K * value", at each row; None where it has none."""
        return evaluated(expression, self._rows)

    def where(self, /, **conditions: Any) -> Table:
        """The rows whose columns equal the given values, or pass the given tests: `where(p=2, K=lambda K: K > 5)`."""
        kept = [True] * len(self._rows)
        for name, wanted in conditions.items():
            passes = wanted if callable(wanted) else lambda found, wanted=wanted: found == plain(wanted)
            kept = [keep and passes(found) for keep, found in zip(kept, self.column(name))]
        if not any(kept):
            raise PepcError(f"no row meets the conditions on {', '.join(conditions)}")
        return Table([row for keep, row in zip(kept, self._rows) if keep], self._sources)

    def fit(self, model: str = "power", *, x: str | None = None, start: float | None = None) -> list[Fit]:
        """Fit a curve to each series: `a * x^b` for the model `power`, or `a / (x + b)` for `reciprocal`.

        It uses the rows with the status `optimal` and with `x` at least `start`. Print a fit, call it, or pass it to
        `plot`.
        """
        return [fitted(series, model, start) for series in split(self._rows, x, True)]

    def conjecture(self, *, x: str | None = None, start: float | None = None) -> list[Conjecture | None]:
        """For each series, a simple rational formula that also predicts values left out of its fit, or None."""
        return [conjectured(series, start) for series in split(self._rows, x, True)]

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        x: str | None = None,
        y: str | None = None,
        scale: str | None = None,
        references: References = (),
        fits: Iterable[Fit] = (),
        log: str | None = None,
        title: str | None = None,
        xlabel: str | None = None,
        ylabel: str | None = None,
        ax: Axes | None = None,
    ) -> Figure:
        """Draw each series, on the axes `ax` if given, and save the figure if there is a .png, .svg or .pdf `path`.

        `references` are expressions in the parameters, or a dictionary from labels to such. `fits` come from `fit`.
        The expression `scale` multiplies every curve. `log` is "x", "y", "xy" or ""; by default an axis is
        logarithmic if its values span decades. By default the axes are labelled with the parameter and the objective.
        With the second parameter `y` it draws a map, and so it does if there would be more than ten curves.
        """
        from pepc.output.figures import save_chart
        from pepc.studies.sweeps.tables.charts import Drawing
        from pepc.studies.sweeps.tables.table_map import map_names, needs_a_map, table_map

        if y is not None and (references or fits or ax):
            raise PepcError("a map has a figure of its own, and shows no references and no fits")
        if y is not None or (needs_a_map(self._rows) and not (x or references or fits or ax)):
            sides, quantity = map_names(self._rows, x, y), measured(self._rows, self._sources)
            chart = table_map(self._rows, sides, quantity, scale, log, (title, xlabel, ylabel))
            if path is not None:
                save_chart(chart, path)
            return chart
        series = split(self._rows, x, False)
        drawing = Drawing(series, scale, log, ax)
        drawing.add_values()
        for number, (label, expression) in enumerate(labelled(references).items()):
            drawing.add_reference(label, expression, number)
        names = [(each.label, each.x) for each in series]
        for fit in [fits] if isinstance(fits, Fit | str) else fits:
            if not isinstance(fit, Fit) or (fit.series, fit.x) not in names:
                raise PepcError("fits must come from the method fit of this table, along the same parameter")
            drawing.add_fit(names.index((fit.series, fit.x)), fit)
        figure = drawing.finish(measured(self._rows, self._sources), title, xlabel, ylabel)
        if path is not None:
            save_chart(figure, path)
        return figure

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .csv or .json file, which `read` opens; or a .tex file, as `to_latex` gives it."""
        if is_latex(path):
            write_file(path, self.to_latex(), LATEX_TABLE)
        else:
            require_unedited(path)
            write_table(path, self._rows)

    def to_latex(
        self, *, x: str | None = None, scale: str | None = None, references: References = (), title: str | None = None
    ) -> str:
        """The table in LaTeX. The arguments are those of `plot`, and give columns in the place of curves."""
        return table_latex(self._rows, measured(self._rows, self._sources), x, scale, labelled(references), title)

    def to_dict(self) -> dict[str, Any]:
        """The table as lists, strings and numbers, as `save` writes it to a .json file."""
        return copy.deepcopy(document(self._rows))

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return iter(self.rows)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and self._rows == other._rows

    def __str__(self) -> str:
        return table_text(self._rows, {})

    def __repr__(self) -> str:
        return f"Table({len(self)} rows over {', '.join(self.over)})"

    def _repr_html_(self) -> str:
        from pepc.output.notebook.cards import picture

        drawing = ""
        if _FEWEST_DRAWN <= sum(row.value is not None for row in self._rows) <= _MOST_DRAWN:
            with suppress(PepcError):  # The rows are worth showing even if they cannot be drawn.
                drawing = picture(self.plot(), f"The bound against {' and '.join(self.over)}")
        return table_html(self._rows, drawing)
