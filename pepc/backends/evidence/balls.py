"""Matrices of floats as flint's matrices of balls, and back."""

from typing import Any

import flint
import numpy as np

from pepc.tensors.tensor_types import Floats


def as_balls(matrix: Floats) -> Any:
    return flint.arb_mat(*matrix.shape, matrix.ravel().tolist())


def as_floats(matrix: Any) -> Floats:
    """The midpoints."""
    return np.array([float(entry.mid()) for entry in matrix.entries()]).reshape(matrix.nrows(), matrix.ncols())
