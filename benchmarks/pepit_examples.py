"""PEPit's own examples, unchanged, through `pepc.from_pepit`.

python benchmarks/pepit_examples.py values   # each at the size of its script, beside PEPit's value
python benchmarks/pepit_examples.py loops    # each imported at one length, beside PEPit's value at another
python benchmarks/pepit_examples.py times    # some at larger sizes, beside PEPit's time
"""

import argparse
import ast
import collections
import contextlib
import importlib
import io
import math
import runpy
import statistics
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import cvxpy
import PEPit

import pepc

EXAMPLES = Path(PEPit.__file__).parent / "examples"
NAMES = sorted(f"{path.parent.name}/{path.stem}" for path in EXAMPLES.glob("*/[!_]*.py"))
AGREEMENT = 1e-5
"""Relative. PEPit with Clarabel is itself off by up to 3e-6 on examples that have a closed form."""
# The arguments that differ from those of the example's script.
LARGER: dict[str, dict[str, Any]] = {
    "unconstrained_convex_minimization/gradient_descent": {"n": 40},
    "unconstrained_convex_minimization/optimized_gradient": {"n": 40},
    "unconstrained_convex_minimization/subgradient_method": {"n": 40, "gamma": 1 / (2 * math.sqrt(41))},
    "unconstrained_convex_minimization/conjugate_gradient": {"n": 20},
    "unconstrained_convex_minimization/inexact_accelerated_gradient": {"n": 20},
    "unconstrained_convex_minimization/cyclic_coordinate_descent": {"n": 15},
    "composite_convex_minimization/accelerated_proximal_gradient": {"n": 20},
    "composite_convex_minimization/frank_wolfe": {"n": 20},
    "composite_convex_minimization/douglas_rachford_splitting": {"n": 20},
    "fixed_point_problems/halpern_iteration": {"n": 50},
    "monotone_inclusions_variational_inequalities/past_extragradient": {"n": 15},
    "nonconvex_optimization/gradient_descent": {"n": 40},
    "online_learning/online_gradient_descent": {"n": 15},
    "stochastic_and_randomized_convex_minimization/saga": {"n": 10},
}


class _Built(BaseException):
    pass


def _stop(problem: PEPit.PEP, *given: Any, **named: Any) -> None:
    raise _Built(problem)


def built(name: str, **changed: Any) -> PEPit.PEP:
    """The problem that the example's script would solve."""

    def run() -> None:
        with warnings.catch_warnings(action="ignore"):  # Of escapes in its docstring.
            runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")

    stopped = _until_solve(run)
    if changed:
        module = importlib.import_module(f"PEPit.examples.{name.replace('/', '.')}")
        frame = stopped.__traceback__
        while frame and not frame.tb_frame.f_code.co_name.startswith("wc_"):
            frame = frame.tb_next
        assert frame, "each example is a function wc_..."
        code, known = frame.tb_frame.f_code, frame.tb_frame.f_locals
        arguments = {key: known[key] for key in code.co_varnames[: code.co_argcount]}
        stopped = _until_solve(lambda: getattr(module, code.co_name)(**arguments | changed))
    return stopped.args[0]


def at_length(name: str, n: int | None = None) -> tuple[PEPit.PEP, int | None]:
    """The problem of the example's script with another `n`, so that what it computes from n follows. Also that n."""
    path = EXAMPLES / f"{name}.py"
    with warnings.catch_warnings(action="ignore"):
        tree = ast.parse(path.read_text())
    values = []
    for node in ast.walk(tree.body[-1]):
        if isinstance(node, ast.keyword) and node.arg == "n":
            values.append(node.value)
        elif isinstance(node, ast.Assign):
            pairs = zip(getattr(node.targets[0], "elts", node.targets), getattr(node.value, "elts", [node.value]))
            values += [value for target, value in pairs if getattr(target, "id", None) == "n"]
        elif isinstance(node, ast.Call) and getattr(node.func, "id", None) == "range":  # A list of n steps.
            values += node.args
    literals = [value for value in values if isinstance(value, ast.Constant)]
    for literal in literals:
        literal.value = n or literal.value
    stopped = _until_solve(lambda: exec(compile(tree, str(path), "exec"), {"__name__": "__main__"}))
    return stopped.args[0], literals[0].value if literals else None


def _until_solve(run: Callable[[], object]) -> _Built:
    with mock.patch.object(PEPit.PEP, "solve", _stop), contextlib.redirect_stdout(io.StringIO()):
        try:
            run()
        except _Built as stopped:
            return stopped
    raise RuntimeError("the example solves nothing")


