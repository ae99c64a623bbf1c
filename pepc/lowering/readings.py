"""Whether a spec is read by its tree of outcomes or by its means, and for which count."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from pepc.errors import LimitError, PepcError
from pepc.ir.numbers import ball_precision, sign
from pepc.limits import Limits
from pepc.lowering.branches import Lowered, evaluate_known, lower
from pepc.lowering.values import Value, brief, is_number, shown
from pepc.spec import statements as st
from pepc.spec.parameters import declaration
from pepc.spec.randomness import calls_noise, counts, draws

Reading = bool | st.Means | None
"""True asks for the means, and False takes them only for `noise`. A `Means` is used as it is, and None is the tree."""


def read(
    program: st.Program, reading: Reading, overrides: Mapping[str, str], limits: Limits, edition: int
) -> tuple[st.Program, Lowered]:
    """The program with the reading that it got, and its models."""

    def lowered(means: st.Means | None) -> tuple[st.Program, Lowered]:
        own = program._replace(means=means)
        found = lower(own, overrides, limits, edition)
        if means and means.scales is not None:
            found.parameters[means.scales] = _given_constants(own, means, overrides, found.parameters, limits)
        return own, found

    if not isinstance(reading, bool):
        return lowered(reading)
    if not reading and not calls_noise(program.body, program):
        with naming_the_means(program):
            return lowered(None)
    refusal = None
    for means in _for_all_members(program, overrides, limits):
        try:
            found = lowered(means)
        except LimitError:
            raise  # With its members one by one it is only larger.
        except PepcError as error:
            refusal = refusal or error
        else:
            require_whole_count(found[0], found[1].parameters)
            return found
    try:
        is_random = draws(program.body, program._replace(means=st.Means()))
        return lowered(st.Means() if is_random else None)
    except LimitError as error:
        if refusal is None:
            raise
        raise LimitError(f"{refusal.cause}; and with the members one by one, {error.cause}", refusal.span) from None


def _for_all_members(program: st.Program, overrides: Mapping[str, str], limits: Limits) -> Iterator[st.Means]:
    from pepc.lowering.means.unit_constants import rescaled

    for count in (name for name in counts(program) if is_plain_parameter(program, name)):
        yield st.Means(count)
        if (means := rescaled(program, count, overrides, limits)).scales:
            yield means


@contextmanager
def naming_the_means(program: st.Program) -> Iterator[None]:
    """Where a tree of outcomes is past a limit, the error offers the other reading."""
    try:
        yield
    except LimitError as error:
        if program.means is not None or not draws(program.body, program):
            raise
        advice = "or bound the method by its means and not by its tree, with --moments or moments=True"
        raise LimitError(f"{error.cause}; {advice}", error.span) from None


def is_plain_parameter(program: st.Program, name: str) -> bool:
    """Whether it is a parameter, and no statement gives its name another value."""
    binders = (part for part in st.walk(program.body) if isinstance(part, st.Target | st.Loop | st.Sample | st.Choose))
    return name in program.parameters and all(binder.name != name for binder in binders)


def require_whole_count(program: st.Program, parameters: Mapping[str, Value]) -> None:
    """Lowering takes any rational count, which searches need. But only a whole one makes a method."""
    if program.means is None or (count := program.means.count) is None:
        return
    span = declaration(program, count).span
    if not is_plain_parameter(program, count):
        raise PepcError(f"{count} gets another value in the spec, so it cannot be the count", span)
    if type(value := parameters.get(count)) is not int or value < 1:
        raise PepcError(f"{count} is a count, so it must be a whole number of at least 1, not {shown(value)}", span)


def _given_constants(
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
