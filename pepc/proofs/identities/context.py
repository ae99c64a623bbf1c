"""What all parts of one search share."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

from pepc.clock import Effort
from pepc.ir.algebra.symbolic import Field
from pepc.ir.model import Model, Row
from pepc.progress import Status
from pepc.proofs.identities.user_hints import Hints


class Brevity(IntEnum):
    """How much work goes into a proof that is short to write."""

    NONE = 0
    SMALL_FRACTIONS = 1
    TEXTBOOK = 2
    """Also, in a step or a whole run a smooth class gives only convexity and the descent lemma."""


def _every_row(model: Model) -> Callable[[Row], bool]:
    return lambda row: True


class Context(NamedTuple):
    constants: Field
    """Holds the fixed roots of all obligations."""
    effort: Effort
    status: Status
    allowed: Callable[[Model], Callable[[Row], bool]] = _every_row
    prune: bool = True
    hints: Hints = Hints()
    brevity: Brevity = Brevity.NONE
