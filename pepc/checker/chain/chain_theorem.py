"""What a chain certificate claims."""

from fractions import Fraction

from pepc.checker.finite_theorem import Theorem, theorem_of
from pepc.lowering.chain.chain_spec import ChainSpec


class ChainTheorem(Theorem):
    """The spec states it, since its run is too long to print."""

    remark = "The proof is a chain of Lyapunov functions over a window of iterations, so the bound may not be tight."

    @property
    def moments(self) -> bool:
        return False


def chain_theorem(spec: ChainSpec, bound: Fraction | float) -> ChainTheorem:
    return ChainTheorem(*theorem_of(spec, bound, is_listed=True))
