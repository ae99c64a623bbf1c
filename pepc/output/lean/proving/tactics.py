"""A block of tactics, which holds only the lemmas that its last line needs."""

from __future__ import annotations

import itertools
import re
import textwrap
from collections.abc import Iterator, Sequence

from pepc.output.lean.lean_syntax import Printer, identifier

DECIDED = "(by decide +kernel)"
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_LEMMA = re.compile(r"\b[a-zA-Z][₀-₉]+")


def local(name: str) -> str:
    """In a proof the names of the statement have a prime, so that they hide nothing."""
    return identifier(f"{name}'")


PRINTER = Printer(local)


def indented(text: str) -> str:
    return textwrap.indent(text, "  ")


def anonymous(items: Sequence[str]) -> str:
    """The proof or the pattern of a conjunction."""
    return items[0] if len(items) == 1 else f"⟨{', '.join(items)}⟩"


class Script:
    def __init__(self, counter: Iterator[int] | None = None) -> None:
        self.counter = counter or itertools.count(1)
        self.lines: dict[str, str] = {}

    def inner(self) -> Script:
        return Script(self.counter)

    def name(self, letter: str) -> str:
        return letter + str(next(self.counter)).translate(_SUBSCRIPTS)

    def have(self, proof: str, letter: str = "h") -> str:
        name = self.name(letter)
        self.lines[name] = f"have {name} :=\n{indented(proof)}" if "\n" in proof else f"have {name} := {proof}"
        return name

    def needed(self, *texts: str) -> list[str]:
        """The lemmas that the texts rest on, each after those that it uses."""
        found: dict[str, None] = {}
        pending = [(name, False) for text in reversed(texts) for name in reversed(_LEMMA.findall(text))]
        seen = set()
        while pending:
            name, is_ready = pending.pop()
            if is_ready:
                found[name] = None
            elif name in self.lines and name not in seen:
                seen.add(name)
                pending += [(name, True), *((used, False) for used in reversed(_LEMMA.findall(self.lines[name])))]
        return list(found)

    def text(self, conclusion: str) -> str:
        return "\n".join([*(self.lines[name] for name in self.needed(conclusion)), f"exact {conclusion}"])

    def term(self, conclusion: str) -> str:
        return f"(by\n{indented(self.text(conclusion))})" if self.needed(conclusion) else f"({conclusion})"
