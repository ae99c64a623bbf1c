"""The options and the output that commands share."""

from __future__ import annotations

import argparse
import contextlib
import json
import os
import sys
import time
from collections.abc import Callable, Sequence
from decimal import Decimal, InvalidOperation
from typing import TYPE_CHECKING, Any

from pepc.alarm import within
from pepc.errors import PepcError, Source, suggestion
from pepc.limits import Limits
from pepc.output.file_kinds import Kind
from pepc.output.files import require_writable
from pepc.progress import QUIET_SECONDS

if TYPE_CHECKING:
    from pepc.api.problem import Problem
    from pepc.api.result import Result
    from pepc.backends.solution import Progress

_SECONDS_TO_FINISH_LOWERING = 1.0


def add_limits(parser: argparse.ArgumentParser) -> None:
    names = ", ".join(Limits._fields)
    parser.add_argument("--limit", action="append", default=[], metavar="NAME=N", help=f"raise a limit: {names}")


def add_settings(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--set", action="append", default=[], metavar="NAME=EXPR", help="override a parameter; repeats")
    add_limits(parser)


def add_spec(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("spec", metavar="SPEC", help="a file, - for standard input, or a bundled example")
    add_settings(parser)


def add_moments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--moments", action="store_true", help="bound a random method by its means, with no tree; it may not be tight"
    )


def add_window(parser: argparse.ArgumentParser) -> None:
    told = "use only the inequalities within W iterations, in time linear in the horizon; it may not be tight"
    parser.add_argument("--window", type=int, metavar="W", help=told)


def add_solver(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--solver", default="auto", metavar="NAME", help="auto (default), or an SDP solver that picos finds"
    )


def add_solving(parser: argparse.ArgumentParser, refines: bool = True) -> None:
    """A command that cannot refine still reads the flag, in order to say why."""
    add_solver(parser)
    parser.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help="stop then, with the best valid bound so far"
    )
    told = "spend up to this on tighter block conditions" if refines else argparse.SUPPRESS
    parser.add_argument("--refine", type=float, metavar="SECONDS", help=told)
    selector = "NAME[:QUALIFIERS]"
    parser.add_argument("--forbid", action="append", default=[], metavar=selector, help="leave these inequalities out")
    parser.add_argument("--keep", action="append", default=[], metavar=selector, help="of the classes, use only these")


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def assignments(texts: Sequence[str], flag: str) -> dict[str, str]:
    """NAME=EXPR for each. Of two for one name, the later counts."""
    found = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise PepcError(f"{flag} takes NAME=VALUE, not '{text}'")
        found[name] = value
    return found


def limits(options: argparse.Namespace) -> Limits:
    chosen = assignments(options.limit, "--limit")
    for name in chosen:
        if name not in Limits._fields:
            advice = suggestion(name, Limits._fields) or f"; the limits are {', '.join(Limits._fields)}"
            raise PepcError(f"there is no limit {name}{advice}")
    return Limits(**{name: _count(value, name) for name, value in chosen.items()})


def _count(text: str, name: str) -> int:
    """As in 10000000, 10_000_000 or 1e7."""
    with contextlib.suppress(InvalidOperation):
        if text.isascii() and 0 < (number := Decimal(text)) < 10**18 and number == int(number):
            return int(number)
    raise PepcError(f"the limit {name} must be a positive integer below 1e18, not {text}")


def problem(options: argparse.Namespace) -> Problem:
    """The spec with its settings. Its warnings go to standard error. Raises `Overdue` soon after the time limit."""
    from pepc.api.problem import lowered_problem
    from pepc.spec.gallery import find_source

    def lowered() -> Problem:
        own, settings = limits(options), assignments(options.set, "--set")
        source = find_source(options.spec, own)
        window = getattr(options, "window", None)
        loaded = lowered_problem(source, settings, own, _needs_means(options, source, own), window)
        for warning in loaded.warnings():
            print(warning, file=sys.stderr)
        return loaded

    left = seconds_left(options)
    return within(left and left + _SECONDS_TO_FINISH_LOWERING, lowered)


def _needs_means(options: argparse.Namespace, source: Source, limits: Limits) -> bool:
    """A count that ranges needs them too, and the tree for its default may be out of reach."""
    from pepc.spec.parse_tree import normal_name
    from pepc.spec.parser import parse_program
    from pepc.spec.randomness import counts

    spans = assignments(getattr(options, "for_all", ()), "--for-all")
    ranging = {normal_name(name) for name, span in spans.items() if len({*map(str.strip, span.split(".."))}) > 1}
    return getattr(options, "moments", False) or bool(ranging and ranging & {*counts(parse_program(source, limits))})


def seconds_left(options: argparse.Namespace) -> float | None:
    """Of the time limit, which counts from the start of the command. The work begins even if nothing is left."""
    limit: float | None = getattr(options, "time_limit", None)
    if limit is not None and not limit > 0:
        raise PepcError(f"the time limit must be a positive number of seconds, not {limit}")
    return limit and max(options.started + limit - time.monotonic(), 1e-9)


def require_outputs(specs: Sequence[str], *outputs: tuple[str | None, Kind]) -> None:
    """Refuse, before any long work, files that cannot be written or that would replace a spec or each other."""
    taken = {os.path.realpath(spec): "the spec itself" for spec in specs if os.path.isfile(spec)}
    for path, kind in outputs:
        if not path:
            continue
        if (place := os.path.realpath(path)) in taken:
            raise PepcError(f"cannot write {path}: it is {taken[place]}")
        require_writable(path, kind)
        taken[place] = "another output of this command"


def solving(options: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `Problem.solve`."""
    given = {name: getattr(options, name) for name in ("solver", "forbid", "keep", "refine")}
    return given | {"time_limit": seconds_left(options), "progress": _progress_printer()}


def _progress_printer() -> Callable[[Progress], None]:
    printed = 0.0

    def report(progress: Progress) -> None:
        nonlocal printed
        if progress.seconds >= printed + QUIET_SECONDS:
            printed = progress.seconds
            print(f"{printed:.0f} s: {progress.in_words()}", file=sys.stderr)

    return report


def print_json(data: object) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def unrestricted(problem: Problem, options: argparse.Namespace) -> Result:
    """The solve with all inequalities."""
    return problem.solve(options.solver, time_limit=seconds_left(options))


def cost_of_restriction(restricted: Result, whole: Result) -> str:
    if whole.stopped:
        return "The solve with all inequalities was stopped early, so the cost of the restriction is unknown."
    if whole.value is None:
        return f"With all inequalities the problem is {whole.status}."
    sentence = f"With all inequalities the estimate is {whole.value:.7g}"
    if restricted.value is None or whole.absolute:
        return f"{sentence}."
    loss = abs(restricted.value / whole.value - 1)
    return f"{sentence}, so the restriction costs {'nothing' if loss < 2e-6 else f'{100 * loss:.3g}%'}."
