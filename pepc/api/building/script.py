"""The lines of the spec that a `Method` writes, the Python line behind each, and what each name means by now."""

from __future__ import annotations

import inspect
import itertools
import linecache
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from pepc import library
from pepc.api.building.printing import Printer
from pepc.api.building.terms import Name, Term, as_term
from pepc.errors import PepcError, Source, Span
from pepc.frontend.hints import INNER_KEYWORDS, KEYWORDS
from pepc.frontend.tree import normal_name
from pepc.lowering import builtins

_WORDS = frozenset((*KEYWORDS, *INNER_KEYWORDS, "necessary", "unique"))
# A method may bind found_grad: programs did so before the language had it.
_PREDEFINED = (builtins.NAMES - {"found_grad"}) | {"expect", "pi", "none", "true", "false", "block_count"}


@dataclass(eq=False)
class Line:
    """`before`, the names that the statement binds, and `after`."""

    before: str
    targets: list[str]
    after: str
    siblings: list[Line] = field(repr=False)
    body: list[Line] | None = None
    place: tuple[str, int] = field(default_factory=lambda: _caller())


class Script:
    def __init__(self) -> None:
        self.blocks: list[list[Line]] = [[]]
        """The spec, and then the body of each loop or condition that is open."""
        self.multivalued: dict[str, frozenset[str]] = {}
        self.comprehensions = 0
        self.printer = Printer(as_term, self._current)
        self._taken: set[str] = set()
        self._counts: Counter[str] = Counter()
        self._rebindings: dict[tuple[str, tuple[Any, ...]], list[Line]] = {}
        self._moved: dict[Name, Name] = {}
        self._unnamed: dict[Name, Line] = {}

    def reserved(self, name: Any) -> str:
        """The name, if a spec can bind it."""
        if not isinstance(name, str):
            raise PepcError(f"a name is a string, or an entry of a sequence such as x[0]; not {name!r}")
        normal = normal_name(name)
        if not name.isidentifier() or not re.fullmatch(r"[^\W\d]\w*", normal):
            advice = "; for an indexed name use Method.sequence" if "[" in name else ""
            raise PepcError(f"{name!r} is not a name: use letters, digits and _, and no digit first{advice}")
        if normal in _WORDS or normal in _PREDEFINED or normal in library.names():
            meaning = "a keyword" if normal in _WORDS else "predefined"
            raise PepcError(f"{name} is {meaning} in the language of specs; choose another name, such as {name}_")
        self._taken.add(normal)
        return normal

    def fresh(self, hint: str) -> str:
        """A name that nothing has yet."""
        name = hint if hint == "xs" else ""
        while not name or name in self._taken:
            self._counts[hint] += 1
            name = f"{hint}_{self._counts[hint]}"
        return self.reserved(name)

    def name(self, base: str, indices: tuple[Any, ...] = ()) -> Name:
        return Name(self, base, indices, len(self._rebindings.get((base, indices), ())))

    def add(self, before: str, targets: Sequence[Name] = (), after: str = "", like: Any = None) -> list[Name]:
        """One statement, and the new bindings of its targets. `like` is the term that their values come from."""
        if self.comprehensions:
            raise PepcError("Method.each takes no statement and no call that makes a new unknown; use Method.loop")
        line = Line(before, [self._spelled(target) for target in targets], after, self.blocks[-1])
        self.blocks[-1].append(line)
        return [self._bound(target, line, like) for target in targets]

    def assign(self, target: Name, value: Any) -> Name:
        line = self._unnamed.pop(value, None) if isinstance(value, Name) else None
        if line is None or line not in self.blocks[-1][-1:] or self._spelled(target) in line.targets:
            return self.add("", [target], f" = {self.printer.text(value)}", value)[0]
        # Proofs print the first name of a value, so the user's name replaces the one made up a moment ago.
        line.targets[line.targets.index(value.base)] = self._spelled(target)
        self._moved[value] = self._bound(target, line, value)
        return self._moved[value]

    def once(self, term: Term, hint: str) -> Name:
        """Evaluate now, however often the result is used."""
        return self.unpacked(term, hint, 1)[0]

    def unpacked(self, term: Term, hint: str, count: int) -> list[Name]:
        after = f" = {self.printer.text(term)}"
        names = self.add("", [self.name(self.fresh(hint)) for _ in range(count)], after, term)
        self._unnamed |= dict.fromkeys(names, self.blocks[-1][-1])
        return names

    @contextmanager
    def nested(self) -> Iterator[None]:
        """The body of the last statement."""
        body = self.blocks[-1][-1].body = []
        self.blocks.append(body)
        try:
            yield
        finally:
            self.blocks = [block for block in self.blocks if block is not body]

    def lines(self, block: list[Line] | None = None, indent: str = "") -> Iterator[tuple[str, Line]]:
        for line in self.blocks[0] if block is None else block:
            for text in f"{line.before}{', '.join(line.targets)}{line.after}".split("\n"):
                yield indent + text, line
            if line.body is not None:
                yield from self.lines(line.body, indent + "    ") if line.body else [(f"{indent}    assume true", line)]

    def blamed(self, error: PepcError, source: Source) -> PepcError:
        """An error in the text of this script, at the Python line that wrote it."""
        if error.span is None or error.span.source != source:
            return error
        found = next(itertools.islice(self.lines(), error.span.line - 1, None), None)
        if found is None:
            return error
        (path, number), written = found[1].place, error.span.text.strip()
        cause = f"{error.cause} (at: {written[:80]})" if written else error.cause
        text = linecache.getline(path, number).rstrip()
        if not text:
            return type(error)(f"{path}:{number}: {cause}")
        python = Source(path, "\n" * (number - 1) + text)
        return type(error)(cause, Span(python, len(python.text) - len(text.lstrip()), len(python.text)))

    def _spelled(self, target: Name) -> str:
        if target.script is not self:
            raise PepcError(f"{target} belongs to another method")
        return self.printer.target(target)

    def _bound(self, target: Name, line: Line, like: Any) -> Name:
        self._rebindings.setdefault((target.base, target.indices), []).append(line)
        inherited: frozenset[str] = getattr(like, "multivalued", frozenset())
        self.multivalued[target.base] = self.multivalued.get(target.base, frozenset()) | inherited
        return self.name(target.base, target.indices)

    def _current(self, name: Name) -> Name:
        """A Python object keeps its value when its name is bound again: that value gets a name of its own."""
        if name.script is not self:
            raise PepcError(f"{name} belongs to another method")
        while name in self._moved:
            name = self._moved[name]
        self._unnamed.pop(name, None)
        later = self._rebindings.get((name.base, name.indices), [])[name.version :]
        # An entry such as x[0] may be taken from its sequence first, and declared then.
        if not later or (not name.version and len(later) == 1 and later[0].before):
            return name
        line = later[0]
        if not any(line.siblings is block for block in self.blocks):
            raise PepcError(
                f"this is the value that {name} had before line {line.place[1]} bound it again, inside a loop or a "
                "condition; give the earlier value a name of its own with Method.let"
            )
        alias = self._moved[name] = self.name(self.fresh(name.base))
        copy = Line("", [alias.base], f" = {self.printer.target(name)}", line.siblings, place=line.place)
        line.siblings.insert(line.siblings.index(line), copy)
        return alias


def _caller() -> tuple[str, int]:
    """The innermost line that is not the builder's own."""
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("pepc.api.", "sympy.", "contextlib")):
        frame = frame.f_back
    return (frame.f_code.co_filename, frame.f_lineno) if frame else ("<method>", 1)
