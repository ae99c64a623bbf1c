"""A spec with its parameters, parsed and lowered. All that follows starts from this, the checker of proofs too."""

from collections.abc import Mapping, Sequence
from typing import Any

from pepc.errors import Source, Span
from pepc.ir.model import Model
from pepc.ir.refinement import Cut, refined, steps_to_write
from pepc.limits import Limits
from pepc.lowering.readings import Reading, read
from pepc.lowering.values import PerMember, Value, is_known, shown
from pepc.spec.library import EDITION
from pepc.spec.parse_tree import normal_name
from pepc.spec.parser import parse_program
from pepc.spec.statements import Means, Program


class Spec:
    def __init__(
        self,
        source: Source,
        overrides: Mapping[str, str],
        limits: Limits,
        edition: int = EDITION,
        moments: Reading = False,
        parsed: Program | None = None,
    ) -> None:
        """`overrides` holds an expression of the language for each parameter that leaves its default.

        An earlier `edition` gives steps the meaning that they had then, which only stored certificates need.
        """
        self.source, self.limits, self.edition, self.moments = source, limits, edition, moments
        self.overrides = {normal_name(name): text for name, text in overrides.items()}
        self._parsed = parsed or parse_program(source, limits)
        self.program, lowered = read(self._parsed, moments, self.overrides, limits, edition)
        self.parameters, self.models, self.outcomes = lowered
        self.plain_models = self.models
        self.cuts: tuple[tuple[Cut, ...], ...] = ((),) * len(self.models)
        """For each branch, what its model has beyond the plain one."""

    def with_values(self, overrides: Mapping[str, str], limits: Limits | None = None) -> "Spec":
        """The same spec, read in the same way, with these overrides in place of its own."""
        return Spec(self.source, overrides, limits or self.limits, self.edition, self.moments, self._parsed)

    def read_as(self, means: Means | None) -> "Spec":
        """The same spec with this reading, which it keeps at all values."""
        if means != self.program.means:
            return Spec(self.source, self.overrides, self.limits, self.edition, means)
        spec = self.with_models(self.models)
        spec.moments = means
        return spec

    def refined(self, cuts: Sequence[Sequence[Cut]]) -> "Spec":
        """The same spec, with these further inequalities of its classes in each branch."""
        work = sum(steps_to_write(cut, model) for model, own in zip(self.plain_models, cuts) for cut in own)
        self.limits.enforce("steps", work, "the further inequalities take too many steps")
        start = Span(self.source, 0, 0)
        spec = self.with_models([refined(m, tuple(own), start) for m, own in zip(self.plain_models, cuts, strict=True)])
        spec.cuts = tuple(map(tuple, cuts))
        return spec

    def with_models(self, models: Sequence[Model]) -> "Spec":
        """The same spec, with models that hold further valid inequalities."""
        spec = object.__new__(Spec)  # Not copy.copy, which would lower it again.
        vars(spec).update(vars(self))
        spec.models = tuple(models)
        return spec

    @property
    def maximize(self) -> bool:
        return self.models[0].maximize

    @property
    def is_by_means(self) -> bool:
        """Then its models only bound the method. Their data is no run of it."""
        return self.program.means is not None

    def listed_parameters(self) -> dict[str, Value]:
        """As a user sees them: a list over all members has an item for each, or is a text if it would be long."""
        count = self.program.means and self.parameters.get(self.program.means.count or "")

        def listed(value: Value) -> Value:
            if not isinstance(value, PerMember):
                return tuple(map(listed, value)) if type(value) is tuple else value
            is_listed = type(count) is int and count <= self.limits.points and value.is_in_order
            if not is_listed or not is_known(value):
                return shown(value)
            return listed(value.before) + listed(value.each) * count

        return {name: listed(value) for name, value in self.parameters.items()}

    def shown_parameters(self) -> dict[str, str]:
        """Each parameter as text. What was overridden by a number that has no short form stays as it was given."""
        texts = {name: shown(value) for name, value in self.parameters.items()}
        return {
            name: self.overrides[name] if "." in text and name in self.overrides else text
            for name, text in texts.items()
        }

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self.source, self.overrides, self.limits, self.edition, self.moments
        return (_refined_spec, (arguments, self.cuts)) if any(self.cuts) else (Spec, arguments)


def _refined_spec(arguments: tuple[Any, ...], cuts: Sequence[Sequence[Cut]]) -> Spec:
    return Spec(*arguments).refined(cuts)
