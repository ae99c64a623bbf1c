"""The `pepc` command. Each command is a module with `configure` and `run`, and imports what it needs when it runs."""

import argparse
import contextlib
import gc
import importlib
import io
import os
import sys
import time
from collections.abc import Sequence
from typing import NoReturn

from pepc import version
from pepc.alarm import Overdue, answering_ctrl_c
from pepc.cli import startup
from pepc.cli.options import print_json
from pepc.errors import PepcError, VerificationError

_READ_SPECS = ("solve", "prove", "rate", "verify", "witness", "sweep", "tune", "check", "compile")
_COMMANDS = (*_READ_SPECS, "import", "examples")
_INTERRUPTED, _CLOSED_PIPE = 130, 141


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> NoReturn:
        from pepc.tensors.kernel.loader import description

        print(f"pepc {version.__version__}", flush=True)
        parser.exit(message=f"{description()}\n")  # Standard output stays one line, which scripts read.


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pepc",
        description="Worst-case analysis of optimization algorithms. Try: pepc prove ccd",
        epilog="Exit status: 0 done; 1 no bound, an inaccurate one, or a failed verification; 2 bad input.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "--version", action=_Version, nargs=0, help="show the version, and whether the compiled loops are in use"
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMANDS:
        module = importlib.import_module(f"pepc.cli.{name}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False)
        module.configure(command)
        command.set_defaults(run=module.run)
    return parser


def main(arguments: Sequence[str] | None = None, started: float | None = None) -> int:
    """Run one command, and give its exit status. A time limit counts from `started`."""
    options, parser = argparse.Namespace(started=started or time.monotonic()), _parser()
    try:
        parser.parse_args(arguments or sys.argv[1:] or ["--help"], options)
        with answering_ctrl_c():  # A command goes on to print the best result so far.
            status = int(options.run(options))
        sys.stdout.flush()
        return status
    except SystemExit as stop:
        return int(stop.code or 0)
    except PepcError as error:
        return _failed(str(error), 1 if isinstance(error, VerificationError) else 2)
    except MemoryError:
        return _failed("error: out of memory; try a smaller problem (pepc check estimates its size)", 2)
    except Overdue:
        return _out_of_time(options)
    except KeyboardInterrupt:
        return _failed("interrupted", _INTERRUPTED)
    except BrokenPipeError:
        return _CLOSED_PIPE
    except OSError as error:
        return _failed(f"error: {error.strerror or error}" + (f": {error.filename}" if error.filename else ""), 2)


def _out_of_time(options: argparse.Namespace) -> int:
    message = "stopped early (time limit): the spec was still being lowered, so there is no bound"
    if getattr(options, "json", False) or getattr(options, "format", None) == "json":
        print_json({"status": "inaccurate", "value": None, "message": message, "stopped": "time limit"})
    return _failed(message, 1)


def _failed(message: str, status: int) -> int:
    with contextlib.suppress(OSError):
        print(message, file=sys.stderr)
    return status


def run() -> NoReturn:
    started = time.monotonic()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows would write redirected output in a legacy code page.
            is_file = not stream.isatty() and not os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding="utf-8" if is_file else None, errors="backslashreplace")
    startup.collect_garbage_rarely()
    if {*sys.argv[1:2]} & {*_READ_SPECS} and not {"-h", "--help"} & {*sys.argv}:
        startup.defer_sympy()
    status = main(started=started)
    gc.freeze()  # The collection at exit would free only what the system frees anyway.
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)
