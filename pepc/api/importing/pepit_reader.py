"""The objects of PEPit become a `Model`. PEPit keeps part of a problem in its classes, so those are read too."""

import math
import re
from collections.abc import Iterable
from types import ModuleType
from typing import Any

import numpy as np

from pepc.api.importing.float_reading import Numbers
from pepc.api.importing.laws import laws_of
from pepc.api.importing.pepit_classes import bundled_class
from pepc.api.importing.pepit_model import (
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
from pepc.api.importing.prepared import Sent, is_unchanged, prepare, restored
from pepc.api.importing.repeats import repeats
from pepc.errors import PepcError

_STALE = (
    "PEPit forgets a part of each problem when the next PEP() is made, and this model has parts of an earlier one; "
    "import each problem before making the next"
)
_LATE = (
    "PEPit lists the constraints and metrics of a problem at its first solve, and ignores those that come later. "
    "So does this spec. To include them, import a problem that has not been solved."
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


def read(problem: Any, numbers: Numbers, at_solve: bool = False) -> Model:
    """`at_solve` says that PEPit's own `solve` has been called, so that one of a subclass has done its part."""
    package = pepit()
    if not isinstance(problem, package.PEP):
        raise PepcError(f"from_pepit takes a PEPit.PEP, not {type(problem).__name__}")
    has_own_solve = "solve" in vars(problem) or type(problem).solve is not package.PEP.solve
    if (has_own_solve and not at_solve) or not is_unchanged(problem, package, "_solve_with_wrapper"):
        raise PepcError("the problem replaces PEPit's way to solve, so pepc cannot tell what its solver would get")
    if problem.objective is None and not problem.list_of_performance_metrics:
        raise PepcError("the model has no performance metric; give it one with set_performance_metric")
    if any(function not in package.Function.list_of_functions for function in problem.list_of_functions):
        raise PepcError(_STALE)
    with restored(package, problem):
        if problem.objective is None:
            # PEPit takes longer to state its constraints than pepc to solve them, so that is spared where it can be.
            if model := _Reader(package, problem, numbers, None).plain_model():
                return model
            prepare(package, problem)
            is_late = False
        else:
            is_late = _has_late_parts(package, problem)
        model = _Reader(package, problem, numbers, Sent(package, problem)).sent_model()
        if is_late:
            model.notes.append(_LATE)
        return model


def _stated(package: ModuleType, problem: Any) -> tuple[list[Any], list[Any]]:
    """The constraints and the matrices that no class has made."""
    owners = (problem, *package.Function.list_of_functions, *package.BlockPartition.list_of_partitions)
    constraints = [each for owner in owners for each in owner.list_of_constraints]
    return constraints, [each for owner in owners for each in getattr(owner, "list_of_psd", ())]


def _has_late_parts(package: ModuleType, problem: Any) -> bool:
    rows = problem._list_of_prepared_constraints
    prepared = set(map(id, (*rows, *problem._list_of_prepared_psd)))
    metrics = sum(problem.objective in row.expression.decomposition_dict for row in rows)
    is_new = (each.activated and id(each) not in prepared for stated in _stated(package, problem) for each in stated)
    return any(is_new) or 0 < metrics < len(problem.list_of_performance_metrics)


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
    def __init__(self, package: ModuleType, problem: Any, numbers: Numbers, sent: Sent | None) -> None:
        self._package, self._problem, self._numbers, self._sent = package, problem, numbers, sent
        self._leaves = leaves = _Leaves(package.Point.list_of_leaf_points, package.Expression.list_of_leaf_expressions)
        self._functions = [function for function in package.Function.list_of_functions if function.get_is_leaf()]
        self._evaluations = {function: leaves.evaluations(function.list_of_points) for function in self._functions}
        # The blocks of a spec are one partition. Any other comes in by its constraints.
        partitions = [
            partition
            for partition in package.BlockPartition.list_of_partitions
            if partition.d > 1 and is_unchanged(partition, package) and (not sent or sent.makes_orthogonal(partition))
        ]
        of_classes = [f.partition for f in self._functions if getattr(f, "partition", None) in partitions]
        self._partition = next(iter(of_classes + partitions), None)
        self._model = model = Model(
            leaf_names=list(map(_name, package.Point.list_of_leaf_points)),
            scalar_names=list(map(_name, package.Expression.list_of_leaf_expressions)),
            starts=set(map(leaves.index, problem.list_of_points)),
            blocks=self._partition.d if self._partition else 1,
        )
        for point, parts in self._partition.blocks_dict.items() if self._partition else ():
            model.parts |= {leaves.index(part): (leaves.vector(point), l) for l, part in enumerate(parts[:-1])}
        self._repeats = {function: repeats(self._evaluations[function], model) for function in self._functions}

    def plain_model(self) -> Model | None:
        """Of a problem that is not prepared. None unless all its classes and blocks are those of pepc."""
        package, problem, leaves, model = self._package, self._problem, self._leaves, self._model
        others = [each for each in package.BlockPartition.list_of_partitions if each is not self._partition]
        if (
            not is_unchanged(problem, package, "_prepare_constraints")
            or any(partition.d > 1 or not is_unchanged(partition, package) for partition in others)
            or any(function.list_of_class_psd for function in self._functions)  # PEPit never empties that list.
        ):
            return None
        constraints, matrices = _stated(package, problem)
        model.rows, model.matrices = leaves.rows(constraints), leaves.matrices(matrices)
        model.metrics = list(map(leaves.scalar, problem.list_of_performance_metrics))
        bundled = self._bundled_functions()
        return self._with_functions(bundled) if len(bundled) == len(self._functions) else None

    def sent_model(self) -> Model:
        """Each constraint that the solver would get is a row of the model, or one that a class of the spec states."""
        sent, leaves, model = self._sent, self._leaves, self._model
        assert sent is not None
        of_classes = {
            id(each) for f in self._functions for each in (*f.list_of_class_constraints, *f.list_of_class_psd)
        }
        model.rows = leaves.rows(each for each in sent.constraints if id(each) not in of_classes)
        model.matrices = leaves.matrices(each for each in sent.matrices if id(each) not in of_classes)
        self._find_metrics(sent)
        functions = self._bundled_functions()
        for source in self._functions:
            if source not in functions:
                functions[source] = self._by_constraints(source, sent)
        return self._with_functions(functions)

    def _find_metrics(self, sent: Sent) -> None:
        """PEPit maximizes a scalar that it keeps below each metric. Any other objective is taken as it stands."""
        problem, leaves, model = self._problem, self._leaves, self._model
        objective = leaves.scalar(problem.objective)
        model.metrics = [objective]
        if not problem.objective.get_is_leaf():
            return
        (leaf,) = objective.expression
        uses = sum(problem.objective in entry.decomposition_dict for entry in self._expressions(sent))
        if not uses:
            raise PepcError("every performance metric of the model is deactivated, so there is nothing to bound")
        bounds = [row for row in model.rows if not row.equality and row.expression.get(leaf) == 1]
        if len(bounds) == uses:
            given = list(map(leaves.scalar, problem.list_of_performance_metrics))
            metrics = ({key: -c for key, c in row.expression.items() if key != leaf} for row in bounds)
            model.metrics = [next((m for m in given if m.expression == metric), Scalar(metric)) for metric in metrics]
            model.rows = [row for row in model.rows if leaf not in row.expression]

    def _expressions(self, sent: Sent) -> list[Any]:
        """All that PEPit holds in matrices, in constraints and as values of functions."""
        entries = [entry for matrix in sent.matrices for entry in matrix.matrix_of_expressions.flat]
        entries += [constraint.expression for constraint in sent.constraints]
        return entries + [value for function in self._functions for _, _, value in function.list_of_points]

    def _with_functions(self, functions: dict[Any, Function]) -> Model:
        self._model.functions = [functions[source] for source in self._functions]
        for source in self._package.Function.list_of_functions:
            weights = source.decomposition_dict
            if source.list_of_points and not source.get_is_leaf() and weights.keys() <= functions.keys():
                terms = [(functions[term], _finite(c)) for term, c in weights.items()]
                self._model.sums.append(Sum(terms, self._leaves.evaluations(source.list_of_points)))
        return self._model

    def _bundled_functions(self) -> dict[Any, Function]:
        functions = {}
        for source in self._functions:
            if membership := self._bundled(source):
                functions[source] = function = Function(_name(source), membership, self._evaluations[source])
                if membership.name == "Linear":
                    functions[source.T] = Function(None, membership, self._evaluations[source.T], function)
        return functions

    def _bundled(self, source: Any) -> Membership | None:
        """The class of pepc, if it says of this function neither more nor less than PEPit's solver is told."""
        partition = getattr(source, "partition", self._partition)
        if not is_unchanged(source, self._package):
            return None
        if partition is not self._partition and (self._partition or getattr(partition, "d", None) != 1):
            return None
        single_valued, blocks = self._is_single_valued(source), self._model.blocks
        membership = bundled_class(source, single_valued, blocks, self._numbers, self._leaves.vector)
        if membership is None or not self._has_usual_points(source, membership) or self._says_more(source, membership):
            return None
        return membership if self._sent is None or self._sent.is_the_class_of(source) else None

    def _has_usual_points(self, source: Any, membership: Membership) -> bool:
        triples = source.list_of_points
        stationary = [triple for triple in triples if not triple[1].decomposition_dict]
        if list(map(id, stationary)) != list(map(id, source.list_of_stationary_points)):
            return False
        if membership.name == "Linear":
            adjoint = source.T
            owners = [function for function in self._functions if getattr(function, "T", None) is adjoint]
            is_own = adjoint in self._functions and "add_class_constraints" in vars(adjoint) and len(owners) == 1
            return is_own and is_unchanged(adjoint, self._package) and not adjoint.list_of_class_constraints
        # PEPit states no inequality between two triples with one point and one gradient, whatever their values.
        return membership.is_operator or not any(
            triples[i][0] is triples[j][0] and triples[i][1] is triples[j][1] for i, j in self._two_values(source)
        )

    def _says_more(self, source: Any, membership: Membership) -> bool:
        """Two classes of pepc draw true conclusions that those of PEPit do not. Whether one could matter here."""
        if membership.name == "ConvexQuadraticGrowth":  # It finds minimizers from ordered values and zero gradients.
            return any(_is_of_one_sort(row.expression) for row in self._model.rows)
        if membership.name == "RestrictedSecant":  # It bounds the values.
            return not self._has_free_values(source)
        return False

    def _has_free_values(self, source: Any) -> bool:
        """Whether each value of the function is an unknown of its own, which nothing else mentions."""
        own = [evaluation.value.expression for evaluation in self._evaluations[source]]
        again = {j for i, j in self._repeats[source] if own[i] == own[j]}
        values = [value for j, value in enumerate(own) if j not in again]
        unknowns = {key for value in values for key in value if len(value) == 1 and isinstance(key, int)}
        return len(unknowns - self._mentioned_beside(source)) == len(values)

    def _mentioned_beside(self, source: Any) -> set[Any]:
        """The terms of the model outside the values of this function."""
        model = self._model
        others = [each for function, each in self._evaluations.items() if function is not source]
        expressions = [row.expression for row in model.rows] + [metric.expression for metric in model.metrics]
        expressions += [evaluation.value.expression for each in others for evaluation in each]
        expressions += [entry for matrix in model.matrices for row in matrix.entries for entry in row]
        return set().union(*expressions)

    def _two_values(self, source: Any) -> list[tuple[int, int]]:
        values = [evaluation.value.expression for evaluation in self._evaluations[source]]
        return [(i, j) for i, j in self._repeats[source] if values[i] != values[j]]

    def _is_single_valued(self, source: Any) -> bool:
        """`add_point` can give a second gradient at one point, whatever `reuse_gradient` says."""
        return bool(source.reuse_gradient) and not self._repeats[source]

    def _by_constraints(self, source: Any, sent: Sent) -> Function:
        """Its rows go to the model, unless they are laws."""
        kind, evaluations, model = type(source), self._evaluations[source], self._model
        rows = self._leaves.rows(sent.among(source.list_of_class_constraints))
        matrices = self._leaves.matrices(sent.among(source.list_of_class_psd))
        has_two_values = bool(self._two_values(source))
        laws = None if matrices or has_two_values else self._laws(source, rows, evaluations, model)
        has_values = any(isinstance(key, int) for row in rows for key in row.expression)
        is_operator = not has_values and any("Operator" in base.__name__ for base in kind.__mro__)
        trait = ("single_valued " if is_operator else "differentiable ") * self._is_single_valued(source)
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
        return Function(_name(source), membership, evaluations, laws=laws, has_two_values=has_two_values)

    def _laws(self, source: Any, rows: list[Row], evaluations: list[Evaluation], model: Model) -> Model | None:
        """The class states its constraints once more, for two points with nothing in common."""
        package = self._package
        with restored(package):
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


def _is_of_one_sort(expression: Any) -> bool:
    """Whether it has only values of functions, or only inner products."""
    return bool(expression) and any(all(isinstance(key, sort) for key in expression) for sort in (int, tuple))
