"""The writer of an identity: first what it refers to, then its inequalities, their sum and the conclusion.

The two styles differ only in the middle. A terminal has tables of weights, and a paper names the slacks.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from fractions import Fraction

from pepc.checker.passages import ELLIPSIS
from pepc.ir import formula as fm
from pepc.ir.formula import Formula, Label
from pepc.ir.model import Model
from pepc.ir.numbers import Number
from pepc.output.document import Paragraph, Part
from pepc.output.outlines.combinations import Combination, Shortener, formula_of, merged
from pepc.output.outlines.wording import FEW, Wording, paragraph, relation
from pepc.output.outlines.written_identity import WrittenIdentity, point_definitions
from pepc.proofs.finite.argument import Inequality, Square

_LARGEST_EXTREMUM, _MOST_TERMS_OF_A_SQUARE, _MOST_TERMS_TO_SHORTEN = 12, 5, 80
_BLENDS = (
    "The refined inequalities evaluate the function at further points. If two affine functions lie below it, so does "
    "their mean with the weights t and 1 - t, raised by t (1 - t) times the squared difference of their slopes on one "
    "block, over twice the constant of that block. From the tangents, that gives affine functions with these slopes:"
)
_MATRIX = " (a semidefinite matrix holds the inner products of some vectors, here named after it)"


class IdentityWriter(ABC):
    def __init__(self, wording: Wording) -> None:
        self.wording = wording

    def written(self, identity: WrittenIdentity) -> Iterator[Part]:
        yield from self._definitions(identity)
        yield from self.reasoning(identity, self.short_names(identity.model))

    @abstractmethod
    def reasoning(self, identity: WrittenIdentity, short_names: dict[Formula, Formula]) -> Iterator[Part]:
        """From the inequalities to the conclusion."""

    def _definitions(self, identity: WrittenIdentity) -> Iterator[Part]:
        model, wording = identity.model, self.wording
        if equations := [each for each in dict.fromkeys(model.equations) if each not in model.stated_equations]:
            yield paragraph("The steps and the classes give these equations, which are used by substitution:")
            yield wording.display(equations, 2 * FEW)
        if identity.unnamed:
            origin = (", with the origin at ", wording.shown(model.origin)) if model.origin else ()
            yield paragraph("The points that have no name so far are", *origin)
            yield wording.display(point_definitions(model, identity.unnamed), FEW)
        if slopes := model.slopes_in(used.formula for used in identity.inequalities):
            yield paragraph(_BLENDS)
            yield wording.display(slopes, 2 * FEW)
        if short_names := self.short_names(model):
            yield paragraph("For short, write")
            yield wording.display([relation(name, "==", formula) for formula, name in short_names.items()], FEW)

    def short_names(self, model: Model) -> dict[Formula, Formula]:
        """A long min or max would otherwise stand once more in the row of each of its operands."""
        formulas = [model.scalars[index].name for index, _, _ in model.extrema]
        long = [formula for formula in formulas if formula.size > _LARGEST_EXTREMUM]
        letter = self.wording.new_name("m")
        return {formula: numbered(letter, number, len(long) > 1) for number, formula in enumerate(long, 1)}

    def abbreviated(self, formula: Formula, short_names: dict[Formula, Formula]) -> Formula:
        if short_names:
            formula = formula.rewritten(lambda part: short_names.get(part) if part.operation == "call" else None)
        return self.wording.shown(formula)

    def sum_names(self) -> tuple[Formula, Formula]:
        """For the weighted sum of the slacks, and for the sum of the squares."""
        return fm.name(self.wording.new_name("W")), fm.name(self.wording.new_name("S"))

    def short_squares(self, identity: WrittenIdentity, shortener: Shortener) -> list[tuple[Number, Combination]]:
        squares = (shortener.square(*square) for block in identity.squares for square in block)  # type: ignore[arg-type]
        return merged(squares, identity.model.blocks)

    def few_squares(self, identity: WrittenIdentity) -> list[Formula] | None:
        """All of them, if they are exact and few enough to be worth the care."""
        terms = sum(len(square.vector.parts) or 1 for block in identity.squares for square in block)
        if not (self.wording.verified and identity.exact_squares and 0 < terms <= _MOST_TERMS_TO_SHORTEN):
            return None
        squares = self.short_squares(identity, Shortener(identity.model))
        return [fm.times(factor, fm.node("square", formula_of(vector))) for factor, vector in squares]

    def square(self, square: Square, whole: bool) -> Formula:
        """Unless `whole`, a brief outline keeps only the largest terms."""
        vector = square.vector
        if vector.operation == "sum":
            terms = list(vector.parts)
            if self.wording.brief and not whole:
                terms.sort(key=lambda term: -magnitude(term.datum if term.operation == "times" else 1))
                terms = list(self.wording.first(terms, _MOST_TERMS_OF_A_SQUARE))
            # A term with the coefficient 1 reads best in front.
            front = next((position for position, term in enumerate(terms) if term.operation != "times"), 0)
            terms.insert(0, terms.pop(front))
            if len(terms) < len(vector.parts):
                terms.append(ELLIPSIS)
            vector = fm.node("sum", *terms)
        return fm.node("times", fm.node("square", vector), datum=square.coefficient)


def numbered(letter: str, number: int, is_one_of_several: bool) -> Formula:
    return fm.name(Label(letter, (number,) if is_one_of_several else ()))


def magnitude(number: Number | float) -> Fraction | float:
    """By this a brief outline chooses what to keep."""
    return abs(Fraction(number)) if isinstance(number, int | Fraction) else abs(float(number))


def matrix_remark(model: Model, group: list[Inequality]) -> str:
    return _MATRIX if any(model.source(used.row).matrix is not None for used in group) else ""


def are_stated(model: Model, single_rows: list[Inequality]) -> bool:
    """Whether the statement of the theorem has them all among its hypotheses."""
    return all(model.constraints[used.row.at[0]].stated for used in single_rows)


def conclusion(identity: WrittenIdentity) -> Paragraph:
    return paragraph("No term on the right is negative, ", *identity.conclusion, ".")
