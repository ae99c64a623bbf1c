"""The same problem in another basis, and with combinations of the samples in its bilinear families.

Both changes are computed with many digits, and only the result is rounded. So vectors that floats cannot tell from
dependent ones, such as x, A x, A A x and so on, give a problem that floats can solve.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import flint
import numpy as np

from pepc.backends.evidence.balls import as_balls, as_floats
from pepc.checker.identity import coordinates
from pepc.ir.algebra.orthant import to_flint, to_fraction
from pepc.ir.model import FIXED, Combination, Family, Form, Model, Ref, Row, Sample, vector_index
from pepc.ir.numbers import Number, accumulate, ball
from pepc.ir.vectors import ZERO, Vector
from pepc.tensors.pairings import Pairing
from pepc.tensors.tensor_types import Floats, Tensors

BITS = 640
_DEPENDENT = 2.0**-480
"""A vector of whose square so little is left beside the earlier ones counts as their combination."""
_UNIT = 2**10
"""The length of a combination of samples. Its coefficients can then be rounded to integers."""


class _Span(NamedTuple):
    """The samples in one slot of a pairing, or in both."""

    oracle: int
    sides: list[Combination]
    start: Any
    """The combinations of samples that count, as an integer matrix."""
    tables: list[list[Any]]
    """For each side and block, the vectors of those combinations."""


class Recombined:
    """Needs `ball_precision(BITS)`."""

    def __init__(self, tensors: Tensors, units: Floats, paired: Sequence[Pairing]) -> None:
        """At first, the basis vectors have the lengths `units`."""
        self.tensors, self.model, self.paired = tensors, tensors.model, paired
        self.replaced = {p.family for p in paired} | {p.diagonal[0] for p in paired if p.diagonal}
        self.whole = [_sparse(table, size) for table, size in zip(coordinates(self.model), tensors.sizes)]
        self.used = sorted(self._vectors_of_other_rows())
        chosen = _sparse([{index: 1} for index in self.used], len(self.model.vectors))
        self.tables = [chosen * table for table in self.whole]
        self.slots: list[tuple[int, int]] = []
        """For each pairing, the span of each slot."""
        self.spans: list[_Span] = []
        for pairing in paired:
            lefts, rights = ([getattr(p, side) for p in pairing.products] for side in ("left", "right"))
            sides = [lefts + rights] if pairing.mirror else [lefts, rights]
            self.slots.append((len(self.spans), len(self.spans) + len(sides) - 1))
            self.spans += [self._span(oracle, list(dict.fromkeys(own))) for oracle, own in zip(pairing.oracles, sides)]
        firsts = self._keep_only_differences_if_enough()
        self.bases = [
            _basis(self._stacked(block, self.spans), self._stacked(block, firsts, others=False), units[block])
            for block in range(len(self.whole))
        ]
        self.mixes: list[Any] = []
        """For each span, the combinations of its `start` that the new model has as samples."""

    @property
    def is_usable(self) -> bool:
        return any(basis.ncols() for basis in self.bases) and all(span.start.nrows() for span in self.spans)

    def _vectors_of_other_rows(self) -> set[int]:
        model = self.model
        forms = [(form, ()) for form in (model.objective, *(row.form for row in model.constraints))]
        others = (family for index, family in enumerate(model.families) if index not in self.replaced)
        used = set()
        for form, oracles in [*forms, *((form, family.oracles) for family in others for form in family.forms)]:
            for (slot, item), _ in itertools.chain.from_iterable(p.left + p.right for p in form.products):
                used |= {item} if slot == FIXED else {s.vectors[item] for s in model.oracles[oracles[slot]].samples}
        return used

    def _span(self, oracle: int, sides: list[Combination]) -> _Span:
        samples, tables = self.model.oracles[oracle].samples, []
        for side in sides:
            lines: list[dict[int, Number]] = [{} for _ in samples]
            for (line, sample), (ref, coefficient) in itertools.product(zip(lines, samples), side):
                accumulate(line, vector_index(ref, [sample]), coefficient)
            chosen = _sparse(lines, len(self.model.vectors))
            tables.append([chosen * table for table in self.whole])
        return _Span(oracle, sides, _integers(np.eye(len(samples), dtype=int)), tables)

    def _stacked(self, block: int, spans: Sequence[_Span], others: bool = True) -> Any:
        """The products of the columns of all vectors of a block."""
        tables = [self.tables[block]] if others else []
        tables += [side[block] for span in spans for side in span.tables]
        size = self.whole[block].ncols()
        return sum((table.transpose() * table for table in tables), flint.arb_mat(size, size)).mid()

    def _keep_only_differences_if_enough(self) -> list[_Span]:
        """If the first samples can be zero with no change to their differences from the others, or to another row.

        Nothing then bounds them, as for the solution of a linear system, and their weights must vanish exactly.
        Gives those that are now taken to be zero.
        """
        counts = [span.start.nrows() for span in self.spans]
        firsts = [_taken(span, np.eye(1, n, dtype=int)) for span, n in zip(self.spans, counts)]
        rests = [
            _taken(span, (np.eye(n, dtype=int) - np.eye(1, n, dtype=int))[1:]) for span, n in zip(self.spans, counts)
        ]
        for block in range(len(self.whole)):
            first, rest = self._stacked(block, firsts, others=False), self._stacked(block, rests)
            if _rank(first) + _rank(rest) > _rank(first + rest):
                return []
        self.spans = rests
        return firsts

    def stretch(self, factors: Sequence[Floats]) -> None:
        """The Gram matrices with these factors become identities."""
        self.bases = [(basis * as_balls(factor)).mid() for basis, factor in zip(self.bases, factors)]

    def new_model(self) -> Model:
        """Its numbers are rounded, so nothing that is proven for it counts."""
        model, vectors = self.model, [ZERO] * len(self.model.vectors)
        for index, vector in zip(self.used, _vectors([table * basis for table, basis in zip(self.tables, self.bases)])):
            vectors[index] = vector
        oracles, self.mixes = list(model.oracles), []
        for span in self.spans:
            tables = [[table * basis for table, basis in zip(side, self.bases)] for side in span.tables]
            self.mixes.append(_orthogonal_mix([side[: model.blocks] for side in tables]))
            mix, first = flint.arb_mat(self.mixes[-1]) / _UNIT, len(vectors)
            for side in tables:
                vectors += _vectors([mix * table for table in side])
            oracle, count = model.oracles[span.oracle], mix.nrows()
            # Every sample has at least a point and an image.
            fields = (tuple(range(first + i, len(vectors), count)) * 2 for i in range(count))
            samples = tuple(Sample(oracle.name, own, None, False) for own in fields)
            oracles.append(oracle._replace(samples=samples))
        families = [f._replace(tuples=()) if i in self.replaced else f for i, f in enumerate(model.families)]
        for pairing, slots in zip(self.paired, self.slots):
            families[pairing.family] = self._family(pairing, slots)
        bases = tuple(
            tuple(axis._replace(unknown=i, group=1) for i, axis in enumerate(axes[: basis.ncols()]))
            for axes, basis in zip(model.bases, self.bases)
        )
        scalars = tuple(scalar._replace(group=i) for i, scalar in enumerate(model.scalars))
        model = model._replace(vectors=tuple(vectors), oracles=tuple(oracles), families=tuple(families))
        return model._replace(bases=bases, scalars=scalars)

    def _family(self, pairing: Pairing, slots: tuple[int, int]) -> Family:
        def side(slot: int, combination: Combination) -> Combination:
            return ((Ref(slot, self.spans[slots[slot]].sides.index(combination)), 1),)

        products = tuple(p._replace(left=side(0, p.left), right=side(1, p.right)) for p in pairing.products)
        pairs = itertools.combinations_with_replacement(range(self.mixes[slots[0]].nrows()), 2)
        return self.model.families[pairing.family]._replace(
            oracles=tuple(len(self.model.oracles) + span for span in slots),
            forms=(Form(0, (), products),),
            symmetric=pairing.mirror < 0,
            tuples=tuple(pairs) if pairing.mirror > 0 else None,
        )

    def old_weights(self, weights: Mapping[Row, Number]) -> dict[Row, Number]:
        """From those of the last new model, exactly. They must be rational on the pairings."""
        found = {row: weight for row, weight in weights.items() if row.family not in self.replaced}
        for pairing, slots in zip(self.paired, self.slots):
            left, right = (flint.fmpq_mat(self.mixes[span] * self.spans[span].start) / _UNIT for span in slots)
            own = flint.fmpq_mat(left.nrows(), right.nrows())
            for row, weight in weights.items():
                if row.family == pairing.family and isinstance(weight, int | Fraction):
                    own[row.at] = to_flint(weight)
            for first, line in enumerate((left.transpose() * own * right).tolist()):
                for second, entry in enumerate(line):
                    row, factor = pairing.row(first, second)
                    accumulate(found, row, to_fraction(entry) * factor)
        return found

    def old_factor(self, factors: Sequence[Floats]) -> Floats:
        """Of the Gram matrices in the model's own basis, from those in the new one."""
        found = np.zeros((len(self.bases), *self.tensors.table.shape[2:] * 2))
        for own, basis, factor in zip(found, self.bases, factors):
            own[: basis.nrows(), : factor.shape[1]] = as_floats(basis * as_balls(factor))
        return found


