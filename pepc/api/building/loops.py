"""The body of `Method.loop` runs once in Python, so a Python variable cannot carry a value from pass to pass.

Such a loop would describe another method than its author means, and give a bound for that one. So it is refused.
"""

import dis
import numbers
import re
from types import FrameType
from typing import Any

import sympy

from pepc.api.building.terms import Name
from pepc.errors import PepcError


def carried(frame: FrameType | None) -> dict[str, Any]:
    """The variables that the `for` loop at which a frame stands reads before it assigns them, with their values."""
    if frame is None:
        return {}
    loop, *rest = (step for step in dis.get_instructions(frame.f_code) if step.offset >= frame.f_lasti)
    first_use: dict[str, str] = {}
    for step in rest if loop.opname == "FOR_ITER" else ():
        names = step.argval if isinstance(step.argval, tuple) else (step.argval,)
        if step.offset < loop.argval:
            for use, name in zip(re.findall(r"(LOAD|STORE)_(?:FAST|NAME|DEREF|GLOBAL)", step.opname), names):
                first_use.setdefault(name, use)
    values = {**frame.f_globals, **frame.f_locals}
    read = {name: values.get(name) for name, use in first_use.items() if use == "LOAD"}
    return {name: value for name, value in read.items() if isinstance(value, sympy.Basic | numbers.Number)}


def require_named(before: dict[str, Any], after: dict[str, Any]) -> None:
    for variable, old in before.items():
        new = after.get(variable, old)
        same_name = isinstance(old, Name) and isinstance(new, Name) and old.name == new.name
        if new is not old and not same_name:
            raise PepcError(
                f"the Python variable {variable} changes in Method.loop, whose body runs only once in Python; "
                f'write {variable} = m.let("{variable}", ...) both before the loop and in it, or use a sequence'
            )
