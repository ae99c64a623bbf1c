"""One goal of a proof, with its atoms, its lemmas and the range of its symbols."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from pepc.ir import formula as fm
from pepc.ir.algebra.symbolic import Field, Interval
from pepc.output.lean import terms as tm
from pepc.output.lean.lean_statement import Remark, Statement
from pepc.output.lean.proving.atom_forms import Space
from pepc.output.lean.proving.grounding import Grounded
from pepc.output.lean.proving.reflecting import Reflector
from pepc.output.lean.proving.signs import End, Signs
from pepc.output.lean.proving.sums import Summer
from pepc.output.lean.proving.tactics import DECIDED, PRINTER, Script, local
from pepc.output.lean.terms import NotCovered, Term


class Limit(NamedTuple):
    """What a hypothesis says of a symbol."""

    at: Term
    strict: bool
    proof: str


Symbols = Mapping[Term, tuple[Limit | None, Limit | None]]


class Goal:
    def __init__(self, statement: Statement, script: Script, symbols: Symbols, values: Mapping[str, Term]) -> None:
        """`values` has what the proof has put in place of further names, such as the horizon."""
        self.statement, self.script, self.symbols, self.values = statement, script, symbols, values
        field = Field()
        numbers = {
            term: field.symbol(fm.name(PRINTER.text(term).replace("'", "")), Interval(0, None)) for term in symbols
        }
        self.space = Space(statement.blocks or 1, numbers, bool(statement.root_hypothesis))
        self.reflector = Reflector(self.space, field)
        box = tuple((self._end(term, low, 1), self._end(term, high, -1)) for term, (low, high) in symbols.items())
        self.summer = Summer(Signs(self.reflector, script, box, {}))

    def inner(self) -> Goal:
        """For a lemma with atoms of its own."""
        return Goal(self.statement, self.script.inner(), self.symbols, self.values)

    def _end(self, symbol: Term, limit: Limit | None, direction: int) -> End | None:
        if limit is None:
            return None
        at = self.space.number(end := self.ground(limit.at).term)
        if not isinstance(at, int | Fraction):
            raise NotCovered("a range whose ends depend on other parameters")
        sides = " ".join(self.reflector.number(side).text for side in (end, symbol)[::direction])
        distance = self.reflector.poly((self.space.number(symbol) - at) * direction)
        proof = f"Sign.{'ofLt' if limit.strict else 'ofLe'} A₀ {sides} {distance} ({limit.proof}) {DECIDED}"
        return End(Fraction(at), limit.strict, self.script.have(proof, "s"))

    def ground(self, term: Term, bound: Mapping[str, Term] | None = None) -> Grounded:
        return Grounded(self.substituted(term.replaced(bound) if bound else term))

    def substituted(self, term: Term) -> Term:
        return term.replaced(self.statement.definitions).replaced(self.values)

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
