"""The state of a loop: all that a pass, or the objective, reads from earlier passes."""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction

from pepc.errors import PepcError
from pepc.ir import formula as fm
from pepc.ir.algebra.symbolic import Interval, Symbolic
from pepc.ir.formula import Label
from pepc.ir.notation import text
from pepc.ir.numbers import Number
from pepc.lowering.branches import next_script
from pepc.lowering.induction import syntax
from pepc.lowering.induction.invariant_reader import NotFirst
from pepc.lowering.induction.obligations import EXIT, STEP
from pepc.lowering.induction.partial_names import Key, Unbounded, Uncarried
from pepc.lowering.induction.scheme import Scheme, Slot
from pepc.lowering.induction.symbolic_arithmetic import FloorUnknown
from pepc.lowering.induction.symbolic_machine import Range, Setting, lowering
from pepc.lowering.oracles import VectorTerm
from pepc.lowering.values import Function, ScalarTerm, Value, is_number, kind
from pepc.proofs.rates.sequences import Clock, bounded, bounded_in, closed_form, geometric_text
from pepc.proofs.rates.trial_runs import Explorer, Sketch, Trial, explored, named
from pepc.spec import expressions as ex

MOST_SLOTS = 16
_SHORT_TRIAL, _LONG_TRIAL = 8, 32
_DISTANCES = (Fraction(1, 2), Fraction(2), Fraction(6), Fraction(14))
"""Of trial values from the end of a range; in a finite one, the ratios of the distances from both ends."""
_FOLD_NAMES = {"sum": "total", "min": "least", "max": "most"}


