"""The three parts of an induction, each as a run of the spec itself.

Entry runs from the start to the first boundary. Step runs from any state to the next boundary. Exit runs from any state
to the objective. "Any state" forgets all that the loop can write, and binds what the scheme lists to new unknowns.
"""

import functools
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from pepc.errors import PepcError
from pepc.ir import formula as fm
from pepc.ir.algebra.symbolic import Interval, lies_in
from pepc.ir.numbers import Number
from pepc.ir.vectors import Scalar
from pepc.lowering.budget import Budget
from pepc.lowering.induction import syntax
from pepc.lowering.induction.foresight import Foresight
from pepc.lowering.induction.invariant_reader import OWED, Taken
from pepc.lowering.induction.scheme import Scheme, Slot
from pepc.lowering.induction.slots import SlotMachine
from pepc.lowering.induction.symbolic_arithmetic import SymbolicArithmetic
from pepc.lowering.induction.symbolic_machine import Setting, each_branch
from pepc.lowering.induction.window import copied
from pepc.lowering.oracles import OpenOracle
from pepc.lowering.scope import Scope
from pepc.lowering.values import Function, Value, as_number, as_scalar, as_vector, is_number, is_same
from pepc.spec import expressions as ex
from pepc.spec.parameters import declaration

ENTRY, STEP, EXIT = "entry", "step", "exit"
TABLES = "tables"
"""A run that only shows the ranges of the recurrences before the loop."""


class Boundary(NamedTuple):
    """The state in one outcome."""

    scope: Scope
    """The names from before the loop, the state, and the index."""
    values: Sequence[Value]
    """Those of the slots. In the scope, the index or a fold may hide one."""
    terms: list[Value]
    potential: Scalar
    taken: list[list[Taken]]
    """The evaluations that each term means."""


