"""Python runs the body of `Method.when` whether or not the condition holds, so only its statements are conditional.

What else the body does must not reach the statements outside it.
"""

import ast
import functools
import linecache
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pepc.api.building.changes import MISSING, Change, Moment
from pepc.api.building.program_state import is_formula, is_number, spelled
from pepc.api.building.spec_lines import Line, Script
from pepc.api.building.sympy_terms import Name
from pepc.errors import PepcError

_ADVICE = "bind one name with Method.let, or one entry of a sequence, in each branch"


@contextmanager
def branch(script: Script, condition: Any) -> Iterator[None]:
    """The body of the `if` or `else` line that was just written. `condition` identifies when it runs."""
    header = script.blocks[-1][-1]
    header.condition = condition
    if jump := _jump_out_of(*header.place):
        cause = f"Python takes the {jump} in this block whether or not the condition holds; use Method.otherwise"
        raise script.refuse(cause, header)
    before = Moment(script)
    script.open_conditions.append(condition)
    try:
        with script.nested(header):
            yield
        conditions = list(script.open_conditions)
    finally:
        script.open_conditions.pop()
    for change in Moment(script).since(before):
        if is_formula(change.new) and not before.holds(change.new):
            if _depends_on_the_branch(script, change, before, conditions):
                _confine(script, header, change, conditions)
        elif _is_unconditional(change):
            # A number cannot be followed. If the block has statements, it may have been meant for those alone.
            cause = f"the Python variable {spelled(change.place)} changes here whether or not the condition holds"
            if not header.body:
                raise script.refuse(f"{cause}; {_ADVICE}", header)
            script.warn(f"{cause}; to use it after the block, {_ADVICE}", header)


def _depends_on_the_branch(script: Script, change: Change, before: Moment, conditions: list[Any]) -> bool:
    *outer, (condition, holds) = conditions
    if script.confined.get(id(change.old)) not in (None, [*outer, (condition, not holds)]):
        return True
    if change.old is not MISSING:
        return not (before.is_rebinding(change) or (is_formula(change.old) and change.old == change.new))
    is_name = isinstance(change.new, Name) and not change.new.indices
    return change.is_entry or (bool(script.open_loops) and not is_name)


def _is_unconditional(change: Change) -> bool:
    return change.old is not MISSING or (change.is_entry and (is_number(change.new) or is_formula(change.new)))


def _confine(script: Script, header: Line, change: Change, conditions: list[Any]) -> None:
    def used() -> None:
        if not all(condition in script.open_conditions for condition in conditions):
            raise PepcError(
                f"the Python variable {spelled(change.place)} got this value under the condition of line "
                f"{header.place[1]}, and keeps it where that fails; {_ADVICE}"
            )

    script.confined.setdefault(id(change.new), conditions)
    script.watch(change.new, used)


def _jump_out_of(path: str, line: int) -> str | None:
    """A context manager cannot tell a jump from the end of its block, so this reads the source, where there is one."""
    linecache.checkcache(path)
    return _jumps("".join(linecache.getlines(path))).get(line)


@functools.lru_cache(maxsize=8)
def _jumps(source: str) -> dict[int, str]:
    """For each line of the head of a `with`, the keyword that leaves its block."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError, RecursionError):
        return {}
    last_in_loop = [node.body[-1] for node in nodes if isinstance(node, ast.For | ast.While)]
    return {
        line: jump
        for node in nodes
        if isinstance(node, ast.With)
        for jump in _leaving(node, in_loop=False)
        if jump != "continue" or node not in last_in_loop
        for line in range(node.lineno, (node.items[-1].context_expr.end_lineno or node.lineno) + 1)
    }


def _leaving(node: ast.AST, in_loop: bool) -> Iterator[str]:
    if isinstance(node, ast.Return) or (isinstance(node, ast.Break | ast.Continue) and not in_loop):
        yield type(node).__name__.lower()
    elif not isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.expr):
        for child in ast.iter_child_nodes(node):
            yield from _leaving(child, in_loop or isinstance(node, ast.For | ast.While))
