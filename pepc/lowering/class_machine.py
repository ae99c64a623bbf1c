"""Classes run at the end of a spec, when all their points are known."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from pepc.errors import PepcError, Span
from pepc.ir import formula as fm
from pepc.ir.formula import Label
from pepc.ir.notation import text
from pepc.ir.vectors import Vector
from pepc.lowering.budget import Budget
from pepc.lowering.convexity import is_convex
from pepc.lowering.domain import EXACT, NumberDomain
from pepc.lowering.interpreter import Override, Returned
from pepc.lowering.ledger import Template, has_formal
from pepc.lowering.oracles import Evaluation, Membership, NeedsEnumeration, OpenOracle, VectorTerm
from pepc.lowering.scope import Frame, Scope
from pepc.lowering.step_calls import Caller, blamed_on
from pepc.lowering.values import Function, Mixture, Relation, Routine, Value, as_scalar, kind
from pepc.spec import statements as st
from pepc.spec.library import EDITION

Domain = tuple[OpenOracle, list[Evaluation] | None]
"""An oracle, and the evaluations that a name of `forall` ranges over; None for all."""


class Machine(Caller):
    """Runs one branch of a spec."""

    def __init__(
        self,
        budget: Budget,
        overrides: Mapping[str, Override],
        script: Sequence[int],
        edition: int = EDITION,
        domain: NumberDomain = EXACT,
    ) -> None:
        super().__init__(budget, overrides, script, edition, domain)
        self._declared_in: dict[OpenOracle, Scope | None] = {}
        self._declarations: Counter[Label] = Counter()
        self._slots: tuple[OpenOracle, ...] = ()
        self._tuples: tuple[tuple[int, ...], ...] | None = None
        self._in_forall = self._closing = False

    def run_Declare(self, statement: st.Declare, scopes: list[Scope]) -> None:
        membership = self.common(statement.membership, scopes, "the class")
        where = statement.membership.span
        if not isinstance(membership, Membership):
            advice = f"; write {where.text}(...)" if isinstance(membership, Routine) else ""
            raise PepcError(f"after the ':' stands a class, not {kind(membership)}{advice}", where)
        definition = membership.definition
        if definition.kind != statement.kind:
            raise PepcError(
                f"{definition.name} is a class of {definition.kind}s; declare it with {definition.kind}", where
            )
        if len(scopes) > 1 and not membership.bundled:
            raise PepcError("all outcomes share the functions: declare those of your own classes before sample", where)
        space = self.ledger.space
        for target in statement.targets:
            indices = (self.as_index(self.common(index, scopes, "the index of a function")) for index in target.indices)
            label = Label(target.name, tuple(indices))
            self._declarations[label] += 1
            label = label._replace(version=self._declarations[label]) if self._declarations[label] > 1 else label
            if membership.separable:
                parts = [(label._replace(indices=(*label.indices, b + 1)), b) for b in space.all_blocks()]
                oracles = [OpenOracle(space, fm.name(name), membership, target.span, b) for name, b in parts]
            else:
                oracles = [OpenOracle(space, fm.name(label), membership, target.span, None)]
            self.ledger.oracles += oracles
            self.budget.limits.enforce("points", len(self.ledger.oracles), "the spec has too many functions")
            # The class runs at the end, but with the values that names have now.
            outer = None if membership.bundled else self.snapshot(scopes[0])
            self._declared_in |= dict.fromkeys(oracles, outer)
            leading = list(itertools.takewhile(lambda s: isinstance(s, st.Require), definition.body))
            self._run_class(oracles[0], [*leading, *filter(_says_total, definition.body)], where)
            for oracle in oracles:
                oracle.is_total = oracles[0].is_total
            function = Function(tuple((oracle, 1) for oracle in oracles), statement.kind == "operator", fm.name(label))
            for scope in scopes:
                scope.bind(target.name, label.indices, function)

    def _run_class(self, oracle: OpenOracle, statements: Sequence[st.Statement], site: Span) -> None:
        membership = oracle.membership
        arguments = {name: _on_block(value, oracle.block) for name, value in membership.arguments}
        scope = Scope(self._declared_in.get(oracle), Frame(text(oracle.name), site, oracle), arguments)
        scope.plain[membership.definition.subject] = Function(((oracle, 1),), oracle.is_operator, oracle.name)
        try:
            with blamed_on(site, membership.bundled):
                self.run(statements, [scope])
        except Returned:
            raise PepcError("a class returns nothing", membership.definition.span) from None

    def close_classes(self) -> None:
        """A class may evaluate functions that were declared before it, so the last one runs first."""
        self.run_postponed()
        self._closing = True
        conjugates = dict(self.ledger.conjugates)
        for oracle in reversed(self._declared_in):
            for function in [function for function in conjugates if oracle in dict(function.terms)]:
                self._close_conjugate(function, conjugates.pop(function))
            if oracle.evaluations or (oracle.adjoint and oracle.adjoint.evaluations):
                self._run_class(oracle, oracle.membership.definition.body, oracle.span)
        for oracle in self.ledger.oracles:
            for first, *others in oracle.coinciding():
                for other in others:
                    self._identify(first, other)
        for function, conjugate in self.ledger.conjugates.items():
            # The conjugate of the conjugate evaluates only the function itself.
            if not all(is_convex(own, self.ledger.templates) for own, _ in function.terms if own.evaluations):
                cause = (
                    f"conjugate needs a convex function, and the class of {text(function.formula)} does not show that"
                )
                raise PepcError(cause, conjugate.span)
        self.note_relaxed_steps()

    def _close_conjugate(self, function: Function, conjugate: OpenOracle) -> None:
        known = {oracle: len(oracle.evaluations) for oracle, _ in function.terms}
        self._run_class(conjugate, conjugate.membership.definition.body, conjugate.span)
        self.ledger.mirrored.update(e for oracle, count in known.items() for e in oracle.evaluations[count:])

    def _identify(self, first: Evaluation, other: Evaluation) -> None:
        """Two points that an equation made equal after both were evaluated."""
        oracle = first.oracle
        if oracle.trait:
            self.ledger.space.equate(first.gradient - other.gradient)
        sides = (fm.node("call", oracle.name, evaluation.name) for evaluation in (first, other))
        relation = Relation(first.value - other.value, True, fm.node("relation", *sides, datum="=="))
        self.ledger.assume(f"{text(oracle.name)}.same_point", relation, oracle.span, False)

    def _subject(self, scope: Scope, word: str) -> OpenOracle:
        if scope.frame is None or scope.frame.subject is None:
            raise PepcError(f"{word} stands only inside a class")
        return scope.frame.subject

    def run_Sufficient(self, statement: st.Sufficient, scopes: list[Scope]) -> None:
        if statement.holds:
            self._subject(scopes[0], "sufficient").sufficient = True
        else:
            self.ledger.relaxed[scopes[0].frame.prefix if scopes[0].frame else "the spec"] = None

    def run_Total(self, statement: st.Total, scopes: list[Scope]) -> None:
        subject = self._subject(scopes[0], "total")
        # Steps need to know it while the spec runs, so it cannot wait for the rest of the class.
        if self._closing and not subject.is_total:
            raise PepcError("total stands directly in its class, or alone under an if on the class's arguments")
        subject.is_total = True

    def run_Forall(self, statement: st.Forall, scopes: list[Scope]) -> None:
        scope, subject = scopes[0], self._subject(scopes[0], "forall")
        if self._in_forall:
            raise PepcError("forall does not nest; give it up to three names")
        domains = [
            (subject, None) if node is None else _domain(self.evaluate(node, scope), subject)
            for _, node in statement.binders
        ]
        along = None if statement.along is None else self.builtins.block_number(self.evaluate(statement.along, scope))
        self._slots = tuple(oracle for oracle, _ in domains)
        self._tuples, self._in_forall = None, True
        if along is not None or any(chosen is not None for _, chosen in domains):
            self._tuples = tuple(tuple(e.index for e in at) for at in self._enumerated(domains, along))
        before = len(self.ledger.templates)
        try:
            self.in_template = True
            self._run_body(statement, scope, [oracle.formal(slot) for slot, oracle in enumerate(self._slots)])
        except NeedsEnumeration:
            del self.ledger.templates[before:]
            self.in_template = False
            for evaluations in self._enumerated(domains, along):
                self._run_body(statement, scope, evaluations)
        self.in_template = self._in_forall = False

    def _run_body(self, statement: st.Forall, scope: Scope, evaluations: Sequence[Evaluation]) -> None:
        bound = {name: evaluation.term for (name, _), evaluation in zip(statement.binders, evaluations)}
        self.run(statement.body, [Scope(scope, scope.frame, bound)])

    def _enumerated(self, domains: Sequence[Domain], along: int | None) -> Iterator[tuple[Evaluation, ...]]:
        ranges = [list(oracle.evaluations) if chosen is None else chosen for oracle, chosen in domains]
        if along is None:
            tuples: Iterator[tuple[Evaluation, ...]] = itertools.product(*ranges)
        else:
            lines: dict[Vector, tuple[list[Evaluation], ...]] = {}
            for slot, evaluations in enumerate(ranges):
                for evaluation in evaluations:
                    point = self.ledger.space.current(evaluation.point)
                    self.budget.spend(len(point.terms) // 16)
                    rest = Vector({basis: c for basis, c in point.terms.items() if basis[1] != along - 1})
                    lines.setdefault(rest, ([], []))[slot].append(evaluation)
            tuples = itertools.chain.from_iterable(itertools.product(*line) for line in lines.values())
        for at in tuples:
            self.budget.spend(1)
            if len(set(at)) == len(at):
                yield at

    def run_Assume(self, statement: st.Assume, scopes: list[Scope]) -> None:
        if not self.in_template:
            return super().run_Assume(statement, scopes)
        name = self.row_name(statement, scopes[0])
        blank = Template(name, self._slots, (), True, fm.number(0), self._tuples, statement.semidefinite)
        if statement.semidefinite:
            entry = self.evaluate(statement.claim, scopes[0])
            if type(entry) is tuple:
                raise NeedsEnumeration
            if len(self._slots) != 2 or self._slots[0] is not self._slots[1] or self._tuples is not None:
                raise PepcError("a matrix over points is written in: forall x, y:")
            term = as_scalar(entry, "the entry of a matrix")
            return self._add_template(blank._replace(slacks=(term.scalar,), formula=fm.node("psd", term.formula)))
        for relation in self.relations(statement.claim, scopes[0]):
            slack = relation.slack
            if isinstance(slack, Vector):
                raise NeedsEnumeration
            slacks = tuple(part.scalar for part in slack.parts) if isinstance(slack, Mixture) else (slack,)
            self._add_template(blank._replace(slacks=slacks, equality=relation.equality, formula=relation.formula))
        return None

    def _add_template(self, template: Template) -> None:
        if len(template.slacks) == 1 and not template.semidefinite and not has_formal(template.slacks[0]):
            raise NeedsEnumeration
        for slack in template.slacks:
            self.ledger.use(slack, template.equality or len(template.slacks) > 1)
        self.ledger.templates.append(template)


def _says_total(statement: st.Statement) -> bool:
    if isinstance(statement, st.Conditional):
        bodies = (*(body for _, body in statement.cases), statement.otherwise)
        return all(_says_total(inner) for body in bodies for inner in body)
    return isinstance(statement, st.Total)


def _on_block(value: Value, block: int | None) -> Value:
    """A term of a separable function lives on its block, so it sees only that block of a vector argument."""
    if block is not None and isinstance(value, VectorTerm):
        return VectorTerm(value.vector.block(block), fm.node("block", value.formula, datum=block + 1))
    if block is not None and type(value) is tuple:
        return tuple(_on_block(item, block) for item in value)
    return value


def _domain(value: Value, subject: OpenOracle) -> Domain:
    if isinstance(value, Function) and len(value.terms) == 1 and isinstance(value.terms[0][0], OpenOracle):
        return value.terms[0][0], None
    if type(value) is tuple:
        evaluations = [item.at for item in value if isinstance(item, VectorTerm) and item.at]
        oracles = {evaluation.oracle for evaluation in evaluations} or {subject}
        if len(evaluations) == len(value) and len(oracles) == 1:
            return oracles.pop(), evaluations
    raise PepcError("forall ranges over a function, or over some of points(f), such as stationary(f)")
