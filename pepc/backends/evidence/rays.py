"""The search for a feasible point and a ray in fractions. Only `primal.py` vouches for what it finds."""

import functools
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction

import numpy as np

from pepc.backends.evidence.primal import SCALAR, Data, Direction, Face, Key, Signs, is_bent_ray, is_feasible, is_ray
from pepc.backends.evidence.rationalizing import simplest, simplest_direction
from pepc.backends.solution import Candidate
from pepc.backends.solving import Solution
from pepc.checker.identity import weighted_sum
from pepc.ir.linear_systems import projected
from pepc.ir.model import START, Row
from pepc.ir.numbers import Number, Rational, accumulate, by_monomial
from pepc.tensors.assembly import Assembled
from pepc.tensors.linear_algebra import reduced_echelon
from pepc.tensors.tensor_types import Floats, Rows

_MOST_ENTRIES = 2_000_000
_MOST_STARTS = 6
# Below these shares of the largest, an eigenvalue or a slack is read as zero.
_NEGLIGIBLE = (1e-12, 1e-8, 1e-5)


class Search:
    """Call it under `ball_precision`. A ray that it finds comes back in scaled floats, to explain the status with."""

    def __init__(self, solution: Solution, pause: Callable[[], None]) -> None:
        """`pause` is called now and then, and may raise to end the work."""
        self.pause = pause
        self.tensors, self.scaling, self.model = solution.tensors, solution.scaling, solution.tensors.model
        grids = (Rows.of(grid.source, np.nonzero(grid.allowed)) for grid in self.tensors.grids)
        self.listed = Rows.joined([self.tensors.single_rows(), *grids])
        self.rows = self.tensors.origins(self.listed)[1:]

    @functools.cached_property
    def zero_is_feasible(self) -> bool:
        return is_feasible(Data(self._face([[] for _ in self.model.bases]), {}, 1), self.rows)

    def point_near(self, candidate: Candidate) -> Data | None:
        return next((point for point in self._readings(candidate, 1) if is_feasible(point, self.rows)), None)

    def ray_near(self, candidate: Candidate) -> bool:
        return any(is_ray(ray, self.rows) for ray in self._readings(candidate, 0))

    def ray_at(self, entries: Mapping[Key, Rational], tight: Sequence[Row]) -> bool:
        """Near entries that have many digits, where it is known which rows and which basis vectors vanish."""
        bases = enumerate(self.model.bases)
        face = self._face([[{i: 1} if (b, i, i) in entries else {} for i in range(len(s))] for b, s in bases])
        found = _projected(entries, [(face.coefficients(row)[0], 0) for row in tight])
        return found is not None and is_ray(Data(face, found, 0), self.rows)

    def plain_ray(self) -> Candidate | None:
        """Starting points that move away, or a constant added to a function. No term is too small to show here."""
        for block, far in self._far_directions():
            if is_ray(Data(self._line(block, far), {(block, 0, 0): 1}, 0), self.rows):
                return self._shown(block, far, {})
        face = self._face([[] for _ in self.model.bases])
        levels = [{s.value for s in oracle.samples if s.value is not None} for oracle in self.model.oracles]
        levels += [{ref.item} for ref, _ in self.model.objective.values if not any(ref.item in v for v in levels)]
        for shift in ({(SCALAR, i, 0): step for i in level} for level in levels for step in (1, -1)):
            if is_ray(Data(face, shift, 0), self.rows):
                return self._shown(0, {}, shift)
        return None

    def harmless_directions(self, hint: Candidate | None) -> Iterator[tuple[int, Direction]]:
        """Those along which neither a row nor the objective falls."""
        for block, far in itertools.chain(self._far_directions(), self._longest_directions(hint) if hint else ()):
            outer = Signs(Data(self._line(block, far), {(block, 0, 0): 1}, 0))
            if outer.objective() >= 0 and outer.hold(self.rows):
                yield block, far

    def bent_ray(self, point: Data, block: int, far: Direction) -> Candidate | None:
        """Growth like a root of the Gram matrix, as on a linear function far from its start. See `is_bent_ray`."""
        outer = Signs(Data(self._line(block, far), {(block, 0, 0): 1}, 0))
        bend = self._bend(point.face, block, far, [row for row in self.rows if outer.of(row) == 0])
        return self._shown(block, far, {}) if bend and is_bent_ray(point, block, far, bend, self.rows) else None

    def _face(self, directions: Sequence[Sequence[Direction]]) -> Face:
        return Face(self.model, directions, self.pause)

    def _line(self, block: int, far: Direction) -> Face:
        return self._face([[far] if b == block else [] for b in range(len(self.model.bases))])

    def _far_directions(self) -> Iterator[tuple[int, Direction]]:
        for block, basis in enumerate(self.model.bases[: self.model.blocks]):
            starts = [i for i, axis in enumerate(basis) if axis.group == START]
            for start in starts[:_MOST_STARTS]:
                yield block, {start: 1}
            if len(starts) > 1:
                yield block, dict.fromkeys(starts, 1)

    def _longest_directions(self, ray: Candidate) -> Iterator[tuple[int, Direction]]:
        for block, size in enumerate(self.tensors.sizes[: self.model.blocks]):
            gram = ray.factor[block, :size] @ ray.factor[block, :size].T
            if (largest := gram.max(initial=0)) > 0:
                yield from ((block, far) for far in self._range(block, gram, 1e-3 * largest, largest)[0][:_MOST_STARTS])

    def _shown(self, block: int, far: Direction, shift: Mapping[Key, Rational]) -> Candidate:
        blocks, _, size = self.tensors.table.shape
        factor, scalars = np.zeros((blocks, size, size)), np.zeros(len(self.model.scalars))
        factor[block, list(far), 0] = np.array(list(far.values()), float) / self.scaling.axes[block, list(far)]
        scalars[[index for _, index, _ in shift]] = list(shift.values())
        rows = self.tensors.single_rows()
        return Candidate("ray", rows, np.zeros(rows.size), factor, scalars)

    def _bend(self, face: Face, block: int, far: Direction, rows: Sequence[Row]) -> dict[Key, Rational] | None:
        """A linear program. Each row is brought to size 1 after the terms that vanish here have left it."""
        from scipy import optimize

        size, count = face.sizes[block], len(self.model.scalars)
        if len(rows) * (size + count) > _MOST_ENTRIES:
            return None
        crossings = _Crossings(self._line(block, far), face, block)
        keys = [(block, i, i) for i in range(size)] + [(SCALAR, i, 0) for i in range(count)]
        axes = self.scaling.axes[block]
        lengths = [min(axes[i] / abs(float(c)) for i, c in d.items()) for d in (far, *face.directions[block])]
        units = np.concatenate([np.multiply(lengths[1:], lengths[0]), self.scaling.values])
        forms = [crossings.of(row) for row in (None, *rows)]
        matrix = np.array([[float(form.get(key, 0)) for key in keys] for form in forms]) * units
        matrix /= np.maximum(np.abs(matrix).max(1, keepdims=True), 1e-300)
        equal = np.array([self.model.source(row).equality for row in rows], bool)
        limits = np.vstack([-matrix[1:], matrix[1:][equal]])
        found = optimize.linprog(-matrix[0], limits, np.zeros(len(limits)), bounds=(-1, 1))
        if found.status or -found.fun < 1e-7:
            return None
        guess = {key: Fraction(simplest(x, 1e-9)) * Fraction(unit) for key, x, unit in zip(keys, found.x, units)}
        tight = [(form, 0) for form, slack in zip(forms[1:], matrix[1:] @ found.x) if abs(slack) < 1e-8]
        return _projected(guess, tight)

    def _readings(self, candidate: Candidate, constant: int) -> Iterator[Data]:
        """Guesses at the face on which the candidate lies, each with fractions near it on that face."""
        tensors = self.tensors
        if not (np.isfinite(candidate.factor).all() and np.isfinite(candidate.scalars).all()):
            return
        assembled = Assembled(tensors, self.listed)
        slacks = assembled.values(tensors.table @ candidate.factor, candidate.scalars)
        slacks = (slacks - (1 - constant) * assembled.constants)[1:]
        grams = [factor[:size] @ factor[:size].T for factor, size in zip(candidate.factor, tensors.sizes)]
        largest = max(constant, np.abs(candidate.scalars).max(initial=0), *(g.max(initial=0) for g in grams))
        seen = []
        for negligible in (share * largest for share in _NEGLIGIBLE):
            ranges = [self._range(block, gram, negligible, largest) for block, gram in enumerate(grams)]
            tight = np.flatnonzero((slacks <= negligible) | assembled.equality[1:]).tolist()
            unknowns = sum(len(pivots) ** 2 // 2 for _, pivots in ranges) + len(candidate.scalars)
            if (ranges, tight) in seen or len(tight) * unknowns > _MOST_ENTRIES:
                continue
            seen.append((ranges, tight))
            face = self._face([directions for directions, _ in ranges])
            guess = self._rounded(candidate.scalars, grams, [pivots for _, pivots in ranges], largest)
            equations = [face.coefficients(self.rows[place]) for place in tight]
            entries = _projected(guess, [(form, value * constant) for form, value in equations])
            if entries is not None:
                yield Data(face, entries, constant)

    def _rounded(
        self, scalars: Floats, grams: Sequence[Floats], pivots: Sequence[Sequence[int]], largest: float
    ) -> dict[Key, Fraction]:
        """The scalars, and the Gram matrices on their pivots, in the spec's units."""
        entries = {
            (SCALAR, i, 0): _short(x, largest) * Fraction(self.tensors.value_scale[i]) for i, x in enumerate(scalars)
        }
        for block, (gram, own) in enumerate(zip(grams, pivots)):
            units = [Fraction(unit) for unit in self.scaling.axes[block, own]]
            for j, q in enumerate(own):
                for i, p in enumerate(own[: j + 1]):
                    entries[block, i, j] = _short(gram[p, q], largest) * units[i] * units[j]
        return entries

    def _range(self, block: int, gram: Floats, negligible: float, largest: float) -> tuple[list[Direction], list[int]]:
        """Directions in simple fractions that span the matrix, each with a 1 at its pivot."""
        eigenvalues, vectors = np.linalg.eigh(gram)
        if (eigenvalues > negligible).all():
            return [{i: 1} for i in range(len(gram))], list(range(len(gram)))
        basis, pivots = reduced_echelon(vectors[:, eigenvalues > negligible].T)
        units, noise = self.scaling.axes[block], (negligible / largest) ** 0.5
        return [{**simplest_direction(row, units / units[p], noise)} for row, p in zip(basis, pivots)], pivots


class _Crossings:
    """The rows on the matrices far a' + a far', as forms in a and the scalars."""

    def __init__(self, line: Face, whole: Face, block: int) -> None:
        self.model, self.block, self.pause = whole.model, block, whole.zeros.pause
        self.lengths, self.table = [vector.get(0, 0) for vector in line.tables[block]], whole.tables[block]

    def of(self, row: Row | None) -> dict[Key, Number]:
        total = weighted_sum(self.model, {} if row is None else {row: 1}, row is None, self.pause)
        found: dict[Key, Number] = {(SCALAR, index, 0): c for index, c in total.values.items()}
        shares: dict[int, Number] = {}
        for (left, right), coefficient in total.products[self.block].items():
            accumulate(shares, left, coefficient * self.lengths[right])
            accumulate(shares, right, coefficient * self.lengths[left])
        for vector, share in shares.items():
            for i, coefficient in self.table[vector].items():
                accumulate(found, (self.block, i, i), share * coefficient)
        return found


def _short(value: float, largest: float) -> Fraction:
    unit = Fraction(2) ** (int(np.frexp(largest)[1]) - 56)
    return round(Fraction(value) / unit) * unit


def _projected(
    guess: Mapping[Key, Rational], equations: Sequence[tuple[Mapping[Key, Number], Number]]
) -> dict[Key, Rational] | None:
    """The guess, with a few entries changed so that each form and its constant add up to 0.

    Entries are rational, so an irrational coefficient gives one equation for each of its monomials.
    """
    lines: dict[object, dict[Key | None, Rational]] = {}
    for number, (form, constant) in enumerate(equations):
        terms: list[tuple[Key | None, Number]] = [*form.items(), (None, constant)]
        for key, value in terms:
            for monomial, c in by_monomial(value).items():
                if c:
                    lines.setdefault((number, monomial), {})[key] = c
    # Scalars come first: a change of them cannot spoil a Gram matrix.
    keys = sorted({key for line in lines.values() for key in line if key is not None})
    is_affordable = len(lines) * len(keys) <= _MOST_ENTRIES
    return projected(guess, list(lines.values()), keys if is_affordable else [])
