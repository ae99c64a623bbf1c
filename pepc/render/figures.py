"""Figures as files. pyplot is not used, so no window opens and no figure stays behind."""

import io
import os
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from pepc.errors import PepcError
from pepc.files import write_file

# Without a date, the same chart gives the same file.
_METADATA: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


class Chart(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        return _rendered(self, "png", 100)


def chart_format(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in _METADATA:
        raise PepcError(f"cannot write {os.fspath(path)}: the name of a plot ends in .png, .svg or .pdf")
    return suffix


def save_chart(figure: Figure, path: str | os.PathLike[str]) -> None:
    write_file(path, _rendered(figure, chart_format(path), 150))


def _rendered(figure: Figure, suffix: str, dpi: int) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=suffix, dpi=dpi, metadata=_METADATA[suffix])
    return content.getvalue()
