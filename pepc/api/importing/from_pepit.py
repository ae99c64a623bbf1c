"""From a problem of PEPit to one of pepc: its floats are read, written as an unrolled spec, and rolled into a loop."""

import textwrap
import warnings
from typing import TYPE_CHECKING, Any, NamedTuple

from pepc.api.importing.float_reading import Numbers
from pepc.api.importing.loops.recursion import NoLoop
from pepc.api.importing.loops.rolling import Loop, rolled
from pepc.api.importing.pepit_model import Model
from pepc.api.importing.pepit_reader import read
from pepc.api.importing.run_reader import run_of
from pepc.api.importing.spec_writer import Unrolled, unrolled_spec
from pepc.api.problem import Problem, Ranges
from pepc.errors import PepcError
from pepc.limits import Limits
from pepc.lowering.lowered_spec import Spec
from pepc.output.file_kinds import INFERRED
from pepc.spec.decoding import spec_source

if TYPE_CHECKING:
    from pepc.api.general_proof import GeneralProof

_ALL_OR_NOTHING = (
    "No constraint of this model has a constant, so its worst case is either 0 or unbounded. Its rounded coefficients "
    "may decide which. If it comes out unbounded, write their exact values into the spec, or bound the start."
)
_INFERRED = (
    f"At N = {{}} this is the model of PEPit. {INFERRED}, so check that the loop is your method, and that no constant "
    "in it should depend on N."
)
_GIVEN_NAMES = "\n# The names that the model gave to single iterations.\n"


class Imported(NamedTuple):
    text: str
    notes: list[str]
    """What the user should know about the model. They stand in the text too, as comments."""
    loop: Loop | None = None
    remarks: tuple[str, ...] = ()
    """What was inferred, or why there is no loop. They are comments too."""


class _ImportedProblem(Problem):
    _no_loop: str | None = None

    def __str__(self) -> str:
        return self.text

    def rate(self, over: str, *, for_all: Ranges | None = None, **options: Any) -> "GeneralProof":
        if self._no_loop:
            raise PepcError(self._no_loop)
        # The imported length would be a special case of the proof, only for its names.
        text, limits = self.text.partition(_GIVEN_NAMES)[0], self._spec.limits
        return Problem(_lowered(text, limits)).rate(over, for_all=for_all, **options)


def from_pepit(problem: Any, limits: Limits | None = None, *, unrolled: bool = False) -> Problem:
    """The problem of a built `PEPit.PEP`, which is left as it was. It prints as a spec, which needs no PEPit.

    If its iterations show a recursion, the spec has a loop over the parameter `N`, so `rate("N")` applies. At its own
    length that is the model; other lengths are inferred. With `unrolled`, each iteration is written out instead.

    A float becomes a simple fraction if one is within a relative 1e-12, and otherwise a decimal of 15 digits.
    """
    limits = limits or Limits()
    text, notes, loop, remarks = imported(problem, limits, unrolled)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    if loop and loop.given_names:
        text += f"{_GIVEN_NAMES}if N == {loop.length}:\n" + "".join(f"    {line}\n" for line in loop.given_names)
    result = _ImportedProblem(_lowered(text, limits))
    result._no_loop = None if loop or unrolled else remarks[0]
    return result


def imported(problem: Any, limits: Limits, unrolled: bool = False, at_solve: bool = False) -> Imported:
    numbers = Numbers()
    model = read(problem, numbers, at_solve)
    written = unrolled_spec(model, numbers)
    notes = list(dict.fromkeys(model.notes))
    if numbers.has_rounded and _is_a_cone(model):
        notes.append(_ALL_OR_NOTHING)
    loop, remarks = None, []
    try:
        if not unrolled:
            loop = _loop(model, written, numbers, limits)
            remarks = [_INFERRED.format(loop.length), *loop.doubts]
    except NoLoop as reason:
        remarks = [f"This spec has no loop over N, since {reason}."]
    comments = "".join(f"# {line}\n" for note in notes + remarks for line in textwrap.wrap(note, 116))
    return Imported(comments + (loop or written).text, notes, loop, tuple(remarks))


def _loop(model: Model, written: Unrolled, numbers: Numbers, limits: Limits) -> Loop:
    if model.matrices:
        raise NoLoop("it has a matrix inequality")
    if any(f.membership.trait and f.laws is None and f.evaluations for f in model.functions):
        raise NoLoop("one of its classes comes in by its constraints")
    return rolled(run_of(model, written), lambda: _lowered(written.text, limits), numbers)


def _lowered(text: str, limits: Limits) -> Spec:
    return Spec(spec_source(text, "<PEPit>", limits), {}, limits)


def _is_a_cone(model: Model) -> bool:
    """Whether every run, scaled by any factor, is a run too."""
    rows = [*model.rows, *(row for function in model.functions if function.laws for row in function.laws.rows)]
    entries = [entry for matrix in model.matrices for row in matrix.entries for entry in row]
    expressions = [*(row.expression for row in rows), *(metric.expression for metric in model.metrics), *entries]
    classes = [function.membership for function in model.functions if function.evaluations]
    return not any(None in expression for expression in expressions) and not any(c.has_a_size for c in classes)
