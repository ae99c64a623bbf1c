import subprocess
import sys
from typing import NamedTuple

import pytest

from pepc.cli import main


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
