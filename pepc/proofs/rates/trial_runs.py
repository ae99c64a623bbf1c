"""Runs that find out what an induction needs. Unlike the checker's, they note a failure and go on."""

import functools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from pepc.errors import LimitError, PepcError
from pepc.ir import formula as fm
from pepc.ir.algebra.symbolic import Interval, Symbolic
from pepc.ir.formula import Label
from pepc.ir.numbers import Number, tidy
from pepc.lowering.budget import Budget
from pepc.lowering.induction import syntax
from pepc.lowering.induction.obligations import ENTRY, EXIT, STEP, Boundary, Obligation
from pepc.lowering.induction.partial_names import Unbounded, Uncarried
from pepc.lowering.induction.scheme import Scheme
from pepc.lowering.induction.symbolic_arithmetic import SymbolicArithmetic
from pepc.lowering.induction.symbolic_machine import Setting, lowering
from pepc.lowering.induction.window import copied
from pepc.lowering.oracles import VectorTerm
from pepc.lowering.scope import Scope
from pepc.lowering.values import Function, Value
from pepc.proofs.identities.parameter_roots import roots_in
from pepc.spec import statements as st

_FAR_HORIZON = 10**6
_ROOT_BITS = 80
_LONGEST_VECTOR = 3


def named(scope: Scope) -> Iterator[tuple[str, str, Value]]:
    """Each stem, the text of an entry, and its value."""
    yield from ((name, name, value) for name, value in scope.plain.items())
    for name, table in scope.indexed.items():
        yield from ((name, str(Label(name, key)), value) for key, value in table.items())


class Explorer(Obligation):
    """Runs one branch of `choose`, by default the first."""

    def __init__(self, setting: Setting, scheme: Scheme, script: Sequence[int] = ()) -> None:
        super().__init__(setting, Budget(setting.limits), script, scheme)
        self.missed: list[PepcError] = []
        """What kept an assumption about the end of the run from being stated."""
        self.unshown: set[str] = set()
        """The terms that could not be evaluated, and the zeros that are none."""

    def explore(self, obligation: str, remainder: int = 0) -> "Explorer":
        with lowering(self.setting):
            {ENTRY: self.run_entry, STEP: self.run_step, EXIT: lambda: self.run_exit(remainder)}[obligation]()
        return self

    @property
    def size(self) -> tuple[int, ...]:
        taken = sum(own.handed_out for oracle in self.ledger.oracles for own in oracle.evaluations)
        return len(self.ledger.space.vectors), taken, len(self.unshown), len(self._chosen)

    @property
    def on_credit(self) -> set[str]:
        """The terms that speak of an evaluation which the run has not made."""
        taken = (pair for after in self.afters for pair in zip(self.scheme.terms, after.taken))
        return {text for text, evaluations in taken if any(own.credit for own in evaluations)}

    def functions(self) -> Iterator[tuple[str, Function]]:
        """Those that were declared before the loop, each with its name."""
        for _, text, value in named(self.origin):
            if isinstance(value, Function) and value.formula.operation == "name" and str(value.formula.datum) == text:
                yield text, value
        for function, oracle in self.ledger.conjugates.items():
            conjugate = Function(((oracle, 1),), False, oracle.name)
            texts = {value: text for _, text, value in named(self.origin) if isinstance(value, Function)}
            if conjugate in texts or function in texts:
                yield f"conjugate({texts[function]})" if function in texts else texts[conjugate], conjugate

    def loop_name(self) -> str:
        with lowering(self.setting):
            self._begin(Interval(_FAR_HORIZON, None))
        return self.loop.name

    def run_Assume(self, statement: st.Assume, scopes: list[Scope]) -> None:
        try:
            super().run_Assume(statement, scopes)
        except (Uncarried, Unbounded) as error:
            rebound = {name for name, indices in syntax.bindings([self.loop]) if not indices} - {self.loop.name}
            if any(statement is other for other in self.after) and statement.claim.names() & {
                self.scheme.horizon,
                *rebound,
            }:
                self.missed.append(error)
            raise

    def read(self, text: str, view: Scope) -> Value:
        try:
            return super().read(text, view)
        except LimitError:
            raise
        except PepcError:
            self.unshown.add(text)
            return 0

    def _refuse_zero(self, text: str, boundary: Value) -> None:
        self.unshown.add(text)

    def in_counter(self, value: Number, shift: int) -> str | None:
        """A number of this run, as text for a boundary that lies `shift` further. None if it holds the state."""
        if not isinstance(value, Symbolic):
            return str(value)
        own = Symbolic(self.field, self.field.context.gen(self.index.position), self.field.one)
        allowed = {own.position}.union(*(s.positions for s in self.symbols.values() if isinstance(s, Symbolic)))
        parameters = allowed - {own.position}
        allowed |= {root.position for root in roots_in(self.field) if root.reached() - {root.position} <= parameters}
        if any(self.field.generators[position].varies for position in value.positions - allowed):
            return None
        return str(value.substituted({own.position: self._counter - shift - (self.index - own)}, self.field))

    @functools.cached_property
    def _counter(self) -> Symbolic:
        return self.field.symbol(fm.name(self.scheme.counter), Interval(_FAR_HORIZON, None))

    def _reached(self, scope: Scope, boundary: Value) -> Boundary:
        self.last_scope = scope
        return super()._reached(scope, boundary)


