"""Line ends and indentation become tokens. The state is local to each parse, so threads may share the parser."""

import re
from collections.abc import Iterator

from lark import Token

from pepc.errors import PepcError, Source, Span
from pepc.limits import Limits

_CODE_LINE = re.compile(r"^([ \t]*)[^ \t\n#]", re.MULTILINE)


def laid_out(tokens: Iterator[Token], source: Source, limits: Limits) -> Iterator[Token]:
    """The tokens, with one `_NL` for each logical line and `_INDENT` and `_DEDENT` around nested lines."""
    first = _CODE_LINE.search(source.text)
    indents = [first[1] if first else ""]
    brackets: list[Span] = []
    in_line = False
    for token in tokens:
        if token.type != "_NL":
            in_line = True
            if token.type in ("LPAR", "LSQB"):
                brackets.append(Span(source, token.start_pos or 0, token.end_pos or 0))
                limits.enforce("nesting", len(brackets), "the brackets nest too deeply", brackets[-1])
            elif token.type in ("RPAR", "RSQB") and brackets:
                brackets.pop()
            yield token
        elif in_line and not brackets:
            in_line = False
            yield token
            # The lexer picks its words by the parser's state, so the parser must see the indentation first.
            if line := _CODE_LINE.search(source.text, (token.start_pos or 0) + 1):
                yield from _indentation(line[1], Span(source, line.end(1), line.end()), indents, limits)
    if brackets:
        raise PepcError(f"this '{brackets[-1].text}' is never closed", brackets[-1])
    end = len(source.text.rstrip())
    for kind in ["_NL"] * in_line + ["_DEDENT"] * (len(indents) - 1):
        yield Token(kind, "", end, end_pos=end)


def _indentation(indent: str, span: Span, indents: list[str], limits: Limits) -> Iterator[Token]:
    if not (indent.startswith(indents[-1]) or indents[-1].startswith(indent)):
        raise PepcError("the indentation mixes tabs and spaces; use only spaces, or only tabs", span)
    if len(indent) > len(indents[-1]):
        indents.append(indent)
        limits.enforce("nesting", len(indents), "the indentation is too deep", span)
        yield Token("_INDENT", "", span.start)
    if indent not in indents:
        raise PepcError("this indentation matches no enclosing line", span)
    while indent != indents[-1]:
        indents.pop()
        yield Token("_DEDENT", "", span.start)
