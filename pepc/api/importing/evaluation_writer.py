"""The statements that declare the functions, and evaluate them at PEPit's points in the order in which it did."""

import re
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pepc.api.importing.float_reading import ROUNDING, Numbers, number_text, sum_text
from pepc.api.importing.identifiers import Names
from pepc.api.importing.pepit_model import Evaluation, Function, Model, Sum, Vector
from pepc.api.importing.run import Output, Statement
from pepc.api.importing.vector_writer import Terms, Vectors, leaf_of, newest_leaf


class _Step(NamedTuple):
    """A new point at which a sum of functions has a given gradient, and the first evaluation there of each term."""

    members: list[tuple[Function, Fraction, Evaluation]]
    gradient: np.ndarray

    @property
    def is_monotone(self) -> bool:
        return all(function.membership.is_monotone and weight > 0 for function, weight, _ in self.members)

    @property
    def is_operator(self) -> bool:
        return any(function.membership.is_operator for function, _, _ in self.members)

    @property
    def is_indicator(self) -> bool:
        return all(function.membership.name == "Indicator" for function, _, _ in self.members)


class Method:
    def __init__(self, model: Model, names: Names, numbers: Numbers, functions: dict[Function, str]) -> None:
        self._model, self._names, self._numbers, self._functions = model, names, numbers, functions
        self.vectors = Vectors(model, numbers)
        self.places: list[tuple[Function, Evaluation, str]] = []
        """Each evaluation that is written, with the name of its point."""
        self.statements: list[Statement] = []
        """What is written, with vectors over PEPit's leaves."""
        self._lines: list[tuple[str, str | None]] = []
        """Each with the name whose use it waits for, if it evaluates nothing."""
        self._points: dict[bytes, tuple[str, Terms]] = {}
        self._done: set[int] = set()
        self._evaluated = {leaf_of(e.point.leaves) for function in functions for e in function.evaluations}
        self._point_names = {
            e.point.leaves.tobytes(): e.point.name for f in model.functions for e in f.evaluations if e.point.name
        }

    def lines(self) -> list[str]:
        return [line for line, name in self._lines if name is None or name in self.vectors.used]

    def write(self, line: str, only_for: str | None = None) -> None:
        self._lines.append((line, only_for))

    def evaluate_all(self) -> None:
        def order(item: tuple[Function, Evaluation]) -> tuple[int, int]:
            point, gradient = item[1].point.leaves, item[1].gradient.leaves
            return max(newest_leaf(point), newest_leaf(gradient)), int(np.count_nonzero(gradient))

        for function, evaluation in sorted(((f, e) for f in self._functions for e in f.evaluations), key=order):
            if id(evaluation) not in self._done:
                self._take_step(function, evaluation)
            if id(evaluation) not in self._done:  # A step may have found another gradient at this point.
                self._evaluate(function, evaluation)

    def declare(self, leaves: np.ndarray, but: int | None = None) -> None:
        """Each leaf that the vector needs, and that nothing has given a meaning so far, is any point."""
        for slot in self.vectors.open_slots(leaves):
            if slot != but:
                leaf = np.eye(1, len(leaves), slot)[0]
                is_point = slot in self._model.starts or slot in self._evaluated
                name = self._names.kept(self._model.leaf_names[slot]) or self._names.indexed("x" if is_point else "u")
                self.write(f"point {name}")
                self._points[leaf.tobytes()] = name, self.vectors.unknown(name, slot, is_point)
                kind = "start" if slot in self._model.starts else "point" if is_point else "vector"
                self.statements.append(Statement(kind, (Output(name, leaf),)))

    def _point_name(self, point: Vector, solution: bool = False) -> str:
        given = self._names.kept(self._point_names.get(point.leaves.tobytes()))
        return given or (self._names.made_up("xs") if solution else self._names.indexed("x"))

    def _point(self, function: Function, point: Vector) -> tuple[str, Terms]:
        self.declare(point.leaves)
        key = point.leaves.tobytes()
        if key not in self._points:
            terms = self.vectors.combination(point.leaves, (function, "points"))
            pieces = self.vectors.pieces(terms)
            if len(pieces) == 1 and pieces[0] == (terms[0][0].name, 1) and key not in self._point_names:
                self._points[key] = pieces[0][0], terms
            else:
                name = self._point_name(point)
                self.write(f"{name} = {sum_text(pieces)}")
                self._points[key] = name, self.vectors.named(name, point.leaves, terms, True)
        return self._points[key]

    def _gradient_name(self, function: Function, evaluation: Evaluation, point: str) -> str:
        if given := self._names.kept(evaluation.gradient.name):
            return given
        owner = re.sub(r"\W+", "_", self._functions[function]).strip("_")
        family = f"{owner}x" if function.membership.is_operator else "g" if owner == "f" else f"g{owner}"
        index = re.fullmatch(r"x_*\[(\d+)\]", point)
        if index or not point.isidentifier():
            return self._names.indexed(family, int(index[1]) if index else None)
        return self._names.made_up(f"{family}_{point}")

    def _evaluate(self, function: Function, evaluation: Evaluation) -> None:
        point, place = self._point(function, evaluation.point)
        gradient, owner = evaluation.gradient.leaves, self._functions[function]
        call = f"{owner}({{argument}})" if function.membership.is_operator else f"grad({owner}, {{argument}})"
        name = self._gradient_name(function, evaluation, point)
        self.write(f"{name} = {call.format(argument=point)}")
        slot = self.vectors.own_slot(gradient)
        if slot is not None:
            terms = self.vectors.unknown(name, slot, False, gradient)
        else:
            self.declare(gradient)
            terms = self.vectors.combination(gradient, (function, "gradients"))
            self.write(f"assume {name} == {self.vectors.text(terms)}")
            terms = self.vectors.named(name, gradient, terms, False)
        self._record(function, evaluation, point, place, terms)
        kind, argument = "tied" if slot is None else "evaluation", Output(point, evaluation.point.leaves)
        self.statements.append(Statement(kind, (Output(name, gradient, owner),), call, argument, None, (owner,)))

    def _record(self, function: Function, evaluation: Evaluation, point: str, place: Terms, gradient: Terms) -> None:
        self.vectors.join((function, "gradients"), gradient)
        self.vectors.join((function, "points"), place)
        self.places.append((function, evaluation, point))
        self._done.add(id(evaluation))

    def _take_step(self, function: Function, evaluation: Evaluation) -> None:
        """If a step of the language made the point. Any other is declared, with an equation for its gradient."""
        point = evaluation.point
        slot = self.vectors.own_slot(point.leaves)
        if slot is None:
            return
        for total in (*self._model.sums, Sum([(function, 1.0)], [evaluation])):
            step = self._step(total, point.leaves) if any(term is function for term, _ in total.terms) else None
            if step and leaf_of(point.leaves) == slot and self._solution(step, point, slot):
                return
            if step and leaf_of(step.gradient) == slot and step.is_monotone and point.leaves[slot] < 0:
                self._proximal(step, point, slot)
                return

    def _step(self, total: Sum, point: np.ndarray) -> _Step | None:
        """PEPit gives all terms but one a new leaf as their gradient, and the last one what remains."""

        def first(evaluations: list[Evaluation]) -> Evaluation | None:
            return next((e for e in evaluations if np.array_equal(e.point.leaves, point)), None)

        whole = first(total.evaluations)
        members = [(f, weight, e) for f, weight in total.terms if (e := first(f.evaluations))] if whole else []
        if whole is None or len(members) < len(total.terms) or any(id(e) in self._done for _, _, e in members):
            return None
        parts = np.array([weight * e.gradient.leaves for _, weight, e in members])
        adds_up = np.all(abs(parts.sum(axis=0) - whole.gradient.leaves) <= ROUNDING * abs(parts).sum(axis=0))
        newest = max(newest_leaf(point), newest_leaf(whole.gradient.leaves))
        if not (self._are_new_leaves([e.gradient.leaves for _, _, e in members[:-1]], newest) and adds_up):
            return None
        return _Step([(f, self._numbers.exact(weight), e) for f, weight, e in members], whole.gradient.leaves)

    def _are_new_leaves(self, gradients: list[np.ndarray], newest: int) -> bool:
        """Whether each is a leaf of its own that came after the leaf `newest`."""
        own = [leaf_of(gradient) for gradient in gradients]
        return len(set(own)) == len(own) and all(
            leaf is not None and leaf > newest and self.vectors.own_slot(gradient) == leaf
            for leaf, gradient in zip(own, gradients)
        )

    def _sum_text(self, step: _Step) -> str:
        return sum_text([(self._functions[function], weight) for function, weight, _ in step.members])

    def _found(self, function: Function, evaluation: Evaluation, point: str) -> tuple[str, tuple[str, str | None]]:
        """The name of the gradient that a step found, and the line that binds it."""
        name = self._gradient_name(function, evaluation, point)
        found = Output(name, evaluation.gradient.leaves, self._functions[function])
        self.statements[-1] = self.statements[-1]._replace(outputs=(*self.statements[-1].outputs, found))
        return name, (f"{name} = found_grad({self._functions[function]}, {point})", name)

    def _begin(self, step: _Step, point: Output, call: str, argument: Output | None, size: float | None = None) -> None:
        """`_found` adds its gradients."""
        functions = tuple(self._functions[function] for function, _, _ in step.members)
        self.statements.append(Statement("step" if argument else "solution", (point,), call, argument, size, functions))

    def _solution(self, step: _Step, point: Vector, slot: int) -> bool:
        """A minimizer, a zero, a fixed point, or the minimizer of a linear function on a set."""
        function, last_weight, last = step.members[-1]
        is_fixed = step.is_operator and np.array_equal(step.gradient, point.leaves)
        remainder: Terms = []
        if is_fixed:
            call = f"fixed_point({self._sum_text(step)})"
        elif not step.gradient.any():
            call = f"{'minimizer' if step.is_monotone and not step.is_operator else 'zero'}({self._sum_text(step)})"
        elif step.is_indicator and step.is_monotone and not self.vectors.open_slots(step.gradient):
            remainder = self.vectors.combination(step.gradient)
            call = f"linear_min({self._sum_text(step)}, {{argument}})"
        else:
            return False
        name = self._point_name(point, solution=not remainder)
        self.write(f"{name} = {call.format(argument=self.vectors.text([(a, -c) for a, c in remainder]))}")
        self._begin(step, Output(name, point.leaves), call, Output("", -step.gradient) if remainder else None)
        place = self.vectors.unknown(name, slot, True)
        self._points[point.leaves.tobytes()] = name, place
        remainder = list(place) if is_fixed else remainder
        for member, weight, evaluation in step.members[:-1]:
            terms = self._found_unknown(member, evaluation, name)
            remainder += [(atom, -weight * c) for atom, c in terms]
            self._record(member, evaluation, name, place, terms)
        terms = [(atom, c / last_weight) for atom, c in remainder]
        if len(step.members) > 1:
            gradient, line = self._found(function, last, name)
            self._lines.append(line)
            terms = self.vectors.named(gradient, last.gradient.leaves, terms, False)
        self._record(function, last, name, place, terms)
        return True

    def _found_unknown(self, function: Function, evaluation: Evaluation, point: str) -> Terms:
        name, line = self._found(function, evaluation, point)
        self._lines.append(line)
        slot = self.vectors.own_slot(evaluation.gradient.leaves)
        assert slot is not None, "a step is taken only if its gradients are free"
        return self.vectors.unknown(name, slot, False, evaluation.gradient.leaves)

    def _proximal(self, step: _Step, point: Vector, slot: int) -> None:
        size = self._numbers.exact(-point.leaves[slot])
        start = point.leaves - point.leaves[slot] * step.gradient
        self.declare(start)
        name, position = self._point_name(point), len(self._lines)
        call = f"{'resolvent' if step.is_operator else 'prox'}({self._sum_text(step)}, {{argument}}, {{size}})"
        if step.is_indicator and size == 1:
            call = f"project({self._sum_text(step)}, {{argument}})"
        self._begin(
            step, Output(name, point.leaves), call, Output("", start), float(size) if "{size}" in call else None
        )
        gradients = [self._found_unknown(function, evaluation, name) for function, _, evaluation in step.members]
        moved: Terms = []
        for (function, weight, _), terms in zip(step.members, gradients):
            self.vectors.join((function, "gradients"), terms)
            moved += [(atom, -size * weight * c) for atom, c in terms]
        before = self.vectors.combination(start, (step.members[0][0], "points"), moved)
        call = call.format(argument=self.vectors.text(before), size=number_text(size))
        self._lines.insert(position, (f"{name} = {call}", None))
        place = self.vectors.named(name, point.leaves, before + moved, True)
        self._points[point.leaves.tobytes()] = name, place
        for (function, _, evaluation), terms in zip(step.members, gradients):
            self._record(function, evaluation, name, place, terms)
