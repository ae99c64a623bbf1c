"""Linear matrix inequalities, solved for `path_following`, with answers that lie strictly inside them.

The main method approaches its rows from outside, and would take an equation for each entry of each matrix. Here
matrices of one size are handled as one array, and unknowns that only one part has are eliminated part by part.
The direction is HKM, after Helmberg, Rendl, Vanderbei and Wolkowicz; Kojima, Shindoh and Hara; and Monteiro.
"""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from pepc.backends.path_following import Lengths, NewtonSystem, Strategy, path_from
from pepc.clock import Deadline
from pepc.tensors.tensor_types import Floats, Integers

UNTHREADED = 100
"""For `tuned_for`: the many small products here only lose from threads."""
_STRATEGY = Strategy(
    most_steps=80,
    centring=lambda gap_left, length: max(gap_left, 0.1) ** 2,
    predictor_to_boundary=0.9,
    to_boundary=(0.9, 0.9),
    is_short=lambda lengths: max(lengths) <= 1e-5,
    most_short_steps=0,
    centrality_correctors=3,
)
_NEARLY_INSIDE = 1e-4
_REGULARIZATIONS = (1e-15, 1e-13, 1e-11, 1e-8)
_DENSE_FROM_SIZE = 8
_DENSE_WORK = 2e7


class Cones(NamedTuple):
    """Symmetric matrices of one size that must be semidefinite. Those of size 1 are plain inequalities."""

    size: int
    shared: Any
    own: Any
    """Sparse maps from the shared unknowns, and from those of its part, to the upper triangles, one after the other."""
    constants: Floats


class Program(NamedTuple):
    """Maximize `objective @ shared`, where `equations @ shared + offsets` is zero."""

    objective: Floats
    parts: Sequence[Sequence[Cones]]
    equations: Floats
    offsets: Floats


class Unknowns(NamedTuple):
    shared: Floats
    own: list[Floats]

    def moved(self, step: "Unknowns", length: float) -> "Unknowns":
        return Unknowns(self.shared + length * step.shared, [a + length * b for a, b in zip(self.own, step.own)])


class Answer(NamedTuple):
    unknowns: Unknowns
    inside: bool
    """Whether all matrices are definite, as far as floats can tell."""
    weights: list[list[Floats]]
    """The dual matrices, by part and cones."""


@functools.cache
def triangle(size: int) -> tuple[Integers, Integers, Integers]:
    """The rows and columns of an upper triangle, and the place in it of each entry of the matrix."""
    rows, columns = np.triu_indices(size)
    places = np.zeros((size, size), np.intp)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return rows, columns, places


def matrices(program: Program, at: Unknowns, constant: float = 1) -> list[Floats]:
    """One stack for each `Cones` of each part."""
    found = []
    for part, own in zip(program.parts, at.own):
        for cones in part:
            rows, _, places = triangle(cones.size)
            flat = cones.shared @ at.shared + cones.own @ own + constant * cones.constants
            found.append(flat.reshape(-1, len(rows))[:, places])
    return found


def is_inside(program: Program, at: Unknowns) -> bool:
    try:
        return all(np.isfinite(np.linalg.cholesky(stack)).all() for stack in matrices(program, at))
    except np.linalg.LinAlgError:
        return False


def solved(program: Program, gap: float, deadline: Deadline | None = None, margin: float = 0) -> Answer:
    """The last iterate inside, or else the last. It stops at this duality gap, or at the deadline.

    Residuals may shrink no faster than slacks. Aiming at eigenvalues above `margin` still gets inside.
    """
    narrowed = program._replace(parts=[[_narrowed(cones, margin) for cones in part] for part in program.parts])
    linearized = functools.partial(_HKM, narrowed, list(map(_compact, narrowed.parts)))
    start = point = _start(narrowed)
    last_inside = None
    with np.errstate(all="ignore"):
        for point in path_from(start, linearized, _STRATEGY):
            if point.infeasibility < _NEARLY_INSIDE and is_inside(program, point.at):
                last_inside = point
            # Until a point lies inside, a smaller gap may still bring one.
            goal = gap if last_inside else gap / 1000
            has_converged = point.gap < goal and point.dual_infeasibility < gap
            if has_converged or (deadline and deadline.has_passed()):
                break
    best = last_inside or point
    weights = iter(best.weights)
    return Answer(best.at, last_inside is not None, [[next(weights) for _ in part] for part in program.parts])


