"""What the user's program holds at one moment: each variable, and all that can be reached from it.

It only reads, and runs none of the user's properties. The insides of installed libraries are left out.
"""

import contextlib
import enum
import functools
import gc
import inspect
import itertools
import numbers
import operator
import os
import pickle
import random
import sys
import types
import zlib
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import sympy

_STANDARD_LIBRARY = os.path.dirname(os.__file__) + os.sep
_HOLDERS = ("types", "argparse", "collections", "_thread", "pepc.api.method")
"""Modules with classes on whose instances users set attributes."""
_ITERATORS = ("builtins", "itertools", "collections", "_collections")
_CALLABLES = (types.MethodType, types.BuiltinMethodType, types.MethodWrapperType, staticmethod, classmethod, property)
_PLAIN = frozenset((int, float, bool, str, bytes, range, types.NoneType))
_CONTAINERS = frozenset((list, tuple, dict, set))
_HEAP_TYPE = 1 << 9
_MOST_SEPARATE_NUMBERS = 64

Place = tuple[Any, ...]
"""The scope and the name of a variable, and then the steps from it, such as ".step" and "[0]"."""
Parts = list[tuple[str, Any]]


class Shared(NamedTuple):
    """The mark of an object whose parts are listed under another place."""

    place: Place


class Held(NamedTuple):
    value: Any
    mark: Any
    """Equal for two values that a program cannot tell apart, except by their parts. None for a formula."""
    is_local: bool


State = dict[Place, Held]


def spelled(place: Place) -> str:
    return "".join(place[1:])


def is_formula(value: Any) -> bool:
    return issubclass(type(value), sympy.Basic) and not issubclass(type(value), sympy.Number)


def is_number(value: Any) -> bool:
    return issubclass(type(value), numbers.Number | sympy.Number | np.bool_)


def calling_frames() -> list[types.FrameType]:
    """From the innermost that is not the builder's own."""
    frames: list[types.FrameType] = []
    frame = inspect.currentframe()
    while frame:
        if frames or not str(frame.f_globals.get("__name__")).startswith(("pepc.api.", "sympy.", "contextlib")):
            frames.append(frame)
        frame = frame.f_back
    return frames


def program_state() -> State:
    return _Reader(calling_frames()).read()


