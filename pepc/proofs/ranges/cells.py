"""Parts of the ranges: where their points are, how they split, and how their theorems join again."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

import flint

from pepc.backends.evidence.rationalizing import simplest
from pepc.checker.general.general_format import Piece, Ranges
from pepc.ir.algebra.orthant import Polynomial, coefficients, to_fraction, variables_of
from pepc.ir.algebra.symbolic import Symbolic, inverse, is_nonnegative, is_positive
from pepc.ir.numbers import Number, tidy
from pepc.lowering.branches import evaluate_known
from pepc.lowering.budget import Budget
from pepc.lowering.induction.symbolic_machine import Range, Setting, SymbolicMachine
from pepc.proofs.identities.number_text import shown
from pepc.proofs.identities.parameter_roots import Root

_LARGEST_DENOMINATOR = 12
_COUNT_IN_THE_MIDDLE = 8
"""Past the start of an endless range. A grid of eighths then has different counts, and some large ones."""
Values = dict[str, Fraction]
Position = tuple[Fraction, ...]
"""For each parameter that varies, a share of its range between 0 and 1."""


def point_range(text: str) -> Range:
    return Range(text, text)


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """By continued fractions."""
    if (whole := math.ceil(low)) <= high:
        return Fraction(min(max(whole, round((low + high) / 2)), math.floor(high)))
    return whole - 1 + 1 / _least_between(1 / (high - whole + 1), 1 / (low - whole + 1))


def simple_neighbours(value: float) -> tuple[Fraction, Fraction]:
    """Exact weights are found far more often on a cell whose ends are simple."""
    unit = Fraction(10) ** min(0, round(math.log10(abs(value))))
    steps = [unit / denominator for denominator in range(1, _LARGEST_DENOMINATOR + 1)]
    return max(math.floor(value / step) * step for step in steps), min(math.ceil(value / step) * step for step in steps)


def _least_between(low: Fraction, high: Fraction) -> Fraction:
    whole = math.ceil(low)
    return Fraction(whole) if whole <= high else simplest_between(low, high)


def _share_of(low: Fraction | None, high: Fraction | None, share: Fraction, leeway: Fraction) -> Fraction:
    if room := min(leeway, share / 2, (1 - share) / 2):
        return simplest_between(*sorted(_share_of(low, high, share + own, Fraction(0)) for own in (-room, room)))
    if low is not None and high is not None:
        return low + share * (high - low)
    end = low if low is not None else high or Fraction(0)
    return end + share / (1 - share) * max(Fraction(1), abs(end)) * (1 if high is None else -1)


def _whole_share_of(low: Fraction, high: Fraction | None, share: Fraction) -> Fraction:
    return low + round(share * (high - low) if high is not None else _COUNT_IN_THE_MIDDLE * share / (1 - share))


def _share_of_root(
    root: Root, low: Fraction | None, high: Fraction | None, share: Fraction, leeway: Fraction
) -> Fraction:
    ends = [None if end is None else root.at(end) for end in (low, high)]
    value = (
        _share_of(ends[0], ends[1], share, leeway) if root.slope > 0 else _share_of(ends[1], ends[0], 1 - share, leeway)
    )
    if any(own is not None and root.parameter(own) != end for own, end in zip(ends, (low, high))):
        value = simplest(float(value), float(min(abs(value - end) for end in ends if end is not None)) / 30)
    return root.parameter(value)


def opened(span: Range, is_low: bool) -> Range:
    return span._replace(has_low=False) if is_low else span._replace(has_high=False)


class Cell:
    """Ranges, with a symbol for each. An end may depend on earlier parameters."""

    def __init__(self, setting: Setting, ranges: Ranges, where: str | None = None) -> None:
        """With `where`, only the values at which that expression is positive count."""
        self.ranges, self.limits, self.where = ranges, setting.limits, where
        self.setting = Setting(setting.program, setting.overrides, ranges, setting.limits, where)
        self.roots: dict[str, Root] = {}
        """Samples are spread over these in place of their parameters, so that they are rational."""
        self.machine = SymbolicMachine(self.setting, Budget(setting.limits), ())
        self._tiny = functools.cache(lambda ranges: Cell(setting, dict(ranges)).machine)
        self.varying = [name for name, span in ranges.items() if not span.is_point]
        means = setting.program.means
        self.count = means.count if means and means.count in self.varying else None
        """The parameter that varies, but only through whole numbers."""

    def changed(self, name: str, span: Range) -> "Cell":
        return Cell(self.setting, self.ranges | {name: span})

    def sides(self, gap: Number) -> list["Cell"]:
        """Where a number is positive, and where it is negative. Empty if it does not change its sign."""
        if not isinstance(gap, Symbolic):
            return []
        factors = (gap.field.number(factor) for factor, power in gap.top.factor()[1] if power % 2)
        border = math.prod(own for own in factors if not is_nonnegative(own) and not is_nonnegative(-own))
        for signed in (border, -border) if isinstance(border, Symbolic) else ():
            if is_nonnegative(signed * gap):
                return [Cell(self.setting, self.ranges, where) for where in (str(signed), f"-({signed})")]
        return []

    def inner_stretch(self, name: str) -> "Cell | None":
        """For a condition with one zero: the cell without it, from a simple fraction just inside."""
        assert self.machine.condition
        zeros = list(self.zeros(self.machine.condition, name))
        if len(zeros) != 1:
            return None
        for place, side in zip(simple_neighbours(float(zeros[0]) or 1e-2), (0, -1)):
            parts = self.cut(name, [place])
            if len(parts) > 1 and is_nonnegative(parts[side].machine.number(str(self.where))):
                return parts[side]
        return None

    def touches(self, values: Values) -> bool:
        """Whether its closure holds these values."""
        for name, span in self.ranges.items():
            low, high = (values[name] if end is None else self.value(end, values) for end in span[:2])
            if not low <= values[name] <= high:
                return False
        return self.where is None or self.value(self.where, values) >= 0

    def typical(self, names: Sequence[str], position: Position) -> Values:
        """Simple values near this position, at which the cell's condition holds."""
        for parts in (1, 4, 8, 16, 64):
            grid = itertools.product([Fraction(i, parts) for i in range(1, parts)], repeat=len(names))
            for own in (position, *sorted(grid, key=lambda own: math.dist(own, position))):
                values = self.values(names, own, leeway=Fraction(1, 7 * parts))
                if self.where is None or self.value(self.where, values) > 0:
                    return values
        return self.values(names, position)

    def simple_points(self, names: Sequence[str], count: int) -> list[Values]:
        """So many different values at which the cell's condition holds, with the shortest fractions."""
        parts = 3 * count if len(names) == 1 else count // 2
        grid = itertools.product([Fraction(i, parts) for i in range(1, parts)], repeat=len(names))
        found = {tuple(own.items()): own for own in (self.values(names, at, Fraction(1, 2 * parts)) for at in grid)}
        inside = (own for own in found.values() if self.where is None or self.value(self.where, own) > 0)
        return sorted(inside, key=lambda own: sum(abs(v.numerator) + v.denominator for v in own.values()))[:count]

    def value(self, text: str, values: Values) -> Fraction:
        number = evaluate_known(text, "<expression>", self.limits, {name: tidy(v) for name, v in values.items()})
        return Fraction(number) if isinstance(number, int | Fraction) else Fraction(float(number.ball))

    def values(self, names: Sequence[str], position: Position, leeway: Fraction = Fraction(0)) -> Values:
        """The parameters that are not named take a simple value: 1, or the middle of their range.

        A share may move by `leeway` of the range, to a simple value.
        """
        values: Values = {}
        for name, span in self.ranges.items():
            low, high = (None if end is None else self.value(end, values) for end in span[:2])
            share = position[names.index(name)] if name in names else Fraction(1, 2)
            root = self.roots.get(name) if not span.is_point else None
            values[name] = (
                _share_of_root(root, low, high, share, leeway) if root else _share_of(low, high, share, leeway)
            )
            if name == self.count and low is not None:
                values[name] = _whole_share_of(low, high, share)
            is_inside = (low is None or low < 1) and (high is None or high > 1)
            values[name] = Fraction(1) if name not in names and is_inside else values[name]
        return values

    def formula(self, text: str) -> Number:
        """Its value on a tiny part of the cell, so that a pole elsewhere does no harm."""
        start = self.values(self.varying, (Fraction(3719, 10007),) * len(self.varying))
        tiny = {name: Range(str(start[name]), str(start[name] + Fraction(1, 10**12))) for name in self.varying}
        return self._tiny(tuple((self.ranges | tiny).items())).number(text)

    def halves(self, name: str, at: Number, apart: bool = False) -> list["Cell"]:
        """With `apart`, the place of the cut is a cell of its own."""
        span, text = self.ranges[name], shown(at)
        low, high, *_ = self.machine.interval(span)
        below, above = span._replace(high=text, has_high=not apart), span._replace(low=text, has_low=not apart)
        if at in (low, high):
            is_low = at == low
            if not apart or not (span.has_low if is_low else span.has_high):
                return []
            end, rest = span.low if is_low else span.high, opened(span, is_low)
            cells = [self.changed(name, point_range(str(end))), self.changed(name, rest)]
            return cells if is_low else cells[::-1]
        if name == self.count and isinstance(at, Fraction) and span.has_low and (span.has_high or high is None):
            wholes = span._replace(high=str(math.floor(at)), has_high=True), span._replace(low=str(math.ceil(at)))
            return [self.changed(name, own) for own in wholes]
        spans = (below, point_range(text), above) if apart else (below, above)
        return [self.changed(name, own) for own in spans]

    def divided(self, value: Symbolic, apart: bool) -> list["Cell"]:
        """Split at a zero or a pole of a number; empty if none lies inside, or only an irrational one."""
        field, symbols = self.machine.field, self.machine.symbols
        images = {
            p: symbols[str(g.name.datum)] for p, g in value.field.generators.items() if str(g.name.datum) in symbols
        }
        for polynomial in (value.field.conjugated(value.top)[1], value.bottom):
            for factor, _ in polynomial.factor()[1]:
                if {*variables_of(factor)} <= images.keys():
                    own = Symbolic(value.field, factor, value.field.one).substituted(images, field)
                    if isinstance(own, Symbolic) and (cells := self._at_zero(own.top, apart)):
                        return cells
        return []

    def _at_zero(self, factor: Polynomial, apart: bool) -> list["Cell"]:
        field = self.machine.field
        name = next(n for n in reversed(self.varying) if factor.degrees()[self.machine.symbols[n].position] > 0)
        parts = list(map(field.number, coefficients(factor, self.machine.symbols[name].position)))
        if len(parts) > 2:
            return []
        if isinstance(parts[1], Symbolic) and (cells := self.divided(parts[1], True)):
            return cells
        root = tidy(-parts[0] * inverse(parts[1]))
        low, high, *_ = self.machine.interval(self.ranges[name])
        gaps = [root - low] if low is not None else []
        gaps += [high - root] if high is not None else []
        for gap in gaps:
            if isinstance(gap, Symbolic) and (cells := self.divided(gap, apart)):
                return cells
        return self.halves(name, root, apart) if all(map(is_nonnegative, gaps)) else []

    def zeros(self, value: Symbolic, name: str) -> Iterator[Fraction | float]:
        """Those inside the range, for a number that holds only this parameter. The irrational ones are floats.

        With roots, those of its conjugates come too.
        """
        position = self.machine.symbols[name].position
        if variables_of(norm := value.field.conjugated(value.top)[1]) != [position]:
            return
        for factor, _ in norm.factor()[1]:
            parts = [part.leading_coefficient() for part in coefficients(factor, position)]
            roots = [root for root, _ in flint.fmpq_poly(parts).complex_roots() if root.imag.is_zero()]
            found = [to_fraction(-parts[0] / parts[1])] if len(parts) == 2 else [float(root.real) for root in roots]
            yield from (zero for zero in found if self._is_inside(name, Fraction(zero)))

    def _is_inside(self, name: str, value: Fraction) -> bool:
        low, high, *_ = self.machine.interval(self.ranges[name])
        return (low is None or is_positive(value - low)) and (high is None or is_positive(high - value))

    def cut(self, name: str, places: Sequence[Fraction]) -> list["Cell"]:
        """At those of the rising places that lie inside."""
        cells = [self]
        for place in (place for place in places if self._is_inside(name, place)):
            cells += cells.pop().halves(name, tidy(place))
        return cells


