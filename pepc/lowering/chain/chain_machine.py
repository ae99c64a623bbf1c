"""The machine that runs a spec in a `ShortSpace`, and refuses what a chain of potentials cannot take."""

import itertools
from collections.abc import Mapping, Sequence

from pepc.errors import PepcError, Span
from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.notation import text
from pepc.ir.vectors import Basis, Scalar, Vector
from pepc.lowering.budget import Budget
from pepc.lowering.builtins import Site
from pepc.lowering.chain.short_space import LONGEST_SUM, ShortSpace
from pepc.lowering.class_machine import Machine
from pepc.lowering.domain import NumberDomain
from pepc.lowering.inquiries import Inquiries
from pepc.lowering.interpreter import Override
from pepc.lowering.ledger import Statement, Template
from pepc.lowering.oracles import Evaluation, OpenOracle, VectorTerm, formal_unknown
from pepc.lowering.scope import Scope
from pepc.lowering.values import Function, Mixture, Relation, Routine, ScalarTerm, Value
from pepc.spec import expressions as ex
from pepc.spec import statements as st

PARTIAL_SUM = "partial_sum"
WITHOUT = "so it does not go with a window; leave that out"
_OF_THE_WHOLE_RUN = ("points", "lowest", "unconstrained", "stationary")


class _ShortBuiltins(Inquiries):
    space: ShortSpace
    has_equations = True  # The space does not count them, so nothing may rest on their absence.
    made: dict[Basis, range]
    """For what a bundled step has made and returned, all unknowns of that call."""
    with_fixed_point: set[OpenOracle]
    solved_at_birth: set[Basis]
    """What a bundled step or a minimizer has made and solved for. Such an equation joins no earlier points."""
    class_that_runs: OpenOracle | None = None

    def _short(self, x: Value) -> Value:
        if not isinstance(x, VectorTerm) or x.at:
            return x
        vector = self.space.short(x.vector, x.formula)
        self.space.in_points.update(vector.terms)
        return VectorTerm(vector, x.formula)

    def applied(self, function: Function, x: Value) -> Value:
        return super().applied(function, self._short(x))

    def gradient(self, function: Function, x: Value, block: int | None = None, found: bool = False) -> VectorTerm:
        x = self._short(x)
        for oracle, _ in function.terms if isinstance(x, VectorTerm) else ():
            is_plain = oracle.trait or (x.at and x.at.oracle is oracle)
            if found and not is_plain and (block is None or block - 1 in oracle.blocks):
                self._require_made(oracle, x)
            if oracle in self.with_fixed_point and oracle.trait and oracle.block is None:
                self._evaluate_by_residual(oracle, x)
        return super().gradient(function, x, block, found)

    def _require_made(self, oracle: OpenOracle, x: VectorTerm) -> None:
        """Any other point may be an earlier one in disguise, and then the first subgradient is the one there."""
        if len(self.solved_at_birth) < len(self.space.solved):
            raise PepcError(f"found_grad after an assumed equation of vectors may mean either of two points, {WITHOUT}")
        if first := oracle.evaluated_at(x):
            calls = (self.made.get(basis, ()) for basis in x.vector.terms if basis[1] in oracle.blocks)
            if not any(max(first.gradient.terms)[0] in call for call in calls):
                raise PepcError("with a window, found_grad takes only the point of a bundled step that has found one")

    def _evaluate_by_residual(self, oracle: OpenOracle, x: VectorTerm) -> None:
        """The new unknown is x - T(x). It is far smaller than T(x), and floats would lose it in their difference."""
        known, evaluation = len(oracle.evaluations), oracle.evaluate(x, True)
        if len(oracle.evaluations) > known:
            evaluation.gradient = evaluation.point - evaluation.gradient

    def note_solved(self, known: int) -> None:
        """After a bundled step or a minimizer, before which there were `known` unknowns."""
        newest_first = reversed(self.space.solved)
        self.solved_at_birth.update(itertools.takewhile(lambda basis: basis[0] >= known, newest_first))

    def _solution(self, span: Span, word: str, function: Function, slope: int) -> VectorTerm:
        known, point = len(self.space.vectors), super()._solution(span, word, function, slope)
        self.note_solved(known)
        return point

    def _fixed_point(self, site: Site, T: Value) -> VectorTerm:
        point = super()._fixed_point(site, T)
        self.with_fixed_point.update(oracle for oracle, _ in T.terms if len(T.terms) == 1)
        return point

    def _known_value(self, site: Site, f: Value, x: Value) -> Value:
        return super()._known_value(site, f, self._short(x))

    def call(self, name: str, site: Site, arguments: list[Value]) -> Value:
        result = super().call(name, site, arguments)
        own = self._own_oracle(site, arguments[0]) if name in _OF_THE_WHOLE_RUN else None
        is_bundled = self.class_that_runs and self.class_that_runs.membership.bundled
        if own and not is_bundled and (name != "stationary" or self._may_hide_a_zero(own)):
            raise PepcError(f"{name}(f) in a class of your own looks at the whole run, {WITHOUT}")
        return result

    def _may_hide_a_zero(self, oracle: OpenOracle) -> bool:
        defined = set(self.space.definitions.values())
        self.space.budget.spend(len(defined) + len(oracle.evaluations))
        gradients = (self.space.current(evaluation.gradient).terms for evaluation in oracle.evaluations)
        return not all(map(defined.isdisjoint, (self.space.solved, *gradients)))


