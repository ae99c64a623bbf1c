"""The right spelling of what people paste from a paper: bars, angle brackets and LaTeX."""

import re
import unicodedata

NORM = "write a norm as norm(v), and an absolute value as abs(a)"
INNER_PRODUCT = "write an inner product as dot(u, v)"
GRADIENT = "write a gradient as grad(f, x)"
MEAN = "the mean over the outcomes of sample is expect(e)"
MINIMIZER = "write a minimizer as minimizer(f), and a proximal step as prox(f, x, t)"
SUM = "write a sum as sum(e for k in 1..N)"
ROOT = "write a root as sqrt(a)"
_COMMANDS = {
    r"\||[lr]?[vV]ert|norm|abs": NORM,
    r"[lr]angle|inner|top|intercal": INNER_PRODUCT,
    r"nabla|partial": GRADIENT,
    r"[dt]?frac|over|div": "write a fraction as a / b",
    r"le|leq|leqslant": "write <=",
    r"ge|geq|geqslant": "write >=",
    r"ne|neq": "write !=",
    r"cdot|times": "write a product with *",
    r"sqrt": ROOT,
    r"sum": SUM,
    r"in": "write 'in'",
    r"infty": "constants must be finite",
    r"gets|leftarrow|coloneqq": "bind a name with =",
    r"[lc]?dots": "write a range as a..b",
    r"star|ast": "a name has only letters, digits and _, as in xs or x_star",
    r"E|mathbb\s*\{?E\}?": MEAN,
    r"arg|argmin": MINIMIZER,
    r"sim": "write a random draw as: sample l in 1..p",
    r"forall": "put the loop first: for k in a..b: assume ...",
    r"left|right|[bB]igg?[lr]?|[,;!]|q?quad": "leave it out",
}
# Commands that only size or style what follows, which then decides the advice.
_DECORATION = r"\\(?:left|right|[bB]igg?[lr]?)\s*(?=[\\|<])|\\(?:operatorname\*?|mathrm|text)\{(?=argmin|arg\\,min)"


def mathematical_spelling(before: str, after: str) -> str | None:
    """Advice for a syntax error between these two parts of a line."""
    after = re.sub(f"^(?:{_DECORATION})", "", after)
    expects_operand = bool(re.search(r"(?:^\s*(?:assume|maximize|minimize|return)|[-+*/=(,:<>≤≥])\s*$", before))
    if re.match(r"[‖∥]", after) or (expects_operand and after.startswith("|")):
        return NORM
    if re.match(r"[⟨〈]", after) or (expects_operand and re.match(r"<[^=].*,.*>", after)):
        return INNER_PRODUCT
    if re.match(r"arg(?:\\,)?min", after) or re.search(r"\barg ?min\w*\s*$|\barg $", before):
        return MINIMIZER
    command = re.match(r"\\(mathbb\s*\{?E\b\}?|[a-zA-Z]+|[|,;!])", after)
    if not command:
        return None
    advice = next((advice for names, advice in _COMMANDS.items() if re.fullmatch(names, command[1])), None)
    if advice is None and (_is_greek(command[1]) or command[1] in ("min", "max", "log", "exp", "sin", "cos")):
        advice = f"write {command[1]}"
    return f"{command[0]} is LaTeX: {advice or 'a spec has no backslashes'}"


def _is_greek(word: str) -> bool:
    try:
        return bool(unicodedata.lookup(f"GREEK SMALL LETTER {word.removeprefix('var').upper().replace('MBD', 'MD')}"))
    except KeyError:
        return False
