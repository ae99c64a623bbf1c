"""The words of a theorem. Every format prints these passages, and adds nothing to them."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from typing import NamedTuple

from pepc.errors import printable
from pepc.ir import formula as fm
from pepc.ir import statement as kinds
from pepc.ir.formula import Formula
from pepc.ir.notation import decimal, is_short, text
from pepc.ir.statement import Clause, Member

# What an abridged statement keeps.
_MOST_LINES, _MOST_CASES, _MOST_PARTS, _FIRST_PARTS, _MOST_DIGITS = 8, 2, 16, 3, 40
ELLIPSIS = fm.name("...")
BY_MEANS = "The bound is by means of inner products, not by the tree of outcomes, so it may not be tight."


class Passage(NamedTuple):
    """Words, and under them formulas, each on a line of its own."""

    lead: tuple[str | Formula, ...]
    lines: tuple[Formula, ...] = ()
    remark: str = ""
    """Follows the last line."""
    is_item: bool = False
    """It starts a paragraph, even where sentences run on."""


class Alternative(NamedTuple):
    """What one branch of `choose` has beyond what all have."""

    picks: tuple[str, ...]
    clauses: tuple[Clause, ...]
    objective: Formula


def plain_text(name: str, settings: Sequence[str], passages: Iterable[Passage]) -> str:
    """A statement about the spec of that name."""
    lines = [f"From {name} with {', '.join(settings)}:" if settings else f"From {name}:"]
    for passage in passages:
        lines.append("".join(part if isinstance(part, str) else text(part) for part in passage.lead))
        lines += [f"    {text(line)}" for line in passage.lines]
        if passage.remark:
            lines[-1] += f" {passage.remark}"
    return "\n".join(map(printable, lines))


def shown_bound(bound: Fraction | float, maximize: bool) -> Formula:
    """An exact bound is never rounded to the side that would make it false."""
    if isinstance(bound, float):
        return Formula("number", (), Decimal(f"{bound:.7g}"))
    if is_short(bound) and bound.denominator % 10_000:
        return fm.number(bound)
    context = Context(prec=10, rounding=ROUND_CEILING if maximize else ROUND_FLOOR)
    return Formula("number", (), context.divide(bound.numerator, bound.denominator))


def conclusion(objective: Formula, bound: Fraction | float, maximize: bool) -> tuple[Formula, str]:
    """With a remark on the number."""
    value, remark = shown_bound(bound, maximize), ""
    if isinstance(value.datum, Fraction) and value.datum.denominator > 1:
        remark = f"(about {decimal(bound)})"
    elif isinstance(bound, Fraction) and value.datum != bound:
        remark = f"(rounded {'up' if maximize else 'down'})"
    return fm.node("relation", objective, value, datum="<=" if maximize else ">="), remark


class Wording:
    """An abridged statement rounds nothing, and says at each place what it leaves out."""

    def __init__(self, full: bool) -> None:
        self.full, self.is_abridged = full, False

    def premises(self, blocks: int, common: Sequence[Clause], cases: Sequence[Alternative]) -> Iterator[Passage]:
        space = "any dimension" if blocks == 1 else f"{blocks} orthogonal blocks of any dimensions"
        groups = list(self._groups(common))
        if groups and groups[0][0] == "take any":
            yield self._passage((f"In a space of {space}, take any",), groups.pop(0)[1])
        else:
            yield Passage((f"Take a space of {space}.",))
        yield from (self._passage((words.capitalize(),), lines) for words, lines in groups)
        if len(cases) > 1:
            yield from self._cases(cases)

    def then(self, cases: int) -> str:
        """What leads to the conclusion."""
        return "Then, with all that is not shown," if self.is_abridged else "Then"

    def conventions(
        self, members: Sequence[Member], clauses: Sequence[Clause], goals: Sequence[Formula]
    ) -> Iterator[Passage]:
        return conventions(members, clauses, goals)

    def _cases(self, cases: Sequence[Alternative]) -> Iterator[Passage]:
        kept = self._first(cases, _MOST_CASES if any(case.clauses for case in cases) else _MOST_LINES)
        measures_differ = len({case.objective for case in cases}) > 1
        yield Passage((f"Take any one of {len(cases)} cases.",))
        for case in kept:
            yield from self._case(case, measures_differ)
        if left := len(cases) - len(kept):
            yield Passage((f"The other cases, {left} in all, have hypotheses of their own, which are not shown.",))

    def _case(self, case: Alternative, with_objective: bool) -> Iterator[Passage]:
        lead: tuple[str | Formula, ...] = ("In the case ", fm.literal(", ".join(case.picks)), ", ")
        groups = list(self._groups(case.clauses))
        if with_objective:
            groups.append(("take as the objective", [case.objective]))
        for words, lines in groups or [("nothing more is supposed.", [])]:
            yield self._passage((*lead, words), lines)
            lead = ("and ",)

    def _groups(self, clauses: Sequence[Clause]) -> Iterator[tuple[str, list[Formula]]]:
        def of(*wanted: int) -> list[Formula]:
            return [clause.formula for kind in wanted for clause in clauses if clause.kind == kind]

        given = of(kinds.FUNCTION)
        for word, names in (("point", of(kinds.POINT)), ("number", of(kinds.SCALAR))):
            if names:
                given.append(fm.phrase(f"{word}s " if len(names) > 1 else f"{word} ", fm.node("series", *names)))
        supposed = of(*kinds.HYPOTHESES)
        groups = ("take any", given), ("let", of(kinds.DEFINITION)), ("suppose", supposed)
        return ((words, lines) for words, lines in groups if lines)

    def _passage(self, lead: tuple[str | Formula, ...], lines: Sequence[Formula]) -> Passage:
        kept = [self.shortened(line) for line in self._first(lines, _MOST_LINES)]
        if left := len(lines) - len(kept):
            kept.append(fm.phrase(f"and {left} more, not shown here"))
        return Passage(lead, tuple(kept))

    def _first(self, items: Sequence, count: int) -> Sequence:
        if self.full or len(items) <= count + 1:
            return items
        self.is_abridged = True
        return items[:count]

    def shortened(self, formula: Formula) -> Formula:
        return formula if self.full else formula.rewritten(self._shortened)

    def _shortened(self, formula: Formula) -> Formula | None:
        if formula.operation == "numeral" and len(formula.datum) > _MOST_DIGITS:
            self.is_abridged = True
            return fm.phrase(f"(a number of {len(formula.datum)} digits)")
        if formula.operation in ("sum", "call", "list", "series") and len(formula.parts) > _MOST_PARTS:
            return fm.node(formula.operation, *map(self.shortened, self._first(formula.parts, _FIRST_PARTS)), ELLIPSIS)
        return None


def conventions(members: Sequence[Member], clauses: Sequence[Clause], goals: Sequence[Formula]) -> Iterator[Passage]:
    """How to read the formulas that could mean more than one thing."""
    laws = [clause.formula for clause in clauses if clause.kind == kinds.LAW]
    formulas = [*(clause.formula for clause in clauses if clause.kind != kinds.LAW), *goals]
    parts = [part for formula in dict.fromkeys(formulas) for part in fm.nodes(formula)]
    yield from _set_valued_conventions(members, parts)
    if laws:
        meaning = "The names of a 'for all' range over different evaluations, each a point with one gradient or image."
        yield Passage((meaning,))
    in_laws = [part for law in laws for part in fm.nodes(law)]
    if any(part.operation == "psd" and part.parts[0].operation != "list" for part in in_laws):
        yield Passage(("A semidefinite entry stands for the symmetric part of the matrix of all, diagonal included.",))
    if any(part.operation == "mixture" for part in (*in_laws, *parts)):
        yield Passage(("A mixture of a, b and c is t a + (1 - t) b - t (1 - t) c, for every t in [0, 1].",))


def _set_valued_conventions(members: Sequence[Member], parts: Sequence[Formula]) -> Iterator[Passage]:
    x = fm.name("x")
    for operation, is_operator, noun in (("grad", False, "subgradient"), ("call", True, "image")):
        applied = {part.parts[0] for part in parts if part.operation == operation}
        names = [m.name for m in members if m.is_set_valued and m.is_operator == is_operator]
        # The terms of a separable function carry its name, with one more index.
        stems = {name.datum.name for name in names}
        used = sorted(f for f in applied if f.operation == "name" and f.datum.name in stems)
        if used:
            others = ", and likewise for the other names" if len(used) > 1 else ""
            example = fm.node(operation, used[0], x)
            yield Passage(
                ("In this statement, ", example, f" is any one {noun}, chosen anew wherever it is written{others}.")
            )
