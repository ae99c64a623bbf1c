"""The kinds of file that pepc writes: the names that suit each, and how to know one by its content.

What any release wrote must stay recognized, or a command could not replace its own earlier output.
A file that was edited since is of no kind, as far as that can be told.
"""

import hashlib
import json
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from pepc.output.file_kinds import unsealed
from pepc.output.file_kinds.seals import as_text, has_seal, is_intact, sealed

# A name that ends so promises a format, so only a kind that lists the suffix may have it.
TELLING_SUFFIXES = frozenset((
    ".pep", ".json", ".csv", ".tsv", ".dat-s", ".md", ".tex", ".html", ".htm", ".xml", ".yaml", ".yml", ".toml",
    ".pdf", ".ps", ".eps", ".dvi", ".bib", ".sty", ".cls", ".typ", ".rtf", ".doc", ".docx", ".odt", ".epub",
    ".ppt", ".pptx", ".xls", ".xlsx", ".ods", ".png", ".svg", ".jpg", ".jpeg", ".gif", ".bmp", ".tif", ".tiff", ".webp",
    ".py", ".ipynb", ".m", ".jl", ".lean", ".sh", ".mat", ".npy", ".npz", ".pkl", ".h5", ".parquet", ".mps", ".cbf",
    ".zip", ".gz", ".bz2", ".xz", ".tar",
))  # fmt: skip


class Kind(NamedTuple):
    name: str
    """With its article, as in "a proof"."""
    suffixes: tuple[str, ...]
    recognizes: Callable[[str], bool]
    """Whether a file is of this kind. It gets the content as `as_text` gives it."""
    other_suffixes: bool = True
    """Whether it may also have a name whose suffix tells nothing, or that has none."""
    has_seals: bool = False
    """Whether its texts carry a checksum."""

    def sealed(self, content: str) -> str:
        return sealed(content, self.name) if self.has_seals else content


def _with_seals(name: str, suffixes: tuple[str, ...], is_unsealed: Callable[[str], bool], others: bool = True) -> Kind:
    def recognizes(text: str) -> bool:
        return is_intact(text, name) if has_seal(text) and not text.startswith("{") else is_unsealed(text)

    return Kind(name, suffixes, recognizes, others, has_seals=True)


def _json_of(text: str, format: str) -> dict[str, Any] | None:
    """The text as one JSON object with this "format". Of one that was cut short, the leading strings."""
    if not text.startswith("{"):
        return None
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        is_cut = "Extra data" not in error.msg and "\n" not in text[error.pos :] and not text[error.pos :].endswith("}")
        head = re.match(r'\{\s*"format":\s*"([^"]*)"(?:,\s*"version":\s*\d+,\s*"kind":\s*"(\w*)")?', text)
        data = {"format": head[1], "kind": head[2]} if head and is_cut else {}
    except (ValueError, RecursionError):
        return None
    return data if data.get("format") == format else None


# JSON cannot hold a seal. A key beyond these is a person's.
_SHARED_KEYS = {"format", "version", "kind", "name", "spec", "params", "sense", "bound", "cases", "pieces", "blocks"}
_CERTIFICATE_KEYS = _SHARED_KEYS | {"horizon", "picks", "scalars", "members", "means", "shifts", "stages"}
_PROOF_KEYS = _SHARED_KEYS | {
    "status", "value", "verified", "only_necessary", "notes", "claim", "classes", "assumptions", "definitions", "worst",
    "general", "over", "from", "rho", "invariant", "stopped", "conjecture", "certificate", "failure", "sharp",
    "next_step",
    "moments", "whole", "window",
}  # fmt: skip


def _is_proof(text: str) -> bool:
    data = _json_of(text, "pepc-proof")
    return data.keys() <= _PROOF_KEYS if data else unsealed.is_proof(text)


def _certificates(name: str, *kinds: str | None) -> Kind:
    def recognizes(text: str) -> bool:
        data = _json_of(text, "pepc-certificate")
        return bool(data and data.get("kind") in kinds and data.keys() <= _CERTIFICATE_KEYS)

    return Kind(name, (".json",), recognizes)


def _is_table(text: str) -> bool:
    if text.startswith("{"):
        return bool(_json_of(text, "pepc table"))
    # A spreadsheet may have moved the columns, or put lines above them.
    lines = [set(re.findall(r"\w+", line.lower())) for line in text[:100_000].split("\n")[:50]]
    headers = [titles for titles in lines if {"value", "status", "check"} <= titles]
    return bool(headers) and ({"spec", "accuracy", "others"} <= headers[0] or bool(re.search(r"pepc[0-9]+:", text)))


INFERRED = "Other lengths are inferred from that one run"
"""In the comment of a spec whose loop the import has found."""


def marked_as_imported(spec: str) -> str:
    return marked(spec, "import")


def marked(spec: str, command: str) -> str:
    """With a first line by which the command knows its own output."""
    return f"{_mark(as_text(spec.encode()), command)}\n{spec}"


def _mark(text: str, command: str) -> str:
    return f"# Written by pepc {command} ({hashlib.sha256(text.encode()).hexdigest()[:8]})"


def _is_written_by(command: str, text: str) -> bool:
    """With any edit it has become the user's spec."""
    mark, _, spec = text.partition("\n")
    return mark == _mark(spec, command)


PROOF = _with_seals("a proof", (".txt", ".md", ".tex", ".html", ".htm", ".json", ".lean"), _is_proof)
CERTIFICATE = _certificates("a certificate of one bound", None, "chain")
GENERAL_CERTIFICATE = _certificates("a certificate of a general theorem", "general")
WITNESS_CERTIFICATE = _certificates("a certificate of a witness", "witness")
TABLE = Kind("a table", (".csv", ".json"), _is_table, other_suffixes=False)
LATEX_TABLE = _with_seals("a table in LaTeX", (".tex",), unsealed.is_latex_table, others=False)
PLOT = _with_seals("a plot", (".png", ".svg", ".pdf"), unsealed.is_chart, others=False)
COMPILED = _with_seals("a compiled problem", (".dat-s", ".txt"), unsealed.is_compiled)
IMPORTED = Kind("an unedited import", (".pep",), lambda text: _is_written_by("import", text))
TUNED_SPEC = Kind("an unedited tuned spec", (".pep",), lambda text: _is_written_by("tune", text))
KINDS = (
    PROOF, CERTIFICATE, GENERAL_CERTIFICATE, WITNESS_CERTIFICATE, TABLE, LATEX_TABLE, PLOT, COMPILED, IMPORTED,
    TUNED_SPEC,
)  # fmt: skip