class StateFinder:
    def __init__(self, setting: Setting, scheme: Scheme) -> None:
        self.setting, self.scheme = setting, scheme
        self.clock: Clock | None = None
        self.incidental: set[str] = set()
        """The slots that only assumptions read."""

    def complete(self) -> Scheme:
        """Adds slots until the step and the exits run."""
        if (key := ("complete", self.scheme)) not in self.setting.memo:
            finder = StateFinder(self.setting, self.scheme)
            finder._start_from_a_shorter_reach()
            finder._add_until_all_run()
            self.setting.memo["complete", finder.scheme] = StateFinder(self.setting, finder.scheme)
            self.setting.memo[key] = finder
        found = self.setting.memo[key]
        self.scheme, self.clock = found.scheme, self.clock or found.clock
        self.incidental |= found.incidental
        return self.scheme

    def _start_from_a_shorter_reach(self) -> None:
        """A later start or a longer end needs the same vectors. What is known of a number depends on the start."""
        plain = self.setting.memo.get(("complete", self.scheme._replace(first=0, last=0)))
        if plain and not self.scheme.state and all(slot.kind != "number" for slot in plain.scheme.state):
            self.scheme = plain.scheme._replace(first=self.scheme.first, last=self.scheme.last)
            self.incidental |= plain.incidental

    def _add_until_all_run(self) -> None:
        exits = dict.fromkeys([(0, 0), *((self.scheme.last, r) for r in range(self.scheme.stride))])
        pending = [(STEP, self.scheme.last, 0), *((EXIT, *own) for own in exits)]
        while not all(self._suffices(*own) for own in pending):
            pass

    def _suffices(self, obligation: str, last: int, remainder: int) -> bool:
        """Whether all branches run. Otherwise the state has grown."""
        script: list[int] = []
        for _ in range(self.setting.limits.branches):
            run: Explorer = Sketch(self.setting, scheme := self.scheme._replace(last=last), script)
            try:
                if script:
                    run.explore(obligation, remainder)
                else:
                    run = explored(self.setting, scheme, obligation, remainder, run)
            except (Uncarried, Unbounded) as error:
                if self._add(run, error):
                    return False
                raise
            except NotFirst as error:
                if self._add_found(run, error):
                    return False
                raise
            if obligation == EXIT and self._add_incidental(run):
                return False
            if not (script := next_script(run)):
                break
        return True

    def _add_found(self, run: Explorer, error: NotFirst) -> bool:
        """The subgradient that a step of an earlier pass has found at a point of the state."""
        for slot, value in zip(self.scheme.state, run.before.values if hasattr(run, "before") else ()):
            if isinstance(value, VectorTerm) and value.vector == error.point.vector:
                names = (name for name, own in run.functions() if any(error.oracle is term for term, _ in own.terms))
                term = f"found_grad({next(names, text(error.oracle.name))}, {slot.name})"
                is_new = term not in self.scheme.terms
                self.scheme = self.scheme._replace(terms=(*self.scheme.terms, term)) if is_new else self.scheme
                return is_new
        return False

    def _add_incidental(self, run: Explorer) -> bool:
        for error in run.missed:
            with suppress(PepcError):
                if self._add(run, error):
                    self.incidental.add(self.scheme.state[-1].name)
                    return True
        return False

    def add_history(self, only_evaluated: bool = False) -> None:
        """The vectors that the last pass made or read, where the state lacks them."""
        run = explored(self.setting, self.scheme, STEP)
        evaluated = {point.vector for _, point in run.passed}
        for name, table in run.last_scope.indexed.items():
            keys = [key for key, value in table.items() if isinstance(value, VectorTerm)]
            keys = [key for key in keys if not only_evaluated or table[key].vector in evaluated]
            for key in keys if name in syntax.written([run.loop]) else ():
                texts = [run.in_counter(index, self.scheme.stride) for index in key]
                if any(type(index) is not int for index in key) and all(texts):
                    self._extend(Slot(f"{name}[{', '.join(map(str, texts))}]", "vector"))
        with suppress(TooMuchState):
            self._add_unnamed()

    def _add_unnamed(self) -> None:
        """The points at which the last pass has evaluated a function, where no entry holds them."""
        self.complete()
        run = explored(self.setting, self.scheme, STEP)
        if run.is_random:
            return
        current = run.ledger.space.current
        anchors = [value for _, _, value in named(run.origin)]
        known = {current(own.vector) for own in (*run.afters[0].values, *anchors) if isinstance(own, VectorTerm)}
        plain = {name: value for name, value in run.last_scope.plain.items() if name in syntax.written([run.loop])}
        for name, function in run.functions():
            for count, point in enumerate(run.visited_points(function), 1):
                if function.terms[0][0].trait == "linear" or (place := current(point.vector)) in known:
                    continue
                known.add(place)
                held = (own for own, v in plain.items() if isinstance(v, VectorTerm) and current(v.vector) == place)
                own = next(held, None)
                unnamed = Slot(self._unused("latest"), "evaluated", value=f"[{name}, {count}]")
                self._extend(Slot(own, "vector") if own else unnamed)

    def add_chosen(self) -> None:
        """The subgradients and set-valued images that the objective takes at points from before the loop."""
        run = explored(self.setting, self.scheme, STEP)
        for call in syntax.sure_calls(run.after):
            with suppress(PepcError), lowering(self.setting):
                head = call.parts[1] if call.parts[0].tag == "grad" and len(call.parts) > 1 else call.parts[0]
                function = run.evaluate(head, run.origin) if not call.names() & run.changing else None
                if isinstance(function, Function) and not all(oracle.trait for oracle, _ in function.terms):
                    run.choose_early(call.span.text, run.origin)
                    if all(slot.value != call.span.text for slot in self.scheme.state):
                        self._extend(Slot(self._unused("element"), "chosen", value=call.span.text))

    def add_starts(self) -> None:
        """The entries of the state as they are before the loop."""
        run = explored(self.setting, self.scheme, STEP)
        known = [value for slot, value in zip(self.scheme.state, run.before.values) if slot.kind == "fixed"]
        for slot in self.scheme.state:
            name, key = run.place(slot, 0)
            value = run.origin.indexed.get(name, {}).get(key) if key else run.origin.plain.get(name)
            if slot.kind == "vector" and isinstance(value, VectorTerm) and value.vector and value not in known:
                known.append(value)
                is_kept = bool(key) and key != run.place(slot, 1)[1]
                entry = str(Label(name, key))
                self._extend(
                    Slot(entry, "fixed") if is_kept else Slot(self._unused(f"{name}_first"), "fixed", None, entry)
                )

    def _unused(self, stem: str) -> str:
        taken = syntax.written(self.setting.program.body) | {slot.name for slot in self.scheme.state}
        return next(own for n in itertools.count(1) if (own := stem + (str(n) if n > 1 else "")) not in taken)

    def add_read(self, potential: ex.Step) -> None:
        """The entries that a given potential reads."""
        while True:
            run = explored(self.setting, self.scheme, STEP)
            missing = next(_uncarried(potential, run), None)
            if missing is None:
                return
            is_final = any(isinstance(i, Symbolic) and run.horizon.position in i.positions for i in missing.key)
            try:
                grew = self._add_final(run, missing.name, missing.key) if is_final else self._add(run, missing)
            except Uncarried:
                grew = False
            if not grew:
                label, counter = Label(missing.name, missing.key), self.scheme.counter
                raise UnreadablePotential(
                    f"the potential reads {label}, which has no value yet when pass {counter} begins", missing.span
                )
            self.complete()

    def add_finals(self) -> None:
        """The points of the state at which the objective evaluates a function, as they are at the end of the loop."""
        run = explored(self.setting, self.scheme._replace(last=0), EXIT)
        evaluated = {e.point for oracle in run.ledger.oracles for e in oracle.evaluations}
        for slot, value in zip(self.scheme.state, run.before.values):
            if slot.kind == "vector" and slot.fold is None and run.ledger.space.current(value.vector) in evaluated:
                self._add_final(run, *run.place(slot, run.horizon))

    def _add_final(self, run: Explorer, name: str, key: Key) -> bool:
        if key:
            return self._extend(Slot(str(Label(name, key)), "final"))
        taken = syntax.written(self.setting.program.body)
        own = next(own for count in itertools.count() if (own := f"{name}_last{count or ''}") not in taken)
        return self._extend(Slot(own, "final", value=name))

    def _add(self, run: Explorer, error: PepcError) -> bool:
        if isinstance(error, Unbounded):
            return self._add_fold(run, error)
        assert isinstance(error, Uncarried)
        if error.name not in syntax.written([run.loop]):
            cause = f"{error.name} comes from a second loop over the horizon, and only the first is followed"
            raise PepcError(cause, error.span)
        texts = [run.in_counter(index, 0) for index in error.key]
        if not all(texts):
            return False
        name = f"{error.name}[{', '.join(map(str, texts))}]" if texts else error.name
        is_fixed = bool(error.key) and error.key in run.origin.indexed.get(error.name, {})
        if is_fixed and not _may_rewrite(run, error):
            return self._extend(Slot(name, "fixed"))
        return self._extend(self._typed(Slot(name, "")))

    def _add_fold(self, run: Explorer, error: Unbounded) -> bool:
        for fold, (call, clause, _) in enumerate(getattr(run, "folds", ())):
            if clause.parts[0] is error.node:
                is_new = all(slot.fold != fold for slot in self.scheme.state)
                return is_new and self._extend(
                    self._typed(Slot(self._unused(_FOLD_NAMES[call.parts[0].tag]), "", fold))
                )
        return False

    def _extend(self, slot: Slot) -> bool:
        if any(slot.name == other.name for other in self.scheme.state):
            return False
        if len(self.scheme.state) >= MOST_SLOTS:
            raise TooMuchState(f"the state has more than {MOST_SLOTS} entries, such as {slot.name}")
        self.scheme = self.scheme._replace(state=(*self.scheme.state, slot))
        return True

    def _typed(self, slot: Slot, setting: Setting | None = None) -> Slot:
        trial = self._trial(slot, setting or self.setting)
        states = (state[0] for state in trial.states())
        with lowering(self.setting):
            values: list[Number] = []
            roots = math.inf
            for value in itertools.islice(states, _SHORT_TRIAL):
                if isinstance(value, VectorTerm | ScalarTerm):
                    return slot._replace(kind="vector" if isinstance(value, VectorTerm) else "scalar")
                if not is_number(value):
                    raise PepcError(
                        f"{slot.name} carries {kind(value)} from one pass to the next, which is not covered"
                    )
                values.append(value)
                if len(trial.field.relations) > roots and (name := _nested_parameter(trial)):
                    return self._typed_by_samples(slot, trial, name)
                roots = len(trial.field.relations)
            counter = trial.field.symbol(fm.name(self.scheme.counter), Interval(self.scheme.first, None))
            if (formula := closed_form(values, counter, self.scheme)) is not None:
                return slot._replace(kind="number", value=str(formula))
            if (text := geometric_text(values, self.scheme)) is not None:
                return slot._replace(kind="number", value=text)
            with suppress(PepcError):
                values.extend(itertools.islice(states, _LONG_TRIAL))
            _require_followed(slot, values)
            if any(values[period:] == values[:-period] for period in range(2, len(values) // 4)):
                raise FloorUnknown(f"{slot.name} repeats only after several passes")
            slot, clock = bounded(slot._replace(kind="number"), values, self.scheme)
        self.clock = self.clock or clock
        return slot

    def _trial(self, slot: Slot, setting: Setting) -> Trial:
        return Trial(setting, self.scheme._replace(state=(slot,), terms=()))

    def _typed_by_samples(self, slot: Slot, trial: Trial, name: str) -> Slot:
        """Where each pass takes a new root of a parameter, the sequence is followed at a few values of that."""
        setting, trials = trial.setting, {}
        for distance in _DISTANCES:
            value = trial.field.region.inner_point({(position := trial.symbols[name].position): distance})[position]
            ranges = {**setting.ranges, name: Range(str(value), str(value))}
            own = Setting(setting.program, setting.overrides, ranges, setting.limits)
            states = self._trial(slot, own).states()
            trials[value] = [state[0] for state in itertools.islice(states, _SHORT_TRIAL + _LONG_TRIAL)]
            _require_followed(slot, trials[value])
        if all(values == trials[value] for values in trials.values()):
            return self._typed(slot, own)
        if min(trials) <= 0 or any(isinstance(number, Symbolic) for number in trials[value]):
            raise PepcError(f"the sequence {slot.name} has no closed form, and depends on a symbol")
        slot, clock = bounded_in(name, slot._replace(kind="number"), trials, self.scheme)
        self.clock = self.clock or clock
        return slot


def _nested_parameter(trial: Trial) -> str | None:
    """The parameter that ranges under the latest root, if there is just one, and another root lies in between."""
    position, _ = trial.field.relations[0]
    under = Symbolic(trial.field, trial.field.context.gen(position), trial.field.one).reached() - {position}
    symbols = {name: trial.symbols[name] for name in trial.setting.ranges}
    names = [name for name, own in symbols.items() if isinstance(own, Symbolic) and own.position in under]
    return names[0] if len(names) == 1 and any(other in under for other, _ in trial.field.relations) else None


def _require_followed(slot: Slot, values: Sequence[Value]) -> None:
    if not all(is_number(value) and abs(math.log2(abs(float(value)) or 1)) < 900 for value in values):
        raise PepcError(f"the sequence {slot.name} could not be followed")


class TooMuchState(PepcError):
    pass


class UnreadablePotential(PepcError):
    """A potential that the user gave has no meaning at the boundaries of the loop."""


def _uncarried(node: ex.Step, run: Explorer) -> Iterator[Uncarried]:
    base = node.parts[0] if isinstance(node, ex.Index) else node
    if not (isinstance(base, ex.Name) and base.tag in run.partial) and not isinstance(node, ex.Generator):
        yield from (error for part in node.parts for error in _uncarried(part, run))
        return
    try:
        run.evaluate(node, run.before.scope)
    except Uncarried as error:
        yield error
    except PepcError:
        return  # It is named when the whole potential is read.


def _may_rewrite(run: Explorer, error: Uncarried) -> bool:
    """Whether the loop binds entries of this name whose index does not grow, as in a table of gradients."""
    return error.name not in syntax.written_once(run.loop) and not any(
        run.loop.name in index.names()
        for name, indices in syntax.bindings(run.loop.body)
        if name == error.name
        for index in indices
    )
