"""Linear dependence among vectors whose coefficients hold symbols."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pepc.algebra.symbolic import inverse
from pepc.ir.numbers import Number, accumulate


def relations(vectors: Sequence[Mapping[Any, Number]]) -> Iterator[tuple[int, dict[int, Number]]]:
    """Each vector that is a combination of earlier ones, with the coefficients."""
    echelon: list[tuple[Any, dict[Any, Number], dict[int, Number]]] = []
    for index, vector in enumerate(vectors):
        rest, made_of = dict(vector), dict[int, Number]()
        for pivot, direction, origin in echelon:
            if factor := rest.get(pivot):
                for key, entry in direction.items():
                    accumulate(rest, key, -factor * entry)
                for key, entry in origin.items():
                    accumulate(made_of, key, factor * entry)
        if not rest:
            yield index, made_of
            continue
        scale = inverse(rest[pivot := max(rest)])
        origin = {key: -entry * scale for key, entry in made_of.items()} | {index: scale}
        echelon.append((pivot, {key: entry * scale for key, entry in rest.items()}, origin))
