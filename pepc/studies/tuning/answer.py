"""The answers of `tune`."""

from __future__ import annotations

import functools
import os
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any, ClassVar

from pepc.alarm import Overdue, within
from pepc.api.parameters import expression_text
from pepc.api.problem import Problem
from pepc.api.result import Result
from pepc.backends.solution import Watch
from pepc.errors import PepcError
from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.notation import text
from pepc.lowering.lowered_spec import Spec
from pepc.output.file_kinds import TUNED_SPEC
from pepc.output.files import write_file
from pepc.output.notebook.short_forms import short_value
from pepc.proofs.rates.probing import probe
from pepc.studies.tuning.box import Box
from pepc.studies.tuning.filling import filled_text
from pepc.studies.tuning.profile import Profile, profile_of
from pepc.studies.tuning.schedule import Schedule
from pepc.tensors.tensor_types import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pepc.api.general_proof import GeneralProof
    from pepc.api.proof import Proof
    from pepc.proofs.rates.induction_layout import Reach

_SECONDS_FOR_DISPLAY = 1.0


@dataclass(frozen=True, repr=False)
class BestFound(ABC):
    """The best values that were found: others in the ranges may be better."""

    _goal: ClassVar[str]
    params: dict[str, Any]
    """Each parameter that varied, with a number or a list. Empty if no value gave a bound."""
    solves: int
    """The number of solves that the search made. A whole local descent counts as one."""
    at_ends: tuple[str, ...]
    """The parameters and entries that lie at an end of their range. A wider range may give better values."""
    stopped: str | None
    """`time limit` or `interrupted`, if the search ended before the values were a local optimum."""
    complete: bool
    """False if the search had more starts to try. If true, the same seed gives the same values again."""
    _spec: Spec = field(repr=False)
    _ranges: dict[str, tuple[float, float]] = field(repr=False, default_factory=dict, kw_only=True)

    @property
    def problem(self) -> Problem:
        """The `Problem` at these values."""
        if not self.params:
            raise PepcError("the search found no values")
        return Problem(self._spec)

    def save_spec(self, path: str | os.PathLike[str]) -> None:
        """Write the spec with these values, and its other overrides, as its defaults."""
        write_file(path, filled_text(self.problem._spec, list(self.params), self._finding()), TUNED_SPEC)

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """A matplotlib figure. With `path`, it is saved as .png, .svg or .pdf.

        For one or two numbers it shows the bound or the rate over their ranges, which takes some seconds of solves.
        Otherwise it shows the values.
        """
        from pepc.output.figures import save_chart

        title = f"Best values found for {os.path.basename(self.problem._spec.source.name)}: {self._finding()}"
        chart = self._chart(None if self.value is None else self._profile, title)
        if path is not None:
            save_chart(chart, path)
        return chart

    def __repr__(self) -> str:
        values = "".join(f"{name}={short_value(value)}, " for name, value in self.params.items())
        return f"{type(self).__name__}({values}value={self.value!r})"

    def _repr_html_(self) -> str:
        from pepc.output.notebook.answers import parts_of_lines
        from pepc.output.notebook.cards import PLAIN, card
        from pepc.studies.tuning.tuning_display import tuning_html

        if not self.params:
            return card("No values were found", "", PLAIN, parts_of_lines(str(self).split("\n")))
        profile = None if self.value is None else vars(self).get("_profile") or self._coarse_profile
        has_lists = any(isinstance(value, list) for value in self.params.values())
        chart = self._chart(profile, "") if profile or has_lists else None
        return tuning_html(self.params, self._lines(), self.status == "verified", self._remarks(self._goal), chart)

    def _chart(self, profile: Profile | None, title: str) -> Figure:
        from pepc.studies.tuning.tuning_plot import profile_chart, values_chart

        if self.value is not None and profile:
            return profile_chart(profile, self.params, self.value, self._goal, title)
        return values_chart(self.params, title)

    @functools.cached_property
    def _coarse_profile(self) -> Profile | None:
        """Nobody has asked for it, so it must not keep them waiting, even where a single solve is long."""
        box, late = Box(self._spec, self._ranges), threading.Event()
        estimator = self._estimator(box)

        def estimate(numbers: Floats) -> float | None:
            value = estimator(numbers)
            if late.is_set():  # A solve answers the alarm with its best bound so far, which is no estimate.
                raise Overdue
            return value

        work = functools.partial(profile_of, box, box.flat(self.params), estimate, _SECONDS_FOR_DISPLAY)
        try:
            return within(2.5 * _SECONDS_FOR_DISPLAY, work, late.set)
        except KeyboardInterrupt:  # A solve that the alarm has cut off passes it on as Ctrl-C.
            if not late.is_set():
                raise
            return None

    @functools.cached_property
    def _profile(self) -> Profile | None:
        box = Box(self._spec, self._ranges)
        return profile_of(box, box.flat(self.params), self._estimator(box))

    @property
    @abstractmethod
    def value(self) -> float | None: ...

    @property
    @abstractmethod
    def status(self) -> str: ...

    @abstractmethod
    def _lines(self) -> list[str | Formula]:
        """What the values give, for a notebook."""

    @abstractmethod
    def _estimator(self, box: Box) -> Callable[[Floats], float | None]:
        """Gives what was tuned, at other values."""

    @abstractmethod
    def _finding(self) -> str:
        """What the values give, in one line."""

    def _search(self) -> dict[str, Any]:
        return {
            "optimum": "local" if self.params and not self.stopped else None,
            "at_ends": list(self.at_ends),
            "solves": self.solves,
            "stopped": self.stopped,
            "complete": self.complete,
        }

    def _text(self, outcome: str, goal: str) -> str:
        if not self.params:
            why = f"The search stopped ({self.stopped})" if self.stopped else f"No value that was tried gives a {goal}"
            return f"{why}, after {self._solves_in_words()}. {outcome}".rstrip()
        lines = [*(f"{name} = {expression_text(value, name)}" for name, value in self.params.items()), outcome]
        return "\n".join([*lines, *self._remarks(goal)])

    def _solves_in_words(self) -> str:
        return "1 solve" if self.solves == 1 else f"{self.solves} solves"

    def _remarks(self, goal: str) -> list[str]:
        solves, lines = self._solves_in_words(), []
        if self.stopped:
            lines.append(f"The search stopped ({self.stopped}): these are the best values of {solves}, not an optimum.")
        else:
            lines.append(f"The optimum is local, the best found in {solves}: other values may give a better {goal}.")
        if not self.complete and not self.stopped:
            lines.append("The time limit left some starts untried.")
        if self.at_ends:
            lines.append(f"At an end of the range, which may be too narrow: {', '.join(self.at_ends)}.")
        return lines


