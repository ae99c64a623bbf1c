"""The built-in functions, classes and steps of the language, as Python callables."""

from collections.abc import Callable
from typing import Any

from pepc.api.building.call_help import builtin_help, definition_help
from pepc.api.building.spec_lines import Script
from pepc.api.building.sympy_terms import Term, as_term, combined
from pepc.errors import PepcError
from pepc.lowering import builtins
from pepc.spec import expressions as ex
from pepc.spec import statements as st
from pepc.spec.randomness import NOISE

Definition = st.ClassDefinition | st.StepDefinition
BUILTINS = (builtins.NAMES | {"expect", NOISE}) - {"points", "stationary", "mixture"}
"""The three left out stand only inside a class."""


def caller(script: Script, name: str, definition: Definition | None) -> Callable[..., Any]:
    """A call that makes a new unknown becomes a statement at once. Any other is evaluated where it is used."""
    head = Term(name)
    head.script = script
    if isinstance(definition, st.ClassDefinition):
        head.multivalued = frozenset(() if definition.trait else (definition.kind,))
        head.multivalued |= {"image"} if definition.kind == "operator" else set()
    elif definition:
        head.multivalued = frozenset(("function", "operator"))  # A step may return any function.

    def call(*given: Any, **named: Any) -> Any:
        for word in named:
            if not word.isidentifier():
                raise PepcError(f"{word!r} is no parameter of {name}")
        parts = [*map(as_term, given), *(Term("keyword", Term(k), as_term(v)) for k, v in named.items())]
        if isinstance(definition, st.StepDefinition):
            results = script.unpacked(Term("call", head, *parts), name, _result_count(definition))
            return results[0] if len(results) == 1 else tuple(results)
        if name == NOISE and definition is None:
            return script.unpacked(Term("call", head, *parts), "xi", 1)[0]
        is_new = name == "grad" and parts and {"function", "operator"} & getattr(parts[0], "multivalued", set())
        if name in builtins.SOLUTIONS or is_new:
            return script.once(Term("call", head, *parts), "xs" if name in builtins.SOLUTIONS else "g")
        return combined("call", head, *parts)

    call.__name__ = call.__qualname__ = name
    vars(call)["__signature__"], call.__doc__ = definition_help(definition) if definition else builtin_help(name)
    return call


def _result_count(step: st.StepDefinition) -> int:
    """n if the step always ends in `return a1, ..., an`."""
    values = [part.value for part in st.walk(step.body) if isinstance(part, st.Return)]
    counts = {len(value.parts) if isinstance(value, ex.Items) and value.tag == "," else 1 for value in values}
    return counts.pop() if len(counts) == 1 else 1
