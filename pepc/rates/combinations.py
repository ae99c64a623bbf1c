"""Linear combinations: finding them among vectors, and writing them as expressions."""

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


def linear_text(addends: Sequence[tuple[str, str]]) -> str:
    """Of coefficients and the operands that they multiply."""
    words = []
    for coefficient, operand in addends:
        is_negative = coefficient.startswith("-") and not _is_sum(coefficient[1:])
        size = coefficient[is_negative:]
        factor = "" if size == "1" else f"({size}) * " if _is_sum(size) or size.startswith("-") else f"{size} * "
        is_bare = not factor and not is_negative
        words += [
            "-" if is_negative else "+",
            factor + (f"({operand})" if _is_sum(operand) and not is_bare else operand),
        ]
    return " ".join(words).removeprefix("+ ").replace("- ", "-", words[0] == "-") if words else "0"


def _is_sum(text: str) -> bool:
    depth = 0
    for position, character in enumerate(text):
        depth += (character in "([") - (character in ")]")
        if not depth and character in "+-" and position:
            return True
    return False
