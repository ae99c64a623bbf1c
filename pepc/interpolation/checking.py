"""Whether given data can come from a function of a class, and for two points, a function that it comes from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from pepc.errors import PepcError
from pepc.interpolation.data import Data, as_vector, find_class, read_data, sampling, ties
from pepc.interpolation.violations import Evaluation, Violation
from pepc.ir.model import Model
from pepc.limits import Limits
from pepc.tensors.compile import compile_model
from pepc.tensors.layout import Floats

_TOLERANCE = 1e-10
_SHOWN = 3


@dataclass(frozen=True)
class InterpolationCheck:
    """It has no truth value, because passing and being interpolable are different answers."""

    interpolable: bool | None
    """None where the data passes but that proves nothing."""
    violations: tuple[Violation, ...]
    """The largest first."""
    message: str

    @property
    def passed(self) -> bool:
        return not self.violations

    def __bool__(self) -> bool:
        raise TypeError("ask an InterpolationCheck for .passed or for .interpolable")

    def __str__(self) -> str:
        lines = [f"  {v.name} fails by {v.amount:.6g}:\n    {v.formula}" for v in self.violations[:_SHOWN]]
        rest = len(self.violations) - _SHOWN
        return "\n".join([self.message, *lines, *[f"  and {rest} more"] * (rest > 0)])


def check_interpolation(
    triples: Iterable[Sequence[Any]],
    class_: str,
    limits: Limits | None = None,
    /,
    *,
    blocks: Sequence[int] | None = None,
    tolerance: float = _TOLERANCE,
    **arguments: Any,
) -> InterpolationCheck:
    """Check triples (x, g, f), or an operator's pairs (x, T(x)), against the conditions of a class.

    `class_` is the name of a bundled class or the text of a definition, and `arguments` are its own. `blocks` has
    the number of coordinates in each block. A condition fails if a relative change of the data by `tolerance`
    cannot explain it.
    """
    if not (isinstance(tolerance, Real) and 0 <= tolerance < 1):
        raise PepcError(f"the tolerance must be at least 0 and below 1, not {tolerance}")
    limits = limits or Limits()
    definition, preamble = find_class(class_, limits)
    constants = next((arguments.get(name) for name, kind, _ in definition.parameters if kind == "list"), None)
    data = read_data(triples, definition.kind == "operator", blocks, constants)
    spec, known = sampling(data, definition, preamble, arguments, limits, tolerance)
    model = spec.models[0]
    evaluation = Evaluation(model, known, data.blocks, tolerance)
    found = evaluation.violations(compile_model(model, limits).grids)
    violations = tuple(sorted(found, key=lambda violation: -violation.amount))
    membership = model.oracles[0].membership
    if violations:
        return InterpolationCheck(False, violations, f"Not interpolable: the data fails conditions of {membership}.")
    if doubt := _doubt(model, data, list(evaluation.unchecked)):
        message = f"The data fails no condition of {membership}. This does not prove interpolability: {doubt}."
        return InterpolationCheck(None, (), message)
    message = f"Interpolable, to a relative tolerance of {tolerance:g}: the data meets the conditions of {membership}"
    return InterpolationCheck(True, (), f"{message}, which are sufficient for it.")


def _doubt(model: Model, data: Data, unchecked: list[str]) -> str | None:
    """Why passing proves nothing."""
    if unchecked:
        return f"rows of {', '.join(unchecked)} need a minimizer, a center or another unknown that the data lacks"
    if (model.oracles[0].bundled or ("",))[0] == "ConvexQuadraticGrowth":
        # Unlike a spec, data shows all its minimizers, and with those the conditions are exact.
        hidden = [f"x[{i + 1}]" for i, _ in ties(data)]
        return f"{hidden[0]} has the least value, up to the tolerance, but its gradient is not zero" if hidden else None
    if model.only_necessary and not _is_exact_for_two(model, data):
        return "the conditions are only necessary"
    return None


def _is_exact_for_two(model: Model, data: Data) -> bool:
    """`interpolate` is the proof."""
    name, arguments = model.oracles[0].bundled or ("", ())
    return name == "BlockSmoothConvex" and dict(arguments)["conditions"] != "consecutive" and len(data.points) <= 2


class Interpolant:
    """An affine function plus a Huber function of one linear form. Call it for its value."""

    def __init__(self, point: Floats, gradient: Floats, value: float, change: Floats, gap: float) -> None:
        self._point, self._gradient, self._value, self._change, self._gap = point, gradient, value, change, gap

    def __call__(self, x: Any) -> float:
        offset, weight = self._located(x)
        return float(self._value + (self._gradient + weight * self._change) @ offset - self._gap * weight**2)

    def gradient(self, x: Any) -> Floats:
        return self._gradient + self._located(x)[1] * self._change

    def _located(self, x: Any) -> tuple[Floats, float]:
        offset = as_vector(x, "the point", len(self._point)) - self._point
        return offset, np.clip(self._change @ offset, 0, 2 * self._gap) / (2 * self._gap) if self._gap else 0.0


def interpolate(
    triples: Iterable[Sequence[Any]],
    L: Any,
    *,
    blocks: Sequence[int] | None = None,
    tolerance: float = _TOLERANCE,
) -> Interpolant:
    """A function of `BlockSmoothConvex(L)` through two triples (x, g, f). One number for `L` means one block."""
    constants = as_vector(L, "L")
    data = read_data(triples, False, blocks, constants)
    x, g, f = data.points, data.gradients, data.values
    assert f is not None, "a function has values"
    if len(x) != 2:
        raise PepcError(f"interpolate takes exactly two triples, not {len(x)}; check_interpolation takes any number")
    check = check_interpolation(zip(x, g, f), "BlockSmoothConvex", blocks=blocks, tolerance=tolerance, L=constants)
    if not check.passed:
        worst = check.violations[0]
        raise PepcError(f"no function interpolates the data: {worst.name} fails by {worst.amount:.6g}: {worst.formula}")
    # The first point is the one that lies less far above the other's tangent. The other order misses the second point.
    gap, i, j = min((f[i] - f[j] - g[j] @ (x[i] - x[j]), i, j) for i, j in ((0, 1), (1, 0)))
    change = g[j] - g[i]
    # Data that passes only by the tolerance still gets a function of the class.
    least = max(change[block] @ change[block] / (2 * c) for block, c in zip(data.blocks, constants))
    return Interpolant(x[i], g[i], f[i], change, max(gap, least))
