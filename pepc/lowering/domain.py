"""The numbers that an interpreter computes with."""

from collections.abc import Callable
from typing import NamedTuple

from pepc.lowering.arithmetic import Arithmetic
from pepc.lowering.budget import Budget
from pepc.lowering.inquiries import Inquiries


class NumberDomain(NamedTuple):
    """Exact numbers by default. Others are ratios of polynomials in symbols, and numbers that record derivatives."""

    arithmetic: Callable[[Budget], Arithmetic] = Arithmetic
    builtins: type[Inquiries] = Inquiries


EXACT = NumberDomain()
