"""The functions that the unknown coefficients of a potential, and the weights of its proof, are combinations of."""

import functools
import itertools
import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from pepc.checker.general.general_format import DIRECT
from pepc.ir.algebra.symbolic import Symbolic, inverse, is_nonnegative
from pepc.ir.numbers import Number, may_vanish
from pepc.lowering.induction.obligations import ENTRY, EXIT, STEP, Boundary
from pepc.lowering.oracles import VectorTerm
from pepc.proofs.identities.expanded_forms import ExpandedRow
from pepc.proofs.identities.parameter_roots import roots_in
from pepc.proofs.identities.system import Addend, FixedSquares
from pepc.proofs.identities.tasks import Task, crossed, products
from pepc.proofs.rates.induction_layout import Layout, obligation_of

Atom = tuple[Number, int]
"""A number that is nowhere negative, and its degree."""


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
    def weights(self, task: Task, goal: Sequence[Addend]) -> list[Number]:
        """What each row is multiplied by, to show that the goal is nowhere positive."""

    def simplification(self, task: Task) -> Callable[[Number], Number] | None:
        """See `System.require`."""
        return None

    def fixed_squares(self, task: Task) -> FixedSquares | None:
        """None for all sums of squares."""
        return None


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
    fixes_squares: bool = False
    """Whether the squares of a pass keep their directions. With a sequence and a parameter, others are too many."""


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

    def _root_atoms(self, task: Task) -> list[Atom]:
        """Each grows like the counter."""
        clock, field = self.layout.clock, task.run.field
        if not clock.growth or not (self.degrees.has_roots or clock.power > 1):
            return []
        time = task.number(clock.value)
        assert isinstance(time, Symbolic)
        roots = (Symbolic(field, field.context.gen(position), field.one) for position, _ in field.relations)
        used = (root for root in roots if root.position in task.positions and time.positions <= root.reached())
        return [(_lowered(root if time.bottom.is_one() else root * time), 1) for root in used]

    def weights(self, task: Task, goal: Sequence[Addend]) -> list[Number]:
        if self.layout.given:
            return self._fitted(task, goal)
        parameters = task.spread(self.degrees.parameters)
        if task.obligation == DIRECT:
            return parameters
        if task.obligation == EXIT:
            power = self.layout.scale[1] if self.layout.scale else 1
            return crossed(
                products(self._exit_atoms(task), self.degrees.counter * power + self.degrees.scale), parameters
            )
        scaled = products([(self._scale_atom(task), 1)], self.degrees.scale) if self.layout.scale else [1]
        timed = (
            [1]
            if task.obligation == ENTRY
            else products(self._step_atoms(task), self.degrees.counter + (1 if self.damping else 0))
        )
        return crossed(timed, crossed(scaled, parameters))

    def fixed_squares(self, task: Task) -> FixedSquares | None:
        if not self.degrees.fixes_squares or task.obligation not in (STEP, EXIT):
            return None
        moving = _last_moves(task) if task.obligation == EXIT else {}
        return FixedSquares(functools.partial(self._square_factors, task), moving)

    def _square_factors(self, task: Task, rows: Iterable[ExpandedRow]) -> list[Number]:
        """Like the weights, but over the denominators that the rows have in the parameters."""
        common = task.domain.denominator(c for row in rows for c in row.form.values())
        parts = (task.run.field.number(part) for part, power in common.factor()[1] for _ in range(power))
        pole = math.prod(part if float(part) > 0 else -part for part in parts if not time_degree(part, task))
        spread = task.spread(self.degrees.parameters + task.degree([pole]))
        return crossed(products(self._atoms(task), self.degrees.counter), spread, [inverse(pole)])

    def _step_atoms(self, task: Task) -> list[Atom]:
        clock = self.layout.clock
        return [(task.number(clock.value) - task.number(clock.least), clock.power), *self._root_atoms(task)]

    def _exit_atoms(self, task: Task) -> list[Atom]:
        clock, scale = self.layout.clock, self.layout.scale
        power = scale[1] if scale else 1
        atoms = [(_past_least_horizon(task), power)]
        if power > 1:
            atoms.append((self._scale_atom(task), 1))
        if clock.growth:
            atoms.append((task.number(clock.value) - task.number(clock.growth), clock.power * power))
        return atoms + [(atom, power) for atom, _ in self._root_atoms(task)]

    def _atoms(self, task: Task) -> list[Atom]:
        if task.obligation == EXIT:
            return self._exit_atoms(task)
        if task.obligation == DIRECT or (task.obligation == ENTRY and not self.layout.scale):
            return []
        has_root = self.layout.scale is not None and self.layout.scale[1] > 1
        if task.obligation == ENTRY:
            return [(self._scale_atom(task) if has_root else _past_least_horizon(task), 1)]
        if not self.layout.scale:
            return self._step_atoms(task)
        return [*self._step_atoms(task), (self._scale_atom(task) if has_root else _past_least_horizon(task), 1)]

    def _fitted(self, task: Task, goal: Sequence[Addend]) -> list[Number]:
        """Ratios with the denominators of the goal, which grow as fast as it does."""
        factors = {factor for _, factor, _ in goal}
        forms = {id(form): form for _, _, form in goal}.values()
        coefficients = {c for form in forms for c in form.values()}
        field, domain = task.run.field, task.domain
        pole = field.number(domain.denominator(factors) * domain.denominator(coefficients if self.layout.given else ()))
        if task.free and isinstance(pole, Symbolic):
            # The whole proof is scaled by a polynomial in the parameters, which clears those that hold nothing else.
            parts = ((field.number(part), power) for part, power in pole.top.factor()[1])
            pole = math.prod(part for part, power in parts if time_degree(part, task) for _ in range(power))
            pole = -pole if float(pole) < 0 else pole
        growth = max(time_degree(factor, task) for factor in factors)
        if self.layout.given:
            growth += max(time_degree(c, task) for c in coefficients or [0])
        power = self.layout.scale[1] if self.layout.scale and task.obligation == EXIT else 1
        degree = (time_degree(pole, task) + max(growth, 0)) * power
        numerators = crossed(products(self._atoms(task), degree), task.spread(self.degrees.parameters))
        return [numerator * inverse(pole) for numerator in numerators]


