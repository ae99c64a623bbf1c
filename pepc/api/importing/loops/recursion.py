"""The statements of a run, with a formula for each vector that they take."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pepc.api.importing.loops.coefficients import Coefficient
from pepc.api.importing.loops.combinations import Combinations, Fit
from pepc.api.importing.loops.frame import Combination, Frame
from pepc.api.importing.loops.layout import ARGUMENT, Ref, Role
from pepc.api.importing.loops.sequences import Sequences


class NoLoop(Exception):
    """Its text completes the sentence "The spec is unrolled, since ...". Of several, the user gets the furthest."""

    def __init__(self, reason: str, progress: int = 0) -> None:
        super().__init__(reason)
        self.progress = progress


class Formulas(NamedTuple):
    """Those of one statement."""

    argument: Combination | None
    size: Coefficient | None
    result: Combination | None
    """What a tied evaluation is assumed to give."""


class Recursion:
    def __init__(self, frame: Frame, sequences: Sequences) -> None:
        self.frame, self.sequences, self.combinations = frame, sequences, Combinations(frame, sequences)
        layout = frame.layout
        self.fixed = frame.outside(0, layout.start)
        self.is_confirmed = True
        """Otherwise the formula of the state was seen in one pass only, and the objective has to confirm it."""
        self.body = [self._in_the_loop(slot) for slot in range(layout.period)]
        self.varies = any(c.varies for c in coefficients_of(self.body))
        for coefficient in coefficients_of(self.body):
            sequences.note(coefficient)
        self.outside = {at: self._before(at) for at in range(layout.start)}
        self.outside |= {at: self._after(at) for at in range(layout.end, len(frame.run.statements))}

    def initial_values(self) -> dict[tuple[int, Role], Combination]:
        vectors = dict(self.frame.initial)
        vectors |= {(0, role): first.vector for role in self.frame.states if (first := self.frame.output(role, 0))}
        return {key: self.early(vector, self.fixed).combination for key, vector in vectors.items()}

    def early(self, vector: np.ndarray, refs: list[Ref], direction: bool = False) -> Fit:
        fit = min(self.combinations.once(vector, 0, refs, direction), key=lambda fit: fit.cost, default=None)
        if fit is None:
            raise NoLoop("a vector at the start of the run has no short formula", 1)
        return fit

    def late(self, vector: np.ndarray, position: int, direction: bool = False) -> list[Fit]:
        """The formulas after the loop whose coefficients are unlikely to depend on N, from the simplest on."""
        frame, layout = self.frame, self.frame.layout
        recent = [
            ref
            for ref in frame.recent(layout.partial)
            if ref.lag != 2 or layout.length > 2 or (-1, ref.role) in frame.initial
        ]
        refs = self.fixed + recent + frame.outside(layout.end, position) + frame.means()
        fits = sorted(self.combinations.once(vector, layout.length, refs, direction), key=lambda fit: fit.cost)
        fits = [fit for fit in fits if _has_at_most_a_plain_mean(fit.combination)]
        # In a short run, the last passes span all vectors, and so they give a formula for anything.
        trusts_constants = not self.varies and layout.length > 3
        fits = [
            fit
            for fit in fits
            if all(self.sequences.is_known(c.value(0)) for _, c in fit.combination)
            or (trusts_constants and not any(ref.mean for ref, _ in fit.combination))
            or all(ref in self.fixed for ref, _ in fit.combination)
        ]
        if not fits:
            raise NoLoop("its last step or its objective has coefficients that may depend on the number of steps", 3)
        return fits

    def _in_the_loop(self, slot: int) -> Formulas:
        frame, layout = self.frame, self.frame.layout
        statements = {k: frame.run.statements[layout.position(k, slot)] for k in layout.passes(slot)}
        arguments = {k: each.argument.vector for k, each in statements.items() if each.argument}
        own = Ref(Role(slot, ARGUMENT), 0)
        refs = self.fixed + [ref for ref in frame.recent(slot) if ref != own]
        argument = size = result = None
        if own.role in frame.states:
            argument = self._state(own.role, {k - 1: vector for k, vector in arguments.items() if k})
        elif arguments:
            argument = self._confirmed(self.combinations.in_passes(arguments, refs)).combination
        if sizes := {k: each.size for k, each in statements.items() if each.size}:
            if not (formulas := self.sequences.formulas([sizes])):
                raise NoLoop("its step sizes follow no formula that pepc can find", 2)
            (size,) = formulas
        if frame.body[slot].kind == "tied":
            results = {k: each.outputs[0].vector for k, each in statements.items()}
            refs += [] if own.role in frame.aliases else [own]
            result = self._confirmed(self.combinations.in_passes(results, refs)).combination
        return Formulas(argument, size, result)

    def _state(self, role: Role, following: dict[int, np.ndarray]) -> Combination:
        frame, last = self.frame, self.frame.layout.length - 1
        fit = self.combinations.in_passes(following, self.fixed + frame.recent(frame.layout.period))
        if fit and not fit.is_confirmed and any(c.varies for _, c in fit.combination):
            fit = None
        if fit and last not in following and (state := self.combinations.total(fit.combination, last)) is not None:
            frame.last_states[role] = state
            self.is_confirmed &= fit.is_confirmed
            return fit.combination
        return self._confirmed(fit).combination

    def _confirmed(self, fit: Fit | None) -> Fit:
        if fit is None or not fit.is_confirmed:
            raise NoLoop("the coefficients of its iterations follow no formula that pepc can find", 2)
        return fit

    def _before(self, position: int) -> Formulas:
        statement, refs = self.frame.run.statements[position], self.frame.outside(0, position)
        argument = statement.argument and self.early(statement.argument.vector, refs).combination
        refs += [ref for ref in self.fixed if ref.role == (position, ARGUMENT)]
        result = self.early(statement.outputs[0].vector, refs).combination if statement.kind == "tied" else None
        return Formulas(argument, self.sequences.constant(statement.size) if statement.size else None, result)

    def _after(self, position: int) -> Formulas:
        statement = self.frame.run.statements[position]
        argument = statement.argument and self.late(statement.argument.vector, position)[0].combination
        result = self.late(statement.outputs[0].vector, position)[0].combination if statement.kind == "tied" else None
        if statement.size and self.varies and not self.sequences.is_known(statement.size):
            raise NoLoop("its last step has a size that may depend on the number of steps", 3)
        return Formulas(argument, self.sequences.constant(statement.size) if statement.size else None, result)


def _has_at_most_a_plain_mean(combination: Combination) -> bool:
    """Beside single iterates, a mean is more likely a coincidence of this length."""
    inside = [ref for ref, _ in combination if ref.lag is not None]
    return len(inside) < 2 or not any(ref.mean for ref in inside)


def terms_of(statements: list[Formulas]) -> Combination:
    return [term for each in statements for term in itertools.chain(each.argument or [], each.result or [])]


def coefficients_of(statements: list[Formulas]) -> Iterator[Coefficient]:
    yield from (c for _, c in terms_of(statements))
    yield from (each.size for each in statements if each.size)
