"""A theorem that gives up a little of the best bound for a short proof."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction

from pepc.backends.evidence.rationalizing import rounded_up
from pepc.errors import LimitError, PepcError
from pepc.ir.numbers import ball, ball_precision
from pepc.lowering.branches import evaluate_known
from pepc.proofs.identities.context import Brevity
from pepc.proofs.identities.general_outcome import GeneralOutcome, vouched
from pepc.proofs.identities.number_text import linear_text, operand, quotient_text, shown
from pepc.proofs.identities.round_bounds import LOSSES, MOST_LOSS, loosened, score
from pepc.proofs.identities.short_squares import SHORT_NUMERAL, text_cost
from pepc.proofs.identities.telling import length, told_identity
from pepc.proofs.rates.claims import geometric_form
from pepc.proofs.rates.rate_proof import Options
from pepc.proofs.rates.retelling import retold

_LONG_HORIZONS = (10**3, 10**6)
_SHORT_HORIZONS = (*range(1, 10), 30, 100)
_PLAIN_ENOUGH, _SMALLER_NUMERATORS = 700, 6
_EXPONENTS = (Fraction(0), *(Fraction(1, n) for n in (20, 10, 8, 6, 5, 4, 3, 2)), Fraction(2, 3), Fraction(3, 4))


def simplified(best: GeneralOutcome, options: Options, prove: Callable[[Options], GeneralOutcome]) -> GeneralOutcome:
    """`prove` searches again. A claim of the user's stays as it is."""
    is_given = options.hints.claim is not None or options.hints.sharp is not None
    bounds = _Bounds(best)
    chosen, loss = best, 1.0
    least = proof_length(best)
    for claim in [options.hints.claim] if is_given else bounds.claims():
        own_loss = 1.0 if is_given or claim is None else bounds.loss(claim)
        if own_loss > MOST_LOSS or (least < _PLAIN_ENOUGH and _is_textbook(chosen)) or options.watch.stopped:
            continue
        for brevity in (Brevity.TEXTBOOK, Brevity.SMALL_FRACTIONS):
            other = _attempt(prove, options._replace(hints=options.hints._replace(claim=claim), brevity=brevity))
            if other and _covers(other, best):
                own = score(proof_length(other), own_loss)
                chosen, least, loss = (other, own, own_loss) if own < least else (chosen, least, loss)
                break
    chosen = chosen if is_given or chosen is best else _tightened(chosen)
    stopped = chosen.stopped or options.watch.stopped
    return chosen._replace(notes=(*chosen.notes, bounds.given_up(chosen, loss)), stopped=stopped)


def _attempt(prove: Callable[[Options], GeneralOutcome], options: Options) -> GeneralOutcome | None:
    with suppress(LimitError):
        return outcome if (outcome := prove(options)).theorem else None
    return None


def _covers(other: GeneralOutcome, best: GeneralOutcome) -> bool:
    def ranges(outcome: GeneralOutcome) -> set[object]:
        return {tuple(piece.ranges.items()) for piece in outcome.certificate.pieces}

    return ranges(other) == ranges(best)


def _tellings(outcome: GeneralOutcome) -> Iterator[tuple[str, list]]:
    for piece, checked in zip(outcome.certificate.pieces, outcome.identities):
        for part, identities in zip(piece.parts, checked):
            potential = part.induction.potential if part.induction else ""
            yield potential, list(retold(outcome.certificate, piece, part, identities).identities)


def proof_length(outcome: GeneralOutcome) -> float:
    """About the characters of its formulas."""
    return sum(
        text_cost(potential) + sum(length(own.weights, told_identity(own)) for own in identities)
        for potential, identities in _tellings(outcome)
    )


def _is_textbook(outcome: GeneralOutcome) -> bool:
    identities = (own for _, identities in _tellings(outcome) for own in identities)
    return any(told_identity(own).textbook for own in identities)


