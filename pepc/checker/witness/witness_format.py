"""The file of a witness certificate. docs/certificates.md defines it."""

import itertools
import json
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from pepc.checker.finite_format import FORMAT, VERSION, fields, rational, typed
from pepc.errors import VerificationError
from pepc.limits import Limits

KIND = "witness"
_FIRST_VERSION = 2
_COMMON_DENOMINATOR_FACTOR = 10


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

    def listed(items: list[str], depth: int) -> str:
        return "[" + ",".join(f"\n{'  ' * depth}{item}" for item in items) + "]"

    def member_text(member: Membership) -> str:
        bonuses = [json.dumps(b._asdict() | {"coefficients": list(map(str, b.coefficients))}) for b in member.bonuses]
        head = json.dumps({"function": member.function, "convex": member.convex})[:-1]
        return f'{head}, "bonuses": {listed(bonuses, 3)}}}'

    head = {"format": FORMAT, "version": certificate.version, "kind": KIND}
    head |= {"name": certificate.name, "spec": certificate.spec, "params": certificate.params}
    head |= {"sense": "maximize" if certificate.maximize else "minimize", "bound": str(certificate.bound)}
    parts = {key: json.dumps(value) for key, value in (head | {"picks": certificate.picks}).items()}
    blocks = [
        listed([json.dumps({"name": name, "products": list(map(str, row))}) for name, row in zip(*gram)], 3)
        for gram in certificate.blocks
    ]
    parts["blocks"] = listed(blocks, 2)
    parts["scalars"] = listed([json.dumps({"name": name, "value": str(v)}) for name, v in certificate.scalars], 2)
    parts["members"] = listed(list(map(member_text, certificate.members)), 2)
    return "{\n" + ",\n".join(f'  "{key}": {part}' for key, part in parts.items()) + "\n}\n"


def from_data(data: dict[str, Any], limits: Limits) -> WitnessCertificate:
    kinds = dict.fromkeys(("format", "kind", "name", "spec", "sense", "bound"), str) | {"version": int, "params": dict}
    fields(data, "the certificate", kinds | dict.fromkeys(("picks", "blocks", "scalars", "members"), list))
    if data["version"] < _FIRST_VERSION:
        raise VerificationError(f"no certificate of version {data['version']} has a kind")
    if data["sense"] not in ("maximize", "minimize"):
        raise VerificationError('"sense" must be maximize or minimize')
    reader = _Reader(limits)
    return WitnessCertificate(
        name=data["name"],
        spec=data["spec"],
        params={name: typed(value, str, f"the parameter {name[:40]}") for name, value in data["params"].items()},
        maximize=data["sense"] == "maximize",
        bound=rational(data["bound"], "the bound", limits),
        picks=tuple(typed(pick, str, "each pick") for pick in data["picks"]),
        blocks=tuple(reader.gram(block, f"block {number}") for number, block in enumerate(data["blocks"], 1)),
        scalars=tuple(reader.scalar(scalar, f"scalar {number}") for number, scalar in enumerate(data["scalars"], 1)),
        members=tuple(reader.member(member, f"member {number}") for number, member in enumerate(data["members"], 1)),
        version=data["version"],
    )


class _Reader:
    def __init__(self, limits: Limits) -> None:
        self.limits, self.common = limits, 1

    def number(self, data: Any, where: str) -> Fraction:
        value = rational(typed(data, str, where), where, self.limits)
        # Sums of fractions grow with their common denominator, however short each one is.
        self.common = math.lcm(self.common, value.denominator)
        digits = self.common.bit_length() * 0.30103 / _COMMON_DENOMINATOR_FACTOR
        self.limits.enforce("digits", digits, "the common denominator of the instance is too long")
        return value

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
