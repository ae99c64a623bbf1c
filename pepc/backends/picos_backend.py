"""The SDP as a picos problem, and its solution by any SDP solver that picos finds."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import cvxopt
import numpy as np
import picos
from scipy import sparse

from pepc.alarm import raise_if_from_host
from pepc.backends.invariance import free_scalars
from pepc.backends.solution import Candidate
from pepc.backends.standard_form import Written, whole_problem, written
from pepc.errors import PepcError, suggestion
from pepc.limits import Limits
from pepc.tensors.assembly import Assembled
from pepc.tensors.initial_rows import all_rows
from pepc.tensors.tensor_types import Floats, Integers, Rows, Tensors

# The SDP solvers of picos are interior-point methods. By default it lets a stalled cvxopt run a million iterations.
_MOST_ITERATIONS = 100
_CVXOPT_OPTIONS = threading.Lock()


class Emitted(NamedTuple):
    problem: Any
    grams: dict[int, Any]
    scalars: Any
    free: Integers
    constraints: list[tuple[Integers, Any]]

    def expression(self, rows: Written, name: str) -> Any:
        total = picos.Constant(name, cvxopt.matrix(rows.constants))
        for block, gram in self.grams.items():
            total = total + picos.Constant(f"{name}.A{block + 1}", _spmatrix(rows.grams[block])) * gram.vec
        if len(self.free):
            total = total + picos.Constant(f"{name}.B", _spmatrix(rows.scalars[:, self.free])) * self.scalars
        return total


def require_solver(name: str) -> None:
    if _solves_sdps(name):
        return
    found = [other for other in picos.available_solvers() if _solves_sdps(other)]
    choices = f"(choose from: auto, {', '.join(found)})"
    if name in picos.available_solvers():
        raise PepcError(f"{name} cannot solve a semidefinite program {choices}")
    if name in picos.solvers.all_solvers():
        raise PepcError(f"picos finds no solver {name}: it is not installed {choices}")
    raise PepcError(f"picos finds no solver {name}{suggestion(name, ['auto', *found])} {choices}")


def _solves_sdps(name: str) -> bool:
    if name not in picos.available_solvers():
        return False
    problem = picos.Problem()
    problem.add_constraint(picos.SymmetricVariable("X", 3) >> 0)
    try:
        picos.modeling.Strategy.from_problem(problem, solver=name)
    except picos.modeling.NoStrategyFound:
        return False
    return True


def user_problem(tensors: Tensors, limits: Limits) -> Any:
    """The whole problem in the spec's own units. `G1`, `G2`, ... are the Gram matrices and `f` the scalars."""
    plain, mixtures = whole_problem(tensors, limits)
    free, ray = free_scalars(Assembled(tensors, all_rows(tensors)))
    emitted = _emitted(tensors, plain, free if ray is None else np.arange(len(ray)), tensors.model.maximize)
    if mixtures:
        a, b, h = (emitted.expression(rows, name) for rows, name in zip(mixtures, "abh"))
        m = picos.RealVariable("m", len(mixtures[0].constants))
        emitted.problem.add_constraint(m <= 2 * h - (a + b) / 2)
        emitted.problem.add_list_of_constraints([(a[i] // b[i] // m[i]) << picos.rsoc() for i in range(len(m))])
    return emitted.problem


def _emitted(tensors: Tensors, rows: Written, free: Integers, maximize: bool = True) -> Emitted:
    grams = {block: picos.SymmetricVariable(f"G{block + 1}", size) for block, size in enumerate(tensors.sizes) if size}
    scalars = picos.RealVariable("f", len(free)) if len(free) else None
    emitted = Emitted(picos.Problem(max_iterations=_MOST_ITERATIONS), grams, scalars, free, [])
    objective = emitted.expression(rows.taken([0]), "objective")
    emitted.problem.set_objective(*(("max", objective) if maximize else ("min", -objective)))
    for gram in grams.values():
        emitted.problem.add_constraint(gram >> 0)
    if len(chosen := rows.inequalities()):
        emitted.constraints.append(
            (chosen, emitted.problem.add_constraint(emitted.expression(rows.taken(chosen), "rows") >= 0))
        )
    if len(chosen := rows.independent_equalities()):
        equal = emitted.expression(rows.taken(chosen), "equalities") == 0
        emitted.constraints.append((chosen, emitted.problem.add_constraint(equal)))
    return emitted


def _spmatrix(matrix: Any) -> Any:
    entries = sparse.coo_array(matrix)
    return cvxopt.spmatrix(entries.data.tolist(), entries.row.tolist(), entries.col.tolist(), entries.shape)


def _is_solved(emitted: Emitted, solver: str, tolerance: float) -> bool:
    """Runs the solver. True if it has left values on both sides."""
    names = ("abs_prim_fsb", "rel_prim_fsb", "abs_dual_fsb", "rel_dual_fsb", "rel_ipm_opt")
    options = {f"{name}_tol": tolerance for name in names} | {"abs_ipm_opt_tol": tolerance / 100}
    try:
        with _options_kept(), np.errstate(all="ignore"):
            answer = emitted.problem.solve(solver=solver, primals=None, duals=None, verbosity=-1, **options)
    except picos.SolutionFailure as error:
        if error.code == 1:
            raise PepcError(f"{solver} cannot solve this semidefinite program; use --solver auto") from None
        return False
    except (ArithmeticError, ValueError) as error:
        raise_if_from_host(error)
        return False
    except Exception as error:  # Each solver has its own kinds, as for a missing licence.
        raise_if_from_host(error)
        raise PepcError(f"{solver} failed: {' '.join(str(error).split()) or type(error).__name__}") from None
    if answer.problemStatus in ("unbounded", "infeasible"):
        return False
    has_primal = all(gram.value is not None for gram in emitted.grams.values())
    return has_primal and all(constraint.dual is not None for _, constraint in emitted.constraints)


def solve_rows(tensors: Tensors, rows: Rows, solver: str, tolerance: float) -> Candidate | None:
    """None if the solver finds no solution."""
    free, ray = free_scalars(Assembled(tensors, rows))
    size = tensors.table.shape[2]
    factor = np.zeros((len(tensors.sizes), size, size))
    weights, scalars = np.zeros(rows.size), np.zeros(len(tensors.value_scale))
    if ray is not None:
        return Candidate("ray", rows, weights, factor, ray)
    emitted = _emitted(tensors, written(tensors, rows), free)
    if not _is_solved(emitted, solver, tolerance):
        return None
    weights[0] = 1
    for chosen, constraint in emitted.constraints:
        weights[chosen] = _array(constraint.dual).ravel()
    for block, gram in emitted.grams.items():
        eigenvalues, vectors = np.linalg.eigh(_array(gram.value).reshape(gram.shape))
        factor[block, : len(vectors), : len(vectors)] = vectors * np.sqrt(np.maximum(eigenvalues, 0))
    if len(free):
        scalars[free] = _array(emitted.scalars.value).ravel()
    return Candidate("point", rows, weights, factor, scalars)


@contextmanager
def _options_kept() -> Iterator[None]:
    """cvxopt has one set of options for the whole process, and picos overwrites it."""
    with _CVXOPT_OPTIONS:
        before = dict(cvxopt.solvers.options)
        try:
            yield
        finally:
            cvxopt.solvers.options.clear()
            cvxopt.solvers.options.update(before)


def _array(value: Any) -> Floats:
    return np.array(cvxopt.matrix(value), float)
