"""Line ends and indentation become tokens. The state is local to each parse, so threads may share the parser."""

from collections.abc import Iterator

from lark import Token

from pepc.errors import PepcError, Source, Span
from pepc.limits import Limits


def _next_code_line(text: str, start: int) -> tuple[str, int] | None:
    """The indentation and the position of the first code from the line at `start` on."""
    while start < len(text):
        end = text.find("\n", start)
        line = text[start:] if end < 0 else text[start:end]
        code = line.lstrip(" \t")
        if code and not code.startswith("#"):
            width = len(line) - len(code)
            return line[:width], start + width
        start += len(line) + 1
    return None


def laid_out(tokens: Iterator[Token], source: Source, limits: Limits) -> Iterator[Token]:
    """The tokens, with one `_NL` for each logical line and `_INDENT` and `_DEDENT` around nested lines."""
    first = _next_code_line(source.text, 0)
    indents = [first[0] if first else ""]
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
            if line := _next_code_line(source.text, (token.start_pos or 0) + 1):
                indent, position = line
                yield from _indentation(indent, Span(source, position, position + 1), indents, limits)
    if brackets:
        raise PepcError(f"this '{brackets[-1].text}' is never closed", brackets[-1])
    end = len(source.text.rstrip())
    if in_line:
        yield Token("_NL", "", end, end_pos=end)
    for _ in indents[1:]:
        yield Token("_DEDENT", "", end, end_pos=end)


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
