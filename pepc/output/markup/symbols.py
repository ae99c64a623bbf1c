"""What the typeset notations share: Greek letters, the parts of a name, and the places where a line may break."""

from typing import Any

from pepc.ir.formula import Formula, Label, number
from pepc.ir.notation import Notation

BREAK = "\n"
"""Stands in a typeset formula wherever a line may break. No group, script or tag is open there."""

_SMALL = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi "
    "omega"
)
_CAPITAL = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
GREEK = dict(zip(f"{_SMALL} {_CAPITAL}".split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", strict=True))
ACCENTS = {"bar": "\u0304", "hat": "\u0302", "tilde": "\u0303"}


def unbroken(typeset: str) -> str:
    return typeset.replace(BREAK, "")


def accented(name: str) -> tuple[str, str]:
    """The letter, and the name of its accent if it has one."""
    accent = next((accent for accent, mark in ACCENTS.items() if name[1:] == mark), "")
    return (name[0] if accent else name), accent


def superscript(label: Label) -> str:
    version = f"[{label.version}]" if label.version else ""
    return version + (f"({','.join(label.outcome)})" if label.outcome else "")


class TypesetNotation(Notation):
    """Also prints the operations of `typesetting/layout.py`. A subclass has a method for each, and for `matrix`."""

    def __call__(self, formula: Formula) -> str:
        operation, parts, datum = formula.operation, formula.parts, formula.datum
        if operation == "psd" and parts[0].operation == "list":
            return self.psd(self.matrix([[unbroken(self(entry)) for entry in row.parts] for row in parts[0].parts]))
        if operation == "scripted":
            return self.scripted(*(unbroken(self(part)) for part in parts))
        if operation in ("word", "fenced"):
            return str(getattr(self, operation)(self(parts[0]), datum))
        if operation in ("qualified", "row"):
            return self.row(list(map(self, parts)))
        if operation == "chosen":
            return self.label(parts[0].datum, "tilde")
        return super().__call__(formula)

    def index(self, index: Any) -> str:
        """Of a name or a block."""
        if isinstance(index, str):
            return self.label(Label(index))
        return unbroken(self(index if isinstance(index, Formula) else number(index)))

    def label(self, label: Label, accent: str = "") -> str:
        raise NotImplementedError

    def scripted(self, base: str, low: str = "", high: str = "") -> str:
        raise NotImplementedError

    def row(self, items: list[str]) -> str:
        raise NotImplementedError

    def matrix(self, entries: list[list[str]]) -> str:
        raise NotImplementedError
