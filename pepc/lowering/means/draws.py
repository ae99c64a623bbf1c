"""What each kind of draw makes of the vectors before it, and the equations between means that follow."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pepc.errors import Span
from pepc.ir import formula as fm
from pepc.ir.formula import Formula
from pepc.ir.model import MEMBERS
from pepc.ir.numbers import Number, reciprocal
from pepc.ir.vectors import ZERO, Scalar, Vector
from pepc.lowering.echelon import Echelon
from pepc.lowering.means.members import Asymmetric
from pepc.lowering.means.timed_space import DEVIATION, MEAN, TimedSpace
from pepc.lowering.oracles import OpenOracle, VectorTerm
from pepc.lowering.values import Opaque, ScalarTerm

Equation = tuple[str, ScalarTerm, ScalarTerm]
"""Its name and its two sides."""
NOTHING = ScalarTerm(Scalar(), fm.number(0))


class Image(NamedTuple):
    source: VectorTerm
    image: VectorTerm


def dot(left: VectorTerm, right: VectorTerm, factor: Number = 1) -> ScalarTerm:
    formula = fm.node("square", left.formula) if left is right else fm.node("dot", left.formula, right.formula)
    return ScalarTerm(Scalar.dot(left.vector, right.vector) * factor, fm.times(factor, formula))


class Draw(Opaque):
    described = "a drawn index that stands for any member"
    chances: Sequence[Number]
    """Of the pieces of a point."""

    def __init__(self, space: TimedSpace, label: str, span: Span, time: int) -> None:
        self.space, self.label, self.span, self.time = space, fm.NamedIndex(label), span, time

    def equations(self) -> Iterator[Equation]:
        """Those among its own vectors."""
        raise NotImplementedError

    def against(self, earlier: VectorTerm, block: int) -> Iterator[Equation]:
        """Those with a vector from before the draw, which lies in one block."""
        raise NotImplementedError

    def pieces(self, point: VectorTerm, oracle: OpenOracle, is_piece: bool) -> Sequence[VectorTerm]:
        """If the draw only picks one of some earlier vectors for this point, as the oracle sees it: these."""
        return ()

    def spliced(self, pieces: Sequence[VectorTerm]) -> Vector:
        """The one that it picks."""
        raise NotImplementedError

    def reconcile(self) -> None:
        """Follows the equations between vectors that were assumed since its own were made."""

    def is_earlier(self, vector: Vector) -> bool:
        return self.space.time(vector) < self.time

    def _new(self, name: Formula, blocks: Sequence[int], time: float, role: str = "") -> VectorTerm:
        return VectorTerm(self.space.timed_vector(name, (self.span, role), blocks, time), name)

    def _part(self, term: VectorTerm, block: int) -> VectorTerm:
        part = term.vector.block(block)
        return term if part == term.vector else VectorTerm(part, self.space.part_formula(term.formula, block))


class Noise(Draw):
    """One call of `noise`; or those in one loop over members, which may come in any order."""

    def __init__(self, space: TimedSpace, label: str, span: Span, time: int) -> None:
        super().__init__(space, label, span, time)
        self._vectors: list[tuple[VectorTerm, list[VectorTerm]]] = []

    def add(self, noise: VectorTerm) -> None:
        """Of the others with this time, only a member's own are sure to have come before its noise."""
        space, (newest, _) = self.space, max(noise.vector.terms)
        unknowns = (unknown for unknown in range(newest) if space.vector_times[unknown] == self.time)
        vectors = {Vector({(u, block): 1 for block in space.blocks_of(u)}): space.vectors[u].name for u in unknowns}
        noises = {own.vector for own, _ in self._vectors}
        self._vectors.append((noise, [VectorTerm(v, name) for v, name in vectors.items() if v not in noises]))

    def equations(self) -> Iterator[Equation]:
        for position, (noise, own) in enumerate(self._vectors):
            yield from (("unbiased", dot(noise, earlier), NOTHING) for earlier in own)
            for (other, _), block in itertools.product(self._vectors[:position], range(self.space.blocks)):
                yield "unbiased", dot(self._part(noise, block), self._part(other, block)), NOTHING
            if self.space.over == MEMBERS and noise.vector.block(DEVIATION):
                mean = self._part(noise, MEAN)
                yield "uncorrelated", dot(mean, mean), dot(noise, noise, reciprocal(self.space.counted))

    def against(self, earlier: VectorTerm, block: int) -> Iterator[Equation]:
        return (("unbiased", dot(earlier, self._part(noise, block)), NOTHING) for noise, _ in self._vectors)


