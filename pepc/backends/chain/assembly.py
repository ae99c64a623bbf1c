"""The chain as a conic program in floats: minimize `cost` y, where each stage's slack lies in its cone.

The slack of a stage is its remainder in each block, packed, and then its weights. Its unknowns are the potential before
it, the q before it, its own u, and the potential and the q after it; see `scalar_basis` for u and q. All stages are
padded to one size, so that numpy takes them as one array.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pepc.backends.chain.entries import Entry
from pepc.backends.chain.scalar_basis import Link, links_of
from pepc.backends.chain.window import Window
from pepc.backends.conic.scaling import packed
from pepc.errors import PepcError
from pepc.ir.model import Combination, Form, Ref, vector_index
from pepc.ir.numbers import Number
from pepc.ir.vectors import Basis
from pepc.lowering.chain.fronts import fronts, lifetimes
from pepc.tensors.tensor_types import Floats, Integers, Mask

_MOST_ALIVE = 100
"""Basis vectors of a block, or scalars, at one stage."""
_CHUNK = 256


class Layout(NamedTuple):
    blocks: int
    size: int
    """Of each remainder."""
    potential: int
    """The coefficients of a potential, in all blocks."""
    passed: int
    own: int
    """The lengths of q and of u."""

    @property
    def entries(self) -> int:
        """Of all remainders of a stage."""
        return self.blocks * self.size * (self.size + 1) // 2

    @property
    def state(self) -> int:
        return self.potential + self.passed

    @property
    def stride(self) -> int:
        """From the unknowns of one stage to those of the next."""
        return self.state + self.own


class Program(NamedTuple):
    layout: Layout
    constants: Floats
    matrices: Floats
    """With `constants`, from the unknowns of each stage to its slack."""
    cost: Floats
    fixed_cost: float
    ties: Floats
    """From the unknowns of each stage to the q before it."""
    padding: Mask
    """The unknowns that stand for nothing."""
    links: list[Link]
    carried: list[list[list[int]]]
    """The unknowns of the potential after each stage, in each block."""

    def by_stage(self, y: Floats) -> Floats:
        """`y` has a row for each stage, and one more for the state after the last."""
        return np.concatenate([y[:-1], y[1:, : self.layout.state]], axis=1)

    def applied(self, y: Floats) -> Floats:
        return (self.matrices @ self.by_stage(y)[:, :, None])[:, :, 0]

    def transposed(self, x: Floats) -> Floats:
        parts, result = (x[:, None, :] @ self.matrices)[:, 0], np.zeros_like(self.cost)
        result[:-1] = parts[:, : self.layout.stride]
        result[1:, : self.layout.state] += parts[:, self.layout.stride :]
        return result

    def untied(self, y: Floats) -> Floats:
        """What rounding has left each q short of."""
        return (self.ties @ self.by_stage(y)[:, :, None])[:, :, 0] - y[:-1, self.layout.potential : self.layout.state]

    def weights(self, y: Floats) -> list[Floats]:
        state, start = self.layout.state, self.layout.potential
        own = (link.own @ row[state : state + link.own.shape[1]] for link, row in zip(self.links, y))
        passed = (link.passed @ row[start : start + link.passed.shape[1]] for link, row in zip(self.links, y[1:]))
        return [(link.particular + u + q)[link.earlier :] for link, u, q in zip(self.links, own, passed)]


class _Coordinates:
    """Those of each vector of each stage in the stage's own basis."""

    def __init__(self, window: Window, stages: Sequence[Sequence[Entry]]) -> None:
        spec, main, blocks = window.spec, window.vectors.main, window.model.blocks
        indices = [set().union(*(entry.vectors for entry in entries)) for entries in stages]
        used = [{basis for index in own for basis in main[index].terms} for own in indices]
        equations = [[window.vectors.split(spec.equations[n])[0] for n in numbers] for numbers in window.equations]
        _require_narrow([own.union(*(z.terms for z in zs)) for own, zs in zip(used, equations)], blocks, window)
        _require_narrow([{key for entry in entries for key in entry.scalars} for entries in stages], blocks, window)
        self._items: list[tuple[int, int, int, float]] = []
        self._count = 1  # The first vector is zero, for padding.
        self.places: list[dict[int, int]] = []
        self.carried: list[list[list[int]]] = []
        self.sizes = np.zeros((len(stages), blocks), int)
        entering: list[list[list[int]]] = []
        leaving: list[list[list[int]]] = []
        before: list[list[int]] = [[] for _ in range(blocks)]
        for stage, front in enumerate(fronts(used, equations, set(spec.defined), window.budget)):
            axes, counts = {}, [0] * blocks
            for basis in front.free:
                axes[basis] = counts[basis[1]]
                counts[basis[1]] += 1
            after = [[unknown for unknown, its in front.carried if its == block] for block in range(blocks)]
            for places, unknowns in ((entering, before), (leaving, after)):
                places.append(
                    [[self._add(front.coordinates({(u, b): 1}), axes) for u in unknowns[b]] for b in range(blocks)]
                )
            self.places.append(
                {index: self._add(front.coordinates(main[index].terms), axes) for index in indices[stage]}
            )
            self.carried.append(before := after)
            self.sizes[stage] = counts
        self.table = np.zeros((self._count, blocks, max(1, self.sizes.max())))
        for place, block, axis, coefficient in self._items:
            self.table[place, block, axis] = coefficient
        self.width = max(len(own) for unknowns in self.carried for own in unknowns)
        self.entering, self.leaving = (
            np.array([[own + [0] * (self.width - len(own)) for own in stage] for stage in places], int)
            for places in (entering, leaving)
        )

    def _add(self, vector: dict[Basis, Number], axes: dict[Basis, int]) -> int:
        self._items += [(self._count, basis[1], axes[basis], float(c)) for basis, c in vector.items()]
        self._count += 1
        return self._count - 1


