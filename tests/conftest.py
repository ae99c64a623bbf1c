import os
import shutil
import subprocess
import sys
from typing import NamedTuple

import pytest

from pepc.cli import main
from pepc.tensors.kernel.loader import loops


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Runs a command in this process."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return Ran(status, *capsys.readouterr())

    return run


@pytest.fixture
def process(tmp_path):
    """Runs a command as a process of its own, in an empty folder."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "pepc", *map(str, arguments)]
        done = subprocess.run(
            command, **{"capture_output": True, "text": True, "timeout": 120, "cwd": tmp_path} | options
        )
        return Ran(done.returncode, done.stdout, done.stderr)

    return run


@pytest.fixture(params=["compiled", "narrow", "narrowest", "numpy"])
def either(request, monkeypatch):
    """Each build of the compiled loops, and then their twins."""
    refused = {"compiled": "", "narrow": "avx512", "narrowest": "avx2", "numpy": "1"}
    monkeypatch.setenv("PEPC_NO_KERNEL", refused[request.param])
    loops.cache_clear()
    if request.param != "numpy" and not shutil.which(os.environ.get("CC", "cc").split()[0]):
        pytest.skip("there is no C compiler")
    assert (loops() is None) == (request.param == "numpy"), "install pepc again, to compile the changed loops"
    yield
    loops.cache_clear()
