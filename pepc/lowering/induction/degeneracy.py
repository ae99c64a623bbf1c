"""Values of the symbols at which a plain run has fewer evaluations than the run with symbols.

There a weight in a sum of functions is zero, so that its term is never evaluated; or two points are one. Most specs
cannot tell the difference. Where one can, `SignUnknown` makes that value a case of its own.
"""

from collections.abc import Iterable, Iterator

from pepc.ir.algebra.symbolic import SignUnknown, Symbolic
from pepc.ir.notation import text
from pepc.ir.numbers import Number, may_vanish
from pepc.ir.vectors import Vector
from pepc.lowering.oracles import OpenOracle
from pepc.lowering.values import Function
from pepc.spec import library


def vanishing_factor(coefficients: Iterable[Number]) -> Symbolic | None:
    """One of the numbers, if they may all be zero at once without being zero throughout."""
    numbers = [number for number in coefficients if number != 0]
    symbolic = [number for number in numbers if isinstance(number, Symbolic)]
    if not symbolic or len(symbolic) < len(numbers):
        return None
    symbolic.sort(key=Symbolic.bits)
    if not all(map(may_vanish, symbolic)) or not may_vanish(sum(number * number for number in symbolic)):
        return None
    return symbolic[0]


def require_nonzero(coefficients: Iterable[Number], consequence: str) -> None:
    """Numbers that are zero throughout pass: they make no special case."""
    if (factor := vanishing_factor(coefficients)) is not None:
        raise SignUnknown(f"where {factor} is zero, {consequence}", factor)


class Evaluations:
    """What a run has observed of the evaluations that a special value may undo."""

    def __init__(self) -> None:
        self._optional: dict[OpenOracle, Number] = {}
        """The functions that some values do not evaluate everywhere, each with a weight that is zero there."""
        self._earlier: dict[OpenOracle, list[tuple[Vector, ...]]] = {}
        """For each evaluation under a class of the spec's own: the points up to its own, as they were then."""

    def note_weights(self, function: Function) -> None:
        """To evaluate a function says that it is defined there, which a weight of zero does not say."""
        for oracle, weight in function.terms:
            if isinstance(weight, Symbolic) and weight.may_vanish():
                self._optional[oracle] = weight
                membership = oracle.membership
                if not oracle.is_total and not (
                    membership.bundled and membership.definition.name in library.EXTENSIBLE
                ):
                    self.require_certain(oracle)

    def note_points(self, function: Function) -> None:
        for oracle, _ in function.terms:
            if not oracle.membership.bundled:
                history = self._earlier.setdefault(oracle, [])
                if len(history) < len(oracle.evaluations):
                    history.append(tuple(evaluation.point for evaluation in oracle.evaluations))

    def require_certain(self, oracle: OpenOracle) -> None:
        """Each evaluation so far takes place for all values."""
        require_nonzero([self._optional.get(oracle, 1)], f"{text(oracle.name)} is not evaluated")

    def require_distinct(self, oracle: OpenOracle, consequence: str) -> None:
        """No two evaluations are one for some values."""
        for gaps in self._gaps(oracle):
            for gap in gaps:
                require_nonzero(gap.terms.values(), f"two points of {text(oracle.name)} are one, and {consequence}")

    def surely_distinct(self, oracle: OpenOracle) -> int:
        """A number of evaluations that a plain run has at least."""
        if oracle in self._optional:
            return 0
        return sum(all(vanishing_factor(gap.terms.values()) is None for gap in gaps) for gaps in self._gaps(oracle))

    def _gaps(self, oracle: OpenOracle) -> Iterator[list[Vector]]:
        """For each evaluation, from its point to each earlier one."""
        for *earlier, point in self._earlier.get(oracle, ()):
            oracle.space.budget.spend(len(earlier) * (1 + len(point.terms) // 4))
            yield [point - other for other in earlier]
