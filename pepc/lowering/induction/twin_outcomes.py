"""Whether the objective is the same in all outcomes, as a plain run demands.

An induction bounds its mean, and follows one outcome of the earlier draws. So the exit runs once more on two outcomes,
which share only the slots that no draw can reach. Those are found by induction too, as a greatest fixed point.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction

from pepc.lowering.budget import Budget
from pepc.lowering.induction import syntax
from pepc.lowering.induction.obligations import ENTRY, STEP, Obligation, obligations
from pepc.lowering.induction.scheme import Scheme, Slot
from pepc.lowering.induction.symbolic_machine import Setting, each_branch
from pepc.lowering.scope import Scope
from pepc.spec import statements as st


class Twins(Obligation):
    """Two outcomes stand for all that differ in draws which the run does not see."""

    def __init__(
        self, setting: Setting, budget: Budget, script: Sequence[int], scheme: Scheme, random: set[Slot] | None
    ) -> None:
        """`random` are the slots that may differ between outcomes; None if the loop draws nothing."""
        super().__init__(setting, budget, script, scheme)
        self._random = random

    def any_outcomes(self) -> list[Scope]:
        scopes = super().any_outcomes()
        if self._random is None:
            return scopes
        first, second = self._doubled(scopes)
        for slot in (slot for slot in self.scheme.state if slot in self._random):
            second.bind(*self.place(slot, self.index), self._unknown(slot))
        return [first, second]

    def pass_over_draws(self, scopes: list[Scope]) -> list[Scope]:
        return self._doubled(super().pass_over_draws(scopes))

    def _doubled(self, scopes: list[Scope]) -> list[Scope]:
        self.outcomes += len(scopes)
        self.budget.limits.enforce("branches", self.outcomes, f"sample gives {self.outcomes} outcomes or more")
        return [scope.forked(Fraction(1, 2), side) for scope in scopes for side in ("a", "b")]


def require_certain_objective(setting: Setting, scheme: Scheme) -> None:
    if not syntax.has(setting.program.body, st.Sample):
        return
    scheme = scheme._replace(terms=(), zeros=())

    def twins(random: set[Slot] | None, part: Callable[[Twins], None]) -> list[Twins]:
        def run(budget: Budget, script: list[int]) -> Twins:
            part(machine := Twins(setting, budget, script, scheme, random))
            return machine

        return each_branch(setting, run)

    runs = [*obligations(setting, scheme, ENTRY), *obligations(setting, scheme, STEP)]
    random: set[Slot] | None = None
    if any(len(run.afters) > 1 for run in runs):
        random = _differing(runs)
        while more := _differing(twins(random, Twins.run_step)) - random:
            random |= more
    for remainder in range(scheme.stride):
        twins(random, lambda machine, remainder=remainder: machine.run_exit(remainder))  # type: ignore[misc]


def _differing(runs: Sequence[Obligation]) -> set[Slot]:
    return {slot for run in runs for slot in run.random_slots()}
