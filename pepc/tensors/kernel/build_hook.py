"""The build hook that compiles the loops. It runs before pepc is installed, so it imports nothing of it."""

import os
import platform
import shlex
import shutil
import subprocess
import sysconfig
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_FLAGS = "-O3", "-std=c11", "-ffp-contract=fast", "-fno-math-errno", "-fPIC", "-shared"
# A library for each width of vectors works with any compiler and loader, which clones of single functions do not.
_FOR_X86 = {
    "-avx2": ("-mavx2", "-mfma"),
    "-avx512": ("-mavx512f", "-mavx512vl", "-mavx512dq", "-mfma", "-DWIDE"),
}
# GCC for Windows does not align the stack for AVX (its bug 54412), so no move may count on that.
_FOR_MINGW = ("-Wa,-muse-unaligned-vector-move",)


class CompileLoops(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        folder = Path(self.root, "pepc", "tensors", "kernel")
        libraries, failures = compile_loops(folder)
        # Installers hide what a build prints, so `pepc --version` points to this file.
        log = folder / "loops.log"
        log.write_text("\n".join(failures), "utf-8")
        if failures:
            outcome = (
                "in part, so pepc's solver may be slower" if libraries else "so pepc's solver will use numpy alone"
            )
            self.app.display_warning(f"The C loops failed to compile, {outcome}.\n{failures[0]}")
        if version != "editable":
            if libraries:
                build_data.update(pure_python=False, tag=f"py3-none-{platform_tag()}")
            for path in [*libraries, log] if failures else libraries:
                build_data["force_include"][str(path)] = path.relative_to(self.root).as_posix()


def compile_loops(folder: Path) -> tuple[list[Path], list[str]]:
    """The libraries that were built, and why any other was not."""
    text = b"".join(path.read_bytes() for path in sorted(folder.glob("*.[ch]")))
    stem, sources = f"loops-{zlib.crc32(text):08x}", [str(path) for path in sorted(folder.glob("*.c"))]

    def built(variant: str) -> Path | str:
        library = folder / f"{stem}{variant}.so"
        # A running process may have the old library mapped, so it is replaced and never written over.
        fresh = library.with_name(f"loops-fresh-{os.getpid()}{variant}.so")
        try:
            _run([*compiler, *_FLAGS, *variants[variant], *sources, "-lm", "-o", str(fresh)])
            fresh.replace(library)
        except OSError as error:
            return str(error)
        return library

    try:
        compiler = compiler_command()
        variants = _variants(set(_run([*compiler, "-dM", "-E", "-x", "c", "-"]).split()))
    except (OSError, ValueError) as error:
        return [], [f"No working C compiler was found; CC may name one. {error}"]
    with ThreadPoolExecutor() as threads:
        results = list(threads.map(built, variants))
    # The first library tells which of the others the processor can run.
    libraries = [result for result in results if isinstance(result, Path)] if isinstance(results[0], Path) else []
    return libraries, [result for result in results if isinstance(result, str)]


def _variants(macros: set[str]) -> dict[str, tuple[str, ...]]:
    """The further flags of each library, by the end of its name."""
    unaligned = _FOR_MINGW if "_WIN32" in macros and "__clang__" not in macros else ()
    wider = {name: flags + unaligned for name, flags in _FOR_X86.items() if "__x86_64__" in macros}
    return {"": unaligned if "__AVX__" in macros else (), **wider}


def _run(command: list[str]) -> str:
    # The library must load on the oldest macOS that its tag admits.
    target = {"MACOSX_DEPLOYMENT_TARGET": "{}.{}".format(*macos[:2])} if (macos := _macos()) else {}
    done = subprocess.run(command, input="", capture_output=True, text=True, errors="replace", env=os.environ | target)
    if done.returncode:
        raise OSError(f"{' '.join(command)} ended with status {done.returncode}:\n{done.stderr or done.stdout}")
    return done.stdout


def compiler_command() -> list[str]:
    """CC is a program, perhaps with flags. On Windows its path has backslashes, and often spaces."""
    given = os.environ.get("CC", "").strip()
    if not given:
        return [next(filter(shutil.which, ("cc", "gcc", "clang")), "cc")]
    if shutil.which(given):
        return [given]
    literal = shlex.split(given.replace("\\", "\\\\") if "'" not in given else given)
    return literal if shutil.which(literal[0]) or "\\ " not in given else shlex.split(given)


def platform_tag() -> str:
    if macos := _macos():
        return "macosx_{}_{}_{}".format(*macos)
    return sysconfig.get_platform().replace("-", "_").replace(".", "_")


def _macos() -> tuple[int, int, str] | None:
    """As tags have it: from version 11 on they know no minor version, and the library is for one processor."""
    system, *details = sysconfig.get_platform().split("-")
    if system != "macosx":
        return None
    version, machine = details
    major, minor = map(int, f"{version}.0".split(".")[:2])
    machine = machine if machine in ("arm64", "x86_64") else platform.machine()
    return (max(major, 11), 0, machine) if major >= 11 or machine == "arm64" else (major, minor, machine)
