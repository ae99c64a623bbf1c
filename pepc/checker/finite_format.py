"""The certificate file. docs/certificates.md defines it."""

import functools
import json
import math
import re
from fractions import Fraction
from typing import Any, NamedTuple

from pepc.checker.irrational_weights import Definition, Polynomial, read_definition, read_polynomial, written
from pepc.errors import Source, Span, VerificationError
from pepc.ir.refinement import Blend, Cut
from pepc.limits import Limits

FORMAT, VERSION = "pepc-certificate", 2
_EDITIONS = {1: 1, 2: 2}
"""For each version that can be read, the edition of the language that its spec is in."""
_RATIONAL = re.compile(r"-?[0-9]+(/[0-9]*[1-9][0-9]*)?")
_KINDS = {dict: "an object", list: "a list", str: "a string", int: "an integer", bool: "true or false"}
_COMMON_DENOMINATOR_FACTOR = 10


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

    @property
    def edition(self) -> int:
        return _EDITIONS[self.version]


def _ratio(value: Fraction) -> str:
    return f"{value.numerator}/{value.denominator}"


def _cut_text(cut: Cut) -> str:
    blends = [[first, second, _ratio(t), block + 1] for first, second, t, block in cut.blends]
    place = {"function": cut.oracle, "at": cut.at, "block": cut.block + 1}
    return json.dumps(place | {"plane": cut.plane, "blends": blends})


def dumps(certificate: Certificate) -> str:
    """JSON with one weight a line."""

    def case_text(case: Case) -> str:
        rows = [
            {"name": name}
            | ({"at": at} if at else {})
            | ({} if t is None else {"t": _ratio(t)})
            | {"weight": written(weight) if isinstance(weight, dict) else _ratio(weight)}
            for name, at, t, weight in case.weights
        ]
        head = json.dumps({"picks": case.picks, "infeasible": case.infeasible})[:-1]
        if case.cuts:
            head += ', "cuts": [\n' + ",\n".join(f"      {_cut_text(cut)}" for cut in case.cuts) + "\n    ]"
        if case.numbers:
            head += ', "numbers": [\n' + ",\n".join(f'      "{number}"' for number in case.numbers) + "\n    ]"
        return f'    {head}, "weights": [\n' + ",\n".join(f"      {json.dumps(row)}" for row in rows) + "\n    ]}"

    head = {
        "format": FORMAT,
        "version": certificate.version,
        "name": certificate.name,
        "spec": certificate.spec,
        "params": certificate.params,
        "sense": "maximize" if certificate.maximize else "minimize",
        "bound": _ratio(certificate.bound),
    }
    cases = ",\n".join(map(case_text, certificate.cases))
    return f'{json.dumps(head, indent=2)[:-2]},\n  "cases": [\n{cases}\n  ]\n}}\n'


def edition_of(version: int) -> int:
    return _EDITIONS[version]


