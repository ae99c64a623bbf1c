"""The built-in functions, in a run with symbols. Each answers as a plain run would for all values, or refuses."""

from collections.abc import Mapping

from pepc.errors import PepcError
from pepc.ir.algebra.symbolic import SignUnknown, Symbolic, is_nonnegative, is_nonnegative_where
from pepc.ir.notation import text
from pepc.lowering.arithmetic import Arithmetic
from pepc.lowering.builtins import Site
from pepc.lowering.induction.degeneracy import Evaluations, require_nonzero
from pepc.lowering.inquiries import Inquiries
from pepc.lowering.ledger import Ledger
from pepc.lowering.oracles import OpenOracle, VectorTerm
from pepc.lowering.values import Function, Value, as_vector, is_number
from pepc.spec import expressions as ex
from pepc.spec import statements as st

_LISTINGS = ("points", "stationary", "lowest", "unconstrained")


class SymbolicBuiltins(Inquiries):
    def __init__(self, arithmetic: Arithmetic, ledger: Ledger, parameters: Mapping[str, Value]) -> None:
        super().__init__(arithmetic, ledger, parameters)
        self.evaluations = Evaluations()
        self.own_class: st.ClassDefinition | None = None
        """The class that is running, if the spec defines it. The bundled ones hold for any points of a member."""
        self.has_symbols = False
        self.condition: Symbolic | None = None
        """Set only while a bound is read: its `min` and `max` need one answer only where this is positive."""

    def call(self, name: str, site: Site, arguments: list[Value]) -> Value:
        solutions = len(self.ledger.solutions)
        result = super().call(name, site, arguments)
        if name in _LISTINGS and self.own_class and self.has_symbols:
            own = self._own_oracle(site, arguments[0])
            self.require_same_listing(name, site, own)
            if len(self.ledger.solutions) > solutions:  # It has added a stationary point, since it knew of none.
                self._require_no_more_stationary(own)
        if name == "known_value":
            for oracle, _ in arguments[0].terms:
                if not oracle.is_total:
                    self.evaluations.require_certain(oracle)
        return result

    def applied(self, function: Function, x: Value) -> Value:
        self.evaluations.note_weights(function)
        value = super().applied(function, x)
        self.evaluations.note_points(function)
        return value

    def gradient(self, function: Function, x: Value, block: int | None = None, found: bool = False) -> VectorTerm:
        self.evaluations.note_weights(function)
        for oracle, _ in function.terms:
            if found and not oracle.trait and (block is None or block - 1 in oracle.blocks):
                self.require_same_first(oracle, as_vector(x, "the point of a gradient"))
        gradient = super().gradient(function, x, block, found)
        self.evaluations.note_points(function)
        return gradient

    def require_same_first(self, oracle: OpenOracle, point: VectorTerm) -> None:
        """`found_grad` means the first subgradient at its point, so no other point may become that one."""
        self.evaluations.require_certain(oracle)
        consequence = f"two points of {text(oracle.name)} are one, and found_grad means another subgradient"
        self.space.budget.spend(len(oracle.evaluations) * (1 + len(point.vector.terms) // 4))
        for spelled in oracle.spellings():
            require_nonzero((spelled - point.vector).terms.values(), consequence)
        for evaluation in oracle.evaluations:
            gap = self.space.current(evaluation.point - point.vector)
            require_nonzero((gap if oracle.block is None else gap.block(oracle.block)).terms.values(), consequence)

    def require_same_listing(self, name: str, site: Site, oracle: OpenOracle) -> None:
        """A class that lists its points may do anything with the list, such as to count them."""
        assert self.own_class
        if name in ("lowest", "unconstrained"):
            raise PepcError(f"{name} depends on all assumptions of a run, so a class that asks it holds for no range")
        parts = list(st.walk((self.own_class,)))
        domains = [node for part in parts if isinstance(part, st.Forall) for _, node in part.binders if node]
        if any(node.span == site.span for node in domains):
            return  # More points only give more inequalities, and forall itself looks at those that merge.
        self.evaluations.require_certain(oracle)
        is_first_listed = name == "points" or not self.space.current(oracle.evaluations[0].gradient)
        if is_first_listed and any(_takes_first(part, site) for part in parts if isinstance(part, ex.Step)):
            return
        self.evaluations.require_distinct(oracle, "its class lists them")
        if name == "stationary":
            self._require_no_more_stationary(oracle)

    def _require_no_more_stationary(self, oracle: OpenOracle) -> None:
        for evaluation in oracle.evaluations:
            gradient = self.space.current(evaluation.gradient)
            require_nonzero(gradient.terms.values(), f"{text(oracle.name)} has one more stationary point")

    def _extremum(self, site: Site, direction: int, items: tuple[Value, ...]) -> Value:
        if not all(map(is_number, items)) or not any(isinstance(item, Symbolic) for item in items):
            return super()._extremum(site, direction, items)
        for item in items:
            if all(is_nonnegative_where((other - item) * direction, self.condition) for other in items):
                return item
        cause = f"which of {', '.join(map(str, items))} is largest is not the same throughout"
        gaps = (other - item for item in items for other in items)
        raise SignUnknown(cause, next(gap for gap in gaps if not is_nonnegative(gap) and not is_nonnegative(-gap)))


def _takes_first(node: ex.Step, site: Site) -> bool:
    """Whether the call stands in this expression as `call[1]`."""
    if isinstance(node, ex.Index) and node.parts[0].span == site.span:
        return len(node.parts) == 2 and isinstance(node.parts[1], ex.Literal) and node.parts[1].value == 1
    return any(_takes_first(part, site) for part in node.parts)
