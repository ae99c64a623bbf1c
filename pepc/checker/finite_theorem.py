"""What a proof claims."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from pepc.checker.passages import Alternative, Passage, Wording, conclusion, plain_text
from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.model import Model
from pepc.ir.notation import is_short
from pepc.ir.statement import HYPOTHESES, Clause, Member, Statement
from pepc.lowering.lowered_spec import Spec
from pepc.lowering.values import Value, is_number


class Theorem(NamedTuple):
    """In any dimension, the common clauses and those of any one case imply the bound."""

    name: str
    spec: str
    """The text of the spec."""
    params: dict[str, str]
    blocks: int
    members: tuple[Member, ...]
    common: tuple[Clause, ...]
    cases: tuple[Alternative, ...]
    maximize: bool
    bound: Fraction | float
    """A Fraction if it was verified, a float if it is a numerical estimate."""
    only_necessary: tuple[str, ...]
    rounded_params: tuple[str, ...] = ()

    @property
    def branches(self) -> int:
        return len(self.cases)

    @property
    def assumptions(self) -> tuple[Formula, ...]:
        """The hypotheses that all cases have."""
        return tuple(clause.formula for clause in self.common if clause.kind in HYPOTHESES)

    @property
    def objective(self) -> Formula:
        return self.cases[0].objective

    @property
    def other_objectives(self) -> tuple[Formula, ...]:
        """Where the objective depends on the case, those of the other cases."""
        return tuple(dict.fromkeys(case.objective for case in self.cases))[1:]

    @property
    def settings(self) -> list[str]:
        """The parameters. They only say where the theorem comes from, since its formulas hold their values."""
        return [f"{n} {'of about' if n in self.rounded_params else '='} {value}" for n, value in self.params.items()]

    def passages(self, full: bool) -> list[Passage]:
        """The statement. Without `full`, a long one is abridged."""
        return self.worded(Wording(full))

    def worded(self, wording: Wording) -> list[Passage]:
        passages = list(wording.premises(self.blocks, self.common, self.cases))
        goals = [self.objective, *self.other_objectives]
        measured = wording.shortened(goals[0]) if len(goals) == 1 else fm.phrase("objective")
        claim, remark = conclusion(measured, self.bound, self.maximize)
        passages.append(Passage((wording.then(len(self.cases)),), (claim,), remark))
        clauses = [*self.common, *(clause for case in self.cases for clause in case.clauses)]
        passages += wording.conventions(self.members, clauses, goals)
        if wording.is_abridged:
            passages.append(Passage(("This statement is abridged: --full, or full=True in Python, gives all of it.",)))
        return passages

    def __str__(self) -> str:
        return self.text(full=False)

    def text(self, full: bool) -> str:
        return plain_text(self.name, self.settings, self.passages(full))


def theorem_of(spec: Spec, bound: Fraction | float, models: Sequence[Model] = ()) -> Theorem:
    """About all branches, or only about `models`."""
    models = models or spec.models
    statements = [model.statement() for model in models]
    common = _common(statements)
    cases = tuple(
        Alternative(model.picks, tuple(c for c in statement.clauses if c not in common), statement.objective)
        for model, statement in zip(models, statements)
    )
    params = spec.shown_parameters()
    return Theorem(
        name=spec.source.name,
        spec=spec.source.text,
        params=params,
        blocks=spec.models[0].blocks,
        members=tuple(dict.fromkeys(member for statement in statements for member in statement.members)),
        common=tuple(common),
        cases=cases,
        maximize=spec.maximize,
        bound=bound,
        only_necessary=tuple(dict.fromkeys(name for model in spec.models for name in model.only_necessary)),
        rounded_params=tuple(
            name
            for name, value in spec.parameters.items()
            if _is_long(value) and params[name] != spec.overrides.get(name)
        ),
    )


def _is_long(value: Value) -> bool:
    return any(map(_is_long, value)) if type(value) is tuple else is_number(value) and not is_short(value)


def _common(statements: Sequence[Statement]) -> dict[Clause, None]:
    """The clauses that all branches have, and whose names mean the same in all."""
    first, *others = statements
    everywhere = set(first.clauses).intersection(*(statement.clauses for statement in others))
    common: dict[Clause, None] = {}
    varying: set[Formula] = set()
    for clause in first.clauses:
        names = (part for part in fm.nodes(clause.formula) if part.operation in ("name", "expect"))
        if clause in everywhere and (not varying or varying.isdisjoint(names)):
            common[clause] = None
        else:
            varying.update(clause.introduces)
    return common
