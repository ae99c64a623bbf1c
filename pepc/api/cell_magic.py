"""`%load_ext pepc`, and the `%%pep` cell that it gives."""

import keyword
import re
import shlex
from typing import Any, NamedTuple

from pepc.errors import PepcError, suggestion
from pepc.limits import Limits
from pepc.output.notebook.shell import warn_once
from pepc.spec.decoding import spec_source

_USAGE = "write %%pep [NAME] [PARAMETER=VALUE ...] [--moments] [--window W] [--limit NAME=N]"
_OPTIONS = ("--set", "--limit", "--window", "--moments")
_SETTING = re.compile(r"(\w+)=(?!=)(.*)", re.DOTALL)


class _Header(NamedTuple):
    name: str | None
    settings: dict[str, str]
    limits: Limits
    moments: bool
    window: int | None


def load_ipython_extension(shell: Any) -> None:
    """IPython calls this at `%load_ext pepc`."""

    def pep(line: str, cell: str) -> Any:
        """The cell is a spec. It gives a `pepc.Problem`, which is shown typeset.

            %%pep [NAME] [PARAMETER=VALUE ...] [--moments] [--window W] [--limit NAME=N]

        NAME is the Python variable that gets the problem. A VALUE is an expression of the language, as in N=5,
        h=1/L or L=[1, 3]; {n} in it stands for the Python variable n. The options are those of `pepc solve`.
        """
        from pepc.api.problem import lowered_problem

        name, settings, limits, moments, window = _header(line)
        # An empty line stands for the line %%pep, so that messages count lines as the cell does.
        source = spec_source(f"\n{cell}", name or "<cell>", limits)
        problem = lowered_problem(source, settings, limits, moments, window)
        warn_once(shell, problem.warnings())
        if name:
            shell.push({name: problem})
        return problem

    shell.register_magic_function(pep, "cell", "pep")


def _header(line: str) -> _Header:
    try:
        words = shlex.split(re.sub(r"\s*=\s*", "=", line.partition("#")[0]))
    except ValueError:
        raise PepcError(f"a quotation mark is not closed; {_USAGE}") from None
    name = words.pop(0) if words and not (words[0].startswith("-") or "=" in words[0]) else None
    if name is not None and (not name.isidentifier() or keyword.iskeyword(name)):
        raise PepcError(f"{name} cannot be the name of a Python variable; {_USAGE}")
    settings, limits, moments, window = {}, {}, False, None
    for option, value in _options(words):
        if option == "--moments" and not value:
            moments = True
        elif option == "--window":
            window = _whole_number(value, "the window")
        elif option == "--moments" or not (setting := _SETTING.fullmatch(value)):
            raise PepcError(f"{value or option} is no setting; {_USAGE}")
        elif option == "--set":
            settings[setting[1]] = setting[2]
        elif setting[1] in Limits._fields:
            limits[setting[1]] = _whole_number(setting[2], f"the limit {setting[1]}")
        else:
            raise PepcError(f"there is no limit {setting[1]}{suggestion(setting[1], Limits._fields)}")
    return _Header(name, settings, Limits(**limits), moments, window)


def _options(words: list[str]) -> list[tuple[str, str]]:
    """A bare setting is a `--set`. A value runs on to the next setting or option, so it may hold spaces."""
    found: list[tuple[str, str]] = []
    for word in words:
        if word.startswith("--"):
            option, _, value = word.partition("=")
            if option not in _OPTIONS:
                raise PepcError(f"there is no option {option}{suggestion(option, _OPTIONS) or f'; {_USAGE}'}")
            found.append((option, value))
        elif not found or (_SETTING.match(word) and (found[-1][1] or found[-1][0] == "--moments")):
            found.append(("--set", word))
        else:
            found[-1] = found[-1][0], f"{found[-1][1]} {word}".strip()
    return found


def _whole_number(text: str, what: str) -> int:
    if not re.fullmatch(r"[1-9][0-9]{0,17}", text):
        raise PepcError(f"{what} must be a positive whole number, not {text or 'nothing'}")
    return int(text)
