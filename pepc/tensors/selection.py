"""Forbidding or keeping inequalities by name. Fewer rows still give a valid bound, perhaps a worse one."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pepc.errors import PepcError, suggestion
from pepc.ir.model import Model
from pepc.tensors.initial_rows import solutions
from pepc.tensors.tensor_types import Grid, Mask, Tensors

_QUALIFIERS = ("consecutive", "near=K", "far=K", "forward", "backward", "minimizer", "first", "last")


class Selection(NamedTuple):
    """Each selector is NAME or NAME:QUALIFIER,... and means the rows of that name which meet all its qualifiers."""

    forbid: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    """If there are any, a family loses every row that none of them means."""

    def check(self, models: Sequence[Model]) -> None:
        families = {family.name for model in models for family in model.families}
        constraints = {row.name for model in models for row in model.constraints}
        for selector, names in [(s, families | constraints) for s in self.forbid] + [(s, families) for s in self.keep]:
            pattern, _ = parsed_selector(selector)
            if not any(matches(pattern, name) for name in names):
                spellings = {spelling for name in names for spelling in _spellings(name)}
                advice = suggestion(pattern, spellings) or f"; the names are {', '.join(sorted(names)[:12])}"
                raise PepcError(f"no inequality is called {pattern}{advice}")

    def apply(self, tensors: Tensors) -> Tensors:
        if not self.forbid and not self.keep:
            return tensors
        grids = []
        for grid, family in zip(tensors.grids, tensors.model.families):
            allowed = grid.allowed & ~_meant(tensors, grid, family.name, self.forbid)
            grids.append(
                grid._replace(allowed=allowed & _meant(tensors, grid, family.name, self.keep) if self.keep else allowed)
            )
        whole = [pattern for pattern, qualifiers in map(parsed_selector, self.forbid) if not qualifiers]
        stated = [not any(matches(pattern, row.name) for pattern in whole) for row in tensors.model.constraints]
        return tensors._replace(grids=tuple(grids), stated=np.array(stated, bool))


def parsed_selector(selector: str) -> tuple[str, list[str]]:
    pattern, _, rest = selector.replace(" ", "").partition(":")
    qualifiers = rest.split(",") if rest else []
    for qualifier in qualifiers:
        if re.sub(r"=[0-9]{1,6}$", "=K", qualifier) not in _QUALIFIERS or qualifier.endswith("=K"):
            raise PepcError(f"{qualifier} in {selector} is none of {', '.join(_QUALIFIERS)}")
    return pattern or "*", qualifiers


def _spellings(name: str) -> set[str]:
    """f.block[1] answers to that, to f.block, block[1], block and f."""
    whole = {name, name.partition("(")[0], name.partition("#")[0], re.sub(r"(\[[-\d,]*\])?(#\d+)?(\(.*\))?$", "", name)}
    return whole | {part for spelling in whole for part in spelling.split(".", 1)}


def matches(pattern: str, name: str) -> bool:
    return pattern == "*" or pattern in _spellings(name)


def _meant(tensors: Tensors, grid: Grid, name: str, selectors: Sequence[str]) -> Mask:
    meant = np.zeros(grid.allowed.shape, bool)
    for pattern, qualifiers in map(parsed_selector, selectors):
        if matches(pattern, name):
            meant |= np.logical_and.reduce([np.ones_like(meant), *(_meets(tensors, grid, q) for q in qualifiers)])
    return meant


def _meets(tensors: Tensors, grid: Grid, qualifier: str) -> Mask:
    """Points count in the order of their first evaluation, without the minimizers."""
    places, ends = [], []
    for oracle, at in zip(grid.oracles, np.indices(grid.allowed.shape)):
        ordinary = np.ones(len(tensors.model.oracles[oracle].samples), bool)
        ordinary[solutions(tensors, oracle)] = False
        places.append(np.where(ordinary, np.cumsum(ordinary), np.nan)[at])
        ends.append(places[-1] == ordinary.sum())
    place, (word, _, reach) = np.array(places), qualifier.partition("=")
    spread = place.max(0) - place.min(0)
    return {
        "consecutive": spread <= 1, "near": spread <= int(reach or 0), "far": spread > int(reach or 0),
        "forward": place[0] < place[-1], "backward": place[0] > place[-1],
        "minimizer": np.isnan(spread), "first": (place == 1).any(0), "last": np.any(ends, 0),
    }[word]  # fmt: skip
