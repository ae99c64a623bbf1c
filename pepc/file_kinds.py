"""The kinds of file that pepc writes: the names that suit each, and how to know one by its content.

What any release wrote must stay recognized, or a command could not replace its own earlier output.
"""

import hashlib
import json
import re
from collections.abc import Callable
from typing import NamedTuple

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


def as_text(data: bytes) -> str:
    """Enough to find ASCII marks in, whatever encoding and line ends a shell or a spreadsheet gave the file."""
    text = data.replace(b"\0", b"").decode("latin-1").lstrip("\xef\xbb\xbf\xff\xfe")
    return text.replace("\r\n", "\n").replace("\r", "\n").strip()


def is_json_of(text: str, format: str) -> bool:
    """Whether the text is one JSON object with this "format", or the start of one."""
    if not text.startswith("{"):
        return False
    try:
        return bool(json.loads(text).get("format") == format)
    except (ValueError, RecursionError) as error:
        return "Extra data" not in str(error) and bool(re.match(rf'\{{\s*"format":\s*"{re.escape(format)}"', text))


_TITLE = r"(?:Theorem|Claim) \((?:verified|numerical)[^\n()]*\)\n"


def _is_proof(text: str) -> bool:
    """A document that quotes a proof, or has grown out of one, is the user's."""
    if re.match(_TITLE, text):
        return len(re.findall(r"^(?:Theorem|Claim) \(", text, re.MULTILINE)) == 1
    if re.match(f"## {_TITLE}", text):
        prose = re.sub(r"^(```+)text\n.*?^\1$", "", text, flags=re.MULTILINE | re.DOTALL)
        return len(re.findall(r"^##? ", prose, re.MULTILINE)) == 2
    if text.startswith("-- Written by pepc for Lean 4"):
        # Lean lists the axioms last, so what stands after that is the user's.
        return bool(re.search(r"\n#print axioms Spec\.[\w.]+\Z", text))
    if text.startswith("<!DOCTYPE html>"):
        return '<body>\n<div class="pepc">' in text and text.endswith("</div>\n</body>\n</html>")
    return _is_latex_proof(text) or is_json_of(text, "pepc-proof")


def _is_latex_proof(text: str) -> bool:
    body = text.partition("\\begin{document}\n")[2]
    return bool(
        re.match(r"\\begin\{(?:theorem|claim)\}\[(?:verified|numerical)", body)
        and body.endswith("\\end{proof}\n\\end{document}")
        and body.count("\\begin{proof}") == 1
        and not re.search(r"\\(?:title|author|(?:sub)*section|input|include|cite|bibliography)\b", text)
    )


def _is_table(text: str) -> bool:
    if text.startswith("{"):
        return is_json_of(text, "pepc table")
    # A spreadsheet may have moved the columns, or put lines above them.
    lines = [set(re.findall(r"\w+", line.lower())) for line in text[:100_000].split("\n")[:50]]
    headers = [titles for titles in lines if {"value", "status", "check"} <= titles]
    return bool(headers) and ({"spec", "accuracy", "others"} <= headers[0] or bool(re.search(r"pepc[0-9]+:", text)))


def _is_latex_table(text: str) -> bool:
    """Once it has a label, or prose around it, it is a part of the user's paper."""
    outside = re.sub(r"\\begin\{table\}.*?\\end\{table\}", "", text, flags=re.DOTALL)
    return outside.strip() == "% A table of pepc sweep." and "\\label" not in text


def _is_chart(text: str) -> bool:
    """As matplotlib saves it. A paper that includes a chart has another start, and an editor leaves its mark."""
    start = text[:2000]
    if start.startswith("\x89PNG"):
        return "tEXtSoftwareMatplotlib" in start
    if start.startswith("%PDF"):
        return bool(re.match("%PDF-1.[0-9]\n%\xac\xdc \xab\xba\n", start)) and text.count("%%EOF") == 1
    return start.startswith("<?xml") and "<dc:title>Matplotlib v" in start and "inkscape" not in start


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


_COMPILED = re.compile(
    r'"The optimal value is [^\n]*Written by pepc\.'
    r"|(?:branch [^\n]*\n)?block 1: Gram matrix of [0-9]+ vectors\n"
    r"|[A-Z][A-Za-z ]* (?:Program|Problem)\n  (?:maximize |minimize |find an assignment)"
)

PROOF = Kind("a proof", (".txt", ".md", ".tex", ".html", ".htm", ".json", ".lean"), _is_proof)
CERTIFICATE = Kind("a certificate", (".json",), lambda text: is_json_of(text, "pepc-certificate"))
TABLE = Kind("a table", (".csv", ".json"), _is_table, other_suffixes=False)
LATEX_TABLE = Kind("a table in LaTeX", (".tex",), _is_latex_table, other_suffixes=False)
PLOT = Kind("a plot", (".png", ".svg", ".pdf"), _is_chart, other_suffixes=False)
COMPILED = Kind("a compiled problem", (".dat-s", ".txt"), lambda text: bool(_COMPILED.match(text)))
IMPORTED = Kind("an unedited import", (".pep",), lambda text: _is_written_by("import", text))
TUNED_SPEC = Kind("an unedited tuned spec", (".pep",), lambda text: _is_written_by("tune", text))
KINDS = (PROOF, CERTIFICATE, TABLE, LATEX_TABLE, PLOT, COMPILED, IMPORTED, TUNED_SPEC)