class _Reader:
    def __init__(self, frames: list[types.FrameType]) -> None:
        # A generator may only pass the loop on, as a progress bar does. The body is the user's, even if installed.
        body = next((frame for frame in frames if not frame.f_code.co_flags & inspect.CO_GENERATOR), None)
        self._own_package = str(body.f_globals.get("__name__")).partition(".")[0] if body else None
        self._frames = [frame for frame in frames if self._is_users_code(frame.f_code, frame.f_globals)]
        self._queue: deque[tuple[Place, Any, bool]] = deque()
        self._seen: dict[int, Place] = {}
        self._scopes: set[int] = set()
        self._users_classes: dict[type, bool] = {}

    def read(self) -> State:
        for frame in self._frames:
            if frame.f_locals is not frame.f_globals:
                self._queue += [((id(frame), name), value, True) for name, value in _variables(frame.f_locals)]
        for frame in self._frames:
            self._add_globals(frame.f_globals)
        found: State = {(0, "the state of random"): Held(None, random.getstate(), False)}
        if "numpy.random" in sys.modules:
            found[0, "the state of numpy.random"] = Held(None, pickle.dumps(np.random.get_state(legacy=False)), False)
        while self._queue:
            place, value, is_local = self._queue.popleft()
            found[place] = Held(value, self._visit(place, value), is_local)
        return found

    def _add_globals(self, scope: dict[str, Any]) -> None:
        if id(scope) not in self._scopes:
            self._scopes.add(id(scope))
            self._queue += [((id(scope), name), value, False) for name, value in _variables(scope)]

    def _visit(self, place: Place, value: Any) -> Any:
        kind = type(value)
        if kind in _PLAIN or (kind not in _CONTAINERS and is_number(value)):
            return kind, value if value == value else "nan"
        if is_formula(value):
            return None
        if issubclass(kind, enum.Enum):
            return kind, id(value)
        if id(value) in self._seen:
            return Shared(self._seen[id(value)])
        self._seen[id(value)] = place
        mark, parts = self._contents(value, kind)
        parts += [] if kind in _CONTAINERS else self._attributes(value, kind)
        self._queue += [((*place, step), part, False) for step, part in parts]
        return kind.__qualname__, mark

    def _contents(self, value: Any, kind: type) -> tuple[Any, Parts]:
        if issubclass(kind, dict):
            return None, [] if id(value) in self._scopes else _entries(value)
        if issubclass(kind, set | frozenset):
            members = list(value)
            return frozenset(filter(is_number, members)), _items([m for m in members if not is_number(m)])
        if issubclass(kind, list | tuple | deque | bytearray):
            items = list(value)
            are_numbers = len(items) > _MOST_SEPARATE_NUMBERS and {*map(type, items)} <= {int, float}
            return (items, []) if are_numbers else (None, _items(items))
        if kind is np.ndarray:
            return (None, _items(value.flat)) if value.dtype.hasobject else (zlib.crc32(value.tobytes()), [])
        if issubclass(kind, random.Random) or str(kind.__module__).startswith("numpy.random"):
            with contextlib.suppress(NotImplementedError, TypeError, AttributeError, pickle.PicklingError):
                return pickle.dumps(value), []
        return self._running_state(value, kind)

    def _running_state(self, value: Any, kind: type) -> tuple[Any, Parts]:
        """Of what holds code and no data: functions, modules, generators and iterators."""
        if kind is types.FunctionType:
            return value.__code__, self._captured(value)
        if issubclass(kind, _CALLABLES):
            return getattr(value, "__name__", None), _links(value, "__self__", "__func__", "fget")
        if issubclass(kind, functools.partial):
            return None, _links(value, "func", "args", "keywords")
        if kind is types.ModuleType and self._is_users_module(value.__name__):
            self._add_globals(vars(value))
        if kind is types.GeneratorType:
            frame = value.gi_frame
            if frame and not value.gi_running and self._is_users_code(frame.f_code, frame.f_globals):
                return frame.f_lineno, _hidden(value)
        elif kind.__module__ in _ITERATORS and hasattr(kind, "__next__") and not self._is_users_class(kind):
            return repr(value) if kind is itertools.count else operator.length_hint(value), _hidden(value)
        return None, []

    def _captured(self, function: Any) -> Parts:
        if not self._is_users_code(function.__code__, function.__globals__):
            return []
        self._add_globals(function.__globals__)
        parts = _links(function, "__defaults__", "__kwdefaults__")
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or ()):
            with contextlib.suppress(ValueError):  # It has no value yet.
                parts.append((f"'s {name}", cell.cell_contents))
        return parts

    def _attributes(self, value: Any, kind: type) -> Parts:
        if issubclass(kind, type):
            own = [base for base in value.__mro__ if self._is_users_class(base)]
            merged = {name: part for base in reversed(own) for name, part in list(vars(base).items())}
            return [(f".{name}", part) for name, part in merged.items() if name[:2] != "__" or callable(part)]
        try:
            found = dict(object.__getattribute__(value, "__dict__"))
        except (AttributeError, TypeError):
            found = {}
        if kind is types.ModuleType:
            return []
        if not self._is_users_class(kind):
            is_open = kind is types.FunctionType or kind.__module__ in _HOLDERS
            return [(f".{n}", part) for n, part in found.items() if n == "__wrapped__" or (is_open and n[:1] != "_")]
        for name, slot in (entry for base in kind.__mro__ for entry in list(vars(base).items())):
            if type(slot) is types.MemberDescriptorType:
                with contextlib.suppress(AttributeError):
                    found[name] = slot.__get__(value)
        return [*((f".{name}", part) for name, part in found.items()), (".__class__", kind)]

    def _is_users_class(self, kind: type) -> bool:
        if kind not in self._users_classes:
            module = str(kind.__module__)
            # A class that exec made in a bare namespace claims to be built in.
            own = kind.__flags__ & _HEAP_TYPE if module == "builtins" else self._is_users_module(module)
            self._users_classes[kind] = bool(own)
        return self._users_classes[kind]

    def _is_users_module(self, name: str) -> bool:
        path = getattr(sys.modules.get(name), "__dict__", {}).get("__file__")
        if path is None and name.partition(".")[0] in sys.stdlib_module_names:
            return False
        return self._is_users(name, path or "")

    def _is_users_code(self, code: types.CodeType, scope: dict[str, Any]) -> bool:
        return self._is_users(str(scope.get("__name__")), code.co_filename)

    def _is_users(self, module: str, path: str) -> bool:
        package = module.partition(".")[0]
        installed = path.startswith((_STANDARD_LIBRARY, "<frozen")) or "-packages" + os.sep in path
        return package != "pepc" and (package == self._own_package or not installed)


def _variables(scope: Any) -> Parts:
    return [(n, value) for n, value in list(scope.items()) if type(n) is str and n.isidentifier() and n[:2] != "__"]


def _items(items: Any) -> Parts:
    return [(f"[{position}]", item) for position, item in enumerate(items)]


def _entries(mapping: dict[Any, Any]) -> Parts:
    parts: Parts = []
    for position, (key, value) in enumerate(list(dict.items(mapping))):
        if type(key) in (str, int):
            parts.append((f"[{key!r}]", value))
        else:
            parts += [(f"[key {position}]", key), (f"[value {position}]", value)]
    return parts


def _links(value: Any, *names: str) -> Parts:
    return [(f".{name}", getattr(value, name, None)) for name in names]


def _hidden(iterator: Iterator[Any]) -> Parts:
    """What an iterator draws from has no name."""
    return [(f"'s part {position}", part) for position, part in enumerate(gc.get_referents(iterator))]
