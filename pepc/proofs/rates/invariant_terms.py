"""What an invariant may speak of: the state, anchors such as a minimizer, and gradients and values at these."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pepc.errors import PepcError
from pepc.ir import formula as fm
from pepc.ir.algebra.symbolic import Field, Interval, Symbolic
from pepc.ir.numbers import Number
from pepc.ir.vectors import Vector
from pepc.lowering.induction import syntax
from pepc.lowering.induction.foresight import unpaid
from pepc.lowering.induction.hoisting import mentioned
from pepc.lowering.induction.obligations import ENTRY, EXIT, STEP, obligations
from pepc.lowering.induction.scheme import Scheme
from pepc.lowering.induction.symbolic_machine import Setting
from pepc.lowering.oracles import VectorTerm
from pepc.lowering.scope import Scope
from pepc.lowering.translation_invariance import free_translation, moved_by
from pepc.lowering.values import Function, ScalarTerm, Value, as_vector
from pepc.proofs.identities.expanded_forms import expanded
from pepc.proofs.identities.number_text import linear_text
from pepc.proofs.rates.combinations import relations
from pepc.proofs.rates.family_terms import part_text
from pepc.proofs.rates.sequences import closed_form
from pepc.proofs.rates.trial_runs import Explorer, explored, named
from pepc.proofs.rates.vector_spaces import Spaces, domain, is_rectangular
from pepc.spec import statements as st

_ZERO_ROUNDS = 3


class Term(NamedTuple):
    text: str
    is_vector: bool
    function: str | None = None
    point: str | None = None
    is_anchored: bool = False
    """It does not change from pass to pass."""


class TooEarly(PepcError):
    """The first boundary lacks something that all later ones have."""


def _scope_of(run: Explorer) -> Scope:
    return run.before.scope if hasattr(run, "before") else run.afters[0].scope


class TermFinder:
    def __init__(
        self, setting: Setting, scheme: Scheme, incidental: set[str], looks_ahead: bool, probes: bool = False
    ) -> None:
        """With `looks_ahead`, the terms include the gradients that the next pass takes at the state."""
        self.setting, self.scheme, self.looks_ahead = setting, scheme, looks_ahead
        self._explored = functools.cache(functools.partial(explored, setting))
        self.step = explored(setting, scheme, STEP)
        self.exit = explored(setting, scheme._replace(last=0), EXIT)
        self.entry = self._later_entry(scheme)
        self.incidental, self.probes = incidental, probes

    def _later_entry(self, scheme: Scheme) -> Explorer:
        return self._explored(scheme._replace(first=scheme.first + scheme.stride), ENTRY)

    def complete(self, may_wait: bool) -> Scheme:
        """With `may_wait`, raises `TooEarly` rather than give up a term or a zero."""
        terms = self._shown(list(dict.fromkeys(self._candidates())), may_wait)
        scheme = self._with_zeros(self.scheme._replace(terms=tuple(term.text for term in terms)), terms, may_wait)
        return scheme._replace(terms=tuple(dict.fromkeys(self._differences(scheme, terms))))

    def _candidates(self) -> Iterator[Term]:
        state = [slot for slot in self.scheme.state if slot.kind in ("vector", "scalar", "evaluated")]
        anchors, valued = self._anchors()
        finals = [slot.name for slot in self.scheme.state if slot.kind == "final"]
        starts = [slot.name for slot in self.scheme.state if slot.kind in ("fixed", "chosen") and slot.value]
        anchors += [Term(name, True, is_anchored=True) for name in (*finals, *starts)]
        yield from (Term(text, True) for text in self.scheme.terms)
        yield from anchors
        yield from (Term(slot.name, slot.kind != "scalar") for slot in state)
        functions = dict(self.step.functions())
        functions |= {name: self.step.read(name, self.step.origin) for name, _ in self.exit.functions()}
        fixed = [term.text for term in anchors if term.is_vector]
        moving = [slot.name for slot in state if slot.kind != "scalar"]
        images = list(self._images(functions, fixed, moving))
        fixed += [term.text for term in images if term.is_anchored]
        moving += [term.text for term in images if not term.is_anchored]
        yield from images
        for name, function in functions.items():
            if is_rectangular(function.terms[0][0]):
                continue
            points = {
                point: True
                for point in fixed
                if self._is_evaluated(self.exit if point in finals else self.entry, name, point)
            }
            compared = [point for point in fixed if point not in points and self._is_evaluated(self.exit, name, point)]
            points |= {point: True for point in compared if self._needs_gradient(name, point)}
            points |= dict.fromkeys(self._moving_points(name, moving, fixed), False)
            for point, is_anchored in points.items():
                image = f"{name}({point})"
                yield Term(image if function.is_operator else f"grad({name}, {point})", True, name, point, is_anchored)
                yield from [] if function.is_operator else [Term(image, False, name, point, is_anchored)]
            for point in [] if function.is_operator else (*valued, *compared):
                if point not in points and self._is_evaluated(self.exit, name, point):
                    yield Term(f"{name}({point})", False, name, point, True)

    def _images(self, functions: dict[str, Function], fixed: list[str], moving: list[str]) -> Iterator[Term]:
        """Under each linear operator, of the points in its domain. Looking ahead, also the adjoint ones that occur."""
        runs = (self.step, self.exit, self.entry)
        spaces = Spaces(runs)
        for run, point in itertools.product(runs, fixed):
            spaces.name(run, point, run.read(point, _scope_of(run)))
        for name, function in functions.items():
            oracle = function.terms[0][0]
            inside = [
                own for own in (*fixed, *moving) if oracle.trait == "linear" and spaces.are_one(own, domain(oracle))
            ]
            yield from (Term(f"{name}({point})", True, name, point, point in fixed) for point in inside)
            if is_rectangular(oracle) and oracle.adjoint and self.looks_ahead:
                head = f"adjoint({name})"
                own_fixed, own_moving = (
                    [*own, *(f"{name}({p})" for p in own if p in inside)] for own in (fixed, moving)
                )
                yield from (
                    Term(f"{head}({p})", True, head, p, True) for p in fixed if self._is_evaluated(self.entry, head, p)
                )
                for boundary, shift in ((self.step.before, 0), (self.step.afters[0], self.scheme.stride)):
                    points = self._combinations(self.step, head, boundary.scope, shift, own_moving, own_fixed)
                    yield from (Term(f"{head}({point})", True, head, point) for point in list(points))

    def _needs_gradient(self, name: str, point: str) -> bool:
        """At any point that only the end compares with, mostly the value is enough."""
        term = as_vector(self.exit.read(point, self.exit.before.scope), "a point")
        found = (oracle.evaluated_at(term) for oracle, _ in self.exit.read(name, self.exit.origin).terms)
        return self.looks_ahead or any(evaluation and evaluation.handed_out for evaluation in found)

    def _anchors(self) -> tuple[list[Term], list[str]]:
        """The unknowns from before the loop that matter later, and the points of which only values do."""
        run, program = self.exit, self.setting.program
        current, rebound = run.ledger.space.current, syntax.written([run.loop])
        entries = [entry for entry in named(run.origin) if isinstance(entry[2], VectorTerm | ScalarTerm)]
        starts = [v for stem, _, v in entries if stem in rebound and isinstance(v, VectorTerm)]
        starting = {unknown for term in starts for unknown, _ in current(term.vector).terms}
        starting -= {unknown for term in run.ledger.solutions for unknown, _ in current(term.vector).terms}
        fixed = {slot.name.replace(" ", "") for slot in self.scheme.state if slot.kind == "fixed" and not slot.value}
        later = [run.loop, *(statement for statement in run.after if not syntax.has([statement], st.Assume))]
        read = (mentioned(later, program, run.origin) - rebound) | (fixed - self.incidental)
        forms = [expanded(row.slack, run.ledger.space) for row in run.ledger.statements.values() if row.stated]
        linking = [form for form in forms if any(not is_early(run, key) for key in form)]
        linked = {unknown for form in linking for key in form if len(key) == 3 for unknown in key[1:]}
        anchors, valued = [], []
        for stem, text, value in entries:
            if stem in rebound and text not in fixed:
                continue
            unknowns = {u for u, _ in current(value.vector).terms} if isinstance(value, VectorTerm) else set()
            if stem in read or text in read or unknowns <= linked or not unknowns & starting:
                anchors.append(Term(text, isinstance(value, VectorTerm), is_anchored=True))
            elif linking:
                valued.append(text)
        return anchors, valued

    @staticmethod
    def _is_evaluated(run: Explorer, name: str, point: str, scope: Scope | None = None) -> bool:
        scope = scope or _scope_of(run)
        term = as_vector(run.read(point, scope), "a point")
        return any(oracle.evaluated_at(term) for oracle, _ in run.read(name, scope).terms)

    def _moving_points(self, name: str, moving: list[str], fixed: list[str]) -> Iterator[str]:
        oracle = self.step.read(name, self.step.origin).terms[0][0]
        is_set = oracle.membership.bundled and oracle.membership.definition.name == "Indicator"
        for point in moving:
            is_left = any(self._is_evaluated(self.step, name, point, after.scope) for after in self.step.afters)
            if is_set or is_left or (self.probes and oracle.is_total) or self._is_evaluated(self.exit, name, point):
                yield point
        for run in (self.exit, self.step) if self.looks_ahead else (self.exit,):
            yield from self._combinations(run, name, run.before.scope, 0, moving, fixed) if oracle.block is None else ()

    @staticmethod
    def _combinations(
        run: Explorer, name: str, scope: Scope, shift: int, moving: list[str], fixed: list[str]
    ) -> Iterator[str]:
        """The points at which the run evaluates a function, in the terms of a boundary that lies `shift` further."""
        current, texts = run.ledger.space.current, [*moving, *fixed]
        places = [current(e.point) for e in run.read(name, run.origin).terms[0][0].evaluations]
        known = [current(as_vector(run.read(text, scope), "a point").vector) for text in texts]
        for place in places:
            *_, (index, shares) = (-1, {}), *relations([vector.terms for vector in (*known, place)])
            factors = [(run.in_counter(share, shift), texts[i]) for i, share in sorted(shares.items())]
            if index == len(known) and min(shares, default=index) < len(moving) and all(c for c, _ in factors):
                yield linear_text([(str(c), text) for c, text in factors])

    def _shown(self, terms: list[Term], may_wait: bool) -> list[Term]:
        while True:
            scheme = self.scheme._replace(terms=tuple(term.text for term in terms))
            step = self._explored(scheme, STEP)
            unshown = step.unshown or step.on_credit - self._worth_credit(scheme, terms, step)
            if not unshown:
                entry = self._explored(scheme, ENTRY)
                if (lacking := entry.unshown | entry.on_credit) and may_wait:
                    later = self._later_entry(scheme)
                    for text in sorted(lacking - later.unshown - later.on_credit):
                        raise TooEarly(f"{text} need not exist at the start")
                unshown = entry.unshown or entry.on_credit - self._worth_credit(scheme, terms, entry)
            if not unshown:
                return terms
            terms = [term for term in terms if term.text not in unshown]

    def _worth_credit(self, scheme: Scheme, terms: list[Term], run: Explorer) -> set[str]:
        """The values that the objective needs, and the images under a single-valued function that are to come."""
        if not run.on_credit:
            return set()
        step, end = self._explored(scheme, STEP), self._explored(scheme, EXIT)
        owing = unpaid([run.foresight], [step.foresight, end.foresight])
        plain_end = self._explored(scheme._replace(last=0), EXIT)
        return {
            term.text
            for term, taken in zip(terms, step.before.taken)
            if term.text not in owing
            and (plain_end.foresight[term.text].sure or step.foresight[term.text].owed)
            and (not term.is_vector or all(own.evaluation.oracle.trait for own in taken))
        }

    def _with_zeros(self, scheme: Scheme, terms: list[Term], may_wait: bool) -> Scheme:
        """Adds the equations between terms that each pass restores."""
        refused: set[str] = set()
        run = self._explored(scheme, STEP)
        for _ in range(_ZERO_ROUNDS):
            if not (zeros := [zero for zero in self._restored(run, terms) if zero not in refused]):
                break
            wider = scheme._replace(zeros=(*scheme.zeros, *zeros))
            failed = self._explored(wider, ENTRY).unshown
            if failed and may_wait:
                raise TooEarly(f"{min(failed)} is not zero at the start")
            refused |= failed | {zero for zero in zeros if run.picks and not self._holds_in_all_branches(scheme, zero)}
            scheme = wider._replace(zeros=tuple(zero for zero in wider.zeros if zero not in refused))
            run = self._explored(scheme, STEP)
        return scheme

    def _holds_in_all_branches(self, scheme: Scheme, zero: str) -> bool:
        try:
            return all(obligations(self.setting, scheme._replace(zeros=(zero,)), part) for part in (STEP, ENTRY))
        except PepcError:
            return False

    def _restored(self, run: Explorer, terms: list[Term]) -> list[str]:
        space = run.ledger.space
        places = [place for place, term in enumerate(terms) if term.is_vector]
        found: dict[str, list[int]] = {}
        for block in range(space.blocks):

            def part(values: Sequence[Value], place: int, block: int = block) -> Vector:
                return space.current(as_vector(values[place], "a term").vector).block(block)

            known = dict(relations([part(run.before.terms, place).terms for place in places]))
            free = [place for i, place in enumerate(places) if i not in known]
            stacked = [
                {
                    (i, *key): c
                    for i, after in enumerate(run.afters)
                    for key, c in part(after.terms, place).terms.items()
                }
                for place in free
            ]
            for index, shares in relations(stacked):
                factors = [
                    (run.in_counter(-c, self.scheme.stride), terms[free[i]].text) for i, c in sorted(shares.items())
                ]
                if all(factor for factor, _ in factors):
                    text = linear_text([("1", terms[free[index]].text), *((str(c), own) for c, own in factors)])
                    found.setdefault(text, []).append(block)
        return [
            zero
            for text, blocks in found.items()
            for zero in ([text] if len(blocks) == space.blocks else [part_text(run, text, block) for block in blocks])
        ]

    def _differences(self, scheme: Scheme, terms: list[Term]) -> Iterator[str]:
        """Terms that do not change when all points move, or when a constant is added to a function."""
        shares = self._shares(scheme, terms, 2)
        base = next((term for term, share in shares.items() if share == 1), None)
        for term in terms:
            level = next((t for t in terms if t.function == term.function and t.is_anchored and not t.is_vector), term)
            if base and shares.get(term) == 1:
                yield from [] if term is base else [linear_text([("1", term.text), ("-1", term.point or base.text)])]
            elif base and shares.get(term) and (share := self._growing_share(scheme, terms, term)):
                yield linear_text([("1", term.text), (str(-share), base.text)])
            elif term.is_vector or term.function is None or not level.is_anchored:
                yield term.text
            elif level is not term:
                yield f"{term.text} - {level.text}"

    def _shares(self, scheme: Scheme, terms: list[Term], passes: int) -> dict[Term, Number]:
        """The multiple of a translation that each vector moves by, if no row changes under one."""
        later = scheme._replace(first=scheme.first + passes * scheme.stride)
        run = explored(self.setting, later, ENTRY, fresh=Explorer(self.setting, later))
        ledger = run.ledger
        if not (translation := free_translation(ledger, [row.slack for row in ledger.statements.values()])):
            return {}
        vectors = {
            term: as_vector(value, "a term").vector for term, value in zip(terms, run.afters[0].terms) if term.is_vector
        }
        moved = {term: moved_by(ledger.space.current(vector), translation[1]) for term, vector in vectors.items()}
        return {term: by.get(0, 0) for term, by in moved.items() if len(by) == len(ledger.space.moving_blocks)}

    def _growing_share(self, scheme: Scheme, terms: list[Term], term: Term) -> Number | None:
        """That of a sum of points."""
        shares = [self._shares(scheme, terms, passes).get(term, 0) for passes in range(1, 6)]
        if any(isinstance(share, Symbolic) for share in shares):
            return None
        counter = Field().symbol(fm.name(scheme.counter), Interval(0, None))
        return closed_form(shares, counter, scheme._replace(first=scheme.first + scheme.stride))


def is_early(run: Explorer, key: tuple[int, ...]) -> bool:
    """Whether a product or a value exists before the loop."""
    return all(i < run.early_vectors for i in key[1:]) if len(key) == 3 else all(i < run.early_scalars for i in key)