class Sketch(Explorer):
    """Shows which points and values a run has. It may lack the inequalities of classes, so it gives no model."""

    def run_Forall(self, statement: st.Forall, scopes: list[Scope]) -> None:
        subject = self._subject(scopes[0], "forall")
        key, before = ("only states rows", statement.span, self.ledger.oracles.index(subject)), self.size
        may_matter = self.setting.program.means or self.ledger.conjugates or not subject.membership.bundled
        if may_matter or key not in self.setting.memo:
            templates = len(self.ledger.templates)
            super().run_Forall(statement, scopes)
            if len(self.ledger.templates) > templates and self.size == before:
                self.setting.memo[key] = True


def explored(
    setting: Setting, scheme: Scheme, obligation: str, remainder: int = 0, fresh: Explorer | None = None
) -> Explorer:
    """Its first branch. One run serves all who ask, until a read has added to it. Then `fresh` runs, or a sketch."""
    key = "explored", scheme, obligation, remainder, type(fresh) if fresh else Sketch
    run, size = setting.memo.get(key, (None, None))
    if run is None or run.size != size:
        run = (fresh or Sketch(setting, scheme)).explore(obligation, remainder)
        setting.memo[key] = run, run.size
    return run


class RoughArithmetic(SymbolicArithmetic):
    """A recursion may nest more roots than a field holds."""

    def sqrt(self, value: Number) -> Number:
        if isinstance(value, Symbolic) or not isinstance(value, int | Fraction) or value < 0:
            return super().sqrt(value)
        exact = Fraction(math.isqrt(value.numerator), math.isqrt(value.denominator))
        return tidy(exact if exact**2 == value else Fraction(math.isqrt(int(value * 4**_ROOT_BITS)), 2**_ROOT_BITS))


class Trial(Obligation):
    """Follows one outcome from the start, to see what the state holds. It keeps no long number or vector."""

    def __init__(self, setting: Setting, scheme: Scheme) -> None:
        super().__init__(setting, Budget(setting.limits), (), scheme, arithmetic=RoughArithmetic)

    def run_Sample(self, statement: st.Sample, scopes: list[Scope]) -> list[Scope]:
        first, self.outcomes = super().run_Sample(statement, scopes)[0], 1
        first.probability = 1
        return [first]

    def bind(self, target: st.Target, value: Value, scope: Scope, fresh: bool = False) -> Value:
        if isinstance(value, VectorTerm) and len(value.vector.terms) > _LONGEST_VECTOR:
            space = self.ledger.space
            value = VectorTerm(space.new_vector(value.formula, None, space.all_blocks()), value.formula)
        is_long = isinstance(value, Fraction) and value.denominator.bit_length() >= _ROOT_BITS - 16
        return super().bind(target, tidy(Fraction(float(value))) if is_long else value, scope, fresh)

    def states(self) -> Iterator[Sequence[Value]]:
        """At each boundary in turn."""
        self._begin(Interval(_FAR_HORIZON, None))
        scopes, since, until = [copied(self.origin)], None, self.scheme.first
        while True:
            scopes = self._iterated(scopes, since, until)
            yield [self._held(scopes[0], *self.place(slot, until)) for slot in self.scheme.state]
            since, until = until, until + self.scheme.stride
