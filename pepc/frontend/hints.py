"""The cause of a syntax error, and the right spelling of what people bring from other languages."""

import re

from pepc.errors import Span, suggestion

KEYWORDS = (
    "param", "blocks", "function", "operator", "point", "scalar", "assume", "semidefinite", "maximize", "minimize",
    "sample", "choose", "require", "sufficient", "return", "for", "forall", "if", "elif", "else", "step", "class",
)  # fmt: skip
_INNER_KEYWORDS = ("in", "for", "if", "and", "or", "not", "weights", "along", "of")
_FOREIGN_STATEMENTS = {
    "while": "there is no while loop; write for k in 1..N:",
    "def": "define a step with: step name(arguments):",
    "import": "a spec is not Python and imports nothing",
    "end": "indentation ends a loop; there is no 'end'",
    "let": "bind a name with: name = expression",
    "subject": "state a constraint with: assume a <= b",
}
_FOREIGN_CHARACTERS = {
    "‖∥|": "write a norm as norm(v), and an absolute value as abs(a)",
    "⟨⟩@": "write an inner product as dot(u, v)",
    "∇": "write a gradient as grad(f, x)",
    "√": "write a root as sqrt(a)",
    "∑": "write a sum as sum(e for k in 1..N)",
    "∈": "write 'in'",
    "∞": "constants must be finite",
    "←": "bind a name with =",
    "{}": "write an index as x[k+1], and group with ( )",
    ";": "write one statement a line, and separate arguments and items with commas",
    "\\": "an open bracket continues a line, and names take no backslash",
    "…": "write a range as a..b",
    "&": "write 'and'",
    "\"'": "this string is never closed",
}
FOREIGN_NAMES = {
    "range": "write a range as a..b, which includes both ends: range(N) is 0..N - 1",
    "gradient": "write a gradient as grad(f, x)",
    "inner": "write an inner product as dot(u, v)",
    "ln": "the natural logarithm is log",
    "mod": "write a remainder as a % b",
    "pow": "write a power as a^b",
    "E": "the mean over outcomes is expect(e), and Euler's number is exp(1)",
} | dict.fromkeys(
    ("inf", "Inf", "infinity", "Infinity", "oo"),
    "constants must be finite; for an infinite L use a class without smoothness, such as Convex()",
)


def syntax_cause(span: Span, kind: str) -> str:
    """Why the token at `span`, of the grammar's type `kind`, cannot stand there."""
    text = span.source.text
    before = text[span.start - span.column + 1 : span.start]
    after = text[span.start :].partition("\n")[0]
    if kind == "_INDENT":
        return "unexpected indentation"
    if not before.strip() and re.match(r"%|//|/\*|--", after):
        return "a comment starts with #"
    return _misspelled_statement(before + after) or _foreign_spelling(before, after) or _unexpected(span, before, after)


def _misspelled_statement(line: str) -> str | None:
    match = re.match(r"\s*([^\W\d]\w*)(\s+[^\s=\[,]|\s*:\s*$|\s*$|\()", line)
    if not match or match[1] in KEYWORDS:
        return None
    word = match[1]
    if word.lower() in KEYWORDS:
        return f"keywords are lower case: write {word.lower()}"
    if word in _FOREIGN_STATEMENTS:
        return _FOREIGN_STATEMENTS[word]
    nearest = suggestion(word, KEYWORDS) if len(word) > 3 and not re.match(r"\s*\w+\s*[-+*/]=", line) else ""
    return f"no statement starts with '{word}'{nearest}" if nearest else None


def _foreign_spelling(before: str, after: str) -> str | None:
    if decimal := next(
        (m for m in re.finditer(r"(\d+),(\d+)", before + after) if m.start() <= len(before) <= m.end()), None
    ):
        return f"a decimal comma is not read: write {decimal[1]}.{decimal[2]}"
    for characters, advice in _FOREIGN_CHARACTERS.items():
        if after[:1] and after[0] in characters:
            return f"unexpected '{after[0]}': {advice}"
    word = re.match(r"\w*", after)
    if word and word[0] not in _INNER_KEYWORDS and word[0].lower() in _INNER_KEYWORDS:
        return f"keywords are lower case: write {word[0].lower()}"
    if re.match(r"[-+*/]=", after):
        return f"there is no {after[:2]}: write x = x {after[0]} ..."
    if after.startswith("...") or (before.lstrip().startswith("for") and re.match(r":\s*\w+\s*:?\s*$|to\b|=", after)):
        return "write a loop as: for k in a..b:"
    if before.lstrip().startswith(("assume", "if", "elif")) and re.match(r"=(?!=)", after):
        return "compare with ==, <= or >=; a single = binds a name"
    if re.match(r"\s*else\s+$", before) and after.startswith("if"):
        return "write 'elif'"
    left = re.search(r"(?:\w+|[)\]])\s*$", before)
    if left and word and word[0] and word[0] not in _INNER_KEYWORDS and left[0].strip() not in KEYWORDS:
        return f"an operator is missing; for a product write {left[0].strip()} * {word[0]}"
    return None


def _unexpected(span: Span, before: str, after: str) -> str:
    if before.count("(") + before.count("[") > before.count(")") + before.count("]") and not after.strip():
        return "a bracket on this line is not closed"
    earlier = span.source.text[: span.start]
    if not before.strip() and earlier.count("(") + earlier.count("[") > earlier.count(")") + earlier.count("]"):
        return "a bracket on an earlier line is not closed"
    if re.search(r":\s*(#.*\s*)*$", earlier[-2000:]) and (not before.strip() or not span.text):
        return "an indented line must follow the ':'"
    if after.partition("#")[0].strip():
        shown = span.text or after[0]
        return f"unexpected '{shown}'" if shown.isprintable() else f"unexpected character U+{ord(shown[0]):04X}"
    if re.match(r"\s*(for|forall|if|elif|else|step|class)\b", before):
        return "a ':' is missing at the end of the line"
    return "the line ends too early"
