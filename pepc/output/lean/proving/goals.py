"""One goal of a proof, with its atoms, its lemmas and the range of its symbols."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from pepc.ir.algebra.symbolic import Field
from pepc.output.lean import terms as tm
from pepc.output.lean.lean_statement import Remark, Statement
from pepc.output.lean.proving.atom_forms import Space
from pepc.output.lean.proving.grounding import Grounded
from pepc.output.lean.proving.known_numbers import KnownNumbers, Limit
from pepc.output.lean.proving.outcomes import Past
from pepc.output.lean.proving.reflecting import Reflector
from pepc.output.lean.proving.regions import Region
from pepc.output.lean.proving.sums import Summer
from pepc.output.lean.proving.tactics import PRINTER, Script, local
from pepc.output.lean.terms import Term

Symbols = Mapping[Term, tuple[Limit | None, Limit | None]]


class Goal:
    def __init__(
        self, statement: Statement, script: Script, symbols: Symbols, values: Mapping[str, Term], encloses: bool = False
    ) -> None:
        """`values` has what the proof has put in place of further names, such as the horizon.

        With `encloses`, square roots are enclosed between rationals. Else they are symbols.
        """
        self.statement, self.script, self.symbols, self.values = statement, script, symbols, values
        self.space = Space(statement.blocks or 1, encloses and bool(statement.root_hypothesis))
        self.reflector = Reflector(self.space, Field())
        self.region = Region(self.reflector, script)
        self.numbers, self.summer = KnownNumbers(self.region, statement.root_hypothesis), Summer(self.region)
        self.past = Past()
        for term, limits in symbols.items():
            self.numbers.add_symbol(term)
            for side, limit in ((side, limit) for side, limit in enumerate(limits) if limit):
                self.numbers.limit(term, side, limit._replace(at=self.ground(limit.at).term))
        if statement.case:
            claim = self.ground(statement.case.claim)
            self.numbers.assume(claim.term.parts[1], f"({claim.from_written(local(statement.case.name))})")

    def inner(self) -> Goal:
        """For a lemma with atoms of its own."""
        inner = Goal(self.statement, self.script.inner(), self.symbols, self.values, self.space.has_roots)
        inner.numbers.definitions = self.numbers.definitions
        return inner

    def ground(self, term: Term, bound: Mapping[str, Term] | None = None) -> Grounded:
        written = self.substituted(term.replaced(bound) if bound else term)
        return Grounded(self.past.written_out(written) if self.statement.draws else written, self.numbers.rewritten)

    def substituted(self, term: Term) -> Term:
        return term.replaced(self.statement.definitions).replaced(self.values)

    def compare(self, claim: Term, bound: Mapping[str, Term] | None = None) -> str:
        """The proof of an order or an equation between known numbers."""
        grounded = self.ground(claim, bound)
        return f"({grounded.to_written(self.region.compare(grounded.term))})"

    def text(self, conclusion: str) -> str:
        """The tactics, up to the end."""
        statement, count = self.statement, self.statement.blocks or 1
        numbers, vectors = (_listed(list(atoms)) for atoms in (self.reflector.numbers, self.reflector.vectors))
        blocks = f"{local('block')}, {local(statement.blocks_hypothesis)}" if statement.blocks else "_, oneBlock"
        self.script.lines["A₀"] = f"let A₀ : Atoms 𝔼 {count} := ⟨{blocks},\n  {numbers},\n  {vectors}⟩"
        return self.script.text(conclusion)


def _listed(atoms: Sequence[Term]) -> str:
    return f"[{', '.join(map(PRINTER.text, atoms))}]"


def claim_of(statement: Statement, bound: Term) -> Term:
    return tm.relation("≤" if statement.maximize else "≥", statement.objective, bound)


def substitution(equation: str) -> str:
    """Removes the variable on the left. Lean removes that on the right, if there is one."""
    return f"obtain rfl := Eq.symm {equation}"


def introduction(statement: Statement) -> list[str]:
    """Takes the hypotheses, and puts each number's value in its place."""
    names = [local(item.name) for item in statement.given if not isinstance(item, Remark)]
    return [f"intro 𝕜 _ 𝔼 _ {' '.join(names)}", *(substitution(local(name)) for name in statement.defining)]
