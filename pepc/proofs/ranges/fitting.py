"""A polynomial bound that stays close above the samples of a cell."""

import itertools
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from pepc.backends.conic.facial_reduction import Face
from pepc.backends.conic.numeric import Numeric
from pepc.backends.conic.program import ONE, Role
from pepc.proofs.identities.number_text import linear_text, shown
from pepc.proofs.ranges.cells import Cell, Position

_SMALLEST_SHARE = 1e-6


def distance_terms(cell: Cell, free: Sequence[str], degree: int, highest: int) -> tuple[list[str], str]:
    """Monomials in the distances from the ends, and a divisor that keeps them finite toward infinity."""
    powers, divisors = [], []
    for name in free:
        span = cell.ranges[name]
        distance = f"{span.high} - {name}" if span.low is None else linear_text([("1", name), ("-1", span.low)])
        distance = name if span.low == "0" else f"({distance})"
        is_endless = span.low is None or span.high is None
        if is_endless:
            divisors.append(f"(1 + {distance})^{highest - 1}")
        count = highest + 2 if is_endless else degree + 1
        powers.append(["", distance, *(f"{distance}^{exponent}" for exponent in range(2, count))][:count])
    terms = [" * ".join(filter(None, choice)) or "1" for choice in itertools.product(*powers)]
    return terms, " * ".join(divisors) or "1"


def monomials(names: Sequence[str], degree: int) -> list[str]:
    """Up to this total degree."""
    powers = (p for p in itertools.product(range(degree + 1), repeat=len(names)) if sum(p) <= degree)
    return [" * ".join(name if e == 1 else f"{name}^{e}" for name, e in zip(names, p) if e) or "1" for p in powers]


class Fit:
    """A combination of `terms`, over `divisor`, beside the samples."""

    def __init__(
        self,
        cell: Cell,
        free: Sequence[str],
        samples: Mapping[Position, float],
        terms: list[str],
        divisor: str = "1",
        least_share: float = _SMALLEST_SHARE,
    ) -> None:
        """An error is relative to its sample, or to `least_share` of the largest sample if that is more."""
        self.terms, self.divisor = terms, divisor
        places = [cell.values(free, position) for position in samples]
        self.table = [[cell.value(term, at) / cell.value(divisor, at) for term in terms] for at in places]
        self.values = np.array(list(samples.values()))
        largest = np.abs(self.values).max()
        self.sizes = np.maximum(np.abs(self.values), least_share * largest if largest else 1e-9)

    @property
    def relative_table(self) -> np.ndarray:
        return np.array(self.table, float) / self.sizes[:, None]

    def _errors(self, factors: Sequence[float | Fraction] | np.ndarray) -> np.ndarray:
        return (np.array(self.table, float) @ np.array(factors, float) - self.values) / self.sizes

    def loss(self, factors: Sequence[float | Fraction]) -> float:
        """By how much the bound passes the samples, relatively."""
        return float(self._errors(factors).max())

    def distance(self, factors: Sequence[float | Fraction] | np.ndarray) -> float:
        """From the samples, relatively and on either side."""
        return float(np.abs(self._errors(factors)).max())

    def least_loss(self) -> float:
        """Roughly, for any polynomial of these terms, provable or not."""
        table = self.relative_table
        lengths = np.linalg.norm(table, axis=0)
        return float(np.ptp(self._errors(np.linalg.lstsq(table / lengths, self.values / self.sizes)[0] / lengths)))

    def closest(self, face: Face, variables: Sequence[int]) -> list[float] | None:
        """The factors of the provable bound with the least loss."""
        program = face.program.copied()
        loss = program.variable(Role.HIDDEN, True)
        for row, value, size in zip(self.table, map(Fraction, self.values), map(Fraction, self.sizes)):
            slack = program.variable(Role.HIDDEN, True)
            program.equate({v: c / size for v, c in zip(variables, row)} | {ONE: -value / size, loss: -1, slack: 1})
        optimum = Numeric(program).least({loss: 1}, 1e-6)
        return [float(optimum.values[variable]) for variable in variables] if optimum.error < 1e-2 else None

    def shortened(self, factors: Sequence[float], share: float) -> list[Fraction]:
        """Short decimals that raise the bound by about this share, which leaves room for exact weights."""
        margin, short = share * self.sizes.min(), []
        for place, factor in enumerate(factors):
            reach = 2 * float(max(abs(row[place]) for row in self.table))
            room = margin / reach / len(factors) if self.divisor == "1" else share * abs(factor)
            raised = factor + (room if self.divisor != "1" else 0 if place else margin)
            unit = Fraction(10) ** math.floor(math.log10(max(room, 1e-30)))
            short.append(math.ceil(raised / unit) * unit)
        return short

    def text(self, factors: Sequence[Fraction]) -> str:
        above = linear_text([(shown(factor), term) for factor, term in zip(factors, self.terms) if factor])
        return above if self.divisor == "1" else f"({above}) / ({self.divisor})"
