import itertools
import random
from fractions import Fraction

from pepc.ir.vectors import Vector


def test_equal_vectors_have_one_hash_however_they_were_summed():
    rng = random.Random(0)
    x = Vector({(unknown, 0): Fraction(1, 2) for unknown in range(30)})
    for _ in range(300):
        hash(x)
        bases = [(unknown, 0) for unknown in rng.sample(range(40), 3)]
        # A step adds, changes and cancels coefficients.
        x += Vector({basis: rng.choice((1, Fraction(1, 3), -x.terms.get(basis, 1))) for basis in bases})
        assert hash(x) == hash(Vector(dict(sorted(x.terms.items()))))


def test_vectors_on_a_grid_have_different_hashes():
    grid = list(itertools.product(range(1, 30), repeat=3))
    assert len({hash(Vector({(unknown, 0): c for unknown, c in enumerate(point)})) for point in grid}) == len(grid)
