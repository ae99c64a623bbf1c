"""A theorem for all horizons or for ranges of parameters, as a paper has it."""

from collections.abc import Iterator, Sequence

from pepc.checker.general.general_check import Identity
from pepc.checker.general.general_format import Part as ProofPart
from pepc.checker.general.general_format import Ranges
from pepc.checker.general.general_theorem import given_values
from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.numbers import Number, ball_precision, tidy
from pepc.ir.statement import Member
from pepc.lowering.builtins import NAMES
from pepc.lowering.induction.obligations import STEP, Obligation
from pepc.lowering.induction.symbolic_machine import SymbolicMachine
from pepc.output.document import Display, Document, Entry, Inline, Paragraph, Part
from pepc.output.outlines.arrangement import has_pattern
from pepc.output.outlines.general_outline import GeneralOutliner, is_whole_line
from pepc.output.outlines.outline import parts_of
from pepc.output.outlines.slacks import slack
from pepc.output.outlines.wording import paragraph, relation
from pepc.output.typesetting.display_formulas import call, entry, listed, scaled, series, spelled_out
from pepc.output.typesetting.method_prose import members_of, premises_of
from pepc.output.typesetting.paper_expressions import NoNotation, PaperExpressions
from pepc.output.typesetting.rolled_method import Method, Rebound
from pepc.proofs.identities.general_outcome import GeneralOutcome
from pepc.spec import library
from pepc.spec import statements as st


def general_paper(outcome: GeneralOutcome, brief: bool = False) -> Document:
    with ball_precision():
        return PaperOutliner(outcome, brief).document()


def _base(run: Obligation) -> Number:
    """The index of the first pass after the boundary."""
    return run.cut(run.end, run.index) + 1


