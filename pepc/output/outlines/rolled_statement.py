"""The typeset statement of a bound by means at one horizon. It comes from the spec, as that of a general theorem."""

from pepc.checker.finite_theorem import Theorem
from pepc.checker.general.general_theorem import Claim, GeneralTheorem
from pepc.checker.general.listed_method import ListedMethod
from pepc.checker.passages import conclusion
from pepc.ir.formula import Formula
from pepc.lowering.induction.symbolic_machine import Setting
from pepc.output.outlines.general_notation import PaperNotation


class _OneBound(PaperNotation):
    """Its bound is a number, which is rounded to the safe side."""

    def __init__(self, finite: Theorem, rolled: GeneralTheorem, setting: Setting) -> None:
        super().__init__(rolled, setting, finite.members)
        self._finite = finite

    def claim(self, bound: str) -> Formula:
        return conclusion(self.objective(), self._finite.bound, self._finite.maximize)[0]


def rolled_notation(theorem: Theorem, listing: ListedMethod) -> PaperNotation:
    rolled = GeneralTheorem(
        name=theorem.name,
        spec=theorem.spec,
        params=listing.overrides,
        method=listing.lines,
        maximize=theorem.maximize,
        objective=listing.objective,
        horizon=None,
        pieces=(Claim({}, str(theorem.bound)),),
        only_necessary=theorem.only_necessary,
        has_own_classes=False,
        rebound=(),
        names_objective=listing.names_objective,
        moments=True,
        randomness=listing.randomness,
    )
    return _OneBound(theorem, rolled, Setting(listing.program, listing.overrides, {}, listing.limits))
