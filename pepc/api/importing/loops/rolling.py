"""From an unrolled spec to one with a loop over N: find the passes, fit them, write them, and compare the two."""

import functools
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pepc.api.importing.float_reading import Numbers
from pepc.api.importing.loops.claims import RolledClaim, rolled_claims
from pepc.api.importing.loops.doubts import doubts
from pepc.api.importing.loops.frame import Combination, Frame, is_same
from pepc.api.importing.loops.layout import Layout, layouts
from pepc.api.importing.loops.loop_writer import LoopWriter
from pepc.api.importing.loops.recursion import NoLoop, Recursion, terms_of
from pepc.api.importing.loops.same_model import is_same_model
from pepc.api.importing.loops.sequences import Sequences
from pepc.api.importing.run import Run
from pepc.errors import PepcError, Source
from pepc.lowering.lowered_spec import Spec

_MOST_LAYOUTS = 24
_LONG_ENOUGH = 12
"""Passes. Every formula that can be found shows in so many."""
_LONGER = f"The run may be too short to show its recursion: import one of {_LONG_ENOUGH} iterations"


class Loop(NamedTuple):
    text: str
    length: int
    doubts: list[str]
    """What one run cannot tell."""
    given_names: list[str]
    """Lines that bind the names which the user gave to single iterates, at the imported length."""


def rolled(run: Run, lower: Callable[[], Spec], numbers: Numbers) -> Loop:
    """Raises `NoLoop` with the reason, unless a loop gives this model back. `lower` gives the unrolled spec."""
    unrolled = functools.cache(lower)
    failures = [NoLoop("no sequence of evaluations and steps repeats in it")]
    tried = list(itertools.islice(layouts(run), _MOST_LAYOUTS))
    for layout in tried:
        try:
            return _loop(run, layout, unrolled, numbers)
        except NoLoop as failure:
            failures.append(failure)
        except (ArithmeticError, np.linalg.LinAlgError):
            failures.append(NoLoop("its coefficients are too large or too small to be compared"))
    reason = str(max(failures, key=lambda failure: failure.progress))
    is_short = tried[0].length < _LONG_ENOUGH if tried else _may_be_short(run)
    raise NoLoop(f"{reason}. {_LONGER}" if is_short else reason)


def _may_be_short(run: Run) -> bool:
    return sum(statement.argument is not None for statement in run.statements) < 2 * _LONG_ENOUGH


def _loop(run: Run, layout: Layout, lower: Callable[[], Spec], numbers: Numbers) -> Loop:
    sequences = Sequences(layout.length, run.constants, numbers, may_vary=layout.period <= 2 or not layout.is_cycle)
    recursion = Recursion(Frame(run, layout), sequences)
    claims = rolled_claims(recursion)
    _require_evidence(recursion, claims)
    unrolled = lower()
    single_valued = {str(oracle.name.datum) for oracle in unrolled.models[0].oracles if oracle.is_single_valued}
    writer = LoopWriter(recursion, claims, single_valued)
    text, renamed = writer.text(), writer.names.renamed()
    try:
        spec = Spec(Source("<loop>", text), {}, unrolled.limits)
    except PepcError as error:
        raise NoLoop(f"the loop that was found is refused: {str(error).splitlines()[0]}", 5) from error
    if not is_same_model(unrolled.models[0], spec.models[0], {output.name: name for output, name in renamed}):
        raise NoLoop("the loop that was found does not give the model back exactly", 5)
    given = {output.name: name for output, name in reversed(renamed) if output.is_given and output.name != name}
    bound = {name for _, name in renamed}
    lines = [f"{old} = {new}" for old, new in reversed(given.items()) if old not in bound]
    for value, (function, point) in run.values.items():
        lines += [f"{value} = {function}({name})" for output, name in renamed if is_same(output.vector, point)][:1]
    return Loop(text, layout.length, doubts(recursion, claims), lines)


def _require_evidence(recursion: Recursion, claims: list[RolledClaim]) -> None:
    frame, layout = recursion.frame, recursion.frame.layout
    if layout.length == 2 and any(each.kind == "step" for each in frame.run.statements[layout.end :][1:]):
        raise NoLoop("too few of its iterations show the same formula", 1)
    late = [claim for claim in claims if claim.is_late]
    sides = [side for claim in late for term in claim.terms if not term.summed for side in term.sides]
    metrics = [claim for claim in claims if claim.relation == "metric"]
    if not any(claim.span or claim.is_late for claim in metrics):
        raise NoLoop("its objective is not about its last iterations", 1)
    # A run that ends in evaluations has taken a step after them only if something reads the result.
    ends_in_evaluations = layout.end == len(frame.run.statements) and all(each.is_evaluation for each in frame.body)
    is_read = any(_is_the_last_state(frame, side) for side in sides)
    is_stepped = not ends_in_evaluations or any(_is_a_last_step(frame, side) for side in sides)
    if frame.last_states and not (is_read or (is_stepped and recursion.is_confirmed)):
        raise NoLoop("too few of its iterations show the same formula", 1)
    in_families = [ref for claim in claims if claim.span for t in claim.terms for side in t.sides for ref, _ in side]
    if not frame.states and not any(ref.lag for ref in (*in_families, *dict(terms_of(recursion.body)))):
        raise NoLoop("its repeated steps do not build on each other", 1)


def _is_the_last_state(frame: Frame, side: Combination) -> bool:
    """Whether it reads the state after the last pass, and of the loop nothing but states."""
    inside = [ref for ref, _ in side if ref.lag is not None]
    is_last = any(frame.is_state(ref) and ref.lag == 0 and (not ref.mean or ref.mean[1] == 0) for ref in inside)
    return is_last and all(map(frame.is_state, inside))


def _is_a_last_step(frame: Frame, side: Combination) -> bool:
    """Whether it moves a point along the last gradient. The last image under an operator may be a mere residual."""
    last = [ref for ref, _ in side if ref.lag == 1 and frame.statement(ref).call.startswith("grad(")]
    return {frame.is_point(ref) for ref in last} == {True, False}
