"""Statements run, on all outcomes of `sample` in lockstep."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace

from pepc.errors import PepcError, Span
from pepc.ir import formula as fm
from pepc.ir.formula import Label
from pepc.ir.notation import is_short
from pepc.ir.numbers import Undecidable
from pepc.ir.vectors import Scalar
from pepc.lowering.budget import Budget
from pepc.lowering.domain import NumberDomain
from pepc.lowering.evaluator import Evaluator
from pepc.lowering.ledger import has_formal
from pepc.lowering.oracles import NeedsEnumeration, VectorTerm
from pepc.lowering.scope import MISSING, Scope
from pepc.lowering.trace import Alias, Bound, Constant
from pepc.lowering.values import (
    Claim,
    Function,
    Relation,
    Routine,
    ScalarTerm,
    Value,
    as_integer,
    as_list,
    as_scalar,
    as_truth,
    brief,
    is_known,
    is_number,
    kind,
)
from pepc.spec import expressions as ex
from pepc.spec import statements as st

Override = Callable[[Callable[[ex.Step], Value]], Value]
"""Gives the value of a parameter, with a way to evaluate expressions where it is declared."""
_LARGEST_FORMULA = 60
_SPEC_ONLY = (st.Param, st.Blocks, st.Declare, st.Objective, st.Sample, st.StepDefinition, st.ClassDefinition)


class Returned(Exception):
    def __init__(self, value: Value) -> None:
        self.value = value


class Interpreter(Evaluator):
    """Each statement takes the scopes of the outcomes that reach it, and gives those that leave it."""

    def __init__(self, budget: Budget, overrides: Mapping[str, Override], domain: NumberDomain) -> None:
        super().__init__(budget, domain)
        self.overrides = overrides
        self.last_choice: Span | None = None
        self.outcomes = 1
        self.in_template = False
        self.present: Sequence[Scope] = ()
        self.means: dict[Hashable, Value] = {}
        self._depth = 0

    def run(self, statements: Sequence[st.Statement], scopes: list[Scope]) -> list[Scope]:
        self._depth += 1
        try:
            if statements:
                self.budget.limits.enforce(
                    "nesting", self._depth, "steps and loops nest too deeply", statements[0].span
                )
            for statement in statements:
                try:
                    self.budget.spend(2 * len(scopes))
                    if scopes[0].frame is None:
                        self.present, self.means = scopes, {}
                    elif isinstance(statement, _SPEC_ONLY):
                        raise PepcError("this statement cannot stand inside a step or a class")
                    scopes = getattr(self, f"run_{type(statement).__name__}")(statement, scopes) or scopes
                except PepcError as error:
                    error.span = error.span or statement.span
                    raise
                except Undecidable as error:
                    raise PepcError(f"this cannot be decided exactly: {error}", statement.span) from None
        finally:
            self._depth -= 1
        return scopes

    def common(self, node: ex.Step, scopes: Sequence[Scope], what: str) -> Value:
        first, *others = (self.evaluate(node, scope) for scope in scopes)
        if len(scopes) < self.outcomes or any(other != first for other in others):
            raise PepcError(f"{what} differs between the outcomes of sample", node.span)
        return first

    def run_Param(self, statement: st.Param, scopes: list[Scope]) -> None:
        if self._depth > 1 or statement.name in self.parameters or self.outcomes > 1 or self.last_choice:
            raise PepcError("a parameter is declared once, outside loops, and before any sample or choose")
        override = self.overrides.get(statement.name)
        scope = scopes[0]
        value = (
            override(lambda node: self.evaluate(node, scope)) if override else self.evaluate(statement.default, scope)
        )
        if not is_known(value):
            raise PepcError(f"a parameter is a number, a list or a string, not {kind(value)}")
        self.parameters[statement.name] = value
        self.bind(st.Target(statement.span, statement.name), value, scope)

    def run_Blocks(self, statement: st.Blocks, scopes: list[Scope]) -> None:
        count = self.common(statement.number, scopes, "the number of blocks")
        self.ledger.space.set_blocks(as_integer(count, "the number of blocks"))

    def run_Unknowns(self, statement: st.Unknowns, scopes: list[Scope]) -> None:
        if self.in_template:
            raise NeedsEnumeration
        space = self.ledger.space
        for scope in scopes:
            for target in statement.targets:
                blank = fm.number(0)
                term: VectorTerm | ScalarTerm
                if statement.kind == "point":
                    origin = scope.frame and (scope.frame.site, target.span)
                    term, unknowns = (
                        VectorTerm(space.new_vector(blank, origin, space.all_blocks()), blank),
                        space.vectors,
                    )
                else:
                    term, unknowns = ScalarTerm(space.new_scalar(blank, target.span), blank), space.scalars
                position = len(unknowns) - 1
                unknowns[position] = unknowns[position]._replace(name=self.bind(target, term, scope, True).formula)

    def run_Assign(self, statement: st.Assign, scopes: list[Scope]) -> None:
        # All outcomes evaluate before any binds, or expect(x) in `x = ...` would see both old and new values.
        count = len(statement.targets)
        for scope, value in [(scope, self.evaluate(statement.value, scope)) for scope in scopes]:
            if count == 1:
                self.bind(statement.targets[0], value, scope)
                continue
            if type(value) is not tuple or len(value) != count:
                given = f"a list of {len(value)}" if type(value) is tuple else kind(value)
                raise PepcError(f"{count} names need {count} values, not {given}", statement.value.span)
            for target, part in zip(statement.targets, value):
                self.bind(target, part, scope)

    def bind(self, target: st.Target, value: Value, scope: Scope, fresh: bool = False) -> Value:
        label = Label(target.name, self.indices(target.indices, scope))
        if isinstance(value, VectorTerm | ScalarTerm):
            value = self._named(label, value, scope, fresh)
        elif isinstance(value, Function) and value.formula.size > _LARGEST_FORMULA:
            value = replace(value, formula=Alias(fm.name(label), value.formula).formula)
        elif is_number(value):
            counted = self._counted(label, scope)
            if not is_short(value):
                self.ledger.trace.append(Constant(counted, value))
        elif type(value) is tuple:
            self.budget.spend(len(value) // 2)
            value = tuple(self.kept_short(label, (i + 1,), item, scope) for i, item in enumerate(value))
        scope.bind(target.name, label.indices, value)
        return value

    def kept_short(self, label: Label, position: tuple[int, ...], value: Value, scope: Scope) -> Value:
        """An item of a list, or an argument, gets a name once its formula is long, so that proofs stay readable."""
        if isinstance(value, VectorTerm | ScalarTerm) and value.formula.size > _LARGEST_FORMULA:
            return self._named(label._replace(indices=label.indices + position), value, scope, False)
        return value

    def _named(self, label: Label, term: VectorTerm | ScalarTerm, scope: Scope, fresh: bool) -> Value:
        """Proofs print the name of a vector, but a gradient and a short scalar read better as their formulas."""
        content = term.vector if isinstance(term, VectorTerm) else term.scalar
        if isinstance(content, Scalar):
            self.budget.count_coefficients([content.constant, *content.values.values(), *content.products.values()])
        else:
            self.budget.count_coefficients(content.terms.values())
        small = term.formula.size <= _LARGEST_FORMULA and not fresh
        if self.in_template and has_formal(content if isinstance(content, Scalar) else Scalar.dot(content, content)):
            return term if small else term.written(Alias(fm.name(label), term.formula).formula)
        self.budget.spend(10)
        is_gradient = term.formula.operation == "grad"
        local = scope.frame is not None
        name = self.ledger.names.bind(self._counted(label, scope), content, local, prints=not is_gradient)
        keeps = small and (isinstance(term, ScalarTerm) or is_gradient or term.formula.operation == "sample")
        self.ledger.trace.append(Bound(name, None if fresh else term.formula, not keeps))
        return term if keeps else term.written(name)

    def _counted(self, label: Label, scope: Scope) -> Label:
        """The label of one more value of a name."""
        key = label.name, label.indices
        version = scope.versions[key] = scope.versions.get(key, 0) + 1
        name = f"{scope.frame.prefix}.{label.name}" if scope.frame else label.name
        return Label(name, label.indices, version, scope.outcome)

    def run_Assume(self, statement: st.Assume, scopes: list[Scope]) -> None:
        for scope in scopes:
            name = self.row_name(statement, scope)
            span, stated = (scope.frame.site, False) if scope.frame else (statement.span, True)
            if statement.semidefinite:
                self.ledger.semidefinite(name, self._matrix(statement.claim, scope), span, stated)
            else:
                for relation in self.relations(statement.claim, scope):
                    self.ledger.assume(name, relation, span, stated)

    def row_name(self, statement: st.Assume, scope: Scope) -> str:
        node = statement.name
        if node is None:
            name = "inequality" if scope.frame else "assumption"
        elif isinstance(node, ex.Index):
            name = str(Label(node.parts[0].tag, self.indices(node.parts[1:], scope)))
        else:
            name = node.tag
        return f"{scope.frame.prefix}.{name}" if scope.frame else name

    def relations(self, node: ex.Step, scope: Scope) -> tuple[Relation, ...]:
        if isinstance(node, ex.Chain) and node.tag.startswith("and"):
            return tuple(relation for part in node.parts for relation in self.relations(part, scope))
        claim = self.evaluate(node, scope)
        if isinstance(claim, Claim):
            return claim.relations
        if not isinstance(claim, bool):
            raise PepcError(f"assume needs a comparison with <=, >= or ==, not {kind(claim)}", node.span)
        absurd = Relation(Scalar(-1), False, fm.node("relation", fm.number(0), fm.number(1), datum=">="))
        return () if claim else (absurd,)

    def _matrix(self, node: ex.Step, scope: Scope) -> list[list[ScalarTerm]]:
        rows = [as_list(row, "each row") for row in as_list(self.evaluate(node, scope), "a matrix")]
        if not rows or any(len(row) != len(rows) for row in rows):
            raise PepcError("a matrix is a square list of lists, such as [[a, b], [b, c]]", node.span)
        return [[as_scalar(entry, "each entry") for entry in row] for row in rows]

    def run_Objective(self, statement: st.Objective, scopes: list[Scope]) -> None:
        if self.ledger.objective:
            raise PepcError("a spec has one objective, and this is a second one")
        terms = {self.evaluate_as(statement.value, scope, as_scalar, "the objective"): None for scope in scopes}
        if len(terms) > 1 or len(scopes) < self.outcomes:
            raise PepcError(
                "the objective is random: it differs between outcomes; write expect(...)", statement.value.span
            )
        (term,) = terms
        self.ledger.use(term.scalar * (1 if statement.maximize else -1), False)
        self.ledger.objective = statement.maximize, term

    def run_Require(self, statement: st.Require, scopes: list[Scope]) -> None:
        for scope in scopes:
            if not as_truth(self.evaluate(statement.condition, scope), "what require checks"):
                raise PepcError(self._filled(statement.message, scope))

    def _filled(self, message: str, scope: Scope) -> str:
        """The message, with the value of each known name that it has in braces."""
        filled, *pieces = message.split("{")
        for piece in pieces:
            name, brace, rest = piece.partition("}")
            value = self.ledger.space.blocks if name == "block_count" else scope.lookup(name)
            filled += brief(value) + rest if brace and value is not MISSING else "{" + piece
        return filled

    def run_Return(self, statement: st.Return, scopes: list[Scope]) -> None:
        if scopes[0].frame is None:
            raise PepcError("return stands only inside a step; state the quantity to bound with: maximize e")
        raise Returned(self.evaluate(statement.value, scopes[0]))

    def run_Loop(self, statement: st.Loop, scopes: list[Scope]) -> list[Scope]:
        groups: dict[tuple[Value, ...], list[Scope]] = {}
        for scope in scopes:
            groups.setdefault(self.evaluate_as(statement.items, scope, as_list, "what follows 'in'"), []).append(scope)
        after = []
        for items, group in groups.items():
            for value in items:
                self.budget.spend(len(group))
                for scope in group:
                    scope.bind(statement.name, (), value)
                group = self.run(statement.body, group)
            after += group
        return after

    def run_Conditional(self, statement: st.Conditional, scopes: list[Scope]) -> list[Scope]:
        groups: dict[int, list[Scope]] = {}
        for scope in scopes:
            holds = (self.evaluate_as(condition, scope, as_truth, "a condition") for condition, _ in statement.cases)
            groups.setdefault(next((case for case, truth in enumerate(holds) if truth), -1), []).append(scope)
        bodies = [body for _, body in statement.cases] + [statement.otherwise]
        return [scope for case, group in groups.items() for scope in self.run(bodies[case], group)]

    def run_StepDefinition(self, statement: st.StepDefinition | st.ClassDefinition, scopes: list[Scope]) -> None:
        routine = Routine(statement, bundled=False)
        for scope in scopes:
            scope.bind(statement.name, (), routine)

    run_ClassDefinition = run_StepDefinition
