"""The file of a chain certificate. docs/certificates.md defines it."""

from fractions import Fraction
from typing import Any, NamedTuple

from pepc.checker.certificate_file import (
    CHAIN,
    VERSION_WITH_CHAINS,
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
from pepc.lowering.chain.shifting import Shift


class Weight(NamedTuple):
    name: str
    at: tuple[int, ...]
    t: Fraction | None
    weight: Fraction


class Quadratic(NamedTuple):
    """The part of a potential in one block."""

    unknowns: tuple[int, ...]
    coefficients: tuple[Fraction, ...]
    """Of the inner product of each unknown with itself and with each later one."""


class Product(NamedTuple):
    """A multiple of the inner product of a shift's pivot with an equation, which is zero."""

    shift: int
    equation: int
    weight: Fraction


class Stage(NamedTuple):
    equations: tuple[int, ...]
    weights: tuple[Weight, ...]
    potential: tuple[Quadratic, ...]
    """After the stage, for each block."""
    products: tuple[Product, ...] = ()


class ChainCertificate(NamedTuple):
    name: str
    spec: str
    params: dict[str, str]
    maximize: bool
    bound: Fraction
    shifts: tuple[Shift, ...]
    stages: tuple[Stage, ...]


def dumps(certificate: ChainCertificate) -> str:
    """JSON with one stage a line."""
    name, spec, params, maximize, bound, shifts, stages = certificate
    body = {
        "bound": str(bound),
        "shifts": [
            {"pivot": pivot, "block": block + 1, "multiples": [[u, str(c)] for u, c in multiples.items()]}
            for (pivot, block), multiples in shifts
        ],
        "stages": Tall(list(map(_stage_data, stages))),
    }
    return file_text(Header(name, spec, params, maximize, VERSION_WITH_CHAINS), CHAIN, body)


def _stage_data(stage: Stage) -> dict[str, Any]:
    return {
        "equations": stage.equations,
        "weights": [[name, at, str(weight), *([] if t is None else [str(t)])] for name, at, t, weight in stage.weights],
        "potential": [[unknowns, list(map(str, coefficients))] for unknowns, coefficients in stage.potential],
    } | ({"products": [[*at, str(weight)] for *at, weight in stage.products]} if stage.products else {})


def from_data(data: dict[str, Any], limits: Limits) -> ChainCertificate:
    header = read_header(data, CHAIN, {"bound": str, "shifts": list, "stages": list})
    if header.version < VERSION_WITH_CHAINS or header.means is not None:
        raise VerificationError(f'a chain needs version {VERSION_WITH_CHAINS}, and has no "means"')
    shifts = tuple(_shift(shift, f"shift {number}", limits) for number, shift in enumerate(data["shifts"], 1))
    stages = tuple(_stage(stage, f"stage {number}", limits) for number, stage in enumerate(data["stages"], 1))
    return ChainCertificate(*header[:4], rational(data["bound"], "the bound", limits), shifts, stages)


def _shift(data: Any, where: str, limits: Limits) -> Shift:
    fields(data, where, {"pivot": int, "block": int, "multiples": list})
    pairs = (_shaped(pair, f"each multiple of {where}", '[3, "1/2"]', [int, str]) for pair in data["multiples"])
    return Shift(
        (data["pivot"], data["block"] - 1), {u: rational(c, f"a multiple of {where}", limits) for u, c in pairs}
    )


def _stage(data: Any, where: str, limits: Limits) -> Stage:
    fields(data, where, {"equations": list, "weights": list, "potential": list, "products": list}, ("products",))
    fractions, weights, potential = Fractions(f"the numbers of {where}", limits), [], []
    for row in data["weights"]:
        shapes = [str, list, str], [str, list, str, str]
        name, at, weight, *t = _shaped(row, f"each row of {where}", '["f.smooth", [0, 1], "1/2"]', *shapes)
        mixed = fractions.read(t[0], f"a t of {where}", 2) if t else None
        weights.append(Weight(name, _integers(at, where), mixed, fractions.read(weight, f"a weight of {where}")))
    for part in data["potential"]:
        place = f"the potential of {where}"
        unknowns, texts = _shaped(part, f"each block of {place}", '[[3], ["1/2"]]', [list, list])
        if 2 * len(texts) != len(unknowns) * (len(unknowns) + 1):
            raise VerificationError(f"{place} needs one coefficient for each pair of its unknowns")
        coefficients = (fractions.read(typed(c, str, f"each coefficient of {place}"), place) for c in texts)
        potential.append(Quadratic(_integers(unknowns, where), tuple(coefficients)))
    rows = (
        _shaped(row, f"each product of {where}", '[0, 3, "1/2"]', [int, int, str]) for row in data.get("products", ())
    )
    products = tuple(Product(shift, number, fractions.read(c, f"a product of {where}")) for shift, number, c in rows)
    return Stage(_integers(data["equations"], where), tuple(weights), tuple(potential), products)


def _shaped(data: Any, where: str, example: str, *shapes: list[Any]) -> list[Any]:
    if type(data) is not list or list(map(type, data)) not in shapes:
        raise VerificationError(f"{where} must look like {example}")
    return data


def _integers(items: list[Any], where: str) -> tuple[int, ...]:
    return tuple(typed(item, int, f"each index in {where}") for item in items)
