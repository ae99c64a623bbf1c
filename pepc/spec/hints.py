"""The cause of a syntax error, and the right spelling of what people bring from other languages."""

import re
import unicodedata
from collections.abc import Collection

from pepc.errors import PepcError, Span, suggestion
from pepc.spec.pasted_notation import GRADIENT, INNER_PRODUCT, MEAN, MINIMIZER, NORM, ROOT, SUM, mathematical_spelling

KEYWORDS = (
    "param", "blocks", "function", "operator", "point", "scalar", "assume", "semidefinite", "maximize", "minimize",
    "sample", "choose", "require", "sufficient", "return", "for", "forall", "if", "elif", "else", "step", "class",
)  # fmt: skip
_CONTEXT = 300
_DECIMAL_COMMA = r"(?<![\w.])(\d+(?:\.\d{3})*),(\d+)"
INNER_KEYWORDS = ("in", "for", "if", "and", "or", "not", "weights", "along", "of")
_FOREIGN_STATEMENTS = {
    "while": "there is no while loop; write for k in 1..N:",
    "def": "define a step with: step name(arguments):",
    "import": "a spec is not Python and imports nothing",
    "end": "indentation ends a loop; there is no 'end'",
    "let": "bind a name with: name = expression",
    "subject": "state a constraint with: assume a <= b",
    "max": "state the objective with: maximize e",
    "min": "a spec asks for the worst case: write maximize e for an error, and minimize e only if less is worse",
    "print": "a spec prints nothing; pepc witness shows the values of its names",
    "elseif": "write 'elif'",
}
_LOOP = "write a loop as: for k in a..b:"
_BLOCK_UPDATE = (
    "a vector is bound whole: change one block with block(v, l) or grad(f, x, l), as in "
    "x[k+1] = x[k] - block(v, l); two indices are written x[k, i]"
)
_STATIONARY_POINT = "write a minimizer, or a stationary point of a nonconvex function, as: xs = minimizer(f)"
_DRAW = "write a random draw as: sample l in 1..p"
# What stands before the fault on its line, what stands from the fault on, and the advice. The first match counts.
_FOREIGN_SPELLINGS = (
    (r"^\s*$", r"%|//|/\*|--|\"\"\"|'''", "a comment starts with #"),
    (
        r"^\s*$",
        r"`{3}|>>>|\$ |\d+[\s:.|]",
        "this looks like a fence, a prompt or a line number from pasting; remove it",
    ),
    (r"^\s*$", r"[-+*/]|[<>=]=", "a line continues only inside an open bracket: put ( ) around the whole expression"),
    (r"", "\x1b", "this is a colour code from a terminal; remove it"),
    (r"\b(random|rng|np|numpy|torch)$", r"(\.random)?\.(choices?|rand\w*|integers|sample|shuffle)\b", _DRAW),
    (r"^\s*\w+\s*$", r"[~∼](?!=)", _DRAW),
    (r"^\s*\w+\[.*\]$", r"\[.*\]\s*[-+]?=(?!=)", _BLOCK_UPDATE),
    (r"^\s*s$", r"\.t\.", _FOREIGN_STATEMENTS["subject"]),
    (r"\d$", r"[ _']\d{3}\b", "write a number with no separator, as in 1000"),
    (r"\d $", r"\d{3}\b", "write a number with no separator, as in 1000"),
    (r"\s(%|//) \w+ $", r"\w", "a comment starts with #"),
    (r"\d\s*%$", r"\s*$", "% is the remainder of a division; write 5% as 0.05"),
    (r"^\s*for\b[^:]*$", r"=|\(|,|from\b|to\b|do\b|\.\.\.", _LOOP),
    (r"^\s*for\b.*:\s*$", r"[\w(][^=]*$", _LOOP),
    (r"^\s*(el)?if\b", r"then\b", "a condition ends with ':', and there is no 'then'"),
    (r"^\s*else\s+$", r"if\b", "write 'elif'"),
    (r"^\s*else$", r":", "this 'else' has no 'if' at the same indentation"),
    (r"^\s*(assume|maximize|minimize)\s*$|^\s*(sample|choose)\b", r":", "no ':' stands here"),
    (r"^\s*(sample|choose)\s+\w+\s*$", r"", "write: sample l in 1..p (or: choose l in 1..p)"),
    (r"^\s*assume\b", r"for\b", "put the loop first: for k in a..b: assume ..."),
    (r"^\s*assume\b[^(\[]*(\(.*\))?[^(\[]*$", r",", "join two claims with 'and', or give each its own line"),
    (r"^\s*param\b", r"[,:\[]|$", "declare one parameter a line, with its default: param L = [1, 2]"),
    (r"^\s*(function|operator)\b[^:]*$", r"", "write: function f: Class(arguments) (or: operator T: ...)"),
    (r"^\s*point\b", r"=", "'point' declares an unknown; to bind a name, leave the word out"),
    (r"^\s*point\b", r"[*'^]", "a name has only letters, digits and _, as in xs or x_star"),
    (r"^\s*(point|scalar)\b.*[\w\]] +$", r"\w", "separate the names with commas"),
    (r"", r"=<|=>", "write <= or >="),
    (r"<$", r">", "write != for 'is not equal to'"),
    (r"", r"~=", "write != for 'is not equal to'"),
    (r"", r"\|\| ", "write 'or'; or, for a norm, norm(v)"),
    (r"(\b(if|elif|and|or)|\()\s*$", r"!", "write 'not'"),
    (r"^\s*(assume|if|elif)\b", r"=(?!=)", "compare with ==, <= or >=; a single = binds a name"),
    (r"^[^=]*$", r":=|<-", "bind a name with a single ="),
    (r"^\s*\w+(\[.*\])?\s*$", r"[^=]*([<>≤≥]|==)", _FOREIGN_STATEMENTS["subject"]),
    (r"^\s*\w+(\[.*\])?\s*=$", r"=", _FOREIGN_STATEMENTS["subject"]),
    (r"^\s*\w+$", r"\(.*\)\s*=", "an index stands in square brackets, as in x[k+1] = ...; a constraint needs assume"),
    (r"\bgrad $", r"\w", GRADIENT),
    (r"\w$", r"'\(|\.grad", GRADIENT),
    (r"\w$", r"\.stationary_point\b", _STATIONARY_POINT),
    (r"\w$", r"\.fixed_point\b", "write a fixed point as: xs = fixed_point(T)"),
    (r"\w$", r"\.(subgradient|oracle)\b", GRADIENT),
    (r"\w$", r"\.value\(", "write the value of a function as f(x)"),
    (r"\w$", r"\.set_initial_point\b", "declare a starting point on a line of its own: point x[0]"),
    (r"\w$", r"\.(set_initial_condition|add_constraint)\b", _FOREIGN_STATEMENTS["subject"]),
    (r"\w$", r"\.set_performance_metric\b", _FOREIGN_STATEMENTS["max"]),
    (r"\w$", r"\.declare_function\b", "declare a function as: function f: SmoothConvex(L)"),
    (r"[\w)\]]$", r"'|ᵀ|\.T\b|\.dot\b", "there is no transpose of a vector: write an inner product as dot(u, v)"),
    (r"[\w)\]]$", r"\.[^\W\d]", "names have no dots: write sqrt(a) or norm(v), with no module before it"),
    (r"[-+*/=(,]\s*$", r"<[^=]", INNER_PRODUCT),
    (r"", r"\.\.\.", "write a range as a..b, and a list as [e for k in a..b]"),
    (r"\[[^\]]*$|=\s*\w+$", r":\s*\w", "write a range as a..b, and a part of a list as [L[k] for k in a..b]"),
    (r"=\s*\([^()]*$", r",", "write a list in square brackets: [a, b]"),
    (r"\[[^\]()]*\d +$", r"\d", "separate the items of a list with commas"),
    (r"=.*\s$", r"if\b", "there is no conditional expression; use the statements if and else"),
    (r"\blambda $", r"\w.*:", _FOREIGN_STATEMENTS["def"]),
    (r"", r"[ⁱⁿᵏ]", "write a power as a^b"),
)
_FOREIGN_CHARACTERS = {
    "‖∥|": NORM,
    "⟨⟩@": INNER_PRODUCT,
    "∇∂": GRADIENT,
    "—": "write a minus sign as -",
    "$": "a spec is not LaTeX: leave out the dollar signs",
    "√": ROOT,
    "∑": SUM,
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
_FOREIGN_NAMES = {
    "range": "write a range as a..b, which includes both ends: range(N) is 0..N - 1",
    "gradient": GRADIENT,
    "inner": INNER_PRODUCT,
    "mean": MEAN,
    "arg_min": MINIMIZER,
    "stationary_point": _STATIONARY_POINT,
    "ln": "the natural logarithm is log",
    "mod": "write a remainder as a % b",
    "pow": "write a power as a^b",
    "E": "the mean over outcomes is expect(e), and Euler's number is exp(1)",
}
_FOREIGN_NAMES |= dict.fromkeys(("random", "choice", "rand", "randi", "randint", "uniform", "Uniform"), _DRAW)
_FOREIGN_NAMES |= dict.fromkeys(
    ("inf", "Inf", "infinity", "Infinity", "oo"),
    "constants must be finite; for an infinite L use a class without smoothness, such as Convex()",
)


def syntax_error(span: Span, kind: str) -> PepcError:
    """Why the token at `span`, of the grammar's type `kind`, cannot stand there."""
    text, line_start = span.source.text, span.start - span.column + 1
    # Only the surroundings count, which keeps the patterns fast on a line of any length.
    before = text[max(line_start, span.start - _CONTEXT) : span.start]
    after = text[span.start : span.start + _CONTEXT].partition("\n")[0]
    if kind == "_INDENT":
        return PepcError("unexpected indentation", span)
    if cause := _misspelled_statement(before + after):
        word = re.search(r"\w+", text[line_start:])
        return PepcError(cause, Span(span.source, line_start + word.start(), line_start + word.end()) if word else span)
    if span.text and (word := re.match(r"\w+", after)):
        span = span._replace(end=span.start + word.end())
    cause = mathematical_spelling(before, after) or _foreign_spelling(before, after)
    return PepcError(cause or _unexpected(span, before, after), span)


def name_advice(span: Span, name: str, known: Collection[str]) -> str:
    """A clause to follow "unknown name"."""
    before = span.source.text[max(0, span.start - _CONTEXT) : span.start]
    indexed = re.fullmatch(r"(.+?)_?(\d+)", name)
    if name in _FOREIGN_NAMES:
        return f"; {_FOREIGN_NAMES[name]}"
    if "⁄" in name:
        return "; write a fraction as 1/2, and a product with *"
    if indexed and indexed[1] in known:
        return f"; for an index write {indexed[1]}[{indexed[2]}]"
    if span.source.text.startswith("[", span.end):
        for plain in sorted(known):
            if subscripted := re.fullmatch(rf"{re.escape(name)}_?(\d+)", plain):
                member = f"{name}[{subscripted[1]}]"
                return f"; {plain} is a name of its own, so write {member} in its place, as in: point {member}"
        if re.search(rf"^\s*{re.escape(name)}\[.*\]\s*=(?!=)", span.source.text, re.MULTILINE):
            return f"; its first entry needs a value, or a declaration before this line, as in: point {name}[0]"
    if nearest := suggestion(name, known):
        return nearest
    if before.endswith((" % ", " // ")):
        return "; a comment starts with #"
    return f'; a string stands in quotes, as in "{name}"' if re.search(r"[(,]\s*\w+\s*=\s*$", before) else ""


def comma_advice(span: Span) -> str:
    """A clause for a call with too many arguments, which a decimal comma may have caused."""
    decimal = re.search(_DECIMAL_COMMA, span.text)
    return f"; a decimal comma is not read: write {decimal[1]}.{decimal[2]}" if decimal else ""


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
    for decimal in re.finditer(_DECIMAL_COMMA, before + after):
        if decimal.start() <= len(before) <= decimal.end() and not before.lstrip().startswith("for "):
            return f"a decimal comma is not read: write {decimal[1].replace('.', '')}.{decimal[2]}"
    for earlier, later, advice in _FOREIGN_SPELLINGS:
        if re.match(later, after) and re.search(earlier, before):
            return advice
    return _foreign_character(after) or _misplaced_word(before, after)


def _foreign_character(after: str) -> str | None:
    for characters, advice in _FOREIGN_CHARACTERS.items():
        if after[:1] and after[0] in characters:
            return f"unexpected '{after[0]}': {advice}"
    plain = unicodedata.normalize("NFKC", after[:1])
    if plain != after[:1] and plain.isascii() and not after[0].isalpha():
        return f"unexpected '{after[0]}' (U+{ord(after[0]):04X}): write {plain}"
    return None


def _misplaced_word(before: str, after: str) -> str | None:
    word = match[0] if (match := re.match(r"\w+", after)) else ""
    if word in INNER_KEYWORDS:
        return None
    if word.lower() in INNER_KEYWORDS:
        return f"keywords are lower case: write {word.lower()}"
    if re.match(r"[-+*/]=", after):
        return f"there is no {after[:2]}: write x = x {after[0]} ..."
    left = re.search(r"(?:\w+(?:\.\d+)?|[)\]])\s*$", before)
    if left and word and left[0].strip() not in KEYWORDS:
        return f"an operator is missing; for a product write {left[0].strip(' )]') or '...'} * {word}"
    return None


def _unexpected(span: Span, before: str, after: str) -> str:
    if before.count("(") + before.count("[") > before.count(")") + before.count("]") and not after.strip():
        return "a bracket on this line is not closed"
    earlier = span.source.text[: span.start]
    if not before.strip() and earlier.count("(") + earlier.count("[") > earlier.count(")") + earlier.count("]"):
        return "a bracket on an earlier line is not closed"
    if re.sub("#.*", "", earlier).rstrip().endswith(":") and (not before.strip() or not span.text):
        return "an indented line must follow the ':'"
    if after.partition("#")[0].strip():
        shown = span.text or after[0]
        return f"unexpected '{shown}'" if shown.isprintable() else f"unexpected character U+{ord(shown[0]):04X}"
    if re.match(r"\s*(for|forall|if|elif|else|step|class)\b", before):
        return "a ':' is missing at the end of the line"
    return "the line ends too early"
