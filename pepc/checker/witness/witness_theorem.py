"""What a witness certificate claims."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from pepc.checker.finite_theorem import Theorem, theorem_of
from pepc.checker.passages import Passage, Wording, conclusion, plain_text
from pepc.ir.model import Model
from pepc.lowering.lowered_spec import Spec


class Attainment(NamedTuple):
    """In some dimension, some run of the spec on members of its classes reaches the bound."""

    name: str
    spec: str
    """The text of the spec."""
    params: dict[str, str]
    maximize: bool
    """The sense of the spec. Under `maximize`, the worst case is at least the bound."""
    bound: Fraction
    picks: tuple[str, ...]
    trusted: tuple[str, ...]
    """The spec's own classes. That their conditions are sufficient is its word, and was not checked."""
    setting: Theorem
    """The hypotheses of the branch, as a theorem about all runs has them."""

    @property
    def only_necessary(self) -> tuple[str, ...]:
        """None: the members are true ones."""
        return ()

    def __str__(self) -> str:
        return self.text(full=False)

    def passages(self, full: bool) -> Iterator[Passage]:
        return _Existence(full).passages(self)

    def text(self, full: bool = False) -> str:
        """The statement as plain text. Without `full`, a long one is abridged."""
        return plain_text(self.name, [*self.setting.settings, *self.picks], self.passages(full))


class _Existence(Wording):
    def passages(self, attainment: Attainment) -> Iterator[Passage]:
        setting = attainment.setting
        space = "some dimension" if setting.blocks == 1 else f"{setting.blocks} orthogonal blocks of some dimensions"
        groups = dict(self._groups(setting.common))
        yield self._passage((f"In a space of {space}, there are",), groups.get("take any", []))
        if "let" in groups:
            yield self._passage(("that give",), groups["let"])
        if "suppose" in groups:
            yield self._passage(("and meet" if "let" in groups else "that meet",), groups["suppose"])
        claim, remark = conclusion(self.shortened(setting.objective), attainment.bound, not attainment.maximize)
        yield Passage(("for which",), (claim,), remark)
        if any(member.is_set_valued for member in setting.members):
            yield Passage(("Where a subgradient or an image is not unique, some choice of it is meant.",))
        if attainment.trusted:
            names = " and ".join(attainment.trusted)
            yield Passage((f"This takes the spec's word that the conditions of {names} are sufficient.",))
        if self.is_abridged:
            yield Passage(("This statement is abridged: pepc verify, or text(full=True), gives all of it.",))


def attainment_of(spec: Spec, model: Model, bound: Fraction) -> Attainment:
    setting = theorem_of(spec, bound, [model])
    own = dict.fromkeys(o.membership.partition("(")[0] for o in model.oracles if o.samples and o.is_own)
    return Attainment(
        setting.name, setting.spec, setting.params, spec.maximize, bound, model.picks, tuple(own), setting
    )
