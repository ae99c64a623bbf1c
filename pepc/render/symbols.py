"""What the typeset notations share: Greek letters, the parts of a name, and the places where a line may break."""

from pepc.ir.formula import Formula, Label
from pepc.ir.notation import Notation

BREAK = "\n"
"""Stands in a typeset formula wherever a line may break. No group, script or tag is open there."""

_SMALL = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi "
    "omega"
)
_CAPITAL = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
GREEK = dict(zip(f"{_SMALL} {_CAPITAL}".split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", strict=True))


def unbroken(typeset: str) -> str:
    return typeset.replace(BREAK, "")


def scripts(label: Label) -> tuple[str, str]:
    """The subscript and the superscript of a name, as text."""
    version = f"#{label.version}" if label.version else ""
    return ",".join(map(str, label.indices)), version + (f"{{{','.join(label.outcome)}}}" if label.outcome else "")


class TypesetNotation(Notation):
    """Draws a matrix as one. A subclass gives `matrix`."""

    def __call__(self, formula: Formula) -> str:
        if formula.operation == "psd" and formula.parts[0].operation == "list":
            return self.psd(
                self.matrix([[unbroken(self(entry)) for entry in row.parts] for row in formula.parts[0].parts])
            )
        return super().__call__(formula)

    def matrix(self, rows: list[list[str]]) -> str:
        return self.items([self.items(row) for row in rows])
