"""The rows of all families of inequalities as one array, so that pricing costs no more calls for more families."""

import itertools
import math

import numpy as np

from pepc.tensors.pricing import Pricer, Recipe
from pepc.tensors.tensor_types import NO_SLOT, Floats, Integers, Rows, Tensors


class Grids:
    def __init__(self, tensors: Tensors) -> None:
        grids = [grid for grid in tensors.grids if not tensors.equality[grid.source]]
        self.recipes = [Recipe(tensors, grid) for grid in grids]
        ends = list(itertools.accumulate((grid.allowed.size for grid in grids), initial=0))
        self._parts, self._ends = list(itertools.starmap(slice, itertools.pairwise(ends))), np.array(ends[1:], np.intp)
        self._sources = np.array([grid.source for grid in grids], np.intp)
        self.allowed = np.concatenate([np.zeros(0, bool), *(grid.allowed.ravel() for grid in grids)])
        # These are by source.
        self.is_mixture, self._first = np.zeros(len(tensors.constants), bool), np.full(len(tensors.constants), -1)
        self._counts, self._strides = np.ones((2, len(tensors.constants), NO_SLOT + 1), np.intp)
        for grid, first in zip(grids, ends):
            source, shape = grid.source, grid.allowed.shape
            self.is_mixture[source], self._first[source], self._counts[source, : len(shape)] = (
                grid.mixture,
                first,
                shape,
            )
            self._strides[source, : len(shape)] = [math.prod(shape[slot + 1 :]) for slot in range(len(shape))]

    def least(self, pricer: Pricer) -> tuple[Floats, Floats | None]:
        """As `Pricer.least`, with 0 for the tuples that do not count."""
        values = np.empty(len(self.allowed))
        all_t = np.zeros(len(values)) if self.is_mixture.any() else None
        for recipe, part in zip(self.recipes, self._parts):
            own, t = pricer.least(recipe.grid, recipe)
            values[part] = own.ravel()
            if all_t is not None and t is not None:
                all_t[part] = t.ravel()
        values *= self.allowed
        return values, all_t

    def places_of(self, rows: Rows) -> tuple[Integers, Integers]:
        """Which of these rows are in the array, and where."""
        first = self._first[rows.source]
        own = (first >= 0).nonzero()[0]
        return own, (first + np.vecdot(rows.at, self._strides.take(rows.source, axis=0)))[own]

    def rows_at(self, places: Integers, t: Floats | None) -> Rows:
        source = self._sources[self._ends.searchsorted(places, "right")]
        at = (places - self._first[source])[:, None] // self._strides[source] % self._counts[source]
        return Rows(source, at, np.zeros(len(places)) if t is None else t[places])
