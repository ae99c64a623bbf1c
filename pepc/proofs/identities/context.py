"""What all parts of one search share."""

from collections.abc import Callable
from typing import NamedTuple

from pepc.clock import Effort
from pepc.ir.algebra.symbolic import Field
from pepc.ir.model import Model, Row
from pepc.proofs.identities.user_hints import Hints


def _every_row(model: Model) -> Callable[[Row], bool]:
    return lambda row: True


class Context(NamedTuple):
    constants: Field
    """Holds the fixed roots of all obligations."""
    effort: Effort
    allowed: Callable[[Model], Callable[[Row], bool]] = _every_row
    prune: bool = True
    hints: Hints = Hints()
