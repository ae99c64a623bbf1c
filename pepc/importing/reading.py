"""The objects of PEPit become a `Model`. PEPit keeps part of a problem in its classes, so those are read too."""

import contextlib
import copy
import itertools
import math
import re
from collections.abc import Iterable, Iterator
from types import ModuleType
from typing import Any

import numpy as np

from pepc.errors import PepcError
from pepc.importing.classes import bundled_class
from pepc.importing.laws import laws_of
from pepc.importing.model import (
    Evaluation,
    Expression,
    Function,
    Key,
    Matrix,
    Membership,
    Model,
    Row,
    Scalar,
    Sum,
    Vector,
)
from pepc.importing.numbers import Numbers

_REGISTRIES = ("PEP", "Point", "Expression", "Function", "Constraint", "PSDMatrix", "BlockPartition")
_STALE = (
    "PEPit forgets a part of each problem when the next PEP() is made, and this model has parts of an earlier one; "
    "import each problem before making the next"
)
_EXCLUDING = "LipschitzStronglyMonotoneOperatorExpensive"


def pepit() -> ModuleType:
    try:
        import PEPit
    except ImportError:
        raise PepcError("this needs PEPit; install it with: pip install 'pepc[pepit]'") from None
    if not hasattr(PEPit.PEP, "_prepare_constraints"):
        raise PepcError("this needs PEPit 0.5 or later; install it with: pip install --upgrade 'pepc[pepit]'")
    return PEPit


def read(problem: Any, numbers: Numbers) -> Model:
    package = pepit()
    if not isinstance(problem, package.PEP):
        raise PepcError(f"from_pepit takes a PEPit.PEP, not {type(problem).__name__}")
    if not problem.list_of_performance_metrics:
        raise PepcError("the model has no performance metric; give it one with set_performance_metric")
    if any(function not in package.Function.list_of_functions for function in problem.list_of_functions):
        raise PepcError(_STALE)
    with _restored(package):
        return _Reader(package, problem, numbers).model()


@contextlib.contextmanager
def _restored(package: ModuleType) -> Iterator[None]:
    """To state its constraints, a class may add leaves, points and blocks. PEPit must not find them there later."""
    registries = [getattr(package, name) for name in _REGISTRIES]
    owners = [*package.Function.list_of_functions, *package.BlockPartition.list_of_partitions]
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


class _Leaves:
    """Points and expressions as coefficients of these leaves."""

    def __init__(self, points: Iterable[Any], expressions: Iterable[Any]) -> None:
        self._points = {id(point): index for index, point in enumerate(points)}
        self._expressions = {id(expression): index for index, expression in enumerate(expressions)}

    def index(self, leaf: Any) -> int:
        if id(leaf) not in self._points:
            raise PepcError(_STALE)
        return self._points[id(leaf)]

    def vector(self, point: Any) -> Vector:
        leaves = np.zeros(len(self._points))
        for leaf, coefficient in point.decomposition_dict.items():
            leaves[self.index(leaf)] = _finite(coefficient)
        return Vector(leaves, _name(point))

    def expression(self, expression: Any) -> Expression:
        return {self._key(key): _finite(c) for key, c in expression.decomposition_dict.items() if c != 0}

    def _key(self, key: Any) -> Key:
        if isinstance(key, tuple):
            return self.index(key[0]), self.index(key[1])
        if isinstance(key, int):
            return None
        if id(key) not in self._expressions:
            raise PepcError(_STALE)
        return self._expressions[id(key)]

    def scalar(self, expression: Any) -> Scalar:
        return Scalar(self.expression(expression), _name(expression))

    def evaluations(self, triples: Iterable[Any]) -> list[Evaluation]:
        return [Evaluation(self.vector(x), self.vector(g), self.scalar(value)) for x, g, value in triples]

    def rows(self, constraints: Iterable[Any]) -> list[Row]:
        """A bound of infinity says nothing."""
        return [
            Row(self.expression(c.expression), c.equality_or_inequality == "equality", _name(c))
            for c in constraints
            if c.activated
            and (c.equality_or_inequality == "equality" or c.expression.decomposition_dict.get(1) != -math.inf)
        ]

    def matrices(self, matrices: Iterable[Any]) -> list[Matrix]:
        return [
            Matrix([list(map(self.expression, row)) for row in matrix.matrix_of_expressions], _name(matrix))
            for matrix in matrices
            if matrix.activated and matrix.shape[0]
        ]


def _finite(coefficient: Any) -> float:
    if not math.isfinite(coefficient):
        raise PepcError(f"the model has the coefficient {coefficient}; all must be finite")
    return float(coefficient)


def _name(named: Any) -> str | None:
    """Without what PEPit puts in the place of a missing name."""
    name = "" if named.name is None else str(named.name)
    if re.search(r"\(None\)|_None\b|\bPoint_\d+", name):
        name = re.sub(r"^IC_Function_\d+_", "", name.partition("(")[0])
    return None if re.fullmatch(r"(Constraint \d+|new_x)?", name) else name


