"""Puts the reading by means over a machine of any kind: exact, with symbols, or with derivatives."""

import functools

from pepc.lowering.class_machine import Machine
from pepc.lowering.means.arithmetic import MeanArithmetic
from pepc.lowering.means.builtins import MeanBuiltins
from pepc.lowering.means.machine import MeanMachine
from pepc.lowering.means.timed_space import TimedSpace
from pepc.spec.statements import Program


@functools.cache
def _layered(layer: type, base: type) -> type:
    return layer if issubclass(layer, base) else type(base.__name__, (layer, base), {})


def read_by_means(machine: Machine, program: Program, merges: bool, layer: type[MeanMachine] = MeanMachine) -> None:
    """For a machine that has not run yet. Each of its parts keeps its state, and sees all calls after the layer."""
    parts = (machine.ledger.space, TimedSpace), (machine.arithmetic, MeanArithmetic), (machine.builtins, MeanBuiltins)
    for part, own in (*parts, (machine, layer)):
        part.__class__ = _layered(own, type(part))  # type: ignore[arg-type]
    assert isinstance(machine, MeanMachine)
    machine.find_evaluators()
    machine.start_means(program, merges)