class Ratios(Polynomials):
    """Polynomials over the denominators of a pass. If the loop counts down, they are in the passes left alone."""

    def __init__(self, layout: Layout, degrees: Degrees, poles: int, of_mean: bool = False) -> None:
        """`degrees.counter` is how fast a coefficient may grow, and `poles` the power of those denominators."""
        self._task = task = layout.steps[0]
        forms = [*(row.form for row in task.rows), *layout.after[task]]
        common = task.domain.denominator(c for form in forms for c in form.values())
        self._factors = [task.run.field.number(factor) for factor, _ in common.factor()[1]] * poles
        if of_mean:
            self._factors = [obligation_of(task).passes_until(obligation_of(task).index)] * poles
        super().__init__(layout, degrees)
        self.has_constant, self.timeless = False, 0

    def potential(self, task: Task, boundary: Boundary) -> list[Number]:
        run, step = obligation_of(task), obligation_of(self._task)
        now = run.number(self.layout.scheme.counter, boundary.scope)
        images = {
            symbol.position: run.symbols[name] for name, symbol in step.symbols.items() if isinstance(symbol, Symbolic)
        }
        images[step.index.position] = now
        pole = math.prod(factor.substituted(images, run.field) for factor in self._kept_factors)
        atoms = [(run.horizon - now, 1)] if self.layout.scale else []
        if not self.layout.counts_down:
            atoms.append((now, 1))
        degree = self.degrees.counter + sum(time_degree(factor, self._task) for factor in self._kept_factors)
        # At the last boundary some of these are equal, and each must keep its place.
        pairs = itertools.product(products(atoms, degree), task.spread(self.degrees.parameters))
        return [timed * spread * inverse(pole) for timed, spread in pairs]

    @functools.cached_property
    def _kept_factors(self) -> list[Symbolic]:
        """Those that change from pass to pass, and do not vanish at the boundary after one."""
        run, stride = obligation_of(self._task), self.layout.scheme.stride
        timed = [own for own in self._factors if isinstance(own, Symbolic) and run.index.position in own.positions]
        return [
            own for own in timed if not may_vanish(own.substituted({run.index.position: run.index + stride}, run.field))
        ]

    def first_denominators(self) -> list[str]:
        """Those of the potential at the index 0, as expressions in the horizon."""
        run = obligation_of(self._task)
        values = (factor.substituted({run.index.position: 0}, run.field) for factor in self._kept_factors)
        return [f"({value if float(value) > 0 else -value})" for value in values]

    def weights(self, task: Task, goal: Sequence[Addend]) -> list[Number]:
        return self._fitted(task, goal)

    def _atoms(self, task: Task) -> list[Atom]:
        if task.obligation == STEP and self.layout.counts_down:
            return [(_past_least_horizon(task), 1)]
        return super()._atoms(task)

    def simplification(self, task: Task) -> Callable[[Number], Number] | None:
        """With the index at its least value, one symbol is left."""
        if task.obligation != STEP or not self.layout.counts_down:
            return None
        run = obligation_of(task)
        start = {run.index.position: self.layout.scheme.first}
        return functools.cache(lambda c: c.substituted(start, run.field) if isinstance(c, Symbolic) else c)


def _last_moves(task: Task) -> dict[int, list[dict[int, Number]]]:
    """By block, how the passes of an exit move the state. The potential after them is left over in its remainder."""
    run, moves = obligation_of(task), defaultdict(list)
    for slot, before in zip(run.scheme.state, run.before.values):
        name, key = run.place(slot, run.horizon)
        for scope in run.final_scopes:
            after = scope.indexed.get(name, {}).get(key) if key else scope.plain.get(name)
            if isinstance(before, VectorTerm) and isinstance(after, VectorTerm):
                for block, move in run.ledger.space.current(after.vector - before.vector).by_block().items():
                    kept = {i: c for i, c in move.items() if (block, i) not in task.dropped}
                    if any(time_degree(c, task) for c in kept.values()):
                        moves[block].append(kept)
    return moves


def time_degree(value: Number, task: Task) -> int:
    """How fast it grows with the index, the horizon and the numbers of the state."""
    if not isinstance(value, Symbolic):
        return 0
    symbols = (task.run.symbols[name] for name in task.run.setting.ranges)
    parameters = {symbol.position for symbol in symbols if isinstance(symbol, Symbolic)}
    generators = value.field.generators
    parameters |= {root.position for root in roots_in(value.field) if root.reached() - {root.position} <= parameters}
    timed = [p for p in value.positions - parameters if generators[p].varies]
    top, bottom = (
        max(sum(int(powers[p]) for p in timed) for powers in part.monoms()) for part in (value.top, value.bottom)
    )
    return top - bottom


def _past_least_horizon(task: Task) -> Number:
    """In a step, these are the passes to spare after it."""
    run = obligation_of(task)
    low, _ = run.field.region.extents[run.horizon.position].low or (None, None)
    return run.horizon - run.field.number(low)


def _lowered(value: Number) -> Number:
    """Nearer to zero, so that its powers span more weights."""
    return next(value - whole for whole in (2, 1, 0) if is_nonnegative(value - whole))
