"""The closed forms that samples of a cell suggest, and the borders between them."""

import functools
import itertools
import math
import operator
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pepc.backends.evidence.rationalizing import simplest
from pepc.errors import PepcError
from pepc.ir.algebra.symbolic import Symbolic
from pepc.ir.numbers import Number
from pepc.proofs.ranges.cells import Cell, Position, Values, simple_neighbours
from pepc.proofs.ranges.coordinates import Coordinates
from pepc.proofs.ranges.guessing import closed_form
from pepc.proofs.ranges.subject import ClosedForm, Sample, Subject, Work

_MOST_FAILED_GUESSES, _MOST_REGIMES, _MOST_IN_A_CLUSTER = 3, 4, 9
_SMOOTH = 3e-3
Samples = Mapping[Position, Sample | None]


def spread(subject: Subject, count: int, edge: Fraction) -> list[Position]:
    """A grid, and points this near to the corners."""
    corners = itertools.product((edge, 1 - edge), repeat=len(subject.free))
    return [*subject.positions(count), *(corners if subject.free else ())]


def explains(subject: Subject, form: ClosedForm, samples: Samples) -> bool:
    """A rate may go on as a factor of growth where no sample has a bound."""
    valid = [pair for pair in samples.items() if pair[1] is not None]
    misfits = sum(not fits(subject, form, *pair) for pair in valid)
    return (bool(valid) or not subject.free) and misfits <= (1 - subject.least_share) / 2 * len(valid)


def samples_at(subject: Subject, positions: Sequence[Position]) -> dict[Position, Sample | None]:
    return dict(zip(positions, subject.job.crew(sampling(subject, positions))))


def sampling(subject: Subject, positions: Sequence[Position]) -> list[Work]:
    return [(subject, operator.methodcaller("sample", subject.cell.values(subject.free, at))) for at in positions]


def fits(subject: Subject, form: ClosedForm, position: Position, sample: Sample | None) -> bool:
    return _fits_at(subject, form, subject.cell.values(subject.free, position), sample)


def _fits_at(subject: Subject, form: ClosedForm, values: Values, sample: Sample | None) -> bool:
    try:
        guessed = [float(subject.cell.value(text, values)) for text in form]
    except PepcError:
        return False
    pairs = zip(guessed, sample or ())
    is_near = all(abs(a - b) <= 30 * subject.noise * abs(b) + subject.noise for a, b in pairs)
    return sample is not None and len(sample) == len(form) and is_near


