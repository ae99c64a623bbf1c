"""The entry to the statement of a spec."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from pepc.frontend.statements import Program
from pepc.ir.numbers import ball_precision
from pepc.lean.stating.classes import Translator
from pepc.lean.stating.values import Choices, Scope, StartAgain
from pepc.limits import Limits
from pepc.lowering.branches import parsed_overrides

Kind = TypeVar("Kind", bound=Translator)


class Text(NamedTuple):
    """A spec that lowering has accepted."""

    program: Program
    overrides: Mapping[str, str]
    limits: Limits
    edition: int
    vectors: Collection[str]
    """The names that hold vectors."""


def translated(text: Text, new: Callable[[Choices], Kind], script: Sequence[int] = ()) -> Kind:
    """Starts again until the choices fit. Each new start has made one more, and there are only so many."""
    choices = Choices()
    while True:
        translator = new(choices)
        translator.overrides, translator.script = parsed_overrides(text.program, text.overrides, text.limits), script
        try:
            with ball_precision():
                translator.run(text.program.body, [Scope()])
        except StartAgain:
            continue
        return translator


def each_branch(text: Text, new: Callable[[Choices], Kind]) -> Iterator[Kind]:
    """One for each branch of `choose`, depth first."""
    script: list[int] = []
    while True:
        yield (translator := translated(text, new, script))
        script = [taken for taken, _ in translator.picks]
        while script and script[-1] + 1 == translator.picks[len(script) - 1][1]:
            script.pop()
        if not script:
            return
        script[-1] += 1
