"""The expressions of a general certificate as formulas: as the spec has them, or as a paper does."""

from contextlib import AbstractContextManager, nullcontext, suppress

from pepc.checker.general.general_format import Ranges
from pepc.checker.general.general_theorem import GeneralTheorem
from pepc.checker.general.listed_method import given_values
from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.numbers import Number
from pepc.ir.statement import Member
from pepc.lowering.builtins import NAMES
from pepc.lowering.induction.obligations import Obligation
from pepc.lowering.induction.symbolic_machine import Range, Setting, SymbolicMachine
from pepc.output.document import Code, Inline
from pepc.output.outlines.wording import relation
from pepc.output.typesetting.display_formulas import entry, scripted, spelled_out
from pepc.output.typesetting.expression_formulas import formula_of_text
from pepc.output.typesetting.means_notation import TypesetMeans, as_family
from pepc.output.typesetting.method_prose import members_of
from pepc.output.typesetting.paper_expressions import NoNotation, PaperExpressions
from pepc.output.typesetting.random_method import RandomMethod, Table
from pepc.output.typesetting.rolled_method import FreeList, Method, Rebound
from pepc.spec import library
from pepc.spec import statements as st


def is_whole_line(span: Range) -> bool:
    return span.low is None and span.high is None


class SpecNotation:
    method: Method | None = None
    """The method in the notation of a paper. Without one, the statement lists the spec."""
    remark = ""
    """It follows the claim."""

    def __init__(
        self, theorem: GeneralTheorem, setting: Setting, members: tuple[Member, ...], free_list: FreeList | None = None
    ) -> None:
        self.theorem, self.setting, self.members, self.free_list = theorem, setting, members, free_list

    def math(self, text: str) -> Formula:
        return formula_of_text(text, self.setting.limits)

    def quoted(self, text: str) -> Inline:
        return Code(" ".join(text.split()))

    def objective(self) -> Formula:
        return self.math(self.theorem.objective)

    def claim(self, bound: str) -> Formula:
        return relation(self.objective(), "<=" if self.theorem.maximize else ">=", self.math(bound))

    def interval(self, name: Formula, span: Range) -> Formula:
        if span.is_point:
            return relation(name, "=", self.math(str(span.low)))
        if span.high is None:
            return relation(name, ">=" if span.has_low else ">", self.math(str(span.low)))
        start = name if span.low is None else relation(self.math(span.low), "<=" if span.has_low else "<", name)
        return relation(start, "<=" if span.has_high else "<", self.math(span.high))

    def condition(self, where: str) -> Formula:
        return relation(self.math(where), ">", self.math("0"))

    def conditions(self, ranges: Ranges) -> list[tuple[Inline, ...]]:
        """A count comes last, so that its words are not taken for those of the others."""
        whole = self.theorem.whole
        reals: list[tuple[Inline, ...]] = [
            ("real ", fm.name(name)) if is_whole_line(span) else (self.interval(fm.name(name), span),)
            for name, span in ranges.items()
            if name not in whole
        ]
        return reals + [
            (_whole_words(ranges[name]), self.interval(fm.name(name), ranges[name])) for name in whole if name in ranges
        ]

    def at_boundary(self, step: Obligation) -> AbstractContextManager:
        """Inside it, a name that the loop binds again stands for its latest value, as it does in a potential."""
        return nullcontext()

    def as_stated(self, run: SymbolicMachine, formula: Formula) -> Formula:
        """A formula of a run, in the names of the statement."""
        return formula

    def typeset_means(self) -> TypesetMeans | None:
        return None


