"""The vectors of a run by their role and pass, and what a formula at some place of the loop may refer to."""

import numpy as np

from pepc.api.importing.loops.coefficients import Coefficient
from pepc.api.importing.loops.layout import ARGUMENT, Layout, Ref, Role, output_of, parts_of
from pepc.api.importing.run import Output, Run, Statement

Combination = list[tuple[Ref, Coefficient]]
Initial = dict[tuple[int, Role], np.ndarray]
_DEEPEST = 2


def is_same(first: np.ndarray, second: np.ndarray) -> bool:
    return bool(np.all(abs(first - second) <= 1e-10 * np.maximum(abs(first), abs(second)).max()))


class Frame:
    def __init__(self, run: Run, layout: Layout) -> None:
        self.run, self.layout = run, layout
        self.body = run.statements[layout.start : layout.start + layout.period]
        self.initial: Initial = {}
        """What the first passes read from the passes before them, which did not run."""
        self.last_states: dict[Role, np.ndarray] = {}
        """The states after the last pass, if no statement has them."""
        self._order = np.argsort(run.births, kind="stable")
        points = [each.argument or each.outputs[0] for each in run.statements]
        sizes = abs(np.array([point.vector for point in points])).max(axis=0)
        self._sizes = np.where(sizes, sizes, np.median(sizes[sizes > 0]))
        self.aliases = {role for slot in range(layout.period) if self._is_alias(role := Role(slot, ARGUMENT))}
        """The arguments that are a vector which has a name already."""
        firsts = (Role(slot, ARGUMENT) for slot in range(run.copies) if self.body[slot].argument)
        self.states = [role for role in firsts if role not in self.aliases]
        """The arguments with which a pass begins. Each is computed at the end of the pass before."""

    def scaled(self, vector: np.ndarray) -> np.ndarray:
        """From the oldest coordinate on, each in its own unit, since gradients and points may differ by any factor."""
        return (vector / self._sizes)[self._order]

    def statement(self, ref: Ref) -> Statement:
        return (self.run.statements if ref.lag is None else self.body)[ref.role.slot]

    def output(self, role: Role, k: int) -> Output | None:
        if k not in self.layout.passes(role.slot):
            return None
        return output_of(self.run.statements[self.layout.position(k, role.slot)], role.part)

    def is_state(self, ref: Ref) -> bool:
        return ref.lag is not None and ref.role in self.states

    def is_point(self, ref: Ref) -> bool:
        kind = self.statement(ref).kind
        return ref.role.part == ARGUMENT or (ref.role.part == 0 and kind in ("start", "point", "step", "solution"))

    def vector(self, ref: Ref, k: int) -> np.ndarray | None:
        """None if the pass k has no such vector."""
        if ref.mean:
            first, last = ref.mean
            terms = [self.vector(Ref(ref.role, 0), j) for j in range(first, self.layout.length + last + 1)]
            return None if len(terms) < 2 or any(term is None for term in terms) else np.mean(np.array(terms), axis=0)
        if ref.lag is None:
            output = output_of(self.statement(ref), ref.role.part)
        else:
            output = self.output(ref.role, k := k - ref.lag)
        if output:
            whole = output.vector
        elif k == self.layout.length and ref.role in self.last_states:
            whole = self.last_states[ref.role]
        elif (k, ref.role) in self.initial:
            whole = self.initial[k, ref.role]
        else:
            return None
        return whole if ref.block is None else whole * (self.run.blocks == ref.block)

    def outside(self, first: int, last: int) -> list[Ref]:
        """The vectors of these statements, each once."""
        refs: list[Ref] = []
        seen = [] if first == 0 else self.outside(0, self.layout.start) + self.recent(self.layout.partial)
        known = [vector for ref in seen if (vector := self.vector(ref, self.layout.length)) is not None]
        for position in range(first, last):
            statement = self.run.statements[position]
            for part in parts_of(statement):
                output = output_of(statement, part)
                assert output
                if part != ARGUMENT or (statement.is_evaluation and not self._is_among(output.vector, known)):
                    refs.append(Ref(Role(position, part), None))
                    known.append(output.vector)
        return refs

    def recent(self, slots: int, deepest: int = _DEEPEST) -> list[Ref]:
        """The vectors of the passes before, and those of the first statements of this one."""
        roles = [Role(slot, part) for slot, statement in enumerate(self.body) for part in parts_of(statement)]
        return [
            Ref(role, lag)
            for lag in range(deepest + 1)
            for role in roles
            if role not in self.aliases and (lag or role.slot < slots or role in self.states)
        ]

    def with_blocks(self, refs: list[Ref]) -> list[Ref]:
        count = int(self.run.blocks.max()) + 1
        split = [ref for ref in refs if count > 1 and not ref.mean and self.statement(ref).kind != "scalar"]
        return refs + [ref._replace(block=block) for ref in split if not self.is_point(ref) for block in range(count)]

    def means(self) -> list[Ref]:
        roles = [ref.role for ref in self.recent(self.layout.period, 0) if self.is_point(ref)]
        return [Ref(role, 0, mean=(first, last)) for role in roles for first in (0, 1, -1) for last in (-1, 0)]

    def guesses(self, k: int, role: Role) -> list[np.ndarray]:
        """What the role may be in a pass before the first, from the likeliest on."""
        statement, position = self.body[role.slot], self.layout.position(k, role.slot)
        own = output_of(statement, role.part)
        assert own
        refs = self.outside(0, self.layout.start)
        refs.sort(key=lambda ref: (self.statement(ref).kind == "solution", -ref.role.slot, -ref.role.part))
        outputs = [output for ref in refs if (output := output_of(self.statement(ref), ref.role.part))]
        alike = [output.vector for output in outputs if output.function == own.function]
        if position >= 0 and self.run.statements[position].signature == statement.signature:
            alike[:0] = [output.vector for output in [output_of(self.run.statements[position], role.part)] if output]
        points = [output.vector for output in outputs if output.function is None]
        zero = np.zeros_like(own.vector)
        alike = [] if statement.kind in ("vector", "scalar") else alike
        return [*alike[:3], zero] if self.is_point(Ref(role, 0)) else [*alike[:1], zero, *points[:2]]

    def _is_among(self, vector: np.ndarray, others: list[np.ndarray]) -> bool:
        return any(is_same(self.scaled(vector), self.scaled(other)) for other in others)

    def _is_alias(self, role: Role) -> bool:
        position = self.layout.position(self.layout.length - 1, role.slot)
        argument = self.run.statements[position].argument
        if argument is None:
            return False
        recent = self.run.statements[max(self.layout.start, position - _DEEPEST * self.layout.period) : position]
        earlier = self.run.statements[: self.layout.start] + recent
        outputs = [output for each in earlier for output in (each.argument, *each.outputs) if output]
        return self._is_among(argument.vector, [output.vector for output in outputs])
