"""Irrational weights: polynomials in numbers c1, c2, ..., each of which a case defines from earlier ones."""

import re
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from pepc.errors import LimitError, PepcError, VerificationError
from pepc.ir.model import Model
from pepc.ir.numbers import Atoms, Irrational, Monomial, Number, Rational, Undecidable, accumulate, tidy
from pepc.limits import Limits
from pepc.lowering.budget import Budget
from pepc.lowering.known_numbers import Known

Polynomial = dict[Monomial, Rational]
"""Its variables are places in the list of numbers, from 0."""
_FUNCTIONS = ("sqrt", "exp", "log", "sin", "cos")
_CALL = re.compile(rf"({'|'.join(_FUNCTIONS)})\((.*)\)")
_FACTOR = re.compile(r"c([1-9][0-9]{0,8})(?:\^(-?[1-9][0-9]{0,8}))?")


class Definition(NamedTuple):
    function: str | None
    """With None, the number is the argument itself."""
    argument: Polynomial

    def __str__(self) -> str:
        if self.function == "pi":
            return "pi"
        return f"{self.function}({written(self.argument)})" if self.function else written(self.argument)


def written(polynomial: Polynomial) -> str:
    def term(monomial: Monomial) -> str:
        factors = (f"c{place + 1}" if power == 1 else f"c{place + 1}^{power}" for place, power in monomial)
        return "*".join([str(polynomial[monomial]), *factors])

    return " + ".join(map(term, sorted(polynomial)))


def read_polynomial(text: str, defined: int, where: str, rational: Callable[[str], Fraction]) -> Polynomial:
    """`defined` is how many numbers it may use, and `rational` reads a coefficient."""
    polynomial: Polynomial = {}
    for term in text.split(" + "):
        coefficient, *factors = term.split("*")
        powers: dict[int, int] = {}
        for factor in factors:
            if not (match := _FACTOR.fullmatch(factor)):
                raise VerificationError(f'{where} must have factors such as "c1" or "c2^-1", not "{factor[:40]}"')
            if int(match[1]) > defined:
                raise VerificationError(f"{where} uses c{match[1]}, which is not defined before it")
            accumulate(powers, int(match[1]) - 1, int(match[2] or 1))
        accumulate(polynomial, tuple(sorted(powers.items())), tidy(rational(coefficient)))
    return polynomial


def read_definition(text: str, defined: int, where: str, rational: Callable[[str], Fraction]) -> Definition:
    if text == "pi":
        return Definition("pi", {})
    function, argument = match.groups() if (match := _CALL.fullmatch(text)) else (None, text)
    return Definition(function, read_polynomial(argument, defined, where, rational))


class Values:
    """The numbers of a case, among the atoms of its model. Call it under `ball_precision`."""

    def __init__(self, model: Model, definitions: Sequence[Definition], budget: Budget) -> None:
        self.known = Known(budget)
        if definitions:
            own = (number.atoms for number in model.numbers() if isinstance(number, Irrational))
            self.known.atoms = next(own, self.known.atoms)
        self.values: list[Number] = []
        for function, argument in definitions:
            where = f"c{len(self.values) + 1}"
            self.values.append(self.known.atoms.named(self.of(argument, where, function)))

    def of(self, polynomial: Polynomial, where: str, function: str | None = None) -> Number:
        known = self.known
        try:
            total: Number = 0
            for monomial, coefficient in polynomial.items():
                known.budget.spend(10 * len(monomial) + len(polynomial) // 16)
                product: Number = 1
                for place, power in monomial:
                    product = known.sized(product * known.power(self.values[place], power))
                total = known.shortened(total + product * coefficient, True)
            return known.pi() if function == "pi" else getattr(known, function)(total) if function else total
        except LimitError:
            raise
        except (PepcError, Undecidable) as error:
            raise VerificationError(f"{where} has no value: {getattr(error, 'cause', error)}") from None


def defined(weights: Sequence[Irrational], limits: Limits) -> tuple[tuple[Definition, ...], list[Polynomial]]:
    """The numbers that the weights need, and each weight in them."""
    atoms = weights[0].atoms
    needed: dict[int, Definition] = {}
    pending = [atom for weight in weights for monomial in weight.terms for atom, _ in monomial]
    while pending:
        if (atom := pending.pop()) not in needed:
            needed[atom] = _definition(atoms, atom)
            pending += [earlier for monomial in needed[atom].argument for earlier, _ in monomial]
    places = {atom: place for place, atom in enumerate(sorted(needed))}

    def renamed(polynomial: Mapping[Monomial, Rational]) -> Polynomial:
        for c in polynomial.values():
            digits = (c.numerator.bit_length() + c.denominator.bit_length()) * 0.30103 / 2
            limits.enforce("digits", digits + 1, "a weight holds a number with too many digits")
        if any(abs(power) >= 10**9 for monomial in polynomial for _, power in monomial):
            raise VerificationError("a weight holds a power whose exponent is too long to write down")
        return {tuple((places[atom], power) for atom, power in monomial): c for monomial, c in polynomial.items()}

    definitions = tuple(needed[atom]._replace(argument=renamed(needed[atom].argument)) for atom in places)
    return definitions, [renamed(weight.terms) for weight in weights]


def _definition(atoms: Atoms, atom: int) -> Definition:
    """A long power has an atom, and its base the number -1 - atom."""
    if atom < 0:
        return Definition(None, {(): atoms.constructions[-1 - atom][1]})
    is_root, polynomial = atoms.definition(atom)
    if polynomial is not None:
        return Definition("sqrt" if is_root else None, polynomial)
    match atoms.constructions[atom]:
        case "pi":
            return Definition("pi", {})
        case "power", _, exponent:
            return Definition(None, {((-1 - atom, exponent),): 1})
    function, argument = atoms.constructions[atom]
    return Definition(function, argument.terms if isinstance(argument, Irrational) else {(): argument})
