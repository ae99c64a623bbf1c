"""The obligations of one scheme, with the terms that its potential may have."""

import functools
import itertools
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from pepc.checker.general.general_format import DIRECT
from pepc.checker.general.spec_listing import spelled
from pepc.errors import LimitError, PepcError
from pepc.ir.algebra.symbolic import Symbolic
from pepc.ir.vectors import Scalar
from pepc.lowering.induction.obligations import ENTRY, EXIT, STEP, Boundary, Obligation, obligations
from pepc.lowering.induction.partial_names import Unbounded
from pepc.lowering.induction.scheme import Scheme
from pepc.lowering.induction.symbolic_arithmetic import FloorUnknown
from pepc.lowering.induction.symbolic_machine import Setting, lowering, origin_of, whole_runs
from pepc.lowering.induction.twin_outcomes import require_certain_objective
from pepc.lowering.oracles import VectorTerm
from pepc.lowering.values import Function, ScalarTerm, as_scalar, as_vector
from pepc.proofs.identities.context import Context
from pepc.proofs.identities.expanded_forms import UNIT, Key, Quadratic, combined
from pepc.proofs.identities.grading import OBJECTIVE, remove_scales
from pepc.proofs.identities.tasks import Task
from pepc.proofs.identities.user_hints import potential_parts
from pepc.proofs.rates.combinations import relations
from pepc.proofs.rates.family_terms import has_members, mean_text, part_text
from pepc.proofs.rates.invariant_terms import TermFinder
from pepc.proofs.rates.loop_state import StateFinder, TooMuchState, UnreadablePotential
from pepc.proofs.rates.sequences import Clock
from pepc.proofs.rates.tables import find_tables
from pepc.proofs.rates.trial_runs import Explorer, explored, named
from pepc.proofs.rates.vector_spaces import Spaces
from pepc.spec import expressions as ex

_LATEST_FIRST, _LONGEST_WAIT, _LONGEST_STRIDE = 12, 2, 8


class Reach(NamedTuple):
    """How much an invariant may see."""

    history: int = 0
    """0 for the state alone; 1 adds the gradients that the next pass takes at it; each more adds a past pass."""
    passes: int = 1
    """In one step."""
    delay: int = 0
    """Passes that the entry runs beyond those that it must."""
    last: int = 0
    """The least number of passes that the exit runs."""
    has_finals: bool = False
    """Whether it may see the last iterate, as the proofs of methods that count down do."""
    has_starts: bool = False
    """Whether it may see the first iterate, though no later pass reads that."""
    probes: bool = False
    """Whether it may see each total function at all points of the state, also where the method never evaluates it."""
    is_lean: bool = False
    """Whether it sees of a past pass only the points at which that has evaluated a function."""
    reads_last_clock: bool = False
    """Whether the exit reads the clock that the last pass leaves, and so runs no pass."""


class Monomial(NamedTuple):
    terms: tuple[int, ...]
    """None for the constant, one scalar, or two vectors."""
    block: int = 0


def find_layout(
    setting: Setting, base: Scheme, reach: Reach, context: Context, known: Iterable["Layout"] = ()
) -> "Layout":
    """`base` has the period of the loop as its stride. One of the `known` serves again if it has the same scheme."""
    failure, potential = None, context.hints.potential
    tables = find_tables(setting, base.horizon) if base.tables else []
    for first in range(base.first + reach.delay, _LATEST_FIRST + 1):
        context.effort(0.1)
        finder = StateFinder(
            setting, base._replace(first=first, stride=base.stride * reach.passes, last=max(base.last, reach.last))
        )
        finder.clock = next((table.clock for table in tables if table.clock), None)
        try:
            finder.complete()
            finder.add_chosen()
            if potential is not None:
                finder.add_read(potential)
            if finder.clock and not finder.scheme.last and not reach.reads_last_clock:
                # The clock at the last boundary is then the one of the last pass, as in published bounds.
                finder.scheme = finder.scheme._replace(last=1)
                finder.complete()
            for _ in range(reach.history - 1):
                finder.add_history(reach.is_lean)
                finder.complete()
            if reach.has_finals:
                finder.add_finals()
            if reach.has_starts:
                finder.add_starts()
            terms = TermFinder(setting, finder.scheme, finder.incidental, reach.history > 0, reach.probes)
            scheme = terms.complete(may_wait=first < base.first + reach.delay + reach.history + _LONGEST_WAIT)
            if potential is not None:
                scheme = _with_potential(setting, scheme, potential)
            same = (own for own in known if own.scheme == scheme and own.clock == (finder.clock or own.clock))
            return next(same, None) or Layout(setting, scheme, finder.clock, context)
        except (LimitError, TooMuchState, UnreadablePotential):
            raise
        except PepcError as error:
            failure = error
            if first > base.first + reach.delay + reach.history + _LONGEST_WAIT:
                break
    raise failure or PepcError("the loop has no early boundary from which its passes are alike")