def _narrowed(cones: Cones, margin: float) -> Cones:
    rows, columns, _ = triangle(cones.size)
    return cones._replace(constants=cones.constants - margin * np.resize(rows == columns, len(cones.constants)))


class _Compact(NamedTuple):
    """A part, on the shared unknowns that it touches. Small maps are dense."""

    touched: Integers
    cones: list[Cones]


def _compact(part: Sequence[Cones]) -> _Compact:
    touched, found = np.unique(np.concatenate([cones.shared.indices for cones in part])), []
    for cones in part:
        shared, own = cones.shared[:, touched], cones.own
        if shared.shape[0] * (shared.shape[1] + own.shape[1]) ** 2 <= _DENSE_WORK:
            shared, own = shared.toarray(), own.toarray()
        found.append(cones._replace(shared=shared, own=own))
    return _Compact(touched, found)


class _Point(NamedTuple):
    at: Unknowns
    slacks: list[Floats]
    weights: list[Floats]
    infeasibility: float = 1.0
    dual_infeasibility: float = 1.0
    """These two are the shares that are left of the residuals at the start."""

    @property
    def gap(self) -> float:
        return _inner(self.slacks, self.weights)


def _start(program: Program) -> _Point:
    shared = np.linalg.lstsq(program.equations, -program.offsets, rcond=None)[0]
    at = Unknowns(shared, [np.zeros(part[0].own.shape[1]) for part in program.parts])
    slacks = [np.eye(s.shape[1]) * np.maximum(1, np.abs(s).max((1, 2), keepdims=True)) for s in matrices(program, at)]
    return _Point(at, slacks, [np.linalg.inv(slack) for slack in slacks])


class _Direction(NamedTuple):
    targets: list[Floats]
    """For the products of the weights and the slacks."""
    unknowns: Unknowns
    slacks: list[Floats]
    weights: list[Floats]


class _HKM(NewtonSystem[_Point, _Direction]):
    def __init__(self, program: Program, compact: list[_Compact], point: _Point) -> None:
        self.program, self.point = program, point
        self.gap, self.degree = point.gap, sum(slack.shape[0] * slack.shape[1] for slack in point.slacks)
        self.slack_roots = [_inverse_root(slack) for slack in point.slacks]
        self.weight_roots = [_inverse_root(weight) for weight in point.weights]
        self.inverses = [root.mT @ root for root in self.slack_roots]
        self.schur = _SchurComplement(program, compact, point.weights, self.inverses)
        self.residuals = [actual - slack for actual, slack in zip(matrices(program, point.at), point.slacks)]

    def predictor(self) -> _Direction:
        return self._toward([np.zeros(slack.shape) for slack in self.point.slacks])

    def corrector(self, predictor: _Direction, mu: float) -> _Direction:
        return self._toward([mu * np.eye(s.shape[1]) - z @ s for s, z in zip(predictor.slacks, predictor.weights)])

    def recentred(self, direction: _Direction, lengths: Lengths, mu: float) -> _Direction:
        reached, targets = self.moved(direction, lengths), []
        for target, root, slack, weight in zip(direction.targets, self.slack_roots, reached.slacks, reached.weights):
            back = np.linalg.inv(root).mT
            product = back @ weight @ slack @ root.mT
            spectrum, axes = np.linalg.eigh((product + product.mT) / 2)
            changes = np.maximum(np.clip(spectrum, mu / 10, 10 * mu) - spectrum, -10 * mu)
            targets.append(target + root.mT @ (axes * changes[:, None]) @ axes.mT @ back)
        return self._toward(targets)

    def to_boundary(self, direction: _Direction) -> Lengths:
        return Lengths(_longest(self.slack_roots, direction.slacks), _longest(self.weight_roots, direction.weights))

    def gap_after(self, direction: _Direction, lengths: Lengths) -> float:
        return self.moved(direction, lengths).gap

    def moved(self, direction: _Direction, lengths: Lengths) -> _Point:
        point = self.point
        return _Point(
            point.at.moved(direction.unknowns, lengths.primal),
            _moved(point.slacks, direction.slacks, lengths.primal),
            _moved(point.weights, direction.weights, lengths.dual),
            point.infeasibility * (1 - lengths.primal),
            point.dual_infeasibility * (1 - lengths.dual),
        )

    def _toward(self, targets: list[Floats]) -> _Direction:
        def new_weights(changes: list[Floats]) -> list[Floats]:
            return [(t - z @ c) @ s for t, z, c, s in zip(targets, self.point.weights, changes, self.inverses)]

        unknowns = self.schur.solved(new_weights(self.residuals), self.point.at)
        slacks = [change + r for change, r in zip(matrices(self.program, unknowns, 0), self.residuals)]
        weights = [(new + new.mT) / 2 - old for new, old in zip(new_weights(slacks), self.point.weights)]
        return _Direction(targets, unknowns, slacks, weights)


