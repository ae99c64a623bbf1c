"""The file of a witness certificate. docs/certificates.md defines it."""

import itertools
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from pepc.checker.certificate_file import (
    VERSION,
    WITNESS,
    Fractions,
    Header,
    Tall,
    fields,
    file_text,
    rational,
    read_header,
    typed,
)
from pepc.errors import VerificationError
from pepc.limits import Limits


class Bonus(NamedTuple):
    """A polynomial in one share for each evaluation, by its Bernstein coefficients in the order of `mixed_terms`."""

    points: tuple[int, ...]
    """The evaluations at which it keeps the function down to its value."""
    degree: int
    coefficients: tuple[Fraction, ...]


def mixed_terms(count: int, degree: int) -> Iterator[tuple[int, ...]]:
    """Each monomial as the sorted list of its factors. A power of one share has the coefficient 0, and is left out."""
    return (term for term in itertools.combinations_with_replacement(range(count), degree) if term[0] != term[-1])


class Membership(NamedTuple):
    """Why one function is in its class. With no bonus, it is smooth in the weighted norm."""

    function: int
    convex: bool
    bonuses: tuple[Bonus, ...]


class Gram(NamedTuple):
    vectors: tuple[str, ...]
    rows: tuple[tuple[Fraction, ...], ...]
    """The lower triangle of their inner products."""


class WitnessCertificate(NamedTuple):
    name: str
    spec: str
    params: dict[str, str]
    maximize: bool
    bound: Fraction
    picks: tuple[str, ...]
    blocks: tuple[Gram, ...]
    scalars: tuple[tuple[str, Fraction], ...]
    members: tuple[Membership, ...]
    version: int = VERSION


def dumps(certificate: WitnessCertificate) -> str:
    """JSON with one vector, scalar or bonus a line."""
    body = {
        "bound": str(certificate.bound),
        "picks": certificate.picks,
        "blocks": _listed(map(_gram_data, certificate.blocks)),
        "scalars": _listed({"name": name, "value": str(value)} for name, value in certificate.scalars),
        "members": _listed(map(_member_data, certificate.members)),
    }
    header = Header(certificate.name, certificate.spec, certificate.params, certificate.maximize, certificate.version)
    return file_text(header, WITNESS, body)


def _listed(items: Iterable[Any]) -> Tall | list[Any]:
    content = list(items)
    return Tall(content, closes_below=False) if content else []


def _gram_data(gram: Gram) -> Tall | list[Any]:
    return _listed({"name": name, "products": list(map(str, row))} for name, row in zip(gram.vectors, gram.rows))


def _member_data(member: Membership) -> dict[str, Any]:
    bonuses = (bonus._asdict() | {"coefficients": list(map(str, bonus.coefficients))} for bonus in member.bonuses)
    return {"function": member.function, "convex": member.convex, "bonuses": _listed(bonuses)}


def from_data(data: dict[str, Any], limits: Limits) -> WitnessCertificate:
    header = read_header(data, WITNESS, {"bound": str, "picks": list, "blocks": list, "scalars": list, "members": list})
    reader = _Reader(limits)
    return WitnessCertificate(
        **{key: value for key, value in header._asdict().items() if key != "means"},
        bound=rational(data["bound"], "the bound", limits),
        picks=tuple(typed(pick, str, "each pick") for pick in data["picks"]),
        blocks=tuple(reader.gram(block, f"block {number}") for number, block in enumerate(data["blocks"], 1)),
        scalars=tuple(reader.scalar(scalar, f"scalar {number}") for number, scalar in enumerate(data["scalars"], 1)),
        members=tuple(reader.member(member, f"member {number}") for number, member in enumerate(data["members"], 1)),
    )


class _Reader:
    def __init__(self, limits: Limits) -> None:
        self.fractions = Fractions("the instance", limits)

    def number(self, data: Any, where: str) -> Fraction:
        return self.fractions.read(typed(data, str, where), where)

    def gram(self, data: Any, where: str) -> Gram:
        rows = []
        for number, vector in enumerate(typed(data, list, where), 1):
            place = f"vector {number} of {where}"
            fields(vector, place, {"name": str, "products": list})
            if len(vector["products"]) != number:
                raise VerificationError(f"{place} needs its product with each earlier vector, and with itself")
            rows.append(tuple(self.number(entry, f"each product of {place}") for entry in vector["products"]))
        return Gram(tuple(vector["name"] for vector in data), tuple(rows))

    def scalar(self, data: Any, where: str) -> tuple[str, Fraction]:
        fields(data, where, {"name": str, "value": str})
        return data["name"], self.number(data["value"], f"the value of {where}")

    def member(self, data: Any, where: str) -> Membership:
        fields(data, where, {"function": int, "convex": bool, "bonuses": list})
        bonuses = (self.bonus(bonus, f"bonus {number} of {where}") for number, bonus in enumerate(data["bonuses"], 1))
        return Membership(data["function"], data["convex"], tuple(bonuses))

    def bonus(self, data: Any, where: str) -> Bonus:
        fields(data, where, {"points": list, "degree": int, "coefficients": list})
        points = tuple(typed(point, int, f"each point of {where}") for point in data["points"])
        coefficients = tuple(self.number(c, f"each coefficient of {where}") for c in data["coefficients"])
        return Bonus(points, data["degree"], coefficients)