def _given_parts(setting: Setting, scheme: Scheme, potential: ex.Step) -> dict[str | None, str]:
    try:
        return potential_parts(potential, setting.program, {scheme.counter, *(slot.name for slot in scheme.state)})
    except PepcError as error:
        raise UnreadablePotential(error.cause, error.span) from None


def _with_potential(setting: Setting, scheme: Scheme, potential: ex.Step) -> Scheme:
    """Its evaluations become terms, so that their order is fixed; and then its parts do."""
    parts, run = _given_parts(setting, scheme, potential), explored(setting, scheme, STEP)

    def evaluations(node: ex.Step) -> Iterator[str]:
        if isinstance(node, ex.Generator):
            return
        yield from (text for part in node.parts for text in evaluations(part))
        head = spelled(node.parts[0]) if isinstance(node, ex.Call) else None
        if head == "grad" or (head and isinstance(run.read(head, run.before.scope), Function)):
            yield spelled(node, " ")

    for text in parts.values():
        try:
            with lowering(setting), run.builtins.in_mode("using"):
                as_scalar(run.evaluate(setting.parsed(text), run.before.scope), "the potential")
        except PepcError as error:
            if origin_of(error) is not None:
                raise  # A later first boundary, or a smaller range, may decide it.
            raise UnreadablePotential(error.cause, potential.span) from None
    known = (text for text in dict.fromkeys([*scheme.terms, *evaluations(potential)]) if text not in parts.values())
    return scheme._replace(terms=(*known, *parts.values()))


def find_period(setting: Setting, horizon: str, least: int, context: Context) -> Scheme:
    """The earliest boundary, shortest stride and shortest last stretch for which all passes are alike."""
    tables = tuple(table.slot for table in find_tables(setting, horizon))
    counter = next((setting.parsed(slot.name).parts[1].tag for slot in tables), None)
    counter = counter or Explorer(setting, Scheme(horizon, "", 0, 1, 0, least=least)).loop_name()
    with suppress(PepcError):  # Most loops need no more.
        StateFinder(setting, plain := Scheme(horizon, counter, 0, 1, 0, least=least, tables=tables)).complete()
        return plain
    failure, is_periodic = None, False
    for first, stride, last in sorted(
        itertools.product((1, 3, _LATEST_FIRST), range(1, _LONGEST_STRIDE + 1), (0, 1, 3)), key=sum
    ):
        if stride > 1 and not is_periodic:
            continue
        context.effort()
        scheme = Scheme(horizon, counter, first, stride, last, least=least, tables=tables)
        try:
            StateFinder(setting, scheme).complete()
        except (LimitError, TooMuchState):
            raise
        except PepcError as error:
            failure = error if failure is None or isinstance(error, Unbounded) else failure
            is_periodic |= isinstance(origin_of(error), FloorUnknown)
            continue
        return scheme._replace(first=_earliest(setting, scheme))
    assert failure is not None
    raise failure


def _earliest(setting: Setting, scheme: Scheme) -> int:
    for first in range(scheme.first):
        try:
            StateFinder(setting, scheme._replace(first=first)).complete()
            return first
        except PepcError:
            continue
    return scheme.first


