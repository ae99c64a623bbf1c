"""Source positions, and the errors that carry them."""

from collections.abc import Iterable
from typing import NamedTuple

_WIDEST_EXCERPT = 160


class Source(NamedTuple):
    """A text and the name that messages give it."""

    name: str
    text: str


class Span(NamedTuple):
    """The characters `start` to `end` of a source."""

    source: Source
    start: int
    end: int

    @property
    def line(self) -> int:
        return self.source.text.count("\n", 0, self.start) + 1

    @property
    def column(self) -> int:
        return self.start - self.source.text.rfind("\n", 0, self.start)

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    def to(self, last: "Span") -> "Span":
        return Span(self.source, self.start, last.end)

    def annotate(self, message: str) -> str:
        """The place, the message, and the line with a caret under the place."""
        offset = self.column - 1
        line = self.source.text[self.start - offset :].partition("\n")[0]
        skipped = max(0, offset - _WIDEST_EXCERPT // 2) if len(line) > _WIDEST_EXCERPT else 0
        line, offset = printable(line[skipped : skipped + _WIDEST_EXCERPT]), offset - skipped
        carets = "^" * max(1, min(self.end - self.start, len(line) - offset))
        return f"{self.source.name}:{self.line}:{self.column}: {message}\n    {line}\n    {' ' * offset}{carets}"


class PepcError(Exception):
    """Bad input. `cause` says what is wrong, and `span` where, if the fault has a place in a spec."""

    def __init__(self, cause: str, span: Span | None = None) -> None:
        super().__init__(cause, span)
        self.cause = cause
        self.span = span

    def __str__(self) -> str:
        message = f"error: {printable(self.cause)}"
        return self.span.annotate(message) if self.span else message

    def _render_traceback_(self) -> list[str]:
        """IPython shows these lines in place of the traceback. Bad input with no place gets its line of the cell."""
        import traceback

        own = [
            step for step in traceback.walk_tb(self.__traceback__) if step[0].f_globals.get("__name__") == "__main__"
        ]
        places = traceback.StackSummary.extract([] if self.span else own[-1:])
        calls = [f"at line {p.lineno}: {p.line}" for p in places if p.line and not p.line.startswith("get_ipython()")]
        return [str(self), *map(printable, calls)]


class LimitError(PepcError):
    """The input is past one of the `Limits`. The message says which, and how to raise it."""


class VerificationError(PepcError):
    """A certificate is unreadable, or does not prove its claim."""


def printable(text: str) -> str:
    """The text with a space for each control character, so that it cannot drive a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def suggestion(word: str, candidates: Iterable[str]) -> str:
    """A clause that offers the candidate nearest to `word`; empty when none is near."""
    import difflib

    by_spelling = {_spelled(candidate): candidate for candidate in sorted(candidates)}
    typed = _spelled(word[:80])

    def likeness(spelling: str) -> tuple[float, bool]:
        """The first letter is seldom the wrong one."""
        return difflib.SequenceMatcher(None, spelling, typed).ratio(), spelling[:1] == typed[:1]

    near = difflib.get_close_matches(typed, by_spelling)
    return f"; did you mean {by_spelling[max(near, key=likeness)]}?" if near else ""


def _spelled(word: str) -> str:
    """Lower case with Greek letters written out, so that γ is near gamma."""
    import unicodedata

    return "".join(c if c.isascii() else unicodedata.name(c, c).split()[-1] for c in word).lower()
