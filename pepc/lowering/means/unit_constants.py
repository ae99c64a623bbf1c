"""Constants that only rescale the blocks are read as ones, so that one block can stand for all."""

from collections.abc import Mapping
from contextlib import suppress

from pepc.errors import PepcError
from pepc.ir.numbers import ball_precision, sign
from pepc.limits import Limits
from pepc.lowering.branches import declaration, evaluate_known
from pepc.lowering.means.rescaling import require_rescaling
from pepc.lowering.values import Value, brief, is_number
from pepc.spec import expressions as ex
from pepc.spec import statements as st
from pepc.spec.decoding import spec_source
from pepc.spec.parse_tree import normal_name
from pepc.spec.parser import parse_expression
from pepc.spec.randomness import block_count


def rescaled(program: st.Program, count: str, overrides: Mapping[str, str], limits: Limits) -> st.Means:
    """The reading for this count, with the first list of the spec that only rescales, if there is one."""
    parts = (own.membership for own in st.walk(program.body) if isinstance(own, st.Declare))
    in_classes = set().union(*(part.names() for part in parts))
    for name, own in program.parameters.items():
        if name in in_classes and isinstance(own.default, ex.Generator | ex.Items):
            with suppress(PepcError):
                with_unit_constants(program, st.Means(count, name), overrides, limits)
                return st.Means(count, name)
    return st.Means(count)


def with_unit_constants(
    program: st.Program, means: st.Means, overrides: Mapping[str, str], limits: Limits
) -> dict[str, str]:
    """The overrides of a run that has the same worst case as that with any positive constants."""
    constants, order = declaration(program, str(means.scales)), list(program.parameters)
    name, count = constants.name, means.count
    if count is None or count != block_count(program) or count not in order[: order.index(name)]:
        raise PepcError(f"{name} can rescale the blocks only if an earlier parameter counts them", constants.span)
    require_rescaling(program, name)
    others = {own: text for own, text in overrides.items() if normal_name(own) != name}
    for own, text in others.items():
        is_word = isinstance(declaration(program, normal_name(own)).default, ex.Text) and text.strip().isidentifier()
        node = parse_expression(spec_source(text.strip(), f"the value of {own}", limits), limits)
        # Any other name of the spec might hold what it computed from the constants.
        if not is_word and node.names() & (_bound_names(program) | {name}):
            raise PepcError(f"the value of {own} may depend on {name}, so its entries must be equal", node.span)
    return others | {name: f"[1 for {count}_th in 1..{count}]"}


def _bound_names(program: st.Program) -> set[str]:
    binders = st.Target | st.Loop | st.StepDefinition
    return {part.name for part in st.walk(program.body) if isinstance(part, binders)}


def given_constants(
    program: st.Program, means: st.Means, overrides: Mapping[str, str], parameters: Mapping[str, Value], limits: Limits
) -> Value:
    """The list that the spec or its user gave. A count that is not whole, as a search may try, has none."""
    constants, count = declaration(program, str(means.scales)), parameters[str(means.count)]
    if type(count) is not int:
        return parameters[constants.name]
    text = overrides.get(constants.name, constants.default.span.text)
    order = list(program.parameters)
    earlier = {name: parameters[name] for name in order[: order.index(constants.name)]}
    value = evaluate_known(text, f"the value of {constants.name}", limits, earlier)
    with ball_precision():
        if type(value) is tuple and len(value) == count and all(is_number(c) and sign(c) > 0 for c in value):
            return value
    cause = f"{constants.name} needs a positive constant for each of the {count} blocks, but it is {brief(value)}"
    raise PepcError(cause, constants.span)
