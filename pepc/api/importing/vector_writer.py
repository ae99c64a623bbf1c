"""The vectors that the spec has so far, and any other as a short combination of them.

PEPit keeps only the expansion of each point in its leaves. The recursion that made it is found again by linear algebra.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from pepc.api.importing.float_reading import ROUNDING, Numbers, simple_fraction, sum_text
from pepc.api.importing.pepit_model import Model
from pepc.api.importing.shifts import Motion, Shifts, combined

FAITHFUL = 10 * ROUNDING
"""Each coefficient of a vector of the spec is this close to PEPit's, relative to the terms that make it up."""
_INDEPENDENT, _NEGLIGIBLE = 1e-8, 1e-9
_RECENT, _SHORT = 6, 8


@dataclass(eq=False)
class Atom:
    """A vector with a name, or one block of an unknown."""

    name: str
    block: int | None
    given: np.ndarray
    """Its coordinates in PEPit's model."""
    written: np.ndarray
    """Its coordinates in the spec, to the precision of floats."""
    motion: Motion
    age: int
    """The position of the newest unknown in it."""
    is_point: bool


Terms = list[tuple[Atom, Fraction]]
_Fit = list[tuple[Atom, float]]


class Vectors:
    """There is a slot for each leaf, with a coordinate for each block. An unknown of the spec takes over a slot."""

    def __init__(self, model: Model, numbers: Numbers) -> None:
        self._numbers, self._blocks = numbers, model.blocks
        self.shifts = Shifts()
        self.used: set[str] = set()
        count = len(model.leaf_names)
        self._coordinates = np.repeat(np.eye(count)[:, None, :], model.blocks, axis=1)
        for leaf, (whole, block) in sorted(model.parts.items()):
            self._coordinates[:, :, leaf] = 0
            self._coordinates[:, block, leaf] = self._coordinates[:, block] @ whole.leaves
        self.scales = np.zeros(count)
        """The size of the coefficient with which each leaf first enters a point; 0 if it enters none."""
        points = [e.point.leaves for function in model.functions for e in function.evaluations]
        for point in sorted(points, key=newest_leaf):
            self.scales = np.where(self.scales, self.scales, abs(point))
        self._usual = (abs(self._coordinates) @ self.scales).ravel()
        self._ages = np.full(count, -1)
        self._units: dict[int, Atom] = {}
        self._named: list[Atom] = []
        self._atoms: list[Atom] = []
        self._sizes = np.zeros(count * model.blocks)

    def _expanded(self, leaves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coordinates, and for each the size of the terms that rounding errors are relative to."""
        known = self.scales > 0
        size = min(1, max(abs(leaves[known]) / self.scales[known], default=0))
        present = np.flatnonzero(leaves)
        matrix = self._coordinates[:, :, present].reshape(self._sizes.size, present.size)
        coordinates, sizes = matrix @ leaves[present], abs(matrix) @ abs(leaves[present]) + size * self._usual
        return np.where(abs(coordinates) > ROUNDING * sizes, coordinates, 0), sizes

    def coordinates(self, leaves: np.ndarray) -> np.ndarray:
        return self._expanded(leaves)[0]

    def _by_slot(self, leaves: np.ndarray) -> np.ndarray:
        return self._expanded(leaves)[0].reshape(-1, self._blocks)

    def blocks_of(self, leaves: np.ndarray) -> set[int]:
        """Those in which the vector has a part."""
        return set(np.flatnonzero(self._by_slot(leaves).any(axis=0)).tolist())

    def open_slots(self, leaves: np.ndarray) -> list[int]:
        """The slots that the vector needs and the spec has no unknown for."""
        return np.flatnonzero(self._by_slot(leaves).any(axis=1) & (self._ages < 0)).tolist()

    def own_slot(self, leaves: np.ndarray) -> int | None:
        """An open slot that the vector can take over, since it is free in every block."""
        return max(np.flatnonzero(self._by_slot(leaves).all(axis=1) & (self._ages < 0)).tolist(), default=None)

    def unknown(self, name: str, slot: int, is_point: bool, leaves: np.ndarray | None = None) -> Terms:
        """The vector `leaves`, or else the leaf of the slot, becomes an unknown of the spec."""
        if leaves is not None and leaf_of(leaves) != slot:
            vector = self._by_slot(leaves)
            share = self._coordinates[slot] / vector[slot][:, None]
            removed = vector[:, :, None] * share
            rest = self._coordinates - removed
            self._coordinates = np.where(abs(rest) > ROUNDING * abs(removed), rest, 0)
            self._coordinates[slot] = share
            self._usual = (abs(self._coordinates) @ self.scales).ravel()
        age = self._ages[slot] = len(self._units)
        atoms = []
        for block in range(self._blocks):
            unit = np.zeros(self._sizes.size)
            unit[slot * self._blocks + block] = 1
            atoms.append(Atom(name, block, unit, unit, self.shifts.free(block, is_point), age, is_point))
            self._units[slot * self._blocks + block] = atoms[-1]
        self._atoms += atoms
        return [(atom, Fraction(1)) for atom in atoms]

    def named(self, name: str, leaves: np.ndarray, terms: Terms, is_point: bool) -> Terms:
        """The spec has a name for the vector, which it defines by these terms."""
        given = self._expanded(leaves)[0]
        motion = self.shifts.tracked(combined(_motions(terms)))
        atom = Atom(name, None, given, self._written(terms), motion, self._age(given), is_point)
        self._named.append(atom)
        self._atoms.append(atom)
        self._sizes = np.maximum(self._sizes, abs(given))
        return [(atom, Fraction(1))]

    def join(self, group: Hashable, terms: Terms) -> None:
        self.shifts.join(group, _motions(terms))

    def combination(self, leaves: np.ndarray, group: Hashable = None, fixed: Terms | None = None) -> Terms:
        """The vector, all of whose slots are taken. With the terms `fixed`, it is one of that group."""
        return self._exact(leaves, group, fixed or [], False)[1]

    def direction(self, leaves: np.ndarray) -> tuple[float, Terms]:
        """The vector as a multiple of a combination whose first coefficient is 1."""
        return self._exact(leaves, None, [], True)

    def _exact(self, leaves: np.ndarray, group: Hashable, fixed: Terms, scaled: bool) -> tuple[float, Terms]:
        target, sizes = self._expanded(leaves)
        for fit in self._fits(target, sizes):
            fit.sort(key=lambda term: (not term[0].is_point, -term[0].age, term[0].block is not None))
            factor = fit[0][1] if scaled and fit else 1.0
            rounded = [(atom, self._numbers.exact(c / factor)) for atom, c in fit]
            coefficients = self.shifts.corrected(_motions(rounded), _motions(fixed), group)
            terms = [(atom, c) for (atom, _), c in zip(fit, coefficients) if c]
            allowed = FAITHFUL * (sizes + sum(abs(c * atom.given) for atom, c in fit))
            if np.all(abs(factor * self._written(terms) - target) <= allowed):
                return factor, terms
        return factor, rounded

    def _fits(self, target: np.ndarray, sizes: np.ndarray) -> Iterator[_Fit]:
        """Combinations that may give the target, from the shortest on. The last is its expansion."""
        expansion = [(self._units[at], float(target[at])) for at in np.flatnonzero(target).tolist()]
        age = self._age(target)
        named = [atom for atom in reversed(self._named) if atom.age <= age]
        if (longest := _cost(expansion)) > 1.5 and named:
            scales = np.maximum(sizes, self._sizes)
            weights = 1 / np.where(scales, scales, 1)
            fits = [_spanning([atom], target, weights) for atom in named if atom.age == age]
            for order in self._orders(named, age):
                if min([longest, *map(_cost, filter(None, fits))]) >= 3:
                    fits.append(_spanning(order, target, weights))
            yield from sorted((fit for fit in fits if fit and _cost(fit) < longest), key=_cost)
        yield expansion

    def _orders(self, named: list[Atom], age: int) -> Iterator[list[Atom]]:
        latest = [atom for atom in reversed(self._atoms) if atom.age <= age]
        yield latest
        yield named[:_RECENT] + [atom for atom in latest if atom.block is not None]

    def _age(self, coordinates: np.ndarray) -> int:
        return int(self._ages[np.flatnonzero(coordinates) // self._blocks].max(initial=-1))

    def _written(self, terms: Terms) -> np.ndarray:
        return sum((float(c) * atom.written for atom, c in terms), np.zeros(self._sizes.size))

    def pieces(self, terms: Terms) -> list[tuple[str, Fraction]]:
        """An unknown with one coefficient in all its blocks is written whole."""
        by_name: dict[str, Terms] = {}
        for atom, coefficient in terms:
            by_name.setdefault(atom.name, []).append((atom, coefficient))
        self.used |= by_name.keys()
        pieces = []
        for name, parts in by_name.items():
            if parts[0][0].block is None or [c for _, c in parts] == [parts[0][1]] * self._blocks:
                pieces.append((name, parts[0][1]))
            else:
                pieces += [(f"block({name}, {(atom.block or 0) + 1})", c) for atom, c in parts]
        return pieces

    def text(self, terms: Terms) -> str:
        return sum_text(self.pieces(terms))


def newest_leaf(leaves: np.ndarray) -> int:
    return int(np.flatnonzero(leaves).max(initial=-1))


def leaf_of(leaves: np.ndarray) -> int | None:
    """The leaf that the vector is, if it is one."""
    leaf = newest_leaf(leaves)
    return leaf if np.count_nonzero(leaves) == 1 and leaves[leaf] == 1 else None


def _motions(terms: Terms) -> list[tuple[Motion, Fraction]]:
    return [(atom.motion, coefficient) for atom, coefficient in terms]


def _cost(fit: _Fit) -> float:
    """The number of terms, and a little more for each that has a long coefficient. In a long sum, all are taken to."""
    distinct = {(atom.name, f"{c:.10g}"): c for atom, c in fit}.values()
    return sum(1 if len(distinct) <= _SHORT and simple_fraction(c) is not None else 1.25 for c in distinct)


def _spanning(atoms: Sequence[Atom], target: np.ndarray, weights: np.ndarray) -> _Fit:
    """Takes atoms in order until they span the target, and keeps those that it needs. Empty if they never do."""
    goal = target * weights
    rest, size = goal, np.linalg.norm(goal)
    taken: list[Atom] = []
    orthonormal = np.empty((min(len(atoms), len(goal) + 1), len(goal)))
    for atom in atoms:
        new = atom.given * weights
        new = new / (np.linalg.norm(new) or 1)
        for _ in range(2):
            new = new - (orthonormal[: len(taken)] @ new) @ orthonormal[: len(taken)]
        if (length := np.linalg.norm(new)) > _INDEPENDENT:
            orthonormal[len(taken)] = new = new / length
            taken.append(atom)
            rest = rest - (new @ rest) * new
            if np.linalg.norm(rest) <= FAITHFUL * size:
                shares = _least_squares(taken, goal, weights)[1]
                needed = [atom for atom, share in zip(taken, shares) if abs(share) > _NEGLIGIBLE * size]
                return list(zip(needed, _least_squares(needed, goal, weights)[0].tolist()))
    return []


def _least_squares(atoms: Sequence[Atom], goal: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients, and the length of each term."""
    columns = np.array([atom.given * weights for atom in atoms]).T
    lengths = np.linalg.norm(columns, axis=0)
    shares = np.linalg.lstsq(columns / lengths, goal)[0]
    return shares / lengths, shares
