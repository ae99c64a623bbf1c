"""The entry to lowering. A spec runs once for each branch of `choose`."""

import functools
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

from pepc.errors import LimitError, PepcError, Source, Span
from pepc.ir.model import Model
from pepc.ir.numbers import Undecidable, ball_precision
from pepc.limits import Limits, within_stack
from pepc.lowering.budget import Budget
from pepc.lowering.class_machine import Machine
from pepc.lowering.freezing import Freezer
from pepc.lowering.interpreter import Override
from pepc.lowering.recording import Recorder
from pepc.lowering.scope import Scope
from pepc.lowering.values import Value
from pepc.spec import expressions as ex
from pepc.spec.decoding import spec_source
from pepc.spec.library import EDITION
from pepc.spec.parameters import declaration
from pepc.spec.parse_tree import normal_name
from pepc.spec.parser import parse_expression
from pepc.spec.randomness import calls_noise
from pepc.spec.statements import Program

_OUTCOMES_BESIDE_NOISE = 16


class Lowered(NamedTuple):
    parameters: dict[str, Value]
    """The value that each parameter took."""
    models: tuple[Model, ...]
    outcomes: int


def lower(program: Program, overrides: Mapping[str, str], limits: Limits, edition: int = EDITION) -> Lowered:
    """`overrides` holds an expression of the language for each parameter that leaves its default."""
    given = parsed_overrides(program, overrides, limits)
    kind = Machine if program.means else Recorder  # A theorem by means is stated from the spec, not from a trace.
    return lower_with(program, limits, lambda budget, script: kind(budget, given, script, edition))


def lower_with(program: Program, limits: Limits, new_machine: Callable[[Budget, list[int]], Machine]) -> Lowered:
    """`new_machine` gets the picks of a branch."""
    if program.means is None:
        return _all_branches(program, limits, new_machine)
    from pepc.lowering.means.layering import read_by_means  # Most checks of a proof need not load these.
    from pepc.lowering.means.merging import NeedsOutcomes

    def by_means(merges: bool, budget: Budget, script: list[int]) -> Machine:
        read_by_means(machine := new_machine(budget, script), program, merges)
        return machine

    if calls_noise(program.body, program):
        with suppress(LimitError):  # Nobody has asked to give up the tree of the small draws, so it stays while it can.
            small = limits._replace(branches=min(limits.branches, _OUTCOMES_BESIDE_NOISE))
            return _all_branches(program, small, functools.partial(by_means, False))
    try:
        return _all_branches(program, limits, functools.partial(by_means, True))
    except NeedsOutcomes:
        return _all_branches(program, limits, functools.partial(by_means, False))


def _all_branches(program: Program, limits: Limits, new_machine: Callable[[Budget, list[int]], Machine]) -> Lowered:
    budget = Budget(limits)
    models: list[Model] = []
    script: list[int] = []
    with ball_precision(), within_stack(_end(program.source)):
        while True:
            machine = new_machine(budget, script)
            models.append(_branch(machine, program, limits, len(models)))
            if not (script := next_script(machine)):
                break
    if len({model.maximize for model in models}) > 1:
        raise PepcError("all branches of choose must maximize, or all must minimize", _end(program.source))
    return Lowered(machine.parameters, tuple(models), machine.outcomes)


def parsed_overrides(program: Program, overrides: Mapping[str, str], limits: Limits) -> dict[str, Override]:
    if program.means and program.means.scales is not None:
        from pepc.lowering.means.unit_constants import with_unit_constants

        overrides = with_unit_constants(program, program.means, overrides, limits)
    return {normal_name(name): _override(program, normal_name(name), text, limits) for name, text in overrides.items()}


def next_script(machine: Machine) -> list[int]:
    """The picks of the branch after this one, depth first. Empty after the last."""
    script = [taken for taken, _, _ in machine.picks]
    while script and script[-1] + 1 == machine.picks[len(script) - 1][1]:
        script.pop()
    return [*script[:-1], script[-1] + 1] if script else []


def evaluate_known(text: str, name: str, limits: Limits, names: Mapping[str, Value] | None = None) -> Value:
    """The value of an expression that stands outside a spec."""
    node = parse_expression(spec_source(text.strip(), name, limits), limits)
    with ball_precision(), within_stack(node.span):
        return Machine(Budget(limits), {}, ()).evaluate(node, Scope(plain=dict(names or {})))


def _branch(machine: Machine, program: Program, limits: Limits, finished: int) -> Model:
    try:
        machine.run(program.body, [Scope()])
        if machine.ledger.objective is None:
            raise PepcError("the objective is missing: add a line such as maximize f(x[N]) - f(xs)")
        # The first branch predicts the size of the whole tree, so a refusal comes before the long work.
        count = max(finished + 1, 0 if finished else math.prod(options for _, options, _ in machine.picks))
        what = f"choose gives {count if count < 10**12 else 'over 10^12'} branches"
        limits.enforce("branches", count, what, machine.last_choice)
        machine.close_classes()
        return Freezer(machine.ledger).model(*machine.ledger.objective, tuple(pick for _, _, pick in machine.picks))
    except Undecidable as error:
        raise PepcError(f"a coefficient cannot be decided exactly: {error}", _end(program.source)) from None
    except PepcError as error:
        error.span = error.span or _end(program.source)
        raise


def _end(source: Source) -> Span:
    end = len(source.text.rstrip())
    return Span(source, end, end)


def _override(program: Program, name: str, text: str, limits: Limits) -> Override:
    default, text = declaration(program, name).default, text.strip()
    if isinstance(default, ex.Text) and not text.startswith(('"', "'")):
        return lambda evaluate: text
    node = parse_expression(spec_source(text, f"the value of {name}", limits), limits)
    return lambda evaluate: evaluate(node)
