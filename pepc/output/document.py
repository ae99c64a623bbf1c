"""The parts of a document. `outlines/` says what a proof reads like, and `markup/` how the parts look."""

import re
from typing import NamedTuple

from pepc.ir.formula import Formula
from pepc.ir.statement import Member
from pepc.proofs.finite.argument import Case


class Code(NamedTuple):
    """The user's own words: a file name, a parameter, the name of an inequality."""

    text: str


Inline = str | Code | Formula


class Heading(NamedTuple):
    parts: tuple[Inline, ...]
    runs_in: bool = False
    """In a terminal too, its text follows on the same line."""


class Paragraph(NamedTuple):
    parts: tuple[Inline, ...]
    is_item: bool = False
    """It starts a line, even in the formats whose sentences run on."""


class Listing(NamedTuple):
    text: str


class Display(NamedTuple):
    """Formulas, each on a line of its own."""

    formulas: tuple[Formula, ...]
    remark: str = ""
    """Follows the last one."""
    end: str = ""
    """The punctuation of its sentence, in a typeset format."""

    @property
    def separator(self) -> str:
        """It follows each formula but the last."""
        return "," if self.end else ""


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
    remarks: tuple[Part, ...]
    proof: tuple[Part, ...]
    members: tuple[Member, ...] = ()
    """The functions and operators. The typeset formats tell subgradients from gradients by them."""
    settings: tuple[str, ...] = ()
    spec: str = ""
    """Where it comes from, for the typeset formats. They keep this out of the theorem and its proof."""
    runs_on: bool = False
    """In a terminal too, the sentences of its proof run on."""

    @property
    def origin(self) -> str:
        """The spec and its parameters, without the folder of its file."""
        name = re.split(r"[/\\]", self.name)[-1]
        return f"{name} with {', '.join(self.settings)}" if self.settings else name

    @property
    def titles(self) -> tuple[str, str, str]:
        """What the statement is, what its number is, and what the argument is."""
        return (
            ("Theorem", "verified bound", "Proof") if self.verified else ("Claim", "numerical estimate", "Proof sketch")
        )
