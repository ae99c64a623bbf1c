"""The words of an induction, for all formats.

The potential is a Lyapunov function V. The invariant says that V is within a limit at each boundary of the loop.
What depends on the form of that limit is in `limit_text`, `_step_claim` and `_exit_scale`.
"""

from collections.abc import Iterator, Sequence

from pepc.checker.general.general_check import Identity
from pepc.checker.general.general_format import DIRECT, Induction
from pepc.ir import formula as fm
from pepc.ir.algebra.symbolic import Symbolic, inverse
from pepc.ir.formula import Formula, Label
from pepc.ir.numbers import Number, tidy
from pepc.lowering.induction.invariant_reader import EXTENDED
from pepc.lowering.induction.obligations import ENTRY, EXIT, STEP, Obligation
from pepc.lowering.induction.symbolic_machine import Range
from pepc.output.document import Display, Entry, Heading, Part
from pepc.output.outlines.general_notation import is_whole_line
from pepc.output.outlines.obligation_writer import MOST_PROOFS, ObligationWriter, branch
from pepc.output.outlines.wording import paragraph, relation
from pepc.proofs.identities.number_text import operand
from pepc.proofs.identities.user_hints import respelled


def limit_text(induction: Induction, boundary: Number | str) -> str:
    """What the potential does not exceed at a boundary, as an expression of the language."""
    if induction.rho == "1" or boundary == 0:
        return induction.constant
    exponent = boundary if str(boundary).isidentifier() else f"({boundary})"
    power = induction.rho if boundary == 1 else f"({induction.rho})^{exponent}"
    return power if induction.constant == "1" else f"({induction.constant}) * {power}"


def invariant_text(induction: Induction) -> str:
    return f"{induction.potential} <= {limit_text(induction, induction.scheme.counter)}"


