"""A spec whose parameters are symbols, each with its range."""

import functools
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

from pepc.errors import PepcError, Source, Span
from pepc.ir import formula as fm
from pepc.ir.algebra.symbolic import Interval, Symbolic, is_nonnegative_where
from pepc.ir.model import Model
from pepc.ir.numbers import Number, Undecidable, ball_precision
from pepc.ir.vectors import Scalar
from pepc.limits import Limits, within_stack
from pepc.lowering.branches import next_script, parsed_overrides
from pepc.lowering.budget import Budget
from pepc.lowering.domain import NumberDomain
from pepc.lowering.freezing import Freezer
from pepc.lowering.induction.own_definitions import WatchingMachine
from pepc.lowering.induction.symbolic_arithmetic import SymbolicArithmetic
from pepc.lowering.induction.symbolic_builtins import SymbolicBuiltins
from pepc.lowering.induction.syntax import called, written
from pepc.lowering.interpreter import Override
from pepc.lowering.scope import Scope
from pepc.lowering.values import ScalarTerm, Value, as_number
from pepc.spec import expressions as ex
from pepc.spec import statements as st
from pepc.spec.parameters import declaration
from pepc.spec.parser import parse_expression

SYMBOLIC = NumberDomain(SymbolicArithmetic, SymbolicBuiltins)


class Range(NamedTuple):
    """Its ends are expressions, perhaps in earlier parameters; None is infinite. Equal ends mean that one value."""

    low: str | None
    high: str | None
    has_low: bool = True
    has_high: bool = True

    @property
    def is_point(self) -> bool:
        return self.low is not None and self.low == self.high


class Setting:
    """A spec, with an expression for some parameters and a range for others."""

    def __init__(
        self,
        program: st.Program,
        overrides: Mapping[str, str],
        ranges: Mapping[str, Range],
        limits: Limits,
        where: str | None = None,
    ) -> None:
        """The spec must run on all of the ranges, but a proof needs its signs only where `where` is positive."""
        self.where = where
        self.program, self.overrides, self.ranges, self.limits = program, overrides, ranges, limits
        self.given = parsed_overrides(program, overrides, limits)
        self._parsed: dict[str, ex.Step] = {}
        self.memo: dict[Hashable, Any] = {}
        """What a search has found out about it. The checker reads none of that."""
        for name in ranges:
            declaration(program, name)
            if name in self.given:
                raise PepcError(f"{name} has both a value and a range")

    def parsed(self, text: str) -> ex.Step:
        if text not in self._parsed:
            self.limits.enforce("file_size", len(text), "an expression is too long")
            self._parsed[text] = parse_expression(Source("<expression>", text), self.limits)
        return self._parsed[text]


