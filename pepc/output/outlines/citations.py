"""Each kind of inequality is stated once, with a name. An identity then cites it by its points."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from pepc.ir import formula as fm
from pepc.ir.algebra.ratio_formulas import exact
from pepc.ir.formula import Formula, Label
from pepc.ir.model import POINT, Model
from pepc.output.document import Display, Inline, Paragraph, Part
from pepc.output.outlines.wording import Wording, paragraph
from pepc.output.outlines.written_identity import slack_definition
from pepc.output.typesetting.display_formulas import call, difference
from pepc.proofs.finite.argument import Inequality
from pepc.proofs.identities.textbook import CONVEXITY, DESCENT_LEMMA, STRONG_CONVEXITY

_X, _Y = (fm.node("slot", datum=slot) for slot in range(2))
_LETTERS = {CONVEXITY: "CBG", STRONG_CONVEXITY: "CBG", DESCENT_LEMMA: "DU"}
_CLASSES = {
    "SmoothConvex": "smoothness and convexity",
    "SmoothStronglyConvex": "smoothness and strong convexity",
    "BlockSmoothConvex": "smoothness and convexity",
    "StronglyConvex": STRONG_CONVEXITY,
    "Monotone": "monotonicity",
}
_LONGEST_IN_LINE, _LONGEST_IN_TYPESET_LINE = 118, 80


class _Kind(NamedTuple):
    name: Label
    function: Formula
    words: str
    pattern: Formula
    points: int
    is_for_all_points: bool
    blocks: set[int]
    """For a descent lemma of single blocks, those on which it is used."""


class Citations:
    def __init__(self, wording: Wording) -> None:
        self.wording = wording
        self._kinds: dict[tuple[object, ...], _Kind] = {}

    def cited(self, model: Model, used: Inequality) -> Formula:
        """The slack of a row of a family."""
        family, points = model.families[used.row.family], [sample.name for sample in model.samples(used.row)]
        oracle, pattern, block = model.oracles[family.oracles[0]], family.formula, None
        words = used.textbook or _CLASSES.get(oracle.bundled[0] if oracle.bundled else "", "the class")
        if used.textbook:
            pattern = _textbook_pattern(oracle.name, used.formula)
            points = points[::-1] if used.textbook == DESCENT_LEMMA else points
        elif exact(pattern) == exact(_tangent_relation(oracle.name, ">=", [])):
            words = CONVEXITY
        elif _only_block(pattern) and self._is_alike_on_all_blocks(model, used.row.family):
            block, pattern = _only_block(pattern), _for_block(pattern, self._block_index())
        moved = _moved_block(model, used) if words == DESCENT_LEMMA else None
        is_for_all = family.tuples is None and model.averaging is None
        key = exact(oracle.name), exact(pattern), moved is None, is_for_all
        if key not in self._kinds:
            name = Label(self._letter(_LETTERS.get(words, "QPG")), (self._block_index(),) if block else ())
            self._kinds[key] = _Kind(name, oracle.name, words, pattern, len(points), is_for_all, set())
        self._kinds[key].blocks.update([moved] if moved else [])
        return call(fm.name(self._kinds[key].name._replace(indices=(block,) if block else ())), *points)

    def _letter(self, letters: str) -> str:
        return self.wording.new_name(letters + "JKMTYZ", but=[kind.name.name for kind in self._kinds.values()])

    def _block_index(self) -> Any:
        letter = self.wording.new_name("jim")
        return fm.name(letter) if self.wording.typeset else fm.NamedIndex(letter)

    def _is_alike_on_all_blocks(self, model: Model, index: int) -> bool:
        def general(formula: Formula) -> str:
            return exact(_for_block(formula, self._block_index()))

        own = model.families[index]
        alike = (each for each in model.families if each.oracles == own.oracles)
        blocks = {_only_block(each.formula) for each in alike if general(each.formula) == general(own.formula)}
        return not model.averaging and len(blocks - {None}) == model.blocks > 1

    def definitions(self) -> Iterator[Part]:
        """Those that differ only in their function are stated once."""
        alike: dict[tuple[object, ...], list[_Kind]] = {}
        for kind in self._kinds.values():
            alike.setdefault(_apart_from_function(kind), []).append(kind)
        for first, *others in alike.values():
            yield from self._definition(first)
            for kind in others:
                yield paragraph("Write ", fm.name(kind.name), " for the same with ", kind.function, ".")

    def _definition(self, kind: _Kind) -> Iterator[Part]:
        lead = [*source_words("By", kind.words, kind.function)]
        lead += [" on each block ", fm.name(self.wording.new_name("jim"))] if kind.name.indices else []
        if kind.blocks:
            lead += [", with ", difference(_X, _Y), " in block ", " or ".join(map(str, sorted(kind.blocks)))]
        lead.append("," if kind.is_for_all_points else ", at the points where it is used below,")
        slots = (fm.node("slot", datum=slot) for slot in range(kind.points))
        line = self.wording.shown(slack_definition(call(fm.name(kind.name), *slots), kind.pattern))
        starts_line = not self.wording.typeset
        room = _LONGEST_IN_LINE if starts_line else _LONGEST_IN_TYPESET_LINE
        if len(exact(fm.phrase(*lead, line))) > room:  # type: ignore[arg-type]
            yield from (Paragraph(tuple(lead), starts_line), Display((line,)))
        else:
            yield Paragraph((*lead, " ", line, "."), starts_line)


def _apart_from_function(kind: _Kind) -> tuple[object, ...]:
    pattern = kind.pattern.rewritten(lambda part: fm.literal("") if part == kind.function else None)
    return exact(pattern), kind.words, kind.is_for_all_points, *sorted(kind.blocks)


def source_words(opening: str, inequality: str, function: Formula) -> tuple[Inline, ...]:
    return f"{opening} {inequality} {'for' if inequality.endswith(('lemma', 'bound')) else 'of'} ", function


def _tangent_relation(function: Formula, sign: str, more: list[Formula]) -> Formula:
    slope = fm.node("dot", fm.node("grad", function, _Y), difference(_X, _Y))
    return fm.node("relation", call(function, _X), fm.total([call(function, _Y), slope, *more]), datum=sign)


def _textbook_pattern(function: Formula, instance: Formula) -> Formula:
    square = fm.node("square", difference(_X, _Y))
    curved = [term.rewritten(lambda p: square if p.operation == "square" else None) for term in instance.parts[1].parts]
    return _tangent_relation(function, instance.datum, curved[2:])


def _moved_block(model: Model, used: Inequality) -> int | None:
    """If the two points differ in only one of several."""
    first, second = (model.vectors[sample.vectors[POINT]] for sample in model.samples(used.row))
    blocks = list((first - second).by_block())
    return blocks[0] + 1 if len(blocks) == 1 < model.blocks and not model.averaging else None


def _only_block(formula: Formula) -> int | None:
    blocks = {part.datum for part in fm.nodes(formula) if part.operation in ("grad", "block")} - {None}
    return block if len(blocks) == 1 and type(block := blocks.pop()) is int else None


def _for_block(formula: Formula, block: int) -> Formula:
    def moved(part: Formula) -> Formula | None:
        if part.operation not in ("grad", "block") or part.datum is None:
            return None
        return fm.node(part.operation, *(own.rewritten(moved) for own in part.parts), datum=block)

    return formula.rewritten(moved)
