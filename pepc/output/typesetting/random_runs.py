"""The definitions of a random run, one for each outcome, as those of random variables.

They give way only if the random variables take exactly these values in every outcome, and have exactly these means.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

from pepc.ir import formula as fm
from pepc.ir.formula import Formula, Label
from pepc.output.typesetting.class_words import Words
from pepc.output.typesetting.display_formulas import entry, fenced, labels, related, series, with_parts
from pepc.output.typesetting.patterns import filled, split
from pepc.output.typesetting.sameness import Meaning

Outcome = tuple[int, ...]


class _Irregular(Exception):
    """The run is not one recursion over independent draws of whole numbers."""


def with_draws(lines: Sequence[Formula], new_name: Callable[[str], str]) -> tuple[Words, list[Formula]] | None:
    """What follows "let" to introduce the draws, and the new lines.

    No line may hold a choice, such as that of a subgradient: a random variable could make it knowing later draws.
    """
    try:
        return _Run(lines, new_name).rewritten()
    except (_Irregular, ZeroDivisionError):
        return None


def defined_outcome(line: Formula) -> Label | None:
    """The name that a line defines, if it is that of one outcome."""
    name = _defined(line)
    return name.datum if name and name.operation == "name" and name.datum.outcome else None


def _defined(line: Formula) -> Formula | None:
    is_definition = line.operation == "relation" and line.datum == "=" and line.parts[0].operation == "series"
    return line.parts[0].parts[0] if is_definition and len(line.parts[0].parts) == 1 else None


def _require(condition: object) -> None:
    if not condition:
        raise _Irregular


def _outcome(label: Label) -> Outcome:
    _require(all(draw.isascii() and draw.isdigit() for draw in label.outcome))
    return tuple(map(int, label.outcome))


def _general(formula: Formula) -> Formula:
    if formula.operation == "name":
        return fm.name(formula.datum._replace(outcome=()))
    return with_parts(formula, _general)


def _substituted(formula: Formula, known: dict[Label, Formula]) -> Formula:
    return formula.rewritten(lambda part: known.get(part.datum) if part.operation == "name" else None)


class _Run:
    def __init__(self, lines: Sequence[Formula], new_name: Callable[[str], str]) -> None:
        self._lines, self._new_name = lines, new_name
        self._definitions = {label: line for line in lines if (label := defined_outcome(line))}
        self._means = [line for line in lines if (name := _defined(line)) and name.operation == "expect"]
        _require(self._definitions and self._means)
        self._values = sorted({draw for label in self._definitions for draw in _outcome(label)})
        self._count = max(len(label.outcome) for label in self._definitions)
        namesakes: dict[Label, list[Label]] = {}
        for label in self._definitions:
            namesakes.setdefault(label._replace(outcome=()), []).append(label)
        others = (label for line in lines if line not in self._means for label in labels(line))
        _require(all(label in self._definitions if label.outcome else label not in namesakes for label in others))
        self._variables = {variable: self._by_outcome(found) for variable, found in namesakes.items()}
        self._draw = new_name("iℓjξ")
        self._tables: dict[tuple[Formula, ...], str] = {}

    def _by_outcome(self, found: list[Label]) -> dict[Outcome, Label]:
        """A label may list later draws than those that its value depends on."""
        depth = next((d for d in range(1, self._count + 1) if len(self._values) ** d == len(found)), 0)
        by_outcome = {_outcome(label)[:depth]: label for label in found}
        _require(depth and set(by_outcome) == set(self._outcomes(depth)))
        return by_outcome

    def _outcomes(self, depth: int) -> Iterator[Outcome]:
        return itertools.product(self._values, repeat=depth)

    def _in(self, outcome: Outcome) -> dict[Label, Formula]:
        """What the draws, the tables, and the variables that these draws decide stand for."""
        known = {Label(self._draw, (position,)): fm.number(draw) for position, draw in enumerate(outcome)}
        known |= {Label(name, (at,)): v for table, name in self._tables.items() for at, v in zip(self._values, table)}
        for variable, by_outcome in self._variables.items():
            if label := by_outcome.get(outcome[: len(next(iter(by_outcome)))]):
                known[variable] = fm.name(label)
        return known

    def rewritten(self) -> tuple[Words, list[Formula]]:
        patterns = {next(iter(found.values())): self._pattern(found) for found in self._variables.values()}
        chances = self._chances(self._means[0].parts[1])
        for mean in self._means:
            self._check(mean.parts[0].parts[0].parts[0], mean.parts[1], chances)
        return self._distribution(chances), list(self._general_lines(patterns))

    def _general_lines(self, patterns: dict[Label, Formula]) -> Iterator[Formula]:
        for table, name in self._tables.items():
            yield related(fenced(series(*(entry(name, at) for at in self._values))), "=", fenced(series(*table)))
        for line in self._lines:
            if (label := defined_outcome(line)) and label in patterns:
                yield patterns[label]
            elif not label and line not in self._means:
                yield line

    def _pattern(self, by_outcome: dict[Outcome, Label]) -> Formula:
        lines = {outcome: self._definitions[label] for outcome, label in by_outcome.items()}
        rows = [split(_general(line)) for line in lines.values()]
        _require(len({row.skeleton for row in rows}) == 1)
        columns = (dict(zip(lines, column)) for column in zip(*(row.numbers for row in rows)))
        pattern = filled(rows[0].skeleton, list(map(self._of_a_draw, columns)))
        _require(all(Meaning(pattern, self._in(at)).is_same(Meaning(line, {})) for at, line in lines.items()))
        return pattern

    def _of_a_draw(self, numbers: dict[Outcome, Formula]) -> Formula:
        if len(set(numbers.values())) == 1:
            return next(iter(numbers.values()))
        sign = -1 if all(n.operation in ("number", "times") and n.datum < 0 for n in numbers.values()) else 1
        for position in range(len(next(iter(numbers)))):
            by_draw = {outcome[position]: number for outcome, number in numbers.items()}
            if all(by_draw[outcome[position]] == number for outcome, number in numbers.items()):
                draw, table = entry(self._draw, position), tuple(fm.times(sign, by_draw[at]) for at in self._values)
                if table != tuple(map(fm.number, self._values)):
                    self._tables[table] = self._tables.get(table) or self._new_name("γαβηc")
                    draw = entry(self._tables[table], draw)
                return fm.times(sign, draw)
        raise _Irregular

    def _chances(self, mean: Formula) -> dict[int, Fraction]:
        """Those of the first draw, if each term of the mean is one outcome."""
        chances = dict.fromkeys(self._values, Fraction(0))
        for term in mean.parts:
            outcome = max(map(_outcome, labels(term)), key=len, default=())
            _require(term.operation == "times" and isinstance(term.datum, int | Fraction) and outcome)
            _require(outcome[0] in chances)
            chances[outcome[0]] += term.datum
        total = sum(chances.values())
        return {draw: chance / total for draw, chance in chances.items()}

    def _check(self, variable: Formula, mean: Formula, chances: dict[int, Fraction]) -> None:
        depths = [len(next(iter(self._variables[label]))) for label in labels(variable) if label in self._variables]
        terms = []
        for outcome in self._outcomes(max(depths, default=0)):
            value = _substituted(variable, self._in(outcome))
            terms.append(fm.times(math.prod(chances[draw] for draw in outcome), value))
        _require(Meaning(fm.total(terms), {}, has_choices=False).is_same(Meaning(mean, {}, has_choices=False)))

    def _distribution(self, chances: dict[int, Fraction]) -> Words:
        draws = series(*(entry(self._draw, position) for position in range(self._count)))
        among = fenced(series(*map(fm.number, self._values)), "{}")
        drawn = " be drawn independently" if self._count > 1 else " be drawn"
        if len(set(chances.values())) == 1:
            uniformly = " and uniformly" if self._count > 1 else " uniformly"
            return [draws, f"{drawn}{uniformly} from ", among]
        return [draws, f"{drawn} from ", among, " with the probabilities ", series(*map(fm.number, chances.values()))]
