"""The cells of a sweep, in the order of its table. All that can be refused before solving is refused here."""

import itertools
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pepc.api.parameters import checked_window, expression_text
from pepc.api.problem import Problem
from pepc.errors import PepcError
from pepc.limits import Limits
from pepc.spec.expressions import Text
from pepc.spec.gallery import find_source
from pepc.spec.parameters import declaration
from pepc.spec.parse_tree import normal_name
from pepc.spec.parser import parse_program
from pepc.spec.randomness import calls_noise
from pepc.spec.statements import Program
from pepc.studies.sweeps.grid import Tick, require_cells, ticks
from pepc.studies.sweeps.sweep_cells import Cell
from pepc.studies.sweeps.tables.rows import plain

Subject = Problem | str | os.PathLike[str]
Subjects = Subject | Iterable[Subject] | Mapping[str, Subject]


class _Swept(NamedTuple):
    """A spec that is parsed but not lowered, since its parameters may make sense only with those of a cell."""

    program: Program
    overrides: dict[str, str]
    limits: Limits
    moments: bool = False
    window: int | None = None


def plan(
    problems: Subjects,
    over: Mapping[str, Any],
    params: Mapping[str, Any],
    solver: str,
    limits: Limits | None,
    moments: bool = False,
    window: int | None = None,
) -> list[Cell]:
    specs = _labelled(problems, limits)
    programs = [spec.program for spec in specs.values()]
    if not isinstance(over, Mapping) or not over:
        raise PepcError('a sweep needs a parameter and its values, such as {"K": range(1, 11)}')
    fixed = {normal_name(name): expression_text(value, name) for name, value in params.items()}
    for name in fixed:
        if not any(name in program.parameters for program in programs):
            declaration(programs[0], name)
    axes = _axes(list(specs.values()), over, fixed)
    if solver != "auto":
        from pepc.backends.picos_backend import require_solver

        require_solver(solver)
    cells = []
    for label, spec in specs.items():
        settings = spec.overrides | {name: text for name, text in fixed.items() if name in spec.program.parameters}
        by_means = moments or spec.moments or calls_noise(spec.program.body, spec.program)
        if (width := spec.window if window is None else window) is not None:
            width = checked_window(width, by_means)
            if solver != "auto":
                raise PepcError("another solver does not go with a window; leave out one of them")
        for point in itertools.product(*axes.values()):
            swept = {name: tick.value for name, tick in zip(axes, point)}
            overrides = settings | {name: tick.text for name, tick in zip(axes, point)}
            cells.append(Cell(label, swept, spec.program.source, overrides, spec.limits, solver, by_means, width))
    return cells


def _axes(specs: list[_Swept], over: Mapping[str, Any], fixed: Mapping[str, str]) -> dict[str, list[Tick]]:
    """The values of each parameter that is swept."""
    limits = max((spec.limits for spec in specs), key=lambda each: each.steps)
    axes = {}
    for name, given in zip(map(normal_name, over), over.values()):
        if name in fixed or name in axes:
            raise PepcError(f"{name} is {'both set and swept' if name in fixed else 'swept twice'}")
        defaults = [declaration(spec.program, name).default for spec in specs]
        axes[name] = ticks(name, given, all(isinstance(default, Text) for default in defaults), limits)
        require_cells(len(specs) * math.prod(map(len, axes.values())), limits)
    return axes


def _labelled(problems: Subjects, limits: Limits | None) -> dict[str, _Swept]:
    if isinstance(problems, Mapping):
        labels, specs = list(map(str, problems)), [_opened(problem, limits) for problem in problems.values()]
    else:
        several = isinstance(problems, Iterable) and not isinstance(problems, str | bytes)
        specs = [_opened(problem, limits) for problem in (problems if several else [problems])]  # type: ignore
        labels = _labels(specs)
    if not specs:
        raise PepcError("a sweep needs a spec")
    labels = [plain(label) for label in labels]
    if len(set(labels)) < len(labels):
        raise PepcError(f"{max(labels, key=labels.count)} stands twice among the specs")
    return dict(zip(labels, specs))


def _labels(specs: list[_Swept]) -> list[str]:
    """The shortest kind of name that tells the specs apart."""
    names = [spec.program.source.name for spec in specs]
    stems = [Path(name).stem.strip("<>") for name in names]
    settings = [[*(f"{n}={text}" for n, text in spec.overrides.items()), *["moments"] * spec.moments] for spec in specs]
    settings = [[*own, *([f"window={spec.window}"] if spec.window else [])] for own, spec in zip(settings, specs)]
    shared = set.intersection(*map(set, settings)) if specs else set()
    detailed = [" ".join([stem, *(s for s in own if s not in shared)]) for stem, own in zip(stems, settings)]
    numbered = [f"{stem} {number}" for number, stem in enumerate(stems, 1)]
    return next(labels for labels in (stems, detailed, names, numbered) if len(set(labels)) == len(labels))


def _opened(problem: object, limits: Limits | None) -> _Swept:
    if isinstance(problem, Problem):
        spec = problem._spec
        return _Swept(spec.program, spec.overrides, limits or spec.limits, spec.moments is True, problem._window)
    if not isinstance(problem, str | os.PathLike):
        raise PepcError(f"a sweep takes problems, paths or names of examples, not {type(problem).__name__}")
    limits = limits or Limits()
    return _Swept(parse_program(find_source(problem, limits), limits), {}, limits)