def _inner(first: list[Floats], second: list[Floats]) -> float:
    return float(sum(np.vdot(a, b) for a, b in zip(first, second)))


def _moved(stacks: list[Floats], changes: list[Floats], length: float) -> list[Floats]:
    return [stack + length * change for stack, change in zip(stacks, changes)]


def _inverse_root(stack: Floats) -> Floats:
    return np.linalg.inv(np.linalg.cholesky(stack))


def _longest(roots: list[Floats], changes: list[Floats]) -> float:
    least = min(np.linalg.eigvalsh(root @ change @ root.mT).min(initial=0) for root, change in zip(roots, changes))
    if not np.isfinite(least):
        raise np.linalg.LinAlgError("the step is not finite")
    return float(-1 / least) if least < 0 else np.inf


class _Factor:
    """Of a matrix that is definite but for rounding. A sparse one with a narrow band is factored as such."""

    def __init__(self, matrix: Any) -> None:
        self.size, self.is_banded = matrix.shape[0], False
        if sparse.issparse(matrix):
            lower = sparse.tril(matrix, format="coo")
            width = int((lower.row - lower.col).max(initial=0)) + 1
            self.is_banded = 3 * width < self.size
            if self.is_banded:
                matrix = np.zeros((width, self.size), order="F")
                matrix[lower.row - lower.col, lower.col] = lower.data
            else:
                matrix = matrix.toarray()
        diagonal = (0, slice(None)) if self.is_banded else np.diag_indices(self.size)
        factored = linalg.cholesky_banded if self.is_banded else linalg.cholesky
        for share in _REGULARIZATIONS if self.size else ():
            matrix[diagonal] += share * matrix[diagonal] + 1e-30
            try:
                self.root = factored(matrix, lower=True, check_finite=False)
                return
            except np.linalg.LinAlgError:
                if share == _REGULARIZATIONS[-1]:
                    raise

    def solved(self, right: Floats) -> Floats:
        solve = linalg.cho_solve_banded if self.is_banded else linalg.cho_solve
        return solve((self.root, True), right, check_finite=False) if self.size else right