class SymbolicMachine(WatchingMachine):
    """Runs one branch."""

    arithmetic: SymbolicArithmetic

    def __init__(
        self, setting: Setting, budget: Budget, script: Sequence[int], domain: NumberDomain = SYMBOLIC
    ) -> None:
        self.given: dict[str, Override] = dict(setting.given)
        super().__init__(budget, self.given, script, domain)
        self.setting, self.field = setting, self.arithmetic.field
        self.symbols: dict[str, Value] = {}
        """The parameters that range. These are all the names that a bound or a range may hold."""
        self.final_scopes: list[Scope] = []
        """Once the last statement of the spec has run."""
        for name, span in setting.ranges.items():
            interval = self.interval(span)
            self.define(name, interval.low if span.is_point else self.field.symbol(fm.name(name), interval))
        if setting.program.means:
            self.read_by_means()

    def read_by_means(self) -> None:
        from pepc.lowering.means.layering import read_by_means  # Most checks of a proof need not load it.

        read_by_means(self, self.setting.program, merges=False)

    def define(self, name: str, value: Value) -> None:
        self.symbols[name], self.given[name] = value, lambda evaluate: value
        self.builtins.has_symbols |= isinstance(value, Symbolic) and value.varies

    def number(self, text: str, scope: Scope | None = None) -> Number:
        """The value of an expression, by default in the symbols alone. It runs no step and evaluates no function."""
        node = self.setting.parsed(text)
        if forbidden := called(node) - OF_NUMBERS or node.names() & OF_NUMBERS & (scope.names() if scope else set()):
            raise PepcError(f"{min(forbidden)} is no function of numbers here", node.span)
        return self.evaluate_as(node, scope or Scope(plain=dict(self.symbols)), as_number, "this")

    @functools.cached_property
    def condition(self) -> Symbolic | None:
        if (where := self.setting.where) is None:
            return None
        value, names = self.number(where), self.setting.parsed(where).names() - OF_NUMBERS
        if not names <= self.setting.ranges.keys() or not isinstance(value, Symbolic) or not value.varies:
            raise PepcError("the condition of a part must depend on parameters that range, and on nothing else")
        self.field.conjugated(value.top)  # It refuses a number that may be zero on more than a thin set.
        return value

    def is_nonnegative(self, value: Number) -> bool:
        """As far as a proof needs it."""
        return is_nonnegative_where(value, self.condition)

    def bound(self, text: str) -> Number:
        self.builtins.condition = self.condition
        try:
            return self.number(text)
        finally:
            self.builtins.condition = None

    def final_number(self, text: str) -> Number:
        """With the names as they are at the end of the spec, but for those that range. No draw may change it."""
        node, values = self.setting.parsed(text), set()
        unbound = node.names() - (OF_NUMBERS - written(self.setting.program.body)) - self.symbols.keys()
        if "pi" in unbound:  # A theorem says that it has its usual meaning outside the method.
            raise PepcError("pi is no name for a number of the run", node.span)
        if (means := self.setting.program.means) and means.scales:
            from pepc.lowering.means.rescaling import require_rescaling

            require_rescaling(self.setting.program._replace(claim=node), means.scales)
        for scope in self.final_scopes:
            for name in unbound - scope.names():
                raise PepcError(f"{name} is not known at the end of the run", node.span)
            values.add(self.number(text, Scope(scope, None, dict(self.symbols))))
        if len(values) != 1:
            raise PepcError("this number differs between the outcomes of sample", node.span)
        return values.pop()

    def interval(self, span: Range, scope: Scope | None = None) -> Interval:
        low, high = (None if end is None else self.number(end, scope) for end in span[:2])
        return Interval(low, high, span.has_low and low is not None, span.has_high and high is not None)

    def objective(self) -> tuple[bool, Scalar]:
        if self.ledger.objective is None:
            raise PepcError("the objective is missing: add a line such as maximize f(x[N]) - f(xs)")
        return self.ledger.objective[0], self.ledger.objective[1].scalar

    def model(self, goal: Scalar) -> Model:
        """The problem of maximizing `goal`. The classes must be closed."""
        picks = tuple(pick for _, _, pick in self.picks)
        return Freezer(self.ledger).model(True, ScalarTerm(goal, fm.number(0)), picks, simplify=False)


OF_NUMBERS = frozenset(("sqrt", "exp", "log", "sin", "cos", "min", "max"))
Runner = TypeVar("Runner", bound=SymbolicMachine)


@contextmanager
def lowering(setting: Setting) -> Iterator[None]:
    """Whatever cannot be decided becomes an error with a place."""
    end = len(setting.program.source.text.rstrip())
    span = Span(setting.program.source, end, end)
    try:
        with ball_precision(), within_stack(span):
            yield
    except Undecidable as error:
        raise PepcError(f"this cannot be decided exactly: {error}") from None


def origin_of(error: BaseException) -> Undecidable | None:
    """The open question that an error reports, if it is one."""
    while not isinstance(error, Undecidable):
        if error.__context__ is None:
            return None
        error = error.__context__
    return error


def each_branch(setting: Setting, run: Callable[[Budget, list[int]], Runner]) -> list[Runner]:
    """One finished machine for each branch of `choose`."""
    budget, machines, script = Budget(setting.limits), [], list[int]()
    with lowering(setting):
        while True:
            machines.append(run(budget, script))
            setting.limits.enforce("branches", len(machines), f"choose gives {len(machines)} branches or more")
            if not (script := next_script(machines[-1])):
                return machines


def whole_runs(
    setting: Setting, values: Mapping[str, int] | None = None, may_withhold: bool = False
) -> list[SymbolicMachine]:
    """The spec as it stands, with `values` for some more parameters."""

    def run(budget: Budget, script: list[int]) -> SymbolicMachine:
        machine = SymbolicMachine(setting, budget, script)
        machine.may_withhold = may_withhold
        for name, value in (values or {}).items():
            machine.define(name, value)
        machine.final_scopes = machine.run(setting.program.body, [Scope()])
        machine.objective()
        machine.close_classes()
        return machine

    return each_branch(setting, run)