class _Reader:
    def __init__(self, package: ModuleType, problem: Any, numbers: Numbers) -> None:
        self._package, self._problem, self._numbers = package, problem, numbers
        self._is_prepared = problem.objective is not None
        self._functions = [function for function in package.Function.list_of_functions if function.get_is_leaf()]
        self._partitions = [partition for partition in package.BlockPartition.list_of_partitions if partition.d > 1]
        # The blocks of a spec are one partition. Any other comes in by its constraints.
        of_classes = [f.partition for f in self._functions if getattr(f, "partition", None) in self._partitions]
        self._partition = next(iter(of_classes + self._partitions), None)
        self._blocks = self._partition.d if self._partition else 1

    def _leaves(self) -> _Leaves:
        return _Leaves(self._package.Point.list_of_leaf_points, self._package.Expression.list_of_leaf_expressions)

    def model(self) -> Model:
        package, problem = self._package, self._problem
        bundled = [function for function in self._functions if self._bundled(function, self._leaves())]
        adjoints = {function.T: function for function in bundled if hasattr(function, "T")}
        others = [function for function in self._functions if function not in bundled and function not in adjoints]
        if not self._is_prepared:
            self._state_constraints(others)
        leaves = self._leaves()
        model = Model(
            leaf_names=list(map(_name, package.Point.list_of_leaf_points)),
            scalar_names=list(map(_name, package.Expression.list_of_leaf_expressions)),
            starts=set(map(leaves.index, problem.list_of_points)),
            blocks=self._blocks,
            metrics=list(map(leaves.scalar, problem.list_of_performance_metrics)),
        )
        for point, parts in self._partition.blocks_dict.items() if self._partition else ():
            model.parts |= {leaves.index(part): (leaves.vector(point), l) for l, part in enumerate(parts[:-1])}
        for owner in (problem, *package.Function.list_of_functions, *package.BlockPartition.list_of_partitions):
            model.rows += leaves.rows(owner.list_of_constraints)
            model.matrices += leaves.matrices(getattr(owner, "list_of_psd", ()))
        functions: dict[Any, Function] = {}
        for source in self._functions:
            evaluations = leaves.evaluations(source.list_of_points)
            if source in adjoints:
                operator = functions[adjoints[source]]
                functions[source] = Function(None, operator.membership, evaluations, operator)
            elif source in bundled and (membership := self._bundled(source, leaves)):
                functions[source] = Function(_name(source), membership, evaluations)
            else:
                functions[source] = self._by_constraints(source, evaluations, leaves, model)
        model.functions = list(functions.values())
        for source in package.Function.list_of_functions:
            if source.list_of_points and not source.get_is_leaf():
                terms = [(functions[term], _finite(c)) for term, c in source.decomposition_dict.items()]
                model.sums.append(Sum(terms, leaves.evaluations(source.list_of_points)))
        return model

    def _bundled(self, function: Any, leaves: _Leaves) -> Membership | None:
        partition = getattr(function, "partition", self._partition)
        if partition is not self._partition and self._partition is not None:
            return None
        if not all(stated.activated for stated in (*function.list_of_class_constraints, *function.list_of_class_psd)):
            return None
        return bundled_class(function, _is_single_valued(function), self._blocks, self._numbers, leaves.vector)

    def _state_constraints(self, functions: list[Any]) -> None:
        for function in functions:
            try:
                function.set_class_constraints()
            except Exception as error:
                cause = f"{type(error).__name__}: {error}"
                raise PepcError(f"the class {type(function).__name__} cannot state its constraints: {cause}") from error
        for partition in self._partitions:
            if partition is not self._partition:
                partition.add_partition_constraints()

    def _by_constraints(self, source: Any, evaluations: list[Evaluation], leaves: _Leaves, model: Model) -> Function:
        """Its rows go to the model, unless they are laws."""
        kind = type(source)
        rows, matrices = leaves.rows(source.list_of_class_constraints), leaves.matrices(source.list_of_class_psd)
        laws = None if matrices else self._laws(source, rows, evaluations, model)
        has_values = any(isinstance(key, int) for row in rows for key in row.expression)
        is_operator = not has_values and any("Operator" in base.__name__ for base in kind.__mro__)
        trait = ("single_valued " if is_operator else "differentiable ") * _is_single_valued(source)
        if laws is None:
            model.rows += rows
            model.matrices += matrices
        if kind.__name__ == _EXCLUDING:
            model.notes.append(
                f"In PEPit 0.5.1, the conditions of {_EXCLUDING} exclude some operators of the class. "
                "The bound holds for those that meet them."
            )
        membership = Membership(
            kind.__name__, (), is_operator, trait=trait + ("operator" if is_operator else "function")
        )
        return Function(_name(source), membership, evaluations, laws=laws)

    def _laws(self, source: Any, rows: list[Row], evaluations: list[Evaluation], model: Model) -> Model | None:
        """The class states its constraints once more, for two points with nothing in common."""
        package = self._package
        with _restored(package):
            triples = [(package.Point(), package.Point(), package.Expression()) for _ in range(2)]
            formal = _Leaves([point for triple in triples for point in triple[:2]], [triple[2] for triple in triples])
            source.list_of_points, source.list_of_stationary_points = list(triples), []
            try:
                source.set_class_constraints()
                stated, samples = formal.rows(source.list_of_class_constraints), formal.evaluations(triples)
            except Exception:  # It needs other points, such as a minimizer.
                return None
        laws = laws_of(stated, rows, evaluations, model)
        function = Function(None, Membership(""), samples)
        return Model([None] * 4, [None] * 2, functions=[function], rows=laws) if laws else None


def _is_single_valued(function: Any) -> bool:
    """`add_point` can give a second gradient at one point, whatever `reuse_gradient` says."""
    points = [triple[0].decomposition_dict for triple in function.list_of_points]
    return bool(function.reuse_gradient) and not any(a == b for a, b in itertools.combinations(points, 2))