class _SchurComplement:
    def __init__(
        self, program: Program, compact: list[_Compact], weights: list[Floats], inverses: list[Floats]
    ) -> None:
        self.program, pairs = program, zip(weights, inverses)
        count = len(program.objective)
        schur = np.zeros((count, count))
        self.eliminations: list[tuple[_Factor, Integers, Floats]] = []
        for touched, part in compact:
            terms = [_schur_terms(cones, *next(pairs)) for cones in part]
            own, mixed, shared = map(_total, zip(*terms))
            factor = _Factor(own)
            response = factor.solved(mixed)
            schur[np.ix_(touched, touched)] += shared - mixed.T @ response
            self.eliminations.append((factor, touched, response))
        # Adding the equations makes the matrix definite along them, and changes no solution.
        equations = program.equations
        self.stiffness = np.median(schur.diagonal()) if len(equations) else 0.0
        self.shared = _Factor(schur + self.stiffness * equations.T @ equations)
        self.across = self.shared.solved(equations.T)
        self.multipliers = _Factor(equations @ self.across)

    def solved(self, pulls: list[Floats], at: Unknowns) -> Unknowns:
        program, stacks, owns = self.program, iter(pulls), []
        right = program.objective.copy()
        for part, (factor, touched, response) in zip(program.parts, self.eliminations):
            flats = [_flat(next(stacks)) for _ in part]
            own = sum(cones.own.T @ flat for cones, flat in zip(part, flats))
            right += sum(cones.shared.T @ flat for cones, flat in zip(part, flats))
            right[touched] -= response.T @ own
            owns.append(factor.solved(np.asarray(own)))
        missing = -(program.equations @ at.shared + program.offsets)
        shared = self.shared.solved(right + self.stiffness * program.equations.T @ missing)
        for _ in range(2):
            shared += self.across @ self.multipliers.solved(missing - program.equations @ shared)
        return Unknowns(shared, [own - r @ shared[touched] for own, (_, touched, r) in zip(owns, self.eliminations)])


def _total(terms: Sequence[Any]) -> Any:
    """Sparse if any term is."""
    is_sparse = any(map(sparse.issparse, terms))
    return functools.reduce(lambda a, b: a + b, map(sparse.csr_array, terms) if is_sparse else terms)


def _flat(stack: Floats) -> Floats:
    """The adjoint of filling matrices from their upper triangles."""
    rows, columns, _ = triangle(stack.shape[1])
    return ((stack + stack.mT)[:, rows, columns] * np.where(rows == columns, 0.5, 1)).ravel()


def _schur_terms(cones: Cones, weights: Floats, inverses: Floats) -> tuple[Any, Floats, Floats]:
    """Among the own unknowns, between those and the shared ones, and among the shared ones."""
    rows, columns, _ = triangle(cones.size)
    kernels = np.zeros((len(weights), len(rows), len(rows)))
    for first, second in ((weights, inverses), (inverses, weights)):
        left, right = first[:, rows], second[:, columns]
        kernels += left[:, :, rows] * right[:, :, columns] + left[:, :, columns] * right[:, :, rows]
    shares = np.where(rows == columns, 0.5, 1)
    kernels *= shares[:, None] * shares
    own, shared = cones.own, cones.shared
    if not sparse.issparse(own):
        of_own, of_shared = (
            (kernels @ m.reshape(len(kernels), len(rows), m.shape[1])).reshape(m.shape) for m in (own, shared)
        )
        return own.T @ of_own, own.T @ of_shared, shared.T @ of_shared
    if cones.size >= _DENSE_FROM_SIZE and own.shape[1] <= 2 * len(rows):
        pieces = [slice(i * len(rows), (i + 1) * len(rows)) for i in range(len(kernels))]
        of_own, of_shared = (
            np.vstack([k @ side[piece] for k, piece in zip(kernels, pieces)]) for side in (own, shared)
        )
        return own.T @ of_own, own.T @ of_shared, shared.T @ of_shared
    steps = np.arange(len(kernels) + 1)
    kernel = sparse.bsr_array((kernels, steps[:-1], steps), shape=(own.shape[0],) * 2).tocsr()
    images = kernel @ shared
    return own.T @ (kernel @ own), (own.T @ images).toarray(), (shared.T @ images).toarray()
