"""A claim with a `min` or `max` of parameters, whose answer changes inside a cell."""

from pepc.errors import LimitError, PepcError
from pepc.ir.algebra.symbolic import SignUnknown
from pepc.lowering.induction.symbolic_machine import origin_of
from pepc.proofs.identities.user_hints import respelled
from pepc.proofs.ranges.cells import Cell
from pepc.spec import expressions as ex


def decided(claim: str, cell: Cell) -> str:
    """With each `min` and `max` of the parameters replaced by its value on the cell."""

    def value(node: ex.Step) -> str | None:
        is_extremum = isinstance(node, ex.Call) and node.parts[0].tag in ("min", "max")
        if not is_extremum or not node.names() - {"min", "max", "sqrt"} <= cell.ranges.keys():
            return None
        return f"({cell.machine.bound(respelled(node, lambda part: None))})"

    return respelled(cell.setting.parsed(claim), value)


def claim_sides(claim: str | None, cell: Cell) -> list[Cell]:
    """The two sides of its border. Empty if it has none or several, or if a cut at a rational number does as well."""
    if claim is None or (gap := _open_sign(claim, cell)) is None:
        return []
    if len(cell.varying) == 1 and cell.divided(gap.value, apart=False):
        return []
    sides = cell.sides(gap.value)
    return [] if any(_open_sign(claim, side) for side in sides) else sides


def _open_sign(claim: str, cell: Cell) -> SignUnknown | None:
    try:
        decided(claim, cell)
    except LimitError:
        raise
    except PepcError as error:
        return cause if isinstance(cause := origin_of(error), SignUnknown) else None
    return None
