"""The file of a general certificate. docs/general-certificates.md defines it."""

import json
from fractions import Fraction
from typing import Any, NamedTuple

from pepc.checker.certificate_file import (
    GENERAL,
    VERSION,
    Header,
    Tall,
    fields,
    file_text,
    rational,
    read_header,
    row_place,
    typed,
)
from pepc.errors import VerificationError
from pepc.limits import Limits
from pepc.lowering.induction.obligations import ENTRY, EXIT, STEP
from pepc.lowering.induction.scheme import KINDS, Scheme, Slot
from pepc.lowering.induction.symbolic_machine import Range
from pepc.spec.statements import Means

DIRECT = "direct"
_LONGEST_LINE = 100
Ranges = dict[str, Range]


class Weight(NamedTuple):
    name: str
    at: tuple[int, ...]
    t: Fraction | None
    weight: str


class Derivation(NamedTuple):
    """The weights for one obligation in one branch."""

    obligation: str
    at: int
    """The horizon of a direct run, or the remainder of an exit; else 0."""
    picks: tuple[str, ...]
    weights: tuple[Weight, ...]
    multiplier: str = "1"
    """The weight of the invariant: in an exit, and in a step if rho is 1."""


class Induction(NamedTuple):
    """At the boundary k, the potential is at most the constant times rho^k. If rho is 1, the constant may hold k."""

    scheme: Scheme
    potential: str
    constant: str
    rho: str


class Part(NamedTuple):
    ranges: Ranges
    induction: Induction | None
    derivations: tuple[Derivation, ...]
    where: str | None = None
    """It proves the bound only where this is positive, and on the closure of that set."""


class Piece(NamedTuple):
    """One claim. Its parts cover its ranges."""

    ranges: Ranges
    bound: str
    parts: tuple[Part, ...]
    sharp: str | None = None
    """A bound in the spec's own numbers. The parts then prove this one, and `bound` must follow from it."""


class Horizon(NamedTuple):
    name: str
    least: int


class GeneralCertificate(NamedTuple):
    name: str
    spec: str
    params: dict[str, str]
    maximize: bool
    horizon: Horizon | None
    pieces: tuple[Piece, ...]
    version: int = VERSION
    means: Means | None = None


def dumps(certificate: GeneralCertificate) -> str:
    name, spec, params, maximize, horizon, pieces, version, means = certificate
    body: dict[str, Any] = {"horizon": {"name": horizon.name, "from": horizon.least}} if horizon else {}
    body["pieces"] = [
        _present({"ranges": _ranges_data(piece.ranges), "bound": piece.bound, "sharp": piece.sharp})
        | {"parts": list(map(_part_data, piece.parts))}
        for piece in pieces
    ]
    laid_out = {key: _laid_out(value) for key, value in body.items()}
    header = Header(name, spec, params, maximize, version, means)
    return file_text(header, GENERAL, laid_out, tall_params=_is_tall(params))


def _is_tall(data: Any) -> bool:
    """What is short stands on one line, and so does each weighted row."""
    return isinstance(data, dict | list) and "weight" not in data and len(json.dumps(data)) > _LONGEST_LINE


def _laid_out(data: Any) -> Any:
    if not _is_tall(data):
        return data
    if isinstance(data, list):
        return Tall(list(map(_laid_out, data)))
    return Tall({key: _laid_out(value) for key, value in data.items()})


def _present(entries: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in entries.items() if value is not None}


def _range_data(span: Range | None) -> dict[str, str] | None:
    if span is None:
        return None
    return _present({"from" if span.has_low else "above": span.low, "to" if span.has_high else "below": span.high})


def _ranges_data(ranges: Ranges) -> dict[str, Any]:
    return {name: _range_data(span) for name, span in ranges.items()}


def _part_data(part: Part) -> dict[str, Any]:
    derivations = [
        {"obligation": own.obligation, "at": own.at, "picks": list(own.picks)}
        | ({"multiplier": own.multiplier} if own.multiplier != "1" else {})
        | {"weights": list(map(_weight_data, own.weights))}
        for own in part.derivations
    ]
    induction = _induction_data(part.induction) if part.induction else None
    region = {"ranges": _ranges_data(part.ranges), "where": part.where}
    return _present(region | {"induction": induction, "derivations": derivations})


def _weight_data(weight: Weight) -> dict[str, Any]:
    t = None if weight.t is None else str(weight.t)
    return _present({"name": weight.name, "at": list(weight.at) or None, "t": t, "weight": weight.weight})


def _slot_data(slot: Slot) -> dict[str, Any]:
    return _present(slot._asdict() | {"range": _range_data(slot.range), "growth": _range_data(slot.growth)})


def _induction_data(induction: Induction) -> dict[str, Any]:
    scheme = induction.scheme
    slots = {"tables": list(map(_slot_data, scheme.tables)) or None, "state": list(map(_slot_data, scheme.state))}
    lists = _present(slots) | {"terms": list(scheme.terms), "zeros": list(scheme.zeros)}
    boundaries = {"index": scheme.counter, "first": scheme.first, "stride": scheme.stride, "last": scheme.last}
    return boundaries | lists | {key: getattr(induction, key) for key in ("potential", "constant", "rho")}