def agrees(result: pepc.Result, value: float | None) -> bool:
    if result.status != "optimal" or result.value is None or value is None:
        return False
    return result.absolute if value == 0 else math.isclose(result.value, value, rel_tol=AGREEMENT)


def _timed(job: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return job(), time.process_time() - start


def values(names: list[str]) -> None:
    agreed = verified = 0
    for name in names:
        problem = built(name)
        result = pepc.from_pepit(problem).solve()
        value = problem.solve(solver="CLARABEL", verbose=0)
        is_verified = result.value is not None and pepc.Proof(result).verified
        agreed, verified = agreed + agrees(result, value), verified + is_verified
        verdict = ("agrees" if agrees(result, value) else "DIFFERS") + ", verified" * is_verified
        print(f"{name}: PEPit {value}, pepc {result.value} ({result.status}), {verdict}", flush=True)
    print(f"Of {len(names)} examples, {agreed} agree and {verified} have a verified bound.")


def loops(names: list[str], length: int | None) -> None:
    """Each is imported at that length, or else at its script's. N is then set to a length that the import never saw."""
    verdicts = collections.Counter[str]()
    for name in names:
        problem, n = at_length(name, length)
        try:
            imported = pepc.from_pepit(problem)
        except pepc.LimitError:
            imported = None
        if n is None or imported is None or "N" not in imported.params:
            verdict, figures = "no n" if n is None else "unrolled" if imported else "past a limit", ""
        else:
            # In a few examples n is not the number of passes: it leaves one out, or counts the steps within them.
            passes = imported.params["N"]
            other = passes + 2 if passes < 8 else passes - 3
            steps = other * n // passes if n % passes == 0 else other + n - passes
            result = imported.with_params(N=other).solve()
            unrolled = pepc.from_pepit(model := at_length(name, steps)[0], unrolled=True).solve()
            try:
                value = model.solve(solver="CLARABEL", verbose=0)
            except cvxpy.SolverError:
                value = None
            if agrees(result, value):
                verdict = "agrees" if passes == n else "agrees, with N not n"
            elif result.value and unrolled.value and math.isclose(result.value, unrolled.value, rel_tol=AGREEMENT):
                verdict = "the right loop, but the solvers differ"
            else:
                verdict = "WRONG"
            figures = f"; from n = {n} to n = {steps}: PEPit {value}, pepc {result.value} ({result.status})"
        verdicts[verdict] += 1
        print(f"{name}: {verdict}{figures}", flush=True)
    print(f"Of {len(names)} examples: " + "; ".join(f"{verdict}: {count}" for verdict, count in verdicts.most_common()))


def times(names: list[str]) -> None:
    """CPU seconds from the built problem to the bound. Those of pepc include the import."""
    for solve in (lambda problem: pepc.from_pepit(problem).solve(), lambda p: p.solve(solver="CLARABEL", verbose=0)):
        solve(built("tutorials/gradient_descent_contraction"))
    print("| Example | n | PEPit | pepc | Of that, import | Ratio | Values differ by |\n" + "| --- " * 7 + "|")
    ratios = []
    for name in (name for name in names if name in LARGER):
        problem = built(name, **LARGER[name])
        imported, importing = _timed(lambda: pepc.from_pepit(problem, unrolled=True))  # noqa: B023
        result, solving = _timed(imported.solve)
        value, theirs = _timed(lambda: problem.solve(solver="CLARABEL", verbose=0))  # noqa: B023
        ratios.append(theirs / (importing + solving))
        difference = f"{abs(result.value / value - 1):.0e}" if result.status == "optimal" else result.status
        seconds = " | ".join(f"{each:.2f} s" for each in (theirs, importing + solving, importing))
        print(f"| {name} | {LARGER[name]['n']} | {seconds} | {ratios[-1]:.0f} | {difference} |", flush=True)
    print(f"The geometric mean of the ratios is {statistics.geometric_mean(ratios):.1f}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=("values", "loops", "times"))
    parser.add_argument("--length", type=int, help="for loops: import each with this n")
    parser.add_argument("only", nargs="*", help="only the examples whose names contain one of these")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    chosen = [name for name in NAMES if not options.only or any(part in name for part in options.only)]
    {"values": values, "loops": lambda names: loops(names, options.length), "times": times}[options.what](chosen)
