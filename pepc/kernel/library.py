"""Loading the compiled loops, and handing arrays to them."""

import ctypes
import functools
import os
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

_PLACE, _ADDRESS, _NUMBER = ctypes.c_ssize_t, ctypes.c_void_p, ctypes.c_double
_STRIP = [_ADDRESS, _PLACE, _PLACE, _ADDRESS, _ADDRESS, *[_PLACE] * 4, *[_ADDRESS] * 3], None
_SIGNATURES = {
    "scatter": ([_PLACE, *[_ADDRESS] * 5], None),
    "schur_strip_double": _STRIP,
    "schur_strip_single": _STRIP,
    "least_eigenvalue": ([_PLACE, _PLACE, _ADDRESS, _ADDRESS, _NUMBER, _ADDRESS], _NUMBER),
}


@functools.cache
def loops() -> ctypes.CDLL | None:
    """None if they were not compiled from this very source, or PEPC_NO_KERNEL is set."""
    if os.environ.get("PEPC_NO_KERNEL"):
        return None
    source = Path(__file__).with_name("loops.c")
    try:
        library = ctypes.CDLL(str(source.with_name(f"loops-{zlib.crc32(source.read_bytes()):08x}.so")))
    except OSError:
        return None
    for name, (arguments, result) in _SIGNATURES.items():
        function = getattr(library, name)
        function.argtypes, function.restype = arguments, result
    return library


def address(array: NDArray[Any], dtype: Any = np.float64) -> int:
    """The caller keeps the array alive while the address is in use."""
    if array.dtype != dtype or not array.flags.c_contiguous:
        raise TypeError(f"the compiled loops need a contiguous array of {np.dtype(dtype)}")
    return array.ctypes.data
