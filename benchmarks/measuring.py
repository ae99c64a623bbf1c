"""CPU time and peak memory of one job, in a process of its own, after its imports and a small warm-up."""

import multiprocessing
import os
import resource
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import pepc
from pepc.backends.interior.main_loop import Run
from pepc.backends.interior.predictor_corrector import Step
from pepc.backends.results import outcome
from pepc.lowering.lowered_spec import Spec

_SECONDS_OF_REPEATS = 3
_MOST_REPEATS = 31


class Measured(NamedTuple):
    answer: Any
    seconds: float
    megabytes: float
    """The peak of the process."""
    added_megabytes: float
    """The part of it that came after the warm-up."""


def clock() -> float:
    """CPU seconds of this process and of the children that it has waited for. Other work on the machine adds none."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def timed(
    job: Callable[..., Any], *arguments: Any, budget: float = _SECONDS_OF_REPEATS, **options: Any
) -> tuple[Any, float]:
    """The answer and the median time. A quick job runs several times."""
    times: list[float] = []
    while sum(times) < budget and len(times) < _MOST_REPEATS:
        start = clock()
        answer = job(*arguments, **options)
        times.append(clock() - start)
    return answer, statistics.median(times)


def measure(job: Callable[..., Any], warm_up: dict[str, Any], **options: Any) -> Measured:
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"), "1"))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, job, warm_up, options).result()


def _measured(job: Callable[..., Any], warm_up: dict[str, Any], options: dict[str, Any]) -> Measured:
    job(**options | warm_up)
    before = _peak_megabytes()
    return Measured(*timed(job, **options), _peak_megabytes(), _peak_megabytes() - before)


def _peak_megabytes() -> float:
    if (status := Path("/proc/self/status")).exists():  # On Linux, getrusage would include the peak of the parent.
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def pepc_bound(name: str, **params: Any) -> float:
    """From the spec to its bound."""
    result = pepc.load(name, **params).solve()
    if result.status != "optimal" or result.value is None:
        raise RuntimeError(f"{name} with {params} ended {result.status}")
    return result.value


def pepc_certificate(name: str, **params: Any) -> tuple[float, float, float]:
    """The seconds to solve, then to certify, and to verify."""
    result, solving = timed(lambda: pepc.load(name, **params).solve())
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "proof.json")
        _, certifying = timed(lambda: pepc.Proof(result).save_certificate(path))
        return solving, certifying, timed(pepc.verify, path)[1]


def pepc_shares(name: str, **params: Any) -> list[float]:
    """The shares of the time in lowering and compiling, in factoring, in steps, and in pricing and changing rows."""
    stages = (
        ((Spec, "__init__"), (outcome, "compile_model")),
        ((Step, "__init__"),),
        ((Step, "take"),),
        ((Run, "_price"), (Run, "_change_rows")),
    )
    seconds = [0.0] * len(stages)

    def counted(stage: int, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            start = time.process_time()
            answer = function(*arguments, **options)
            seconds[stage] += time.process_time() - start
            return answer

        return call

    with ExitStack() as patches:
        for stage, functions in enumerate(stages):
            for owner, function in functions:
                patches.enter_context(patch.object(owner, function, counted(stage, getattr(owner, function))))
        total = timed(pepc_bound, name, budget=1e-9, **params)[1]
    return [part / total for part in seconds]
