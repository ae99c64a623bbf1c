"""Whether given data can come from a function of a class, and a function that it comes from."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from pepc.errors import PepcError
from pepc.ir.curvature import curvature_of_all, curvature_of_some, is_of_block_class
from pepc.ir.formula import Label
from pepc.ir.model import Model
from pepc.limits import Limits
from pepc.lowering.lowered_spec import Spec
from pepc.proofs.witnesses.interpolants import Envelope, Function, Samples, function_through
from pepc.studies.interpolation.blocks import Fitting, failing_cuts
from pepc.studies.interpolation.triples import Data, as_vector, find_class, read_data, sampling, ties
from pepc.studies.interpolation.violations import Evaluation, Violation
from pepc.tensors.compiler import compile_model
from pepc.tensors.tensor_types import Floats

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
    function: Function | None = field(default=None, compare=False)
    """One that the data comes from, if it is interpolable and pepc can build members of the class."""
    by_refinement: bool = False
    """The data meets the conditions that the class states, and the violations are of further ones."""

    @property
    def passed(self) -> bool:
        """Whether the data meets the conditions that the class states."""
        return self.by_refinement or not self.violations

    def __bool__(self) -> bool:
        raise TypeError("ask an InterpolationCheck for .passed or for .interpolable")

    def __str__(self) -> str:
        lines = [f"  {v.name} fails by {v.amount:.6g}:\n    {v.formula}" for v in self.violations[:_SHOWN]]
        rest = len(self.violations) - _SHOWN
        more = [f"  and {rest} more"] if rest > 0 else []
        return "\n".join([self.message, *lines, *more])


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
    oracle, function = model.oracles[0], None
    doubt = _doubt(model, data, list(evaluation.unchecked))
    if not oracle.is_operator and not evaluation.unchecked:
        samples = evaluation.samples()
        if doubt and is_of_block_class(oracle):
            return _for_blocks(spec, known, data, samples, tolerance)
        function = None if doubt else function_through(oracle, samples)
    if doubt:
        return _undecided(membership, doubt)
    if _is_exact_for_two(model, data):
        function = _through_two(data, [float(c) for c in dict(oracle.bundled[1] if oracle.bundled else ())["L"]])
    return _interpolable(
        f"the data meets the conditions of {membership}, which are sufficient for it", tolerance, function
    )


def _undecided(membership: str, doubt: str) -> InterpolationCheck:
    message = f"The data fails no condition of {membership}. This does not prove interpolability: {doubt}."
    return InterpolationCheck(None, (), message)


def _interpolable(reason: str, tolerance: float, function: Function | None) -> InterpolationCheck:
    return InterpolationCheck(True, (), f"Interpolable, to a relative tolerance of {tolerance:g}: {reason}.", function)


def _for_blocks(
    spec: Spec, known: Mapping[Label, Any], data: Data, samples: Samples, tolerance: float
) -> InterpolationCheck:
    """The data meets the class's own conditions. The cheaper search of each side comes before the dearer ones."""
    oracle = spec.models[0].oracles[0]
    of_all, of_some = curvature_of_all(oracle), curvature_of_some(oracle, len(data.blocks), False)
    assert of_some is not None, "each block class has one"
    fitting = Fitting(samples, of_some, tolerance)
    for deep, fits in ((False, fitting.by_quadratics), (True, fitting.by_polynomials)):
        for cuts in failing_cuts(samples, of_all, deep) if of_all else ():
            model = spec.refined([cuts]).models[0]
            if violations := Evaluation(model, known, data.blocks, tolerance).refined_violations():
                message = f"Not interpolable: the data meets the conditions of {oracle.membership}, but fails further"
                return InterpolationCheck(False, violations, f"{message} ones that all its members meet.", None, True)
        if fits():
            function = Envelope(samples, of_some.shift, fitting.bonuses)
            return _interpolable(f"a function of {oracle.membership} through the data was found", tolerance, function)
    return _undecided(
        oracle.membership, "neither a function through it nor a further condition that it fails was found"
    )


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
    """`_through_two` is the proof."""
    name, arguments = model.oracles[0].bundled or ("", ())
    return name == "BlockSmoothConvex" and dict(arguments)["conditions"] != "consecutive" and len(data.points) <= 2


class Interpolant(Function):
    """An affine function plus a Huber function of one linear form."""

    def __init__(self, point: Floats, gradient: Floats, value: float, change: Floats, gap: float) -> None:
        super().__init__(len(point))
        self._base, self._gradient, self._value, self._change, self._gap = point, gradient, value, change, gap

    def _at(self, x: Floats) -> tuple[float, Floats]:
        offset = x - self._base
        weight = np.clip(self._change @ offset, 0, 2 * self._gap) / (2 * self._gap) if self._gap else 0.0
        gradient = self._gradient + weight * self._change
        return self._value + gradient @ offset - self._gap * weight**2, gradient


def _through_two(data: Data, constants: Sequence[float]) -> Interpolant:
    """Or through one. The data meets the pairwise conditions."""
    x, g, f, last = data.points, data.gradients, data.values, len(data.points) - 1
    assert f is not None, "a function has values"
    # The first point is the one that lies less far above the other's tangent. The other order misses the second point.
    gap, i, j = min((f[i] - f[j] - g[j] @ (x[i] - x[j]), i, j) for i, j in ((0, last), (last, 0)))
    change = g[j] - g[i]
    # Data that passes only by the tolerance still gets a function of the class.
    least = max(change[block] @ change[block] / (2 * c) for block, c in zip(data.blocks, constants))
    return Interpolant(x[i], g[i], f[i], change, max(gap, least))


def interpolate(
    triples: Iterable[Sequence[Any]],
    L: Any,
    *,
    blocks: Sequence[int] | None = None,
    tolerance: float = _TOLERANCE,
) -> Function:
    """A function of `BlockSmoothConvex(L)` through triples (x, g, f). One number for `L` means one block."""
    check = check_interpolation(triples, "BlockSmoothConvex", blocks=blocks, tolerance=tolerance, L=as_vector(L, "L"))
    if check.violations:
        worst = check.violations[0]
        raise PepcError(f"no function interpolates the data: {worst.name} fails by {worst.amount:.6g}: {worst.formula}")
    if check.function is None:
        raise PepcError("no function through the data was found, though one may exist")
    return check.function
