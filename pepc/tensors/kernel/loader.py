"""Loading the compiled loops, and handing arrays to them."""

import array
import contextlib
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
_DOUBLE = np.dtype(np.float64)
_WORDS = {_DOUBLE, np.dtype(np.intp)}
_STRIP = [_ADDRESS, _PLACE, _PLACE, _ADDRESS, _ADDRESS, *[_PLACE] * 4, *[_ADDRESS] * 3, ctypes.c_int], None
_CHOLESKY = [_PLACE, _ADDRESS, _ADDRESS], ctypes.c_int
_SUBSTITUTE = [_PLACE, _ADDRESS, ctypes.c_int, _PLACE, _ADDRESS, _ADDRESS], None
_SIGNATURES = {
    "scatter": ([_ADDRESS, ctypes.c_int, _ADDRESS, _ADDRESS], None),
    "find_atoms": ([_ADDRESS], _PLACE),
    "add_scalars": ([_ADDRESS] * 2, None),
    "multiply_out": ([_ADDRESS], None),
    "order_atoms": ([_ADDRESS], _PLACE),
    "take_vectors": ([_ADDRESS] * 2, None),
    "rows_at": ([_ADDRESS] * 3, None),
    "matrices_of": ([_ADDRESS] * 3, None),
    "price_grid": ([_ADDRESS, _ADDRESS, _NUMBER, _ADDRESS], None),
    "map_rows": ([_ADDRESS, _ADDRESS, _PLACE], _PLACE),
    "place_arrays": ([_ADDRESS, _ADDRESS, _PLACE], _PLACE),
    "measure_point": ([_ADDRESS], None),
    "factorize": ([_ADDRESS, ctypes.c_int, _PLACE, _ADDRESS], ctypes.c_int),
    "solve_newton": ([_ADDRESS, _PLACE, *[_ADDRESS] * 4], None),
    "take_step": ([_ADDRESS, ctypes.c_int, _ADDRESS, _ADDRESS], ctypes.c_int),
    "schur_strip_double": _STRIP,
    "schur_strip_single": _STRIP,
    "cholesky_double": _CHOLESKY,
    "cholesky_single": _CHOLESKY,
    "substitute_double": _SUBSTITUTE,
    "substitute_single": _SUBSTITUTE,
    "least_eigenvalue": ([_PLACE, _PLACE, _ADDRESS, _ADDRESS, _NUMBER, _ADDRESS], _NUMBER),
    "scale_cone": ([_ADDRESS] * 3, ctypes.c_int),
    "congruent": ([_ADDRESS, _PLACE, _ADDRESS, ctypes.c_int, _ADDRESS], None),
    "jordan_product": ([_ADDRESS] * 4, None),
    "least_in_cone": ([_ADDRESS, _ADDRESS, _NUMBER], _NUMBER),
    "linearize_conic": ([_ADDRESS] * 2, ctypes.c_int),
    "conic_direction": ([*[_ADDRESS] * 3, _NUMBER, _NUMBER, _ADDRESS], None),
    "conic_gap_after": ([_ADDRESS, _ADDRESS, _NUMBER, _NUMBER], _NUMBER),
    "conic_step": ([*[_ADDRESS] * 3, _NUMBER, _NUMBER, _ADDRESS], None),
    "upper_factors": ([_PLACE, _PLACE, *[_ADDRESS] * 3], ctypes.c_int),
    "eigenvectors": ([_PLACE, _PLACE, _ADDRESS, _NUMBER, *[_ADDRESS] * 3], ctypes.c_int),
}
_FOLDER = Path(__file__).parent
_WIDER = ("avx2", "avx512")


class Loops(ctypes.CDLL):
    line_bytes: int
    """Of two vectors, which is the width of a panel in panels.h and of the lanes in strip.h."""


@functools.cache
def loops() -> Loops | None:
    """None if they were not compiled from this very source, or PEPC_NO_KERNEL names no set of instructions."""
    refused = os.environ.get("PEPC_NO_KERNEL")
    if refused and refused not in _WIDER:
        return None
    try:
        stem = _stem()
        library = Loops(f"{stem}.so")
    except OSError:
        return None
    for variant in _WIDER[: min(library.vector_level(), _WIDER.index(refused) if refused else len(_WIDER))][::-1]:
        with contextlib.suppress(OSError):  # The compiler did not know these instructions.
            library = Loops(f"{stem}-{variant}.so")
            break
    library.line_bytes = 2 * library.vector_bytes()
    for name, (arguments, result) in _SIGNATURES.items():
        function = getattr(library, name)
        function.argtypes, function.restype = arguments, result
    return library


def loops_up_to(size: int, most: tuple[int, int]) -> Loops | None:
    """For work on which BLAS overtakes them past a size: the first with vectors of 128 bits, the second with wider."""
    library = loops()
    return library if library and size <= most[library.line_bytes > 32] else None


def _stem() -> str:
    text = b"".join(path.read_bytes() for path in sorted(_FOLDER.glob("*.[ch]")))
    return str(_FOLDER / f"loops-{zlib.crc32(text):08x}")


def description() -> str:
    """Whether the loops are in use, and if not, why."""
    log = _FOLDER / "loops.log"
    has_failed = log.is_file() and log.stat().st_size > 0
    if library := loops():
        vectors = {128: "AVX-512", 64: "AVX2"}.get(library.line_bytes, "vectors of 128 bits")
        in_use = f"The compiled loops are in use, with {vectors}."
        return f"{in_use} Some failed to compile; see {log}" if has_failed else in_use
    if os.environ.get("PEPC_NO_KERNEL", "") not in ("", *_WIDER):
        cause = "PEPC_NO_KERNEL is set"
    elif has_failed:
        cause = f"they failed to compile when pepc was installed; see {log}"
    elif os.path.exists(f"{_stem()}.so"):
        cause = "their library does not load on this machine; install pepc again from its source"
    else:
        cause = "they were not compiled from this source; install pepc again"
    return f"The compiled loops are not in use, so the solver runs in numpy: {cause}"


def address(numbers: NDArray[Any], dtype: Any = _DOUBLE) -> int:
    """The caller keeps the array alive while the address is in use."""
    if numbers.dtype != dtype:
        raise TypeError(f"the compiled loops need an array of {np.dtype(dtype)}")
    # This is quicker than `numbers.ctypes`, and raises a TypeError if the array has gaps.
    return ctypes.addressof(_NO_BYTES.from_buffer(numbers))  # type: ignore[arg-type]


def hash_table(keys: int) -> NDArray[np.intp]:
    """Room for one: a power of two, with at least twice as many cells as keys."""
    return np.empty(2 << keys.bit_length(), np.intp)


class Structure:
    """A struct of C whose members are all places or pointers. It keeps what they point to alive."""

    def __init__(self, *members: "int | NDArray[Any] | Structure") -> None:
        self._members, self._words = members, array.array("q")
        for member in members:
            if not isinstance(member, np.ndarray):
                self._words.append(member.address if isinstance(member, Structure) else member)
            elif member.dtype in _WORDS:
                self._words.append(ctypes.addressof(_NO_BYTES.from_buffer(member)))  # type: ignore[arg-type]
            else:
                raise TypeError("the compiled loops need arrays of doubles or of places")
        self.address: int = self._words.buffer_info()[0]

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy has arrays of its own, at other addresses."""
        return Structure, self._members