class ChainMachine(Machine):
    builtins: _ShortBuiltins

    def __init__(self, budget: Budget, overrides: Mapping[str, Override]) -> None:
        super().__init__(budget, overrides, (), domain=NumberDomain(builtins=_ShortBuiltins))
        self.space = self.ledger.space = self.builtins.space = ShortSpace(budget)
        self.builtins.made, self.builtins.with_fixed_point, self.builtins.solved_at_birth = {}, set(), set()
        self.has_loop = False
        self.iterations: list[range] = []
        """The unknown vectors that each iteration of an outermost loop has made."""
        self._outermost: st.Loop | None = None
        self._read_by_unique: dict[tuple[Span, str], tuple[Value, Value]] = {}

    def run_Loop(self, statement: st.Loop, scopes: list[Scope]) -> list[Scope]:
        if self._outermost or scopes[0].frame:
            return super().run_Loop(statement, scopes)
        self._outermost, self.has_loop = statement, True
        scopes = super().run_Loop(statement, scopes)
        self._outermost = None
        return scopes

    def run(self, statements: Sequence[st.Statement], scopes: list[Scope]) -> list[Scope]:
        known = len(self.space.vectors)
        scopes = super().run(statements, scopes)
        if self._outermost and statements is self._outermost.body:
            self.iterations.append(range(known, len(self.space.vectors)))
        return scopes

    def run_Sample(self, statement: st.Sample, scopes: list[Scope]) -> list[Scope]:
        raise PepcError("sample makes a tree of runs, and a window needs one chain; use --moments in its place")

    def run_Choose(self, statement: st.Choose, scopes: list[Scope]) -> None:
        raise PepcError(f"choose makes a tree of runs and not one chain, {WITHOUT}")

    def run_Declare(self, statement: st.Declare, scopes: list[Scope]) -> None:
        super().run_Declare(statement, scopes)
        if self.ledger.oracles[-1].trait == "linear":
            raise PepcError(f"a linear operator ties all its points together, {WITHOUT}")

    def run_Assume(self, statement: st.Assume, scopes: list[Scope]) -> None:
        if statement.semidefinite:
            raise PepcError(f"a matrix inequality is not covered by a chain of potentials, {WITHOUT}")
        super().run_Assume(statement, scopes)

    def bind(self, target: st.Target, value: Value, scope: Scope, fresh: bool = False) -> Value:
        if isinstance(value, VectorTerm) and not value.at:
            value = VectorTerm(self.space.short(value.vector, fm.name(target.name)), value.formula)
        elif isinstance(value, ScalarTerm) and scope.frame is None and not self._has_extremum(value.scalar):
            value = ScalarTerm(self.summed_in_parts(value.scalar, target.span), value.formula)
        return super().bind(target, value, scope, fresh)

    def _has_extremum(self, scalar: Scalar) -> bool:
        """A min or a max must stay in sight, for the check of its sign."""
        return any(index in self.ledger.extrema for index in scalar.values)

    def summed_in_parts(self, scalar: Scalar, span: Span) -> Scalar:
        """The same scalar. A long one becomes the last of some new unknowns, each of which adds a term."""
        if len(scalar.values) + len(scalar.products) <= LONGEST_SUM:
            return scalar
        terms = [Scalar(values={index: c}) for index, c in scalar.values.items()]
        terms += [Scalar(products={pair: c}) for pair, c in scalar.products.items()]
        total, name = Scalar(), fm.name(PARTIAL_SUM)
        for term in terms:
            addends, total = total + term, self.space.new_scalar(name, PARTIAL_SUM)
            slack = addends - total
            self.budget.count_row(slack)
            self.ledger.statements[slack, True] = Statement(PARTIAL_SUM, slack, True, name, span, False)
        return total + Scalar(scalar.constant)

    def call_routine(
        self, routine: Routine, given: list[Value], named: dict[str, Value], at: Span, scope: Scope
    ) -> Value:
        if not routine.bundled and isinstance(routine.definition, st.StepDefinition) and routine.definition.unique:
            self._require_same_meaning(routine, [*given, *named.values()], scope.chain()[-1])
        known = len(self.space.vectors)
        result = super().call_routine(routine, given, named, at, scope)
        if routine.bundled:
            self.builtins.note_solved(known)
        if routine.bundled and isinstance(result, VectorTerm):
            call = range(known, len(self.space.vectors))
            self.builtins.made.update({basis: call for basis in result.vector.terms if basis[0] in call})
        return result

    def _require_same_meaning(self, routine: Routine, arguments: list[Value], outer: Scope) -> None:
        """A plain run repeats the first result for equal arguments. This one may miss that, and run the step again."""
        step, pending, seen = routine.definition, [routine, *arguments], set[Span]()
        for item in pending:
            self.budget.spend(1)
            pending += item if type(item) is tuple else ()
            own = item.definition if isinstance(item, Routine) and not item.bundled else None
            if not isinstance(own, st.StepDefinition) or own.span in seen:
                continue
            seen.add(own.span)
            names = _names(own.body) - {given.name for given in own.parameters}
            for name in names | _names(own.parameters):
                value, table = outer.plain.get(name), dict(outer.indexed.get(name, {}))
                if self._read_by_unique.setdefault((step.span, name), (value, table)) != (value, table):
                    raise PepcError(f"the unique step {step.name} reads {name}, which changes; pass it as an argument")
                pending += [value, *table.values()]

    def _run_body(self, statement: st.Forall, scope: Scope, evaluations: Sequence[Evaluation]) -> None:
        if len(evaluations) > 1 and not self.in_template and not self._subject(scope, "forall").membership.bundled:
            raise PepcError(f"this forall must run for each tuple of points, {WITHOUT}")
        super()._run_body(statement, scope, evaluations)

    def _add_template(self, template: Template) -> None:
        super()._add_template(template)
        subject = self.builtins.class_that_runs
        if subject and not subject.membership.bundled and not self._holds_for_equal_points(template):
            raise PepcError(f"this may fail where two points of {text(subject.name)} are one, {WITHOUT}")

    def _run_class(self, oracle: OpenOracle, statements: Sequence[st.Statement], site: Span) -> None:
        self.builtins.class_that_runs = oracle
        super()._run_class(oracle, statements, site)

    def _holds_for_equal_points(self, template: Template) -> bool:
        """A plain run states nothing for them, but this one may take them for two."""
        from pepc.lowering.induction.diagonals import holds_by_itself, mergers  # Bundled classes need not load it.

        blank: Formula = fm.number(0)
        for merger in mergers(template.oracles):
            parts = tuple(ScalarTerm(_merged(slack, merger, self.space.blocks), blank) for slack in template.slacks)
            relation = Relation(Mixture(parts) if len(parts) > 1 else parts[0].scalar, template.equality, blank)
            if not holds_by_itself(relation, self.ledger):
                return False
        return True


def _names(tree: tuple[object, ...]) -> set[str]:
    return {name for part in st.walk(tree) if isinstance(part, ex.Step) for name in part.names()}


def _merged(slack: Scalar, merger: Sequence[int], blocks: int) -> Scalar:
    """With the evaluation of the slot `merger[slot]` in each slot."""
    vectors = {
        (formal_unknown(slot, field), block): Vector({(formal_unknown(first, field), block): 1})
        for slot, first in enumerate(merger)
        for field in range(2)
        for block in range(blocks)
    }
    values = (Scalar(values={i if i >= 0 else -1 - merger[-1 - i]: c}) for i, c in slack.values.items())
    return Scalar.sum([Scalar(slack.constant, None, slack.products.copy()).substituted(vectors), *values])