def _integers(matrix: Any) -> Any:
    return flint.fmpz_mat(*matrix.shape, matrix.ravel().tolist())


def _sparse(lines: Sequence[Mapping[int, Number]], width: int) -> Any:
    matrix = flint.arb_mat(len(lines), width)
    for i, line in enumerate(lines):
        for j, coefficient in line.items():
            matrix[i, j] = ball(coefficient).mid()
    return matrix


def _taken(span: _Span, combinations: Any) -> _Span:
    start = _integers(combinations)
    return span._replace(start=start, tables=[[flint.arb_mat(start) * t for t in side] for side in span.tables])


def _vectors(tables: Sequence[Any]) -> Iterator[Vector]:
    """From their coordinates in each block."""
    for lines in zip(*(as_floats(table).tolist() for table in tables)):
        yield Vector({(i, block): Fraction(c) for block, line in enumerate(lines) for i, c in enumerate(line) if c})


def _cholesky(gram: Any) -> tuple[list[int], Any]:
    """The vectors that are independent of those before, and the lower factor of their products."""
    size, kept = gram.nrows(), list[int]()
    lower = flint.arb_mat(size, size)
    for i in range(size):
        known = flint.arb_mat(size, 1, [lower[i, k] for k in range(size)])
        column = [gram[j, i] - known_part for j, known_part in enumerate((lower * known).entries())]
        if column[i].mid() > gram[i, i].mid() * _DEPENDENT:
            root = column[i].mid().sqrt()
            for j in range(i, size):
                lower[j, len(kept)] = (column[j] / root).mid()
            kept.append(i)
    return kept, flint.arb_mat(len(kept), len(kept), [lower[i, k] for i in kept for k in range(len(kept))])


