"""An iterate in the hands of the compiled loops, which take a whole step in two calls and allocate nothing.

That pays wherever Python's overhead is a notable share of a step. kernel/iterate.h has the layout of these structs.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pepc.backends.interior.ordering import row_order
from pepc.tensors.assembly import Assembled
from pepc.tensors.atoms import shape_arrays
from pepc.tensors.kernel.loader import Loops, Structure, address, loops_up_to
from pepc.tensors.tensor_types import Floats, Mask, Tensors

_ROWS_UP_TO, _AXES_UP_TO = (160, 1400), (64, 120)
_ENTRIES_UP_TO = 1 << 22
"""Of the tables of inner products. One call cannot be interrupted, so it must be short."""


class ByBlock(NamedTuple):
    """The arrays of an iterate that keep their size when rows come and go."""

    basis: Floats
    spectrum: Floats
    scalars: Floats
    table: Floats
    coordinates: Floats
    diagonal: Floats
    dual_residual: Floats
    scalar_residual: Floats
    summary: Floats


class Fused:
    def __init__(self, library: Loops, tensors: Tensors, by_block: ByBlock) -> None:
        self.library, (blocks, vectors, size) = library, tensors.table.shape
        sizes = blocks, tensors.model.blocks, vectors, size, tensors.shapes.slot.shape[2]
        arrays = tensors.table, tensors.shapes.coefficient, *shape_arrays(tensors)
        self._fixed = Structure(*sizes, *map(np.ascontiguousarray, arrays)), *by_block
        self._maps = self._arrays = np.empty(0, np.uint8)

    def adopt(
        self, assembled: Assembled, columns: Floats, live: Mask, signed: Mask, degree: int, by_row: Floats
    ) -> None:
        """`by_row` has the slacks, the weights, the values, the violations and the primal residuals."""
        rows, library = assembled.rows, self.library
        given = *rows, row_order(rows), live.astype(np.intp), signed.astype(np.intp), assembled.constants, columns
        self._point = Structure(*self._fixed, *columns.shape, degree, *map(np.ascontiguousarray, given), *by_row, 0)
        self.address = self._point.address
        self._maps = self._filled(library.map_rows, self._maps)
        self._arrays = self._filled(library.place_arrays, self._arrays)

    def _filled(self, fill: Callable[[int, int, int], int], memory: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """The same memory, if it is large enough."""
        while (needed := fill(self.address, address(memory, np.uint8), len(memory))) > len(memory):
            memory = np.empty(needed + needed // 4, np.uint8)
        return memory


def loops_for(tensors: Tensors, rows: int) -> Loops | None:
    """None if they are missing, or BLAS is faster at this size."""
    blocks, vectors, size = tensors.table.shape
    is_small = blocks * vectors**2 <= _ENTRIES_UP_TO and len(tensors.value_scale) <= max(_ROWS_UP_TO)
    return loops_up_to(rows, _ROWS_UP_TO) and loops_up_to(size, _AXES_UP_TO) if is_small else None