class PaperOutliner(GeneralOutliner):
    def __init__(self, outcome: GeneralOutcome, brief: bool) -> None:
        super().__init__(outcome, brief)
        self._setting, horizon = outcome.identities[0][0][0].run.setting, self.theorem.horizon
        self._ranging = [*([horizon.name] if horizon else []), *self.theorem.pieces[0].ranges]
        given = given_values(self._setting.program, self.theorem.params, self.limits)
        self._method: Method | None
        try:
            is_ambiguous = self.theorem.rebound or self.theorem.shadowed
            self._method = None if is_ambiguous else Method(self._setting.program, given, self._ranging, horizon)
        except NoNotation:
            self._method = None
        self._patterns: dict[tuple[Formula, Formula], Formula] = {}
        self._general, self._single = self.new_name("QPRG"), self.new_name("AHBE")
        self._singles = 0
        self._expressions = PaperExpressions()
        self._expressions.functions = {member.name.datum.name for member in self.members() if member.name.datum}

    def members(self) -> tuple[Member, ...]:
        own = members_of(self._method) if self._method else []
        return *own, *(member for member in super().members() if member.name not in {each.name for each in own})

    def math(self, text: str) -> Formula:
        try:
            return self._expressions(self._setting.parsed(text))
        except NoNotation:
            return super().math(text)

    def quoted(self, text: str) -> Inline:
        return self.math(text) if self._method and not self._method.rebound else super().quoted(text)

    def claim(self, bound: str) -> Formula:
        claim = super().claim(bound)
        objective = self._method.objective if self._method else self._listed_objective()
        return relation(objective, claim.datum, claim.parts[1]) if objective else claim

    def _listed_objective(self) -> Formula | None:
        """In the words of the listing, if a paper would take a name of the spec for a step or an operation."""
        statements = st.walk(self._setting.program.body)
        own = {part.name for part in statements if isinstance(part, st.Target | st.StepDefinition)}
        used = self._setting.parsed(self.theorem.objective).names()
        return fm.literal(self.theorem.objective) if own & used & {*NAMES, *library.names(), "pi"} else None

    def statement(self) -> Iterator[Part]:
        if (method := self._method) is None:
            yield from super().statement()
            return
        first, *others = pieces = self.theorem.pieces
        yield from self._parameters(method, {} if others else first.ranges)
        yield from parts_of(premises_of(method))
        for number, piece in enumerate(pieces):
            where = (" for ", *listed(self.conditions(piece.ranges), " and "), ",") if others else ()
            yield paragraph("and" if number else "Then," if others else "Then", *where)
            yield Display((self.claim(piece.bound),))

    def _parameters(self, method: Method, ranges: Ranges) -> Iterator[Part]:
        horizon, limited = self.theorem.horizon, {n: span for n, span in ranges.items() if not is_whole_line(span)}
        names = [fm.name(name) for name in self.theorem.pieces[0].ranges if name not in limited]
        least = [(relation(fm.name(horizon.name), ">=", fm.number(horizon.least)), " be an integer")] if horizon else []
        real = [(series(*names), " be real")] if names else []
        clauses = [*least, *real, *self.conditions(limited), *((constant,) for constant in method.constants)]
        yield paragraph("Let ", *listed(clauses, " and "), ".")

    def remarks(self) -> Iterator[Paragraph]:
        """The ranges of the statement already show where the spec has no meaning."""
        yield from (note for note in self.notes() if "the spec refuses" not in str(note.parts[0]))
        if self.theorem.only_necessary:
            yield paragraph("It uses conditions that are only necessary, so the bound may not be tight.")

    def _induction(self, bound: str, part: ProofPart, identities: Sequence[Identity]) -> Iterator[Part]:
        """In the potential, a name that the loop binds again stands for its latest value."""
        step = next(identity.run for identity in identities if identity.derivation.obligation == STEP)
        assert isinstance(step, Obligation)
        latest = {name: entry(name, fm.number(_base(step) - 1 + own.lead)) for name, own in self._rebound(step).items()}
        with self._expressions.scope(latest):
            yield from super()._induction(bound, part, identities)

    def _rebound(self, run: SymbolicMachine) -> dict[str, Rebound]:
        found = self._method.rebound if self._method else {}
        loop = run.loop if isinstance(run, Obligation) else None
        return {name: own for name, own in found.items() if loop is None or own.loop is loop}

    def _indexed(self, run: SymbolicMachine, part: Formula) -> Formula | None:
        """A run counts the values of a name that is bound again. The statement has an index for them."""
        if part.operation != "name" or part.datum.indices or not (own := self._rebound(run).get(part.datum.name)):
            return None
        count = max(part.datum.version, 1) - 1
        index: Number = own.first + count
        if isinstance(run, Obligation) and hasattr(run, "before"):
            held = next((slot.kind for slot in run.scheme.state if slot.name == part.datum.name), None)
            count = own.lead if held == "number" else count  # It is a symbol, which has no count.
            index = _base(run) + count - bool(held) if count >= own.lead else index
        return fm.name(part.datum._replace(indices=(index,), version=0))

    def _derived(
        self, identity: Identity, claim: Formula, first: Sequence[Entry] = (), scale: Number = 1
    ) -> Iterator[Part]:
        def indexed(formula: Formula) -> Formula:
            return spelled_out(formula).rewritten(lambda part: self._indexed(identity.run, part))

        for part in self._identity(identity, claim, first, scale):
            yield Display(tuple(map(indexed, part.formulas))) if isinstance(part, Display) else part

    def _identity(
        self, identity: Identity, claim: Formula, first: Sequence[Entry] = (), scale: Number = 1
    ) -> Iterator[Part]:
        yield from self._definitions(identity)
        model, general, single = identity.model, [], []
        if equations := [each for each in dict.fromkeys(model.equations) if each not in model.stated_equations]:
            yield paragraph("The steps and the classes give the equations")
            yield Display(tuple(map(self.rounder, equations)))
        terms = [scaled(each.weight, slack(None, each.formula).parts[0]) for each in first]
        for row, weight in identity.weights.items():
            found = self._entry(identity, row, weight * scale)
            if has_pattern(model, row.family):
                family = model.families[row.family]
                key = model.oracles[family.oracles[0]].name, self.rounder(family.formula)
                if key not in self._patterns:
                    self._patterns[key] = entry(self._general, len(self._patterns) + 1)
                    slots = (fm.node("slot", datum=slot) for slot in range(len(row.at)))
                    general.append(slack(call(self._patterns[key], *slots), key[1]))
                name = call(self._patterns[key], *(sample.name for sample in model.samples(row)))
            else:
                self._singles += 1
                single.append(slack(name := entry(self._single, self._singles), found.formula))
            terms.append(scaled(found.weight, name))
        for lines, words in (
            (general, "The classes give, at the points where they are used below,"),
            (single, "We have"),
        ):
            yield from (paragraph(words), Display(tuple(lines))) if lines else ()
        terms += map(self.rounder, self._squares(identity, scale))
        gap = slack(None, claim).parts[0]
        is_random = getattr(identity.run, "is_random", False)
        yield paragraph(f"With the definitions and equations above, one checks that{', in the mean,' * is_random}")
        yield Display((relation(scaled(fm.number(tidy(scale)), gap), "==", fm.total(terms)),))
        yield paragraph("No term on the right is negative, so " if terms else "So ", claim, ".")
