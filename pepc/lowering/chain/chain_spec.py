"""A spec that is lowered for a chain of potentials."""

from collections.abc import Mapping
from typing import Any

from pepc.errors import PepcError, Source, Span
from pepc.ir.model import Model
from pepc.ir.numbers import Undecidable, ball_precision
from pepc.ir.vectors import ZERO
from pepc.limits import Limits, within_stack
from pepc.lowering.branches import parsed_overrides
from pepc.lowering.budget import Budget
from pepc.lowering.chain.chain_machine import WITHOUT, ChainMachine
from pepc.lowering.freezing import Freezer
from pepc.lowering.lowered_spec import Spec
from pepc.lowering.scope import Scope
from pepc.lowering.translation_invariance import free_translation
from pepc.lowering.values import ScalarTerm
from pepc.spec.library import EDITION
from pepc.spec.parse_tree import normal_name
from pepc.spec.parser import parse_program
from pepc.spec.randomness import calls_noise

_STRETCH = {"points": 200, "steps": 5}


class LongLimits(Limits):
    """The work on a chain is linear in its points and steps, so it may have many times more of them."""

    def enforce(self, name: str, amount: float, what: str, span: Span | None = None) -> None:
        if amount > getattr(self, name):
            times = _STRETCH.get(name, 1)
            super().enforce(name, amount / times, f"{what}, counted 1 for {times}" if times > 1 else what, span)


class ChainSpec(Spec):
    """Its model holds for each run of the method. It is the method only together with `equations`."""

    def __init__(self, source: Source, overrides: Mapping[str, str], limits: Limits) -> None:
        self.source, self.limits, self.edition, self.moments, self.outcomes = source, limits, EDITION, False, 1
        self.overrides = {normal_name(name): text for name, text in overrides.items()}
        self.program = self._parsed = parse_program(source, limits)
        machine = ChainMachine(Budget(LongLimits(*limits)), parsed_overrides(self.program, self.overrides, limits))
        end = Span(source, len(source.text.rstrip()), len(source.text.rstrip()))
        try:
            with ball_precision(), within_stack(end):
                self.model = self._lowered(machine, end)
                self.equations = machine.space.equations()
                """Vectors that are zero."""
        except Undecidable as error:
            raise PepcError(f"a coefficient cannot be decided exactly: {error}", end) from None
        except PepcError as error:
            error.span = error.span or end
            raise
        self.models = self.plain_models = (self.model,)
        self.parameters, self.cuts = machine.parameters, ((),)
        self.defined = list(machine.space.definitions.values())
        """The basis vector that each equation defines."""
        self.iterations, self.unknowns = machine.iterations, len(machine.space.vectors)
        self.gradients = [[max(e.gradient.terms)[0] for e in own.evaluations] for own in machine.ledger.oracles]
        """The unknown that each sample of each oracle has made."""

    def _lowered(self, machine: ChainMachine, end: Span) -> Model:
        if calls_noise(self.program.body, self.program):
            raise PepcError(f"noise is bounded by its means, {WITHOUT}")
        ledger, space = machine.ledger, machine.space
        machine.run(self.program.body, [Scope()])
        if ledger.objective is None:
            raise PepcError("the objective is missing: add a line such as maximize f(x[N]) - f(xs)")
        if not machine.has_loop:
            raise PepcError("a window counts the iterations of a loop, and the spec has none; leave it out")
        machine.close_classes()
        for key, row in list(ledger.statements.items()):
            ledger.statements[key] = row._replace(slack=machine.summed_in_parts(row.slack, row.span))
        maximize, written = ledger.objective
        objective = ScalarTerm(machine.summed_in_parts(written.scalar, end), written.formula)
        scalars = [objective.scalar, *(row.slack for row in ledger.statements.values())]
        if translation := free_translation(ledger, scalars, space.equations()):
            space.solved |= {(translation[0], block): ZERO for block in space.moving_blocks}
        space.finish_substitutions()
        return Freezer(ledger).model(maximize, objective, (), simplify=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return ChainSpec, (self.source, self.overrides, self.limits)
