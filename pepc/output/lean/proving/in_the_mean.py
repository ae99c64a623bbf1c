"""The obligations of a loop that draws. Each is proven after any earlier draws, and then the mean is taken."""

from collections.abc import Sequence

from pepc.output.lean import terms as tm
from pepc.output.lean.proving.atom_forms import Fact, slack
from pepc.output.lean.proving.induction_proof import Window, with_plain_bound
from pepc.output.lean.proving.invariants import PASSES
from pepc.output.lean.proving.sums import Weighted
from pepc.output.lean.proving.tactics import PRINTER, anonymous, indented
from pepc.output.lean.terms import NUMBER, PAST, SCALAR, Term

_ZERO = tm.real(tm.numeral(0))
_LINEAR = {"+": "add", "-": "sub", "neg": "neg"}


def _options_taken(past: Term) -> tuple[int, ...]:
    """From the first on."""
    return (*_options_taken(past.parts[0]), past.datum) if past.operation == "drawn" else ()


class RandomWindow(Window):
    _pattern = ""

    @property
    def _chances(self) -> Term:
        assert self.invariant.draws
        return self.goal.substituted(self.invariant.draws.chances)

    def use(self, proof: str) -> tuple[str, Fact]:
        numbers = self._use_numbers()
        self._pattern = anonymous([*self._use_state(), "_"])
        claim = self.invariant.inequality.replaced(self._place().values)
        return f"obtain {anonymous([*numbers, 'always', 'known'])} := {proof}", self.mean_fact("known", claim)

    def establish(self, passes: Term, facts: Sequence[Weighted]) -> str:
        invariant, values = self.invariant, {PASSES.datum: passes}
        numbers = [claim.replaced(values) for claim in invariant.numbers]
        outcomes = [values | {PAST.datum: past} for past in self.pasts]
        states = [self.state(own) for own in outcomes]
        facts = [*facts, *self.weighted_rows()]
        proofs = [anonymous([*a, *b, *self.zeros(own), "trivial"]) for (a, b), own in zip(states, outcomes)]
        proofs = [proof for _, proof in sorted(zip(map(_options_taken, self.pasts), proofs))]
        options, claim = len(self._chances.parts), invariant.inequality.replaced(values)
        for _ in range(ahead := self.goal.past.ahead(claim.parts[0])):
            proofs = [anonymous([*proofs[i : i + options], "trivial"]) for i in range(0, len(proofs), options)]
        if self.start is None:
            return self.goal.text(anonymous([*map(self.goal.compare, numbers), *proofs, self.conclude(claim, facts)]))
        state = invariant.in_each_outcome({**self.goal.values, **values})
        always = f"Always.ahead {ahead} _ {state} (each.mono fun _ h => h.2.1) (by omega)"
        following = f"allAhead ({PRINTER.text(self._chances)} : List 𝕜) {ahead} {state} {PRINTER.text(PAST)}"
        tactics, names, proof = self._in_the_mean(claim, facts, numbers, (following, proofs[0]))
        return f"{tactics}\nexact {anonymous([*names, always, proof])}"

    def finish(self, claim: Term, facts: Sequence[Weighted], plain: Term | None) -> str:
        facts = [*facts, *self.weighted_rows()]
        tactics, names, proof = self._in_the_mean(claim, facts, [plain] if plain else [], ("True", "trivial"))
        return f"{tactics}\nexact {with_plain_bound(proof, claim, names[0] if plain else None)}"

    def _in_the_mean(
        self, claim: Term, facts: Sequence[Weighted], numbers: Sequence[Term], state: tuple[str, str]
    ) -> tuple[str, list[str], str]:
        """Tactics that prove `each`, the names of the proofs of the numbers, and the proof of the claim."""
        goal, means = self.goal, [(self.goal.reflector.term(w), fact) for w, fact in facts if fact in self.in_the_mean]
        excess = slack(goal.substituted(claim))
        for weight, fact in means:
            excess = tm.combined("-", excess, tm.combined("*", weight, slack(self.in_the_mean[fact])))
        pointwise = tm.relation("≤", _ZERO, excess)
        proof = self.conclude(pointwise, [(weight, fact) for weight, fact in facts if fact not in self.in_the_mean])

        signs = [tm.relation("≤", _ZERO, weight) for weight, fact in means if fact.claim.operation != "="]
        total = _ZERO
        for chance in reversed(self._chances.parts):
            total = tm.combined("+", tm.combined("*", chance, tm.ONE), total)
        chances = [*(tm.relation("≤", _ZERO, own) for own in self._chances.parts), tm.relation("=", total, tm.ONE)]
        certain = [PRINTER.text(goal.substituted(own)) for own in (*numbers, *signs)]
        certain = [*certain, f"Chances ({PRINTER.text(self._chances)} : List 𝕜)"]
        shown = anonymous([*map(goal.compare, (*numbers, *signs)), anonymous(list(map(goal.compare, chances)))])
        names = [f"certain{position}" for position in range(len(certain) - 1)]
        each = f"({' ∧ '.join(certain)}) ∧ {state[0]} ∧ {PRINTER.text(goal.past.written_out(pointwise))}"
        past, body = PRINTER.text(PAST), goal.text(anonymous([shown, state[1], proof]))
        tactics = [
            f"have each := always.mono (Q := fun {past} => {each}) (by",
            indented(f"rintro {past} {self._pattern}\n{body})"),
            f"have {anonymous([*names, 'chances'])} : {' ∧ '.join(certain)} := each.some fun _ h => h.1",
        ]

        proof, orders = f"{self._has_mean(excess)}.nonneg chances (each.mono fun _ h => h.2.2)", names[len(numbers) :]
        for _, fact in reversed(means):
            lemma = (
                f"less_equation ({proof})"
                if fact.claim.operation == "="
                else f"less_inequality ({proof}) {orders.pop()}"
            )
            proof = f"{lemma} {fact.proof}"
        return "\n".join(tactics), names[: len(numbers)], f"Lean.Grind.OrderedAdd.sub_nonneg_iff.mp ({proof})"

    def _has_mean(self, term: Term) -> str:
        """The proof that the term is the mean of itself with its means written out."""
        known = f"(ws := ({PRINTER.text(self._chances)} : List 𝕜)) (n := {PRINTER.text(self.goal.past.length)})"
        operation, _, parts, _ = term
        if not tm.has_mean(term):
            return f"(HasMean.const {known} ({PRINTER.text(term)} : 𝕜))"
        if operation == "mean":
            function = f"(fun {PRINTER.text(PAST)} => {PRINTER.text(parts[2])})"
            counts = f"{self.goal.past.ahead(term)} {PRINTER.argument(parts[1])}"
            return f"(HasMean.ahead {known} {counts} {function} (by omega))"
        if operation in _LINEAR:
            return f"(HasMean.{_LINEAR[operation]} {' '.join(map(self._has_mean, parts))})"
        is_first = parts[0].sort == SCALAR
        scaled, factor = parts if is_first else parts[::-1]
        assert factor.sort == NUMBER
        lemma = "div" if operation == "/" else "mulRight" if is_first else "mul"
        return f"(HasMean.{lemma} {self._has_mean(scaled)} {PRINTER.argument(factor)})"
