"""The numbers that a loop carries by a recursion with a root, such as the momentum of an accelerated method."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from pepc.errors import PepcError
from pepc.ir import formula as fm
from pepc.ir.algebra.orthant import coefficients
from pepc.ir.algebra.ratio_formulas import exact, ratio_formula
from pepc.ir.algebra.symbolic import Symbolic, is_nonnegative, is_positive
from pepc.ir.formula import Formula, Label
from pepc.ir.numbers import Number, Undecidable, inverse, tidy
from pepc.lowering.induction.obligations import Obligation
from pepc.lowering.induction.scheme import Slot
from pepc.lowering.induction.symbolic_machine import SymbolicMachine
from pepc.output.document import Inline
from pepc.output.outlines.wording import relation
from pepc.output.typesetting.display_formulas import scaled


class _Entry(NamedTuple):
    """It is `rest` + `factor` * `root`."""

    name: Formula
    root: Symbolic
    rest: Number
    factor: Number

    def has(self, value: Number) -> bool:
        return isinstance(value, Symbolic) and self.root.position in value.positions

    def spellings(self, value: Symbolic) -> Iterator[Formula]:
        field, position = value.field, self.root.position
        rest, factor = (field.number(part, value.bottom) for part in coefficients(value.top, position))
        # The root's generator stands for the entry from here on. It is never squared, so nothing reduces it.
        linear = rest + factor * (self.root - self.rest) * inverse(self.factor)
        names = {place: own.name for place, own in field.generators.items()} | {position: self.name}
        yield ratio_formula(*field.ratio(linear), names)
        if not self.has(share := tidy(value * inverse(entry := self.rest + self.factor * self.root) * inverse(entry))):
            yield scaled(fm.number(share), fm.node("power", self.name, fm.number(2)))


class NextEntries:
    """The entries that a run computes by a root. They read better than the root."""

    def __init__(self, run: SymbolicMachine) -> None:
        self._entries = list(_entries(run)) if isinstance(run, Obligation) and hasattr(run, "before") else []

    def named(self, formula: Formula) -> Formula:
        return formula.rewritten(self._named) if self._entries else formula

    def _named(self, part: Formula) -> Formula | None:
        if part.operation not in ("number", "times"):
            return None
        if not (entry := next((own for own in self._entries if own.has(part.datum)), None)):
            return None
        number = min((*entry.spellings(part.datum), part.datum.spelled()), key=lambda own: len(exact(own)))
        return scaled(number, self.named(part.parts[0])) if part.parts else number

    def identities(self) -> Iterator[Formula]:
        """Each recursion without its root."""
        for name, root, rest, factor in self._entries:
            left = [fm.node("power", name, fm.number(2)), *([fm.times(tidy(-2 * rest), name)] if rest else [])]
            yield relation(fm.total(left), "==", fm.number(tidy(factor * factor * root * root - rest * rest)))


def _entries(run: Obligation) -> Iterator[_Entry]:
    scopes = [after.scope for after in run.afters] if hasattr(run, "afters") else run.final_scopes
    for name, table in scopes[0].indexed.items() if scopes else ():
        for indices, value in table.items():
            is_certain = all(scope.indexed.get(name, {}).get(indices) == value for scope in scopes[1:])
            if not isinstance(value, Symbolic) or not is_certain or not _is_bound_once(run, name):
                continue
            roots = [position for position in value.positions if run.field.generators[position].square is not None]
            if len(roots) == 1 and run.field.generators[roots[0]].varies:
                rest, factor = (run.field.number(part, value.bottom) for part in coefficients(value.top, roots[0]))
                root = Symbolic(run.field, run.field.context.gen(roots[0]), run.field.one)
                if isinstance(factor, int | Fraction):
                    yield _Entry(fm.name(Label(name, indices)), root, rest, factor)


def _is_bound_once(run: Obligation, name: str) -> bool:
    return any(slot.kind == "number" and slot.name.startswith(f"{name}[") for slot in run.scheme.state)


def facts_of_sequences(run: SymbolicMachine, knows_recursion: bool) -> Iterator[Formula]:
    """In an exit: the recursions of its own passes, and the bounds on the numbers that it starts from."""
    assert isinstance(run, Obligation)
    yield from () if knows_recursion else NextEntries(run).identities()
    for slot, value in zip(run.scheme.state, run.before.values):
        if slot.kind == "number" and slot.value is None and isinstance(value, Symbolic):
            *ends, has_low, has_high = run.field.region.extents[value.position]
            low, high = (fm.number(run.field.number(*end)) if end else None for end in ends)
            name = fm.number(value)
            if low and high is None:
                yield relation(name, ">=" if has_low else ">", low)
            elif high:
                start = name if low is None else relation(low, "<=" if has_low else "<", name)
                yield relation(start, "<=" if has_high else "<", high)


def growth_reason(step: Obligation, slot: Slot, name: Formula) -> tuple[Inline, ...]:
    """Why its moving bound passes from one boundary to the next, if a step of it or of its reciprocal shows that."""
    place, span = step.scheme.state.index(slot), slot.growth
    now, later = step.before.values[place], step.afters[0].values[place]
    each = "each step" if step.scheme.stride > 1 else "each pass"
    with suppress(PepcError, Undecidable):
        for end, is_upper in ((span.low, False), (span.high, True)) if span else ():
            if end is None:
                continue
            first, second = (step.number(end, step.constants({step.scheme.counter: k})) for k in step.boundaries()[1:])
            if is_upper and not all(map(is_positive, (first, second, now, later))):
                continue
            turned = inverse if is_upper else tidy
            gain = tidy(turned(second) - turned(first))
            if gain != 0 and is_nonnegative(gain) and is_nonnegative(turned(later) - turned(now) - gain):
                shown = fm.node("quotient", fm.number(1), name) if is_upper else name
                return f", as {each} adds at least ", fm.number(gain), " to ", shown
    return ()