@dataclass(frozen=True, repr=False)
class Tuning(BestFound):
    """The parameters that give the best bound that `tune` found, at one number of iterations."""

    _goal = "bound"
    result: Result
    """The solve at exactly these values; if no value gave a bound, the first solve."""

    @property
    def value(self) -> float | None:
        """The bound at `params`, a numerical estimate."""
        return self.result.value if self.params else None

    @property
    def status(self) -> str:
        """That of the solve at `params`: `optimal`, `inaccurate`, `unbounded` or `infeasible`."""
        return self.result.status

    def prove(self, time_limit: float | None = None) -> Proof:
        """The proof of the bound at these values, verified exactly where that succeeds."""
        from pepc.api.proof import Proof

        return Proof(self.result, time_limit=time_limit)

    def _estimator(self, box: Box) -> Callable[[Floats], float | None]:
        return lambda numbers: probe(box.spec_at(numbers), "auto", Watch()).value

    def _lines(self) -> list[str | Formula]:
        return self.result._lines()

    def _finding(self) -> str:
        return f"{'upper' if self._spec.maximize else 'lower'} bound {self.value:.7g}, a numerical estimate"

    def to_dict(self) -> dict[str, Any]:
        """What `pepc tune --json` prints."""
        solved = self.result.to_dict()
        return {
            "params": self.params,
            "value": self.value,
            **{key: solved[key] for key in ("status", "kind", "sense", "accuracy", "only_necessary", "message")},
            "moments": self.result.moments,
            **self._search(),
        }

    def __str__(self) -> str:
        return self._text(str(self.result) if self.params else f"The first gave:\n{self.result}", "bound")


@dataclass(frozen=True, repr=False)
class RateTuning(BestFound):
    """The parameters that give the best linear rate that `tune` found."""

    _goal = "rate"
    _proof: GeneralProof | None = field(repr=False)
    _refusal: str | None = field(repr=False)
    _reach: Reach | None = field(repr=False, default=None)

    @property
    def rho(self) -> Fraction | float | None:
        """The verified factor at `params`. None if the checker accepted no linear rate."""
        return self._proof.rho if self._proof else None

    @property
    def value(self) -> float | None:
        """`rho` as a float, or None."""
        return None if self.rho is None else float(self.rho)

    @property
    def status(self) -> str:
        """`verified`, or `no rate`."""
        return "no rate" if self.rho is None else "verified"

    def prove(self) -> GeneralProof:
        """The theorem for all horizons at these values."""
        if self._proof is None:
            raise PepcError("the search found no values")
        return self._proof

    def _estimator(self, box: Box) -> Callable[[Floats], float | None]:
        from pepc.studies.tuning.rate_tuning import RateSearch

        assert self._proof and self._proof.theorem and self._proof.theorem.horizon
        rates = RateSearch(box, self._proof.theorem.horizon.name, "auto", Schedule(None, True, None))
        return lambda numbers: rho if (rho := rates.estimate(numbers, self._reach)) < 1 else None

    def _finding(self) -> str:
        if self.rho is None:
            return "no verified linear rate"
        from pepc.checker.passages import shown_bound

        return f"rho = {text(shown_bound(self.rho, True))}, verified in exact arithmetic"

    def _lines(self) -> list[str | Formula]:
        from pepc.checker.passages import conclusion

        if self.rho is None:
            return [self._message() or ""]
        rate, remark = conclusion(fm.name("rho"), self.rho, True)
        words = "The linear rate was verified in exact arithmetic, and prove() gives its theorem."
        return [rate._replace(datum="<=" if "rounded" in remark else "="), words]

    def _message(self) -> str | None:
        if self._proof is None:
            return self._refusal and f"The first refusal was: {self._refusal}."
        return None if self.rho is not None else " ".join(("The rate was only estimated.", *self._proof.notes))

    def to_dict(self) -> dict[str, Any]:
        """What `pepc tune --rate --json` prints."""
        proven = self._proof.to_dict() if self._proof and self.rho is not None else {}
        return {
            "params": self.params,
            "value": self.value,
            "rho": self.value,
            "status": self.status,
            "verified": self.rho is not None,
            **{key: proven.get(key) for key in ("bound", "from", "invariant")},
            "message": self._message(),
            "moments": self._spec.is_by_means,
            **self._search(),
        }

    def __str__(self) -> str:
        outcome = self._message() or ""
        if self._proof and self.rho is not None:
            outcome = f"{self._proof.theorem}\nThe rate is {self._finding()}."
        return self._text(outcome, "linear rate")