class IndexDraw(Draw):
    """A uniform draw from the count. It is a linear map, which is one-to-one on the vectors from before it.

    Whatever depends on no later draw has a version `if_drawn`, from before: for each index, its value in that outcome.
    """

    def __init__(self, space: TimedSpace, label: str, span: Span, time: int) -> None:
        super().__init__(space, label, span, time)
        self.share = reciprocal(space.counted)
        self.chances = self.share, 1 - self.share
        self._map = Echelon(space.budget, space.rank)
        self._images: list[Image] = []
        self._if_drawn: dict[int, Vector] = {}

    def _version(self, unknown: int) -> Vector:
        raise NotImplementedError

    def can_lift(self, vector: Vector) -> bool:
        return self.space.time(vector) <= self.time

    def lifted(self, term: VectorTerm) -> VectorTerm:
        """The version of a vector that is the same for all members."""
        if self.is_earlier(term.vector):
            return term
        if not self.can_lift(term.vector):
            raise Asymmetric(f"the draw {self.label} is used again, on what depends on later draws")
        return VectorTerm(self._lifted(term.vector), fm.node("if_drawn", term.formula))

    def _lifted(self, vector: Vector) -> Vector:
        vector = self.space.current(vector)
        own = [basis for basis in vector.terms if self.space.vector_times[basis[0]] == self.time]
        for unknown, _ in own:
            if unknown not in self._if_drawn:
                self._if_drawn[unknown] = self._version(unknown)
                self.space.free_points.pop(unknown, None)  # Its version is the same point, in other unknowns.
        return vector.substituted({basis: self._if_drawn[basis[0]] for basis in own})

    def drawn_formula(self, formula: Formula) -> Formula:
        return fm.node("drawn", formula, datum=(str(self.space.each), self.label))

    def reconcile(self) -> None:
        self._images = self._independent(self._images, is_forward=True)
        earlier = [own for own in self._images if self.is_earlier(own.source.vector)]
        later = [own for own in self._images if not self.is_earlier(own.source.vector)]
        self._images = self._independent(earlier, is_forward=False) + later

    def _independent(self, images: list[Image], is_forward: bool) -> list[Image]:
        known, kept = Echelon(self.space.budget), []
        for own in images:
            key, value = (self.space.current(term.vector) for term in (own if is_forward else own[::-1]))
            rest, expected = known.reduced(key)
            if rest:
                known.add(rest, value - expected)
                kept.append(own)
            else:
                self.space.equate(value - expected)
        return kept


class BlockDraw(IndexDraw):
    """The orthogonal projection on a drawn block."""

    def __init__(self, space: TimedSpace, label: str, span: Span, time: int) -> None:
        super().__init__(space, label, span, time)
        self._sources: dict[int, Vector] = {}

    def known_part(self, vector: Vector) -> Vector | None:
        rest, image = self._map.reduced(self.space.current(vector))
        return None if rest else image

    def part(self, term: VectorTerm) -> Vector:
        space = self.space
        rest, image = self._map.reduced(space.current(term.vector))
        if not rest:
            return image
        if space.time(rest) < space.time(term.vector):
            return image + self.part(VectorTerm(rest, space.spelled(rest)))
        name = fm.on_block(term.formula, self.label)
        part = self._new(name, (0,), max(self.time, space.time(term.vector)), "part")
        self._map.add(rest, part.vector - image)
        self._map.add(part.vector, part.vector)
        self._images.append(Image(term, part))
        self._sources[max(part.vector.terms)[0]] = space.current(term.vector)
        return part.vector

    def _version(self, unknown: int) -> Vector:
        source = self._sources.get(unknown)
        if source is not None and (unknown, 0) not in self.space.current(source).terms and self.can_lift(source):
            return self._lifted(source)
        own = VectorTerm(Vector({(unknown, 0): 1}), self.space.vectors[unknown].name)
        version = self._new(fm.node("if_drawn", own.formula), (0,), self.time - 1, "version")
        part = VectorTerm(self.part(own), fm.on_block(own.formula, self.label))
        self._map.add(version.vector, part.vector)
        self._images.append(Image(version, part))
        return version.vector

    def pieces(self, point: VectorTerm, oracle: OpenOracle, is_piece: bool) -> Sequence[VectorTerm]:
        rest = Vector({b: c for b, c in self.space.current(point.vector).terms.items() if b[0] not in self._sources})
        if not oracle.membership.separable or not self.is_earlier(rest):
            return ()
        return self.lifted(point), VectorTerm(rest, fm.node("if_not_drawn", point.formula))

    def spliced(self, pieces: Sequence[VectorTerm]) -> Vector:
        return pieces[1].vector + self.part(_difference(*pieces))

    def equations(self) -> Iterator[Equation]:
        for first, second in itertools.combinations_with_replacement(self._images, 2):
            yield "projection", dot(first.image, second.image), dot(first.source, second.image)
            # For two earlier vectors, independence says this already.
            if first is not second and not all(self.is_earlier(own.source.vector) for own in (first, second)):
                yield "projection", dot(first.image, second.image), dot(first.image, second.source)

    def against(self, earlier: VectorTerm, block: int) -> Iterator[Equation]:
        for source, part in self._images:
            if self.is_earlier(source.vector):
                yield "independent", dot(earlier, part), dot(earlier, source, self.share)


