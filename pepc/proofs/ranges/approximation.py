"""One cell of a range that has no closed form: a fitted bound for it, or else where to cut it."""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pepc.ir.algebra.symbolic import Symbolic
from pepc.ir.numbers import Number, tidy
from pepc.proofs.ranges.cells import Cell, Position
from pepc.proofs.ranges.regimes import sampling, spread
from pepc.proofs.ranges.subject import Proven, Sample, Subject

END = Fraction(1, 1000)
"""So near to its ends, a cell is sampled."""


class Approximation(NamedTuple):
    proven: Proven | None
    samples: dict[Position, Sample]
    is_sparse: bool
    """Whether too many samples have no bound."""


def approximations(level: Sequence[Subject], lasts: Sequence[bool]) -> Iterator[Approximation]:
    """For cells of one job. One that is last will not be cut again, so it may miss the tolerance."""
    if not level:
        return
    crew, places = level[0].job.crew, [_positions(subject) for subject in level]
    found = crew([work for subject, own in zip(level, places) for work in sampling(subject, own)])
    samples = [{at: sample for at, sample in zip(own, found) if sample} for own in places]
    are_sparse = [len(valid) < subject.least_share * len(own) for subject, valid, own in zip(level, samples, places)]
    usable = ({} if is_sparse else own for own, is_sparse in zip(samples, are_sparse))
    fits = [functools.partial(_fitted, own, is_last) for own, is_last in zip(usable, lasts)]
    yield from map(Approximation, crew(list(zip(level, fits))), samples, are_sparse)


def _positions(subject: Subject) -> list[Position]:
    return list(dict.fromkeys(spread(subject, min(subject.grid, 11) if len(subject.free) < 2 else 4, END)))


def _fitted(samples: dict[Position, Sample], is_last: bool, subject: Subject) -> Proven | None:
    tolerances = [subject.job.tolerance * factor for factor in (1, 10, 100)][: 3 if is_last else 1]
    return next(filter(None, (subject.approximate(samples, own) for own in tolerances if samples)), None)


def halves(subject: Subject, samples: Mapping[Position, Sample], depth: int) -> list[Cell]:
    name = subject.free[depth % len(subject.free)]
    share = _kink(samples) if len(subject.free) == 1 else Fraction(1, 2)
    return list(subject.cell.halves(name, _cut(subject.cell, name, share)))


def _kink(samples: Mapping[Position, Sample]) -> Fraction:
    """Where the slope changes far more than elsewhere; else the middle."""
    xs, ys = np.array(sorted((float(position[0]), sample[0]) for position, sample in samples.items())).T
    slopes = np.diff(ys) / np.diff(xs)
    bends = np.diff(slopes) - np.median(np.diff(slopes)) if len(xs) > 4 else np.zeros(1)
    if np.abs(bends).max() <= 4 * np.median(np.abs(bends)):
        return Fraction(1, 2)
    near = slice(max(0, int(np.abs(bends).argmax()) - 1), int(np.abs(bends).argmax()) + 2)
    place = np.average(xs[1:-1][near], weights=np.abs(bends[near]))
    return Fraction(float(np.clip(place, 0.08, 0.92)))


def _cut(cell: Cell, name: str, share: Fraction) -> Number:
    """A short decimal near this share of the range; or the middle, where the ends move."""
    low, high, *_ = cell.machine.interval(cell.ranges[name])
    if isinstance(low, Symbolic) or isinstance(high, Symbolic):
        ends = [end for end in (low, high) if end is not None]
        return tidy(sum(ends) * Fraction(1, 2) if len(ends) == 2 else ends[0] + (1 if high is None else -1))
    middle, beside = (cell.values([name], (own,))[name] for own in (share, share + Fraction(1, 20)))
    unit = Fraction(10) ** math.floor(math.log10(abs(beside - middle) / 5))
    return tidy(round(middle / unit) * unit)
