"""A theorem for Lean: what is given, in the order of the spec, and the claim."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass, field
from typing import NamedTuple

from pepc.errors import Span
from pepc.output.lean.lean_syntax import TYPES, Printer, comment, identifier
from pepc.output.lean.terms import PAST, VECTOR, Term

_WIDTH = 116


class Variable(NamedTuple):
    name: str
    sorts: tuple[str, ...]
    """Those of its arguments, and then its own."""


class Binder(NamedTuple):
    """`∀ variables, conditions → ...`"""

    variables: tuple[Term, ...]
    conditions: tuple[Term, ...] = ()


ANY_PAST = Binder((PAST,))


class Source(NamedTuple):
    """Where the spec states an inequality. Certificates name their rows by it."""

    site: Span
    label: str
    indices: tuple[Term, ...] = ()


class Curvature(NamedTuple):
    """Two quadratic bounds on a function. Each is a hypothesis on two points, and the upper may be for one block."""

    lower: Hypothesis
    upper: Hypothesis
    least: Term
    most: Term
    gradient: str
    block: Term | None
    share: Term
    """Its weight, in an inequality that follows from those of several blocks."""


class Hypothesis(NamedTuple):
    name: str
    binders: tuple[Binder, ...]
    claim: Term
    source: Source | None = None
    """None for a definition, and for what says that a function can be evaluated."""
    follows_from: tuple[Curvature, ...] = ()
    """With any, it is not stated: the proof derives it."""


class Remark(NamedTuple):
    text: str


@dataclass(eq=False)
class Oracle:
    """A function or an operator. The names are Lean's."""

    value: str | None
    """None for an operator."""
    gradient: str | None
    """None where there may be several subgradients or images at a point."""
    domain: str | None
    """The relation between points and subgradients, or else the set of points that have one. None for all points."""
    block: int | None = None
    """For a term of a separable function, the block that it sees."""
    is_total: bool = False
    totality: Hypothesis | None = None
    adjoint: Oracle | None = None
    linearity: tuple[Hypothesis, ...] = ()
    """That it respects sums, and multiples."""
    inequalities: list[Event] = field(default_factory=list)


class Evaluation(NamedTuple):
    oracle: Oracle
    point: Term
    gradient: Term | None
    """None if only the value is asked for."""
    reason: Hypothesis | None
    """What says that there is a subgradient."""


class Loop(NamedTuple):
    binder: Binder
    low: Term
    high: Term
    body: list[Event]


class Branch(NamedTuple):
    """What happens if a condition on indices holds; or, with the binder ANY_PAST, after any draws."""

    binder: Binder
    body: list[Event]


class Draws(NamedTuple):
    """What each pass of a loop draws. Several draws count as one, whose options are their combinations."""

    loop: Loop
    chances: Term
    order: tuple[int, ...] = ()
    """That of the options at the end of a pass. It guides the proof only."""


class Tuples(NamedTuple):
    """What a class says of points. It has a binder for each, and perhaps one more with a condition on them all."""

    binders: tuple[Binder, ...]
    oracles: tuple[Oracle, ...]
    selections: tuple[str, ...]
    """For each point: points or stationary."""
    only_first: bool
    body: list[Event]


Event = Hypothesis | Evaluation | Loop | Branch | Tuples
"""The run of the spec, in order. It guides the proof, and is no part of what is stated."""


@dataclass
class Statement:
    given: list[Variable | Hypothesis | Remark] = field(default_factory=list)
    definitions: dict[str, Term] = field(default_factory=dict)
    """The value of each parameter and named number, in terms of those that have none."""
    defining: list[str] = field(default_factory=list)
    """The hypotheses that give those values."""
    blocks: int | None = None
    blocks_hypothesis: str = ""
    root_hypothesis: str = ""
    """What says that `sqrt` is the square root. Empty if all numbers are rational."""
    case: Hypothesis | None = None
    """That an expression in the parameters is not negative, if the theorem is one of two cases."""
    draws: Draws | None = None
    """Those of a loop over the horizon. Any other is written out, with variables for each outcome."""
    oracles: list[Oracle] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    omitted: list[tuple[Span, str]] = field(default_factory=list)
    """Hypotheses that could not be translated. Without them the theorem is only stronger."""
    on_diagonal: list[tuple[Hypothesis, list[Term]]] = field(default_factory=list)
    """What the spec's own classes say of different points. It is stated for all, so it must be void for equal ones."""
    maximize: bool = True
    objective: Term = Term("zero", VECTOR)  # noqa: RUF009


def quantified(binders: tuple[Binder, ...], claim: Term, printer: Printer) -> str:
    words: list[str] = []
    waiting: list[Term] = []
    for position, (variables, conditions) in enumerate(binders):
        waiting += variables
        following = binders[position + 1].variables if position + 1 < len(binders) else ()
        if waiting and (conditions or not following or following[0].sort != waiting[0].sort):
            words.append(f"∀ {' '.join(map(printer.text, waiting))} : {TYPES[waiting[0].sort]},")
            waiting = []
        words += [f"{printer.text(condition, 1)} →" for condition in conditions]
    return " ".join([*words, printer.text(claim)])


def written(statement: Statement, claim: Term) -> list[str]:
    """The lines of the proposition."""
    printer, lines = Printer(), ["∀ (𝕜 : Type u) [OrderedField 𝕜] (𝔼 : Type v) [InnerSpace 𝕜 𝔼]"]
    joins = False
    for item in statement.given:
        if isinstance(item, Remark):
            text = comment(item.text)
        elif isinstance(item, Variable):
            text = f"({identifier(item.name)} : {' → '.join(TYPES[sort] for sort in item.sorts)})"
        else:
            text = f"({identifier(item.name)} : {quantified(item.binders, item.claim, printer)})"
        if joins and not isinstance(item, Remark) and len(lines[-1]) + len(text) < _WIDTH:
            lines[-1] += f" {text}"
        else:
            lines.append(f"  {text}")
        joins = isinstance(item, Variable)
    last = max(position for position, line in enumerate(lines) if not line.lstrip().startswith("--"))
    lines[last] += ","
    return [part for line in [*lines, f"  {printer.text(claim)}"] for part in _wrapped(line)]


def _wrapped(line: str) -> list[str]:
    if line.lstrip().startswith("--"):
        return [line]
    return textwrap.wrap(line, _WIDTH, subsequent_indent=" " * 6, break_long_words=False, break_on_hyphens=False)
