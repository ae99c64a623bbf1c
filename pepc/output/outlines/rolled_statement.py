"""A theorem at one horizon, stated from its spec as a general one is: by means, or with constants that scale."""

from collections.abc import Iterator
from decimal import Decimal

from pepc.checker.finite_theorem import Theorem
from pepc.checker.general.general_theorem import Claim, GeneralTheorem
from pepc.checker.general.listed_method import bound_names, listed_method
from pepc.checker.passages import conclusion, shown_bound
from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.lowering.induction.symbolic_machine import Setting
from pepc.lowering.lowered_spec import Spec
from pepc.output.document import Display, Inline, Part
from pepc.output.outlines.general_notation import PaperNotation, SpecNotation
from pepc.output.outlines.general_statement import quantified
from pepc.output.outlines.scaled_statement import scaled_theorem
from pepc.output.outlines.wording import paragraph, relation
from pepc.output.typesetting.display_formulas import labels, listed
from pepc.proofs.finite.argument import Argument
from pepc.spec import statements as st


class _OneBound(PaperNotation):
    """Its bound is a number, which is rounded to the safe side."""

    def __init__(self, finite: Theorem, rolled: GeneralTheorem, setting: Setting) -> None:
        super().__init__(rolled, setting, finite.members)
        self._finite = finite

    def claim(self, bound: str) -> Formula:
        return conclusion(self.objective(), self._finite.bound, self._finite.maximize)[0]


class RolledStatement:
    def __init__(self, argument: Argument) -> None:
        self.finite, spec = argument.theorem, argument.spec
        self.setting = Setting(spec.program, spec.overrides, {}, spec.limits)
        self.rolled = _rolled(self.finite, spec)
        self.scaled = scaled_theorem(self.rolled, self.setting) if argument.verified else None
        self.symbols = self.scaled.spec.values.keys() if self.scaled else frozenset[str]()

    def notation(self) -> PaperNotation | None:
        """None where only the run can state the theorem."""
        scaled, members = self.scaled, self.finite.members
        if scaled and (self.finite.listing or self._has_the_names_of_the_run()):
            notation = PaperNotation(scaled.theorem, scaled.setting, members, scaled.spec.free_list)
            notation.remark = conclusion(notation.objective(), self.finite.bound, self.finite.maximize)[1]
            if notation.method or self.finite.listing:
                return notation
        return _OneBound(self.finite, self.rolled, self.setting) if self.finite.listing else None

    def _has_the_names_of_the_run(self) -> bool:
        body = self.setting.program.body
        if any(
            isinstance(own, st.Sample | st.Choose | st.StepDefinition | st.ClassDefinition) for own in st.walk(body)
        ):
            return False
        named = {label.name for clause in self.finite.common for own in clause.introduces for label in labels(own)}
        return named <= {*bound_names(body)}

    def corollary(self, typeset: bool) -> Iterator[Part]:
        """It follows a statement with numbers."""
        if not (scaled := self.scaled):
            return
        kind = PaperNotation if typeset else SpecNotation
        notation = kind(scaled.theorem, scaled.setting, self.finite.members, scaled.spec.free_list)
        (claim,), given = scaled.theorem.pieces, self.rolled.params
        tied = {name: text for name, text in scaled.spec.params.items() if given.get(name) != text}
        changes: list[Inline] = [relation(fm.name(name), "=", notation.math(text)) for name, text in tied.items()]
        changes += map(notation.math, scaled.spec.conditions)
        changed = (", with ", *listed([(own,) for own in changes], " and "), ",") if changes else ()
        yield paragraph(
            "By scaling, for all ",
            *quantified(notation, claim),
            ", the method as its spec writes it",
            *changed,
            " has the bound",
        )
        yield Display((notation.math(claim.bound),))


def _rolled(theorem: Theorem, spec: Spec) -> GeneralTheorem:
    listing = theorem.listing or listed_method(spec.program, spec.overrides, spec.limits)
    shown = shown_bound(theorem.bound, theorem.maximize).datum
    return GeneralTheorem(
        name=theorem.name,
        spec=theorem.spec,
        params=listing.overrides,
        method=listing.lines,
        maximize=theorem.maximize,
        objective=listing.objective,
        horizon=None,
        pieces=(Claim({}, f"{shown:f}" if isinstance(shown, Decimal) else str(shown)),),
        only_necessary=theorem.only_necessary,
        has_own_classes=False,
        rebound=(),
        names_objective=listing.names_objective,
        moments=theorem.moments,
        randomness=listing.randomness,
    )
