"""Scalars become forms, whose vectors are references into one table."""

import itertools
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from pepc.ir.model import FIXED, Combination, Form, Product, Ref, expanded
from pepc.ir.numbers import Number, accumulate
from pepc.ir.vanishing import ZeroTest
from pepc.ir.vectors import Basis, Scalar, Vector
from pepc.lowering.oracles import slot_and_field

_ZERO_TEST_WORK = 100_000


class FormWriter:
    def __init__(self, solved: Mapping[Basis, Vector]) -> None:
        self.solved = solved
        self.table: dict[Vector, int] = {}
        self.differences: dict[Vector, Combination] = {}
        self.zeros = ZeroTest(_ZERO_TEST_WORK)

    def index(self, vector: Vector) -> int:
        return self.table.setdefault(vector.substituted(self.solved), len(self.table))

    def share_differences(self, indices: Iterable[int]) -> None:
        """From now on, the difference of two of these vectors takes no place of its own in the table."""
        vectors = list(self.table)
        for a, b in itertools.permutations(dict.fromkeys(indices), 2):
            if (difference := vectors[a] - vectors[b]) not in self.table:
                self.differences.setdefault(difference, ((Ref(FIXED, a), 1), (Ref(FIXED, b), -1)))

    def form(self, scalar: Scalar) -> Form:
        values = tuple((Ref(FIXED, i) if i >= 0 else Ref(-1 - i, 0), c) for i, c in self._plain(scalar.values))
        products = []
        for (left, right), coefficient in self._plain(scalar.substituted(self.solved).products):
            lefts = self._combinations(left)
            rights = lefts if left == right else self._combinations(right)
            alike: dict[tuple[Combination, Combination], list[int]] = {}
            for block in sorted(lefts.keys() & rights.keys()):
                alike.setdefault((lefts[block], rights[block]), []).append(block)
            products += [Product(coefficient, tuple(blocks), *sides) for sides, blocks in alike.items()]
        return Form(self.zeros.simplified(scalar.constant), values, tuple(products))

    def _plain(self, coefficients: Mapping[Any, Number]) -> list[tuple[Any, Number]]:
        """Irrational probabilities add up to 1, which their polynomials do not show."""
        return [(key, plain) for key, c in coefficients.items() if (plain := self.zeros.simplified(c))]

    def _combinations(self, vector: Vector) -> dict[int, Combination]:
        found: dict[int, Combination] = {}
        concrete = {}
        for (unknown, block), coefficient in vector.terms.items():
            if unknown < 0:
                found[block] = (*found.get(block, ()), (Ref(*slot_and_field(unknown)), coefficient))
            else:
                concrete[unknown, block] = coefficient
        if concrete:
            whole = Vector(concrete)
            fixed = self.differences.get(whole) or ((Ref(FIXED, self.index(whole)), 1),)
            found |= {block: (*found.get(block, ()), *fixed) for block in {block for _, block in concrete}}
        return found


def swapped(form: Form, first: int, second: int) -> Form:
    """The form with two slots exchanged."""
    other = {first: second, second: first}

    def moved(combination: Combination) -> Combination:
        return tuple((Ref(other.get(ref.slot, ref.slot), ref.item), c) for ref, c in combination)

    products = tuple(p._replace(left=moved(p.left), right=moved(p.right)) for p in form.products)
    return Form(form.constant, moved(form.values), products)


def is_symmetric(forms: tuple[Form, ...], slots: int, equality: bool) -> bool:
    """Whether exchanging the last two slots gives the same rows."""
    if slots < 2:
        return False
    mirrors = [swapped(form, slots - 2, slots - 1) for form in forms]
    if len(forms) == 3:
        mirrors[:2] = mirrors[1::-1]
    signs = (1, -1) if equality else (1,)
    return any(all(_are_equal(form, mirror, s) for form, mirror in zip(forms, mirrors)) for s in signs)


def _are_equal(form: Form, other: Form, factor: int) -> bool:
    difference: dict[Hashable, Number] = {}
    for side, weight in ((form, 1), (other, -factor)):
        accumulate(difference, None, side.constant * weight)
        for ref, coefficient in side.values:
            accumulate(difference, ref, coefficient * weight)
    if difference:
        return False
    for side, weight in ((form, 1), (other, -factor)):
        for block, left, right, coefficient in expanded(side):
            accumulate(difference, (block, min(left, right), max(left, right)), coefficient * weight)
    return not difference
