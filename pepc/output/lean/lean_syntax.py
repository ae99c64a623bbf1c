"""Terms and names in Lean's syntax."""

import re
from collections.abc import Callable

from pepc.output.lean.terms import DRAWS, NUMBER, PAST, SCALAR, VECTOR, WHOLE, Term

# The names of a spec are in normal form NFKC, which has no such letters, and no primes or subscripts either.
TYPES = {WHOLE: "Int", NUMBER: "𝕜", SCALAR: "𝕜", VECTOR: "𝔼", "claim": "Prop", DRAWS: "List Nat"}
RESERVED = frozenset(("_", "Int", "Blocks", "Semidefinite", "block", "item", "List", "Nat", "expect", "ω"))
"""What statements mention beside the names of the spec."""
_KEYWORDS = frozenset((
    "Prop", "Sort", "StateRefT", "Type", "abbrev", "at", "attribute", "axiom", "bif", "break", "by", "calc", "catch",
    "class", "coinductive", "continue", "def", "deriving", "do", "dsimproc", "elab", "else", "end", "example", "exists",
    "export", "extends", "finally", "for", "forall", "from", "fun", "generalizing", "have", "haveI", "hiding", "idbg",
    "if", "import", "in", "include", "inductive", "inferInstanceAs", "infix", "infixl", "infixr", "initialize",
    "instance", "let", "letI", "local", "logNamedError", "logNamedErrorAt", "logNamedWarning", "logNamedWarningAt",
    "macro", "match", "matches", "meta", "mut", "mutual", "namespace", "nofun", "nomatch", "noncomputable", "nonrec",
    "notation", "omit", "opaque", "open", "partial", "postfix", "prefix", "private", "protected", "public", "renaming",
    "repeat", "return", "scoped", "seal", "section", "show", "simproc", "sorry", "structure", "suffices", "syntax",
    "then", "theorem", "throwNamedError", "throwNamedErrorAt", "try", "universe", "unless", "unsafe", "unseal", "until",
    "using", "variable", "where", "while", "with",
))  # fmt: skip
_KEYWORD_STARTS = (
    "add_decl_", "assert_", "binder_", "builtin_", "by_", "cbv_", "coinductive_", "dbg_", "declare_", "decreasing_",
    "deprecated_", "docs_", "dsimproc_", "elab_", "eval_p", "grind_", "include_", "inductive_", "init_g", "init_q",
    "leading_", "let_", "macro_", "match_", "max_p", "mod_c", "nat_l", "no_i", "norm_cast", "partial_", "recommended_",
    "register_", "run_", "set_", "show_", "simproc_", "tactic_", "termination_", "trailing_", "unif_", "unlock_",
    "with_", "without_",
)  # fmt: skip
_PLAIN = re.compile(r"[A-Za-z_α-κμ-ωΑ-ΟΡΤ-Ω][A-Za-z0-9_'₀-₉α-κμ-ωΑ-ΟΡΤ-Ω]*")
_ATOM, _APPLICATION, _POWER, _SIGN, _SCALING, _PRODUCT, _SUM, _RELATION = 100, 90, 80, 75, 73, 70, 65, 50
_INFIX = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "%": _PRODUCT}


def identifier(name: str) -> str:
    is_plain = _PLAIN.fullmatch(name) and name not in _KEYWORDS and not name.startswith(_KEYWORD_STARTS)
    return name if is_plain else f"«{name}»"


def comment(text: str) -> str:
    """Only the end of its line ends this kind of comment, whatever it holds."""
    return "-- " + "".join(letter if letter.isprintable() else "?" for letter in " ".join(text.split()))


class Printer:
    def __init__(self, spelled: Callable[[str], str] = identifier) -> None:
        self.spelled = spelled

    def text(self, term: Term, least: int = 0) -> str:
        """In brackets, if it binds less tightly than `least`."""
        text, level = self._written(term)
        return text if level >= least else f"({text})"

    def argument(self, term: Term) -> str:
        return self.text(term, _ATOM)

    def _applied(self, head: str, *arguments: Term) -> tuple[str, int]:
        return " ".join([head, *map(self.argument, arguments)]), _APPLICATION if arguments else _ATOM

    def _typed(self, term: Term, least: int) -> str:
        """Numerals alone would be natural numbers."""
        return self.text(term, least) if term.names() else f"({self.text(term)} : {TYPES[term.sort]})"

    def _written(self, term: Term) -> tuple[str, int]:
        operation, _, parts, datum = term
        match operation:
            case "numeral":
                return str(datum), _ATOM if datum >= 0 else _SIGN
            case "zero":
                return "(0 : 𝔼)", _ATOM
            case "name":
                return self._applied(self.spelled(datum), *parts)
            case "block":
                return self._applied(self.spelled("block"), *parts)
            case "item" if len(parts) > 1:
                return f"({self._applied('item', *parts)[0]} : {TYPES[term.sort]})", _ATOM
            case "item":
                return self._applied("item", *parts)
            case "no_draws":
                return "[]", _ATOM
            case "drawn":
                return f"({datum} :: {self.text(parts[0])})", _ATOM
            case "earlier":
                return f"(List.tail {self.argument(parts[0])})", _ATOM
            case "mean":
                chances, count, body = self.text(parts[0]), self.argument(parts[1]), self.text(parts[2])
                return f"expect ({chances} : List 𝕜) {count} (fun {self.text(PAST)} => {body})", _APPLICATION
            case "chosen":
                return f"Exists.choose {datum}", _APPLICATION
            case "list":
                return f"[{', '.join(map(self.text, parts))}]", _ATOM
            case "cast":
                inner = self.text(parts[0])
                return f"({inner} : 𝕜)" if parts[0].operation == "name" else f"(({inner} : Int) : 𝕜)", _ATOM
        return self._operator(term)

    def _operator(self, term: Term) -> tuple[str, int]:
        operation, _, parts, datum = term
        if operation in _INFIX:
            level = _INFIX[operation]
            return f"{self.text(parts[0], level)} {operation} {self.text(parts[1], level + 1)}", level
        match operation:
            case "neg":
                return f"-{self.text(parts[0], _POWER)}", _SIGN
            case "^":
                return f"{self.text(parts[0], _APPLICATION)} ^ {datum}", _POWER
            case "power":
                return f"{self._typed(parts[0], _APPLICATION)} ^ {self._typed(parts[1], _APPLICATION)}", _POWER
            case "•":
                return f"{self.text(parts[0], _SIGN + 1)} • {self.text(parts[1], _SCALING)}", _SCALING
            case "dot":
                left, right = map(self.text, parts)
                return f"‖{left}‖²" if left == right else f"⟪{left}, {right}⟫", _ATOM
        return self._proposition(term)

    def _proposition(self, term: Term) -> tuple[str, int]:
        operation, _, parts, datum = term
        match operation:
            case "semidefinite":
                return "Semidefinite fun {} {} : 𝔼 => {}".format(*map(self.text, parts)), 0
            case "∧":
                return " ∧ ".join(map(self.text, parts)), 0
            case "∃":
                return f"∃ {self.spelled(datum)}, {self.text(parts[0])}", 0
        left = self.text(parts[0], _SUM) if term.names() else self._typed(parts[0], _SUM)
        return f"{left} {operation} {'0' if parts[1].operation == 'zero' else self.text(parts[1], _SUM)}", _RELATION
