"""The theorems of a certificate for all horizons or for ranges of parameters: one for each piece."""

import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import suppress

from pepc.checker.finite_check import stated_rows
from pepc.checker.general.general_check import Identity
from pepc.checker.general.general_format import DIRECT, GeneralCertificate, Induction, Part, Piece
from pepc.errors import Span
from pepc.ir.model import Row
from pepc.ir.numbers import Number, Undecidable, accumulate, ball_precision
from pepc.limits import within_stack
from pepc.lowering.induction.obligations import ENTRY, EXIT, STEP, Obligation
from pepc.output.lean import terms as tm
from pepc.output.lean.affine import tidied
from pepc.output.lean.finite_file import vector_names
from pepc.output.lean.lean_file import Theorem, document
from pepc.output.lean.lean_statement import Hypothesis
from pepc.output.lean.proving.diagonal import require_void_diagonal
from pepc.output.lean.proving.goals import Goal, Symbols, claim_of, introduction, substitution
from pepc.output.lean.proving.in_the_mean import RandomWindow
from pepc.output.lean.proving.induction_proof import Window, with_plain_bound
from pepc.output.lean.proving.instances import Place, Run
from pepc.output.lean.proving.invariants import PASSES, Invariant
from pepc.output.lean.proving.known_numbers import Limit
from pepc.output.lean.proving.matching import weighted_facts
from pepc.output.lean.proving.order import as_checked
from pepc.output.lean.proving.signs import NoSign
from pepc.output.lean.proving.sums import Mismatch
from pepc.output.lean.proving.tactics import PRINTER, Script, indented, local
from pepc.output.lean.stating.general_translator import GeneralTranslator
from pepc.output.lean.stating.lean_values import Choices, StartAgain
from pepc.output.lean.stating.translating import Text, each_branch
from pepc.output.lean.terms import BY_MEANS, CLAIM, NotCovered, Term, Undecided
from pepc.proofs.identities.later_rules import FOUND, LONG_LIST, TABLE
from pepc.spec.library import EDITION

Checked = Sequence[tuple[Part, Sequence[Identity]]]
Values = dict[str, Term]


def as_lean(certificate: GeneralCertificate, identities: Sequence[Sequence[Sequence[Identity]]]) -> str:
    """`identities` is what the checker gives."""
    if certificate.means is not None:
        raise NotCovered(BY_MEANS)
    runs = [own.run for piece in identities for part in piece for own in part if isinstance(own.run, Obligation)]
    if any(run.scheme.tables or run.lists for run in runs):
        raise NotCovered(TABLE if any(run.scheme.tables for run in runs) else LONG_LIST)
    try:
        checked = zip(certificate.pieces, identities, strict=True)
        theorems = [
            own for piece, found in checked for own in _of_piece(certificate, piece, list(zip(piece.parts, found)))
        ]
    except NoSign as failure:
        raise failure.refusal() from None
    except Undecidable as failure:
        raise NotCovered(f"this proof: {failure}") from None
    except Mismatch:
        if any(run.builtins.has_later_first for run in runs):
            raise NotCovered(FOUND) from None
        raise
    return document(certificate.name, theorems, has_symbols=True)


def _of_piece(certificate: GeneralCertificate, piece: Piece, parts: Checked) -> list[Theorem]:
    if all(part.where is None for part, _ in parts):
        with suppress(Undecided):
            return _theorems(certificate, piece, parts)
    # The spec, a class or the bound takes another case in some part, so no one statement fits them all.
    return [own for part in parts for own in _theorems(certificate, piece._replace(ranges=part[0].ranges), [part])]


def _theorems(certificate: GeneralCertificate, piece: Piece, parts: Checked, has_roots: bool = False) -> list[Theorem]:
    identities = [identity for _, own in parts for identity in own]
    setting, vectors = identities[0].run.setting, vector_names(identity.model for identity in identities)
    text = Text(setting.program, certificate.params, setting.limits, EDITION, vectors)

    def new(choices: Choices) -> GeneralTranslator:
        choices.has_roots |= has_roots
        return GeneralTranslator(choices, text, certificate.horizon, piece.ranges, parts[0][0].where)

    try:
        with ball_precision(), within_stack(Span(setting.program.source, 0, 0)):
            return [_Piece(translator, piece).theorem(parts) for translator in each_branch(text, new)]
    except StartAgain:  # The certificate has a square root, and the spec has none.
        if has_roots:
            raise Mismatch("an expression of the certificate has no meaning") from None
        return _theorems(certificate, piece, parts, has_roots=True)


def _limit(hypothesis: Hypothesis | None, side: int) -> Limit | None:
    if hypothesis is None:
        return None
    return Limit(hypothesis.claim.parts[side], hypothesis.claim.operation == "<", local(hypothesis.name))