def stored_data(source: Source) -> dict[str, Any]:
    """The JSON of a certificate of any kind, with a version that can be read."""
    try:
        data = json.loads(source.text, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        cause = (
            "it ends too early" if error.pos >= len(source.text.rstrip()) or "Unterminated" in error.msg else error.msg
        )
        raise VerificationError(
            f"the certificate is not JSON: {cause}", Span(source, error.pos, error.pos + 1)
        ) from None
    except (ValueError, RecursionError):
        raise VerificationError(
            f"{source.name} is no certificate: a number is too long, or it nests too deeply"
        ) from None
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise VerificationError(f'{source.name} is no certificate: it lacks "format": "{FORMAT}"')
    _version(data)
    return data


def loads(source: Source, limits: Limits) -> Certificate:
    return from_data(stored_data(source), limits)


def from_data(data: dict[str, Any], limits: Limits) -> Certificate:
    version = data["version"]
    kinds = {
        "format": str,
        "version": int,
        "name": str,
        "spec": str,
        "params": dict,
        "sense": str,
        "bound": str,
        "cases": list,
    }
    fields(data, "the certificate", kinds)
    if data["sense"] not in ("maximize", "minimize"):
        raise VerificationError('"sense" must be maximize or minimize')
    params = {name: typed(value, str, f"the parameter {name[:40]}") for name, value in data["params"].items()}
    cases = tuple(_case(case, f"case {number}", version, limits) for number, case in enumerate(data["cases"], 1))
    bound = rational(data["bound"], "the bound", limits)
    return Certificate(data["name"], data["spec"], params, data["sense"] == "maximize", bound, cases, version)


def _version(data: dict[str, Any]) -> int:
    if "version" not in data:
        raise VerificationError('the certificate lacks "version"')
    version = data["version"]
    found = json.dumps(version)[:20] if isinstance(version, str | int | float | None) else _KINDS[type(version)]
    if isinstance(version, str):
        raise VerificationError(f'"version" must be an integer with no quotes around it, not the string {found}')
    if type(version) is not int:
        raise VerificationError(f'"version" must be an integer, not {found}')
    if version not in _EDITIONS:
        advice = "; a newer pepc wrote it" if version > VERSION else ""
        raise VerificationError(f"the certificate has version {found}, and this pepc reads 1 to {VERSION}{advice}")
    return version


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise VerificationError("the certificate repeats a key within one object, so it has two readings")
    return found


def typed(value: Any, kind: type, where: str) -> Any:
    if type(value) is not kind:
        raise VerificationError(f"{where} must be {_KINDS[kind]}")
    return value


def fields(data: Any, where: str, kinds: dict[str, type], optional: tuple[str, ...] = ()) -> None:
    for key in typed(data, dict, where).keys() - kinds.keys():
        raise VerificationError(f'{where} has the unknown key "{key[:40]}"')
    for key, kind in kinds.items():
        if key in data:
            typed(data[key], kind, f'"{key}" of {where}')
        elif key not in optional:
            raise VerificationError(f'{where} lacks "{key}"')


def rational(text: str, where: str, limits: Limits) -> Fraction:
    limits.enforce("digits", len(text) // 2, f"{where} has too many digits")
    try:
        if _RATIONAL.fullmatch(text):
            return Fraction(text)
    except ValueError:
        raise VerificationError(f"{where} has more digits than Python reads") from None
    raise VerificationError(f'{where} must be a fraction such as "3/4", not "{text[:40]}"')


class _Fractions:
    """Reads those of one case. Their sums grow with their common denominator, however short each one is."""

    def __init__(self, case: str, limits: Limits) -> None:
        self.case, self.limits, self.common = case, limits, 1

    def read(self, text: str, where: str, power: int = 1) -> Fraction:
        value = rational(text, where, self.limits)
        self.common = math.lcm(self.common, value.denominator**power)
        digits = self.common.bit_length() * 0.30103 / _COMMON_DENOMINATOR_FACTOR
        self.limits.enforce("digits", digits, f"the common denominator of the weights of {self.case} is too long")
        return value


def _case(data: Any, where: str, version: int, limits: Limits) -> Case:
    kinds = {"picks": list, "infeasible": bool, "weights": list} | (
        {"cuts": list, "numbers": list} if version > 1 else {}
    )
    fields(data, where, kinds, optional=("cuts", "numbers"))
    fractions, numbers, weights = _Fractions(where, limits), list[Definition](), []
    for text in data.get("numbers", ()):
        place = f"c{len(numbers) + 1} of {where}"
        coefficient = functools.partial(rational, where=f"each coefficient of {place}", limits=limits)
        numbers.append(read_definition(typed(text, str, place), len(numbers), place, coefficient))
    for number, row in enumerate(data["weights"], 1):
        place = f"row {number} of {where}"
        fields(row, place, {"name": str, "at": list, "t": str, "weight": str}, optional=("at", "t"))
        at = tuple(typed(index, int, f'each item of "at" in {place}') for index in row.get("at", ()))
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
    digits = sum(blend.t.denominator.bit_length() for blend in blends) * 0.30103 / _COMMON_DENOMINATOR_FACTOR
    limits.enforce("digits", digits, f"the blends of {where} have too many digits together")
    return Cut(data["function"], data["at"], data["block"] - 1, data["plane"], tuple(blends))
