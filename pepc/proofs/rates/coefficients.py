"""The functions that the unknown coefficients of a potential, and the weights of its proof, are combinations of."""

from abc import ABC, abstractmethod
from fractions import Fraction
from typing import NamedTuple

from pepc.ir.algebra.symbolic import Symbolic, is_nonnegative
from pepc.ir.numbers import Number
from pepc.lowering.induction.obligations import Boundary
from pepc.proofs.identities.tasks import Task, crossed, products
from pepc.proofs.rates.induction_layout import Layout, obligation_of


class Coefficients(ABC):
    """The bases of weights must be nowhere negative."""

    has_constant = False
    """Whether the potential has a term without unknowns."""
    cancels_poles = False
    has_roots = True
    """Remainders without the spec's denominators, or without its roots, are less general and far smaller."""
    damping = Fraction(0)
    timeless = 0
    """How many of the first functions of the potential are the same at each boundary."""

    @abstractmethod
    def potential(self, task: Task, boundary: Boundary) -> list[Number]:
        """What each term of the potential is multiplied by."""

    @abstractmethod
    def entry(self, task: Task) -> list[Number]: ...

    @abstractmethod
    def step(self, task: Task) -> list[Number]: ...

    @abstractmethod
    def exit(self, task: Task) -> list[Number]: ...

    @abstractmethod
    def direct(self, task: Task) -> list[Number]: ...


class Degrees(NamedTuple):
    counter: int = 0
    scale: int = 0
    """In the horizon or its root, where a pass depends on that."""
    parameters: int = 0
    has_constant: bool = False
    """Whether the potential has a term without unknowns."""
    has_roots: bool = False
    """Whether weights may hold the roots of a recursion, and so its next value."""
    damping: Fraction = Fraction(0)
    """A step may pull V toward its limit by about this over the clock, as if V had the factor k^damping."""


class Polynomials(Coefficients):
    """In the clock of the loop, the horizon and the parameters that range."""

    def __init__(self, layout: Layout, degrees: Degrees, cancels_poles: bool = False) -> None:
        self.layout, self.degrees, self.cancels_poles = layout, degrees, cancels_poles
        self.has_constant, self.damping = degrees.has_constant, degrees.damping
        self.has_roots = degrees.has_roots or layout.clock.power > 1 or not cancels_poles
        step = layout.steps[0]
        self.timeless = len(self.potential(step, obligation_of(step).before)) // (
            degrees.counter // layout.clock.power + 1
        )

    def potential(self, task: Task, boundary: Boundary) -> list[Number]:
        clock, scale = self.layout.clock, self.layout.scale
        timed = products([(task.run.number(clock.value, boundary.scope), clock.power)], self.degrees.counter)
        scaled = products([(task.number(scale[0]), 1)], self.degrees.scale) if scale else [1]
        return [a * b for a in timed for b in crossed(scaled, task.spread(self.degrees.parameters))]

    def _scale_atom(self, task: Task) -> Number:
        assert self.layout.scale
        return _lowered(task.number(self.layout.scale[0]))

    def _root_atoms(self, task: Task) -> list[tuple[Number, int]]:
        """Each grows like the counter."""
        clock, field = self.layout.clock, task.run.field
        if not clock.growth or not (self.degrees.has_roots or clock.power > 1):
            return []
        time = task.number(clock.value)
        assert isinstance(time, Symbolic)
        roots = (Symbolic(field, field.context.gen(position), field.one) for position, _ in field.relations)
        used = (root for root in roots if root.position in task.positions and time.positions <= root.reached())
        return [(_lowered(root if time.bottom.is_one() else root * time), 1) for root in used]

    def entry(self, task: Task) -> list[Number]:
        scaled = products([(self._scale_atom(task), 1)], self.degrees.scale) if self.layout.scale else [1]
        return crossed(scaled, task.spread(self.degrees.parameters))

    def step(self, task: Task) -> list[Number]:
        clock = self.layout.clock
        now = task.number(clock.value)
        atoms = [(now - task.number(clock.least), clock.power)]
        atoms += self._root_atoms(task)
        return crossed(products(atoms, self.degrees.counter + (1 if self.damping else 0)), self.entry(task))

    def exit(self, task: Task) -> list[Number]:
        clock, scale, run = self.layout.clock, self.layout.scale, obligation_of(task)
        low, _ = run.field.region.extents[run.horizon.position].low or (None, None)
        power = scale[1] if scale else 1
        atoms = [(run.horizon - run.field.number(low), power)]
        atoms += [(self._scale_atom(task), 1)] if power > 1 else []
        if clock.growth:
            atoms.append((task.number(clock.value) - task.number(clock.growth), clock.power * power))
        atoms += [(atom, power) for atom, _ in self._root_atoms(task)]
        most = self.degrees.counter * power + self.degrees.scale
        return crossed(products(atoms, most), task.spread(self.degrees.parameters))

    def direct(self, task: Task) -> list[Number]:
        return task.spread(self.degrees.parameters)


def _lowered(value: Number) -> Number:
    """Nearer to zero, so that its powers span more weights."""
    return next(value - whole for whole in (2, 1, 0) if is_nonnegative(value - whole))
