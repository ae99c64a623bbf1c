"""The closed forms that samples of a cell suggest, and the borders between them."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from pepc.errors import PepcError
from pepc.ir.algebra.symbolic import Symbolic
from pepc.proofs.ranges.cells import Cell, Position, Values
from pepc.proofs.ranges.guessing import closed_form
from pepc.proofs.ranges.subject import ClosedForm, Sample, Subject

_MOST_FAILED_GUESSES, _MOST_REGIMES = 3, 4
# Exact weights are found far more often on a cell whose ends are simple.
_LARGEST_DENOMINATOR = 12


def spread(subject: Subject, count: int, edge: Fraction) -> list[Position]:
    """A grid, and points this near to the corners."""
    corners = itertools.product((edge, 1 - edge), repeat=len(subject.free))
    return [*subject.positions(count), *(corners if subject.free else ())]


def explains(subject: Subject, form: ClosedForm, samples: Mapping[Position, Sample | None]) -> bool:
    """A rate may go on as a factor of growth where no sample has a bound."""
    valid = [pair for pair in samples.items() if pair[1] is not None]
    misfits = sum(not _fits(subject, form, *pair) for pair in valid)
    return (bool(valid) or not subject.free) and misfits <= (1 - subject.least_share) / 2 * len(valid)


def samples_at(subject: Subject, positions: Sequence[Position]) -> dict[Position, Sample | None]:
    return {position: subject.sample(subject.cell.values(subject.free, position)) for position in positions}


def _fits(subject: Subject, form: ClosedForm, position: Position, sample: Sample | None) -> bool:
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
        nearby = (_guess(subject, samples_at(subject, own)) for own in _clusters(seed, subject.grid))
        form = _guess(subject, open_samples) or next(filter(None, nearby), None)
        if form is None or form in forms:
            failures += 1
            open_samples.pop(seed)
            continue
        forms.append(form)
        open_samples = {
            p: sample for p, sample in open_samples.items() if p != seed and not _fits(subject, form, p, sample)
        }
    return forms


def _clusters(seed: Position, grid: int) -> Iterator[list[Position]]:
    count = min(grid, 9) if len(seed) == 1 else 4
    for step in (Fraction(1, 40), Fraction(1, 160)) if len(seed) == 1 else (Fraction(1, 18),):
        starts = [min(max(share - step * (count // 2), step / 2), 1 - step * count + step / 2) for share in seed]
        yield list(itertools.product(*([start + i * step for i in range(count)] for start in starts)))


def _guess(subject: Subject, samples: Mapping[Position, Sample | None]) -> ClosedForm | None:
    cell, valid = subject.cell, {position: sample for position, sample in samples.items() if sample is not None}
    if len(set(map(len, valid.values()))) != 1:
        return None
    points = [[cell.values(subject.free, position)[name] for name in subject.free] for position in valid]
    symbols, texts = [cell.machine.symbols[name] for name in subject.free], []
    for values in zip(*valid.values()):
        if (found := closed_form(points, values, symbols, subject.noise)) is None:
            return None
        constant, base, exponent = found
        texts.append(str(math.prod([base] * exponent, start=constant)))
    return tuple(texts)


def between(subject: Subject, forms: Sequence[ClosedForm]) -> Iterator[tuple[Cell, bool]]:
    """The cells of the regimes, and whether each is the sliver around an irrational border."""
    cell, gaps = subject.cell, []
    for first, second in itertools.combinations(forms, 2):
        gap = next(filter(None, (cell.formula(a) - cell.formula(b) for a, b in zip(first, second))), 0)
        gaps += [(first, gap)] if isinstance(gap, Symbolic) else []
    if len(subject.free) > 1:
        yield from ((part, False) for part in _divided(cell, [gap for _, gap in gaps]))
        return
    name, borders = subject.free[0], set[tuple[Fraction, Fraction]]()
    for form, gap in gaps:
        for zero in cell.zeros(gap, name):
            # Two forms may also cross where a third one holds.
            values = cell.values([], ()) | {name: Fraction(zero).limit_denominator(10**8)}
            if _fits_at(subject, form, values, subject.sample(values)):
                borders.add((zero, zero) if isinstance(zero, Fraction) else _simple_neighbours(zero))
    for part in cell.cut(name, sorted({end for border in borders for end in border})):
        middle = part.values([name], (Fraction(1, 2),))[name]
        yield part, any(low < middle < high for low, high in borders)


def _divided(cell: Cell, gaps: Sequence[Symbolic]) -> Iterator[Cell]:
    if parts := next(filter(None, (cell.divided(gap, apart=False) for gap in gaps)), None):
        yield from (own for part in parts for own in _divided(part, gaps))
    else:
        yield cell


def _simple_neighbours(value: float) -> tuple[Fraction, Fraction]:
    unit = Fraction(10) ** min(0, round(math.log10(abs(value))))
    steps = [unit / denominator for denominator in range(1, _LARGEST_DENOMINATOR + 1)]
    return max(math.floor(value / step) * step for step in steps), min(math.ceil(value / step) * step for step in steps)
