"""Which rules of version 3 a general certificate uses. Without any it keeps version 2, which earlier releases read."""

from collections.abc import Iterator, Sequence

from pepc.checker.general.general_check import Identity
from pepc.checker.general.general_format import Induction, Piece
from pepc.ir.algebra.symbolic import Symbolic, is_nonnegative
from pepc.lowering.induction.obligations import EXIT, Obligation
from pepc.proofs.identities.user_hints import nodes
from pepc.spec import expressions as ex

GROWTH = "a logarithm, a fractional power or a geometric sequence, or a limit that changes with the index"
FINAL = "a potential that holds the last iterate"
SHARP = "a bound in the sequences of the spec"
UNNAMED = "a potential that holds a point without a name in the spec"
CREDIT = "a potential that evaluates a function at a point before the run does"
FOUND = "found_grad of a step in or after the loop"
CASES = "a proof by cases on the sign of an expression in the parameters"
LONG_LIST = "a list whose length grows with the horizon"
TABLE = "a sequence that a loop of its own computes before the method"
_OWN_NAMES = ("evaluated", "fixed", "chosen")


def later_rules(pieces: Sequence[Piece], identities: Sequence[Sequence[Sequence[Identity]]]) -> Iterator[str]:
    for piece, checked in zip(pieces, identities):
        if piece.sharp is not None:
            yield SHARP
        for part, own in zip(piece.parts, checked):
            if part.where is not None:
                yield CASES
            if part.induction and any(slot.kind == "final" for slot in part.induction.scheme.state):
                yield FINAL
            if part.induction and any(slot.value and slot.kind in _OWN_NAMES for slot in part.induction.scheme.state):
                yield UNNAMED
            if part.induction and part.induction.scheme.tables:
                yield TABLE
            runs = [identity.run for identity in own if isinstance(identity.run, Obligation)]
            if any(run.credit for run in runs):
                yield CREDIT
            if any(run.builtins.has_later_first for run in runs):
                yield FOUND
            if any(run.lists for run in runs):
                yield LONG_LIST
            if any(_uses_growth(identity, part.induction, piece.bound) for identity in own):
                yield GROWTH


def _uses_growth(identity: Identity, induction: Induction | None, bound: str) -> bool:
    run = identity.run
    names = [generator.name for generator in run.field.generators.values() if not generator.varies]
    if any(name.operation == "power" for name in names):
        return True
    if induction is None or not isinstance(run, Obligation):
        return False
    if induction.scheme.counter in run.setting.parsed(induction.constant).names() - run.symbols.keys():
        return True
    if run.sums_series:
        return True
    symbols = run.arithmetic.growth.symbols
    if not symbols:
        return False
    if identity.derivation.obligation != EXIT or len(symbols) > 1 or not _has_only_powers_of_rho(run, induction, bound):
        return True
    return not _holds_for_any_power(identity, symbols[0])


def _has_only_powers_of_rho(run: Obligation, induction: Induction, bound: str) -> bool:
    rho, horizon = run.number(induction.rho), induction.scheme.horizon
    for node in nodes(run.setting.parsed(bound)):
        if isinstance(node, ex.Call) and node.parts[0].tag in ("exp", "log") and horizon in node.names():
            return False
        if isinstance(node, ex.Chain) and node.tag == "^" and horizon in node.parts[1].names():
            base, exponent = (run.number(part.span.text) for part in node.parts)
            if not any(type(exponent - run.index * m) is int and run.arithmetic.power(base, m) == rho for m in (1, 2)):
                return False
    return rho != 1


def _holds_for_any_power(identity: Identity, power: Symbolic) -> bool:
    """Version 2 knows of rho^k only that it is not negative."""
    if not isinstance(left := identity.constant, Symbolic) or power.position not in left.positions:
        return True
    if left.bottom.degrees()[power.position] or left.top.degrees()[power.position] > 1:
        return False
    at_zero, at_one = (left.substituted({power.position: value}, left.field) for value in (0, 1))
    return is_nonnegative(-at_zero) and is_nonnegative(at_zero - at_one)
