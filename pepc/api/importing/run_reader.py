"""What the writers of an unrolled spec have recorded becomes a `Run`."""

import contextlib
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from pepc.api.importing.factoring import Product
from pepc.api.importing.identifiers import identifier
from pepc.api.importing.pepit_model import Expression, Model
from pepc.api.importing.run import Claim, Output, Run, Statement, Term
from pepc.api.importing.spec_writer import Unrolled
from pepc.api.importing.vector_writer import newest_leaf


def run_of(model: Model, unrolled: Unrolled) -> Run:
    return _Reader(model, unrolled).run()


class _Reader:
    def __init__(self, model: Model, unrolled: Unrolled) -> None:
        self._model, self._unrolled = model, unrolled
        self._scalars = unrolled.scalars.unknowns
        self._width = len(model.leaf_names) * model.blocks
        recorded = _declarations_first(unrolled.method.statements)
        statements, self._copies = _interleaved([self._in_coordinates(statement) for statement in recorded])
        self._arrange(statements)
        self._declare_scalars()

    def run(self) -> Run:
        blocks = np.arange(len(self._births)) % self._model.blocks
        constants = []
        for argument in (each for function in self._model.functions for each in function.membership.arguments):
            for word in argument.rpartition("=")[2].strip("[]").split(", "):
                with contextlib.suppress(ValueError):
                    constants.append(float(Fraction(word)))
        places = self._unrolled.places.items()
        values = {name: (owner, self._vector(leaves)) for name, (owner, leaves) in places if "(" not in name}
        header, claims = self._unrolled.header, self._claims()
        return Run(header, self._statements, self._copies, claims, blocks, self._births, constants, values)

    def _vector(self, leaves: np.ndarray) -> np.ndarray:
        return np.concatenate([self._unrolled.method.vectors.coordinates(leaves), np.zeros(len(self._scalars))])

    def _scalar(self, name: str) -> np.ndarray:
        return np.eye(1, self._width + len(self._scalars), self._width + self._scalars.index(name))[0]

    def _in_coordinates(self, statement: Statement) -> Statement:
        def converted(output: Output) -> Output:
            is_given = self._unrolled.names.is_kept(output.name)
            return output._replace(vector=self._vector(output.vector), is_given=is_given)

        argument = statement.argument and converted(statement.argument)
        return statement._replace(outputs=tuple(map(converted, statement.outputs)), argument=argument)

    def _arrange(self, statements: list[Statement]) -> None:
        self._statements = statements
        self._births = np.full(self._width + len(self._scalars), -1)
        for position, statement in reversed(list(enumerate(statements))):
            for output in statement.outputs:
                self._births[output.vector != 0] = position

    def _declare_scalars(self) -> None:
        """Each follows the last vector that it is related to, and so joins the pass of that vector."""
        if not self._scalars:
            return
        claims = self._claims()
        ordered: list[tuple[float, Statement]] = list(enumerate(self._statements))
        for name in self._scalars:
            unit = self._scalar(name)
            uses = (claim for claim in claims if any(v @ unit for term in claim.terms for v in term.vectors))
            after = max((claim.position for claim in uses), default=-1)
            output = Output(name, unit, is_given=self._unrolled.names.is_kept(name))
            ordered.append((after + 0.5, Statement("scalar", (output,))))
        self._arrange([statement for _, statement in sorted(ordered, key=lambda item: item[0])])

    def _claims(self) -> list[Claim]:
        claims = []
        for name, vector in self._unrolled.arguments:
            claims.append(Claim("is", name, (self._term(1, "{}", self._vector(vector.leaves)),)))
        for row in self._unrolled.rows:
            if terms := self._terms(row.expression):
                claims.append(Claim("==" if row.equality else "<=", identifier(row.name), terms))
        metrics = zip(self._model.metrics, self._unrolled.metric_names)
        return claims + [Claim("metric", name, self._terms(metric.expression)) for metric, name in metrics]

    def _terms(self, expression: Expression) -> tuple[Term, ...]:
        values, products, constant = self._unrolled.scalars.parts(expression)
        terms = sorted((self._value(name, float(c)) for name, c in values if c), key=lambda term: -term.position)
        terms += filter(None, map(self._product, products))
        return (*terms, Term(constant, "", (), -1)) if constant else tuple(terms)

    def _term(self, coefficient: float, template: str, *vectors: np.ndarray) -> Term:
        return Term(coefficient, template, vectors, max(map(self._position, vectors)))

    def _position(self, vector: np.ndarray) -> int:
        return int(self._births[vector != 0].max(initial=-1))

    def _value(self, name: str, coefficient: float) -> Term:
        if name in self._scalars:
            return self._term(coefficient, "{}", self._scalar(name))
        function, leaves = self._unrolled.places[name]
        point = self._vector(leaves)
        for position, statement in enumerate(self._statements):
            place = statement.argument if statement.is_evaluation else statement.outputs[0]
            if function in statement.functions and place and np.array_equal(place.vector, point):
                return Term(coefficient, f"{function}({{}})", (point,), position)
        raise AssertionError("each value belongs to an evaluation")

    def _product(self, product: Product) -> Term | None:
        """The newest coordinate of each side is 1, and the newer side is first, so that all passes look alike."""
        coefficient, left, right = product
        sides = [self._vector(left), self._vector(left if right is None else right)]
        if not set.intersection(*(set(np.flatnonzero(side) % self._model.blocks) for side in sides)):
            return None
        for side in sides:
            newest = side[max(np.flatnonzero(side), key=lambda at: (self._births[at], at))]
            side /= newest
            coefficient *= newest
        if right is None:
            return self._term(coefficient, "norm({})^2", sides[0])
        return self._term(coefficient, "dot({}, {})", *sorted(sides, key=self._position, reverse=True))


def _declarations_first(statements: Sequence[Statement]) -> list[Statement]:
    """The unrolled spec declares a point where it first needs it. Here it stands where PEPit made it.

    A minimizer depends on nothing, so one that the script asks for after its iterations comes first too.
    """

    def age(statement: Statement) -> int:
        return max(newest_leaf(output.vector) for output in statement.outputs)

    ordered: list[Statement] = []
    for statement in statements:
        at = len(ordered)
        while not statement.call and at and age(ordered[at - 1]) > age(statement):
            at -= 1
        ordered.insert(at, statement)
    working = [at for at, statement in enumerate(ordered) if statement.argument]
    second = working[1] if len(working) > 1 else len(ordered)
    late = {at for at in range(second, len(ordered)) if ordered[at].kind == "solution"}
    return [ordered[at] for at in sorted(range(len(ordered)), key=lambda at: at not in late)]


def _interleaved(statements: list[Statement]) -> tuple[list[Statement], int]:
    """Runs that are alike and independent go side by side, so that one loop serves them all. Also their number."""
    shared: list[Statement] = []
    runs: list[list[Statement]] = []
    owners: dict[int, int] = {}
    for statement in statements:
        outputs = filter(None, (statement.argument, *statement.outputs))
        support = {at for output in outputs for at in np.flatnonzero(output.vector).tolist()}
        touched = {len(runs)} if statement.kind == "start" else {owners[at] for at in support & owners.keys()}
        if len(touched) > 1 or (not touched and statement.kind != "solution"):
            return statements, 1
        if statement.kind == "start":
            runs.append([])
        for run in touched:
            runs[run].append(statement)
            owners |= dict.fromkeys(support, run)
        shared += [] if touched else [statement]
    if len(runs) < 2 or len({tuple(statement.signature for statement in run) for run in runs}) > 1:
        return statements, 1
    return shared + [statement for together in zip(*runs) for statement in together], len(runs)
