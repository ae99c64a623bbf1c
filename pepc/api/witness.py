"""The answer of `Problem.witness`."""

import functools
import os
import threading
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from pepc.alarm import passing_on_ctrl_c
from pepc.api.result import Result, require_outcomes
from pepc.backends.solution import Watch
from pepc.checker.witness.witness_format import WitnessCertificate, dumps
from pepc.errors import PepcError
from pepc.ir.notation import text
from pepc.output.file_kinds import WITNESS_CERTIFICATE
from pepc.output.files import write_file
from pepc.output.progress_display import BRACKETING, WITNESSING, shown_in_notebook
from pepc.proofs.witnesses.bracket import bracket_of
from pepc.proofs.witnesses.instance import Instance, tidy_instance
from pepc.proofs.witnesses.interpolants import Function
from pepc.proofs.witnesses.members import ACCEPTED, ATTAINED, Member, Members, true_members, worst
from pepc.proofs.witnesses.quadratic_runs import Quadratic
from pepc.proofs.witnesses.rank_reduction import reduced
from pepc.proofs.witnesses.replay import Replay
from pepc.proofs.witnesses.witness_text import bracket_text, data_text

_SECONDS_AFTER_A_STOP = 0.7


class Attained(NamedTuple):
    """A value that the method reaches on true members of its classes."""

    kind: str
    """`interpolated`, `weighted_smooth`, `linear_map`, `hull`, `polynomial` or `quadratic`."""
    value: float
    violation: float
    dimensions: tuple[int, ...]
    picks: tuple[str, ...]
    named: dict[str, Any]
    """The value of each name of the spec."""
    quadratics: dict[str, Quadratic]
    """For the kind `quadratic`, the `hessian`, `linear` and `constant` of each function."""

    def __repr__(self) -> str:
        return f"Attained(kind={self.kind!r}, value={self.value!r}, dimensions={self.dimensions})"


