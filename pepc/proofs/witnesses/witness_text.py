"""A witness as text."""

import decimal
from collections.abc import Sequence

import numpy as np

from pepc.ir.notation import text
from pepc.proofs.witnesses.instance import Instance
from pepc.proofs.witnesses.members import Members, worst
from pepc.tensors.tensor_types import Floats

_KINDS = {
    "interpolated": "data that meets exact interpolation conditions (a numerical estimate)",
    "weighted_smooth": "a function that is 1-smooth in the L-weighted norm (a numerical estimate)",
    "linear_map": "a smooth convex function of a linear map (a numerical estimate)",
    "hull": "a convex hull of quadratics (a numerical estimate)",
    "polynomial": "a function whose conjugate is a maximum of polynomials (a numerical estimate)",
    "quadratic": "an explicit quadratic (checked by running the method, in floating point)",
}
_LARGEST_PRINTED_HESSIAN = 6


def data_text(instance: Instance, attains: bool) -> str:
    model = instance.model
    blocks = f" ({' + '.join(map(str, instance.dimensions))} by block)" if model.blocks > 1 else ""
    lines = [
        f"This data of dimension {sum(instance.dimensions)}{blocks} gives {instance.value:.7g}"
        f"{'' if attains else ', and does not attain the bound'}; "
        f"the worst violation of any inequality is {instance.violation:.0e}."
    ]
    listed: set[str] = set()
    for oracle in model.oracles:
        if triples := instance.triples(oracle):
            names, points, gradients, values = zip(*triples)
            name, listed = text(oracle.name), listed | set(names)
            columns = [["", *names], ["point", *_cells(points, instance.dimensions)]]
            columns.append([name if oracle.is_operator else f"grad {name}", *_cells(gradients, instance.dimensions)])
            columns += [] if oracle.is_operator else [[name, *_cells(np.array(values)[:, None], [1])]]
            lines += ["", f"{name}: {oracle.membership}", *_aligned(columns)]
    rest = {name: value for name, value in instance.named().items() if name not in listed}
    for is_scalar, dimensions in ((False, instance.dimensions), (True, [1])):
        if chosen := {name: np.atleast_1d(v) for name, v in rest.items() if isinstance(v, float) == is_scalar}:
            lines += ["", *_aligned([list(chosen), _cells(list(chosen.values()), dimensions)])]
    return "\n".join(lines)


def bracket_text(members: Members, bracket: tuple[float | None, float | None], maximize: bool) -> str:
    notes = [f"Note: {note}." for note in members.notes]
    if worst(members.found) is None:
        return f"No true {'lower' if maximize else 'upper'} bound is available: {'; '.join(members.notes)}."
    lower, upper = _outward(bracket[0], decimal.ROUND_FLOOR), _outward(bracket[1], decimal.ROUND_CEILING)
    lines = [f"The true worst case lies in [{lower}, {upper}]. On members of the classes it reaches:"]
    for kind, _, instance, _, quadratics, _ in members.found:
        lines.append(f"  {instance.value:.7g} on {_KINDS[kind]}")
        for name, quadratic in quadratics.items():
            if len(quadratic.hessian) <= _LARGEST_PRINTED_HESSIAN:
                rows = _cells(list(quadratic.hessian), instance.dimensions)
                lines += [f"    the Hessian of {name}:", *(f"      {row}" for row in rows)]
    return "\n".join(lines + notes)


def _outward(end: float | None, rounding: str) -> str:
    if end is None:
        return "-inf" if rounding == decimal.ROUND_FLOOR else "inf"
    return f"{float(decimal.Context(7, rounding).create_decimal_from_float(end)):.7g}"


def _cells(vectors: Sequence[Floats] | Floats, dimensions: list[int]) -> list[str]:
    """Five digits of the largest entry of each block, with a bar between blocks."""
    blocks = []
    for block in np.split(np.array(vectors), np.cumsum(dimensions)[:-1], axis=1):
        largest = np.abs(block).max(initial=0) or 1.0
        digits = 4 - int(np.floor(np.log10(largest)))
        form = f".{digits}f" if 0 <= digits <= 8 else ".4e"
        cells = [[format(value + 0.0, form) for value in row] for row in np.round(block, digits)]
        width = max((len(cell) for row in cells for cell in row), default=0)
        blocks.append([" ".join(cell.rjust(width) for cell in row) or "0" for row in cells])
    return [" | ".join(row) for row in zip(*blocks)]


def _aligned(columns: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in columns]
    return ["  " + "    ".join(cell.ljust(w) for cell, w in zip(row, widths)).rstrip() for row in zip(*columns)]
