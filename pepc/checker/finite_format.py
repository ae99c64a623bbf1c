"""The file of a finite certificate. docs/certificates.md defines it."""

import functools
from fractions import Fraction
from typing import Any, NamedTuple

from pepc.checker.certificate_file import (
    VERSION,
    Fractions,
    Header,
    Tall,
    edition_of,
    fields,
    file_text,
    rational,
    read_header,
    require_short_denominator,
    row_place,
    typed,
)
from pepc.checker.irrational_weights import Definition, Polynomial, read_definition, read_polynomial, written
from pepc.errors import VerificationError
from pepc.ir.refinement import Blend, Cut
from pepc.limits import Limits
from pepc.spec.statements import Means


class Weight(NamedTuple):
    name: str
    at: tuple[int, ...]
    """The evaluations that fill the slots of a family, counted from 0; empty for a single row."""
    t: Fraction | None
    weight: Fraction | Polynomial
    """A polynomial is in the numbers of its case."""


class Case(NamedTuple):
    picks: tuple[str, ...]
    infeasible: bool
    weights: tuple[Weight, ...]
    cuts: tuple[Cut, ...] = ()
    """They define further rows of the block classes."""
    numbers: tuple[Definition, ...] = ()


class Certificate(NamedTuple):
    name: str
    spec: str
    params: dict[str, str]
    maximize: bool
    bound: Fraction
    cases: tuple[Case, ...]
    version: int = VERSION
    means: Means | None = None

    @property
    def edition(self) -> int:
        return edition_of(self.version)


def _ratio(value: Fraction) -> str:
    return f"{value.numerator}/{value.denominator}"


def _cut_data(cut: Cut) -> dict[str, Any]:
    blends = [[first, second, _ratio(t), block + 1] for first, second, t, block in cut.blends]
    return {"function": cut.oracle, "at": cut.at, "block": cut.block + 1, "plane": cut.plane, "blends": blends}


def _weight_data(row: Weight) -> dict[str, Any]:
    data: dict[str, Any] = {"name": row.name}
    if row.at:
        data["at"] = row.at
    if row.t is not None:
        data["t"] = _ratio(row.t)
    return data | {"weight": written(row.weight) if isinstance(row.weight, dict) else _ratio(row.weight)}


def _case_data(case: Case) -> dict[str, Any]:
    data: dict[str, Any] = {"picks": case.picks, "infeasible": case.infeasible}
    if case.cuts:
        data["cuts"] = Tall(list(map(_cut_data, case.cuts)))
    if case.numbers:
        data["numbers"] = Tall(list(map(str, case.numbers)))
    return data | {"weights": Tall(list(map(_weight_data, case.weights)))}


def dumps(certificate: Certificate) -> str:
    """JSON with one weight a line."""
    name, spec, params, maximize, bound, cases, version, means = certificate
    body = {"bound": _ratio(bound), "cases": Tall(list(map(_case_data, cases)))}
    return file_text(Header(name, spec, params, maximize, version, means), None, body, tall_params=bool(params))


def from_data(data: dict[str, Any], limits: Limits) -> Certificate:
    name, spec, params, maximize, version, means = read_header(data, None, {"bound": str, "cases": list})
    cases = tuple(_case(case, f"case {number}", version, limits) for number, case in enumerate(data["cases"], 1))
    return Certificate(
        name, spec, params, maximize, rational(data["bound"], "the bound", limits), cases, version, means
    )


def _case(data: Any, where: str, version: int, limits: Limits) -> Case:
    kinds = {"picks": list, "infeasible": bool, "weights": list}
    if version > 1:
        kinds |= {"cuts": list, "numbers": list}
    fields(data, where, kinds, optional=("cuts", "numbers"))
    fractions, numbers, weights = Fractions(f"the weights of {where}", limits), list[Definition](), []
    for text in data.get("numbers", ()):
        place = f"c{len(numbers) + 1} of {where}"
        coefficient = functools.partial(rational, where=f"each coefficient of {place}", limits=limits)
        numbers.append(read_definition(typed(text, str, place), len(numbers), place, coefficient))
    for number, row in enumerate(data["weights"], 1):
        place = f"row {number} of {where}"
        at = row_place(row, place)
        t = fractions.read(row["t"], f"t of {place}", 2) if "t" in row else None
        text, place = row["weight"], f"the weight of {place}"
        coefficient = functools.partial(fractions.read, where=place)
        weight = read_polynomial(text, len(numbers), place, coefficient) if "*" in text else coefficient(text)
        weights.append(Weight(row["name"], at, t, weight))
    picks = tuple(typed(pick, str, f"each pick of {where}") for pick in data["picks"])
    cuts = tuple(_cut(cut, f"cut {number} of {where}", limits) for number, cut in enumerate(data.get("cuts", ()), 1))
    return Case(picks, data["infeasible"], tuple(weights), cuts, tuple(numbers))


def _cut(data: Any, where: str, limits: Limits) -> Cut:
    fields(data, where, {"function": int, "at": int, "block": int, "plane": int, "blends": list})
    blends = []
    for blend in data["blends"]:
        if type(blend) is not list or list(map(type, blend)) != [int, int, str, int]:
            raise VerificationError(f'each blend of {where} must be two planes, t and a block, as in [0, 1, "1/2", 2]')
        blends.append(Blend(blend[0], blend[1], rational(blend[2], f"a t of {where}", limits), blend[3] - 1))
    bits = sum(blend.t.denominator.bit_length() for blend in blends)
    require_short_denominator(bits, f"the blends of {where} have too many digits together", limits)
    return Cut(data["function"], data["at"], data["block"] - 1, data["plane"], tuple(blends))
