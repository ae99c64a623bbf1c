"""The built-in functions. All other steps, and all classes, are written in the language: see pepc/spec/library."""

from __future__ import annotations

import functools
import inspect
import itertools
import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import NamedTuple

from pepc.errors import PepcError, Span
from pepc.ir import formula as fm
from pepc.ir.formula import Formula, Label
from pepc.ir.notation import text
from pepc.ir.numbers import Number, may_vanish, reciprocal, sign
from pepc.ir.vectors import Scalar, Vector
from pepc.lowering.arithmetic import Arithmetic
from pepc.lowering.ledger import Ledger
from pepc.lowering.oracles import Membership, OpenOracle, VectorTerm
from pepc.lowering.values import (
    Function,
    Mixture,
    Norm,
    ScalarTerm,
    Value,
    as_function,
    as_integer,
    as_list,
    as_number,
    as_scalar,
    as_truth,
    as_vector,
    brief,
    is_number,
    shown,
)
from pepc.spec import library
from pepc.spec.expressions import Name, Step
from pepc.spec.on_error import comma_advice

_OF_NUMBERS = ("sqrt", "exp", "floor", "ceil", "sin", "cos")
_OTHERS = (
    "log", "abs", "len", "sum", "min", "max", "all", "any", "permutations", "grad", "block", "dot", "norm", "dualnorm",
    "adjoint", "component", "Separable", "points", "stationary", "mixture", "found_grad", "conjugate",
    "noise",
)  # fmt: skip
SOLUTIONS = ("minimizer", "zero", "fixed_point")
NAMES = frozenset((*_OF_NUMBERS, *SOLUTIONS, *_OTHERS))


class Site(NamedTuple):
    """A call."""

    span: Span
    arguments: tuple[Step, ...]
    in_class: bool


