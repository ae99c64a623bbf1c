"""Colours for specs."""

from pygments.lexer import RegexLexer, words
from pygments.token import Comment, Keyword, Name, Number, String, Text

from pepc.spec.hints import INNER_KEYWORDS, KEYWORDS


class SpecLexer(RegexLexer):
    name = "pep"
    tokens = {  # noqa: RUF012
        "root": [
            (r"#.*", Comment),
            (r'"[^"\n]*"', String),
            (words((*KEYWORDS, *INNER_KEYWORDS), suffix=r"\b"), Keyword),
            (r"\d+(\.\d+)?(e[-+]?\d+)?", Number),
            (r"\w+(?=\()", Name.Function),
            (r"\w+", Name),
            (r"(?s).", Text),
        ]
    }


def setup(app):
    app.add_lexer("pep", SpecLexer)
    return {"parallel_read_safe": True}
