"""The lines of the spec that a `Method` writes, the Python line behind each, and what each name means by now."""

from __future__ import annotations

import itertools
import linecache
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from pepc.api.building.program_state import Place, calling_frames
from pepc.api.building.spec_printer import Printer
from pepc.api.building.sympy_terms import Name, Term, as_term, sort_of
from pepc.errors import PepcError, Source, Span
from pepc.lowering import builtins
from pepc.output.notebook.shell import name_of_code
from pepc.spec import library
from pepc.spec.hints import INNER_KEYWORDS, KEYWORDS
from pepc.spec.parse_tree import normal_name

_WORDS = frozenset((*KEYWORDS, *INNER_KEYWORDS, "necessary", "unique"))
# A method may bind these two: programs did so before the language had them.
_LATER = {"found_grad", "conjugate"}
_PREDEFINED = (builtins.NAMES - _LATER) | {"expect", "pi", "none", "true", "false", "block_count"}


@dataclass(eq=False)
class Line:
    """`before`, the names that the statement binds, and `after`."""

    before: str
    targets: list[str]
    after: str
    siblings: list[Line] = field(repr=False)
    body: list[Line] | None = None
    place: tuple[str, int] = field(default_factory=lambda: _caller())
    condition: Any = None
    """Of an `if` or `else`: the comparison, and whether the body runs where it holds."""
    is_check: bool = False
    """The builder added it, and the user did not write it."""


