"""The result and the proof of a problem with a window."""

import os
from fractions import Fraction
from typing import Any, NoReturn

from pepc.alarm import passing_on_ctrl_c
from pepc.api.proof import Proof
from pepc.api.result import Branch, Result
from pepc.api.theorems import displayed
from pepc.backends.chain.solving import ChainOutcome
from pepc.backends.solution import Watch
from pepc.checker.chain.chain_format import dumps
from pepc.checker.chain.chain_theorem import chain_theorem
from pepc.checker.finite_check import stated_rows
from pepc.checker.general.listed_method import written_objective
from pepc.checker.passages import conclusion
from pepc.errors import PepcError
from pepc.ir.formula import Formula
from pepc.ir.model_text import row_name
from pepc.output import chain_text
from pepc.output.document import Heading
from pepc.output.file_kinds import CERTIFICATE
from pepc.output.files import write_file
from pepc.output.progress_display import shown_in_notebook
from pepc.proofs.chain.certifying import certified


class WindowedResult(Result):
    def __init__(self, chain: ChainOutcome, watch: Watch) -> None:
        self._chain, self._cause_of_stop = chain, watch.stopped
        self._seconds_left = 0 if watch.stopped else watch.seconds_left()
        self.status, self.value, self.absolute = chain.status, chain.value, chain.absolute
        self.accuracy = None if chain.value is None else chain.accuracy
        self.message, self.stopped = chain.message, chain.stopped
        self.only_necessary, self.moments, self.window = chain.spec.model.only_necessary, False, chain.width
        self.solver, self.picks, self.branches = "pepc", (), (Branch((), chain.status, chain.value),)

    @property
    def _outcome(self) -> NoReturn:  # type: ignore[override]
        raise PepcError("a result with a window serves only itself; for a proof, call prove on its problem")

    def _numbers(self) -> dict[str, Any]:
        return dict.fromkeys(("primal_value", "primal_residual", "dual_residual"))

    @property
    def _spec(self) -> Any:
        return self._chain.spec

    def __str__(self) -> str:
        return chain_text.outcome_text(self._chain)

    def _lines(self) -> list[str | Formula]:
        from pepc.output.typesetting.expression_formulas import formula_of_text

        spec, (claim, *remarks) = self._spec, str(self).split("\n")
        if self.value is None:
            return [claim, *remarks]
        objective = formula_of_text(written_objective(spec.program).datum, spec.limits)
        return [conclusion(objective, float(self.value), spec.maximize)[0], *remarks]

    def __getstate__(self) -> dict[str, Any]:
        """Without the matrices, which only a proof needs."""
        return vars(self) | {"_chain": self._chain._replace(window=None, program=None, candidates=())}


class WindowedProof(Proof):
    result: WindowedResult

    @passing_on_ctrl_c
    def __init__(self, result: WindowedResult, *, time_limit: float | None = None) -> None:
        if result.value is None:
            raise PepcError(f"there is no bound to prove: {result}")
        watch, chain = result._further_watch(time_limit), result._chain
        with shown_in_notebook("checking the proof exactly"):
            self._chained, note = certified(chain, watch)
        self.result, self._stopped, self.verified = result, watch.stopped, self._chained is not None
        self.theorem = displayed(chain_theorem(chain.spec, self._chained.bound if self._chained else result.value))
        self.bound, self.notes = self.theorem.bound, (note,) if note else ()

    @property
    def weights(self) -> dict[str, Fraction | float]:
        if self._chained is None:
            raise PepcError(f"the proof is only numerical, so it has no weights to list. {' '.join(self.notes)}")
        model, used = self.result._chain.spec.model, [row for stage in self._chained.stages for row in stage.weights]
        return {row_name(model, row): own.weight for row, own in zip(stated_rows(model, used), used)}

    def render(self, format: str = "text", *, full: bool = False, width: str | None = None) -> str:
        return chain_text.render(self.result._chain, self.theorem, self._chained, self.notes, format, width)

    def save_certificate(self, path: str | os.PathLike[str]) -> None:
        if self._chained is None:
            raise PepcError(f"the proof is only numerical, so it has no certificate. {' '.join(self.notes)}")
        write_file(path, dumps(self._chained), CERTIFICATE)

    def __reduce__(self) -> tuple[Any, ...]:
        return _proven_again, (self.result._chain.spec, self.result._chain.width)

    def _repr_html_(self) -> str:
        from pepc.output.notebook.statements import theorem_html

        document = chain_text.document(self.result._chain, self.theorem, self._chained, self.notes, True)
        return theorem_html(self.theorem, self.notes, [Heading((document.titles[2],)), *document.proof])

    def _repr_latex_(self) -> str:
        return self.result._repr_latex_()


def _proven_again(spec: Any, width: int) -> WindowedProof:
    from pepc.backends.chain.solving import solve_chain

    watch = Watch()
    return WindowedProof(WindowedResult(solve_chain(spec, width, watch), watch))
