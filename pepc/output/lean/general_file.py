"""The theorems of a certificate for all horizons or for ranges of parameters: one for each piece."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence

from pepc.checker.finite_check import stated_rows
from pepc.checker.general.general_check import Identity
from pepc.checker.general.general_format import DIRECT, GeneralCertificate, Induction, Part, Piece
from pepc.errors import Span
from pepc.ir.model import Row
from pepc.ir.numbers import Number, accumulate, ball_precision
from pepc.limits import within_stack
from pepc.lowering.induction.obligations import ENTRY, EXIT, STEP, Obligation
from pepc.output.lean import terms as tm
from pepc.output.lean.finite_file import vector_names, whole_run
from pepc.output.lean.lean_file import Theorem, document
from pepc.output.lean.lean_statement import Hypothesis
from pepc.output.lean.proving.diagonal import require_void_diagonal
from pepc.output.lean.proving.goals import Goal, Limit, Symbols, claim_of, introduction, substitution
from pepc.output.lean.proving.grounding import affine, of_affine
from pepc.output.lean.proving.induction_proof import PASSES, Invariant, Window
from pepc.output.lean.proving.order import as_checked
from pepc.output.lean.proving.tactics import PRINTER, Script, indented, local
from pepc.output.lean.stating.general_translator import GeneralTranslator
from pepc.output.lean.stating.translating import Text, each_branch
from pepc.output.lean.terms import BY_MEANS, NotCovered, Term, Undecided
from pepc.proofs.identities.later_rules import later_rules
from pepc.spec.library import EDITION

Checked = Sequence[tuple[Part, Sequence[Identity]]]
Values = dict[str, Term]


def as_lean(certificate: GeneralCertificate, identities: Sequence[Sequence[Sequence[Identity]]]) -> str:
    """`identities` is what the checker gives."""
    if certificate.means is not None:
        raise NotCovered(BY_MEANS)
    for rule in later_rules(certificate.pieces, identities):
        raise NotCovered(rule)
    theorems = []
    for piece, checked in zip(certificate.pieces, identities, strict=True):
        parts = list(zip(piece.parts, checked))
        try:
            theorems += _theorems(certificate, piece, parts)
        except Undecided:
            # The spec or a class takes another case in some part, so no one statement fits them all.
            for part in parts:
                theorems += _theorems(certificate, piece._replace(ranges=part[0].ranges), [part])
    return document(certificate.name, theorems, has_symbols=True)


def _theorems(certificate: GeneralCertificate, piece: Piece, parts: Checked) -> list[Theorem]:
    identities = [identity for _, own in parts for identity in own]
    setting, vectors = identities[0].run.setting, vector_names(identity.model for identity in identities)
    text = Text(setting.program, certificate.params, setting.limits, EDITION, vectors)
    new = functools.partial(GeneralTranslator, text=text, horizon=certificate.horizon, ranges=piece.ranges)
    with ball_precision(), within_stack(Span(setting.program.source, 0, 0)):
        return [_Piece(translator, piece).theorem(parts) for translator in each_branch(text, new)]


def _limit(hypothesis: Hypothesis | None, side: int) -> Limit | None:
    if hypothesis is None:
        return None
    return Limit(hypothesis.claim.parts[side], hypothesis.claim.operation == "<", local(hypothesis.name))


def _case(tactics: str) -> str:
    return "· " + indented(tactics)[2:]


class _Piece:
    def __init__(self, translator: GeneralTranslator, piece: Piece) -> None:
        self.translator, self.statement, self.script = translator, translator.statement, Script()
        self.bound = tm.real(translator.read_text(piece.bound))
        self.claim = claim_of(self.statement, self.bound)

    def theorem(self, parts: Checked) -> Theorem:
        ranging = self.translator.ranging
        symbols = {term: (_limit(low, 0), _limit(high, 1)) for term, low, high in ranging.values()}
        require_void_diagonal(self.statement, symbols)
        proof = self._split(list(ranging), parts, symbols, {})
        return Theorem(self.statement, self.claim, "\n".join([*introduction(self.statement), proof]))

    def _split(self, names: list[str], parts: Checked, symbols: Symbols, values: Values) -> str:
        """Each part has a box within the ranges. They follow each other along the first name, and so on."""
        if not names:
            return self._part(*parts[0], symbols, values)
        name, term = names[0], self.translator.ranging[names[0]].term
        groups = [(span, list(group)) for span, group in itertools.groupby(parts, lambda own: own[0].ranges[name])]
        (low, high), lines = symbols[term], []
        for span, group in groups[:-1]:
            end, case = self.translator.end(str(span.high)), f"range{next(self.script.counter)}"
            lines.append(f"by_cases {case} : {PRINTER.text(tm.relation('≤' if span.has_high else '<', term, end))}")
            lines.append(
                _case(self._within(names, group, {**symbols, term: (low, Limit(end, not span.has_high, case))}, values))
            )
            low = Limit(
                end,
                span.has_high,
                f"Lean.Grind.LinearOrder.{'lt_of_not_le' if span.has_high else 'le_of_not_lt'} {case}",
            )
        return "\n".join([*lines, self._within(names, groups[-1][1], {**symbols, term: (low, high)}, values)])

    def _within(self, names: list[str], parts: Checked, symbols: Symbols, values: Values) -> str:
        term = self.translator.ranging[names[0]].term
        low, high = symbols[term]
        if not (low and high and tm.value(low.at) == tm.value(high.at)):
            return self._split(names[1:], parts, symbols, values)
        others = {other: limits for other, limits in symbols.items() if other != term}
        claim = PRINTER.text(tm.relation("=", term, low.at))
        equation = f"obtain rfl : {claim} := Std.le_antisymm ({high.proof}) ({low.proof})"
        return "\n".join([equation, self._split(names[1:], parts, others, values | {term.datum: low.at})])

    def _part(self, part: Part, identities: Sequence[Identity], symbols: Symbols, values: Values) -> str:
        picks = [taken for taken, _ in self.translator.picks]

        def identity(obligation: str, at: int = 0) -> Identity:
            own = (found for found in identities if found.derivation[:2] == (obligation, at))
            return next(found for found in own if all(a[0] == b for a, b in zip(found.run.picks, picks)))

        horizon, least = self.translator.horizon, self.translator.least
        if part.induction is None or horizon is None or least is None:
            return self._direct(identity(DIRECT), symbols, values)
        lines, scheme = [], part.induction.scheme
        for count in range(least[1], scheme.first + scheme.last):
            direct = self._direct(identity(DIRECT, count), symbols, values | {horizon.datum: tm.numeral(count)})
            lines.append(f"by_cases short : {PRINTER.text(horizon)} = {count}")
            lines.append(_case(f"{substitution('short')}\n{direct}"))
        return "\n".join([*lines, *self._induction(part.induction, identity, symbols, values, horizon, least[1])])

    def _direct(self, identity: Identity, symbols: Symbols, values: Values) -> str:
        goal, weights = Goal(self.statement, self.script.inner(), symbols, values), dict[Row, Number]()
        listed = identity.derivation.weights
        for row, weight in zip(stated_rows(identity.model, listed), listed):
            accumulate(
                weights, row, goal.space.number(goal.ground(tm.real(self.translator.read_text(weight.weight))).term)
            )
        return whole_run(goal, self.claim, identity.model, weights)

    def _induction(
        self,
        induction: Induction,
        identity: Callable[..., Identity],
        symbols: Symbols,
        values: Values,
        horizon: Term,
        least: int,
    ) -> list[str]:
        run, scheme = identity(ENTRY).run, induction.scheme
        assert isinstance(run, Obligation)
        calls = [fold.call.span for fold in run.folds]
        invariant = Invariant(as_checked(self.translator, run), induction, self.bound, calls)
        passes, count = PRINTER.text(PASSES), PRINTER.text(horizon)

        entry = Window(invariant, identity(ENTRY), self.script.inner(), symbols, values)
        entry.advance(None, tm.numeral(scheme.first), is_end=False)
        entered = entry.goal.text(entry.establish(tm.numeral(0), [], None))

        step = Window(invariant, identity(STEP), self.script.inner(), symbols, values)
        opening, before = step.use("invariant", PASSES)
        step.advance(invariant.boundary, invariant.after(scheme.first + scheme.stride), is_end=False)
        if invariant.decays:
            factor: Number = math.prod([step.number(induction.rho, None)] * scheme.stride)
        else:
            factor = step.number(step.identity.derivation.multiplier, invariant.boundary)
        stepped = step.goal.text(
            step.establish(tm.combined("+", PASSES, tm.ONE), [(factor, before)], invariant.boundary)
        )

        reach = f"{scheme.stride} * last + {scheme.first + scheme.last} ≤ {count}"
        lines = [
            f"have holds (last : Int) (reached : 0 ≤ last) (within : {reach}) :=",
            f"  induct ({invariant.predicate(values)}) last",
            indented(indented(f"(by\n{indented(entered)})")),
            indented(indented(f"(by\n  intro {passes} passes before invariant\n  {opening}\n{indented(stepped)})")),
            "    reached",
        ]
        starts = [scheme.first + scheme.last + remainder for remainder in range(scheme.stride)]
        skipped = [max(0, -((start - least) // scheme.stride)) for start in starts]
        for remainder, (start, skip) in enumerate(zip(starts, skipped)):
            end = of_affine(affine(invariant.after(start + skip * scheme.stride)))
            window = Window(
                invariant, identity(EXIT, remainder), self.script.inner(), symbols, values | {horizon.datum: end}
            )
            quotient = f"({count} - {start + skip * scheme.stride}) / {scheme.stride}"
            shape = f"∃ {passes} : Int, 0 ≤ {passes} ∧ {count} = {PRINTER.text(end)}"
            tactics = f"obtain ⟨{passes}, passes, shape⟩ : {shape} := ⟨{quotient}, by omega⟩\n{substitution('shape')}\n"
            tactics += self._exit(window, of_affine(affine(tm.combined("+", PASSES, tm.numeral(skip)))), end)
            if remainder == scheme.stride - 1:
                lines.append(tactics)
            else:
                lines += [
                    f"by_cases rest{remainder} : {count} % {scheme.stride} = {start % scheme.stride}",
                    _case(tactics),
                ]
        return lines

    def _exit(self, window: Window, passes: Term, end: Term) -> str:
        opening, known = window.use(f"holds {PRINTER.argument(passes)} (by omega) (by omega)", passes)
        boundary = window.invariant.boundary.replaced({PASSES.datum: passes})
        window.advance(boundary, end, is_end=True)
        facts = [
            (window.number(window.identity.derivation.multiplier, boundary), known),
            *window.weighted_rows(boundary),
        ]
        return f"{opening}\n{window.goal.text(window.conclude(window.goal.ground(self.claim), facts))}"