class PaperNotation(SpecNotation):
    def __init__(
        self, theorem: GeneralTheorem, setting: Setting, members: tuple[Member, ...], free_list: FreeList | None = None
    ) -> None:
        self.method = _rolled_method(theorem, setting, free_list)
        own = members_of(self.method) if self.method else []
        others = (member for member in map(as_family, members) if member.name not in {each.name for each in own})
        super().__init__(theorem, setting, (*own, *others), free_list)
        self._expressions = PaperExpressions()
        self._expressions.functions = {member.name.datum.name for member in self.members if member.name.datum}

    def math(self, text: str) -> Formula:
        try:
            return self._expressions(self.setting.parsed(text))
        except NoNotation:
            return super().math(text)

    def quoted(self, text: str) -> Inline:
        return self.math(text) if self.method and not self.method.rebound else super().quoted(text)

    def objective(self) -> Formula:
        objective = self.method.objective if self.method else self._listed_objective()
        return objective or super().objective()

    def _listed_objective(self) -> Formula | None:
        """In the words of the listing, if a paper would take a name of the spec for a step or an operation."""
        statements = st.walk(self.setting.program.body)
        own = {part.name for part in statements if isinstance(part, st.Target | st.StepDefinition)}
        used = self.setting.parsed(self.theorem.objective).names()
        return fm.literal(self.theorem.objective) if own & used & {*NAMES, *library.names(), "pi"} else None

    def at_boundary(self, step: Obligation) -> AbstractContextManager:
        last_pass = _next_pass(step) - 1
        latest = {name: entry(name, fm.number(last_pass + own.lead)) for name, own in self._rebound(step).items()}
        self._expressions.passes = dict.fromkeys(self._tables, fm.number(_next_pass(step)))
        return self._expressions.scope(latest)

    def as_stated(self, run: SymbolicMachine | None, formula: Formula) -> Formula:
        """With no `run`, it is of the whole method at one horizon."""
        return self._with_passes(spelled_out(formula).rewritten(lambda part: self._indexed(run, part)), run)

    @property
    def _tables(self) -> dict[str, Table]:
        return self.method.tables if isinstance(self.method, RandomMethod) else {}

    def _with_passes(self, formula: Formula, run: SymbolicMachine | None) -> Formula:
        """A run counts the values of a table. The statement has the pass for a superscript."""

        def counted(part: Formula) -> Formula | None:
            if part.operation == "scripted":
                return part
            if part.operation != "name" or not (table := self._tables.get(part.datum.name)):
                return None
            count = max(part.datum.version, 1) - 1
            index: Number = table.first + count
            if count and isinstance(run, Obligation) and hasattr(run, "before"):
                is_held = any(slot.name.partition("[")[0] == part.datum.name for slot in run.scheme.state)
                index = _next_pass(run) + count - is_held
            return scripted(fm.name(part.datum._replace(version=0)), high=fm.number(index))

        return formula.rewritten(counted) if self._tables else formula

    def typeset_means(self) -> TypesetMeans:
        letter = self.method.noise_letter if isinstance(self.method, RandomMethod) else None
        return TypesetMeans(self.setting.limits, letter)

    def _rebound(self, run: SymbolicMachine | None) -> dict[str, Rebound]:
        found = self.method.rebound if self.method else {}
        loop = run.loop if isinstance(run, Obligation) else None
        return {name: own for name, own in found.items() if loop is None or own.loop is loop}

    def _indexed(self, run: SymbolicMachine | None, part: Formula) -> Formula | None:
        """A run counts the values of a name that is bound again. The statement has an index for them."""
        if part.operation != "name" or part.datum.indices or not (own := self._rebound(run).get(part.datum.name)):
            return None
        count = max(part.datum.version, 1) - 1
        index: Number = own.first + count
        if isinstance(run, Obligation) and hasattr(run, "before"):
            held = next((slot.kind for slot in run.scheme.state if slot.name == part.datum.name), None)
            if held == "number":
                count = own.lead  # It is a symbol, which has no count.
            if count >= own.lead:
                index = _next_pass(run) + (count - 1 if held else count)
        return fm.name(part.datum._replace(indices=(index,), version=0))


def _whole_words(span: Range) -> str:
    return "" if span.is_point and str(span.low).isdigit() else "whole numbers "


def _rolled_method(theorem: GeneralTheorem, setting: Setting, free_list: FreeList | None) -> Method | None:
    if theorem.rebound or theorem.shadowed:
        return None
    horizon = [theorem.horizon.name] if theorem.horizon else []
    given = given_values(setting.program, theorem.params, setting.limits)
    for kind in (RandomMethod,) if theorem.moments else (Method, RandomMethod):
        with suppress(NoNotation):
            method = kind(setting.program, given, [*horizon, *theorem.pieces[0].ranges], theorem.horizon, free_list)
            # Only a proof by means counts the values of a table as the statement does.
            if theorem.moments or not (isinstance(method, RandomMethod) and method.tables):
                return method
    return None


def _next_pass(run: Obligation) -> Number:
    """The index of the first pass after the boundary."""
    return run.cut(run.end, run.index) + 1
