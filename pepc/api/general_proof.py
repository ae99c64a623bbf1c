"""The answer of `Problem.rate`, and of `Problem.prove` for ranges of parameters."""

from __future__ import annotations

import os
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from pepc.api.sympy_bounds import sympy_expression
from pepc.api.theorems import displayed
from pepc.checker.general.general_check import check
from pepc.checker.general.general_format import dumps
from pepc.checker.general.general_theorem import GeneralTheorem
from pepc.errors import PepcError
from pepc.lowering.lowered_spec import Spec
from pepc.output.file_kinds import GENERAL_CERTIFICATE, PROOF
from pepc.output.files import write_file
from pepc.output.formats import notebook_html, render, require_width
from pepc.output.general_json import general_data, leading_pieces, linear_rate
from pepc.output.notebook.short_forms import short
from pepc.output.outlines.induction import invariant_text
from pepc.proofs.identities.general_outcome import GeneralOutcome

if TYPE_CHECKING:
    import sympy


class GeneralProof:
    """A theorem for all horizons or for ranges of parameters; or, if not `verified`, why none was found."""

    def __init__(self, outcome: GeneralOutcome, spec: Spec) -> None:
        self._outcome, self._spec = outcome, spec
        self.verified: bool = outcome.theorem is not None
        """Whether the exact checker accepted a theorem. If not, `notes` says what was tried."""
        self.theorem: GeneralTheorem | None = displayed(outcome.theorem) if outcome.theorem else None
        """The statement alone: the hypotheses, and the bound on each range. None if no theorem was found."""
        self.rho: Fraction | float | None = linear_rate(outcome)
        """For a bound of the form C * rho^N, the factor rho, if it is one number. Otherwise None."""
        self.sharp: str | None = outcome.theorem.sharp if outcome.theorem else None
        """A verified bound in the method's own sequences, such as `1 / (2 * theta[N]^2)`, if there is one."""
        self.notes: tuple[str, ...] = outcome.notes
        """What the theorem leaves out of the ranges; or, without a theorem, what was tried."""
        self.conjecture: str | None = outcome.conjecture
        """Without a theorem, the rate that solves at a few horizons suggest. It is not proven."""
        self.stopped: str | None = outcome.stopped
        """`time limit` or `interrupted`, if the search ended early."""
        self.is_complete: bool = self.verified and outcome.is_complete
        """Whether it covers all of the ranges that the spec allows, within the tolerance."""

    @property
    def bound(self) -> sympy.Expr | None:
        """The bound as a sympy expression in the parameters, a `Piecewise` if it has several ranges; or None."""
        return sympy_expression(self.theorem, self._spec.limits) if self.theorem else None

    @property
    def invariant(self) -> str | None:
        """The inequality on the Lyapunov function, as text, if one induction proves the whole theorem."""
        parts = [part for piece in leading_pieces(self._outcome) for part in piece.parts]
        return invariant_text(parts[0].induction) if len(parts) == 1 and parts[0].induction else None

    def render(self, format: str = "text", *, full: bool = False, width: str | None = None) -> str:
        """The theorem and its proof as `text`, `markdown`, `latex`, `html`, `json` or `lean`, as in `Proof.render`."""
        require_width(format, width)
        if format == "lean":
            from pepc.output.lean.general_file import as_lean

            if not self.verified:
                raise PepcError(f"there is no theorem for Lean to check. {' '.join(self.notes)}")
            return PROOF.sealed(as_lean(self._outcome.certificate, self._outcome.identities))
        return render(self._outcome, format, full, width)

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """A matplotlib figure: a curve over one range, or a map over two.

        It shows rho for a linear rate, and otherwise the bound, at the problem's own horizon.
        """
        from pepc.output.figures import save_chart
        from pepc.output.range_plot import range_plot

        if self.theorem is None or not self.theorem.pieces[0].ranges:
            raise PepcError("only a theorem for a range of a parameter can be drawn")
        figure = range_plot(self.theorem, self._outcome.certificate, self._spec)
        if path is not None:
            save_chart(figure, path)
        return figure

    def to_dict(self) -> dict[str, Any]:
        """What `pepc rate --json` prints: the bound on each range, or what was tried."""
        return general_data(self._outcome)

    def save_certificate(self, path: str | os.PathLike[str]) -> None:
        """Write the proof to a .json file, which `pepc.verify` checks with no solver. It must be `verified`."""
        if not self.verified:
            raise PepcError(f"there is no theorem, so there is no certificate. {' '.join(self.notes)}")
        write_file(path, dumps(self._outcome.certificate), GENERAL_CERTIFICATE)

    def __str__(self) -> str:
        return self.render()

    def __repr__(self) -> str:
        return f"GeneralProof(bound={short(str(self.bound))}, verified={self.verified})"

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self._outcome._replace(identities=[]), self._spec)

    def _repr_html_(self) -> str:
        from pepc.output.notebook.answers import failure_html

        return notebook_html(self._outcome) if self.verified else failure_html(self._outcome)


def _restored(outcome: GeneralOutcome, spec: Spec) -> GeneralProof:
    """What the checker found cannot be pickled, so it checks again."""
    identities = check(outcome.certificate, spec.program, spec.limits) if outcome.theorem else []
    return GeneralProof(outcome._replace(identities=identities), spec)