class Witness:
    """Points, gradients and values that meet all inequalities of a spec and attain its bound, numerically."""

    @passing_on_ctrl_c
    def __init__(self, result: Result, refine: float = 0, *, time_limit: float | None = None) -> None:
        """`refine` is the time in seconds for the search of members, beyond what it always does.

        The data, the members and the certificate share `time_limit`. At it they are the best so far.
        """
        require_outcomes(result._outcome.spec)
        if result.value is None:
            raise PepcError(f"there is no bound to attain: {result}")
        solution = result._outcome.solutions[result._outcome.worst]
        self._watch = result._further_watch(time_limit)
        with shown_in_notebook(WITNESSING):
            self._instance = tidy_instance(solution.tensors, solution.scaling, reduced(solution, self._watch))
        self._seconds_left = self._watch.seconds_left()
        self._seconds = refine
        self._replay: Replay | None = None
        self._found: Members | None = None
        self._lock = threading.Lock()
        self.result: Result = result
        """The solve that gave the bound."""
        self.value: float = self._instance.value
        """The objective on this data."""
        self.violation: float = self._instance.violation
        """The most by which any inequality fails, in units where the data of the problem are near 1."""
        self.dimensions: tuple[int, ...] = tuple(self._instance.dimensions)
        """The dimension of each block. A vector lists the coordinates of all blocks, one after the other."""
        self._tolerance = ATTAINED * abs(solution.in_spec_units(1.0) if result.absolute else result.value)
        self.attains: bool = self.violation <= ACCEPTED and abs(self.value - result.value) <= self._tolerance
        """Whether the data meets the inequalities and reaches the bound, up to rounding errors."""

    @property
    def named(self) -> dict[str, Any]:
        """The value of each vector and unknown scalar of the spec, under the name that proofs print."""
        return self._instance.named()

    def evaluate(self, expression: str, outcome: str | Sequence[Any] | None = None) -> Any:
        """The value of a name or an expression of the spec on this data, such as "x[1]" or "f(x[N]) - f(xs)".

        `witness[expression]` does the same. For a random method, `outcome` lists the draws, as in "1,2".
        """
        if not isinstance(expression, str):
            raise PepcError(f"an expression is a string, such as 'x[1]'; not {type(expression).__name__}")
        for label, value in self._instance.model.named:
            if (label.version or label.outcome) and str(label) == expression.replace(" ", ""):
                return self._instance.of(value)
        if outcome is not None:
            outcome = (outcome if isinstance(outcome, str) else ",".join(map(str, outcome))).replace(" ", "")
        with self._lock:
            if self._replay is None or self._replay.spoiled:
                self._replay = Replay(self.result._outcome.spec, self._instance)
            return self._replay.answer(expression, outcome)

    def __getitem__(self, expression: str) -> Any:
        return self.evaluate(expression)

    @property
    def stopped(self) -> str | None:
        """`time limit` or `interrupted`, if the search for a low dimension or for members ended early."""
        return self._watch.stopped

    @property
    def _members(self) -> Members:
        if self._found is None:
            self._search_members()
        assert self._found is not None
        return self._found

    @passing_on_ctrl_c
    def _search_members(self) -> "Witness":
        self._watch.extend(self._seconds_left)  # The time until the first use does not count.
        with shown_in_notebook(BRACKETING):
            self._found = true_members(self.result._outcome, self._instance, self._seconds, self._watch)
        self._seconds_left = self._watch.seconds_left()
        return self

    @property
    def attained(self) -> tuple[Attained, ...]:
        """What the method reaches on functions that are certainly in their classes. Computed on first use."""
        return tuple(map(_attained, self._members.found))

    def member(self, kind: str | None = None) -> Attained:
        """The worst run that was found on true functions of the classes; or the entry of `attained` of this `kind`."""
        return _attained(self._member(kind))

    def function(self, name: str = "f", kind: str | None = None) -> Function:
        """The worst-case function with this name in the spec. Call it at any point, or call its `gradient`.

        `kind` picks another entry of `attained`.
        """
        member = self._member(kind)
        oracles = member.instance.model.oracles
        names = [text(oracle.name) for oracle in oracles]
        if name not in names:
            raise PepcError(f"the spec has no function {name}; it has {', '.join(names) or 'none'}")
        if function := member.function(names.index(name)):
            return function
        oracle = oracles[names.index(name)]
        cause = f"pepc builds no member of {oracle.membership}" if oracle.samples else "the spec never evaluates it"
        raise PepcError(f"{name} is known only by its data: {cause}")

    def _member(self, kind: str | None) -> Member:
        found = self._members.found
        if member := worst([member for member in found if kind in (None, member.kind)]):
            return member
        if found:
            raise PepcError(f"no member of the kind {kind} was found; there are {', '.join(m.kind for m in found)}")
        raise PepcError(f"no member of the classes was found: {'; '.join(self._members.notes)}")

    @functools.cached_property
    @passing_on_ctrl_c
    def _certificate(self) -> WitnessCertificate:
        from pepc.proofs.witnesses.certifying import certified

        members, left = self._members, 0 if self.stopped else self._seconds_left
        watch = Watch(None if left is None else max(left, _SECONDS_AFTER_A_STOP))
        certificate = watch.attempt(lambda: certified(self.result._outcome, members))
        if certificate is None:
            raise PepcError(f"the search for an instance in rationals stopped early ({self.stopped or watch.stopped})")
        return certificate

    def certify(self) -> Fraction:
        """A value reached on members of the classes, verified exactly. Raises `PepcError` if none can be."""
        return self._certificate.bound

    def save_certificate(self, path: str | os.PathLike[str]) -> None:
        """Write the instance behind `certify`, which `pepc.verify` checks."""
        write_file(path, dumps(self._certificate), WITNESS_CERTIFICATE)

    @property
    def bracket(self) -> tuple[float | None, float | None]:
        """Numerical bounds (lower, upper) on the true worst case, widened by their errors. An unknown one is None."""
        member = worst(self._members.found)
        return bracket_of(self.result._outcome, member.instance if member else None)

    def to_dict(self, *, bracket: bool = True) -> dict[str, Any]:
        """What `pepc witness --json` prints."""
        data = {"version": 1, "result": self.result.to_dict(), "attains": self.attains} | _as_json(self._instance)
        if bracket:
            data["bracket"], data["notes"] = list(self.bracket), list(self._members.notes)
            data["attained"] = [
                {"kind": kind, **_as_json(instance), "quadratics": {n: _plain(q._asdict()) for n, q in found.items()}}
                for kind, _, instance, _, found, _ in self._members.found
            ]
        return data | ({"stopped": self.stopped} if self.stopped else {})

    def render(self, *, bracket: bool = True) -> str:
        """The bound and the table of the data, as text. `bracket` adds the range that holds the true worst case."""
        parts = [str(self.result), data_text(self._instance, self.attains)]
        parts += [bracket_text(self._members, self.bracket, self._instance.model.maximize)] if bracket else []
        if self.stopped and not self.result.stopped:
            parts.append(f"The search stopped early ({self.stopped}), so better data may be in its reach.")
        return "\n\n".join(parts)

    def plot(self, path: str | os.PathLike[str] | None = None, *, title: str | None = None) -> Any:
        """Draw the points, values and gradients as a matplotlib figure. With `path`, save it as .png, .svg or .pdf."""
        from pepc.output.figures import Chart, save_chart
        from pepc.proofs.witnesses.witness_plot import draw

        figure = Chart(layout="constrained")
        draw(figure, self._instance, title)
        if path is not None:
            save_chart(figure, path)
        return figure

    def __str__(self) -> str:
        return self.render()

    def __repr__(self) -> str:
        return f"Witness(value={self.value!r}, dimensions={self.dimensions})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Witness, (self.result, self._seconds)

    def _repr_html_(self) -> str:
        from pepc.output.notebook.answers import witness_html

        return witness_html(self.result._lines(), self._instance, self.attains, self.plot(), self.stopped)


def _attained(member: Member) -> Attained:
    data = member.instance
    about = tuple(data.dimensions), data.model.picks, data.named()
    return Attained(member.kind, data.value, data.violation, *about, member.quadratics)


def _plain(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value.tolist() if isinstance(value, np.ndarray) else value for name, value in values.items()}


def _as_json(instance: Instance) -> dict[str, Any]:
    oracles = [
        {"name": text(o.name), "class": o.membership, "points": [_plain(t._asdict()) for t in instance.triples(o)]}
        for o in instance.model.oracles
    ]
    return {
        "value": instance.value,
        "violation": instance.violation,
        "dimensions": list(instance.dimensions),
        "picks": list(instance.model.picks),
        "functions": oracles,
        "named": _plain(instance.named()),
    }
