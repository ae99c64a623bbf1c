"""Problems and theorems as mathematics, in the words that the typeset proofs have for them."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from pepc.checker.finite_theorem import Theorem
from pepc.checker.general.general_theorem import GeneralTheorem
from pepc.checker.general.listed_method import given_values
from pepc.checker.passages import BY_MEANS, conclusion
from pepc.checker.witness.witness_theorem import Attainment
from pepc.errors import LimitError, PepcError, Source
from pepc.ir.formula import Formula
from pepc.ir.numbers import ball_precision
from pepc.ir.statement import Member
from pepc.limits import Limits
from pepc.lowering.induction.symbolic_machine import Setting
from pepc.lowering.lowered_spec import Spec
from pepc.output.document import Display, Document, Listing, Part
from pepc.output.markup.html_page import elements
from pepc.output.notebook.cards import ESTIMATED, PLAIN, VERIFIED, card, folded, remarks, with_paper_names
from pepc.output.outlines.general_notation import PaperNotation
from pepc.output.outlines.general_statement import general_statement
from pepc.output.outlines.wording import paragraph, parts_of
from pepc.output.typesetting.display_formulas import listed
from pepc.output.typesetting.method_prose import members_of, premises_of
from pepc.output.typesetting.paper_expressions import NoNotation
from pepc.output.typesetting.polishing import polished
from pepc.output.typesetting.prose import Prose
from pepc.output.typesetting.random_method import RandomMethod
from pepc.output.typesetting.rolled_method import Method
from pepc.spec.parser import parse_program
from pepc.spec.statements import Objective, Program, walk

_QUICK = Limits(steps=200_000)


class _Premises(NamedTuple):
    parts: list[Part]
    objective: Formula
    members: list[Member]


@ball_precision()
def problem_html(spec: Spec, window: int | None) -> str:
    """A spec that has no notation in a paper is listed."""
    settings = [f"{name} = {text}" for name, text in spec.overrides.items()]
    origin = _origin(spec.source.name, settings)
    notes = [BY_MEANS] if spec.is_by_means else []
    notes += (
        [f"Only the inequalities within a window of {window} are used, so the bound may not be tight."]
        if window
        else []
    )
    if not (parts := _question(spec, has_goal=True)) and settings:
        notes.insert(0, f"In place of the defaults, it has {', '.join(settings)}.")
    return _method_card("Problem", origin, spec.source.text, parts, notes)


@ball_precision()
def method_html(text: str) -> str:
    """The text may be unfinished. Only a spec that runs is typeset, and one that does not run at once is listed."""
    parts: Sequence[Part] = ()
    with suppress(PepcError):
        body = parse_program(Source("<method>", text), _QUICK).body
        has_goal = any(isinstance(part, Objective) for part in walk(body))
        parts = _question(Spec(Source("<method>", text if has_goal else f"{text}maximize 0\n"), {}, _QUICK), has_goal)
    return _method_card("Method", "", text, parts, [])


def _method_card(title: str, origin: str, text: str, parts: Sequence[Part], notes: Sequence[str]) -> str:
    statement = parts or [Listing(text.strip("\n"))]
    return card(title, origin, PLAIN, statement, remarks(notes), folded("The spec", text) if parts else "")


def _question(spec: Spec, has_goal: bool) -> Sequence[Part]:
    if not (premises := _premises(spec.program, spec.overrides, spec.limits)):
        return ()
    words = f"We ask for the {'largest' if spec.maximize else 'least'} possible value of"
    goal: list[Part] = [paragraph(words), Display((premises.objective,))] if has_goal else []
    return _polished([*premises.parts, *goal], premises.members)


@ball_precision()
def theorem_html(
    theorem: Theorem | GeneralTheorem | Attainment, notes: Sequence[str] = (), proof: Sequence[Part] = ()
) -> str:
    """It states what the checker has accepted, so its constants stay numbers."""
    settings = [f"{name} = {text}" for name, text in theorem.params.items()]
    parts: Sequence[Part]
    if isinstance(theorem, Attainment):
        parts = with_paper_names(list(parts_of(theorem.passages(full=False))))
        kind, settings = "verified example", [*theorem.setting.settings, *theorem.picks]
    elif isinstance(theorem, GeneralTheorem):
        parts, kind = _general(theorem), "verified bound"
    else:
        parts, kind, settings = _finite(theorem), "verified bound", theorem.settings
    title, colour = "Theorem", VERIFIED
    if isinstance(theorem, Theorem) and not isinstance(theorem.bound, Fraction):
        title, kind, colour = "Claim", "numerical estimate", ESTIMATED
    source = folded(f"From {_origin(theorem.name, settings)}", theorem.spec)
    return card(title, kind, colour, parts, remarks([*_caveats(theorem), *notes]), *elements(proof), source)


def _caveats(theorem: Theorem | GeneralTheorem | Attainment) -> list[str]:
    names = " and ".join(theorem.only_necessary)
    found = [f"The conditions of {names} are only necessary, so the bound may not be tight."] if names else []
    found += [BY_MEANS] if getattr(theorem, "moments", False) else []
    return [*found, remark] if (remark := getattr(theorem, "remark", None)) else found


def _finite(theorem: Theorem) -> Sequence[Part]:
    if not (listing := theorem.listing):
        return _polished(list(parts_of(theorem.worded(Prose(False, theorem.members)))), theorem.members)
    # The trees of a program do not survive pickling, so it is read again.
    program = parse_program(listing.program.source, listing.limits)._replace(means=listing.program.means)
    if not (premises := _premises(program, listing.overrides, listing.limits)):
        return [Listing(theorem.text(full=True))]
    claim, remark = conclusion(premises.objective, theorem.bound, theorem.maximize)
    return _polished([*premises.parts, paragraph("Then"), Display((claim,), remark)], premises.members)


def _general(theorem: GeneralTheorem) -> Sequence[Part]:
    limits = Limits()
    try:
        program = parse_program(Source(theorem.name, theorem.spec), limits)._replace(means=theorem.means)
        notation = PaperNotation(theorem, Setting(program, theorem.params, {}, limits), ())
        return _polished(list(general_statement(notation)), notation.members)
    except LimitError:  # It was verified with wider limits.
        return [Listing(theorem.text(full=True))]


def _premises(program: Program, overrides: Mapping[str, str], limits: Limits) -> _Premises | None:
    given = given_values(program, overrides, limits)
    for kind in (Method, RandomMethod) if program.means is None else (RandomMethod,):
        with suppress(NoNotation):
            method = kind(program, given, ())
            if method.objective is None:
                return None
            constants = listed([(constant,) for constant in method.constants], " and ")
            opening = [paragraph("Let ", *constants, ".")] if constants else []
            return _Premises([*opening, *parts_of(premises_of(method))], method.objective, members_of(method))
    return None


def _polished(statement: Sequence[Part], members: Sequence[Member]) -> Sequence[Part]:
    return polished(Document("", False, tuple(statement), (), (), tuple(members))).statement


def _origin(name: str, settings: Sequence[str]) -> str:
    """Names such as <spec> stand for no file, and say nothing."""
    origin = Document(name, False, (), (), (), settings=tuple(settings)).origin
    return origin.replace(name, "a spec", 1) if name.startswith("<") and name.endswith(">") else origin
