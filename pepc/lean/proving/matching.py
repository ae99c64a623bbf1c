"""The rows of a lowered model, as instances of the statement's hypotheses."""

import re
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction

from pepc.errors import Span
from pepc.ir.model import FIXED, Model, Row
from pepc.ir.numbers import Number
from pepc.lean import terms as tm
from pepc.lean.proving.forms import Fact, slack
from pepc.lean.proving.instances import Run
from pepc.lean.proving.sums import Mismatch, Weighted
from pepc.lean.terms import NotCovered


def _label(name: str) -> str:
    return re.sub(r"#\d+$", "", name).rpartition(".")[2]


def weighted_facts(run: Run, model: Model, weights: Mapping[Row, Number]) -> list[Weighted]:
    """The run must have passed all events but those of the classes."""
    oracles = list(run.samples)
    labels = {oracle: {_label(f.name) for f in model.families if oracles[f.oracles[0]] is oracle} for oracle in oracles}
    run.close(labels)
    if [len(samples) for samples in run.samples.values()] != [len(oracle.samples) for oracle in model.oracles]:
        raise _unmatched(run, None, "the functions are evaluated at other points")
    constraints: dict[tuple[Span, str], list[int]] = defaultdict(list)
    for position, constraint in enumerate(model.constraints):
        constraints[constraint.span, _label(constraint.name)].append(position)
    found = []
    for row, weight in weights.items():
        name = _label(model.source(row).name)
        if model.source(row).matrix is not None:
            raise NotCovered("matrix inequalities")
        if row.family != FIXED:
            found.append((weight, _of_family(run, model, row)))
        elif name != "same_point" or model.constraints[row.at[0]].stated:
            key = model.constraints[row.at[0]].span, name
            found.append((weight, _distinct(run, key, len(constraints[key]))[constraints[key].index(row.at[0])]))
    return found


def _unmatched(run: Run, site: Span | None, detail: str) -> NotCovered:
    omitted = next(((place, what) for place, what in run.goal.statement.omitted if site in (None, place)), None)
    return NotCovered(omitted[1], omitted[0]) if omitted else Mismatch(detail)


def _distinct(run: Run, key: tuple[Span, str], count: int) -> list[Fact]:
    """Lowering leaves out the rows that say nothing, and those that it has already."""
    facts = run.rows[key]
    if len(facts) != count:
        forms = [run.space.quadratic(slack(fact.claim)) for fact in facts]
        for form in forms:
            run.space.eliminate(form)
        facts = [fact for fact, form in zip(facts, forms) if form.products or form.values.keys() - {None}]
        if len(facts) != count:
            facts = [fact for i, fact in enumerate(run.rows[key]) if fact in facts and forms[i] not in forms[:i]]
    if len(facts) != count:
        raise _unmatched(run, key[0], f"line {key[0].line} states other inequalities")
    return facts


def _of_family(run: Run, model: Model, row: Row) -> Fact:
    family = model.families[row.family]
    oracle, name = list(run.samples)[family.oracles[0]], _label(family.name)
    alike = [other for other in model.families if other.oracles[0] == family.oracles[0] and _label(other.name) == name]
    if len(alike) != len(run.templates[oracle, name]):
        raise _unmatched(run, None, f"{family.name} is missing")
    hypothesis, tuples, place = run.templates[oracle, name][[other.name for other in alike].index(family.name)]
    place = run.with_points(tuples, place, [run.samples[oracle][index] for index in row.at])
    if row.t is not None:
        binder, share = hypothesis.binders[-1], tm.real(tm.numeral(Fraction(row.t)))
        conditions = (condition.replaced({binder.variables[0].datum: share}) for condition in binder.conditions)
        place = place.inside(binder, [share], [run.script.have(run.summer.inequality(c)) for c in conditions])
    return run.fact(hypothesis, place)