def _require_narrow(mentioned: Sequence[set[Any]], blocks: int, window: Window) -> None:
    first, last = lifetimes(mentioned)
    born, ended = Counter(first.values()), Counter(stage + 1 for stage in last.values())
    alive = int(np.cumsum([born[stage] - ended[stage] for stage in range(len(mentioned))]).max())
    if alive > _MOST_ALIVE * blocks:
        raise PepcError(
            f"with a window of {window.width}, one iteration must keep {alive} unknowns, and a chain takes "
            f"{_MOST_ALIVE * blocks}: the window is too wide, or the state of the method grows with its past"
        )


def assembled(window: Window) -> Program | None:
    """None if no weights cancel the function values of the objective."""
    stages = [*window.stages[:-1], [*window.stages[-1], window.objective]]
    coordinates = _Coordinates(window, stages)
    if (links := links_of(window.stages, window.objective)) is None:
        return None
    count, (_, blocks, size), rows = len(stages), coordinates.table.shape, max(map(len, stages))
    potential = blocks * coordinates.width * (coordinates.width + 1) // 2
    layout = Layout(
        blocks, size, potential, max(link.earlier for link in links), max(1, *(k.own.shape[1] for k in links))
    )
    entries, state, stride, columns = layout.entries, layout.state, layout.stride, layout.stride + layout.state
    megabytes = round(8e-6 * count * (columns * (entries + 2 * rows + stride) + (rows + 30) * entries))
    cause = f"a stage has {size} vectors, since the window is wide or the state of the method grows with its past"
    window.spec.limits.enforce("memory", megabytes, f"{cause}; so the chain needs about {megabytes} megabytes")

    # First the weights by the unknowns, with the constant in a last column. The objective is a row of weight 1.
    weights, ties = np.zeros((count, rows, columns + 1)), np.zeros((count, layout.passed, columns))
    padding = np.ones((count + 1, stride), bool)
    for stage, (earlier, particular, own, passed) in enumerate(links):
        whole = np.zeros((len(particular), columns + 1))
        whole[:, state : state + own.shape[1]], whole[:, -1] = own, particular
        whole[:, stride + potential : stride + potential + passed.shape[1]] = passed
        ties[stage, :earlier], weights[stage, : len(whole) - earlier] = whole[:earlier, :-1], whole[earlier:]
        padding[stage, state : state + own.shape[1]] = False
    weights[-1, len(stages[-1]) - 1, -1] = 1
    forms, constants = _row_forms(stages, coordinates, rows)
    costs = (constants[:, None, :] @ weights)[:, 0]
    cost = np.zeros((count + 1, stride))
    cost[:-1] = costs[:, :stride]
    cost[1:, :state] += costs[:, stride:-1]

    slacks = np.empty((count, entries + rows, columns + 1))
    np.matmul(-forms.mT, weights, out=slacks[:, :entries])
    slacks[:, entries:] = weights
    is_signed = np.zeros((count, rows), bool)
    for stage, own_entries in enumerate(window.stages):
        is_signed[stage, : len(own_entries)] = [not entry.equality for entry in own_entries]
    slacks[:, entries:][~is_signed] = np.arange(columns + 1) == columns
    unused = np.arange(size) >= coordinates.sizes[:, :, None]
    slacks[:, :entries, -1] += packed(unused[..., None] * np.eye(size)).reshape(count, entries)
    _add_potentials(slacks[:, :entries, :potential], coordinates, coordinates.entering, 1)
    _add_potentials(slacks[:, :entries, stride : stride + potential], coordinates, coordinates.leaving, -1)
    padding[1:, :potential] = (coordinates.leaving[..., np.triu_indices(coordinates.width)[1]] == 0).reshape(count, -1)
    fixed_cost = float(costs[:, -1].sum())
    return Program(
        layout, slacks[..., -1], slacks[..., :-1], cost, fixed_cost, ties, padding, links, coordinates.carried
    )


