"""The entry to the statement of a spec."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from pepc.ir.numbers import ball_precision
from pepc.limits import Limits
from pepc.output.lean.stating.class_hypotheses import Translator
from pepc.output.lean.stating.lean_values import Choices, Scope, StartAgain
from pepc.spec import expressions as ex
from pepc.spec.decoding import spec_source
from pepc.spec.parse_tree import normal_name
from pepc.spec.parser import parse_expression
from pepc.spec.statements import Program

Kind = TypeVar("Kind", bound=Translator)


class Text(NamedTuple):
    """A spec that lowering has accepted."""

    program: Program
    overrides: Mapping[str, str]
    limits: Limits
    edition: int
    vectors: Collection[str]
    """The names that hold vectors."""


def _given(name: str, value: str, text: Text) -> ex.Step:
    """In place of a string, a word needs no quotes."""
    default, value = text.program.parameters[name].default, value.strip()
    if isinstance(default, ex.Text) and not value.startswith(('"', "'")):
        return ex.Text(value, span=default.span)
    return parse_expression(spec_source(value, f"the value of {name}", text.limits), text.limits)


def translated(text: Text, new: Callable[[Choices], Kind], script: Sequence[int] = ()) -> Kind:
    """Starts again until the choices fit. Each new start has made one more, and there are only so many."""
    choices = Choices()
    overrides = {normal_name(name): _given(normal_name(name), value, text) for name, value in text.overrides.items()}
    while True:
        translator = new(choices)
        translator.overrides, translator.script = overrides, script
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
