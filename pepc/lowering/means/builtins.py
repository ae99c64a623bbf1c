"""The built-in functions, on drawn and running indices and on lists over all members."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from pepc.errors import PepcError, Span
from pepc.ir import formula as fm
from pepc.ir.formula import Label
from pepc.ir.model import BLOCKS, MEMBERS
from pepc.ir.numbers import Number, accumulate, reciprocal, sign
from pepc.ir.vectors import Scalar, Vector
from pepc.lowering.builtins import Site
from pepc.lowering.inquiries import INQUIRIES, Inquiries
from pepc.lowering.means.arithmetic import MeanArithmetic
from pepc.lowering.means.draws import BlockDraw, Draw, MemberDraw, Noise
from pepc.lowering.means.evaluations import Settler
from pepc.lowering.means.members import Aspect, Asymmetric, Member, plain
from pepc.lowering.means.timed_space import MEAN, ON_BLOCK, TimedSpace
from pepc.lowering.oracles import OpenOracle, VectorTerm
from pepc.lowering.values import (
    Function,
    Norm,
    PerMember,
    ScalarTerm,
    Value,
    as_function,
    as_number,
    as_scalar,
    as_vector,
    is_known,
    is_number,
    is_same,
    kind,
)
from pepc.spec.randomness import calls_noise
from pepc.spec.statements import Program

_OF_ONE_OUTCOME = frozenset((*INQUIRIES, "points", "stationary"))


def moved(vector: Vector, source: int, target: int) -> Vector:
    return Vector({(unknown, target): c for (unknown, block), c in vector.terms.items() if block == source})


class MeanBuiltins(Inquiries):
    space: TimedSpace
    arithmetic: MeanArithmetic

    def start_means(self, program: Program) -> None:
        self._source, self.settler = program.source, Settler(self.ledger, self.space)
        self._shows_noise = calls_noise(program.body, program)
        self.passes: tuple[Value, ...] = ()
        """The indices of the loops that are running, for names."""
        self.in_separable_class = False

    def call(self, name: str, site: Site, arguments: list[Value]) -> Value:
        if name in _OF_ONE_OUTCOME and site.span.source == self._source:
            raise PepcError(f"{name} may have another answer in each outcome, so the means do not cover it")
        result = super().call(name, site, arguments)
        self.settler.settle()
        return result

    def label(self, name: str) -> str:
        """Of a draw. It differs from the index that stands for any member."""
        return str(Label(name, self.passes or (0,) * (name == str(self.space.each))))

    def _noise(self, site: Site, v: Value) -> VectorTerm:
        if not self._shows_noise:
            raise PepcError("call noise by its own name, and give that name to nothing else")
        space, variance = self.space, as_scalar(v, "the mean square of noise")
        if is_number(v) and sign(v) < 0:
            raise PepcError("the mean square of noise must not be negative")
        space.require_free_time()
        if space.members and not (len(space.members) == 1 and space.members[0].has_noise):
            raise Asymmetric("this noise is drawn in a way that the text of the loop over members does not show")
        time = space.now if space.members else space.advance()
        draw = self.settler.draws.setdefault(time, Noise(space, self.label("noise"), site.span, time))
        vector = space.new_vector(fm.number(0), site.span, space.all_blocks())
        indices = (*(space.each for _ in space.members), *self.passes)
        noise = VectorTerm(vector, self.ledger.names.bind(Label("noise", indices), vector, local=True))
        space.vectors[-1] = space.vectors[-1]._replace(name=noise.formula)
        assert isinstance(draw, Noise)
        draw.add(noise)
        for relation in self.arithmetic.compared("<=", self._norm(site, noise).square, variance).relations:  # type: ignore[union-attr]
            self.ledger.assume(f"{draw.label}.variance", relation, site.span, False)
        return noise

    def applied(self, function: Function, x: Value) -> Value:
        if function.is_operator:
            return self.gradient(function, x)
        evaluate = super().applied
        return self._by_aspects(function, x, evaluate, is_choice=False)

    def gradient(self, function: Function, x: Value, block: Value = None, found: bool = False) -> VectorTerm:
        evaluate = super().gradient
        if isinstance(block, BlockDraw):
            function = self._on_block(function, block)
        if isinstance(block, Member) or self.space.over == BLOCKS:
            self._require_own_block(function, block)
        explicit = block if type(block) is int else None

        def taken(own: Function, at: Value) -> VectorTerm:
            gradient = evaluate(own, at, explicit, found)
            for oracle, _ in own.terms if found else ():
                if not oracle.trait and (explicit is None or explicit - 1 in oracle.blocks):
                    self.settler.require_first(oracle, as_vector(at, "the point"))
            return gradient

        whole = as_vector(self._by_aspects(function, x, taken, is_choice=True), "a gradient")
        if not self.space.members and self.space.varies(whole.vector):
            raise Asymmetric("this subgradient was taken by each member for itself")
        return whole if block is explicit else self._block(None, whole, block)

    def _require_own_block(self, function: Function, block: Value) -> None:
        """In a loop over the blocks, each would take a whole subgradient of its own."""
        if self.space.members and not isinstance(block, Member) and not all(own.trait for own, _ in function.terms):
            raise Asymmetric("this is a new subgradient for each block")

    def _by_aspects(
        self, function: Function, x: Value, evaluate: Callable[[Function, Value], Value], is_choice: bool
    ) -> Value:
        space, point = self.space, as_vector(x, "the argument of a function")
        if space.over == BLOCKS and space.varies(point.vector):
            raise Asymmetric("this point is another one for each block")
        if not any(isinstance(oracle, Aspect) for oracle, _ in function.terms):
            result = evaluate(function, x)
            self.settler.settle()
            if is_choice and all(oracle.trait for oracle, _ in function.terms):
                # Else each later vector would hold the eliminated gradient, and pay for its substitution again.
                return replace(result, vector=space.current(result.vector))
            return result
        results = []
        for oracle, weight in function.terms:
            term = Function(((plain(oracle), weight),), function.is_operator and oracle.is_operator, oracle.name)
            term = replace(term, formula=fm.times(weight, oracle.name))
            if not isinstance(oracle, Aspect):
                results.append(self._by_aspects(term, x, evaluate, is_choice))
                continue
            if space.varies(point.vector) or (space.members and is_choice and not oracle.trait):
                raise Asymmetric("this evaluation depends on two members")
            draw, at = oracle.draw, oracle.draw.lifted(point) if oracle.draw else point
            with self._for_all_members(draw if is_choice and not oracle.trait else None):
                family = self._by_aspects(term, replace(at, at=None), evaluate, is_choice)
            results.append(self.picked(family, draw) if draw else self.mean(family))
        return self.arithmetic.sum(results)

    @contextmanager
    def _for_all_members(self, choosing: Draw | None) -> Iterator[None]:
        """What the worst case picks just after a draw is, for each index, picked before it."""
        space = self.space
        if choosing and space.moment > choosing.time:
            raise Asymmetric(f"the draw {choosing.label} is used again, for a subgradient after later draws")
        time = choosing.time - 1 if choosing else space.moment
        with space.among([Member()] if space.over == MEMBERS else []), space.pinned(time):
            yield

    def picked(self, value: Value, draw: Draw) -> Value:
        """The drawn member of a family. Of a separable function's value or subgradient, the term of the drawn block."""
        if is_known(value):
            return value
        if isinstance(value, ScalarTerm) and self.arithmetic.time(value) < draw.time:
            assert isinstance(draw, BlockDraw | MemberDraw)
            term = self.arithmetic.scaled(value, draw.share if isinstance(draw, BlockDraw) else 1)
            return self.arithmetic.timed(term.written(draw.drawn_formula(term.formula)), draw.time)
        if isinstance(value, VectorTerm) and isinstance(draw, BlockDraw):
            return self._block(None, value, draw)
        if isinstance(value, VectorTerm) and isinstance(draw, MemberDraw):
            return VectorTerm(draw.picked(value), draw.drawn_formula(value.formula))
        if isinstance(value, Function) and isinstance(draw, MemberDraw):
            return self._with_aspect(value, draw, draw.drawn_formula(value.formula))
        raise Asymmetric(f"the draw {draw.label} picks {kind(value)} that may depend on it")

    def mean(self, value: Value) -> Value:
        """Over the running index."""
        space = self.space
        if is_number(value):
            return value
        if isinstance(value, ScalarTerm):
            term = ScalarTerm(value.scalar, space.mean_formula(value.formula))
            return self.arithmetic.timed(term, self.arithmetic.time(value))
        if isinstance(value, VectorTerm):
            parts = moved(value.vector, ON_BLOCK, 0) * reciprocal(space.counted) if space.over == BLOCKS else Vector({})
            return VectorTerm(value.vector.block(MEAN) + parts, space.mean_formula(value.formula))
        if isinstance(value, Function):
            return self._with_aspect(value, None, space.mean_formula(value.formula))
        raise Asymmetric(f"this sums {kind(value)} over the members")

    def _with_aspect(self, function: Function, draw: Draw | None, formula: fm.Formula) -> Function:
        terms: dict[Value, Number] = {}
        for oracle, weight in function.terms:
            accumulate(terms, Aspect(oracle, draw) if oracle in self.settler.families else oracle, weight)
        return Function(tuple(terms.items()), function.is_operator, formula)

    def _on_block(self, function: Function, draw: BlockDraw) -> Function:
        """Of a separable function, only the term of that block is evaluated."""
        terms: list[tuple[Value, Number]] = [
            (Aspect(own, draw) if isinstance(own, OpenOracle) and own.membership.separable else own, weight)
            for own, weight in function.terms
        ]
        return replace(function, terms=tuple(terms))

    def block_number(self, l: Value) -> Value:
        space = self.space
        if space.over is None:
            return super().block_number(l)
        if space.over == BLOCKS and (isinstance(l, BlockDraw) or (space.members and l is space.members[-1])):
            return l
        raise Asymmetric("this names one block" if space.over == BLOCKS else "this spec has blocks beside its members")

    def _block(self, site: Site | None, v: Value, l: Value) -> VectorTerm:
        if self.space.over is None:
            return super()._block(site, v, l)  # type: ignore[arg-type]
        term, index = as_vector(v, "the first argument of block"), self.block_number(l)
        if isinstance(index, Member):
            vector = moved(term.vector, 0, ON_BLOCK) + term.vector.block(ON_BLOCK)
            return VectorTerm(vector, fm.on_block(term.formula, self.space.each))
        if self.space.varies(term.vector) or any(unknown < 0 for unknown, _ in term.vector.terms):
            raise Asymmetric("this vector depends on two blocks")
        is_part = term.formula.operation in ("block", "grad") and term.formula.datum is index.label
        return VectorTerm(index.part(term), term.formula if is_part else fm.on_block(term.formula, index.label))

    def _component(self, site: Site, h: Value, l: Value) -> Function:
        if self.space.over is None:
            return super()._component(site, h, l)
        function, index = as_function(h, "the first argument of component"), self.block_number(l)
        if not all(isinstance(own, OpenOracle) and own.membership.separable for own, _ in function.terms):
            raise PepcError("a step on one block needs a separable function; declare it as in: Separable(Convex())")
        if not isinstance(index, BlockDraw):
            raise Asymmetric("this takes a step on each block in turn")
        return self._on_block(function, index)

    def _dot(self, site: Site, u: Value, v: Value) -> ScalarTerm:
        term = super()._dot(site, u, v)
        return self._over_blocks(term, *(as_vector(side, "each argument of dot").vector for side in (u, v)))

    def _norm(self, site: Site, v: Value, L: Value = None) -> Norm:
        norm = super()._norm(site, v, L)
        vector = as_vector(v, "the argument of norm").vector
        return norm if L is not None else Norm(self._over_blocks(norm.square, vector, vector))

    def _over_blocks(self, product: ScalarTerm, left: Vector, right: Vector) -> ScalarTerm:
        """The mean of a product that has a factor on the running block."""
        if self.space.over != BLOCKS or not any(side.block(ON_BLOCK) for side in (left, right)):
            return product
        (a, a_on_block), (b, b_on_block) = ((own.block(0), moved(own, ON_BLOCK, 0)) for own in (left, right))
        local = Scalar.dot(a_on_block, b + b_on_block) + Scalar.dot(a, b_on_block)
        mean = ScalarTerm(Scalar.dot(a, b) + local * reciprocal(self.space.counted), product.formula)
        return self.arithmetic.timed(mean, self.space.scalar_time(mean.scalar), local)

    def _weighted_norm(self, site: Site, v: Value, L: Value, dual: bool) -> Norm:
        if self.space.over is None:
            return super()._weighted_norm(site, v, L, dual)
        if self.space.over == MEMBERS or (family := self.as_family(L)) is None:
            raise Asymmetric("the weights of this norm are not one number for all blocks")
        weight = as_number(family.item, "each weight")
        if sign(weight) <= 0:
            raise PepcError("the weights of a norm must be positive")
        square = self._norm(site, v).square
        return Norm(self.arithmetic.scaled(square, reciprocal(weight) if dual else weight))

    def as_family(self, items: Value) -> PerMember | None:
        """A list with one item for each member, if it is one."""
        if type(items) is tuple and items and len(items) == self.space.count and is_known(items):
            self.space.budget.spend(len(items) // 4)
            return PerMember((items[0],)) if all(is_same(item, items[0]) for item in items) else None
        return items if isinstance(items, PerMember) and items.is_in_order and not items.before else None

    def _len(self, site: Site, items: Value) -> Value:
        if isinstance(items, PerMember):
            return self.arithmetic.sum([len(items.before), len(items.each) * self.space.counted])
        return super()._len(site, items)

    def _sum(self, site: Site, *arguments: Value) -> Value:
        if len(arguments) != 1 or not isinstance(family := arguments[0], PerMember):
            return super()._sum(site, *arguments)
        totals = (self.arithmetic.scaled(self.mean(item), self.space.counted) for item in family.each)
        return self.arithmetic.sum([*family.before, *totals])

    def _items(self, arguments: tuple[Value, ...]) -> tuple[Value, ...]:
        if len(arguments) != 1 or not isinstance(family := arguments[0], PerMember):
            return super()._items(arguments)
        if not is_known(family):
            raise Asymmetric("this picks out one member")
        return (*family.before, *family.each)

    def _extremum(self, site: Site, direction: int, items: tuple[Value, ...]) -> Value:
        if all(map(is_number, items)):
            return super()._extremum(site, direction, items)
        if self.in_separable_class:
            raise Asymmetric("this is a min or a max for each block")
        time = self.arithmetic.time(items)
        if len(self.space.members) > 1 and len(items) > 1:
            raise Asymmetric("this is a min or a max for each pair of members")
        if time or self.space.members:
            self.ledger.forget_extrema()  # Another of the same means may have another value.
        with self.space.pinned(time):
            result = super()._extremum(site, direction, items)
        if time or self.space.members:
            self.ledger.forget_extrema()
        return result

    def _solution(self, span: Span, word: str, function: Function, slope: int) -> VectorTerm:
        """It is not random, and differs between members only if the function does."""
        if self.arithmetic.time(function):
            raise Asymmetric(f"this {word} depends on a draw")
        varies = any(oracle in self.settler.families for oracle, _ in function.terms)
        with self.space.among([Member()] if varies else []), self.space.pinned(0):
            return super()._solution(span, word, function, slope)

    def note_minimized(self, step: str, function: Function) -> None:
        super().note_minimized(step, replace(function, terms=tuple((plain(own), w) for own, w in function.terms)))

    def _adjoint(self, site: Site, A: Value) -> Function:
        function = as_function(A, "the argument of adjoint")
        terms = []
        for oracle, weight in function.terms:
            ((adjoint, _),) = super()._adjoint(site, replace(function, terms=((plain(oracle), 1),))).terms
            self.settler.families |= {adjoint} if plain(oracle) in self.settler.families else set()
            terms.append((Aspect(adjoint, oracle.draw) if isinstance(oracle, Aspect) else adjoint, weight))
        return Function(tuple(terms), True, fm.node("call", fm.name("adjoint"), function.formula))  # type: ignore[arg-type]

    def _conjugate(self, site: Site, f: Value) -> Function:
        if self.space.over is not None:
            raise Asymmetric("conjugate is not covered for a family")
        return super()._conjugate(site, f)
