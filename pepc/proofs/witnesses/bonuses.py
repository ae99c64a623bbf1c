"""Polynomials on the simplex in Bernstein form, and the linear maps that their conditions need."""

import itertools
import math
from typing import Any

import numpy as np
from scipy import sparse, special

from pepc.backends.lmi import triangle
from pepc.checker.witness.witness_format import mixed_terms
from pepc.tensors.tensor_types import Floats, Integers


def term_count(count: int, degree: int) -> int:
    return math.comb(count + degree - 1, degree) - count


class Basis:
    """The mixed monomials of one degree in `count` shares."""

    def __init__(self, count: int, degree: int) -> None:
        self.count, self.degree = count, degree
        self.places = {term: place for place, term in enumerate(mixed_terms(count, degree))}
        self.terms: Integers = np.array(list(self.places), np.intp).reshape(-1, degree)
        powers = np.zeros((len(self.terms), count))
        np.add.at(powers, (np.arange(len(self.terms))[:, None], self.terms), 1)
        self.multinomials = np.exp(special.gammaln(degree + 1) - special.gammaln(powers + 1).sum(1))

    def _selection(self, terms: list[tuple[int, ...]]) -> Any:
        places = np.array([self.places.get(tuple(sorted(term)), -1) for term in terms], np.intp)
        rows = np.flatnonzero(places >= 0)
        return sparse.csr_array((np.ones(len(rows)), (rows, places[rows])), (len(terms), len(self.places)))

    def rises(self, pairs: list[tuple[int, int]]) -> Any:
        """From the coefficients to the derivative at the first vertex of each pair, toward the second."""
        return self.degree * self._selection([(*[at] * (self.degree - 1), other) for at, other in pairs])

    def concavities(self) -> Any:
        """From the coefficients to the upper triangles of matrices of which minus the Hessian is a mean."""
        rests = list(itertools.combinations_with_replacement(range(self.count), self.degree - 2))
        pairs = list(itertools.combinations_with_replacement(range(self.count), 2))
        entries = self._selection([rest + pair for rest in rests for pair in pairs])
        each = sparse.kron(sparse.eye_array(len(rests)), centering(self.count), format="csr")
        return sparse.csr_array(self.degree * (self.degree - 1) * each @ entries)

    def values(self, shares: Floats) -> Floats:
        """Of each basis polynomial."""
        return self.multinomials * shares[self.terms].prod(1)

    def gradients(self, shares: Floats) -> Any:
        """By basis polynomial and share."""
        factors, ones = shares[self.terms], np.ones((len(self.terms), 1))
        before = np.hstack([ones, factors[:, :-1]]).cumprod(1)
        after = np.hstack([ones, factors[:, :0:-1]]).cumprod(1)[:, ::-1]
        starts = np.arange(len(self.terms) + 1) * self.degree
        entries = (self.multinomials[:, None] * before * after).ravel()
        return sparse.csr_array((entries, self.terms.ravel(), starts), (len(self.terms), self.count))


def centering(count: int) -> Any:
    """From the upper triangle of a form to that of its negative on the directions from the first vertex."""
    places = triangle(count)[2]
    i, j = (index + 1 for index in triangle(count - 1)[:2])
    columns = np.column_stack([places[0, i], places[0, j], 0 * i, places[i, j]]).ravel()
    entries = np.tile([1.0, 1, -1, -1], len(i))
    return sparse.csr_array((entries, (np.arange(len(i)).repeat(4), columns)), (len(i), count * (count + 1) // 2))
