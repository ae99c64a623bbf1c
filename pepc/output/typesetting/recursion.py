"""The unrolled lines of a statement as recursions. A line gives way only to a pattern that has it as an instance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pepc.ir import formula as fm
from pepc.ir.formula import Formula, Label
from pepc.output.typesetting.display_formulas import DOTS, fenced, labels, related, series, walk, with_parts, word
from pepc.output.typesetting.paper_names import Names
from pepc.output.typesetting.patterns import Sequences, Split, generalized, progression, split
from pepc.output.typesetting.sameness import Meaning

_FEWEST_LINES, _FEWEST_ITEMS = 3, 4
_OF_NUMBERS = {"relation", "series", "name", "number", "numeral", "sum", "times", *fm.CLOSED_FORMS}
_MOST_UNROLLED = 6
"""Among more lines than these, even two definitions make a recursion."""
_LARGEST_LINE, _MOST_TRIED = 300, 12


@dataclass
class _Family:
    pattern: Formula
    lines: dict[int, int]
    """For each value of the index, the position of the line that it gives."""


class Folder:
    def __init__(self, names: Names, statement: Sequence[Formula]) -> None:
        self._names, self._sequences = names, Sequences(names.new)
        self._index = self._sequences.index
        found = {label for formula in statement for label in labels(formula)}
        self._introduced = {name for label in found for name in Meaning(fm.name(label), {}).names}

    def lines(self, lines: Sequence[Formula]) -> list[Formula]:
        left = dict(enumerate(lines))
        starts: dict[Label, Formula] = {}
        families = self._chosen(lines, left, starts)
        used = {label.name for family in families for label in labels(family.pattern)}
        first = [related(series(fm.name(label)), "=", value) for label, value in starts.items() if label.name in used]
        tables = [definition for name, definition in self._sequences.definitions.items() if name in used]
        begun = max((min(family.lines.values()) for family in families), default=len(lines))
        families.sort(key=lambda family: family.lines[max(family.lines)])
        return [
            *first,
            *(self.within(left[position]) for position in sorted(left) if position < begun),
            *(fm.node("qualified", family.pattern, self._range(family.lines)) for family in families),
            *tables,
            *(self.within(left[position]) for position in sorted(left) if position > begun),
        ]

    def _chosen(
        self, lines: Sequence[Formula], left: dict[int, Formula], starts: dict[Label, Formula]
    ) -> list[_Family]:
        """Families that share no line. Their lines are taken out of `left`, and their first values put in `starts`."""
        # Numbers go first, as the others need their start. Then long families, as two lines may be alike by chance.
        found = sorted(
            self._families(lines), key=lambda family: (not _is_of_numbers(family.pattern), -len(family.lines))
        )
        families = []
        for family in found:
            if not all(position in left for position in family.lines.values()):
                continue
            for position in family.lines.values():
                del left[position]
            self._extend(family, left, starts)
            is_step_of_a_long_run = len(lines) > _MOST_UNROLLED and _is_step(family.pattern)
            if len(family.lines) >= _FEWEST_LINES or is_step_of_a_long_run:
                families.append(family)
            else:
                left |= {position: lines[position] for position in family.lines.values()}
        return families

    def _range(self, lines: dict[int, int]) -> Formula:
        ks = [fm.number(k) for k in sorted(lines)]
        return related(self._index, "=", series(*ks) if len(ks) <= 3 else series(ks[0], DOTS, ks[-1]))

    def _families(self, lines: Sequence[Formula]) -> Iterator[_Family]:
        groups: dict[Formula, list[tuple[int, Split]]] = {}
        for position, line in enumerate(lines):
            if line.size <= _LARGEST_LINE:
                row = split(line)
                groups.setdefault(row.skeleton, []).append((position, row))
        for group in groups.values():
            while len(group) > 1:
                family = self._first_family(group, lines)
                yield from [family] if family else []
                group = [row for row in group[1:] if not family or row[0] not in family.lines.values()]

    def _first_family(self, group: list[tuple[int, Split]], lines: Sequence[Formula]) -> _Family | None:
        """A first or last line that differs is better left on its own than described by a table."""
        rows = [row for _, row in group]
        for count in dict.fromkeys(progression(rows, is_strict) for is_strict in (False, True)):
            trials = (0, count, False), (0, count - 1, False), (1, count, False), (0, count, True)
            for start, end, with_tables in trials:
                if end - start > 1 and (found := generalized(rows[start:end], self._sequences, with_tables)):
                    family = _Family(found[0], {k: position for k, (position, _) in zip(found[1], group[start:])})
                    if all(self._gives(family.pattern, k, lines[at], {}) for k, at in family.lines.items()):
                        return family
        return None

    def _meaning(self, pattern: Formula, k: int, starts: dict[Label, Formula]) -> Meaning | None:
        try:
            return Meaning(pattern, self._sequences.values | starts | {self._index.datum: fm.number(k)})
        except ZeroDivisionError:
            return None

    def _gives(self, pattern: Formula, k: int, line: Formula, starts: dict[Label, Formula]) -> bool:
        instance, wanted = self._meaning(pattern, k, starts), self._meaning(line, k, {})
        return bool(instance and wanted and instance.is_same(wanted) and instance.names <= self._introduced)

    def _extend(self, family: _Family, left: dict[int, Formula], starts: dict[Label, Formula]) -> None:
        """Take in the lines at either end that look different only because a coefficient is 0 or 1 there."""
        for end, step in ((min, -1), (max, 1)):
            while True:
                k, beside = end(family.lines) + step, family.lines[end(family.lines)]
                near = sorted((at for at in left if left[at].size <= _LARGEST_LINE), key=lambda at: abs(at - beside))
                lines = {at: left[at] for at in near[:_MOST_TRIED]}
                guesses = [{}, *self._starts(family.pattern, k, list(lines.values()), starts)]
                trials = ((guess, at) for guess in guesses for at in lines)
                found = next(
                    ((g, at) for g, at in trials if self._gives(family.pattern, k, lines[at], starts | g)), None
                )
                if found is None:
                    break
                starts |= found[0]
                family.lines[k] = found[1]
                del left[found[1]]

    def _starts(
        self, pattern: Formula, k: int, lines: list[Formula], starts: dict[Label, Formula]
    ) -> list[dict[Label, Formula]]:
        """A recursion of numbers starts from a plain one, which the statement holds only inside its formulas."""
        instance = self._meaning(pattern, k, starts)
        if not instance or not _is_of_numbers(pattern):
            return []
        missing = [label for label in instance.names - self._introduced if not self._names.is_used(label)]
        numbers = (abs(part.datum) for line in lines for part in walk(line) if part.operation in ("number", "times"))
        values = list(dict.fromkeys([1, 0, *numbers]))[:_MOST_TRIED]
        return [{missing[0]: fm.number(value)} for value in values] if len(missing) == 1 else []

    def within(self, formula: Formula) -> Formula:
        """With each long min, max and list of points in short."""
        formula = with_parts(formula, self.within)
        operation, parts = formula.operation, formula.parts
        if operation == "series":
            return series(*_with_dots(parts))
        callee = parts[0].datum if operation == "call" and parts[0].operation == "literal" else None
        if callee not in ("min", "max") or len(parts) <= _FEWEST_LINES or self._index in walk(formula):
            return formula
        family = next(self._families(parts[1:]), None)
        if not family or len(family.lines) < len(parts) - 1:
            return formula
        if any(label.name in self._sequences.definitions for label in labels(family.pattern)):
            return formula
        low, high = (fm.number(end(family.lines)) for end in (min, max))
        operand = fenced(family.pattern) if family.pattern.operation == "sum" else family.pattern
        return fm.phrase(word(callee, related(related(low, "<=", self._index), "<=", high)), operand)


def _is_of_numbers(pattern: Formula) -> bool:
    """Whether it defines a sequence from itself alone, by an operation that vectors do not have."""
    operations = {part.operation for part in walk(pattern)}
    sequences = {label.name for label in labels(pattern) if label.indices}
    return (
        pattern.datum == "="
        and len(sequences) == 1
        and bool(operations & {"root", "power"})
        and operations <= _OF_NUMBERS
    )


def _is_step(pattern: Formula) -> bool:
    """Whether it is a definition whose indices rise by one."""
    names = (part for part in walk(pattern) if part.operation == "name")
    is_definition = pattern.operation == "relation" and pattern.parts[0].operation == "series"
    return is_definition and all(part.operation != "times" for name in names for part in walk(name))


def _with_dots(items: Sequence[Formula]) -> Iterator[Formula]:
    runs: list[list[Formula]] = []
    for item in items:
        if runs and item == _successor(runs[-1][-1]):
            runs[-1].append(item)
        else:
            runs.append([item])
    for run in runs:
        yield from run if len(run) < _FEWEST_ITEMS else (run[0], DOTS, run[-1])


def _successor(item: Formula) -> Formula | None:
    if item.operation != "name" or len(item.datum.indices) != 1 or type(item.datum.indices[0]) is not int:
        return None
    return fm.name(item.datum._replace(indices=(item.datum.indices[0] + 1,)))