def _row_forms(stages: Sequence[Sequence[Entry]], coordinates: _Coordinates, rows: int) -> tuple[Floats, Floats]:
    """The packed inner products of each row, and its constant. All rows of one form are filled at once."""
    uses: dict[int, list[tuple[int, int, float, Entry]]] = defaultdict(list)
    known: dict[int, Form] = {}
    for stage, entries in enumerate(stages):
        for position, entry in enumerate(entries):
            for share, form in entry.forms:
                uses[id(form)].append((stage, position, float(share), entry))
                known[id(form)] = form
    _, blocks, size = coordinates.table.shape
    forms, constants = np.zeros((len(stages), rows, blocks, size * (size + 1) // 2)), np.zeros((len(stages), rows))
    for key, form in known.items():
        for start in range(0, len(uses[key]), 16 * _CHUNK):
            own = uses[key][start : start + 16 * _CHUNK]
            at, positions, shares = (np.array([use[field] for use in own]) for field in range(3))
            constants[at, positions] += shares * float(form.constant)
            forms[at, positions] += shares[:, None, None] * _products(form, own, coordinates)
    return forms.reshape(len(stages), rows, -1), constants


def _products(form: Form, uses: Sequence[tuple[int, int, float, Entry]], coordinates: _Coordinates) -> Floats:
    def vectors(ref: Ref) -> Floats:
        return coordinates.table[[coordinates.places[stage][vector_index(ref, e.samples)] for stage, _, _, e in uses]]

    def combined(combination: Combination) -> Floats:
        return np.sum([float(c) * vectors(ref) for ref, c in combination], axis=0)

    _, blocks, size = coordinates.table.shape
    total = np.zeros((len(uses), blocks, size, size))
    for product in form.products:
        left, right = (combined(side)[:, product.blocks] for side in (product.left, product.right))
        total[:, product.blocks] += float(product.coefficient) * left[..., None] * right[..., None, :]
    return packed(total + total.mT) / 2


def _add_potentials(target: Floats, coordinates: _Coordinates, places: Integers, sign: int) -> None:
    """A coefficient of a potential multiplies the inner product of two of its vectors."""
    _, blocks, size = coordinates.table.shape
    (first, second), entries = np.triu_indices(coordinates.width), size * (size + 1) // 2
    for start in range(0, len(target), _CHUNK):
        for block in range(blocks):
            vectors = coordinates.table[places[start : start + _CHUNK, block], block]
            outer = vectors[:, first, :, None] * vectors[:, second, None, :]
            own = target[start : start + _CHUNK, block * entries : (block + 1) * entries]
            own[:, :, block * len(first) : (block + 1) * len(first)] = sign * packed(outer + outer.mT).mT / 2
