"""A finished ledger becomes an immutable `Model`."""

import functools
import itertools
from collections import Counter
from fractions import Fraction

from pepc.ir import formula as fm
from pepc.ir.formula import Formula, Label
from pepc.ir.model import FIXED, Axis, Constraint, Family, Form, Model, Oracle, Product, Ref, Sample, Unknown
from pepc.ir.notation import text
from pepc.ir.vectors import ZERO, Scalar, Vector, bases_in
from pepc.lowering.bindings import Naming
from pepc.lowering.form_writer import FormWriter, is_symmetric, swapped
from pepc.lowering.ledger import Ledger, Statement, Template
from pepc.lowering.oracles import Evaluation, OpenOracle, VectorTerm, formal_unknown
from pepc.lowering.rebasing import rebase
from pepc.lowering.stating.clauses import statement_of
from pepc.lowering.translation_invariance import Motion, free_translation, moved_by
from pepc.lowering.values import Function, ScalarTerm, Value, is_known, shown

_FEW_ROWS = 200


class Freezer:
    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.space = ledger, ledger.space
        self.naming = Naming(ledger.names, ledger.space, ledger.oracles)
        self.matrix_bases: list[tuple[Axis, ...]] = []
        self.fields: dict[Evaluation, list[int]] = {}
        self.writer = FormWriter({})

    def model(self, maximize: bool, objective: ScalarTerm, picks: tuple[str, ...], simplify: bool = True) -> Model:
        """Without `simplify` no point becomes the origin, and the basis stays the spec's own unknowns."""
        ledger, statements = self.ledger, list(self.ledger.statements.values())
        scalars = [objective.scalar, *(row.slack for row in statements)]
        translation = free_translation(ledger, scalars) if simplify else None
        anchor = {(translation[0], block): ZERO for block in self.space.moving_blocks} if translation else {}
        solved = {basis: vector.substituted(anchor) for basis, vector in self.space.solved.items()} | anchor
        motion = translation[1] if translation else {}
        for unknown, vector in rebase(self.space, ledger.oracles if simplify else [], solved).items():
            motion |= {(unknown, block): c for block, c in moved_by(self.space.current(vector), motion).items()}
        self.writer = FormWriter(solved)
        for evaluation in (e for oracle in ledger.oracles for e in oracle.evaluations):
            self.fields[evaluation] = [self.writer.index(evaluation.point), self.writer.index(evaluation.gradient)]
        live = [template for template in ledger.templates if all(oracle.evaluations for oracle in template.oracles)]
        families = tuple(map(self._family, live, _numbered([template.name for template in live])))
        self._share_differences(sum(not row.stated for row in statements))
        constraints = self._constraints(statements)
        objective_form = self.writer.form(objective.scalar)
        self.space.budget.spend(min(self.writer.zeros.work, self.writer.zeros.most_work))
        origin = self.naming(self.space.vectors[translation[0]].name) if translation else None
        equations = [((self.naming.as_written if own else self.naming)(f), own) for f, own in ledger.equations]
        return Model(
            blocks=self.space.blocks,
            bases=(*self._bases(origin, motion), *self.matrix_bases),
            scalars=tuple(Unknown(self.naming(scalar.name), scalar.group) for scalar in self.space.scalars),
            vectors=tuple(self.writer.table),
            oracles=tuple(map(self._oracle, ledger.oracles)),
            families=families,
            constraints=constraints,
            maximize=maximize,
            objective=objective_form,
            objective_formula=self.naming(objective.formula),
            equations=tuple(formula for formula, _ in equations if formula.parts[0] != formula.parts[1]),
            stated_equations=tuple(formula for formula, stated in equations if stated),
            eliminated=tuple(solved.items()),
            origin=origin,
            named=tuple(
                (self.naming.labels[b], b.value.substituted(solved)) for b in ledger.names.ordered if not b.local
            ),
            extrema=tuple(
                (index, extremum.direction, tuple(term.scalar.substituted(solved) for term in extremum.operands))
                for index, extremum in ledger.extrema.items()
            ),
            picks=picks,
            relaxed=tuple(ledger.relaxed),
            statement=functools.cache(functools.partial(statement_of, ledger, objective.formula)),
            averaging=self.space.averaging,
        )

    def _share_differences(self, rows: int) -> None:
        """A class that runs once for each pair of points would add a vector for each, and the table would be huge."""
        for oracle in self.ledger.oracles if rows > _FEW_ROWS else ():
            if len(oracle.evaluations) ** 2 <= 3 * rows:
                for indices in zip(*(self.fields[evaluation][:2] for evaluation in oracle.evaluations)):
                    self.writer.share_differences(indices)

    def _bases(self, origin: Formula | None, motion: Motion) -> list[tuple[Axis, ...]]:
        bases: list[list[Axis]] = [[] for _ in range(self.space.blocks)]
        used = sorted(basis for basis in bases_in(self.writer.table) if basis[1] < len(bases))
        names = {unknown: self.naming(self.space.vectors[unknown].name) for unknown in dict(used)}
        for unknown, block in used:
            name = names[unknown]
            if origin and (unknown, block) in motion:
                name = fm.total([name, fm.times(-motion[unknown, block], origin)])
            name = self.space.axis_name(name, (unknown, block))
            bases[block].append(Axis(unknown, name, self.space.vectors[unknown].group))
        return list(map(tuple, bases))

    def _oracle(self, oracle: OpenOracle) -> Oracle:
        membership = oracle.membership
        arguments = [
            self._argument(value) if parameter.default is None else f"{parameter.name}={self._argument(value)}"
            for parameter, (_, value) in zip(membership.definition.parameters, membership.arguments)
            if value is not None and (parameter.default is None or value != parameter.default.tag)
        ]
        written = f"{membership.definition.name}({', '.join(arguments)})"
        written += "" if oracle.block is None else f" on block {oracle.block + 1}"
        written = f"Separable({written})" if membership.separable and oracle.block is None else written
        known = tuple((name, value) for name, value in membership.arguments if is_known(value))
        plain = membership.bundled and not membership.separable and not oracle.is_adjoint
        solutions = {self.space.current(term.vector) for term in self.ledger.solutions}
        solutions |= {point.block(block) for point in solutions for block in oracle.blocks if oracle.block is not None}
        samples = tuple(
            Sample(self.naming(e.name), tuple(self.fields[e]), next(iter(e.value.values), None), e.point in solutions)
            for e in oracle.evaluations
        )
        sufficient = oracle.adjoint.sufficient if oracle.is_adjoint and oracle.adjoint else oracle.sufficient
        bundled = (membership.definition.name, known) if plain else None
        about = oracle.is_total, tuple(oracle.minimized), not membership.bundled, bool(oracle.trait)
        return Oracle(oracle.name, oracle.is_operator, written, bundled, sufficient, samples, *about)

    def _argument(self, value: Value) -> str:
        if type(value) is tuple:
            return f"[{', '.join(map(self._argument, value))}]"
        is_unknown = isinstance(value, VectorTerm | ScalarTerm | Function)
        return text(self.naming(value.formula)) if is_unknown else shown(value)

    def _family(self, template: Template, name: str) -> Family:
        oracles = tuple(self.ledger.oracles.index(oracle) for oracle in template.oracles)
        forms = tuple(map(self.writer.form, template.slacks))
        family = Family(name, oracles, forms, template.equality, self.naming(template.formula), tuples=template.tuples)
        if template.semidefinite:
            return self._matrix_family(family, template)
        alike = len(set(oracles[-2:])) == 1 and template.tuples is None
        return family._replace(symmetric=alike and is_symmetric(forms, len(oracles), template.equality))

    def _matrix_family(self, family: Family, template: Template) -> Family:
        """The symmetric part of the matrix equals the Gram matrix of one new vector for each point."""
        evaluations = template.oracles[0].evaluations
        names = [fm.node("call", fm.name(family.name), self.naming(e.name)) for e in evaluations]
        block, factors = self._factors(names, [self._has_zero_diagonal(template.slacks[0], e) for e in evaluations])
        for evaluation, factor in zip(evaluations, factors):
            self.fields[evaluation].append(factor)
        field = len(self.fields[evaluations[0]]) - 1
        half = self.writer.form(template.slacks[0] * Fraction(1, 2))
        mirror = swapped(half, 0, 1)
        gram = Product(-1, (block,), ((Ref(0, field), 1),), ((Ref(1, field), 1),))
        form = Form(2 * half.constant, half.values + mirror.values, (*half.products, *mirror.products, gram))
        pairs = tuple(itertools.combinations_with_replacement(range(len(evaluations)), 2))
        return family._replace(forms=(form,), tuples=pairs, matrix=block)

    def _has_zero_diagonal(self, entry: Scalar, evaluation: Evaluation) -> bool:
        filled = {
            (formal_unknown(slot, field), block): vector.block(block)
            for slot in (0, 1)
            for field, vector in enumerate((evaluation.point, evaluation.gradient))
            for block in range(self.space.blocks)
        }
        return entry.substituted(filled).substituted(self.space.solved) == Scalar()

    def _factors(self, names: list[Formula], zero: list[bool]) -> tuple[int, list[int]]:
        """A new auxiliary block, and its vectors in the table. A zero on the diagonal gets the zero vector."""
        block = self.space.blocks + len(self.matrix_bases)
        group = self.space.group(("matrix", block))
        self.matrix_bases.append(tuple(Axis(i, name, group) for i, name in enumerate(names) if not zero[i]))
        return block, [self.writer.index(ZERO if z else Vector({(i, block): 1})) for i, z in enumerate(zero)]

    def _constraints(self, statements: list[Statement]) -> tuple[Constraint, ...]:
        heads = [row for row in statements if row.entry is None or row.entry[1:] == (0, 0)]
        names = iter(_numbered([row.name for row in heads]))
        found = []
        for matrix, rows in itertools.groupby(statements, lambda row: row.entry and row.entry[:1]):
            if matrix is None:
                found += [self._constraint(row, next(names)) for row in rows]
            else:
                found += self._matrix_constraints(list(rows), next(names))
        return tuple(found)

    def _constraint(self, row: Statement, name: str) -> Constraint:
        form = self.writer.form(row.slack)
        return Constraint(name, form, row.equality, self.naming(row.formula), row.span, row.stated)

    def _matrix_constraints(self, rows: list[Statement], name: str) -> list[Constraint]:
        entries = {row.entry[1:]: row for row in rows if row.entry}
        zero = [row.slack == Scalar() for (i, j), row in entries.items() if i == j]
        block, factors = self._factors([fm.name(Label(name, (i + 1,))) for i in range(len(zero))], zero)
        whole, found = self._constraint(rows[0], name), []
        for (i, j), row in entries.items():
            form = self.writer.form(row.slack)
            gram = Product(-1, (block,), ((Ref(FIXED, factors[i]), 1),), ((Ref(FIXED, factors[j]), 1),))
            form = form._replace(products=(*form.products, gram))
            found.append(whole._replace(name=f"{name}({i + 1}, {j + 1})", form=form, matrix=block))
        return found


def _numbered(names: list[str]) -> list[str]:
    """The names, with a count on each one that repeats."""
    total, seen = Counter(names), Counter[str]()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(f"{name}#{seen[name]}" if total[name] > 1 else name)
    return numbered
