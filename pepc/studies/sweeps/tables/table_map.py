"""A table over two parameters, as a map."""

from collections.abc import Sequence

import numpy as np

from pepc.errors import PepcError
from pepc.ir.formula import Formula
from pepc.output.figures import Chart, literal
from pepc.output.maps import Axis, add_legend_below, draw_map
from pepc.studies.sweeps.tables.charts import is_geometric, require_log, value_label
from pepc.studies.sweeps.tables.rows import Row, is_real
from pepc.studies.sweeps.tables.series import abscissa, evaluated, scaled
from pepc.studies.sweeps.tables.table_text import caveat

_MOST_CURVES = 10
"""There are no more colours than that."""


def _varying(rows: Sequence[Row]) -> list[str]:
    return [name for name in rows[0].cell if any(row.cell[name] != rows[0].cell[name] for row in rows)]


def needs_a_map(rows: Sequence[Row]) -> bool:
    """Whether one spec was swept over two numbers, with too many values for curves."""
    names = _varying(rows)
    is_plane = len(names) == 2 and all(is_real(row.cell[name]) for row in rows for name in names)
    counts = (len({row.cell[name] for row in rows}) for name in names)
    return is_plane and len({row.spec for row in rows}) == 1 and min(counts) > _MOST_CURVES


def map_names(rows: Sequence[Row], x: str | None, y: str | None) -> tuple[str, str]:
    cells, names = [row.cell for row in rows], _varying(rows)
    if len(names) != 2 or len({row.spec for row in rows}) > 1:
        raise PepcError("a map needs one spec, and just two parameters that take several values")
    given = [name and abscissa(cells, name, True) for name in (x, y)]
    others = (name for name in names if name not in given)
    across, upward = (abscissa(cells, name or next(others), True) for name in given)
    if {across, upward} != {*names}:
        raise PepcError(f"the two sides of this map are {names[0]} and {names[1]}")
    return across, upward


def table_map(
    rows: Sequence[Row],
    names: tuple[str, str],
    quantity: Formula,
    scale: str | None,
    log: str | None,
    labels: tuple[str | None, str | None, str | None],
) -> Chart:
    """`labels` are the title, and those of the two sides."""
    require_log(log)
    sides = []
    for side, name, label in zip("xy", names, labels[1:]):
        places = sorted({row.cell[name] for row in rows})
        is_log = is_geometric(places) if log is None else side in log
        if is_log and places[0] <= 0:
            raise PepcError(f"a logarithmic axis needs positive numbers, and {name} takes {places[0]}")
        sides.append(Axis(literal(name if label is None else label), places, is_log))
    across, upward = sides
    values = np.full((len(upward.places), len(across.places)), np.nan)
    for row, value in zip(rows, scaled([row.value for row in rows], evaluated(scale or "1", rows))):
        values[upward.places.index(row.cell[names[1]]), across.places.index(row.cell[names[0]])] = value
    axes = (figure := Chart(figsize=(7, 5), layout="constrained")).subplots()
    entries = draw_map(axes, across, upward, values, value_label(quantity, scale), "no bound")
    if doubtful := [[row.cell[name] for name in names] for row in rows if row.status == "inaccurate"]:
        axes.plot(*zip(*doubtful), "x", color="C3", label="inaccurate")
    add_legend_below(axes, entries)
    axes.set_title(" ".join(map(literal, caveat(rows))), fontsize=7, color="dimgray", wrap=True)
    if labels[0]:
        figure.suptitle(literal(labels[0]), wrap=True)
    return figure