def _case(tactics: str) -> str:
    return "· " + indented(tactics)[2:]


class _Piece:
    def __init__(self, translator: GeneralTranslator, piece: Piece) -> None:
        self.translator, self.statement, self.script = translator, translator.statement, Script()
        bound = tm.real(translator.read_text(piece.bound))
        self.claim = self.stated = claim_of(self.statement, bound)
        self.plain: Term | None = None
        """With a sharp bound, the claim is that one, and this says that the plain one follows."""
        if piece.sharp is not None:
            sharp = tm.real(translator.read_text(piece.sharp, scope=translator.at_end))
            self.claim, self.plain = claim_of(self.statement, sharp), tm.relation(self.claim.operation, sharp, bound)
            self.stated = Term("∧", CLAIM, (self.claim, self.stated))

    def theorem(self, parts: Checked) -> Theorem:
        ranging = self.translator.ranging
        symbols = {term: (_limit(low, 0), _limit(high, 1)) for term, low, high in ranging.values()}
        require_void_diagonal(self.statement, symbols)
        proof = self._split(list(ranging), parts, symbols, {})
        return Theorem(self.statement, self.stated, "\n".join([*introduction(self.statement), proof]))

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
        run, listed = Run(goal), identity.derivation.weights
        run.walk(self.statement.events, Place())
        for row, weight in zip(stated_rows(identity.model, listed), listed):
            accumulate(
                weights, row, goal.space.number(goal.ground(tm.real(self.translator.read_text(weight.weight))).term)
            )
        facts, claim = weighted_facts(run, identity.model, weights), goal.ground(self.claim)
        proof = claim.to_written(goal.summer.inequality(claim.term, facts))
        return goal.text(with_plain_bound(proof, self.claim, self.plain and goal.compare(self.plain)))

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
        invariant = Invariant(as_checked(self.translator, run), induction, calls)
        passes, count, kind = PRINTER.text(PASSES), PRINTER.text(horizon), RandomWindow if invariant.draws else Window

        entry = kind(invariant, identity(ENTRY), self.script.inner(), symbols, values)
        entry.advance(tm.numeral(scheme.first), is_end=False)
        entered = entry.establish(tm.numeral(0), [])

        step = kind(invariant, identity(STEP), self.script.inner(), symbols, values, PASSES)
        opening, before = step.use("invariant")
        opening = indented(f"{step.remaining()}\n{opening}")
        step.advance(invariant.after(scheme.first + scheme.stride), is_end=False)
        if invariant.decays:
            factor: Number = math.prod([step.number(induction.rho)] * scheme.stride)
        else:
            factor = step.number(step.identity.derivation.multiplier)
        stepped = step.establish(tm.combined("+", PASSES, tm.ONE), [(factor, before)])

        reach = f"{scheme.stride} * last + {scheme.first + scheme.last} ≤ {count}"
        lines = [
            f"have holds (last : Int) (reached : 0 ≤ last) (within : {reach}) :=",
            f"  induct ({invariant.predicate(values)}) last",
            indented(indented(f"(by\n{indented(entered)})")),
            indented(indented(f"(by\n  intro {passes} passes before invariant\n{opening}\n{indented(stepped)})")),
            "    reached",
        ]
        starts = [scheme.first + scheme.last + remainder for remainder in range(scheme.stride)]
        skipped = [max(0, -((start - least) // scheme.stride)) for start in starts]
        for remainder, (start, skip) in enumerate(zip(starts, skipped)):
            end = tidied(invariant.after(start + skip * scheme.stride))
            reached, at_end = tidied(tm.combined("+", PASSES, tm.numeral(skip))), values | {horizon.datum: end}
            window = kind(invariant, identity(EXIT, remainder), self.script.inner(), symbols, at_end, reached)
            quotient = f"({count} - {start + skip * scheme.stride}) / {scheme.stride}"
            shape = f"∃ {passes} : Int, 0 ≤ {passes} ∧ {count} = {PRINTER.text(end)}"
            tactics = f"obtain ⟨{passes}, passes, shape⟩ : {shape} := ⟨{quotient}, by omega⟩\n{substitution('shape')}\n"
            tactics += self._exit(window, reached, end)
            if remainder == scheme.stride - 1:
                lines.append(tactics)
            else:
                lines += [
                    f"by_cases rest{remainder} : {count} % {scheme.stride} = {start % scheme.stride}",
                    _case(tactics),
                ]
        return lines

    def _exit(self, window: Window, passes: Term, end: Term) -> str:
        opening, known = window.use(f"holds {PRINTER.argument(passes)} (by omega) (by omega)")
        window.advance(end, is_end=True)
        weight = window.number(window.identity.derivation.multiplier)
        return f"{opening}\n{window.finish(self.claim, [(weight, known)], self.plain)}"
