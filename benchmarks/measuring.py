"""CPU time and peak memory of one job, in a process of its own, after its imports and a small warm-up."""

import cProfile
import multiprocessing
import os
import pstats
import resource
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import pepc
from pepc.tensors.compiler import compile_model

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


def pepc_front(name: str, **params: Any) -> None:
    """Parsing, lowering and compiling."""
    for model in pepc.load(name, **params)._spec.models:
        compile_model(model, pepc.Limits())


def pepc_certificate(name: str, **params: Any) -> tuple[float, float, float]:
    """The seconds to solve, then to certify, and to verify."""
    result, solving = timed(lambda: pepc.load(name, **params).solve())
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "proof.json")
        _, certifying = timed(lambda: pepc.Proof(result).save_certificate(path))
        return solving, certifying, timed(pepc.verify, path)[1]


def pepc_profile(name: str, **params: Any) -> tuple[float, float, float]:
    """The shares of the time in factorizations, solves and eigenvalues; in dense products; and in the compiled sums."""
    profile = cProfile.Profile(time.process_time)
    profile.runcall(pepc_bound, name, **params)
    statistic: Any = pstats.Stats(profile)
    lapack = products = sums = 0.0
    for (path, _, function), (_, _, own, *_) in statistic.stats.items():
        file = Path(path).name
        lapack += own * (file in ("triangles.py", "spectra.py", "_linalg.py") or function == "_solve_triangular")
        products += own * (file in ("in_basis.py", "schur.py") or function == "_inner_products")
        sums += own * ((file, function) == ("strips.py", "matrix"))
    return lapack / statistic.total_tt, products / statistic.total_tt, sums / statistic.total_tt
