"""Names as a mathematician writes them: x⋆ for xs, x₀ for x0, γ for gamma. Different names stay different."""

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any

from pepc.ir import formula as fm
from pepc.ir.formula import Formula, Label
from pepc.output.markup.symbols import ACCENTS, GREEK
from pepc.output.typesetting.display_formulas import labels, with_parts

_LETTERS = GREEK | {"eps": "ε", "lam": "λ", "lmbda": "λ", "ell": "ℓ"}
_SIGNS = {"star": "⋆", "plus": "+", "minus": "−"}
_ENDINGS = "|".join([*_SIGNS, "opt", "new", "next", "old", "prev", "avg", "max", "min"])
_LETTER_WITH_MARKS = re.compile(rf"({'|'.join(_LETTERS)}|[^\W\d])({'|'.join(ACCENTS)})?({_ENDINGS}|[0-9]+)?")
_WORDS = ("gold", "hold", "fold", "bold", "what", "that", "chat")


def symbol(word: str) -> tuple[str, tuple[Any, ...]]:
    """The stem of a name, and the subscripts that are spelled in it."""
    head, *tails = word.split("_")
    if not head or not all(tails):
        return word, ()
    if re.fullmatch("[xyzuvwfg]s", head):
        head = f"{head[0]}star"
    if head not in _WORDS and (match := _LETTER_WITH_MARKS.fullmatch(head)):
        head, tails = match[1], [*filter(None, match.groups()[1:]), *tails]
    elif match := re.fullmatch(r"([^\W\d]+)([0-9]+)", head):
        head, tails = match[1], [match[2], *tails]
    stem = _LETTERS.get(head, head)
    if len(stem) == 1 and tails and tails[0] in ACCENTS:
        stem += ACCENTS[tails.pop(0)]
    return stem, tuple(map(_subscript, tails))


def _subscript(word: str) -> int | Formula:
    if re.fullmatch("0|[1-9][0-9]{0,8}", word):
        return int(word)
    word = _SIGNS.get(word) or _LETTERS.get(word, word)
    return fm.name(word) if len(word) == 1 else fm.literal(word)


class Names:
    """The symbols of one document."""

    def __init__(self, formulas: Iterable[Formula]) -> None:
        found = dict.fromkeys(label for formula in formulas for label in labels(formula))
        families: dict[tuple[str, int, bool], list[Label]] = {}
        for label in found:
            families.setdefault((label.name, len(label.indices), bool(label.version)), []).append(label)
        self._written = set(found)
        self._symbols: dict[Label, Label] = {}
        self._renamed: dict[Label, Formula] = {}
        self._by_stem: dict[str, set[Label]] = {}
        self._open = {symbol(label.name)[0] for label in found if _has_letter(label)}
        for _, family in sorted(families.items(), key=lambda pair: _rank(*pair[0])):
            chosen = next((option for option in self._options(family) if self._is_free(option, family)), family)
            self._symbols.update(zip(family, chosen))
            self._by_stem.setdefault(chosen[0].name, set()).update(chosen)
        self._stems = {label.name for chosen in self._symbols.values() for label in labels(fm.name(chosen))}

    def _options(self, family: list[Label]) -> Iterator[list[Label]]:
        """The best first. A name that is bound again counts its values from 0, in a last subscript."""
        step, _, word = family[0].name.rpartition(".")
        if not word:
            return
        stem, low = symbol(word)
        if step and stem in self._by_stem:
            low = (_subscript(step), *low)
        named = [label._replace(name=stem, indices=(*low, *label.indices)) for label in family]
        for start in (0, 1) if family[0].version else ():
            yield [new._replace(indices=(*new.indices, new.version - 1 + start), version=0) for new in named]
        yield named

    def _is_free(self, option: list[Label], family: list[Label]) -> bool:
        others = self._by_stem.get(option[0].name, set())
        if any(new in others or (new != old and new in self._written) for new, old in zip(option, family)):
            return False
        # With a letter for an index, x[k] may be any of x0, x1 and x_N.
        is_open = option[0].name in self._open
        rivals = (other for other in others if len(other.indices) == len(option[0].indices))
        return not (is_open and _may_be_an_entry(option[0]) and any(map(_may_be_an_entry, rivals)))

    def __call__(self, formula: Formula) -> Formula:
        if formula.operation != "name":
            return with_parts(formula, self)
        if formula.datum not in self._renamed:
            self._renamed[formula.datum] = with_parts(fm.name(self._symbols.get(formula.datum, formula.datum)), self)
        return self._renamed[formula.datum]

    def is_used(self, label: Label) -> bool:
        return label in self._by_stem.get(label.name, ())

    def new(self, letters: str) -> str:
        """The first of these letters that stands nowhere in the document, or a repetition of one."""
        words = (letter * count for count in itertools.count(1) for letter in letters)
        self._stems.add(word := next(word for word in words if word not in self._stems))
        return word


def _rank(word: str, indices: int, has_version: bool) -> tuple[bool, bool, bool, bool]:
    """The names that change least choose first."""
    stem, low = symbol(word)
    return "." in word, has_version, bool(low), stem != word


def _has_letter(label: Label) -> bool:
    return any(not isinstance(index, int) for index in label.indices)


def _may_be_an_entry(label: Label) -> bool:
    """Unlike x⋆ and x_prev."""
    signs = [fm.name(sign) for sign in _SIGNS.values()]
    return not any(isinstance(i, Formula) and (i in signs or i.operation == "literal") for i in label.indices)
