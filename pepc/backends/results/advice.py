"""What grows along a ray, and a line that the user can write to stop it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pepc.backends.solution import Candidate
from pepc.backends.solving import Solution
from pepc.ir import formula as fm
from pepc.ir.formula import Formula, Label
from pepc.ir.model import GRADIENT, POINT, START, Model, Oracle, Sample
from pepc.ir.notation import text
from pepc.ir.numbers import ball, ball_precision, may_vanish
from pepc.ir.vectors import Basis, Vector
from pepc.tensors.tensor_types import Floats

_NOTICEABLE = 1e-5
"""The share of the largest square along the ray."""
_NEW_SUBGRADIENT = (
    "each grad of a nonsmooth function is a new subgradient, so bind it to a name to use one twice,"
    " and write found_grad for the one that a step found"
)


class _Suspect(NamedTuple):
    subject: Formula
    """What nothing bounds, as proofs name it."""
    bounded: Formula
    """The vector whose norm an assumption can bound."""


def what_grows(solution: Solution, ray: Candidate) -> str:
    model = solution.tensors.model
    growth = _Growth(solution, ray)
    if not growth.growing:
        return _what_scalar_grows(model, ray)
    known = {label for label, _ in model.named} | {part.datum for o in model.oracles for part in _names(o.name)}
    slopes = {b for o in model.oracles for s in o.samples for b in model.vectors[s.vectors[GRADIENT]].terms}
    # A point that a step finds, such as a minimizer, counts as a start.
    has_far_start = any(axis.group == START or (axis.unknown, block) not in slopes for block, axis in growth.growing)
    points, gradients = list(growth.points()), list(growth.gradients())
    suspects = [*growth.starts(), *(points + gradients if has_far_start else gradients + points), *growth.named()]
    writable = ((suspect, line) for suspect in suspects if (line := _assumption(suspect.bounded, known)))
    suspect, assumption = next(writable, (None, None))
    blamed = suspect or next(iter(gradients), None)
    subject = blamed.subject if blamed else model.objective_formula
    advice = [f"add an assumption such as: {assumption}"] if assumption else []
    if whole := growth.whole_sum(has_far_start):
        advice = [*advice, whole] if has_far_start else [whole, *(f"or {line}" for line in advice)]
    if not has_far_start and any(s.name.operation == "primed" for oracle in model.oracles for s in oracle.samples):
        advice.append(_NEW_SUBGRADIENT)
    return f"nothing bounds {text(subject)}" + (f": {'; '.join(advice)}" if advice else "")


def _names(formula: Formula) -> list[Formula]:
    return [part for part in fm.nodes(formula) if part.operation == "name"]


def _assumption(vector: Formula, known: set[Label]) -> str | None:
    """None if the spec cannot speak of the vector, such as one that lives inside a step."""
    labels = {part.datum for part in _names(vector)}
    bare = {label: Label(label.name, label.indices) for label in labels}
    has_prime = any(part.operation == "primed" for part in fm.nodes(vector))
    if has_prime or not labels <= known or len(set(bare.values())) < len(labels):
        return None
    written = vector.rewritten(lambda part: fm.name(bare[part.datum]) if part.operation == "name" else None)
    places = [f"{bare[label]} has its value number {label.version}" for label in sorted(labels) if label.version]
    return f"assume norm({text(written)})^2 <= 1" + (f" (where {' and '.join(places)})" if places else "")


class _Growth:
    def __init__(self, solution: Solution, ray: Candidate) -> None:
        self.model = model = solution.tensors.model
        self.vectors = [(fm.name(label), value) for label, value in model.named if isinstance(value, Vector)]
        places = [(block, i) for block in range(model.blocks) for i in range(len(model.bases[block]))]
        squares = (ray.factor**2).sum(2)
        floor = _NOTICEABLE * max((squares[place] for place in places), default=0)
        self.growing = [(block, model.bases[block][i]) for block, i in places if squares[block, i] > floor]
        self.motion: dict[Basis, Floats] = {
            (model.bases[block][i].unknown, block): ray.factor[block, i] * solution.scaling.axes[block, i]
            for block, i in places
            if squares[block, i] > floor
        }

    def grows(self, vector: Vector) -> bool:
        for block in range(self.model.blocks):
            own = [(self.motion[b], c) for b, c in vector.terms.items() if b[1] == block and b in self.motion]
            parts = np.array([motion * float(ball(c)) for motion, c in own])
            if own and np.linalg.norm(parts.sum(0)) > 1e-3 * np.abs(parts).max():
                return True
        return False

    def starts(self) -> Iterator[_Suspect]:
        origin, own = self.model.origin, {label for label, _ in self.model.named}
        names = [axis.name.parts[0] if axis.name.operation == "block" else axis.name for _, axis in self.growing]
        chosen = [name for name, (_, axis) in zip(names, self.growing) if axis.group == START]
        for name in chosen if origin else reversed(chosen):
            if all(part.datum in own for part in _names(name)):
                yield _Suspect(name.parts[0] if origin and name.operation == "sum" else name, name)

    def gradients(self) -> Iterator[_Suspect]:
        for oracle in self.model.oracles:
            for sample in filter(self._has_growing_gradient, oracle.samples):
                shown = fm.node("call" if oracle.is_operator else "grad", oracle.name, sample.name)
                if oracle.is_single_valued:
                    yield _Suspect(shown, shown)
                    continue
                # To write it again would ask for another subgradient.
                gradient = self.model.vectors[sample.vectors[GRADIENT]]
                yield from (_Suspect(shown, name) for name, value in self.vectors if value == gradient)
                yield _Suspect(shown, fm.node("call", fm.literal("found_grad"), oracle.name, sample.name))

    def _has_growing_gradient(self, sample: Sample) -> bool:
        return self.grows(self.model.vectors[sample.vectors[GRADIENT]])

    def points(self) -> Iterator[_Suspect]:
        model = self.model
        sampled = {model.vectors[sample.vectors[POINT]] for oracle in model.oracles for sample in oracle.samples}
        points = [(name, value) for name, value in self.vectors if value in sampled]
        for name, value in points[1:]:
            if self.grows(value - points[0][1]):
                difference = fm.total([name, fm.times(-1, points[0][0])])
                yield _Suspect(difference, difference)

    def named(self) -> Iterator[_Suspect]:
        return (_Suspect(name, name) for name, value in self.vectors if self.grows(value))

    def whole_sum(self, has_far_start: bool) -> str | None:
        """Advice where a minimizer or a zero leaves out a term that may be to blame."""
        model = self.model
        suspects = [
            oracle
            for oracle in model.oracles
            if (oracle.samples and not oracle.is_single_valued)
            or (not has_far_start and any(map(self._has_growing_gradient, oracle.samples)))
        ]
        for name, terms in _sums_at_solutions(model):
            if terms and (left_out := [o for o in suspects if all(o.name != term.name for term in terms)]):
                word = "zero" if any(oracle.is_operator for oracle in terms + left_out) else "minimizer"
                part, whole = (" + ".join(dict.fromkeys(text(o.name) for o in s)) for s in (terms, terms + left_out))
                return f"{text(name)} is a {word} of {part} alone, so write {word}({whole}) if that is meant"
        return None


def _sums_at_solutions(model: Model) -> Iterator[tuple[Formula, list[Oracle]]]:
    """Each minimizer or zero, with the terms of the sum that it belongs to."""
    at_solutions = [(oracle, s) for oracle in model.oracles for s in oracle.samples if s.is_solution]
    for name in dict.fromkeys(sample.name for _, sample in at_solutions):
        there = [(o, model.vectors[s.vectors[GRADIENT]].terms.keys()) for o, s in at_solutions if s.name == name]
        # The gradients of the terms of a sum share their unknowns, or are zero.
        yield name, [o for o, own in there if not own or any(own & other for p, other in there if p is not o)]


def _what_scalar_grows(model: Model, ray: Candidate) -> str:
    coefficients = {ref.item: c for ref, c in model.objective.values}
    moving = [index for index in coefficients if ray.scalars[index]]
    for oracle in model.oracles:
        values = {sample.value for sample in oracle.samples}
        with ball_precision():
            feels_a_constant = not may_vanish(sum(c for index, c in coefficients.items() if index in values))
        if (shifted := [index for index in moving if index in values]) and feels_a_constant:
            advice = "a constant can be added to the function, so subtract its value at a minimizer"
            return f"nothing bounds {text(model.scalars[shifted[0]].name)}: {advice}"
    own = {label for label, _ in model.named}
    names = [model.scalars[index].name for index in moving]
    labels = [name.datum for name in names if name.operation == "name" and name.datum in own]
    if not labels:
        return f"nothing bounds {text(model.objective_formula)}"
    return f"nothing bounds {labels[0]}: add an assumption such as: assume -1 <= {Label(*labels[0][:2])} <= 1"
