"""PEPit's names are any text. In a spec they are identifiers, each with one meaning."""

import re
from collections import Counter
from collections.abc import Iterable

from pepc.lowering.builtins import NAMES
from pepc.lowering.inquiries import INQUIRIES
from pepc.spec import library
from pepc.spec.hints import INNER_KEYWORDS, KEYWORDS
from pepc.spec.parse_tree import normal_name

_WORDS = ("true", "false", "none", "pi", "expect", "block_count", "total", "unique", "necessary")
_RESERVED = frozenset((*KEYWORDS, *INNER_KEYWORDS, *NAMES, *INQUIRIES, *_WORDS))
_LONGEST = 60


def identifier(given: str | None) -> str | None:
    """`x_{k}` is x_k, `x^*` is x_star, and `x[3]` is x_3."""
    spelled = normal_name(given or "")[:_LONGEST].replace("*", " star ").replace("+", " plus ").replace("'", " prime ")
    name = "_".join(re.findall(r"[^\W_]+", spelled))
    if name and not name[0].isalpha():
        name = f"v{name}"
    return f"{name}_" if name in _RESERVED or name in library.names() else name or None


class Names:
    def __init__(self, given: Iterable[str | None]) -> None:
        """The names that the model gives are kept from those that are made up."""
        self._given = set(map(identifier, given))
        self._taken: set[str] = set()
        self._kept: set[str] = set()
        self._counts = Counter[str]()

    def kept(self, given: str | None) -> str | None:
        if name := identifier(given):
            self._kept.add(name := self._unique(name, self._taken))
        return name

    def is_kept(self, name: str) -> bool:
        return name in self._kept

    def made_up(self, name: str) -> str:
        return self._unique(name, self._taken | self._given)

    def indexed(self, family: str, index: int | None = None) -> str:
        """A member of a family such as x[0], x[1], ...: that of the index if it is free, or else the next."""
        while family in self._given or family in self._taken:
            family += "_"
        if index is None or index < self._counts[family]:
            index = self._counts[family]
        self._counts[family] = index + 1
        return f"{family}[{index}]"

    def _unique(self, name: str, taken: set[str] | set[str | None]) -> str:
        candidate, count = name, 1
        while candidate in taken or candidate in self._counts or (count > 1 and candidate in self._given):
            count += 1
            candidate = f"{name}_{count}"
        self._taken.add(candidate)
        return candidate
