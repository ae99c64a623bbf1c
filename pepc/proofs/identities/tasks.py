"""One obligation in one branch, with the rows that may prove it."""

import functools
import itertools
import math
import operator
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from fractions import Fraction

import numpy as np

from pepc.ir.algebra.orthant import variables_of
from pepc.ir.algebra.symbolic import Interval, Symbolic, inverse
from pepc.ir.model import FIXED, Row
from pepc.ir.numbers import Number, ball_precision
from pepc.ir.vectors import Scalar
from pepc.lowering.induction.obligations import ENTRY, EXIT, STEP, Obligation
from pepc.lowering.induction.symbolic_machine import SymbolicMachine
from pepc.lowering.scope import Scope
from pepc.proofs.identities.context import Brevity, Context
from pepc.proofs.identities.expanded_forms import ExpandedRow, Key, Quadratic, combined, expanded, expanded_row, stated
from pepc.proofs.identities.parameter_roots import Root, linear_root, roots_in
from pepc.proofs.identities.positivity import Domain, TooLarge
from pepc.proofs.identities.textbook import weakened

_MOST_ROWS = 1500
_PLAIN_NAMES = {ENTRY: "the start of the run", STEP: "one iteration", EXIT: "the end of the run"}
_USUAL_STEPS, _EFFORT_OF_A_STEP = 1500, 3e-4
"""Of lowering. The trial runs before it count too."""


