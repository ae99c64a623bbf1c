"""The build hook that compiles the loops. It runs before pepc is installed, so it imports nothing of it."""

import os
import shlex
import subprocess
import sysconfig
import zlib
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_FLAGS = "-O3", "-std=c11", "-ffp-contract=fast", "-fno-math-errno", "-fPIC", "-shared"


class CompileLoops(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        folder = Path(self.root, "pepc", "kernel")
        text = b"".join(path.read_bytes() for path in sorted(folder.glob("*.[ch]")))
        library, sources = folder / f"loops-{zlib.crc32(text):08x}.so", sorted(folder.glob("*.c"))
        # A running process may have the old library mapped, so it is replaced and never written over.
        fresh = library.with_name(f"loops-fresh-{os.getpid()}.so")
        compiler = shlex.split(os.environ.get("CC", "cc"))
        try:
            subprocess.run([*compiler, *_FLAGS, *sources, "-lm", "-o", fresh], check=True, capture_output=True)
            fresh.replace(library)
        except (OSError, subprocess.CalledProcessError):
            self.app.display_warning("No working C compiler was found, so pepc's solver will use numpy alone.")
            return
        if version != "editable":
            platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
            build_data.update(pure_python=False, tag=f"py3-none-{platform}")
            build_data["force_include"][str(library)] = library.relative_to(self.root).as_posix()
