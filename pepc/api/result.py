"""The answer of `Problem.solve`."""

from typing import Any, NamedTuple

from pepc.api.parameters import json_value
from pepc.backends.results.diagnosis import diagnosis
from pepc.backends.results.outcome import Outcome
from pepc.backends.solution import Watch
from pepc.errors import PepcError
from pepc.ir.formula import Formula
from pepc.lowering.lowered_spec import Spec
from pepc.spec.randomness import calls_noise


class Branch(NamedTuple):
    """One way through the `choose` statements of a spec."""

    picks: tuple[str, ...]
    status: str
    value: float | None


def require_outcomes(spec: Spec) -> None:
    """For a witness."""
    if spec.is_by_means:
        has_noise = calls_noise(spec.program.body, spec.program)
        advice = (
            "a spec with noise has only that reading" if has_noise else "leave out moments for the tree of outcomes"
        )
        raise PepcError(
            f"a bound by means has no witness, since means of inner products need not come from a run; {advice}"
        )


class Result:
    """A numerical estimate of the worst case. For a verified bound, see `Problem.prove`."""

    def __init__(self, outcome: Outcome, watch: Watch | None = None) -> None:
        self._outcome = outcome
        self._cause_of_stop = watch.stopped if watch else None
        self._seconds_left = 0 if self._cause_of_stop else watch.seconds_left() if watch else None
        """What the solve left of its time limit, for a proof or a witness that follows at once."""
        worst = outcome.solutions[outcome.worst]
        self.status: str = outcome.status
        """`optimal`, `inaccurate`, `unbounded` or `infeasible`."""
        self.value: float | None = outcome.value
        """The estimate: an upper bound for `maximize`, a lower bound for `minimize`. None if there is no bound."""
        self.accuracy: float | None = None if self.value is None else outcome.accuracy
        """The error of `value`, as pepc measures it: relative, or at the problem's scale if `absolute` is true."""
        self.absolute: bool = worst.quality.absolute
        """Whether the value is too small to be told from 0."""
        self.message: str | None = diagnosis(outcome)
        """Why the status is not `optimal`."""
        self.stopped: str | None = outcome.stopped
        """`time limit` or `interrupted`, if the solve ended early with the best valid bound so far."""
        self.only_necessary: tuple[str, ...] = tuple(
            dict.fromkeys(n for m in outcome.spec.models for n in m.only_necessary)
        )
        """The classes and steps whose conditions are only necessary. With any, the bound may not be tight."""
        self.moments: bool = outcome.spec.is_by_means
        """Whether a random method was bounded through expected inner products. The bound may then not be tight."""
        self.window: int | None = None
        """The window, if only the inequalities within so many iterations are used. The bound may then not be tight."""
        self.solver: str = worst.solver
        """The name of the solver that gave the value."""
        self.picks: tuple[str, ...] = worst.tensors.model.picks
        """What the adversary picks at each `choose`, in the worst case."""
        self.branches: tuple[Branch, ...] = tuple(
            Branch(solution.tensors.model.picks, solution.quality.status, solution.value)
            for solution in outcome.solutions
        )
        """The `picks`, `status` and `value` of each way through the `choose` statements."""

    def _further_watch(self, time_limit: float | None) -> Watch:
        """For work on this result. With no time at all, it stops for the cause that ended the solve."""
        watch = Watch(time_limit)
        watch.stopped = self._cause_of_stop if time_limit == 0 else None
        return watch

    @property
    def _spec(self) -> Spec:
        return self._outcome.spec

    def _numbers(self) -> dict[str, Any]:
        worst, has_point = self._outcome.solutions[self._outcome.worst], self.value is not None
        return {
            "primal_value": worst.in_spec_units(worst.quality.attained) if has_point else None,
            "primal_residual": worst.quality.primal_residual if has_point else None,
            "dual_residual": worst.quality.dual_residual if has_point else None,
        }

    def to_dict(self) -> dict[str, Any]:
        """What `pepc solve --json` prints."""
        spec, has_point = self._spec, self.value is not None
        return {
            "status": self.status,
            "value": self.value,
            "kind": "numerical estimate" if has_point else None,
            "sense": "maximize" if spec.maximize else "minimize",
            "accuracy": json_value(self.accuracy),
            "absolute": self.absolute,
            **self._numbers(),
            "only_necessary": list(self.only_necessary),
            "moments": self.moments,
            "window": self.window,
            "message": self.message,
            "stopped": self.stopped,
            "solver": self.solver,
            "params": {name: json_value(value) for name, value in spec.listed_parameters().items()},
            "picks": list(self.picks),
            "branches": [
                {"picks": list(b.picks), "status": b.status, "value": b.value} for b in self.branches if b.picks
            ],
        }

    def __str__(self) -> str:
        from pepc.output.result_text import outcome_text

        return outcome_text(self._outcome)

    def __repr__(self) -> str:
        return f"Result(status={self.status!r}, value={self.value!r})"

    def _lines(self) -> list[str | Formula]:
        from pepc.output.result_text import outcome_lines

        return outcome_lines(self._outcome)

    def _repr_html_(self) -> str:
        from pepc.output.notebook.answers import result_html

        return result_html(self._lines(), self.value is not None)

    def _repr_latex_(self) -> str:
        from pepc.output.markup.latex import display

        return display(self._lines())
