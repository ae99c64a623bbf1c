"""The answer of `Problem.prove`."""

import functools
import json
import os
from fractions import Fraction
from typing import Any

from pepc.alarm import passing_on_ctrl_c
from pepc.api.result import Result
from pepc.api.theorems import displayed
from pepc.checker.finite_format import dumps
from pepc.checker.finite_theorem import Theorem
from pepc.errors import PepcError
from pepc.output.file_kinds import CERTIFICATE, PROOF
from pepc.output.files import write_file
from pepc.output.notebook.short_forms import short_value
from pepc.output.progress_display import PROVING, shown_in_notebook
from pepc.proofs.finite.finite_proof import prove


class Proof:
    """A bound at one number of iterations, with the weighted sum of inequalities that gives it.

    `Problem.prove` makes one, and so does `Proof(result)` from a solve that you have. Print it to read it.
    """

    @passing_on_ctrl_c
    def __init__(
        self, result: Result, prune: bool = True, *, time_limit: float | None = None, simple: bool = False
    ) -> None:
        """At `time_limit` seconds it is the best proof so far, and `notes` says that it stopped."""
        if result.value is None:
            raise PepcError(f"there is no bound to prove: {result}")
        self._prune, self._simple, watch = prune, simple, result._further_watch(time_limit)
        with shown_in_notebook(PROVING):
            self._argument, self._certificate = prove(result._outcome, prune, watch, simple)
        self._stopped = watch.stopped
        self.result: Result = result
        """The numerical solve that the proof started from."""
        self.verified: bool = self._argument.verified
        """Whether the exact checker accepted the weights. If not, `notes` says why, and the proof is numerical."""
        self.theorem: Theorem = displayed(self._argument.theorem)
        """The statement alone: the hypotheses and the bound."""
        self.bound: Fraction | float = self.theorem.bound
        """The bound: a Fraction if `verified`, and otherwise a float, which is only an estimate."""
        self.notes: tuple[str, ...] = self._argument.notes
        """Remarks on the proof, such as why it could not be verified."""

    @property
    def weights(self) -> dict[str, Fraction | float]:
        """The multiplier of each inequality that the proof uses, by name. With `choose`, in the worst branch."""
        return {row.name: row.weight for row in self._argument.cases[self._argument.worst].inequalities}

    def render(self, format: str = "text", *, full: bool = False, width: str | None = None) -> str:
        """The proof as `text`, `markdown`, `latex`, `html`, `json` or `lean`. With `full`, nothing is left out.

        `width` is that of a line of LaTeX, such as "252pt".
        """
        from pepc.output.formats import render, require_width

        require_width(format, width)
        if format == "lean":
            from pepc.output.lean.finite_file import as_lean

            if self._certificate is None:
                raise PepcError(f"the proof is only numerical, so Lean cannot check it. {' '.join(self.notes)}")
            return PROOF.sealed(as_lean(self.result._outcome.spec, self._certificate))
        return render(self._argument, format, full, width)

    def to_dict(self) -> dict[str, Any]:
        """What `pepc prove --json` prints: the claim, the bound and the proof, as lists, strings and numbers."""
        data: dict[str, Any] = json.loads(self.render("json"))
        return data

    def save_certificate(self, path: str | os.PathLike[str]) -> None:
        """Write the proof to a .json file, which `pepc.verify` checks with no solver. It must be `verified`."""
        if self._certificate is None:
            raise PepcError(f"the proof is only numerical, so it has no certificate. {' '.join(self.notes)}")
        write_file(path, dumps(self._certificate), CERTIFICATE)

    def __str__(self) -> str:
        return self.render()

    def __repr__(self) -> str:
        return f"Proof(bound={short_value(self.bound)}, verified={self.verified})"

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(Proof, simple=self._simple), (self.result, self._prune)

    def _repr_html_(self) -> str:
        from pepc.output.formats import notebook_html

        return notebook_html(self._argument)

    def _repr_latex_(self) -> str:
        from pepc.output.formats import notebook_latex

        return notebook_latex(self._argument)
