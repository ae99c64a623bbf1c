"""The assumptions and metrics of a run. Those that each pass has become one formula, and so do the terms of a sum."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from pepc.api.importing.loops.coefficients import Coefficient, Factor, N, is_close, short_fraction
from pepc.api.importing.loops.frame import Combination, is_same
from pepc.api.importing.loops.layout import Ref
from pepc.api.importing.loops.recursion import NoLoop, Recursion
from pepc.api.importing.run import Claim, Term

Span = tuple[int, int]
"""The passes from the first number to N plus the second."""
_IRREGULAR = "its constraints or metrics are not the same in each iteration"


class RolledTerm(NamedTuple):
    coefficient: Coefficient
    template: str
    sides: list[Combination]
    summed: Span | None = None


class RolledClaim(NamedTuple):
    relation: str
    label: str | None
    terms: list[RolledTerm]
    span: Span | None = None
    is_late: bool = False
    """Without a span, it is seen from the pass N, or else from the pass 0."""


def rolled_claims(recursion: Recursion) -> list[RolledClaim]:
    return _Claims(recursion).rolled()


def _is_product(template: str) -> bool:
    return template in ("norm({})^2", "dot({}, {})")


class _Claims:
    def __init__(self, recursion: Recursion) -> None:
        self._recursion, self._frame, self._layout = recursion, recursion.frame, recursion.frame.layout
        self._sequences = recursion.sequences
        self._next = [Ref(role, -1) for role in self._frame.states]
        self._in_a_pass = recursion.fixed + self._frame.recent(self._layout.period) + self._next

    def rolled(self) -> list[RolledClaim]:
        claims, layout = self._frame.run.claims, self._layout
        groups: dict[Any, dict[int, int]] = defaultdict(dict)
        counts = Counter[Any]()
        for at, claim in enumerate(claims):
            if layout.start <= claim.position < layout.end:
                k, slot = layout.place(claim.position)
                counts[k, kind := (_kind(claim), slot)] += 1
                groups[kind, counts[k, kind]][k] = at
        found: dict[int, RolledClaim | None] = {}
        for members in (members for members in groups.values() if len(members) > 1):
            found |= self._family(members)
        repeated = {kind for (kind, _), members in groups.items() if len(members) > 1}
        lone = [at for at in range(len(claims)) if at not in found]
        self._require_lone([claims[at] for at in lone], repeated)
        found |= {at: self._lone(claims[at]) for at in lone}
        return [claim for _, claim in sorted(found.items()) if claim]

    def _require_lone(self, claims: list[Claim], repeated: set[Any]) -> None:
        """What looks like a part of a family must not stand alone, or a longer run would lack the other parts."""
        layout = self._layout
        inside = [(claim, *layout.place(claim.position)) for claim in claims if claim.position >= layout.start]
        first = [claim for claim, k, _ in inside if k == 0]
        for claim, k, slot in inside:
            is_in_the_loop = claim.position < layout.end
            if k and is_in_the_loop and (k < layout.length - 1 or (_kind(claim), slot) in repeated):
                raise NoLoop(_IRREGULAR, 4)
            if k and layout.length == 2 and any(_kind(other)[:2] == _kind(claim)[:2] for other in first):
                raise NoLoop(_IRREGULAR, 4)

    def _family(self, members: dict[int, int]) -> dict[int, RolledClaim | None]:
        """By the positions of its claims. The first pass may differ, and then keeps a claim of its own."""
        claims = self._frame.run.claims
        for own in (members, {k: at for k, at in members.items() if k}):
            span = self._span(list(own))
            columns = zip(*(claims[at].terms for at in own.values()))
            terms = [self._series(dict(zip(own, column))) for column in columns] if span else []
            if span and all(terms):
                labels = {claims[at].label for at in own.values()}
                relation, label, _ = claims[min(own.values())]
                label = label if len(labels) == 1 else _stem(label)
                family = RolledClaim(relation, label, list(filter(None, terms)), span)
                found: dict[int, RolledClaim | None] = dict.fromkeys(own.values())
                for at, claim in enumerate(claims):
                    if span[0] == 0 and claim.position < self._layout.start and self._is_before(family, claim):
                        family, found[at] = family._replace(span=(-1, span[1])), None
                return found | {min(own.values()): family}
        raise NoLoop(_IRREGULAR, 4)

    def _is_before(self, family: RolledClaim, claim: Claim) -> bool:
        """Whether the claim is the member for the starting point, in a loop whose passes end with a new point."""
        if claim.relation != family.relation or _stem(claim.label) != _stem(family.label):
            return False
        if [term.template for term in claim.terms] != [term.template for term in family.terms]:
            return False
        for term, rolled in zip(claim.terms, family.terms):
            if any(c.varies for c in (rolled.coefficient, *(c for side in rolled.sides for _, c in side))):
                return False
            coefficient = rolled.coefficient.value(0)
            for vector, side in zip(term.vectors, rolled.sides):
                total = self._recursion.combinations.total(side, -1)
                if total is None or not total.any():
                    return False
                scale = total @ vector / (vector @ vector) if _is_product(term.template) else 1
                coefficient *= scale ** (3 - len(term.vectors))
                if not is_same(total, scale * vector):
                    return False
            if not is_close(coefficient, term.coefficient):
                return False
        return True

    def _span(self, passes: list[int]) -> Span | None:
        if len(passes) < 2 or sorted(passes) != list(range(min(passes), max(passes) + 1)):
            return None
        last = max(passes) - self._layout.length
        return (min(passes), last) if min(passes) <= 1 and last >= -1 else None

    def _series(self, terms: Mapping[int, Term]) -> RolledTerm | None:
        first = next(iter(terms.values()))
        coefficients, sides = {k: term.coefficient for k, term in terms.items()}, []
        for at in range(len(first.vectors)):
            targets = {k: term.vectors[at] for k, term in terms.items()}
            fit = self._recursion.combinations.in_passes(targets, self._in_a_pass, _is_product(first.template))
            if fit is None or not fit.is_confirmed:
                return None
            sides.append(fit.combination)
            coefficients = {k: c * fit.scales[k] ** (3 - len(first.vectors)) for k, c in coefficients.items()}
        formulas = self._sequences.formulas([coefficients])
        return RolledTerm(formulas[0], first.template, sides) if formulas else None

    def _lone(self, claim: Claim) -> RolledClaim:
        if claim.position >= self._layout.position(1, 0):
            return RolledClaim(claim.relation, claim.label, self._late_terms(claim.terms), is_late=True)
        in_the_first_pass = self._frame.recent(self._layout.period, 0) + self._next
        refs = self._recursion.fixed + (in_the_first_pass if claim.position >= self._layout.start else [])
        terms = []
        for term in claim.terms:
            fits = [self._recursion.early(vector, refs, _is_product(term.template)) for vector in term.vectors]
            coefficient = self._sequences.constant(_scaled(term, [fit.scales[0] for fit in fits]))
            terms.append(RolledTerm(coefficient, term.template, [fit.combination for fit in fits]))
        return RolledClaim(claim.relation, claim.label, terms)

    def _late_terms(self, terms: tuple[Term, ...]) -> list[RolledTerm]:
        layout = self._layout
        groups: dict[Any, dict[int, int]] = defaultdict(dict)
        for at, term in enumerate(terms):
            if layout.start <= term.position < layout.end:
                k, slot = layout.place(term.position)
                groups[term.template, slot][k] = at
        sums, rest, counts = [], set(range(len(terms))), []
        for members in groups.values():
            span, own = self._span(list(members)), {k: terms[at] for k, at in sorted(members.items())}
            is_even = is_close(min(t.coefficient for t in own.values()), max(t.coefficient for t in own.values()))
            if span and (is_even or len(own) > 2) and (series := self._series(own)):
                count = N + span[1] - span[0] + 1
                if is_even and is_close(abs(series.coefficient.value(0)) * len(own), 1):
                    series = series._replace(coefficient=_multiple(series.coefficient.value(0), 1 / count))
                elif is_even:
                    counts.append((abs(series.coefficient.value(0)) * len(own), count, len(own)))
                sums.append(series._replace(summed=span))
                rest -= set(members.values())
        found = [self._late_term(terms[at]) for at in sorted(rest)]
        for total, count, number in counts:  # As in the sum of f(x[k]) - f(xs), which has N times f(xs).
            each = self._sequences.constant(total / number).formula
            found = [
                term._replace(coefficient=_multiple(value, each * count)) if is_close(abs(value), total) else term
                for term in found
                for value in [term.coefficient.value(0)]
            ]
        if any(term.coefficient.varies for term in sums) and any(term.sides for term in found):
            raise NoLoop("the weights of a sum over its iterations may depend on their number", 4)
        return sums + found

    def _late_term(self, term: Term) -> RolledTerm:
        recursion, length = self._recursion, self._layout.length
        end = len(self._frame.run.statements)
        options = [recursion.late(vector, end, _is_product(term.template)) for vector in term.vectors]
        fits = [own[0] for own in options]
        if term.template == "norm({})^2":  # The length of the last step is a multiple of a gradient, for any step size.
            is_plain = [is_close(abs(_scaled(term, [fit.scales[length]])), 1) for fit in options[0]]
            fits = [min(zip(options[0], is_plain), key=lambda option: option[0].cost - 1.6 * option[1])[0]]
        coefficient = _scaled(term, [fit.scales[length] for fit in fits])
        if recursion.varies and not self._sequences.is_known(coefficient) and not short_fraction(coefficient, 10):
            raise NoLoop("its objective or a constraint has a coefficient that may depend on the number of steps", 4)
        return RolledTerm(self._sequences.constant(coefficient), term.template, [fit.combination for fit in fits])


def _multiple(sign: float, formula: Any) -> Coefficient:
    return Coefficient(Fraction(0), Fraction(1 if sign > 0 else -1), Factor(formula, lambda k: abs(sign)))


def _scaled(term: Term, scales: list[float]) -> float:
    """The coefficient of the term, if its vectors are these multiples of its sides."""
    return term.coefficient * (scales[0] * scales[-1] if scales else 1)


def _stem(label: str | None) -> str | None:
    return label and re.sub(r"(_?\d+)+$", "", label)


def _kind(claim: Claim) -> tuple[str, str | None, tuple[str, ...]]:
    return claim.relation, _stem(claim.label), tuple(term.template for term in claim.terms)
