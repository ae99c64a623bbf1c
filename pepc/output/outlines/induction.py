"""The words of an induction, for all formats.

The potential is a Lyapunov function V. The invariant says that V is within a limit at each boundary of the loop.
What depends on the form of that limit is in `limit_text`, `_limit_value` and `_step`.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from pepc.checker.general.general_check import Identity
from pepc.checker.general.general_format import DIRECT, Induction
from pepc.errors import PepcError
from pepc.ir import formula as fm
from pepc.ir.algebra.ratio_formulas import exact
from pepc.ir.algebra.symbolic import Symbolic, inverse, is_positive
from pepc.ir.formula import Formula, Label
from pepc.ir.model import FIXED
from pepc.ir.numbers import Number, tidy
from pepc.lowering.induction.invariant_reader import EXTENDED
from pepc.lowering.induction.obligations import ENTRY, EXIT, STEP, Obligation
from pepc.output.document import Display, Heading, Inline, Paragraph, Part
from pepc.output.outlines.general_notation import is_whole_line
from pepc.output.outlines.obligation_writer import MOST_PROOFS, ObligationWriter, branch
from pepc.output.outlines.potential import short_potential, sums_of_functions
from pepc.output.outlines.sequences import NextEntries, growth_reason
from pepc.output.outlines.shown_numbers import at_line_height, folded
from pepc.output.outlines.signs import Signs, sentence_of
from pepc.output.outlines.wording import paragraph, relation
from pepc.output.typesetting.display_formulas import listed, series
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
        step = next(identity for identity in identities if identity.derivation.obligation == STEP)
        assert isinstance(step.run, Obligation)
        self.step: Obligation = step.run
        self._model = step.model
        self.counter = fm.name(self.scheme.counter)

    def proof(self, bound: str, is_sharp: bool) -> Iterator[Part]:
        """A bound that `is_sharp` may hold the numbers of the spec."""
        with self.notation.at_boundary(self.step):
            yield from self._definition()
            yield from self._start()
            yield from self._one_step()
            yield from self._end(bound, is_sharp)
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
        return folded(self.notation.math(text))

    def _limit_value(self, run: Obligation, boundary: Number) -> Number:
        rho = run.number(self.induction.rho)
        names = run.constants({self.scheme.counter: boundary} if rho == 1 else None)
        return tidy(run.number(self.induction.constant, names) * run.arithmetic.power(rho, boundary))

    @property
    def _limit_moves(self) -> bool:
        return self.scheme.counter in self.step.setting.parsed(self.induction.constant).names() - {*self.step.symbols}

    def _invariant(self) -> Formula:
        return relation(self._mean(self._potential(self.step.index)), "<=", self._limit(self.scheme.counter))

    def _definition(self) -> Iterator[Part]:
        scheme, last = self.scheme, fm.total([fm.name(self.scheme.horizon), fm.number(-self.scheme.last)])
        first = [fm.number(scheme.first + passes * scheme.stride) for passes in range(2)]
        if scheme.stride == 1:
            boundaries: tuple[Inline, ...] = (relation(self.counter, "=", series(first[0], fm.name("..."), last)),)
        else:
            boundaries = relation(self.counter, "=", series(*first, fm.name("..."))), " up to ", last
        yield Paragraph(("For ", *boundaries, ", define the potential"), is_item=not self.wording.typeset)
        potential = self._formula_of_potential()
        yield Display((relation(self._potential(self.step.index), "=", potential),))
        if recursions := [(identity,) for identity in NextEntries(self.step).identities()]:
            yield from self.writer.in_names_of(
                self.step, [paragraph("The recursion gives ", *listed(recursions, " and "), ".")]
            )
        yield from self._state()
        yield paragraph("We show by induction that ", self._invariant(), ".")

    def _formula_of_potential(self) -> Formula:
        notation = self.notation
        potential = folded(notation.math(short_potential(self.step, self._model, notation.theorem.objective)))
        if not self.wording.typeset:
            return potential
        # A typeset statement may spell out a sum of functions, and never name it.
        stated, sums = set(fm.nodes(notation.objective())), sums_of_functions(self.step)
        return at_line_height(potential.rewritten(lambda part: None if part in stated else sums.get(part)))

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
                yield paragraph("By induction, ", relation(name, "=", folded(notation.math(slot.value))), ".")
            elif (span := slot.growth or slot.range) and not is_whole_line(span):
                why = growth_reason(self.step, slot, name)
                yield paragraph("By induction, ", folded(notation.interval(name, span)), *why, ".")
        for slot in scheme.tables:
            if span := slot.growth or slot.range:
                bounds = folded(notation.interval(notation.math(slot.name), span))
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
        yield Heading(("The start",), runs_in=True)
        potential, limit = self._mean(self._potential(self.scheme.first)), self._limit(self.scheme.first)
        for identity in self._shown(ENTRY, 1):
            yield from branch(identity)
            if (value := self._plain_start(identity)) is not None:
                words = relation(potential, "==", value)
                whole = words if value == limit else relation(words, "<=", limit)
                yield from self.writer.in_names_of(identity.run, [paragraph("We have ", whole, ".")])
            else:
                claim = relation(potential, "<=", limit)
                yield from self.writer.derived(identity, ("We have ", claim), [(1, limit), (-1, potential)])

    def _plain_start(self, identity: Identity) -> Formula | None:
        """The first value of the potential, if it is its limit or a multiple of what one assumption bounds."""
        model, run = identity.model, identity.run
        if any(identity.squares) or identity.constant or len(identity.weights) > 1 or model.averaging:
            return None
        for row, weight in identity.weights.items():
            formula = model.formula(row)
            if row.family != FIXED or not model.constraints[row.at[0]].stated or formula.datum != "<=":
                return None
            assert isinstance(run, Obligation)
            with suppress(PepcError):
                if weight * run.number(exact(formula.parts[1])) == self._limit_value(run, self.scheme.first):
                    return self.wording.shown(fm.times(weight, formula.parts[0]))
            return None
        return self._limit(self.scheme.first)

    def _one_step(self) -> Iterator[Part]:
        yield Heading(("One step",), runs_in=True)
        for identity in self._shown(STEP):
            yield from branch(identity)
            yield from self._step(identity)
        if self.step.is_random and not self.notation.theorem.moments:
            yield paragraph("That mean is over the draws of this step; all these inequalities keep their total mean.")

    def _step(self, identity: Identity) -> Iterator[Part]:
        """The potential after it is at most a multiple of that before, plus what that leaves of the later limit."""
        run, stride = identity.run, self.scheme.stride
        assert isinstance(run, Obligation)
        now, later = self._potential(run.index), self._mean(self._potential(run.index + stride))
        now = self._mean(now) if self.notation.theorem.moments else now
        room: Number = 0
        if (rho := run.number(self.induction.rho)) == 1:
            factor = _multiplier(identity)
            room = tidy(self._limit_value(run, run.index + stride) - factor * self._limit_value(run, run.index))
        else:
            factor = run.arithmetic.power(rho, stride)
        is_spare = room != 0 and room == -identity.constant
        room = 0 if is_spare else room
        claim = relation(later, "<=", fm.total([fm.times(factor, now), fm.number(room)]))
        gap = [(factor, now), (-1, later), (room, None)]
        yield from self.writer.derived(identity, ("We have ", claim), gap, keeps_constant=not is_spare)
        if is_spare:
            limits = fm.times(factor, self._limit(self.scheme.counter)), self._limit(run.index + stride)
            yield from self._spare(identity, relation(limits[0], "<=", limits[1]))

    def _spare(self, identity: Identity, inequality: Formula) -> Iterator[Part]:
        """One between numbers, whose slack is the constant that the identity leaves."""
        signs, slack = Signs(identity.run.field, identity.run.condition), -identity.constant
        bound = signs.by_range(slack)
        why = sentence_of(signs.reasons([slack])) if bound is None else ()
        source = [own for own in bound or () if isinstance(own, str)]
        difference = (", by ", fm.number(slack)) if why and isinstance(slack, Symbolic) else ()
        words = paragraph("Also ", inequality, *(source or ((", as ", *bound) if bound else difference)), ".")
        self.writer.note_signs(signs)
        return self.writer.in_names_of(identity.run, [words, *([paragraph(*why)] if why else [])])

    def _end(self, bound: str, is_sharp: bool) -> Iterator[Part]:
        yield Heading(("The end",), runs_in=True)
        for identity in self._shown(EXIT):
            run = identity.run
            assert isinstance(run, Obligation)
            yield from branch(identity)
            if self.scheme.stride > 1:
                yield paragraph("Let the last boundary be ", relation(self.counter, "=", fm.number(run.index)), ".")
            factor, claim = _multiplier(identity), self.writer.claim(bound)
            potential, limit = self._mean(self._potential(run.index)), self._limit(str(run.index))
            sense = 1 if self.notation.theorem.maximize else -1
            value = run.final_number(bound) if is_sharp else run.bound(bound)
            room = tidy(sense * value - factor * self._limit_value(run, run.index))
            is_spare = room != 0 and room == -identity.constant
            gap = [(factor, potential), (-sense, claim.parts[0]), (0 if is_spare else room, None)]
            scale = inverse(factor) if self.induction.rho == "1" and is_positive(factor) else 1
            words = "The steps telescope to ", relation(potential, "<=", limit), ". That gives ", claim
            yield from self.writer.derived(identity, words if factor else ("We have ", claim), gap, scale, not is_spare)
            if is_spare:
                reached = folded(fm.times(tidy(sense * factor), limit))
                yield from self._spare(identity, relation(reached, claim.datum, claim.parts[1]))

    def _short_horizons(self, bound: str) -> Iterator[Part]:
        """Those that end before the first boundary."""
        for identity in self._shown(DIRECT):
            yield Heading(
                ("The case ", relation(fm.name(self.scheme.horizon), "=", fm.number(identity.derivation.at))), True
            )
            yield from self.writer.direct(bound, [identity])


def _multiplier(identity: Identity) -> Number:
    """The weight of the invariant."""
    assert isinstance(identity.run, Obligation)
    return identity.run.number(identity.derivation.multiplier, identity.run.before.scope)
