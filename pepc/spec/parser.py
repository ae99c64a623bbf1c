"""Text becomes a `Program`, by the grammar in grammar/pep.lark."""

import functools
from pathlib import Path

from lark import Lark, Token, Tree
from lark.exceptions import UnexpectedCharacters, UnexpectedToken

from pepc.errors import Source, Span
from pepc.limits import Limits, within_stack
from pepc.spec.expressions import Step
from pepc.spec.indentation import laid_out
from pepc.spec.on_error import syntax_error
from pepc.spec.parse_tree import TreeReader
from pepc.spec.statements import Program


class _KeepLineEnds:
    """Tells Lark's contextual lexer that a line may end anywhere; `laid_out` decides which ends count."""

    always_accept = ("_NL",)

    def process(self, stream: object) -> object:
        return stream


@functools.cache
def _parser() -> Lark:
    here = Path(__file__).parent
    # A wheel holds the grammar beside this module, a checkout in its top-level folder.
    path = next(path for path in (here / "pep.lark", here.parents[1] / "grammar" / "pep.lark") if path.exists())
    return Lark(path.read_text("utf-8"), parser="lalr", start=["start", "expression"], postlex=_KeepLineEnds())


def parse_program(source: Source, limits: Limits) -> Program:
    with within_stack(Span(source, 0, 0)):
        return TreeReader(source, limits).program(_parse(source, "start", limits).children)


@functools.lru_cache(maxsize=1000)  # A search reads the same few bounds and weights again and again.
def parse_expression(source: Source, limits: Limits) -> Step:
    with within_stack(Span(source, 0, 0)):
        return TreeReader(source, limits).expression(_parse(source, "expression", limits).children[0])


def _parse(source: Source, start: str, limits: Limits) -> Tree:
    parser = _parser().parse_interactive(source.text, start=start)
    end = len(source.text.rstrip())
    try:
        for token in laid_out(parser.lexer_thread.lex(parser.parser_state), source, limits):
            parser.feed_token(token)
        return parser.feed_token(Token("$END", "", end, end_pos=end))
    except UnexpectedCharacters as error:
        span, kind = Span(source, error.pos_in_stream or 0, (error.pos_in_stream or 0) + 1), ""
    except UnexpectedToken as error:
        first, kind = error.token.start_pos or 0, error.token.type
        span = Span(source, first, first if kind.startswith(("_", "$")) else error.token.end_pos or first)
    raise syntax_error(span, kind)