class Layout:
    def __init__(self, setting: Setting, scheme: Scheme, clock: Clock | None, context: Context) -> None:
        self.setting, self.scheme, self.context = setting, scheme, context
        self.clock = clock or Clock(scheme.counter, str(scheme.first))
        require_certain_objective(setting, scheme)
        self.entries = [Task(ENTRY, 0, run, run.constants(), context) for run in obligations(setting, scheme, ENTRY)]
        self.steps = [Task(STEP, 0, run, run.before.scope, context) for run in obligations(setting, scheme, STEP)]
        self.exits = [
            Task(EXIT, remainder, run, run.before.scope, context)
            for remainder in range(scheme.stride)
            for run in obligations(setting, scheme, EXIT, remainder=remainder)
        ]
        self.directs = [
            Task(DIRECT, count, run, None, context)
            for count in range(scheme.least, scheme.first + scheme.last)
            for run in whole_runs(setting, {scheme.horizon: count})
        ]
        potential = context.hints.potential
        self.given = [] if potential is None else list(_given_parts(setting, scheme, potential))
        """For a potential of the user's: the open coefficient of each part, or None. The parts are the last terms."""
        self.monomials = list(self._monomials(obligation_of(self.steps[0])))
        self.before = {task: self._forms(task, obligation_of(task).before) for task in (*self.steps, *self.exits)}
        self.after = {task: self._mean_forms(task) for task in (*self.entries, *self.steps)}
        goals_of: dict[Task, list[tuple[Hashable, Quadratic]]] = {}
        for task in self.tasks:
            goals = [*self.before.get(task, ()), *self.after.get(task, ())]
            goals += [] if task in self.after else [task.objective]
            if task in self.before:
                self._leave_out_start(task, goals)
            task.drop_dependent(goals)
            goals_of[task] = [*enumerate(self.before.get(task, ())), *enumerate(self.after.get(task, ()))]
            goals_of[task] += [] if task in self.after else [(OBJECTIVE, task.objective)]
        self.powers = remove_scales(goals_of)
        """For each parameter that only scales, its power in each term of the potential and in the objective."""

    @property
    def tasks(self) -> list[Task]:
        return [*self.entries, *self.steps, *self.exits, *self.directs]

    def _monomials(self, run: Obligation) -> Iterator[Monomial]:
        yield Monomial(())
        terms, space = run.before.terms, run.ledger.space
        if self.given:
            yield from (Monomial((i,)) for i in range(len(terms) - len(self.given), len(terms)))
            return
        scalars = [i for i, term in enumerate(terms) if isinstance(term, ScalarTerm)]
        dependent = dict(relations([terms[i].scalar.values for i in scalars]))
        yield from (Monomial((i,)) for place, i in enumerate(scalars) if place not in dependent)
        vectors = [i for i, term in enumerate(terms) if isinstance(term, VectorTerm)]
        spaces, texts = Spaces(map(obligation_of, (*self.entries, *self.steps, *self.exits))), self.scheme.terms
        for block in range(space.blocks):
            dependent = dict(relations([space.current(terms[i].vector).block(block).terms for i in vectors]))
            free = [i for place, i in enumerate(vectors) if place not in dependent]
            pairs = itertools.combinations_with_replacement(free, 2)
            yield from (Monomial((i, j), block) for i, j in pairs if spaces.are_one(texts[i], texts[j]))

    def _forms(self, task: Task, boundary: Boundary) -> list[Quadratic]:
        def form(monomial: Monomial) -> Quadratic:
            values = [boundary.terms[i] for i in monomial.terms]
            if len(values) < 2:
                return task.form(as_scalar(values[0], "a term").scalar) if values else UNIT
            vectors = [as_vector(value, "a term").vector for value in values]
            is_whole = self._is_over_members(monomial)
            return task.form(Scalar.dot(*(vector if is_whole else vector.block(monomial.block) for vector in vectors)))

        return list(map(form, self.monomials))

    def _mean_forms(self, task: Task) -> list[Quadratic]:
        afters = obligation_of(task).afters
        chances = [after.scope.probability for after in afters]
        return [combined(zip(chances, forms)) for forms in zip(*(self._forms(task, after) for after in afters))]

    @staticmethod
    def _leave_out_start(task: Task, goals: list[Quadratic]) -> None:
        """Rows about a starting point that no goal or term holds can only have the weight zero, or repeat the entry."""
        used = {unknown for goal in goals for key in goal if len(key) == 3 for unknown in key[1:]}
        vectors = (term.vector for term in obligation_of(task).before.terms if isinstance(term, VectorTerm))
        used |= {unknown for vector in vectors for unknown, _ in task.run.ledger.space.current(vector).terms}
        # What a step has found before the loop has no name, and may tie an anchor to the functions.
        entries = (value.vector for _, _, value in named(obligation_of(task).origin) if isinstance(value, VectorTerm))
        start = {unknown for vector in entries for unknown, _ in task.run.ledger.space.current(vector).terms} - used

        def is_foreign(key: Key) -> bool:
            return len(key) == 3 and key[0] < task.model.blocks and not start.isdisjoint(key[1:])

        task.leave_out(is_foreign)

    def text(self, monomial: Monomial) -> str:
        texts = [self.scheme.terms[i] for i in monomial.terms]
        run, is_whole = obligation_of(self.steps[0]), self._is_over_members(monomial)
        if len(texts) < 2:
            return mean_text(run, texts[0]) if texts else "1"
        if run.ledger.space.blocks > 1 and not is_whole:
            texts = [part_text(run, text, monomial.block) for text in texts]
        product = f"norm({texts[0]})^2" if texts[0] == texts[1] else f"dot({texts[0]}, {texts[1]})"
        return mean_text(run, product)

    def _is_over_members(self, monomial: Monomial) -> bool:
        """The mean of the members' own products reads better than that of their deviations, and serves as well."""
        return monomial.block > 0 and has_members(obligation_of(self.steps[0]))

    @functools.cached_property
    def _step_positions(self) -> set[int]:
        task = self.steps[0]
        forms = [*(row.form for row in task.rows), *self.after[task]]
        return set().union(*(c.positions for form in forms for c in form.values() if isinstance(c, Symbolic)))

    @functools.cached_property
    def scale(self) -> tuple[str, int] | None:
        """If a pass depends on the horizon: its root or itself, and which power of that grows like the horizon."""
        run = obligation_of(self.steps[0])
        field, horizon = run.field, run.horizon.position
        for position, relation in field.relations:
            if position in self._step_positions and relation.degrees()[horizon] == 1:
                return str(Symbolic(field, field.context.gen(position), field.one)), 2
        return (self.scheme.horizon, 1) if horizon in self._step_positions else None

    @property
    def fixed_place(self) -> int | None:
        """Among the monomials, the part of a given potential that has no open coefficient."""
        return 1 + self.given.index(None) if None in self.given else None

    @functools.cached_property
    def counts_down(self) -> bool:
        """Whether a pass depends on its index and the horizon only through the number of passes that are left."""
        if self.scale != (self.scheme.horizon, 1):
            return False
        task, run = self.steps[0], obligation_of(self.steps[0])
        shifted = {run.index.position: run.index + 1, run.horizon.position: run.horizon + 1}
        forms = [*(row.form for row in task.rows), *self.after[task]]
        numbers = {c for form in forms for c in form.values() if isinstance(c, Symbolic)}
        return not run.field.relations and all(c.substituted(shifted, run.field) == c for c in numbers)

    @property
    def is_stationary(self) -> bool:
        """Whether no coefficient of a pass changes from one pass to the next."""
        run = obligation_of(self.steps[0])
        parameters = set().union(*(value.positions for value in run.symbols.values() if isinstance(value, Symbolic)))
        changing = (p for p in self._step_positions - parameters if p in run.field.region.extents)
        return not any(run.field.generators[position].varies for position in changing) and not self.scale

    @property
    def sums(self) -> bool:
        """Whether the objective is a sum over the run, like a regret."""
        folds = obligation_of(self.steps[0]).folds
        scalars = (slot.fold for slot in self.scheme.state if slot.fold is not None and slot.kind == "scalar")
        return any(folds[fold].call.parts[0].tag == "sum" for fold in scalars)


def obligation_of(task: Task) -> Obligation:
    assert isinstance(task.run, Obligation)
    return task.run
