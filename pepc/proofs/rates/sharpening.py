"""The sharp bound: the best that the potential gives in the spec's own sequences, such as 1/(2 theta[N]^2)."""

from collections.abc import Iterator
from contextlib import suppress

from pepc.backends.conic.facial_reduction import Face, reduced
from pepc.backends.conic.program import ONE
from pepc.checker.general.general_format import Piece
from pepc.errors import LimitError, PepcError
from pepc.ir.algebra.symbolic import Symbolic
from pepc.ir.formula import Label
from pepc.ir.numbers import Undecidable
from pepc.lowering.induction.symbolic_machine import whole_runs
from pepc.proofs.identities.number_text import linear_text, operand, shown
from pepc.proofs.identities.positivity import TooLarge
from pepc.proofs.rates.ansatz import Ansatz
from pepc.proofs.rates.coefficients import Degrees, Polynomials
from pepc.proofs.rates.induction_layout import Layout, obligation_of
from pepc.proofs.rates.lyapunov_search import Search
from pepc.proofs.rates.sublinear import largest_in_turn

_EFFORT = 6
_LOOSENINGS = (2, 4, 16, 1000)
_HORIZON = 3
"""At which sharp bounds are compared."""
_TIGHT = 1e-6


def sharpened(search: Search) -> None:
    """A closed claim is all that was asked for. A claim in the sequences must be proven, or there is no theorem."""
    found, hints = search.found, search.context.hints
    assert found
    if hints.sharp is not None:
        search.found, search.weaker = None, found.piece.bound
        claimed = found.piece._replace(sharp=hints.sharp)
        piece = _same_proof(search, claimed) or _claimed_piece(search, found.ansatz.layout, claimed)
        search.found = piece and found._replace(piece=piece)
    elif hints.claim is None and found.piece.sharp is None:
        _sharpen(search)


def _sharpen(search: Search) -> None:
    """Replaces the proof of the theorem by one that passes through a sharp bound, if there is one."""
    found = search.found
    if found is None or search.setting.ranges or not search.blank.maximize or found.ansatz.layout.scale:
        return
    least = abs(search.value(found.piece.bound, _HORIZON))
    if search.is_tight():
        return
    with search.context.effort.at_most(_EFFORT), suppress(TooLarge):
        for piece in _sharp_pieces(search, found.ansatz.layout, found.piece):
            if (value := _value(search, str(piece.sharp))) < least * (1 - _TIGHT):
                search.found, least = found._replace(piece=piece), value
                if least < (1 + _TIGHT) * search.worst_at([_HORIZON]).get(_HORIZON, 0):
                    return


def _loosened(bound: str) -> list[str]:
    """The closed bound must follow from the claim, which need not be the best."""
    return [bound, *(f"{factor} * ({bound})" for factor in _LOOSENINGS)]


def _same_proof(search: Search, claimed: Piece) -> Piece | None:
    pieces = (claimed._replace(bound=bound) for bound in _loosened(claimed.bound))
    return next((piece for piece in pieces if _holds(search, piece)), None)


def _holds(search: Search, piece: Piece) -> bool:
    try:
        search.check(piece)
    except LimitError:
        raise
    except (PepcError, ArithmeticError):
        return False
    return True


def _claimed_piece(search: Search, layout: Layout, claimed: Piece) -> Piece | None:
    reciprocal, bounds = at_the_end(layout, f"1 / ({claimed.sharp})"), _loosened(claimed.bound)
    with search.context.effort.at_most(_EFFORT), suppress(TooLarge):
        for ansatz in _ansatzes(layout):
            ansatz.require([(ONE, reciprocal)], [(ONE, "1")], [])
            for bound in bounds if (face := reduced(ansatz.program)) else ():
                if piece := face and checked(search, ansatz, face, claimed._replace(bound=bound)):
                    return piece
    return None


def _sharp_pieces(search: Search, layout: Layout, closed: Piece) -> Iterator[Piece]:
    """One over a polynomial in an entry of a sequence, with its coefficients as large as they go, the highest first."""
    for entry in entries_of(layout):
        powers = [f"{operand(entry)}^2", entry, "1"]
        for ansatz in _ansatzes(layout):
            try:
                w = ansatz.variables([at_the_end(layout, power) for power in powers])
            except (PepcError, Undecidable):
                break  # A short horizon has no such entry.
            ansatz.require(w, [(ONE, "1")], [])
            if (face := reduced(ansatz.program)) is None:
                continue
            values, face = largest_in_turn(face, [variable for variable, _ in w])
            if len(values) == len(w) and any(values[:-1]):
                terms = [(value, power) for value, power in zip(values, powers) if value]
                sharp = f"1 / {operand(linear_text([(shown(value), power) for value, power in terms]))}"
                if entry.startswith("1 / ") and len(terms) == 1:
                    power = entry.removeprefix("1 / ") + ("^2" if values[0] else "")
                    sharp = linear_text([(shown(1 / terms[0][0]), power)])
                yield from filter(None, [checked(search, ansatz, face, closed._replace(sharp=sharp))])
                break


def entries_of(layout: Layout) -> Iterator[str]:
    """Of the sequences that have no closed form: the entries after the loop, the newest first; or one over them."""
    run = obligation_of(layout.exits[0])
    names = dict.fromkeys(run.place(slot, run.index)[0] for slot in layout.scheme.state if slot.range or slot.growth)
    for name in (*names, *run.recurrences):
        table = run.final_scopes[0].indexed.get(name, {})
        if (own := run.recurrences.get(name)) is not None:
            table = {(own.seed + own.direction * number,): value for number, value in own.entries.items()}
        # A root that no row of the exit holds belongs to an entry that the objective does not depend on.
        usable = layout.exits[0].positions | run.field.region.extents.keys()
        moving = [
            key
            for key, value in table.items()
            if isinstance(value, Symbolic) and value.varies and value.positions <= usable
        ]
        for entry in [str(Label(name, key)) for key in reversed(moving)] or [name]:
            yield f"1 / {entry}" if layout.clock.value.startswith("1 / ") else entry


def _ansatzes(layout: Layout) -> Iterator[Ansatz]:
    degrees = Degrees(2, has_constant=True, has_roots=True)
    return (Ansatz(layout, Polynomials(layout, degrees, cancels_poles)) for cancels_poles in (True, False))


def at_the_end(layout: Layout, text: str) -> str:
    """A name under which each exit and each short horizon knows the value that this has after the spec has run."""
    name = f"finally {text}"
    for task in (*layout.exits, *layout.directs):
        task.defined[name] = task.run.final_number(text)
    return name


def checked(search: Search, ansatz: Ansatz, face: Face, claimed: Piece) -> Piece | None:
    for point in ansatz.system.points(face, search.context.prune):
        try:
            piece = claimed._replace(parts=(ansatz.part(point),))
        except (PepcError, ArithmeticError):
            continue
        if _holds(search, piece):
            return piece
    return None


def _value(search: Search, sharp: str) -> float:
    horizon = search.period.horizon
    return float(whole_runs(search.setting, {horizon: max(_HORIZON, search.period.least)})[0].final_number(sharp))
