"""One cell of a sweep: a spec with its parameters, and the row that solving it gives."""

import hashlib
import json
import math
from typing import TYPE_CHECKING, Any, NamedTuple

from pepc import version
from pepc.alarm import raise_if_from_host
from pepc.api.problem import lowered_problem
from pepc.backends.results.diagnosis import diagnosis
from pepc.backends.results.outcome import Outcome, solve_spec
from pepc.backends.solution import Watch
from pepc.errors import LimitError, PepcError, Source
from pepc.limits import Limits
from pepc.lowering.lowered_spec import Spec
from pepc.studies.sweeps.tables.rows import (
    BY_MEANS,
    ESTIMATE,
    FAILED,
    FROM_NECESSARY,
    NEAR_ZERO,
    WITH_A_WINDOW,
    Row,
    plain,
)

if TYPE_CHECKING:
    from pepc.backends.chain.solving import ChainOutcome

# A time limit does not reach lowering, so a trial has these limits too.
_SMALL = {"steps": 100_000, "points": 150}


class Cell(NamedTuple):
    label: str
    swept: dict[str, Any]
    source: Source
    overrides: dict[str, str]
    limits: Limits
    solver: str
    moments: bool = False
    window: int | None = None

    @property
    def key(self) -> str:
        inputs = [version.__version__, self.source.text, self.overrides, self.solver, *["moments"] * self.moments]
        inputs += [f"window={self.window}"] if self.window else []
        return hashlib.sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest()[:16]

    def spec(self, limits: Limits) -> Spec:
        return lowered_problem(self.source, self.overrides, limits, self.moments, self.window)._spec

    def failure(self, message: str) -> Row:
        return Row(self.label, self.swept, None, FAILED, None, "", _line(message), {}, self.key)

    def adopted(self, row: Row) -> Row:
        """A row with the same key, from a sweep that may have had other labels and axes."""
        return row._replace(spec=self.label, cell=self.swept, others=self._others(row.params))

    def solve(self) -> Row:
        """A cell starts from nothing that another found, so its row is the same in any run."""
        row = self._solved(Watch(), self.limits)
        assert row is not None, "only a trial leaves a cell without a row"
        return row

    def trial(self, seconds: float) -> Row | None:
        """The same row as `solve` gives, or None if the cell is large or takes longer."""
        small = {name: min(most, getattr(self.limits, name)) for name, most in _SMALL.items()}
        return self._solved(Watch(seconds), self.limits._replace(**small))

    def _solved(self, watch: Watch, limits: Limits) -> Row | None:
        try:
            row = self._windowed(self.window, watch, limits) if self.window else self._plain(watch, limits)
            if watch.stopped == "interrupted":
                raise KeyboardInterrupt
            return None if watch.stopped else row
        except PepcError as error:
            if isinstance(error, LimitError) and limits != self.limits:
                return None
            span = error.span
            place = f"line {span.line}, column {span.column}: " if span and span.source == self.source else ""
            return self.failure(place + error.cause)
        except MemoryError:
            return self.failure("out of memory")
        except Exception as error:  # A fault in one solve must not cost the other cells.
            raise_if_from_host(error)
            return self.failure(f"{type(error).__name__}: {error}")

    def _plain(self, watch: Watch, limits: Limits) -> Row | None:
        outcome = solve_spec(self.spec(limits), self.solver, watch)
        if watch.stopped:
            return None
        kind = FROM_NECESSARY if any(model.only_necessary for model in outcome.spec.models) else ESTIMATE
        is_absolute = outcome.solutions[outcome.worst].quality.absolute
        return self._row(outcome, BY_MEANS if outcome.spec.is_by_means else kind, diagnosis(outcome), is_absolute)

    def _windowed(self, window: int, watch: Watch, limits: Limits) -> Row:
        from pepc.backends.chain.solving import solve_chain
        from pepc.lowering.chain.chain_spec import ChainSpec

        outcome = solve_chain(ChainSpec(self.source, self.overrides, limits), window, watch)
        kind = FROM_NECESSARY if outcome.spec.model.only_necessary else ESTIMATE
        return self._row(outcome, f"{kind}{WITH_A_WINDOW}{window}", outcome.message, outcome.absolute)

    def _row(self, outcome: "Outcome | ChainOutcome", kind: str, cause: str | None, is_absolute: bool) -> Row:
        others = self._others({name: plain(value) for name, value in outcome.spec.listed_parameters().items()})
        message = _line(cause or "")
        if outcome.value is None:
            return Row(self.label, self.swept, None, outcome.status, None, "", message, others, self.key)
        value = float(f"{outcome.value:.10g}")
        accuracy = float(f"{outcome.accuracy:.1e}") if math.isfinite(outcome.accuracy) else None
        message = message or (NEAR_ZERO if is_absolute else "")
        return Row(self.label, self.swept, value, outcome.status, accuracy, kind, message, others, self.key)

    def _others(self, params: dict[str, Any]) -> dict[str, Any]:
        return {name: params[name] for name in sorted(params) if name not in self.swept}


def _line(message: str) -> str:
    return " ".join(plain(message[:500]).split())
