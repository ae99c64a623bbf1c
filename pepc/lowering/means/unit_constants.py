"""Constants that only rescale the blocks are read as ones, so that one block can stand for all."""

from collections.abc import Mapping
from contextlib import suppress

from pepc.errors import PepcError
from pepc.limits import Limits
from pepc.lowering.means.rescaling import require_rescaling
from pepc.spec import expressions as ex
from pepc.spec import statements as st
from pepc.spec.decoding import spec_source
from pepc.spec.parameters import declaration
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
