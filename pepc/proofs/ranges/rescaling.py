"""Theorems for parameters of an extreme size, or with a value such as pi, that only scale the problem.

The search reads its fractions from floats, so it needs plain numbers. Such a parameter therefore ranges near 1 during
the search, and its value is then put into the certificate, which is checked again.
"""

import re
from collections.abc import Callable, Collection, Mapping
from fractions import Fraction

from pepc.checker.general.general_format import Derivation, Part, Piece, Ranges
from pepc.errors import PepcError
from pepc.ir.numbers import Irrational, Number, ball, ball_precision, reciprocal, tidy
from pepc.lowering.lowered_spec import Spec
from pepc.lowering.values import is_number
from pepc.proofs.identities.general_outcome import GeneralOutcome, vouched
from pepc.proofs.identities.number_text import operand
from pepc.spec.parameters import declaration

_USUAL_SIZE = 10**6


def unusual_parameters(spec: Spec, ranging: Collection[str]) -> dict[str, Number]:
    """The positive ones, in the order of the spec."""
    with ball_precision():
        given = {name: value for name, value in spec.parameters.items() if name not in ranging and is_number(value)}
        return {name: value for name, value in given.items() if ball(value) > 0 and not _is_usual(value)}


def _is_usual(value: Number) -> bool:
    if isinstance(value, Irrational) and any(a not in value.atoms.squares for own in value.terms for a, _ in own):
        return False
    return bool(ball(value) * _USUAL_SIZE >= 1 and ball(value) <= _USUAL_SIZE)


def by_scaling(
    spec: Spec, unusual: Mapping[str, Number], search: Callable[[Spec, list[str]], GeneralOutcome]
) -> GeneralOutcome | None:
    """`search` lets the named parameters range between 1 and 2. None if that gives no whole theorem."""
    scales, tied = _scales(spec, unusual)
    texts = {name: _text(spec, name, unusual[name]) for name in scales}
    try:
        found = search(spec.with_values(spec.overrides | tied | dict.fromkeys(scales, "1")), scales)
        if found.theorem is None or not found.is_complete:
            return None
        kept = found.certificate.params.keys() | unusual.keys()
        params = {name: text for name, text in spec.overrides.items() if name in kept}
        pieces = tuple(_Insertion(texts).piece(piece) for piece in found.certificate.pieces)
        notes = tuple(re.sub(rf"(, )?1 <= ({'|'.join(scales)}) <= 2", "", note) for note in found.notes)
        return vouched(found.certificate._replace(params=params, pieces=pieces), spec.program, spec.limits, notes)
    except PepcError:
        return None


def _scales(spec: Spec, unusual: Mapping[str, Number]) -> tuple[list[str], dict[str, str]]:
    """Those that scale on their own; and expressions for the others that were given, such as mu = L / 10."""
    scales: list[str] = []
    tied: dict[str, str] = {}
    for name, value in unusual.items():
        if name not in spec.overrides and declaration(spec.program, name).default.names() & spec.parameters.keys():
            continue  # It follows the others by itself.
        with ball_precision():
            ratios = [(tidy(value * reciprocal(unusual[scale])), "*", scale) for scale in scales]
            ratios += [(tidy(value * unusual[scale]), "/", scale) for scale in scales]
            plain = (f"{r} {by} {scale}" for r, by, scale in ratios if not isinstance(r, Irrational) and _is_usual(r))
            text = next(plain, None)
        if text:
            tied[name] = text
        else:
            scales.append(name)
    return scales, tied


def _text(spec: Spec, name: str, value: Number) -> str:
    if isinstance(value, Irrational):
        return spec.overrides.get(name) or declaration(spec.program, name).default.span.text
    mantissa, exponent, step = Fraction(value), 0, 1 if value > 1 else -1
    while (mantissa.numerator if step > 0 else mantissa.denominator) % 10 == 0:
        mantissa, exponent = mantissa / Fraction(10) ** step, exponent + step
    power = f"10^{exponent}" if exponent > 0 else f"10^({exponent})"
    return str(mantissa) if not exponent else power if mantissa == 1 else f"{mantissa} * {power}"


class _Insertion:
    """Puts values in place of names. A potential keeps them, since it is read among the names of the spec."""

    def __init__(self, texts: Mapping[str, str]) -> None:
        self.texts = texts

    def expression(self, text: str) -> str:
        def inserted(word: re.Match[str]) -> str:
            value = self.texts.get(word[0], word[0])
            is_base = text[word.end() :].lstrip().startswith("^")
            return value if re.fullmatch(r"10\^(\d+|\(-\d+\))", value) and not is_base else operand(value)

        return re.sub(r"\w+", inserted, text)

    def ranges(self, ranges: Ranges) -> Ranges:
        return {name: span for name, span in ranges.items() if name not in self.texts}

    def piece(self, piece: Piece) -> Piece:
        return Piece(self.ranges(piece.ranges), self.expression(piece.bound), tuple(map(self.part, piece.parts)))

    def part(self, part: Part) -> Part:
        induction = part.induction and part.induction._replace(
            constant=self.expression(part.induction.constant), rho=self.expression(part.induction.rho)
        )
        derivations = tuple(map(self.derivation, part.derivations))
        return Part(self.ranges(part.ranges), induction, derivations, part.where and self.expression(part.where))

    def derivation(self, derivation: Derivation) -> Derivation:
        weights = tuple(weight._replace(weight=self.expression(weight.weight)) for weight in derivation.weights)
        return derivation._replace(weights=weights, multiplier=self.expression(derivation.multiplier))
