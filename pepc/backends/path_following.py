"""The interior-point loop for programs that are written out in full, with the Newton system behind an interface.

It follows the central path from an infeasible start, by the predictor and corrector of Mehrotra (SIAM J. Optim. 2,
1992) and the centrality correctors of Gondzio (Comput. Optim. Appl. 6, 1996). `lmi` has the system for large programs
with structure, and `conic.dense_solver` the one for small programs whose last digits matter.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Generic, NamedTuple, TypeVar

import numpy as np

Point = TypeVar("Point")
Direction = TypeVar("Direction")
_LONG_STEP = 0.8
_WORTHWHILE_GAIN = 1.02


class Lengths(NamedTuple):
    primal: float
    dual: float


class Strategy(NamedTuple):
    """How boldly the path is followed."""

    most_steps: int
    centring: Callable[[float, float], float]
    """The share of the gap to aim at, from the share that the predictor leaves and the shorter of its lengths."""
    predictor_to_boundary: float
    to_boundary: tuple[float, float]
    """The share of the way to the boundary that a step goes, after a predictor of length 0 and after a full one."""
    is_short: Callable[[Lengths], bool]
    most_short_steps: int
    """In a row."""
    centrality_correctors: int = 0


class NewtonSystem(ABC, Generic[Point, Direction]):
    """The linearization at one point. It raises `LinAlgError` when precision runs out."""

    gap: float
    """The inner product of the two sides."""
    degree: int
    """Of the cone. On the central path, the gap is so many times mu."""

    @abstractmethod
    def predictor(self) -> Direction:
        """The affine-scaling direction, which aims at a gap of zero."""

    @abstractmethod
    def corrector(self, predictor: Direction, mu: float) -> Direction:
        """It aims at the point of the central path for `mu`, and allows for the predictor's second-order term."""

    @abstractmethod
    def to_boundary(self, direction: Direction) -> Lengths:
        """How far each side can go within its cone."""

    @abstractmethod
    def gap_after(self, direction: Direction, lengths: Lengths) -> float: ...

    @abstractmethod
    def moved(self, direction: Direction, lengths: Lengths) -> Point: ...

    def recentred(self, direction: Direction, lengths: Lengths, mu: float) -> Direction:
        """With the products that would stray at these lengths aimed back near `mu`, if the system can do that."""
        return direction


def path_from(
    point: Point, linearized: Callable[[Point], NewtonSystem[Point, Direction]], strategy: Strategy
) -> Iterator[Point]:
    """The points after each step, until progress or precision runs out. The caller stops when it knows enough."""
    short_steps = 0
    for _ in range(strategy.most_steps):
        try:
            point, lengths = _step(linearized(point), strategy)
        except np.linalg.LinAlgError:
            return
        short_steps = short_steps + 1 if strategy.is_short(lengths) else 0
        if short_steps > strategy.most_short_steps:
            return
        yield point


def _step(system: NewtonSystem[Point, Direction], strategy: Strategy) -> tuple[Point, Lengths]:
    def lengths_of(direction: Direction, share: float) -> Lengths:
        return Lengths(*(min(1, share * length) for length in system.to_boundary(direction)))

    predictor = system.predictor()
    predicted = lengths_of(predictor, strategy.predictor_to_boundary)
    centring = strategy.centring(system.gap_after(predictor, predicted) / system.gap, min(predicted))
    mu = centring * system.gap / system.degree
    cautious, bold = strategy.to_boundary
    share = cautious + (bold - cautious) * min(predicted)
    direction = system.corrector(predictor, mu)
    lengths = lengths_of(direction, share)
    for _ in range(strategy.centrality_correctors):
        if min(lengths) > _LONG_STEP:
            break
        hoped_for = Lengths(*(min(1, 1.3 * length + 0.15) for length in lengths))
        trial = system.recentred(direction, hoped_for, mu)
        trial_lengths = lengths_of(trial, share)
        if sum(trial_lengths) < _WORTHWHILE_GAIN * sum(lengths):
            break
        direction, lengths = trial, trial_lengths
    return system.moved(direction, lengths), lengths