class _Bounds:
    """The best bound, and simpler ones above it."""

    def __init__(self, best: GeneralOutcome) -> None:
        self.best, self.pieces, self.horizon = best, best.certificate.pieces, best.certificate.horizon
        self.setting = best.identities[0][0][0].run.setting
        self.bound = self.pieces[0].bound
        self.form = self.horizon and geometric_form(self.bound, self.setting, self.horizon.name)
        self.long_horizons = _LONG_HORIZONS[:1] if self.form else _LONG_HORIZONS

    def _log(self, text: str, count: int) -> float:
        """Of its value, which may be too small for a float."""
        names = {self.horizon.name: count} if self.horizon else {}
        with ball_precision():
            return float(ball(evaluate_known(text, "<bound>", self.setting.limits, names)).log())

    def loss(self, claim: str) -> float:
        """The largest ratio to the best bound, at long horizons."""
        if self.pieces[0].ranges:
            return float(claim.partition(" * (")[0]) if claim != self.bound else 1
        return max(self._ratio(claim, count) for count in self.long_horizons)

    def _ratio(self, claim: str, count: int) -> float:
        return math.exp(min(self._log(claim, count) - min(self._log(own.bound, count) for own in self.pieces), 100))

    def claims(self) -> Iterator[str | None]:
        """From the best on. None asks for the best bound again."""
        if not self.best.certificate.maximize or len({tuple(own.ranges.items()) for own in self.pieces}) > 1:
            yield None
        elif self.pieces[0].ranges or self.horizon is None:
            yield from (self.bound, f"2 * ({self.bound})")
        else:
            try:
                claims = list(self._geometric() if self.form else self._powers(self.horizon.name, self.horizon.least))
            except (PepcError, ArithmeticError, ValueError):
                claims = []
            yield from dict.fromkeys(claims or [self.bound, f"2 * ({self.bound})"])

    def _geometric(self) -> Iterator[str]:
        assert self.form and self.horizon
        rho, constant, floor = (evaluate_known(text, "<bound>", self.setting.limits) for text in self.form)
        if not all(isinstance(number, int | Fraction) for number in (rho, constant, floor)):
            return
        rates = [rho if _is_short(rho) else rounded_up(rho, SHORT_NUMERAL), rounded_up(rho, 3), rounded_up(rho, 2)]
        for loss, rate in zip(LOSSES, rates):
            rate = rate if (rate / rho) ** self.long_horizons[0] * loss <= MOST_LOSS and rate < 1 else rates[0]
            factor, least = (loosened(own, loss) for own in (constant, floor))
            terms = ((factor, f"{operand(shown(rate))}^{self.horizon.name}"), (least, "1"))
            yield linear_text([(shown(number), term) for number, term in terms if number])

    def _powers(self, name: str, least: int) -> Iterator[str]:
        """A constant over a power of N + 1, if the bound falls like one."""
        early, middle, late = (self._log(self.bound, 10**digits) for digits in (6, 9, 12))
        order = (middle - late) / math.log(1000)
        if abs(early - 2 * middle + late) > 1e-3 or order < 0.01:
            return
        whole = math.ceil(order - 1e-6)
        exponents = [whole - rise for rise in _EXPONENTS if rise >= whole - order - 1e-6]
        is_whole = exponents[:1] == [whole]
        yield from [self.bound] if is_whole and text_cost(self.bound) < 20 else []
        for loss in LOSSES:
            for exponent in exponents[:1] if is_whole or abs(exponents[0] - order) < 1e-6 else exponents[:2]:
                divisor = f"({name} + 1)^{operand(str(exponent))}" if exponent != 1 else f"{name} + 1"
                counts = (count for count in (*_SHORT_HORIZONS, *_LONG_HORIZONS) if count >= least)
                constant = max(1 / self._ratio(f"1 / ({divisor})", count) for count in counts)
                yield _over(loosened(Fraction(constant).limit_denominator(10**5), loss), divisor)

    def given_up(self, chosen: GeneralOutcome, loss: float) -> str:
        if chosen is self.best:
            return "No shorter proof was found, so nothing was given up."
        if [own.bound for own in chosen.certificate.pieces] == [own.bound for own in self.pieces]:
            return "The short proof gives the same bound as the best one that was found."
        ratio = f"{loss:.2g} times that" if self.horizon is None or self.pieces[0].ranges else self._ratios(chosen)
        return f"For a short proof, the best verified bound {self.bound} was given up. This one is {ratio}."

    def _ratios(self, chosen: GeneralOutcome) -> str:
        assert self.horizon
        bound, name = chosen.certificate.pieces[0].bound, self.horizon.name
        counts = (max(10, self.horizon.least), *self.long_horizons)
        ratios = [f"{self._ratio(bound, count):.2g}" for count in counts]
        places = [f"10^{round(math.log10(count))}" if count > 1000 else str(count) for count in counts]
        return f"{_listed(ratios)} times that at {name} = {_listed(places)}"


def _over(constant: Fraction, divisor: str) -> str:
    below = divisor if constant.denominator == 1 else linear_text([(str(constant.denominator), divisor)])
    return quotient_text(str(constant.numerator), below)


def _tightened(outcome: GeneralOutcome) -> GeneralOutcome:
    """The same proof may have room for a smaller whole numerator."""
    (piece, *others), setting = outcome.certificate.pieces, outcome.identities[0][0][0].run.setting
    numerator, slash, rest = piece.bound.partition(" / ")
    for smaller in (
        range(int(numerator) - 1, 0, -1)[:_SMALLER_NUMERATORS] if numerator.isdigit() and slash and not others else ()
    ):
        certificate = outcome.certificate._replace(pieces=(piece._replace(bound=f"{smaller} / {rest}"),))
        try:
            checked = vouched(certificate, setting.program, setting.limits)
        except PepcError:
            break
        outcome = outcome._replace(
            certificate=checked.certificate, theorem=checked.theorem, identities=checked.identities
        )
    return outcome


def _listed(words: list[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}"


def _is_short(number: Fraction) -> bool:
    return text_cost(shown(number)) == len(shown(number))