class Task:
    def __init__(self, obligation: str, at: int, run: SymbolicMachine, names: Scope | None, context: Context) -> None:
        self.obligation, self.at, self.run, self.names, self.context = obligation, at, run, names, context
        self.model = run.model(Scalar())
        listed = list(itertools.islice(filter(context.allowed(self.model), stated(self.model)), _MOST_ROWS + 1))
        if len(listed) > _MOST_ROWS:
            raise TooLarge(f"{_PLAIN_NAMES.get(obligation, 'the whole run')} has more than {_MOST_ROWS} inequalities")
        context.effort(0.02 + 5e-4 * len(listed))
        context.effort.try_patience(_EFFORT_OF_A_STEP * max(0, run.budget.steps - _USUAL_STEPS))
        rows = [expanded_row(self.model, row) for row in listed]
        if context.brevity is Brevity.TEXTBOOK and (obligation == STEP or not isinstance(run, Obligation)):
            rows = [own for row in rows for own in weakened(self.model, row, run.is_nonnegative)]
        self.rows: list[ExpandedRow] = list(
            {(r.equality, frozenset(r.form.items())): r for r in rows if r.form}.values()
        )
        self.dropped: set[tuple[int, int]] = set()
        """Blocks of unknown vectors that may be set to zero without loss."""
        self.free = [name for name, span in run.setting.ranges.items() if not span.is_point]
        """The parameters that its forms depend on."""
        self.row_scales: dict[Row, Number] = {}
        """The powers of the other parameters, which were taken out of each weight."""
        self.roots: dict[str, Root] = {}
        """Those that take the place of a free parameter."""
        self.other_roots: list[str] = []
        """The further ones that hold only free parameters."""
        self.kernels: dict[int, dict[int, dict[int, Number]]] = {}
        """For each block, vectors that its remainder maps to zero. Each is 1 at its key, and 0 at the other keys."""
        self.pole: Number = 1
        """What a potential may have for its denominator, in the free parameters."""
        self._domain: tuple[Hashable, Domain] | None = None
        self.defined: dict[str, Number] = {}
        """The values of expressions so far, and of names that a search has brought."""

    def number(self, text: str) -> Number:
        if text not in self.defined:
            self.defined[text] = self.run.number(text, self.names)
        return self.defined[text]

    @property
    def domain(self) -> Domain:
        """A bound that is tried later may bring new roots."""
        key = (len(self.run.field.relations), *self.roots.values())
        if self._domain is None or self._domain[0] != key:
            roots = {value.position: span for value, span in map(self._coordinate, self.roots)}
            self._domain = key, Domain(self.run.field, self.context.constants, roots, self.run.condition)
        return self._domain[1]

    def root(self, text: str) -> Symbolic:
        value = self.run.number(text)
        assert isinstance(value, Symbolic)
        return value

    def _coordinate(self, name: str) -> tuple[Symbolic, Interval]:
        """A free parameter or its root, with its range."""
        interval = self.run.interval(self.run.setting.ranges[name])
        if root := self.roots.get(name):
            return self.root(root.text), root.hull(interval)
        return self.run.symbols[name], interval

    def degree(self, values: Iterable[Number]) -> int:
        """The highest in one free parameter, or in the root that takes its place."""
        field, highest = self.run.field, 0
        for part in (part for value in values for part in field.ratio(value)):
            for name in self.free:
                position = self.run.symbols[name].position
                root = self._coordinate(name)[0].position if name in self.roots else None
                degrees = (p[position] if root is None else 2 * p[position] + p[root] for p in part.monoms())
                highest = max(highest, *map(int, degrees), 0)
        return highest

    @property
    def positions(self) -> set[int]:
        """The symbols and roots that its rows hold."""
        return set().union(*(c.positions for row in self.rows for c in row.form.values() if isinstance(c, Symbolic)))

    def label(self, row: Row, variant: str = "") -> Hashable:
        """The same for other values of the parameters."""
        return (
            self.obligation,
            self.at,
            self.model.picks,
            self.model.source(row).name + variant,
            () if row.family == FIXED else row.at,
        )

    def form(self, scalar: Scalar) -> Quadratic:
        return expanded(scalar, self.run.ledger.space)

    @functools.cached_property
    def objective(self) -> Quadratic:
        """To be bounded from above."""
        maximize, objective = self.run.objective()
        return combined([(1 if maximize else -1, self.form(objective))])

    def leave_out(self, is_foreign: Callable[[Key], bool]) -> None:
        self.rows = [row for row in self.rows if not any(map(is_foreign, row.form))]

    def drop_dependent(self, goals: Iterable[Quadratic]) -> None:
        """Where no form changes along a direction, such as a translation, one unknown is redundant."""
        forms = [*goals, *(row.form for row in self.rows)]
        value = self.sampler()
        for block in {key[0] for form in forms for key in form if len(key) == 3}:
            unknowns = sorted(
                {i for form in forms for key in form if len(key) == 3 and key[0] == block for i in key[1:]}
            )
            places = {unknown: place for place, unknown in enumerate(unknowns)}
            matrices = np.zeros((len(forms), len(unknowns), len(unknowns)))
            for matrix, form in zip(matrices, forms):
                for key, coefficient in form.items():
                    if len(key) == 3 and key[0] == block:
                        matrix[places[key[1]], places[key[2]]] = value(coefficient)
            stacked = (matrices + matrices.transpose(0, 2, 1)).reshape(-1, len(unknowns))
            stacked /= np.maximum(np.abs(stacked).max(0), 1e-300)
            # From the last, so that it is a minimizer or another early point that is put at the origin.
            self.dropped |= {(block, unknowns[-1 - i]) for i in _dependent_columns(stacked[:, ::-1])}

    @property
    def moving(self) -> list[str]:
        """The free parameters with an end that depends on another."""
        intervals = {name: self.run.interval(self.run.setting.ranges[name]) for name in self.free}
        return [name for name, interval in intervals.items() if any(isinstance(end, Symbolic) for end in interval)]

    def factors(self, degree: int) -> list[Number]:
        """Polynomials that are nowhere negative, in the parameters with fixed ends. On an interval, Bernstein's."""
        bases = []
        for name in (name for name in self.free if name not in self.moving):
            value, (low, high, *_) = self._coordinate(name)
            above, below = 1 if low is None else value - low, 1 if high is None else high - value
            if low is not None and high is not None:
                above, below = (gap * inverse(high - low) for gap in (above, below))
            bases.append([math.prod([above] * i + [below] * (degree - i)) for i in range(degree + 1)])
        return crossed(*bases, *([1, self.run.number(text)] for text in self.other_roots if degree))

    def poles(self) -> dict[str, int]:
        """The factors in free parameters that stand under its objective or an assumption, with their powers.

        A count stands under the rows of each draw, of which a proof takes few. So its factors are left out.
        """
        means = self.run.setting.program.means
        forms = [row.form for row in self.rows if row.row.family == FIXED]
        forms += [self.objective] if self.obligation == EXIT else []
        free = {self.run.symbols[name].position for name in self.free if not means or name != means.count}
        factors = self.domain.denominator(c for form in forms for c in form.values()).factor()[1]
        numbers = ((self.run.field.number(own), power) for own, power in factors if {*variables_of(own)} <= free)
        return {str(-own if float(own) < 0 else own): int(power) for own, power in numbers}

    def spread(self, degree: int) -> list[Number]:
        """A basis of polynomials in all free parameters. Without moving ends it is that of `factors`."""
        return crossed(self.factors(degree), *(products([(self.run.symbols[name], 1)], degree) for name in self.moving))

    def sampler(self) -> Callable[[Number], float]:
        """The values at a point of the region that is in no way special."""
        region = self.run.field.region
        point = region.inner_point({position: Fraction(17 + 5 * position, 61) for position in region.extents})

        @functools.cache
        def value(number: Number) -> float:
            if not isinstance(number, Symbolic):
                return float(number)
            with ball_precision(128):
                return float(number.at(point))

        return value


