"""Linear rates beside AutoLyap with Clarabel, in CPU seconds of one run, after a warm-up of both.

AutoLyap bisects down to 1e-6 and gives a float. pepc is timed twice: to its float, and to its verified theorem.

usage: python benchmarks/autolyap_rates.py
"""

import math
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import autolyap
from autolyap import algorithms, problemclass

import pepc
from pepc.backends.solution import Watch
from pepc.lowering.induction.symbolic_machine import Setting, lowering
from pepc.proofs.rates import linear
from pepc.proofs.rates.induction_layout import Reach
from pepc.proofs.rates.lyapunov_search import Search
from pepc.proofs.rates.probing import Probes
from pepc.proofs.rates.rate_proof import Options, blank_certificate, search_context
from pepc.tensors.selection import Selection

_FUNCTION = """\
param N = 2
function f: {membership}
xs = minimizer(f)
point x[0]
x[-1] = x[0]
q = sqrt(1/10)
for k in 0..N - 1:
    x[k+1] = {step}
assume norm(x[0] - xs)^2 <= 1
maximize norm(x[N] - xs)^2
"""
_SPLITTING = """\
param N = 2
operator A: Monotone()
operator B: LipschitzStronglyMonotone(1, 2)
xs = zero(A + B)
fixed = xs - B(xs)
point x[0]
for k in 0..N - 1:
    z = resolvent(A, x[k], 1)
    x[k+1] = x[k] + 2 * (resolvent(B, 2 * z - x[k], 1) - z)
assume norm(x[0] - fixed)^2 <= 1
maximize norm(x[N] - fixed)^2
"""


class Case(NamedTuple):
    name: str
    spec: str
    classes: list[Any]
    algorithm: Any


def cases() -> Iterator[Case]:
    def smooth(name: str, step: str, algorithm: Any) -> Case:
        spec = _FUNCTION.format(membership="SmoothStronglyConvex(1, 10)", step=step)
        return Case(name, spec, [problemclass.SmoothStronglyConvex(1, 10)], algorithm)

    def with_momentum(step: str, momentum: str, ahead: str) -> str:
        return f"x[k] + {momentum} * (x[k] - x[k-1]) - {step} * grad(f, x[k] + {ahead} * (x[k] - x[k-1]))"

    beta, square = "(1 - q) / (1 + q)", "(1 - q)^2 / (1 + q)"
    yield smooth("Gradient descent", "x[k] - grad(f, x[k]) / 10", algorithms.GradientMethod(0.1))
    yield smooth("Heavy ball", with_momentum("1/10", "1/2", "0"), algorithms.HeavyBallMethod(0.1, 0.5))
    yield smooth("Nesterov", with_momentum("1/10", beta, beta), algorithms.NesterovConstant(1, 10))
    triple = with_momentum("(2 - q) / 10", square, f"{square} / (2 - q)")
    yield smooth("Triple momentum", triple, algorithms.TripleMomentum(1, 10))
    proximal = _FUNCTION.format(membership="StronglyConvex(1)", step="prox(f, x[k], 1/2)")
    yield Case("Proximal point", proximal, [problemclass.StronglyConvex(1)], algorithms.ProximalPoint(0.5))
    both = [problemclass.StronglyMonotone(1), problemclass.LipschitzOperator(2)]
    yield Case(
        "Douglas-Rachford", _SPLITTING, [problemclass.MaximallyMonotone(), both], algorithms.DouglasRachford(1, 2)
    )


def by_autolyap(case: Case) -> float:
    search = autolyap.IterationIndependent.LinearConvergence
    first, *others = search.get_parameters_distance_to_solution(case.algorithm)
    forms = {"P": first, "T": others[0]} if len(others) == 1 else {"P": first, **dict(zip("pTt", others))}
    options = autolyap.SolverOptions(backend="cvxpy", cvxpy_solver="CLARABEL")
    problem = problemclass.InclusionProblem(case.classes)
    fixed = {"S_equals_T": True, "s_equals_t": True, "remove_C3": True}
    return search.bisection_search_rho(
        problem, case.algorithm, **forms, **fixed, tol=1e-6, solver_options=options, verbosity=0
    )["rho"]


def estimated(case: Case) -> float:
    spec, probes = pepc.parse(case.spec)._spec, Probes("auto", Watch())
    setting = Setting(spec.program, {}, {}, spec.limits)
    search = Search(
        setting,
        blank_certificate(spec, "N", probes),
        search_context(spec, Options(probes, Selection(), True)),
    )
    with lowering(setting):
        return linear.estimate(search.layout(Reach(1))).rho


def verified(case: Case) -> float:
    return float(pepc.parse(case.spec).rate("N").rho)


def timed(job: Callable[[Case], float], case: Case) -> tuple[float, float]:
    started = time.process_time()
    return job(case), time.process_time() - started


def main() -> None:
    warnings.simplefilter("ignore")
    jobs = by_autolyap, estimated, verified
    for job in jobs:
        job(next(cases()))
    print("| Method | rho, AutoLyap | rho, verified | AutoLyap, s | pepc's float, s | pepc's theorem, s |")
    print("| --- | --- | --- | --- | --- | --- |")
    ratios = []
    for case in cases():
        (peer, theirs), (_, rough), (own, whole) = (timed(job, case) for job in jobs)
        print(f"| {case.name} | {peer:.6f} | {own:.6f} | {theirs:.2f} | {rough:.2f} | {whole:.2f} |", flush=True)
        ratios.append((rough / theirs, whole / theirs))
    rough, whole = (math.prod(column) ** (1 / len(ratios)) for column in zip(*ratios))
    print(f"\nTime over AutoLyap's, in the geometric mean: {rough:.2f} for the float, {whole:.2f} for the theorem.")


if __name__ == "__main__":
    main()