def _rank(gram: Any) -> int:
    return len(_cholesky(gram)[0])


def _basis(free: Any, zero: Any, units: Floats) -> Any:
    """Just so large that some vectors can take any values that they could before, while others vanish.

    Each set comes as the products of its columns.
    """
    axes, both = np.diag(units[: free.nrows()]), (free + zero).mid()
    needed, moved = (as_balls(axes[:, _cholesky(gram)[0]]) for gram in (free, both))
    if needed.ncols() in (0, moved.ncols()):
        return needed
    system, sides = moved.transpose() * both * moved, moved.transpose() * free * needed
    return (moved * system.mid().solve(sides.mid(), algorithm="approx")).mid()


def _orthogonal_mix(sides: Sequence[Sequence[Any]]) -> Any:
    """Combinations of the samples that span all and are nearly orthogonal, with all sides weighing the same."""
    count = sides[0][0].nrows()
    gram = flint.arb_mat(count, count)
    for side in sides:
        own = sum((table * table.transpose() for table in side), flint.arb_mat(count, count)).mid()
        if own.trace() > 0:
            gram += own / own.trace().mid()
    kept, lower = _cholesky(gram.mid())
    chosen = as_balls(np.eye(count)[kept] * _UNIT)
    entries = lower.solve(chosen, algorithm="approx").entries() if kept else []
    return flint.fmpz_mat(len(kept), count, [(entry + 0.5).mid().floor().unique_fmpz() for entry in entries])
