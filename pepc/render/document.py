"""The parts of a document. `outline` says what a proof reads like, and each format says how the parts look."""

from typing import NamedTuple

from pepc.ir.formula import Formula
from pepc.proofs.argument import Case


class Code(NamedTuple):
    """The user's own words: a file name, a parameter, the name of an inequality."""

    text: str


Inline = str | Code | Formula


class Heading(NamedTuple):
    parts: tuple[Inline, ...]


class Paragraph(NamedTuple):
    parts: tuple[Inline, ...]


class Listing(NamedTuple):
    text: str


class Display(NamedTuple):
    """Formulas, each on a line of its own."""

    formulas: tuple[Formula, ...]
    remark: str = ""
    """Follows the last one."""


class Entry(NamedTuple):
    weight: Formula
    name: str
    formula: Formula

    @property
    def given_name(self) -> str:
        """The name, where it says more than the formula and the heading of its table do."""
        return "" if self.name.endswith(")") or self.name.partition("#")[0] == "assumption" else self.name


class Table(NamedTuple):
    """Inequalities with their weights."""

    entries: tuple[Entry, ...]
    pattern: tuple[str, Formula] | None = None
    """A name and a formula in x, y and z. The entries are its instances, so their names are enough to print."""


class Picture(NamedTuple):
    """The place for the heat maps of a case. Formats without pictures leave it empty."""

    case: Case


Part = Heading | Paragraph | Listing | Display | Table | Picture


class Document(NamedTuple):
    name: str
    verified: bool
    statement: tuple[Part, ...]
    remarks: tuple[Paragraph, ...]
    proof: tuple[Part, ...]

    @property
    def titles(self) -> tuple[str, str, str]:
        """What the statement is, what its number is, and what the argument is."""
        return (
            ("Theorem", "verified bound", "Proof") if self.verified else ("Claim", "numerical estimate", "Proof sketch")
        )
