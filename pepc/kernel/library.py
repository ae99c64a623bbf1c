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
_NO_BYTES = ctypes.c_char * 0
_STRIP = [_ADDRESS, _PLACE, _PLACE, _ADDRESS, _ADDRESS, *[_PLACE] * 4, *[_ADDRESS] * 3], None
_CHOLESKY = [_PLACE, _ADDRESS, _ADDRESS], ctypes.c_int
_SUBSTITUTE = [_PLACE, _ADDRESS, ctypes.c_int, _PLACE, _ADDRESS, _ADDRESS], None
_SIGNATURES = {
    "scatter": ([_ADDRESS, ctypes.c_int, _ADDRESS, _ADDRESS], None),
    "find_atoms": ([_ADDRESS], _PLACE),
    "multiply_out": ([_ADDRESS], None),
    "order_atoms": ([_ADDRESS], _PLACE),
    "rows_at": ([_ADDRESS] * 3, None),
    "matrices_of": ([_ADDRESS] * 3, None),
    "schur_strip_double": _STRIP,
    "schur_strip_single": _STRIP,
    "cholesky_double": _CHOLESKY,
    "cholesky_single": _CHOLESKY,
    "substitute_double": _SUBSTITUTE,
    "substitute_single": _SUBSTITUTE,
    "least_eigenvalue": ([_PLACE, _PLACE, _ADDRESS, _ADDRESS, _NUMBER, _ADDRESS], _NUMBER),
    "upper_factors": ([_PLACE, _PLACE, *[_ADDRESS] * 3], ctypes.c_int),
    "eigenvectors": ([_PLACE, _PLACE, _ADDRESS, _NUMBER, *[_ADDRESS] * 3], ctypes.c_int),
}


class Loops(ctypes.CDLL):
    line_bytes: int
    """Of two vectors, which is the width of a panel in panels.h and of the lanes in strip.h."""


@functools.cache
def loops() -> Loops | None:
    """None if they were not compiled from this very source, or PEPC_NO_KERNEL is set to anything but `avx512`."""
    refused = os.environ.get("PEPC_NO_KERNEL")
    if refused and refused != "avx512":
        return None
    folder = Path(__file__).parent
    try:
        text = b"".join(path.read_bytes() for path in sorted(folder.glob("*.[ch]")))
        library = Loops(str(folder / f"loops-{zlib.crc32(text):08x}.so"))
    except OSError:
        return None
    is_wide = not refused and library.has_wide_vectors()
    library.line_bytes = 128 if is_wide else 64
    for name, (arguments, result) in _SIGNATURES.items():
        function = getattr(library, f"{name}_wide" if is_wide and name.endswith(("_double", "_single")) else name)
        function.argtypes, function.restype = arguments, result
        setattr(library, name, function)
    return library


def address(array: NDArray[Any], dtype: Any = np.float64) -> int:
    """The caller keeps the array alive while the address is in use."""
    if array.dtype != dtype:
        raise TypeError(f"the compiled loops need an array of {np.dtype(dtype)}")
    # This is quicker than `array.ctypes`, and raises a TypeError if the array has gaps.
    return ctypes.addressof(_NO_BYTES.from_buffer(array))  # type: ignore[arg-type]


def hash_table(keys: int) -> NDArray[np.intp]:
    """Room for one: a power of two, with at least twice as many cells as keys."""
    return np.empty(2 << keys.bit_length(), np.intp)


class Structure:
    """A struct of C whose members are all places or pointers. It keeps what they point to alive."""

    def __init__(self, *members: "int | NDArray[Any] | Structure") -> None:
        self._members, words = members, []
        for member in members:
            if isinstance(member, np.ndarray):
                words.append(address(member, np.float64 if member.dtype.kind == "f" else np.intp))
            else:
                words.append(member.address if isinstance(member, Structure) else member)
        self._words = np.array(words, np.uintp)
        self.address: int = address(self._words, np.uintp)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy has arrays of its own, at other addresses."""
        return Structure, self._members
