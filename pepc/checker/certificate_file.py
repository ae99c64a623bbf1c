"""What the files of all kinds of certificate share: the header, the reading of JSON, and its layout."""

import json
import math
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from pepc.errors import Source, Span, VerificationError
from pepc.limits import Limits
from pepc.spec.statements import Means

GENERAL, WITNESS, CHAIN = "general", "witness", "chain"
"""The kinds. A finite certificate names none."""
_FIRST_VERSION_WITH_KINDS = 2
FORMAT, VERSION = "pepc-certificate", 2
VERSION_WITH_LATER_RULES, VERSION_WITH_MEANS, VERSION_WITH_CHAINS = 3, 4, 4
"""Each is written only where a rule is used that the versions before it lack."""
NEWEST_VERSION = VERSION_WITH_MEANS
_EDITIONS = {1: 1, 2: 2, 3: 2, 4: 2}
"""For each version that can be read, the edition of the language that its spec is in."""
_RATIONAL = re.compile(r"-?[0-9]+(/[0-9]*[1-9][0-9]*)?")
_TYPE_NAMES = {dict: "an object", list: "a list", str: "a string", int: "an integer", bool: "true or false"}
_COMMON_DENOMINATOR_FACTOR = 10


class Header(NamedTuple):
    name: str
    spec: str
    params: dict[str, str]
    maximize: bool
    version: int = VERSION
    means: Means | None = None


@dataclass(frozen=True)
class Tall:
    """A list or an object that is written with one entry a line."""

    content: list[Any] | dict[str, Any]
    closes_below: bool = True
    """Whether the closing bracket has a line of its own."""


def file_text(header: Header, kind: str | None, body: dict[str, Any], tall_params: bool = False) -> str:
    entries: dict[str, Any] = {"format": FORMAT, "version": header.version}
    if kind:
        entries["kind"] = kind
    entries |= {
        "name": header.name,
        "spec": header.spec,
        "params": Tall(header.params) if tall_params else header.params,
        "sense": "maximize" if header.maximize else "minimize",
    }
    if header.means is not None:
        entries["means"] = {key: value for key, value in header.means._asdict().items() if value}
    return _json_text(Tall(entries | body), "") + "\n"


def version_for(means: Means | None) -> int:
    return VERSION if means is None else VERSION_WITH_MEANS


def _json_text(data: Any, margin: str) -> str:
    """A `Tall` may stand in another, or in an object; all else takes one line."""
    if isinstance(data, Tall):
        inner = margin + "  "
        opening, closing = "{}" if isinstance(data.content, dict) else "[]"
        lines = ",\n".join(inner + entry for entry in _entries(data.content, inner))
        end = f"\n{margin}{closing}" if data.closes_below else closing
        return f"{opening}\n{lines}{end}"
    if isinstance(data, dict) and Tall in map(type, data.values()):
        return "{" + ", ".join(_entries(data, margin)) + "}"
    return json.dumps(data)


def _entries(content: list[Any] | dict[str, Any], margin: str) -> list[str]:
    if isinstance(content, dict):
        return [f"{json.dumps(key)}: {_json_text(value, margin)}" for key, value in content.items()]
    return [_json_text(item, margin) for item in content]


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


def read_header(
    data: dict[str, Any], kind: str | None, body: dict[str, type], optional: tuple[str, ...] = ()
) -> Header:
    """From `stored_data`. It also checks that the other keys are those of `body`, with values of these types."""
    keys = {"format": str, "version": int, "name": str, "spec": str, "params": dict, "sense": str}
    keys |= ({"kind": str} if kind else {}) | ({"means": dict} if kind != WITNESS else {})
    fields(data, "the certificate", keys | body, (*optional, "means"))
    if kind and data["version"] < _FIRST_VERSION_WITH_KINDS:
        raise VerificationError(f"no certificate of version {data['version']} has a kind")
    if data["sense"] not in ("maximize", "minimize"):
        raise VerificationError('"sense" must be maximize or minimize')
    params = {name: typed(value, str, f"the parameter {name[:40]}") for name, value in data["params"].items()}
    return Header(data["name"], data["spec"], params, data["sense"] == "maximize", data["version"], _means(data))


def _means(data: dict[str, Any]) -> Means | None:
    if "means" not in data:
        return None
    if data["version"] < VERSION_WITH_MEANS:
        raise VerificationError(f'no certificate of version {data["version"]} has "means"')
    fields(data["means"], '"means"', dict.fromkeys(Means._fields, str), optional=Means._fields)
    return Means(**data["means"])


def _version(data: dict[str, Any]) -> int:
    if "version" not in data:
        raise VerificationError('the certificate lacks "version"')
    version = data["version"]
    found = json.dumps(version)[:20] if isinstance(version, str | int | float | None) else _TYPE_NAMES[type(version)]
    if isinstance(version, str):
        raise VerificationError(f'"version" must be an integer with no quotes around it, not the string {found}')
    if type(version) is not int:
        raise VerificationError(f'"version" must be an integer, not {found}')
    if version not in _EDITIONS:
        advice = "; a newer pepc wrote it" if version > NEWEST_VERSION else ""
        raise VerificationError(
            f"the certificate has version {found}, and this pepc reads 1 to {NEWEST_VERSION}{advice}"
        )
    return version


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise VerificationError("the certificate repeats a key within one object, so it has two readings")
    return found


def typed(value: Any, kind: type, where: str) -> Any:
    if type(value) is not kind:
        raise VerificationError(f"{where} must be {_TYPE_NAMES[kind]}")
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


def require_short_denominator(bits: int, cause: str, limits: Limits) -> None:
    """The common denominator of many fractions may be longer than one number, by a factor."""
    limits.enforce("digits", bits * 0.30103 / _COMMON_DENOMINATOR_FACTOR, cause)


class Fractions:
    """Reads those that will be added. Their sums grow with their common denominator, however short each one is."""

    def __init__(self, owner: str, limits: Limits) -> None:
        self.cause, self.limits, self.common = f"the common denominator of {owner} is too long", limits, 1

    def read(self, text: str, where: str, power: int = 1) -> Fraction:
        value = rational(text, where, self.limits)
        self.common = math.lcm(self.common, value.denominator**power)
        require_short_denominator(self.common.bit_length(), self.cause, self.limits)
        return value


def row_place(row: Any, where: str) -> tuple[int, ...]:
    """Checks the keys of a weighted row, and gives its evaluations."""
    fields(row, where, {"name": str, "at": list, "t": str, "weight": str}, optional=("at", "t"))
    return tuple(typed(index, int, f'each item of "at" in {where}') for index in row.get("at", ()))