class InductionWriter:
    def __init__(self, writer: ObligationWriter, induction: Induction, identities: Sequence[Identity]) -> None:
        self.writer, self.notation, self.wording = writer, writer.notation, writer.wording
        self.induction, self.scheme, self.identities = induction, induction.scheme, identities
        step = next(identity.run for identity in identities if identity.derivation.obligation == STEP)
        assert isinstance(step, Obligation)
        self.step: Obligation = step
        self.counter = fm.name(self.scheme.counter)

    def proof(self, bound: str) -> Iterator[Part]:
        with self.notation.at_boundary(self.step):
            yield from self._definition()
            yield from self._start()
            yield from self._one_step()
            yield from self._end(bound)
            yield from self._short_horizons(bound)

    def _shown(self, obligation: str, most: int = MOST_PROOFS) -> Sequence[Identity]:
        return self.wording.first([each for each in self.identities if each.derivation.obligation == obligation], most)

    def _potential(self, boundary: Number) -> Formula:
        return fm.name(Label(self.wording.new_name("V"), (boundary,)))  # type: ignore[arg-type]

    def _mean(self, formula: Formula) -> Formula:
        return fm.node("expect", formula) if self.step.is_random else formula

    def _limit(self, boundary: Number | str) -> Formula:
        text = limit_text(self.induction, boundary)
        if self._limit_moves and boundary != self.scheme.counter:
            value = operand(str(boundary))
            text = respelled(self.step.setting.parsed(text), lambda n: value if n.tag == self.scheme.counter else None)
        return self.notation.math(text)

    @property
    def _limit_moves(self) -> bool:
        return self.scheme.counter in self.step.setting.parsed(self.induction.constant).names() - {*self.step.symbols}

    def _invariant(self) -> Formula:
        return relation(self._mean(self._potential(self.step.index)), "<=", self._limit(self.scheme.counter))

    def _definition(self) -> Iterator[Part]:
        first_three = (fm.number(self.scheme.first + passes * self.scheme.stride) for passes in range(3))
        boundaries = fm.node("series", *first_three, fm.name("..."))
        yield paragraph("For ", relation(self.counter, "=", boundaries), ", define the potential")
        yield Display((relation(self._potential(self.step.index), "=", self.notation.math(self.induction.potential)),))
        yield from self._state()
        yield paragraph("We show by induction that ", self._invariant(), ".")

    def _state(self) -> Iterator[Part]:
        """What else the induction knows at a boundary."""
        scheme, notation = self.scheme, self.notation
        for slot in scheme.state:
            name = notation.math(slot.name)
            if slot.fold is not None:
                call = notation.quoted(self.step.folds[slot.fold][0].span.text)
                cut = relation(fm.name(scheme.horizon), "=", self.counter)
                yield paragraph("Here ", name, " is ", call, ", with its range cut as for ", cut, ".")
            if slot.kind == "final":
                last = notation.math(slot.value or slot.name)
                yield paragraph("The induction holds with any point for ", name, ". The end takes the last ", last, ".")
            elif slot.kind == "evaluated":
                function, count = (part.span.text for part in self.step.setting.parsed(slot.value or "").parts)
                place = f"number {count}, from the latest on, of the points" if count != "1" else "the latest point"
                yield paragraph(
                    "Here ", name, f" is {place} at which the passes evaluate ", notation.math(function), "."
                )
            elif slot.kind == "chosen":
                yield paragraph(
                    "Here ", name, " is the element ", notation.quoted(slot.value or ""), " of the statement."
                )
            elif slot.kind == "fixed" and slot.value is not None:
                yield paragraph("Here ", name, " is what ", fm.literal(slot.value), " holds before the loop.")
            elif slot.value is not None:
                yield paragraph("By induction, ", relation(name, "=", notation.math(slot.value)), ".")
            elif (span := slot.growth or slot.range) and not is_whole_line(span):
                yield paragraph("By induction, ", notation.interval(name, span), ".")
        for slot in scheme.tables:
            if span := slot.growth or slot.range:
                bounds = notation.interval(notation.math(slot.name), span)
                yield paragraph("By induction on its recurrence, ", bounds, " wherever that defines it.")
        yield from self._credit()
        if scheme.zeros:
            yield paragraph("Each pass restores")
            yield Display(tuple(relation(notation.math(zero), "==", fm.number(0)) for zero in scheme.zeros))

    def _credit(self) -> Iterator[Part]:
        """Why the functions are defined at the points of the invariant that the run has not come to yet."""
        runs = (identity.run for identity in self.identities if isinstance(identity.run, Obligation))
        for name, credit in dict.fromkeys(
            (own.evaluation.oracle.name, own.credit) for run in runs for own in run.credit
        ):
            if credit == EXTENDED:
                reason = " is defined everywhere: its finitely many evaluations extend to such a member of its class."
                yield paragraph("We may assume that ", name, reason)
            else:
                yield paragraph(
                    "The run evaluates ", name, " at the points of the potential, in a later pass or at its end."
                )

    def _start(self) -> Iterator[Part]:
        yield Heading(("The start",))
        claim = relation(self._mean(self._potential(self.scheme.first)), "<=", self._limit(self.scheme.first))
        for identity in self._shown(ENTRY, 1):
            yield from branch(identity)
            yield from self.writer.derived(identity, claim)

    def _one_step(self) -> Iterator[Part]:
        yield Heading(("One step",))
        for identity in self._shown(STEP):
            yield from branch(identity)
            yield from self.writer.derived(identity, self._step_claim(identity))
        yield from self._growth(STEP)
        if self.step.is_random and not self.notation.theorem.moments:
            yield paragraph("That mean is over the draws of this step; all these inequalities keep their total mean.")
        yield paragraph("These steps telescope to ", self._invariant(), ".")

    def _step_claim(self, identity: Identity) -> Formula:
        """How the potential after a step compares with that before it."""
        induction, stride = self.induction, self.scheme.stride
        now, later = self._potential(self.step.index), self._mean(self._potential(self.step.index + stride))
        now = self._mean(now) if self.notation.theorem.moments else now
        if identity.derivation.multiplier != "1" or self._limit_moves:
            excess_now, excess_later = (
                fm.node("sum", potential, fm.node("times", self._limit(boundary), datum=-1))
                for potential, boundary in ((now, self.scheme.counter), (later, self.step.index + stride))
            )
            if identity.derivation.multiplier == "1":
                return relation(excess_later, "<=", excess_now)
            return relation(excess_later, "<=", fm.node("product", fm.number(_multiplier(identity)), excess_now))
        if induction.rho == "1":
            return relation(later, "<=", now)
        factor = induction.rho if stride == 1 else f"({induction.rho})^{stride}"
        return relation(later, "<=", fm.node("product", self.notation.math(factor), now))

    def _end(self, bound: str) -> Iterator[Part]:
        yield Heading(("The end",))
        for identity in self._shown(EXIT):
            assert isinstance(identity.run, Obligation)
            last, multiplier = identity.run.index, _multiplier(identity)
            yield from branch(identity)
            if self.scheme.stride > 1:
                yield paragraph("Let the last boundary be ", relation(self.counter, "=", fm.number(last)), ".")
            scale = self._exit_scale(multiplier)
            invariant = relation(self._mean(self._potential(last)), "<=", self._limit(str(last)))
            premises = [Entry(fm.number(tidy(multiplier * scale)), "the invariant", invariant)] if multiplier else []
            yield from self.writer.derived(identity, self.notation.claim(bound), premises, scale)
        yield from self._growth(EXIT)

    def _growth(self, obligation: str) -> Iterator[Part]:
        """All that the signs in an identity need of its logarithms and powers."""
        runs = (each.run for each in self.identities if each.derivation.obligation == obligation)
        if len(symbols := next(runs).arithmetic.growth.symbols) < (1 if self.induction.rho == "1" else 2):
            return
        yield paragraph("The signs here follow from")
        yield Display(tuple(self.notation.interval(fm.number(symbol), _range_of(symbol)) for symbol in symbols))

    def _exit_scale(self, multiplier: Number) -> Number:
        """Weights read better with their common denominator on the claim's side."""
        return inverse(multiplier) if multiplier and self.induction.rho == "1" else 1

    def _short_horizons(self, bound: str) -> Iterator[Part]:
        """Those that end before the first boundary."""
        for identity in self._shown(DIRECT):
            yield Heading(("The case ", relation(fm.name(self.scheme.horizon), "=", fm.number(identity.derivation.at))))
            yield from self.writer.direct(bound, [identity])


def _range_of(symbol: Symbolic) -> Range:
    extent = symbol.field.region.extents[symbol.position]
    low, high = (end and str(symbol.field.number(*end)) for end in extent[:2])
    return Range(low, high, extent.has_low, extent.has_high)


def _multiplier(identity: Identity) -> Number:
    """The weight of the invariant."""
    assert isinstance(identity.run, Obligation)
    return identity.run.number(identity.derivation.multiplier, identity.run.before.scope)
