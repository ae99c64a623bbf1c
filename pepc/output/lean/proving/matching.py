"""The rows of a lowered model, as instances of the statement's hypotheses."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction

from pepc.errors import Span
from pepc.ir.model import FIXED, Constraint, Model, Row
from pepc.ir.numbers import Number
from pepc.output.lean import terms as tm
from pepc.output.lean.lean_statement import Oracle
from pepc.output.lean.proving import matrices
from pepc.output.lean.proving.atom_forms import Fact, slack
from pepc.output.lean.proving.instances import Run, Template
from pepc.output.lean.proving.sums import Mismatch, Weighted
from pepc.output.lean.terms import NotCovered


def _label(name: str) -> str:
    return re.sub(r"(#\d+)?(\(\d+, \d+\))?$", "", name).rpartition(".")[2]


def _key(constraint: Constraint) -> tuple[Span, str]:
    return constraint.span, _label(constraint.name)


def weighted_facts(run: Run, model: Model, weights: Mapping[Row, Number]) -> list[Weighted]:
    """The run must have passed all events but those of the classes."""
    matcher = _Matcher(run, model)
    plain = {row: weight for row, weight in weights.items() if model.source(row).matrix is None}
    found = [(weight, fact) for row, weight in plain.items() if (fact := matcher.fact(row))]
    return [*found, *matcher.of_matrices({row: weight for row, weight in weights.items() if row not in plain})]


class _Matcher:
    def __init__(self, run: Run, model: Model) -> None:
        self.run, self.model = run, model
        self.oracles = self._oracles()
        labels: dict[Oracle, set[str]] = defaultdict(set)
        for family in model.families:
            labels[self.oracles[family.oracles[0]]].add(_label(family.name))
        run.close(labels)
        if any(len(run.samples[own]) != len(lowered.samples) for own, lowered in zip(self.oracles, model.oracles)):
            raise self._unmatched(None, "the functions are evaluated at other points")
        self.constraints: dict[tuple[Span, str], list[int]] = defaultdict(list)
        for position, constraint in enumerate(model.constraints):
            self.constraints[_key(constraint)].append(position)

    def _oracles(self) -> list[Oracle]:
        """In the order of the model, where an adjoint stands at its first mention."""
        declared, found = iter(self.run.goal.statement.oracles), list[Oracle]()
        names = [lowered.name for lowered in self.model.oracles]
        for name in names:
            own = found[names.index(name.parts[1])].adjoint if name.operation == "call" else next(declared)
            assert own
            found.append(own)
        return found

    def _unmatched(self, site: Span | None, detail: str) -> NotCovered:
        omitted = next((own for own in self.run.goal.statement.omitted if site in (None, own[0])), None)
        return NotCovered(omitted[1], omitted[0]) if omitted else Mismatch(detail)

    def fact(self, row: Row) -> Fact | None:
        """None for a row that says that equal points have equal values, which the run knows."""
        if row.family != FIXED:
            return self._of_family(row)
        constraint = self.model.constraints[row.at[0]]
        if _label(constraint.name) == "same_point" and not constraint.stated:
            return None
        positions = self.constraints[_key(constraint)]
        return self._distinct(_key(constraint), len(positions))[positions.index(row.at[0])]

    def _distinct(self, key: tuple[Span, str], count: int) -> list[Fact]:
        """Lowering leaves out the rows that say nothing, and those that it has already."""
        facts, space = self.run.rows[key], self.run.space
        if len(facts) == count:
            return facts
        forms = [space.quadratic(slack(fact.claim)) for fact in facts]
        with_values = {i for i, form in enumerate(forms) if form.values.keys() - {None}}
        for form in forms:
            space.eliminate(form)
        telling = [
            i
            for i, form in enumerate(forms)
            if form.products or form.values.keys() - {None} or form.values.get(None) == -1
        ]
        # It keeps a row on values even if a later one shows that its points are equal.
        for kept in (telling, [i for i in telling if forms[i] not in forms[:i]], sorted({*telling, *with_values})):
            if len(kept) == count:
                return [facts[i] for i in kept]
        raise self._unmatched(key[0], f"line {key[0].line} states other inequalities")

    def _template(self, position: int) -> Template:
        families = self.model.families
        first, name = families[position].oracles[0], _label(families[position].name)
        alike = [i for i, other in enumerate(families) if other.oracles[0] == first and _label(other.name) == name]
        templates = self.run.templates[self.oracles[first], name]
        if len(alike) != len(templates):
            raise self._unmatched(None, f"{families[position].name} is missing")
        return templates[alike.index(position)]

    def _of_family(self, row: Row) -> Fact | None:
        run, (hypothesis, tuples, place) = self.run, self._template(row.family)
        samples = [run.samples[own][index] for own, index in zip(tuples.oracles, row.at)]
        if all(sample.stand_in for sample in samples):
            return None  # Along one tangent, convexity is an equation.
        if samples[0].stand_in:
            raise NotCovered("a lower bound on a function at a point where the run does not evaluate it")
        place = run.with_points(tuples, place, [sample.stand_in or sample for sample in samples])
        if row.t is not None:
            binder, share = hypothesis.binders[-1], tm.real(tm.numeral(Fraction(row.t)))
            conditions = (condition.replaced({binder.variables[0].datum: share}) for condition in binder.conditions)
            place = place.inside(binder, [share], [run.script.have(run.summer.inequality(c)) for c in conditions])
        return run.fact(hypothesis, place)

    def of_matrices(self, weights: Mapping[Row, Number]) -> Iterator[Weighted]:
        for matrix in dict.fromkeys(self.model.source(row).matrix or 0 for row in weights):
            rows = [row for row in weights if self.model.source(row).matrix == matrix]
            # An entry beside a zero on the diagonal has a free weight, which no instance gives.
            live = {axis.unknown for axis in self.model.bases[matrix]}
            entries = {at: weights[row] for row in rows if live.issuperset(at := self._entry(row))}
            if rows[0].family != FIXED:
                yield from matrices.of_points(self.run, self._template(rows[0].family), entries)
                continue
            key = _key(self.model.constraints[rows[0].at[0]])
            alike = list(dict.fromkeys(self.model.constraints[position].matrix for position in self.constraints[key]))
            if len(alike) != len(self.run.matrices[key]):
                raise self._unmatched(key[0], f"line {key[0].line} states other matrices")
            yield from matrices.of_entries(self.run, *self.run.matrices[key][alike.index(matrix)], entries)

    def _entry(self, row: Row) -> tuple[int, ...]:
        if row.family != FIXED:
            return row.at
        return tuple(int(digits) - 1 for digits in re.findall(r"\d+", self.model.source(row).name)[-2:])
