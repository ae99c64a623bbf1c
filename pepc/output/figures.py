"""Figures as files. pyplot is not used, so no window opens and no figure stays behind."""

import io
import os
import re
import threading
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from numpy.typing import ArrayLike

from pepc.errors import printable
from pepc.ir.formula import Formula
from pepc.output.file_kinds import PLOT
from pepc.output.files import suffix_of, write_file
from pepc.output.markup.symbols import unbroken
from pepc.output.markup.tex import TexNotation
from pepc.output.typesetting.polishing import renamed

# Without a date, the same chart gives the same file.
_METADATA: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
# matplotlib names the parts of an SVG file at random, unless its settings, which all threads share, hold a salt.
_SETTINGS_LOCK = threading.Lock()
_DECADES = 100
_TRUETYPE = 42  # Journals reject the default, Type 3.
_MATHTEXT = {
    "lVert": r"\Vert", "rVert": r"\Vert", "lbrack": "[", "rbrack": "]", "lbrace": r"\{", "rbrace": r"\}",
    "tfrac": r"\frac", "le": r"\leq", "ge": r"\geq", "Bigl": "", "Bigr": "", "text": r"\mathrm",
}  # fmt: skip


class Chart(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        return _rendered(self, "png", 100)


def for_a_screen(figure: Figure) -> bytes:
    """A small PNG image, since a notebook stores it."""
    return _rendered(figure, "png", 80)


def save_chart(figure: Figure, path: str | os.PathLike[str]) -> None:
    suffix = suffix_of(path, PLOT).removeprefix(".")
    content = _rendered(figure, suffix, 150)
    write_file(path, content.decode() if suffix == "svg" else content, PLOT)  # Only a text gets a seal.


def literal(text: str) -> str:
    """matplotlib reads dollar signs as mathematics, and hides a label that starts with an underscore."""
    text = printable(text if len(text) <= 100 else f"{text[:97]}...").replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def spans_decades(values: ArrayLike) -> bool:
    """Whether a linear axis would hide most of them, and a logarithmic one can show all."""
    finite = (numbers := np.array(values, float))[np.isfinite(numbers)]
    return bool(finite.size and 0 < _DECADES * finite.min() <= finite.max())


def mathtext(formula: Formula) -> str | None:
    """The formula as a label; None if matplotlib cannot set it."""
    tex = unbroken(TexNotation(ascii=True)(renamed([formula])[0]))
    tex = re.sub(r"\\([A-Za-z]+)", lambda match: _MATHTEXT.get(match[1], match[0]), tex)
    try:
        with _SETTINGS_LOCK:
            MathTextParser("path").parse(label := f"${tex.strip()}$")
    except (ValueError, RecursionError):
        return None
    return label


def _rendered(figure: Figure, suffix: str, dpi: int) -> bytes:
    content = io.BytesIO()
    with _SETTINGS_LOCK, matplotlib.rc_context({"svg.hashsalt": "pepc", "pdf.fonttype": _TRUETYPE}):
        figure.savefig(content, format=suffix, dpi=dpi, metadata=_METADATA[suffix])
    return content.getvalue()