def share_roots(tasks: Sequence[Task]) -> dict[str, Root]:
    """Lets the weights of all tasks hold each root of free parameters that one has met. Gives `Task.roots`."""
    first, own, under = tasks[0], {}, {}
    for task in tasks:
        names = {task.run.symbols[name].position: name for name in task.free}
        for root in roots_in(task.run.field):
            symbols = root.reached() & task.run.field.region.extents.keys()
            under[str(root)] = {names[p] for p in symbols if p in names}
            own[str(root)] = symbols <= names.keys()
    texts, roots = [text for text in own if own[text]], {}
    for task in tasks:
        for text in texts:
            task.run.number(text)
    for name in first.free if not first.moving else ():
        holders = [text for text in under if name in under[text]]
        is_alone = len(holders) == 1 and own[holders[0]]
        if is_alone and (linear := linear_root(first.root(holders[0]), first.run.symbols[name])):
            roots[name] = linear
    for task in tasks:
        task.roots, task.other_roots = roots, [text for text in texts if all(text != r.text for r in roots.values())]
    return roots


def share_poles(tasks: Sequence[Task]) -> None:
    """A potential lies between the assumptions and the objective, so it will need their denominators."""
    powers = functools.reduce(operator.or_, (Counter(task.poles()) for task in tasks))
    for task in tasks:
        task.pole = math.prod(map(task.run.number, powers.elements()))


def _dependent_columns(matrix: np.ndarray) -> list[int]:
    basis, dependent = np.zeros((0, len(matrix))), []
    for index, column in enumerate(matrix.T):
        rest = column - (basis @ column) @ basis
        rest -= (basis @ rest) @ basis
        if (length := np.linalg.norm(rest)) < 1e-11:
            dependent.append(index)
        else:
            basis = np.vstack([basis, rest / length])
    return dependent


def products(atoms: Sequence[tuple[Number, int]], most: int) -> list[Number]:
    """All products of numbers that have these degrees, up to a total degree."""
    ranges = (range(most // degree + 1) for _, degree in atoms)
    chosen = (p for p in itertools.product(*ranges) if sum(e * degree for e, (_, degree) in zip(p, atoms)) <= most)
    return [math.prod(atom for e, (atom, _) in zip(powers, atoms) for _ in range(e)) for powers in chosen]


def crossed(*bases: Collection[Number]) -> list[Number]:
    return list(dict.fromkeys(math.prod(choice) for choice in itertools.product(*bases)))