def closed_forms(subject: Subject, samples: dict[Position, Sample | None]) -> list[ClosedForm]:
    """Each closed form is guessed from samples near one that no earlier form explains."""
    forms: list[ClosedForm] = []
    open_samples = {position: sample for position, sample in samples.items() if sample is not None}
    failures = 0
    while open_samples and failures < _MOST_FAILED_GUESSES and len(forms) < _MOST_REGIMES:
        listed = sorted(open_samples)
        seed = listed[0 if failures == 1 else -1 if failures else len(listed) // 2]
        clusters = _clusters(seed, subject.grid, bool(forms)) if subject.cell.count not in subject.free else ()
        nearby = (_guess(subject, samples_at(subject, own)) for own in clusters)
        form = _from_known(subject, open_samples) if not failures else None
        if form is None and not forms and not failures:
            if familiar := subject.familiar_form(open_samples):
                return [familiar]
            if subject.grid < _MOST_IN_A_CLUSTER and _is_smooth(samples):
                return []  # With one regime, dear samples that lie closer together would show no more.
        form = form or next(filter(None, nearby), None)
        if form is None or form in forms:
            failures += 1
            open_samples.pop(seed)
            continue
        forms.append(form)
        open_samples = {
            p: sample for p, sample in open_samples.items() if p != seed and not fits(subject, form, p, sample)
        }
    return forms


def sole_form(subject: Subject, samples: Samples) -> ClosedForm | None:
    """One that explains them all, where only the count is free."""
    valid = {position: sample for position, sample in samples.items() if sample is not None}
    forms = (guess(subject, valid) for guess in (_from_known, _one_members_share) if valid)
    return next((form for form in forms if form and all(fits(subject, form, *pair) for pair in valid.items())), None)


def _one_members_share(subject: Subject, samples: Mapping[Position, Sample]) -> ClosedForm | None:
    """1 - c/n, where c may be a longer fraction than other guesses allow."""
    (name,), position = subject.free, min(samples)
    count = subject.cell.values([name], position)[name]
    gain = simplest(float(count) * (1 - samples[position][0]), float(count) * subject.noise)
    return (f"1 - {gain.numerator} / ({gain.denominator} * {name})",) if gain > 0 else None


def _is_smooth(samples: Samples) -> bool:
    """Whether a polynomial of a low degree comes near all of them."""
    valid = {position: sample[0] for position, sample in samples.items() if sample is not None}
    x, y = np.array(list(valid), float), np.array(list(valid.values()))
    powers = [own for own in itertools.product(range(5), repeat=x.shape[1]) if sum(own) < 5]
    table = np.prod(x[:, None, :] ** np.array(powers), axis=2)
    errors = table @ np.linalg.lstsq(table, y)[0] - y
    return len(y) > len(powers) + 2 and bool(np.abs(errors).max() < _SMOOTH * np.ptp(y))


def _from_known(subject: Subject, samples: Mapping[Position, Sample]) -> ClosedForm | None:
    """From all of them, or from those nearest to a corner. That needs no further solves."""
    corners = itertools.product((0, 1), repeat=len(subject.free))
    orders = [sorted(samples, key=functools.partial(math.dist, corner)) for corner in corners]
    counts = (len(samples), *((6,) if len(subject.free) == 1 else (11, 8)))
    subsets = dict.fromkeys(tuple(sorted(order[:count])) for count in counts for order in orders)
    return next(filter(None, (_guess(subject, {p: samples[p] for p in subset}) for subset in subsets)), None)


def _clusters(seed: Position, grid: int, has_neighbour: bool) -> Iterator[list[Position]]:
    """A coarse grid means that samples are dear. But beside a known regime there may be a narrow one."""
    count = min(grid, _MOST_IN_A_CLUSTER) if len(seed) == 1 else 4
    steps = (Fraction(1, 40), Fraction(1, 160)) if len(seed) == 1 else (Fraction(1, 18),)
    for step in steps[: 1 if grid < _MOST_IN_A_CLUSTER and not has_neighbour else 2]:
        starts = [min(max(share - step * (count // 2), step / 2), 1 - step * count + step / 2) for share in seed]
        yield list(itertools.product(*([start + i * step for i in range(count)] for start in starts)))


def _guess(subject: Subject, samples: Samples) -> ClosedForm | None:
    cell, valid = subject.cell, {position: sample for position, sample in samples.items() if sample is not None}
    if len(set(map(len, valid.values()))) != 1:
        return None
    coordinates, texts = Coordinates(cell, subject.free), []
    points, symbols = list(map(coordinates.at, valid)), coordinates.symbols
    for values in zip(*valid.values()):
        if (found := closed_form(points, values, symbols, subject.noise)) is None:
            return None
        constant, base, exponent = found
        texts.append(coordinates.text(math.prod([base] * exponent, start=constant)))
    return tuple(texts)


class Border(NamedTuple):
    """Where one closed form takes over from another. Its ends are simple fractions, and equal if it is rational."""

    low: Fraction
    high: Fraction
    forms: tuple[ClosedForm, ClosedForm]


def gap_between(cell: Cell, first: ClosedForm, second: ClosedForm) -> Number:
    """The first difference that is not zero."""
    return next(filter(None, (cell.formula(a) - cell.formula(b) for a, b in zip(first, second))), 0)


def borders(subject: Subject, forms: Sequence[ClosedForm], samples: Samples) -> Iterator[Border]:
    """For one free parameter."""
    cell, (name,) = subject.cell, subject.free
    places = sorted((cell.values([name], position)[name], position) for position in samples if samples[position])
    for pair in itertools.combinations(forms, 2):
        gap = gap_between(cell, *pair)
        for zero in cell.zeros(gap, name) if isinstance(gap, Symbolic) else ():
            beside = [*[p for x, p in places if x < zero][-1:], *[p for x, p in places if x > zero][:1]]
            if len(beside) > 1 and any(all(fits(subject, form, p, samples[p]) for p in beside) for form in pair):
                continue  # One form goes on.
            # Two forms may also cross where a third one holds.
            values = cell.values([], ()) | {name: Fraction(zero).limit_denominator(10**8)}
            sample = subject.sample(values)
            if all(_fits_at(subject, form, values, sample) for form in pair):
                yield Border(*((zero, zero) if isinstance(zero, Fraction) else simple_neighbours(zero)), pair)


def between(
    subject: Subject, forms: Sequence[ClosedForm], found: Sequence[Border]
) -> Iterator[tuple[Cell, Border | None]]:
    """The cells of the regimes; and each sliver around an irrational border, with that border."""
    cell = subject.cell
    if len(subject.free) > 1:
        gaps = (gap_between(cell, *pair) for pair in itertools.combinations(forms, 2))
        yield from ((part, None) for part in _divided(cell, [gap for gap in gaps if isinstance(gap, Symbolic)]))
        return
    name = subject.free[0]
    for part in cell.cut(name, sorted({end for border in found for end in border[:2]})):
        middle = part.values([name], (Fraction(1, 2),))[name]
        yield part, next((border for border in found if border.low < middle < border.high), None)


def _divided(cell: Cell, gaps: Sequence[Symbolic]) -> Iterator[Cell]:
    if parts := next(filter(None, (cell.divided(gap, apart=False) for gap in gaps)), None):
        yield from (own for part in parts for own in _divided(part, gaps))
    else:
        yield cell