class MemberDraw(IndexDraw):
    """Its map takes the deviation of a family to that of the drawn member."""

    def __init__(self, space: TimedSpace, label: str, span: Span, time: int) -> None:
        super().__init__(space, label, span, time)
        self._placing = Echelon(space.budget, space.rank)
        self._placed: dict[int, Image] = {}
        """Of the families that are a common vector at the drawn member and zero elsewhere: that, and the deviation."""

    def picked(self, family: VectorTerm) -> Vector:
        """The drawn member."""
        vector = self.space.current(family.vector)
        rest, common = self._without_placed(vector)
        deviation = rest.block(DEVIATION)
        if not self.is_earlier(deviation):
            raise Asymmetric(f"the draw {self.label} is used again, on a family that depends on it")
        unknown, image = self._map.reduced(deviation)
        if unknown:
            whole = family.formula if rest == vector else self.space.spelled(rest)
            source = VectorTerm(deviation, self.space.part_formula(whole, DEVIATION))
            own = self._new(self.drawn_formula(source.formula), (MEAN,), self.time, "member")
            self._add(source, unknown, own, image)
            self._if_drawn[max(own.vector.terms)[0]], image = deviation, own.vector
        return rest.block(MEAN) + image + common

    def _add(self, source: VectorTerm, unknown: Vector, image: VectorTerm, known: Vector) -> None:
        self._map.add(unknown, image.vector - known)
        self._images.append(Image(source, image))

    def _version(self, unknown: int) -> Vector:
        name = self.space.vectors[unknown].name
        version = self._new(fm.node("if_drawn", name), (MEAN, DEVIATION), self.time - 1, "version")
        if self.space.free_points.get(unknown) == []:
            self.space.free_points[max(version.vector.terms)[0]] = []
        mean, deviation = (self._part(version, block) for block in (MEAN, DEVIATION))
        image = _difference(VectorTerm(Vector({(unknown, MEAN): 1}), self.space.axis_name(name, (unknown, MEAN))), mean)
        self._add(deviation, deviation.vector, image, ZERO)
        return version.vector

    def placed(self, common: VectorTerm) -> Vector:
        """The family that is this vector at the drawn member, and zero at the others."""
        vector = self.space.current(common.vector)
        rest, deviation = self._placing.reduced(vector)
        if rest:
            name = fm.node("only_drawn", common.formula)
            own = self._new(name, (DEVIATION,), max(self.time, self.space.time(vector)), "entry")
            self._placing.add(rest, own.vector - deviation)
            image = own.written(self.space.part_formula(name, DEVIATION))
            self._placed[max(own.vector.terms)[0]], deviation = Image(common, image), own.vector
        return vector * self.share + deviation

    def _without_placed(self, vector: Vector) -> tuple[Vector, Vector]:
        """A family as the sum of another, and of a common vector that is placed at the drawn member."""
        shares = [(self._placed[u], c) for (u, _), c in vector.terms.items() if u in self._placed]
        common = Vector.sum([own.source.vector * c for own, c in shares])
        rest = vector - common * self.share - Vector.sum([own.image.vector * c for own, c in shares])
        return self.space.current(rest), common

    def pieces(self, point: VectorTerm, oracle: OpenOracle, is_piece: bool) -> Sequence[VectorTerm]:
        rest, common = self._without_placed(self.space.current(point.vector))
        if not common or not self.is_earlier(rest) or not self.can_lift(common):
            return ()
        vectors = {"if_drawn": rest + self._lifted(common), "if_not_drawn": rest}
        return [VectorTerm(vector, fm.node(word, point.formula)) for word, vector in vectors.items()]

    def spliced(self, pieces: Sequence[VectorTerm]) -> Vector:
        change = _difference(*pieces)
        return pieces[1].vector + self.placed(VectorTerm(self.picked(change), self.drawn_formula(change.formula)))

    def reconcile(self) -> None:
        """Two versions that differ in their means alone may show themselves only in the drawn members."""
        for source, image in self._images:
            vector = self.space.current(image.vector)
            late = Vector({b: c for b, c in vector.terms.items() if self.space.vector_times[b[0]] == self.time})
            if late and self.can_lift(vector) and all(unknown in self._if_drawn for unknown, _ in late.terms):
                self.space.equate(self._lifted(vector) - source.vector)
        super().reconcile()

    def equations(self) -> Iterator[Equation]:
        for first, second in itertools.combinations_with_replacement(self._images, 2):
            yield "uniform", dot(first.image, second.image), dot(first.source, second.source)
        for first, second in itertools.combinations_with_replacement(self._placed.values(), 2):
            yield (
                "entry",
                dot(first.image, second.image),
                dot(first.source, second.source, self.share * self.chances[1]),
            )
        for common, placed in self._placed.values():
            if not self.can_lift(common.vector):
                yield from (("entry", dot(u, placed), dot(drawn, common, self.share)) for u, drawn in self._images)

    def against(self, earlier: VectorTerm, block: int) -> Iterator[Equation]:
        if block == MEAN:
            yield from (("independent", dot(earlier, image), NOTHING) for _, image in self._images)
            return
        for version, placed in self._placed_versions:
            yield "independent", dot(earlier, placed), dot(earlier, version, self.share)

    def prepare(self) -> None:
        """Makes the versions that `against` needs, which are earlier vectors themselves."""
        liftable = (own for own in self._placed.values() if self.can_lift(own.source.vector))
        self._placed_versions = [Image(self.lifted(common), placed) for common, placed in liftable]