class Script:
    def __init__(self) -> None:
        self.blocks: list[list[Line]] = [[]]
        """The spec, and then the body of each loop or condition that is open."""
        self.multivalued: dict[str, frozenset[str]] = {}
        self.comprehensions = 0
        self.sorts: dict[str, str | None] = {}
        self.open_loops: list[Line] = []
        self.open_conditions: list[Any] = []
        self.confined: dict[int, list[Any]] = {}
        """For a watched formula that a variable got in a branch, the conditions of that branch."""
        self.overwritten: dict[tuple[str, int], set[Place]] = {}
        """For the loop of each Python line, the variables whose earlier values its body has replaced."""
        self.printer = Printer(as_term, self._current, self._notice)
        self._taken: set[str] = set()
        self._counts: Counter[str] = Counter()
        self._rebindings: dict[tuple[str, tuple[Any, ...]], list[Line]] = {}
        self._moved: dict[Name, Name] = {}
        self._unnamed: dict[Name, Line] = {}
        self._aliases: list[Line] = []
        self._watched: dict[int, tuple[Any, list[Callable[[], None]]]] = {}
        self._warned: set[str] = set()
        self._refusal: PepcError | None = None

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
        self.require_sound()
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
    def nested(self, header: Line) -> Iterator[list[Line]]:
        """A new body for a statement."""
        body = header.body = []
        self.blocks.append(body)
        try:
            yield body
        finally:
            self.blocks = [block for block in self.blocks if block is not body]

    def checkpoint(self) -> tuple[set[str], Counter[str]]:
        return set(self._taken), self._counts.copy()

    def repeat(self, checkpoint: tuple[set[str], Counter[str]], header: Line, item: Name) -> Name:
        """The item for another pass of a loop, which makes up the same names as the first did, and binds them again."""
        lasting = {line.targets[0] for line in self._aliases if self._is_open(line)}
        self._taken, self._counts = checkpoint[0] | lasting, checkpoint[1].copy()
        self._rebindings[item.base, item.indices].append(Line("for ", [], "", [], place=header.place))
        return self.name(item.base, item.indices)

    def versions(self) -> dict[tuple[str, tuple[Any, ...]], int]:
        return {name: len(lines) for name, lines in self._rebindings.items()}

    def meaning(self, formula: Any) -> int:
        """A hash that two formulas share if they read alike, and their names are equally up to date."""
        known: dict[int, int] = {}

        def of(part: Any) -> int:
            if id(part) not in known:
                if isinstance(part, Name) and part.script is self:
                    name, line = self._followed(part)
                    age = line and (not self._is_open(line) or id(line))
                    known[id(part)] = hash((name.base, age, *map(of, name.indices)))
                else:
                    known[id(part)] = hash((type(part), *map(of, part.args)) if part.args else str(part))
            return known[id(part)]

        return of(formula)

    def varies_in_last_loop(self, formula: Any) -> bool:
        """Whether the formula has a name that the loop which has just ended binds."""
        header = self.blocks[-1][-1]
        bound = {target for _, line in self.lines([header]) for target in line.targets}
        names = list(formula.atoms(Name))
        for name in names:
            names += [inner for index in name.indices for inner in index.atoms(Name)]
        return any(self._followed(name)[0].name in bound for name in names)

    def watch(self, formula: Any, used: Callable[[], None]) -> None:
        """Call `used` whenever a statement has this very object in it."""
        self._watched.setdefault(id(formula), (formula, []))[1].append(used)

    def refuse(self, cause: str, line: Line) -> PepcError:
        """The spec is not what the program means. That stays so, even if the error is caught or cannot be raised."""
        error = self.at(PepcError(cause), line)
        self._refusal = self._refusal or error
        return error

    def require_sound(self) -> None:
        if self._refusal:
            raise PepcError(self._refusal.cause, self._refusal.span)

    def warn(self, message: str, line: Line) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warnings.warn_explicit(message, UserWarning, *line.place)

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
        written = error.span.text.strip()
        return self.at(type(error)(f"{error.cause} (at: {written[:80]})" if written else error.cause), found[1])

    def at(self, error: PepcError, line: Line) -> PepcError:
        """The error, at the Python line that wrote a statement."""
        (path, number), cause = line.place, error.cause
        text = linecache.getline(path, number).rstrip()
        path = name_of_code(path)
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
        if like is not None:
            self.sorts[target.base] = sort_of(like)
        return self.name(target.base, target.indices)

    def _notice(self, formula: Any) -> None:
        for used in self._watched.get(id(formula), (None, []))[1]:
            used()

    def _is_open(self, line: Line) -> bool:
        return any(line.siblings is block for block in self.blocks)

    def _followed(self, name: Name) -> tuple[Name, Line | None]:
        """The name that got this value last, and the statement that has bound it again, if any."""
        while name in self._moved:
            name = self._moved[name]
        later = self._rebindings.get((name.base, name.indices), [])[name.version :]
        # An entry such as x[0] may be taken from its sequence first, and declared then.
        return name, None if not later or (not name.version and len(later) == 1 and later[0].before) else later[0]

    def _current(self, name: Name) -> Name:
        """A Python object keeps its value when its name is bound again: that value gets a name of its own."""
        if name.script is not self:
            raise PepcError(f"{name} belongs to another method")
        name, line = self._followed(name)
        self._unnamed.pop(name, None)
        if line is None:
            return name
        if line.before == "for " and not line.targets:
            raise PepcError(
                f"this value is from an earlier pass of the loop of line {line.place[1]}, and a Python variable or "
                "list cannot carry it; use a sequence, bind one name again with Method.let, or sum over Method.each"
            )
        if not self._is_open(line):
            raise PepcError(
                f"this is the value that {name} had before line {line.place[1]} bound it again, inside a loop or a "
                "condition; give the earlier value a name of its own with Method.let"
            )
        alias = self.name(self.fresh(name.base))
        copy = Line("", [alias.base], f" = {self.printer.target(name)}", line.siblings, place=line.place)
        line.siblings.insert(line.siblings.index(line), copy)
        self._aliases.append(copy)
        self._moved[name] = self._bound(alias, copy, name)
        return self._moved[name]


def _caller() -> tuple[str, int]:
    """The innermost line that is not the builder's own."""
    return next(((frame.f_code.co_filename, frame.f_lineno) for frame in calling_frames()), ("<method>", 1))
