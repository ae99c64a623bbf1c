"""What a proof claims."""

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from pepc.checker.passages import Alternative, Passage, Wording, conclusion, plain_text
from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.model import BLOCKS, Model
from pepc.ir.notation import is_short
from pepc.ir.statement import ASSUMPTION, HYPOTHESES, Clause, Member, Statement
from pepc.lowering.lowered_spec import Spec
from pepc.lowering.values import Value, is_number

if TYPE_CHECKING:
    from pepc.checker.general.listed_method import ListedMethod


class Theorem(NamedTuple):
    """A bound with its hypotheses: in any dimension, the common ones and those of any one case imply it."""

    name: str
    """The file or the example that the spec came from."""
    spec: str
    """The text of the spec."""
    params: dict[str, str]
    """The value of each parameter, as text."""
    blocks: int
    members: tuple[Member, ...]
    common: tuple[Clause, ...]
    cases: tuple[Alternative, ...]
    maximize: bool
    """True for an upper bound, and False for a lower bound."""
    bound: Fraction | float
    """A Fraction if it was verified, a float if it is a numerical estimate."""
    only_necessary: tuple[str, ...]
    """The classes and steps whose conditions are only necessary. With any, the bound may not be tight."""
    rounded_params: tuple[str, ...] = ()
    listing: "ListedMethod | None" = None
    """A model by means has no run to be stated from. So the spec states it, and the clauses are only an excerpt."""

    @property
    def moments(self) -> bool:
        """Whether it is proven by means and not by the tree of outcomes, so that it may not be tight."""
        return self.listing is not None

    @property
    def branches(self) -> int:
        """The number of cases: one for each way through the `choose` statements."""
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
        return self._listed(self.listing) if self.listing else self.worded(Wording(full))

    def _listed(self, method: "ListedMethod") -> list[Passage]:
        from pepc.checker.general.listed_method import PREMISE, objective_meaning

        claim, remark = conclusion(self.objective, self.bound, self.maximize)
        meaning = [objective_meaning(method.objective, self.maximize)] if method.names_objective else []
        return [
            Passage((PREMISE,), tuple(map(fm.literal, method.lines.split("\n")))),
            *(Passage((sentence,)) for sentence in method.randomness),
            Passage(("Then",), (claim,), remark),
            *(Passage((sentence,)) for sentence in meaning),
        ]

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

    def text(self, full: bool = False) -> str:
        """The statement as plain text. Without `full`, a long one is abridged."""
        return plain_text(self.name, self.settings, self.passages(full))


def theorem_of(spec: Spec, bound: Fraction | float, models: Sequence[Model] = (), is_listed: bool = False) -> Theorem:
    """About all branches, or only about `models`. If it `is_listed`, the lines of the spec state it, not its run."""
    models = models or spec.models
    listing = None
    if spec.is_by_means or is_listed:
        from pepc.checker.general.listed_method import listed_method

        listing = listed_method(spec.program, spec.overrides, spec.limits)
    statements = [_excerpt(listing, model) if listing else model.statement() for model in models]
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
        blocks=_blocks(spec),
        listing=listing,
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


def _excerpt(listing: "ListedMethod", model: Model) -> Statement:
    clauses = tuple(Clause(ASSUMPTION, fm.literal(line)) for line in listing.assumptions)
    members = (Member(own.name, own.is_operator, own.membership, not own.is_single_valued) for own in model.oracles)
    return Statement(clauses, tuple(members), fm.literal(listing.objective), frozenset())


def _blocks(spec: Spec) -> int:
    """Of the method's space. Where one block or member stands for all, the model has others."""
    averaging = spec.models[0].averaging
    if averaging is None or averaging.count is None:
        return spec.models[0].blocks
    return int(spec.parameters[averaging.count]) if averaging.over == BLOCKS else 1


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
