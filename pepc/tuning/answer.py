"""The answer of `tune`."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pepc.api.parameters import expression_text
from pepc.api.problem import Problem
from pepc.api.result import Result
from pepc.errors import PepcError
from pepc.file_kinds import TUNED_SPEC
from pepc.files import write_file
from pepc.tuning.filling import filled_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pepc.api.proof import Proof


@dataclass(frozen=True)
class Tuning:
    """The best values that were found: others in the ranges may give a better bound."""

    params: dict[str, Any]
    """Each parameter that varied, with a number or a list. Empty if no value gave a bound."""
    result: Result
    """The solve at exactly these values; if no value gave a bound, the first solve."""
    solves: int
    """A whole descent counts as one."""
    at_ends: tuple[str, ...]
    """The entries that lie at an end of their range."""
    stopped: str | None
    """`time limit` or `interrupted`, if the search ended before the values were a local optimum."""
    complete: bool = True
    """False if the search had more starts to try. If true, the same seed gives the same values again."""

    @property
    def value(self) -> float | None:
        """The bound at `params`, a numerical estimate."""
        return self.result.value if self.params else None

    @property
    def status(self) -> str:
        return self.result.status

    @property
    def problem(self) -> Problem:
        """The spec at these values."""
        if not self.params:
            raise PepcError("no value that was tried gives a bound")
        return Problem(self.result._outcome.spec)

    def prove(self) -> Proof:
        """The proof of the bound at these values, verified exactly where that succeeds."""
        from pepc.api.proof import Proof

        return Proof(self.result)

    def save_spec(self, path: str | os.PathLike[str]) -> None:
        """Write the spec with these values, and its other overrides, as its defaults."""
        write_file(path, filled_text(self.problem._spec, list(self.params), self._finding()), TUNED_SPEC)

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """A chart of the values. With `path`, it is saved as .png, .svg or .pdf."""
        from pepc.render.figures import save_chart
        from pepc.tuning.plot import values_chart

        chart = values_chart(self.params, f"Best values found: {self._finding()}")
        if path is not None:
            save_chart(chart, path)
        return chart

    def _finding(self) -> str:
        side = "upper" if self.problem._spec.maximize else "lower"
        return f"{side} bound {self.value:.7g}, a numerical estimate"

    def to_dict(self) -> dict[str, Any]:
        """What `pepc tune --json` prints."""
        solved = self.result.to_dict()
        return {
            "params": self.params,
            "value": self.value,
            **{key: solved[key] for key in ("status", "kind", "sense", "accuracy", "only_necessary", "message")},
            **self._search(),
        }

    def _search(self) -> dict[str, Any]:
        return {
            "optimum": "local" if self.params and not self.stopped else None,
            "at_ends": list(self.at_ends),
            "solves": self.solves,
            "stopped": self.stopped,
            "complete": self.complete,
        }

    def __str__(self) -> str:
        solves = f"{self.solves} solve{'s' * (self.solves != 1)}"
        if not self.params:
            why = f"The search stopped ({self.stopped})" if self.stopped else "No value that was tried gives a bound"
            return f"{why}, after {solves}. The first gave:\n{self.result}"
        lines = [f"{name} = {expression_text(value, name)}" for name, value in self.params.items()]
        lines.append(str(self.result))
        if self.stopped:
            lines.append(f"The search stopped ({self.stopped}): these are the best values of {solves}, not an optimum.")
        else:
            lines.append(f"The optimum is local, the best found in {solves}: other values may give a better bound.")
        if not self.complete and not self.stopped:
            lines.append("The time limit left some starts untried.")
        if self.at_ends:
            lines.append(f"At an end of the range, which may be too narrow: {', '.join(self.at_ends)}.")
        return "\n".join(lines)