def from_data(data: dict[str, Any], limits: Limits) -> GeneralCertificate:
    """`data` is the file's JSON, whose format and version are known to be right."""
    header = read_header(data, GENERAL, {"horizon": dict, "pieces": list}, optional=("horizon",))
    horizon = None
    if "horizon" in data:
        fields(data["horizon"], "the horizon", {"name": str, "from": int})
        horizon = Horizon(data["horizon"]["name"], data["horizon"]["from"])
    pieces = []
    for number, piece in enumerate(data["pieces"], 1):
        where = f"piece {number}"
        fields(piece, where, {"ranges": dict, "bound": str, "sharp": str, "parts": list}, optional=("sharp",))
        parts = tuple(_part(part, horizon, f"part {i} of {where}", limits) for i, part in enumerate(piece["parts"], 1))
        pieces.append(Piece(_ranges(piece["ranges"], where), piece["bound"], parts, piece.get("sharp")))
    return GeneralCertificate(
        header.name, header.spec, header.params, header.maximize, horizon, tuple(pieces), header.version, header.means
    )


def _range(data: Any, where: str) -> Range:
    keys = ("from", "above", "to", "below")
    fields(data, where, dict.fromkeys(keys, str), optional=keys)
    if data.keys() >= {"from", "above"} or data.keys() >= {"to", "below"}:
        raise VerificationError(f"{where} gives one end twice")
    low, high = data.get("from", data.get("above")), data.get("to", data.get("below"))
    return Range(low, high, "from" in data, "to" in data)


def _ranges(data: dict[str, Any], where: str) -> Ranges:
    return {name: _range(span, f"the range of {name[:40]} in {where}") for name, span in data.items()}


def _texts(items: list[Any], where: str) -> tuple[str, ...]:
    return tuple(typed(item, str, f"each of the {where}") for item in items)


def _part(data: Any, horizon: Horizon | None, where: str, limits: Limits) -> Part:
    kinds: dict[str, type] = {"ranges": dict, "where": str, "derivations": list}
    fields(data, where, kinds | ({"induction": dict} if horizon else {}), optional=("where",))
    derivations = tuple(
        _derivation(own, f"derivation {number} of {where}", limits) for number, own in enumerate(data["derivations"], 1)
    )
    induction = _induction(data["induction"], horizon, f"the induction of {where}") if horizon else None
    return Part(_ranges(data["ranges"], where), induction, derivations, data.get("where"))


def _induction(data: Any, horizon: Horizon, where: str) -> Induction:
    boundaries = {"index": str, "first": int, "stride": int, "last": int}
    claim = {"potential": str, "constant": str, "rho": str}
    lists = dict.fromkeys(("tables", "state", "terms", "zeros"), list)
    fields(data, where, boundaries | claim | lists, optional=("tables",))
    state, tables = (
        tuple(_slot(slot, f"{word} {number} of {where}") for number, slot in enumerate(data.get(key, ()), 1))
        for key, word in (("state", "slot"), ("tables", "table"))
    )
    terms, zeros = (_texts(data[key], f"{key} of {where}") for key in ("terms", "zeros"))
    counter, first, stride, last = (data[key] for key in boundaries)
    scheme = Scheme(horizon.name, counter, first, stride, last, state, terms, zeros, horizon.least, tables)
    return Induction(scheme, *(data[key] for key in claim))


def _slot(data: Any, where: str) -> Slot:
    optional = {"fold": int, "value": str, "range": dict, "growth": dict}
    fields(data, where, {"name": str, "kind": str} | optional, optional=tuple(optional))
    if data["kind"] not in KINDS:
        raise VerificationError(f"the kind of {where} must be one of {', '.join(KINDS)}")
    spans = (_range(data[key], f'"{key}" of {where}') if key in data else None for key in ("range", "growth"))
    return Slot(data["name"], data["kind"], data.get("fold"), data.get("value"), *spans)


def _derivation(data: Any, where: str, limits: Limits) -> Derivation:
    kinds = {"obligation": str, "at": int, "picks": list, "multiplier": str, "weights": list}
    fields(data, where, kinds, optional=("multiplier",))
    if data["obligation"] not in (DIRECT, ENTRY, STEP, EXIT):
        raise VerificationError(f"the obligation of {where} must be {DIRECT}, {ENTRY}, {STEP} or {EXIT}")
    weights = []
    for number, row in enumerate(data["weights"], 1):
        place = f"row {number} of {where}"
        at = row_place(row, place)
        t = rational(row["t"], f"t of {place}", limits) if "t" in row else None
        weights.append(Weight(row["name"], at, t, row["weight"]))
    picks = _texts(data["picks"], f"picks of {where}")
    return Derivation(data["obligation"], data["at"], picks, tuple(weights), data.get("multiplier", "1"))