class Builtins:
    def __init__(self, arithmetic: Arithmetic, ledger: Ledger, parameters: Mapping[str, Value]) -> None:
        self.arithmetic, self.ledger, self.space, self.parameters = arithmetic, ledger, ledger.space, parameters
        self._solutions: dict[Hashable, VectorTerm] = {}
        self.minimized: dict[tuple[str, OpenOracle, int], None] = {}
        """Each step that minimizes, with each term of its functions and the sign of that term."""

    def call(self, name: str, site: Site, arguments: list[Value]) -> Value:
        if name in _OF_NUMBERS:
            if len(arguments) != 1:
                raise PepcError(f"write {name}(a), with one argument{comma_advice(site.span)}")
            if isinstance(arguments[0], ScalarTerm):
                raise PepcError(f"{name} of an unknown is not affine in function values and inner products")
            self.space.budget.spend(20)
            return getattr(self.arithmetic, name)(as_number(arguments[0], f"the argument of {name}"))
        method = getattr(type(self), f"_{name.lower()}")
        names, required = _signature(method)
        if names and not required <= len(arguments) <= len(names):
            forms = (f"{name}({', '.join(names[:count])})" for count in range(required, len(names) + 1))
            given = "1 argument" if len(arguments) == 1 else f"{len(arguments)} arguments"
            raise PepcError(f"write {' or '.join(forms)}; this call has {given}{comma_advice(site.span)}")
        return method(self, site, *arguments)

    def applied(self, function: Function, x: Value) -> Value:
        """f(x) or T(x)."""
        if function.is_operator:
            return self.gradient(function, x)
        point = as_vector(x, "the argument of a function")
        self.space.budget.spend(len(function.terms) * (2 + len(point.vector.terms) // 16))
        found = [(oracle.evaluate(point, False), weight) for oracle, weight in function.terms]
        name = found[0][0].name if len(found) == 1 else point.formula
        value = Scalar.sum([evaluation.value * weight for evaluation, weight in found])
        return ScalarTerm(value, fm.node("call", function.formula, name))

    def gradient(self, function: Function, x: Value, block: int | None = None, found: bool = False) -> VectorTerm:
        point = as_vector(x, "the point of a gradient")
        parts, formulas = [], []
        for oracle, weight in function.terms:
            if block is None or block - 1 in oracle.blocks:
                vector, name = oracle.gradient(_first_evaluation(oracle, point) if found else point)
                self.space.budget.spend(2 + len(vector.terms) // 16)
                parts.append((vector if block is None else vector.block(block - 1)) * weight)
                formula = oracle.gradient_formula(self._placed(name, point, function), block)
                formulas.append(fm.times(weight, formula))
        return VectorTerm(parts[0] if len(parts) == 1 else Vector.sum(parts), fm.total(formulas))

    def _placed(self, name: Formula, point: VectorTerm, function: Function) -> Formula:
        """What stands for the point in the formula of a gradient."""
        return name

    def note_minimized(self, step: str, function: Function) -> None:
        signs = ((oracle, -1 if may_vanish(weight) else sign(weight)) for oracle, weight in function.terms)
        self.minimized |= {(step, oracle, direction): None for oracle, direction in signs}

    def block_number(self, l: Value) -> int:
        if not 1 <= as_integer(l, "a block") <= len(self.space.all_blocks()):
            advice = "; declare them with: blocks p" if self.space.blocks == 1 else ""
            raise PepcError(f"block {shown(l)} is out of range: the blocks are 1 to {self.space.blocks}{advice}")
        return int(l)

    def _log(self, site: Site, a: Value, base: Value = None) -> Number:
        self.space.budget.spend(20)
        return self.arithmetic.log(
            as_number(a, "the argument of log"), base if base is None else as_number(base, "a base")
        )

    def _abs(self, site: Site, a: Value) -> Value:
        if isinstance(a, VectorTerm):
            raise PepcError("abs takes a scalar; for a vector write norm(v)")
        return self._max(site, a, self.arithmetic.scaled(a, -1))

    def _len(self, site: Site, items: Value) -> int:
        return len(as_list(items, "the argument of len"))

    def _items(self, arguments: tuple[Value, ...]) -> tuple[Value, ...]:
        items = arguments[0] if len(arguments) == 1 and type(arguments[0]) is tuple else arguments
        self.space.budget.spend(len(items))
        return items

    def _sum(self, site: Site, *arguments: Value) -> Value:
        return self.arithmetic.sum(self._items(arguments))

    def _all(self, site: Site, *arguments: Value) -> bool:
        return all(as_truth(item, "each item of all") for item in self._items(arguments))

    def _any(self, site: Site, *arguments: Value) -> bool:
        return any(as_truth(item, "each item of any") for item in self._items(arguments))

    def _min(self, site: Site, *arguments: Value) -> Value:
        return self._extremum(site, 1, self._items(arguments))

    def _max(self, site: Site, *arguments: Value) -> Value:
        return self._extremum(site, -1, self._items(arguments))

    def _extremum(self, site: Site, direction: int, items: tuple[Value, ...]) -> Value:
        word = "min" if direction > 0 else "max"
        if not items:
            raise PepcError(f"{word} of nothing: the list or range is empty")
        if len(items) == 1 and isinstance(items[0], Function):
            raise PepcError(f"{word} takes scalars; the least value of a function is f(xs), with xs = minimizer(f)")
        if all(map(is_number, items)):
            return functools.reduce(lambda a, b: b if sign(a - b) == direction else a, items)
        operands = tuple(dict.fromkeys(as_scalar(item, f"each item of {word}") for item in items))
        return operands[0] if len(operands) == 1 else self.ledger.extremum(direction, operands, site.span)

    def _permutations(self, site: Site, items: Value) -> tuple[Value, ...]:
        count = len(as_list(items, "the argument of permutations"))
        self.space.budget.spend(math.factorial(min(count, 30)) * count)
        return tuple(itertools.permutations(items))

    def _grad(self, site: Site, f: Value, x: Value, l: Value = None) -> VectorTerm:
        function = as_function(f, "the first argument of grad")
        return self.gradient(function, x, l if l is None else self.block_number(l))

    def _found_grad(self, site: Site, f: Value, x: Value, l: Value = None) -> VectorTerm:
        function = as_function(f, "the first argument of found_grad")
        return self.gradient(function, x, l if l is None else self.block_number(l), found=True)

    def _noise(self, site: Site, v: Value) -> VectorTerm:
        raise PepcError("noise has no tree of outcomes; call it by its own name, so that the spec is read by its means")

    def _block(self, site: Site, v: Value, l: Value) -> VectorTerm:
        term = as_vector(v, "the first argument of block")
        self.space.budget.spend(len(term.vector.terms) // 16)
        return VectorTerm(term.vector.block(self.block_number(l) - 1), fm.node("block", term.formula, datum=l))

    def _dot(self, site: Site, u: Value, v: Value) -> ScalarTerm:
        left, right = as_vector(u, "each argument of dot"), as_vector(v, "each argument of dot")
        return ScalarTerm(Scalar.dot(left.vector, right.vector), fm.node("dot", left.formula, right.formula))

    def _norm(self, site: Site, v: Value, L: Value = None) -> Norm:
        if is_number(L):
            raise PepcError("norm(v) is Euclidean already; a second argument is a list with a weight for each block")
        if L is not None:
            return self._weighted_norm(site, v, L, False)
        term = as_vector(v, "the argument of norm")
        return Norm(ScalarTerm(Scalar.dot(term.vector, term.vector), fm.node("square", term.formula)))

    def _dualnorm(self, site: Site, v: Value, L: Value) -> Norm:
        return self._weighted_norm(site, v, L, True)

    def _weighted_norm(self, site: Site, v: Value, L: Value, dual: bool) -> Norm:
        term, blocks = as_vector(v, "the first argument of a norm"), self.space.all_blocks()
        weights = [as_number(weight, "each weight") for weight in as_list(L, "the weights of a norm")]
        if len(weights) != len(blocks):
            raise PepcError(f"the norm has {len(weights)} weights, but the space has {len(blocks)} blocks")
        if any(sign(weight) <= 0 for weight in weights):
            raise PepcError(f"the weights of a norm must be positive, not {brief(L)}")
        self.space.budget.spend(len(blocks) * (1 + len(term.vector.terms) // 16))
        parts = [term.vector.block(block) for block in blocks]
        products = {(part, part): reciprocal(w) if dual else w for part, w in zip(parts, weights) if part}
        written = site.arguments[1]
        # A proof states the parameters, so only the name of one of those tells the reader the weights.
        named = isinstance(written, Name) and self.parameters.get(written.tag) == L
        formula: Formula = fm.name(written.tag) if named else fm.node("list", *map(fm.number, weights))
        return Norm(ScalarTerm(Scalar(products=products), fm.node("square", term.formula, datum=(formula, dual))))

    def _minimizer(self, site: Site, f: Value) -> VectorTerm:
        if as_function(f, "the argument of minimizer").is_operator:
            raise PepcError("an operator has no minimizer; write zero(A) or fixed_point(T)")
        self.note_minimized("minimizer", f)
        return self._solution(site.span, "minimizer", f, 0)

    def _zero(self, site: Site, A: Value) -> VectorTerm:
        return self._solution(site.span, "zero", as_function(A, "the argument of zero"), 0)

    def _fixed_point(self, site: Site, T: Value) -> VectorTerm:
        if not as_function(T, "the argument of fixed_point").is_operator:
            raise PepcError("a function has no fixed point; write minimizer(f)")
        return self._solution(site.span, "fixed_point", T, 1)

    def _solution(self, span: Span, word: str, function: Function, slope: int) -> VectorTerm:
        """A point x with gradient `slope` x. One call gives one point, in every pass of a loop and every outcome."""
        key = span, function, slope
        if key not in self._solutions:
            vector = self.space.new_vector(fm.number(0), None, self.space.all_blocks())
            point = VectorTerm(vector, self.ledger.names.bind(Label(word), vector, local=True))
            self.space.vectors[-1] = self.space.vectors[-1]._replace(name=point.formula)
            gradient = self.gradient(function, point)
            self.space.equate(gradient.vector - vector * slope)
            right = point.formula if slope else fm.number(0)
            self.ledger.equations.append((fm.node("relation", gradient.formula, right, datum="=="), True))
            self.ledger.solutions.append(point)
            self._solutions[key] = point
        return self._solutions[key]

    def _adjoint(self, site: Site, A: Value) -> Function:
        function = as_function(A, "the argument of adjoint")
        if any(oracle.trait != "linear" for oracle, _ in function.terms):
            raise PepcError("only a linear operator has an adjoint")
        for oracle, _ in function.terms:
            if oracle.adjoint is None:
                name = fm.node("call", fm.name("adjoint"), oracle.name)
                adjoint = OpenOracle(self.space, name, oracle.membership, oracle.span, oracle.block)
                oracle.adjoint, adjoint.adjoint, adjoint.is_adjoint = adjoint, oracle, True
                self.ledger.oracles.append(adjoint)
        terms = tuple((oracle.adjoint, weight) for oracle, weight in function.terms if oracle.adjoint)
        return Function(terms, True, fm.node("call", fm.name("adjoint"), function.formula))

    def _conjugate(self, site: Site, f: Value) -> Function:
        """A function of its own, whose class ties each of its evaluations to one of f."""
        function, conjugates = as_function(f, "the argument of conjugate"), self.ledger.conjugates
        if function.is_operator:
            raise PepcError("an operator has no conjugate; the transpose of a linear one is adjoint(A)")
        if site.in_class:
            raise PepcError("conjugate cannot stand in a class; pass the conjugate as an argument")
        for original, oracle in conjugates.items():
            if function.terms == ((oracle, 1),):
                return original
        if not function.terms or any(sign(w) <= 0 or own in conjugates.values() for own, w in function.terms):
            raise PepcError("conjugate takes a convex function, or a sum of declared ones with positive weights")
        partial = [block for oracle, _ in function.terms if not oracle.is_total for block in oracle.blocks]
        if len(set(partial)) < len(partial):
            raise PepcError("conjugate takes a sum only if all its terms but one are defined everywhere")
        name = fm.node("call", fm.name("conjugate"), function.formula)
        if function not in conjugates:
            membership = Membership(library.conjugate_class(), True, (("f", function),))
            conjugates[function] = OpenOracle(self.space, name, membership, site.span, None)
            self.ledger.oracles.append(conjugates[function])
        return Function(((conjugates[function], 1),), False, conjugates[function].name)

    def _component(self, site: Site, h: Value, l: Value) -> Function:
        function, block = as_function(h, "the first argument of component"), self.block_number(l) - 1
        if self.space.blocks == 1:
            return function
        if any(oracle.block is None for oracle, _ in function.terms):
            raise PepcError("a step on one block needs a separable function; declare it as in: Separable(Convex())")
        terms = tuple((oracle, weight) for oracle, weight in function.terms if oracle.block == block)
        return Function(terms, function.is_operator, fm.total([fm.times(w, oracle.name) for oracle, w in terms]))

    def _separable(self, site: Site, Class: Value) -> Membership:
        if not isinstance(Class, Membership):
            raise PepcError("Separable takes a class with its arguments, as in Separable(Convex())")
        return replace(Class, separable=True)

    def _points(self, site: Site, f: Value) -> tuple[VectorTerm, ...]:
        return tuple(evaluation.term for evaluation in self._own_oracle(site, f).evaluations)

    def _stationary(self, site: Site, f: Value) -> tuple[VectorTerm, ...]:
        oracle = self._own_oracle(site, f)
        if all(self.space.current(evaluation.gradient) for evaluation in oracle.evaluations):
            self._solution(site.span, "minimizer", f, 0)
        return tuple(e.term for e in oracle.evaluations if not self.space.current(e.gradient))

    def _own_oracle(self, site: Site, f: Value) -> OpenOracle:
        function = as_function(f, "the argument")
        if not site.in_class or len(function.terms) != 1:
            raise PepcError(f"{site.span.text[:40]} stands only in a class, on its own function")
        return function.terms[0][0]

    def _mixture(self, site: Site, a: Value, b: Value, c: Value) -> Mixture:
        return Mixture(tuple(as_scalar(part, "each argument of mixture") for part in (a, b, c)))


def _first_evaluation(oracle: OpenOracle, point: VectorTerm) -> VectorTerm:
    """A step makes its point, so the first subgradient there is the one that it found."""
    if oracle.trait or (point.at and point.at.oracle is oracle):
        return point
    evaluation = oracle.evaluated_at(point)
    if evaluation is None:
        raise PepcError(f"no step has found a subgradient of {text(oracle.name)} at this point; grad takes a new one")
    evaluation.handed_out = True
    return evaluation.term


@functools.cache
def _signature(method: Callable[..., Value]) -> tuple[list[str], int]:
    """The names of the parameters and how many are required; no names where any number will do."""
    found = [p for p in list(inspect.signature(method).parameters.values())[2:] if p.kind != p.VAR_POSITIONAL]
    return [p.name for p in found], sum(p.default is p.empty for p in found)
