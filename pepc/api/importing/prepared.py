"""What PEPit sends to its solver. It lists that once, at the first solve, and later reads only what is activated."""

import contextlib
import copy
import inspect
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from pepc.errors import PepcError

_REGISTRIES = ("PEP", "Point", "Expression", "Function", "Constraint", "PSDMatrix", "BlockPartition")


@contextlib.contextmanager
def restored(package: ModuleType, *problems: Any) -> Iterator[None]:
    """To state its constraints, a class may add leaves, points and blocks. PEPit must not find them there later."""
    registries = [getattr(package, name) for name in _REGISTRIES]
    owners = [*problems, *package.Function.list_of_functions, *package.BlockPartition.list_of_partitions]
    counters = [registry.counter for registry in registries]
    attributes = [dict(vars(owner)) for owner in owners]
    held = [value for owner in (*registries, *owners) for value in vars(owner).values() if type(value) in (list, dict)]
    contents = [copy.copy(container) for container in held]
    try:
        yield
    finally:
        for registry, counter in zip(registries, counters):
            registry.counter = counter
        for owner, kept in zip(owners, attributes):
            owner.__dict__ = kept
        for container, content in zip(held, contents):
            container.clear()
            (container.extend if isinstance(container, list) else container.update)(content)


def is_unchanged(owner: Any, package: ModuleType, *names: str) -> bool:
    """Whether these methods of the object, or else all, are PEPit's: no subclass or assignment has replaced them."""
    folder = str(Path(inspect.getfile(package)).parent)
    members = (inspect.getattr_static(owner, name) for name in names or dir(owner) if not name.startswith("__"))
    methods = (getattr(member, "__func__", member) for member in members if not isinstance(member, package.Function))
    return all(inspect.isfunction(m) and m.__code__.co_filename.startswith(folder) for m in methods if callable(m))


def prepare(package: ModuleType, problem: Any) -> None:
    try:
        problem._prepare_constraints(verbose=0)
    except Exception as error:
        frames = (frame.frame.f_locals.get("self") for frame in inspect.trace(0))
        function = next((owner for owner in frames if isinstance(owner, package.Function)), None)
        who = "the problem" if function is None else f"the class {type(function).__name__}"
        raise PepcError(f"{who} cannot state its constraints: {type(error).__name__}: {error}") from error


class Sent:
    """The constraints and matrices of a prepared problem that are activated."""

    def __init__(self, package: ModuleType, problem: Any) -> None:
        self._package = package
        self.constraints = [each for each in problem._list_of_prepared_constraints if each.activated]
        self.matrices = [each for each in problem._list_of_prepared_psd if each.activated]
        self._ids = set(map(id, (*self.constraints, *self.matrices)))

    def among(self, stated: Iterable[Any]) -> list[Any]:
        return [each for each in stated if id(each) in self._ids]

    def is_the_class_of(self, function: Any) -> bool:
        """Whether the solver gets just what the class states of the function's present points and constants."""
        values = {id(leaf) for _, _, value in function.list_of_points for leaf in value.decomposition_dict}
        sent = _content(self.among(function.list_of_class_constraints), self.among(function.list_of_class_psd), values)
        with restored(self._package):
            function.list_of_class_psd = []
            return _succeeds(function.set_class_constraints) and sent == _content(
                function.list_of_class_constraints, function.list_of_class_psd, values
            )

    def makes_orthogonal(self, partition: Any) -> bool:
        """Whether the solver is told that all blocks of the partition are orthogonal."""
        sent = set(_content(self.among(partition.list_of_constraints), [], set()))
        with restored(self._package):
            partition.list_of_constraints = []
            partition.add_partition_constraints()
            return sent.issuperset(_content(partition.list_of_constraints, [], set()))


def _succeeds(action: Callable[[], None]) -> bool:
    try:
        action()
    except Exception:
        return False
    return True


def _content(constraints: list[Any], matrices: list[Any], values: set[int]) -> list[Any]:
    """To compare two statements. Each makes its auxiliary scalars anew, so those are numbered as they appear."""
    auxiliary: dict[int, int] = {}

    def term(key: Any) -> Any:
        if isinstance(key, tuple):
            return id(key[0]), id(key[1])
        if isinstance(key, int):
            return None
        return id(key) if id(key) in values else -auxiliary.setdefault(id(key), len(auxiliary))

    def terms(expression: Any) -> Any:
        return frozenset((term(key), coefficient) for key, coefficient in expression.decomposition_dict.items())

    rows = [(each.equality_or_inequality, terms(each.expression)) for each in constraints]
    return rows + [tuple(map(terms, matrix.matrix_of_expressions.flat)) for matrix in matrices]
