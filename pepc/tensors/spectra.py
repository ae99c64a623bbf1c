"""Eigenvalues and factors of one symmetric matrix for each block. Small ones go to the compiled loops."""

import numpy as np

from pepc.tensors.kernel.loader import address, loops, loops_up_to
from pepc.tensors.tensor_types import Floats

_OWN_EIGENVALUES_UP_TO, _ALL_EIGENVALUES_UP_TO = 80, 24
_OWN_EIGENVECTORS_UP_TO = 64, 120
_SINGLE_ERROR = 1e-3


def _work(size: int) -> Floats:
    return np.empty((size + 8) * (2 * size + 8))


def least_eigenvalue(matrices: Floats, scales: Floats, ceiling: float) -> float:
    """The least of some symmetric matrices with scaled rows and columns, or the negative `ceiling` if that is less.

    NaN if an entry is not finite.
    """
    count, size, _ = matrices.shape
    if not ceiling < 0:
        return np.nan
    if size <= _OWN_EIGENVALUES_UP_TO and (library := loops()):
        work = _work(size)
        return float(library.least_eigenvalue(count, size, address(matrices), address(scales), ceiling, address(work)))
    matrices = matrices * (scales[:, :, None] * scales[:, None, :])
    if not np.isfinite(matrices.sum()):
        return np.nan
    if size <= _ALL_EIGENVALUES_UP_TO:
        return min(ceiling, float(np.linalg.eigvalsh(matrices)[:, 0].min()))
    from scipy.linalg import lapack

    identity = np.eye(size)
    for matrix in matrices:
        # A factorization rules out most of them.
        if lapack.dpotrf((matrix - ceiling * identity).T, lower=True, clean=False, overwrite_a=True)[1]:
            least = lapack.dsyevr(matrix.T, compute_v=False, range="I", lower=True, il=1, iu=1, abstol=1e-6)[0][0]
            ceiling = min(ceiling, least)
    return ceiling


def eigenvectors(matrices: Floats, tolerance: float = 2e-16) -> tuple[Floats, Floats]:
    """Of the symmetric parts: the values in no order, and the vectors as rows. Both may be off by that share."""
    count, size, _ = matrices.shape
    if size > max(_OWN_EIGENVECTORS_UP_TO) and tolerance >= _SINGLE_ERROR:
        return _in_single_precision((matrices + matrices.mT) / 2)
    if not (library := loops_up_to(size, _OWN_EIGENVECTORS_UP_TO)):
        values, columns = np.linalg.eigh((matrices + matrices.mT) / 2)
        return values, columns.mT
    values, vectors, work = np.empty((count, size)), np.empty(matrices.shape), _work(size)
    if not library.eigenvectors(count, size, address(matrices), tolerance, *map(address, (values, vectors, work))):
        raise np.linalg.LinAlgError("the eigenvalues did not converge")
    return values, vectors


def _in_single_precision(matrices: Floats) -> tuple[Floats, Floats]:
    """numpy would compute in double precision all the same."""
    from scipy.linalg import lapack

    units = np.abs(matrices).max((1, 2), keepdims=True) + 1e-300
    values, columns, failures = zip(*(lapack.ssyevd(matrix.T) for matrix in (matrices / units).astype(np.float32)))
    if any(failures) or not np.isfinite(units).all():
        raise np.linalg.LinAlgError("the eigenvalues did not converge")
    return np.array(values) * units[:, 0], np.array(columns, float).mT


def upper_factors(matrices: Floats) -> Floats:
    """Cholesky's, from the upper triangles. Raises `LinAlgError` unless all matrices are positive definite."""
    count, size, _ = matrices.shape
    if not (library := loops_up_to(size, _OWN_EIGENVECTORS_UP_TO)):
        return np.linalg.cholesky(matrices.mT).mT
    factors, work = np.empty(matrices.shape), _work(size)
    if not library.upper_factors(count, size, address(matrices), address(factors), address(work)):
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    return factors
