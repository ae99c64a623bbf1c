"""Linear dependence among vectors whose coefficients hold symbols."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pepc.ir.elimination import Elimination
from pepc.ir.numbers import Number

_ENTRY, _VECTOR = range(2)


def relations(vectors: Sequence[Mapping[Any, Number]]) -> Iterator[tuple[int, dict[int, Number]]]:
    """Each vector that is a combination of earlier ones, with the coefficients."""
    elimination = Elimination[tuple[int, Any]]()
    for index, vector in enumerate(vectors):
        row = elimination.reduced({(_ENTRY, key): entry for key, entry in vector.items()})
        if entries := [key for key in row if key[0] == _ENTRY]:
            elimination.solve(row | {(_VECTOR, index): -1}, max(entries))
        else:
            yield index, {earlier: share for (_, earlier), share in row.items()}
