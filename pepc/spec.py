"""A spec with its parameters, parsed and lowered. All that follows starts from this, the checker of proofs too."""

from collections.abc import Mapping
from typing import Any

from pepc.errors import Source
from pepc.frontend.parser import parse_program
from pepc.frontend.tree import normal_name
from pepc.library import EDITION
from pepc.limits import Limits
from pepc.lowering.branches import lower
from pepc.lowering.values import shown


class Spec:
    def __init__(self, source: Source, overrides: Mapping[str, str], limits: Limits, edition: int = EDITION) -> None:
        """`overrides` holds an expression of the language for each parameter that leaves its default.

        An earlier `edition` gives steps the meaning that they had then, which only stored certificates need.
        """
        self.source, self.limits, self.edition = source, limits, edition
        self.overrides = {normal_name(name): text for name, text in overrides.items()}
        self.program = parse_program(source, limits)
        self.parameters, self.models, self.outcomes = lower(self.program, self.overrides, limits, edition)

    @property
    def maximize(self) -> bool:
        return self.models[0].maximize

    def shown_parameters(self) -> dict[str, str]:
        """Each parameter as text. What was overridden by a number that has no short form stays as it was given."""
        texts = {name: shown(value) for name, value in self.parameters.items()}
        return {
            name: self.overrides[name] if "." in text and name in self.overrides else text
            for name, text in texts.items()
        }

    def __reduce__(self) -> tuple[Any, ...]:
        return Spec, (self.source, self.overrides, self.limits, self.edition)
