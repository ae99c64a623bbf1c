"""Floats become the fractions of a certificate, which only the checker can accept."""

import math
from collections.abc import Hashable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from pepc.backends.chain.assembly import Program
from pepc.backends.chain.entries import ALONG, Entry
from pepc.backends.chain.solving import ChainOutcome, solve_chain
from pepc.backends.chain.window import Window
from pepc.backends.evidence.rationalizing import rounded_up
from pepc.backends.solution import Watch
from pepc.checker.chain.chain_check import check
from pepc.checker.chain.chain_format import ChainCertificate, Product, Quadratic, Stage, Weight
from pepc.errors import LimitError, VerificationError
from pepc.ir.model import FIXED, Model, Row
from pepc.ir.numbers import Irrational, Number, accumulate, ball, ball_precision, midpoint
from pepc.proofs.chain.cancelling import corrections
from pepc.tensors.tensor_types import Floats

_DIGITS_OF_THE_BOUND = 9
_ROUNDING = 1e-14
_MOST_REDUCTIONS = 5
"""Each solves again without the rows that had no room, which is a step of facial reduction."""


class Certified(NamedTuple):
    certificate: ChainCertificate | None
    note: str
    """Why there is none."""


def certified(outcome: ChainOutcome, deadline: Watch) -> Certified:
    left_out = frozenset[Row]()
    for _ in range(_MOST_REDUCTIONS):
        found = _first_accepted(outcome, deadline)
        if found.certificate or deadline.stopped or not (starved := outcome.starved or _below_rounding(outcome)):
            return found
        left_out |= starved
        outcome = solve_chain(outcome.spec, outcome.width, deadline, left_out)
    return _first_accepted(outcome, deadline)


def _below_rounding(outcome: ChainOutcome) -> frozenset[Row]:
    """The inequalities whose weights are too small to take the change that cancels the function values."""
    if not (outcome.candidates and outcome.window and outcome.program):
        return frozenset()
    weights = np.concatenate(outcome.program.weights(outcome.candidates[0]))
    pairs = zip(_entries(outcome.window)[1:], weights < _ROUNDING * np.abs(weights).max(initial=0))
    return frozenset(entry.row for entry, is_tiny in pairs if is_tiny and entry.row and not entry.equality)


def _first_accepted(outcome: ChainOutcome, deadline: Watch) -> Certified:
    window, program = outcome.window, outcome.program
    note = "The solver found no weights that leave room for rounding."
    if window is None or program is None:
        return Certified(None, note)
    if any(isinstance(c, Irrational) for entry in _entries(window) for c in entry.scalars.values()):
        return Certified(None, "A function value has an irrational coefficient, which no fractions cancel.")
    for y in outcome.candidates:

        def attempt(y: Floats = y) -> ChainCertificate:
            certificate = _rounded(window, program, y)
            check(certificate, outcome.spec)
            return certificate

        try:
            certificate = deadline.attempt(attempt)
        except (VerificationError, LimitError) as error:
            note = f"The exact check failed: {error.cause}."
        else:
            return Certified(certificate, "" if certificate else f"The exact check was stopped ({deadline.stopped}).")
    return Certified(None, note)


def _entries(window: Window) -> list[Entry]:
    return [window.objective, *(entry for entries in window.stages for entry in entries)]


def _rounded(window: Window, program: Program, y: Floats) -> ChainCertificate:
    objective, *entries = _entries(window)
    floats = np.concatenate(program.weights(y)).tolist()
    weights = list(map(Fraction, floats))
    residual: dict[Hashable, Any] = dict(objective.scalars)
    for entry, weight in zip(entries, weights):
        for key, coefficient in entry.scalars.items():
            accumulate(residual, key, weight * coefficient)
    rooms = [math.inf if entry.equality else weight for entry, weight in zip(entries, floats)]
    rows: list[Any] = [entry.scalars for entry in entries]
    if (changes := corrections(rows, rooms, residual)) is None:
        raise VerificationError("the function values cannot be cancelled exactly")
    weights = [weight + change if change else weight for weight, change in zip(weights, changes)]
    with ball_precision():
        terms = (ball(c * weight) for entry, weight in zip(entries, weights) if (c := _constant(entry)))
        bound = rounded_up(midpoint(sum(terms, ball(_constant(objective))).upper()), _DIGITS_OF_THE_BOUND)
    spec, remaining = window.spec, iter(weights)
    stages = tuple(
        _stage(spec.model, numbers, [(e.row, next(remaining)) for e in own if e.row], potential)
        for numbers, own, potential in zip(window.equations, window.stages, _potentials(program, y))
    )
    header = spec.source.name, spec.source.text, spec.overrides, spec.maximize
    return ChainCertificate(*header, bound if spec.maximize else -bound, tuple(window.shifts), stages)


def _constant(entry: Entry) -> Number:
    return sum(share * form.constant for share, form in entry.forms)


def _stage(
    model: Model, equations: list[int], rows: list[tuple[Row, Fraction]], potential: tuple[Quadratic, ...]
) -> Stage:
    weights = (
        Weight(
            model.source(row).name,
            () if row.family == FIXED else row.at,
            None if row.t is None else Fraction(row.t),
            weight,
        )
        for row, weight in rows
        if row.family != ALONG
    )
    products = (Product(row.at[0], row.at[1], weight) for row, weight in rows if row.family == ALONG)
    return Stage(tuple(equations), tuple(weights), potential, tuple(products))


def _potentials(program: Program, y: Floats) -> Iterator[tuple[Quadratic, ...]]:
    layout = program.layout
    pairs = layout.potential // layout.blocks
    _, second = np.triu_indices(math.isqrt(2 * pairs))
    for carried, row in zip(program.carried, y[1:]):
        blocks = row[: layout.potential].reshape(layout.blocks, pairs)
        yield tuple(
            Quadratic(tuple(unknowns), tuple(map(Fraction, own[second < len(unknowns)].tolist())))
            for unknowns, own in zip(carried, blocks)
        )