class Obligation(SlotMachine):
    before: Boundary
    """Absent in the entry."""
    afters: list[Boundary]
    """One for each outcome. Absent in the exit."""
    granted: tuple[tuple[int, ...], tuple[int, ...]]
    """The branch before the loop, and which subgradients of any state are the same there. Absent in the entry."""
    foresight: dict[str, Foresight]
    """For each term."""

    def __init__(
        self,
        setting: Setting,
        budget: Budget,
        script: Sequence[int],
        scheme: Scheme,
        potential: str = "0",
        arithmetic: type[SymbolicArithmetic] = SymbolicArithmetic,
    ) -> None:
        super().__init__(setting, budget, script, arithmetic)
        self.scheme, self.potential = scheme, potential
        declaration(setting.program, scheme.horizon)
        if scheme.horizon in self.given or min(scheme.first, scheme.stride - 1, scheme.last) < 0:
            raise PepcError(f"the horizon {scheme.horizon} has a value or a range, or the boundaries are out of order")
        setting.limits.enforce("points", scheme.first + scheme.stride + scheme.last, "the boundaries are too far apart")

    def read_by_means(self) -> None:
        from pepc.lowering.induction.mean_obligation import MeanObligation  # Most checks of a proof need not load it.
        from pepc.lowering.means.layering import read_by_means

        read_by_means(self, self.setting.program, merges=False, layer=MeanObligation)

    def _begin(self, interval: Interval, hull: Interval | None = None, residue: tuple[int, int] = (0, 1)) -> None:
        self.horizon = self.field.symbol(fm.name(self.scheme.horizon), interval, hull, residue)
        self.define(self.scheme.horizon, self.horizon)
        self.origin = self.run_until_loop()
        self.builtins.note_origin(self.ledger.oracles)
        self._finals = {slot: self._any_point(slot) for slot in self.scheme.state if slot.kind == "final"}
        chosen = (slot for slot in self.scheme.state if slot.kind == "chosen")
        self._elements = {slot: self.choose_early(slot.value, self.origin) for slot in chosen}
        self.early_oracles = len(self.ledger.oracles)
        self.early_vectors, self.early_scalars = len(self.ledger.space.vectors), len(self.ledger.space.scalars)

    def _begin_for_all_horizons(self) -> None:
        """Those that reach the first boundary."""
        self._begin(Interval(max(self.scheme.first + self.scheme.last, self.scheme.least), None))

    def boundaries(self) -> Sequence[Value]:
        own = (self.index, self.index + self.scheme.stride) if hasattr(self, "index") else ()
        return (self.scheme.first, *own)

    def constants(self, counter: Mapping[str, Value] | None = None) -> Scope:
        """The parameters that range, and the tables from before the loop."""
        tables = {name: self.origin.indexed[name] for name in self.recurrences}
        return Scope(plain={**(counter or {}), **self.symbols}, indexed=tables)

    def run_tables(self) -> None:
        self._begin_for_all_horizons()
        self.require_ranges()

    def run_entry(self) -> None:
        self._begin_for_all_horizons()
        self._advance([copied(self.origin)], None, self.scheme.first)

    def run_step(self) -> None:
        _, index, first, stride, last, *_ = self.scheme
        self.index = self.field.symbol(fm.name(index), Interval(first, None), residue=(first, stride))
        self._begin(Interval(self.index + stride + last, None), Interval(first + stride + last, None))
        self._advance(self.any_outcomes(), self.index, self.index + stride)

    def run_exit(self, remainder: int) -> None:
        """For the horizons that lie `last` and this remainder beyond a boundary."""
        distance = self.scheme.last + remainder
        least = self.scheme.first + distance
        least += max(0, -((least - self.scheme.least) // self.scheme.stride)) * self.scheme.stride
        self._begin(Interval(least, None), residue=(least, self.scheme.stride))
        self.index = self.horizon - distance
        scopes = self._iterated(self.any_outcomes(), self.index, self.horizon)
        self._identify_finals(scopes[0])
        self.run_after(scopes, self.index, self.horizon, is_end=True)
        self.objective()
        self._close()

    def _any_point(self, slot: Slot) -> Value:
        """The invariant holds for every point in the place of a final one. So the exit may take the true one."""
        if self.is_random:
            raise PepcError(f"{slot.name} depends on later draws, so an invariant cannot hold it")
        if slot.fold is not None or self.place(slot, self.horizon) != self.place(slot, self.horizon + 1):
            raise PepcError(f"{slot.name} is no one point at the end of the loop")
        return self._unknown_at(*self.place(slot, self.horizon), "point")

    def _identify_finals(self, scope: Scope) -> None:
        for slot, point in self._finals.items():
            place = self.place(Slot(slot.value or slot.name, "vector"), self.horizon)
            self.ledger.space.equate(as_vector(self._held(scope, *place), slot.name).vector - point.vector)

    def _iterated(self, scopes: list[Scope], since: Value, until: Value) -> list[Scope]:
        earlier = len(self.builtins.visits)
        scopes = self.iterate(scopes, since, until)
        self.passed = self.builtins.visits[earlier:]
        for fold in dict.fromkeys(slot.fold for slot in self.scheme.state if slot.fold is not None):
            self.extend_fold(fold, scopes, since, until)
        return scopes

    def _advance(self, scopes: list[Scope], since: Value, until: Value) -> None:
        scopes = self._iterated(scopes, since, until)
        self.run_after(scopes, since, until, is_end=False)
        self.afters = [self._reached(scope, until) for scope in scopes]
        for slot in self.random_slots():
            if slot.kind == "number":
                raise PepcError(f"the number {slot.name} depends on the draws")
        self._close()

    def random_slots(self) -> list[Slot]:
        """Those that differ between the outcomes at the later boundary."""
        outcomes = zip(*(after.values for after in self.afters))
        return [slot for slot, values in zip(self.scheme.state, outcomes) if len(set(values)) > 1]

    @property
    def credit(self) -> list[Taken]:
        """The evaluations at the later boundary that the run has not made."""
        return [own for after in getattr(self, "afters", ()) for term in after.taken for own in term if own.credit]

    def _foresight(self, place: int) -> Foresight:
        earlier = [own.evaluation for own in self.before.taken[place]] if hasattr(self, "before") else None
        laters = [after.taken[place] for after in getattr(self, "afters", ())]
        owed = frozenset(i for later in laters for i, own in enumerate(later) if own.credit == OWED)
        counts = {len(own) for own in (*laters, earlier) if own is not None}
        if earlier is None or len(counts) > 1:
            return Foresight(min(counts), owed, frozenset())

        def is_sure(i: int) -> bool:
            handed_on = (later[i].evaluation for later in laters)
            is_kept = all(self.builtins.is_at(earlier[i], own.oracle, own.point) for own in handed_on)
            return (is_kept and bool(laters)) or self.builtins.is_visited(earlier[i])

        return Foresight(len(earlier), owed, frozenset(filter(is_sure, range(len(earlier)))))

    def _close(self) -> None:
        # First, since the classes may make points equal by what they say of an evaluation that is only owed.
        # Of equal terms it is the first that owes.
        self.foresight = {text: self._foresight(self.scheme.terms.index(text)) for text in self.scheme.terms}
        # A min is at most each operand whether or not a row reads it, and the invariant may.
        for index, extremum in list(self.ledger.extrema.items()):
            with suppress(PepcError):
                self.ledger.use(Scalar(values={index: extremum.direction}), False)
        self.close_classes()

    def _blank(self) -> Scope:
        scope = copied(self.origin)
        self.forget(syntax.bindings([self.loop]), [scope])
        return scope

    def any_outcomes(self) -> list[Scope]:
        """One outcome, in any state."""
        self.pass_over_earlier_passes()
        scope, values = self._blank(), []
        is_end = self.index == self.horizon
        places = [(*self.place(slot, self.index), is_end and slot in self._finals) for slot in self.scheme.state]
        if len(set(places)) < len(places):
            raise PepcError("the state lists an entry twice")
        for slot, (name, key, _) in zip(self.scheme.state, places):
            if slot in self._finals or slot in self._elements:
                values.append((self._finals | self._elements)[slot])
                continue
            values.append(self._original(slot, self.index) if slot.kind == "fixed" else self._unknown(slot))
            if not slot.has_own_name:
                scope.bind(name, key, values[-1])
        if is_end:
            self._identify_finals(scope)
        scope.versions = dict(self.origin.versions)  # A later value of a name must not get the label of the state's.
        view = self._view(values, self.index)
        with self.builtins.in_mode("using"):
            self.before, zeros = self._boundary(view, values)
        self.granted = tuple(taken for taken, _, _ in self.picks), self.builtins.shared_subgradients()
        for zero in zeros:
            self.ledger.space.equate(zero)
        return [scope]

    def _original(self, slot: Slot, boundary: Value) -> Value:
        """What a fixed slot held before the loop."""
        named = Slot(slot.value, "vector") if slot.value else slot
        if slot.fold is not None or self.place(named, boundary) != self.place(named, boundary + 1):
            raise PepcError(f"the loop changes {slot.name}")
        return self._held(self.origin, *self.place(named, boundary))

    def visited_points(self, function: Function) -> list[Value]:
        """Where the passes of this run have evaluated it, from the latest on."""
        points = (point for oracle, point in reversed(self.passed) if oracle is function.terms[0][0])
        return list({self.ledger.space.current(point.vector): point for point in points}.values())

    def _evaluated(self, slot: Slot) -> Value:
        """The invariant only says that there is such a point, so any choice is sound. This one is of use."""
        match [self.evaluate(part, self.origin) for part in self._plain_parts(slot)]:
            case [Function() as function, int(count)] if function.terms and count > 0 and not self.is_random:
                if count <= len(points := self.visited_points(function)):
                    return points[count - 1]
        raise PepcError(f"{slot.name} is no point at which the passes before a boundary evaluate a function")

    def _plain_parts(self, slot: Slot) -> Sequence[ex.Step]:
        node = self.setting.parsed(slot.value or "0")
        return () if syntax.called(node) or slot.fold is not None else node.parts

    def _reached(self, scope: Scope, boundary: Value) -> Boundary:
        values, places = [], [self.place(slot, boundary) for slot in self.scheme.state]
        if any(places.count(self.place(slot, boundary)) > 1 for slot in self._finals):
            raise PepcError("the state lists an entry twice")
        for slot in self.scheme.state:
            if slot in self._finals or slot in self._elements:
                values.append((self._finals | self._elements)[slot])
                continue
            if slot.kind == "evaluated" or (slot.kind == "fixed" and slot.value):
                values.append(self._original(slot, boundary) if slot.kind == "fixed" else self._evaluated(slot))
                continue
            value, role = self._held(scope, *self.place(slot, boundary)), f"{slot.name} in the state"
            if slot.kind == "fixed" and not is_same(value, self._original(slot, boundary)):
                raise PepcError(f"the loop changes {slot.name}")
            if slot.kind == "number":
                self._require_in_range(slot, as_number(value, role), self._in_symbols(boundary))
            convert = {"vector": as_vector, "scalar": as_scalar}.get(slot.kind)
            values.append(convert(value, role) if convert else value)
        view = self._view(values, boundary)
        view.probability = scope.probability
        with self.builtins.in_mode("proving"):
            reached, zeros = self._boundary(view, values)
        for text, zero in zip(self.scheme.zeros, zeros):
            if self.ledger.space.current(zero):
                self._refuse_zero(text, boundary)
        return reached

    def _refuse_zero(self, text: str, boundary: Value) -> None:
        raise PepcError(f"{text} is not zero at the boundary {boundary}")

    def _require_in_range(self, slot: Slot, value: Number, names: Scope) -> None:
        if slot.value is not None:
            holds = value == self.number(slot.value, names)
        else:
            holds = all(lies_in(value, self.interval(span, names)) for span in (slot.growth, slot.range) if span)
        if not holds:
            raise PepcError(f"the number {slot.name} becomes {value}, which is not shown to be as the state says")

    def _view(self, values: Sequence[Value], boundary: Value) -> Scope:
        """The same names on both sides of a boundary, so that the invariant is one function of the state."""
        view = self._blank()
        # A parameter that ranges means its own value, also where the spec has bound its name to another number.
        view.plain |= {name: value for name, value in self.symbols.items() if is_number(view.plain.get(name))}
        for slot, value in zip(self.scheme.state, values):
            view.bind(*(self.place(slot, boundary) if slot.fold is None else (slot.name, ())), value)
        view.bind(self.scheme.counter, (), boundary)
        return view

    def _boundary(self, view: Scope, values: Sequence[Value]) -> tuple[Boundary, list[Value]]:
        terms, taken = [], []
        for text in self.scheme.terms:
            self.builtins.taken = []
            terms.append(self.read(text, view))
            taken.append(self.builtins.taken)
        self.builtins.taken = []
        zeros = [as_vector(self.read(text, view), "each zero").vector for text in self.scheme.zeros]
        potential = as_scalar(self.read(self.potential, view), "the potential").scalar
        if any(own.credit for own in self.builtins.taken):
            raise PepcError("nothing shows that the function has a subgradient at this point")
        return Boundary(view, values, terms, potential, taken), zeros

    def surely_distinct(self, oracle: OpenOracle) -> int:
        """Counted on the passes that every horizon runs, since two points of any state may be one."""
        position, beginning = self.ledger.oracles.index(oracle), self._beginning
        is_there = position < self.early_oracles and not beginning.picks
        return beginning.builtins.evaluations.surely_distinct(beginning.ledger.oracles[position]) if is_there else 0

    @functools.cached_property
    def _beginning(self) -> "Obligation":
        run, least = Obligation(self.setting, self.budget, (), self.scheme), max(self.scheme.first, self.scheme.least)
        run._begin(Interval(max(self.scheme.first + self.scheme.last, least), None))
        run.iterate([copied(run.origin)], None, least)
        return run

    def mean_after(self) -> Scalar:
        return Scalar.sum(after.potential * after.scope.probability for after in self.afters)


def obligations(
    setting: Setting,
    scheme: Scheme,
    part: str,
    potential: str = "0",
    remainder: int = 0,
    kind: type[Obligation] = Obligation,
) -> list[Obligation]:
    """One for each branch of `choose`."""

    def run(budget: Budget, script: list[int]) -> Obligation:
        obligation = kind(setting, budget, script, scheme, potential)
        runs = {ENTRY: obligation.run_entry, STEP: obligation.run_step, TABLES: obligation.run_tables}
        (runs | {EXIT: lambda: obligation.run_exit(remainder)})[part]()
        return obligation

    return each_branch(setting, run)