class Merger(Draw):
    """The outcomes of some small draws, each of which has run as if it were the one that is drawn only now."""

    def __init__(self, space: TimedSpace, label: str, span: Span, time: int, chances: Sequence[Number]) -> None:
        super().__init__(space, label, span, time)
        self.chances = chances
        self._map = Echelon(space.budget)
        self._fluctuations: list[tuple[int, VectorTerm, list[VectorTerm]]] = []
        self._results: list[Vector] = []

    def spliced(self, pieces: Sequence[VectorTerm]) -> Vector:
        space = self.space
        vectors = [space.current(piece.vector) for piece in pieces]
        mean = Vector.sum([vector * chance for vector, chance in zip(vectors, self.chances)])
        formula = fm.total([fm.times(chance, piece.formula) for piece, chance in zip(pieces, self.chances)])
        gaps = [_difference(piece, VectorTerm(mean, formula)) for piece in pieces]
        result = mean
        for block in range(space.blocks):
            parts = [
                VectorTerm(space.current(g.vector).block(block), space.part_formula(g.formula, block)) for g in gaps
            ]
            terms = ((outcome, term) for outcome, part in enumerate(parts) for term in part.vector.terms.items())
            rest, image = self._map.reduced(Vector({(u, block + space.blocks * i): c for i, ((u, _), c) in terms}))
            if rest:
                name = fm.node("fluctuation", *(piece.formula for piece in pieces))
                own = self._new(name, (block,), self.time, "fluctuation")
                self._map.add(rest, own.vector - image)
                self._fluctuations.append((block, own.written(space.axis_name(name, max(own.vector.terms))), parts))
                image = own.vector
            result = result + image
        self._results.append(result)
        return result

    def pieces(self, point: VectorTerm, oracle: OpenOracle, is_piece: bool) -> Sequence[VectorTerm]:
        """To split every piece again would bring back the tree, so only one that is a merged value itself is."""
        current = self.space.current
        vector = current(point.vector)
        results = (current(own if oracle.block is None else own.block(oracle.block)) for own in self._results)
        if is_piece and vector not in results:
            return ()
        pieces = []
        for outcome in range(len(self.chances)):
            gaps = {max(own.vector.terms): parts[outcome].vector for _, own, parts in self._fluctuations}
            formula = fm.node("in_outcome", point.formula, fm.number(outcome + 1))
            pieces.append(VectorTerm(vector.substituted(gaps), formula))
        return pieces if all(self.is_earlier(piece.vector) for piece in pieces) else ()

    def equations(self) -> Iterator[Equation]:
        for first, second in itertools.combinations_with_replacement(self._fluctuations, 2):
            if first[0] == second[0]:
                terms = [dot(a, b, chance) for a, b, chance in zip(first[2], second[2], self.chances)]
                mean = ScalarTerm(Scalar.sum(t.scalar for t in terms), fm.total([t.formula for t in terms]))
                yield "covariance", dot(first[1], second[1]), mean

    def against(self, earlier: VectorTerm, block: int) -> Iterator[Equation]:
        return (("independent", dot(earlier, own), NOTHING) for b, own, _ in self._fluctuations if b == block)


def _difference(first: VectorTerm, second: VectorTerm) -> VectorTerm:
    return VectorTerm(first.vector - second.vector, fm.total([first.formula, fm.times(-1, second.formula)]))
