"""The worst case on members of the classes, as linear matrix inequalities."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pepc.backends.lmi import Cones, Program, triangle
from pepc.backends.solving import Solution
from pepc.backends.standard_form import written
from pepc.checker.witness.bonus_check import steps_to_check
from pepc.checker.witness.member_conditions import pair_family, weighted_smooth, without_classes
from pepc.ir.curvature import Curvature, Place
from pepc.ir.model import Model
from pepc.ir.numbers import ball_precision
from pepc.limits import Limits
from pepc.proofs.witnesses.bonuses import Basis, centering, term_count
from pepc.proofs.witnesses.coordinates import Point
from pepc.tensors.compiler import compile_model
from pepc.tensors.initial_rows import all_rows
from pepc.tensors.scaling import Scaling
from pepc.tensors.tensor_types import Floats, Rows, Tensors

# The interior-point method needs a bounded set. This many times the solver's own worst case leaves room enough.
_ROOM = 30
_NO_LENGTH = 1e-9


class Group(NamedTuple):
    """The evaluations that share one bonus."""

    points: tuple[int, ...]
    degree: int


class Subclass(NamedTuple):
    """Which members of its class one function ranges over. With no group, those that are weighted smooth."""

    convex: bool
    curvature: Curvature
    groups: tuple[Group, ...] = ()


def member_model(model: Model, subclasses: Mapping[int, Subclass]) -> Model:
    """All rows but those of the bonuses."""
    smooth = {index: subclass.curvature for index, subclass in subclasses.items() if not subclass.groups}
    return weighted_smooth(without_classes(model, list(subclasses)), smooth)


def work_of(model: Model, subclasses: Mapping[int, Subclass]) -> float:
    """About the floating-point operations of one iteration, with sparse ones counted many times."""
    entries = [len(basis) * (len(basis) + 1) // 2 for basis in model.bases]
    shared = sum(entries) + len(model.scalars)
    work = shared**3 / 3 + 1000 * sum(count**2 for count in entries) + 2e7
    for index, subclass in subclasses.items():
        count, blocks = len(model.oracles[index].samples), len(subclass.curvature.curved)
        for group in subclass.groups:
            own, matrices = term_count(count, group.degree), blocks * math.comb(count + group.degree - 3, count - 1)
            band = min(own, 2 * term_count(count - 1, group.degree) + 2 * count)
            work += own * (band + shared) ** 2 + 1e3 * matrices * (count**4 / 4 + 400) + 1.2e7
    return work


def is_within_limits(model: Model, subclasses: Mapping[int, Subclass], limits: Limits) -> bool:
    """Whether the solve fits in memory, and `pepc verify` would take on its certificate."""
    shared = sum(len(basis) * (len(basis) + 1) // 2 for basis in model.bases) + len(model.scalars)
    floats, steps = 6 * shared**2, 0
    for index, subclass in subclasses.items():
        count = len(model.oracles[index].samples)
        for group in subclass.groups:
            own = term_count(count, group.degree)
            floats += 2 * own * (shared + min(own, 2 * term_count(count - 1, group.degree)))
            steps += steps_to_check(group.degree, count, model.blocks)
    return 8 * floats <= 1e6 * limits.memory and steps <= 0.9 * limits.steps


class Posed:
    """The shared unknowns are the upper triangles of the Gram matrices and then the scalars, in the solver's units."""

    def __init__(self, solution: Solution, subclasses: Mapping[int, Subclass], limits: Limits) -> None:
        """`solution` gives the model, the units, and the size of the data."""
        model = solution.tensors.model
        assert solution.candidate is not None, "only a solution with a value has members"
        self.model, self.subclasses, self.limits = model, subclasses, limits
        self.scaling, self.sizes = solution.scaling, [len(basis) for basis in model.bases]
        self.starts = np.cumsum([0, *(size * (size + 1) // 2 for size in self.sizes)])
        self.tensors = self._tensors(member_model(model, subclasses))
        rows = all_rows(self.tensors)
        matrix, constants = self._written(self.tensors, rows)
        self.unit = solution.scaling.sources[0] * (1 if solution.quality.absolute else abs(solution.quality.bound))
        """Of the objective."""
        self.bound = float(solution.quality.bound * solution.scaling.sources[0] / self.unit)
        self.offset = constants[0] / self.unit
        objective = matrix[[0]].toarray()[0] / self.unit
        norms = abs(matrix).max(axis=1).toarray().ravel() if matrix.shape[1] else np.zeros(rows.size)
        kept = 1 + np.flatnonzero(norms[1:])
        self.rows = rows.taken(kept)
        self.matrix = sparse.csr_array(sparse.diags_array(1 / norms[kept]) @ matrix[kept])
        self.constants = constants[kept] / norms[kept]
        self.equality = self.tensors.equality[self.rows.source]
        parts = [self._common(solution)]
        self.groups = [(index, group) for index, subclass in subclasses.items() for group in subclass.groups]
        """The part after the first that each has."""
        self.units: dict[int, float] = {}
        """For each function, that of its bonuses."""
        for index, subclass in subclasses.items():
            parts += self._bonuses(index, subclass) if subclass.groups else []
        equations = self.matrix[np.flatnonzero(self.equality)].toarray()
        self.program = Program(objective, parts, equations, self.constants[self.equality])

    def grams(self, shared: Floats) -> list[Floats]:
        return [shared[start + triangle(size)[2]] for start, size in zip(self.starts, self.sizes)]

    def scalars(self, shared: Floats) -> Floats:
        return shared[self.starts[-1] :]

    def point(self, shared: Floats) -> Point:
        """With orthogonal columns, the longest first. Dropping a short one harms no bonus."""
        size = self.tensors.table.shape[2]
        factor = np.zeros((len(self.sizes), size, size))
        for own, gram in zip(factor, self.grams(shared)):
            squares, axes = np.linalg.eigh(gram)
            own[: len(gram), : len(gram)] = (axes * np.sqrt(np.where(squares > _NO_LENGTH, squares, 0)))[:, ::-1]
        return Point(factor, self.scalars(shared))

    def _tensors(self, model: Model) -> Tensors:
        """Rows keep the units of the spec."""
        tensors = compile_model(model, self.limits)
        return Scaling(self.scaling.axes, self.scaling.values, np.ones(len(tensors.constants))).apply(tensors)

    def _written(self, tensors: Tensors, rows: Rows) -> tuple[Any, Floats]:
        full, columns = written(tensors, rows), []
        for gram, size in zip(full.grams, self.sizes):
            places = triangle(size)[2].ravel()
            shape = size * size, size * (size + 1) // 2
            columns.append(gram @ sparse.csr_array((np.ones(size * size), (np.arange(size * size), places)), shape))
        matrix = sparse.csr_array(sparse.hstack([*columns, sparse.csr_array(full.scalars)]))
        matrix.eliminate_zeros()
        return matrix, full.constants

    def _common(self, solution: Solution) -> list[Cones]:
        assert solution.candidate is not None, "only a solution with a value has members"
        count, factor = self.matrix.shape[1], solution.candidate.factor
        unknowns = sparse.eye_array(count, format="csr")
        diagonal = np.concatenate([gram.diagonal() for gram in self.grams(np.arange(count))])
        lengths = np.concatenate([(factor[block, :size] ** 2).sum(1) for block, size in enumerate(self.sizes)])
        scalars, reach = unknowns[self.starts[-1] :], np.abs(solution.candidate.scalars).max(initial=0)
        plain = np.flatnonzero(~self.equality)
        rows = sparse.vstack([self.matrix[plain], -unknowns[diagonal], scalars, -scalars], format="csr")
        room = _ROOM * (1 + np.concatenate([lengths, np.full(2 * scalars.shape[0], reach)]))
        maps = [(1, rows, np.concatenate([self.constants[plain], room]))]
        for start, end, size in zip(self.starts, self.starts[1:], self.sizes):
            maps += [(size, unknowns[start:end], np.zeros(end - start))] if size else []
        return [Cones(size, shared, sparse.csr_array((len(c), 0)), c) for size, shared, c in maps]

    def _bonuses(self, index: int, subclass: Subclass) -> list[list[Cones]]:
        samples, curvature = self.model.oracles[index].samples, subclass.curvature
        count, x, y = len(samples), Place.slot(0), Place.slot(1)
        with ball_precision():
            forms = [curvature.gap(x, y), *(curvature.change(block, x, y) for block in curvature.curved)]
        families = tuple(pair_family(self.model, index, "helper", form) for form in forms)
        tensors = self._tensors(self.model._replace(families=families, constraints=()))
        unit = self.units[index] = float(self.scaling.values[samples[0].value])
        gap, *changes = (grid.source for grid in tensors.grids)
        gaps = self._written(tensors, Rows.of(gap, divmod(np.arange(count**2), count)))[0] / unit
        demands = [
            centering(count) @ self._written(tensors, Rows.of(c, triangle(count)[:2]))[0] / unit for c in changes
        ]
        bases = {degree: Basis(count, degree) for degree in {group.degree for group in subclass.groups}}
        concavities = {degree: concavity_cones(basis, demands) for degree, basis in bases.items()}
        parts = []
        for points, degree in subclass.groups:
            pairs = [(at, other) for at, other in itertools.product(points, range(count)) if at != other]
            own_gaps = gaps[[at * count + other for at, other in pairs]]
            parts.append([Cones(1, own_gaps, -bases[degree].rises(pairs), np.zeros(len(pairs))), concavities[degree]])
        return parts


def concavity_cones(basis: Basis, demands: Sequence[Any]) -> Cones:
    """`demands` maps the shared unknowns to an upper triangle, for each block."""
    offers = basis.concavities()
    copies = np.ones((offers.shape[0] // demands[0].shape[0], 1))
    shared = sparse.vstack([sparse.kron(copies, -demand, format="csr") for demand in demands], format="csr")
    return Cones(
        basis.count - 1, shared, sparse.vstack([offers] * len(demands), format="csr"), np.zeros(shared.shape[0])
    )
