"""The bundled examples, and how a command finds its spec."""

import functools
import os
from pathlib import Path
from typing import NamedTuple

from pepc.errors import PepcError, Source, suggestion
from pepc.limits import Limits

_FOLDER = Path(__file__).parent / "examples"
_FAMILIES = (
    "block", "unconstrained", "composite", "nonconvex", "stochastic", "monotone", "fixed point", "potential functions",
    "inexact", "adaptive", "online", "continuous time",
)  # fmt: skip


class Header(NamedTuple):
    """The first four lines of a bundled example."""

    name: str
    title: str
    family: str
    source: str
    rate: str


@functools.cache
def _names() -> frozenset[str]:
    return frozenset(name.removesuffix(".pep") for name in os.listdir(_FOLDER) if name.endswith(".pep"))


def example_names() -> list[str]:
    """The bundled specs, which `load` finds by name."""
    return sorted(_names())


def example_text(name: str) -> str:
    """The text of a bundled spec."""
    if name.removesuffix(".pep") not in _names():
        raise PepcError(
            f"there is no example {name}{suggestion(name, example_names()) or '; pepc examples lists them'}"
        )
    return (_FOLDER / f"{name.removesuffix('.pep')}.pep").read_text("utf-8")


def headers_by_family() -> dict[str, list[Header]]:
    families: dict[str, list[Header]] = {family: [] for family in _FAMILIES}
    for name in example_names():
        title, *fields = (_FOLDER / f"{name}.pep").read_text("utf-8").splitlines()[:4]
        header = Header(name, title.removeprefix("# "), *(line.partition(": ")[2].rstrip(".") for line in fields))
        families.setdefault(header.family, []).append(header)
    return families


def find_source(where: str | os.PathLike[str], limits: Limits) -> Source:
    """A file, standard input for `-`, or else the bundled example of that name."""
    from pepc.spec.decoding import read_bytes, spec_source

    name = os.fspath(where)
    if isinstance(where, str) and name != "-" and (os.path.isdir(name) or not os.path.exists(name)):
        if name in _names():
            return Source(name, example_text(name))
        if os.path.isfile(f"{name}.pep"):
            raise PepcError(f"there is no file {name}; did you mean {name}.pep?")
        if not os.path.isdir(name) and not os.path.dirname(name):
            advice = suggestion(name.removesuffix(".pep"), example_names())
            raise PepcError(f"{name} is neither a file nor a bundled example{advice}")
    return spec_source(read_bytes(name, limits), "<stdin>" if name == "-" else name, limits)
