"""A spec that is ready to solve."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, overload

from pepc.alarm import passing_on_ctrl_c
from pepc.api.parameters import checked_window, expression_text, python_value, range_ends
from pepc.api.result import Result, require_outcomes
from pepc.backends.results.outcome import solve_spec
from pepc.backends.solution import Progress, Watch
from pepc.errors import PepcError, Source
from pepc.limits import Limits
from pepc.lowering.lowered_spec import Spec
from pepc.lowering.readings import Reading
from pepc.output.notebook.shell import running_shell, warn_once
from pepc.output.notebook.short_forms import short
from pepc.output.progress_display import in_notebook, shown_in_notebook
from pepc.progress import Report, Status, reported
from pepc.spec.decoding import spec_source
from pepc.spec.gallery import find_source
from pepc.spec.parser import parse_program
from pepc.tensors.compiler import compile_model
from pepc.tensors.selection import Selection
from pepc.tensors.tensor_types import Tensors

if TYPE_CHECKING:
    from pepc.api.general_proof import GeneralProof
    from pepc.api.proof import Proof
    from pepc.api.witness import Witness
    from pepc.lowering.chain.chain_spec import ChainSpec

_SHARE_OF_THE_BOUND = 1 / 3
Ranges = Mapping[str, Any]


def load(path: str | os.PathLike[str], limits: Limits | None = None, /, **params: Any) -> Problem:
    """Read a spec file, or the bundled example of that name, as in `pepc.load("gd", N=10)`.

    `params` replace the defaults of its parameters. Each is a number, a list, or a string that holds an expression,
    such as `h="1/L"`. `limits` bounds the size of the problem.

    With `moments=True`, a random method is bounded through expected inner products, without listing its outcomes. With
    `window=W`, only the inequalities within W iterations are used, and the time is linear in the horizon. Both may give
    a weaker bound.
    """
    limits = limits or Limits()
    return warned_of(problem_of(find_source(path, limits), params, limits))


def parse(text: str | bytes, limits: Limits | None = None, /, **params: Any) -> Problem:
    """Make a `Problem` from the text of a spec. The other arguments are those of `load`."""
    limits = limits or Limits()
    return warned_of(problem_of(spec_source(text, "<spec>", limits), params, limits))


def warned_of(problem: Problem, earlier: Problem | None = None) -> Problem:
    """In a notebook, prints the warnings of a new problem, but for those of the `earlier` one that it comes from."""
    if (shell := running_shell()) and (warnings := problem.warnings()):
        known = earlier.warnings() if earlier else []
        warn_once(shell, (warning for warning in warnings if warning not in known))
    return problem


def problem_of(
    source: Source, params: dict[str, Any], limits: Limits, moments: Reading = False, window: int | None = None
) -> Problem:
    """`params` may hold `moments` and `window` too, unless the spec has a parameter of that name."""
    params, own = dict(params), parse_program(source, limits).parameters if {"moments", "window"} & {*params} else {}
    if "moments" in params and "moments" not in own and not isinstance(moments := params.pop("moments"), bool):
        raise PepcError(f"moments must be True or False, not {moments!r}")
    if "window" in params and "window" not in own:
        window = params.pop("window")
    overrides = {name: expression_text(value, name) for name, value in params.items()}
    return lowered_problem(source, overrides, limits, moments, window)


def lowered_problem(
    source: Source, overrides: Mapping[str, str], limits: Limits, moments: Reading, window: int | None
) -> Problem:
    if window is None:
        return Problem(Spec(source, overrides, limits, moments=moments))
    from pepc.lowering.chain.chain_spec import ChainSpec

    width = checked_window(window, bool(moments))
    return WindowedProblem(ChainSpec(source, overrides, limits), width)


def _watch(time_limit: float | None, progress: Callable[[Progress], None] | None = None) -> Watch:
    if time_limit is not None and not time_limit > 0:
        raise PepcError(f"the time limit must be a positive number of seconds, not {time_limit}")
    return Watch(time_limit, progress)


def _told_to(status: Status | None) -> Callable[[Progress], None] | None:
    return (lambda state: status.tell(state.in_words())) if status else None


def _selection(forbid: str | Iterable[str], keep: str | Iterable[str]) -> Selection:
    return Selection(*((chosen,) if isinstance(chosen, str) else tuple(chosen) for chosen in (forbid, keep)))


class Problem:
    """A method, its classes of functions, its initial condition and what is measured, at fixed parameters.

    `load`, `parse`, `from_pepit`, `Method.problem` and a `%%pep` cell make one. It never changes. `solve` estimates its
    worst case, `prove` verifies a bound at this number of iterations, and `rate` one for all.
    """

    _window: int | None = None

    def __init__(self, spec: Spec) -> None:
        self._spec = spec

    @property
    def text(self) -> str:
        """The text of the spec, with its own defaults. `params` has the values in use."""
        return self._spec.source.text

    @property
    def params(self) -> dict[str, Any]:
        """The value of each parameter: exact, except for a float where it is not rational."""
        return {name: python_value(value) for name, value in self._spec.listed_parameters().items()}

    def with_params(self, /, **params: Any) -> Problem:
        """A new problem with these parameters changed, as in `problem.with_params(N=20)`. Earlier changes stay."""
        spec = self._spec
        return warned_of(
            problem_of(spec.source, spec.overrides | params, spec.limits, spec.moments, self._window), self
        )

    def sizes(self) -> dict[str, Any]:
        """How large the SDP is, without solving it: its numbers of blocks, points, scalars, inequalities and more.

        It is what `pepc check` prints, with the estimated memory.
        """
        from pepc.backends.results.sizes import sizes

        return sizes(self._spec)

    def warnings(self) -> list[str]:
        """Likely slips in the spec, such as an unused parameter, each with its line. A notebook prints them at once."""
        from pepc.backends.results.spec_warnings import warnings

        return warnings(self._spec)

    def ir(self) -> str:
        """The problem with its loops unrolled, as text for reading: its vectors, inequalities and objective."""
        from pepc.ir.model_text import model_text

        return "\n\n".join(map(model_text, self._spec.models))

    def to_picos(self, branch: int | None = None) -> Any:
        """The SDP as a `picos.Problem`. With `choose` there is one for each `branch`, from 1."""
        from pepc.backends.picos_backend import user_problem

        return user_problem(self._tensors(branch), self._spec.limits)

    def to_sdpa(self, branch: int | None = None) -> str:
        """The text of the SDP in the sparse SDPA format, for another solver. `branch` is as in `to_picos`."""
        from pepc.backends.sdpa import sdpa_text

        return sdpa_text(self._tensors(branch), self._spec.limits)

    @passing_on_ctrl_c
    def solve(
        self,
        solver: str = "auto",
        *,
        time_limit: float | None = None,
        progress: Callable[[Progress], None] | None = None,
        forbid: str | Iterable[str] = (),
        keep: str | Iterable[str] = (),
        refine: float | None = None,
    ) -> Result:
        """Estimate the worst case numerically. The number is the `value` of the `Result`.

        `solver` is "auto", or the name of a solver as for `pepc solve --solver`. At `time_limit` seconds the result is
        the best valid bound so far, marked as stopped. Ctrl-C raises `KeyboardInterrupt`, which has that bound as its
        `result`. `progress` is called at each iteration of the solver; a notebook shows that by itself.

        `forbid` leaves out the inequalities that match its patterns. With `keep`, only those of the classes that match
        are used. Up to `refine` seconds go into further inequalities of the block classes, which tighten the bound.
        """
        selection = _selection(forbid, keep)
        if refine is not None and not 0 <= refine < math.inf:
            raise PepcError(f"the time to refine must be a number of seconds, not {refine}")
        if refine and any(selection):
            raise PepcError("refine adds inequalities, so it cannot be combined with forbid or keep")
        if refine and self._spec.is_by_means:
            raise PepcError("refine adds inequalities on the blocks of single outcomes, and a bound by means has none")
        with shown_in_notebook("solving") as status:
            watch = _watch(time_limit, progress or _told_to(status))
            outcome = solve_spec(self._spec, solver, watch, selection)
            if refine:
                from pepc.backends.refining.cutting_planes import refined_outcome

                outcome = refined_outcome(outcome, solver, refine, watch)
        return Result(outcome, watch)

    @overload
    def prove(self, solver: str = ..., *, prune: bool = ..., for_all: None = None, **options: Any) -> Proof: ...

    @overload
    def prove(self, solver: str = ..., *, prune: bool = ..., for_all: Ranges, **options: Any) -> GeneralProof: ...

    @passing_on_ctrl_c
    def prove(
        self, solver: str = "auto", *, prune: bool = True, for_all: Ranges | None = None, **options: Any
    ) -> Proof | GeneralProof:
        """Prove the bound at these parameters, and check the proof in exact arithmetic. See `Proof.verified`.

        `options` are those of `solve`. `prune=False` skips the search for a proof with few inequalities. With
        `simple=True`, the bound may lose a factor of at most 3 for a shorter proof.

        `for_all` gives parameters a range, as in `{"h": (0, 1)}`. The answer is then a `GeneralProof`, and the options
        are those of `rate`.
        """
        if for_all is not None:
            return self._general(None, for_all, solver=solver, prune=prune, **options)
        for name in options.keys() & {"claim", "potential"}:
            raise PepcError(f"{name} serves a general theorem: call rate, or give for_all")
        simple = options.pop("simple", False)
        self._require_options(simple=simple)
        return self._proof(self.solve(solver, **options), prune, simple)

    def _require_options(self, **given: Any) -> None:
        """Refuses, before any work, those that this kind of problem cannot follow."""

    def _proof(self, result: Result, prune: bool, simple: bool) -> Proof:
        from pepc.api.proof import Proof

        return Proof(result, prune, time_limit=result._seconds_left, simple=simple)

    @passing_on_ctrl_c
    def rate(self, over: str, *, for_all: Ranges | None = None, **options: Any) -> GeneralProof:
        """Prove a bound for every number of iterations, by a Lyapunov function. If none is found, the answer says why.

        `over` names the parameter that counts the iterations, as in `problem.rate("N")`. `for_all` gives other
        parameters a range, as in `{"h": (0, 1)}`; on it, the bound may exceed the best by the relative `tolerance`.

        `claim` is a bound that you want proven, such as `"1 / (4 * N + 2)"`, and `potential` a Lyapunov function to
        prove it with. With `simple=True`, the bound may lose a factor of at most 3 for a shorter proof.

        `progress` is called from another thread with a report that prints as a line; a notebook shows that by itself.
        `prune` is as in `prove`, and `solver`, `time_limit`, `forbid` and `keep` are as in `solve`.
        """
        return self._general(over, for_all or {}, **options)

    def _general(
        self,
        over: str | None,
        for_all: Ranges,
        *,
        tolerance: float | None = None,
        prune: bool = True,
        solver: str = "auto",
        time_limit: float | None = None,
        forbid: str | Iterable[str] = (),
        keep: str | Iterable[str] = (),
        claim: str | None = None,
        potential: str | None = None,
        simple: bool = False,
        progress: Callable[[Report], None] | None = None,
    ) -> GeneralProof:
        from pepc.api.general_proof import GeneralProof
        from pepc.proofs.identities.user_hints import hints_of
        from pepc.proofs.ranges.general_search import prove_general
        from pepc.proofs.rates.probing import Probes
        from pepc.proofs.rates.rate_proof import Options

        ends = {name: range_ends(span, name) for name, span in for_all.items()}
        hints = hints_of(self._spec, claim, potential, over, ends)
        with reported(Status("solving short horizons"), progress or in_notebook()) as status:
            probes = Probes(solver, _watch(time_limit), status)
            options = Options(probes, _selection(forbid, keep), prune, tolerance, hints)
            return GeneralProof(prove_general(self._spec, ends, over, options, simple), self._spec)

    @passing_on_ctrl_c
    def witness(self, solver: str = "auto", **options: Any) -> Witness:
        """Find a worst case: points, gradients and values, in few dimensions, that attain the bound.

        `options` are those of `solve`. The seconds of `refine` are shared between the bound and the search for
        functions that attain it.
        """
        from pepc.api.witness import Witness

        result, refine = solved_for_witness(self, solver, **options)
        return Witness(result, refine, time_limit=result._seconds_left)

    def _tensors(self, branch: int | None) -> Tensors:
        models = self._spec.models
        if (branch is None and len(models) > 1) or not 1 <= (1 if branch is None else branch) <= len(models):
            raise PepcError(f"each branch of choose is an SDP of its own; give a branch from 1 to {len(models)}")
        return compile_model(models[(branch or 1) - 1], self._spec.limits)

    def __repr__(self) -> str:
        settings = "".join(f", {name}={short(text)}" for name, text in self._spec.shown_parameters().items())
        return f"Problem({self._spec.source.name}{settings})"

    def _repr_html_(self) -> str:
        from pepc.output.notebook.statements import problem_html

        return problem_html(self._spec, window=self._window)


class WindowedProblem(Problem):
    """It has only `solve` and `prove`, since no other work is linear in the horizon."""

    _spec: ChainSpec
    _window: int

    def __init__(self, spec: ChainSpec, window: int) -> None:
        self._spec, self._window = spec, window

    def _require_options(self, **given: Any) -> None:
        for name in (name for name, value in given.items() if value):
            raise PepcError(f"{name} does not go with a window; leave out one of them")

    def warnings(self) -> list[str]:
        from pepc.backends.results.spec_warnings import warnings

        return warnings(self._spec, is_whole=False)

    @passing_on_ctrl_c
    def solve(
        self,
        solver: str = "auto",
        *,
        time_limit: float | None = None,
        progress: Callable[[Progress], None] | None = None,
        forbid: str | Iterable[str] = (),
        keep: str | Iterable[str] = (),
        refine: float | None = None,
    ) -> Result:
        from pepc.api.windowed import WindowedResult
        from pepc.backends.chain.solving import solve_chain

        self._require_options(**{"another solver": solver != "auto"}, forbid=forbid, keep=keep, refine=refine)
        with shown_in_notebook("solving") as status:
            watch = _watch(time_limit, progress or _told_to(status))
            return WindowedResult(solve_chain(self._spec, self._window, watch), watch)

    def _proof(self, result: Any, prune: bool, simple: bool) -> Proof:
        from pepc.api.windowed import WindowedProof

        return WindowedProof(result, time_limit=result._seconds_left)

    def _refused(self, *arguments: Any, **options: Any) -> Any:
        raise PepcError("a window serves only solve, prove and sweep at one horizon; leave it out for this")

    sizes = ir = witness = _general = _tensors = _refused

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, window={self._window})"


def solved_for_witness(
    problem: Problem, solver: str, refine: float | None = None, **options: Any
) -> tuple[Result, float]:
    """With the seconds of `refine` that are left for the search of members."""
    require_outcomes(problem._spec)
    if refine is None or not refine > 0:
        return problem.solve(solver, refine=refine, **options), 0
    if (time_limit := options.get("time_limit")) and time_limit > 0:
        refine = min(refine, time_limit)
    started, share = time.monotonic(), _SHARE_OF_THE_BOUND * refine
    result = problem.solve(solver, refine=share, **options)
    return result, refine - min(time.monotonic() - started, share)
