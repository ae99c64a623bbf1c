"""What a proof claims."""

from fractions import Fraction
from typing import NamedTuple

from pepc.errors import printable
from pepc.ir.formula import Formula
from pepc.ir.notation import decimal, is_short, text
from pepc.spec import Spec

_MOST_ASSUMPTIONS = 8


class Member(NamedTuple):
    name: Formula
    is_operator: bool
    membership: str


class Theorem(NamedTuple):
    """For all members of the classes, in any dimension, the steps of the spec and its assumptions imply the bound."""

    name: str
    spec: str
    """The text of the spec."""
    params: dict[str, str]
    blocks: int
    members: tuple[Member, ...]
    assumptions: tuple[Formula, ...]
    """Those that hold in all branches of `choose`."""
    branches: int
    objective: Formula
    other_objectives: tuple[Formula, ...]
    """Where the objective depends on the branch, those of the other branches."""
    maximize: bool
    bound: Fraction | float
    """A Fraction if it was verified, a float if it is a numerical estimate."""
    only_necessary: tuple[str, ...]

    def __str__(self) -> str:
        return self.text(full=False)

    def text(self, full: bool) -> str:
        """With `full`, no assumption is left out."""
        settings = ", ".join(f"{name} = {value}" for name, value in self.params.items())
        lines = [f"Run the steps of {self.name}" + (f" with {settings}" if settings else "") + "."]
        lines[0] += f" The space has {self.blocks} blocks." if self.blocks > 1 else ""
        given = [f"{text(member.name)} in {member.membership}" for member in self.members]
        shown = self.assumptions if full else self.assumptions[:_MOST_ASSUMPTIONS]
        given += [text(assumption) for assumption in shown]
        given += [f"and {left} more assumptions of the spec"] if (left := len(self.assumptions) - len(shown)) else []
        lines += ["If", *(f"    {line}" for line in given)] if given else []
        each = f", in each of the {self.branches} branches of choose whose own assumptions hold,"
        lines.append(f"then{each if self.branches > 1 else ''}")
        measured = "objective" if self.other_objectives else text(self.objective)
        lines.append(f"    {measured} {'<=' if self.maximize else '>='} {bound_text(self.bound, self.maximize)}")
        if self.other_objectives:
            lines.append("where the objective depends on the branch, and is one of")
            lines += [f"    {text(objective)}" for objective in (self.objective, *self.other_objectives)]
        return "\n".join(map(printable, lines))


def bound_text(bound: Fraction | float, maximize: bool) -> str:
    """An exact bound as a fraction, or as a decimal rounded to the side that keeps it true."""
    if isinstance(bound, float):
        return f"{bound:.7g}"
    if is_short(bound) and bound.denominator % 10_000:
        return str(bound) if bound.denominator == 1 else f"{bound} (about {decimal(bound)})"
    return outward_decimal(bound, maximize)


def outward_decimal(bound: Fraction, maximize: bool) -> str:
    from decimal import ROUND_CEILING, ROUND_FLOOR, Context

    context = Context(prec=10, rounding=ROUND_CEILING if maximize else ROUND_FLOOR)
    return f"{context.divide(bound.numerator, bound.denominator):g}"


def theorem_of(spec: Spec, bound: Fraction | float) -> Theorem:
    first, *others = spec.models
    stated = [{text(formula): formula for formula in model.assumptions} for model in spec.models]
    members = {
        (text(oracle.name), oracle.membership): Member(oracle.name, oracle.is_operator, oracle.membership)
        for model in spec.models
        for oracle in model.oracles
        if oracle.samples and oracle.name.operation == "name"
    }
    return Theorem(
        name=spec.source.name,
        spec=spec.source.text,
        params=spec.shown_parameters(),
        blocks=first.blocks,
        members=tuple(members.values()),
        assumptions=tuple(formula for key, formula in stated[0].items() if all(key in own for own in stated)),
        branches=1 + len(others),
        objective=first.objective_formula,
        other_objectives=tuple(dict.fromkeys(m.objective_formula for m in spec.models))[1:],
        maximize=first.maximize,
        bound=bound,
        only_necessary=tuple(dict.fromkeys(name for model in spec.models for name in model.only_necessary)),
    )