def joined(pieces: Sequence[Piece], common_bound: Callable[[list[str]], str | None]) -> list[Piece]:
    """Neighbours with one bound become one piece; so do all whose border depends on another parameter."""
    result = list(pieces)
    for name in reversed(result[0].ranges) if result else ():
        runs: list[list[Piece]] = []
        for piece in result:
            if runs and _follows(runs[-1][-1], piece, name):
                runs[-1].append(piece)
            else:
                runs.append([piece])
        result = [piece for run in runs for piece in _joined_run(run, name, common_bound)]
    return result


def _follows(first: Piece, second: Piece, name: str) -> bool:
    before, after = first.ranges[name], second.ranges[name]
    is_beside = all(first.ranges[other] == second.ranges[other] for other in first.ranges if other != name)
    return is_beside and before.high is not None and before.high == after.low and (before.has_high or after.has_low)


def _joined_run(run: list[Piece], name: str, common_bound: Callable[[list[str]], str | None]) -> Iterator[Piece]:
    moves = any(character.isalpha() for piece in run[1:] for character in piece.ranges[name].low or "")
    common = common_bound(list(dict.fromkeys(piece.bound for piece in run))) if moves else None
    for bound, group in itertools.groupby(run, lambda piece: common or piece.bound):
        own = list(group)
        first, last = own[0], own[-1]
        span = first.ranges[name]._replace(high=last.ranges[name].high, has_high=last.ranges[name].has_high)
        yield Piece(first.ranges | {name: span}, bound, tuple(part for piece in own for part in piece.parts))
