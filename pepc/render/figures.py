"""Figures as files. pyplot is not used, so no window opens and no figure stays behind."""

import io
import os
from typing import Any

from matplotlib.figure import Figure

from pepc.file_kinds import PLOT
from pepc.files import suffix_of, write_file

# Without a date, the same chart gives the same file.
_METADATA: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


class Chart(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        return _rendered(self, "png", 100)


def save_chart(figure: Figure, path: str | os.PathLike[str]) -> None:
    write_file(path, _rendered(figure, suffix_of(path, PLOT).removeprefix("."), 150), PLOT)


def _rendered(figure: Figure, suffix: str, dpi: int) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=suffix, dpi=dpi, metadata=_METADATA[suffix])
    return content.getvalue()
