"""What is known of an evaluation beyond its class: when it is settled, and that a function acts outcome by outcome."""

from collections.abc import Sequence

from pepc.errors import PepcError
from pepc.ir import formula as fm
from pepc.ir.model import BLOCKS, MEMBERS
from pepc.ir.notation import text
from pepc.ir.numbers import may_vanish
from pepc.ir.vectors import Scalar, bases_in
from pepc.lowering.ledger import Ledger
from pepc.lowering.means.draws import Draw
from pepc.lowering.means.members import Member
from pepc.lowering.means.timed_space import DEVIATION, TimedSpace
from pepc.lowering.oracles import Evaluation, OpenOracle, VectorTerm
from pepc.lowering.values import Relation


class Settler:
    def __init__(self, ledger: Ledger, space: TimedSpace) -> None:
        self.ledger, self.space = ledger, space
        self.draws: dict[float, Draw] = {}
        """By their time."""
        self.families: set[OpenOracle] = set()
        """The oracles that stand for one function of each member."""
        self._settled: dict[OpenOracle, int] = {}
        self._pieces: set[Evaluation] = set()
        self._open: list[Evaluation] = []
        """Those whose subgradient the spec has not taken yet. It may then depend on all draws so far."""
        self._takers: dict[Evaluation, list[Member]] = {}
        """For each subgradient that the spec has taken, the indices that were running."""

    def settle(self) -> None:
        """After each call that may have evaluated a function."""
        ties = []
        for oracle in self.ledger.oracles:
            while (position := self._settled.get(oracle, 0)) < len(oracle.evaluations):
                self._settled[oracle] = position + 1
                ties.append(self._settle_new(oracle.evaluations[position]))
        for evaluation in [own for own in self._open if own.handed_out]:
            self._open.remove(evaluation)
            if self.space.over == BLOCKS and evaluation.oracle.membership.separable:
                self.space.require_no_pair()
            else:
                self.space.require_one_index()
            self._takers[evaluation] = list(self.space.members)
            self._settle_gradient(evaluation, self.space.moment, is_common=not self.space.members)
        for tie in filter(None, reversed(ties)):
            self._tie(*tie)

    def require_first(self, oracle: OpenOracle, point: VectorTerm) -> None:
        """What `found_grad` has given must be the first subgradient in each outcome, and for each member."""
        self.settle()
        if not (point.at and point.at.oracle is oracle) and not self._is_first(oracle, point):
            raise PepcError("another outcome or member may have taken the first subgradient here; give it a name")

    def _is_first(self, oracle: OpenOracle, point: VectorTerm) -> bool:
        """Points that differ here may be one in some outcome, and a tree tells equal ones apart by their spelling."""
        space, evaluation = self.space, oracle.evaluated_at(point)
        if evaluation is None or [evaluation] not in oracle.coinciding() or point.vector not in oracle.spellings():
            return False
        if space.over and may_vanish(space.counted - 1):
            return False  # A single member is its own mean, and a single block the whole space.
        earlier, takers = [own.point for own in oracle.evaluations[: evaluation.index]], self._takers[evaluation]
        time = max([space.vector_times[max(evaluation.gradient.terms)[0]], *map(space.time, earlier)])
        # A free unknown sets its point apart, unless an earlier point has it or a later draw has copied it.
        new = {u for u, _ in evaluation.point.terms} - {u for u, _ in bases_in(earlier)}
        makers = [space.free_points[u] for u in new & space.free_points.keys() if space.vector_times[u] >= time]
        if space.over == MEMBERS and oracle not in self.families and (takers or space.varies(evaluation.point)):
            return bool(takers) and takers in makers
        return not time or bool(makers)

    def _settle_new(self, evaluation: Evaluation) -> tuple[Evaluation, Draw, Sequence[Evaluation]] | None:
        space, oracle = self.space, evaluation.oracle
        time = space.time(evaluation.point)
        for index in evaluation.value.values:
            space.scalar_times[index] = min(time, space.scalar_times[index])
        if oracle.trait:
            self._settle_gradient(evaluation, time, is_common=True)
        else:
            self._open.append(evaluation)
        draw = self.draws.get(time)
        pieces = draw.pieces(evaluation.term, oracle, evaluation in self._pieces) if draw else ()
        # A piece that is never drawn need not lie in the domain.
        if not draw or not pieces or (not oracle.is_total and any(map(may_vanish, draw.chances))):
            return None
        evaluations = [oracle.evaluate(piece, False) for piece in pieces]
        self._pieces.update(evaluations)
        return evaluation, draw, evaluations

    def _settle_gradient(self, evaluation: Evaluation, time: float, is_common: bool) -> None:
        space = self.space
        space.vector_times[max(evaluation.gradient.terms)[0]] = max(time, space.time(evaluation.point))
        is_common = is_common and evaluation.oracle not in self.families and not space.varies(evaluation.point)
        if space.over == MEMBERS and is_common:
            space.equate(evaluation.gradient.block(DEVIATION))

    def _tie(self, evaluation: Evaluation, draw: Draw, pieces: Sequence[Evaluation]) -> None:
        """The pieces are independent of the draw that picks one of them."""
        oracle, space = evaluation.oracle, self.space
        if not all(draw.is_earlier(piece.point) for piece in pieces):
            return
        gradients = [VectorTerm(piece.gradient, oracle.gradient_formula(piece.name)) for piece in pieces]
        if oracle.trait and all(draw.is_earlier(gradient.vector) for gradient in gradients):
            space.equate(evaluation.gradient - draw.spliced(gradients), max(evaluation.gradient.terms)[0])
        if not oracle.is_operator:
            mean = Scalar.sum(piece.value * chance for piece, chance in zip(pieces, draw.chances))
            own, *values = (fm.node("call", oracle.name, each.name) for each in (evaluation, *pieces))
            formula = fm.node("relation", own, fm.total(list(map(fm.times, draw.chances, values))), datum="==")
            relation = Relation(evaluation.value - mean, True, formula)
            self.ledger.assume(f"{text(oracle.name)}.outcomes", relation, draw.span, False)
