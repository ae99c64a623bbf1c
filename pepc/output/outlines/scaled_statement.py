"""A theorem with symbols for the constants that only scale, and the sentence that takes its proof back to numbers."""

import re
from typing import NamedTuple

from pepc.checker.general.general_theorem import GeneralTheorem
from pepc.checker.general.listed_method import listed_method
from pepc.ir import formula as fm
from pepc.lowering.induction.symbolic_machine import Setting
from pepc.output.document import Inline, Paragraph
from pepc.output.outlines.general_statement import stated_claims
from pepc.output.outlines.wording import paragraph, relation
from pepc.output.scaling.scaled_spec import ScaledSpec, scaled_spec
from pepc.output.typesetting.display_formulas import listed

_OPENING = re.compile(r"^(?:For|The|Not?|By|It) ")


class ScaledTheorem(NamedTuple):
    theorem: GeneralTheorem
    setting: Setting
    spec: ScaledSpec

    def in_its_units(self, notes: tuple[str, ...]) -> tuple[str, ...]:
        """Notes come from the search, so their numbers are those of the spec as it was proven."""
        values = ", ".join(f"{name} = {value}" for name, value in self.spec.values.items())
        return tuple(
            f"With {values}: {_OPENING.sub(lambda word: word[0].lower(), note)}"
            if values and any(map(str.isdigit, note)) and (self.spec.scales_ranges or "bound" in note)
            else note
            for note in notes
        )

    def reduction(self) -> Paragraph:
        """It opens the proof."""
        values: list[tuple[Inline, ...]] = [
            (relation(fm.name(name), "=", fm.number(value)),) for name, value in self.spec.values.items()
        ]
        if free := self.spec.free_list:
            values.append(("all entries of ", fm.name(free.name), " to be 1"))
        return paragraph(f"By scaling{' each block' if free else ''}, we may take ", *listed(values, " and "), ".")


def scaled_theorem(theorem: GeneralTheorem, setting: Setting) -> ScaledTheorem | None:
    if theorem.rebound or theorem.shadowed:
        return None
    horizon, limits = theorem.horizon and theorem.horizon.name, setting.limits
    if not (spec := scaled_spec(setting.program, theorem.params, limits, horizon, stated_claims(theorem))):
        return None
    free = [spec.free_list.name] if spec.free_list else []
    ranging = [*([horizon] if horizon else []), *spec.claims[0].ranges, *free]
    method = listed_method(spec.program, spec.params, limits, ranging)
    scaled = theorem._replace(params=spec.params, method=method.lines, pieces=spec.claims)
    return ScaledTheorem(scaled, Setting(spec.program, spec.params, {}, limits), spec)
