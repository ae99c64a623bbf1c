"""Heat maps of the weights and of the squares, as inline SVG."""

import math
from collections.abc import Iterator, Mapping, Sequence

from pepc.ir.model import FIXED
from pepc.ir.notation import decimal, text
from pepc.output.markup.mathml import escaped
from pepc.output.outlines.arrangement import block_name, by_family, coordinates
from pepc.proofs.finite.argument import Case

Cells = Mapping[tuple[int, int], float]
_DECADES = 3
_MOST_CELLS = 2000
_SIDE, _SMALLEST_CELL, _LARGEST_CELL = 330, 3, 26
_LABEL_HEIGHT, _LETTER_WIDTH, _LONGEST_LABEL = 12, 6.1, 22


def heat_maps(case: Case) -> str:
    """One figure for each family that the case uses, and one for the squares of each block."""
    figures = [*_weights(case), *_squares(case)]
    scale = (
        f"Blue is positive and red negative. In each map the darkest cell is the largest, and the palest is "
        f"{10**_DECADES} times smaller or less; very large maps leave those out. Point at a cell for its value."
    )
    return f'<div class="maps">{"".join(figures)}</div><p class="aside">{scale}</p>' if figures else ""


def _weights(case: Case) -> Iterator[str]:
    model = case.model
    for index, group in by_family(case.inequalities).items():
        if index == FIXED:
            continue
        family = model.families[index]
        names = [[text(sample.name) for sample in model.oracles[oracle].samples] for oracle in family.oracles]
        cells: dict[tuple[int, int], float] = {}
        for used in group:
            at = (0, *used.row.at) if len(names) == 1 else used.row.at
            cells[at[0], at[1]] = cells.get((at[0], at[1]), 0) + float(used.weight)
        axes = ("by point", "first point down, second across", "first point down, second across, summed over the third")
        rows, columns = (["weight"], names[0]) if len(names) == 1 else names[:2]
        yield _figure("weights", f"Weights of {family.name}", axes[len(names) - 1], rows, columns, cells)


def _squares(case: Case) -> Iterator[str]:
    for block, (squares, basis) in enumerate(zip(case.squares, case.model.bases)):
        cells = {
            (row, column): math.sqrt(float(square.coefficient)) * float(entry)
            for row, square in enumerate(squares)
            for column, entry in enumerate(coordinates(square, basis))
            if entry
        }
        if cells:
            rows, columns = [f"square {row + 1}" for row in range(len(squares))], [text(axis.name) for axis in basis]
            axes = "each row is a vector whose squared norm is one term"
            yield _figure("squares", f"Squares in {block_name(case.model, block)}", axes, rows, columns, cells)


def _figure(kind: str, title: str, axes: str, rows: Sequence[str], columns: Sequence[str], cells: Cells) -> str:
    size = max(_SMALLEST_CELL, min(_LARGEST_CELL, _SIDE // max(len(rows), len(columns))))
    left, top = (round(_LETTER_WIDTH * min(_LONGEST_LABEL, max(map(len, names)))) + 8 for names in (rows, columns))
    width, height = left + size * len(columns) + 1, top + size * len(rows) + 1
    stride, middle = math.ceil(_LABEL_HEIGHT / size), size // 2 + 3
    shapes = [f'<rect class="frame" x="{left}" y="{top}" width="{size * len(columns)}" height="{size * len(rows)}"/>']
    shapes += [
        f'<text x="{left - 4}" y="{top + size * i + middle}" text-anchor="end">{_label(rows[i])}</text>'
        for i in range(0, len(rows), stride)
    ]
    shapes += [
        f'<text transform="translate({left + size * j + middle} {top - 4}) rotate(-90)">{_label(columns[j])}</text>'
        for j in range(0, len(columns), stride)
    ]
    largest = max(map(abs, cells.values()))
    faintest = largest / 10**_DECADES if len(cells) > _MOST_CELLS else 0
    for (i, j), value in cells.items():
        if abs(value) > faintest:
            place = f'x="{left + size * j}" y="{top + size * i}" width="{size}" height="{size}"'
            tip = escaped(f"{rows[i]}, {columns[j]}: {decimal(value)}")
            shapes.append(f'<rect class="cell" {place} fill="{_colour(value / largest)}"><title>{tip}</title></rect>')
    return (
        f'<figure class="{kind}"><figcaption><b>{escaped(title)}</b><br>{axes}; largest {largest:.3g}</figcaption>'
        f'<svg role="img" aria-label="{escaped(title)}" viewBox="0 0 {width} {height}" width="{width}">'
        f"{''.join(shapes)}</svg></figure>"
    )


def _label(name: str) -> str:
    return escaped(name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}…")


def _colour(share: float) -> str:
    depth = max(0.0, 1 + math.log10(abs(share) or 1e-300) / _DECADES)
    return f"hsl({215 if share > 0 else 8} 70% {92 - 64 * depth:.0f}%)"
