"""The same problems for other tools. Each function builds one, solves it, and gives the bound."""

import re
import subprocess
import tempfile
from pathlib import Path

import clarabel
import numpy as np
from PEPit import PEP
from PEPit.functions import BlockSmoothConvexFunctionCheap, BlockSmoothConvexFunctionExpensive, SmoothConvexFunction
from scipy import sparse


def pepit_ccd(p: int, K: int, solver: str = "CLARABEL", three_point: bool = False, gamma: float = 1) -> float:
    problem = PEP()
    partition = problem.declare_block_partition(d=p)
    kind = BlockSmoothConvexFunctionExpensive if three_point else BlockSmoothConvexFunctionCheap
    f = problem.declare_function(kind, partition=partition, L=[1.0] * p)
    xs = f.stationary_point()
    x = problem.set_initial_point()
    problem.set_initial_condition((x - xs) ** 2 <= 1)
    for k in range(p * K):
        x = x - gamma * partition.get_block(f.gradient(x), k % p)
    problem.set_performance_metric(f(x) - f(xs))
    return problem.solve(solver=solver, verbose=0)


def pepit_gd(N: int) -> float:
    problem = PEP()
    f = problem.declare_function(SmoothConvexFunction, L=1)
    xs = f.stationary_point()
    x = problem.set_initial_point()
    problem.set_initial_condition((x - xs) ** 2 <= 1)
    for _ in range(N):
        x = x - f.gradient(x)
    problem.set_performance_metric(f(x) - f(xs))
    return problem.solve(solver="CLARABEL", verbose=0)


def _by_hand(p: int, K: int) -> tuple[sparse.csc_array, int]:
    """What an expert would write: one Gram matrix for each block, and all rows. It shares no code with pepc.

    The unknowns are the Gram entries and then the values, of which the last is maximized. Each row is at most 0, but
    the last, which is at most 1. Also gives the size of a Gram matrix.
    """
    count = p * K + 1
    # Point 0 is the minimizer. Basis vector 0 of a block is the start, and 1 + k the gradient at iterate k.
    size = count + 1
    gradients = np.diag(np.arange(size) > 0).astype(float)
    points = np.zeros((p, size, size))
    points[:, 1:, 0] = 1
    for k in range(count - 1):
        points[k % p, k + 2 :, k + 1] = -1
    column, row = np.tril_indices(size)  # Clarabel stacks the upper triangle by columns, off-diagonals times sqrt 2.
    factor = np.where(row == column, 0.5, 0.5**0.5)

    def products(left: np.ndarray, right: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array((left[:, row] * right[:, column] + left[:, column] * right[:, row]) * factor)

    i, j = np.nonzero(~np.eye(size, dtype=bool))
    tangents = [products(gradients[j], points[block, i] - points[block, j]) for block in range(p)]
    square = products(gradients[i] - gradients[j], gradients[i] - gradients[j]) / 2
    values = sparse.csr_array((gradients[j] - gradients[i])[:, 1:])
    rows = [[*(tangents[b] + square * (b == l) for b in range(p)), values] for l in range(p)]
    rows.append([*(products(points[b, 1:2], points[b, 1:2]) for b in range(p)), sparse.csr_array((1, count))])
    inequalities = sparse.block_array(rows, format="csc")
    inequalities.eliminate_zeros()
    return inequalities, size


def clarabel_ccd(p: int, K: int) -> float:
    inequalities, size = _by_hand(p, K)
    count, unknowns = inequalities.shape
    matrix = sparse.csc_matrix(sparse.vstack([inequalities, -sparse.eye_array(p * size * (size + 1) // 2, unknowns)]))
    right, cost = np.zeros(matrix.shape[0]), np.zeros(unknowns)
    right[count - 1], cost[-1] = 1, -1
    cones = [clarabel.NonnegativeConeT(count), *[clarabel.PSDTriangleConeT(size)] * p]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    quadratic = sparse.csc_matrix((unknowns, unknowns))
    return -clarabel.DefaultSolver(quadratic, cost, matrix, right, cones, settings).solve().obj_val


def sdpa_ccd(p: int, K: int, feasibility: float = 1e-6) -> float:
    """The program SDPA minimizes c x such that the sum of x[i] F[i], less F[0], is positive semidefinite.

    It stops at an absolute gap where the objective is below 1. So the objective is multiplied by the number of steps,
    which brings it near 1, and the accuracy is then pepc's.
    """
    inequalities, size = _by_hand(p, K)
    count, unknowns = inequalities.shape
    lines = [
        unknowns,
        p + 1,
        f"{f'{size} ' * p}{-count}",
        f"{'0 ' * (unknowns - 1)}{-p * K}",
        f"0 {p + 1} {count} {count} -1",
    ]
    places = [(block + 1, i + 1, j + 1) for block in range(p) for j, i in zip(*np.tril_indices(size))]
    lines += [f"{k} {block} {i} {j} {1 if i == j else 0.5**0.5}" for k, (block, i, j) in enumerate(places, 1)]
    entries = inequalities.tocoo()
    lines += [
        f"{k + 1} {p + 1} {r + 1} {r + 1} {-value}" for r, k, value in zip(entries.row, entries.col, entries.data)
    ]
    # Its defaults, but with pepc's gap, no printed solution, and a start at 10, which saves a tenth of its iterations.
    settings = 100, 1e-6, 10, 2, -1e5, 1e5, 0.1, 0.2, 0.9, feasibility, *["NOPRINT"] * 3, "%+10.16e"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "ccd.dat-s").write_text("\n".join(map(str, lines)) + "\n")
        Path(folder, "settings").write_text("\n".join(map(str, settings)) + "\n")
        command = ["sdpa", "-ds", "ccd.dat-s", "-o", "ccd.out", "-p", "settings", "-numThreads", "1"]
        subprocess.run(command, cwd=folder, capture_output=True, check=True)
        return -float(re.findall(r"objValDual\s*=\s*(\S+)", Path(folder, "ccd.out").read_text())[0]) / (p * K)
